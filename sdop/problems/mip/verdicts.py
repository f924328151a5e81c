"""Solves by HiGHS, none of whose verdicts is believed unchecked.

A solution must meet the stated rows, and no plan in hand may be cheaper. "Unbounded" needs a ray that meets
those rows, and "infeasible" a second opinion. So does "optimal" wherever the model strains a tolerance.
The bound of a solve that was stopped can get no second opinion, so it counts only where none is needed.
"""

from __future__ import annotations

import contextlib
import itertools
import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sdop import rounding
from sdop._checks import Floats, Forced
from sdop.control import OutOfTime
from sdop.errors import InfeasibleError, NumericalError, UnboundedError
from sdop.problems.mip.highs import Highs, Start
from sdop.problems.mip.linear_form import LinearForm
from sdop.problems.mip.scaling import FAR

_MOST_OPINIONS, _MOST_IN_HAND = 8, 16
#: A general integer with a big M is branched on value by value, up to so many.
_MOST_STEPS = 200
#: How often the relaxation may be fractional at first, and for each time that it was integer.
_CREDIT = 4
#: The share of a stopped solve's bound that is given up for the tolerances.
_BOUND_MARGIN = 1e-5


class _FarBoundBroken(NumericalError):
    pass


def is_plain_linear(form: LinearForm) -> bool:
    """Whether it has no integer variable, no ray, and no far number that would call for a second opinion."""
    return not (form.integer.any() or form.scaling.far.any() or form.scaling.is_rough)


