"""What a SciPy distribution's family and parameters tell about it."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from scipy import stats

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


class Family(NamedTuple):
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


def parameters(frozen: Any) -> tuple[tuple[Any, ...], float, float]:
    """The shapes, location and scale of a frozen distribution."""
    names = (frozen.dist.shapes or "").replace(",", " ").split()
    given = {"loc": 0.0, "scale": 1.0, **dict(zip([*names, "loc", "scale"], frozen.args, strict=False))}
    given.update(frozen.kwds)
    return tuple(given[name] for name in names), float(given["loc"]), float(given["scale"])


def identify(distribution: Any) -> Family:
    if hasattr(distribution, "dist"):
        family = distribution.dist
        own: Any = getattr(stats, str(family.name), None)
        if type(family) is not type(own) or (family.a, family.b) != (own.a, own.b):
            return Family()
        shapes, location, scale = parameters(distribution)
        return Family(family.name, tuple(float(shape) for shape in shapes), location, scale)
    inner = distribution
    if type(inner).__name__ == "ShiftedScaledDistribution":
        inner = getattr(inner, "_dist", None)  # without it, the general route is only slower
    if type(inner).__name__ not in _NEWER or not type(inner).__module__.startswith("scipy."):
        return Family()
    name, mean, deviation = _NEWER[type(inner).__name__]
    scale = float(distribution.standard_deviation()) / deviation
    return Family(name, (), float(distribution.mean()) - scale * mean, scale)


def defines(distribution: Any, *hooks: str) -> bool:
    """False for a continuous distribution that leaves all these methods to SciPy's numerical defaults."""
    family = getattr(distribution, "dist", None)
    return not isinstance(family, stats.rv_continuous) or any(
        getattr(type(family), hook) is not getattr(stats.rv_continuous, hook) for hook in hooks
    )
