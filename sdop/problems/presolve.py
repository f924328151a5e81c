"""What the compiled branch and cut needs to know of a linear form, whatever the costs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sdop import rounding
from sdop._checks import Floats, Indices
from sdop.control import checkpoint
from sdop.problems.linear import INTEGER, LinearForm
from sdop.rounding import ROW_SLACK

#: A row of whole variables is summed exactly while it comes to fewer than so many of its grains.
MOST_GRAINS = 1e14
#: Of the dense tableau, if every equation and a share of the other rows are in it.
_MOST_CELLS = 4_000_000
#: With no whole variable HiGHS starts from its last basis, which wins beyond this size.
_MOST_LINEAR_CELLS = 20_000
#: Beyond these, the tableau's tolerances no longer suit continuous variables.
_MOST_BOUND, _MOST_RATIO = 1e7, 1e6
_BOUND_ROUNDS = 200


@dataclass(frozen=True)
class Presolved:
    """A form by rows, each scaled to about 1, in a finite box, with the same whole solutions.

    A solution may miss a row's limits by its `slacks`, which are 0 where its sum is exact. That sum is then
    a multiple of the row's `grains`, a power of two; other rows have 0. `knapsacks` marks the rows that may
    have covers. `twins` lists groups of whole variables with the same column and bounds.
    """

    starts: NDArray[np.int32]
    columns: NDArray[np.int32]
    values: Floats
    lower: Floats
    upper: Floats
    slacks: Floats
    grains: Floats
    knapsacks: NDArray[np.bool_]
    least: Floats
    most: Floats
    whole: NDArray[np.bool_]
    twins: list[list[int]]
    #: Variables whose upper bound is only what their rows can need. That holds at costs of 0 or more.
    capped: Indices


class _Rows:
    """A form's entries in the order of their rows, without repeats or zeros."""

    def __init__(self, form: LinearForm) -> None:
        keys, values = form.rows * form.size + form.columns, form.values
        if (np.diff(keys) <= 0).any():
            keys, places = np.unique(keys, return_inverse=True)
            values = np.bincount(places, values, len(keys)).astype(np.float64)
        self.rows, self.columns = np.divmod(keys[values != 0.0], form.size)
        self.values, self.lower, self.upper = values[values != 0.0], form.lower, form.upper
        self.lengths = np.bincount(self.rows, minlength=len(form.lower))
        self._used = self.lengths > 0
        self._starts = (np.cumsum(self.lengths) - self.lengths)[self._used]

    def each(self, reduction: np.ufunc, terms: np.ndarray) -> np.ndarray:
        """The terms of each row reduced to one; 0 for an empty row."""
        found = np.zeros(len(self.lengths), terms.dtype)
        found[self._used] = reduction.reduceat(terms, self._starts)
        return found


