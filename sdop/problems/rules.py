"""Rules as a user states them, and as rows that a plan keeps or breaks."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sdop import rounding
from sdop._checks import Floats, Indices, as_floats, as_list
from sdop.labels import Key, chosen, meaningful, shared_labels, split_table
from sdop.problems.feasible import FeasibleSet
from sdop.problems.linear import LinearForm

_MOST_SHOWN = 6
#: Rules in all the trials that narrow a conflict down, besides some passes over them.
_MOST_TRIED = 50_000


class Rule(NamedTuple):
    """lower <= values @ x[columns] <= upper, and the same in `words`."""

    words: str
    columns: Indices
    values: Floats
    lower: float
    upper: float


class Rows(NamedTuple):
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


def logical_rules(
    plans: FeasibleSet, key: Key, include: Any, exclude: Any, requires: Any, at_most_one: Any
) -> Iterator[Rule]:
    labels = key.names or key.aliases or (key.pairs if key.pairs_tell else None)

    def shown(element: int) -> str:
        return f"element {element}" if labels is None else repr(labels[element])

    def listed(given: Any, name: str) -> list[Any]:
        if hasattr(type(given), "columns"):
            raise TypeError(f"{name} must be a list, not a table")
        return [] if given is None else as_list(given, name)

    def elements(given: Any, name: str) -> list[int]:
        return chosen(listed(given, name), key, name)

    def rule(words: str, columns: list[int], values: Sequence[float], lower: float, upper: float) -> Rule:
        indices = np.array(columns, np.intp)
        if not plans.are_binary(indices):
            other = shown(columns[plans.binary_mask(indices).argmin()])
            raise ValueError(
                f"the rule that {words} needs elements that are 0 or 1, which {other} is not; "
                "state it with A, lower and upper"
            )
        return Rule(words, indices, np.array(values, np.float64), lower, upper)

    for element in elements(include, "include"):
        yield rule(f"{shown(element)} must be taken", [element], [1], 1.0, math.inf)
    for element in elements(exclude, "exclude"):
        yield rule(f"{shown(element)} must be left out", [element], [1], -math.inf, 0.0)
    for pair in listed(requires, "requires"):
        if isinstance(pair, Set) or len(ends := listed(pair, "each pair in requires")) != 2:
            raise ValueError(f"requires must hold pairs (element, what it needs), not {pair!r}")
        one, other = (elements([end], "requires")[0] for end in ends)
        if one != other:
            yield rule(f"{shown(one)} requires {shown(other)}", [one, other], [1, -1], -math.inf, 0.0)
    for group in listed(at_most_one, "at_most_one"):
        if len(members := elements(group, "each group in at_most_one")) > 1:
            words = f"at most one of {in_words([shown(member) for member in members])} may be taken"
            yield rule(words, members, [1] * len(members), -math.inf, 1.0)


def in_words(parts: Sequence[str]) -> str:
    if len(parts) > _MOST_SHOWN + 1:
        parts = [*parts[:_MOST_SHOWN], f"{len(parts) - _MOST_SHOWN} more"]
    return f"{', '.join(parts[:-1])} and {parts[-1]}"


def linear_rules(key: Key, matrix: Any, lower: Any, upper: Any) -> Iterator[Rule]:
    if matrix is None:
        if lower is not None or upper is not None:
            raise ValueError("lower and upper are limits for the rows of A, but A is not given")
        return
    if lower is None and upper is None:
        raise ValueError("A needs limits: give lower, upper or both")
    rows, labels = _rows(key, matrix)
    # Without labels on A, those of the two limits must still agree with each other.
    labels = shared_labels(len(rows), labels, lower, upper)
    by_row, labels = Key(len(rows), aliases=labels, noun="row"), meaningful(labels)
    sides = _limits(lower, -math.inf, by_row, "lower"), _limits(upper, math.inf, by_row, "upper")
    for number, ((columns, values), low, high) in enumerate(zip(rows, *sides, strict=True)):
        if low == -math.inf and high == math.inf:
            continue
        if low == high:
            need = f"{low:.15g}"
        elif low == -math.inf or high == math.inf:
            need = f"at most {high:.15g}" if low == -math.inf else f"at least {low:.15g}"
        else:
            need = f"between {low:.15g} and {high:.15g}"
        title = f"row {number} of A" if labels is None else repr(labels[number])
        yield Rule(f"{title} must be {need}", columns, values, low, high)


def _rows(key: Key, given: Any) -> tuple[list[tuple[Indices, Floats]], Sequence[Any] | None]:
    """The columns and values of each row, and the rows' labels. Labels may leave elements out."""
    labels = None
    if hasattr(given, "tocsr"):
        sparse = given.reshape(-1, given.shape[-1]).tocsr(copy=True)
        sparse.sum_duplicates()
        sparse.eliminate_zeros()
        width, cuts = sparse.shape[1], sparse.indptr[1:]
        parts = np.split(sparse.indices.astype(np.intp), cuts), np.split(_typed(sparse.data, "A"), cuts)
        rows = list(zip(*parts, strict=True))[:-1]
    else:
        if isinstance(given, Iterator):
            given = list(given)
        if isinstance(given, list | tuple) and given and all(isinstance(row, Mapping) for row in given):
            return [_entries(key, row) for row in given], None
        if isinstance(given, list | tuple) and any(isinstance(row, Mapping) for row in given):
            given = [key.arranged(row, "A", some=True) for row in given]
        labels = split_table(given, "A").rows
        dense = _typed(key.arranged(given, "A", some=True), "A")
        if dense.ndim not in (1, 2):
            raise ValueError(f"A must be a matrix, not of shape {dense.shape}")
        dense = dense.reshape(0, key.n) if dense.shape == (0,) else np.atleast_2d(dense)
        width, rows = dense.shape[1], [(np.flatnonzero(row), row[row != 0.0]) for row in dense]
    if width != key.n:
        raise ValueError(f"A has {width} columns, and needs one for each of {key.n} elements")
    return rows, labels


