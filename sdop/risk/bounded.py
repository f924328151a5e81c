"""Proved ranges for a risk whose hindsight values are only bounded. No risk falls when a gap rises."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from sdop._checks import Floats, Indices
from sdop._core import shift_gaps
from sdop.control import OutOfTime, current
from sdop.costs.rows import row_moves
from sdop.kernels.common.vectors import cost_difference
from sdop.problems.feasible import FeasibleSet
from sdop.problems.mip.relaxation import Relaxation
from sdop.regret import Regret
from sdop.result import Evaluation, evaluation_of
from sdop.risk.ranges import RangeRisk
from sdop.risk.summed import SummedRisk
from sdop.support.base import Block
from sdop.support.hindsight import Hindsight
from sdop.support.rows import RowSupport
from sdop.support.workspace import Workspace


@dataclass(frozen=True)
class _Clipped(Regret):
    """For gaps that are raised to 0 from below. Moments and closed forms would count them as they were."""

    regret: Regret

    @property
    def is_relative(self) -> bool:  # type: ignore[override]
        return self.regret.is_relative

    @property
    def is_convex(self) -> bool:
        return self.regret.is_convex

    @property
    def tail(self) -> float | None:
        return self.regret.tail

    def tangent(self, gaps: Floats, weights: Floats, slopes: Floats) -> tuple[float, float]:
        score, slack = self.regret.tangent(gaps, weights, slopes)
        slopes[gaps <= 0.0] = 0.0  # or the tangent would not touch
        return score, slack

    def score(self, gaps: Floats, weights: Floats) -> float:
        return self.regret.score(gaps, weights)

    def risk(self, score: float) -> float:
        return self.regret.risk(score)

    def cutoff(self, score: float, gap: float) -> float:
        return self.regret.cutoff(score, gap)


class _OneSide(SummedRisk):
    def theorem(self, feasible: FeasibleSet) -> None:
        """The theorems speak of the true gaps."""


class RiskRange:
    """The risk from below and from above, by the bounds that a store has now."""

    def __init__(self, store: Hindsight, weights: Floats, regret: Regret, workspace: Workspace) -> None:
        self.frame, self.weights, self.regret, self.workspace = store.solver.frame, weights, regret, workspace
        self._values = store.values
        self._low, self._high = (
            Block(0, ends.copy(), weights, float(weights.sum()), store.values)
            for ends in (store.lower, store.upper)
        )
        if regret.is_relative:
            self._low.scale, self._high.scale = self._scales()

    def _scales(self) -> tuple[Floats, Floats]:
        """A gap is divided by the greatest and by the least size that the row's best value may have."""
        support, solved = RowSupport(self.frame, len(self.weights), 1), self._is_solved
        support.scale(replace(self._low, weights=1.0 * solved))  # refuses a best value of 0
        (most, noise), (least, _) = support.best_values(self._low), support.best_values(self._high)
        near = np.where(solved, np.abs(most), np.maximum(np.maximum(least, -most) - noise, 0.0))
        far = np.maximum(np.abs(least), np.abs(most)) + noise * ~solved
        with np.errstate(divide="ignore"):
            return np.where(far > 0.0, 1.0 / far, 0.0), 1.0 / near

    @property
    def _is_solved(self) -> np.ndarray:
        return self._low.base_gaps == self._high.base_gaps

    def _gaps(self, plan: Floats) -> tuple[Floats, Floats]:
        move = self.frame.move(plan)
        moves = row_moves(self._values, self.frame.origin, move.step)
        low, high = (
            shift_gaps(block.base_gaps, moves, self.weights, move.constant, move.noise)
            for block in (self._low, self._high)
        )
        high[np.isinf(self._high.base_gaps)] = np.inf  # which the kernel takes for rounding
        if self._low.scale is None or (scale := self._high.scale) is None:
            return low, high
        endless = np.isinf(scale) | np.isinf(high)
        return low * self._low.scale, np.where(endless, np.inf, high * np.where(endless, 1.0, scale))

    def scores(self, plan: Floats) -> tuple[float, float]:
        """The plan's true score lies between these."""
        low, high = (
            self.regret.score(gaps, self.weights) if gaps.max() < np.inf else math.inf
            for gaps in self._gaps(plan)
        )
        return min(low, high), high

    def widest_rows(self, plan: Floats) -> Indices:
        """The open rows, first those that add most to the width of this plan's range."""
        (low, high), slopes = self._gaps(plan), np.ones(len(self.weights))
        if high.max() < np.inf:
            self.regret.tangent(high, self.weights, slopes)
        order = np.lexsort((-high, -np.nan_to_num(slopes) * (high - low), high <= low))
        return order[~self._is_solved[order]]

    def _risk(self, block: Block, regret: Regret) -> SummedRisk:
        return _OneSide(RowSupport.of(self.frame, block), regret, self.workspace)

    def from_below(self) -> SummedRisk:
        """A risk by which no plan scores more than it truly does."""
        return self._risk(self._low, _Clipped(self.regret))

    def from_above(self) -> SummedRisk:
        """A risk by which no plan scores less than it truly does. All upper bounds must be finite."""
        return self._risk(self._high, self.regret)

    def evaluation(self, plan: Floats) -> Evaluation:
        low, high = map(self.regret.risk, self.scores(plan))
        return _ranged(self.frame.problem, self.frame.mean, plan, low, high)


def worst_gap_range(risk: RangeRisk, plan: Floats, rivals: Iterable[Floats], is_best: bool) -> Evaluation:
    """Over ranges, without the solve in the plan's worst case. `is_best` is about the risk's mean plan."""
    problem, costs, mean_plan = risk.hindsight, risk.worst_costs(plan), risk.mean_plan
    with current().overtime():
        relaxation, known = Relaxation(problem), [plan, mean_plan, *rivals]
    high = float(relaxation.by_bounds(costs, plan))
    if is_best:
        beside = sum(cost_difference(costs, plan, mean_plan))
        high = min(high, beside + float(relaxation.by_bounds(costs - risk.means, mean_plan)))
    with contextlib.suppress(OutOfTime):
        high = min(high, relaxation.by_duals(costs, plan))
        for rival in problem.heuristic_plans(costs, problem.nothing_forced()):
            known.append(rival.copy())
    low = max(gap - noise for gap, noise in (cost_difference(costs, plan, rival) for rival in known))
    return _ranged(problem, risk.means, plan, low, max(high, low))


def _ranged(problem: FeasibleSet, means: Floats, plan: Floats, low: float, high: float) -> Evaluation:
    return replace(evaluation_of(problem, means, plan, high, False, (low, high)), bounded=True)
