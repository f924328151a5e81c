"""Costs of which only a range is known."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from sdop._checks import Floats, as_floats, frozen
from sdop.costs.base import Costs
from sdop.costs.itemised import element_name
from sdop.labels import Key, meaningful, split, taken


class Intervals(Costs):
    """A low and a high for each cost or profit, and no probabilities.

    Any values within the ranges may occur together, so these costs go with `WorstCase` only. The mean plan
    is the plan that is best at the midpoints.

    Parameters
    ----------
    low : array_like, Series or dict
        The least value of each element. Labels are matched to the elements.
    high : array_like, Series or dict
        The greatest value of each; the same as `low` for a cost that is known.

    Raises
    ------
    ValueError
        If a low is above its high, or the two are not for the same elements.

    Examples
    --------
    >>> import sdop
    >>> costs = Intervals(low=[4, 1, 5], high=[6, 10, 5])
    >>> result = sdop.solve(sdop.Selection(3, 1), costs, sdop.WorstCase())
    >>> result.selected, result.risk
    ((2,), 4.0)
    >>> result.worst_costs.tolist(), result.rival.tolist()
    ([4.0, 1.0, 5.0], [0, 1, 0])
    """

    has_probabilities = False

    def __init__(self, low: Any, high: Any) -> None:
        (low, labels, _), (high, others, _) = split(low, "low"), split(high, "high")
        low, high = as_floats(low, "low", 1, finite=False), as_floats(high, "high", 1, finite=False)
        if len(low) != len(high) or not len(low):
            raise ValueError(
                f"low and high need an entry for each element, but have {len(low)} and {len(high)}"
            )
        if labels is None or others is None:
            labels = labels or others
        elif set(labels) != set(others) and not (meaningful(labels) and meaningful(others)):
            labels = meaningful(others) or labels
        elif meaningful(others) is None:  # row numbers too pair a Series with one that was sorted
            low, labels = _in_order(low, labels, others, "low"), others
        else:
            high = _in_order(high, others, labels, "high")
        for index in np.flatnonzero(low > high)[:1].tolist():
            raise ValueError(
                f"{element_name(index, labels)} has a low of {low[index]:g}, which is above its high of "
                f"{high[index]:g}; low is the smaller number, for profits too"
            )
        self.low, self.high, self._labels = frozen(low), frozen(high), labels
        # Only the problem can excuse an element that is infinite at both ends, by never taking it.
        barred = (low == high) & np.isinf(low)
        low, high = (
            as_floats(np.where(barred, 0.0, end), name) for end, name in ((low, "low"), (high, "high"))
        )
        anchor, random = np.clip(0.0, low, high), np.flatnonzero(low < high)
        drift = 0.5 * ((low - anchor) + (high - anchor))
        self._describe(anchor, random, drift[random], low[random], high[random])

    def matched(self, key: Key) -> Costs:
        order = key.order(self._labels, "the ranges")
        if order is None and np.isfinite(self.low).all():
            return super().matched(key)
        ends: list[Floats] = [key.blanked(key.filled(end, order)) for end in (self.low, self.high)]
        return Intervals(as_floats(ends[0], "low"), ends[1]).matched(key)


def _in_order(values: Floats, labels: Sequence[Any], wanted: Sequence[Any], name: str) -> Floats:
    return taken(values, Key.of(wanted, "element").order(labels, name, strict=True))
