"""SciPy's distributions, of either generation, as marginals."""

from __future__ import annotations

import math
import numbers
from functools import cached_property
from typing import Any

import numpy as np
from scipy import stats

from sdop._checks import LEAST_PROBABILITY, Floats
from sdop.costs import families, quantiles
from sdop.costs.discrete import Discrete
from sdop.costs.marginal import Marginal, Rare, Tail
from sdop.costs.quadrature import quadrature, tail_table, trimmed

_MOST_VALUES = 1_000_000
#: The probability on each side that lies outside a distribution's usual range.
_UNUSUAL = families.USUAL[0]
#: A binomial with more values is sampled without listing them all.
_FEW_VALUES = 10_000


def from_scipy(item: Any, name: str) -> Marginal:
    if isinstance(item, (stats.rv_continuous, stats.rv_discrete)):
        if item.numargs:
            raise TypeError(f"{name} needs the parameters of its distribution: {item.name}({item.shapes})")
        item = item()
    if isinstance(item, type) or not hasattr(item, "support"):
        raise TypeError(f"{name} must be an instance of one of SciPy's distributions, not {item!r}")
    if (common := _common(item, name)) is not None:
        return common
    ends = item.support()
    if np.ndim(ends[0]) or np.ndim(ends[1]):
        raise ValueError(f"{name} must be one distribution, not an array of them")
    low, high = float(ends[0]), float(ends[1])
    if not low <= high:
        raise ValueError(f"{name} has a distribution with invalid parameters")
    family: Any = getattr(item, "dist", None)
    if hasattr(family, "xk"):
        return Discrete(family.xk + families.parameters(item)[1], family.pk)
    if not isinstance(family, stats.rv_discrete) and not any(
        base.__name__ == "DiscreteDistribution" for base in type(item).__mro__
    ):
        return Continuous(item, name, low, high)
    if high - low < _MOST_VALUES:
        return _listed(item, low, high)
    if low > -math.inf and _masses(item, np.array([low]))[0] == 1.0 and item.mean() == low:
        return Discrete([low])
    return Counting(item, name, low, high)


def _common(item: Any, name: str) -> Marginal | None:
    """A plain member of a common family, without a call to SciPy."""
    if not hasattr(item, "dist") or not all(
        isinstance(value, numbers.Real) for value in (*item.args, *item.kwds.values())
    ):
        return None
    family = families.identify(item)
    if (outline := family.outline) is None:
        return None
    kind: type[SciPyMarginal] = Counting if isinstance(item.dist, stats.rv_discrete) else Continuous
    if family.name == "binom" and outline.spread < _MOST_VALUES:
        kind = Binomial
    return kind.outlined(item, name, family, outline)


def _listed(item: Any, low: float, high: float) -> Discrete:
    values = low + np.arange(round(high - low) + 1.0)
    masses = _masses(item, values)
    if (lost := masses < LEAST_PROBABILITY).any():  # too small for a float, which is not impossible
        with quantiles.quietly():
            masses[lost] = LEAST_PROBABILITY * (_masses(item, values[lost], "logpmf") > -math.inf)
    return Discrete(values, masses)


def _masses(distribution: Any, values: Floats, method: str = "pmf") -> Floats:
    """The probability of the nearest value that a counting distribution takes."""
    if not hasattr(distribution, "dist"):
        return getattr(distribution, method)(np.rint(values))
    # Without the location, which if it is fractional would move the values off their lattice by rounding.
    shapes, location, _ = families.parameters(distribution)
    return getattr(distribution.dist, method)(np.rint(values - location), *shapes)


