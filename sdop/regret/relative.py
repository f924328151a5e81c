"""Any regret, of the gap as a share of the best value."""

from __future__ import annotations

from dataclasses import dataclass

from sdop._checks import Floats
from sdop.regret.base import ClosedForms, Regret, Screen, Sweep, as_regret


@dataclass(frozen=True)
class Relative(Regret):
    """Another regret, of gap / abs(best value in hindsight). That value must never be 0.

    Parameters
    ----------
    regret : regret
        With WorstCase(), a risk of 0.1 means: never more than 10% off the best.

    Examples
    --------
    >>> import sdop
    >>> model = sdop.Model(sdop.Selection(2, 1), sdop.Scenarios([[2, 4], [2, 4], [2, 4], [8, 4]]))
    >>> model.evaluate([1, 0], Relative(sdop.WorstCase())).risk
    1.0
    """

    regret: Regret

    is_relative = True

    def __post_init__(self) -> None:
        if as_regret(self.regret).is_relative:
            raise ValueError("this regret is relative already")

    @property
    def thread_safe(self) -> bool:  # type: ignore[override]
        return self.regret.thread_safe

    @property
    def is_convex(self) -> bool:
        return self.regret.is_convex

    @property
    def degree(self) -> float | None:
        return self.regret.degree

    @property
    def tail(self) -> float | None:
        return self.regret.tail

    def tangent(self, gaps: Floats, weights: Floats, slopes: Floats) -> tuple[float, float]:
        return self.regret.tangent(gaps, weights, slopes)

    def score(self, gaps: Floats, weights: Floats) -> float:
        return self.regret.score(gaps, weights)

    def by_blocks(self, sweep: Sweep) -> Regret:
        return self.regret.by_blocks(sweep)

    def closed_form(self, support: ClosedForms, relative: bool) -> Screen | None:
        return self.regret.closed_form(support, True)

    def risk(self, score: float) -> float:
        return self.regret.risk(score)

    def cutoff(self, score: float, gap: float) -> float:
        return self.regret.cutoff(score, gap)

    def losses(self, gaps: Floats) -> Floats | None:
        return self.regret.losses(gaps)

    def is_finite(self, order: float, rate: float, times: int) -> bool:
        return self.regret.is_finite(order, rate, times)
