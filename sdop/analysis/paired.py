"""A 95% interval for the gain of one plan over another, from their gaps on the same rows in order.

A risk is the mean of a loss in each row, so the gain is one less a ratio of means, which has Fieller's
interval. The means' variances come from the slowest cosine waves of the losses, which rows that depend on
their neighbours inflate as they do the means. The worst case is no mean, and is judged by ranks.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from sdop._checks import Floats
from sdop.kernels.common.regret import tail_level
from sdop.regret import CVaR, Exponential, Regret, Relative, ShiftedPower, WorstCase
from sdop.regret.base import Expectation

#: All that is known of any gain.
ANY_GAIN = (-math.inf, 1.0)
#: With fewer rows than these, in all or in the tail that CVaR averages, the means are far from normal.
LEAST_ROWS, LEAST_TAIL_ROWS = 20, 10
#: Each wave is a degree of freedom, and needs so many independent rows' worth.
_LEAST_WAVES, _MOST_WAVES, _ROWS_A_WAVE = 4, 60, 5
_MOST_CORRELATION = 0.97
#: Of two like plans, one has the 7 greatest gaps with a chance of 1 in 128. The overlap of folds doubles it.
_STRETCHES, _DECIDING_STRETCHES = 20, 7
#: How much folds that choose unlike plans widen the interval. On invented rows under which all plans are
#: alike, these make "better" as rare as 1 in 40. In order, no two folds judge each other's rows.
_OVERLAP, _ORDERED_OVERLAP = 3.0, 1.5
#: Gaps that differ by less than this share of the greatest are the same but for rounding.
_SAME = 1e-9


class Pair(NamedTuple):
    """The gaps of a plan and of the mean plan, row by row."""

    own: Floats
    other: Floats


class Interval(NamedTuple):
    ends: tuple[float, float]
    #: Why it holds 0, if it does.
    reason: str | None


def plain(regret: Regret) -> Regret:
    """The regret that judges gaps which are relative already."""
    return regret.regret if isinstance(regret, Relative) else regret


def effective_rows(weights: Floats) -> float:
    """How many equally likely rows would give as steady a mean."""
    shares = weights / weights.sum()
    return 1.0 / float(shares @ shares)


def risk_of(regret: Regret, gaps: Floats, weights: Floats) -> float:
    return float(regret.risk(regret.score(gaps, weights)))


def gain_of(regret: Regret, pair: Pair, weights: Floats) -> float:
    """NaN only where both risks overflow under a custom regret."""
    tamed = _tamer(plain(regret), pair)
    own, other = (risk_of(regret, tamed(gaps), weights) for gaps in pair)
    if other == 0.0:
        return -math.inf if own else 0.0
    return 1.0 - own / other


def _tamer(regret: Regret, pair: Pair) -> Callable[[Floats], Floats]:
    """A change of the gaps that keeps the ratio of two risks, and both within the range of a float."""
    top = float(max(pair.own.max(), pair.other.max()))
    if regret.degree is not None and top > 0.0:
        return lambda gaps: gaps / top
    if isinstance(regret, Exponential) and top * regret.rate > 300.0:
        return lambda gaps: np.maximum(gaps - top + 300.0 / regret.rate, 0.0)
    if isinstance(regret, ShiftedPower) and (excess := math.log1p(top) - 300.0 / regret.p) > 0.0:
        return lambda gaps: np.maximum(np.expm1(np.log1p(gaps) - excess), 0.0)
    return lambda gaps: gaps


def interval_of(
    regret: Regret, pair: Pair, weights: Floats, folds: Sequence[Pair], ordered: bool = False
) -> Interval:
    """`pair` has each row's gaps under the fold that held it out, and `folds` those under every fold."""
    regret, weights = plain(regret), weights / weights.sum()
    if (reason := too_few_rows(regret, weights)) is not None:
        return Interval(ANY_GAIN, reason)
    if np.abs(pair.own - pair.other).max() <= _SAME * pair.other.max():
        gain = gain_of(regret, pair, weights)
        return Interval(
            (min(gain, 0.0), max(gain, 0.0)), "no fold chose a plan that differs from its mean plan"
        )
    if isinstance(regret, WorstCase):
        return _by_ranks(pair)
    return _by_means(regret, pair, weights, folds, ordered)


def too_few_rows(regret: Regret, weights: Floats) -> str | None:
    """Why these rows cannot tell any two plans apart."""
    regret = plain(regret)
    rows = len(weights) if isinstance(regret, WorstCase) else effective_rows(weights)
    about = "" if rows > len(weights) - 1e-6 else ", allowing for their probabilities"
    if isinstance(regret, CVaR) and (tail := rows * (1.0 - regret.level)) < LEAST_TAIL_ROWS - 1e-6:
        return (
            f"too few rows: the tail of {regret} holds {math.floor(10.0 * tail + 1e-6) / 10.0:g} of those "
            f"judged{about}, and {LEAST_TAIL_ROWS} are needed"
        )
    if rows < LEAST_ROWS - 1e-6:
        return f"too few rows: {math.floor(rows + 1e-6)} were judged{about}, and {LEAST_ROWS} are needed"
    return None


