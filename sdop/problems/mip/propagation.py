"""What rows imply for bounds and coefficients: bound propagation, dual fixing and coefficient tightening."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sdop import rounding
from sdop._checks import Floats, Indices, Mask
from sdop.control import checkpoint

if TYPE_CHECKING:
    from sdop.problems.mip.linear_form import LinearForm

#: Rounds go on while they make a bound finite, and then for a few more.
_MOST_ROUNDS, _USUAL_ROUNDS = 200, 8


class Inequalities(NamedTuple):
    """Each finite limit of a form's rows, as one row of values @ x <= limits."""

    rows: Indices
    columns: Indices
    values: Floats
    limits: Floats

    @classmethod
    def of(cls, form: LinearForm) -> Inequalities:
        rows, columns = np.append(form.rows, form.rows + len(form.lower)), np.tile(form.columns, 2)
        values, limits = np.append(form.values, -form.values), np.append(form.upper, -form.lower)
        used = (limits < np.inf)[rows] & (values != 0.0)
        return cls(rows[used], columns[used], values[used], limits)

    def sums(self, terms: np.ndarray) -> Floats:
        """For each entry, the sum of the terms of its row."""
        return np.bincount(self.rows, terms, len(self.limits)).astype(np.float64, copy=False)[self.rows]

    def ends(self, others: Floats, sign: float) -> Floats:
        """For each entry, the value at which its variable fills the row when the others take these values.

        With a `sign` of 1 the row is wider by its allowance, and an infinite value of another leaves room
        without end. With -1 it is narrower, and such a value leaves none.
        """
        terms, limits = self.values * others, self.limits[self.rows]
        endless = ~np.isfinite(terms)
        terms[endless] = 0.0
        mass = self.sums(np.abs(terms)) + np.abs(limits)
        allowance = rounding.DERIVED_ROW * mass + rounding.ROW_SLACK * np.minimum(mass, 1.0)
        room = limits - (self.sums(terms) - terms) + sign * allowance
        return np.where(self.sums(endless) > endless, sign * np.inf, room) / self.values


def implied_bounds(form: LinearForm) -> tuple[Floats, Floats]:
    """Bound propagation: narrow each variable to what its rows leave when the others take the least room.

    Bounds that cross show that the form is infeasible.
    """
    sides, integer = Inequalities.of(form), form.integer
    columns, rising = sides.columns, sides.values > 0.0
    lower, upper = form.lb, form.ub
    with np.errstate(over="ignore", invalid="ignore"):
        for number in range(_MOST_ROUNDS):
            checkpoint()
            ends = sides.ends(np.where(rising, lower[columns], upper[columns]), 1.0)
            low, high = lower.copy(), upper.copy()
            np.fmax.at(low, columns[~rising], ends[~rising])
            np.fmin.at(high, columns[rising], ends[rising])
            low, high = np.where(integer, np.ceil(low), low), np.where(integer, np.floor(high), high)
            # A bound that falls from far away counts like one that becomes finite.
            width, before = high - low, upper - lower
            leaps = (width < 1e-3 * before).any() or (np.isinf([low, high]) < np.isinf([lower, upper])).any()
            lower, upper = low + 0.0, high + 0.0
            if (width < 0.0).any() or not (
                leaps or (number < _USUAL_ROUNDS and (width < 0.99 * before).any())
            ):
                break
    return lower, upper


def sufficient_bounds(form: LinearForm, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Dual fixing: for each variable, values beyond which it helps no row, whatever the others are.

    Some best solution is not below the first if the variable's cost is 0 or less, and not above the second
    if that is 0 or more.
    """
    sides, integer = Inequalities.of(form), form.integer
    columns, rising = sides.columns, sides.values > 0.0
    with np.errstate(over="ignore", invalid="ignore"):
        ends = sides.ends(np.where(rising, upper[columns], lower[columns]), -1.0)
    low, high = upper.copy(), lower.copy()
    np.minimum.at(low, columns[rising], ends[rising])
    np.maximum.at(high, columns[~rising], ends[~rising])
    low, high = np.where(integer, np.floor(low), low), np.where(integer, np.ceil(high), high)
    # A variable that helps no row, and has no bound to rest on, stays as it is.
    return np.where(low < np.inf, np.fmax(low, lower), lower), np.where(
        high > -np.inf, np.fmin(high, upper), upper
    )


def tightened_coefficients(
    rows: Indices, values: Floats, limits: Floats, worst: Floats, allowed: Mask, room: Floats
) -> tuple[Floats, Floats]:
    """Coefficient tightening for values @ x <= limits, by which x <= 1e20 y becomes x <= 100 y if x <= 100.

    If a row can pass its limit by at most e, an integer variable with a larger coefficient meets the row by
    one step from its `worst` value, and so it does with the coefficient e. Only the `allowed` entries change,
    and each row's e is raised by its `room`. Returns the new values and limits.
    """

    def sums(terms: Floats) -> Floats:
        return np.bincount(rows, terms, len(limits)).astype(np.float64, copy=False)

    with np.errstate(over="ignore", invalid="ignore"):
        terms = values * worst
        cut = allowed & (np.abs(values) > (np.maximum(sums(terms) - limits, 0.0) + room)[rows])
        # The large terms leave the limit first, as they may cancel most of it.
        rest = limits - sums(np.where(cut, terms, 0.0))
        excess = np.maximum(sums(np.where(cut, 0.0, terms)) - rest, 0.0) + room
        values = np.where(cut, np.copysign(np.minimum(np.abs(values), excess[rows]), values), values)
        return values, rest + sums(np.where(cut, values * worst, 0.0))
