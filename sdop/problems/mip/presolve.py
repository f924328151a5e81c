"""What the compiled branch and cut needs to know of a linear form, whatever the costs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sdop import rounding
from sdop._checks import Floats, Indices, Mask
from sdop.problems.mip.linear_form import INTEGER, LinearForm
from sdop.problems.mip.propagation import Inequalities, sufficient_bounds, tightened_coefficients
from sdop.problems.mip.scaling import SCALED_SIZE, power_of_two

#: A row of integer variables is summed exactly while it comes to fewer than so many of its grains.
MOST_GRAINS = 1e14
#: Of the dense tableau, if every equation and a share of the other rows are in it.
_MOST_CELLS = 6_000_000
#: With no integer variable HiGHS starts from its last basis, which wins beyond this size.
_MOST_LINEAR_CELLS = 20_000
#: Beyond these, in the scaled units, the tableau's tolerances no longer suit continuous variables.
_MOST_BOUND, _MOST_RATIO = 1e7, 1e6 * SCALED_SIZE


@dataclass(frozen=True)
class Presolved:
    """A form by rows, each scaled to about 1, in a finite box, with the same integer solutions.

    A solution may miss a row's limits by its `slacks`, which are 0 where its sum is exact. That sum is then
    a multiple of the row's `grains`, a power of two; other rows have 0. `knapsacks` marks the rows that may
    have covers. `duplicates` lists groups of integer variables with the same column and bounds.
    """

    starts: NDArray[np.int32]
    columns: NDArray[np.int32]
    values: Floats
    lower: Floats
    upper: Floats
    slacks: Floats
    grains: Floats
    knapsacks: NDArray[np.bool_]
    lb: Floats
    ub: Floats
    integer: NDArray[np.bool_]
    duplicates: list[list[int]]
    #: Variables whose upper bound is only what their rows can need. That holds at costs of 0 or more.
    capped: Indices
    #: What 1 of each variable is in the form.
    units: Floats


class _Entries:
    """A form's entries in the order of their rows, without repeats or zeros."""

    def __init__(self, form: LinearForm, units: Floats) -> None:
        keys, values = form.rows * form.size + form.columns, form.values * units[form.columns]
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
    count, size, integer = len(form.lower), form.size, form.kinds == INTEGER
    equations = int(np.count_nonzero(form.lower == form.upper))
    if size * (equations + min(count - equations, size) // 2) > _MOST_CELLS:
        return None
    if size * count > _MOST_LINEAR_CELLS and not integer.any():
        return None
    lb = np.where(integer, np.ceil(form.lb - 1e-9), form.lb) + 0.0
    ub = np.where(integer, np.floor(form.ub + 1e-9), form.ub) + 0.0
    scaling, capped = form.scaling, np.empty(0, np.intp)
    units, room = scaling.units, ~integer * 1e-3
    if not (integer.all() and (ub - lb <= 1.0).all()):
        low, high = form.implied_bounds
        if (low > high).any():
            return None
        if (capped := np.flatnonzero(high == np.inf)).size:
            # Each must be free to rise without end, as then no plan exists unless its cost is 0 or more.
            sides = Inequalities.of(form)
            if np.isin(capped, sides.columns[sides.values > 0.0]).any():
                return None
            high = np.where(high == np.inf, sufficient_bounds(form, low, high)[1], high)
        # A continuous variable gets a loose bound, so that no solution rests on the room left for rounding.
        lb = np.maximum(lb / units, np.floor(low / units - room)) + 0.0
        ub = np.minimum(ub / units, np.ceil(high / units + room)) + 0.0
    if (lb > ub).any() or not (np.maximum(-lb, ub) <= _MOST_BOUND).all():
        return None
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        allowed = rounding.ROW_SLACK * np.minimum(scaling.row_sizes(form), 1.0)
        return _within(_Entries(form, units), integer, lb, ub, capped, units, allowed)


def _within(
    table: _Entries, integer: Mask, lb: Floats, ub: Floats, capped: Indices, units: Floats, allowed: Floats
) -> Presolved | None:
    rows, columns, sizes = table.rows, table.columns, np.abs(table.values)
    mass = table.each(np.add, sizes * np.maximum(np.maximum(-lb, ub), 1.0)[columns])
    mixed = table.each(np.logical_or, ~integer[columns])
    if not np.isfinite(mass).all():
        return None
    errors = 2.0 * rounding.SHORT_SUM * mass
    exact = _make_integer(table, ~mixed, mass, allowed)
    # Where all variables are whole, the limits take in the slack, so that a bound holds for such plans too.
    widening = np.where(exact | mixed, 0.0, allowed)
    values, lower, upper = table.values, table.lower - widening, table.upper + widening
    slacks = np.where(exact, 0.0, errors + allowed * mixed)
    ends = values * lb[columns], values * ub[columns]
    low, high = table.each(np.add, np.minimum(*ends)), table.each(np.add, np.maximum(*ends))
    if ((lower > upper) | (low > upper + slacks) | (high < lower - slacks)).any():
        return None
    equal = lower == upper
    lower, upper = (
        np.where((low < lower) | equal, lower, -np.inf),
        np.where((high > upper) | equal, upper, np.inf),
    )
    kept = ((lower > -np.inf) | (upper < np.inf)) & (table.lengths > 0)
    signs = np.where(lower == -np.inf, 1.0, -1.0)
    worst = np.where(signs[rows] * values > 0.0, ub[columns], lb[columns])
    one_sided = kept & (np.isinf(lower) | np.isinf(upper))
    values, limits = tightened_coefficients(
        rows,
        signs[rows] * values,
        np.where(signs > 0.0, upper, -lower),
        worst,
        integer[columns] & one_sided[rows] & (exact[rows] | (worst == 0.0)),
        2.0 * slacks,
    )
    values *= signs[rows]
    lower, upper = np.where(signs > 0.0, lower, -limits), np.where(signs > 0.0, limits, upper)
    largest, smallest = table.each(np.maximum, np.abs(values)), table.each(np.minimum, np.abs(values))
    if (mixed & kept & (largest > _MOST_RATIO * smallest)).any():
        return None
    row_units = power_of_two(largest)
    entries = kept[rows]
    return Presolved(
        starts=np.append(0, np.cumsum(table.lengths[kept])).astype(np.int32),
        columns=columns[entries].astype(np.int32),
        values=(values / row_units[rows])[entries],
        lower=(lower / row_units)[kept],
        upper=(upper / row_units)[kept],
        slacks=(slacks / row_units)[kept],
        grains=(exact / row_units)[kept],
        knapsacks=((largest > smallest) & (table.lengths > 2))[kept],
        lb=lb,
        ub=ub,
        integer=integer,
        duplicates=_duplicate_columns(rows[entries], columns[entries], values[entries], lb, ub, integer),
        capped=capped,
        units=units,
    )


def _make_integer(table: _Entries, wanted: Mask, mass: Floats, allowed: Floats) -> Mask:
    """Write rows in coprime integers where that is exact, and mark them.

    Those are rows of binary fractions, of short decimals, or of multiples of their smallest coefficient.
    """
    rows, values, sizes = table.rows, table.values, np.abs(table.values)
    fractions, exponents = np.frexp(sizes)
    digits = np.ldexp(fractions, 53).astype(np.int64)
    last_digits = table.each(np.minimum, np.ldexp((digits & -digits).astype(np.float64), exponents - 53))
    exact, factors, divisors = np.zeros(len(mass), bool), np.ones(len(mass)), np.ones(len(mass))
    for factor in (1.0 / last_digits, factors * 1e2, factors * 1e6, 1.0 / table.each(np.minimum, sizes)):
        if not (left := wanted & ~exact & (table.lengths > 0)).any():
            break
        scaled = sizes * factor[rows]
        fits = (np.abs(np.rint(scaled) - scaled) <= rounding.EXACT_SUM * scaled) & (scaled < 2.0**62)
        divisor = table.each(np.gcd, np.where(fits, np.rint(scaled), 1.0).astype(np.int64))
        left &= table.each(np.logical_and, fits) & (mass * factor < MOST_GRAINS * divisor)
        factors, divisors = np.where(left, factor, factors), np.where(left, divisor, divisors)
        exact = exact | left
    numbers = np.rint(values * factors[rows])

    def inward(limits: Floats) -> Floats:
        scaled = limits * factors
        near = rounding.EXACT_SUM * np.minimum(abs(scaled), MOST_GRAINS * divisors)
        near += np.minimum(allowed * factors, 0.01 * divisors)
        return np.where(exact, np.floor(np.floor(scaled + near) / divisors), limits)

    table.values = np.where(exact[rows], numbers / divisors[rows], values)
    table.lower, table.upper = -inward(-table.lower), inward(table.upper)
    return exact


def _duplicate_columns(
    rows: Indices, columns: Indices, values: Floats, lb: Floats, ub: Floats, integer: NDArray[np.bool_]
) -> list[list[int]]:
    marks = np.bincount(columns, np.sin(1.0 + rows) * values, len(lb))
    _, places, counts = np.unique(marks, return_inverse=True, return_counts=True)
    if len(counts) == len(marks):
        return []
    order = np.argsort(columns, kind="stable")
    starts = np.searchsorted(columns[order], np.arange(len(lb) + 1))
    groups: dict[tuple[object, ...], list[int]] = {}
    for j in np.flatnonzero((counts[places] > 1) & integer).tolist():
        own = order[starts[j] : starts[j + 1]]
        groups.setdefault((lb[j], ub[j], rows[own].tobytes(), values[own].tobytes()), []).append(j)
    return [group for group in groups.values() if len(group) > 1]
