"""Costs as a table of scenarios, such as past days."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sdop._checks import (
    Floats,
    as_floats,
    as_list,
    as_probabilities,
    check_order,
    first_repeat,
    frozen,
    labels_of,
)
from sdop._dense import column_ranges, weighted_deviations
from sdop.costs.base import Costs, Table, pick


class Scenarios(Costs):
    """A row for each scenario and a column for each element.

    Parameters
    ----------
    table : an array or a DataFrame. Where the problem has `names`, a DataFrame's columns are matched to them.
    probabilities : one for each row; equal by default.
    labels : a name for each row, shown in reports. A DataFrame's index serves by default.

    >>> Scenarios([[3, 5, 1], [4, 5, 9]])
    <Scenarios: 3 elements, 2 random>
    """

    _table: Table

    def __init__(
        self, table: Any, probabilities: ArrayLike | None = None, *, labels: Iterable[Any] | None = None
    ) -> None:
        self.table = values = frozen(as_floats(table, "table", 2))
        if not values.size:
            raise ValueError(f"table must have at least one row and one column, not shape {values.shape}")
        self.probabilities = weights = frozen(
            as_probabilities(probabilities, values.shape[:1], "probabilities", "row")
        )
        self._columns = labels_of(table)
        if self._columns is not None and hasattr(table, "index"):
            check_order(labels_of(probabilities), list(map(str, table.index)), "probabilities", "rows")
        if labels is None and self._columns is not None:
            labels = getattr(table, "index", None)
        self.labels = None if labels is None else tuple(str(label) for label in as_list(labels, "labels"))
        if self.labels is not None and len(self.labels) != len(values):
            raise ValueError(f"labels has {len(self.labels)} entries for {len(values)} rows")

        places = np.flatnonzero(weights)
        if len(places) < len(values):
            values, weights = values[places], weights[places]
        low, high = column_ranges(values)
        anchor, random = np.clip(0.0, low, high), np.flatnonzero(low < high)
        if len(random) < len(anchor):
            values = values.take(random, axis=1)
        self._table = Table(values, weights, places, self.labels)
        drift = weighted_deviations(values, anchor[random], weights)
        self._describe(anchor, random, drift, low[random], high[random])

    def _matched(self, n: int, names: Sequence[str] | None) -> Costs:
        columns = self._columns
        if names is None or columns is None or columns == list(names):
            return super()._matched(n, names)
        if columns == [str(place) for place in range(len(columns))] and set(columns) != set(names):
            return super()._matched(n, names)  # a DataFrame that was given no headings
        if (repeat := first_repeat(columns)) is not None:
            raise ValueError(f"the table has two columns named {repeat!r}")
        places = {name: place for place, name in enumerate(columns)}
        for name in names:
            if name not in places:
                raise ValueError(f"the table has no column for the element {name!r}")
        for name in sorted(set(columns).difference(names)):
            raise ValueError(f"the table's column {name!r} is not the name of an element")
        table = self.table[:, [places[name] for name in names]]
        return Scenarios(table, self.probabilities, labels=self.labels)

    @cached_property
    def _cumulative(self) -> Floats:
        return np.cumsum(self._table.weights)

    def _from_uniforms(self, uniforms: Floats) -> Floats:
        return self._table.values[pick(self._cumulative, uniforms[:, 0])]
