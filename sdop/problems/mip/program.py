"""Families that are solved from their linear form: by a compiled branch and cut, or else by HiGHS."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from sdop import rounding
from sdop._checks import Floats, Forced
from sdop.control import checkpoint
from sdop.errors import InfeasibleError, NumericalError, hand_over
from sdop.kernels.mip.milp_oracle import ProgramOracle
from sdop.kernels.oracles.oracle import CallbackOracle, Oracle
from sdop.problems.base import Family
from sdop.problems.mip.lattice import lacks_integer_points
from sdop.problems.mip.linear_form import LinearForm
from sdop.problems.mip.presolve import Presolved, presolve
from sdop.problems.mip.reformulation import level_bounds, near_part, within
from sdop.problems.mip.verdicts import CheckedSolver

#: The work of one compiled solve after which HiGHS takes over: about a second. Its cuts serve continuous
#: variables better, and with a separator it has to start again for each round of rows.
BUDGET, _MIXED_SHARE, _LAZY_SHARE = 3 * 10**9, 0.2, 10.0
#: What an iteration of HiGHS takes, with all that goes with it, in the same unit.
_WORK_AN_ITERATION = 200_000
_MOST_RIVALS = 32


class Program(Family):
    """A built-in problem that is solved from its linear form.

    You must define `linear_form` and `violation`. You may define `new_separator`, `repair`, `solve_seconds`
    and `_infeasible`, and set `form_decides`.
    """

    #: Whether the form, with the separator's rows, decides what is a plan. If not, the form is only a
    #: relaxation: each integer solution goes to `repair`, and one that is refused is cut off.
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

    @property
    def sizes(self) -> Floats:
        return super().sizes if self.all_binary else self.prepared[0].scaling.sizes[: self.n]

    def solve_seconds(self) -> float:
        form, model = self.prepared
        if model is None:
            return 3e-3 + 2e-5 * len(form.values)
        return 1e-4 + 2e-6 * len(form.values)

    def new_oracle(self) -> Oracle:
        form, model = self.prepared
        if model is None:
            narrows = form.scaling.big_ms.any() and self.form_decides and not isinstance(self, _Part)
            return CallbackOracle(self.n, _WithBigM(form) if narrows else _InHighs(self, form))
        separator = self.new_separator()
        share = _LAZY_SHARE if separator is not None else 1.0 if model.integer.all() else _MIXED_SHARE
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

    def confirmed(self, costs: Floats, plans: Floats, known: Floats) -> Floats:
        """Each row is tried against `known` and the last rows' plans, and solved again if one is cheaper."""
        rivals = np.vstack([known, plans[-_MOST_RIVALS:]])
        values, own = costs @ rivals.T, np.einsum("ij,ij->i", costs, plans)
        sizes = np.einsum("ij,ij->i", np.abs(costs), np.abs(plans) + np.abs(known))
        for row in np.flatnonzero(own - values.min(axis=1) > rounding.SAME_VALUE * sizes):
            form, rival = self.prepared[0], rivals[values[row].argmin()]
            plans[row] = (
                rival if form is None else _InHighs(self, form)(costs[row], self.nothing_forced(), [rival])
            )
        if not self.all_binary:  # amounts that differ only by rounding must leave no gap
            amounts = np.abs(costs * ~self.prepared[0].integer[: self.n]) * (np.abs(plans) + np.abs(known))
            gains = np.einsum("ij,ij->i", costs, known - plans)
            plans[gains < rounding.MIXED_SUM * amounts.sum(axis=1)] = known
        return plans


class _Part(Program):
    """Some of a problem's solutions, with every variable of their form as an element."""

    def __init__(self, form: LinearForm) -> None:
        super().__init__(form.size)
        self._form, self.all_binary = form, False

    def linear_form(self) -> LinearForm:
        return self._form


class _WithBigM:
    """Solves a form whose big Ms only the costs can cut down, as the rows let its amounts grow.

    The best solution with amounts of their usual size limits how large they can be in any better one.
    """

    def __init__(self, form: LinearForm) -> None:
        self.form, self.near = form, near_part(form)
        self._oracle = _Part(self.near).new_oracle()

    def __call__(self, costs: Floats, forced: Forced) -> Floats | None:
        form, n = self.form, len(costs)
        costs, forced = (
            np.pad(costs, (0, form.size - n)),
            np.pad(forced, (0, form.size - n), constant_values=-1),
        )
        point = self._oracle.minimise(costs, forced)
        try:
            point = self._best(costs, forced, point)
        except BaseException as error:
            hand_over(error, point)
            raise
        return None if point is None else point[:n]

    def _best(self, costs: Floats, forced: Forced, near: Floats | None) -> Floats | None:
        form = self.form
        if near is None:
            return CheckedSolver(
                within(form, *level_bounds(form, 0.0 * costs, 0.0, (costs, costs)))
            ).minimise(costs, forced)
        level = costs @ near + rounding.SAME_VALUE * (np.abs(costs) @ np.abs(near))
        lower, upper = level_bounds(form, costs, level, (costs, costs))
        if ((self.near.lb <= lower) & (upper <= self.near.ub))[form.scaling.far].all():
            return near
        return CheckedSolver(within(form, lower, upper)).minimise(costs, forced, [near])


class _InHighs:
    """Solves in one HiGHS model, which is made when first needed and keeps the rows that it is given."""

    def __init__(self, problem: Program, form: LinearForm) -> None:
        self.problem, self.form = problem, form
        self._solver: CheckedSolver | None = None
        #: Of the latest solve.
        self.work = 0

    def __call__(self, costs: Floats, forced: Forced, known: Sequence[Floats] = ()) -> Floats | None:
        if self._solver is None and lacks_integer_points(self.form):
            return None
        solver = self._solver = self._solver or CheckedSolver(self.form)
        before, plan = solver.iterations, self._solve(solver, costs, forced, known)
        self.work = _WORK_AN_ITERATION * (solver.iterations - before)
        return plan

    def _solve(
        self, solver: CheckedSolver, costs: Floats, forced: Forced, known: Sequence[Floats]
    ) -> Floats | None:
        problem, separator = self.problem, self.problem.new_separator()
        while (point := solver.minimise(costs, forced, known)) is not None:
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
                raise NumericalError("the solver's best solution breaks a constraint by a rounding error")
            solver.add_row(2.0 * elements - 1.0, -np.inf, elements.sum() - 1.0)
        return None
