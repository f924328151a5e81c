"""Fast inverse distribution functions. SciPy's take about a microsecond for beta, gamma and t."""

from __future__ import annotations

import contextlib
import functools
import warnings
from collections.abc import Callable, Iterator

import numpy as np
from scipy import special, stats

from sdop._checks import Floats
from sdop.kernels.grid.scenarios import interpolate

#: Maps uniform numbers to values, and to NaN in the far tails that it does not cover.
Inverse = Callable[[Floats], Floats]

CLOSED_FORMS: dict[str | None, Callable[..., Floats]] = {
    "norm": special.ndtri,
    "uniform": lambda u: u,
    "expon": lambda u: -np.log1p(-u),
    "logistic": special.logit,
    "lognorm": lambda u, s: np.exp(s * special.ndtri(u)),
    "triang": lambda u, c: np.where(u < c, np.sqrt(c * u), 1.0 - np.sqrt((1.0 - c) * (1.0 - u))),
}

#: The probability on each side that a spline leaves to SciPy.
EDGE = 1e-7
_FIRST_KNOTS = np.array([EDGE, 1e-4, 0.02, 0.2, 0.45, 0.8, 0.98, 1.0 - 1e-4, 1.0 - EDGE])
_GAUSS = np.polynomial.legendre.leggauss(5)
_SPLIT = 0.45  # off centre, where a symmetric error would hide


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """For calls far out in a tail, where SciPy's overflows and slow integrals are expected."""
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


class Steps:
    """Consecutive values of a counting distribution, with the probability `below` before the first."""

    def __init__(self, values: Floats, masses: Floats, below: float) -> None:
        self.values = np.concatenate([[np.nan], values, [np.nan]])
        self.edges = below + np.cumsum(np.append(0.0, masses))

    def __call__(self, uniforms: Floats) -> Floats:
        return self.values[np.searchsorted(self.edges, uniforms)]


class Spline:
    """Rising cubic pieces in the probability. A row of `pieces` has the coefficients, in [0, 1], of one."""

    def __init__(self, edges: Floats, pieces: Floats) -> None:
        self.edges, self.pieces = edges, pieces
        self.guide = np.maximum(np.searchsorted(edges, np.arange(2048) / 2048, "right") - 1, 0)

    def __call__(self, uniforms: Floats) -> Floats:
        return interpolate(self.edges, self.guide, self.pieces, np.ascontiguousarray(uniforms))


@functools.lru_cache(maxsize=256)
def standard_spline(family: str, shapes: tuple[float, ...]) -> Spline | None:
    own = getattr(stats, family)
    return spline(lambda x: own.pdf(x, *shapes), lambda u: own.ppf(u, *shapes))


def spline(density: Inverse, exact: Inverse) -> Spline | None:
    """Hermite interpolation of the inverse, to about 1e-10 in probability; None if that fails its check.

    It needs only the density, on arrays, and so is also fast for a distribution that has nothing else.
    """
    with quietly():
        try:
            knots = exact(_FIRST_KNOTS)
        except (ValueError, RuntimeError):  # SciPy's root finder gave up
            return None
        if not (np.isfinite(knots).all() and (np.diff(knots) > 0).all()):
            return None
        points = np.append(np.linspace(knots[:-1], knots[1:], 16, endpoint=False).T, knots[-1])
        left, right, finished = points[:-1], points[1:], []
        for _ in range(100):
            middle = left + _SPLIT * (right - left)
            piece, good = _fit(density, left, middle, right)
            finished.append(piece[good])
            left, right = np.append(left[~good], middle[~good]), np.append(middle[~good], right[~good])
            if not 0 < len(left) < 50_000:
                break
    table = np.concatenate(finished)
    if len(left) or not np.isfinite(table).all():
        return None
    table = table[np.argsort(table[:, 0], kind="stable")]
    edges = EDGE + np.cumsum(np.append(0.0, table[:, 4]))
    if not np.abs(edges[np.searchsorted(table[:, 0], knots)] - _FIRST_KNOTS).max() < 2e-8:
        return None
    return Spline(edges, table[:, :4].copy())


def _fit(density: Inverse, left: Floats, middle: Floats, right: Floats) -> tuple[Floats, np.ndarray]:
    """For each interval a row of four coefficients and its mass, and whether the cubic is close enough."""
    starts, widths = np.array([left, middle, left]), np.array([middle - left, right - middle, right - left])
    nodes = starts[..., None] + widths[..., None] * (0.5 + 0.5 * _GAUSS[0])
    heights = density(np.concatenate([left, right, nodes.ravel()]))
    first, second, whole = 0.5 * widths * (heights[2 * len(left) :].reshape(nodes.shape) @ _GAUSS[1])
    mass, width = first + second, widths[2]
    # Slopes within 0 and 3 keep a cubic rising.
    a, b = np.clip(np.nan_to_num(mass / width / heights[: 2 * len(left)].reshape(2, -1), nan=1.0), 0.0, 3.0)
    c, d, s = 3.0 - 2.0 * a - b, a + b - 2.0, np.nan_to_num(first / mass)
    error = np.abs(s * (a + s * (c + s * d)) - _SPLIT)
    good = ((error * mass < 1e-10) & (error < 1e-5) & (np.abs(whole - mass) < 1e-12)) | (mass < 1e-12)
    good |= (middle <= left) | (middle >= right)
    return np.column_stack([left, width * a, width * c, width * d, mass]), good
