"""Rules as a user states them, and as rows that a plan keeps or breaks."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sdop import rounding
from sdop._checks import Floats, Indices
from sdop.problems.feasible import FeasibleSet
from sdop.problems.mip.linear_form import LinearForm


class Rule(NamedTuple):
    """lower <= values @ x[columns] <= upper, and the same in `words`."""

    words: str
    columns: Indices
    values: Floats
    lower: float
    upper: float


class RuleMatrix(NamedTuple):
    """Sparse rows values @ x <= limits, each one side of the rule whose number is in `owners`."""

    starts: Indices
    columns: Indices
    values: Floats
    limits: Floats
    owners: Indices

    @property
    def numbers(self) -> Indices:
        """The row of each entry."""
        return np.repeat(np.arange(len(self.limits)), np.diff(self.starts))


class Rules(Sequence[Rule]):
    """Some rules on a problem's plans.

    A rule on 0/1 elements is judged exactly, but for the rounding of its decimals: those are the `rows`.
    So is one on other integers. One with continuous amounts has the tolerance of a row of a `MILP`.
    """

    def __init__(self, rules: Sequence[Rule], plans: FeasibleSet) -> None:
        self._rules, self._n = tuple(rules), plans.n
        exact = [plans.are_binary(rule.columns) for rule in rules]
        sides = [
            (number, *side) for number, rule in enumerate(rules) if exact[number] for side in _sides(rule)
        ]
        self.rows = RuleMatrix(
            np.cumsum([0, *(len(values) for _, values, _ in sides)], dtype=np.intp),
            np.concatenate([np.empty(0, np.intp), *(rules[number].columns for number, _, _ in sides)]),
            np.concatenate([np.empty(0), *(values for _, values, _ in sides)]),
            np.array([limit for _, _, limit in sides], np.float64),
            np.array([number for number, _, _ in sides], np.intp),
        )
        self._loose = [number for number, binary in enumerate(exact) if not binary]
        self._loose_form = None
        if self._loose and (form := plans.linear_form()) is not None:
            self._loose_form = self._as_form([rules[number] for number in self._loose], form)

    def __len__(self) -> int:
        return len(self._rules)

    def __getitem__(self, number: Any) -> Any:
        return self._rules[number]

    @property
    def wanted(self) -> Indices:
        """The 0/1 elements that a plan may have to take for the sake of a rule."""
        return np.unique(self.rows.columns[self.rows.values < 0.0])

    @property
    def weighted(self) -> NDArray[np.bool_]:
        """Which rows count or weigh elements, so that no single choice settles them."""
        rows = self.rows
        numbers, first = rows.numbers, rows.values[rows.starts[rows.numbers]]
        counts = (rows.values != first) | (first < 0.0) | (rows.limits[numbers] >= 2.0 * first)
        return (np.diff(rows.starts) > 2) & (np.bincount(numbers, counts, len(rows.limits)) > 0)

    def broken(self, plan: Floats, full_form: LinearForm | None = None) -> Rule | None:
        """A rule that the plan breaks. The problem's `full_form` tells the sizes of its amounts."""
        rows = self.rows
        terms, numbers = rows.values * plan[rows.columns], rows.numbers
        total, size = (np.bincount(numbers, part, len(rows.limits)) for part in (terms, np.abs(terms)))
        for row in np.flatnonzero(total + 1e-9 * size > rows.limits):
            if math.fsum([*terms[rows.starts[row] : rows.starts[row + 1]], -rows.limits[row]]) > 0.0:
                return self._rules[rows.owners[row]]
        if (form := self._loose_form) is not None:
            (below, above, noise), scaling = _room(form, plan), (full_form or form).scaling
            missed = np.minimum(below, above) < -noise
            missed[mixed := np.unique(form.rows[~form.integer[form.columns]])] = False
            missed[np.intersect1d(mixed, form.broken_rows(plan, True, scaling))] = True
            if missed.any():
                return self._rules[self._loose[missed.argmax()]]
        return None

    def binding(self, plan: Floats) -> list[Rule]:
        """The rules that one step of one element would break: a flip, a unit, or any amount."""
        rows, form = self.rows, self._loose_form
        changes = rows.values * (1.0 - 2.0 * plan[rows.columns])
        totals = np.bincount(rows.numbers, rows.values * plan[rows.columns], len(rows.limits))
        tight = set(rows.owners[rows.numbers[changes > (rows.limits - totals)[rows.numbers]]].tolist())
        if form is not None:
            below, above, noise = (part[form.rows] for part in _room(form, plan))
            for step, free in ((1.0, plan < form.ub), (-1.0, plan > form.lb)):
                room = np.where(step * form.values > 0.0, above, below)
                breaks = np.where(
                    form.integer[form.columns], np.abs(form.values) > room + noise, room <= noise
                )
                tight.update(self._loose[row] for row in form.rows[free[form.columns] & breaks])
        return [self._rules[number] for number in sorted(tight)]

    def added_to(self, form: LinearForm) -> LinearForm:
        """The form with the rules: as bounds where they force a 0/1 element, and else as rows."""
        rows, count = self.rows, len(form.lower)
        lb, ub, left = form.lb.copy(), form.ub.copy(), set()
        for row, number in enumerate(rows.owners.tolist()):
            rule = self._rules[number]
            if len(rule.columns) == 1 and rows.limits[row] == min(
                value := rows.values[rows.starts[row]], 0.0
            ):
                j, held = rule.columns[0], float(value < 0.0)
                if lb[j] <= held <= ub[j]:
                    lb[j] = ub[j] = held
                    continue
            left.add(number)
        exact = [_for_solvers(self._rules[number]) for number in sorted(left)]
        own = self._as_form([*exact, *(self._rules[number] for number in self._loose)], form)
        return replace(
            form,
            rows=np.append(form.rows, own.rows + count),
            columns=np.append(form.columns, own.columns),
            values=np.append(form.values, own.values),
            lower=np.append(form.lower, own.lower),
            upper=np.append(form.upper, own.upper),
            lb=lb,
            ub=ub,
        )

    def _as_form(self, rules: Sequence[Rule], variables: LinearForm) -> LinearForm:
        return LinearForm(
            np.repeat(np.arange(len(rules)), np.array([len(rule.columns) for rule in rules], np.intp)),
            np.concatenate([np.empty(0, np.intp), *(rule.columns for rule in rules)]),
            np.concatenate([np.empty(0), *(rule.values for rule in rules)]),
            np.array([rule.lower for rule in rules], np.float64),
            np.array([rule.upper for rule in rules], np.float64),
            *(part[: self._n] for part in (variables.lb, variables.ub, variables.kinds)),  # type: ignore[arg-type]
        )


