"""Validation of arguments. Each error names the argument, and the entry where there is one."""

from __future__ import annotations

import math
import numbers
import operator
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Forced = NDArray[np.int8]
Mask = NDArray[np.bool_]

#: Beyond this the squares of sums of costs would overflow.
LARGEST_COST = 1e140
#: A possible point never gets less, so that underflow cannot hide it from the worst case.
LEAST_PROBABILITY = 1e-300
#: 0.333 three times passes, as do six of 0.167; a sum of 0.99 does not.
_PROBABILITY_SLACK = 5e-3
#: NumPy's times pass for whole numbers, in whichever unit they happen to have.
_NOT_REAL = (str, bytes, complex, np.timedelta64, np.datetime64)


def as_list(values: Any, name: str) -> list[Any]:
    if isinstance(values, (str, bytes, Mapping)) or not isinstance(values, Iterable):
        raise TypeError(f"{name} must be a list, not {type(values).__name__}")
    return list(values)


def as_floats(values: Any, name: str, ndim: int | None = None, *, finite: bool = True) -> Floats:
    """A C-ordered float copy."""
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked entries")
    try:
        given = np.asarray(list(values) if hasattr(values, "__next__") else values)
    except ValueError:
        raise ValueError(f"{name} must be numbers in rows of equal length") from None
    if given.dtype.kind == "O":
        for row in values if isinstance(values, list | tuple) else ():
            if isinstance(row, np.ndarray) and row.dtype.kind in "mM":  # beside floats they became integers
                raise TypeError(f"{name} must hold real numbers, not {row.dtype.name}")
        for index, entry in np.ndenumerate(given):
            if isinstance(entry, _NOT_REAL) or not hasattr(entry, "__float__"):
                raise TypeError(f"{name} must hold numbers, but has {entry!r}{_place(index)}")
    elif given.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {given.dtype.name}")
    try:
        array = np.array(given, dtype=np.float64, order="C")
    except OverflowError:
        raise ValueError(f"{name} has a number too large for a float") from None
    if ndim is not None and array.ndim != ndim:
        shape = ("a single number", "a flat list", "a table with rows and columns")[ndim]
        raise ValueError(f"{name} must be {shape}, not of shape {array.shape}")
    limit = LARGEST_COST if finite else math.inf
    if array.size and not (-limit <= array.min() and array.max() <= limit):
        index = tuple(np.argwhere(~(np.abs(array) <= limit))[0])
        need = f"finite, and within {LARGEST_COST:g} of 0" if finite else "numbers"
        raise ValueError(f"{name} must be {need}, but has {array[index]}{_place(index)}")
    return array


def _place(index: Sequence[Any]) -> str:
    if len(index) == 2:
        return f" in row {index[0]}, column {index[1]}"
    return f" at index {', '.join(str(i) for i in index)}" if index else ""


def as_probabilities(values: Any, shape: tuple[int, ...], name: str, entry: str) -> Floats:
    """Probabilities of the given shape, rescaled to sum to 1; equal ones for None."""
    if values is None:
        return np.full(shape, 1.0 / math.prod(shape))
    array = as_floats(values, name)
    if array.shape != shape:
        raise ValueError(f"{name} must have shape {shape}, one for each {entry}, not {array.shape}")
    if array.min() < 0:
        index = np.argwhere(array < 0)[0]
        where = ", ".join(str(i) for i in index)
        raise ValueError(f"{name} must not be negative, but {entry} {where} has {array[tuple(index)]:g}")
    total = float(array.sum())
    if abs(total - 1.0) > _PROBABILITY_SLACK:
        raise ValueError(f"{name} must sum to 1, not {total:g}")
    array /= total
    return array


def as_count(value: Any, name: str, least: int = 0) -> int:
    if isinstance(value, (bool, np.bool_)):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if isinstance(value, (float, np.floating)) and float(value).is_integer():
        value = int(value)
    try:
        count = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be a whole number, not {value!r}") from None
    if count < least:
        raise ValueError(f"{name} must be at least {least}, not {count}")
    return count


def as_number(value: Any, name: str) -> float:
    if type(value) is not float and (
        isinstance(value, (bool, *_NOT_REAL)) or not isinstance(value, numbers.Real)
    ):
        raise TypeError(f"{name} must be a number, not {value!r}")
    return float(value)


def as_positive(value: Any, name: str) -> float:
    number = as_number(value, name)
    if not 0.0 < number < math.inf:
        raise ValueError(f"{name} must be positive and finite, not {number:g}")
    return number


def as_choice(value: Any, name: str, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value


def as_indices(values: Any, n: int, name: str) -> list[int]:
    indices = [as_count(value, f"each index in {name}") for value in as_list(values, name)]
    if indices and max(indices) >= n:
        raise ValueError(f"{name} has the index {max(indices)}, but the elements are numbered 0 to {n - 1}")
    if len(set(indices)) < len(indices):
        raise ValueError(f"{name} repeats the index {first_repeat(indices)}")
    return indices


def first_repeat(values: Iterable[Hashable]) -> Hashable | None:
    seen = set()
    for value in values:
        if value in seen:
            return value
        seen.add(value)
    return None


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array
