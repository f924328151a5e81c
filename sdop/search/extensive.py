"""The extensive form in HiGHS: the model with a row for each scenario's gap.

It is exact for the worst case and for CVaR. Under squared regret each gap's square lies above tangents of its
own, which are far tighter than tangents of the sum, and each answer adds to them.
"""

from __future__ import annotations

import contextlib
import math
from dataclasses import replace

import numpy as np

from sdop._checks import Floats
from sdop.control import current
from sdop.errors import NumericalError, UnboundedError
from sdop.problems.feasible import FeasibleSet
from sdop.problems.mip.linear_form import CONTINUOUS, LinearForm
from sdop.problems.mip.verdicts import CheckedSolver
from sdop.risk.base import Risk
from sdop.search.bounding import Engine, Work
from sdop.search.incumbent import Incumbent, SolutionCallback

#: The incumbent's score inside HiGHS, which puts its absolute tolerances far below any `gap` of use.
_UNIT = 1e3
#: Beyond this size of a row's terms, those tolerances are finer than the rounding of its sum.
_MOST_TERMS = 1e7
#: A square's first tangents touch at these multiples of the incumbent's gap in that row, and of its score.
_TOUCHES, _COMMON_TOUCHES = (0.6, 0.8, 1.0, 1.2, 1.5), (0.4, 0.9)
#: Those are too coarse for a first round to be worth solving more finely than this.
_FIRST_GAP = 5e-3
_MOST_ROUNDS = 30
_SECONDS_AN_ITERATION, _SECONDS_A_NODE = 1e-4, 2e-4


def extensive_form(feasible: FeasibleSet, risk: Risk, incumbent: Incumbent, form: LinearForm) -> Engine:
    """For the best plan alone, under squared regret or the mean of a tail."""
    with contextlib.suppress(NumericalError, UnboundedError):
        model = _Extensive(feasible, risk, incumbent, form)
        for turn in range(_MOST_ROUNDS):
            before, tangents, rough = model.solver.iterations, model.tangents, model.tail is None and not turn
            model.solve(_FIRST_GAP if rough else 0.0)
            seconds = _SECONDS_AN_ITERATION * (model.solver.iterations - before)
            yield Work(math.ceil(seconds / _SECONDS_A_NODE), seconds)
            if incumbent.proved or (model.tangents == tangents and not rough):
                return


