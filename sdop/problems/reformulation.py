"""The same model in a form that a solver with tolerances gets right."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from sdop._checks import Floats
from sdop.control import checkpoint
from sdop.problems.highs import SMALLEST_COEFFICIENT
from sdop.problems.linear import CONTINUOUS, INFINITE, INTEGER, SEMI_CONTINUOUS, LinearForm

#: With coefficients further apart than this, a whole variable's tolerance can let a real amount through.
_WIDE = 2.0**16
#: A row's largest coefficient is brought below 2 to this power, as long as its smallest stays above 1.
_USUAL_EXPONENT = 24
#: HiGHS refuses coefficients from 1e15 on.
_LAST_EXPONENT = 49
_PROPAGATION_ROUNDS = 8


def for_solvers(form: LinearForm) -> LinearForm:
    """An equivalent form with only continuous and integer variables, and rows of moderate size."""
    form = _tightened(_with_switches(_with_plain_bounds(form)))
    smallest, largest = _extremes(form)
    units = row_units(form)
    sizes, reach = np.abs(form.values) / units[form.rows], np.maximum(-form.least, form.most)[form.columns]
    # HiGHS drops a tiny coefficient, which is mere noise unless its variable is declared to be huge.
    missed = (sizes <= SMALLEST_COEFFICIENT) & (sizes * np.where(np.isfinite(reach), reach, 0.0) > 1e-3)
    if (beyond := form.rows[missed | (sizes >= 2.0**_LAST_EXPONENT)]).size:
        row = beyond[0]
        raise ValueError(
            f"row {row} has the coefficients {smallest[row]:g} and {largest[row]:g}, which are too far apart "
            "to solve reliably; give its variables tighter bounds, or use a smaller big M"
        )
    return divided(form, units)


def row_units(form: LinearForm) -> Floats:
    """Powers of two that bring rows near to unit size, since solvers' tolerances are absolute."""
    low, high = (np.frexp(sizes)[1] for sizes in _extremes(form))
    down = np.clip(np.minimum(high - _USUAL_EXPONENT, low - 1), 0, None)
    return np.ldexp(1.0, np.where(high < 0, np.maximum(high, -1000), down))


def divided(form: LinearForm, units: Floats) -> LinearForm:
    with np.errstate(over="ignore"):
        lower, upper = form.lower / units, form.upper / units
    return replace(form, values=form.values / units[form.rows], lower=lower, upper=upper)


def _extremes(form: LinearForm) -> tuple[Floats, Floats]:
    """The smallest and the largest size of a coefficient in each row; 0 for an empty row."""
    sizes, used = np.abs(form.values), form.values != 0.0
    largest = np.zeros(len(form.lower))
    np.maximum.at(largest, form.rows, sizes)
    smallest = largest.copy()
    np.minimum.at(smallest, form.rows[used], sizes[used])
    return smallest, largest


def _with_plain_bounds(form: LinearForm) -> LinearForm:
    """Whole bounds for whole variables, unless no whole number is between them, and true infinities."""
    least = np.where(form.least <= -INFINITE, -np.inf, form.least)
    most = np.where(form.most >= INFINITE, np.inf, form.most)
    low, high = np.ceil(least - 1e-9) + 0.0, np.floor(most + 1e-9)
    inward = form.whole & ((low <= high) | (form.kinds >= SEMI_CONTINUOUS))
    # The limit in x + 1e20 y <= 1e20 is meant as it stands.
    endless = np.maximum(INFINITE * np.maximum(row_units(form), 1.0), 1e5 * _extremes(form)[1])
    return replace(
        form,
        lower=np.where(form.lower <= -endless, -np.inf, form.lower),
        upper=np.where(form.upper >= endless, np.inf, form.upper),
        least=np.where(inward, low, least),
        most=np.where(inward, high, most),
    )


