"""Regrets as they are typed: a name, and for some a number after a colon."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from sdop import CVaR, Exponential, Linear, Power, Relative, ShiftedPower, Squared, WorstCase
from sdop.files.errors import quote, suggestion

# Each with an example of its number, if it takes one.
_REGRETS: dict[str, tuple[Callable[..., Any], str | None]] = {
    "linear": (Linear, None),
    "squared": (Squared, None),
    "power": (Power, "1.5"),
    "shifted-power": (ShiftedPower, "2"),
    "exponential": (Exponential, "0.001"),
    "cvar": (CVaR, "0.95"),
    "worst": (WorstCase, None),
}
FORMS = ", ".join(f"{name}:{example}" if example else name for name, (_, example) in _REGRETS.items())


def parse_regret(spec: str, relative: bool) -> Any:
    name, colon, number = (part.strip() for part in spec.lower().partition(":"))
    start = f"--regret {quote(spec)}"
    if name not in _REGRETS:
        raise ValueError(f"{start} is not known{suggestion(name, _REGRETS)}; the forms are {FORMS}")
    make, example = _REGRETS[name]
    if example is None and colon:
        raise ValueError(f"{start}: {name} takes no number")
    try:
        arguments = [] if example is None else [float(number)]
    except ValueError:
        raise ValueError(f"{start} needs a number, as in {name}:{example}") from None
    try:
        regret = make(*arguments)
    except ValueError as error:
        raise ValueError(f"{start}: {error}") from None
    return Relative(regret) if relative else regret
