"""The table with a row for each element: names, values, and the columns that a kind of problem adds."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from sdop.files.cells import Row, folded, keyword, label_of, says_total, starts_with_total
from sdop.files.decimals import Numbers
from sdop.files.distributions import Distribution, distribution, is_call, parse_distribution
from sdop.files.errors import listing, notify, quote
from sdop.files.source import Source
from sdop.files.summaries import find_summary
from sdop.files.table import is_number, open_table

# None where the file leaves the value to a scenario table.
Value = Distribution | float | None

_VALUE_WORDS = ("value", "cost", "profit")
_THREE_POINTS = (("low",), ("likely", "mostlikely"), ("high",))
_WEIGHT = re.compile(r"weight(?:[\s_-]*(\d+)|[\s_(\[:-].*)?", re.IGNORECASE | re.DOTALL)
_TELLING = re.compile(
    r"\b(mandatory|compulsory|must|forced?|requires?|required|prerequisites?|depends|dependenc(y|ies)|excludes?"
    r"|excluded|exclusive|conflicts?|incompatible|probability|prob|chance|likelihood|success|sd|std|stdev)\b"
)


class Elements:
    """The elements of a file, in its order. `needs` are the headings of the columns that its kind adds."""

    def __init__(self, source: Source, needs: Sequence[str], decimal: str | None, sheet: str | None) -> None:
        words = {"name", *needs, *_VALUE_WORDS, "low", "likely", "high"}

        def expected(text: str) -> bool:
            return keyword(text) in words or ("weight" in needs and _WEIGHT.fullmatch(text) is not None)

        self.table = table = open_table(source, expected, sheet)
        self._name_column = table.require("name")
        self.weight_columns = self._find_weights() if "weight" in needs else []
        self._label_columns = {word: table.require(word) for word in needs if word != "weight"}
        self.value_column = self._find_value()
        self._point_columns = self._find_three_points()
        numeric = [*self.weight_columns, *self._point_columns]
        numeric += [] if self.value_column is None else [self.value_column]
        self._numbers = Numbers(table, numeric, decimal)

        self.rows = table.element_rows()
        if not self.rows:
            raise table.error("there are no rows under the header", table.header)
        used = {self._name_column, *self._label_columns.values(), *numeric}
        self._refuse_unread_columns(used)
        table.pass_over(self.rows, used)
        self.names = self._read_names()
        self._refuse_totals(numeric)
        self._check_footer(numeric)
        self._check_last_row(numeric)

    @property
    def value_word(self) -> str | None:
        """Which of "value", "cost" and "profit" heads a column."""
        return None if self.value_column is None else keyword(self.table.headings[self.value_column])

    @cached_property
    def values(self) -> list[Value]:
        return [self._value(row) for row in self.rows]

    def weights(self, column: int) -> list[float]:
        weights = []
        for row in self.rows:
            if is_call(str(row[column]).strip()):
                raise self.table.error("a weight must be a number; only values may be random", row, column)
            weights.append(self._numbers.read(row, column))
            if weights[-1] < 0:
                raise self.table.error(f"the weight {weights[-1]} is negative", row, column)
        return weights

    def labels(self, *words: str) -> list[list[str]]:
        """The cells of columns that draw on one set of labels, such as "tail" and "head"."""
        columns = [self._label_columns[word] for word in words]
        labels = [[label_of(self.table.text(row, column)) for row in self.rows] for column in columns]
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
        if self.value_column is None and not self._point_columns:
            raise self.table.missing(
                "the elements have no values. Add a column 'value', 'cost' or 'profit', or the three columns "
                "'low', 'likely' and 'high', or give a scenario table"
            )
        for row, value in zip(self.rows, self.values, strict=True):
            if value is None:
                self.table.text(
                    row, self._point_columns[0] if self.value_column is None else self.value_column
                )

    def _find_weights(self) -> list[int]:
        headings = self.table.headings
        found = {column: match for column, text in enumerate(headings) if (match := _WEIGHT.fullmatch(text))}
        if not found:
            raise self.table.missing("no column is headed 'weight'")
        if len({folded(headings[column]) for column in found}) < len(found):
            twins = listing([headings[column] for column in found])
            raise self.table.error(f"a heading is repeated among {twins}", self.table.header)
        if all(match[1] for match in found.values()):
            return sorted(found, key=lambda column: int(found[column][1]))
        return list(found)

    def _find_value(self) -> int | None:
        found = [column for word in _VALUE_WORDS if (column := self.table.find(word)) is not None]
        if len(found) > 1:
            advice = "keep one, or their difference"
            if self.table.find("cost") is not None and self.weight_columns:
                advice += ". If the cost is what uses up the capacity, head it 'weight'"
            twins = listing([self.table.headings[column] for column in found])
            raise self.table.error(
                f"the columns {twins} could each be the objective; {advice}", self.table.header
            )
        return found[0] if found else None

    def _find_three_points(self) -> list[int]:
        if all(self.table.find(*words) is None for words in _THREE_POINTS):
            return []
        return [self.table.require(*words) for words in _THREE_POINTS]

    def _refuse_unread_columns(self, used: set[int]) -> None:
        for column, heading in enumerate(self.table.headings):
            is_telling = column not in used and _TELLING.search(heading.casefold().replace("_", " "))
            if is_telling and any(label_of(row[column]) for row in self.rows):
                message = "this column may bear on the answer, but is not read; remove it if it does not"
                raise self.table.error(message, self.table.header, column)

    def _check_footer(self, numeric: list[int]) -> None:
        def number(row: Row, column: int) -> float:
            cell = row[column]
            is_plain = not isinstance(cell, str) or (not cell[:1].isalpha() and is_number(cell))
            return self._numbers.read(row, column) if is_plain else math.nan

        values = np.array([[number(row, column) for column in numeric] for row in self.rows], dtype=float)
        summary = find_summary(values, self.names)
        if summary is None or (
            summary.statistic == "sum" and starts_with_total(self.names[summary.position])
        ):
            return
        row, name = self.rows[summary.position], quote(self.names[summary.position])
        if summary.is_clear:
            raise self.table.error(
                f"{name} is the {summary.statistic} of the rows above it; remove such rows, or move it to "
                "the top if it is an element",
                row,
            )
        notify(self.table.place(row), f"{name} was read as an element; remove it if it is a summary")

    def _read_names(self) -> list[str]:
        first_rows: dict[str, int] = {}
        for row in self.rows:
            name = self.table.text(row, self._name_column)
            if first_rows.setdefault(name, row.number) != row.number:
                message = f"the name {quote(name)} is repeated from row {first_rows[name]}"
                raise self.table.error(message, row, self._name_column)
        return list(first_rows)

    def _refuse_totals(self, numeric: list[int]) -> None:
        for position, (row, name) in enumerate(zip(self.rows, self.names, strict=True)):
            if not says_total(name):
                continue
            for column in numeric:
                rows = self.rows[: position + 1]
                if position and all(is_number(each[column]) for each in rows):
                    *parts, total = (self._numbers.read(each, column) for each in rows)
                    if math.isclose(sum(parts), total, rel_tol=0.01):
                        message = (
                            f"{quote(name)} is the sum of the rows above it; remove the row, or rename it"
                        )
                        raise self.table.error(message, row, column)
            notify(self.table.place(row), f"{quote(name)} was read as an element; remove it if it is a total")

    def _check_last_row(self, numeric: list[int]) -> None:
        """Catch a row such as "Total cost". As that may be a name, all its numbers must be the sums."""
        last, name = self.rows[-1], self.names[-1]
        if len(self.rows) < 2 or says_total(name) or not starts_with_total(name):
            return
        pairs = []
        for column in numeric:
            filled = [row for row in self.rows if label_of(row[column])]
            if is_number(last[column]) and all(is_number(row[column]) for row in filled):
                *parts, total = (self._numbers.read(row, column) for row in filled)
                pairs.append((sum(parts), total))
        if not any(total and math.isclose(added, total, rel_tol=0.01) for added, total in pairs):
            return
        if len(self.rows) > 2 and all(math.isclose(*pair, rel_tol=1e-3) for pair in pairs):
            message = (
                f"{quote(name)} is the sum of the rows above it; remove the row, or move it up if it is "
                "an element"
            )
            raise self.table.error(message, last, self._name_column)
        notify(self.table.place(last), f"{quote(name)} was read as an element; remove it if it is a total")

    def _value(self, row: Row) -> Value:
        column = self.value_column
        text = "" if column is None else label_of(row[column])
        has_points = any(label_of(row[point]) for point in self._point_columns)
        if text and has_points:
            raise self.table.error("the row has both this and low, likely or high; keep one", row, column)
        if has_points:
            points = [self._numbers.read(row, point) for point in self._point_columns]
            try:
                return distribution("triangular", *points)
            except ValueError as error:
                raise self.table.error(str(error), row, self._point_columns[1]) from None
        if column is None or not text:
            return None
        if not is_call(text):
            return float(self._numbers.read(row, column))
        mark = self._numbers.mark
        try:
            return parse_distribution(text, mark)
        except ValueError as error:
            raise self.table.error(str(error), row, column) from None
