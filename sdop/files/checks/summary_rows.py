"""The errors and notices for rows of totals and other statistics, in each kind of table."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from sdop._checks import Floats
from sdop.files.cells.text import says_total, starts_with_total
from sdop.files.checks.statistics import find_summary, is_like_the_rest
from sdop.files.checks.subtotals import find_subtotal
from sdop.files.containers.rows import Row
from sdop.files.errors import notify, quote
from sdop.files.tables.table import Table
from sdop.labels.dates import is_date

# With fewer rows or columns than this, a row may well be the sum of those above it by chance.
_CLEAR_TOTAL = (5, 2)


def check_elements(
    table: Table, rows: Sequence[Row], column: int, names: Sequence[str], values: Floats
) -> None:
    """`column` holds the names. `values` has a row for each, with NaN where a cell is not a number."""

    def refusal(position: int, statistic: str | None) -> Exception:
        advice = "remove such rows, or move it to the top if it is an element"
        message = f"{quote(names[position])} is the {statistic} of the rows above it; {advice}"
        return table.error(message, rows[position], column)

    doubts = set()
    for position, name in enumerate(names):
        is_last = position == len(names) - 1
        if not position or not (says_total(name) or (is_last and starts_with_total(name))):
            doubts |= {position} if says_total(name) else set()
            continue
        known = np.isfinite(values[position])
        pairs = list(zip(np.nansum(values[:position, known], axis=0), values[position, known], strict=True))
        is_near = any(math.isclose(*pair, rel_tol=0.01) and (pair[1] or says_total(name)) for pair in pairs)
        # "Total Energies" is a name, so all its numbers must be the sums.
        is_exact = position > 1 and all(math.isclose(*pair, rel_tol=1e-3) for pair in pairs)
        if is_near and (says_total(name) or is_exact):
            raise refusal(position, "sum")
        if is_near or says_total(name):
            doubts.add(position)
    if summary := find_summary(values, names):
        if summary.is_clear:
            raise refusal(summary.position, summary.statistic)
        doubts.add(summary.position)
    if subtotal := find_subtotal(values, names):
        if subtotal.is_clear:
            raise table.error(
                f"{quote(names[subtotal.position])} is the {subtotal.statistic}; remove such rows, or if it "
                "is an element, move it away from them or rename it",
                rows[subtotal.position],
                column,
            )
        doubts.add(subtotal.position)
    for position in sorted(doubts):
        message = f"{quote(names[position])} was read as an element; remove it if it is a total or a summary"
        notify(table.place(rows[position]), message)


def check_scenarios(
    table: Table, numbers: Sequence[int], labels: Sequence[str], values: Floats, is_weighted: bool
) -> None:
    """`numbers` are those of the rows. One that has its share of the probability is no footer."""
    doubt = None
    above, last = values[:-1], values[-1]
    with np.errstate(over="ignore", invalid="ignore"):
        is_sum = len(above) > 1 and last.any() and np.allclose(above.sum(axis=0), last, rtol=1e-3, atol=0)
    if is_sum:
        message = "this last row is the sum of the rows above it"
        is_clear = len(above) >= _CLEAR_TOTAL[0] and np.count_nonzero(last) >= _CLEAR_TOTAL[1]
        if is_clear or (labels and starts_with_total(labels[-1])):
            raise table.error(f"{message}; remove it, or move it up if it is a scenario", Row(numbers[-1]))
        doubt = numbers[-1], f"{message}, and was read as a scenario; remove it if it is a total"
    if not is_weighted and (summary := find_summary(values, labels, in_series=True)):
        number, subject = numbers[summary.position], quote(labels[summary.position]) if labels else "this row"
        if summary.is_clear:
            what = (
                f"is the {summary.statistic} of those before it" if summary.statistic else "marks a summary"
            )
            message = f"{subject} {what}, not a scenario; remove it and its like, or relabel it if it is one"
            raise table.error(message, Row(number))
        doubt = doubt or (number, f"{subject} was read as a scenario; remove it if it is a summary")
    if not is_weighted and (subtotal := find_subtotal(values, labels)):
        number = numbers[subtotal.position]
        message = f"{quote(labels[subtotal.position]) if labels else 'this row'} is the {subtotal.statistic}"
        # Among bare rows, or those of a designed grid, sums come about by themselves.
        if subtotal.is_clear and labels and not is_like_the_rest(labels, subtotal.position):
            raise table.error(f"{message}, not a scenario; remove it and its like", Row(number))
        doubt = doubt or (number, f"{message}, and was read as a scenario; remove it if it is a total")
    if labels and not is_weighted and (pair := _repeated(labels, values)):
        doubt = doubt or (numbers[pair[1]], f"this repeats row {numbers[pair[0]]}, and so counts twice")
    if doubt:
        notify(table.place(Row(doubt[0])), doubt[1])


def _repeated(labels: Sequence[str], values: Floats) -> tuple[int, int] | None:
    """Two rows with the same date and values, as where one export was pasted under another."""
    if not is_date(labels[0]) or not len(labels) / 2 <= len(set(labels)) < len(labels):
        return None
    firsts: dict[str, int] = {}
    for position, label in enumerate(labels):
        first = firsts.setdefault(label, position)
        if first != position and np.array_equal(values[first], values[position]):
            return first, position
    return None
