"""The mean plan's gap in each row of costs, in this process or on an executor."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from sdop._checks import Floats, Indices
from sdop._core import row_gaps
from sdop.control import current, ordered_map
from sdop.errors import warn
from sdop.kernels.dense import mean_plan_gaps, recurrence_gaps
from sdop.problems.feasible import FeasibleSet
from sdop.support.frame import Frame
from sdop.support.remote import Job, Remote

if TYPE_CHECKING:
    from concurrent.futures import Executor

_MOST_FOLDED = 20
_SECONDS_A_CLASS = 3e-10


def seconds_by_solving(frame: Frame, rows: int) -> float:
    return rows * frame.problem.solve_seconds()


def seconds_by_folding(frame: Frame, rows: int) -> float:
    if not frame.binary or frame.r > _MOST_FOLDED or frame.objection is not None:
        return np.inf
    return frame.problem.class_seconds(frame.r) + rows * _SECONDS_A_CLASS * 2.0**frame.r


class Hindsight:
    """A way to solve rows. You must define `_new_job`, which executors must be able to pickle."""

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

    def gaps(self, values: Floats, done: list[Floats], before: int, total: int) -> Floats:
        """`done` holds the chunks finished so far, and outlives an interruption."""
        if not self.frame.r:
            return np.zeros(len(values))
        control = current()
        job = self._job = self._job or self._new_job()
        chunks = [values[start : start + self.chunk] for start in range(0, len(values), self.chunk)]
        with control.phase("hindsight"):
            for answers in (self._remote, self._local):
                for gaps in answers(job, chunks[len(done) :]):
                    done.append(gaps)
                    control.report("hindsight", before + min(len(done) * self.chunk, len(values)), total)
        return np.concatenate(done)

    def _local(self, job: Job, chunks: list[Floats]) -> Iterator[Floats]:
        parallel = self.shared and len(chunks) * self.chunk * self.seconds > 0.01
        return ordered_map(job, chunks, len(chunks), None, parallel=parallel)

    def _remote(self, job: Job, chunks: list[Floats]) -> Iterator[Floats]:
        """Ends early if the executor breaks, which leaves the rest to this process."""
        if self.executor is None or not chunks:
            return
        from concurrent.futures import BrokenExecutor

        try:
            self._sent = self._sent or Remote(self.executor, job, self.shared)
            yield from self._sent.map(chunks)
        except BrokenExecutor as error:
            self.executor = None
            warn(f"the executor broke, so the remaining rows are solved here: {error}", RuntimeWarning)


class BySolving(Hindsight):
    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        if self.shared:  # short enough for threads to end together, and long enough for an oracle to learn
            self.chunk = min(self.chunk, max(int(0.01 / self.seconds), 16))

    def _new_job(self) -> Job:
        frame = self.frame
        return partial(_solved_gaps, frame.problem, frame.anchor, frame.random, frame.mean_plan)


class ByRecurrence(Hindsight):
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


class ByFolding(Hindsight):
    folds = True

    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        self.shared, self.seconds = True, _SECONDS_A_CLASS * 2.0**frame.r
        self.chunk = min(max((1 << 24) >> frame.r, 32), 8192)

    def _new_job(self) -> Job:
        frame = self.frame
        return partial(_folded_gaps, -frame.class_costs(), frame.origin, frame.direction)


def _solved_gaps(
    problem: FeasibleSet, anchor: Floats, random: Indices, mean_plan: Floats, values: Floats
) -> Floats:
    costs = np.empty((len(values), len(anchor)))
    if len(random) == len(anchor) and (np.diff(random) > 0).all():
        np.multiply(values, problem.cost_sign, out=costs)
    else:
        costs[:] = anchor
        costs[:, random] = problem.cost_sign * values
    return mean_plan_gaps(costs, mean_plan, problem.confirmed(costs, problem.minimise_rows(costs), mean_plan))


def _folded_gaps(gains: Floats, origin: Floats, direction: Floats, values: Floats) -> Floats:
    return row_gaps(gains, (origin - values) * direction)
