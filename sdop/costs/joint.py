"""Dependent costs on a grid: the paper's dependent case."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sdop._checks import Floats, as_floats, as_list, as_probabilities
from sdop.costs.base import Costs, pick
from sdop.costs.lattice import Lattice


class Joint(Costs):
    """A number or a list of values for each element, and a table of probabilities with an axis per list.

    >>> Joint([5, [1, 9], [2, 8]], [[0.4, 0.1], [0.1, 0.4]])
    <Joint: 3 elements, 2 random>
    """

    _lattice: Lattice

    def __init__(self, supports: Iterable[Any], probabilities: ArrayLike) -> None:
        given = [as_floats(item, f"element {j}") for j, item in enumerate(as_list(supports, "supports"))]
        if not given:
            raise ValueError("supports is empty")
        for element, values in enumerate(given):
            if values.ndim > 1 or not values.size:
                raise ValueError(f"element {element} must be a number or a flat list of at least one value")
        if probabilities is None:
            raise TypeError("probabilities must be a table with one axis for each list of values")
        listed = [element for element, values in enumerate(given) if values.ndim]
        shape = tuple(len(given[element]) for element in listed)
        table = as_probabilities(probabilities, shape, "probabilities", "point")

        for axis, (element, margin) in enumerate(zip(listed, _margins(table), strict=True)):
            given[element], table = _cleaned(given[element], margin, table, axis)
        order = sorted(range(len(listed)), key=lambda axis: table.shape[axis])  # the longest axes innermost
        random = [listed[axis] for axis in order if table.shape[axis] > 1]
        axes = [given[element] for element in random]
        table = np.ascontiguousarray(table.transpose(order)).reshape([len(axis) for axis in axes])
        self._lattice = Lattice(axes, _margins(table), table.ravel())

        anchor = np.array([min(max(0.0, values.min()), values.max()) for values in given])
        drift = [(a - anchor[j]) @ p for j, a, p in zip(random, axes, self._lattice.margins, strict=True)]
        low, high = (np.array([axis[end] for axis in axes]) for end in (0, -1))
        self._describe(anchor, np.array(random, np.intp), np.array(drift), low, high)

    @cached_property
    def _cumulative(self) -> Floats:
        return np.cumsum(self._lattice.table)  # type: ignore[arg-type]

    def _from_uniforms(self, uniforms: Floats) -> Floats:
        return self._lattice.values[self._lattice.digits(pick(self._cumulative, uniforms[:, 0]))]


def _margins(table: Floats) -> list[Floats]:
    margins = []
    for size in table.shape:
        rows = table.reshape(size, -1)
        margins.append(rows.sum(axis=1))
        table = rows.sum(axis=0)
    return margins


def _cleaned(values: Floats, margin: Floats, table: Floats, axis: int) -> tuple[Floats, Floats]:
    """Sort one axis, merge its repeats and drop its impossible values."""
    possible = np.flatnonzero(margin)
    order = possible[np.argsort(values[possible], kind="stable")]
    distinct, starts = np.unique(values[order], return_index=True)
    if np.array_equal(distinct, values):
        return values, table
    return distinct, np.add.reduceat(table.take(order, axis), starts, axis)
