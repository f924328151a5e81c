"""A regret function written by the user."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from sdop._checks import Floats
from sdop.kernels.common.vectors import inner
from sdop.regret.base import Additive, Expectation

_ANY_SCALE = np.append(0.0, np.geomspace(1e-6, 1e6, 241))
_FAR = np.geomspace(1e-12, 1e18, 121)
_UNIT_RANGE = np.linspace(0.0, 1.0, 129)


@dataclass(frozen=True)
class Custom(Additive, Expectation):
    """The risk is E function(gap).

    Parameters
    ----------
    function : callable
        Takes and returns an array. It must give 0 at 0, and never fall.
    convex : bool, default False
        Pass True only if it is: searches then skip plans by its tangents, and can prove a plan optimal among
        very many.

    Raises
    ------
    ValueError
        If the function lacks these properties at some points that are tried, which cannot prove them.

    Examples
    --------
    >>> Custom(lambda t: np.maximum(t - 5, 0), convex=True)([3, 8]).tolist()
    [0.0, 3.0]
    """

    function: Callable[[Any], Any]
    convex: bool = False

    thread_safe = False

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise TypeError(f"function must be callable, not {self.function!r}")
        if not isinstance(self.convex, (bool, np.bool_)):
            raise TypeError(f"convex must be True or False, not {self.convex!r}")
        values = self._call(_ANY_SCALE)
        if values[0] != 0.0:
            raise ValueError(f"a regret must have r(0) = 0, but this function gives {values[0]:g}")
        self._check_shape(_ANY_SCALE, values)

    def __repr__(self) -> str:
        return f"Custom({getattr(self.function, '__name__', 'function')}, convex={self.convex})"

    @property
    def is_convex(self) -> bool:
        return bool(self.convex)

    def _call(self, gaps: Floats) -> Floats:
        with np.errstate(all="ignore"):
            try:
                values = np.asarray(self.function(gaps.copy()), np.float64, order="C")
            except (TypeError, ValueError) as error:
                raise type(error)(f"the regret function must work on a NumPy array: {error}") from error
        if values.shape != gaps.shape:
            raise ValueError(f"the regret function must give a value for each gap, not shape {values.shape}")
        return values

    def _function(self, gaps: Floats) -> Floats:
        values = self._call(gaps)
        if values.size and not values.min() >= 0.0:
            place = np.flatnonzero(~(values >= 0.0))[0]
            gap, value = gaps.flat[place], values.flat[place]
            raise ValueError(f"a regret must rise from 0 and never fall, but r({gap:g}) is {value:g}")
        return values

    def _check_shape(self, gaps: Floats, values: Floats) -> None:
        finite = np.isfinite(values)
        gaps, values = gaps[finite], values[finite]
        # The absolute term allows for functions such as exp(t) - 1, which round at the size of 1.
        noise = 1e-12 * np.abs(values) + 1e-15 * (np.abs(values) > 1e-17)
        for i in np.flatnonzero(np.diff(values) < -noise[:-1]):
            raise ValueError(f"a regret must never fall, but r({gaps[i + 1]:g}) is below r({gaps[i]:g})")
        if self.convex and len(gaps) > 2:
            share = (gaps[1:-1] - gaps[:-2]) / (gaps[2:] - gaps[:-2])
            chords = values[:-2] + share * np.diff([values[:-2], values[2:]], axis=0)[0]
            for i in np.flatnonzero(values[1:-1] > chords + 10.0 * noise[2:]):
                raise ValueError(f"convex is True, but the regret is not convex near {gaps[i + 1]:g}")

    def score(self, gaps: Floats, weights: Floats) -> float:
        if (top := gaps.max()) > 1e-290:
            self._check_shape(top * _UNIT_RANGE, self._call(top * _UNIT_RANGE))
        return inner(self._function(gaps), weights) / float(weights.sum())

    def tangent(self, gaps: Floats, weights: Floats, slopes: Floats) -> tuple[float, float]:
        # A convex function is above the line of a short chord everywhere but under the chord, and there
        # it is short by no more than the chord's increase less that of the chord before it.
        width = 1e-6 * gaps.max()
        shares = weights / weights.sum()
        values = self._function(gaps)
        score = inner(values, shares)
        with np.errstate(all="ignore"):
            increase = self._function(gaps + width) - values
            before = values - self._function(np.maximum(gaps - width, 0.0))
            usable = (gaps > width) & (increase / width < np.inf)
            slopes[:] = np.where(usable, shares * np.maximum(increase, 0.0) / width, 0.0)
            slack = inner(np.where(usable, np.abs(increase - before), values), shares)
        return score, slack + 1e-9 * score

    def risk(self, score: float) -> float:
        return score

    def is_finite(self, order: float, rate: float, times: int) -> bool:
        """Read from how the function grows, as far out as it is finite."""
        values = self._call(_FAR)
        usable = (values > 0.0) & (values < np.inf)
        if usable.sum() < 4:
            return order > times
        gaps, logs = _FAR[usable], np.log(values[usable])
        degrees = np.diff(logs) / np.diff(np.log(gaps))
        if degrees[-1] > 1.2 * degrees[-3] + 0.1:  # faster than any power
            return bool(rate > times * (logs[-1] - logs[-2]) / (gaps[-1] - gaps[-2]))
        return bool(order > times * degrees[-1])
