"""Edge lists with labelled nodes."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sdop._checks import as_list
from sdop.labels import Key, split

#: The headings by which a table says where its edges begin and end.
_ENDS = (
    *(("tail", "head"), ("from", "to"), ("source", "target"), ("source", "destination"), ("src", "dst")),
    *(("origin", "destination"), ("start", "end"), ("from node", "to node"), ("u", "v")),
)


class Graph:
    """Numbers the nodes in the order in which they first appear."""

    #: Whether the edges came as those of a directed graph; None if they did not say.
    directed: bool | None = None
    #: The key of each edge of a multigraph, and the labels of a table's rows.
    _keys: Sequence[Hashable] | None = None
    _aliases: Sequence[Any] | None = None

    def __init__(self, edges: Any) -> None:
        nodes: Iterable[Hashable] = ()
        if any(base.__module__.startswith("networkx.") for base in type(edges).__mro__):
            edges, nodes = self._from_networkx(edges)
        elif hasattr(type(edges), "columns") or getattr(getattr(edges, "dtype", None), "names", None):
            edges = self._from_table(edges)
        elif hasattr(type(edges), "iloc"):
            self._aliases = split(edges, "edges").labels
        self.edges = tuple(_pair(edge, index) for index, edge in enumerate(as_list(edges, "edges")))
        if not self.edges:
            raise ValueError("edges is empty")
        self.number: dict[Hashable, int] = {}
        ends = [self.number.setdefault(end, len(self.number)) for pair in self.edges for end in pair]
        for node in nodes:
            self.number.setdefault(node, len(self.number))
        self.labels = list(self.number)
        self.tails, self.heads = np.array(ends[::2], np.intp), np.array(ends[1::2], np.intp)

    def _from_networkx(self, given: Any) -> tuple[list[Any], Iterable[Hashable]]:
        """The edges and the nodes of a graph, or the edges in a view of one."""
        nodes: Iterable[Hashable] = ()
        if hasattr(given, "is_directed"):
            given, nodes = given.edges, given.nodes
        view = type(given).__name__
        if "Edge" not in view:
            raise TypeError(f"edges must be a NetworkX graph or a view of its edges, not {view}")
        self.directed = view.startswith(("Out", "In"))
        edges = list(given)
        if "Multi" in view and given.keys:  # a flag of the views that are called, and a method of the others
            self._keys = [edge[2] for edge in edges]
        return [edge[:2] for edge in edges], nodes

    def _from_table(self, table: Any) -> list[Any]:
        _, labels, rows = split(table, "edges")
        self._aliases = rows
        headings = [str(label).strip().casefold().replace("_", " ") for label in labels or ()]
        ends = next((ends for ends in _ENDS if set(ends) <= set(headings)), None)
        if ends is None and len(headings) != 2:
            raise ValueError(
                f"edges must have two columns, or columns headed 'tail' and 'head', not {list(labels or ())}"
            )
        tail, head = (0, 1) if ends is None else map(headings.index, ends)
        # Row by row, as an array would give both columns one type.
        if hasattr(table, "itertuples"):
            table = table.itertuples(index=False)
        elif hasattr(table, "iter_rows"):
            table = table.iter_rows()
        elif hasattr(table, "to_pylist"):
            table = [list(row.values()) for row in table.to_pylist()]
        return [(row[tail], row[head]) for row in table]

    def direction(self, directed: Any) -> bool:
        """One-way if that is asked for, or the graph says so."""
        if as_direction(directed) and self.directed is False:
            raise ValueError(
                "directed is True, but the edges are those of an undirected graph, which lists their ends in "
                "no set order; leave directed out, or give G.to_directed()"
            )
        return bool(directed or self.directed)

    @property
    def edge_labels(self) -> Sequence[Any] | None:
        """The labels of a table's rows, unless they are numbers, which say less than an edge's ends."""
        return None if all(isinstance(label, int) for label in self._aliases or ()) else self._aliases

    def key(self, elements: Key, directed: bool) -> Key:
        """How labels are matched to the edges: as to any `elements`, or by their ends."""
        pairs = self.edges
        if self._keys is not None:
            pairs = tuple((*edge, key) for edge, key in zip(pairs, self._keys, strict=True))
        return replace(elements, aliases=self._aliases, pairs=pairs, reverse="other" if directed else "same")

    def neighbours(self, elements: Iterable[int], directed: bool) -> list[list[tuple[int, int]]]:
        """For each node, the (next node, element) pairs over the given elements, without self-loops."""
        lists: list[list[tuple[int, int]]] = [[] for _ in self.labels]
        tails, heads = self.tails.tolist(), self.heads.tolist()
        for element in elements:
            tail, head = tails[element], heads[element]
            if tail != head:
                lists[tail].append((head, element))
                if not directed:
                    lists[head].append((tail, element))
        return lists

    def reach(self, start: int, elements: Iterable[int], directed: bool) -> dict[int, tuple[int, int] | None]:
        """The nodes that can be reached, each with the (node, element) by which it first was."""
        neighbours = self.neighbours(elements, directed)
        reached: dict[int, tuple[int, int] | None] = {start: None}
        queue = [start]
        for node in queue:
            for following, element in neighbours[node]:
                if following not in reached:
                    reached[following] = (node, element)
                    queue.append(following)
        return reached

    def topological_order(self) -> list[int]:
        """Empty if the arcs have a cycle other than a self-loop."""
        neighbours = self.neighbours(range(len(self.edges)), True)
        waiting = np.bincount(self.heads[self.tails != self.heads], minlength=len(self.labels)).tolist()
        order = [node for node, count in enumerate(waiting) if not count]
        for node in order:
            for following, _ in neighbours[node]:
                waiting[following] -= 1
                if not waiting[following]:
                    order.append(following)
        return order if len(order) == len(waiting) else []


def as_direction(directed: Any) -> bool:
    if not isinstance(directed, (bool, np.bool_)):
        raise TypeError(f"directed must be True or False, not {directed!r}")
    return bool(directed)


def _pair(edge: Any, index: int) -> tuple[Hashable, ...]:
    if type(edge) is tuple and len(edge) == 2 and type(edge[0]) in (int, str) and type(edge[1]) in (int, str):
        return edge
    ends = tuple(end.item() if isinstance(end, np.generic) else end for end in as_list(edge, f"edge {index}"))
    if len(ends) != 2:
        raise ValueError(f"edge {index} must be a pair of node labels, not {edge!r}")
    for end in ends:
        if not isinstance(end, Hashable):
            raise TypeError(f"edge {index} has the node label {end!r}, which is not hashable")
        if end != end:
            raise ValueError(f"edge {index} has NaN for a node label")
    return ends
