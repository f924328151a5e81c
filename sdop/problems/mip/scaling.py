"""Scaling: the size that each variable's values will have, and units in which solvers can work.

Solvers' tolerances are absolute, so they mean something only for numbers of a moderate size. Sizes are read
from the limits of rows and from bounds, and are passed along the rows to variables that have neither. They
change with the stated units just as the values do, and a number far above the others has no say in them: it
is most likely a big M, or a bound that never binds. Units are powers of two, so scaling loses no digit.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from sdop._checks import Floats, Indices, Mask
from sdop.control import checkpoint
from sdop.problems.mip.propagation import Inequalities

if TYPE_CHECKING:
    from sdop.problems.mip.linear_form import LinearForm

#: A bound, a limit or a coefficient is *far* if it is more than so many times the size of its values.
FAR = 2.0**20
#: Sizes pass upward along a row only if they differ by this factor, and in all by no more than that.
_STEP, _WIDEST_SPAN = 2.0**10, 2.0**24
#: Beside any amount, a coefficient is a big M if it is so many times its term.
_WIDEST = 2.0**36
#: The size of a continuous variable's values in its unit.
SCALED_SIZE = 2.0**8
#: Estimates of one size that are more than 2 to this power above the least are left out of their mean.
_SPREAD = 14.0
#: A row's largest coefficient is brought below 2 to this power, as long as its smallest stays above 1.
_USUAL_EXPONENT = 24


class Scaling:
    """An *amount* is a variable that is continuous, or an integer with a far bound or none.

    Attributes
    ----------
    sizes, units : ndarray
        For each variable. An integer variable has the unit 1.
    far : ndarray
        The amounts that neither bounds nor rows keep near their size.
    extents : ndarray
        How large each variable's values can be; for one that is `far`, its size.
    big_ms : ndarray
        The entries in which an integer variable has a far coefficient, in a row with a far amount.
    is_rough : bool
        Whether any term is far beside that of an amount, or some variable has values that are far apart.
    """

    def __init__(self, form: LinearForm) -> None:
        integer, stated = form.integer, np.maximum(-form.lb, form.ub)
        self.sizes = self.units = np.ones(form.size)
        self.far, self.extents = np.zeros(form.size, bool), np.maximum(stated, 1.0)
        self.big_ms, self.is_rough = np.zeros(len(form.values), bool), False
        if not (amounts := ~integer | (stated > FAR)).any():
            return
        lower, upper = form.box
        reach, least = np.maximum(-lower, upper), np.where(integer, 1.0, 0.0)
        sizes = np.max([_typical_sizes(form, amounts), lower, -upper, least], axis=0)
        if form.seen is not None:
            sizes = np.maximum(sizes, form.seen)
        # Beside far larger amounts, as with demands of mixed size, one may have to carry as much as they do.
        peaks = np.minimum(_peak_sizes(form, sizes * amounts), _WIDEST_SPAN * sizes)
        self.far = amounts & (reach > np.maximum(FAR * sizes, _STEP * peaks))
        # Values may lie anywhere from that size up to the top. A reach near 0 is only room for rounding.
        top = np.where(self.far, peaks, reach)
        middle = np.maximum(np.sqrt(sizes) * np.sqrt(np.abs(top)), top / 2.0**14)
        self.sizes = np.maximum(
            np.where(top > sizes, middle, np.maximum(top, sizes / 256.0)) * amounts, least
        )
        # A share from 0 to 1 takes the fewest pivots in the unit of the switches beside it.
        self.units = np.where(
            integer | ((stated == 1.0) & (self.sizes > 0.1)), 1.0, power_of_two(self.sizes / SCALED_SIZE)
        )
        self.extents = np.where(self.far, self.sizes, np.maximum(reach, self.sizes))
        rows, columns, count = form.rows, form.columns, len(form.lower)
        terms = np.abs(form.values) * self.sizes[columns]
        beside, beside_far = (
            smallest(rows, terms * kind[columns], count)[rows] for kind in (amounts, self.far)
        )
        steps = np.abs(form.values)
        wide = (steps > FAR * beside_far) & (beside_far > 0.0) | (steps > _WIDEST * beside) & (beside > 0.0)
        self.big_ms = integer[columns] & wide
        spans = (terms > FAR * beside) & (beside > 0.0)
        self.is_rough = bool(spans.any() or (self.extents > FAR * np.where(integer, 1.0, sizes)).any())

    def row_sizes(self, form: LinearForm) -> Floats:
        """The largest term of a continuous variable in each row, or else its largest coefficient."""
        magnitudes, count = np.abs(form.values), len(form.lower)
        own = largest(form.rows, magnitudes * (self.sizes[: form.size] * ~form.integer)[form.columns], count)
        return np.where(own > 0.0, own, largest(form.rows, magnitudes, count))

    def row_units(self, form: LinearForm) -> Floats:
        """What to divide each row by, so that a tolerance of 1e-8 on it is near what `ROW_SLACK` allows."""
        rows, count, scaled = form.rows, len(form.lower), np.abs(form.values) * self.units[form.columns]
        top, sizes = largest(rows, scaled, count), self.row_sizes(form)
        low, high = np.frexp(smallest(rows, scaled, count))[1], np.frexp(top)[1]
        down = np.clip(np.minimum(high - _USUAL_EXPONENT, low - 1), 0, None)
        plain = np.ldexp(1.0, np.where(high < 0, np.maximum(high, -1000), down))
        mixed = np.max([sizes / SCALED_SIZE, np.minimum(sizes, 1.0) / 2.0, top / 2.0**40], axis=0)
        return np.where(form.row_sums(scaled * ~form.integer[form.columns]) > 0.0, power_of_two(mixed), plain)


def power_of_two(sizes: Floats) -> Floats:
    """The greatest that is not above each size."""
    return np.ldexp(1.0, np.clip(np.frexp(sizes)[1] - 1, -1000, 1000))


def largest(groups: Indices, magnitudes: Floats, count: int) -> Floats:
    found = np.zeros(count)
    np.maximum.at(found, groups, magnitudes)
    return found


def smallest(groups: Indices, magnitudes: Floats, count: int) -> Floats:
    """Of those above 0; 0 for a group that has none."""
    found, used = np.full(count, np.inf), magnitudes > 0.0
    np.minimum.at(found, groups[used], magnitudes[used])
    return np.where(found < np.inf, found, 0.0)


def _peak_sizes(form: LinearForm, sizes: Floats) -> Floats:
    """Each size, or that of a far larger term to which rows link it. Sizes of 0 take no part."""
    used = (sizes[form.columns] > 0.0) & (form.values != 0.0)
    rows, columns, slopes = form.rows[used], form.columns[used], np.abs(form.values[used])
    peaks, rises = sizes.copy(), np.zeros(len(sizes))
    while True:
        checkpoint()
        terms = largest(rows, slopes * peaks[columns], len(form.lower))
        offered = largest(columns, terms[rows] / slopes, len(sizes))
        if not (taken := (offered > _STEP * peaks) & (rises < 3)).any():
            return peaks
        peaks[taken], rises = offered[taken], rises + taken


def _typical(groups: Indices, logs: Floats, count: int) -> Floats:
    """The mean of each group's logarithms, but for the far ones; inf if it has no finite one."""
    least, finite = np.full(count, np.inf), np.isfinite(logs)
    np.minimum.at(least, groups[finite], logs[finite])
    near = finite & (logs <= least[groups] + _SPREAD)
    counts = np.bincount(groups[near], minlength=count)
    return np.where(counts > 0, np.bincount(groups[near], logs[near], count) / np.maximum(counts, 1), np.inf)


