"""A cost with finitely many values."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from sdop._checks import Floats, as_floats, as_probabilities, frozen
from sdop.costs.base import pick
from sdop.costs.marginal import Marginal, Rare


class Discrete(Marginal):
    """A cost that takes `values` with `probabilities`, or equally often.

    Probabilities that sum to within 0.005 of 1 are rescaled. The attributes of the same names hold the
    clean form: values ascending, without repeats, each with a positive probability.

    >>> Discrete([9, 4, 9, 30], [0.3, 0.4, 0.3, 0])
    Discrete([4.0, 9.0], [0.4, 0.6])
    """

    _finite = True

    def __init__(self, values: ArrayLike, probabilities: ArrayLike | None = None) -> None:
        given = as_floats(values, "values", 1)
        if not given.size:
            raise ValueError("values is empty")
        weights = as_probabilities(probabilities, given.shape, "probabilities", "value")
        distinct, places = np.unique(given[weights > 0], return_inverse=True)
        self._values = frozen(distinct + 0.0)
        self._weights = frozen(np.bincount(places, weights[weights > 0]))
        self._lowest, self._highest = float(distinct[0]), float(distinct[-1])
        self._spread = self._highest - self._lowest
        self._anchor = min(max(0.0, self._lowest), self._highest)
        self._drift = float(((distinct - self._anchor) * self._weights).sum())

    @property
    def values(self) -> Floats:
        return self._values

    @property
    def probabilities(self) -> Floats:
        return self._weights

    def mean(self) -> float:
        return self._anchor + self._drift

    def __repr__(self) -> str:
        return f"Discrete({self._values.tolist()}, {self._weights.tolist()})"

    @property
    def _symmetric(self) -> bool:
        steps, weights = np.diff(self._values), self._weights
        return all(np.allclose(part, part[::-1], rtol=1e-12, atol=0.0) for part in (steps, weights))

    @property
    def _nodes(self) -> tuple[Floats, Floats]:
        return self._values, self._weights

    def _rare(self, share: float, side: float) -> Rare:
        inwards = slice(None, None, -int(side))
        values, weights = self._values[inwards], self._weights[inwards]
        count = int(np.searchsorted(np.cumsum(weights[:-1]), share))
        return Rare(float(values[count]), values[:count], weights[:count])

    def _quantiles(self, uniforms: Floats) -> Floats:
        return self._values[pick(np.cumsum(self._weights), uniforms)]
