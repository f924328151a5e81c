"""Simple paths between two nodes."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sdop._checks import Floats, Forced, Indices
from sdop.control import checkpoint
from sdop.errors import InfeasibleError
from sdop.kernels.oracles.oracle import Oracle
from sdop.kernels.oracles.shortest_path import PathOracle
from sdop.labels import Key
from sdop.problems.base import CompiledFamily
from sdop.problems.feasible import FREE, FeasibleSet, Recurrence
from sdop.problems.graph import Graph, as_direction
from sdop.problems.mip.linear_form import CONTINUOUS, LinearForm
from sdop.problems.mip.verdicts import CheckedSolver

#: Rows, columns and values of a matrix, which broadcast together.
Entries = tuple[ArrayLike, ArrayLike, ArrayLike]
#: Of the search for some path through required edges.
_MOST_DEAD_ENDS = 100


class ShortestPath(CompiledFamily):
    """Take the cheapest simple path from `source` to `target`.

    Costs may be negative as long as no cycle is; an undirected edge is a cycle by itself.

    Parameters
    ----------
    edges : iterable of pairs, DataFrame or NetworkX graph
        The elements: pairs of hashable node labels, a table of two such columns, or a graph or a view of its
        edges. Parallel edges and self-loops may occur. Costs may be labelled by edge, as ("a", "b") or "a-b".
    source, target : hashable
        The nodes at which the path begins and ends.
    directed : bool, default True
        Whether an edge leads only from its first node to its second. The edges of an undirected NetworkX
        graph always lead both ways.
    names : iterable, optional
        A distinct name for each edge.

    Raises
    ------
    InfeasibleError
        If the target cannot be reached.

    Examples
    --------
    >>> ShortestPath([("a", "b"), ("b", "c"), ("a", "c")], "a", "c").solve([1, 1, 3]).tolist()
    [1, 1, 0]
    """

    costs_can_be_invalid = True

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
        self._take_labels(self._graph.edge_labels)
        directed = as_direction(directed) and graph.directed is not False
        self.edges, self.source, self.target, self.directed = graph.edges, source, target, directed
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
        self.oracle_forces_in = bool(self._order)

    def travel_order(self, plan: Any) -> list[int]:
        """List a path's edges as they are travelled, from the source to the target.

        Parameters
        ----------
        plan : array_like or Evaluation
            A path, such as a result or its `x`.

        Returns
        -------
        list of int
            The indices of the edges.

        Raises
        ------
        InfeasibleError
            If the plan is not a path.

        Examples
        --------
        >>> ShortestPath([("b", "c"), ("a", "c"), ("a", "b")], "a", "c").travel_order([1, 0, 1])
        [2, 0]
        """
        return self._edges_within(self.checked_plan(plan)) or []

    @property
    def element_key(self) -> Key:
        return self._graph.key(super().element_key, self._directed)

    def class_seconds(self, r: int) -> float:
        # With cycles a class takes an integer program.
        return super().class_seconds(r) if self.oracle_forces_in else 1e-3 * self.n * 2.0**r

    def new_oracle(self) -> Oracle:
        return self._oracle_between((self._source, self._target))

    def _oracle_between(self, ends: tuple[int, int]) -> Oracle:
        graph = self._graph
        return PathOracle(
            len(graph.labels), graph.tails, graph.heads, self._directed, *ends, self._order, self._blame
        )

    def recurrence(self) -> Recurrence | None:
        """A state is a node."""
        graph = self._graph
        if not self._order or self._source == self._target:
            return None
        arcs = np.flatnonzero(graph.tails != graph.heads)
        arcs = arcs[np.argsort(np.argsort(self._order)[graph.tails[arcs]], kind="stable")]
        ends = list(zip(graph.tails[arcs].tolist(), graph.heads[arcs].tolist(), strict=True))
        reached, reaching = {self._source}, {self._target}
        for (tail, head), (back, front) in zip(ends, reversed(ends), strict=True):
            if tail in reached:
                reached.add(head)
            if front in reaching:
                reaching.add(back)
        arcs = arcs[[tail in reached and head in reaching for tail, head in ends]]
        initial = np.full(len(graph.labels), np.inf)
        initial[self._source] = 0.0
        steps = np.column_stack([arcs, graph.heads[arcs], graph.tails[arcs], np.ones_like(arcs)])
        return Recurrence(steps, initial, self._target)

    def _blame(self, cycle: list[int]) -> ValueError:
        elements = list(dict.fromkeys(cycle))
        shown = ", ".join(
            "{} ({!r} to {!r})".format(self.element_label(element), *self.edges[element])
            for element in elements
        )
        note = "" if self._directed else "; an undirected edge of negative cost is such a cycle by itself"
        hint = "Look at the lowest values: a normal distribution can go below 0, and a lognormal cannot"
        return ValueError(f"some of the costs make a negative cycle of {shown}{note}. {hint}")

    def invalid_costs(self, costs: Floats) -> ValueError | None:
        try:
            self.minimise(costs, self.nothing_forced())
        except ValueError as error:
            return error
        return None

    def _refuse_negative_loops(self, costs: Floats) -> None:
        for loop in self._loops:
            if (costs[..., loop] < 0).any():
                raise self._blame([int(loop)])

    def minimise_rows(self, costs: Floats) -> Floats:
        self._refuse_negative_loops(costs)
        return super().minimise_rows(costs)

    def minimise(self, costs: Floats, forced: Forced) -> Floats | None:
        self._refuse_negative_loops(costs)
        plan = super().minimise(costs, forced)
        if plan is None or plan[forced == 1].all():
            return plan
        point = CheckedSolver(self._form_through(np.flatnonzero(forced == 1), self.n)).minimise(costs, forced)
        return None if point is None else self.repair(point)

    def _chained(self, costs: Floats, forced: Forced) -> Floats | None:
        """Some path through the edges that are forced in: disjoint shortest legs, the nearest edge first.

        It backtracks a little, so None proves nothing. No cost may be negative.
        """
        ends = np.array([self._graph.tails, self._graph.heads])
        tails, heads, arcs = self._arcs()
        # A start of a path: its edges, the node that it has reached, and the required edges that are left.
        starts = [(np.zeros(self.n), self._source, np.flatnonzero(forced == 1))]
        for _ in range(_MOST_DEAD_ENDS + len(starts[0][2])):
            if not starts:
                break
            plan, here, left = starts.pop()
            passed = np.setdiff1d(ends[:, plan > 0.0], here)
            if np.isin(ends[:, left], passed).any():
                continue
            barred, longer = np.concatenate([passed, ends[:, left].ravel(), [self._target]]), []
            steps = np.column_stack([tails, heads, arcs % self.n])[np.isin(arcs % self.n, left)]
            for tail, head, element in steps.tolist() or [(self._target, -1, -1)]:
                checkpoint()
                shut = np.isin(ends, np.setdiff1d(barred, [here, tail])).any(axis=0) | (forced != FREE)
                leg = self._oracle_between((here, tail)).minimise(costs, np.where(shut, np.int8(0), forced))
                if leg is not None and not len(left):
                    return None if self.violation(plan + leg) else plan + leg
                if leg is not None and head != here:
                    leg[element] = 1.0
                    longer.append((plan + leg, head, left[left != element]))
            starts += sorted(longer, key=lambda start: -float(costs @ start[0]))
        return None

    def class_costs(self, costs: Floats, anchor: Floats, random: Indices, mean_plan: Floats) -> Floats:
        family = CompiledFamily if self.oracle_forces_in else FeasibleSet
        return family.class_costs(self, costs, anchor, random, mean_plan)

    def _arcs(self) -> tuple[Indices, Indices, Indices]:
        """The tail, the head and the variable in the linear form of each arc."""
        tails, heads = self._graph.tails, self._graph.heads
        if self._directed:
            return tails, heads, np.arange(self.n)
        return np.append(tails, heads), np.append(heads, tails), np.arange(self.n, 3 * self.n)

    def network(self) -> tuple[Indices, int, int]:
        """Without cycles, each arc leads to a higher node."""
        tails, heads, variables = self._arcs()
        number = np.argsort(self._order) if self._order else np.arange(len(self._graph.labels))
        arcs = np.column_stack([number[tails], number[heads], variables % self.n])
        return arcs, int(number[self._source]), int(number[self._target])

    def linear_form(self) -> LinearForm:
        """A unit flow that enters each node at most once. An undirected edge is the sum of two arcs."""
        n, nodes = self.n, len(self._graph.labels)
        tails, heads, arcs = self._arcs()
        supply = np.zeros(nodes)
        supply[self._source] += 1.0
        supply[self._target] -= 1.0
        proper = tails != heads
        parts: list[Entries] = [(tails[proper], arcs[proper], 1.0), (heads[proper], arcs[proper], -1.0)]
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
        form = LinearForm.binary(arcs[-1] + 1, _joined(parts), np.concatenate(lower), np.concatenate(upper))
        form.ub[self._loops] = 0.0
        return form

    def _form_through(self, elements: Indices, most_flows: int) -> LinearForm:
        """The linear form, in which none of these edges can lie on a cycle apart from the path.

        If one is taken, a further unit flows to it from the source, over the arcs that are taken. Forbidding
        the cycles one by one instead can take thousands of rounds. A flow for each edge bounds best, but each
        is as large as the graph, so beyond `most_flows` they all share one.
        """
        form, nodes, starts = self.linear_form(), len(self._graph.labels), self._graph.tails[elements]
        tails, heads, arcs = self._arcs()
        proper, ends = tails != heads, np.unique(starts)
        tails, heads, arcs = tails[proper], heads[proper], arcs[proper]
        parts: list[Entries] = [(form.rows, form.columns, form.values)]
        lower, capacities, size, count = [form.lower], [form.ub], form.size, len(form.lower)
        for group in ends[:, None] if len(ends) <= most_flows else [ends]:
            served = np.isin(starts, group)
            supply = float(min(served.sum(), len(group) if self._directed else nodes))
            flows, caps = size + np.arange(len(arcs)), count + nodes + np.arange(len(arcs))
            parts += [(count + heads, flows, 1.0), (count + tails, flows, -1.0)]
            parts += [
                (count + starts[served], elements[served], -1.0),
                (caps, flows, -1.0),
                (caps, arcs, supply),
            ]
            lower.append(np.where(np.arange(nodes + len(arcs)) == self._source, -supply, 0.0))
            capacities.append(np.full(len(arcs), supply))
            size, count = size + len(arcs), count + nodes + len(arcs)
        upper = np.append(form.upper, np.full(count - len(form.upper), np.inf))
        through = LinearForm.binary(size, _joined(parts), np.concatenate(lower), upper)
        through.ub[:], through.kinds[form.size :] = np.concatenate(capacities), CONTINUOUS
        return through

    def _edges_within(self, plan: Floats) -> list[int] | None:
        """A path of the fewest edges among those taken, in travel order."""
        reached = self._graph.reach(self._source, np.flatnonzero(plan).tolist(), self._directed)
        if self._target not in reached:
            return None
        edges, node = [], self._target
        while (step := reached[node]) is not None:
            node, element = step
            edges.append(element)
        return edges[::-1]

    def repair(self, point: Floats) -> Floats | None:
        """The rest of a flow is cycles, and no cycle is negative in any scenario."""
        edges = self._edges_within(point[: self.n])
        return (
            None
            if edges is None
            else np.bincount(np.array(edges, np.intp), minlength=self.n).astype(np.float64)
        )

    def violation(self, plan: Floats) -> str | None:
        if (path := self.repair(plan)) is None:
            return f"its edges do not lead from {self.source!r} to {self.target!r}"
        for element in np.flatnonzero(plan != path):
            label = self.element_label(element)
            return f"it is not a simple path: {label} is not needed to reach {self.target!r}"
        return None


def _joined(parts: list[Entries]) -> Entries:
    rows, columns, values = zip(*(np.broadcast_arrays(*part) for part in parts), strict=True)
    return np.concatenate(rows), np.concatenate(columns), np.concatenate(values)
