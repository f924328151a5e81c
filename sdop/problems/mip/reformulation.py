"""The same model in a form that a solver with tolerances gets right: no semi-continuity, and no big M."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from sdop._checks import Floats, Mask
from sdop.problems.mip.linear_form import CONTINUOUS, INFINITE, INTEGER, SEMI_CONTINUOUS, LinearForm
from sdop.problems.mip.propagation import (
    Inequalities,
    implied_bounds,
    sufficient_bounds,
    tightened_coefficients,
)
from sdop.problems.mip.scaling import FAR, largest, smallest
from sdop.problems.mip.verdicts import CheckedSolver

#: An integer variable whose coefficient is so many times another term could let that through its tolerance.
_WIDE = 2.0**13
#: How much larger than its terms suggest a vertex may be, where rows nearly cancel.
_CANCELLATION = 64.0
_INFINITIES = [float(f"1e{exponent}") for exponent in range(20, 30)]


def for_solvers(form: LinearForm) -> LinearForm:
    """An equivalent form with only continuous and integer variables, and its big Ms cut down."""
    return _tightened(_with_switches(_with_infinities(_with_integer_bounds(form))))


def near_part(form: LinearForm) -> LinearForm:
    """The solutions in which no amount is far above its size."""
    scaling = form.scaling
    edge = np.where(scaling.far, np.ceil(_WIDE * scaling.sizes / scaling.units) * scaling.units, np.inf)
    return within(form, np.maximum(form.lb, -edge), np.minimum(form.ub, edge))


def level_bounds(
    form: LinearForm, slope: Floats, level: float, costs: tuple[Floats, Floats] | None
) -> tuple[Floats, Floats]:
    """Bounds on all solutions with slope @ x <= level, where they are far closer than the form's own.

    If the lowest and highest `costs` are given, the bounds may leave out a solution if they keep one that
    is never dearer.
    """
    used, count, scaling = np.flatnonzero(slope), len(form.lower), form.scaling
    below = replace(
        form,
        rows=np.append(form.rows, np.full(len(used), count)),
        columns=np.append(form.columns, used),
        values=np.append(form.values, slope[used]),
        lower=np.append(form.lower, -np.inf),
        upper=np.append(form.upper, level),
    )
    lower, upper = implied_bounds(below)
    if costs is not None and (lower <= upper).all():
        lowest, highest = (np.pad(end, (0, form.size - len(end))) for end in costs)
        floor, ceiling = sufficient_bounds(form, lower, upper)
        falls = (lowest >= 0.0) & (ceiling < upper)
        lower, upper = np.where((highest <= 0.0) & ~falls, floor, lower), np.where(falls, ceiling, upper)
        lower, upper = implied_bounds(replace(below, lb=lower, ub=upper))
        lower, upper = _near_vertices(form, lower, upper, lowest, highest)
    reach, before = (np.maximum(-low, high) for low, high in ((lower, upper), form.implied_bounds))
    shrunk = ~form.integer & (_WIDE * reach < np.minimum(scaling.sizes, before))
    return _loosened(form, lower, upper, scaling.far | shrunk, np.where(shrunk, reach, scaling.sizes))


def _near_vertices(
    form: LinearForm, lower: Floats, upper: Floats, lowest: Floats, highest: Floats
) -> tuple[Floats, Floats]:
    """Bounds for amounts that can grow at no cost up to a big M, as a flow around a cycle can.

    If no cost draws a far amount outward, some best solution is a vertex of the rows less their far numbers.
    Its amounts are sums of the limits, each multiplied by the ratios of coefficients along a chain of rows.
    """
    scaling, sides = form.scaling, Inequalities.of(form)
    edge = FAR * scaling.sizes
    rises, falls = scaling.far & (upper > edge), scaling.far & (lower < -edge)
    if not (scaling.big_ms.any() and (rises | falls).any()):
        return lower, upper
    rows, columns, sizes, count = sides.rows, sides.columns, np.abs(sides.values), len(sides.limits)
    loose = (rises | falls)[columns]
    ends = np.abs([lower, upper])
    reach = np.where((ends <= edge) | ~scaling.far, ends, 0.0).max(axis=0)
    # A row's limit with its big Ms at their worst, and what its other terms can add to that.
    big = form.integer[columns] & (
        sizes > FAR * smallest(rows, sizes * scaling.sizes[columns] * loose, count)[rows]
    )
    worst = np.where(big, sides.values * np.where(sides.values > 0.0, upper[columns], lower[columns]), 0.0)
    limits = np.abs(sides.limits[rows] - sides.sums(worst))
    limits[far_limits := limits > sides.sums(sizes * edge[columns] * loose)] = 0.0
    if (rises & (lowest < 0.0) | falls & (highest > 0.0)).any():
        costs = np.where(rises, lowest, np.where(falls, highest, 0.0))
        if not np.isfinite(costs).all() or (rises & falls & (lowest < highest)).any():
            return lower, upper
        kept = loose & (sides.sums(big) == 0.0) & ~far_limits
        ends = np.where([falls, rises], [[-np.inf], [np.inf]], 0.0)
        none = np.zeros(count)
        cone = LinearForm(
            rows[kept],
            columns[kept],
            sides.values[kept],
            none - np.inf,
            none,
            ends[0],
            ends[1],
            0 * form.kinds,
            seen=scaling.sizes,
        )
        if CheckedSolver(cone).has_ray(costs):
            return lower, upper
    limits += sides.sums(np.where(big, 0.0, sizes * reach[columns]))
    rows, columns, sizes, limits = (part[loose] for part in (rows, columns, sizes, limits))
    values = largest(columns, limits / sizes, form.size)
    linking = np.unique(rows[np.bincount(rows)[rows] > 1] % len(form.lower))
    for _ in linking:
        before, values = (
            values,
            largest(columns, largest(rows, sizes * values[columns], count)[rows] / sizes, form.size),
        )
        if (values <= 1.001 * before).all() or (values > edge).any():
            break
    values = (
        np.ceil(_CANCELLATION * (1 + len(linking)) * np.maximum(values, scaling.sizes) / scaling.units)
        * scaling.units
    )
    if not (values <= edge)[rises | falls].all():
        return lower, upper
    return np.where(falls, -values, lower), np.where(rises, values, upper)


def within(form: LinearForm, lower: Floats, upper: Floats) -> LinearForm:
    return _tightened(replace(form, lb=lower, ub=upper))


def _loosened(
    form: LinearForm, lower: Floats, upper: Floats, wanted: Mask, sizes: Floats
) -> tuple[Floats, Floats]:
    """The `wanted` of these implied bounds, so loose that no solution rests on their room for rounding."""
    wanted, room = wanted & (lower <= upper).all(), np.where(form.integer, 0.0, sizes / 4.0)
    lower, upper = np.where(wanted, lower - room, -np.inf), np.where(wanted, upper + room, np.inf)
    return np.maximum(lower, form.lb), np.minimum(upper, form.ub)


def _with_integer_bounds(form: LinearForm) -> LinearForm:
    """Integer bounds for integer variables, unless no integer is between them."""
    low, high = np.ceil(form.lb - 1e-9) + 0.0, np.floor(form.ub + 1e-9)
    inward = form.integer & ((low <= high) | (form.kinds >= SEMI_CONTINUOUS))
    return replace(form, lb=np.where(inward, low, form.lb), ub=np.where(inward, high, form.ub))


def _with_infinities(form: LinearForm) -> LinearForm:
    """Solvers write infinity as 1e20 or 1e30. Such a number stands if the model's others come near it."""
    ends = {"lower": -form.lower, "upper": form.upper, "lb": -form.lb, "ub": form.ub}
    if not any(((end >= INFINITE) & (end < np.inf)).any() for end in ends.values()):
        return form

    def without(edges: list[Any]) -> LinearForm:
        changes: dict[str, Any] = {}
        for (name, end), edge in zip(ends.items(), edges, strict=True):
            endless = (end > edge) & ((end >= 1e30) | np.isin(end, _INFINITIES))
            changes[name] = np.where(endless, np.copysign(np.inf, getattr(form, name)), getattr(form, name))
        return replace(form, **changes)

    sizes = _with_switches(without([0.0] * 4)).scaling.extents[: form.size]
    mass = form.row_sums(np.abs(form.values) * sizes[form.columns])
    return without([FAR * mass, FAR * mass, FAR * sizes, FAR * sizes])


