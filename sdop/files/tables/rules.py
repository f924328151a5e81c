"""The columns of rules: which elements are mandatory or forbidden, and which require or exclude others."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

from sdop.files.cells.text import NOTHING, answer_of, label_of
from sdop.files.containers.rows import Row
from sdop.files.errors import quote, suggestion
from sdop.files.tables.elements import ElementTable
from sdop.files.tables.headings import flag
from sdop.labels import Key

_MARKS = {
    "mandatory": {"mandatory": True, "must": True, "required": True, "optional": False},
    "forbidden": {"forbidden": True, "allowed": False},
}
# Tried in turn, as a name may hold any of the later ones.
_SEPARATORS = tuple(map(re.compile, (r"[;\n|]", r",", r"\s(?:and|&|\+)\s", r"[&+]", r"\s+")))


def read_rules(elements: ElementTable, lookup: Key) -> dict[str, Any]:
    """The arguments of `Constrained` that the table gives, if any. `lookup` finds the row of a name."""
    columns, names = elements.layout.rules, elements.names
    if not any(columns.values()):
        return {}
    mentions = _Mentions(elements, lookup)

    def marked(role: str) -> list[int]:
        rows = enumerate(elements.rows)
        return [i for i, row in rows if [c for c in columns[role] if _is_marked(elements, role, row, c)]]

    def pairs(role: str) -> Iterator[tuple[str, str]]:
        for position, row in enumerate(elements.rows):
            for column in columns[role]:
                for other in mentions.of(row, column):
                    if other == position:
                        raise elements.table.error("the element names itself", row, column)
                    yield names[position], names[other]

    include, exclude = marked("mandatory"), marked("forbidden")
    if both := set(include).intersection(exclude):
        raise elements.table.error("the element is both mandatory and forbidden", elements.rows[min(both)])
    rules = {
        "include": [names[position] for position in include],
        "exclude": [names[position] for position in exclude],
        "requires": list(dict.fromkeys(pairs("requires"))),
        "at_most_one": list({frozenset(pair): list(pair) for pair in pairs("excludes")}.values()),
    }
    return {name: rule for name, rule in rules.items() if rule}


def _is_marked(elements: ElementTable, role: str, row: Row, column: int) -> bool:
    text = label_of(row[column])
    if text.casefold() in NOTHING:
        return False
    answer = _MARKS[role].get(text.casefold(), answer_of(text))
    if answer is None:
        elements.table.text(row, column)  # raises for a workbook's error cell
        raise elements.table.error(f"{quote(text)} is not a mark: write x, yes, no or nothing", row, column)
    return answer


class _Mentions:
    """Finds the elements that a cell names. They may also go by a column of codes, such as "ID"."""

    def __init__(self, elements: ElementTable, lookup: Key) -> None:
        self._elements, self._lookup = elements, lookup
        self._plain = {_plain(name) for name in elements.names}
        self._codes: dict[str, set[int]] = {}
        for column in elements.layout.codes:
            for position, row in enumerate(elements.rows):
                self._codes.setdefault(_plain(label_of(row[column])), set()).add(position)

    def of(self, row: Row, column: int) -> Iterator[int]:
        text, table = label_of(row[column]), self._elements.table
        if not text or (text.casefold() in NOTHING and self._find(text) is None):
            return
        self._refuse_slip(row, column)
        for piece in self._pieces(table.text(row, column), _SEPARATORS):
            position = self._find(piece)
            if position is None:
                message = f"no element is named {quote(piece)}{self._advice(piece, column)}"
                raise table.error(message, row, column)
            if position not in self._codes.get(_plain(piece), {position}):
                raise table.error(
                    f"{quote(piece)} is the name of one element and the code of another; rename one",
                    row,
                    column,
                )
            yield position

    def _find(self, text: str) -> int | None:
        coded = self._codes.get(_plain(text), ())
        if len(coded) == 1 and _plain(text) not in self._plain:
            return next(iter(coded))
        return self._lookup.find(text)

    def _pieces(self, text: str, separators: Sequence[re.Pattern[str]]) -> list[str]:
        if not separators or _plain(text) in self._plain or _plain(text) in self._codes:
            return [text]
        parts = [part.strip() for part in separators[0].split(text)]
        pieces = [piece for part in parts if part for piece in self._pieces(part, separators[1:])]
        # Before a loose match of the whole, which would take "1 2" for "12", and "1, 2" for an edge's ends.
        if pieces and all(self._find(piece) is not None for piece in pieces):
            return pieces
        # The last two split ordinary names, so their pieces would make a puzzling error.
        return pieces if pieces and len(separators) > 2 and self._find(text) is None else [text]

    def _refuse_slip(self, row: Row, column: int) -> None:
        """The second name of an unquoted "A, B" lands in the next column, which may be another rule."""
        table = self._elements.table
        if table.delimiter == "," and len(row) > self._usual_width and label_of(row[column + 1]):
            raise table.too_long(row)

    @cached_property
    def _usual_width(self) -> int:
        return max(len(self._elements.table.header), min(map(len, self._elements.rows)))

    def _advice(self, piece: str, column: int) -> str:
        elements = self._elements
        heading = elements.table.headings[column]
        if re.search(r"\sor\s|/", piece):
            return "; a rule holds for every name in its cell, so it cannot offer a choice"
        if answer_of(piece) and not piece.isdigit():
            role = "forbidden" if column in elements.layout.rules["excludes"] else "mandatory"
            return f"; this column takes names. If it marks the {role} rows, give {flag(role, heading)}"
        for other in elements.layout.unread:
            if any(label_of(row[other]) == piece for row in elements.rows):
                home = elements.table.headings[other]
                return f"; if the rules go by the column {quote(home)}, give {flag('name', home)}"
        near = suggestion(piece, elements.names)
        return near or f"; if the column holds no rules, give {flag('ignore', heading)}"


def _plain(text: str) -> str:
    return " ".join(text.casefold().split())