def _entries(key: Key, row: Mapping[Any, Any]) -> tuple[Indices, Floats]:
    """Of a row that is a dict. Where its keys are plainly names or indices, in time that is its own size."""
    plain = all(isinstance(label, str) for label in row) and key.knows(list(row))
    if plain or (key.names is key.aliases is None and all(type(label) is int for label in row)):
        columns, values = np.array(key.indices(list(row), "A"), np.intp), _typed(list(row.values()), "A")
    else:
        columns, values = np.arange(key.n), _typed(key.arranged(row, "A", some=True), "A")
    if values.shape != columns.shape:
        raise ValueError(f"a row of A must have a number for each of its keys, not {row!r}")
    order = np.argsort(columns)
    order = order[values[order] != 0.0]
    return columns[order], values[order]


def _limits(given: Any, default: float, key: Key, name: str) -> list[float]:
    values = key.arranged(given, name, some=isinstance(given, Mapping), absent=default)
    if isinstance(values, list | tuple):
        values = [default if value is None else value for value in values]
    array = _typed(default if values is None else values, name, finite=False)
    if array.shape not in ((), (1,), (key.n,), (1, key.n)):
        raise ValueError(f"{name} must be one number or {key.n} of them, not of shape {array.shape}")
    return list(np.broadcast_to(array.ravel(), key.n).tolist())


