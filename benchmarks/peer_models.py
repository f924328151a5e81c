"""Compact extensive models for SCIP, as a skilled user would write them. Costs here are minimised."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, Model, exp, quicksum
from pyscipopt.scip import Expr, Term

from sdop._checks import Floats

Constrain = Callable[[Any, list[Any]], None]


class PeerResult(NamedTuple):
    risk: float
    proved: bool
    #: The share of the risk that SCIP's bound leaves open.
    gap: float


def risk_of(gaps: Floats, regret: str, parameter: float) -> float:
    gaps = np.maximum(gaps, 0.0)
    if regret == "cvar":
        tail = (1.0 - parameter) * len(gaps)
        return float(np.sort(gaps)[::-1] @ np.clip(tail - np.arange(len(gaps)), 0.0, 1.0) / tail)
    if regret == "worst":
        return float(gaps.max())
    return float(
        np.mean(
            np.expm1(parameter * gaps) if regret == "exponential" else gaps ** (1 + (regret == "squared"))
        )
    )


def least_risk(
    costs: Floats,
    best: Floats,
    constrain: Constrain,
    regret: str,
    parameter: float,
    gap: float,
    seconds: float,
    tuned: bool,
) -> PeerResult:
    model = Model()
    model.hideOutput()
    model.setParams({"limits/gap": gap, "limits/time": seconds, "parallel/maxnthreads": 1})
    if tuned:  # on these dense models, often several times as fast as the defaults
        model.setHeuristics(SCIP_PARAMSETTING.FAST)
        model.setSeparating(SCIP_PARAMSETTING.OFF)
        model.setParam("nlp/disable", True)
    x = [model.addVar(vtype="B") for _ in range(costs.shape[1])]
    constrain(model, x)
    terms, one = [Term(variable) for variable in x], Term()

    def linear(row: Floats, constant: float) -> Any:
        # Built from a dictionary, which takes a fraction of the time of quicksum.
        return Expr({one: constant, **{t: c for t, c in zip(terms, row.tolist(), strict=True) if c}})

    gaps = (linear(row, -value) for row, value in zip(costs, best.tolist(), strict=True))
    unit = 1.0
    if regret == "linear":
        objective = linear(costs.mean(axis=0), -float(best.mean()))
    elif regret == "squared":
        # The mean square gap is |R (x, 1)|^2, for a triangular factor R of the moment matrix.
        factor = _factor(costs, best)
        scale = float(np.median(np.abs(np.diag(factor))))
        parts = [model.addVar(lb=None) for _ in factor]
        for part, row in zip(parts, factor / scale, strict=True):
            model.addCons(linear(row[:-1], float(row[-1])) == part)
        objective, unit = model.addVar(), scale**2
        model.addCons(quicksum(part * part for part in parts) <= objective)
    elif regret == "exponential":
        losses = [model.addVar() for _ in best]
        for loss, row_gap in zip(losses, gaps, strict=True):
            exponent = model.addVar()  # ten times as fast as the sum inside exp
            model.addCons(parameter * row_gap == exponent)
            model.addCons(exp(exponent) - 1.0 <= loss)
        objective, unit = quicksum(losses), 1.0 / len(best)
    elif regret == "cvar":
        edge, excesses = model.addVar(), [model.addVar() for _ in best]
        for excess, row_gap in zip(excesses, gaps, strict=True):
            model.addCons(row_gap <= edge + excess)
        objective = edge + quicksum(excesses) / ((1.0 - parameter) * len(best))
    else:
        objective = model.addVar()
        for row_gap in gaps:
            model.addCons(row_gap <= objective)
    model.setObjective(objective)
    model.optimize()
    if not model.getNSols():
        return PeerResult(np.inf, False, 1.0)
    plan = np.rint([model.getVal(variable) for variable in x])
    risk = risk_of(costs @ plan - best, regret, parameter)
    left = max(1.0 - unit * model.getDualbound() / risk, 0.0)
    return PeerResult(risk, model.getStatus() in ("optimal", "gaplimit"), left)


def _factor(costs: Floats, best: Floats) -> Floats:
    table = np.column_stack([costs, -best])
    try:
        return np.linalg.cholesky(table.T @ table / len(table)).T
    except np.linalg.LinAlgError:
        return np.linalg.qr(table / np.sqrt(len(table)), mode="r")
