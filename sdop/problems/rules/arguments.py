"""The arguments of `Constrained` as rules, each with its words."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence, Set
from typing import Any

import numpy as np

from sdop._checks import Floats, Indices, as_floats, as_list
from sdop.labels import Key, chosen, meaningful, shared_labels, split_table
from sdop.problems.feasible import FeasibleSet
from sdop.problems.rules.constraints import Rule

_MOST_SHOWN = 6


def logical_rules(
    plans: FeasibleSet, key: Key, include: Any, exclude: Any, requires: Any, at_most_one: Any
) -> Iterator[Rule]:
    labels = key.names or key.aliases or (key.pairs if key.pairs_tell else None)

    def shown(element: int) -> str:
        return f"element {element}" if labels is None else repr(labels[element])

    def listed(given: Any, name: str) -> list[Any]:
        if hasattr(type(given), "columns"):
            raise TypeError(f"{name} must be a list, not a table")
        return [] if given is None else as_list(given, name)

    def elements(given: Any, name: str) -> list[int]:
        return chosen(listed(given, name), key, name)

    def rule(words: str, columns: list[int], values: Sequence[float], lower: float, upper: float) -> Rule:
        indices = np.array(columns, np.intp)
        if not plans.are_binary(indices):
            other = shown(columns[plans.binary_mask(indices).argmin()])
            raise ValueError(
                f"the rule that {words} needs elements that are 0 or 1, which {other} is not; "
                "state it with A, lower and upper"
            )
        return Rule(words, indices, np.array(values, np.float64), lower, upper)

    for element in elements(include, "include"):
        yield rule(f"{shown(element)} must be taken", [element], [1], 1.0, math.inf)
    for element in elements(exclude, "exclude"):
        yield rule(f"{shown(element)} must be left out", [element], [1], -math.inf, 0.0)
    for pair in listed(requires, "requires"):
        if isinstance(pair, Set) or len(ends := listed(pair, "each pair in requires")) != 2:
            raise ValueError(f"requires must hold pairs (element, what it needs), not {pair!r}")
        one, other = (elements([end], "requires")[0] for end in ends)
        if one != other:
            yield rule(f"{shown(one)} requires {shown(other)}", [one, other], [1, -1], -math.inf, 0.0)
    for group in listed(at_most_one, "at_most_one"):
        if len(members := elements(group, "each group in at_most_one")) > 1:
            words = f"at most one of {in_words([shown(member) for member in members])} may be taken"
            yield rule(words, members, [1] * len(members), -math.inf, 1.0)


def in_words(parts: Sequence[str]) -> str:
    if len(parts) > _MOST_SHOWN + 1:
        parts = [*parts[:_MOST_SHOWN], f"{len(parts) - _MOST_SHOWN} more"]
    return f"{', '.join(parts[:-1])} and {parts[-1]}"


def linear_rules(key: Key, matrix: Any, lower: Any, upper: Any) -> Iterator[Rule]:
    if matrix is None:
        if lower is not None or upper is not None:
            raise ValueError("lower and upper are limits for the rows of A, but A is not given")
        return
    if lower is None and upper is None:
        raise ValueError("A needs limits: give lower, upper or both")
    rows, labels = _rows(key, matrix)
    # Without labels on A, those of the two limits must still agree with each other.
    labels = shared_labels(len(rows), labels, lower, upper)
    by_row, labels = Key(len(rows), aliases=labels, noun="row"), meaningful(labels)
    sides = _limits(lower, -math.inf, by_row, "lower"), _limits(upper, math.inf, by_row, "upper")
    for number, ((columns, values), low, high) in enumerate(zip(rows, *sides, strict=True)):
        if low == -math.inf and high == math.inf:
            continue
        if low == high:
            need = f"{low:.15g}"
        elif low == -math.inf or high == math.inf:
            need = f"at most {high:.15g}" if low == -math.inf else f"at least {low:.15g}"
        else:
            need = f"between {low:.15g} and {high:.15g}"
        title = f"row {number} of A" if labels is None else repr(labels[number])
        yield Rule(f"{title} must be {need}", columns, values, low, high)


def _rows(key: Key, given: Any) -> tuple[list[tuple[Indices, Floats]], Sequence[Any] | None]:
    """The columns and values of each row, and the rows' labels. Labels may leave elements out."""
    labels = None
    if hasattr(given, "tocsr"):
        sparse = given.reshape(-1, given.shape[-1]).tocsr(copy=True)
        sparse.sum_duplicates()
        sparse.eliminate_zeros()
        width, cuts = sparse.shape[1], sparse.indptr[1:]
        parts = np.split(sparse.indices.astype(np.intp), cuts), np.split(_typed(sparse.data, "A"), cuts)
        rows = list(zip(*parts, strict=True))[:-1]
    else:
        if isinstance(given, Iterator):
            given = list(given)
        if isinstance(given, list | tuple) and given and all(isinstance(row, Mapping) for row in given):
            return [_entries(key, row) for row in given], None
        if isinstance(given, list | tuple) and any(isinstance(row, Mapping) for row in given):
            given = [key.arranged(row, "A", some=True) for row in given]
        labels = split_table(given, "A").rows
        dense = _typed(key.arranged(given, "A", some=True), "A")
        if dense.ndim not in (1, 2):
            raise ValueError(f"A must be a matrix, not of shape {dense.shape}")
        dense = dense.reshape(0, key.n) if dense.shape == (0,) else np.atleast_2d(dense)
        width, rows = dense.shape[1], [(np.flatnonzero(row), row[row != 0.0]) for row in dense]
    if width != key.n:
        raise ValueError(f"A has {width} columns, and needs one for each of {key.n} elements")
    return rows, labels


def _entries(key: Key, row: Mapping[Any, Any]) -> tuple[Indices, Floats]:
    """Of a row that is a dict. Where its keys are plainly names or indices, in time that is its own size."""
    plain = all(isinstance(label, str) for label in row) and key.knows(list(row))
    if plain or (key.names is key.aliases is None and all(type(label) is int for label in row)):
        columns, values = np.array(key.indices(list(row), "A"), np.intp), _typed(list(row.values()), "A")
    else:
        columns, values = np.arange(key.n), _typed(key.arranged(row, "A", some=True), "A")
    if values.shape != columns.shape:
        raise ValueError(f"a row of A must have a number for each of its keys, not {row!r}")
    order = np.argsort(columns)
    order = order[values[order] != 0.0]
    return columns[order], values[order]


def _limits(given: Any, default: float, key: Key, name: str) -> list[float]:
    values = key.arranged(given, name, some=isinstance(given, Mapping), absent=default)
    if isinstance(values, list | tuple):
        values = [default if value is None else value for value in values]
    array = _typed(default if values is None else values, name, finite=False)
    if array.shape not in ((), (1,), (key.n,), (1, key.n)):
        raise ValueError(f"{name} must be one number or {key.n} of them, not of shape {array.shape}")
    return list(np.broadcast_to(array.ravel(), key.n).tolist())


def _typed(values: Any, name: str, finite: bool = True) -> Floats:
    """As floats, where a float32 stands for its shortest decimal."""
    array = as_floats(values, name, finite=finite)
    if (given := np.asarray(values)).dtype in (np.float16, np.float32):
        return np.asarray(given.astype(str).astype(np.float64))
    return array
