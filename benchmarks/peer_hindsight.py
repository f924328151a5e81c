"""The best value in each scenario, as a skilled user would find it without sdop."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from ortools.algorithms.python import knapsack_solver
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from benchmarks.common import timed
from sdop._checks import Floats

Method = Callable[[np.ndarray, int, Floats], Floats]
_KINDS = knapsack_solver.SolverType


def by_table(weights: np.ndarray, capacity: int, profits: Floats) -> Floats:
    """A dynamic program over many rows at once, in blocks that fit the cache."""
    best, rows = np.empty(len(profits)), max(40_000 // (capacity + 1), 1)
    for start in range(0, len(profits), rows):
        block = profits[start : start + rows].T
        table = np.zeros((capacity + 1, block.shape[1]))
        for weight, profit in zip(weights.tolist(), block, strict=True):
            if weight <= capacity:
                np.maximum(table[weight:], table[: capacity + 1 - weight] + profit, out=table[weight:])
        best[start : start + rows] = table[-1]
    return best


def by_ortools(kind: int, weights: np.ndarray, capacity: int, profits: Floats) -> Floats:
    """OR-Tools takes whole profits. Both data sets have at most six decimals, so that is exact."""
    solver, sizes = knapsack_solver.KnapsackSolver(kind, "hindsight"), [weights.tolist()]
    best = np.empty(len(profits))
    for index, row in enumerate(profits):
        solver.init(np.rint(np.maximum(row, 0.0) * 1e6).astype(np.int64).tolist(), sizes, [capacity])
        best[index] = solver.solve() / 1e6
    return best


def fastest_knapsack(weights: np.ndarray, capacity: int, profits: Floats) -> tuple[str, Method]:
    """Chosen by a trial on some rows, which is not counted in the peer's time."""
    methods: dict[str, Method] = {
        "NumPy DP": by_table,
        "OR-Tools": partial(by_ortools, _KINDS.KNAPSACK_MULTIDIMENSION_BRANCH_AND_BOUND_SOLVER),
    }
    if len(weights) <= 64:
        methods["OR-Tools 64"] = partial(by_ortools, _KINDS.KNAPSACK_64ITEMS_SOLVER)
    trial = profits[:: max(len(profits) // 50, 1)]
    return min(methods.items(), key=lambda pair: timed(partial(pair[1], weights, capacity, trial), 0.05)[0])


def shortest_paths(tails: np.ndarray, heads: np.ndarray, source: int, target: int, times: Floats) -> Floats:
    """One call of SciPy's Dijkstra on a graph with a copy of the network for each row.

    That is several times as fast as a call for each row.
    """
    nodes, order = int(max(tails.max(), heads.max())) + 1, np.argsort(tails, kind="stable")
    starts, best = np.searchsorted(tails[order], np.arange(nodes)), []
    for block in np.array_split(times, max(len(times) // 128, 1)):
        copies = np.arange(len(block))[:, None]
        pointers = np.append(starts + copies * len(tails), block.size)
        graph = csr_array((block[:, order].ravel(), (heads[order] + copies * nodes).ravel(), pointers))
        graph.resize(len(block) * nodes, len(block) * nodes)
        best.append(dijkstra(graph, indices=source + copies[:, 0] * nodes, min_only=True)[target::nodes])
    return np.concatenate(best)
