"""Plans in files: a table of names, or the JSON that the command writes."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sdop.files.atomic import write_atomically
from sdop.files.cells import Cell, Names, Row, keyword, text_of
from sdop.files.decimals import Numbers
from sdop.files.errors import FileError, quote, suggestion
from sdop.files.numerals import readings
from sdop.files.source import FilePath, Source
from sdop.files.table import Table, is_number, open_table

if TYPE_CHECKING:
    from sdop.problems import Problem

FORMAT_VERSION = 1

_ANSWERS = {"yes": 1, "true": 1, "no": 0, "false": 0}
_LIKE_SELECTED = ("selected?", "chosen", "chosen?", "taken", "taken?")
_TICKS = {*_ANSWERS, "y", "n", "x", "\u2713", "\u2714"}
_ROW_NUMBERS = ("id", "index", "#", "no", "no.", "rank", "unnamed:0")
# What a spreadsheet would run as a formula, or change into a number or a date; and the guard itself.
_NEEDS_GUARD = re.compile(
    r"[\s\x00'=+@\uff1d\uff0b\uff0d\uff20-]|0\d+$|\d{12,}$|[\d.]+[eE][-+]?\d+$|\d{1,2}[-/:]\d{1,2}$|\d+\.\d*0$"
)

# Where an entry stands, the name in it, and its amount.
_Entry = tuple[str, Cell, float]


def read_plan(
    path: FilePath,
    problem: Problem,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> NDArray[np.float64]:
    """Read a plan for `problem` as a vector, matching elements by name. Those not listed are 0.

    The file is a table with a `name` column and perhaps `selected` (0 or 1) or `amount`, or the JSON that
    the command writes. Feasibility is left to `Model.evaluate`. The options are those of `read_problem`.

    Raises FileError, and warns with FileNotice.
    """
    source = Source(path, encoding)
    names = _names(problem)
    lookup = Names(names)
    x = np.zeros(len(names))
    seen: set[int] = set()
    document = None if source.is_workbook or sheet is not None else _json_text(source)
    entries = (
        _table_entries(source, decimal, sheet) if document is None else _json_entries(source.name, document)
    )
    for where, name, amount in entries:
        index = None
        if document is None and isinstance(name, str) and name.startswith("'"):
            index = lookup.find(name[1:])
        if index is None:
            index = lookup.find(name)
        if index is None:
            text = text_of(name)
            raise FileError(
                f"{where}: the problem has no element named {quote(text)}{suggestion(text, names)}"
            )
        if index in seen:
            raise FileError(f"{where}: the name {quote(names[index])} is repeated")
        seen.add(index)
        x[index] = amount
    return x


def write_plan(path: FilePath, problem: Problem, x: ArrayLike) -> None:
    """Write the non-zero elements of the plan `x` as CSV, with the columns `name` and `amount`.

    A name that a spreadsheet would run as a formula, or change, gets an apostrophe in front, which
    `read_plan` takes off. The file is replaced atomically.
    """
    names = _names(problem)
    amounts = np.asarray(x, dtype=float)
    if amounts.shape != (len(names),) or not np.isfinite(amounts).all():
        raise ValueError(f"x must be {len(names)} finite numbers, one for each element")
    lines = ["name,amount\n"]
    for name, amount in zip(names, amounts.tolist(), strict=True):
        if amount:
            guarded = "'" + name if _NEEDS_GUARD.match(name) or not text_of(name) else name
            # Some locales split at semicolons, which would start a cell in the middle of a name.
            if re.search(r'[",;|(\t\r\n]', guarded):
                guarded = '"' + guarded.replace('"', '""') + '"'
            lines.append(f"{guarded},{text_of(amount)}\n")
    text = "".join(lines)
    # Without the byte-order mark, Excel takes UTF-8 for the local code page.
    write_atomically(path, text if text.isascii() else "\ufeff" + text)


def _names(problem: Problem) -> list[str]:
    return [str(name) for name in (range(problem.n) if problem.names is None else problem.names)]


def _table_entries(source: Source, decimal: str | None, sheet: str | None) -> Iterator[_Entry]:
    table = open_table(source, lambda text: keyword(text) in ("name", "selected", "amount"), sheet)
    name, selected, amount = table.require("name"), table.find("selected"), table.find("amount", "x")
    if selected is None:
        selected = table.find(*_LIKE_SELECTED)
    columns = [column for column in (selected, amount) if column is not None]
    numbers = Numbers(table, columns, decimal)
    rows = table.element_rows(name)
    if not columns:
        _refuse_unread_choices(table, rows, name)
    table.pass_over(rows, {name, *columns})
    for row in rows:
        table.text(row, name)
        share = 1.0 if selected is None else _answer(table, numbers, row, selected)
        if amount is not None and (share or text_of(row[amount])):
            stated = numbers.read(row, amount)
            if selected is not None and bool(stated) != bool(share):
                raise table.error(
                    f"the amount {stated} contradicts the column {table.column_name(selected)}", row, amount
                )
            share = stated
        yield table.place(row, name), row[name], share


def _refuse_unread_choices(table: Table, rows: list[Row], name: int) -> None:
    """Every listed row is about to count as taken, so no other column may seem to say otherwise."""
    filled = {
        column: texts
        for column, heading in enumerate(table.headings)
        # A first column with no heading is the index that pandas and R write.
        if column != name and (heading or column) and keyword(heading) not in _ROW_NUMBERS
        if (texts := [text for row in rows if (text := text_of(row[column]).lower())])
    }
    numeric = [column for column, texts in filled.items() if all(map(is_number, texts))]
    for column, texts in filled.items():
        values = [min(readings(text).values(), default=None) for text in texts]
        ticks = all(text in _TICKS or value in (0, 1) for text, value in zip(texts, values, strict=True))
        amounts = numeric == [column] and (len(filled) == 1 or 0 in values)
        if amounts or (ticks and values != [1] * len(rows)):
            raise table.error(
                "this column may say what the plan takes, but its heading is not known. Head it 'selected' "
                "(0, 1, yes, no) or 'amount', or remove it if every row is taken",
                table.header,
                column,
            )


def _answer(table: Table, numbers: Numbers, row: Row, column: int) -> float:
    text = table.text(row, column)
    answer = _ANSWERS.get(text.lower()) if text.isalpha() else numbers.read(row, column)
    if answer is None or answer not in (0, 1):
        raise table.error(
            f"{quote(text)} is not 0, 1, yes or no; amounts go in a column 'amount'", row, column
        )
    return answer


def _json_text(source: Source) -> str | None:
    lines = source.lines()
    opening = []
    for line in lines:
        opening.append(line)
        if line.strip():
            return "".join(chain(opening, lines)) if line.lstrip().startswith("{") else None
    return None


def _json_entries(file: str, text: str) -> Iterator[_Entry]:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise FileError(f"{file}: this is not valid JSON: {error}") from None
    version = document.get("format_version")
    if type(version) is not int or version < 1:
        raise FileError(
            f"{file}: 'format_version' is missing or invalid, so this is not a plan that sdop wrote"
        )
    if version > FORMAT_VERSION:
        raise FileError(
            f"{file}: format_version {version} is from a later sdop; this one reads up to {FORMAT_VERSION}"
        )
    names, selected, x = (document.get(key) for key in ("names", "selected", "x"))
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise FileError(f"{file}: 'names' must be the list of the selected elements' names")
    amounts = [1.0] * len(names) if selected is None and x is None else _amounts(selected, x)
    if amounts is None or len(amounts) != len(names):
        raise FileError(
            f"{file}: 'selected' must give, for each of the 'names', the index of its amount in 'x'"
        )
    for name, amount in zip(names, amounts, strict=True):
        yield file, name, amount


def _amounts(selected: Any, x: Any) -> list[float] | None:
    if not isinstance(selected, list) or not isinstance(x, list):
        return None
    if not all(type(index) is int and 0 <= index < len(x) for index in selected):
        return None
    amounts = [x[index] for index in selected]
    return amounts if all(type(each) in (int, float) and abs(each) < 1e308 for each in amounts) else None
