"""What a model keeps between calls: its frame, and its supports with their hindsight values."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from sdop._checks import Floats, Indices
from sdop.control import Control, OutOfTime, ProgressCallback, current
from sdop.costs import Costs
from sdop.costs.base import Table
from sdop.errors import handed_over
from sdop.problems.feasible import FeasibleSet
from sdop.result import Evaluation, Lazy, evaluation_of
from sdop.support.base import Support
from sdop.support.frame import Frame
from sdop.support.hindsight import Hindsight
from sdop.support.row_solvers import RowSolver, seconds_by_folding, seconds_by_solving
from sdop.support.rows import Source, StreamSupport, TableSupport
from sdop.support.sample import Streams, sample_source

if TYPE_CHECKING:
    from concurrent.futures import Executor

Value = TypeVar("Value")
#: Beyond a time limit, to check the solutions that a stopped solver had, and for a heuristic.
_GRACE_SECONDS = 0.25
#: A pickle keeps the rows of a problem whose solves are reckoned to take so long, as any program's are.
_SLOW_SECONDS = 1e-4


class Settings(NamedTuple):
    """The keywords of `Model`."""

    support: str
    samples: int | None
    streams: Streams
    threads: int
    executor: Executor | None
    progress: ProgressCallback | bool | None
    hindsight: str = "auto"

    def control(self, time_limit: float | None = None) -> Control:
        return Control(time_limit, self.threads, self.progress)


class Workspace:
    """`choose_solver(frame, rows)` says how so many rows are solved."""

    def __init__(
        self,
        problem: FeasibleSet,
        costs: Costs,
        settings: Settings,
        choose_solver: Callable[[Frame, int], RowSolver],
    ) -> None:
        self.problem, self.costs, self.settings, self.choose_solver = problem, costs, settings, choose_solver
        self._frame: Frame | None = None
        self._kept: dict[Hashable, Any] = {}
        #: Which rows of `hindsight` the scenarios are.
        self._rows: Indices | slice = slice(None)

    @property
    def frame(self) -> Frame:
        # Not a cached_property, which before Python 3.12 would make models in other threads wait for this.
        if self._frame is None:
            self._frame = Frame(self.problem, self.costs)
        return self._frame

    def around(self, plan: Floats) -> Workspace:
        """A fresh workspace that takes this plan for the mean plan."""
        other = Workspace(self.problem, self.costs, self.settings, self.choose_solver)
        other._frame = Frame(self.problem, self.costs, plan)
        return other

    def saved(self) -> tuple[Floats, ...] | None:
        """For a pickle: the mean plan, the scenarios' bounds and the known plans, unless solves are quick."""
        store = self._kept.get(Hindsight)
        if store is None or not self.frame.r or self.problem.solve_seconds() < _SLOW_SECONDS:
            return None
        return store.reference, store.lower, store.upper, *store.known.values()

    def restored(self, mean_plan: Floats, lower: Floats, upper: Floats, *plans: Floats) -> Workspace:
        """A fresh workspace with what `saved` gave."""
        store = (other := self.around(mean_plan)).hindsight
        store.lower[:], store.upper[:], store.narrowed = lower, upper, True
        store.known = {plan.tobytes(): plan for plan in plans}
        return other

    def salvage(self, stop: BaseException) -> Floats | None:
        """The mean plan; or if its solve was stopped, the best plan in hand or quickly found."""
        if self._frame is not None:
            return self._frame.mean_plan
        problem, plans = self.problem, []
        means = problem.cost_sign * self.costs.means()
        with contextlib.suppress(OutOfTime), current().overtime(_GRACE_SECONDS):
            points = (point for point in handed_over(stop) if len(point) >= problem.n)
            plans += [plan for plan in map(problem.repair, points) if plan is not None]
            for plan in problem.heuristic_plans(means, problem.nothing_forced()):
                plans = [min([*plans, plan], key=means.dot)]
        return min(plans, key=means.dot, default=None)

    @property
    def samples(self) -> int:
        """By default a power of two whose points, with five times as many to estimate, take a second."""
        frame, samples = self.frame, 1 << 16
        allowed = 1.0 + min(frame.problem.class_seconds(min(frame.r, 8)), 5.0)
        while samples > 256 and (
            min(seconds_by_folding(frame, 6 * samples), seconds_by_solving(frame, 6 * samples)) > allowed
            or (samples * frame.r > 1 << 19 and samples > 2048)
        ):
            samples //= 2
        return self.settings.samples or samples

    def kept(self, key: Hashable, make: Callable[[], Value]) -> Value:
        """What `make` gave the first time."""
        if key not in self._kept:
            self._kept[key] = make()
        return self._kept[key]

    def _solver(self, rows: int) -> RowSolver:
        solver = self.choose_solver(self.frame, rows)
        solver.executor = self.settings.executor
        return solver

    @property
    def hindsight(self) -> Hindsight:
        """The store for costs that are `Scenarios`."""
        values = self._scenarios.values
        return self.kept(Hindsight, lambda: Hindsight(self._solver(len(values)), values))

    @property
    def table(self) -> TableSupport:
        """The support of all the scenarios."""
        return self.kept(
            TableSupport, lambda: TableSupport(self.frame, self._scenarios, self.hindsight, self._rows)
        )

    @property
    def _scenarios(self) -> Table:
        assert self.costs.scenarios is not None
        return self.costs.scenarios

    def among(self, rows: Indices) -> Workspace:
        """For some of the scenarios. It has its own weights and mean plan, and the same store."""
        part = Workspace(self.problem, self.costs.among(rows), self.settings, self.choose_solver)
        part._kept[Hindsight] = self.hindsight
        part._rows = np.arange(len(self.hindsight.values))[self._rows][rows]
        return part

    def stream(self, source: Source) -> StreamSupport:
        return StreamSupport(self.frame, source, self._solver(source.size))

    def picture(self, most: int) -> StreamSupport:
        """A sample to show. It is drawn on demand, when the executor may be gone."""
        streams = self.settings.streams
        source = sample_source(self.costs, False, min(most, 4 * self.samples), streams, streams.PICTURE)
        return StreamSupport(self.frame, source, self.choose_solver(self.frame, source.size))

    def unjudged(self, plan: Floats) -> Evaluation:
        """Of a plan whose risk is not known."""
        return evaluation_of(self.problem, self.problem.cost_sign * self.costs.means(), plan)

    def release(self) -> None:
        for kept in self._kept.values():
            if isinstance(support := getattr(kept, "support", kept), Support):
                support.release()

    def later(self, compute: Callable[[], Value]) -> Lazy[Value]:
        """Work that is done on demand, with this model's threads and no time limit."""

        def run() -> Value:
            with self.settings.control():
                return compute()

        return Lazy(run)
