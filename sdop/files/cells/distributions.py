"""Distributions written in a cell, such as normal(10, 2). They are parsed; no text is ever evaluated."""

from __future__ import annotations

import copy
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

from sdop import Discrete
from sdop.files.cells.numerals import parse_fraction, readings
from sdop.files.errors import quote, suggestion


@dataclass(frozen=True)
class Distribution:
    """A family and its checked arguments. Those of "discrete" are its values."""

    family: str
    arguments: tuple[float, ...]
    probabilities: tuple[float, ...] | None = None

    def frozen(self) -> Any:
        """A `Discrete`, or else the SciPy distribution."""
        if self.family == "discrete":
            return Discrete(self.arguments, self.probabilities)
        name, *arguments = _FAMILIES[self.family].in_scipy(*self.arguments)
        # Freezing builds the whole family anew, docstrings included, at 0.5 ms and 10 kB a time.
        frozen = copy.copy(_template(name))
        frozen.args, frozen.kwds = tuple(arguments), {}
        if name == "binom":
            frozen.b = arguments[0]
        return frozen


@cache
def _template(name: str) -> Any:
    from scipy import stats

    family = getattr(stats, name)
    return family(*[1] * family.numargs)


@dataclass(frozen=True)
class _Definition:
    parameters: str
    counts: tuple[int, ...]
    rule: str
    obeys: Callable[..., bool]
    in_scipy: Callable[..., tuple[Any, ...]]  # the name there, the shapes, the location and the scale
    # The number that the distribution collapses to, if it does: SciPy refuses a scale of zero.
    constant: Callable[..., float | None] = lambda *arguments: None


def _three_point(in_scipy: Callable[[float], tuple[Any, ...]]) -> _Definition:
    """A family on [low, high]; `in_scipy` takes the mode as a share of that range."""
    return _Definition(
        "low, likely, high",
        (3,),
        "low <= likely <= high",
        lambda low, likely, high: low <= likely <= high,
        lambda low, likely, high: (*in_scipy((likely - low) / (high - low)), low, high - low),
        lambda low, likely, high: low if low == high else None,
    )


_FAMILIES = {
    "normal": _Definition(
        "mean, sd",
        (2,),
        "sd >= 0",
        lambda mean, sd: sd >= 0,
        lambda mean, sd: ("norm", mean, sd),
        lambda mean, sd: None if sd else mean,
    ),
    "uniform": _Definition(
        "low, high",
        (2,),
        "low <= high",
        lambda low, high: low <= high,
        lambda low, high: ("uniform", low, high - low),
        lambda low, high: low if low == high else None,
    ),
    "triangular": _three_point(lambda mode: ("triang", mode)),
    "pert": _three_point(lambda mode: ("beta", 1 + 4 * mode, 5 - 4 * mode)),
    "lognormal": _Definition(
        "mu, sigma",
        (2,),
        "sigma >= 0 and mu + sigma^2 / 2 between -700 and 700, as both describe the logarithm",
        lambda mu, sigma: sigma >= 0 and mu > -700 and mu + sigma * sigma / 2 < 700,
        lambda mu, sigma: ("lognorm", sigma, 0, math.exp(mu)),
        lambda mu, sigma: None if sigma else math.exp(mu),
    ),
    "beta": _Definition(
        "a, b[, low, high]",
        (2, 4),
        "a > 0, b > 0 and low <= high",
        lambda a, b, low=0, high=1: a > 0 and b > 0 and low <= high,
        lambda a, b, low=0, high=1: ("beta", a, b, low, high - low),
        lambda a, b, low=0, high=1: low if low == high else None,
    ),
    "gamma": _Definition(
        "shape, scale",
        (2,),
        "shape > 0 and scale > 0",
        lambda shape, scale: shape > 0 and scale > 0,
        lambda shape, scale: ("gamma", shape, 0, scale),
    ),
    "exponential": _Definition(
        "mean", (1,), "mean > 0", lambda mean: mean > 0, lambda mean: ("expon", 0, mean)
    ),
    "poisson": _Definition(
        "mean",
        (1,),
        "mean >= 0",
        lambda mean: mean >= 0,
        lambda mean: ("poisson", mean),
        lambda mean: None if mean else 0.0,
    ),
    "binomial": _Definition(
        "n, p",
        (2,),
        "a whole n >= 0 and 0 <= p <= 1",
        lambda n, p: 0 <= n < 2**53 and n == int(n) and 0 <= p <= 1,
        lambda n, p: ("binom", int(n), p),
        lambda n, p: n * p if n == 0 or p in (0, 1) else None,
    ),
}
_CALL = re.compile(r"([A-Za-z][A-Za-z _-]*)\((.*)", re.DOTALL)
# The usual form, which leaves no doubt about its commas and is read several times faster.
_PLAIN_CALL = re.compile(r"([a-z]{4,})\(((?:-?[0-9]{1,20}(?:\.[0-9]{1,20})?(?:, (?!\))|(?=\))))+)\)")
_CLEAR_COMMA = re.compile(r"(?<!\d),|,(?!\d)")
# Probabilities typed to three places, as in three times 0.333, miss 1 by about this much.
_ROUNDING = 0.005


