"""Road networks whose travel times are invented."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

import sdop
from benchmarks.instances.histories import lognormal
from benchmarks.instances.public import DATA
from sdop._checks import Floats

_SPREAD = 0.4


class Trip(NamedTuple):
    """The nodes are numbered from 0."""

    edges: list[tuple[int, int]]
    source: int
    target: int
    times: Floats

    def problem(self) -> sdop.ShortestPath:
        return sdop.ShortestPath(self.edges, self.source, self.target)


def chicago(rng: np.random.Generator, rows: int) -> Trip:
    """The Chicago sketch network, whose published times are the means."""
    links = np.loadtxt(DATA / "tntp/ChicagoSketch_flow.tntp", skiprows=1)
    edges = [(int(tail) - 1, int(head) - 1) for tail, head in links[:, :2]]
    return Trip(edges, 4, 349, lognormal(rng, links[:, 3], rows, _SPREAD))


def lattice(rng: np.random.Generator, side: int, rows: int) -> Trip:
    """Two-way streets, from one corner to the opposite."""
    edges = [
        (side * i + j, side * (i + down) + j + across)
        for i, j in np.ndindex(side, side)
        for down, across in ((0, 1), (1, 0), (0, -1), (-1, 0))
        if 0 <= i + down < side and 0 <= j + across < side
    ]
    return Trip(edges, 0, side * side - 1, lognormal(rng, rng.uniform(40, 80, len(edges)), rows, _SPREAD))
