"""The table with a row for each scenario and a column for each element."""

from __future__ import annotations

import math
import re
from array import array
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sdop.files.cells.numerals import MARKS, parse_fraction, readings
from sdop.files.cells.text import is_missing, keyword, says_total, text_of
from sdop.files.checks.summary_rows import check_scenarios
from sdop.files.containers.rows import Row
from sdop.files.containers.source import Source
from sdop.files.errors import FileError, listing, notify, quote, suggestion
from sdop.files.tables.headings import Roles, flag
from sdop.files.tables.histories import PROBABILITY, TIME, is_label, open_history, refuse_row_weights
from sdop.files.tables.numbers import Numbers
from sdop.files.tables.table import Table, is_number
from sdop.labels import PLACEHOLDERS, Key
from sdop.labels.dates import is_date, past_first

_SURE_PROBABILITY = ("probability", "probabilities", "prob")
_PERCENT = re.compile(r"%|per ?cent|pct", re.IGNORECASE)
# Probabilities that were rounded, such as three of 0.33, miss their sum by this share.
_ROUNDING = 0.0101
_BLOCK_CELLS = 100_000


@dataclass(frozen=True)
class ScenarioTable:
    """A scenario table as read. Column j of `values` belongs to element `elements[j]`; these ascend."""

    name: str
    values: NDArray[np.float64]
    elements: list[int]
    probabilities: list[float] | None
    labels: list[str] | None
    dropped: int = 0
    past_first: list[int] | None = None  # the rows from the oldest to the newest, if that was asked for


def read_scenario_table(
    source: Source,
    lookup: Key | None,
    decimal: str | None,
    sheet: str | None,
    roles: Roles | None = None,
    drop_incomplete: bool = False,
    with_dates: bool = False,
) -> ScenarioTable:
    """Read the columns that match the elements, or all the numeric columns if there are no names."""
    names = None if lookup is None else lookup.names
    table, roles = open_history(source, lookup, roles or Roles(), sheet)
    if not table.sample:
        raise table.error("there are no rows under the header", table.header)
    dates = [0] if table.labels_are_made else roles.find(table, "date")
    given = roles.find(table, "probability")
    free = sorted(set(range(len(table.headings))) - {*dates, *given})
    ignored = roles.ignored(table) | {c for c in free if table.headings[c] in PLACEHOLDERS}
    if lookup is None:
        matched = _every_column(table, [column for column in free if column not in ignored])
    else:
        matched = _matched_columns(table, free, names or (), lookup)
    elements = sorted(matched)
    columns = [matched[element] for element in elements]
    others = sorted(set(free) - set(columns) - ignored)
    probability = given[0] if given else _probability_column(table, others)
    others = [column for column in others if column != probability]
    uncovered = [name for i, name in enumerate(names or []) if i not in matched]
    if probability is None:
        _refuse_unnamed_probabilities(table, others, uncovered)
    label_columns = _pass_over(table, others, uncovered, dates)

    numeric = columns if probability is None else [*columns, probability]
    table.refuse_spills(table.rows(), numeric)
    numbers = Numbers(table, numeric, decimal)
    weights = None if probability is None else _Weights(table, numbers, probability, bool(given))
    # A bytearray grows in place, where joining blocks at the end would need twice the memory.
    store = bytearray()
    labels: list[str] = []
    row_numbers = array("q")
    incomplete: list[int] = []
    for rows in _blocks(table):
        if label_columns:
            labels += [_label(table, row, label_columns) for row in rows]
        block = numbers.block(rows, columns)
        holes = np.isnan(block).any(axis=1)
        if weights is not None:
            holes |= np.isnan(weights.read(rows))
        if holes.any() and not drop_incomplete:
            raise _hole(table, numbers, rows[int(holes.argmax())], numeric)
        incomplete += (len(row_numbers) + np.flatnonzero(holes)).tolist()
        row_numbers.extend(row.number for row in rows)
        store += block.tobytes()
    values = np.frombuffer(store).reshape(-1, len(columns))
    shares = None if weights is None else weights.shares()
    check_scenarios(table, row_numbers, labels, values, shares is not None and math.isclose(shares.sum(), 1))
    if incomplete:
        kept = np.delete(np.arange(len(values)), incomplete)
        _account_for_holes(table, values, columns, [row_numbers[position] for position in incomplete], shares)
        values, labels = values[kept], labels and [labels[position] for position in kept]
        shares = None if shares is None else _rescaled(table, shares, kept)
    return ScenarioTable(
        table.name,
        values,
        elements,
        None if shares is None else shares.tolist(),
        labels or None,
        len(incomplete),
        _past_first(table, labels, label_columns, roles, set(incomplete)) if with_dates and labels else None,
    )


def _past_first(
    table: Table, labels: list[str], columns: list[int], roles: Roles, dropped: set[int]
) -> list[int] | None:
    """By the whole labels, as a year and a month give them, or else by one column, as a date beside an ID."""
    given = roles.find(table, "date")
    timed = [
        column for column in columns if column in given or TIME.fullmatch(keyword(table.headings[column]))
    ]
    order = past_first(labels, are_times=bool(timed))
    for column in timed if len(columns) > 1 else ():
        rows = (row for position, row in enumerate(table.rows()) if position not in dropped)
        order = order or past_first([text_of(row[column]) for row in rows], are_times=True)
    return order


