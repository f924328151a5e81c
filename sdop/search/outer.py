"""Outer approximation: HiGHS minimises the greatest of the tangents known, and each answer adds one."""

from __future__ import annotations

import itertools
import math

import numpy as np

from sdop._checks import Floats
from sdop.control import current
from sdop.problems.highs import Solver
from sdop.problems.linear import LinearForm
from sdop.search.incumbent import Incumbent
from sdop.search.quadratic import Quadratic

#: The incumbent's value inside HiGHS, which puts its absolute tolerances far below any `gap` of use.
_UNIT = 1e3
_RELAXED_ROUNDS = 60
#: What a round counts for in a budget of nodes.
_NODES_A_ROUND = 40
#: Tangents over continuous variables never close the gap entirely.
_MOST_IDLE_ROUNDS = 200


def outer_approximation(
    incumbent: Incumbent, form: LinearForm, quadratic: Quadratic | None, nodes: int | None
) -> None:
    master = _Master(incumbent, form, quadratic)
    master.relax()
    idle = 0
    for number in itertools.count() if nodes is None else range(max(nodes // _NODES_A_ROUND, 1)):
        before = (incumbent.bound, incumbent.score)
        if incumbent.proved or idle > _MOST_IDLE_ROUNDS or not master.improve():
            return
        if quadratic is not None and not quadratic.resolves(incumbent.score):
            return
        moved = (
            incumbent.bound > before[0] + 1e-3 * (incumbent.cutoff - before[0]) or incumbent.score < before[1]
        )
        idle = 0 if moved or incumbent.frame.binary else idle + 1
        current().report("rounds", number + 1, None)


class _Master:
    """The form with one more variable, which lies above the tangents of the score or of its square."""

    def __init__(self, incumbent: Incumbent, form: LinearForm, quadratic: Quadratic | None) -> None:
        self.incumbent, self.frame, self.form = incumbent, incumbent.frame, form
        frame = self.frame
        every = np.ones(frame.r, bool)
        self.quadratic = None if quadratic is None else quadratic.tightened(every, frame.switches)
        self.power = 1.0 if quadratic is None else 2.0
        self.seen: set[bytes] = set()
        self.points: list[Floats] = [frame.mean_plan]
        self.barred: list[Floats] = []
        self._build()

    def _build(self) -> None:
        self.unit = self.incumbent.score**self.power / _UNIT
        self.solver = Solver(self.form)
        self.solver.highs.addCol(1.0, 0.0, math.inf, 0, np.empty(0, np.int32), np.empty(0))
        self.solver.highs.setOptionValue("mip_improving_solution_save", True)
        for point in self.points:
            self._add_tangent(point)
        for plan in self.barred:
            self._bar(plan)

    def _add_tangent(self, point: Floats) -> float:
        """Returns the tangent's height at the point, in the units of the last variable."""
        frame, n = self.frame, self.frame.problem.n
        if self.quadratic is not None:
            intercept, gradient = self.quadratic.tangent(point[:n])
        else:
            anchor = frame.tempered_anchor
            tangent = self.incumbent.support.tangent(frame.move(point[:n], anchor), self.incumbent.regret)
            intercept, gradient = tangent.intercept, tangent.gradient(frame, anchor)
        intercept, gradient = intercept / self.unit, gradient / self.unit
        height = intercept + float(gradient @ (point[:n] - frame.mean_plan))
        # Scores are never negative, so a tangent that is too steep for HiGHS is still valid when flattened.
        steepest = max(float(np.abs(gradient).max()), abs(intercept))
        if steepest < math.inf:
            factor = min(1e9 / steepest, 1.0) if steepest else 1.0
            row = np.zeros(self.form.size + 1)
            row[:n], row[-1] = -factor * gradient, 1.0
            self.solver.add_row(row, factor * (intercept - float(gradient @ frame.mean_plan)), math.inf)
        return height

    def _bar(self, plan: Floats) -> None:
        """Cut off a plan's class."""
        row = np.zeros(self.form.size + 1)
        row[self.frame.random] = 2.0 * plan[self.frame.random] - 1.0
        self.solver.add_row(row, -math.inf, float(plan[self.frame.random].sum()) - 1.0)

    def _raise_bound(self, value: float) -> None:
        # HiGHS may stop within its tolerances of the least value.
        self.incumbent.raise_bound((max(value - 1e-9 * _UNIT, 0.0) * self.unit) ** (1.0 / self.power))

    def relax(self) -> None:
        """Gather tangents around the best fractional plan, where they are cheap."""
        solver, centre = self.solver, self.frame.mean_plan
        solver.set_whole(False)
        for _ in range(_RELAXED_ROUNDS):
            if not solver.run():
                break
            values = np.array(solver.highs.getSolution().col_value)
            self._raise_bound(0.9999 * values[-1])  # for a search cut short; the margin is for LP tolerances
            point = values[: len(centre)]
            centre = 0.5 * (centre + point)  # steadier than the corners that the relaxation jumps between
            self.points += [point, centre]
            self._add_tangent(centre)
            if self._add_tangent(point) - values[-1] < 1e-3 * _UNIT:
                break
        solver.set_whole(True)

    def improve(self) -> bool:
        """One round. False if no further round can help."""
        incumbent, frame = self.incumbent, self.frame
        if incumbent.score**self.power < 0.1 * _UNIT * self.unit:
            self._build()
        solver = self.solver
        solver.highs.changeColBounds(
            self.form.size, 0.0, incumbent.cutoff**self.power / self.unit + 2e-9 * _UNIT
        )
        if not solver.run():
            incumbent.raise_bound(incumbent.cutoff)
            return False
        value, best = solver.highs.getObjectiveValue(), solver.solution()
        others = [solver.rounded(saved.col_value) for saved in solver.highs.getSavedMipSolutions()[-4:-1]]
        repeated = best.tobytes() in self.seen
        for point in (*others, best):
            if point.tobytes() not in self.seen:
                self.seen.add(point.tobytes())
                self.points.append(point)
                self._add_tangent(point)
                incumbent.offer(point)
        self._raise_bound(value)
        if repeated and not incumbent.proved:
            # Rounding keeps its tangent from excluding this point, so settle its whole class instead.
            if not frame.binary:
                return False
            if (candidate := frame.cheapest(best[frame.random] != frame.held)) is not None:
                incumbent.accept(candidate, incumbent.support.score(frame.move(candidate), incumbent.regret))
            self.barred.append(best)
            self._bar(best)
        return True
