"""Regrets whose best plan depends on the unit of the costs."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from sdop._checks import Floats, as_positive
from sdop.kernels.common.regret import ExponentialKernel, Kernel, ShiftedPowerKernel
from sdop.regret.base import ClosedForms, Expectation, Screen


def _lowered(score: float, rate: float, gap: float) -> float:
    return score + math.log1p(gap * math.expm1(-rate * score)) / rate


@dataclass(frozen=True)
class Exponential(Expectation):
    """The risk is E exp(rate * gap) - 1.

    Parameters
    ----------
    rate : float
        Positive. Gaps well below 1 / rate count linearly, and larger ones dominate.

    Examples
    --------
    >>> Exponential(0.5)([0, 2]).round(3).tolist()
    [0.0, 1.718]
    """

    rate: float

    def __post_init__(self) -> None:
        as_positive(self.rate, "rate")

    def _function(self, gaps: Floats) -> Floats:
        return np.expm1(float(self.rate) * gaps)

    def kernel(self) -> Kernel:
        return ExponentialKernel(self.rate)

    def closed_form(self, support: ClosedForms, relative: bool) -> Screen | None:
        return None if relative else support.log_mean_exps(float(self.rate))

    def cutoff(self, score: float, gap: float) -> float:
        return _lowered(score, float(self.rate), gap)

    def is_finite(self, order: float, rate: float, times: int) -> bool:
        return rate > times * self.rate


@dataclass(frozen=True)
class ShiftedPower(Expectation):
    """The risk is E (1 + gap)^p - 1.

    Parameters
    ----------
    p : float
        Positive. The regret is convex, and so can be bounded, from 1 on.

    Examples
    --------
    >>> ShiftedPower(2)([0, 3]).round(9).tolist()
    [0.0, 15.0]
    """

    p: float

    def __post_init__(self) -> None:
        as_positive(self.p, "p")

    @property
    def is_convex(self) -> bool:
        return bool(self.p >= 1.0)

    @property
    def degree(self) -> float | None:
        return 1.0 if self.p == 1.0 else None

    def _function(self, gaps: Floats) -> Floats:
        return np.expm1(float(self.p) * np.log1p(gaps))

    def kernel(self) -> Kernel:
        return ShiftedPowerKernel(self.p)

    def closed_form(self, support: ClosedForms, relative: bool) -> Screen | None:
        if self.p != 2.0 or relative:
            return None
        roots, means = support.root_mean_squares(False), support.mean_gaps()
        if roots is None or means is None:
            return None
        with np.errstate(invalid="ignore"):  # empty classes
            risks = roots[0] ** 2 + 2.0 * means[0]
            errors = roots[1] * (2.0 * roots[0] + roots[1]) + 2.0 * means[1]
            scores = np.expm1(0.5 * np.log1p(risks))
            return np.array([scores, np.where(risks < np.inf, errors / (1.0 + scores), 0.0)])

    def cutoff(self, score: float, gap: float) -> float:
        return math.expm1(_lowered(math.log1p(score), float(self.p), gap))

    def is_finite(self, order: float, rate: float, times: int) -> bool:
        return order > times * self.p
