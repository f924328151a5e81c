"""Any regret, of the gap as a share of the best value."""

from __future__ import annotations

from dataclasses import dataclass

from sdop._checks import Floats
from sdop.regret.base import ClosedForms, Regret, Screen, Sweep, as_regret


@dataclass(frozen=True)
class Relative(Regret):
    """`regret` of gap / abs(best value in hindsight). That value must never be 0.

    Relative(WorstCase()) with a risk of 0.1 means: never more than 10% off the best.
    """

    regret: Regret

    _relative = True

    def __post_init__(self) -> None:
        if as_regret(self.regret)._relative:
            raise ValueError("this regret is relative already")
        object.__setattr__(self, "_thread_safe", self.regret._thread_safe)

    @property
    def _convex(self) -> bool:
        return self.regret._convex

    @property
    def _degree(self) -> float | None:
        return self.regret._degree

    def _tangent(self, gaps: Floats, weights: Floats, slopes: Floats) -> tuple[float, float]:
        return self.regret._tangent(gaps, weights, slopes)

    def _score(self, gaps: Floats, weights: Floats) -> float:
        return self.regret._score(gaps, weights)

    def _by_blocks(self, sweep: Sweep) -> Regret:
        return self.regret._by_blocks(sweep)

    def _screen(self, support: ClosedForms, relative: bool) -> Screen | None:
        return self.regret._screen(support, True)

    def _risk(self, score: float) -> float:
        return self.regret._risk(score)

    def _cutoff(self, score: float, gap: float) -> float:
        return self.regret._cutoff(score, gap)

    def _losses(self, gaps: Floats) -> Floats | None:
        return self.regret._losses(gaps)

    def _is_finite(self, order: float, rate: float, times: int) -> bool:
        return self.regret._is_finite(order, rate, times)
