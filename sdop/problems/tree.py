"""Spanning trees."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from sdop._checks import Floats
from sdop.errors import InfeasibleError
from sdop.kernels.oracles.oracle import Oracle
from sdop.kernels.oracles.spanning_tree import TreeOracle
from sdop.labels import Key
from sdop.problems.base import CompiledFamily
from sdop.problems.graph import Graph
from sdop.problems.mip.linear_form import LinearForm


class SpanningTree(CompiledFamily):
    """Take the cheapest edges that connect all nodes without a cycle.

    Costs may be zero or negative.

    Parameters
    ----------
    edges : iterable of pairs, DataFrame or NetworkX graph
        The elements: pairs of hashable node labels, a table of two such columns, or a graph or a view of its
        edges. Parallel edges and self-loops may occur. Costs may be labelled by edge, as ("a", "b") or "a-b".
    names : iterable, optional
        A distinct name for each edge.

    Raises
    ------
    InfeasibleError
        If the graph is disconnected.

    Examples
    --------
    >>> SpanningTree([("a", "b"), ("b", "c"), ("a", "c")]).solve([0, 1, 2]).tolist()
    [1, 1, 0]
    """

    def __init__(
        self, edges: Iterable[Sequence[Hashable]], *, names: Iterable[Hashable] | None = None
    ) -> None:
        self._graph = Graph(edges)
        self.edges = self._graph.edges
        super().__init__(len(self.edges), "min", names=names)
        self._take_labels(self._graph.edge_labels)
        if (apart := self._apart(range(self.n))) is not None:
            raise InfeasibleError(
                f"the problem is infeasible: the graph is disconnected, as no edges join {apart}"
            )

    @property
    def element_key(self) -> Key:
        return self._graph.key(super().element_key, directed=False)

    def _apart(self, elements: Iterable[int]) -> str | None:
        labels, reached = self._graph.labels, self._graph.reach(0, elements, False)
        return next(
            (f"{labels[0]!r} to {label!r}" for node, label in enumerate(labels) if node not in reached), None
        )

    def new_oracle(self) -> Oracle:
        return TreeOracle(len(self._graph.labels), self._graph.tails, self._graph.heads)

    def linear_form(self) -> LinearForm:
        """The count of edges only. The oracle supplies the inequalities against cycles as they are needed."""
        count = [len(self._graph.labels) - 1]
        form = LinearForm.binary(self.n, (0, np.arange(self.n), 1.0), count, count, complete=False)
        form.ub[self._graph.tails == self._graph.heads] = 0.0
        return form

    def violation(self, plan: Floats) -> str | None:
        if (apart := self._apart(np.flatnonzero(plan).tolist())) is not None:
            return f"its edges do not join {apart}"
        return "its edges contain a cycle" if plan.sum() >= len(self._graph.labels) else None
