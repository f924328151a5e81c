"""A plan in its problem's terms: budgets, rules, routes and pairs."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sdop import Assignment, Constrained, Knapsack, Problem, Selection, ShortestPath, SpanningTree, Tour
from sdop.report.text import number, printable

Plan = NDArray[Any]


class BudgetUse(NamedTuple):
    name: str
    capacity: float
    used: float
    left: float


def family_of(problem: Problem) -> Problem:
    """The problem without its rules."""
    while isinstance(problem, Constrained):
        problem = problem.problem
    return problem


def _ends(family: Problem, element: int) -> Sequence[Hashable] | None:
    if isinstance(family, Assignment):
        row, column = divmod(element, len(family.columns))
        return family.rows[row], family.columns[column]
    return family.edges[element] if isinstance(family, ShortestPath | SpanningTree | Tour) else None


def _own_name(problem: Problem, element: int) -> str | None:
    """An element's name, unless it has none or that merely joins its ends."""
    if problem.names is None:
        return None
    name, ends = problem.names[element], _ends(family_of(problem), element)
    joined = [] if ends is None else [f"{ends[0]}{dash}{ends[1]}" for dash in ("-", " - ")]
    return None if name in joined else name


def name_of(problem: Problem, element: int) -> str:
    family = family_of(problem)
    name, ends = _own_name(problem, element), _ends(family, element)
    if isinstance(family, Assignment) and ends is not None:
        name = f"{ends[0]} -> {ends[1]}" + (f" ({name})" if name else "")
    elif name is None:
        name = f"element {element}" if ends is None else f"{ends[0]} - {ends[1]}"
    return printable(name)


def route(problem: Problem, x: Plan) -> tuple[list[Hashable], list[int]]:
    """The nodes and the edges of a path or a tour, as they are travelled; nothing for another problem."""
    family = family_of(problem)
    if not isinstance(family, ShortestPath | Tour):
        return [], []
    order = family.travel_order(x)
    nodes = [family.source if isinstance(family, ShortestPath) else family.edges[0][0]]
    for element in order:
        tail, head = family.edges[element]
        nodes.append(head if tail == nodes[-1] else tail)
    return nodes, order


def stops(problem: Problem, x: Plan) -> list[str]:
    return [printable(str(node)) for node in route(problem, x)[0]]


def pairs(problem: Problem, x: Plan) -> list[Sequence[Hashable]]:
    if not isinstance(family := family_of(problem), Assignment):
        return []
    return [_ends(family, element) or () for element in np.flatnonzero(x).tolist()]


def elements(problem: Problem, x: Plan) -> list[str]:
    """The names that a plan takes, with amounts other than 1; none if its `stops` say it all."""
    nodes, order = route(problem, x)
    if nodes:
        is_named = any(_own_name(problem, element) for element in order)
        return [name_of(problem, element) for element in order] if is_named else []
    return [
        name_of(problem, i) + ("" if x[i] == 1 else f" = {number(x[i], 9)}")
        for i in np.flatnonzero(x).tolist()
    ]


def swaps(problem: Problem, new: Plan, old: Plan) -> tuple[list[str], list[str]]:
    """What the new plan has more of than the old one, and what less."""

    def change(i: int) -> str:
        amounts = "" if {new[i], old[i]} == {0, 1} else f" (from {number(old[i])} to {number(new[i])})"
        return name_of(problem, i) + amounts

    moved = np.flatnonzero(~np.isclose(new, old, rtol=1e-9, atol=1e-9)).tolist()
    return [change(i) for i in moved if new[i] > old[i]], [change(i) for i in moved if new[i] < old[i]]


def budgets(problem: Problem, x: Plan, headings: Sequence[str]) -> list[BudgetUse]:
    """A knapsack's, in decimals as they were typed: 0.1 and 0.2 leave nothing of 0.3."""
    if not isinstance(family := family_of(problem), Knapsack):
        return []
    found = []
    capacities = np.ravel(family.capacity).tolist()
    for place, (weights, capacity) in enumerate(zip(np.atleast_2d(family.weights), capacities, strict=True)):
        name = "Budget" if len(capacities) == 1 else f"Budget {place + 1}"
        if headings and headings[place].lower().rstrip("0123456789 _") != "weight":
            name = headings[place]
        used = sum(Decimal(repr(weight)) for weight in weights[x != 0].tolist())
        left = max(float(Decimal(repr(capacity)) - used), 0.0)
        if np.isfinite(capacity):
            found.append(BudgetUse(name, capacity, float(used), left))
    return found


def binding_rules(problem: Problem, x: Plan) -> list[str]:
    found: list[str] = []
    while isinstance(problem, Constrained):
        found, problem = problem.binding(x) + found, problem.problem
    return list(dict.fromkeys(found))


def settings(problem: Problem) -> str:
    """The kind of problem, and what was given for it beside its elements."""
    family = family_of(problem)
    kind = type(family).__name__
    if isinstance(family, Knapsack):
        limits = [number(limit, 12) for limit in np.ravel(family.capacity).tolist()]
        kind = f"Knapsack with {'capacities' if len(limits) > 1 else 'capacity'} {' and '.join(limits)}"
    elif isinstance(family, Selection):
        kind = f"Selection of k = {family.k:,}"
    elif isinstance(family, ShortestPath):
        kind = f"{'Path' if family.directed else 'Undirected path'} from {family.source} to {family.target}"
    elif isinstance(family, Tour):
        kind = "Directed tour" if family.directed else "Undirected tour"
    ruled = "" if family is problem else ", under rules"
    word = "cost" if problem.sense == "min" else "profit"
    return f"{printable(kind)}{ruled}; the {word} is {problem.sense}imised."
