"""Ways to find the mean plan's gap in rows of costs, in this process or on an executor."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from sdop._checks import Floats, Indices
from sdop._core import row_gaps
from sdop.control import ordered_map
from sdop.errors import warn
from sdop.kernels.grid.scenarios import mean_plan_gaps, recurrence_gaps
from sdop.problems.feasible import FeasibleSet
from sdop.support.frame import Frame
from sdop.support.remote import Job, Remote

if TYPE_CHECKING:
    from concurrent.futures import Executor

_MOST_FOLDED, _MOST_PLAN_CELLS = 20, 1 << 20
_SECONDS_A_CLASS = 3e-10


def seconds_by_solving(frame: Frame, rows: int) -> float:
    return rows * frame.problem.solve_seconds()


def seconds_by_folding(frame: Frame, rows: int) -> float:
    if not frame.binary or frame.r > _MOST_FOLDED or frame.invalid_costs is not None:
        return np.inf
    return frame.problem.class_seconds(frame.r) + rows * _SECONDS_A_CLASS * 2.0**frame.r


class RowSolver:
    """You must define `_new_job`, which executors must be able to pickle."""

    folds = False

    def __init__(self, frame: Frame) -> None:
        self.frame, self.shared = frame, frame.problem.thread_safe
        self.executor: Executor | None = None
        self.seconds = frame.problem.solve_seconds()
        self.chunk = int(min(max(0.05 / self.seconds, 4), 256 if frame.problem.knows_its_effort else 8))
        self._job: Job | None = None
        self._sent: Remote | None = None

    def _new_job(self) -> Job:
        raise NotImplementedError

    def solve(self, chunks: list[Floats]) -> Iterator[Any]:
        """The job's answer for each chunk, in order."""
        job = self._job = self._job or partial(_on_array, self._new_job())
        if self.executor is not None:
            return self._remotely(self.executor, job, chunks)
        parallel = self.shared and len(chunks) * self.chunk * self.seconds > 0.01
        return ordered_map(job, chunks, len(chunks), None, parallel=parallel)

    def _remotely(self, executor: Executor, job: Job, chunks: list[Floats]) -> Iterator[Any]:
        from concurrent.futures import BrokenExecutor

        done = 0
        try:
            self._sent = self._sent or Remote(executor, job, self.shared)
            for answer in self._sent.map(chunks):
                done += 1
                yield answer
        except BrokenExecutor as error:
            self.executor = None
            warn(f"the executor broke, so the remaining rows are solved here: {error}", RuntimeWarning)
            yield from self.solve(chunks[done:])


class ByOracle(RowSolver):
    """`with_plans`, it also gives the places and values at which the best plans leave the mean plan."""

    def __init__(self, frame: Frame, with_plans: bool = False) -> None:
        super().__init__(frame)
        self.with_plans, warm = with_plans, frame.problem.warm_rows
        self.chunk = max(self.chunk, warm)
        if with_plans:
            self.chunk = min(self.chunk, max(_MOST_PLAN_CELLS // frame.problem.n, 1))
        elif self.shared:  # short enough for threads to end together, and long enough for an oracle to learn
            self.chunk = min(self.chunk, max(int(0.01 / self.seconds), 16, warm))

    def _new_job(self) -> Job:
        frame = self.frame
        problem = frame.problem.for_rows(frame.mean, frame.mean_plan)
        return partial(_solved, problem, frame.anchor, frame.random, frame.mean_plan, self.with_plans)


class ByRecurrence(RowSolver):
    def _new_job(self) -> Job:
        frame = self.frame
        assert frame.recurrence is not None
        steps, initial, final = frame.recurrence
        return partial(
            recurrence_gaps,
            steps=steps,
            initial=initial,
            final=final,
            anchor=frame.anchor,
            mean_plan=frame.mean_plan,
            random=frame.random,
            sign=frame.sign,
        )


class ByFolding(RowSolver):
    folds = True

    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        self.shared, self.seconds = True, _SECONDS_A_CLASS * 2.0**frame.r
        self.chunk = min(max((1 << 24) >> frame.r, 32), 8192)

    def _new_job(self) -> Job:
        frame = self.frame
        return partial(_folded_gaps, -frame.class_costs(), frame.origin, frame.direction)


def full_costs(sign: float, anchor: Floats, random: Indices, values: Floats) -> Floats:
    """The minimised costs of all elements, from rows of the random ones' values."""
    if random.tobytes() == np.arange(len(anchor)).tobytes():
        return np.multiply(values, sign, order="C")
    costs = np.empty((len(values), len(anchor)))
    costs[:] = anchor
    costs[:, random] = sign * values
    return costs


def _on_array(job: Job, values: Floats) -> Any:
    """Rows of factors are expanded only here, a chunk at a time."""
    return job(np.asarray(values))


def _solved(
    problem: FeasibleSet, anchor: Floats, random: Indices, mean_plan: Floats, with_plans: bool, values: Floats
) -> Floats | tuple[Floats, Indices, Floats]:
    costs = full_costs(problem.cost_sign, anchor, random, values)
    best = problem.confirmed(costs, problem.minimise_rows(costs), mean_plan)
    gaps = mean_plan_gaps(costs, mean_plan, best)
    return (gaps, places := np.flatnonzero(best != mean_plan), best.flat[places]) if with_plans else gaps


def _folded_gaps(gains: Floats, origin: Floats, direction: Floats, values: Floats) -> Floats:
    return row_gaps(gains, (origin - values) * direction)
