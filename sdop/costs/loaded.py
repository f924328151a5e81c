"""Costs that follow factors, once they are matched to a problem. Their rows hold only the factors' values."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from sdop import rounding
from sdop._checks import LARGEST_COST, Floats, Indices
from sdop.costs.base import Costs, Table
from sdop.costs.marginal import Marginal
from sdop.costs.rows import FactorRows
from sdop.costs.sampler import MoreRandomElements
from sdop.errors import TooLargeError

#: At most 2 to this power corners, or points of a grid, are listed as rows.
MOST_DOUBLINGS = 20


class Loaded(Costs):
    """base + (the values of `factors`) @ loadings, where `loadings` is an array or a sparse array.

    They have no `marginals` and are not `independent`, whatever the factors are.
    """

    def __init__(self, factors: Costs, loadings: Any, base: Floats, names: Sequence[str] | None) -> None:
        self.factors, self.loadings, self.base, self.names = factors, loadings, base, names
        self.known, self.has_probabilities = factors.known, factors.has_probabilities
        self.is_history = factors.is_history
        if hasattr(factors, "anchor"):  # a Sampler has none until it is studied
            self._measure()

    def _measure(self) -> None:
        factors = self.factors
        origin, moving = factors.anchor[factors.random], self.loadings[factors.random]
        centre = self.base + factors.anchor @ self.loadings
        spread = reach = factors.spread @ abs(moving)
        if not (np.abs(centre) + reach).max() <= LARGEST_COST:
            raise ValueError(f"the factors and their loadings give costs beyond {LARGEST_COST:g}")
        if factors.is_history:
            assert factors.scenarios is not None
            low, high = FactorRows(np.asarray(factors.scenarios.values), origin, moving, centre).ranges()
            spread = high - low
        else:
            low, high = _box(centre, factors.lowest - origin, factors.highest - origin, moving)
        anchor, random = np.clip(0.0, low, high) if self.known else centre, np.flatnonzero(low < high)
        self._no_rows = rows = FactorRows(
            np.empty((0, len(origin))), origin, moving[:, random], centre[random]
        )
        drift = (rows.centre - anchor[random]) + factors.drift @ rows.loadings
        self._describe(anchor, random, drift, low[random], high[random])
        self.spread, self._reach = spread[random], reach[random]
        #: Which of the factors that vary move any cost.
        self._used = np.flatnonzero(abs(rows.loadings) @ np.ones(len(random)))
        if not self.has_probabilities and factors.scenarios is None and len(self._used) > MOST_DOUBLINGS:
            raise TooLargeError(
                f"the ranges of {len(self._used)} factors have 2^{len(self._used)} corners, and sdop stops "
                f"at 2^{MOST_DOUBLINGS}; fix some factors (low = high), or give Intervals of the costs"
            )

    @cached_property
    def scenarios(self) -> Table | None:  # type: ignore[override]
        """The factors' own rows, the corners of their ranges, or the points of their grid."""
        if not self.known:
            return None
        factors, grid = self.factors, self.factors.lattice
        if (table := factors.scenarios) is not None:
            return table._replace(values=self._no_rows.at(table.values))
        if not (self.has_probabilities and len(self.random)):
            values = np.tile(self._no_rows.origin, (1 << len(self._used), 1))
            for bit, factor in enumerate(self._used):
                is_high = np.arange(len(values)) >> bit & 1
                values[:, factor] = np.where(is_high, factors.highest[factor], factors.lowest[factor])
            weights = np.full(len(values), 1.0 / len(values))
        elif grid is not None and grid.size <= 1 << MOST_DOUBLINGS:
            values, weights = grid.rows(0, grid.size)
        else:
            return None
        places = np.flatnonzero(weights)
        return Table(self._no_rows.at(values[places]), weights[places], places, None)

    @property
    def factor_rows(self) -> Floats | None:  # type: ignore[override]
        return None if self.scenarios is None else self.scenarios.values.factors

    def noise(self, step: Floats) -> float:
        """Factors may cancel, as in the difference of two prices, and leave costs far smaller than they."""
        return rounding.SHORT_SUM * float(self._reach @ np.abs(step))

    def factor_name(self, factor: int) -> str:
        return f"factor {factor}" if self.names is None else f"the factor {self.names[factor]!r}"

    def moving_marginals(self) -> Iterator[tuple[str, Marginal, Floats]]:
        """For each factor of known distribution that moves any cost: its name, that, and its loadings."""
        marginals, unit = self.factors.marginals, np.arange(len(self.factors.random))
        for place in self._used.tolist() if marginals else ():
            assert marginals is not None
            loadings = (unit == place).astype(np.float64) @ self._no_rows.loadings
            yield self.factor_name(int(self.factors.random[place])), marginals[place], loadings

    def _over(self, factors: Costs) -> Loaded:
        return Loaded(factors, self.loadings, self.base, self.names)

    def among(self, rows: Indices) -> Costs:
        return self._over(self.factors.among(rows))

    def studied(self, n: int, rng: np.random.Generator) -> Costs:
        return self._over(self.factors.studied(self.loadings.shape[0], rng))

    @property
    def dimension(self) -> int:
        return self.factors.dimension

    def from_uniforms(self, uniforms: Floats) -> Any:
        return self._no_rows.at(self.factors.from_uniforms(uniforms))

    def draw_rows(self, rng: np.random.Generator, size: int) -> Any:
        try:
            return self._no_rows.at(self.factors.draw_rows(rng, size))
        except MoreRandomElements as discovery:
            raise MoreRandomElements(self._over(discovery.costs)) from None


def _box(centre: Floats, down: Floats, up: Floats, loadings: Any) -> tuple[Floats, Floats]:
    """The least and the greatest of centre + steps @ loadings, for steps from `down` to `up`."""
    factors, elements = loadings.nonzero()  # so that no infinite end meets a loading of 0
    entries = np.asarray(loadings[factors, elements]).ravel() if len(factors) else np.empty(0)
    ends = np.sort([down[factors] * entries, up[factors] * entries], axis=0)
    low, high = (centre + np.bincount(elements, end, len(centre)) for end in ends)
    return low, high
