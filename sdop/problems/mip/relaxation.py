"""Bounds on what a plan can lose to any other, from the variables' bounds and from the linear relaxation.

HiGHS only proposes the duals. Any duals give a bound, which is recomputed from the stated rows.
"""

from __future__ import annotations

import contextlib
import math

import numpy as np

from sdop import rounding
from sdop._checks import Floats
from sdop.errors import NumericalError, UnboundedError
from sdop.problems.feasible import FeasibleSet
from sdop.problems.mip.highs import Highs
from sdop.problems.mip.linear_form import LinearForm
from sdop.problems.mip.program import prepared_form


class _WithDuals(Highs):
    def duals(self, costs: Floats) -> Floats | None:
        """Of the rows as they are stated; None if the relaxation was not solved."""
        form, scaled = self.form, costs * self.form.scaling.units * (self.form.lb < self.form.ub)
        if not scaled.any() or self.minimise(costs, form.lb, form.ub) is None:
            return None
        j = int(np.abs(scaled).argmax())
        duals = np.array(self._highs.getSolution().row_dual)
        duals[np.abs(duals) < rounding.MIXED_SUM * np.abs(duals).max(initial=0.0)] = 0.0
        return duals * (scaled[j] / self._highs.getCol(j)[1]) / form.scaling.row_units(form)


class Relaxation:
    """Each answer is at least costs @ (plan - other) for every other plan of the problem. It may be inf."""

    def __init__(self, problem: FeasibleSet) -> None:
        self.problem = problem
        self._highs: _WithDuals | None = None
        self._lower, self._upper = np.zeros(problem.n), np.ones(problem.n)
        if not problem.all_binary:
            form = prepared_form(problem)
            assert form is not None
            self._lower, self._upper = (ends[: problem.n] for ends in form.box)

    def by_bounds(self, costs: Floats, plan: Floats, doubt: Floats | float = 0.0) -> Floats:
        """For each row of costs, as if each element could be chosen alone. Costs may be off by `doubt`."""
        return _most_saved(costs, doubt, plan - self._lower, self._upper - plan)

    def by_duals(self, costs: Floats, plan: Floats) -> float:
        """For one row of costs. The solve starts from the basis of the last."""
        highs, self._highs = self._highs, None  # one that was stopped cannot be used again
        with contextlib.suppress(NumericalError, UnboundedError):
            if highs is None:
                if (form := prepared_form(self.problem)) is None or form.scaling.big_ms.any():
                    return math.inf
                highs = _WithDuals(form, relaxed=True)
            form = highs.form
            costs = np.pad(costs, (0, form.size - len(costs)))
            duals, self._highs = highs.duals(costs), highs
            if duals is not None:
                return self._weak_duality(form, costs, np.pad(plan, (0, form.size - len(plan))), duals)
        return math.inf

    def _weak_duality(self, form: LinearForm, costs: Floats, point: Floats, duals: Floats) -> float:
        """Both terms are measured from the point, which need not be feasible."""
        limits = np.where(duals > 0.0, form.lower, form.upper)
        duals, limits = (np.where(np.isfinite(limits), each, 0.0) for each in (duals, limits))
        terms, entries = form.values * duals[form.rows], form.values * point[form.columns]
        reduced = costs - np.bincount(form.columns, terms, form.size).astype(np.float64)
        mass = np.bincount(form.columns, np.abs(terms), form.size).astype(np.float64)
        doubt = rounding.MIXED_SUM * (np.abs(costs) + mass)
        size = np.abs(duals) @ (form.row_sums(np.abs(entries)) + np.abs(limits))
        lower, upper = form.box
        by_rows = duals @ (form.row_sums(entries) - limits) + rounding.MIXED_SUM * size
        bound = float(by_rows + _most_saved(reduced, doubt, point - lower, upper - point))
        return math.inf if math.isnan(bound) else max(bound, 0.0)


def _most_saved(costs: Floats, doubt: Floats | float, down: Floats, up: Floats) -> Floats:
    """By moving each element at most so far. Without a limit, a cost within its doubt of 0 counts as 0."""
    total = reach = np.zeros(())
    for rate, room in ((costs, down), (-costs, up)):
        endless = np.isinf(room)
        room = np.where(endless, 0.0, np.maximum(room, 0.0))
        total, reach = total + np.maximum(rate, 0.0) @ room, np.maximum(reach, room)
        if endless.any():
            total = np.where(((rate > doubt) & endless).any(axis=-1), np.inf, total)
    return (total + (doubt * reach).sum(axis=-1)) * (1.0 + rounding.LONG_SUM)
