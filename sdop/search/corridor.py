"""The bounding search for paths: reduced costs leave a corridor, and a compiled search walks through it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from sdop._checks import Floats, Indices
from sdop.control import checkpoint
from sdop.kernels.convex.path_search import PathSearch
from sdop.kernels.convex.path_tangents import Subgradient, arc_table
from sdop.kernels.oracles.shortest_path import distances_to
from sdop.problems.feasible import FeasibleSet
from sdop.risk.base import Risk
from sdop.search.bounding import Engine, Work
from sdop.search.column_generation import fix_by_reduced_costs
from sdop.search.incumbent import Incumbent, SolutionCallback

#: In the table of arcs by rows: what is not worth narrowing, and what takes 128 MB.
FEW_CELLS, MOST_CELLS = 1 << 18, 1 << 24
#: About five milliseconds of the kernel's work.
SLICE = 3 * 10**7
#: A pass should take so many times the work of the one before, and is given up at so many.
_GROWTH, _OVERRUN = 4.0, 40.0
_MOST_OVERRUNS, _MOST_LIMITS = 4, 64


class Roads(NamedTuple):
    """The plans are the simple paths over `arcs` (tail, head, element) for which uses @ x <= limits."""

    arcs: Indices
    source: int
    target: int
    uses: Floats
    limits: Floats

    @classmethod
    def of(cls, feasible: FeasibleSet) -> Roads | None:
        """None unless the plans are paths, whose rules can only be broken by taking more."""
        if (network := feasible.network()) is not None:
            return cls(*network, np.empty((0, feasible.n)), np.empty(0))
        if (ruled := feasible.ruled_network()) is None:
            return None
        (arcs, source, target), rows = ruled
        numbers, count = rows.numbers, len(rows.limits)
        binds = np.bincount(numbers, np.maximum(rows.values, 0.0), count) > rows.limits
        if (binds[numbers] & (rows.values < 0.0)).any():
            return None
        is_open = np.ones(feasible.n, bool)
        is_open[rows.columns[binds[numbers] & (rows.values > rows.limits[numbers])]] = False
        binds &= np.bincount(numbers, rows.values * is_open[rows.columns], count) > rows.limits
        if np.count_nonzero(binds) > _MOST_LIMITS or source == target:
            return None
        uses, held = np.zeros((np.count_nonzero(binds), feasible.n)), binds[numbers]
        np.add.at(uses, ((np.cumsum(binds) - 1)[numbers[held]], rows.columns[held]), rows.values[held])
        # The callback has the last word on a path that is just at a limit.
        arcs, limits = arcs[is_open[arcs[:, 2]]], rows.limits[binds] * (1.0 + 1e-9)
        for row, limit in zip(uses, limits, strict=True):
            tails, heads, elements = np.ascontiguousarray(arcs.T)
            lengths = row[elements]
            before = distances_to(source, heads, tails, lengths)[tails]
            arcs = arcs[before + lengths + distances_to(target, tails, heads, lengths)[heads] <= limit]
        return cls(arcs, source, target, uses, limits)


def corridor_search(feasible: FeasibleSet, risk: Risk, incumbent: Incumbent) -> Engine:
    """Ends without a proof if the rules do not suit, the corridor is too large, or very many paths tie."""
    if (roads := Roads.of(feasible)) is None:
        return
    if roads.source == roads.target:
        incumbent.raise_bound(math.inf)
        return
    rows = risk.gap_cells / max(len(risk.random), 1)
    if len(roads.arcs) * rows > FEW_CELLS and feasible.network() is not None:
        cells = rows * len(roads.arcs) / feasible.n
        forced, _ = fix_by_reduced_costs(
            feasible, risk, incumbent, max(FEW_CELLS / cells, feasible.n / 8), MOST_CELLS / cells
        )
        kept = (forced != 0) | (risk.mean_plan != 0.0)
        roads = roads._replace(arcs=roads.arcs[kept[roads.arcs[:, 2]]])
    if incumbent.proved or len(roads.arcs) * rows > MOST_CELLS:
        return
    search = path_search(roads, SolutionCallback(feasible, risk, incumbent))
    try:
        search.tighten(incumbent.unit)
    finally:
        incumbent.raise_bound(min(search.bound, incumbent.cutoff))
    yield from _passes(search, incumbent)


def _passes(search: PathSearch, incumbent: Incumbent) -> Engine:
    """Depth first, nothing is proved until a pass ends. So each stops at a limit, a step above the last."""
    step = max(incumbent.unit - incumbent.bound, 1e-3 * incumbent.unit) / 8.0
    last = overruns = 0

    def advance() -> bool:
        before, unfinished = search.visited, search.advance(SLICE)
        incumbent.visit(search.visited - before)
        return unfinished

    while not incumbent.proved and overruns < _MOST_OVERRUNS:
        first, limit = search.work, incumbent.bound + step
        search.begin(math.inf if incumbent.cutoff - limit < 0.5 * step else limit)
        while advance() and search.work - first < _OVERRUN * max(last, 5 * SLICE):
            checkpoint()
            # The search is complete by itself, so it leaves no seconds to a list of plans.
            yield Work(5, 0.0)
        if not search.finished:
            step, overruns = step / 8.0, overruns + 1
            continue
        incumbent.raise_bound(min(search.beyond, incumbent.cutoff))
        work = search.work - first + 1
        if last:
            step *= min(max(math.log(_GROWTH) / math.log(max(work / last, 1.01)), 0.25), 2.0)
        last = work


class _Corridor(NamedTuple):
    """The arcs that a path may use, by tail. Nodes are numbered so that most arcs lead to a higher one."""

    tails: Indices
    heads: Indices
    #: The element of each arc, and its reduced cost: those of a path sum to its cost less a constant.
    elements: Indices
    costs: Floats
    source: int
    target: int

    @classmethod
    def of(cls, arcs: Indices, source: int, target: int, costs: Floats) -> _Corridor:
        arcs = arcs[(arcs[:, 0] != arcs[:, 1]) & (arcs[:, 1] != source) & (arcs[:, 0] != target)]
        tails, heads, elements = np.ascontiguousarray(arcs.T)
        onward = distances_to(target, tails, heads, np.maximum(costs[elements], 0.0))
        tails, heads, elements = arcs[onward[heads] < np.inf].T
        nodes = np.unique(np.append(tails, heads))
        if (tails > heads).any():
            nodes = nodes[np.argsort(-onward[nodes], kind="stable")]
        number = np.empty(len(onward), np.intp)
        number[nodes] = np.arange(len(nodes))
        order = np.argsort(number[tails], kind="stable")
        tails, heads, elements = tails[order], heads[order], elements[order]
        # What rounding drops from the difference is put back, so that the distances cancel along a path.
        fall = onward[heads] - onward[tails]
        part = fall - onward[heads]
        dropped = (onward[heads] - (fall - part)) - (onward[tails] + part)
        reduced = (costs[elements] + fall) + dropped
        return cls(number[tails], number[heads], elements, reduced, int(number[source]), int(number[target]))

    def arcs_of(self, path: Floats) -> list[int]:
        leaving: dict[int, list[int]] = {}
        for arc in np.flatnonzero(path[self.elements]).tolist():
            leaving.setdefault(int(self.tails[arc]), []).append(arc)
        arcs, node, last = [], self.source, -1
        while node != self.target:  # an undirected edge is here in both directions
            arcs.append(next(arc for arc in leaving[node] if self.elements[arc] != last))
            node, last = int(self.heads[arcs[-1]]), self.elements[arcs[-1]]
        return arcs


def path_search(roads: Roads, callback: SolutionCallback) -> PathSearch:
    """The roads must hold the mean plan."""
    arcs, source, target = roads[:3]
    risk, n = callback.risk, callback.feasible.n
    among, column = np.flatnonzero(np.isin(risk.random, arcs[:, 2], kind="table")), np.full(n, -1)
    column[risk.random[among]] = np.arange(len(among))
    rows = risk.gap_rows(among)
    corridor = _Corridor.of(arcs, source, target, rows.anchor)
    column = column[corridor.elements]
    table, size = arc_table(corridor.tails, corridor.costs, column, columns=rows.columns, scale=rows.scale)
    size = float(rows.base.max()) + 2.0 * size  # the mean plan's arcs are taken off, and a path's added
    dominates = callback.incumbent.count == 1 and column.min() < 0 and not len(roads.limits)
    uses, room, seen = roads.uses[:, corridor.elements], roads.limits.copy(), set()
    for place, row in enumerate(uses):  # what an arc uses beyond the least that is still to come
        onward = distances_to(corridor.target, corridor.tails, corridor.heads, np.ascontiguousarray(row))
        row[:] = np.maximum(row + onward[corridor.heads] - onward[corridor.tails], 0.0)
        room[place] -= onward[corridor.source]

    def offer(way: list[int]) -> float:
        if (key := tuple(way)) not in seen:
            seen.add(key)
            plan = np.zeros(n)
            plan[corridor.elements[way]] = 1.0
            callback.offer(plan)
        return callback.cutoff

    return PathSearch(
        tails=corridor.tails,
        heads=corridor.heads,
        source=corridor.source,
        target=corridor.target,
        table=table,
        sure_costs=np.where(column < 0, corridor.costs, np.nan) if dominates else None,
        start=rows.base - table[corridor.arcs_of(risk.mean_plan)].sum(axis=0),
        centre=rows.base,
        slopes=Subgradient(weights=rows.weights, tangent=rows.tangent, worst=rows.tail == 0.0, size=size),
        offer=offer,
        cutoff=callback.cutoff,
        uses=np.ascontiguousarray(uses.T),
        room=room,
    )
