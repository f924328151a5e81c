"""Edge lists with labelled nodes."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from sdop._checks import as_list


class Graph:
    """Numbers the nodes in the order in which they first appear."""

    def __init__(self, edges: Any) -> None:
        if hasattr(edges, "itertuples"):
            edges = edges.itertuples(index=False)
        self.edges = tuple(_pair(edge, index) for index, edge in enumerate(as_list(edges, "edges")))
        if not self.edges:
            raise ValueError("edges is empty")
        self.number: dict[Hashable, int] = {}
        ends = [self.number.setdefault(end, len(self.number)) for pair in self.edges for end in pair]
        self.labels = list(self.number)
        self.tails, self.heads = np.array(ends[::2], np.intp), np.array(ends[1::2], np.intp)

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
        waiting = np.bincount(self.heads[self.heads != self.tails], minlength=len(self.labels)).tolist()
        order = [node for node, count in enumerate(waiting) if not count]
        for node in order:
            for following, _ in neighbours[node]:
                waiting[following] -= 1
                if not waiting[following]:
                    order.append(following)
        return order if len(order) == len(self.labels) else []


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
