"""An assignment, or the distances of a tour, as a matrix with the labels of its rows down the side."""

from __future__ import annotations

import math
import re

import numpy as np

from sdop.files import limits
from sdop.files.cells.numerals import readings
from sdop.files.cells.text import Cell, keyword, label_of, says_total, text_of
from sdop.files.checks.statistics import find_summary, names_a_statistic
from sdop.files.containers.rows import Row
from sdop.files.errors import listing, notify, quote
from sdop.files.tables import headings
from sdop.files.tables.headings import Roles, flag
from sdop.files.tables.table import PROSE, Reshaped, Table, is_number
from sdop.labels import Key
from sdop.labels.spelling import folded

_NOT_ALLOWED = ("", "-", "\u2013", "\u2014", "n/a", "na", "inf", "\u221e")
_CODE = re.compile(
    r"((worker|person|agent|employee|driver|nurse|staff|machine|row) )?(id|no|nr|number|index|code)"
    r"|#|unnamed 0"
)


def is_matrix(table: Table, roles: Roles) -> bool:
    """Whether the headings, but for that of the labels, are not those of a list of pairs."""

    def is_sure(text: str) -> bool:
        is_pair = any(headings.is_synonym(text, role) for role in ("row", "column"))
        return bool(is_pair or keyword(text) in headings.VALUE_ROLES or headings.rule_of(text))

    def may_be_value(text: str) -> bool:
        point, stem = headings.point_of(text)
        return bool(headings.objective_of(text) or (point and (not stem or headings.meaning_of(stem))))

    spared = {_side(table, roles), *roles.ignored(table)}
    texts = [text for column, text in enumerate(table.headings) if column not in spared]
    is_list = set(roles.given).intersection(headings.ELEMENT_ROLES) - {"row"} or any(map(is_sure, texts))
    # One task among several may be called Returns, and one worker Max.
    return (
        not is_list
        and len(texts) > 1
        and 3 * sum(map(may_be_value, texts)) <= len(texts)
        and bool(table.sample)
    )


def _side(table: Table, roles: Roles) -> int:
    """The column with the labels of the rows: the first, unless just one has a heading such as "Worker"."""
    named = [
        column
        for column, text in enumerate(table.headings)
        if headings.is_synonym(text, "row") and not table.holds_numbers(column)
    ]
    return (roles.find(table, "row") or (named if len(named) == 1 and table.holds_numbers(0) else [0]))[0]


def pairs_of(table: Table, roles: Roles, decimal: str | None) -> tuple[Table, list[str]]:
    """The matrix as a list of the pairs that are allowed, and the labels of its columns."""
    rows = table.element_rows()
    side = _side(table, roles)
    corner = table.headings[side]
    is_known = not corner or "row" in roles.given or bool(headings.objective_of(corner))
    is_known = is_known or any(headings.is_synonym(corner, role) for role in ("name", "row", "column"))
    if not is_known and all(is_number(row[side]) for row in rows):
        raise table.missing(
            "no column is headed 'row' and 'column', and a matrix needs the labels of its rows down the side",
            f"If the first column holds them, give {flag('row', corner)}",
        )
    spared = _without_notes(table, rows, {side, *roles.ignored(table)})
    columns = [
        column
        for column, heading in enumerate(table.headings)
        if column not in spared and (heading or any(text_of(row[column]) for row in rows))
    ]
    _limit_pairs(table, len(rows) * len(columns))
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
    return Reshaped(table, header, pairs, lambda number, _: origins[number - 1]), across


def side_of_places(table: Table) -> int | None:
    """The column whose labels are those along the top, if this is a matrix of distances."""
    for side in (0, len(table.headings) - 1) if len(table.headings) > 2 and len(table.sample) > 1 else ():
        across = {folded(text) for column, text in enumerate(table.headings) if text and column != side}
        if all(folded(text_of(row[side])) in across for row in table.sample[:2]):
            return side
    return None


def _without_notes(table: Table, rows: list[Row], spared: set[int]) -> set[int]:
    """The columns that are no part of the matrix: those that are spared, and any of notes or codes."""
    notes = {column for column, text in enumerate(table.headings) if PROSE.fullmatch(keyword(text))}
    notes = {column for column in notes - spared if not table.holds_numbers(column)}
    counts = {str(first + step) for first in (0, 1) for step in range(len(rows))}
    for column, text in enumerate(table.headings):
        is_index = not text and not column and all(label_of(row[0]) in counts for row in rows)
        is_code = _CODE.fullmatch(" ".join(headings.words(text)) or text) is not None
        # Idaho and Norway are places too, and stand among the rows.
        if column not in spared and (is_index or is_code) and not _is_also_a_row(text, rows, spared):
            notes.add(column)
    table.pass_over(rows, set(range(len(table.headings))) - notes)
    return spared | notes


def _is_also_a_row(heading: str, rows: list[Row], columns: set[int]) -> bool:
    return any(folded(text_of(row[column])) == folded(heading) for row in rows for column in columns)


