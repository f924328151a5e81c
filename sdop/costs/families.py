"""What a SciPy distribution's family and parameters tell about it."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from scipy import special, stats

_ALWAYS_SYMMETRIC = {
    *("anglit", "arcsine", "cosine", "dgamma", "dlaplace", "dweibull", "gennorm", "hypsecant", "irwinhall"),
    *("laplace", "logistic", "norm", "randint", "rdist", "semicircular", "t", "tukeylambda", "uniform"),
    *("vonmises", "vonmises_line"),
}
#: A function of the shapes that is 0 where the distribution is symmetric.
_ASYMMETRY: dict[str | None, Callable[..., float]] = {
    "triang": lambda c: c - 0.5,
    "trapezoid": lambda c, d: c + d - 1.0,
    "beta": lambda a, b: a / b - 1.0,
    "truncnorm": lambda a, b: (a + b) / (b - a),
    "skewnorm": lambda a: a,
}
#: For the newer classes: the older name, and that family's standard mean and deviation.
_NEWER = {
    "Normal": ("norm", 0.0, 1.0),
    "StandardNormal": ("norm", 0.0, 1.0),
    "Uniform": ("uniform", 0.5, 12.0**-0.5),
    "Logistic": ("logistic", 0.0, math.pi / 3.0**0.5),
}


#: The shares of probability between which a distribution's usual range lies.
USUAL = (1e-4, 1.0 - 1e-4)
_NORMAL = float(special.ndtri(USUAL[1]))


class Outline(NamedTuple):
    """Of a family's member with location 0 and scale 1. `spread` is the length of its usual range."""

    low: float
    high: float
    mean: float
    spread: float


def _gamma(a: float) -> Outline:
    first, last = special.gammaincinv(a, USUAL).tolist()
    return Outline(0.0, math.inf, a, last - first)


def _lognormal(s: float) -> Outline:
    return Outline(0.0, math.inf, math.exp(0.5 * s * s), 2.0 * math.sinh(s * _NORMAL))


def _poisson(mu: float) -> Outline:
    first, last = map(math.ceil, special.pdtrik(USUAL, mu).tolist())
    return Outline(0.0, math.inf, mu, float(last - first))


#: For the common families, as asking SciPy takes a hundred times as long; None for odd or invalid shapes.
_OUTLINES: dict[str | None, Callable[..., Outline | None]] = {
    "norm": lambda: Outline(-math.inf, math.inf, 0.0, 2.0 * _NORMAL),
    "uniform": lambda: Outline(0.0, 1.0, 0.5, 1.0),
    "expon": lambda: Outline(0.0, math.inf, 1.0, math.log(USUAL[1] / USUAL[0])),
    "triang": lambda c: Outline(0.0, 1.0, (c + 1.0) / 3.0, 1.0) if 0.0 <= c <= 1.0 else None,
    "beta": lambda a, b: Outline(0.0, 1.0, a / (a + b), 1.0) if min(a, b) > 0.0 else None,
    "gamma": lambda a: _gamma(a) if a > 0.0 else None,
    "lognorm": lambda s: _lognormal(s) if 0.0 < s < 20.0 else None,
    "poisson": lambda mu: _poisson(mu) if 1e-3 < mu < 1e8 else None,
    "binom": lambda n, p: Outline(0.0, n, n * p, n) if n >= 1 and n.is_integer() and 0.0 < p < 1.0 else None,
}


class Parametric(NamedTuple):
    """`name` is None unless this is one of SciPy's own families, and not a subclass."""

    name: str | None = None
    shapes: tuple[float, ...] = ()
    location: float = 0.0
    scale: float = 1.0

    @property
    def symmetric(self) -> bool:
        if self.name in _ASYMMETRY:
            return abs(_ASYMMETRY[self.name](*self.shapes)) <= 1e-12
        return self.name in _ALWAYS_SYMMETRIC

    @property
    def outline(self) -> Outline | None:
        """Of this very distribution, if it is a plain member of a common family."""
        if self.name not in _OUTLINES or not math.isfinite(sum(self.shapes) + self.location + self.scale):
            return None
        if self.scale <= 0.0 or (standard := _OUTLINES[self.name](*self.shapes)) is None:
            return None
        low, high, mean = (value * self.scale + self.location for value in standard[:3])
        return Outline(low, high, mean, standard.spread * self.scale if high == math.inf else high - low)


Family = Parametric  # as stored costs of earlier releases name it


def parameters(frozen: Any) -> tuple[tuple[Any, ...], float, float]:
    """The shapes, location and scale of a frozen distribution."""
    names = (frozen.dist.shapes or "").replace(",", " ").split()
    given = {"loc": 0.0, "scale": 1.0, **dict(zip([*names, "loc", "scale"], frozen.args, strict=False))}
    given.update(frozen.kwds)
    return tuple(given[name] for name in names), float(given["loc"]), float(given["scale"])


def identify(distribution: Any) -> Parametric:
    if hasattr(distribution, "dist"):
        family = distribution.dist
        own: Any = getattr(stats, str(family.name), None)
        if type(family) is not type(own) or (family.a, family.b) != (own.a, own.b):
            return Parametric()
        shapes, location, scale = parameters(distribution)
        return Parametric(family.name, tuple(float(shape) for shape in shapes), location, scale)
    inner = distribution
    if type(inner).__name__ == "ShiftedScaledDistribution":
        inner = getattr(inner, "_dist", None)  # without it, the general route is only slower
    if type(inner).__name__ not in _NEWER or not type(inner).__module__.startswith("scipy."):
        return Parametric()
    name, mean, deviation = _NEWER[type(inner).__name__]
    scale = float(distribution.standard_deviation()) / deviation
    return Parametric(name, (), float(distribution.mean()) - scale * mean, scale)


def defines(distribution: Any, *hooks: str) -> bool:
    """False for a continuous distribution that leaves all these methods to SciPy's numerical defaults."""
    family = getattr(distribution, "dist", None)
    return not isinstance(family, stats.rv_continuous) or any(
        getattr(type(family), hook) is not getattr(stats.rv_continuous, hook) for hook in hooks
    )
