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

from sdop.files import limits
from sdop.files.cells import Names, Row, keyword, says_total, starts_with_total, text_of
from sdop.files.decimals import Numbers
from sdop.files.errors import listing, notify, quote, suggestion
from sdop.files.numerals import MARKS, parse_fraction, readings
from sdop.files.source import Source
from sdop.files.summaries import find_summary
from sdop.files.table import Table, is_number, open_table

_PROBABILITY = ("probability", "probabilities", "prob")
_LIKE_PROBABILITY = re.compile(r"%?(probability|probabilities|probs?|likelihoods?)\.?((in)?(%|percent|pct))?")
_PERCENT = re.compile(r"%|per ?cent|pct", re.IGNORECASE)
# Probabilities that were rounded, such as three of 0.33, miss their sum by this share.
_ROUNDING = 0.0101
# Headings of columns that say which scenario a row is, even if they hold numbers.
_LABEL = re.compile(
    r"(date|datetime|time|timestamp|hour|day|week|month|quarter|year|period|scenario|label|name|index)?"
    r"(id|no\.?|number|name|#)?|unnamed:0"
)
_BLOCK_CELLS = 100_000
# With fewer rows or columns than this, a row may well be the sum of those above it by chance.
_CLEAR_TOTAL = (5, 2)


@dataclass(frozen=True)
class ScenarioTable:
    """A scenario table as read. Column j of `values` belongs to element `elements[j]`; these ascend."""

    name: str
    values: NDArray[np.float64]
    elements: list[int]
    probabilities: list[float] | None
    labels: list[str] | None


def read_scenario_table(
    source: Source, names: Sequence[str] | None, decimal: str | None, sheet: str | None
) -> ScenarioTable:
    """Read the columns that match `names`, or all the numeric columns if there are no names."""
    lookup = Names(names or [])
    table = open_table(source, lambda text: lookup.find(text) is not None, sheet)
    if not table.sample:
        raise table.error("there are no rows under the header", table.header)
    matched = _every_column(table) if names is None else _matched_columns(table, names, lookup)
    elements = sorted(matched)
    columns = [matched[element] for element in elements]
    others = sorted(set(range(len(table.headings))) - set(columns))
    probability = _probability_column(table, others)
    others = [column for column in others if column != probability]
    uncovered = [name for i, name in enumerate(names or []) if i not in matched]
    if probability is None:
        _refuse_unnamed_probabilities(table, others, uncovered)
    label_columns = _pass_over(table, others, uncovered)
    in_percent = probability is not None and _PERCENT.search(table.headings[probability]) is not None

    numeric = columns if probability is None else [*columns, probability]
    table.refuse_spills(table.rows(), numeric)
    numbers = Numbers(table, numeric, decimal)
    # A bytearray grows in place, where joining blocks at the end would need twice the memory.
    store = bytearray()
    probabilities: list[float] = []
    bare: list[bool] = []
    labels: list[str] = []
    row_numbers = array("q")
    for rows in _blocks(table):
        row_numbers.extend(row.number for row in rows)
        if label_columns:
            labels += [_label(table, row, label_columns) for row in rows]
        store += numbers.block(rows, columns).tobytes()
        if probability is not None:
            probabilities += [numbers.probability(row, probability, 100 if in_percent else 1) for row in rows]
            if in_percent:
                bare += [re.search("[%\uff05/]", str(row[probability])) is None for row in rows]
    # A spreadsheet keeps 90% as 0.9, whatever the heading says.
    if in_percent and not math.isclose(sum(probabilities), 1, rel_tol=_ROUNDING):
        probabilities = [p / 100 if is_bare else p for p, is_bare in zip(probabilities, bare, strict=True)]
    values = np.frombuffer(store).reshape(-1, len(columns))
    _check_last_row(table, rows[-1], values, labels[-1] if labels else "")
    # A row that has its share of the probability is a scenario, whatever its numbers.
    if not math.isclose(sum(probabilities), 1):
        _check_footer(table, values, labels, row_numbers)
    return ScenarioTable(table.name, values, elements, probabilities or None, labels or None)


def _every_column(table: Table) -> dict[int, int]:
    columns = [
        column
        for column, heading in enumerate(table.headings)
        if not _LIKE_PROBABILITY.fullmatch(keyword(heading))
        and not _is_label(heading)
        and not _holds_text(table, column)
    ]
    if not columns:
        raise table.missing("no column holds numbers")
    headings = [table.headings[column] for column in columns]
    # Consecutive numbers are how pandas heads columns that have no names.
    counting = [[str(first + step) for step in range(len(headings))] for first in (0, 1)]
    if all(map(is_number, headings)) and headings not in counting:
        raise table.error("the first row holds numbers; add a header that names the columns", table.header)
    heading, count = Counter(headings).most_common(1)[0]
    if count > 1:
        raise table.error(f"the heading {quote(heading)} is repeated", table.header)
    return dict(enumerate(columns))


