"""The best value in each scenario, as a skilled user would find it without sdop."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from graphlib import TopologicalSorter

import numpy as np
from ortools.algorithms.python import knapsack_solver
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from benchmarks.harness.timing import timed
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


def best_packing(weights: np.ndarray, capacity: int, profits: Floats) -> Floats:
    """The best plan for one row. Only a core of items that the linear bound leaves in doubt is tabled."""
    profits = np.maximum(profits, 0.0)
    order = np.argsort(-profits / weights)
    split = int(np.searchsorted(np.cumsum(weights[order]), capacity, "right"))
    price = profits[order[split]] / weights[order[split]] if split < len(order) else 0.0
    reduced = profits - price * weights
    bound, losses = price * capacity + np.maximum(reduced, 0.0).sum(), np.abs(reduced)
    greedy = np.zeros(len(weights))
    greedy[order[:split]] = profits[order[:split]] > 0.0
    doubt = np.partition(losses, size := min(16, len(losses) - 1))[size]
    while True:
        core, plan = np.flatnonzero(losses <= doubt), greedy.copy()
        plan[core] = 0.0
        room = capacity - int(weights @ plan)
        table, steps = np.zeros(room + 1), []
        for j, weight, profit in zip(
            core.tolist(), weights[core].tolist(), profits[core].tolist(), strict=True
        ):
            if weight <= room:
                taking = table[:-weight] + profit
                steps.append((j, weight, taking))
                np.maximum(table[weight:], taking, out=table[weight:])
        value = table[room]
        for j, weight, taking in reversed(steps):
            if weight <= room and taking[room - weight] >= value - 1e-9:
                plan[j], room, value = 1.0, room - weight, value - profits[j]
        if bound - profits @ plan <= doubt + 1e-9:
            return plan * (profits > 0.0)
        doubt = bound - profits @ plan


def by_core(weights: np.ndarray, capacity: int, profits: Floats) -> Floats:
    return np.array([row @ best_packing(weights, capacity, row) for row in profits])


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
        "NumPy core": by_core,
        "OR-Tools": partial(by_ortools, _KINDS.KNAPSACK_MULTIDIMENSION_BRANCH_AND_BOUND_SOLVER),
    }
    if len(weights) <= 64:
        methods["OR-Tools 64"] = partial(by_ortools, _KINDS.KNAPSACK_64ITEMS_SOLVER)
    trial = profits[:: max(len(profits) // 50, 1)]
    if len(weights) * capacity > 10**6:
        del methods["NumPy DP"]  # hopeless
    return min(methods.items(), key=lambda pair: timed(partial(pair[1], weights, capacity, trial), 0.05)[0])


def arcs_in_order(tails: list[int], heads: list[int], source: int, target: int) -> list[tuple[int, int, int]]:
    """(arc, tail, head) for each arc of an acyclic network that is on some path, in topological order."""
    sorter: TopologicalSorter[int] = TopologicalSorter()
    for tail, head in zip(tails, heads, strict=True):
        sorter.add(head, tail)
    place = {node: place for place, node in enumerate(sorter.static_order())}
    arcs = sorted(zip(range(len(tails)), tails, heads, strict=True), key=lambda arc: place[arc[1]])
    reached, reaching = {source}, {target}
    for (_, tail, head), (_, back, front) in zip(arcs, reversed(arcs), strict=True):
        if tail in reached:
            reached.add(head)
        if front in reaching:
            reaching.add(back)
    return [arc for arc in arcs if arc[1] in reached and arc[2] in reaching]


def by_sweep(arcs: list[tuple[int, int, int]], times: Floats) -> Floats:
    """One pass over the arcs, for all rows at once. `times` has a row for each of `arcs`."""
    distances: dict[int, Floats] = {arcs[0][1]: np.zeros(times.shape[1])}
    for (_, tail, head), column in zip(arcs, times, strict=True):
        length = distances[tail] + column
        distances[head] = np.minimum(distances[head], length, out=length) if head in distances else length
    return distances[arcs[-1][2]]


def best_path(arcs: list[tuple[int, int, int]], times: Floats) -> Floats:
    """The same for one row, with its plan."""
    ways: dict[int, tuple[float, list[int]]] = {arcs[0][1]: (0.0, [])}
    for place, ((_, tail, head), time) in enumerate(zip(arcs, times.tolist(), strict=True)):
        way = (ways[tail][0] + time, [*ways[tail][1], place])
        ways[head] = min(ways.get(head, way), way)
    return np.bincount(ways[arcs[-1][2]][1], minlength=len(arcs)).astype(float)


def by_dijkstra(ends: np.ndarray, source: int, target: int, times: Floats) -> tuple[Floats, Floats]:
    """SciPy's shortest time in each row, and its plan at mean times. No two arcs may have the same ends."""
    nodes = int(ends.max()) + 1
    graph = sparse.csr_matrix((np.arange(1.0, len(ends) + 1), tuple(ends.T)), (nodes, nodes))
    arcs, best = graph.data.astype(int) - 1, np.empty(len(times))
    for index, row in enumerate(times):
        graph.data = row[arcs]
        best[index] = dijkstra(graph, indices=source)[target]
    graph.data = times.mean(axis=0)[arcs]
    before, node = dijkstra(graph, indices=source, return_predecessors=True)[1], target
    visited = np.zeros(nodes, bool)
    while node != source:
        visited[node], node = True, before[node]
    return best, 1.0 * (visited[ends[:, 1]] & (before[ends[:, 1]] == ends[:, 0]))