def _by_ranks(pair: Pair) -> Interval:
    """A gain is ruled out if, with it taken off, one plan passes the other's worst gap in many stretches."""
    starts = np.arange(_STRETCHES) * len(pair.own) // _STRETCHES
    own, other = (np.sort(np.maximum.reduceat(gaps, starts)).tolist() for gaps in pair)
    low = 1.0 - own[-1] / other[-_DECIDING_STRETCHES] if other[-_DECIDING_STRETCHES] else -math.inf
    high = 1.0 - own[-_DECIDING_STRETCHES] / other[-1] if other[-1] else 1.0
    return _held(low, high, "the worst case rests on too few rows to tell the plans apart")


def _by_means(regret: Regret, pair: Pair, weights: Floats, folds: Sequence[Pair], ordered: bool) -> Interval:
    from scipy.special import stdtrit

    tamed = _tamer(regret, pair)
    own, other = (_loss(regret, tamed, gaps, weights) for gaps in pair)
    losses = np.array([own(pair.own), other(pair.other)])
    if not (top := float(losses.max())) < math.inf:
        return Interval(ANY_GAIN, "the regret of some rows overflows")
    losses /= top or 1.0
    means = losses @ weights
    few = "the mean plan's risk rests on too few rows to be measured"
    if not means[1] > 1e-150:
        return Interval(ANY_GAIN, few)
    ratio, count = float(means[0] / means[1]), len(weights)
    terms = (losses - means[:, None]) * weights

    # Gaps show dependence more surely than losses do, of which only a few may count.
    series = (terms[0] - ratio * terms[1], pair.own - pair.other)
    memory = min(max(0.0, *map(_correlation, series)), _MOST_CORRELATION)
    independent = min(count * (1.0 - memory) / (1.0 + memory), effective_rows(weights))
    waves = int(min(max(independent / _ROWS_A_WAVE, _LEAST_WAVES), _MOST_WAVES))
    # Rows with that memory vary less in a faster wave than in their mean, by this factor.
    angles = np.pi / count * np.arange(1, waves + 1)
    fading = 1.0 + 2.0 * memory * (1.0 - np.cos(angles)) / (1.0 - memory) ** 2
    heights = (np.fft.rfft(terms, 2 * count)[:, 1 : waves + 1] * np.exp(-0.5j * angles)).real
    covariance = (heights * fading) @ heights.T * (2.0 / waves)

    with np.errstate(all="ignore"):
        unsettled = _unsettled(((own(a) - ratio * other(b)) / top for a, b in folds), weights)
    overlap = 1.0 + ((_ORDERED_OVERLAP if ordered else _OVERLAP) * unsettled) ** 2
    (aa, ab), (_, bb) = (covariance * (overlap * stdtrit(waves, 0.975) ** 2 / means[1] ** 2)).tolist()
    if bb >= 1.0:
        return Interval(ANY_GAIN, few)
    # The ratios q with (ratio - q)^2 <= aa - 2 q ab + q^2 bb.
    root = math.sqrt(max((ratio - ab) ** 2 - (1.0 - bb) * (ratio * ratio - aa), 0.0))
    least, most = ((ratio - ab + side * root) / (1.0 - bb) for side in (-1.0, 1.0))
    return _held(1.0 - most, 1.0 - max(least, 0.0), "the difference is within what chance would give")


def _held(low: float, high: float, reason: str) -> Interval:
    return Interval((low, high), None if low > _SAME or high < -_SAME else reason)


def _loss(
    regret: Regret, tamed: Callable[[Floats], Floats], gaps: Floats, weights: Floats
) -> Callable[[Floats], Floats]:
    """A function whose mean over these gaps is their risk."""
    if isinstance(regret, CVaR):
        share = 1.0 - float(regret.level)
        edge = tail_level(gaps, weights, share)
        return lambda some: edge + np.maximum(some - edge, 0.0) / share
    assert isinstance(regret, Expectation)
    return lambda some: regret(tamed(some))


def _correlation(series: Floats) -> float:
    """Of each term with the next."""
    series = series - series.mean()
    if not (top := np.abs(series).max()):
        return 0.0
    series /= top
    return float(series[1:] @ series[:-1] / (series @ series))


def _unsettled(differences: Iterable[Floats], weights: Floats) -> float:
    """The share of the losses' variance that comes from which fold chose the plans.

    A row moves the plans that judge other rows, so folds' errors go together. That adds nothing where all
    folds choose alike, and most where their choices are noise. More than five folds differ by fewer rows,
    so their share is scaled to that of five.
    """
    means, squares, count = np.zeros(len(weights)), np.zeros(len(weights)), 0
    for count, fold in enumerate(differences, 1):
        step = fold - means
        means += step / count
        squares += step * (fold - means)
    among_folds = float(squares @ weights) / count
    total = among_folds + float(np.square(means - means @ weights) @ weights)
    if not total < math.inf:
        return 1.0
    return min(among_folds / total * math.sqrt(max(count - 1, 4) / 4), 1.0) if total else 0.0