class SciPyMarginal(Marginal):
    """A distribution with too many values to list."""

    def __init__(self, distribution: Any, name: str, low: float, high: float) -> None:
        self._distribution, self._name, self._family = distribution, name, families.identify(distribution)
        if self._family.name == "vonmises":  # SciPy repeats its density along the whole line
            low, high = (self._family.location + end * self._family.scale for end in (-math.pi, math.pi))
        self.lowest, self.highest, self.spread = low, high, high - low
        heavy = False
        # SciPy finds the far quantiles of a counting distribution by adding up its masses one by one.
        counts = self._family.name is not None and hasattr(distribution, "pmf")
        if self.spread == math.inf and not (counts and not math.isfinite(self._mean())):
            with quantiles.quietly():
                first, second, third, last = self._exact_quantiles(
                    np.array([_UNUSUAL, 0.01, 0.99, 1 - _UNUSUAL])
                )
            self.spread = float(last - first) or 1.0
            heavy = last - first > 30.0 * (third - second)  # a hundredfold, where the mean is just lost
        # A numerical mean is finite even where the true one is not, and so are some of SciPy's formulas.
        lost = (heavy or self._family.name is None) and any(tail and tail.order <= 1.0 for tail in self.tails)
        self.anchor, self.drift = math.nan if lost else self._mean(), 0.0
        if not math.isfinite(self.anchor):
            raise ValueError(f"{name} has a distribution without a finite mean, so risks do not exist")

    @classmethod
    def outlined(
        cls, distribution: Any, name: str, family: families.Parametric, outline: families.Outline
    ) -> Marginal:
        """From what is known of its family."""
        self = cls.__new__(cls)
        self._distribution, self._name, self._family, self.drift = distribution, name, family, 0.0
        self.lowest, self.highest, self.anchor, self.spread = outline
        if not abs(self.anchor) < math.inf:
            raise ValueError(f"{name} has a distribution without a finite mean, so risks do not exist")
        return self

    def _mean(self) -> float:
        return float(self._distribution.mean())

    def _exact_quantiles(self, uniforms: Floats) -> Floats:
        try:
            values = (getattr(self._distribution, "ppf", None) or self._distribution.icdf)(uniforms)
            if isinstance(self, Counting) and np.isnan(values).any():
                raise ValueError("its inverse gives NaN")
            return values
        except (ValueError, RuntimeError) as error:
            raise ValueError(
                f"SciPy could not invert the distribution of {self._name}; try a Sampler: {error}"
            ) from error

    def _fast_quantiles(self, uniforms: Floats) -> Floats:
        """NaN where only SciPy's own inverse will do."""
        raise NotImplementedError

    def _density(self, values: Floats) -> Floats:
        raise NotImplementedError

    def _log_density(self, values: Floats) -> Floats:
        return np.log(self._density(values))

    @cached_property
    def _median(self) -> float:
        return float(self._exact_quantiles(np.array([0.5]))[0])

    def inverse_cdf(self, uniforms: Floats) -> Floats:
        values = self._fast_quantiles(uniforms)
        if (beyond := np.isnan(values)).any():
            values[beyond] = self._exact_quantiles(uniforms[beyond])
        return values

    @property
    def symmetric(self) -> bool:
        return self._family.symmetric

    @cached_property
    def tails(self) -> tuple[Tail | None, Tail | None]:
        lower = self._tail(-1.0) if self.lowest == -math.inf else None
        return lower, self._tail(1.0) if self.highest == math.inf else None

    def _tail_distances(self) -> Floats:
        return self.spread * 2.0 ** np.arange(-2.0, 100.0, 0.5)

    def _tail(self, side: float) -> Tail:
        """Read from how the density falls, far beyond any sample."""
        if self._family.name == "norm":
            return Tail(math.inf, math.inf)
        distances = self._tail_distances()
        with quantiles.quietly():
            logs = self._log_density(self._median + side * distances)
        count = int(np.argmin(np.append(np.isfinite(logs), False)))
        if count < len(logs) and logs[:count].min(initial=0.0) > -746.0:
            count = int(np.argmin(logs > -700.0))  # a density about to underflow has few digits left
        if count < 4:
            return Tail(math.inf, math.inf)
        falls = -np.diff(logs[:count])
        order = _limit(falls / np.diff(np.log(distances[:count]))) - 1.0
        rate = _limit(falls / np.diff(distances[:count]))
        # A moment on the very edge does not exist, so rounding must not let it pass.
        return Tail(order * (1.0 - 1e-6), rate * (1.0 - 1e-6))

    def rare(self, share: float, side: float) -> Rare:
        shares = np.geomspace(max(share, 1e-6), 1.5 * quantiles.EDGE, 13)
        values = self.inverse_cdf(shares if side < 0.0 else 1.0 - shares)
        return Rare(float(values[0]), values[1:], np.append(-np.diff(shares)[:-1], shares[-2]))

    @cached_property
    def nodes(self) -> tuple[Floats, Floats]:
        return self._quadrature(rough=False)

    @cached_property
    def rough_nodes(self) -> tuple[Floats, Floats]:
        return self._quadrature(rough=True)

    def _quadrature(self, rough: bool) -> tuple[Floats, Floats]:
        ends = self.lowest, self.highest
        with quantiles.quietly():
            values, weights = quadrature(self.inverse_cdf, self._density, ends, rough)
        # The worst case needs the very ends, which only SciPy's own families are sure to reach. Their
        # weight is a guess, and so differs between the rules: a risk that depends on it is not trusted.
        reached = [end for end in ends if math.isfinite(end) and self._family.name is not None]
        return np.append(values, reached), np.append(weights, [1e-270 if rough else 1e-290] * len(reached))