class _Extensive:
    """After the form's variables comes one for each row, which is at least its gap, and then these:

    - Under a tail, its edge, which is taken off each gap.
    - Under squared regret, each row's square; and what all gaps share, to keep sure costs out of the rows.
    """

    def __init__(self, feasible: FeasibleSet, risk: Risk, incumbent: Incumbent, form: LinearForm) -> None:
        self.incumbent, self.callback = incumbent, SolutionCallback(feasible, risk, incumbent)
        self.n, self.size, self.unit = feasible.n, form.size, incumbent.unit / _UNIT
        rows = risk.gap_rows()
        self.tail, self.mean_plan, count = rows.tail, risk.mean_plan, len(rows.weights)
        self.base, self.shares = rows.base / self.unit, rows.weights / rows.weights.sum()
        own = np.zeros((count, self.n))
        own[:, risk.random] = rows.columns.T / self.unit
        ratios, self.common = rows.scale / rows.scale.max(), rows.scale.max() * rows.anchor / self.unit
        self.slopes = own + np.outer(ratios, self.common)
        if not np.abs([self.common, *self.slopes]).max(axis=0) @ form.scaling.sizes[: self.n] < _MOST_TERMS:
            raise NumericalError("the gaps are lost in the rounding of the costs")
        #: The gaps at which tangents touch, 0 standing for none; and how many tangents there are.
        self._touched: list[Floats] = []
        self.tangents = 0
        if self.tail is not None:
            within = self.shares < self.tail  # a row that fills the tail by itself is never above the edge
            prices = np.divide(self.shares, self.tail, out=np.zeros(count), where=within)
            self._extend(form, np.append(prices, 1.0), 0.0, np.append(np.where(within, np.inf, 0.0), np.inf))
            self._add_gaps(self.slopes, np.ones(count))
            self.solver.explores = True
            return
        prices = np.concatenate([np.zeros(count), self.shares, [0.0]])
        self._extend(form, prices, -np.inf, np.full(len(prices), np.inf))
        row, level = np.zeros(len(self.costs)), float(self.common @ self.mean_plan)
        row[: self.n], row[-1] = self.common, -1.0
        self.solver.add_row(row, level, level)
        self._add_gaps(own, -ratios)
        for multiple in _TOUCHES:
            self._add_tangents(multiple * self._gaps(incumbent.plan))
        for multiple in _COMMON_TOUCHES:
            self._add_tangents(np.full(count, multiple * _UNIT))

    def _extend(self, form: LinearForm, prices: Floats, last_bottom: float, tops: Floats) -> None:
        self.costs, count = np.append(np.zeros(form.size), prices), len(prices)
        sizes = [np.abs(self.mean_plan), np.zeros(form.size - self.n), np.full(count, _UNIT)]
        self.solver = CheckedSolver(
            replace(
                form,
                lb=np.concatenate([form.lb, np.zeros(count - 1), [last_bottom]]),
                ub=np.append(form.ub, tops),
                kinds=np.append(form.kinds, np.full(count, CONTINUOUS, np.int32)),
                seen=np.concatenate(sizes),
            )
        )

    def _add_gaps(self, slopes: Floats, last: Floats) -> None:
        """`last` has the last variable's coefficient in each row."""
        for k, slope in enumerate(slopes):
            row = np.zeros(len(self.costs))
            row[: self.n], row[self.size + k], row[-1] = -slope, 1.0, last[k]
            self.solver.add_row(row, self.base[k] - float(slope @ self.mean_plan), math.inf)

    def _gaps(self, point: Floats) -> Floats:
        return np.maximum(self.base + self.slopes @ (point[: self.n] - self.mean_plan), 0.0)

    def _add_tangents(self, gaps: Floats) -> None:
        if self.tail is not None:
            return
        nearest = np.abs(np.array([0.0 * gaps, *self._touched]) - gaps).min(axis=0)
        self._touched.append(np.where(new := nearest > 1e-5 * _UNIT, gaps, 0.0))
        for k in np.flatnonzero(new):
            self.tangents += 1
            row = np.zeros(len(self.costs))
            row[self.size + k], row[self.size + len(gaps) + k] = -2.0 * gaps[k] / _UNIT, 1.0
            self.solver.add_row(row, -(gaps[k] ** 2) / _UNIT, math.inf)

    def _start(self) -> list[Floats]:
        """The incumbent as a solution, unless the form has variables that a plan does not tell."""
        if self.size > self.n:
            return []
        gaps = self._gaps(plan := self.incumbent.plan)
        if self.tail is None:
            common = float(self.common @ (plan - self.mean_plan))
            return [np.concatenate([plan, gaps, gaps**2 / _UNIT, [common]])]
        order = np.argsort(-gaps)
        edge = gaps[order[np.searchsorted(np.cumsum(self.shares[order])[:-1], self.tail)]]
        return [np.concatenate([plan, np.maximum(gaps - edge, 0.0), [edge]])]

    def solve(self, least_gap: float) -> None:
        incumbent, solver, power = self.incumbent, self.solver, 2.0 if self.tail is None else 1.0
        solver.gap = max(0.5 * (1.0 - (incumbent.cutoff / incumbent.last) ** power), least_gap)
        found, value = None, -math.inf
        try:
            if (found := solver.minimise(self.costs, known=self._start())) is not None:
                value = (1.0 - solver.gap) * float(self.costs @ found)
        finally:
            points = [point[: self.size] for point in (*solver.passed, found) if point is not None]
            with current().overtime():
                for point in points:
                    self.callback.offer(point)
            # HiGHS may stop within its tolerances of the least value.
            value = max(max(value, solver.bound) / _UNIT - 1e-9, 0.0)
            if (bound := _UNIT * self.unit * value ** (1.0 / power)) <= incumbent.last:
                incumbent.raise_bound(bound)
        for point in points[-2:]:
            self._add_tangents(self._gaps(point))
        incumbent.visit(1, "rounds")
