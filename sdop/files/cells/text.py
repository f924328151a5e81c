"""A cell as text, and the words that mean yes, no, nothing or a total."""

from __future__ import annotations

import datetime
import math
import re

import numpy as np

from sdop.labels.spelling import folded, trimmed

# A float is a workbook's numeric cell, which no convention for decimals can change.
Cell = str | float

# What people write, in lower case, where a row has no rule.
NOTHING = ("", "-", "\u2013", "\u2014", "0", "no", "none", "n/a", "na", "false")

_YES = "1 x y yes true ja j oui si s\u00ed s\u00ec sim tak wahr vrai \u00d7 \u2713 \u2714 \u2611 \u2705"
_NO = "0 n no false nein nee nej non n\u00e3o nie falsch faux - \u2013 \u2014 \u2610"
_ANSWERS = {**dict.fromkeys(_YES.split(), True), **dict.fromkeys(_NO.split(), False)}
_MISSING = re.compile(
    r"|n\.?/?a\.?|nan|null|none|missing|<na>|[-\u2013\u2014.?]{1,3}|#[A-Z/0]+[!?]?", re.IGNORECASE
)
_TOTAL_WORD = r"(grand |sub-? ?)?(totals?|totale|totaal|sum|summe|somme|suma|gesamt)"
_TOTAL = re.compile(rf"{_TOTAL_WORD}\W*", re.IGNORECASE)
_TOTAL_START = re.compile(rf"{_TOTAL_WORD}[\W_]", re.IGNORECASE)


class Fault(str):
    """What a workbook has in place of a value: an error such as #N/A, or a formula with no saved result."""

    __slots__ = ()


def cell_of(value: object) -> Cell:
    """A value from a workbook or a frame. Numbers that a float would change are kept as text."""
    if isinstance(value, (int, np.integer)) and not isinstance(value, bool):
        return float(value) if abs(int(value)) <= 2**53 else str(value)
    if isinstance(value, float) and math.isfinite(value):
        return float(value)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    return str(value)


def is_missing(cell: Cell) -> bool:
    """Whether a cell says that nothing was observed."""
    return isinstance(cell, str) and _MISSING.fullmatch(text_of(cell)) is not None


def pair_name(first: str, second: str) -> str:
    """The name of an edge, or of a pair in an assignment, that has none of its own."""
    return f"{first} - {second}"


def text_of(cell: Cell) -> str:
    """A cell as trimmed text, with composed accents, and a whole number without its point."""
    if isinstance(cell, str):
        return trimmed(cell)
    return str(int(cell)) if cell.is_integer() and abs(cell) < 1e16 else repr(cell)


def label_of(cell: Cell) -> str:
    """A node or a group as text. Exports write the label 12 as 12.0 in some columns and not in others."""
    text = text_of(cell)
    return re.sub(r"^(-?\d+)\.0$", r"\1", text) if text.endswith(".0") else text


def keyword(heading: str) -> str:
    """What a heading says, without a unit in brackets: "Weight (kg)" is "weight"."""
    return folded(re.sub(r"\([^()]*\)\s*$|\[[^][]*\]\s*$", "", heading)).rstrip(":*")


def answer_of(cell: Cell) -> bool | None:
    """What a mark such as x, yes or 0 says, or None if the cell holds no such mark."""
    return _ANSWERS.get(label_of(cell).casefold().rstrip("\ufe0f"))


def says_total(text: str) -> bool:
    return _TOTAL.fullmatch(text) is not None


def starts_with_total(text: str) -> bool:
    """True of "Total cost", but also of "Total Energies", so only the row's numbers can tell."""
    return _TOTAL_START.match(text) is not None
