"""The risk as a sum over the points of a support: exact over all of them, or estimated from a sample."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from sdop._checks import LEAST_PROBABILITY, Floats, Indices
from sdop.control import OutOfTime, Until, current
from sdop.errors import warn
from sdop.kernels.grid.scenarios import scaled_columns
from sdop.problems.feasible import FeasibleSet
from sdop.regret import Regret
from sdop.result import Candidates, Evaluation, Outcomes, evaluation_of
from sdop.risk.base import GapRows, Risk, Tangent
from sdop.risk.classes import ClassScores
from sdop.risk.estimator import Estimator, doubt_of_tails
from sdop.risk.quadratic import Quadratic
from sdop.risk.theorems import by_theorem
from sdop.support.base import Block, Support
from sdop.support.outcomes import MOST_POINTS, outcomes
from sdop.support.workspace import Workspace

#: The moment matrix then takes 128 MB.
_MOST_MOMENTS = 4000


class SummedRisk(Risk):
    def __init__(self, support: Support, regret: Regret, workspace: Workspace) -> None:
        self.support, self.regret, self.workspace = support, regret, workspace
        self.frame = frame = support.frame
        self.means, self.mean_plan = frame.mean, frame.mean_plan
        self.random, self.spread, self.is_convex = frame.random, frame.costs.spread, regret.is_convex
        self.gap_cells = support.size * frame.r
        self.score_seconds += 5e-10 * self.gap_cells

    def score(self, plan: Floats) -> float:
        return self.support.score(self.frame.move(plan), self.regret)

    def tangent(self, point: Floats) -> Tangent:
        frame = self.frame
        slopes = self.support.slopes(frame.move(point, frame.tempered_anchor), self.regret)
        gradient = slopes.total * frame.tempered_anchor
        gradient[frame.random] += frame.sign * slopes.deviations
        return Tangent(slopes.score, slopes.intercept, gradient, slopes.total)

    def value(self, score: float) -> float:
        return self.regret.risk(score)

    def cutoff(self, score: float, tolerance: float) -> float:
        return self.regret.cutoff(score, tolerance)

    def evaluation(self, plan: Floats, score: float | None = None, quiet: bool = False) -> Evaluation:
        score = self.score(plan) if score is None else score
        risk = self.value(score)
        if not quiet and (doubt := self._doubt_of_range(score, risk)):
            warn(doubt)
        return self._evaluation(plan, risk, (risk, risk), self.support)

    def _evaluation(
        self, plan: Floats, risk: float, interval: tuple[float, float], support: Support
    ) -> Evaluation:
        frame = self.frame
        summary = self.workspace.later(lambda: support.summary(frame.move(plan)))
        return evaluation_of(frame.problem, self.means, plan, risk, self.is_exact, interval, summary)

    def _doubt_of_range(self, score: float, risk: float) -> str | None:
        regret, lattice = self.regret, self.frame.costs.lattice
        if risk == math.inf:
            return f"a risk under {regret} overflows the range of a float, and is given as inf"
        if risk == 0.0 < score:
            return f"a risk under {regret} underflows the range of a float, and is given as 0"
        # Such points matter only if the regret of a gap as wide as the costs' range is vast.
        if lattice is not None and lattice.underflows and self.value(2.0 * float(self.spread.sum())) > 1e280:
            return f"points too improbable for a float may decide the risk under {regret}, so it may be wrong"
        return None

    def judge(self, scored: bool) -> Risk | None:
        if scored:
            return self
        current().allow(Until.HURRIED_ESTIMATE)
        with current().phase("estimate"):
            estimator = Estimator.hurried(self.workspace)
        if estimator is None:
            return None
        return EstimatedRisk(estimator.support, self.regret, self.workspace, estimator)

    def outcomes(self, plan: Floats) -> Outcomes:
        whole = self.frame.costs.scenarios is not None or self.support.size <= MOST_POINTS
        support = self.support if whole else self.workspace.picture(MOST_POINTS)
        return outcomes(support, plan, self.regret.is_relative, whole)

    def candidates(self) -> Sequence[Evaluation]:
        indices, scores = ClassScores(self.support, self.regret).ranking()

        def make(place: int, quiet: bool = True) -> Evaluation:
            return self.evaluation(self.frame.candidate(int(indices[place])), float(scores[place]), quiet)

        make(-1, quiet=False)  # any warning is given here, and once
        return Candidates(len(indices), make)

    def cost_ranges(self) -> tuple[Floats, Floats]:
        (lowest, highest), frame = super().cost_ranges(), self.frame
        ends = frame.sign * frame.costs.lowest, frame.sign * frame.costs.highest
        lowest[frame.random], highest[frame.random] = np.minimum(*ends), np.maximum(*ends)
        return lowest, highest

    def prepare(self) -> None:
        with current().within(math.inf, all_or_nothing=True):
            self.support.prepare()

    def theorem(self, feasible: FeasibleSet) -> tuple[int, Floats] | None:
        return by_theorem(self.frame, self.regret) if feasible is self.frame.problem else None

    def classes(self, feasible: FeasibleSet, known: bool = False) -> ClassScores | None:
        usable = feasible is self.frame.problem and (self.frame.has_classes or not known)
        return ClassScores(self.support, self.regret) if usable else None

    def quadratic(self) -> Quadratic | None:
        frame, relative = self.frame, self.regret.is_relative
        if self.regret.degree != 2.0 or frame.r > _MOST_MOMENTS:
            return None
        weight, mean, square, means, cross, covariance = self.support.moments(relative)
        root, steps = math.sqrt(weight), frame.problem.sizes[frame.random]
        slope = frame.tempered_anchor.copy()
        slope[frame.random] += frame.sign * means
        return Quadratic(
            frame.mean_plan,
            frame.random,
            level=root * mean,
            slope=root * slope,
            constant=weight * max(square - mean * mean, 0.0),
            linear=2.0 * weight * frame.sign * cross,
            curvature=weight * covariance if relative else covariance,
            size=root * (math.sqrt(square) + math.sqrt(float(np.diag(covariance) @ steps**2))),
        )

    def gap_rows(self, among: Indices | None = None) -> GapRows:
        support, frame, regret = self.support, self.frame, self.regret

        def rows(block: Block) -> tuple[Floats, ...]:
            used = slice(None) if block.weights.all() else block.weights > 0.0
            weights = np.maximum(block.weights[used] * (block.mass / block.weights.sum()), LEAST_PROBABILITY)
            scale = support.scale(block)[used] if regret.is_relative else np.ones(len(weights))
            values, origin = support.values(block), frame.origin
            if among is not None and len(among) < frame.r:
                values, origin = values.take(among, axis=1), origin[among]
            columns = scaled_columns(np.asarray(values[used]), origin, frame.sign * scale)
            return block.base_gaps[used] * scale, scale, columns, weights

        parts = list(support.each(rows, "rows"))
        base, scale, columns, weights = (
            parts[0] if len(parts) == 1 else map(np.hstack, zip(*parts, strict=True))
        )
        return GapRows(frame.tempered_anchor, base, scale, columns, weights, regret.tangent, regret.tail)


class EstimatedRisk(SummedRisk):
    """Sample average approximation: scores are over `support`, and evaluations over other points."""

    is_exact = False

    def __init__(self, support: Support, regret: Regret, workspace: Workspace, estimator: Estimator) -> None:
        super().__init__(support, regret, workspace)
        self.estimator = estimator

    def evaluation(self, plan: Floats, score: float | None = None, quiet: bool = False) -> Evaluation:
        with current().phase("estimate"):
            risk, interval = self.estimator.estimate(plan, self.regret, quiet)
        return self._evaluation(plan, risk, interval, self.estimator.support)

    def judge(self, scored: bool) -> Risk | None:
        current().allow(Until.ESTIMATE)
        with contextlib.suppress(OutOfTime), current().phase("estimate"):
            self.estimator.support.prepare()
            return self
        return super().judge(False)

    def outcomes(self, plan: Floats) -> Outcomes:
        return outcomes(self.estimator.support, plan, self.regret.is_relative, False)

    def candidates(self) -> Sequence[Evaluation]:
        indices, scores = ClassScores(self.estimator.support, self.regret).ranking()

        def make(place: int, quiet: bool = True) -> Evaluation:
            # The two sums differ by rounding, and the order must agree with the risks.
            own = self.evaluation(self.frame.candidate(int(indices[place])), quiet=quiet)
            risk = self.value(float(scores[place]))
            return replace(own, risk=risk, interval=(min(own.interval[0], risk), max(own.interval[1], risk)))

        make(0, quiet=False)
        return Candidates(len(indices), make)

    def excess_bound(self, plan: Floats, least: Callable[[Risk], float]) -> float:
        return self.estimator.excess_bound(
            plan, self.regret, lambda replicate: least(SummedRisk(replicate, self.regret, self.workspace))
        )

    def theorem(self, feasible: FeasibleSet) -> tuple[int, Floats] | None:
        """The theorems need risks that exist."""
        proof = super().theorem(feasible)
        return None if proof is None or doubt_of_tails(self.frame, self.regret, None)[1] else proof
