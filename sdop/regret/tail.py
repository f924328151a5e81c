"""Measures of the tail of the gap."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sdop._checks import Floats, as_number
from sdop.kernels.common.regret import Kernel, WorstKernel, tail_level, tail_mean
from sdop.kernels.common.vectors import inner
from sdop.regret.base import Additive, Regret, Sweep

_DIGIT = 16  # bits of a gap that one pass settles
_MOST_HELD = 1 << 21


@dataclass(frozen=True)
class WorstCase(Regret):
    """The risk is the greatest gap that is possible: minimax regret.

    Examples
    --------
    >>> import sdop
    >>> model = sdop.Model(sdop.Selection(2, 1), sdop.Scenarios([[2, 4], [2, 4], [2, 4], [8, 4]]))
    >>> model.evaluate([1, 0], WorstCase()).risk
    4.0
    """

    @property
    def tail(self) -> float:
        return 0.0

    def kernel(self) -> Kernel:
        return WorstKernel(0.0)

    def losses(self, gaps: Floats) -> None:
        return None

    def is_finite(self, order: float, rate: float, times: int) -> bool:
        return False


@dataclass(frozen=True)
class CVaR(Regret):
    """The risk is the mean gap in the worst 1 - level of probability.

    Parameters
    ----------
    level : float
        At least 0 and below 1. At 0.95 it is the gap on the worst day in twenty.

    Examples
    --------
    >>> import sdop
    >>> model = sdop.Model(sdop.Selection(2, 1), sdop.Scenarios([[2, 4], [2, 4], [2, 4], [8, 4]]))
    >>> model.evaluate([1, 0], CVaR(0.5)).risk
    2.0
    """

    level: float

    def __post_init__(self) -> None:
        if not 0.0 <= as_number(self.level, "level") < 1.0:
            raise ValueError(f"level must be at least 0 and below 1, as in 0.95, not {self.level:g}")

    @property
    def tail(self) -> float:
        return 1.0 - float(self.level)

    def tangent(self, gaps: Floats, weights: Floats, slopes: Floats) -> tuple[float, float]:
        return tail_mean(gaps, weights, slopes, self.tail), 0.0

    def losses(self, gaps: Floats) -> Floats:
        edge = tail_level(gaps, np.ones(len(gaps)), self.tail * len(gaps))
        return edge + np.maximum(gaps - edge, 0.0) / self.tail

    def by_blocks(self, sweep: Sweep) -> Regret:
        """Find where the tail starts, in bounded memory: gaps sort as their bits do, so select by digits."""
        tail, prefix = self.tail, 0
        for shift in range(64 - _DIGIT, -1, -_DIGIT):
            masses, counts = np.zeros(1 << _DIGIT), np.zeros(1 << _DIGIT)
            for block_masses, block_counts in sweep(_Prefix(prefix, shift + _DIGIT).histogram):
                masses[: len(block_masses)] += block_masses
                counts[: len(block_counts)] += block_counts
            used = np.flatnonzero(masses)[::-1]
            totals = np.cumsum(masses[used])
            place = min(int(np.searchsorted(totals, tail)), len(used) - 1)
            digit = int(used[place])
            tail -= totals[place - 1] if place else 0.0
            prefix = prefix << _DIGIT | digit
            if prefix == 0 and shift == 64 - _DIGIT:  # the tail reaches down to gaps of 0
                return _KnownTail(0.0, 0.0, self.tail)
            if counts[digit] <= _MOST_HELD:
                gaps, weights = map(np.concatenate, zip(*sweep(_Prefix(prefix, shift).points), strict=True))
                edge = tail_level(gaps, weights, tail)
                at = (tail - weights[gaps > edge].sum()) / weights[gaps == edge].sum()
                return _KnownTail(edge, at, self.tail)
        return _KnownTail(float(np.array(prefix).view(np.float64)), tail / masses[digit], self.tail)


@dataclass(frozen=True)
class _Prefix:
    """The gaps whose bits, without the lowest `shift`, are `bits`."""

    bits: int
    shift: int

    def points(self, gaps: Floats, weights: Floats) -> tuple[Floats, Floats]:
        if self.shift == 64:
            return gaps, weights
        inside = (gaps.view(np.int64) >> self.shift == self.bits) & (weights > 0.0)
        return gaps[inside], weights[inside]

    def histogram(self, gaps: Floats, weights: Floats) -> tuple[Floats, Floats]:
        gaps, weights = self.points(gaps, weights)
        digits = gaps.view(np.int64) >> (self.shift - _DIGIT) & ((1 << _DIGIT) - 1)
        return np.bincount(digits, weights).astype(np.float64), np.bincount(digits).astype(np.float64)


@dataclass(frozen=True)
class _KnownTail(Additive):
    """The tail holds the gaps above `edge`, and the part `at` of those equal to it."""

    edge: float
    at: float
    share: float

    def tangent(self, gaps: Floats, weights: Floats, slopes: Floats) -> tuple[float, float]:
        parts = np.where(gaps == self.edge, min(max(self.at, 0.0), 1.0), gaps > self.edge)
        slopes[:] = parts * weights / (self.share * weights.sum())
        return inner(slopes, gaps), 0.0
