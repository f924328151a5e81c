"""Loops that solve one integer program under many cost vectors, in SCIP, HiGHS and CP-SAT."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from ortools.sat.python import cp_model
from pyscipopt import SCIP_PARAMSETTING

from benchmarks.baselines.solvers import ScipModel, highs_model
from benchmarks.instances.programs import Case, Domain

#: Yields the least cost of each row. The model is built once.
Loop = Callable[[Case], Iterator[float]]


def in_scip(case: Case, off: tuple[str, ...]) -> Iterator[float]:
    """SCIP keeps the earlier plans, and starts each row from the best of them."""
    scip = ScipModel(case.matrix, case.lower, case.upper, domain=case.domain)
    model = scip.model
    for part in off:
        getattr(model, f"set{part}")(SCIP_PARAMSETTING.OFF)
    if off:
        model.setParams({"misc/usesymmetry": 0, "conflict/enable": False})
    for costs in case.costs:
        model.setObjective(scip.linear(costs))
        model.optimize()
        yield model.getObjVal()
        model.freeTransform()


def in_highs(case: Case, bare: bool) -> Iterator[float]:
    """The bare loop first tries the relaxation from its last basis, and starts from the best plan so far."""
    n = case.matrix.shape[1]
    relaxed, whole = (highs_model(case.matrix, case.lower, case.upper, np.ones(n), bare) for _ in range(2))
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


def in_highs_with_amounts(case: Case, off: tuple[str, ...] = ()) -> Iterator[float]:
    """A linear program keeps its basis. With options `off`, any other starts from the best plan so far."""
    n = case.matrix.shape[1]
    domain, every = case.domain or Domain.binary(n), np.arange(n, dtype=np.int32)
    highs, plans = highs_model(case.matrix, case.lower, case.upper, domain.tops, False), []
    highs.changeColsIntegrality(n, every, domain.integer.astype(np.uint8))
    for option in off:
        highs.setOptionValue(f"mip_{option}", False)
    for costs in case.costs:
        highs.changeColsCost(n, every, costs)
        if plans:
            highs.setSolution(n, every, min(plans, key=costs.dot))
        highs.run()
        if off and domain.integer.any():
            plans.append(domain.rounded(highs.getSolution().col_value))
        yield highs.getObjectiveValue()


def in_cp_sat(case: Case, **parameters: int) -> Iterator[float]:
    """One worker. CP-SAT takes whole numbers: the rows are whole, and costs are rounded to six decimals.

    It gives up at a row that takes over two seconds, far more than any other loop needs.
    """
    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    for name, value in {"num_workers": 1, "max_time_in_seconds": 2.0, **parameters}.items():
        setattr(solver.parameters, name, value)
    x = [model.new_bool_var("") for _ in range(case.matrix.shape[1])]
    limits = np.clip([case.lower, case.upper], -1e15, 1e15).astype(np.int64).tolist()
    for row, lower, upper in zip(case.matrix.astype(np.int64).tolist(), *limits, strict=True):
        model.add_linear_constraint(cp_model.LinearExpr.weighted_sum(x, row), lower, upper)
    for costs in case.costs:
        model.minimize(cp_model.LinearExpr.weighted_sum(x, np.rint(1e6 * costs).astype(np.int64).tolist()))
        if solver.solve(model) != cp_model.OPTIMAL:
            return
        yield float(costs @ [solver.value(each) for each in x])


LOOPS: dict[str, Loop] = {
    "SCIP, bare": partial(in_scip, off=("Presolve", "Heuristics", "Separating")),
    "SCIP, cuts only": partial(in_scip, off=("Presolve", "Heuristics")),
    "SCIP": partial(in_scip, off=()),
    "HiGHS, bare": partial(in_highs, bare=True),
    "HiGHS": partial(in_highs, bare=False),
    "CP-SAT": in_cp_sat,
    "CP-SAT, bare": partial(in_cp_sat, cp_model_presolve=False, cp_model_probing_level=0, symmetry_level=0),
}

_HEURISTICS = tuple(
    f"heuristic_run_{name}" for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost")
)
#: Those that take continuous variables.
MIXED_LOOPS: dict[str, Loop] = {
    "HiGHS, few heuristics": partial(in_highs_with_amounts, off=_HEURISTICS),
    "HiGHS, no restarts either": partial(in_highs_with_amounts, off=(*_HEURISTICS, "allow_restart")),
    "HiGHS": in_highs_with_amounts,
    **{name: LOOPS[name] for name in ("SCIP, cuts only", "SCIP")},
}
