"""Directed tours over 52 rows, each given as the ends of its arcs and their times."""

from __future__ import annotations

import itertools

import numpy as np

from benchmarks.instances.public import records
from sdop._checks import Floats


def bikes(stations: int) -> tuple[np.ndarray, Floats]:
    """The arcs among the first stations, and their times in each week."""
    arcs, weeks = records("bikes/arcs.csv"), records("bikes/times.csv")
    numbers: dict[str, int] = {}
    ends = np.array([[numbers.setdefault(arc[end], len(numbers)) for end in ("from", "to")] for arc in arcs])
    kept = ends.max(axis=1) < stations
    return ends[kept], np.array([[float(week[arc["name"]]) for arc in arcs] for week in weeks])[:, kept]


def invented(nodes: int, seed: int) -> tuple[np.ndarray, Floats]:
    """Distances between random points, each stretched by its own lognormal factor in each of 52 rows."""
    rng = np.random.default_rng(seed)
    ends, places = np.array(list(itertools.permutations(range(nodes), 2))), rng.uniform(0, 1000, (nodes, 2))
    lengths = np.linalg.norm(places[ends[:, 0]] - places[ends[:, 1]], axis=1)
    return ends, np.round(lengths * rng.lognormal(0.0, 0.25, (52, len(ends))))
