"""What a search has found so far. It is valid at every moment, so a search may be stopped at any."""

from __future__ import annotations

import math

from sdop._checks import Floats
from sdop.regret import Regret
from sdop.support.base import Support

_LEAST_GAP = 1e-11  # closer than this, rounding would decide whether a bound prunes


class Incumbent:
    """The best plan, its score, and a proved `bound` on the least score. It starts as the mean plan."""

    def __init__(self, support: Support, regret: Regret, gap: float) -> None:
        self.support, self.frame, self.regret, self.gap = support, support.frame, regret, gap
        self.plan = support.frame.mean_plan
        self.score = self.cutoff = math.inf
        self.bound = 0.0
        #: The mean plan's score, once known.
        self.first: float | None = None
        self._seen: set[bytes] = set()

    @property
    def proved(self) -> bool:
        return self.bound >= self.cutoff and self.score < math.inf

    def start(self, score: float | None = None) -> None:
        """Score the mean plan, unless that is done."""
        if self.first is None:
            plan = self.frame.mean_plan
            self.first = self.support.score(self.frame.move(plan), self.regret) if score is None else score
            self._seen.add(plan.tobytes())
            self.accept(plan, self.first)

    def beats(self, score: float) -> bool:
        """A tie, to rounding, goes to the plan found first."""
        return score < self.score * (1.0 - 1e-12)

    def accept(self, plan: Floats, score: float) -> None:
        if self.beats(score):
            cutoff = min(self.regret.cutoff(score, 0.99 * self.gap), score * (1.0 - _LEAST_GAP))
            self.plan, self.score, self.cutoff = plan, score, cutoff

    def offer(self, point: Floats) -> None:
        """Judge a whole solution of a relaxation, which need not be a plan."""
        if (key := point.tobytes()) in self._seen:
            return
        self._seen.add(key)
        if (plan := self.frame.problem.repair(point)) is not None:
            self.accept(plan.copy(), self.support.score(self.frame.move(plan), self.regret))

    def raise_bound(self, bound: float) -> None:
        self.bound = min(max(self.bound, bound), self.score)