def edges_of(table: Table, roles: Roles, decimal: str | None, directed: bool | None) -> Table:
    """The matrix as a list of edges. Unless they are directed, a cell and its mirror image are one edge."""
    side = side_of_places(table) or 0
    rows = [row for row in table.element_rows() if not roles.mention(text_of(row[side]), ["ignore"])]
    down = [label_of(table.text(row, side)) for row in rows]
    spared, places = _without_notes(table, rows, {side, *roles.ignored(table)}), Key.named(down)
    across = {
        column: label_of(text) if (index := places.find(text)) is None else down[index]
        for column, text in enumerate(table.headings)
        if text and column not in spared
    }
    if sorted(down) != sorted(set(across.values())) or len(down) != len(across):
        odd = sorted(set(down) ^ set(across.values()))
        raise table.error(
            "a matrix of distances needs each place once down the side and once along the top"
            + (f", unlike {listing(odd)}" if odd else "")
        )
    _limit_pairs(table, len(down) * (len(down) - 1))
    found = {
        (tail, head): (row, column)
        for row, tail in zip(rows, down, strict=True)
        for column, head in across.items()
        if tail != head and _cell(table, row, column) is not None
    }
    if lonely := sorted(set(down).difference(*found)):
        raise table.error(f"the matrix has no values for {listing(lonely)}; fill some in, or remove it")
    texts = {pair: label_of(row[column]) for pair, (row, column) in found.items()}
    # A number by its value, however it is written, and a distribution by its text.
    values = {pair: _rough(text, decimal) if is_number(text) else text for pair, text in texts.items()}
    if zeros := [found[pair] for pair, value in values.items() if value == 0]:
        if 2 * len(zeros) >= len(found):
            raise table.error(
                "half of the distances are 0; leave empty the cells that are no edge", *zeros[0]
            )
        notify(
            table.place(*zeros[0]),
            "0 was read as an edge that costs nothing; if there is none, leave it empty",
        )
    uneven = [pair for pair, value in values.items() if values.get(pair[::-1], value) != value]
    if uneven and directed is False:
        raise table.error(
            "this differs from the way back, so the edges cannot be undirected", *found[uneven[0]]
        )
    # Equal cells both ways beside a cell with no mirror image are a matrix with a one-way street.
    is_mirrored = {pair[::-1] in found for pair in found}
    if directed is False or (directed is None and not uneven and is_mirrored == {True}):
        place = {label: position for position, label in enumerate(down)}
        found = {(a, b): cell for (a, b), cell in found.items() if place[a] < place[b] or (b, a) not in found}
    origins = [(row.number, column) for row, column in found.values()]
    edges = [Row(n, [*pair, row[column]]) for n, (pair, (row, column)) in enumerate(found.items(), 1)]
    return Reshaped(table, ["tail", "head", "cost"], edges, lambda number, _: origins[number - 1])


def _limit_pairs(table: Table, count: int) -> None:
    if count > limits.MAX_ELEMENTS:
        raise table.error(f"the matrix has more pairs than the limit of {limits.MAX_ELEMENTS:,} elements")


def _cell(table: Table, row: Row, column: int) -> Cell | None:
    text = text_of(row[column])
    if text.casefold() in _NOT_ALLOWED:
        return None
    if not is_number(row[column]) and "(" not in text and text[0] not in "#=":
        raise table.error(
            f"{quote(text)} is not a number. In a matrix, leave empty the pairs that are not allowed; if "
            "this is a list of pairs, name its row and its column, as in "
            f"{flag('column', table.headings[column])}; to leave the column out, give it the role ignore",
            row,
            column,
        )
    return row[column]


def _rough(cell: Cell | None, decimal: str | None) -> float:
    """Near enough to tell a summary."""
    if not isinstance(cell, str):
        return math.nan if cell is None else cell
    fits = readings(cell)
    return fits.get(decimal or ".", next(iter(fits.values()), math.nan))


def _check_labels(table: Table, side: str, labels: list[str], values: np.ndarray) -> None:
    if len(set(labels)) < len(labels):
        repeated = sorted(label for label in set(labels) if labels.count(label) > 1)
        raise table.missing(
            f"as a matrix, this has the {side} {listing(repeated)} twice",
            f"If it is a list of pairs, name its row and its column, as in {flag('column')}",
        )
    for label in filter(says_total, labels):
        raise table.error(f"the {side} {quote(label)} holds totals; remove it")
    for label in labels:
        if keyword(label) in ("capacity", "supply", "demand", "available", "availability"):
            raise table.error(
                f"the {side} {quote(label)} looks like a limit, but an assignment uses each row and column "
                "at most once. Remove it, or rename it if it is one to assign"
            )
    summary = find_summary(values, labels)
    if summary and (summary.is_clear or names_a_statistic(labels[summary.position])):
        raise table.error(
            f"the {side} {quote(labels[summary.position])} is the {summary.statistic} of those before it; "
            "remove it, or move it to the front"
        )