class _Weights:
    """The column of probabilities. One that the user names may also hold percentages or counts."""

    def __init__(self, table: Table, numbers: Numbers, column: int, is_given: bool) -> None:
        self._numbers, self._column, self._is_given = numbers, column, is_given
        self._in_percent = _PERCENT.search(table.headings[column]) is not None
        self._values: list[float] = []
        self._bare: list[bool] = []

    def read(self, rows: list[Row]) -> list[float]:
        column, most = self._column, math.inf if self._is_given else 100 if self._in_percent else 1
        values = [
            math.nan if is_missing(r[column]) else self._numbers.probability(r, column, most) for r in rows
        ]
        self._values += values
        if self._in_percent:
            self._bare += [re.search("[%\uff05/]", str(row[column])) is None for row in rows]
        return values

    def shares(self) -> NDArray[np.float64]:
        values = np.array(self._values, dtype=float)
        total = np.nansum(values)
        # A spreadsheet keeps 90% as 0.9, whatever the heading says.
        if total <= 1 + _ROUNDING:
            return values
        if self._in_percent:
            return np.where(self._bare, values / 100, values)
        are_counts = not np.nansum(values % 1) or math.isclose(total, 100, rel_tol=_ROUNDING)
        return values / total if self._is_given and are_counts else values


def _hole(table: Table, numbers: Numbers, row: Row, columns: list[int]) -> FileError:
    column = min(column for column in columns if is_missing(row[column]))
    message = "the value is missing"
    try:
        numbers.read(row, column)
    except FileError as error:
        message = str(error).removeprefix(f"{table.place(row, column)}: ")
    advice = "To leave out the scenarios with a missing value, give --drop-incomplete"
    return table.error(f"{message}. {advice} (drop_incomplete=True in Python)", row, column)


def _account_for_holes(
    table: Table,
    values: NDArray[np.float64],
    columns: list[int],
    dropped: list[int],
    shares: NDArray[np.float64] | None,
) -> None:
    holes = np.isnan(values).sum(axis=0)
    worst = f"; {table.column_name(columns[holes.argmax()])} lacks {holes.max():,}" if holes.any() else ""
    if len(dropped) == len(values):
        raise table.error(f"every scenario has a missing value{worst}")
    first = table.place(Row(dropped[0])).removeprefix(f"{table.name}, ")
    rescaled = "" if shares is None else ", and rescaled the probabilities of the others"
    notify(
        table.name,
        f"dropped {len(dropped):,} incomplete row{'s' * (len(dropped) > 1)} of {len(values):,}{rescaled} "
        f"(the first is {first}{worst})",
    )


def _rescaled(table: Table, shares: NDArray[np.float64], kept: NDArray[np.intp]) -> NDArray[np.float64]:
    """Dropping rows must not hide that the probabilities were wrong to begin with."""
    total = np.nansum(shares)
    is_short = total < 1 - _ROUNDING and not np.isnan(shares).any()
    if is_short or total > 1 + _ROUNDING:
        raise table.error(f"the probabilities sum to {total:.6g}, not 1")
    if not shares[kept].any():
        raise table.error("no complete row has a probability above 0")
    return shares[kept] / shares[kept].sum()


def _every_column(table: Table, free: list[int]) -> dict[int, int]:
    columns = [
        column
        for column in free
        if not PROBABILITY.fullmatch(keyword(table.headings[column]))
        and not is_label(table.headings[column])
        and not _holds_text(table, column)
    ]
    if not columns:
        raise table.missing("no column holds numbers")
    headings = [table.headings[column] for column in columns]
    # Consecutive numbers are how pandas heads columns that have no names.
    counting = [[str(first + step) for step in range(len(headings))] for first in (0, 1)]
    if all(map(is_number, headings)) and headings not in counting and table.header.number:
        raise table.error("the first row holds numbers; add a header that names the columns", table.header)
    heading, count = Counter(headings).most_common(1)[0]
    if count > 1:
        raise table.error(f"the heading {quote(heading)} is repeated", table.header)
    return dict(enumerate(columns))


def _matched_columns(table: Table, free: list[int], names: Sequence[str], lookup: Key) -> dict[int, int]:
    matched: dict[int, int] = {}
    for column in free:
        heading = table.headings[column]
        element = lookup.find(heading)
        if element is not None and matched.setdefault(element, column) != column:
            twins = f"columns {matched[element] + 1} and {column + 1}"
            message = f"the name {quote(names[element])} is repeated, in {twins}"
            raise table.error(message, table.header, column)
    if not matched:  # all together they may yet show it, as "cost_dock" and "cost_mill" do
        numeric = [c for c in free if not is_label(table.headings[c]) and not _holds_text(table, c)]
        found = lookup.tied([table.headings[column] for column in numeric])
        matched = {} if found is None else dict(zip(found.tolist(), numeric, strict=True))
    if not matched:
        raise table.missing(f"no column is headed by the name of an element ({listing(names)})")
    return matched


