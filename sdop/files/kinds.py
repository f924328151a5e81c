"""The kinds of problem that a table can describe: the columns and arguments of each, and how it is built."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

import sdop
from sdop import Assignment, Choice, Knapsack, Problem, Selection, ShortestPath, SpanningTree
from sdop.files import limits
from sdop.files.cells.text import keyword, label_of, pair_name
from sdop.files.errors import listing, notify, quote, suggestion
from sdop.files.tables.elements import ElementTable
from sdop.files.tables.headings import flag
from sdop.labels import Key


@dataclass(frozen=True)
class Kind:
    build: Callable[..., Problem]  # takes the elements, the sense, and the arguments by name
    columns: tuple[str, ...] = ()
    required: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()
    sense: str | None = None  # where the kind has only one


def _by_heading(elements: ElementTable, capacity: Any) -> list[Any] | None:
    """The entries of a dict or a Series in the order of the weights; None if they have only row numbers."""
    pairs = list(capacity.items()) if hasattr(capacity, "items") else []
    if not isinstance(capacity, Mapping) and not any(isinstance(label, str) for label, _ in pairs):
        return None
    headings = [elements.table.headings[column] for column in elements.layout.weights]
    # "Capex" finds "Capex (EUR)", and "staff" finds "weight staff".
    lookup = Key(len(headings), headings, [keyword(text).removeprefix("weight") for text in headings])
    found = {lookup.find(str(label)): limit for label, limit in pairs}
    if len(pairs) == len(headings) == 1:
        return [pairs[0][1]]
    if len(pairs) != len(headings) or set(found) != set(range(len(headings))):
        raise elements.table.error(
            f"the capacities are labelled {listing([str(label) for label, _ in pairs])}, but the weights are "
            f"headed {listing(headings)}"
        )
    return [found[place] for place in range(len(headings))]


def _knapsack(elements: ElementTable, sense: str, capacity: Any) -> Problem:
    table, columns = elements.table, elements.layout.weights
    labelled = _by_heading(elements, capacity)
    capacities = labelled or (list(capacity) if np.ndim(capacity) else [capacity])
    if len(capacities) != len(columns):
        raise table.error(
            f"give one capacity for each weight column, in the order "
            f"{listing([table.headings[column] for column in columns])}; got {len(capacities)}. Each weight "
            f"column is headed 'weight ...', or named as in {flag('weight')}",
            table.header,
        )
    weights = [elements.weights(column) for column in columns]
    if len(columns) == 1:
        return Knapsack(weights[0], capacities[0], names=elements.names)
    is_numbered = all(table.headings[column][-1].isdigit() for column in columns)
    if not (labelled or elements.layout.are_weights_given or is_numbered):
        pairs = (f"{limit} for {table.column_name(c)}" for limit, c in zip(capacities, columns, strict=True))
        notify(table.name, f"the capacities follow the order of the columns: {', '.join(pairs)}")
    return Knapsack(weights, capacities, names=elements.names)


def _selection(elements: ElementTable, sense: str, k: int) -> Problem:
    return Selection(len(elements.names), k, sense, names=elements.names)


def _choice(elements: ElementTable, sense: str) -> Problem:
    groups: dict[str, list[int]] = {}
    for position, group in enumerate(elements.labels("group")[0]):
        groups.setdefault(group, []).append(position)
    return Choice(list(groups.values()), sense, names=elements.names)


def _path(
    elements: ElementTable, sense: str, source: object, target: object, directed: bool = True
) -> Problem:
    tails, heads = elements.labels("tail", "head")
    nodes = list(dict.fromkeys(tails + heads))
    lookup = Key.named(nodes)
    first, second = map(elements.table.column_name, elements.layout.labels.values())

    def node(role: str, label: object) -> str:
        text = label_of(str(label))
        index = lookup.find(text)
        if index is None:
            message = f"the {role} {quote(text)} is in neither {first} nor {second}{suggestion(text, nodes)}"
            raise elements.table.error(message)
        return nodes[index]

    edges = list(zip(tails, heads, strict=True))
    ends = node("source", source), node("target", target)
    return ShortestPath(edges, *ends, directed=directed, names=elements.names)


def _tree(elements: ElementTable, sense: str) -> Problem:
    edges = list(zip(*elements.labels("tail", "head"), strict=True))
    return SpanningTree(edges, names=elements.names)


def _tour(elements: ElementTable, sense: str, directed: bool | None = None) -> Problem:
    edges = list(zip(*elements.labels("tail", "head"), strict=True))
    if directed is None:
        directed = not set(edges).isdisjoint((head, tail) for tail, head in edges if head != tail)
        message = (
            "some pairs are listed both ways, so each edge leads one way only; if not, give --undirected "
            "(directed=False in Python)"
            if directed
            else "each edge may be travelled either way; if not, give --directed (directed=True in Python)"
        )
        notify(elements.table.name, message)
    return sdop.Tour(edges, directed, names=elements.names)


def _assignment(elements: ElementTable, sense: str) -> Problem:
    (row_labels,), (column_labels,) = elements.labels("row"), elements.labels("column")
    positions: dict[tuple[str, str], int] = {}
    for position, pair in enumerate(zip(row_labels, column_labels, strict=True)):
        first = positions.setdefault(pair, position)
        if first != position:
            message = f"the pair {listing(pair)} is repeated from row {elements.rows[first].number}"
            raise elements.table.error(message, elements.rows[position])
    rows, columns = list(dict.fromkeys(row_labels)), elements.across or list(dict.fromkeys(column_labels))
    if len(rows) * len(columns) > limits.MAX_ELEMENTS:
        raise elements.table.error(
            f"{len(rows):,} rows and {len(columns):,} columns make more pairs than the limit of "
            f"{limits.MAX_ELEMENTS:,} elements"
        )

    pairs = [(row, column) for row in rows for column in columns]
    order = [positions.get(pair) for pair in pairs]
    names, taken = [], set(elements.names)
    for pair, listed in zip(pairs, order, strict=True):
        name = f"{pair_name(*pair)} (not allowed)" if listed is None else elements.names[listed]
        while listed is None and name in taken:
            name += "'"
        taken.add(name)
        names.append(name)
    allowed = None
    if missing := order.count(None):
        allowed = np.reshape([listed is not None for listed in order], (len(rows), len(columns)))
        notify(
            elements.table.name, f"{missing:,} of the {len(pairs):,} pairs are not listed, and so not allowed"
        )
    return Assignment(rows, columns, sense, allowed=allowed, names=names)


KINDS = {
    "knapsack": Kind(_knapsack, ("weight",), required=("capacity",), sense="max"),
    "selection": Kind(_selection, required=("k",)),
    "choice": Kind(_choice, ("group",)),
    "path": Kind(_path, ("tail", "head"), required=("source", "target"), optional=("directed",), sense="min"),
    "tree": Kind(_tree, ("tail", "head"), sense="min"),
    "tour": Kind(_tour, ("tail", "head"), optional=("directed",), sense="min"),
    "assignment": Kind(_assignment, ("row", "column")),
}
