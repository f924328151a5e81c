"""Each of many points as the cheapest blend of some others: many tiny linear programs at once."""

from __future__ import annotations

import numpy as np

from sdop._checks import Floats, Indices
from sdop.control import checkpoint

_PIVOTS_A_DIMENSION = 8


def cheapest_blends(targets: Floats, points: Floats, prices: Floats, axes: Floats) -> tuple[Indices, Floats]:
    """For each target, some columns and their amounts, by the simplex method. They need not be the cheapest.

    The columns are the origin, which is free; the k unit vectors and then their opposites, at the prices
    `axes`; and the points. The amounts of the origin and the points add up to 1, but for rounding.
    """
    count, k = targets.shape
    columns = np.vstack([np.zeros(k), np.eye(k), -np.eye(k), points])
    columns = np.c_[np.r_[1.0, np.zeros(2 * k), np.ones(len(points))], columns]
    prices, sides = np.r_[0.0, axes, prices], np.c_[np.ones(count), targets]
    prices = np.minimum(prices, 1e6 * prices[np.isfinite(prices)].max())
    basis = np.c_[np.zeros(count, np.intp), 1 + np.arange(k) + k * (targets < 0.0)]
    inverse, active = columns[basis], np.arange(count)  # a diagonal of 1 and -1 is its own inverse
    for _ in range(_PIVOTS_A_DIMENSION * (k + 1)):
        checkpoint()
        duals = np.einsum("si,sij->sj", prices[basis[active]], inverse[active])
        reduced = prices * (1.0 + 1e-9) - duals @ columns.T
        entering = reduced.argmin(axis=1)
        steps = np.einsum("sij,sj->si", inverse[active], columns[entering])
        gains = -reduced.min(axis=1) > 1e-9 * np.abs(duals).max(axis=1)
        if not (going := gains & (steps > 1e-7).any(axis=1)).any():
            break
        active, entering, steps = active[going], entering[going], steps[going]
        amounts = np.maximum(np.einsum("sij,sj->si", inverse[active], sides[active]), 0.0)
        leaving = np.where(steps > 1e-7, amounts / np.maximum(steps, 1e-7), np.inf).argmin(axis=1)
        pivot = inverse[active, leaving] / steps[np.arange(len(active)), leaving, None]
        inverse[active] -= steps[:, :, None] * pivot[:, None, :]
        inverse[active, leaving], basis[active, leaving] = pivot, entering
    return basis, np.maximum(np.einsum("sij,sj->si", inverse, sides), 0.0)