class CheckedSolver:
    """One linear form under many cost vectors. Not to be used again after a solve was stopped.

    With a `gap`, a solution may cost more than the least by that share of its own cost. HiGHS starts from the
    cheapest plan in hand, which it takes for a good one unless the solver `explores`.
    """

    def __init__(self, form: LinearForm) -> None:
        self.form, self.gap, self.explores = form, 0.0, False
        #: The variables' bounds, which a caller may narrow.
        self.lower, self.upper = form.lb.copy(), form.ub.copy()
        #: Of the simplex method and of the trees, in all solves.
        self.iterations = self.nodes = 0
        #: If the latest solve was stopped: no solution costs less.
        self.bound = -math.inf
        #: Solutions that HiGHS passed on its way in the latest solve. They are not checked.
        self.passed: list[Floats] = []
        self._added: list[tuple[Floats, float, float]] = []
        self._in_hand: deque[Floats] = deque(maxlen=_MOST_IN_HAND)
        self._first: Highs | None = None
        # From the second solve on the relaxation goes first, for as long as it is often integer.
        self._relaxation: Highs | None = None
        self._credit, self._solves = -1, 0
        self._cone: CheckedSolver | None = None

    def add_row(self, values: Floats, lower: float, upper: float) -> None:
        self._added.append((values, lower, upper))
        for highs in filter(None, (self._first, self._relaxation)):
            highs.add_row(values, lower, upper)

    def minimise(
        self, costs: Floats, forced: Forced | None = None, known: Sequence[Floats] = ()
    ) -> Floats | None:
        """A cheapest solution, with all of the form's variables; None if there is none.

        `costs`, `forced` and the `known` plans may leave out the last variables, which then cost nothing.
        """
        lower, upper, self.bound = self.lower.copy(), self.upper.copy(), -math.inf
        if forced is not None:
            taken, left = np.flatnonzero(forced == 1), np.flatnonzero(forced == 0)
            lower[taken], upper[left] = np.maximum(lower[taken], 1.0), np.minimum(upper[left], 0.0)
        if (lower > upper).any():
            return None
        costs = np.append(costs, np.zeros(self.form.size - len(costs)))
        if self.has_ray(costs):
            if self._agreed(0.0 * costs, lower, upper, ()) is None:
                return None
            raise UnboundedError
        if self.form.scaling.big_ms.any():
            point = self._by_switches(costs, lower, upper, known)
        else:
            point = self._agreed(costs, lower, upper, known)
        if point is not None:
            self._in_hand.append(point)
        return point

    def minimise_rows(self, costs: Floats) -> Floats:
        """For a form that `is_plain_linear`, and has solutions. A row that fails a check is solved alone."""
        form = self.form
        points = form.tidied(self._highs(0, False, None).minimise_rows(costs, self.lower, self.upper))
        sound = np.array([not (np.isnan(point[0]) or form.broken_rows(point).size) for point in points])
        rivals = points[sound]
        for k, row in enumerate(costs):
            known = [rivals[(rivals @ row).argmin()]] if len(rivals) else []
            if not sound[k] or self._beats(row, known[0], points[k]):
                if (point := self.minimise(row, known=known)) is None:
                    raise InfeasibleError("the problem is infeasible: no plan has a finite cost")
                points[k] = point
        return points

    def _by_switches(
        self, costs: Floats, lower: Floats, upper: Floats, known: Sequence[Floats]
    ) -> Floats | None:
        """Branches on the variables with a big M. HiGHS gets those wrong, and may even crash on them.

        A row is left out until its switches are fixed. They then move to its limit, which is at worst far.
        """
        form, best, boxes = self.form, None, [(lower, upper)]
        big = form.scaling.big_ms
        while boxes:
            lower, upper = boxes.pop()
            waiting = big & (lower < upper)[form.columns]
            absent = form.row_sums(waiting) > 0
            shift = form.row_sums(form.values * np.where(big & ~waiting, lower[form.columns], 0.0))
            limits = np.where(absent, [[-np.inf], [np.inf]], [form.lower - shift, form.upper - shift])
            values = np.where(big | absent[form.rows], 0.0, form.values)
            part = replace(form, values=values, lower=limits[0], upper=limits[1], lb=lower, ub=upper)
            solver = CheckedSolver(replace(part, seen=form.scaling.sizes))
            solver._added = self._added
            try:
                point = solver.minimise(costs)
            except UnboundedError:
                if not waiting.any():
                    raise
                point = None
            else:
                if point is None or (best is not None and costs @ (point - best) >= 0.0):
                    continue
                if any(self._beats(costs, plan, point) for plan in known):
                    continue
                waiting &= np.isin(form.rows, form.broken_rows(point))
                if not waiting.any():
                    best = point
                    continue
            j = form.columns[waiting.argmax()]
            if max(lower[j] - max(form.lb[j], 0.0), min(form.ub[j], 0.0) - upper[j]) > _MOST_STEPS:
                raise NumericalError("double precision cannot decide this model: use a smaller big M")
            boxes += _around(
                lower, upper, j, float(np.clip(0.0 if point is None else point[j], lower[j], upper[j]))
            )
        if best is None and known:
            raise NumericalError("double precision cannot decide this model: use a smaller big M")
        return best

    def _agreed(self, costs: Floats, lower: Floats, upper: Floats, known: Sequence[Floats]) -> Floats | None:
        """Asks for opinions until enough of them agree with the best that is known."""
        scaling = self.form.scaling
        cheapest = (
            point for point in sorted(self._in_hand, key=costs.dot) if self._holds(point, lower, upper)
        )
        plans = [*known, *itertools.islice(cheapest, 1)]
        found: list[Floats] = []
        # A cost that is lost beside the others may yet pay on the way to a far bound.
        terms = np.abs(costs) * scaling.sizes
        far = faint = bool((scaling.far & (terms > 0.0) & (terms < rounding.SAME_VALUE * terms.max())).any())
        refusals, failure = 0, "it gave different answers"
        for attempt in range(_MOST_OPINIONS):
            # Without costs nothing draws a solution far out, so that is the better test of "infeasible".
            probes = refusals > 0 and not plans
            try:
                highs = self._highs(attempt, far, None if probes else min(found, key=costs.dot, default=None))
                point = None if attempt else self._by_relaxation(highs, costs, lower, upper)
                if point is None and (attempt or faint or scaling.is_rough):  # owes nothing to the others
                    point = self._in_boxes(highs, 0.0 * costs if probes else costs, lower, upper)
                elif point is None:
                    point = self._from_start(highs, costs, lower, upper, plans)
            except (UnboundedError, _FarBoundBroken):
                far = True
                continue
            except NumericalError as error:
                failure = str(error)
                continue
            if point is None:
                if (refusals := refusals + 1) == 2 and not plans:
                    return None
                continue
            plans.append(point)
            found += [] if probes and costs.any() else [point]
            standing = [each for each in found if not any(self._beats(costs, plan, each) for plan in plans)]
            plain = not (attempt or faint or scaling.is_rough or (np.abs(point) > FAR * scaling.sizes).any())
            if len(standing) >= (1 if plain or not costs.any() else 2):
                return min(standing, key=costs.dot)
        raise NumericalError(
            "double precision cannot decide this model: no two solves by HiGHS agree on an answer that "
            f"passes the checks ({failure}); give its variables tighter bounds, or smaller big Ms"
        )

    def _from_start(
        self,
        highs: Highs,
        costs: Floats,
        lower: Floats,
        upper: Floats,
        plans: Sequence[Floats],
    ) -> Floats | None:
        """The first opinion on a plain model. If it is stopped, its bound stands unless a plan refutes it."""
        solves = self._solves
        point = min((plan for plan in plans if len(plan) == len(costs)), key=costs.dot, default=None)
        try:
            return self._in_boxes(highs, costs, lower, upper, Start(point, self.gap, self.explores))
        except (OutOfTime, KeyboardInterrupt):
            self.passed = [self.form.tidied(each) for each in list(highs.found)]
            bound = highs.dual_bound - _BOUND_MARGIN * abs(highs.dual_bound)
            # Once the first solve has ended, any further one is of a part of the box.
            whole = solves == self._solves
            least = min((costs[: len(plan)] @ plan for plan in (*plans, *self.passed)), default=math.inf)
            if whole and bound < least:
                self.bound = bound
            raise

    def _highs(self, attempt: int, far: bool, best: Floats | None) -> Highs:
        """A later attempt is scaled for the best solution so far, or in turn for values at the far bounds."""
        form = self.form
        if not attempt:
            self._first = self._first or self._with_added(Highs(form))
            return self._first
        if far and (attempt % 4 == 1 or (best is None and attempt % 2)):
            form = replace(form, seen=np.nan_to_num(np.abs(form.implied_bounds), posinf=0.0).max(axis=0))
        elif best is not None:
            form = replace(form, seen=np.abs(best))
        # Most of HiGHS's false verdicts come from its presolve, but without that it can be far slower.
        presolve = attempt // (1 + far) % 2 != self.form.scaling.is_rough
        return self._with_added(Highs(form, attempt=attempt, presolve=presolve, far=far))

    def _with_added(self, highs: Highs) -> Highs:
        for row in self._added:
            highs.add_row(*row)
        return highs

    def _holds(self, point: Floats, lower: Floats, upper: Floats) -> bool:
        """Whether an earlier solution is still one."""
        within = bool(((lower <= point) & (point <= upper)).all())
        return within and all(low <= values @ point <= high for values, low, high in reversed(self._added))

    def _solved(
        self, highs: Highs, costs: Floats, lower: Floats, upper: Floats, start: Start | None = None
    ) -> Floats | None:
        found = highs.minimise(costs, lower, upper, start)
        self.iterations += highs.iterations
        self.nodes += highs.nodes
        self._solves += 1
        return found

    def _by_relaxation(self, highs: Highs, costs: Floats, lower: Floats, upper: Floats) -> Floats | None:
        """The relaxation starts from its last basis, where an integer solve would start afresh."""
        form = self.form
        if self._credit <= 0 or self._added or not form.integer.any():
            self._credit = _CREDIT if self._credit < 0 else 0
            return None
        self._credit -= 1
        with contextlib.suppress(UnboundedError, NumericalError):
            found = self._solved(self._relaxed(highs), costs, lower, upper)
            if found is not None and np.abs(found - np.round(found))[form.integer].max() <= 1e-11:
                self._credit += _CREDIT
                exact = form.integer.all() or (found == np.round(found))[form.integer].all()
                point = form.tidied(found) if exact else self._polished(highs, costs, found, lower, upper)
                if point is not None and not (
                    form.broken_rows(point).size or self._beats(costs, found, point)
                ):
                    return point
        return None

    def _in_boxes(
        self, highs: Highs, costs: Floats, lower: Floats, upper: Floats, start: Start | None = None
    ) -> Floats | None:
        """One opinion. Where a solution owes something to the tolerances, this branches and asks again."""
        form, best, boxes = self.form, None, [(lower, upper)]
        while boxes:
            lower, upper = boxes.pop()
            found, start = self._solved(highs, costs, lower, upper, start), None
            if found is None:
                continue
            self.passed = [form.tidied(each) for each in list(highs.found)[:-1]]
            if best is not None and costs @ (found - best) >= 0.0:
                continue
            if not highs.far and highs.form.passes_far_limits(found):
                raise _FarBoundBroken
            point: Floats | None = (tidied := form.tidied(found))
            broken = form.broken_rows(tidied)
            # Beside a big M, amounts show even an integer's last digits.
            if not form.integer.all() and (broken.size or form.integer.any()):
                point = self._polished(highs, costs, found, lower, upper)
            elif broken.size:
                point = None
            if self._beats(costs, found, point):
                boxes += _branches(form, found, broken, lower, upper)
            if point is not None and (best is None or costs @ (point - best) < 0.0):
                best = point
        return best

    def _relaxed(self, highs: Highs) -> Highs:
        """The linear relaxation that goes with an attempt."""
        if not highs.attempt and self._relaxation is not None:
            return self._relaxation
        options: dict[str, Any] = {"attempt": highs.attempt, "presolve": highs.presolve, "far": highs.far}
        relaxation = self._with_added(Highs(highs.form, relaxed=True, **options))
        self._relaxation = self._relaxation if highs.attempt else relaxation
        return relaxation

    def _polished(
        self, highs: Highs, costs: Floats, found: Floats, lower: Floats, upper: Floats
    ) -> Floats | None:
        """The best amounts to go with the rounded integers of a solution, if there are any."""
        form = self.form
        lower, upper = (np.where(form.integer, np.round(found), bound) for bound in (lower, upper))
        if (polished := self._solved(self._relaxed(highs), costs, lower, upper)) is None:
            point = form.tidied(found)  # numbers that were cut short may leave no exact solution
            return None if form.broken_rows(point, loosely=bool(form.integer.any())).size else point
        if form.broken_rows(point := form.tidied(polished), loosely=True).size:
            raise NumericalError("its solution breaks a row")
        return point

    def _beats(self, costs: Floats, plan: Floats, verdict: Floats | None) -> bool:
        """Whether a plan is cheaper by more than a solver's tolerance. Any plan beats "infeasible"."""
        if verdict is None:
            return True
        if costs[: len(plan)] @ (verdict[: len(plan)] - plan) <= 0.0:
            return False
        n, amounts = len(plan), ~self.form.integer[: len(plan)]
        costs, verdict, sizes = costs[:n], verdict[:n], self.form.scaling.sizes[:n]
        terms = (np.abs(plan) + np.abs(verdict)) * (amounts | (plan != verdict)) + 1e-3 * sizes * amounts
        return bool(costs @ (verdict - plan) > rounding.SAME_VALUE * (np.abs(costs) @ terms))

    def has_ray(self, costs: Floats) -> bool:
        """Whether the cost falls without end in a direction that keeps every row. HiGHS can miss one."""
        form = self.form
        down, up = (np.isinf(bound) * form.scaling.sizes for bound in form.implied_bounds)
        if not ((costs * down > 0.0) | (costs * up < 0.0)).any():
            return False
        if self._cone is None:
            lower, upper = (np.where(np.isinf(limit), limit, 0.0) for limit in (form.lower, form.upper))
            form = replace(form, values=form.values * (down + up > 0.0)[form.columns])
            cone = replace(form, lower=lower, upper=upper, lb=-down, ub=up, kinds=0 * form.kinds, seen=None)
            self._cone = CheckedSolver(cone)
        cone, ray = self._cone.form, None
        with contextlib.suppress(NumericalError):
            ray = self._cone.minimise(costs)
        if ray is None:
            return False
        terms, entries = costs * ray, cone.values * ray[cone.columns]
        sums, mass = cone.row_sums(entries), cone.row_sums(np.abs(entries))
        miss = (np.maximum(cone.lower - sums, sums - cone.upper) / np.maximum(mass, 1e-300)).max(initial=0.0)
        doubt = 100.0 * max(miss, rounding.LONG_SUM)
        return bool(miss <= rounding.DERIVED_ROW and math.fsum(terms) < -doubt * np.abs(terms).sum())


def _branches(
    form: LinearForm, found: Floats, broken: np.ndarray, lower: Floats, upper: Floats
) -> list[tuple[Floats, Floats]]:
    """Boxes around an integer variable: if possible, one of a broken row."""
    point, free = np.round(found), form.integer & (lower < upper)
    in_broken = np.isin(form.rows, broken) & (form.values != 0.0)
    open_rows = form.rows[in_broken & (free | ~form.integer)[form.columns]]
    if not free.any() or not np.isin(broken, open_rows).all():
        return []
    weights = np.abs(form.values) * (np.abs(found - point) + 1e-16 * (1.0 + np.abs(point)))[form.columns]
    blame = np.bincount(form.columns, weights * in_broken, form.size)
    j = int(np.where(free, blame, -1.0).argmax())
    return _around(lower, upper, j, point[j])


def _around(lower: Floats, upper: Floats, j: int, value: float) -> list[tuple[Floats, Floats]]:
    """Boxes with an integer variable below, above and at a value."""
    own, ranges = (
        np.arange(len(lower)) == j,
        ((lower[j], value - 1.0), (value + 1.0, upper[j]), (value, value)),
    )
    return [(np.where(own, low, lower), np.where(own, high, upper)) for low, high in ranges if low <= high]
