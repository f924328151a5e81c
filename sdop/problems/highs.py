"""A linear form inside HiGHS: exact gaps, time limits and Ctrl-C."""

from __future__ import annotations

import math
import threading
import time
from collections import deque
from dataclasses import replace
from typing import Any

import numpy as np

from sdop._checks import Floats, Forced
from sdop.control import OutOfTime, checkpoint, current
from sdop.errors import hand_over
from sdop.problems.linear import INTEGER, LinearForm
from sdop.rounding import LONG_SUM, ROW_SLACK

SMALLEST_COEFFICIENT = 1e-12
_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    # The default gaps would leave hindsight values short of the best, and gaps negative.
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 0.0,
    "mip_feasibility_tolerance": ROW_SLACK,
    "primal_feasibility_tolerance": ROW_SLACK,
    "small_matrix_value": SMALLEST_COEFFICIENT,
    # This heuristic takes a fixed few milliseconds, which is most of the time of a small solve.
    "mip_heuristic_run_feasibility_jump": False,
}
#: The typical cost inside HiGHS. The first puts its absolute tolerances far below the costs, but can make
#: it take rounding for a ray, so any answer but an optimum has to be confirmed with the others.
_COST_SIZES = (2.0**20, 2.0**10, 1.0)
#: How often the relaxation may be fractional at first, and for each time that it was whole.
_CREDIT = 4
#: Seconds to wait for HiGHS to stop: after Ctrl-C, and at a time limit.
_PATIENCE, _PATIENCE_AT_LIMIT = 0.2, 2.0


class UnboundedError(ValueError):
    def __init__(
        self, message: str = "the model is unbounded: its objective can improve without end"
    ) -> None:
        super().__init__(message)


class NumericalError(ArithmeticError):
    """HiGHS gave up."""


