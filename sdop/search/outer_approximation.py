"""Outer approximation: HiGHS minimises the greatest of the tangents known, and each answer adds one."""

from __future__ import annotations

import contextlib
import math
from dataclasses import replace

import numpy as np

from sdop._checks import Floats, Indices
from sdop.control import OutOfTime, current
from sdop.errors import NumericalError, UnboundedError
from sdop.problems.feasible import FeasibleSet
from sdop.problems.mip.highs import Highs
from sdop.problems.mip.linear_form import CONTINUOUS, LinearForm
from sdop.problems.mip.verdicts import CheckedSolver
from sdop.risk.base import Risk
from sdop.risk.quadratic import Quadratic
from sdop.search.bounding import Engine, Work
from sdop.search.incumbent import Incumbent, SolutionCallback

#: The incumbent's value inside HiGHS, which puts its absolute tolerances far below any `gap` of use.
_UNIT = 1e3
_RELAXED_ROUNDS = 60
_A_ROUND = Work(nodes=40, seconds=0.03)
#: Tangents over continuous variables never close the gap entirely.
_MOST_IDLE_ROUNDS = 200


def outer_approximation(
    feasible: FeasibleSet, risk: Risk, incumbent: Incumbent, form: LinearForm, quadratic: Quadratic | None
) -> Engine:
    # Costs of very different sizes make tangents that HiGHS cannot take as rows, only as objectives.
    with contextlib.suppress(NumericalError, UnboundedError):
        master, idle = _Master(feasible, risk, incumbent, form, quadratic), 0
        if not form.scaling.big_ms.any():
            master.relax()
        while not incumbent.proved and idle <= _MOST_IDLE_ROUNDS:
            before = (incumbent.bound, incumbent.last)
            incumbent.visit(1, "rounds")
            if not master.improve():
                return
            rose = incumbent.bound > before[0] + 1e-3 * (incumbent.cutoff - before[0])
            idle = 0 if rose or incumbent.last < before[1] or master.binary else idle + 1
            yield _A_ROUND


