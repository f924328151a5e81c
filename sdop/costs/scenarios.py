"""Costs as a table of scenarios, such as past days."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from sdop._checks import Floats, Indices, as_floats, as_list, as_probabilities, frozen
from sdop.costs.base import Costs, Table, pick
from sdop.kernels.grid.scenarios import column_ranges, weighted_deviations
from sdop.labels import Counted, Key, Keys, split, split_table, taken


class Scenarios(Costs):
    """A row for each scenario and a column for each element.

    Parameters
    ----------
    table : array_like, DataFrame or dict of columns
        The costs. The labels of its columns are matched to the elements; where the problem has `names`, they
        must match. A column may be all `inf` for a pair that an `Assignment` does not allow.
    probabilities : array_like, Series or dict, optional
        One for each row; equal by default. Labels are matched to those of the rows.
    labels : iterable, optional
        A name for each row, shown in reports. A DataFrame's index serves by default.

    Examples
    --------
    >>> Scenarios([[3, 5, 1], [4, 5, 9]])
    <Scenarios: 3 elements, 2 random>
    """

    scenarios: Table
    is_history = True
    _index: Sequence[Any] | None = None
    #: Whether some columns are infinite, which only the problem can excuse.
    _endless = False

    def __init__(self, table: Any, probabilities: Any = None, *, labels: Iterable[Any] | None = None) -> None:
        table, self._columns, index = split_table(table, "table")
        values, self._endless = _finite(table)
        self.table = frozen(as_floats(table, "table", finite=False) if self._endless else values)
        if not values.size:
            raise ValueError(f"table must have at least one row and one column, not shape {values.shape}")
        labels = index if labels is None else as_list(labels, "labels")
        self.labels = None if labels is None else tuple(str(label) for label in labels)
        if self.labels is not None and len(self.labels) != len(values):
            raise ValueError(f"labels has {len(self.labels)} entries for {len(values)} rows")
        self._index = index if len(values) <= values.shape[1] else None  # enough to see a transposed table
        probabilities, owners, _ = split(probabilities, "probabilities")
        if owners is not None:
            rows = self.labels if index is None else list(map(str, index))
            key = Key(len(values), rows, self.labels, noun="row")
            if isinstance(labels, Counted) and not isinstance(owners, Keys):
                key = Key.of(labels, "row")
            probabilities = taken(probabilities, key.order(owners, "probabilities"))
        self.probabilities = weights = frozen(
            as_probabilities(probabilities, values.shape[:1], "probabilities", "row")
        )

        places = np.flatnonzero(weights)
        if len(places) < len(values):
            values, weights = values[places], weights[places]
        low, high = column_ranges(values)
        anchor, random = np.clip(0.0, low, high), np.flatnonzero(low < high)
        if len(random) < len(anchor):
            values = values.take(random, axis=1)
        self.scenarios = Table(values, weights, places, self.labels)
        drift = weighted_deviations(values, anchor[random], weights)
        self._describe(anchor, random, drift, low[random], high[random])

    @property
    def element_labels(self) -> Sequence[Any] | None:
        return self._columns

    def among(self, rows: Indices) -> Costs:
        weights = self.scenarios.weights[rows]
        return Scenarios(self.table[self.scenarios.places[rows]], weights / weights.sum())

    def matched(self, key: Key) -> Costs:
        columns, strict = self._columns, key.names is not None
        key.refuse_turned(columns, self._index, "the table")
        if columns is not None and not isinstance(columns, Keys):
            texts = list(map(str, columns))
            if set(texts) == set(key.names or ()):
                columns = texts
            elif isinstance(columns, Counted) or texts == list(map(str, range(len(texts)))):
                columns = (
                    Counted(range(len(texts))) if len(texts) == key.n else None
                )  # a table that was given no headings
        order = key.order(columns, "the table", strict=strict)
        if order is None and not self._endless:
            return super().matched(key)
        table = as_floats(key.blanked(key.filled(self.table, order)), "table", 2)
        return Scenarios(table, self.probabilities, labels=self.labels).matched(key)

    @cached_property
    def _cumulative(self) -> Floats:
        return np.cumsum(self.scenarios.weights)

    def from_uniforms(self, uniforms: Floats) -> Floats:
        return self.scenarios.values[pick(self._cumulative, uniforms[:, 0])]


def _finite(table: Any) -> tuple[Floats, bool]:
    """The table with 0 in each column that is infinite throughout, and whether there is any such."""
    try:
        return as_floats(table, "table", 2), False
    except ValueError:
        values = np.asarray(table) if isinstance(table, np.ndarray) else np.array(table, object)
        if values.ndim != 2 or not (endless := ((values == np.inf) | (values == -np.inf)).all(axis=0)).any():
            raise
    return as_floats(np.where(endless, 0.0, values), "table", 2), True
