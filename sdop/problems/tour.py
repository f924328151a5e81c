"""Tours through every node."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from sdop._checks import Floats, Forced
from sdop.errors import InfeasibleError
from sdop.kernels.oracles.oracle import Oracle
from sdop.kernels.oracles.subtour_cuts import SubtourSeparator
from sdop.labels import Key
from sdop.problems.graph import Graph
from sdop.problems.mip.linear_form import LinearForm
from sdop.problems.mip.program import Program
from sdop.problems.two_opt import improving_tours


class Tour(Program):
    """Take the cheapest edges that form one cycle through every node: the travelling salesman's problem.

    Costs may be zero or negative. No edge is used twice, so a tour of two nodes needs two edges.

    Parameters
    ----------
    edges : iterable of pairs, DataFrame or NetworkX graph
        The elements: pairs of hashable node labels, a table of two such columns, or a graph or a view of its
        edges. Parallel edges and self-loops may occur. Costs may be labelled by edge, as ("a", "b") or "a-b".
    directed : bool, default False
        Whether an edge leads only from its first node to its second. The edges of a directed NetworkX graph
        always do.
    names : iterable, optional
        A distinct name for each edge.

    Raises
    ------
    InfeasibleError
        If a node has too few edges or is out of reach. That a graph has no tour for a deeper reason shows
        only when it is solved.

    Examples
    --------
    >>> square = Tour([("a", "b"), ("c", "d"), ("b", "c"), ("d", "a"), ("a", "c"), ("b", "d")])
    >>> square.solve([1, 1, 5, 5, 2, 2]).tolist()
    [1, 1, 0, 0, 1, 1]
    """

    def __init__(
        self,
        edges: Iterable[Sequence[Hashable]],
        directed: bool = False,
        names: Iterable[Hashable] | None = None,
    ) -> None:
        self._graph = Graph(edges)
        self.edges, self.directed = self._graph.edges, self._graph.direction(directed)
        super().__init__(len(self.edges), "min", names=names)
        self._take_labels(self._graph.edge_labels)
        if (reason := self._obstacle()) is not None:
            raise InfeasibleError(f"the problem is infeasible: there is no tour, as {reason}")

    def travel_order(self, plan: Any) -> list[int]:
        """List a tour's edges as they are travelled, from the first node of the graph.

        An undirected tour sets out along the earlier of that node's two edges.

        Parameters
        ----------
        plan : array_like or Evaluation
            A tour, such as a result or its `x`.

        Returns
        -------
        list of int
            The indices of the edges.

        Raises
        ------
        InfeasibleError
            If the plan is not a tour.

        Examples
        --------
        >>> Tour([("a", "b"), ("c", "a"), ("b", "c")], directed=True).travel_order([1, 1, 1])
        [0, 2, 1]
        """
        return self._cycle(self.checked_plan(plan))

    @property
    def element_key(self) -> Key:
        return self._graph.key(super().element_key, self.directed)

    def _usable(self) -> np.ndarray:
        """A self-loop is a tour only of a graph with one node."""
        return (self._graph.tails != self._graph.heads) | (len(self._graph.labels) == 1)

    def _degrees(self, taken: np.ndarray) -> list[tuple[np.ndarray, int, str]]:
        """How many of these edges each node has, how many a tour needs, and what they are called."""
        graph = self._graph
        out, into = (
            np.bincount(ends[taken], minlength=len(graph.labels)) for ends in (graph.tails, graph.heads)
        )
        if self.directed:
            return [(out, 1, "outgoing edges"), (into, 1, "incoming edges")]
        return [(out + into, 2, "edges")]

    def _obstacle(self) -> str | None:
        labels = self._graph.labels
        for counts, needed, what in self._degrees(self._usable()):
            if counts.min() < needed:
                return (
                    f"{labels[counts.argmin()]!r} has too few {what}: {counts.min()}, where {needed} must be"
                )
        if len(reached := self._graph.reach(0, range(self.n), self.directed)) < len(labels):
            apart = next(label for node, label in enumerate(labels) if node not in reached)
            return f"{apart!r} cannot be reached from {labels[0]!r}"
        return None

    def _infeasible(self) -> InfeasibleError:
        return InfeasibleError("the problem is infeasible: no cycle of this graph visits every node once")

    def linear_form(self) -> LinearForm:
        """The degrees only. The separator supplies the rows against subtours as they are needed."""
        graph, nodes = self._graph, len(self._graph.labels)
        used = np.flatnonzero(self._usable())
        if nodes == 1:
            return LinearForm.binary(self.n, (0, used, 1.0), [1], [1])
        rows = np.stack([graph.tails[used], graph.heads[used] + nodes * self.directed])
        degrees = np.ones(2 * nodes) if self.directed else np.full(nodes, 2.0)
        form = LinearForm.binary(self.n, (rows, used, 1.0), degrees, degrees, complete=False)
        form.ub[~self._usable()] = 0.0
        return form

    def new_separator(self) -> Oracle:
        return SubtourSeparator(len(self._graph.labels), self._graph.tails, self._graph.heads)

    def heuristic_plans(self, costs: Floats, forced: Forced) -> Iterator[Floats]:
        graph, edges = self._graph, np.flatnonzero(self._usable() & (forced != 0))
        # Every tour has as many edges, so lengths from 0 to 1 rank tours as the costs do.
        lengths = (costs - costs.min()) / (np.ptp(costs) or 1.0) - len(graph.labels) * (forced == 1)
        ends = np.array([graph.tails[edges], graph.heads[edges]])
        if not self.directed:
            edges, ends = np.tile(edges, 2), np.hstack([ends, ends[::-1]])
        for arcs in improving_tours(len(graph.labels), ends[0], ends[1], lengths[edges]):
            plan = np.bincount(edges[arcs], minlength=self.n).astype(np.float64)
            if plan.max() == 1.0 and plan[forced == 1].all():
                yield plan

    def violation(self, plan: Floats) -> str | None:
        labels = self._graph.labels
        if (loops := np.flatnonzero((plan != 0.0) & ~self._usable())).size:
            return f"{self.element_label(loops[0])} is a self-loop"
        for counts, needed, what in self._degrees(plan != 0.0):
            if (wrong := np.flatnonzero(counts != needed)).size:
                return f"the number of its {what} at {labels[wrong[0]]!r} is {counts[wrong[0]]}, not {needed}"
        if (length := len(self._cycle(plan))) < len(labels):
            return f"it returns to {labels[0]!r} after only {length} of the {len(labels)} nodes"
        return None

    def _cycle(self, plan: Floats) -> list[int]:
        """The edges of the cycle through the first node, in a plan whose degrees are right."""
        taken = np.flatnonzero(plan).tolist()
        if len(taken) == 1:
            return taken
        neighbours = self._graph.neighbours(taken, self.directed)
        node, element = neighbours[0][0]
        order = [element]
        while node != 0:
            node, element = next(step for step in neighbours[node] if step[1] != element)
            order.append(element)
        return order