class Continuous(SciPyMarginal):
    def _mean(self) -> float:
        if families.defines(self._distribution, "_stats", "_munp"):
            return super()._mean()
        # SciPy would integrate a numerical inverse, which takes minutes.
        if any(tail and tail.order <= 1.0 for tail in self.tails):
            return math.nan
        if self.symmetric:
            return self._median
        values, weights = self._quadrature(rough=False)
        return self._median + float((values - self._median) @ weights)

    @cached_property
    def elusive(self) -> bool:
        # A mixture or a histogram may have a mode anywhere, but then its own variance tells.
        distribution = self._distribution
        if self._family.name is not None or not families.defines(distribution, "_stats", "_munp"):
            return False
        if any(tail and tail.order < 3.0 for tail in self.tails):
            return False
        values, weights = self.nodes
        with quantiles.quietly():
            variance = (getattr(distribution, "var", None) or distribution.variance)()
        return bool(abs(np.square(values - self.anchor) @ weights - variance) > 0.01 * variance)

    def _density(self, values: Floats) -> Floats:
        try:
            return self._distribution.pdf(values)
        except (TypeError, ValueError):  # a subclass's _pdf that takes one number at a time
            shapes, location, scale = families.parameters(self._distribution)
            own, heights = self._distribution.dist._pdf, np.zeros(len(values))
            inside = (self.lowest <= values) & (values <= self.highest)
            heights[inside] = [own(value, *shapes) for value in (values[inside] - location) / scale]
            return heights / scale

    def _log_density(self, values: Floats) -> Floats:
        try:
            return self._distribution.logpdf(values)
        except (TypeError, ValueError):
            return super()._log_density(values)

    def _exact_quantiles(self, uniforms: Floats) -> Floats:
        name, shapes, location, scale = self._family
        if name in quantiles.CLOSED_FORMS:
            return location + scale * quantiles.CLOSED_FORMS[name](uniforms, *shapes)
        if families.defines(self._distribution, "_ppf"):
            return super()._exact_quantiles(uniforms)
        # SciPy's root finder fails in the far tails, where its numerical cdf is mostly rounding.
        values, shares = np.empty(len(uniforms)), np.minimum(uniforms, 1.0 - uniforms)
        far = shares < 0.1 * _UNUSUAL
        values[~far] = super()._exact_quantiles(uniforms[~far])
        for side, inside in enumerate((far & (uniforms < 0.5), far & (uniforms > 0.5))):
            if inside.any():
                values[inside] = np.interp(np.log(shares[inside]), *self._tail_tables[side])
        return values

    @cached_property
    def _tail_tables(self) -> list[tuple[Floats, Floats]]:
        with quantiles.quietly():
            starts = self._exact_quantiles(np.array([_UNUSUAL, 1.0 - _UNUSUAL])).tolist()
            tails = zip(starts, (self.lowest, self.highest), strict=True)
            return [tail_table(self._density, start, end, _UNUSUAL) for start, end in tails]

    @cached_property
    def _spline(self) -> tuple[quantiles.Spline | None, float, float]:
        """With the location and scale to apply to it."""
        name, shapes, location, scale = self._family
        histogram = isinstance(getattr(self._distribution, "dist", None), stats.rv_histogram)
        if name in quantiles.CLOSED_FORMS or histogram:
            return None, 0.0, 1.0
        if name is not None and families.defines(self._distribution, "_ppf"):
            return quantiles.standard_spline(name, shapes), location, scale
        return quantiles.spline(self._density, self._exact_quantiles), 0.0, 1.0

    def _fast_quantiles(self, uniforms: Floats) -> Floats:
        spline, location, scale = self._spline
        return self._exact_quantiles(uniforms) if spline is None else location + scale * spline(uniforms)


