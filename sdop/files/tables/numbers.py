"""The numbers of one table, which share a decimal mark."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sdop.files.cells.numerals import MARKS, Formats, currency_of, parse_fraction, parse_number, readings
from sdop.files.cells.text import is_missing
from sdop.files.containers.rows import Row
from sdop.files.errors import FileError, notify, option, quote
from sdop.files.tables.table import UNSAVED, Table

# After this many cells like 1.234 the search for one that settles the mark is given up. Such a cell
# further down is then either in agreement or an error, never misread.
_PATIENCE = 2_000
# Asked for integers, older releases of NumPy cut 1e-1 down to 0 instead of refusing it.
_STRICT_INTEGERS = np.lib.NumpyVersion(np.__version__) >= "2.4.0"


class Numbers:
    """Reads cells as numbers. The decimal mark is the one given, or else the one that `columns` show."""

    def __init__(self, table: Table, columns: Sequence[int], decimal: str | None) -> None:
        if decimal is not None and decimal not in MARKS:
            raise ValueError(f"decimal must be '.' or ',', not {decimal!r}")
        self._table = table
        self._columns = columns
        self._decimal = decimal
        self._reason = "the decimal option says so"
        self._currencies: dict[int, str] = {}
        self._formats = {mark: Formats(mark) for mark in MARKS}

    @cached_property
    def mark(self) -> str | None:
        """The decimal mark, or None if no cell has one."""
        if self._decimal:
            return self._decimal
        doubtful: list[tuple[Row, int, str]] = []
        for row in self._table.rows():
            if row.line and not self._has_mark(row.line):
                continue
            cells = row.cells
            for column in self._columns:
                cell = cells[column] if column < len(cells) else ""
                if isinstance(cell, str) and ("." in cell or "," in cell):
                    fits = readings(cell)
                    if len(fits) == 1:
                        self._reason = f"row {self._table.row_number(row, column)} has {quote(cell.strip())}"
                        return next(iter(fits))
                    if len(set(fits.values())) == 2:
                        doubtful.append((row, column, cell.strip()))
            if len(doubtful) > _PATIENCE:
                break
        # One example with each mark is enough, and where both can be presumed they agree.
        examples = {"," in cell: (row, column, cell) for row, column, cell in reversed(doubtful)}
        presumed = [self._presume(*example) for example in examples.values()]
        return presumed[0] if presumed else None

    def read(self, row: Row, column: int) -> float:
        cell = row[column]
        if not isinstance(cell, str):
            return cell
        text = self._table.text(row, column)
        value = parse_number(text, (self.mark or ".") if "." in text or "," in text else ".")
        if value is None:
            raise self._not_a_number(text, row, column)
        currency = currency_of(text)
        if currency and self._currencies.setdefault(column, currency) != currency:
            message = f"{quote(text)} is in another currency than the {self._currencies[column]} above it"
            raise self._table.error(message, row, column)
        return value

    def probability(self, row: Row, column: int, most: float = 1) -> float:
        value = parse_fraction(str(row[column]))
        if value is None:
            value = self.read(row, column)
        if not 0 <= value <= most:
            raise self._table.error(f"a probability lies between 0 and 1 (or 100%), not {value}", row, column)
        return value

    def block(self, rows: Sequence[Row], columns: Sequence[int]) -> NDArray[np.float64]:
        """A matrix of these rows and columns, with NaN for a missing value.

        NumPy parses it if it is plain, which is many times faster.
        """
        fast = self._plain_block([row.line for row in rows], columns)
        if fast is None:
            fast = self._formatted_block(rows, columns)
        if fast is not None:
            return fast
        block = np.empty((len(rows), len(columns)))
        for position, row in enumerate(rows):
            cells = row.cells
            block[position] = [
                cells[column]
                if column < len(cells) and type(cells[column]) is float
                else self._observed(row, column)
                for column in columns
            ]
        return block

    def _observed(self, row: Row, column: int) -> float:
        return math.nan if is_missing(row[column]) else self.read(row, column)

    def _plain_block(self, lines: list[str], columns: Sequence[int]) -> NDArray[np.float64] | None:
        if not all(lines):
            return None
        delimiter = self._table.delimiter
        marked = any(map(self._has_mark, lines))
        if marked and self.mark == ",":
            if delimiter == ",":
                return None
            # A point here separates thousands, so it must stop NumPy rather than be read by it.
            lines = [line.replace(".", "?").replace(",", ".") for line in lines]
        # Whole numbers parse twice as fast as such.
        for kind in (np.int64, np.float64) if _STRICT_INTEGERS and not marked else (np.float64,):
            try:
                block = np.loadtxt(lines, kind, delimiter=delimiter, usecols=columns, comments=None, ndmin=2)
            except ValueError:
                continue
            usable = len(block) == len(lines) and np.isfinite(block).all()
            return block.astype(np.float64, copy=False) if usable else None
        return None

    def _formatted_block(self, rows: Sequence[Row], columns: Sequence[int]) -> NDArray[np.float64] | None:
        """Cells such as $1,200. None if any needs a closer look, which then names the fault."""
        try:
            text = "\n".join([cells[c] for row in rows for cells in [row.cells] for c in columns])  # type: ignore[misc]
        except (IndexError, TypeError):
            return None
        mark = (self.mark or ".") if "." in text or "," in text else "."
        parsed = self._formats[mark].parse(text, len(rows), len(columns))
        if parsed is None:
            return None
        block, currencies = parsed
        for column, currency in zip(columns, currencies, strict=True):
            if currency and self._currencies.setdefault(column, currency) != currency:
                return None
        return block

    def _presume(self, row: Row, column: int, text: str) -> str:
        """The mark of a table whose only clues are its delimiter and cells like 1.234 or 1,234."""
        delimiter = self._table.delimiter
        mark = "," if delimiter == ";" else "."
        values = readings(text)
        if mark not in text and delimiter != ",":
            raise self._table.error(
                f"{quote(text)} could be {values['.']} or {values[',']}, and no other cell shows which. "
                f"Give the decimal mark: {option('decimal', '.')} or {option('decimal', ',')}",
                row,
                column,
            )
        if delimiter != "," or "," in text or currency_of(text):
            other = "." if mark == "," else ","
            notify(
                self._table.place(row, column),
                f"read {quote(text)} as {values[mark]}; if it is {values[other]}, "
                f"give {option('decimal', other)}",
            )
        number = self._table.row_number(row, column)
        self._reason = f"{quote(text)} in row {number} was read so; if wrongly, use the decimal option"
        return mark

    def _has_mark(self, line: str) -> bool:
        return "." in line or (self._table.delimiter != "," and "," in line)

    def _not_a_number(self, text: str, row: Row, column: int) -> FileError:
        if readings(text) and self.mark:
            problem = f"does not fit the decimal {MARKS[self.mark]} of this table ({self._reason})"
        elif text.startswith("="):
            problem = UNSAVED
        elif row.number == self._table.sample[0].number and not any(map(readings, row.texts())):
            problem = "is not a number; if this row holds units or more headings, remove it"
        else:
            problem = "is not a finite number"
        return self._table.error(f"{quote(text)} {problem}", row, column)
