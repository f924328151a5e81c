"""Families that are solved from their linear form: by a compiled branch and cut, or else by HiGHS."""

from __future__ import annotations

import contextlib
import math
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
from sdop.problems.feasible import FeasibleSet
from sdop.problems.mip.lattice import lacks_integer_points
from sdop.problems.mip.linear_form import LinearForm
from sdop.problems.mip.presolve import Presolved, presolve
from sdop.problems.mip.reformulation import level_bounds, near_part, within
from sdop.problems.mip.trial import Effort, Trial
from sdop.problems.mip.verdicts import CheckedSolver, is_plain_linear

#: The work of one compiled solve after which HiGHS takes over: about a second. Its cuts serve continuous
#: variables better, and with a separator it has to start again for each round of rows.
BUDGET, _MIXED_SHARE, _LAZY_SHARE = 3 * 10**9, 0.2, 10.0
#: What an iteration of HiGHS takes, with all that goes with it, in the same unit.
_WORK_AN_ITERATION = 200_000
_MOST_RIVALS = 32
_MOST_WARM_ROWS, _WARM_SECONDS = 64, 0.2


class Program(Family):
    """A built-in problem that is solved from its linear form.

    You must define `linear_form` and `violation`. You may define `new_separator`, `repair`, `solve_seconds`
    and `_infeasible`, and set `form_decides`.
    """

    #: Whether the form, with the separator's rows, decides what is a plan. If not, the form is only a
    #: relaxation: each integer solution goes to `repair`, and one that is refused is cut off.
    form_decides = True
    #: Whether the solve at the mean costs decides how to solve at others. It must be this class's own.
    learns = False
    #: The latest costs of `best_plan`, and its trial.
    _latest: tuple[bytes, Trial] = (b"", Trial())
    #: Only in a copy `for_rows`: the trial at the mean costs, and the plans that HiGHS starts from.
    _lesson = Trial()
    _starts: tuple[Floats, ...] = ()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("prepared", "_latest")}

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
        if model is None and not form.integer.any():
            return 3e-4 + 5e-7 * len(form.values)
        if model is None:
            return 3e-3 + 2e-5 * len(form.values)
        return 1e-4 + 2e-6 * len(form.values)

    @property
    def warm_rows(self) -> int:
        """In HiGHS, a linear program's first row takes as long as several more."""
        form, model = self.prepared if self.learns else (None, None)
        if form is None or model is not None or form.size > self.n or not is_plain_linear(form):
            return 1
        return min(math.ceil(_WARM_SECONDS / self.solve_seconds()), _MOST_WARM_ROWS)

    def new_oracle(self) -> Oracle:
        return self._oracle_with(_InHighs(self, self.prepared[0], self._starts))

    def _oracle_with(self, highs: _InHighs) -> Oracle:
        (form, model), lesson = self.prepared, self._lesson
        if model is None or lesson.needs_cuts:
            narrows = form.scaling.big_ms.any() and self.form_decides and not isinstance(self, _Part)
            return CallbackOracle(self.n, _WithBigM(form) if narrows else highs)
        separator = self.new_separator()
        share = _LAZY_SHARE if separator is not None else 1.0 if model.integer.all() else _MIXED_SHARE
        return ProgramOracle(
            model,
            self.n,
            separator=separator,
            repair=None if self.form_decides else self.repair,
            fallback=highs,
            budget=lesson.budget(int(share * BUDGET)),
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
        plan = self._tried(costs)[0] if self.learns else self.minimise(costs, self.nothing_forced())
        if plan is None:
            raise self._infeasible()
        return plan

    def _tried(self, costs: Floats) -> tuple[Floats | None, Trial]:
        checkpoint()
        form, trial = self.prepared[0], Trial()
        oracle = self._oracle_with(highs := _InHighs(self, form, self._starts))
        plan = self._minimise_by(oracle, costs, self.nothing_forced())
        if isinstance(oracle, ProgramOracle):
            mixed, gave_up = bool(form.integer.any() and not form.integer.all()), oracle.passed_on > 0
            trial = Trial(
                mixed, Effort(oracle.spent, oracle.nodes), gave_up, highs.effort if gave_up else None
            )
        self._latest = costs.tobytes(), trial
        return plan, trial

    def trial(self, costs: Floats) -> Trial:
        """At the costs of the latest `best_plan`, that solve is not repeated."""
        if not self.learns or self.prepared[1] is None:
            return Trial()
        key, trial = self._latest
        if key != costs.tobytes():
            trial = self._tried(costs)[1]
        if trial.is_open:
            with contextlib.suppress(NumericalError):
                (highs := _InHighs(self, self.prepared[0]))(costs, self.nothing_forced())
                self._latest = costs.tobytes(), (trial := trial._replace(highs=highs.effort))
        return trial

    def for_rows(self, means: Floats, mean_plan: Floats) -> Program:
        if not self.learns:
            return self
        trial, taught = self.trial(means), object.__new__(type(self))
        vars(taught).update(vars(self), _lesson=trial, _starts=(mean_plan,))
        return taught

    def minimise_rows(self, costs: Floats) -> Floats:
        if self.warm_rows > 1:
            parts = np.split(costs, range(_MOST_WARM_ROWS, len(costs), _MOST_WARM_ROWS))
            return np.vstack(list(map(CheckedSolver(self.prepared[0]).minimise_rows, parts)))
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


def prepared_form(problem: FeasibleSet) -> LinearForm | None:
    """The linear form. A `Program` gives the one that it keeps, with its scaling."""
    return problem.prepared[0] if isinstance(problem, Program) else problem.linear_form()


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
    """Solves in one HiGHS model, which is made when first needed and keeps the rows that it is given.

    `starts` are plans that are known in every solve in which nothing is forced.
    """

    def __init__(self, problem: Program, form: LinearForm, starts: Sequence[Floats] = ()) -> None:
        self.problem, self.form, self.starts = problem, form, starts
        self._solver: CheckedSolver | None = None
        #: Of the latest solve.
        self.work = self.nodes = 0

    @property
    def effort(self) -> Effort:
        return Effort(self.work, self.nodes)

    def __call__(self, costs: Floats, forced: Forced, known: Sequence[Floats] = ()) -> Floats | None:
        if self._solver is None and lacks_integer_points(self.form):
            return None
        solver = self._solver = self._solver or CheckedSolver(self.form)
        iterations, nodes = solver.iterations, solver.nodes
        plan = self._solve(solver, costs, forced, known if (forced >= 0).any() else [*known, *self.starts])
        self.work, self.nodes = _WORK_AN_ITERATION * (solver.iterations - iterations), solver.nodes - nodes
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
