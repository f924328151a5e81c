"""Families that are solved from their linear form: by a compiled branch and cut, or else by HiGHS."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from sdop._checks import Floats, Forced
from sdop.control import checkpoint
from sdop.errors import InfeasibleError, hand_over
from sdop.kernels.oracle import CallbackOracle, Oracle
from sdop.kernels.program import ProgramOracle
from sdop.problems.base import Family
from sdop.problems.highs import Solver
from sdop.problems.linear import LinearForm
from sdop.problems.presolve import Presolved, presolve

#: The work of one compiled solve after which HiGHS takes over: about a second. Its cuts serve continuous
#: variables better, and with a separator it has to start again for each round of rows.
BUDGET, _MIXED_SHARE, _LAZY_SHARE = 3 * 10**9, 0.2, 10.0
#: What an iteration of HiGHS takes, with all that goes with it, in the same unit.
_WORK_AN_ITERATION = 200_000


class Program(Family):
    """A built-in problem that is solved from its linear form.

    You must define `linear_form` and `violation`. You may define `new_separator`, `repair`, `solve_seconds`
    and `_infeasible`, and set `form_decides`.
    """

    #: Whether the form, with the separator's rows, decides what is a plan. If not, the form is only a
    #: relaxation: each whole solution goes to `repair`, and one that is refused is cut off.
    form_decides = True

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "prepared"}

    def new_separator(self) -> Oracle | None:
        """An oracle whose `separate` gives the rows that the form leaves out."""
        return None

    def _infeasible(self) -> InfeasibleError:
        return InfeasibleError(f"the problem is infeasible: this {self._title} has no plan at all")

    @cached_property
    def prepared(self) -> tuple[LinearForm, Presolved | None]:
        """The form, and what the kernels take if they can."""
        form = self.linear_form()
        assert form is not None
        return form, presolve(form)

    def solve_seconds(self) -> float:
        form, model = self.prepared
        if model is None:
            return 3e-3 + 2e-5 * len(form.values)
        return 1e-4 + 2e-6 * len(form.values)

    def new_oracle(self) -> Oracle:
        form, model = self.prepared
        if model is None:
            return CallbackOracle(self.n, _InHighs(self, form))
        separator = self.new_separator()
        share = _LAZY_SHARE if separator is not None else 1.0 if model.whole.all() else _MIXED_SHARE
        return ProgramOracle(
            model,
            self.n,
            separator=separator,
            repair=None if self.form_decides else self.repair,
            fallback=_InHighs(self, form),
            budget=int(share * BUDGET),
        )

    def minimise(self, costs: Floats, forced: Forced) -> Floats | None:
        checkpoint()
        return self._minimise_by(self.new_oracle(), costs, forced)

    @staticmethod
    def _minimise_by(oracle: Oracle, costs: Floats, forced: Forced) -> Floats | None:
        try:
            return oracle.minimise(np.ascontiguousarray(costs), forced)
        except BaseException as stop:
            hand_over(stop, getattr(oracle, "incumbent", None))
            raise

    def best_plan(self, costs: Floats) -> Floats:
        if (plan := self.minimise(costs, self.nothing_forced())) is None:
            raise self._infeasible()
        return plan

    def minimise_rows(self, costs: Floats) -> Floats:
        return self.new_oracle().minimise_rows(np.ascontiguousarray(costs))


class _InHighs:
    """Solves in one HiGHS model, which is made when first needed and keeps the rows that it is given."""

    def __init__(self, problem: Program, form: LinearForm) -> None:
        self.problem, self.form = problem, form
        self._solver: Solver | None = None
        #: Of the latest solve.
        self.work = 0

    def __call__(self, costs: Floats, forced: Forced) -> Floats | None:
        solver = self._solver = self._solver or Solver(self.form)
        before, plan = solver.iterations, self._solve(solver, costs, forced)
        self.work = _WORK_AN_ITERATION * (solver.iterations - before)
        return plan

    def _solve(self, solver: Solver, costs: Floats, forced: Forced) -> Floats | None:
        problem, separator = self.problem, self.problem.new_separator()
        while (point := solver.minimise(costs, forced)) is not None:
            rows = () if separator is None else separator.cuts(point[: separator.n])
            for row in rows:
                solver.add_row(row[:-1], row[-1], np.inf)
            if len(rows):
                continue
            elements = point[: problem.n]
            plan = elements if problem.form_decides else problem.repair(point)
            if plan is not None and not ((forced >= 0) & (plan != forced)).any():
                return plan
            if not problem.all_binary:
                raise ArithmeticError("the solver's best solution breaks a constraint by a rounding error")
            solver.add_row(2.0 * elements - 1.0, -np.inf, elements.sum() - 1.0)
        return None
