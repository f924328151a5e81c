"""Where the public data is, and how its tables are read."""

from __future__ import annotations

import csv
import os
from pathlib import Path
from typing import Any

import numpy as np

from sdop._checks import Floats

DATA = Path(os.environ.get("SDOP_DATA", Path(__file__).resolve().parents[3] / "shared" / "data"))


def records(name: str) -> list[dict[str, str]]:
    with (DATA / name).open(newline="") as file:
        return list(csv.DictReader(file))


def numbers(name: str, **options: Any) -> Floats:
    return np.loadtxt(DATA / name, delimiter=",", skiprows=1, **options)
