"""The worst gap when each cost may lie anywhere in its range.

It comes about when the plan's own elements are at their dear end and all others at their cheap end, so one
solve scores a plan. The best plan at those costs is its *rival*.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from sdop import rounding
from sdop._checks import Floats, frozen
from sdop.kernels.common.vectors import cost_difference
from sdop.problems.feasible import FeasibleSet
from sdop.regret import WorstCase
from sdop.result import Evaluation, Outcomes, evaluation_of
from sdop.risk.base import Risk, Tangent
from sdop.risk.theorems import by_theorem
from sdop.support.workspace import Workspace

_MOST_RIVALS_KEPT = 64
_MOST_DECIMALS = 6
#: A bound that is within this share of a grain above a multiple of it may owe that to rounding.
_GRAIN_DOUBT = 1e-4


class RangeRisk(Risk):
    """Costs are minimised here, and the uncertain elements are 0 or 1.

    Where the costs also have probabilities, `by_points` gives a workspace's risk that sums over them.
    """

    def __init__(self, workspace: Workspace, by_points: Callable[[Workspace], Risk]) -> None:
        frame, costs = workspace.frame, workspace.costs
        self.workspace, self.hindsight, self._by_points = workspace, workspace.problem, by_points
        self.low, self.high = low, high = frame.anchor.copy(), frame.anchor.copy()
        low[frame.random], high[frame.random] = np.sort(
            frame.sign * np.array([costs.lowest, costs.highest]), 0
        )
        #: `high`, less most of any huge part that all costs share.
        self.slope = frame.tempered(high)
        self.means, self.mean_plan = self._latest = frame.mean, frame.mean_plan
        self.random = np.flatnonzero(low < high)
        self.spread = (high - low)[self.random]
        self.score_seconds += self.hindsight.solve_seconds()
        self._has_points = costs.has_probabilities
        self._scored: dict[bytes, tuple[float, Floats]] = {}

    def _pointwise(self) -> Risk:
        """This is work on demand, when the executor may be gone."""
        space, settings = self.workspace, self.workspace.settings._replace(executor=None)
        alone = space.kept(
            Workspace, lambda: Workspace(space.problem, space.costs, settings, space.choose_solver)
        )
        return self._by_points(alone)

    def worst_costs(self, point: Floats) -> Floats:
        """For a plan, or a convex combination of plans."""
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
        return self.cheapest(0.5 * (self.low + self.high)) if self._has_points else self.mean_plan

    @cached_property
    def _grain(self) -> tuple[int, float] | None:
        """Every gap is an integer multiple of step / scale, if the ends are short decimals."""
        ends = np.concatenate([self.low, self.high])
        doubt = rounding.SHORT_SUM * float(np.abs(ends).sum()) * self.hindsight.widest_step
        for scale in (10.0**decimals for decimals in range(_MOST_DECIMALS + 1)):
            if not doubt * scale < 0.1 * _GRAIN_DOUBT:
                return None
            integers = np.round(ends * scale)
            if (integers / scale == ends).all():
                return int(np.gcd.reduce(integers.astype(np.int64))) or 1, scale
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
        def summarise() -> tuple[float, float]:
            other = self._pointwise().evaluation(plan, quiet=True)
            return other.mean_gap, other.probability_optimal

        (risk, rival), problem = self.scored(plan), self.hindsight
        summary = self.workspace.later(summarise) if self._has_points else None
        own = evaluation_of(problem, self.means, plan, risk, True, (risk, risk), summary)
        costs = frozen(problem.cost_sign * self.worst_costs(plan) + 0.0)
        return replace(own, worst_costs=costs, rival=frozen(problem.shown_plan(rival)))

    def outcomes(self, plan: Floats) -> Outcomes | None:
        return self._pointwise().outcomes(plan) if self._has_points else None

    def theorem(self, feasible: FeasibleSet) -> tuple[int, Floats] | None:
        """The paper's theorems are about costs with probabilities."""
        if not self._has_points or feasible is not self.hindsight:
            return None
        return (
            (1, self.midpoint_plan)
            if len(self.random) == 1
            else by_theorem(self.workspace.frame, WorstCase())
        )
