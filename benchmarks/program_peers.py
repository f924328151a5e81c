"""Loops that solve one integer program under many cost vectors, in SCIP and HiGHS; and a search."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import highspy
import numpy as np
from pyscipopt import SCIP_PARAMSETTING, Model
from pyscipopt.scip import Expr, Term

from benchmarks.peer_cuts import _HIGHS_OPTIONS
from benchmarks.peer_risk import Floats, PeerResult, Search, Task
from benchmarks.program_cases import Case

#: Yields the least cost of each row. The model is built once.
Loop = Callable[[Case], Iterator[float]]


def in_scip(case: Case, off: tuple[str, ...]) -> Iterator[float]:
    """SCIP keeps the earlier plans, and starts each row from the best of them."""
    model = Model()
    model.hideOutput()
    for part in off:
        getattr(model, f"set{part}")(SCIP_PARAMSETTING.OFF)
    if off:
        model.setParams({"misc/usesymmetry": 0, "conflict/enable": False})
    terms = [Term(model.addVar(vtype="B")) for _ in range(case.matrix.shape[1])]

    def linear(row: Floats) -> Expr:
        return Expr({term: value for term, value in zip(terms, row.tolist(), strict=True) if value})

    for row, lower, upper in zip(case.matrix, case.lower.tolist(), case.upper.tolist(), strict=True):
        model.addCons(lower <= (linear(row) <= upper))
    for costs in case.costs:
        model.setObjective(linear(costs))
        model.optimize()
        yield model.getObjVal()
        model.freeTransform()


def _highs_model(matrix: Floats, lower: Floats, upper: Floats, most: Floats, bare: bool) -> highspy.Highs:
    highs, (rows, columns) = highspy.Highs(), np.nonzero(matrix)
    for option, value in _HIGHS_OPTIONS.items():
        if bare or option in ("output_flag", "threads", "mip_rel_gap"):
            highs.setOptionValue(option, value)
    starts = np.searchsorted(rows, np.arange(len(matrix)))
    highs.addVars(len(most), np.zeros(len(most)), most)
    highs.addRows(len(starts), lower, upper, len(rows), starts, columns, matrix[rows, columns])
    return highs


def in_highs(case: Case, bare: bool) -> Iterator[float]:
    """The bare loop first tries the relaxation from its last basis, and starts from the best plan so far."""
    n = case.matrix.shape[1]
    relaxed, whole = (_highs_model(case.matrix, case.lower, case.upper, np.ones(n), bare) for _ in range(2))
    every, plans = np.arange(n), np.empty((0, n))
    whole.changeColsIntegrality(n, every, np.ones(n, np.uint8))
    for costs in case.costs:
        for highs in (relaxed, whole) if bare else (whole,):
            highs.changeColsCost(n, every, costs)
            if bare and highs is whole and len(plans):
                highs.setSolution(n, every, plans[(plans @ costs).argmin()])
            highs.run()
            point = np.array(highs.getSolution().col_value)
            if np.abs(point - np.rint(point)).max() < 1e-9:
                break
        plans = np.vstack([plans[-63:], np.rint(point)])
        yield float(plans[-1] @ costs)


LOOPS: dict[str, Loop] = {
    "SCIP, bare": partial(in_scip, off=("Presolve", "Heuristics", "Separating")),
    "SCIP, cuts only": partial(in_scip, off=("Presolve", "Heuristics")),
    "SCIP": partial(in_scip, off=()),
    "HiGHS, bare": partial(in_highs, bare=True),
    "HiGHS": partial(in_highs, bare=False),
}


def extensive_in_highs(task: Task, seconds: float, bare: bool) -> PeerResult:
    """For CVaR and the worst case. The plan is followed by the tail's edge, and each row's excess over it."""
    search, (count, n) = Search(task, seconds), task.costs.shape
    excesses = count * (task.regret == "cvar")
    gaps = np.hstack([task.costs, -np.ones((count, 1)), -np.eye(count, excesses)])
    matrix = np.vstack([np.pad(task.matrix, ((0, 0), (0, 1 + excesses))), gaps])
    lower, upper = np.append(task.lower, np.full(count, -np.inf)), np.append(task.upper, task.best)
    highs = _highs_model(matrix, lower, upper, np.append(np.ones(n), np.full(1 + excesses, np.inf)), bare)
    prices = np.append(1.0, np.full(excesses, 1.0 / ((1.0 - task.parameter) * count)))
    highs.changeColsCost(len(prices), n + np.arange(len(prices)), prices)
    highs.changeColsIntegrality(n, np.arange(n), np.ones(n, np.uint8))
    highs.setOptionValue("mip_rel_gap", 0.9 * task.gap)
    highs.setOptionValue("time_limit", search.seconds)
    search.judge(task.mean_plan)
    highs.run()
    if highs.getSolution().value_valid:
        search.judge(np.rint(highs.getSolution().col_value[:n]))
    search.bound = max(highs.getInfo().mip_dual_bound, 0.0)
    return search.result()
