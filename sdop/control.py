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
#: A pace is believed after this many seconds, and this share of the time limit.
_PACE_SECONDS, _PACE_SHARE = 0.5, 0.02
#: Work that needs this many times the time that is left is hopeless, though it may yet speed up.
_HOPELESS = 4.0


class OutOfTime(TimeoutError):
    """The deadline passed. `Model.solve` turns it into a result where there is a plan."""


class Until:
    """The share of a time limit by which each stage must end, so that the later ones still have time."""

    #: This one is not watched: the diagram's budget of steps is planned for it.
    DIAGRAM = 0.25
    SAMPLED_SEARCH = 0.55
    ESTIMATE = 0.85
    SEARCH = 0.9
    HURRIED_ESTIMATE = 0.97
    LIMIT = 1.0
    #: For quick sums over points that are solved.
    DONE = math.inf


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
        self._drawn = self._all_or_nothing = False
        #: The work that is being counted, and when and at which count it was first reported.
        self._pace: tuple[tuple[str, int], float, int] | None = None
        self._nested = 0.0

    def __enter__(self) -> Control:
        self._token = _running.set(self)
        return self

    def __exit__(self, *details: object) -> None:
        _running.reset(self._token)
        if self._drawn:
            sys.stderr.write("\r\x1b[K" if sys.stderr.isatty() else "\n")

    def allow(self, share: float) -> None:
        """Let the work that follows run `Until` this share of the time limit is spent."""
        self.deadline = self.start + share * self.limit if share < math.inf else math.inf

    def elapsed(self) -> float:
        return time.perf_counter() - self.start

    def left(self) -> float:
        """Seconds until the work that is running must end."""
        return max(self.deadline - time.perf_counter(), 0.0)

    def phase(self, name: str) -> _Phase:
        """Add a `with` block's time, less that of phases inside it, to `timings`."""
        return _Phase(self, name)

    def within(self, seconds: float, all_or_nothing: bool = False) -> _Deadline:
        """End a `with` block after so long. Work that is `all_or_nothing` ends as soon as it is hopeless."""
        return _Deadline(self, min(self.deadline, time.perf_counter() + seconds), all_or_nothing)

    def share(self, share: float) -> _Deadline:
        """End a `with` block after this share of the time that is left."""
        return self.within(share * self.left())

    def overtime(self, seconds: float = math.inf) -> _Deadline:
        """Give a `with` block so long, whatever the time limit: for quick work that saves what was found."""
        return _Deadline(self, time.perf_counter() + seconds, False)

    def report(self, label: str, done: int, total: int | None) -> None:
        if self._progress is False and not self._all_or_nothing:
            return
        now = time.perf_counter()
        needed = self._needed(label, done, total, now) if total else None
        last, last_label = self._reported
        if callable(self._progress):
            if now - last >= _REPORT_SECONDS or done == total or label != last_label:
                self._reported = (now, label)
                self._progress(label, done, total)
        elif now - last >= _REPORT_SECONDS and self._shows_a_line(now):
            self._reported, self._drawn = (now, label), True
            amount = f"{done / total:.0%}" if total else f"{done:,}"
            times = [_duration(now - self.start)]
            if needed is not None:
                times.append(f"about {_duration(needed)} left")
            if self.limit < math.inf:
                times.append(f"{_duration(max(self.start + self.limit - now, 0.0))} to the limit")
            sys.stderr.write(f"\rsdop: {label} {amount} ({', '.join(times)})".ljust(78))
            sys.stderr.flush()
        if self._all_or_nothing and needed is not None and needed > _HOPELESS * (self.deadline - now):
            raise OutOfTime(f"{label} needs about {_duration(needed)} more, which is past the time limit")

    def _shows_a_line(self, now: float) -> bool:
        if self._progress is not None:
            return bool(self._progress)
        return now - self.start > _QUIET_SECONDS and bool(sys.stderr) and sys.stderr.isatty()

    def _needed(self, label: str, done: int, total: int, now: float) -> float | None:
        """Seconds for the rest at the pace so far, once that can be told."""
        if self._pace is None or self._pace[0] != (label, total) or done < self._pace[2]:
            self._pace = ((label, total), now, done)
        _, since, first = self._pace
        watched = max(_PACE_SECONDS, _PACE_SHARE * self.limit if self.limit < math.inf else 0.0)
        if done == first or now - since < watched:
            return None
        return (now - since) * (total - done) / (done - first)


def _duration(seconds: float) -> str:
    if seconds < 100.0:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000.0 else f"{seconds / 3600:,.0f} h"


class _Deadline:
    def __init__(self, control: Control, deadline: float, all_or_nothing: bool) -> None:
        self.control, self.other = control, (deadline, all_or_nothing and deadline < math.inf)

    def __enter__(self, *details: object) -> None:
        control, other = self.control, self.other
        self.other = control.deadline, control._all_or_nothing
        control.deadline, control._all_or_nothing = other

    __exit__ = __enter__  # which swaps them back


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
