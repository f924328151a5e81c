"""Rows of cells, whichever kind of file they came from."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from sdop.files.cells.text import Cell, label_of, pair_name, text_of


class Row:
    """A row that is not empty, with its number in the file.

    A row of a text file keeps its `line` and is split only on demand, so that NumPy can read a long table
    without a Python object for each cell. No cell of such a line holds the delimiter.
    """

    __slots__ = ("_cells", "_delimiter", "line", "number")

    def __init__(self, number: int, cells: Sequence[Cell] = (), line: str = "", delimiter: str = "") -> None:
        self.number = number
        self.line = line
        self._cells = cells
        self._delimiter = delimiter

    @property
    def cells(self) -> Sequence[Cell]:
        if not self._cells:
            self._cells = self.line.split(self._delimiter)
        return self._cells

    def __len__(self) -> int:
        return len(self._cells) or self.line.count(self._delimiter) + 1

    def __getitem__(self, column: int) -> Cell:
        """The cell in a column, which is empty if the row stops short of it."""
        cells = self._cells or self.line.split(self._delimiter, column + 1)
        return cells[column] if column < len(cells) else ""

    def name(self, columns: Sequence[int]) -> Cell:
        """What one column names, or two with the ends of an edge or a pair."""
        return self[columns[0]] if len(columns) == 1 else pair_name(*(label_of(self[c]) for c in columns))

    def texts(self) -> list[str]:
        return [text_of(cell) for cell in self.cells]


@dataclass(frozen=True)
class Sheet:
    """One way to see a file as rows: a sheet of a workbook, or a text split at one delimiter."""

    name: str
    rows: Callable[[], Iterator[Row]]
    delimiter: str | None = None
    hides_errors: bool = False  # whether a cell such as #N/A comes as an empty one
    hidden: Sequence[range] = ()  # the numbers of the rows that a spreadsheet does not show, ascending

    def is_hidden(self, row: Row) -> bool:
        place = bisect_right(self.hidden, row.number, key=lambda run: run.start)
        return place > 0 and row.number in self.hidden[place - 1]


@dataclass
class Markup:
    """What calamine does not tell of a sheet. Rows count from 1, and columns from 0."""

    faults: dict[int, dict[int, str]] = field(default_factory=dict)  # by row and column
    merged: list[tuple[int, int, int]] = field(default_factory=list)  # first row, last row, first column
    hidden: list[range] = field(default_factory=list)