def _probability_column(table: Table, others: list[int]) -> int | None:
    found = [column for column in others if keyword(table.headings[column]) in _SURE_PROBABILITY]
    found = found or [
        column
        for column in others
        if PROBABILITY.fullmatch(keyword(table.headings[column]))
        and any(_shares(text_of(row[column])) for row in table.sample)
    ]
    if len(found) > 1:
        raise table.error("two columns hold probabilities; keep one", table.header, found[1])
    return found[0] if found else None


def _refuse_unnamed_probabilities(table: Table, others: list[int], uncovered: list[str]) -> None:
    """A column that sums to 1 or 100 may weight the rows, which would otherwise count equally."""
    headings = table.headings
    sums = {
        (column, mark): 0.0
        for column in others
        if (not is_label(headings[column]) if headings[column] else column > 0)
        for mark in MARKS
    }
    if not sums or len(table.sample) < 2:
        return
    for row in table.rows():
        cells = row.cells
        texts = {column: text_of(cells[column]) if column < len(cells) else "" for column, _ in sums}
        shares = {column: _shares(text or "0") for column, text in texts.items()}
        sums = {
            (column, mark): total + share
            for (column, mark), total in sums.items()
            if 0 <= (share := shares[column].get(mark, -1)) <= 102 - total
        }
        if not sums:
            return
    for (column, _), total in sums.items():
        whole = 1 if total < 2 else 100
        # A heading close to the name of an element without a column gets the error for a typo.
        if math.isclose(total, whole, rel_tol=_ROUNDING) and not suggestion(headings[column], uncovered):
            raise table.error(
                f"no element has this name, and the column sums to {whole}. If it weights the rows, head it "
                f"{'probability' if whole == 1 else 'probability (%)'!r}; if not, give "
                + flag("ignore", headings[column]),
                table.header,
                column,
            )


def _shares(text: str) -> dict[str, float]:
    """The probability that a text would be under each decimal mark."""
    fraction = parse_fraction(text)
    return readings(text) if fraction is None else dict.fromkeys(MARKS, fraction)


def _pass_over(table: Table, others: list[int], uncovered: list[str], dates: list[int]) -> list[int]:
    """Account for the columns that belong to no element, and return those that label the rows."""
    headings = table.headings
    others = [c for c in others if headings[c] or any(text_of(row.cells[c]) for row in _reaching(table, c))]
    labels = [column for column in others if headings[column] and is_label(headings[column])]
    texts = [column for column in others if _holds_text(table, column)]
    strays = [column for column in others if not is_label(headings[column]) and column not in texts]
    for column in strays:
        if not suggestion(headings[column], uncovered):
            refuse_row_weights(table, column)
    if strays and uncovered:
        absence = "no row names" if table.labels_are_made else "no column is headed"
        raise table.error(
            f"no element has this name{suggestion(headings[strays[0]], uncovered)}, and {absence} "
            f"{listing(uncovered)}. Correct the name, or give {flag('ignore', headings[strays[0]])}",
            table.header,
            strays[0],
        )
    dated = [column for column in texts if all(is_date(text_of(row[column])) for row in table.sample)]
    # A first column with no heading is the index that pandas and R write.
    labels = (
        dates or labels or dated[:1] or texts[:1] or [column for column in others[:1] if not headings[column]]
    )
    if labels and not dates:
        shown = ", ".join(map(table.column_name, labels))
        notify(
            table.name, f"passed over column{'s' * (len(labels) > 1)} {shown}, kept only to label the rows"
        )
    if rest := [headings[column] or table.column_name(column) for column in others if column not in labels]:
        notify(
            table.name,
            f"passed over what belongs to no element: column{'s' * (len(rest) > 1)} {listing(rest)}",
        )
    return labels


def _reaching(table: Table, column: int) -> list[Row]:
    return [row for row in table.sample if column < len(row.cells)]


def _holds_text(table: Table, column: int) -> bool:
    cells = [row.cells[column] for row in _reaching(table, column)]
    return not any(map(is_number, cells)) and not all(map(is_missing, cells))


def _label(table: Table, row: Row, columns: list[int]) -> str:
    texts = [text_of(row[column]) for column in columns]
    for column, text in zip(columns, texts, strict=True):
        if says_total(text):
            raise table.error(
                f"{quote(text)} marks a total, not a scenario; remove or relabel the row", row, column
            )
    return " ".join(filter(None, texts)) or f"row {row.number}"


def _blocks(table: Table) -> Iterator[list[Row]]:
    width = len(table.headings)
    block: list[Row] = []
    first = last = count = 0
    for count, row in enumerate(table.checked_rows(), 1):
        table.limit_cells(count * width, row)
        if len(block) * width >= _BLOCK_CELLS:
            yield block
            block = []
        block.append(row)
        first, last = first or row.number, row.number
    yield block
    if width == 1 and (gaps := last - first + 1 - count):
        notify(
            table.name, f"passed over {gaps:,} empty row(s), which in a single column may be missing values"
        )
