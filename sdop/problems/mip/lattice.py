"""Whether rows have integer solutions at all. Without bounds, branching would never find that they do not."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from sdop import rounding
from sdop.control import checkpoint
from sdop.problems.mip.linear_form import LinearForm

_MOST_CELLS, _MOST_DENOMINATOR = 40_000, 10**4


def lacks_integer_points(form: LinearForm) -> bool:
    """True only if it is so, as for 4 x + 6 y = 3. Tries each row's greatest common divisor, and then
    the Hermite normal form of the equations."""
    narrow = np.flatnonzero(np.isfinite(form.lower) & np.isfinite(form.upper))
    if not (form.integer & (form.ub - form.lb > 1.0)).any() or len(narrow) * form.size > _MOST_CELLS:
        return False
    equations = []
    for row in narrow:
        checkpoint()
        own = (form.rows == row) & (form.values != 0.0)
        values = np.bincount(form.columns[own], form.values[own], form.size)
        if not values.any() or not form.integer[values != 0.0].all():
            continue
        unit = np.abs(values[values != 0.0]).min()
        ratios = [Fraction(value).limit_denominator(_MOST_DENOMINATOR) for value in values / unit]
        if not np.allclose(np.array(ratios, float), values / unit, rtol=rounding.SHORT_SUM, atol=0.0):
            continue
        common = math.lcm(*(ratio.denominator for ratio in ratios))
        low, high = form.lower[row] * common / unit, form.upper[row] * common / unit
        room = rounding.PLAN_SLACK * common + rounding.SHORT_SUM * max(abs(low), abs(high))
        if (first := math.ceil(low - room)) > (last := math.floor(high + room)):
            return True
        if first == last:
            equations.append([*(int(ratio * common) for ratio in ratios), first])
    return bool(equations) and not _is_solvable(np.array(equations, object))


def _is_solvable(equations: np.ndarray) -> bool:
    """Euclid's algorithm on the columns leaves one unknown in each equation in turn."""
    matrix, sums = equations[:, :-1], equations[:, -1]
    for row, entries in enumerate(matrix):
        while len(used := np.flatnonzero(entries)) > 1:
            checkpoint()
            pivot = min(used, key=lambda j: abs(entries[j]))
            others = used[used != pivot]
            matrix[:, others] -= np.outer(matrix[:, pivot], entries[others] // entries[pivot])
        if sums[row] % entries[used[0]] if len(used) else sums[row]:
            return False
        if len(used):
            sums -= matrix[:, used[0]] * (sums[row] // entries[used[0]])
            matrix[:, used[0]] = 0
    return True