class Solver:
    """One HiGHS model, reused from solve to solve. Not to be used again after a solve has raised."""

    def __init__(self, form: LinearForm, relaxation_first: bool = True) -> None:
        import highspy

        self.form = form
        self._statuses = highspy.HighsModelStatus
        self.highs: Any = highspy.Highs()
        for option, value in _OPTIONS.items():
            self.highs.setOptionValue(option, value)
        order = np.argsort(form.rows, kind="stable")
        count, self._all = len(form.lower), np.arange(form.size, dtype=np.int32)
        starts = np.searchsorted(form.rows[order], np.arange(count)).astype(np.int32)
        columns = form.columns[order].astype(np.int32)
        outcomes = (
            self.highs.addVars(form.size, form.least, form.most),
            self.highs.addRows(
                count, form.lower, form.upper, len(order), starts, columns, form.values[order]
            ),
        )
        if highspy.HighsStatus.kError in outcomes:
            raise ValueError("HiGHS refuses this model: a coefficient or a bound is beyond its range of 1e15")
        self.set_whole(True)
        #: Of the simplex method, in all solves.
        self.iterations = 0
        # From the second solve on the relaxation goes first, for as long as it is often whole.
        self._relaxation: Solver | None = None
        self._credit = -1 if relaxation_first else 0
        self._stop = stop = threading.Event()
        for callback in (self.highs.cbMipInterrupt, self.highs.cbSimplexInterrupt, self.highs.cbIpmInterrupt):
            callback.subscribe(lambda event: event.interrupt(stop.is_set()))
        # Kept as they come, since HiGHS may not stop in time to be asked.
        self._found: deque[Floats] = deque(maxlen=1)
        keep = self._found.append
        self.highs.cbMipImprovingSolution.subscribe(lambda event: keep(np.array(event.data_out.mip_solution)))

    def set_whole(self, whole: bool) -> None:
        """Switch between the problem and its linear relaxation."""
        form = self.form
        self._whole = whole and bool(form.whole.any())
        self.highs.changeColsIntegrality(form.size, self._all, (form.whole & whole).astype(np.uint8))
        self.highs.changeColsBounds(form.size, self._all, form.least, form.most)

    def add_row(self, values: Floats, lower: float, upper: float) -> None:
        columns = np.flatnonzero(values).astype(np.int32)
        self.highs.addRow(lower, upper, len(columns), columns, values[columns])

    def minimise(self, costs: Floats, forced: Forced | None = None) -> Floats | None:
        """A cheapest solution, with all of the form's variables; None if there is none."""
        form, n = self.form, len(costs)
        least, most = form.least.copy(), form.most.copy()
        if forced is not None:
            least[:n] = np.where(forced == 1, np.maximum(least[:n], 1.0), least[:n])
            most[:n] = np.where(forced == 0, np.minimum(most[:n], 0.0), most[:n])
            if (least > most).any():
                return None
        point = self._by_relaxation(costs, least, most)
        point = self._in_boxes(costs, least, most) if point is None else point
        if point is not None and self._has_faint_ray(costs, least, most):
            raise UnboundedError
        return point

    def _has_faint_ray(self, costs: Floats, least: Floats, most: Floats) -> bool:
        """HiGHS can miss a ray along which large costs all but cancel. In a box it finds that direction."""
        form, n = self.form, len(costs)
        sizes = np.unique(np.abs(costs[np.isinf(most - least)[:n]]))
        if not (np.diff(sizes) < 1e-6 * sizes[1:]).any():
            return False
        ends = (np.where(np.isinf(end), end, 0.0) for end in (form.lower, form.upper, least, most))
        lower, upper, down, up = ends
        cone = replace(
            form, lower=lower, upper=upper, least=np.sign(down), most=np.sign(up), kinds=0 * form.kinds
        )
        if (ray := Solver(cone).minimise(costs)) is None:
            return False
        terms, rows = costs * ray[:n], form.values * ray[form.columns]
        sums, sizes = (np.bincount(form.rows, part, len(lower)) for part in (rows, np.abs(rows)))
        holds = ((lower - LONG_SUM * sizes <= sums) & (sums <= upper + LONG_SUM * sizes)).all()
        return bool(holds and math.fsum(terms) < -100.0 * LONG_SUM * np.abs(terms).sum())

    def _in_boxes(self, costs: Floats, least: Floats, most: Floats) -> Floats | None:
        form, n = self.form, len(costs)
        best, boxes = None, [(least, most)]
        while boxes:
            least, most = boxes.pop()
            self.highs.changeColsBounds(form.size, self._all, least, most)
            if not self._run_confirmed(costs):
                continue
            point = self.solution()
            if best is not None and costs @ (point - best)[:n] >= 0.0:
                continue
            if (parts := self._split(point, least, most)) is None:
                best = point
            else:
                boxes += parts
        return best

    def _by_relaxation(self, costs: Floats, least: Floats, most: Floats) -> Floats | None:
        """The relaxation starts from its last basis, where a whole solve would start afresh."""
        form, n = self.form, len(costs)
        if self._credit <= 0 or not self._whole or self.highs.getNumRow() > len(form.lower):
            self._credit = _CREDIT if self._credit < 0 else 0
            return None
        if (relaxation := self._relaxation) is None:
            relaxation = self._relaxation = Solver(form)
            relaxation.set_whole(False)
        relaxation.highs.changeColsBounds(form.size, self._all, least, most)
        relaxation.highs.changeColsCost(n, self._all[:n], _scaled(costs, _COST_SIZES[0]))
        self._credit -= 1
        if relaxation._run_once() != self._statuses.kOptimal:
            return None
        values = np.array(relaxation.highs.getSolution().col_value)
        if np.abs(values - np.round(values))[form.whole].max() > 1e-11:
            return None
        point = self.rounded(values)
        self._credit += _CREDIT
        return None if form.broken_rows(point).size else point

    def _run_confirmed(self, costs: Floats) -> bool:
        """`run` at these costs, where "infeasible", "unbounded" and "unknown" get a second opinion."""
        n, refusals = len(costs), 0
        failure: Exception | None = None
        for size in _COST_SIZES:
            self.highs.changeColsCost(n, self._all[:n], _scaled(costs, size))
            try:
                if self.run():
                    return True
                refusals += 1
                if refusals == 2 or not costs.any():
                    return False
            except (UnboundedError, NumericalError) as error:
                failure = error
            self.highs.clearSolver()
        if failure is None or not self._is_feasible():
            return False
        raise failure

    def _split(self, point: Floats, least: Floats, most: Floats) -> list[tuple[Floats, Floats]] | None:
        """Smaller bounds to search instead of taking this solution; None if it will do.

        HiGHS's tolerances let a row with coefficients near 1e9 be broken by several units. One of the
        row's whole variables is then put below, above and at its value.
        """
        form = self.form
        if not (broken := form.broken_rows(point)).size:
            return None
        integer = form.kinds == INTEGER
        errors = np.abs(self.highs.getSolution().col_value[: form.size] - point) * integer
        mixed = np.isin(form.rows, form.rows[~integer[form.columns] & (form.values != 0.0)])
        # A continuous variable leaves a row only as exact as the tolerances, unless rounding is to blame.
        blamed = np.isin(form.rows, broken) & (~mixed | ((errors > 0.0) & (least < most))[form.columns])
        if not blamed.any():
            return None
        free = np.flatnonzero(blamed & (least < most)[form.columns])
        if not free.size:
            return []
        sizes = np.abs(form.values[free]) * (1.0 + np.abs(point[form.columns[free]]))
        j, parts = form.columns[free[sizes.argmax()]], []
        for low, high in ((least[j], point[j] - 1.0), (point[j] + 1.0, most[j]), (point[j], point[j])):
            if low <= high:
                parts.append((least.copy(), most.copy()))
                parts[-1][0][j], parts[-1][1][j] = low, high
        return parts

    def solution(self) -> Floats:
        return self.rounded(self.highs.getSolution().col_value)

    def rounded(self, values: Any) -> Floats:
        return self.form.tidied(np.array(values[: self.form.size]))

    def run(self) -> bool:
        """Solve to optimality; False if the model is infeasible."""
        status = self._run_once()
        if status == self._statuses.kUnboundedOrInfeasible and not self._is_feasible():
            return False
        if status in (self._statuses.kUnbounded, self._statuses.kUnboundedOrInfeasible):
            raise UnboundedError
        return self._is_optimal(status)

    def _is_feasible(self) -> bool:
        costs = np.array(self.highs.getLp().col_cost_)
        every = np.arange(len(costs), dtype=np.int32)
        self.highs.changeColsCost(len(costs), every, np.zeros(len(costs)))
        status = self._run_once()
        self.highs.changeColsCost(len(costs), every, costs)
        return status != self._statuses.kUnboundedOrInfeasible and self._is_optimal(status)

    def _is_optimal(self, status: Any) -> bool:
        if status not in (self._statuses.kOptimal, self._statuses.kInfeasible):
            raise NumericalError(
                f"HiGHS stopped with the status {self.highs.modelStatusToString(status)!r}; "
                "the model may be badly scaled"
            )
        return bool(status == self._statuses.kOptimal)

    def _run_once(self) -> Any:
        # HiGHS polls for interrupts too seldom in places, so it runs in a thread that we can walk away
        # from. A new thread also has a scheduler of its own, which neither fork nor other users affect.
        checkpoint()
        done = threading.Event()
        self._found.clear()

        def work() -> None:
            try:
                self.highs.run()
            finally:
                done.set()

        # Presolve never polls, but it does watch HiGHS's own clock.
        left = current().left()
        self.highs.setOptionValue("time_limit", left + (0.0 if self._whole else self.highs.getRunTime()))
        thread = threading.Thread(target=work, name="sdop-highs")
        try:
            thread.start()
            while not done.wait(0.02):
                checkpoint()
            thread.join()
            status = self.highs.getModelStatus()
            self.iterations += max(self.highs.getInfoValue("simplex_iteration_count")[1], 0)
            while status == self._statuses.kTimeLimit:  # the two clocks may differ a little
                checkpoint()
                time.sleep(0.001)
        except BaseException as error:
            self._stop.set()
            if thread.is_alive():
                thread.join(_PATIENCE_AT_LIMIT if isinstance(error, OutOfTime) else _PATIENCE)
            if self._found:
                hand_over(error, self.rounded(self._found[-1]))
            raise
        return status


def _scaled(costs: Floats, typical: float) -> Floats:
    """The costs times a power of two that makes their median about `typical`."""
    sizes = np.abs(costs[costs != 0.0])
    if not sizes.size:
        return costs
    median, smallest = float(np.median(sizes)), float(sizes.min())
    # A small cost must stay in sight of HiGHS: it may be the one that makes the model unbounded.
    factor = min(
        max(typical / median, 1e-5 / smallest), _COST_SIZES[0] / median, 2.0**40 / float(sizes.max())
    )
    return np.ldexp(costs, math.frexp(min(factor, 1e300))[1])
