"""Dependent costs on a grid: the paper's dependent case."""

from __future__ import annotations

import copy
import itertools
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sdop._checks import Floats, as_floats, as_list, as_probabilities
from sdop.costs.base import Costs, pick
from sdop.costs.lattice import Lattice
from sdop.labels import ABSENT, Key, Keys, meaningful, split, taken


class Joint(Costs):
    """Dependent costs, each with a few values, and a probability for every combination of these.

    Parameters
    ----------
    supports : iterable, Series or dict
        A number or a list of values for each element. Labels are matched to the elements.
    probabilities : array_like, DataFrame, Series or dict
        A table with an axis for each list, in the order of `supports`. Labels are matched to the values, and
        the names of a table's axes to the labels of `supports`.

    Examples
    --------
    >>> Joint([5, [1, 9], [2, 8]], [[0.4, 0.1], [0.1, 0.4]])
    <Joint: 3 elements, 2 random>
    """

    lattice: Lattice
    _labels: Sequence[Any] | None = None

    def __init__(self, supports: Iterable[Any], probabilities: ArrayLike) -> None:
        supports, self._labels, _ = split(supports, "supports")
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
        owners = None if self._labels is None else [self._labels[element] for element in listed]
        probabilities = _arranged(probabilities, [given[element].tolist() for element in listed], owners)
        table = as_probabilities(probabilities, shape, "probabilities", "point")

        for axis, (element, margin) in enumerate(zip(listed, _margins(table), strict=True)):
            given[element], table = _cleaned(given[element], margin, table, axis)
        order = sorted(range(len(listed)), key=lambda axis: table.shape[axis])  # the longest axes innermost
        random = [listed[axis] for axis in order if table.shape[axis] > 1]
        axes = [given[element] for element in random]
        table = np.ascontiguousarray(table.transpose(order)).reshape([len(axis) for axis in axes])
        self.lattice = Lattice(axes, _margins(table), table.ravel())

        anchor = np.array([min(max(0.0, values.min()), values.max()) for values in given])
        drift = [(a - anchor[j]) @ p for j, a, p in zip(random, axes, self.lattice.margins, strict=True)]
        low, high = (np.array([axis[end] for axis in axes]) for end in (0, -1))
        self._describe(anchor, np.array(random, np.intp), np.array(drift), low, high)

    def matched(self, key: Key) -> Costs:
        if (order := key.order(self._labels, "the costs")) is None:
            return super().matched(key)
        elements = np.flatnonzero(order != ABSENT)
        matched = copy.copy(self)
        matched.anchor, matched._labels = key.filled(self.anchor, order), None
        matched.random = elements[np.argsort(order[elements])][self.random]
        return matched

    @cached_property
    def _cumulative(self) -> Floats:
        return np.cumsum(self.lattice.table)  # type: ignore[arg-type]

    def from_uniforms(self, uniforms: Floats) -> Floats:
        return self.lattice.values[self.lattice.digits(pick(self._cumulative, uniforms[:, 0]))]


def _arranged(probabilities: Any, axes: list[list[float]], owners: Sequence[Any] | None) -> Any:
    """The table with its axes in the order of the elements, and each axis in the order of its values."""
    name = "probabilities"
    values, across, down = split(probabilities, name)
    across, down = meaningful(across), meaningful(down)
    if across is None and down is None:
        return values
    is_table = np.ndim(values) == 2
    index = getattr(probabilities, "index", None)
    titles = [getattr(index, "name", None), getattr(getattr(probabilities, "columns", None), "name", None)]
    titles = titles if is_table else list(getattr(index, "names", ()))
    turn = None
    if owners is not None and len(titles) == len(owners) and (key := Key.of(owners, "element")).knows(titles):
        turn = key.order(titles, f"the axes of {name}")
    if is_table and len(axes) == 2:
        first, second = (Key.of(axis, "value") for axis in axes)
        table = np.asarray(values)
        if turn is not None or (first.knows(across) and not second.knows(across)):
            table, across, down = table.T, down, across
        return taken(taken(table, second.order(across, name)).T, first.order(down, name)).T
    if is_table or across is None:
        return values
    if len(axes) == 1:
        return taken(values, Key.of(axes[0], "value").order(across, name, some=isinstance(across, Keys)))
    if not all(isinstance(point, tuple) and len(point) == len(axes) for point in across):
        return values
    points = Keys(tuple(taken(point, turn)) for point in across)
    order = Key.of(list(itertools.product(*axes)), "point").order(points, name, some=True)
    return np.reshape(taken(values, order), [len(axis) for axis in axes])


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
