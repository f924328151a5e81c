"""A linear model as it is put together from a file or from a modelling library."""

from __future__ import annotations

import math
from array import array
from typing import Any

import numpy as np

from sdop.labels import PLACEHOLDERS
from sdop.problems.formats.text import Misread
from sdop.problems.mip.linear_form import CONTINUOUS, INFINITE


def as_bound(number: float) -> float:
    """Not for the limits of rows, which may be as large as a big M."""
    return number if abs(number) < INFINITE else math.copysign(math.inf, number)


class Draft:
    """Variables in the order of their first mention, and entries that add up where they are repeated."""

    def __init__(self) -> None:
        self.sense, self.offset = "min", 0.0
        self.names: dict[str, int] = {}
        self.objective: list[float] = []
        #: The lower and upper bounds of the variables; `lower` and `upper` are the limits of the rows.
        self.lb: list[float] = []
        self.ub: list[float] = []
        self.kinds: list[int] = []
        self.row_names: list[str] = []
        self.lower: list[float] = []
        self.upper: list[float] = []
        self.rows, self.columns, self.values = array("q"), array("q"), array("d")
        self.notices: list[Misread] = []

    def variable(self, name: str) -> int:
        """The index of a variable. A new one is continuous, and not negative."""
        column = self.names.setdefault(name, len(self.kinds))
        if column == len(self.kinds):
            self.objective.append(0.0)
            self.lb.append(0.0)
            self.ub.append(math.inf)
            self.kinds.append(CONTINUOUS)
        return column

    def add_row(self, name: str, columns: list[int], values: list[float], lower: float, upper: float) -> None:
        self.rows.extend([len(self.lower)] * len(columns))
        self.columns.extend(columns)
        self.values.extend(values)
        self.row_names.append(name)
        self.lower.append(lower)
        self.upper.append(upper)

    def matrix(self) -> Any:
        from scipy.sparse import csc_array

        shape = len(self.lower), len(self.kinds)
        matrix = csc_array((np.array(self.values), (np.array(self.rows), np.array(self.columns))), shape)
        matrix.eliminate_zeros()
        return matrix

    def fold_constants(self) -> None:
        """Pyomo writes constants with a variable held at 1, and PuLP pads empty sums with one at 0."""
        for name, value in PLACEHOLDERS.items():
            self._fold(name, value)

    def _fold(self, name: str, value: float) -> None:
        one = self.names.get(name)
        if one is None or len(self.names) == 1:
            return
        rows, columns, values = np.array(self.rows), np.array(self.columns), np.array(self.values)
        own = columns == one
        entries = np.bincount(rows[own], values[own], len(self.lower))
        alone = np.bincount(rows[~own], minlength=len(self.lower)) == 0
        lower, upper = np.array(self.lower) - value * entries, np.array(self.upper) - value * entries
        held = self.lb[one] == self.ub[one] or (alone & (entries != 0) & (lower == 0) & (upper == 0)).any()
        if not (held and self.lb[one] <= value <= self.ub[one]):
            return
        self.offset += value * self.objective[one]
        self.lower, self.upper = lower.tolist(), upper.tolist()
        self.rows, self.values = array("q", rows[~own].tolist()), array("d", values[~own].tolist())
        self.columns = array("q", (columns - (columns > one))[~own].tolist())
        del self.names[name], self.objective[one], self.lb[one], self.ub[one], self.kinds[one]
        self.names = {other: column for column, other in enumerate(self.names)}
