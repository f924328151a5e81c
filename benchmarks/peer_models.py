"""Compact extensive models for SCIP, as a skilled user would write them."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, Model, exp, quicksum
from pyscipopt.scip import Expr, Term

from benchmarks.peer_risk import Floats, PeerResult, Search, Task, moments


class ScipModel:
    """The plan's variables and constraints in SCIP."""

    def __init__(self, task: Task, tuned: bool) -> None:
        self.model = model = Model()
        model.hideOutput()
        if tuned:  # on these dense models, often several times as fast as the defaults
            model.setHeuristics(SCIP_PARAMSETTING.FAST)
            model.setSeparating(SCIP_PARAMSETTING.OFF)
            model.setParam("nlp/disable", True)
        self.x = [model.addVar(vtype="B") for _ in range(task.matrix.shape[1])]
        self._terms = [Term(variable) for variable in self.x]
        for row, lower, upper in zip(task.matrix, task.lower.tolist(), task.upper.tolist(), strict=True):
            model.addCons(lower <= (self.linear(row, 0.0) <= upper))

    def linear(self, row: Floats, constant: float) -> Any:
        # Built from a dictionary, which takes a fraction of the time of quicksum.
        pairs = zip(self._terms, row.tolist(), strict=True)
        return Expr({Term(): float(constant), **{term: value for term, value in pairs if value}})

    def solve(self, search: Search, score_of: Any = float) -> list[Floats]:
        """Give the search SCIP's best plans and its bound. `score_of` converts the objective."""
        model = self.model
        model.setParam("limits/time", search.seconds)
        model.optimize()
        plans = [np.rint([solution[x] for x in self.x]) for solution in model.getSols()[:3]]
        for plan in plans:
            search.judge(plan)
        # Nothing is known beyond a limit on the objective.
        bound = min(max(model.getDualbound(), 0.0), model.getObjlimit())
        search.bound = max(search.bound, score_of(bound))
        return plans


def extensive_model(task: Task, seconds: float, tuned: bool) -> PeerResult:
    search, scip, count = Search(task, seconds), ScipModel(task, tuned), len(task.best)
    model, score_of = scip.model, float
    search.judge(task.mean_plan)
    model.setParam("limits/gap", 0.9 * task.gap)
    rows = zip(task.costs, task.best, strict=True)
    gaps = (scip.linear(row, -best) for row, best in rows if search.seconds)
    if task.regret == "squared":
        # The mean square gap is |R (x, 1)|^2, for a triangular factor R of the moment matrix.
        factor = _factor(task)
        scale = float(np.median(np.abs(np.diag(factor))))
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
