"""How a plan's own cost or profit is spread, beside the mean plan's."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sdop import Outcomes

_LEVELS = (0.05, 0.5, 0.95)
#: Sums that differ by less than this share differ by rounding.
_TIE = 1e-9


class Spread(NamedTuple):
    """The 5% point, the median and the 95% point of each plan's total, and how the two compare."""

    plan: list[float]
    mean_plan: list[float]
    probability_better: float
    probability_worse: float
    exact: bool


def spread_of(outcomes: Outcomes | None) -> Spread | None:
    if outcomes is None or outcomes.objectives is None or outcomes.mean_plan_objectives is None:
        return None
    chances, own, other = outcomes.probabilities, outcomes.gaps, outcomes.mean_plan_gaps
    # Gaps are measured from the same best plan, and are free of any huge part that the totals share.
    differs = np.abs(own - other) > _TIE * (own + other)
    return Spread(
        _quantiles(outcomes.objectives, chances),
        _quantiles(outcomes.mean_plan_objectives, chances),
        min(float(chances[differs & (own < other)].sum()), 1.0),
        min(float(chances[differs & (own > other)].sum()), 1.0),
        outcomes.whole,
    )


def _quantiles(values: NDArray[np.float64], chances: NDArray[np.float64]) -> list[float]:
    """A level that falls between two values gets their mean, as the median of an even count does."""
    order = np.argsort(values)
    cumulative = np.cumsum(chances[order])
    below, above = (np.searchsorted(cumulative, np.add(_LEVELS, shift)) for shift in (-_TIE, _TIE))
    return (0.5 * (values[order[below]] + values[order[above]])).tolist()
