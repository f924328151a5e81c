"""Time and memory, and the check that both sides have the same answer."""

from __future__ import annotations

import math
import resource
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np

Answer = TypeVar("Answer")


def timed(function: Callable[[], Answer], budget: float = 0.3, most: int = 25) -> tuple[float, Answer]:
    """The median seconds of as many runs as fit in the budget, at least one; and the answer."""
    times: list[float] = []
    while not times or (sum(times) < budget and len(times) < most):
        start = time.perf_counter()
        answer = function()
        times.append(time.perf_counter() - start)
    return float(np.median(times)), answer


def seconds(function: Callable[[], object]) -> float:
    """Of a single run."""
    return timed(function, most=1)[0]


def peak_bytes(function: Callable[[], object]) -> int:
    """The most that Python and NumPy had allocated at once during the call."""
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def process_bytes() -> int:
    """The most memory that this process has held."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def agree(ours: float, theirs: float, tolerance: float, what: str) -> None:
    if not math.isclose(ours, theirs, rel_tol=tolerance, abs_tol=1e-12):
        raise SystemExit(f"{what}: sdop has the risk {ours!r}, but the baseline has {theirs!r}")


def geometric_mean(values: Iterable[float]) -> float:
    return float(np.exp(np.mean(np.log(list(values)))))