def _with_switches(form: LinearForm) -> LinearForm:
    """Give each variable that is 0 or from `near` to `far` a switch k, with near k <= |x| <= reach k.

    The switch is binary if `far` is within reach. If not, it counts: the ranges for k = 1, 2, ... overlap
    and cover all from `near` on, so even an unbounded variable needs no big M.
    """
    semi = form.kinds >= SEMI_CONTINUOUS
    if not semi.any():
        return form
    empty = semi & (form.lb > form.ub)
    near, far = np.maximum(form.lb, -form.ub), np.maximum(form.ub, -form.lb)
    gapped = np.flatnonzero(semi & ~empty & (near > np.where(form.integer, 1.0, 0.0)))
    near, far, signs = near[gapped], far[gapped], np.sign(form.ub[gapped])
    reach = np.minimum(far, near * _WIDE)
    count = len(gapped)
    rows, switches = len(form.lower) + np.arange(2 * count), form.size + np.arange(count)
    lb = np.where(empty, 0.0, np.where(semi, np.minimum(form.lb, 0.0), form.lb))
    ub = np.where(empty, 0.0, np.where(semi, np.maximum(form.ub, 0.0), form.ub))
    return LinearForm(
        np.concatenate([form.rows, rows, rows]),
        np.concatenate([form.columns, gapped, gapped, switches, switches]),
        np.concatenate([form.values, signs, -signs, -near, reach]),
        np.concatenate([form.lower, np.zeros(2 * count)]),
        np.concatenate([form.upper, np.full(2 * count, np.inf)]),
        np.concatenate([lb, np.zeros(count)]),
        np.concatenate([ub, np.ceil(far / reach)]),
        np.concatenate([np.where(form.integer, INTEGER, CONTINUOUS), np.full(count, INTEGER)]).astype(
            np.int32
        ),
    )


