"""Names and numbers as they are shown to people."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from itertools import pairwise

# Controls, line separators, marks that reorder text, and code points that UTF-8 or XML cannot hold.
_UNSAFE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Text with whatever could act on a terminal or a page spelled out, as in \\x1b."""
    return _UNSAFE.sub(lambda found: ascii(found[0])[1:-1], text)


def number(value: float, digits: int = 6) -> str:
    """That many significant digits, but never an exponent in place of a few whole ones."""
    if math.isnan(value):
        return "unknown"
    if 10 ** (digits - 1) <= abs(value) < 1e15:
        return f"{value:,.0f}"
    return f"{value + 0.0:,.{digits}g}"


def percent(share: float) -> str:
    """A share that is not 0 or 1 never rounds to them."""
    if math.isnan(share):
        return "unknown"
    if 0.9995 <= share < 1.0 - 1e-12:
        return "over 99.9%"
    return f"{number(100.0 * share, 3)}%"


def roughly(value: float, digits: int) -> str:
    """That many significant digits and no more, as in 41,500,000."""
    return number(float(f"{value:.{digits}g}"), digits)


def rounded(values: Sequence[float]) -> list[str]:
    """Three significant digits, or as many more as show how the values differ. Four whole digits stay."""
    known = sorted(value for value in values if math.isfinite(value))
    apart = [pair for pair in pairwise(known) if not math.isclose(*pair, rel_tol=1e-11)]

    def text(value: float, digits: int) -> str:
        return roughly(value, max(digits, 4) if 1e3 <= abs(value) < 1e4 else digits)

    def is_enough(digits: int) -> bool:
        slack = 0.05 * (known[-1] - known[0]) if apart else math.inf
        is_near = all(abs(float(text(value, digits).replace(",", "")) - value) <= slack for value in known)
        return is_near and all(text(low, digits) != text(high, digits) for low, high in apart)

    digits = next(filter(is_enough, range(3, 13)), 13)
    return [text(value, digits) for value in values]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(texts: Sequence[str], most: int) -> str:
    """The first few, and a count of the others."""
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return (", ".join(texts[:most]) or "nothing") + rest
