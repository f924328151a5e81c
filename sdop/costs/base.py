"""The interface of costs. Rows of values have a column for each random element, in the order of `random`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from sdop._checks import Floats, Indices
from sdop.labels import Key
from sdop.stored import Stored

if TYPE_CHECKING:
    from sdop.costs.lattice import Lattice
    from sdop.costs.marginal import Marginal


class Table(NamedTuple):
    """A distribution as rows of positive probability."""

    #: An array, or `FactorRows`.
    values: Any
    weights: Floats
    #: Each row's place in the user's table, and that table's labels.
    places: Indices
    labels: Sequence[str] | None


class Costs(Stored):
    """The base class of `Independent`, `Joint`, `Scenarios`, `Copula`, `Sampler`, `Intervals` and `Factors`.

    It serves for `isinstance` and for annotations. For costs of your own, use a `Sampler`.
    """

    # You must call `_describe`, and define `from_uniforms` with `dimension`, or else `draw_rows`.
    # A `lattice`, `scenarios` or `marginals` only allow exact sums and theorems.

    #: The elements whose cost varies.
    random: Indices
    #: For each element, a value in its range from which it is measured, so that large common parts cancel.
    anchor: Floats
    #: For each random element: its mean less its anchor, its least and greatest value, and its usual range.
    drift: Floats
    lowest: Floats
    highest: Floats
    spread: Floats

    #: The whole distribution, where it is a grid or a table.
    lattice: Lattice | None = None
    scenarios: Table | None = None
    #: Whether the user gave those rows. Else they list a grid of factors, or the corners of their ranges.
    is_history = False
    #: Where the costs follow factors: for each of those rows, the values of the factors that vary.
    factor_rows: Floats | None = None
    #: The distribution of each random element, where these are known; and whether they are independent.
    marginals: Sequence[Marginal] | None = None
    independent = False
    #: False where `drift` and the ranges are estimates, and draws cannot be made from uniform numbers.
    known = True
    #: False where only the ranges are known, and `drift` leads to their midpoints.
    has_probabilities = True

    def _describe(self, anchor: Floats, random: Indices, drift: Floats, low: Floats, high: Floats) -> None:
        self.anchor, self.random, self.drift = anchor, random, drift
        self.lowest, self.highest, self.spread = low, high, high - low

    def means(self) -> Floats:
        mean = self.anchor.copy()
        mean[self.random] += self.drift
        return mean

    def noise(self, step: Floats) -> float:
        """What the rounding of costs that are computed may add to (a row of values) @ step."""
        return 0.0

    @property
    def element_labels(self) -> Sequence[Any] | None:
        """The labels that these costs came with."""
        return getattr(self, "_labels", None)

    def among(self, rows: Indices) -> Costs:
        """Some of the `scenarios` of a history."""
        raise NotImplementedError

    def matched(self, key: Key) -> Costs:
        """These costs in the order of a problem's elements."""
        if len(self.anchor) != (n := key.n):
            raise ValueError(f"the costs are for {len(self.anchor)} elements, but the problem has {n}")
        return self

    def studied(self, n: int, rng: np.random.Generator) -> Costs:
        """Costs that are not `known`, described from a sample."""
        return self

    @property
    def dimension(self) -> int:
        """How many uniform numbers make a row."""
        return 1

    def from_uniforms(self, uniforms: Floats) -> Floats:
        raise NotImplementedError

    def draw_rows(self, rng: np.random.Generator, size: int) -> Floats:
        return self.from_uniforms(np.maximum(rng.random((size, self.dimension)), 2.0**-54))

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self.anchor)} elements, {len(self.random)} random>"


def pick(cumulative: Floats, uniforms: Floats) -> Indices:
    """The point at which each uniform number falls; never one without probability."""
    total = cumulative[-1]
    return np.searchsorted(cumulative, np.minimum(uniforms * total, np.nextafter(total, 0.0)), "right")
