"""Turns weights into whole numbers, so that decimals mean what was typed."""

from __future__ import annotations

import math
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

MOST_CAPACITY = 2**61


def as_typed(value: Any) -> Fraction | int:
    """A float as its shortest decimal (in its own precision); other numbers exactly."""
    if isinstance(value, (int, np.integer, np.bool_)):
        return int(value)
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return int(value)
    if isinstance(value, (Fraction, Decimal)):
        return Fraction(value)
    return Fraction(Decimal(str(value if isinstance(value, np.floating) else float(value))))


def whole_weights(weights: list[Any], capacity: Any) -> tuple[NDArray[np.int64], int]:
    """Whole weights and a capacity that admit the same sets.

    That is exact if the capacity has at most 18 digits in units of the finest weight. Otherwise weights
    are rounded up at that digit, so a set is never overweight.
    """
    limit = as_typed(capacity)
    exact = [as_typed(weight) for weight in weights]
    fitting = [weight for weight in exact if weight <= limit]
    unit = math.lcm(*(weight.denominator for weight in fitting))
    divisor = math.gcd(*(int(weight * unit) for weight in fitting))
    scale = Fraction(unit, divisor or 1)
    room = min(limit, sum(fitting))
    if room * scale > MOST_CAPACITY:
        scale = Fraction(10) ** math.floor(math.log10(MOST_CAPACITY) - math.log10(room) - 1e-9)
    top, bottom = scale.numerator, scale.denominator
    whole = [-(-weight * top // bottom) for weight in exact]
    if room < limit or room == sum(fitting):
        # Everything that fits alone fits together, however it rounds.
        return np.array([int(weight > limit) for weight in exact], np.int64), 0
    size = int(room * top // bottom)
    return np.array([min(weight, size + 1) for weight in whole], np.int64), size
