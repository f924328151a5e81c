"""Simple paths between two nodes."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from sdop._checks import Floats, Forced, Indices
from sdop._graphs import PathOracle
from sdop._oracle import Oracle
from sdop.errors import InfeasibleError
from sdop.problems.base import CompiledFamily, Problem
from sdop.problems.graph import Graph
from sdop.problems.highs import Solver
from sdop.problems.linear import LinearForm


class ShortestPath(CompiledFamily):
    """Take the cheapest simple path from `source` to `target`.

    Parameters
    ----------
    edges : pairs of hashable node labels; each pair is an element. Parallel edges and self-loops may occur.
    directed : whether an edge leads only from its first node to its second.
    names : a distinct name for each edge.

    Costs may be negative as long as no cycle is; an undirected edge is a cycle by itself.

    Examples
    --------
    >>> ShortestPath([("a", "b"), ("b", "c"), ("a", "c")], "a", "c").solve([1, 1, 3]).tolist()
    [1, 1, 0]
    """

    def __init__(
        self,
        edges: Iterable[Sequence[Hashable]],
        source: Hashable,
        target: Hashable,
        directed: bool = True,
        *,
        names: Iterable[Hashable] | None = None,
    ) -> None:
        self._graph = graph = Graph(edges)
        super().__init__(len(graph.edges), "min", names=names)
        if not isinstance(directed, (bool, np.bool_)):
            raise TypeError(f"directed must be True or False, not {directed!r}")
        self.edges, self.source, self.target, self.directed = graph.edges, source, target, bool(directed)
        for role, node in (("source", source), ("target", target)):
            if node not in graph.number:
                raise InfeasibleError(f"the {role} {node!r} is on no edge, so no path can reach it")
        self._directed, self._source, self._target = self.directed, graph.number[source], graph.number[target]
        if self._target not in graph.reach(self._source, range(self.n), self._directed):
            raise InfeasibleError(
                f"the problem is infeasible: the target {target!r} cannot be reached from "
                f"the source {source!r}"
            )
        self._order = graph.topological_order() if directed else []
        self._loops = np.flatnonzero(graph.tails == graph.heads)
        self._forces_in = bool(self._order)

    def _class_effort(self, r: int) -> float:
        return super()._class_effort(r) if self._forces_in else (2e-3 + 2e-5 * self.n) * 2.0**r

    def _oracle(self) -> Oracle:
        graph = self._graph
        ends = (self._source, self._target)
        return PathOracle(
            len(graph.labels), graph.tails, graph.heads, self._directed, *ends, self._order, self._blame
        )

    def _blame(self, cycle: list[int]) -> ValueError:
        elements = list(dict.fromkeys(cycle))
        shown = ", ".join(
            "{} ({!r} to {!r})".format(self._label(element), *self.edges[element]) for element in elements
        )
        note = "" if self._directed else "; an undirected edge of negative cost is such a cycle by itself"
        return ValueError(f"some of the costs make a negative cycle of {shown}{note}")

    def _objection(self, costs: Floats) -> ValueError | None:
        try:
            self._minimise(costs, self._free())
        except ValueError as error:
            return error
        return None

    def _refuse_negative_loops(self, costs: Floats) -> None:
        for loop in self._loops:
            if (costs[..., loop] < 0).any():
                raise self._blame([loop])

    def _minimise_rows(self, costs: Floats) -> Floats:
        self._refuse_negative_loops(costs)
        return super()._minimise_rows(costs)

    def _minimise(self, costs: Floats, forced: Forced) -> Floats | None:
        self._refuse_negative_loops(costs)
        plan = super()._minimise(costs, forced)
        if plan is None or plan[forced == 1].all():
            return plan
        # Through given edges of a graph with cycles: solve the flow model, forbidding each detached cycle.
        solver = Solver(self._linear_form())
        graph = self._graph
        while (point := solver.minimise(costs, forced)) is not None:
            plan = point[: self.n]
            on_path = graph.reach(self._source, np.flatnonzero(plan).tolist(), False)
            detached = [j for j in np.flatnonzero(plan).tolist() if graph.tails[j] not in on_path]
            if not detached:
                return plan
            while detached:
                nodes = list(graph.reach(int(graph.tails[detached[0]]), detached, False))
                inside = np.isin(graph.tails, nodes) & np.isin(graph.heads, nodes)
                solver.add_row(inside.astype(np.float64), -np.inf, len(nodes) - 1.0)
                detached = [j for j in detached if not inside[j]]
        return None

    def _class_excess(self, costs: Floats, anchor: Floats, random: Indices, reference: Floats) -> Floats:
        family = CompiledFamily if self._forces_in else Problem
        return family._class_excess(self, costs, anchor, random, reference)

    def _linear_form(self) -> LinearForm:
        """A unit flow that enters each node at most once. An undirected edge is the sum of two arcs."""
        graph, n, nodes = self._graph, self.n, len(self._graph.labels)
        tails, heads, arcs = graph.tails, graph.heads, np.arange(n)
        if not self._directed:
            tails, heads, arcs = np.append(tails, heads), np.append(heads, tails), np.arange(n, 3 * n)
        supply = np.zeros(nodes)
        supply[self._source] += 1.0
        supply[self._target] -= 1.0
        proper = tails != heads
        parts = [(tails[proper], arcs[proper], 1.0), (heads[proper], arcs[proper], -1.0)]
        lower, upper = [supply], [supply]
        if not self._order:
            parts.append((nodes + heads, arcs, 1.0))
            lower.append(np.zeros(nodes))
            upper.append((np.arange(nodes) != self._source).astype(np.float64))
        if not self._directed:
            links = 2 * nodes + np.arange(n)
            parts += [(links, np.arange(n), 1.0), (np.tile(links, 2), arcs, -1.0)]
            lower.append(np.zeros(n))
            upper.append(np.zeros(n))
        rows, columns, values = (
            np.concatenate(side) for side in zip(*(np.broadcast_arrays(*p) for p in parts), strict=True)
        )
        form = LinearForm.binary(
            arcs[-1] + 1, (rows, columns, values), np.concatenate(lower), np.concatenate(upper)
        )
        form.most[self._loops] = 0.0
        return form

    def _path_within(self, plan: Floats) -> Floats | None:
        reached = self._graph.reach(self._source, np.flatnonzero(plan).tolist(), self._directed)
        if self._target not in reached:
            return None
        path, node = np.zeros(self.n), self._target
        while (step := reached[node]) is not None:
            node, element = step
            path[element] = 1.0
        return path

    def _repair(self, point: Floats) -> Floats | None:
        # The rest of a flow is cycles, and no cycle is negative in any scenario.
        return self._path_within(point[: self.n])

    def _violation(self, plan: Floats) -> str | None:
        path = self._path_within(plan)
        if path is None:
            return f"its edges do not lead from {self.source!r} to {self.target!r}"
        for element in np.flatnonzero(plan != path):
            return f"it is not a simple path: {self._label(element)} is not needed to reach {self.target!r}"
        return None
