"""What a model keeps between calls: its frame, and its supports with their hindsight values."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from sdop._checks import Floats
from sdop.control import Control, OutOfTime, ProgressCallback, current
from sdop.costs import Costs
from sdop.errors import handed_over
from sdop.problems.feasible import FeasibleSet
from sdop.result import Lazy
from sdop.support.base import Support
from sdop.support.frame import Frame
from sdop.support.hindsight import Hindsight, seconds_by_folding, seconds_by_solving
from sdop.support.rows import Rows, Source
from sdop.support.sample import Streams, sample_source

if TYPE_CHECKING:
    from concurrent.futures import Executor

Value = TypeVar("Value")
#: Beyond a time limit, to check the solutions that a stopped solver had, and for a heuristic.
_GRACE_SECONDS = 0.25


class Settings(NamedTuple):
    """The keywords of `Model`."""

    support: str
    samples: int | None
    streams: Streams
    threads: int
    executor: Executor | None
    progress: ProgressCallback | bool | None

    def control(self, time_limit: float | None = None) -> Control:
        return Control(time_limit, self.threads, self.progress)


class Workspace:
    """`hindsight(frame, rows)` chooses how so many rows are solved."""

    def __init__(
        self,
        problem: FeasibleSet,
        costs: Costs,
        settings: Settings,
        hindsight: Callable[[Frame, int], Hindsight],
    ) -> None:
        self.problem, self.costs, self.settings, self.hindsight = problem, costs, settings, hindsight
        self._frame: Frame | None = None
        self._kept: dict[Hashable, Any] = {}

    @property
    def frame(self) -> Frame:
        # Not a cached_property, which before Python 3.12 would make models in other threads wait for this.
        if self._frame is None:
            self._frame = Frame(self.problem, self.costs)
        return self._frame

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

    def rows(self, source: Source) -> Rows:
        hindsight = self.hindsight(self.frame, source.size)
        hindsight.executor = self.settings.executor
        return Rows(self.frame, source, hindsight)

    def picture(self, most: int) -> Rows:
        """A sample to show. It is drawn on demand, when the executor may be gone."""
        streams = self.settings.streams
        source = sample_source(self.costs, False, min(most, 4 * self.samples), streams, streams.PICTURE)
        return Rows(self.frame, source, self.hindsight(self.frame, source.size))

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
