"""The worst gap when each factor may lie anywhere in its range.

A gap is convex in the factors, so it is greatest at a corner of their ranges. The corners are a table's rows.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from sdop._checks import Floats, frozen
from sdop.control import current
from sdop.problems.feasible import FeasibleSet
from sdop.result import Evaluation, evaluation_of
from sdop.risk.base import Risk
from sdop.risk.summed import SummedRisk
from sdop.support.row_solvers import full_costs


class CornerRisk(SummedRisk):
    """The corners have no probabilities, so nothing is averaged over them or drawn from them."""

    def evaluation(self, plan: Floats, score: float | None = None, quiet: bool = False) -> Evaluation:
        frame, problem, gaps = self.frame, self.frame.problem, self.support.gaps(plan, False)
        risk, corner = float(gaps.max()), self.workspace.table.table.values[[gaps.argmax()]]
        costs = full_costs(frame.sign, frame.anchor, frame.random, np.asarray(corner))[0]
        with current().overtime():  # it was solved once within the time
            rival = problem.best_plan(costs) if risk else plan
        own = evaluation_of(problem, self.means, plan, risk, True, (risk, risk), None)
        return replace(
            own, worst_costs=frozen(frame.sign * costs + 0.0), rival=frozen(problem.shown_plan(rival))
        )

    def judge(self, scored: bool) -> Risk | None:
        return self if scored else None

    def outcomes(self, plan: Floats) -> None:  # type: ignore[override]
        return None

    def theorem(self, feasible: FeasibleSet) -> None:
        return None
