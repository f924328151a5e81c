"""A distribution on every combination of some values for each random element."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from sdop._checks import LEAST_PROBABILITY, Floats, Indices
from sdop._core import half_sums, variances
from sdop.costs.marginal import Marginal


class Lattice:
    """Axis i has the values axes[i], with marginal probabilities margins[i]. Points are in C order.

    `table` has each point's probability, flat; without it the axes are independent. `values` and
    `probabilities` hold all axes end to end.
    """

    def __init__(
        self, axes: Sequence[Floats], margins: Sequence[Floats], table: Floats | None = None
    ) -> None:
        self.axes, self.margins, self.table = axes, margins, table
        self._measure([len(axis) for axis in axes])

    def _measure(self, sizes: Sequence[int]) -> None:
        self.sizes = tuple(sizes)
        # Powers keep the product of very many axes from taking quadratic time.
        self.size = math.prod(sizes if len(sizes) < 64 else itertools.starmap(pow, Counter(sizes).items()))
        self.starts = [0, *itertools.accumulate(sizes)]

    @cached_property
    def owners(self) -> Indices:
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    @cached_property
    def values(self) -> Floats:
        return np.concatenate([np.empty(0), *self.axes])

    @cached_property
    def probabilities(self) -> Floats:
        return np.concatenate([np.empty(0), *self.margins])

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

    @cached_property
    def underflows(self) -> bool:
        """Whether some point is given more probability than it has."""
        if self.table is not None or not self.sizes:
            return False
        least = np.minimum.reduceat(self.probabilities, self.starts[:-1])
        return math.prod(least.tolist()) < 2.0 * LEAST_PROBABILITY

    def covariance(self, centred: Floats) -> Floats:
        """From `values` less their means."""
        result = variances(self.sizes, centred=centred, probabilities=self.probabilities)
        if self.table is not None:
            self._add_products(result, self.table, centred, 0, len(self.sizes))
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


class Product(Lattice):
    """Of independent distributions, whose values are listed when first needed: a sample never needs them."""

    def __init__(self, marginals: Sequence[Marginal]) -> None:
        self.marginals, self.table = marginals, None
        self._measure([marginal._size for marginal in marginals])

    @cached_property
    def axes(self) -> Sequence[Floats]:  # type: ignore[override]
        return [marginal.nodes[0] for marginal in self.marginals]

    @cached_property
    def margins(self) -> Sequence[Floats]:  # type: ignore[override]
        return [marginal.nodes[1] for marginal in self.marginals]