def _with_switches(form: LinearForm) -> LinearForm:
    """Give each variable that is 0 or from `near` to `far` a switch k, with near k <= |x| <= reach k.

    The switch is binary if `far` is within reach. If not, it counts: the ranges for k = 1, 2, ... overlap
    and cover all from `near` on, so even an unbounded variable needs no big M.
    """
    semi = form.kinds >= SEMI_CONTINUOUS
    if not semi.any():
        return form
    empty = semi & (form.least > form.most)
    near, far = np.maximum(form.least, -form.most), np.maximum(form.most, -form.least)
    gapped = np.flatnonzero(semi & ~empty & (near > np.where(form.whole, 1.0, 0.0)))
    near, far, signs = near[gapped], far[gapped], np.sign(form.most[gapped])
    reach = np.minimum(far, near * (_WIDE / 8))
    count = len(gapped)
    rows, switches = len(form.lower) + np.arange(2 * count), form.size + np.arange(count)
    least = np.where(empty, 0.0, np.where(semi, np.minimum(form.least, 0.0), form.least))
    most = np.where(empty, 0.0, np.where(semi, np.maximum(form.most, 0.0), form.most))
    return LinearForm(
        np.concatenate([form.rows, rows, rows]),
        np.concatenate([form.columns, gapped, gapped, switches, switches]),
        np.concatenate([form.values, signs, -signs, -near, reach]),
        np.concatenate([form.lower, np.zeros(2 * count)]),
        np.concatenate([form.upper, np.full(2 * count, np.inf)]),
        np.concatenate([least, np.zeros(count)]),
        np.concatenate([most, np.ceil(far / reach)]),
        np.concatenate([np.where(form.whole, INTEGER, CONTINUOUS), np.full(count, INTEGER)]).astype(np.int32),
    )


def _tightened(form: LinearForm) -> LinearForm:
    """Cut each big M down to what its row can need, as x <= 1e20 y becomes x <= 128 y if x <= 100.

    If a row can pass its limit by at most e, then a whole variable with a larger coefficient settles the
    row by one step from its worst value, and so it does with the coefficient e.
    """
    smallest, largest = _extremes(form)
    wide = largest > _WIDE * smallest
    one_sided = np.isinf(form.lower) != np.isinf(form.upper)
    if not (wide & one_sided).any():
        return form
    least, most = _implied_bounds(form, ~wide)
    values, lower, upper, whole = form.values.copy(), form.lower.copy(), form.upper.copy(), form.whole
    order = np.argsort(form.rows, kind="stable")
    order = order[values[order] != 0.0]
    starts = np.searchsorted(form.rows[order], np.arange(len(lower) + 1))
    for row in np.flatnonzero(wide & one_sided):
        checkpoint()
        entries = order[starts[row] : starts[row + 1]]
        sign, limits = (1.0, upper) if np.isinf(lower[row]) else (-1.0, lower)
        columns, old, limit = form.columns[entries], sign * values[entries], sign * limits[row]
        worst = np.where(old > 0.0, most[columns], least[columns])
        terms = old * worst
        if not np.isfinite(terms).all():
            continue
        # A product is exact if its bound is 0 or 1; the others may have been rounded down.
        excess = math.fsum([*terms, -limit]) + 1e-15 * np.abs(terms[np.abs(worst) != 1.0]).sum()
        size = 2.0 ** math.frexp(max(excess, smallest[row]))[1]
        cut = whole[columns] & (np.abs(old) > size) & np.isin(worst, (-1.0, 0.0, 1.0))
        new = np.where(cut, np.copysign(size, old), old)
        values[entries] = sign * new
        limits[row] = sign * math.fsum([limit, *-terms[cut], *(new * worst)[cut]])
    return replace(form, values=values, lower=lower, upper=upper)


def _implied_bounds(form: LinearForm, trusted: np.ndarray) -> tuple[Floats, Floats]:
    """Bounds that follow from the variables' own and from the trusted rows, with a margin for rounding."""
    used = trusted[form.rows] & (form.values != 0.0)
    # Each row twice, as two of the form values @ x <= limit.
    rows = np.concatenate([form.rows[used], form.rows[used] + len(form.lower)])
    columns, values = np.tile(form.columns[used], 2), np.concatenate([form.values[used], -form.values[used]])
    limits = np.concatenate([form.upper, -form.lower])[rows]
    least, most, rising, whole = form.least.copy(), form.most.copy(), values > 0.0, form.whole
    for _ in range(_PROPAGATION_ROUNDS):
        terms = values * np.where(rising, least[columns], most[columns])
        endless = np.isinf(terms)
        terms[endless] = 0.0
        total, size, unknown = (np.bincount(rows, part)[rows] for part in (terms, np.abs(terms), endless))
        room = limits - (total - terms) + 1e-9 * (size + np.abs(limits))
        bounds = np.where(unknown > endless, np.inf, room) / values
        np.minimum.at(most, columns[rising], bounds[rising])
        np.maximum.at(least, columns[~rising], bounds[~rising])
        least, most = np.where(whole, np.ceil(least), least), np.where(whole, np.floor(most), most)
        if (least > most).any():
            return form.least, form.most
    return least, most