class _Master:
    """The form with one more variable, which lies above the tangents of the score or of its square."""

    def __init__(
        self,
        feasible: FeasibleSet,
        risk: Risk,
        incumbent: Incumbent,
        form: LinearForm,
        quadratic: Quadratic | None,
    ) -> None:
        self.feasible, self.risk, self.incumbent = feasible, risk, incumbent
        self.form = replace(
            form,
            lb=np.append(form.lb, 0.0),
            ub=np.append(form.ub, math.inf),
            kinds=np.append(form.kinds, CONTINUOUS),
            seen=np.append(np.abs(risk.mean_plan), [0.0] * (form.size - feasible.n) + [_UNIT]),
        )
        self.costs = np.append(np.zeros(form.size), 1.0)
        self.callback = SolutionCallback(feasible, risk, incumbent)
        binaries = feasible.binary_mask(risk.random)
        self.binary = bool(binaries.all())
        self.quadratic = quadratic and quadratic.tightened(np.ones(len(binaries), bool), binaries)
        self.power = 1.0 if quadratic is None else 2.0
        self.seen: set[bytes] = set()
        self.points: list[Floats] = [risk.mean_plan]
        self.barred: list[tuple[Floats, Indices]] = []
        self._build()

    def _build(self) -> None:
        self.unit = self.incumbent.unit**self.power / _UNIT
        self.solver = CheckedSolver(self.form)
        for point in self.points:
            self._add_tangent(point)
        for barred in self.barred:
            self._bar(*barred)

    def _add_tangent(self, point: Floats, *others: Highs) -> float:
        """Returns the tangent's height at the point, in the units of the last variable."""
        mean_plan, n = self.risk.mean_plan, self.feasible.n
        if self.quadratic is not None:
            intercept, gradient = self.quadratic.tangent(point[:n])
        else:
            _, intercept, gradient, _ = self.risk.tangent(point[:n])
        intercept, gradient = intercept / self.unit, gradient / self.unit
        height = intercept + float(gradient @ (point[:n] - mean_plan))
        # Scores are never negative, so a tangent that is too steep for HiGHS is still valid when flattened.
        steepest = max(float(np.abs(gradient * self.form.scaling.units[:n]).max()), abs(intercept))
        if steepest < math.inf:
            factor = min(1e9 / steepest, 1.0) if steepest else 1.0
            row = self.costs.copy()
            row[:n] = -factor * gradient
            solvers: list[CheckedSolver | Highs] = [self.solver, *others]
            for solver in solvers:
                solver.add_row(row, factor * (intercept - float(gradient @ mean_plan)), math.inf)
        return height

    def _bar(self, point: Floats, elements: Indices) -> None:
        """Cut off all that agree with the point on these elements."""
        row = np.zeros(self.form.size)
        row[elements] = 2.0 * point[elements] - 1.0
        self.solver.add_row(row, -math.inf, float(point[elements].sum()) - 1.0)

    def _raise_bound(self, value: float) -> None:
        # HiGHS may stop within its tolerances of the least value.
        self.incumbent.raise_bound((max(value - 1e-9 * _UNIT, 0.0) * self.unit) ** (1.0 / self.power))

    def relax(self) -> None:
        """Gather tangents around the best fractional plan, where they are cheap."""
        form, centre, relaxation = self.form, self.risk.mean_plan, Highs(self.form, relaxed=True)
        self._add_tangent(centre, relaxation)
        for _ in range(_RELAXED_ROUNDS):
            values = None
            with contextlib.suppress(NumericalError):  # the integer rounds can do without these tangents
                values = relaxation.minimise(self.costs, form.lb, form.ub)
            if values is None:
                break
            # For a search cut short. The margin is for the tolerances, and a plan in hand may refute it.
            if (
                not form.scaling.is_rough
                and 0.9999 * values[-1] * self.unit < self.incumbent.cutoff**self.power
            ):
                self._raise_bound(0.9999 * values[-1])
            point = values[: len(centre)]
            centre = 0.5 * (centre + point)  # steadier than the corners that the relaxation jumps between
            self.points += [point, centre]
            self._add_tangent(centre, relaxation)
            if self._add_tangent(point, relaxation) - values[-1] < 1e-3 * _UNIT:
                break

    def improve(self) -> bool:
        """One round. False if no further round can help."""
        incumbent = self.incumbent
        if incumbent.unit**self.power < 0.1 * _UNIT * self.unit:
            self._build()
        solver = self.solver
        solver.upper[-1] = incumbent.cutoff**self.power / self.unit + 2e-9 * _UNIT
        try:
            found = solver.minimise(self.costs)
        except (OutOfTime, KeyboardInterrupt):
            with current().overtime():
                for point in solver.passed:
                    self.callback.offer(point[:-1])
            self._raise_bound(min(solver.bound, 0.9999 * solver.upper[-1]))
            raise
        if found is None:
            incumbent.raise_bound(incumbent.cutoff)
            return False
        value, best, others = found[-1], found[:-1], [point[:-1] for point in solver.passed]
        repeated = best.tobytes() in self.seen
        for point in (*others, best):
            if point.tobytes() not in self.seen:
                self.seen.add(point.tobytes())
                self.points.append(point)
                self._add_tangent(point)
                self.callback.offer(point)
        self._raise_bound(value)
        return self._bar_class(best) if repeated and not incumbent.proved else True

    def _bar_class(self, point: Floats) -> bool:
        """For a point that its tangent does not exclude: judge the best of its class, and bar the class."""
        feasible, risk, elements = self.feasible, self.risk, self.risk.random
        if not self.binary:
            return False
        forced = feasible.nothing_forced()
        forced[elements] = point[elements]
        if (cheapest := feasible.minimise(risk.means, forced)) is not None:
            self.incumbent.offer(cheapest, score := risk.score(cheapest))
            if score < self.incumbent.cutoff:  # the next in its class may be kept too
                elements = np.flatnonzero(feasible.binary_mask(np.arange(feasible.n)))
        self.barred.append((point, elements))
        self._bar(point, elements)
        return True
