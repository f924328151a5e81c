"""SciPy's distributions, of either generation, as marginals."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import stats

from sdop._checks import Floats
from sdop.costs import quantiles
from sdop.costs.discrete import Discrete
from sdop.costs.marginal import Marginal, Tail

_MOST_VALUES = 1_000_000
_SYMMETRIC: dict[str, Callable[..., float]] = {
    **dict.fromkeys(
        ("norm", "uniform", "logistic", "laplace", "t", "cosine", "semicircular", "arcsine", "hypsecant"),
        lambda *shapes: 0.0,
    ),
    **dict.fromkeys(("gennorm", "dgamma", "dweibull", "rdist"), lambda *shapes: 0.0),
    "triang": lambda c: c - 0.5,
    "trapezoid": lambda c, d: c + d - 1.0,
    "beta": lambda a, b: a / b - 1.0,
    "truncnorm": lambda a, b: (a + b) / (b - a),
}
_NEWER_NAMES = {"Normal": "norm", "StandardNormal": "norm", "Uniform": "uniform", "Logistic": "logistic"}


def from_scipy(item: Any, name: str) -> Marginal:
    if isinstance(item, (stats.rv_continuous, stats.rv_discrete)):
        if item.numargs:
            raise TypeError(f"{name} needs the parameters of its distribution: {item.name}({item.shapes})")
        item = item()
    ends = item.support()
    if np.ndim(ends[0]) or np.ndim(ends[1]):
        raise ValueError(f"{name} must be one distribution, not an array of them")
    low, high = float(ends[0]), float(ends[1])
    if not low <= high:
        raise ValueError(f"{name} has a distribution with invalid parameters")
    family = getattr(item, "dist", None)
    counts = isinstance(family, stats.rv_discrete) or any(
        base.__name__ == "DiscreteDistribution" for base in type(item).__mro__
    )
    if hasattr(family, "xk"):
        return Discrete(family.xk + _parameters(item)[1], family.pk)  # type: ignore[union-attr]
    if counts and high - low < _MOST_VALUES:
        return Discrete(*_masses(item, low, high))
    return SciPyMarginal(item, name, counts, low, high)


def _parameters(frozen: Any) -> tuple[tuple[float, ...], float, float]:
    """The shapes, location and scale of a frozen distribution."""
    names = (frozen.dist.shapes or "").replace(",", " ").split()
    given = {"loc": 0.0, "scale": 1.0, **dict(zip([*names, "loc", "scale"], frozen.args, strict=False))}
    given.update(frozen.kwds)
    return tuple(given[name] for name in names), float(given["loc"]), float(given["scale"])


def _masses(distribution: Any, low: float, high: float) -> tuple[Floats, Floats]:
    steps = np.arange(round(high - low) + 1.0)
    if not hasattr(distribution, "dist"):
        return low + steps, distribution.pmf(low + steps)
    # Without the location, which if it is not whole would move the values off their lattice by rounding.
    shapes, location, _ = _parameters(distribution)
    return low + steps, distribution.dist.pmf(round(low - location) + steps, *shapes)


class SciPyMarginal(Marginal):
    """A distribution with infinitely many values."""

    def __init__(self, distribution: Any, name: str, counts: bool, low: float, high: float) -> None:
        self._distribution, self._counts = distribution, counts
        self._lowest, self._highest = low, high
        self._family, self._shapes, self._location, self._scale = _identify(distribution)
        self._anchor, self._drift = float(distribution.mean()), 0.0
        if not math.isfinite(self._anchor):
            raise ValueError(f"{name} has a distribution without a finite mean, so risks do not exist")
        self._spread = high - low
        if self._spread == math.inf:
            self._spread = float(np.ptp(self._exact_quantiles(np.array([1e-4, 1.0 - 1e-4])))) or 1.0

    def _method(self, older: str, newer: str) -> Callable[[Floats], Floats]:
        return getattr(self._distribution, older, None) or getattr(self._distribution, newer)

    def _exact_quantiles(self, uniforms: Floats) -> Floats:
        if self._family in quantiles.CLOSED_FORMS:
            return self._location + self._scale * quantiles.CLOSED_FORMS[self._family](
                uniforms, *self._shapes
            )
        return self._method("ppf", "icdf")(uniforms)

    @cached_property
    def _inverse(self) -> quantiles.Inverse | None:
        if self._family in quantiles.CLOSED_FORMS:
            return None
        if self._counts:
            low, high = self._exact_quantiles(np.array([1e-12, 1.0 - 1e-12]))
            if not high - low < _MOST_VALUES:
                return None
            values, masses = _masses(self._distribution, low, high)
            return quantiles.Steps(values, masses, 1.0 - masses.sum() - self._method("sf", "ccdf")(high))
        if self._family is not None:
            return quantiles.standard_spline(self._family, self._shapes)
        return quantiles.spline(self._distribution.pdf, self._exact_quantiles)

    def _quantiles(self, uniforms: Floats) -> Floats:
        if (inverse := self._inverse) is None:
            return self._exact_quantiles(uniforms)
        values = inverse(uniforms)
        if self._family is not None and not self._counts:
            values = self._location + self._scale * values
        if (beyond := np.isnan(values)).any():
            values[beyond] = self._exact_quantiles(uniforms[beyond])
        return values

    @property
    def _symmetric(self) -> bool:
        return self._family in _SYMMETRIC and abs(_SYMMETRIC[self._family](*self._shapes)) <= 1e-12

    @cached_property
    def _tails(self) -> tuple[Tail | None, Tail | None]:
        lower = self._tail(-1.0) if self._lowest == -math.inf else None
        return lower, self._tail(1.0) if self._highest == math.inf else None

    def _tail(self, side: float) -> Tail:
        """Read from how the density falls, far beyond any sample."""
        if self._family == "norm":
            return Tail(math.inf, math.inf)
        distances = self._spread * 2.0 ** np.arange(-2.0, 100.0, 0.5)
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if self._counts:
                distances = np.unique(np.ceil(distances[distances < 1e14]))
                logs = self._distribution.logpmf(self._exact_quantiles(np.array(0.5)) + side * distances)
            else:
                logs = self._distribution.logpdf(self._anchor + side * distances)
        count = int(np.argmin(np.append(np.isfinite(logs), False)))
        if count < 4:
            return Tail(math.inf, math.inf)
        falls = -np.diff(logs[:count])
        order = _limit(falls / np.diff(np.log(distances[:count]))) - 1.0
        rate = _limit(falls / np.diff(distances[:count]))
        # A moment on the very edge does not exist, so rounding must not let it pass.
        return Tail(order * (1.0 - 1e-6), rate * (1.0 - 1e-6))

    @cached_property
    def _nodes(self) -> tuple[Floats, Floats]:
        if self._counts:
            low, high = self._exact_quantiles(np.array([1e-15, 1.0 - 1e-15]))
            high = min(high + 4.0 * (high - low), self._highest)
            if high - low < _MOST_VALUES:
                values, weights = _masses(self._distribution, low, high)
                return values[weights > 0], weights[weights > 0]
        # Far tails matter to a steep regret, but only a family of SciPy's own inverts them reliably.
        shares, weights = quantiles.half_quadrature(1e-10 if self._family is None else 1e-100)
        near = shares > 1e-6
        lower, upper = self._quantiles(shares[near]), self._quantiles(1.0 - shares[near])
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            far = self._exact_quantiles(shares[~near]), self._method("isf", "iccdf")(shares[~near])
        values = np.concatenate([lower, upper, *far])
        weights = np.concatenate([weights[near], weights[near], weights[~near], weights[~near]])
        usable = np.abs(values) < 1e140
        return values[usable], weights[usable]


def _limit(estimates: Floats) -> float:
    """Where a sequence is heading: to infinity, to 0, or to its last value."""
    middle, last = estimates[len(estimates) // 2], estimates[-1]
    return math.inf if last > 1.2 * middle else 0.0 if last < 0.5 * middle else float(last)


def _identify(distribution: Any) -> tuple[str | None, tuple[float, ...], float, float]:
    """The name, shapes, location and scale, if this is one of SciPy's own families and not a subclass."""
    family = getattr(distribution, "dist", None)
    if family is not None and type(family) is type(getattr(stats, str(family.name), None)):
        shapes, location, scale = _parameters(distribution)
        return family.name, tuple(float(shape) for shape in shapes), location, scale
    kind = type(distribution)
    name = _NEWER_NAMES.get(kind.__name__) if kind.__module__.startswith("scipy.") else None
    if name == "norm":
        return name, (), float(distribution.mean()), float(distribution.standard_deviation())
    if name == "uniform":
        low, high = distribution.support()
        return name, (), float(low), float(high - low)
    return name, (), 0.0, 1.0
