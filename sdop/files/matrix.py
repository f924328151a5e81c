"""An assignment written as a matrix, with the labels of its rows down the side."""

from __future__ import annotations

import math

import numpy as np

from sdop.files import headings, limits
from sdop.files.cells import Cell, Row, label_of, says_total, text_of
from sdop.files.errors import listing, quote
from sdop.files.headings import Roles, flag
from sdop.files.numerals import readings
from sdop.files.summaries import find_summary, names_a_statistic
from sdop.files.table import Reshaped, Table, is_number

_NOT_ALLOWED = ("", "-", "\u2013", "\u2014", "n/a", "na", "inf", "\u221e")


def is_matrix(table: Table, roles: Roles) -> bool:
    """Whether no heading after the first is one that a list of pairs would have."""

    def has_role(text: str) -> bool:
        point, stem = headings.point_of(text)
        is_pair = any(headings.is_synonym(text, role) for role in ("row", "column"))
        return bool(is_pair or headings.objective_of(text) or headings.rule_of(text) or (point and not stem))

    ignored = roles.ignored(table)
    texts = [text for column, text in enumerate(table.headings) if column not in ignored and column]
    is_list = set(roles.given).intersection(headings.ELEMENT_ROLES) - {"row"} or any(map(has_role, texts))
    return not is_list and len(texts) > 1 and bool(table.sample)


def pairs_of(table: Table, roles: Roles, decimal: str | None) -> Table:
    """The matrix as a list of the pairs that are allowed."""
    rows = table.element_rows()
    (side,) = roles.find(table, "row") or [0]
    corner = table.headings[side]
    is_known = not corner or "row" in roles.given or bool(headings.objective_of(corner))
    is_known = is_known or any(headings.is_synonym(corner, role) for role in ("name", "row", "column"))
    if not is_known and all(is_number(row[side]) for row in rows):
        raise table.missing(
            "no column is headed 'row' and 'column', and a matrix needs the labels of its rows down the side",
            f"If the first column holds them, give {flag('row', corner)}",
        )
    spared = {side, *roles.ignored(table)}
    columns = [
        column
        for column, heading in enumerate(table.headings)
        if column not in spared and (heading or any(text_of(row[column]) for row in rows))
    ]
    if len(rows) * len(columns) > limits.MAX_ELEMENTS:
        raise table.error(f"the matrix has more pairs than the limit of {limits.MAX_ELEMENTS:,} elements")
    down = [label_of(table.text(row, side)) for row in rows]
    across = [label_of(table.text(table.header, column)) for column in columns]
    cells = [[_cell(table, row, column) for column in columns] for row in rows]
    values = np.array([[_rough(cell, decimal) for cell in line] for line in cells])
    _check_labels(table, "row", down, values)
    _check_labels(table, "column", across, values.T)

    for label, line in [*zip(down, cells, strict=True), *zip(across, zip(*cells, strict=True), strict=True)]:
        if all(cell is None for cell in line):
            raise table.error(f"the matrix has no values for {quote(label)}; fill some in, or remove it")

    pairs: list[Row] = []
    origins = []
    for row, first, line in zip(rows, down, cells, strict=True):
        for column, second, cell in zip(columns, across, line, strict=True):
            if cell is not None:
                pairs.append(Row(len(pairs) + 1, [first, second, cell]))
                origins.append((row.number, column))
    # With a heading that says neither cost nor profit, the total is minimised with a notice.
    meaning = headings.objective_of(corner)
    header = ["row", "column", meaning or "mean"]
    return Reshaped(table, header, pairs, lambda number, _: origins[number - 1])


def _cell(table: Table, row: Row, column: int) -> Cell | None:
    text = text_of(row[column])
    if text.casefold() in _NOT_ALLOWED:
        return None
    if not is_number(row[column]) and "(" not in text and text[0] not in "#=":
        raise table.error(
            f"{quote(text)} is not a number. In a matrix, leave empty the pairs that are not allowed; if "
            "this is a list of pairs, name its row and its column, as in "
            f"{flag('column', table.headings[column])}",
            row,
            column,
        )
    return row[column]


def _rough(cell: Cell | None, decimal: str | None) -> float:
    """Near enough to tell a summary."""
    if not isinstance(cell, str):
        return math.nan if cell is None else cell
    fits = readings(cell)
    return fits.get(decimal or ".", fits.get(",", math.nan))


def _check_labels(table: Table, side: str, labels: list[str], values: np.ndarray) -> None:
    if len(set(labels)) < len(labels):
        repeated = sorted(label for label in set(labels) if labels.count(label) > 1)
        raise table.missing(
            f"as a matrix, this has the {side} {listing(repeated)} twice",
            f"If it is a list of pairs, name its row and its column, as in {flag('column')}",
        )
    for label in filter(says_total, labels):
        raise table.error(f"the {side} {quote(label)} holds totals; remove it")
    summary = find_summary(values, labels)
    if summary and (summary.is_clear or names_a_statistic(labels[summary.position])):
        raise table.error(
            f"the {side} {quote(labels[summary.position])} is the {summary.statistic} of those before it; "
            "remove it, or move it to the front"
        )
