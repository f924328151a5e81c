"""Results as Markdown tables."""

from __future__ import annotations

import math
import os
import platform
from pathlib import Path
from typing import Any

import numpy as np

import sdop
from sdop import _vectors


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


def print_machine() -> None:
    processor = platform.processor() or platform.machine()
    if (info := Path("/proc/cpuinfo")).exists():
        names = [line for line in info.read_text().splitlines() if line.startswith("model name")]
        processor = names[0].split(":")[1].strip() if names else processor
    print(
        f"sdop {sdop.__version__} ({_vectors.DEFAULT}), Python {platform.python_version()}, "
        f"NumPy {np.__version__}; {processor}, {os.cpu_count()} processors"
    )
