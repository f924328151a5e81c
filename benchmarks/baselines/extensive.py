"""Compact extensive models for SCIP and HiGHS, as a skilled user would write them."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from pyscipopt import exp, quicksum

from benchmarks.baselines.solvers import ScipModel, highs_model
from benchmarks.baselines.task import PeerResult, Search, Task, moments
from benchmarks.instances.programs import Domain
from sdop._checks import Floats


class ScipSearch(ScipModel):
    """A task's plans in SCIP."""

    def __init__(self, task: Task, tuned: bool) -> None:
        super().__init__(task.matrix, task.lower, task.upper, tuned, task.domain)

    def solve(self, search: Search, score_of: Any = float) -> list[Floats]:
        """Give the search SCIP's best plans and its bound. `score_of` converts the objective."""
        model = self.model
        model.setParam("limits/time", search.seconds)
        model.optimize()
        plans = [self.domain.rounded([solution[x] for x in self.x]) for solution in model.getSols()[:3]]
        for plan in plans:
            search.judge(plan)
        # Nothing is known beyond a limit on the objective.
        bound = min(max(model.getDualbound(), 0.0), model.getObjlimit())
        search.bound = max(search.bound, score_of(bound))
        return plans


def extensive_in_scip(task: Task, seconds: float, tuned: bool) -> PeerResult:
    search, scip, count = Search(task, seconds), ScipSearch(task, tuned), len(task.best)
    model, score_of = scip.model, float
    search.judge(task.mean_plan)
    model.setParam("limits/gap", 0.9 * task.gap)
    rows = zip(task.costs, task.best, strict=True)
    gaps = (scip.linear(row, -best) for row, best in rows if search.seconds)
    if task.regret == "squared":
        # The mean square gap is |R (x, 1)|^2, for a triangular factor R of the moment matrix.
        factor = _factor(task)
        diagonal = np.abs(np.diag(factor))  # mostly zeros where a few prices drive all costs
        scale = float(np.median(diagonal[diagonal > 1e-9 * diagonal.max()]))
        parts = [model.addVar(lb=None) for _ in factor]
        for part, row in zip(parts, factor / scale, strict=True):
            model.addCons(scip.linear(row[:-1], row[-1]) == part)
        model.addCons(quicksum(part * part for part in parts) <= model.addVar(obj=1.0))

        def score_of(value: float) -> float:
            return scale * math.sqrt(value)

    elif task.regret == "exponential":
        for gap in gaps:
            exponent = model.addVar()  # ten times as fast as the sum inside exp
            model.addCons(task.parameter * gap == exponent)
            model.addCons(exp(exponent) - 1.0 <= model.addVar(obj=1.0))

        def score_of(value: float) -> float:
            return math.log1p(value / count) / task.parameter

    else:
        edge = model.addVar(obj=1.0)
        for gap in gaps:
            excess = (
                model.addVar(obj=1.0 / ((1.0 - task.parameter) * count)) if task.regret == "cvar" else 0.0
            )
            model.addCons(gap <= edge + excess)
    if search.seconds:
        scip.solve(search, score_of)
    return search.result()


def _factor(task: Task) -> Floats:
    try:
        return np.linalg.cholesky(moments(task)).T
    except np.linalg.LinAlgError:
        return np.linalg.qr(np.column_stack([task.costs, -task.best]) / math.sqrt(len(task.best)), mode="r")


def extensive_in_highs(task: Task, seconds: float, bare: bool) -> PeerResult:
    """For CVaR and the worst case. The plan is followed by the tail's edge, and each row's excess over it."""
    search, (count, n) = Search(task, seconds), task.costs.shape
    excesses, domain = count * (task.regret == "cvar"), task.domain or Domain.binary(n)
    gaps = np.hstack([task.costs, -np.ones((count, 1)), -np.eye(count, excesses)])
    matrix = np.vstack([np.pad(task.matrix, ((0, 0), (0, 1 + excesses))), gaps])
    lower, upper = np.append(task.lower, np.full(count, -np.inf)), np.append(task.upper, task.best)
    highs = highs_model(matrix, lower, upper, np.append(domain.tops, np.full(1 + excesses, np.inf)), bare)
    prices = np.append(1.0, np.full(excesses, 1.0 / ((1.0 - task.parameter) * count)))
    highs.changeColsCost(len(prices), n + np.arange(len(prices)), prices)
    highs.changeColsIntegrality(n, np.arange(n), domain.integer.astype(np.uint8))
    highs.setOptionValue("mip_rel_gap", 0.9 * task.gap)
    highs.setOptionValue("time_limit", search.seconds)
    search.judge(task.mean_plan)
    highs.run()
    if highs.getSolution().value_valid:
        search.judge(domain.rounded(highs.getSolution().col_value[:n]))
    search.bound = max(highs.getInfo().mip_dual_bound, 0.0)
    return search.result()
