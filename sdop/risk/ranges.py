"""The worst gap when each cost may lie anywhere in its range.

It comes about when the plan's own elements are at their dear end and all others at their cheap end, so one
solve scores a plan. The best plan at those costs is its *rival*.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from sdop import rounding
from sdop._checks import Floats, frozen
from sdop.kernels.dense import cost_difference
from sdop.problems.feasible import FeasibleSet
from sdop.result import Evaluation, Lazy, Outcomes, evaluation_of
from sdop.risk.base import Risk, Tangent

_MOST_RIVALS_KEPT = 64
_MOST_DECIMALS = 6
#: A bound that is within this share of a grain above a multiple of it may owe that to rounding.
_GRAIN_DOUBT = 1e-4


class RangeRisk(Risk):
    """Costs are minimised here, and the uncertain elements are 0 or 1.

    `slope` is `high`, less most of any huge part that all costs share. Where the costs also have
    probabilities, `pointwise` gives a risk that sums over them, and `later` puts off such work.
    """

    def __init__(
        self,
        hindsight: FeasibleSet,
        *,
        low: Floats,
        high: Floats,
        slope: Floats,
        means: Floats,
        mean_plan: Floats,
        pointwise: Callable[[], Any] | None,
        later: Callable[[Callable[[], Any]], Lazy[Any]],
        symmetric_theorem: Callable[[], tuple[int, Floats] | None],
    ) -> None:
        self.hindsight, self.low, self.high, self.slope = hindsight, low, high, slope
        self.means, self.mean_plan = means, mean_plan
        self.random = np.flatnonzero(low < high)
        self.spread = (high - low)[self.random]
        self.score_seconds += hindsight.solve_seconds()
        self._pointwise, self._later, self._symmetric_theorem = pointwise, later, symmetric_theorem
        self._latest = (means, mean_plan)
        self._scored: dict[bytes, tuple[float, Floats]] = {}

    def worst_costs(self, point: Floats) -> Floats:
        """For a plan, or a mixture of plans."""
        share = np.clip(point, 0.0, 1.0)
        return np.where(share == 1.0, self.high, self.low + (self.high - self.low) * share)

    def cheapest(self, costs: Floats) -> Floats:
        """The best plan in hindsight. A search often asks twice running."""
        known, plan = self._latest
        if not np.array_equal(costs, known):
            plan = self.hindsight.best_plan(costs)
            self._latest = (costs.copy(), plan)
        return plan

    def scored(self, plan: Floats) -> tuple[float, Floats]:
        """A plan's worst gap and its rival. Those of the best plans are kept, so a result costs no solve."""
        if (found := self._scored.get(key := plan.tobytes())) is not None:
            return found
        costs = self.worst_costs(plan)
        rival = self.cheapest(costs)
        gap, noise = cost_difference(costs, plan, rival)
        if self._grain is not None:
            step, scale = self._grain
            gap, noise = round(gap * scale / step) * step / scale, 0.0
        found = (gap, rival) if gap > noise else (0.0, plan)
        kept = {**self._scored, key: found}  # a copy, as other threads may be reading
        if len(kept) > _MOST_RIVALS_KEPT:
            del kept[max(kept.keys() - {self.mean_plan.tobytes()}, key=lambda each: (kept[each][0], each))]
        self._scored = kept
        return found

    def score(self, plan: Floats) -> float:
        return self.scored(plan)[0]

    def tangent(self, point: Floats) -> Tangent:
        rival = self.cheapest(self.worst_costs(point))
        intercept = cost_difference(self.worst_costs(self.mean_plan), self.mean_plan, rival)[0]
        gradient = self.slope - (self.high - self.low) * rival
        return Tangent(max(intercept + float(gradient @ (point - self.mean_plan)), 0.0), intercept, gradient)

    @cached_property
    def midpoint_plan(self) -> Floats:
        """No plan's worst gap is less than half of this one's."""
        middle = 0.5 * (self.low + self.high)
        return self.mean_plan if self._pointwise is None else self.cheapest(middle)

    @cached_property
    def _grain(self) -> tuple[int, float] | None:
        """Every gap is a whole multiple of step / scale, if the ends are short decimals."""
        ends = np.concatenate([self.low, self.high])
        doubt = rounding.SHORT_SUM * float(np.abs(ends).sum()) * self.hindsight.widest_step
        for scale in (10.0**decimals for decimals in range(_MOST_DECIMALS + 1)):
            if not doubt * scale < 0.1 * _GRAIN_DOUBT:
                return None
            whole = np.round(ends * scale)
            if (whole / scale == ends).all():
                return int(np.gcd.reduce(whole.astype(np.int64))) or 1, scale
        return None

    def cutoff(self, score: float, tolerance: float) -> float:
        step, scale = self._grain or (0, 1.0)
        return min(score * (1.0 - tolerance), score - (1.0 - 10.0 * _GRAIN_DOUBT) * step / scale)

    def value(self, score: float) -> float:
        """A bound rises to the next gap that is possible."""
        if self._grain is None or score == math.inf:
            return score
        step, scale = self._grain
        return math.ceil(score * scale / step - _GRAIN_DOUBT) * step / scale

    def evaluation(self, plan: Floats, score: float | None = None, quiet: bool = False) -> Evaluation:
        (risk, rival), problem, pointwise = self.scored(plan), self.hindsight, self._pointwise
        summary = None
        if pointwise is not None:

            def summarise() -> tuple[float, float]:
                other = pointwise().evaluation(plan, quiet=True)
                return other.mean_gap, other.probability_optimal

            summary = self._later(summarise)
        own = evaluation_of(problem, self.means, plan, risk, True, (risk, risk), summary)
        costs = frozen(problem.cost_sign * self.worst_costs(plan) + 0.0)
        return replace(own, worst_costs=costs, rival=frozen(problem.shown_plan(rival)))

    def outcomes(self, plan: Floats) -> Outcomes | None:
        return None if self._pointwise is None else self._pointwise().outcomes(plan)

    def theorem(self, feasible: FeasibleSet) -> tuple[int, Floats] | None:
        """The paper's theorems are about costs with probabilities."""
        if self._pointwise is None or feasible is not self.hindsight:
            return None
        return (1, self.midpoint_plan) if len(self.random) == 1 else self._symmetric_theorem()
