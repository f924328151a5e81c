"""Time limits, cancellation, progress and threads for the call that is running.

The running call's `Control` lives in a context variable, so that a kernel deep inside a problem can
honour it without every signature carrying it.
"""

from __future__ import annotations

import contextvars
import itertools
import math
import sys
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

Item = TypeVar("Item")
Answer = TypeVar("Answer")
ProgressCallback = Callable[[str, int, "int | None"], object]

_QUIET_SECONDS = 2.0
_REPORT_SECONDS = 0.1


class OutOfTime(TimeoutError):
    """The deadline passed. `Model.solve` turns it into a result where there is a plan."""


class _Cancelled(BaseException):
    """Unwinds a worker thread whose answer is no longer wanted."""


class Control:
    """The clock, the thread count and the progress display of one call."""

    def __init__(
        self,
        time_limit: float | None = None,
        threads: int = 1,
        progress: ProgressCallback | bool | None = False,
    ) -> None:
        self.start = time.perf_counter()
        self.limit = math.inf if time_limit is None else time_limit
        self.deadline = self.start + self.limit
        self.threads = threads
        self.cancelled = False
        self.timings: dict[str, float] = {}
        self._progress = progress
        self._reported = (-math.inf, "")
        self._drawn = False
        self._nested = 0.0

    def __enter__(self) -> Control:
        self._token = _running.set(self)
        return self

    def __exit__(self, *details: object) -> None:
        _running.reset(self._token)
        if self._drawn:
            sys.stderr.write("\r\x1b[K" if sys.stderr.isatty() else "\n")

    def allow(self, share: float) -> None:
        """Let the work that follows run until this share of the time limit is spent."""
        self.deadline = self.start + share * self.limit if share < math.inf else math.inf

    def left(self) -> float:
        """Seconds until the work that is running must end."""
        return max(self.deadline - time.perf_counter(), 0.0)

    def phase(self, name: str) -> _Phase:
        """Add a `with` block's time, less that of phases inside it, to `timings`."""
        return _Phase(self, name)

    def report(self, label: str, done: int, total: int | None) -> None:
        if self._progress is False:
            return
        now = time.perf_counter()
        last, last_label = self._reported
        if callable(self._progress):
            if now - last >= _REPORT_SECONDS or done == total or label != last_label:
                self._reported = (now, label)
                self._progress(label, done, total)
        elif now - last >= _REPORT_SECONDS and (
            self._progress or (now - self.start > _QUIET_SECONDS and sys.stderr and sys.stderr.isatty())
        ):
            self._reported, self._drawn = (now, label), True
            amount = f"{done / total:.0%}" if total else f"{done:,}"
            sys.stderr.write(f"\rsdop: {label} {amount} ({now - self.start:.0f} s)".ljust(64))
            sys.stderr.flush()


class _Phase:
    def __init__(self, control: Control, name: str) -> None:
        self.control, self.name = control, name

    def __enter__(self) -> None:
        self.start, self.before = time.perf_counter(), self.control._nested

    def __exit__(self, *details: object) -> None:
        control, elapsed = self.control, time.perf_counter() - self.start
        own = elapsed - (control._nested - self.before)
        control.timings[self.name] = control.timings.get(self.name, 0.0) + own
        control._nested = self.before + elapsed


_running: contextvars.ContextVar[Control | None] = contextvars.ContextVar("sdop_control", default=None)


def current() -> Control:
    """The running call's control, or one without limits."""
    return _running.get() or Control()


def checkpoint() -> None:
    """Raise if the running call should stop."""
    control = _running.get()
    if control is not None:
        if control.cancelled:
            raise _Cancelled
        if time.perf_counter() > control.deadline:
            raise OutOfTime(f"the time limit of {control.limit:g} s ran out before any plan was found")


def ordered_map(
    function: Callable[[Item], Answer],
    items: Iterable[Item],
    total: int,
    label: str | None,
    *,
    parallel: bool = True,
) -> Iterator[Answer]:
    """Yield function(item) in order, so that the number of threads never changes a sum.

    `items` is consumed in the calling thread, a few ahead of the answers.
    """
    control = current()
    threaded = parallel and control.threads > 1 and total > 1
    answers = _threaded(function, items, control) if threaded else map(function, items)
    checkpoint()
    for done, answer in enumerate(answers, 1):
        if label is not None and total > 1:
            control.report(label, done, total)
        yield answer
        if done < total:
            checkpoint()


def _threaded(
    function: Callable[[Item], Answer], items: Iterable[Item], control: Control
) -> Iterator[Answer]:
    from concurrent.futures import ThreadPoolExecutor

    worker = Control(control.limit)
    worker.deadline = control.deadline
    # A pool for each call, as one kept alive would be dead in a forked child.
    pool = ThreadPoolExecutor(control.threads, "sdop", _running.set, (worker,))
    try:
        futures = (pool.submit(function, item) for item in items)
        pending = deque(itertools.islice(futures, 2 * control.threads))
        while pending:
            answer = pending.popleft().result()
            pending.extend(itertools.islice(futures, 1))
            yield answer
    finally:
        worker.cancelled = True
        pool.shutdown(cancel_futures=True)
