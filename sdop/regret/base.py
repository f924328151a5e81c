"""The interface of a regret.

Searches compare *scores*, which rise with the risk but cannot overflow: for a built-in regret, the sure
gap that is as bad as the random one. The score of a convex regret is convex in the gaps.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, Protocol

import numpy as np

from sdop._checks import Floats
from sdop.kernels.common.regret import Kernel

#: The score of every candidate and a bound on each one's rounding error, in two rows.
Screen = Floats
#: Calls function(gaps, probabilities) on each block of points, and gives the answers in order.
Sweep = Callable[[Callable[[Floats, Floats], Any]], Iterable[Any]]


class ClosedForms(Protocol):
    """The sums that a support may have for all candidates at once. Each is None if it has not."""

    def mean_gaps(self) -> Screen | None: ...
    def root_mean_squares(self, relative: bool) -> Screen | None: ...
    def log_mean_exps(self, rate: float) -> Screen | None: ...


class Regret:
    """The base class of regrets. To write your own, use `Custom`.

    A built-in one must define `kernel` or `tangent`, and `losses`; `risk` and `cutoff` if its score is not
    its risk; and `is_convex` and `is_finite` where the defaults are wrong. `degree`, `tail` and
    `closed_form` are only for speed.
    """

    #: Whether each gap is first divided by the size of the best value in hindsight.
    is_relative = False
    #: Whether the regret may be called from several threads.
    thread_safe = True

    @property
    def is_convex(self) -> bool:
        return True

    @property
    def degree(self) -> float | None:
        """p, if the score is (E gap^p)^(1/p)."""
        return None

    @property
    def tail(self) -> float | None:
        """The share of probability, if the score is the mean of the greatest gaps; 0 for the worst case."""
        return None

    def kernel(self) -> Kernel | None:
        """The score in compiled form. A regret without one overrides `tangent`."""
        return None

    def tangent(self, gaps: Floats, weights: Floats, slopes: Floats) -> tuple[float, float]:
        """The score and a slack; fills `slopes`. The weights need not sum to 1.

        If convex, any other gaps score at least score - slack + slopes @ (other - gaps).
        """
        if (kernel := self.kernel()) is None:
            raise NotImplementedError
        return kernel(gaps, weights, slopes), 0.0

    def score(self, gaps: Floats, weights: Floats) -> float:
        return self.tangent(gaps, weights, np.empty(len(gaps)))[0]

    def by_blocks(self, sweep: Sweep) -> Regret:
        """A regret that gives these gaps the same score when blocks are scored apart and then merged."""
        return self

    def merge(self, scores: Floats, masses: Floats, shares: Floats) -> float:
        """The score of a union of blocks; fills `shares` with its derivative in each block's score."""
        return self.tangent(scores, masses, shares)[0]

    def closed_form(self, support: ClosedForms, relative: bool) -> Screen | None:
        return None

    def risk(self, score: float) -> float:
        return score

    def cutoff(self, score: float, gap: float) -> float:
        """The score whose risk is lower by the share `gap`."""
        return score * (1.0 - gap)

    def losses(self, gaps: Floats) -> Floats | None:
        """For equally likely gaps, a number each whose mean is the risk; None if there are none."""
        raise NotImplementedError

    def is_finite(self, order: float, rate: float, times: int) -> bool:
        """Whether that moment of the loss exists on an unbounded tail.

        The tail has the moments below `order`, and the exponential moments below `rate`.
        """
        return order > times


class Expectation(Regret):
    """A regret whose risk is E r(gap). Calling it gives r."""

    def __call__(self, gaps: Any) -> Any:
        with np.errstate(over="ignore"):
            return self._function(np.asarray(gaps, np.float64))

    def _function(self, gaps: Floats) -> Any:
        raise NotImplementedError

    def risk(self, score: float) -> float:
        return float(self(score))

    def losses(self, gaps: Floats) -> Floats:
        return self(gaps)


class Additive(Regret):
    """A regret whose score is a weighted mean over the points, and so over blocks."""

    def merge(self, scores: Floats, masses: Floats, shares: Floats) -> float:
        shares[:] = masses / masses.sum()
        return float((scores * shares).sum())


def as_regret(regret: Any) -> Regret:
    if isinstance(regret, Regret) and type(regret) is not Regret:
        return regret
    if isinstance(regret, type) and issubclass(regret, Regret):
        raise TypeError(f"regret must be an instance, as in sdop.Squared(), not the class {regret.__name__}")
    hint = "; wrap a function in sdop.Custom" if callable(regret) else ""
    raise TypeError(f"regret must be a regret such as sdop.Squared(), not {regret!r}{hint}")