def is_call(text: str) -> bool:
    """Whether a cell is meant as a distribution, rather than as an amount such as "EUR (12)"."""
    return _PLAIN_CALL.match(text) is not None or (_CALL.match(text) is not None and not readings(text))


def family_of(text: str) -> str | None:
    """The family that a word such as "PERT" or "Log-normal" names, if any."""
    name = re.sub(r"[\s_-]+|distribution$", "", text.casefold())
    name = {"triangle": "triangular", "gaussian": "normal", "betapert": "pert"}.get(name, name)
    return name if name in _FAMILIES or name == "discrete" else None


def distribution(family: str, *arguments: float) -> Distribution | float:
    """A distribution, or its value if it never varies. Raises ValueError for impossible arguments."""
    definition = _FAMILIES[family]
    arguments = tuple(map(float, arguments))
    if not definition.obeys(*arguments):
        given = ", ".join(f"{argument:.12g}" for argument in arguments)
        raise ValueError(f"{family}({definition.parameters}) needs {definition.rule}, but has {given}")
    constant = definition.constant(*arguments)
    return Distribution(family, arguments) if constant is None else constant


def parse_distribution(text: str, mark: str | None = None) -> Distribution | float:
    """What a cell says, or a ValueError. `mark` is the decimal mark of the table's numbers, if known."""
    if (plain := _PLAIN_CALL.fullmatch(text)) and mark != "," and plain[1] in _FAMILIES:
        arguments = [float(argument) for argument in plain[2].split(",")]
        if len(arguments) in _FAMILIES[plain[1]].counts:
            return distribution(plain[1], *arguments)
    call = _CALL.fullmatch(text.strip())
    if call is None or not call[2].endswith(")"):
        raise ValueError(f"{quote(text)} is not a distribution such as normal(10, 2); it must end with ')'")
    family, inside = re.sub("[ _-]", "", call[1]).lower(), call[2][:-1]
    known = [*_FAMILIES, "discrete"]
    if family not in known:
        raise ValueError(
            f"{quote(call[1].strip())} is not a known distribution{suggestion(family, known)}; "
            f"these are: {', '.join(known)}"
        )
    pieces = _split(family, inside, mark)
    texts = [part.strip() for piece in pieces for part in piece.split(":")]
    # A spreadsheet rewrites its numbers for the locale and leaves text alone, so a cell's own marks
    # count for more than the table's.
    shown = {next(iter(fits)) for fits in map(readings, texts) if len(fits) == 1}
    if len(shown) > 1:
        raise ValueError(f"{quote(text)} mixes decimal points and decimal commas")
    if shown:
        mark = shown.pop()
    elif ";" not in inside and "," not in "".join(texts):
        # Commas between the arguments go with decimal points, unless the table says otherwise.
        mark = "." if mark != "," else None
    if family != "discrete":
        return distribution(family, *(_number(part, mark) for part in texts))
    if ":" not in inside:
        return _discrete([_number(part, mark) for part in texts], None)
    weights = [parse_fraction(part) or _number(part, mark) for part in texts[1::2]]
    return _discrete([_number(part, mark) for part in texts[::2]], weights)


def _split(family: str, inside: str, mark: str | None) -> list[str]:
    """The arguments. A comma between two digits may separate them or be part of one."""

    def fits(pieces: list[str]) -> bool:
        if family == "discrete":
            return {piece.count(":") for piece in pieces} in ({0}, {1})
        return len(pieces) in _FAMILIES[family].counts and ":" not in inside

    if ";" in inside:
        few = many = inside.split(";")
    else:
        few, many = _CLEAR_COMMA.split(inside), inside.split(",")
    if fits(few) and (few == many or not fits(many)):
        return few
    if fits(many):
        if len(few) == 1 and (family != "discrete" or ":" in inside):
            return many
        if mark != "," and (len(few) == 1 or not fits(few)):
            return many
        raise ValueError(
            f"in {quote(f'{family}({inside})')} a comma between digits could separate two numbers or be part "
            "of one; separate the numbers with semicolons"
        )
    if family == "discrete":
        raise ValueError(
            "write discrete(4, 9, 30), or give every value a probability: discrete(4: 0.2, 9: 0.8)"
        )
    raise ValueError(f"write {family}({_FAMILIES[family].parameters}), not {quote(f'{family}({inside})')}")


def _number(text: str, mark: str | None) -> float:
    fits = readings(text)
    if not fits:
        raise ValueError(f"the argument {quote(text)} is not a finite number")
    if len(set(fits.values())) == 1:
        return float(next(iter(fits.values())))
    if mark is None:
        raise ValueError(
            f"{quote(text)} could be {fits['.']} or {fits[',']}; "
            "write it without a thousands separator, or with a fourth decimal"
        )
    return float(fits[mark])


def _discrete(values: list[float], weights: list[float] | None) -> Distribution:
    if weights is None:
        return Distribution("discrete", tuple(values))
    if not all(0 <= weight <= 1 for weight in weights):
        raise ValueError("the probabilities in discrete(value: probability, ...) must lie between 0 and 1")
    total = math.fsum(weights)
    if abs(total - 1) > _ROUNDING:
        raise ValueError(f"the probabilities sum to {total:.6g}, not 1")
    return Distribution("discrete", tuple(values), tuple(weight / total for weight in weights))
