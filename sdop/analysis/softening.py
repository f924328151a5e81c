"""The regret under which to fit so many rows, so that the plan does well under the user's on new ones.

A steep regret lets a handful of rows decide the plan, which then fits their accidents. A softer one spreads
the decision over more rows. These rules measured better than choosing a regret by cross-validation, whose
own noise is as great as the differences. With more rows they all tend to the regret itself.
"""

from __future__ import annotations

import math

import numpy as np

from sdop._checks import Floats
from sdop.analysis.paired import effective_rows
from sdop.regret import CVaR, Exponential, Linear, Power, Regret, Relative, ShiftedPower, Squared, WorstCase

#: Of n rows, at least the root of n must decide the plan. In place of the worst case, twice as many do best.
_DECIDING, _DECIDING_THE_WORST = 1.0, 2.0
#: With so many rows, an exponent is moved half-way to 1.
_HALF_WAY_ROWS = 50.0
#: The greatest exponent is this many times the logarithm of the rows.
_STEEPEST = 2.0 / 3.0


def softened(regret: Regret, weights: Floats, gaps: Floats) -> Regret:
    """`gaps` are the mean plan's, as the regret sees them. A concave or custom regret stays as it is."""
    if isinstance(regret, Relative):
        return Relative(softened(regret.regret, weights, gaps))
    rows = effective_rows(weights)
    tail = min((_DECIDING_THE_WORST if isinstance(regret, WorstCase) else _DECIDING) / math.sqrt(rows), 1.0)
    if isinstance(regret, WorstCase | CVaR):
        level = 1.0 - float(f"{tail:.1e}")
        if isinstance(regret, CVaR) and regret.level <= level + 1e-12:
            return regret
        return CVaR(round(level, 12)) if level else Linear()
    if isinstance(regret, Squared | Power | ShiftedPower):
        given = 2.0 if isinstance(regret, Squared) else float(regret.p)
        drawn = min(1.0 + (given - 1.0) * rows / (rows + _HALF_WAY_ROWS), _STEEPEST * math.log(rows))
        # In halves, so that from 150 rows on squared regret keeps its fast search.
        power = max(math.floor(2.0 * drawn + 0.5) / 2.0, 1.0)
        if given - drawn <= 0.25 + 1e-9 or power >= given:
            return regret
        if power == 1.0:
            return Linear()
        return ShiftedPower(power) if isinstance(regret, ShiftedPower) else _power(power)
    if isinstance(regret, Exponential):
        if tail > 0.5:
            return Linear()
        rate, below = float(regret.rate), gaps - gaps.max()
        while effective_rows(weights * np.exp(rate * below)) < tail * rows * (1.0 - 1e-9):
            rate /= 2.0
        return Exponential(rate)
    return regret


def _power(power: float) -> Regret:
    return Squared() if power == 2.0 else Power(power)
