"""Costs known only through a simulation."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from sdop._checks import Floats, as_floats
from sdop.costs.base import Costs
from sdop.labels import Key

Draw = Callable[[np.random.Generator, int], ArrayLike]


class Sampler(Costs):
    """Costs known only through a simulation.

    The mean costs are estimated from a first sample, and so is the mean plan.

    Parameters
    ----------
    draw : callable
        ``draw(rng, size)`` returns `size` independent rows with a column for each element: an array, or a
        table whose labels are matched to the elements. It must take all its randomness from `rng`, a NumPy
        Generator, so that a run can be repeated.

    Examples
    --------
    >>> costs = Sampler(lambda rng, size: rng.gamma(2.0, [1, 2, 3], (size, 3)))
    """

    known = False

    def __init__(self, draw: Draw) -> None:
        if not callable(draw):
            raise TypeError(f"draw must be a function of (rng, size), not {draw!r}")
        self.draw = draw

    def __repr__(self) -> str:
        return f"Sampler({self.draw!r})"

    def matched(self, key: Key) -> Costs:
        return Sampler(partial(_in_order, self.draw, key))

    def studied(self, n: int, rng: np.random.Generator) -> Costs:
        rows = _rows(self.draw, rng, min(max((1 << 21) // n, 64), 1 << 14), n)
        low, high = rows.min(axis=0), rows.max(axis=0)
        return _Studied(self.draw, rows[0] + (rows - rows[0]).mean(axis=0), high - low)


class MoreRandomElements(Exception):
    """An element that had never varied did. The work starts again with `costs`."""

    def __init__(self, costs: Costs) -> None:
        super().__init__(costs)
        self.costs = costs


class _Studied(Costs):
    known = False

    def __init__(self, draw: Draw, mean: Floats, ranges: Floats) -> None:
        self._function, self._ranges = draw, ranges
        random = np.flatnonzero(ranges)
        endless = np.full(len(random), np.inf)
        self._describe(mean, random, np.zeros(len(random)), -endless, endless)
        self.spread = ranges[random]

    def draw_rows(self, rng: np.random.Generator, size: int) -> Floats:
        rows = _rows(self._function, rng, size, len(self.anchor))
        fixed = np.flatnonzero(self._ranges == 0)
        changes = np.abs(rows[:, fixed] - self.anchor[fixed]).max(axis=0)
        if changes.any():
            ranges = self._ranges.copy()
            ranges[fixed] = changes
            raise MoreRandomElements(_Studied(self._function, self.anchor, ranges))
        return rows.take(self.random, axis=1)


def _in_order(draw: Draw, key: Key, rng: np.random.Generator, size: int) -> ArrayLike:
    return key.blanked(key.arranged(draw(rng, size), "the rows from draw"))


def _rows(draw: Draw, rng: np.random.Generator, size: int, n: int) -> Floats:
    rows = as_floats(draw(rng, size), "the rows from draw")
    if rows.shape != (size, n):
        raise ValueError(
            f"draw(rng, {size}) must return {size} rows with a column for each of {n} elements, "
            f"not shape {rows.shape}"
        )
    return rows