class Counting(SciPyMarginal):
    """A distribution on the integers, which may be shifted."""

    def _density(self, values: Floats) -> Floats:
        return _masses(self._distribution, values)

    def _tail_distances(self) -> Floats:
        distances = super()._tail_distances()
        return np.unique(np.ceil(distances[distances < 1e14]))

    def _window(self, faded: float, reach: float = 0.0) -> tuple[Floats, Floats]:
        """The values round the median, until their probabilities are below `faded` or they are too many.

        SciPy's inverse could say where that is, but on a heavy tail it may sum billions of terms.
        """
        reach = math.ceil(reach or self.spread) + 16
        while True:
            reach = min(reach, _MOST_VALUES // 2)
            values = self._median + np.arange(-reach, reach + 1.0)
            with quantiles.quietly():
                masses = self._density(values)
            if reach == _MOST_VALUES // 2 or not max(masses[0], masses[-1]) > faded:
                return values[masses > 0.0], masses[masses > 0.0]
            reach *= 4

    @cached_property
    def _steps(self) -> quantiles.Steps | None:
        if self.spread > _MOST_VALUES:
            return None
        values, masses = self._window(1e-13)
        return quantiles.Steps(values, masses, float(self._distribution.cdf(values[0] - 0.5)))

    def _fast_quantiles(self, uniforms: Floats) -> Floats:
        return self._exact_quantiles(uniforms) if self._steps is None else self._steps(uniforms)

    def _quadrature(self, rough: bool) -> tuple[Floats, Floats]:
        values, masses = self._window(1e-250)
        if masses.sum() < 1.0 - 1e-6:
            return super()._quadrature(rough)
        return trimmed(values, masses) if rough else (values, masses)


class Binomial(Counting):
    """Its values are few enough to be summed exactly, but are listed only then."""

    finite = True

    @property
    def _size(self) -> int:
        return round(self._family.shapes[0]) + 1

    @property
    def symmetric(self) -> bool:
        return self._family.shapes[1] == 0.5

    @cached_property
    def _discrete(self) -> Discrete:
        return _listed(self._distribution, self.lowest, self.highest)

    def _quadrature(self, rough: bool) -> tuple[Floats, Floats]:
        return self._discrete.nodes

    def _window(self, faded: float, reach: float = 0.0) -> tuple[Floats, Floats]:
        return super()._window(faded, 4.0 * math.sqrt(self._size))  # eight deviations at least

    def inverse_cdf(self, uniforms: Floats) -> Floats:
        if self._size <= _FEW_VALUES:
            return self._discrete.inverse_cdf(uniforms)
        return super().inverse_cdf(uniforms)

    def rare(self, share: float, side: float) -> Rare:
        return self._discrete.rare(share, side) if self._size <= _FEW_VALUES else super().rare(share, side)


def _limit(estimates: Floats) -> float:
    """Where a sequence is heading: to infinity, to 0, or to its last value."""
    middle, last = estimates[len(estimates) // 2], estimates[-1]
    return math.inf if last > 1.2 * middle else 0.0 if last < 0.5 * middle else float(last)
