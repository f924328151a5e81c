"""The table with a row for each element: names, values, and the columns that a kind of problem adds."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sdop.files.cells.distributions import Distribution, distribution, family_of, is_call, parse_distribution
from sdop.files.cells.text import NOTHING, label_of, pair_name
from sdop.files.checks.summary_rows import check_elements
from sdop.files.checks.suspicious_columns import refuse_rules_elsewhere, refuse_suspicious_columns
from sdop.files.containers.rows import Row
from sdop.files.containers.source import Source
from sdop.files.errors import FileError, notify, quote
from sdop.files.tables.headings import Roles, flag
from sdop.files.tables.layout import Layout, open_elements
from sdop.files.tables.matrix import edges_of, is_matrix, pairs_of, side_of_places
from sdop.files.tables.numbers import Numbers
from sdop.files.tables.table import is_number
from sdop.labels.spelling import folded

_PERCENTILE = re.compile(r"\bp ?\d\d?\b|\d ?%|percentile", re.IGNORECASE)


class Range(NamedTuple):
    """A value of which only the ends are known."""

    low: float
    high: float


# None where the file leaves the value to a scenario table.
Value = Distribution | Range | float | None


class ElementTable:
    """The elements of a file, in its order. `needs`, `sense` and `wanted` are as for `Layout`.

    A tour may be a matrix, which `directed` tells how to read.
    """

    def __init__(
        self,
        source: Source,
        needs: Sequence[str],
        decimal: str | None,
        sheet: str | None,
        roles: Roles | None = None,
        sense: str | None = None,
        *,
        wanted: str | None = None,
        is_tour: bool = False,
        directed: bool | None = None,
    ) -> None:
        roles = roles or Roles()
        table = open_elements(source, needs, roles, sheet)
        #: The labels along the top, if the table is the matrix of an assignment.
        self.across: list[str] = []
        if "column" in needs and is_matrix(table, roles):
            (table, self.across), roles = pairs_of(table, roles, decimal), Roles()
        elif is_tour and side_of_places(table) is not None:
            table, roles = edges_of(table, roles, decimal, directed), Roles()
        self.table = table
        self.rows = table.element_rows()
        self.layout = layout = Layout(table, self.rows, needs, sense, roles, wanted)
        if not self.rows:
            raise table.error("there are no rows under the header", table.header)
        self._numbers = Numbers(table, layout.numeric, decimal)
        self._points = layout.points
        #: Whether the values are a "cost", a "profit" or a "value", if the table tells.
        self.meaning = layout.meaning

        table.refuse_slips(self.rows, layout.accounted)
        self.names = self._pair_names() if layout.name is None else self._read_names(layout.name)
        refuse_suspicious_columns(
            table, self.rows, layout, self.names, not is_tour if directed is None else directed
        )
        if not any(layout.rules.values()):
            refuse_rules_elsewhere(table)
        self._note_doubtful_headings()
        if layout.by_outlook:
            self._order_points(sense)
        if len(self._points) == 2:
            self._refuse_unread_middle()
        table.pass_over(self.rows, layout.accounted)
        if layout.name is not None:
            numbers = [[self._number(row, column) for column in layout.numeric] for row in self.rows]
            check_elements(table, self.rows, layout.name, self.names, np.array(numbers, dtype=float))

    @cached_property
    def values(self) -> list[Value]:
        return [self.value(row) for row in self.rows]

    def weights(self, column: int) -> list[float]:
        weights = []
        for row in self.rows:
            if is_call(str(row[column]).strip()):
                raise self.table.error("a weight must be a number; only values may be random", row, column)
            weights.append(self._numbers.read(row, column))
            if weights[-1] < 0:
                raise self.table.error(f"the weight {weights[-1]} is negative", row, column)
        return weights

    def labels(self, *roles: str) -> list[list[str]]:
        """The cells of columns that draw on one set of labels, such as "tail" and "head"."""
        columns = [self.layout.labels[role] for role in roles]
        labels = [self._labels(column) for column in columns]
        spellings: dict[str, str] = {}
        for column, texts in zip(columns, labels, strict=True):
            for row, text in zip(self.rows, texts, strict=True):
                other = spellings.setdefault(folded(text), text)
                if other != text:
                    message = (
                        f"{quote(text)} and {quote(other)} differ only in case or spacing, and count as two"
                    )
                    notify(self.table.place(row, column), message)
                    return labels
        return labels

    def require_values(self) -> None:
        """Raise unless every element has a value, for when there is no scenario table."""
        column = self.layout.value
        if column is None and not self._points:
            raise self.layout.no_values()
        for row, value in zip(self.rows, self.values, strict=True):
            if value is None:
                self.table.text(row, self._points[0] if column is None else column)
        if any(isinstance(value, Range) for value in self.values):
            for row, value in zip(self.rows, self.values, strict=True):
                if isinstance(value, Distribution):
                    raise self.table.error(
                        "this is a distribution, but other rows have a low and a high with no probabilities. "
                        "Give this row a range too, or add a column 'likely'",
                        row,
                        column,
                    )

    def value(self, row: Row) -> Value:
        value = self._stated_value(row)
        column = self.layout.chance
        if column is None or (value is None and not label_of(row[column])):
            return value
        most = 100 if "%" in self.table.headings[column] and self._has_bare_percentages else 1
        chance = self._numbers.probability(row, column, most) / (1 if "%" in str(row[column]) else most)
        if chance == 1:
            return value
        if not isinstance(value, float):
            raise self.table.error("a chance goes with a single number in the same row", row, column)
        return Distribution("discrete", (0.0, value), (1 - chance, chance)) if chance and value else 0.0

    @cached_property
    def _has_bare_percentages(self) -> bool:
        """A spreadsheet keeps 90% as 0.9, whatever the heading says."""
        column = self.layout.chance
        return column is not None and any(self._number(row, column) > 1 for row in self.rows)

    def _note_doubtful_headings(self) -> None:
        table, chance = self.table, self.layout.chance
        for column in self._points[:1]:
            if _PERCENTILE.search(table.headings[column]):
                message = "this looks like a percentile, but was read as an end that no value passes"
                notify(table.place(table.header, column), message)
        if chance is None or "%" not in table.headings[chance] or self._has_bare_percentages:
            return
        if table.delimiter and not any("%" in str(row[chance]) for row in self.rows):
            message = "no chance is above 1, so 0.5 was read as 50%; if it is 0.5%, write that"
            notify(table.place(table.header, chance), message)

    def _labels(self, column: int) -> list[str]:
        return [label_of(self.table.text(row, column)) for row in self.rows]

    def _number(self, row: Row, column: int) -> float:
        """NaN for anything else, which is left to the pass that needs the cell."""
        cell = row[column]
        if isinstance(cell, str) and (not cell or (cell.endswith(")") and is_call(cell))):
            return math.nan
        try:
            return self._numbers.read(row, column)
        except FileError:
            return math.nan

    def _read_names(self, column: int) -> list[str]:
        first_rows: dict[str, int] = {}
        for row in self.rows:
            name = self.table.text(row, column)
            if first_rows.setdefault(name, row.number) != row.number:
                message = f"the name {quote(name)} is repeated from row {first_rows[name]}"
                raise self.table.error(message, row, column)
        return list(first_rows)

    def _pair_names(self) -> list[str]:
        names: dict[str, None] = {}
        counts: Counter[str] = Counter()
        for pair in zip(*map(self._labels, self.layout.labels.values()), strict=True):
            name = plain = pair_name(*pair)
            while name in names:
                counts[plain] += 1
                name = f"{plain} ({counts[plain] + 1})"
            names[name] = None
        return list(names)

    def _order_points(self, sense: str | None) -> None:
        """An optimistic cost is low and an optimistic profit is high, so the numbers tell which these are."""
        good, bad = self._points[0], self._points[-1]
        for row in self.rows:
            lead = self._number(row, good) - self._number(row, bad)
            if lead > 0 or lead < 0:
                shown = "profit" if lead > 0 else "cost"
                known = self.meaning if sense is None else {"min": "cost", "max": "profit"}[sense]
                if known not in (None, "value", shown):
                    raise self.table.error(
                        f"this is {'above' if lead > 0 else 'below'} {self.table.column_name(bad)}, as for a "
                        f"{shown}, but the objective is a {known}. If that is meant, name the low and the "
                        f"high, as in {flag('low', self.table.headings[bad if lead > 0 else good])}",
                        row,
                        good,
                    )
                self.meaning, self._points = shown, self._points[:: -1 if lead > 0 else 1]
                return

    def _refuse_unread_middle(self) -> None:
        """Without a likely value the costs are mere ranges, so a column that may hold it must be settled."""
        low, high = self._points
        for column in self.layout.unread:
            rows = [row for row in self.rows if label_of(row[column]) and label_of(row[low])]
            is_between = min(low, high) < column < max(low, high)
            if not rows or not all(is_number(row[column]) for row in rows):
                continue
            inside = (self._number(r, low) <= self._number(r, column) <= self._number(r, high) for r in rows)
            if is_between or (self.table.headings[column] and all(inside)):
                heading = self.table.headings[column]
                raise self.table.error(
                    f"this column may hold the most likely values. If so, give {flag('likely', heading)}; to "
                    f"use the ranges alone, give {flag('ignore', heading)}",
                    self.table.header,
                    column,
                )

    def _stated_value(self, row: Row) -> Value:
        column, sd = self.layout.value, self.layout.sd
        text = "" if column is None else label_of(row[column])
        has_points = any(label_of(row[point]) for point in self._points)
        if column is not None and text and has_points:
            message = "the row has both this and low, likely or high; keep one"
            if len(self._points) == 2:
                example = flag("likely", self.table.headings[column])
                message += f", or if this is the most likely value, give {example}"
            raise self.table.error(message, row, column)
        family = self._family(row)
        if has_points:
            is_flat = family == "uniform" and not any(label_of(row[point]) for point in self._points[1:-1])
            columns = [self._points[0], self._points[-1]] if is_flat else self._points
            points = [self._numbers.read(row, point) for point in columns]
            self._require_family(row, ("triangular", "pert") if len(points) == 3 else ("uniform",))
            if len(points) == 3 or family:
                return self._distribution(family or "triangular", points, row, columns[1])
            if points[0] > points[1]:
                raise self.table.error(
                    f"the low {points[0]} is above the high {points[1]}", row, self._points[0]
                )
            return Range(*map(float, points))
        if column is None or not text:
            return None
        if sd is not None and label_of(row[sd]):
            self._require_family(row, ("normal",))
            if self._is_percentage(row, sd) and not self._is_percentage(row, column):
                message = "this is a percentage, but the mean is not; give both in the same unit"
                raise self.table.error(message, row, sd)
            return self._distribution("normal", [self._numbers.read(row, c) for c in (column, sd)], row, sd)
        if not is_call(text):
            self._require_family(row, ())
            return float(self._numbers.read(row, column))
        mark = self._numbers.mark
        try:
            return parse_distribution(text, mark)
        except ValueError as error:
            raise self.table.error(str(error), row, column) from None

    def _is_percentage(self, row: Row, column: int) -> bool:
        return "%" in f"{self.table.headings[column]}{row[column]}"

    def _family(self, row: Row) -> str | None:
        """What the column of distributions says of a row. None leaves that to its numbers."""
        column = self.layout.distribution
        text = "" if column is None else label_of(row[column]).casefold()
        return None if text in (*NOTHING, "fixed", "constant", "certain") else family_of(text) or text

    def _require_family(self, row: Row, fitting: Sequence[str]) -> None:
        if (family := self._family(row)) and family not in fitting:
            raise self.table.error(
                f"{quote(family)} does not fit the row's numbers: triangular and pert take low, likely and "
                "high, uniform takes low and high, and normal a mean and an sd. Write any other in the cell "
                "of the value, as in lognormal(2, 0.5)",
                row,
                self.layout.distribution,
            )

    def _distribution(self, family: str, arguments: list[float], row: Row, column: int) -> Value:
        try:
            return distribution(family, *arguments)
        except ValueError as error:
            raise self.table.error(str(error), row, column) from None