def _matched_columns(table: Table, names: Sequence[str], lookup: Names) -> dict[int, int]:
    cells = [cell for row in table.sample for cell in row.cells[:5] if not is_number(cell)]
    if cells and sum(lookup.find(cell) is not None for cell in cells) >= max(2, len(table.sample)):
        raise table.error("the names of the elements must head the columns, not stand in the rows")
    matched: dict[int, int] = {}
    for column, heading in enumerate(table.headings):
        element = lookup.find(heading)
        if element is not None and matched.setdefault(element, column) != column:
            twins = f"columns {matched[element] + 1} and {column + 1}"
            message = f"the name {quote(names[element])} is repeated, in {twins}"
            raise table.error(message, table.header, column)
    if not matched:
        raise table.missing(f"no column is headed by the name of an element ({listing(names)})")
    return matched


def _probability_column(table: Table, others: list[int]) -> int | None:
    found = [column for column in others if keyword(table.headings[column]) in _PROBABILITY]
    found = found or [
        column
        for column in others
        if _LIKE_PROBABILITY.fullmatch(keyword(table.headings[column]))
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
        if (not _is_label(headings[column]) if headings[column] else column > 0)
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
                f"{'probability' if whole == 1 else 'probability (%)'!r}; if not, remove it",
                table.header,
                column,
            )


def _shares(text: str) -> dict[str, float]:
    """The probability that a text would be under each decimal mark."""
    fraction = parse_fraction(text)
    return readings(text) if fraction is None else dict.fromkeys(MARKS, fraction)


def _pass_over(table: Table, others: list[int], uncovered: list[str]) -> list[int]:
    """Account for the columns that belong to no element, and return those that label the rows."""
    headings = table.headings
    others = [c for c in others if headings[c] or any(text_of(row.cells[c]) for row in _reaching(table, c))]
    labels = [column for column in others if headings[column] and _is_label(headings[column])]
    texts = [column for column in others if _holds_text(table, column)]
    strays = [column for column in others if not _is_label(headings[column]) and column not in texts]
    if strays and uncovered:
        raise table.error(
            f"no element has this name{suggestion(headings[strays[0]], uncovered)}, and no column is headed "
            f"{listing(uncovered)}. Correct the heading, or remove the column",
            table.header,
            strays[0],
        )
    # A first column with no heading is the index that pandas and R write.
    labels = labels or texts[:1] or [column for column in others[:1] if not headings[column]]
    if labels:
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


def _is_label(heading: str) -> bool:
    return _LABEL.fullmatch(keyword(heading)) is not None


def _reaching(table: Table, column: int) -> list[Row]:
    return [row for row in table.sample if column < len(row.cells)]


def _holds_text(table: Table, column: int) -> bool:
    cells = [row.cells[column] for row in _reaching(table, column)]
    return not any(map(is_number, cells)) and any(map(text_of, cells))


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
        if count * width > limits.MAX_CELLS:
            raise table.error(f"the table has more cells than the limit of {limits.MAX_CELLS:,}", row)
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


def _check_footer(
    table: Table, values: NDArray[np.float64], labels: list[str], numbers: Sequence[int]
) -> None:
    summary = find_summary(values, labels, in_series=True)
    if summary is None:
        return
    row = Row(numbers[summary.position])
    subject = quote(labels[summary.position]) if labels else "this row"
    if summary.is_clear:
        what = f"is the {summary.statistic} of the rows above it" if summary.statistic else "marks a summary"
        raise table.error(
            f"{subject} {what}, not a scenario; remove such rows, or relabel it if it is one", row
        )
    notify(table.place(row), f"{subject} was read as a scenario; remove it if it is a summary")


def _check_last_row(table: Table, row: Row, values: NDArray[np.float64], label: str) -> None:
    """Catch a row of totals whose label alone does not give it away."""
    above, last = values[:-1], values[-1]
    with np.errstate(over="ignore", invalid="ignore"):
        if len(above) < 2 or not last.any() or not np.allclose(above.sum(axis=0), last, rtol=1e-3, atol=0):
            return
    message = "this last row is the sum of the rows above it"
    is_clear = len(above) >= _CLEAR_TOTAL[0] and np.count_nonzero(last) >= _CLEAR_TOTAL[1]
    if is_clear or starts_with_total(label):
        raise table.error(f"{message}; remove it, or move it up if it is a scenario", row)
    notify(table.place(row), f"{message}, and was read as a scenario; remove it if it is a total")
