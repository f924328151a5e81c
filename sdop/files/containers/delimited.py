"""Rows of a text file whose cells are separated by commas, semicolons, tabs or bars."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from functools import partial
from itertools import chain

from sdop.files.cells.distributions import is_call
from sdop.files.cells.numerals import readings
from sdop.files.containers.rows import Row, Sheet
from sdop.files.containers.source import Source
from sdop.files.errors import FileError, notify, place, quote

# The comma is last because it also turns up inside the cells of the other kinds.
_DELIMITERS = "\t;|,"
_DECLARATION = re.compile(r'"?sep=([^\w"])"?[,;\t]*\n?', re.IGNORECASE)
_OPEN_CALL = re.compile(r"\s*[A-Za-z][A-Za-z _-]*\(\s*[^()A-Za-z\s][^()]*")
_ARGUMENT = re.compile(r"[^()A-DF-Za-df-z]+(\)\s*)?")


def text_sheets(source: Source) -> list[Sheet]:
    """The file split at each delimiter that it may have, in order of preference."""
    declared = _DECLARATION.fullmatch(next(source.lines(), ""))
    return [
        Sheet(source.name, partial(_rows, source, delimiter), delimiter)
        for delimiter in (declared[1] if declared else _DELIMITERS)
    ]


def check_swallowed_rows(view: Sheet, row: Row, verified: int | None) -> None:
    """Two stray quotation marks make one cell of all the rows between them."""
    for column, cell in enumerate(map(str, row.cells)):
        if not view.delimiter or "\n" not in cell or column == verified:
            continue
        if lost := _swallowed_row(row, column, view.delimiter):
            raise FileError(
                f"{place(view.name, row.number)}: a quoted cell runs over several lines and takes in what "
                f"looks like the row {quote(lost)}. Remove the stray quotation marks, or if it is one cell, "
                "put it on one line"
            )
        if cell.count(view.delimiter) >= max(1, len(row) - 1):
            notify(
                place(view.name, row.number),
                "a quoted cell runs over several lines that look like rows; they were read as one cell. "
                "If they are rows, remove the stray quotation marks",
            )


def _swallowed_row(row: Row, column: int, delimiter: str) -> str | None:
    """A later line of the cell that, without the quotes, is a row with values where the first has them."""
    cells = [str(cell) for cell in row.cells]
    lines = [_rejoin_calls(line.split(delimiter), delimiter) for line in cells[column].split("\n")]
    first = cells[:column] + lines[0]
    lines[-1] += cells[column + 1 :]
    numeric = [position for position, cell in enumerate(first) if _is_value(cell)]
    for line in lines[1:]:
        if numeric:
            fits = numeric[-1] < len(line) and all(_is_value(line[position]) for position in numeric)
            if fits and (len(line) == len(cells) or 1 < len(line) == len(first)):
                return delimiter.join(line)
    # A mark that stands alone in its cell, as a ditto mark does, needs no numbers to give it away.
    if column and lines[0] == [""] and len(lines[-1]) == len(cells) and cells[column].endswith(delimiter):
        return delimiter.join(lines[-1])
    return None


def _is_value(cell: str) -> bool:
    return bool(readings(cell)) or is_call(cell.strip())


def _rows(source: Source, delimiter: str) -> Iterator[Row]:
    filled = re.compile(rf"[^\s\x00\x1a\ufeff{re.escape(delimiter)}]").search
    lines = source.lines()
    following = 1
    for line in lines:
        number, following = following, following + 1
        if not filled(line) or (number == 1 and _DECLARATION.fullmatch(line)):
            continue
        if '"' not in line and "(" not in line:
            yield Row(number, line=line.removesuffix("\n"), delimiter=delimiter)
            continue
        # Spaces before a quoted cell must go; those in normal(1,200, 50) tell its arguments apart.
        reader = csv.reader(
            chain([_close_up(line, delimiter)], lines),
            delimiter=delimiter,
            skipinitialspace=' "' in line,
            strict=True,
        )
        try:
            cells = _rejoin_calls(next(reader), delimiter)
        except csv.Error as error:
            raise FileError(
                f"{place(source.name, number)}: the row cannot be split into cells ({error}). A cell that "
                'starts with a quotation mark must end with one, and those inside it are doubled: ""'
            ) from None
        following = number + reader.line_num
        plain = delimiter.join(cells)
        if not filled(plain):
            continue
        if plain.count(delimiter) == len(cells) - 1 and "\n" not in plain:
            yield Row(number, line=plain, delimiter=delimiter)
        else:
            yield Row(number, cells)


def _close_up(line: str, delimiter: str) -> str:
    """Remove the spaces that follow a quoted cell, which the strict reader would refuse."""
    if '" ' not in line or line.count('"') % 2:
        return line
    pieces = line.split('"')
    padding = re.compile(rf"^ +(?={re.escape(delimiter)}|$)")
    pieces[2::2] = [padding.sub("", outside) for outside in pieces[2::2]]
    return '"'.join(pieces)


def _rejoin_calls(cells: list[str], delimiter: str) -> list[str]:
    """Mend a distribution such as normal(10, 2) that was typed without quotes and so split at its commas."""
    if "(" not in "".join(cells):
        return cells
    mended: list[str] = []
    start = 0
    while start < len(cells):
        stop = start + 1
        if _OPEN_CALL.fullmatch(cells[start]):
            for end in range(start + 1, len(cells)):
                argument = _ARGUMENT.fullmatch(cells[end])
                if argument is None:
                    break
                if argument[1]:
                    stop = end + 1
                    break
        mended.append(delimiter.join(cells[start:stop]))
        start = stop
    return mended
