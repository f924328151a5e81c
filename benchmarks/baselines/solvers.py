"""Rows and bounds as a model of HiGHS or of SCIP."""

from __future__ import annotations

from typing import Any

import highspy
import numpy as np
from pyscipopt import SCIP_PARAMSETTING, Model
from pyscipopt.scip import Expr, Term

from benchmarks.instances.programs import Domain
from sdop._checks import Floats

#: Small models are several times as fast without what pays on large ones.
_BARE_HIGHS = {
    "presolve": "off",
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    "mip_allow_cut_separation_at_nodes": False,
}


def _compressed_rows(matrix: Any) -> tuple[np.ndarray, np.ndarray, Floats]:
    """Where each row starts, and the columns and values of the entries that are not 0."""
    rows, columns = matrix.nonzero()
    return np.searchsorted(rows, np.arange(matrix.shape[0])), columns, matrix[rows, columns]


def highs_model(matrix: Any, lower: Floats, upper: Floats, tops: Floats, bare: bool) -> highspy.Highs:
    """Continuous variables between 0 and `tops`, on one thread. The matrix covers the first of them."""
    highs, (starts, columns, values) = highspy.Highs(), _compressed_rows(matrix)
    options = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, **(_BARE_HIGHS if bare else {})}
    for option, value in options.items():
        highs.setOptionValue(option, value)
    highs.addVars(len(tops), np.zeros(len(tops)), tops)
    highs.addRows(len(starts), lower, upper, len(values), starts, columns, values)
    return highs


class ScipModel:
    """x with lower <= matrix @ x <= upper, which is binary unless it has a `domain`."""

    def __init__(
        self, matrix: Any, lower: Floats, upper: Floats, tuned: bool = False, domain: Domain | None = None
    ) -> None:
        self.model = model = Model()
        model.hideOutput()
        if tuned:  # on dense models, often several times as fast as the defaults
            model.setHeuristics(SCIP_PARAMSETTING.FAST)
            model.setSeparating(SCIP_PARAMSETTING.OFF)
            model.setParam("nlp/disable", True)
        self.domain = domain or Domain.binary(matrix.shape[1])
        self.x = [
            model.addVar(
                vtype=("B" if top == 1.0 else "I") if whole else "C", ub=None if top == np.inf else top
            )
            for top, whole in zip(*self.domain, strict=True)
        ]
        self._terms = [Term(variable) for variable in self.x]
        starts, columns, values = (part.tolist() for part in _compressed_rows(matrix))
        entries = [(self._terms[column], value) for column, value in zip(columns, values, strict=True)]
        ends = [*starts[1:], len(entries)]
        for start, end, low, high in zip(starts, ends, lower.tolist(), upper.tolist(), strict=True):
            model.addCons(low <= (Expr(dict(entries[start:end])) <= high))

    def linear(self, row: Floats, constant: float = 0.0) -> Any:
        # Built from a dictionary, which takes a fraction of the time of quicksum.
        pairs = zip(self._terms, row.tolist(), strict=True)
        return Expr({Term(): float(constant), **{term: value for term, value in pairs if value}})