def _room(form: LinearForm, plan: Floats) -> tuple[Floats, Floats, Floats]:
    """How far each row's sum may fall, and rise; and how much of that may be rounding."""
    terms = form.values * plan[form.columns]
    errors = np.abs(terms) * np.where(form.integer, rounding.SHORT_SUM, rounding.DERIVED_ROW)[form.columns]
    totals = form.row_sums(terms)
    return totals - form.lower, form.upper - totals, form.row_sums(errors)


def _is_integer(values: Floats) -> bool:
    """Whether all sums of these are exact."""
    return bool((values == np.round(values)).all() and np.abs(values).sum() < 2.0**53)


def _eased(limit: float, integer: bool) -> float:
    """An upper limit with room for its rounding; an integer if the sums that it limits are."""
    if not math.isfinite(limit) or (integer and float(limit).is_integer()):
        return limit
    eased = limit + rounding.SHORT_SUM * abs(limit)
    return float(math.floor(eased)) if integer else eased


def _sides(rule: Rule) -> Iterator[tuple[Floats, float]]:
    """As values @ x <= limit over 0/1 elements, with room for rounding: 0.1 and 0.2 fit in 0.3."""
    integer = _is_integer(rule.values)
    for values, limit in ((rule.values, rule.upper), (-rule.values, -rule.lower)):
        if limit == -math.inf:
            yield 0.0 * values, -1.0
        elif limit < math.inf:
            yield values if integer else values - rounding.SHORT_SUM * np.abs(values), _eased(limit, integer)


def _for_solvers(rule: Rule) -> Rule:
    """A rule on 0/1 elements, with limits that leave out no plan that keeps its `_sides`."""
    integer = _is_integer(rule.values)
    room = 0.0 if integer else rounding.SHORT_SUM * float(np.abs(rule.values).sum())
    return rule._replace(lower=-_eased(-rule.lower, integer) - room, upper=_eased(rule.upper, integer) + room)
