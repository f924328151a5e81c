"""The columns of rules: which elements are mandatory or forbidden, and which require or exclude others."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import Any

from sdop.files.cells import Names, Row, answer_of, label_of
from sdop.files.elements import Elements
from sdop.files.errors import quote, suggestion
from sdop.files.headings import flag

_NOTHING = ("", "-", "\u2013", "\u2014", "0", "no", "none", "n/a", "na", "false")
_MARKS = {
    "mandatory": {"mandatory": True, "must": True, "required": True, "optional": False},
    "forbidden": {"forbidden": True, "allowed": False},
}
# Tried in turn, as a name may hold any of the later ones.
_SEPARATORS = tuple(map(re.compile, (r"[;\n|]", r",", r"\s(?:and|&|\+)\s", r"[&+]", r"\s+")))


def read_rules(elements: Elements, order: Sequence[int | None], lookup: Names) -> dict[str, Any]:
    """The arguments of `Constrained` that the table gives, if any.

    `order` has the position of each element's row, and `lookup` finds that position by a name.
    """
    index = {position: element for element, position in enumerate(order)}
    columns = elements.layout.rules

    def marked(role: str) -> list[int]:
        rows = enumerate(elements.rows)
        return [
            index[i] for i, row in rows if [c for c in columns[role] if _is_marked(elements, role, row, c)]
        ]

    def pairs(role: str) -> Iterator[tuple[int, int]]:
        for position, row in enumerate(elements.rows):
            for column in columns[role]:
                for other in _named(elements, lookup, row, column):
                    if other == position:
                        raise elements.table.error("the element names itself", row, column)
                    yield index[position], index[other]

    include, exclude = marked("mandatory"), marked("forbidden")
    if both := set(include).intersection(exclude):
        row = elements.rows[order[min(both)] or 0]
        raise elements.table.error("the element is both mandatory and forbidden", row)
    rules = {
        "include": include,
        "exclude": exclude,
        "requires": list(dict.fromkeys(pairs("requires"))),
        "at_most_one": [list(pair) for pair in dict.fromkeys((min(p), max(p)) for p in pairs("excludes"))],
    }
    return {name: rule for name, rule in rules.items() if rule}


def _is_marked(elements: Elements, role: str, row: Row, column: int) -> bool:
    text = label_of(row[column])
    if text.casefold() in _NOTHING:
        return False
    answer = _MARKS[role].get(text.casefold(), answer_of(text))
    if answer is None:
        elements.table.text(row, column)  # raises for a workbook's error cell
        raise elements.table.error(f"{quote(text)} is not a mark: write x, yes, no or nothing", row, column)
    return answer


def _named(elements: Elements, lookup: Names, row: Row, column: int) -> Iterator[int]:
    text = label_of(row[column])
    if not text or (text.casefold() in _NOTHING and lookup.find(text) is None):
        return
    for piece in _pieces(elements.table.text(row, column), lookup, _SEPARATORS):
        position = lookup.find(piece)
        if position is None:
            advice = suggestion(piece, elements.names)
            if re.search(r"\sor\s|/", piece):
                advice = "; a rule holds for every name in its cell, so it cannot offer a choice"
            elif answer_of(piece) and not piece.isdigit():
                advice = "; this column takes the names of other elements, not marks"
            elif home := _home(elements, piece, column):
                advice = f"; if the rules go by the column {quote(home)}, give {flag('name', home)}"
            raise elements.table.error(f"no element is named {quote(piece)}{advice}", row, column)
        yield position


def _pieces(text: str, lookup: Names, separators: Sequence[re.Pattern[str]]) -> list[str]:
    if not separators or lookup.find(text) is not None:
        return [text]
    parts = [part.strip() for part in separators[0].split(text)]
    pieces = [piece for part in parts if part for piece in _pieces(part, lookup, separators[1:])]
    # The last two split ordinary names, so they count only where they give nothing but names.
    is_found = all(lookup.find(piece) is not None for piece in pieces)
    return pieces if pieces and (is_found or len(separators) > 2) else [text]


def _home(elements: Elements, text: str, rule: int) -> str | None:
    """The heading of an unread column, such as one of codes, that has this text."""
    columns = (c for c in elements.layout.unread if any(label_of(row[c]) == text for row in elements.rows))
    return next((elements.table.headings[column] for column in columns if column != rule), None)
