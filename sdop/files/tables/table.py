"""A header and the rows under it, found in a text file or a workbook."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from sdop.files import limits
from sdop.files.cells.numerals import readings
from sdop.files.cells.text import Cell, Fault, keyword, text_of
from sdop.files.containers.delimited import check_swallowed_rows, text_sheets
from sdop.files.containers.frames import frame_sheet
from sdop.files.containers.rows import Row, Sheet
from sdop.files.containers.source import Source
from sdop.files.containers.workbook import workbook_sheets
from sdop.files.errors import FileError, listing, notify, option, place, quote

# The header is looked for in this many rows, and columns are told apart by them.
_SAMPLE_ROWS = 50
_SAMPLE_CELLS = 200_000
# Titles are short, so past this many different cells the header has been seen.
_HEADER_CELLS = 3_000
# The two cells that an unquoted 1,200 is split into, and headings under which no number is expected.
_THOUSANDS = re.compile(r"\s*[-+(]?[^\w\s,]?\s?[1-9]\d{0,2},\d{3}(\.\d+)?\s?[^\w\s,]?\s*")
PROSE = re.compile(r"(note|comment|remark|description)s?")
UNSAVED = (
    "is a formula with no saved result; open the file in a spreadsheet, recalculate it and save it again"
)


class Table:
    """Headings by column, and rows that can be gone through more than once."""

    def __init__(self, view: Sheet, header: Row, sample: list[Row]) -> None:
        self.name = view.name
        self.delimiter = view.delimiter
        self.header = header
        self.sample = sample
        self.headings = header.texts()
        self._view = view
        #: Notices about how the table was found, which wait for `announce`.
        self.remarks: list[tuple[str, str]] = []
        #: What stands above the header, and the name and the headings of each sheet that was not chosen.
        self.titles: list[str] = []
        self.other_sheets: list[tuple[str, list[str]]] = []
        # In a text file, a cell past the last heading is the sign of a row that has slipped sideways.
        while self.delimiter and self.headings and not self.headings[-1]:
            self.headings.pop()

    #: Whether the first column holds labels that the reader put there, and so needs no notice.
    labels_are_made = False

    def announce(self) -> None:
        for where, message in self.remarks:
            notify(where, message)

    def holds_numbers(self, column: int) -> bool:
        return any(is_number(row.cells[column]) for row in self.sample if column < len(row))

    def rows(self) -> Iterator[Row]:
        width = len(self.headings)
        for row in self._view.rows():
            if row.number <= self.header.number:
                continue
            if len(row) > width and any(map(text_of, row.cells[width:])):
                raise self.too_long(row)
            yield row

    def checked_rows(self, verified: int | None = None) -> Iterator[Row]:
        """The rows, for the one pass that reads them, with an error or a notice if some may have been lost.

        No row can hide in the column `verified`, whose cells the caller looks up.
        """
        last = self.sample[0].number if self.sample else 0
        hidden = []
        for row in self.rows():
            if self._view.hidden and self._view.is_hidden(row):
                hidden.append(row.number)
            if not row.line and self.delimiter:
                check_swallowed_rows(self._view, row, verified)
            if self._view.hides_errors and row.number > last + 1:
                message = (
                    "passed over an empty row, which in an .xls workbook may be a row of errors such as #N/A"
                )
                notify(self.place(Row(last + 1)), message)
            last = row.number
            yield row
        if hidden:
            more = f", as were {len(hidden) - 1:,} more" * (len(hidden) > 1)
            message = f"this row is hidden or filtered out, but was read{more}; delete what should not count"
            notify(self.place(Row(hidden[0])), message)

    def element_rows(self, verified: int | None = None) -> list[Row]:
        """All the rows of a table that has one for each element."""
        rows = list(islice(self.checked_rows(verified), limits.MAX_ELEMENTS + 1))
        if len(rows) > limits.MAX_ELEMENTS:
            raise self.error(f"the table has more rows than the limit of {limits.MAX_ELEMENTS:,} elements")
        return rows

    def limit_cells(self, count: int, row: Row | None = None) -> None:
        if count > limits.MAX_CELLS:
            raise self.error(f"the table has more cells than the limit of {limits.MAX_CELLS:,}", row)

    def find(self, *keywords: str) -> int | None:
        """The one column whose heading is any of these keywords, if there is one."""
        found = [column for column, heading in enumerate(self.headings) if keyword(heading) in keywords]
        if len(found) > 1:
            twins = listing([self.headings[column] for column in found])
            raise self.error(f"the columns {twins} mean the same; keep one", self.header)
        return found[0] if found else None

    def text(self, row: Row, column: int) -> str:
        """The text of a cell that must not be empty."""
        cell = row[column]
        if isinstance(cell, Fault):
            problem = UNSAVED if cell.startswith("=") else "is an error in the sheet, not a value"
            raise self.error(f"{quote(cell)} {problem}", row, column)
        if text := text_of(cell):
            return text
        filled = [text for text in row.texts() if text]
        message = "the cell is empty"
        if len(filled) == 1 or not any(map(is_number, row.cells)):
            message += (
                f", and the row holds only {listing(filled)}; fill it in, or remove a row of notes or units"
            )
        raise self.error(message, row, column)

    def pass_over(self, rows: list[Row], used: Collection[int]) -> None:
        """Give notice of the columns that hold something and were not read."""
        if unused := [self.column_name(column) for column in self._unused(rows, used)]:
            more = f" and {len(unused) - 6:,} more" if len(unused) > 6 else ""
            notify(self.name, f"passed over column{'s' * (len(unused) > 1)} {', '.join(unused[:6])}{more}")

    def refuse_slips(self, rows: list[Row], used: Collection[int]) -> None:
        """An unquoted 1,200 pushes its 200 into the next column, which goes unseen if that is not read."""
        if self.delimiter != "," or not self._unused(rows, used):
            return
        usual = max(len(self.header), min(map(len, rows)))
        for row in rows:
            if len(row) > usual:
                raise self.too_long(row)
        self.refuse_spills(rows, used)

    def _unused(self, rows: list[Row], used: Collection[int]) -> list[int]:
        columns = (column for column in range(len(self.headings)) if column not in used)
        return [column for column in columns if any(text_of(row[column]) for row in rows)]

    def refuse_spills(self, rows: Iterable[Row], used: Collection[int]) -> None:
        """Catch an unquoted 1,200 whose row still fits the header, as its last columns are not read.

        The sign is a column that is not one of numbers, yet holds one just in rows that look split.
        """
        spare = max(used) + 1
        if self.delimiter != "," or spare >= len(self.headings):
            return
        suspect, holds_prose = None, PROSE.fullmatch(keyword(self.headings[spare])) is not None
        for row in rows:
            if not is_number(row[spare]):
                holds_prose = True
                continue
            pairs = ((column, f"{row[column]},{row[column + 1]}") for column in sorted(used, reverse=True))
            split = next(((row, *pair) for pair in pairs if _THOUSANDS.fullmatch(pair[1])), None)
            if split is None:
                return
            suspect = suspect or split
        if suspect and holds_prose:
            row, column, text = suspect
            raise self.error(
                f"{quote(text.strip())} may be one number that runs into the next column. If so, put quotes "
                f"around it or drop its comma; if not, remove the column {self.column_name(spare)}",
                row,
                column,
            )

    def column_name(self, column: int) -> str:
        return quote(self.headings[column]) if self.headings[column] else f"{column + 1} (no heading)"

    def place(self, row: Row | None = None, column: int | None = None) -> str:
        heading = None if column is None else self.column_name(column)
        return place(self.name, None if row is None else row.number, heading)

    def error(self, message: str, row: Row | None = None, column: int | None = None) -> FileError:
        return FileError(f"{self.place(row, column)}: {message}")

    def missing(self, message: str, advice: str = "") -> FileError:
        headings = listing([heading for heading in self.headings if heading], 20)
        return self.error(f"{message}; the headings are {headings}{advice and '. '}{advice}", self.header)

    def row_number(self, row: Row, column: int) -> int | None:
        """Where a cell stands in the file."""
        return row.number

    def too_long(self, row: Row) -> FileError:
        advice = f", and put quotes around a cell that holds {self.delimiter!r}" if self.delimiter else ""
        return self.error(
            f"the row has {len(row)} cells, but the header in row {self.header.number} has "
            f"{len(self.headings)}. Give every column a heading{advice}",
            row,
        )


class Reshaped(Table):
    """The cells of another table in a new order. Messages still point at the place that each came from.

    `origin` takes a row's number here, from 1, and a column, and gives the row and the column there. For a
    cell that is nowhere in the file, it gives words in place of the column.
    """

    def __init__(
        self,
        table: Table,
        header: Sequence[Cell],
        rows: list[Row],
        origin: Callable[[int, int | None], tuple[int | None, int | str | None]],
        labels_are_made: bool = False,
    ) -> None:
        super().__init__(Sheet(table.name, rows.__iter__), Row(0, header), rows[:_SAMPLE_ROWS])
        self.delimiter = table.delimiter
        self.titles, self.other_sheets = table.titles, table.other_sheets
        self.labels_are_made = labels_are_made
        self._table, self._origin = table, origin

    def refuse_spills(self, rows: Iterable[Row], used: Collection[int]) -> None:
        """Cells that are neighbours here were not so in the file."""

    def row_number(self, row: Row, column: int) -> int | None:
        return self._origin(row.number, column)[0]

    def place(self, row: Row | None = None, column: int | None = None) -> str:
        if row is None or not row.number:
            return self.name if column is None else f"{self.name}, at {self.column_name(column)}"
        number, there = self._origin(row.number, column)
        if isinstance(there, str):
            return f"{self.name}, for {there}"
        return place(self.name, number, None if there is None else self._table.column_name(there))


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(readings(cell))


def open_table(
    source: Source,
    expected: Callable[[str], bool],
    sheet: str | None = None,
    weigh: Callable[[list[str]], float] = len,
    *,
    quiet: bool = False,
) -> Table:
    """The table in a file. Its sheet, delimiter and header are those whose `expected` headings weigh most.

    If `quiet`, the caller announces the table once it is sure to use it.
    """
    if sheet is not None and not source.is_workbook:
        raise FileError(f"{source.name}: a sheet was named, but this is not a workbook")
    if source.frame is not None:
        view = frame_sheet(source.name, source.frame)
        if not (rows := list(islice(view.rows(), _SAMPLE_ROWS))):
            raise FileError(f"{source.name} has no columns")
        return Table(view, rows[0], rows[1:])
    views = workbook_sheets(source, sheet) if source.is_workbook else text_sheets(source)
    guesses = [guess for view in views if (guess := _guess(view, expected, weigh))]
    if not guesses:
        raise FileError(f"{source.name}: the {'sheet' if sheet else 'file'} is empty")
    if source.is_workbook:
        best = _choose_sheet(source, guesses)
    else:
        # With nothing to go by, a file has one column, and commas in it are errors rather than text.
        best = max(
            guesses, key=lambda g: (g.matches, g.is_regular, not g.is_regular and g.view.delimiter == ",")
        )
    if best.fault:
        raise best.fault
    above, header, below = best.sample[: best.start], best.sample[best.start], best.sample[best.start + 1 :]
    table = Table(best.view, header, below)
    if source.is_workbook and len(guesses) > 1:
        others = [guess for guess in guesses if guess is not best and len(guess.sample) > guess.start + 1]
        table.other_sheets = [(other.view.name, other.sample[other.start].texts()) for other in others]
        table.remarks.append(
            (table.name, f"read this sheet; to read another, give {option('sheet', 'NAME')}")
        )
    if above:
        table.titles = titles = [" ".join(filter(None, row.texts())) for row in above]
        table.remarks.append(
            (table.place(header), f"this is the header; passed over {listing(titles)} above it")
        )
    if not quiet:
        table.announce()
    return table


@dataclass(frozen=True)
class _Guess:
    """How well the first rows of a sheet pass for a table."""

    view: Sheet
    sample: list[Row]
    start: int  # the header's position in the sample
    matches: float  # the weight of the expected headings in the header
    is_regular: bool  # whether the header spans the rows, and these have several columns and some numbers
    fault: FileError | None  # what cut the sample short, which may only be that the delimiter is wrong


def _guess(
    view: Sheet, expected: Callable[[str], bool], weigh: Callable[[list[str]], float]
) -> _Guess | None:
    sample: list[Row] = []
    fault, cells = None, 0
    try:
        for row in islice(view.rows(), _SAMPLE_ROWS):
            sample.append(row)
            cells += len(row)
            if cells > _SAMPLE_CELLS and len(sample) > 5:
                break
    except FileError as error:
        fault = error
    if not sample:
        return _Guess(view, sample, 0, 0, False, fault) if fault else None

    reaches = [_reach(row) for row in sample]
    start, matches, examined = 0, 0.0, 0
    for position, row in enumerate(sample):
        distinct = set(row.cells)
        if position > 2 and examined > _HEADER_CELLS:
            break
        examined += len(distinct)
        # Data can spell the names of numbered elements by chance.
        if matches and _is_data(row):
            continue
        found = list(filter(expected, set(map(text_of, distinct))))
        # Nor do numbers make a header under a row that is too wide for a title.
        # Nor does one word of little weight, such as "Road", which may be the name of an element.
        is_slight = weigh(found) < 1 or all(map(is_number, found))
        if position and max(reaches[:position]) >= reaches[position] and is_slight:
            continue
        if weigh(found) > matches:
            start, matches = position, weigh(found)
    width = Counter(reversed(reaches[len(sample) // 2 :])).most_common(1)[0][0]
    if not matches:
        start = next(position for position, reach in enumerate(reaches) if reach >= width)
    below = sample[start + 1 :]
    is_regular = 1 < width <= reaches[start] and any(
        is_number(cell) for row in below for cell in row.cells[:20]
    )
    is_adjacent = start > 0 and sample[start - 1].number + 1 == sample[start].number
    if not matches and is_adjacent and _is_data(sample[start]):
        # Numbers right under a shorter row are more likely rows that outrun their header than headings.
        start -= 1
    return _Guess(view, sample, start, matches, is_regular, fault)


def _reach(row: Row) -> int:
    """The number of columns up to the last cell that holds something."""
    cells = row.cells
    return next((count for count in range(len(cells), 0, -1) if text_of(cells[count - 1])), 0)


def _is_data(row: Row) -> bool:
    cells = [cell for cell in row.cells[:20] if text_of(cell)]
    return 2 * sum(map(is_number, cells)) >= len(cells)


def _choose_sheet(source: Source, guesses: list[_Guess]) -> _Guess:
    most = max(guess.matches for guess in guesses)
    fitting = [guess for guess in guesses if guess.matches == most]
    if not most:
        fitting = [guess for guess in guesses if guess.is_regular] or guesses
    if len(fitting) > 1:
        sheets = ", ".join(guess.view.name.removeprefix(f"{source.name}, ") for guess in fitting)
        raise FileError(
            f"{source.name}: the table could be on any of {sheets}; choose one with {option('sheet', 'NAME')}"
        )
    return fitting[0]
