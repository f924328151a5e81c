"""Timing and printing, shared by the benchmarks."""

from __future__ import annotations

import math
import os
import platform
import time
import tracemalloc
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

import sdop
from sdop import _vectors

Answer = TypeVar("Answer")
DATA = Path(os.environ.get("SDOP_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))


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


def agree(ours: float, theirs: float, tolerance: float, what: str) -> None:
    if not math.isclose(ours, theirs, rel_tol=tolerance, abs_tol=1e-12):
        raise SystemExit(f"{what}: sdop has the risk {ours!r}, but the baseline has {theirs!r}")


def geometric_mean(values: Iterable[float]) -> float:
    return float(np.exp(np.mean(np.log(list(values)))))


def figure(value: float) -> str:
    """Three digits, without an exponent."""
    if value == 0 or not math.isfinite(value):
        return f"{value:g}"
    places = 2 - math.floor(math.log10(abs(value)))
    return f"{round(value, places):,.{max(places, 0)}f}"


def heading(title: str, *columns: str) -> None:
    print(f"\n{title}\n")
    row(*columns)
    print("|---" * len(columns) + "|")


def row(*cells: Any) -> None:
    print("|", " | ".join(figure(c) if isinstance(c, float) else str(c) for c in cells), "|", flush=True)


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"


def print_machine() -> None:
    processor = platform.processor() or platform.machine()
    if (info := Path("/proc/cpuinfo")).exists():
        names = [line for line in info.read_text().splitlines() if line.startswith("model name")]
        processor = names[0].split(":")[1].strip() if names else processor
    print(
        f"sdop {sdop.__version__} ({_vectors.DEFAULT}), Python {platform.python_version()}, "
        f"NumPy {np.__version__}; {processor}, {os.cpu_count()} processors"
    )
