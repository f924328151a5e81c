"""Patches of sdop's internal limits, which send small instances down the roads of large ones."""

from sdop import Knapsack, control
from sdop.problems.highs import NumericalError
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
    """Make the bounding search use this engine, where the problem and the regret allow it.

    Returns a `Watch`, which tells whether they did.
    """
    if engine in ("hull", "cuts") and problem.all_binary and not isinstance(problem, Knapsack):
        patch.setattr(problem, "fast_oracle", True, raising=False)
    if engine in ("cuts", "mixtures") or (engine == "outer" and problem.fast_oracle):
        patch.setattr(quadratic, "_MOST_RANDOM", -1)
    if engine in ("outer", "mixtures"):
        patch.setattr(bounding, "_MOST_FORM_CELLS", -1)
    if engine == "mixtures" and problem.all_binary:
        patch.setattr(bounding, "outer_approximation", _by_mixtures)
    return Watch(patch)


class Watch:
    """Notes which engines the bounding search runs, and their trees."""

    def __init__(self, patch):
        self.engines, self._trees = set(), []
        make_tree, approximate = bounding.Tree, bounding.outer_approximation
        names = {"HullRelaxation": "hull", "CutRelaxation": "cuts", "MixtureRelaxation": "mixtures"}

        def tree(relaxation, bound):
            self.engines.add(names[type(relaxation).__name__])
            self._trees.append(make_tree(relaxation, bound))
            return self._trees[-1]

        def outer(*arguments):
            self.engines.add("outer")
            approximate(*arguments)

        patch.setattr(bounding, "Tree", tree)
        if approximate is not _by_mixtures:
            patch.setattr(bounding, "outer_approximation", outer)

    @property
    def nodes(self):
        return sum(tree.nodes for tree in self._trees)


def report_every_node(patch):
    patch.setattr(bounding, "_NODES_A_REPORT", 1)
    patch.setattr(control, "_REPORT_SECONDS", 0.0)


def make_highs_give_up(patch):
    def give_up(*arguments):
        raise NumericalError

    patch.setattr(bounding, "outer_approximation", give_up)


def _by_mixtures(incumbent, form, quadratic, nodes):
    bounding._grow(bounding.MixtureRelaxation(incumbent), incumbent, nodes)
