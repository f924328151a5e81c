"""Patches of sdop's internal limits, which send small instances down the roads of large ones."""

from sdop import control, routes
from sdop.errors import NumericalError
from sdop.problems.base import feasible_set
from sdop.regret import tail
from sdop.search import bounding, branch_cut, outer_approximation
from sdop.support import base, grid, rows

ENGINES = ["Frank-Wolfe", "branch and cut", "outer approximation", "column generation"]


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
    plans = feasible_set(problem)
    # Over a fast oracle an engine is tried on tangents, which its other row would hide.
    names = [engine, *[f"quadratic {engine}"] * (not plans.fast_oracle)]
    ordered = sorted(routes.ROUTES["engine"], key=lambda route: route.name not in names)
    patch.setitem(routes.ROUTES, "engine", ordered)
    return Watch(patch)


class Watch:
    """Notes which engines the bounding search runs, and their trees."""

    def __init__(self, patch):
        self.engines, self._trees = set(), []
        make_tree, make_search = bounding.Tree, branch_cut._Cuts.search

        def watched(route):
            def run(bounds):
                self.engines.add(route.name.removeprefix("quadratic "))
                return route.run(bounds)

            return route._replace(run=run)

        def tree(relaxation, bound):
            self._trees.append(make_tree(relaxation, bound))
            return self._trees[-1]

        def search(rows, **common):
            self._trees.append(make_search(rows, **common))
            return self._trees[-1]

        patch.setattr(bounding, "Tree", tree)
        patch.setattr(branch_cut._Cuts, "search", search)
        patch.setitem(routes.ROUTES, "engine", list(map(watched, routes.ROUTES["engine"])))

    @property
    def nodes(self):
        return sum(tree.nodes for tree in self._trees)


def report_every_node(patch):
    patch.setattr(bounding, "_NODES_A_REPORT", 1)
    patch.setattr(branch_cut, "_NODES_A_REPORT", 1)
    patch.setattr(control, "_REPORT_SECONDS", 0.0)


def make_highs_give_up(patch):
    def give_up(*arguments):
        raise NumericalError

    patch.setattr(outer_approximation._Master, "relax", give_up)
    patch.setattr(routes.engines, "presolved", lambda *_: None)  # as for a model that only HiGHS takes
