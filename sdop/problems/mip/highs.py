"""A linear form inside HiGHS, scaled, with time limits and Ctrl-C. Its answers are only opinions."""

from __future__ import annotations

import math
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from sdop._checks import Floats
from sdop.control import OutOfTime, checkpoint, current
from sdop.errors import NumericalError, UnboundedError, hand_over
from sdop.problems.mip.linear_form import LinearForm
from sdop.problems.mip.scaling import FAR

_SMALLEST_COEFFICIENT, _TOLERANCE, _FINEST_TOLERANCE = 1e-12, 1e-8, 1e-10
_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    # The default would leave hindsight values short of the best, and gaps negative.
    "mip_abs_gap": 0.0,
    "mip_feasibility_tolerance": _TOLERANCE,
    "primal_feasibility_tolerance": _TOLERANCE,
    "small_matrix_value": _SMALLEST_COEFFICIENT,
    # This heuristic takes a fixed few milliseconds, which is most of the time of a small solve.
    "mip_heuristic_run_feasibility_jump": False,
}
#: Heuristics that solve smaller integer programs. With a good plan to start from they only double the time.
_SUB_MIPS = ("mip_heuristic_run_rins", "mip_heuristic_run_rens", "mip_heuristic_run_root_reduced_cost")
#: A linear program with fewer entries ends too soon to be worth a call into Python at each pivot.
_FEWEST_POLLED = 20_000
#: The typical cost inside HiGHS, from one attempt to the next. The first puts its absolute tolerances far
#: below the costs, but can make it take rounding for a ray.
_COST_SIZES = (2.0**20, 2.0**10, 1.0)
#: Seconds to wait for HiGHS to stop: after Ctrl-C, and at a time limit.
_PATIENCE, _PATIENCE_AT_LIMIT = 0.2, 2.0


class Start(NamedTuple):
    """How the solve of an integer program begins, and how soon it may end."""

    point: Floats | None = None
    #: The share of its cost by which the answer may exceed the least.
    gap: float = 0.0
    #: Whether the point may be poor, and HiGHS should look hard for better ones.
    explores: bool = False


