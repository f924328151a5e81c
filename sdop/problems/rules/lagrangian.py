"""A primal heuristic under rules: Lagrangian relaxation of weighted rows, and diving on the others."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from sdop._checks import Floats, Forced
from sdop.control import checkpoint
from sdop.problems.feasible import FREE
from sdop.problems.rules.constraints import Rules

_ROUNDS = 200


def lagrangian_plans(
    rules: Rules, relaxed: Callable[[Floats, Forced], Floats | None], costs: Floats, forced: Forced
) -> Iterator[Floats]:
    """The plans met that keep the rules' `rows`. `relaxed` solves the problem without them.

    A multiplier rises while its row is broken, and falls while it is not. Its step grows until that changes.
    """
    rows, numbers, dualised, forced = rules.rows, rules.rows.numbers, rules.weighted, forced.copy()
    count, columns, values = len(dualised), rows.columns, rows.values
    sizes = np.bincount(numbers, np.abs(values), count) / np.maximum(np.diff(rows.starts), 1)
    steps = 0.02 * (np.abs(costs).mean() or 1.0) / np.where(sizes > 0.0, sizes, 1.0)
    multipliers, before = np.zeros(count), np.ones(count, bool)
    for _ in range(_ROUNDS):
        checkpoint()
        blend = costs + np.bincount(columns, multipliers[numbers] * values, len(costs))
        if (plan := relaxed(blend, forced)) is None:
            return
        excess = np.bincount(numbers, values * plan[columns], count) - rows.limits
        if not (broken := excess > 0.0).any():
            yield plan
            if not multipliers.any():
                return
        # Of the elements whose flip would help a broken row, the one that looks the cheapest to flip.
        gains = values * (2.0 * plan[columns] - 1.0)
        helps = np.flatnonzero((broken & ~dualised)[numbers] & (gains > 0.0) & (forced[columns] == FREE))
        helps = helps[np.lexsort((-blend[columns[helps]], values[helps] < 0.0, numbers[helps]))]
        flips = columns[helps[np.unique(numbers[helps], return_index=True)[1]]]
        forced[flips] = 1.0 - plan[flips]
        moving = dualised & (broken | (multipliers > 0.0))
        steps[moving] *= np.where(broken == before, 1.4, 0.6)[moving]
        multipliers[moving] = np.maximum(multipliers + steps * np.where(broken, 1.0, -0.4), 0.0)[moving]
        before = broken