def presolve(form: LinearForm) -> Presolved | None:
    """None if the form is too large, badly scaled, unbounded or plainly infeasible: all work for HiGHS."""
    count, size, whole = len(form.lower), form.size, form.kinds == INTEGER
    equations = int(np.count_nonzero(form.lower == form.upper))
    if size * (equations + min(count - equations, size) // 2) > _MOST_CELLS:
        return None
    if size * count > _MOST_LINEAR_CELLS and not whole.any():
        return None
    table = _Rows(form)
    least = np.where(whole, np.ceil(form.least - 1e-9), form.least) + 0.0
    most = np.where(whole, np.floor(form.most + 1e-9), form.most) + 0.0
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        if not (whole.all() and (most - least <= 1.0).all()):
            least, most = _implied_bounds(table, whole, least, most)
        if (capped := np.flatnonzero(most == np.inf)).size:
            most[capped] = _needs(table, least, most)[capped]
        if (least > most).any() or not max(-least.min(), most.max()) <= _MOST_BOUND:
            return None
        return _within(table, whole, least, most, capped)


def _within(
    table: _Rows, whole: NDArray[np.bool_], least: Floats, most: Floats, capped: Indices
) -> Presolved | None:
    rows, columns, sizes = table.rows, table.columns, np.abs(table.values)
    mass = table.each(np.add, sizes * np.maximum(np.maximum(-least, most), 1.0)[columns])
    mixed = table.each(np.logical_or, ~whole[columns])
    if not np.isfinite(mass).all():
        return None
    allowed, errors = (
        ROW_SLACK * np.minimum(table.each(np.maximum, sizes), 1.0),
        2.0 * rounding.SHORT_SUM * mass,
    )
    exact = _make_whole(table, ~mixed, mass, allowed)
    # Where all variables are whole, the limits take in the slack, so that a bound holds for such plans too.
    widening = np.where(exact | mixed, 0.0, allowed)
    values, lower, upper = table.values, table.lower - widening, table.upper + widening
    slacks = np.where(exact, 0.0, errors + allowed * mixed)
    ends = values * least[columns], values * most[columns]
    low, high = table.each(np.add, np.minimum(*ends)), table.each(np.add, np.maximum(*ends))
    if ((lower > upper) | (low > upper + slacks) | (high < lower - slacks)).any():
        return None
    equal = lower == upper
    lower, upper = (
        np.where((low < lower) | equal, lower, -np.inf),
        np.where((high > upper) | equal, upper, np.inf),
    )
    kept = ((lower > -np.inf) | (upper < np.inf)) & (table.lengths > 0)
    # Where a row can pass its one limit by at most `excess`, a whole variable needs no larger coefficient.
    excess = np.where(lower == -np.inf, high - upper, np.where(upper == np.inf, lower - low, np.inf))
    excess = (np.where(kept, excess, np.inf) + 2.0 * slacks)[rows]
    worst = np.where((values > 0.0) == (lower == -np.inf)[rows], most[columns], least[columns])
    if (cut := whole[columns] & (np.abs(values) > excess) & (exact[rows] | (worst == 0.0))).any():
        old, values = values, np.where(cut, np.copysign(excess, values), values)
        shift = table.each(np.add, (values - old) * worst)
        lower, upper = lower + shift, upper + shift
    largest, smallest = table.each(np.maximum, np.abs(values)), table.each(np.minimum, np.abs(values))
    if (mixed & kept & (largest > _MOST_RATIO * smallest)).any():
        return None
    units = np.ldexp(1.0, np.frexp(largest)[1] - 1)
    entries = kept[rows]
    return Presolved(
        starts=np.append(0, np.cumsum(table.lengths[kept])).astype(np.int32),
        columns=columns[entries].astype(np.int32),
        values=(values / units[rows])[entries],
        lower=(lower / units)[kept],
        upper=(upper / units)[kept],
        slacks=(slacks / units)[kept],
        grains=(exact / units)[kept],
        knapsacks=((largest > smallest) & (table.lengths > 2))[kept],
        least=least,
        most=most,
        whole=whole,
        twins=_twins(rows[entries], columns[entries], values[entries], least, most, whole),
        capped=capped,
    )


def _make_whole(table: _Rows, wanted: NDArray[np.bool_], mass: Floats, allowed: Floats) -> NDArray[np.bool_]:
    """Write rows of binary fractions or short decimals in coprime whole numbers, and mark them."""
    rows, values = table.rows, table.values
    fractions, exponents = np.frexp(np.abs(values))
    digits = np.ldexp(fractions, 53).astype(np.int64)
    factors = 1.0 / table.each(np.minimum, np.ldexp((digits & -digits).astype(np.float64), exponents - 53))
    exact = wanted & (mass * factors < MOST_GRAINS)
    for factor in (1e2, 1e6):
        if (left := wanted & ~exact & (mass * factor < MOST_GRAINS) & (table.lengths > 0)).any():
            errors = np.abs(np.rint(values * factor) / (values * factor) - 1.0)
            left &= table.each(np.maximum, errors) <= rounding.EXACT_SUM
            factors[left], exact = factor, exact | left
    numbers = np.where(exact[rows], np.rint(values * factors[rows]), 1.0)
    divisors = table.each(np.gcd, np.abs(numbers).astype(np.int64))

    def inward(limits: Floats) -> Floats:
        scaled = limits * factors
        near = np.minimum(allowed * factors, 0.01) + rounding.EXACT_SUM * np.minimum(abs(scaled), MOST_GRAINS)
        return np.where(exact, np.floor(np.floor(scaled + near) / divisors), limits)

    table.values = np.where(exact[rows], numbers / divisors[rows], values)
    table.lower, table.upper = -inward(-table.lower), inward(table.upper)
    return exact


def _implied_bounds(
    table: _Rows, whole: NDArray[np.bool_], least: Floats, most: Floats
) -> tuple[Floats, Floats]:
    """Narrow each variable by what its rows leave when the others take the least room."""
    count = 2 * len(table.lower)
    rows, columns = np.concatenate([table.rows, table.rows + count // 2]), np.tile(table.columns, 2)
    values, limits = np.append(table.values, -table.values), np.append(table.upper, -table.lower)[rows]
    rows, columns, values, limits = (part[limits < np.inf] for part in (rows, columns, values, limits))
    rising = values > 0.0
    for number in range(_BOUND_ROUNDS):
        checkpoint()
        terms = values * np.where(rising, least[columns], most[columns])
        endless = ~np.isfinite(terms)
        terms[endless] = 0.0
        total, size, unknown = (np.bincount(rows, part, count)[rows] for part in (terms, abs(terms), endless))
        room = limits - (total - terms) + (ROW_SLACK + 1e-12 * (size + np.abs(limits)))
        ends = np.where(unknown > endless, np.inf, room) / values
        low, high = np.full(len(least), -np.inf), np.full(len(least), np.inf)
        np.maximum.at(low, columns[~rising], ends[~rising])
        np.minimum.at(high, columns[rising], ends[rising])
        # A continuous variable gets a loose bound, so that no solution rests on the room left for rounding.
        low = np.where(whole, np.ceil(low), np.floor(low - 1e-3))
        high = np.where(whole, np.floor(high), np.ceil(high + 1e-3))
        if not ((low > least) | (high < most)).any() or (least > most).any():
            break
        before = np.count_nonzero(np.isinf([least, most]))
        least, most = np.maximum(least, low) + 0.0, np.minimum(most, high) + 0.0
        left = np.count_nonzero(np.isinf([least, most]))
        if left == before and (left or number >= 8):
            break
    return least, most


def _needs(table: _Rows, least: Floats, most: Floats) -> Floats:
    """The value at which a variable alone settles all of its rows; inf if a rise can break one."""
    rows, columns, values = table.rows, table.columns, table.values
    ends = values * least[columns], values * most[columns]
    low, high = table.each(np.add, np.minimum(*ends)), table.each(np.add, np.maximum(*ends))
    lower, upper = table.lower[rows], table.upper[rows]
    short = np.where(values > 0.0, lower - low[rows], high[rows] - upper)
    steps = np.where(np.where(values > 0.0, upper, -lower) == np.inf, short / np.abs(values), np.inf)
    needs = np.zeros(len(least))
    np.maximum.at(needs, columns, np.nan_to_num(steps, nan=np.inf, posinf=np.inf))
    return least + np.ceil(needs * (1.0 + 1e-9))


def _twins(
    rows: Indices, columns: Indices, values: Floats, least: Floats, most: Floats, whole: NDArray[np.bool_]
) -> list[list[int]]:
    marks = np.bincount(columns, np.sin(1.0 + rows) * values, len(least))
    _, places, counts = np.unique(marks, return_inverse=True, return_counts=True)
    if len(counts) == len(marks):
        return []
    order = np.argsort(columns, kind="stable")
    starts = np.searchsorted(columns[order], np.arange(len(least) + 1))
    groups: dict[tuple[object, ...], list[int]] = {}
    for j in np.flatnonzero((counts[places] > 1) & whole).tolist():
        own = order[starts[j] : starts[j + 1]]
        groups.setdefault((least[j], most[j], rows[own].tobytes(), values[own].tobytes()), []).append(j)
    return [group for group in groups.values() if len(group) > 1]