class Highs:
    """One model, reused from solve to solve, but not after one was stopped. Callers use the stated units.

    Each `attempt` takes another path through HiGHS. Far bounds and limits are left out unless `far`. With
    `relaxed` it solves the linear relaxation, to its finest tolerance.
    """

    def __init__(
        self,
        form: LinearForm,
        *,
        attempt: int = 0,
        presolve: bool = True,
        far: bool = False,
        relaxed: bool = False,
    ) -> None:
        import highspy

        self.form, self.attempt, self.presolve, self.far = form, attempt, presolve, far
        self._statuses, self._integer = highspy.HighsModelStatus, form.integer & (not relaxed)
        self._highs: Any = highspy.Highs()
        options: dict[str, Any] = {"presolve": "choose" if presolve else "off", "random_seed": attempt}
        if relaxed:
            options["primal_feasibility_tolerance"] = _FINEST_TOLERANCE
        for option, value in (_OPTIONS | options).items():
            self._highs.setOptionValue(option, value)
        self._all = np.arange(form.size, dtype=np.int32)
        self._highs.addVars(form.size, np.zeros(form.size), np.zeros(form.size))
        self._highs.changeColsIntegrality(form.size, self._all, self._integer.astype(np.uint8))
        if self._add_rows() == highspy.HighsStatus.kError:
            raise NumericalError("a coefficient or a limit is beyond the range of HiGHS")
        #: Of the simplex method and of the tree, in the latest solve.
        self.iterations = self.nodes = 0
        self._stop = stop = threading.Event()
        self._bound = bound = [-math.inf]
        self._offset, self._factor = 0.0, 1.0

        def poll(event: Any) -> None:
            if not stop.is_set():
                bound[0] = event.data_out.mip_dual_bound
            event.interrupt(stop.is_set())

        self._highs.cbMipInterrupt.subscribe(poll)
        if len(form.values) >= _FEWEST_POLLED:
            for callback in (self._highs.cbSimplexInterrupt, self._highs.cbIpmInterrupt):
                callback.subscribe(lambda event: event.interrupt(stop.is_set()))
        #: The last solutions of the latest solve, kept as they come, since HiGHS may not stop in time.
        self.found: deque[Floats] = deque(maxlen=4)
        keep, units = self.found.append, form.scaling.units
        self._highs.cbMipImprovingSolution.subscribe(lambda event: keep(units * event.data_out.mip_solution))

    @property
    def dual_bound(self) -> float:
        """What the latest solve had claimed of the least cost before it was stopped."""
        return self._offset + self._bound[0] / self._factor

    def _add_rows(self) -> Any:
        form, scaling, count = self.form, self.form.scaling, len(self.form.lower)
        rows, columns, row_units = form.rows, form.columns, scaling.row_units(form)
        values = form.values * scaling.units[columns] / row_units[rows]
        # HiGHS drops a tiny coefficient, which is mere noise unless its variable can be huge.
        reach = (scaling.extents / scaling.units)[columns]
        if (
            dropped := rows[(np.abs(values) <= _SMALLEST_COEFFICIENT) & (np.abs(values) > 1e-6 / reach)]
        ).size:
            raise NumericalError(f"the coefficients of row {dropped[0]} are too far apart")
        mass = form.row_sums(np.abs(form.values) * scaling.extents[columns])
        lower, upper = self._scaled(form.lower, form.upper, mass, row_units)
        order = np.argsort(rows, kind="stable")
        starts = np.searchsorted(rows[order], np.arange(count)).astype(np.int32)
        return self._highs.addRows(
            count, lower, upper, len(order), starts, columns[order].astype(np.int32), values[order]
        )

    def _scaled(self, lower: Floats, upper: Floats, sizes: Floats, units: Floats) -> tuple[Floats, Floats]:
        edge = np.inf if self.far else FAR * sizes
        with np.errstate(over="ignore"):
            return np.where(lower < -edge, -np.inf, lower / units), np.where(
                upper > edge, np.inf, upper / units
            )

    def add_row(self, values: Floats, lower: float, upper: float) -> None:
        """Its terms must be of a moderate size."""
        columns = np.flatnonzero(values).astype(np.int32)
        self._highs.addRow(lower, upper, len(columns), columns, (values * self.form.scaling.units)[columns])

    def minimise(
        self, costs: Floats, lower: Floats, upper: Floats, start: Start | None = None
    ) -> Floats | None:
        """What HiGHS takes for a cheapest solution within these bounds; None if it finds none."""
        highs, scaling, statuses = self._highs, self.form.scaling, self._statuses
        typical = _COST_SIZES[self.attempt % len(_COST_SIZES)]
        self._set_bounds(lower, upper)
        free = lower < upper
        scaled = costs * scaling.units * free
        self._factor, self._offset = _cost_factor(scaled, typical), float(costs[~free] @ lower[~free])
        self._bound[0] = -math.inf
        highs.changeColsCost(len(costs), self._all, self._factor * scaled)
        if self._integer.any():
            point, gap, explores = start or Start()
            highs.setOptionValue("mip_rel_gap", gap)
            for option in _SUB_MIPS:
                highs.setOptionValue(option, point is None or explores)
            if point is not None:
                highs.setSolution(len(point), self._all, point / scaling.units)
        status = self._run(highs.run)
        if status == statuses.kOptimal:
            return scaling.units * highs.getSolution().col_value
        if status == statuses.kInfeasible or (status == statuses.kUnboundedOrInfeasible and not costs.any()):
            return None
        highs.clearSolver()
        if status == statuses.kUnboundedOrInfeasible and self.minimise(0.0 * costs, lower, upper) is None:
            return None
        if status in (statuses.kUnbounded, statuses.kUnboundedOrInfeasible):
            raise UnboundedError
        raise NumericalError(f"HiGHS stopped with the status {highs.modelStatusToString(status)!r}")

    def minimise_rows(self, costs: Floats, lower: Floats, upper: Floats) -> Floats:
        """For a linear program, each row from the basis of the last. A row with no optimum gets NaNs."""
        highs, units, points = self._highs, self.form.scaling.units, np.full(costs.shape, np.nan)
        scaled = costs * units * (lower < upper)
        self._set_bounds(lower, upper)

        def solve() -> None:
            for point, row in zip(points, scaled, strict=True):
                highs.changeColsCost(len(row), self._all, _cost_factor(row, _COST_SIZES[0]) * row)
                highs.run()
                if self._stop.is_set() or highs.getModelStatus() != self._statuses.kOptimal:
                    highs.clearSolver()
                    return
                point[:] = highs.getSolution().col_value

        self._run(solve)
        return units * points

    def _set_bounds(self, lower: Floats, upper: Floats) -> None:
        scaling = self.form.scaling
        self._highs.changeColsBounds(
            len(lower), self._all, *self._scaled(lower, upper, scaling.sizes, scaling.units)
        )

    def _run(self, solve: Callable[[], object]) -> Any:
        # HiGHS polls for interrupts too seldom in places, so it runs in a thread that we can walk away
        # from. A new thread also has a scheduler of its own, which neither fork nor other users affect.
        checkpoint()
        highs, done = self._highs, threading.Event()
        self.found.clear()

        def work() -> None:
            try:
                solve()
            finally:
                done.set()

        # Presolve never polls, but it does watch HiGHS's own clock.
        highs.setOptionValue(
            "time_limit", current().left() + (0.0 if self._integer.any() else highs.getRunTime())
        )
        thread = threading.Thread(target=work, name="sdop-highs")
        try:
            thread.start()
            while not done.wait(0.02):
                checkpoint()
            thread.join()
            status = highs.getModelStatus()
            self.iterations = max(highs.getInfoValue("simplex_iteration_count")[1], 0)
            self.nodes = max(highs.getInfoValue("mip_node_count")[1], 0)
            while status == self._statuses.kTimeLimit:  # the two clocks may differ a little
                checkpoint()
                time.sleep(0.001)
        except BaseException as error:
            self._stop.set()
            if thread.is_alive():
                thread.join(_PATIENCE_AT_LIMIT if isinstance(error, OutOfTime) else _PATIENCE)
            if self.found:
                hand_over(error, self.form.tidied(self.found[-1]))
            raise
        return status


def _cost_factor(costs: Floats, typical: float) -> float:
    """A power of two that makes the median cost about `typical`."""
    sizes = np.abs(costs[costs != 0.0])
    if not sizes.size:
        return 1.0
    typical = typical if sizes.size > 1 else 1.0  # one cost hides no other, and large duals upset HiGHS
    sizes.sort()
    median, smallest = 0.5 * float(sizes[sizes.size // 2] + sizes[(sizes.size - 1) // 2]), float(sizes[0])
    # A small cost must stay in sight of HiGHS: it may be the one that makes the model unbounded.
    factor = min(max(typical / median, 1e-5 / smallest), _COST_SIZES[0] / median, 2.0**40 / float(sizes[-1]))
    return math.ldexp(1.0, math.frexp(min(factor, 1e300))[1])
