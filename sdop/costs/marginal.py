"""The interface of one element's distribution."""

from __future__ import annotations

from typing import NamedTuple

from sdop._checks import Floats


class Tail(NamedTuple):
    """An unbounded tail: moments exist below `order`, and exponential moments below `rate`."""

    order: float
    rate: float


class Rare(NamedTuple):
    """The `values` beyond `edge`, and their probabilities."""

    edge: float
    values: Floats
    weights: Floats


class Marginal:
    #: As in `Costs`.
    _anchor: float
    _drift: float
    _lowest: float
    _highest: float
    _spread: float
    #: Whether `_nodes` is the distribution itself.
    _finite = False

    @property
    def _size(self) -> int:
        """How many values there are, if `_finite`."""
        return len(self._nodes[0])

    @property
    def _symmetric(self) -> bool:
        """True only where that is known from the distribution's definition."""
        raise NotImplementedError

    @property
    def _tails(self) -> tuple[Tail | None, Tail | None]:
        """The lower and the upper tail; None where the values are bounded."""
        return None, None

    @property
    def _nodes(self) -> tuple[Floats, Floats]:
        """Values and positive weights over which sums are expectations."""
        raise NotImplementedError

    @property
    def _rough_nodes(self) -> tuple[Floats, Floats]:
        """Nodes whose sums differ from those over `_nodes` by more than the error of these."""
        return self._nodes

    @property
    def _elusive(self) -> bool:
        """Whether some values that matter are so rare and far that `_nodes` and `_rare` miss them."""
        return False

    def _rare(self, share: float, side: float) -> Rare:
        """The outermost `share` of probability, below (-1) or above (1)."""
        raise NotImplementedError

    def _quantiles(self, uniforms: Floats) -> Floats:
        raise NotImplementedError
