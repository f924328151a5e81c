"""Patches of sdop's internal limits, which send small instances down the roads of large ones."""

from sdop import Knapsack
from sdop.regret import tail
from sdop.search import bounding, quadratic
from sdop.support import base, grid, rows

ENGINES = ["hull", "cuts", "outer", "mixtures"]


def shrink(patch):
    """Many blocks and chunks, threads for all of them, and a cache that holds only the first few."""
    patch.setattr(grid, "BLOCK_POINTS", 4)
    patch.setattr(grid, "CHUNK_POINTS", 4)
    patch.setattr(rows, "TABLE_ROWS", 4)
    patch.setattr(base, "CACHE_BYTES", 100)
    patch.setattr(base, "_LEAST_THREADED", 1)
    patch.setattr(tail, "_MOST_HELD", 1)


def prefer(patch, engine, problem):
    """Make the bounding search use this engine, where the problem and the regret allow it."""
    if engine in ("hull", "cuts") and problem._binary and not isinstance(problem, Knapsack):
        patch.setattr(problem, "_fast", True, raising=False)
    if engine in ("cuts", "mixtures"):
        patch.setattr(quadratic, "_MOST_RANDOM", -1)
    if engine in ("outer", "mixtures"):
        patch.setattr(bounding, "_MOST_FORM_CELLS", -1)
    if engine == "mixtures" and problem._binary:
        patch.setattr(bounding, "outer_approximation", _by_mixtures)


def _by_mixtures(incumbent, form, quadratic, nodes):
    bounding._grow(bounding.MixtureRelaxation(incumbent), incumbent, nodes)