def _typical_sizes(form: LinearForm, amounts: Mask) -> Floats:
    """Worked out in logarithms to base 2."""
    sides, size = Inequalities.of(form), form.size
    own, rows, columns = amounts[sides.columns], sides.rows, sides.columns
    # A switch stands where it presses on its row, so that x <= 5 + M (1 - y) says 5, and x <= M y nothing.
    worst = np.where(sides.values > 0.0, form.ub[columns], form.lb[columns]).clip(-1.0, 1.0)
    switches = np.where(own, 0.0, sides.values * worst)
    left, mass = sides.limits[rows] - sides.sums(switches), sides.sums(np.abs(switches))
    left = np.where(np.abs(left) > 1e-14 * mass, left, 0.0)
    # Three unlike terms are outlays rather than big Ms, and meet the limit only by chance.
    least_term = smallest(rows, np.abs(switches), len(sides.limits))[rows]
    outlays = (sides.sums(switches != 0.0) > 2) & (mass > 1.001 * least_term * sides.sums(switches != 0.0))
    left = np.where(outlays, np.copysign(np.maximum(np.abs(left), least_term), left), left)[own]
    others = sides.sums(np.where(own, 0.0, np.abs(sides.values)))[own]
    rows, columns, every = rows[own], columns[own], np.arange(size)
    with np.errstate(divide="ignore"):
        slopes = np.log2(np.abs(sides.values[own]))
        asked, stated = np.log2(np.abs(left)) - slopes, np.log2(np.abs([form.lb, form.ub]))
        last_resort = _typical(columns, np.log2(others) - slopes, size)
    logs = _typical(np.concatenate([columns, every, every]), np.concatenate([asked, *stated]), size)
    # A row that is broken at 0 asks for values of its size. Any other limit only allows them, and may be far.
    needed = _typical(columns[left < 0.0], asked[left < 0.0], size)
    settled = np.isfinite(needed) & (stated.max(axis=0) > -np.inf)
    logs = np.where(settled, np.maximum(logs, np.minimum(needed, stated.max(axis=0))), logs)
    for guess in (last_resort, np.zeros(size)):
        while True:
            checkpoint()
            levels = _typical(rows, logs[columns] + slopes, len(sides.limits))
            offered = _typical(columns, levels[rows] - slopes, size)
            if not (taken := ~settled & (logs > offered + _SPREAD)).any():
                break
            logs[taken], settled[taken] = offered[taken], True
        if np.isfinite(logs[amounts]).all():
            break
        logs = np.where(np.isfinite(logs), logs, guess)
    return np.exp2(logs.clip(-900.0, 900.0))
