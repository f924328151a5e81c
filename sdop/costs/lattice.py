"""A distribution on every combination of some values for each random element."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from sdop._checks import LEAST_PROBABILITY, Floats
from sdop._core import half_sums


class Lattice:
    """Axis i has the values axes[i], with marginal probabilities margins[i]. Points are in C order.

    `table` has each point's probability, flat; without it the axes are independent. `values` and
    `probabilities` hold all axes end to end.
    """

    def __init__(
        self, axes: Sequence[Floats], margins: Sequence[Floats], table: Floats | None = None
    ) -> None:
        self.axes, self.margins, self.table = axes, margins, table
        self.sizes = tuple(len(axis) for axis in axes)
        self.size = math.prod(self.sizes)
        self.starts = [0, *itertools.accumulate(self.sizes)]
        self.owners = np.repeat(np.arange(len(axes)), self.sizes)
        self.values = np.concatenate([np.empty(0), *axes])
        self.probabilities = np.concatenate([np.empty(0), *margins])

    def digits(self, points: np.ndarray) -> np.ndarray:
        """For each point, where its values are in `values`."""
        places = np.empty((len(points), len(self.sizes)), np.intp)
        for axis in reversed(range(len(self.sizes))):
            points, digit = np.divmod(points, self.sizes[axis])
            places[:, axis] = self.starts[axis] + digit
        return places

    def rows(self, start: int, stop: int) -> tuple[Floats, Floats]:
        """The values and probabilities of a range of points."""
        places = self.digits(np.arange(start, stop))
        if self.table is not None:
            return self.values[places], self.table[start:stop]
        return self.values[places], np.maximum(self.probabilities[places].prod(axis=1), LEAST_PROBABILITY)

    @property
    def underflows(self) -> bool:
        """Whether some point is given more probability than it has."""
        return self.table is None and math.prod(m.min() for m in self.margins) < 2.0 * LEAST_PROBABILITY

    def covariance(self, centred: Floats) -> Floats:
        """From `values` less their means."""
        r = len(self.sizes)
        result = np.diag(np.bincount(self.owners, self.probabilities * centred * centred, r).astype(float))
        if self.table is not None:
            self._add_products(result, self.table, centred, 0, r)
        return result

    def _add_products(self, result: Floats, table: Floats, centred: Floats, first: int, last: int) -> None:
        """One pass gives the covariances between the two halves of the axes, and each half's own table."""
        if last - first < 2:
            return
        middle = (first + last) // 2
        left = self._columns(centred, first, middle)
        matrix = table.reshape(len(left), -1)
        sums, by_row, by_column = half_sums(matrix, self.sizes[middle:last], centred[self.starts[middle] :])
        result[first:middle, middle:last] = across = left.T @ sums
        result[middle:last, first:middle] = across.T
        self._add_products(result, by_row, centred, first, middle)
        self._add_products(result, by_column, centred, middle, last)

    def _columns(self, values: Floats, first: int, last: int) -> Floats:
        digits = np.indices(self.sizes[first:last]).reshape(last - first, -1).T
        return values[digits + self.starts[first:last]]
