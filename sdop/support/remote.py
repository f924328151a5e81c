"""Chunks of rows on an executor: a pool of processes, or a Dask cluster."""

from __future__ import annotations

import copy
import itertools
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

from sdop._checks import Floats
from sdop.control import checkpoint

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

Job = Callable[[Floats], Any]
_BYTES_IN_FLIGHT = 1 << 27


def as_executor(executor: Any) -> Executor | None:
    if hasattr(executor, "get_executor"):  # a Dask client
        return executor.get_executor()
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise TypeError(f"executor must be a concurrent.futures.Executor, not {executor!r}")
    return executor


class Remote:
    """One job on one executor. `shared` says whether threads may run the same copy of the job."""

    def __init__(self, executor: Executor, job: Job, shared: bool) -> None:
        self._submit: Callable[[Floats], Future[Floats]] = lambda chunk: executor.submit(job, chunk)
        if type(executor).__module__.startswith("distributed."):
            # As a task's result the job travels to each worker once, and is made again if they all die.
            # Pure tasks would share a key with equal ones of another call, and be cancelled with them.
            parcel = executor._client.submit(_Parcel, job, shared, pure=False)  # type: ignore[attr-defined]
            self._submit = partial(executor.submit, _Parcel.run, parcel, pure=False)  # type: ignore[call-arg]

    def map(self, chunks: list[Floats]) -> Iterator[Floats]:
        futures = map(self._submit, chunks)
        pending: deque[Future[Floats]] = deque()
        try:
            for future in itertools.islice(futures, max(_BYTES_IN_FLIGHT // chunks[0].nbytes, 2)):
                pending.append(future)
                checkpoint()
            while pending:
                yield _awaited(pending[0])
                pending.popleft()
                pending.extend(itertools.islice(futures, 1))
        finally:
            for future in pending:
                future.cancel()


class _Parcel:
    def __init__(self, job: Job, shared: bool) -> None:
        self.job, self.shared = job, shared

    def run(self, chunk: Floats) -> Floats:
        return (self.job if self.shared else copy.deepcopy(self.job))(chunk)


def _awaited(future: Future[Floats]) -> Floats:
    from concurrent.futures import wait

    while not future.done():
        checkpoint()
        wait([future], timeout=0.02)
    return future.result()