def _typed(values: Any, name: str, finite: bool = True) -> Floats:
    """As floats, where a float32 stands for its shortest decimal."""
    array = as_floats(values, name, finite=finite)
    if (given := np.asarray(values)).dtype in (np.float16, np.float32):
        return np.asarray(given.astype(str).astype(np.float64))
    return array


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
        self.rows = Rows(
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

    def broken(self, plan: Floats, whole_form: LinearForm | None = None) -> Rule | None:
        """A rule that the plan breaks. The problem's `whole_form` tells the sizes of its amounts."""
        rows = self.rows
        terms, numbers = rows.values * plan[rows.columns], rows.numbers
        total, size = (np.bincount(numbers, part, len(rows.limits)) for part in (terms, np.abs(terms)))
        for row in np.flatnonzero(total + 1e-9 * size > rows.limits):
            if math.fsum([*terms[rows.starts[row] : rows.starts[row + 1]], -rows.limits[row]]) > 0.0:
                return self._rules[rows.owners[row]]
        if (form := self._loose_form) is not None:
            (below, above, noise), scaling = _room(form, plan), (whole_form or form).scaling
            missed = np.minimum(below, above) < -noise
            missed[mixed := np.unique(form.rows[~form.whole[form.columns]])] = False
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
            for step, free in ((1.0, plan < form.most), (-1.0, plan > form.least)):
                room = np.where(step * form.values > 0.0, above, below)
                breaks = np.where(form.whole[form.columns], np.abs(form.values) > room + noise, room <= noise)
                tight.update(self._loose[row] for row in form.rows[free[form.columns] & breaks])
        return [self._rules[number] for number in sorted(tight)]

    def added_to(self, form: LinearForm) -> LinearForm:
        """The form with the rules: as bounds where they force a 0/1 element, and else as rows."""
        rows, count = self.rows, len(form.lower)
        least, most, left = form.least.copy(), form.most.copy(), set()
        for row, number in enumerate(rows.owners.tolist()):
            rule = self._rules[number]
            if len(rule.columns) == 1 and rows.limits[row] == min(
                value := rows.values[rows.starts[row]], 0.0
            ):
                j, held = rule.columns[0], float(value < 0.0)
                if least[j] <= held <= most[j]:
                    least[j] = most[j] = held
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
            least=least,
            most=most,
        )

    def _as_form(self, rules: Sequence[Rule], variables: LinearForm) -> LinearForm:
        return LinearForm(
            np.repeat(np.arange(len(rules)), np.array([len(rule.columns) for rule in rules], np.intp)),
            np.concatenate([np.empty(0, np.intp), *(rule.columns for rule in rules)]),
            np.concatenate([np.empty(0), *(rule.values for rule in rules)]),
            np.array([rule.lower for rule in rules], np.float64),
            np.array([rule.upper for rule in rules], np.float64),
            *(part[: self._n] for part in (variables.least, variables.most, variables.kinds)),  # type: ignore[arg-type]
        )


def _room(form: LinearForm, plan: Floats) -> tuple[Floats, Floats, Floats]:
    """How far each row's sum may fall, and rise; and how much of that may be rounding."""
    terms, count = form.values * plan[form.columns], len(form.lower)
    errors = np.abs(terms) * np.where(form.whole, rounding.SHORT_SUM, rounding.DERIVED_ROW)[form.columns]
    totals = np.bincount(form.rows, terms, count)
    return totals - form.lower, form.upper - totals, np.bincount(form.rows, errors, count).astype(float)


def _is_whole(values: Floats) -> bool:
    """Whether all sums of these are exact."""
    return bool((values == np.round(values)).all() and np.abs(values).sum() < 2.0**53)


def _eased(limit: float, whole: bool) -> float:
    """An upper limit with room for its rounding; a whole number if the sums that it limits are."""
    if not math.isfinite(limit) or (whole and float(limit).is_integer()):
        return limit
    eased = limit + rounding.SHORT_SUM * abs(limit)
    return float(math.floor(eased)) if whole else eased


def _sides(rule: Rule) -> Iterator[tuple[Floats, float]]:
    """As values @ x <= limit over 0/1 elements, with room for rounding: 0.1 and 0.2 fit in 0.3."""
    whole = _is_whole(rule.values)
    for values, limit in ((rule.values, rule.upper), (-rule.values, -rule.lower)):
        if limit == -math.inf:
            yield 0.0 * values, -1.0
        elif limit < math.inf:
            yield values if whole else values - rounding.SHORT_SUM * np.abs(values), _eased(limit, whole)


def _for_solvers(rule: Rule) -> Rule:
    """A rule on 0/1 elements, with limits that leave out no plan that keeps its `_sides`."""
    whole = _is_whole(rule.values)
    room = 0.0 if whole else rounding.SHORT_SUM * float(np.abs(rule.values).sum())
    return rule._replace(lower=-_eased(-rule.lower, whole) - room, upper=_eased(rule.upper, whole) + room)


def irreducible(rules: Sequence[Rule], conflict: Callable[[list[Rule]], bool]) -> list[Rule]:
    """Of rules that conflict, some that still do, and of which none can be spared.

    Junker's halving (QuickXplain): about 2 k log(n / k) trials find k rules among n. Where k is
    large that takes quadratic time, so the trials end at a budget, and the rest are kept.
    """
    tried = 0

    def needed(kept: list[Rule], others: list[Rule], grown: bool) -> list[Rule]:
        nonlocal tried
        if tried > _MOST_TRIED + 16 * len(rules):
            return others
        tried += grown * len(kept)
        if grown and conflict(kept):
            return []
        if len(others) <= 1:
            return others
        first, second = others[: len(others) // 2], others[len(others) // 2 :]
        late = needed(kept + first, second, True)
        return needed(kept + late, first, bool(late)) + late

    return needed([], list(rules), True)
