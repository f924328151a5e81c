"""The interface of one element's distribution."""

from __future__ import annotations

from typing import NamedTuple

from sdop._checks import Floats
from sdop.stored import Stored


class Tail(NamedTuple):
    """An unbounded tail: moments exist below `order`, and exponential moments below `rate`."""

    order: float
    rate: float


class Rare(NamedTuple):
    """The `values` beyond `edge`, and their probabilities."""

    edge: float
    values: Floats
    weights: Floats


class Marginal(Stored):
    """You must define the five numbers, `symmetric`, `nodes`, `rare` and `inverse_cdf`."""

    #: As in `Costs`.
    anchor: float
    drift: float
    lowest: float
    highest: float
    spread: float
    #: Whether `nodes` is the distribution itself.
    finite = False

    @property
    def _size(self) -> int:
        """How many values there are, if `finite`."""
        return len(self.nodes[0])

    @property
    def symmetric(self) -> bool:
        """True only where that is known from the distribution's definition."""
        raise NotImplementedError

    @property
    def tails(self) -> tuple[Tail | None, Tail | None]:
        """The lower and the upper tail; None where the values are bounded."""
        return None, None

    @property
    def nodes(self) -> tuple[Floats, Floats]:
        """Values and positive weights over which sums are expectations."""
        raise NotImplementedError

    @property
    def rough_nodes(self) -> tuple[Floats, Floats]:
        """Nodes whose sums differ from those over `nodes` by more than the error of these."""
        return self.nodes

    @property
    def elusive(self) -> bool:
        """Whether some values that matter are so rare and far that `nodes` and `rare` miss them."""
        return False

    def rare(self, share: float, side: float) -> Rare:
        """The outermost `share` of probability, below (-1) or above (1)."""
        raise NotImplementedError

    def inverse_cdf(self, uniforms: Floats) -> Floats:
        raise NotImplementedError
