"""The mean plan's gap in each row of costs, in this process or on an executor."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from sdop._checks import Floats, Indices
from sdop._core import row_gaps
from sdop.control import current, ordered_map
from sdop.errors import warn
from sdop.kernels.dense import mean_plan_gaps, recurrence_gaps
from sdop.problems import Problem
from sdop.support.frame import Frame
from sdop.support.remote import Job, Remote

if TYPE_CHECKING:
    from concurrent.futures import Executor

_MOST_FOLDED = 20
#: Plain sums of the costs serve if they are at most this many times a typical cost's range.
_MOST_CANCELLED = 2e3


@dataclass(frozen=True)
class _BySolving:
    problem: Problem
    anchor: Floats
    random: Indices
    mean_plan: Floats

    def __call__(self, values: Floats) -> Floats:
        costs = np.empty((len(values), len(self.anchor)))
        if len(self.random) == len(self.anchor) and (np.diff(self.random) > 0).all():
            np.multiply(values, self.problem.cost_sign, out=costs)
        else:
            costs[:] = self.anchor
            costs[:, self.random] = self.problem.cost_sign * values
        return mean_plan_gaps(costs, self.mean_plan, self.problem.minimise_rows(costs))


@dataclass(frozen=True)
class _ByFolding:
    table: Floats
    origin: Floats
    direction: Floats

    def __call__(self, values: Floats) -> Floats:
        return row_gaps(self.table, (self.origin - values) * self.direction)


def _by_recurrence(frame: Frame) -> Callable[[Floats], Floats] | None:
    if not frame.r or (recurrence := frame.problem.recurrence()) is None or frame.objection is not None:
        return None
    spread = frame.costs.spread
    if np.abs(frame.anchor).sum() + spread.sum() > _MOST_CANCELLED * np.median(spread):
        return None
    return partial(recurrence_gaps, *recurrence, frame.anchor, frame.mean_plan, frame.random, frame.sign)


def seconds_by_solving(frame: Frame, rows: int) -> float:
    return rows * frame.problem.solve_seconds()


def seconds_by_folding(frame: Frame, rows: int) -> float:
    if not frame.binary or frame.r > _MOST_FOLDED or frame.objection is not None:
        return np.inf
    return frame.problem.class_seconds(frame.r) + rows * 3e-10 * 2.0**frame.r


class Hindsight:
    """Solves each row, or folds the table of classes, whichever should be faster for so many rows."""

    def __init__(self, frame: Frame, rows: int, executor: Executor | None) -> None:
        self.frame, self.executor = frame, executor
        self.folds = seconds_by_folding(frame, rows) < seconds_by_solving(frame, rows)
        self._shared = self.folds or frame.problem.thread_safe
        self._job: Job | None = None
        self._sent: Remote | None = None
        if self.folds:
            self.chunk = min(max((1 << 24) >> frame.r, 32), 8192)
        else:
            self.chunk = int(min(max(0.05 / frame.problem.solve_seconds(), 4), 256))

    def _new_job(self) -> Job:
        frame = self.frame
        if self.folds:
            return _ByFolding(-frame.class_costs(), frame.origin, frame.direction)
        return _by_recurrence(frame) or _BySolving(frame.problem, frame.anchor, frame.random, frame.mean_plan)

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
        rows = len(chunks) * self.chunk
        seconds = (seconds_by_folding if self.folds else seconds_by_solving)(self.frame, rows)
        return ordered_map(job, chunks, len(chunks), None, parallel=seconds > 0.01 and self._shared)

    def _remote(self, job: Job, chunks: list[Floats]) -> Iterator[Floats]:
        """Ends early if the executor breaks, which leaves the rest to this process."""
        if self.executor is None or not chunks:
            return
        from concurrent.futures import BrokenExecutor

        try:
            self._sent = self._sent or Remote(self.executor, job, self._shared)
            yield from self._sent.map(chunks)
        except BrokenExecutor as error:
            self.executor = None
            warn(f"the executor broke, so the remaining rows are solved here: {error}", RuntimeWarning)
