"""Nodes and weights for expectations over one continuous distribution, far into its tails."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.polynomial.legendre import leggauss

from sdop._checks import LARGEST_COST, Floats

Function = Callable[[Floats], Floats]

#: The probability on each side that is integrated by the density, as inverses are unreliable there.
_TAIL = 1e-6
_LEAST_WEIGHT = 1e-250
_GAUSS = leggauss(5)


def quadrature(
    inverse: Function, density: Function, ends: tuple[float, float], rough: bool
) -> tuple[Floats, Floats]:
    """A `rough` rule has wider steps and stops sooner, so that it shows the error of the other."""
    steps = 331 if rough else 1024
    half = np.append(np.geomspace(_TAIL, 0.01, steps, endpoint=False), np.linspace(0.01, 0.5, 4 * steps))
    shares, weights = _gauss(half)
    parts = [(inverse(shares), weights), (inverse(1.0 - shares), weights)]
    for start, end in zip(inverse(np.array([_TAIL, 1.0 - _TAIL])).tolist(), ends, strict=True):
        parts.append(_tail(density, start, end, _TAIL, steps))
    values, weights = map(np.concatenate, zip(*parts, strict=True))
    return trimmed(values, weights) if rough else (values, weights)


def trimmed(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Without the far end of a tail that fades: the last tenth of its decades of probability."""
    kept = weights >= min(weights.min() ** 0.9, 1e-11)
    return values[kept], weights[kept]


def tail_table(density: Function, start: float, end: float, mass: float) -> tuple[Floats, Floats]:
    """For a tail with `mass` beyond `start`: the log probability beyond some values, rising, and these."""
    values, weights = (part[::-1] for part in _tail(density, start, end, mass, 1024))
    return np.log(np.cumsum(weights) - 0.5 * weights), values


def _gauss(edges: Floats) -> tuple[Floats, Floats]:
    widths = np.diff(edges)[:, None]
    return (edges[:-1, None] + widths * (0.5 + 0.5 * _GAUSS[0])).ravel(), (0.5 * widths * _GAUSS[1]).ravel()


def _tail(density: Function, start: float, end: float, mass: float, steps: int) -> tuple[Floats, Floats]:
    """Steps grow from `start`, and shrink again towards an `end` that is finite."""
    length = min(abs(end - start), LARGEST_COST)
    with np.errstate(all="ignore"):
        scale = mass / density(np.array([start]))[0]
        growth = np.append(np.linspace(0.0, 8.0, steps // 4, endpoint=False), np.linspace(8.0, 330.0, steps))
        edges = np.append(scale * np.expm1(growth), -length * np.expm1(-np.linspace(0.0, 36.0, steps // 4)))
        distances, widths = _gauss(np.unique(edges[edges <= length]))
        values = start + np.copysign(distances, end - start)
        weights = widths * density(values)
    # Some densities come back to life, or give NaN, long after they have underflowed.
    alive = np.logical_and.accumulate((weights > _LEAST_WEIGHT) & (weights < 1.0))
    if not alive.any():
        return np.array([start]), np.array([mass])
    return values[alive], weights[alive] * (mass / weights[alive].sum())