def _tightened(form: LinearForm) -> LinearForm:
    """Cut each big M down to what its row can need."""
    rows, columns, integer = form.rows, form.columns, form.integer[form.columns]
    least_terms = smallest(rows, np.abs(form.values) * form.scaling.sizes[columns], len(form.lower))
    one_sided = np.isinf(form.lower) != np.isinf(form.upper)
    if not (wide := integer & one_sided[rows] & (np.abs(form.values) > _WIDE * least_terms[rows])).any():
        return form
    lower, upper = _loosened(form, *form.implied_bounds, np.ones(form.size, bool), form.scaling.sizes)
    signs = np.where(form.upper < np.inf, 1.0, -1.0)
    values, limits = signs[rows] * form.values, np.where(signs > 0.0, form.upper, -form.lower)
    worst = np.where(values == 0.0, 0.0, np.where(values > 0.0, upper[columns], lower[columns]))
    allowed = integer & np.isin(rows, rows[wide]) & (np.abs(worst) <= 1.0)
    values, limits = tightened_coefficients(rows, values, limits, worst, allowed, least_terms)
    if not (changed := np.isin(rows, rows[signs[rows] * values != form.values])).any():
        return form
    # The new coefficients hold only within the bounds from which they came.
    bounded = np.isin(np.arange(form.size), columns[changed])
    return replace(
        form,
        values=signs[rows] * values,
        lower=np.where(signs > 0.0, form.lower, -limits),
        upper=np.where(signs > 0.0, limits, form.upper),
        lb=np.where(bounded, lower, form.lb),
        ub=np.where(bounded, upper, form.ub),
    )
