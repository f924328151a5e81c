"""A cost with finitely many values."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sdop._checks import Floats, as_floats, as_probabilities, frozen
from sdop.costs.base import pick
from sdop.costs.marginal import Marginal, Rare
from sdop.errors import warn
from sdop.labels import Key, Keys, meaningful, split, taken


class Discrete(Marginal):
    """A cost that takes `values` with `probabilities`, or equally often.

    Parameters
    ----------
    values : array_like or dict
        The possible values, or a dict from each to its probability.
    probabilities : array_like, Series or dict, optional
        One for each value. They are rescaled if they sum to within 0.005 of 1. Labels are matched to those
        of `values`, or else to the values themselves.

    Examples
    --------
    >>> Discrete([9, 4, 9, 30], [0.3, 0.4, 0.3, 0])
    Discrete([4.0, 9.0], [0.4, 0.6])
    """

    finite = True

    def __init__(self, values: ArrayLike | Mapping[Any, Any], probabilities: Any = None) -> None:
        values, own, _ = split(values, "values")
        if isinstance(own, Keys) and probabilities is None:
            values, own, probabilities = list(own), None, values
        given = as_floats(values, "values", 1)
        if (
            probabilities is None
            and meaningful(own)
            and given.min(initial=0) >= 0
            and np.isclose(given.sum(), 1)
        ):
            warn(
                "values is a Series that sums to 1; if it holds probabilities, give its to_dict()",
                UserWarning,
            )
        probabilities, labels, _ = split(probabilities, "probabilities")
        if own is not None and labels is not None and set(own) == set(labels):
            probabilities = taken(probabilities, Key.of(own, "value").order(labels, "probabilities"))
        elif meaningful(labels) is not None:
            key = Key(len(given), meaningful(own), given.tolist(), noun="value")
            probabilities = taken(probabilities, key.order(labels, "probabilities"))
        if not given.size:
            raise ValueError("values is empty")
        weights = as_probabilities(probabilities, given.shape, "probabilities", "value")
        distinct, places = np.unique(given[weights > 0], return_inverse=True)
        self._values = frozen(distinct + 0.0)
        self._weights = frozen(np.bincount(places, weights[weights > 0]))
        self.lowest, self.highest = float(distinct[0]), float(distinct[-1])
        self.spread = self.highest - self.lowest
        self.anchor = min(max(0.0, self.lowest), self.highest)
        self.drift = float(((distinct - self.anchor) * self._weights).sum())

    @property
    def values(self) -> Floats:
        """The values that have a positive probability, ascending and without repeats."""
        return self._values

    @property
    def probabilities(self) -> Floats:
        """The probability of each of `values`."""
        return self._weights

    def mean(self) -> float:
        """Return the expected value.

        Returns
        -------
        float

        Examples
        --------
        >>> Discrete({4: 0.75, 8: 0.25}).mean()
        5.0
        """
        return self.anchor + self.drift

    def __repr__(self) -> str:
        return f"Discrete({self._values.tolist()}, {self._weights.tolist()})"

    @property
    def symmetric(self) -> bool:
        steps, weights = np.diff(self._values), self._weights
        return all((np.abs(part - part[::-1]) <= 1e-12 * part).all() for part in (steps, weights))

    @property
    def nodes(self) -> tuple[Floats, Floats]:
        return self._values, self._weights

    def rare(self, share: float, side: float) -> Rare:
        inwards = slice(None, None, -int(side))
        values, weights = self._values[inwards], self._weights[inwards]
        count = int(np.searchsorted(np.cumsum(weights[:-1]), share))
        return Rare(float(values[count]), values[:count], weights[:count])

    def inverse_cdf(self, uniforms: Floats) -> Floats:
        return self._values[pick(np.cumsum(self._weights), uniforms)]
