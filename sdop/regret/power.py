"""Powers of the gap. The best plan under them does not depend on the unit of the costs."""

from __future__ import annotations

from dataclasses import dataclass

from sdop._checks import Floats, as_positive
from sdop.kernels.common.regret import Kernel, PowerKernel, RootKernel
from sdop.regret.base import ClosedForms, Expectation, Screen


class _Monomial(Expectation):
    @property
    def degree(self) -> float:
        raise NotImplementedError

    @property
    def is_convex(self) -> bool:
        return self.degree >= 1.0

    def _function(self, gaps: Floats) -> Floats:
        return gaps**self.degree

    def kernel(self) -> Kernel:
        return PowerKernel(self.degree)

    def closed_form(self, support: ClosedForms, relative: bool) -> Screen | None:
        if self.degree == 2.0:
            return support.root_mean_squares(relative)
        return support.mean_gaps() if self.degree == 1.0 and not relative else None

    def cutoff(self, score: float, gap: float) -> float:
        return score * (1.0 - gap) ** (1.0 / self.degree)

    def is_finite(self, order: float, rate: float, times: int) -> bool:
        return order > times * self.degree


@dataclass(frozen=True)
class Linear(_Monomial):
    """The risk is E slope * gap. The plan that is best at mean costs always has the least (Theorem 2).

    Parameters
    ----------
    slope : float, default 1
        Positive.

    Examples
    --------
    >>> Linear(2)([0, 3]).tolist()
    [0.0, 6.0]
    """

    slope: float = 1.0

    def __post_init__(self) -> None:
        as_positive(self.slope, "slope")

    @property
    def degree(self) -> float:
        return 1.0

    def _function(self, gaps: Floats) -> Floats:
        return float(self.slope) * gaps


@dataclass(frozen=True)
class Squared(_Monomial):
    """The risk is E gap^2: a gap twice as large hurts four times as much. The default, and the fastest.

    Examples
    --------
    >>> Squared()([0, 3]).tolist()
    [0.0, 9.0]
    """

    @property
    def degree(self) -> float:
        return 2.0

    def risk(self, score: float) -> float:
        return float(score) * float(score)


@dataclass(frozen=True)
class Power(_Monomial):
    """The risk is E gap^p.

    Parameters
    ----------
    p : float
        Positive. The regret is convex, and so can be bounded, from 1 on.

    Examples
    --------
    >>> Power(1.5)([0, 4]).tolist()
    [0.0, 8.0]
    """

    p: float

    def __post_init__(self) -> None:
        as_positive(self.p, "p")

    @property
    def degree(self) -> float:
        return float(self.p)

    @property
    def _is_root(self) -> bool:
        return self.p < 1.0

    # Below 1 the score is the risk itself: it cannot overflow, and its 1/p-th power could underflow.
    def kernel(self) -> Kernel:
        return (RootKernel if self._is_root else PowerKernel)(self.degree)

    def merge(self, scores: Floats, masses: Floats, shares: Floats) -> float:
        return PowerKernel(max(self.degree, 1.0))(scores, masses, shares)

    def risk(self, score: float) -> float:
        return score if self._is_root else super().risk(score)
