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
from sdop.files.cells import Cell, Names, Row, answer_of, keyword, text_of
from sdop.files.decimals import Numbers
from sdop.files.errors import FileError, listing, quote, suggestion
from sdop.files.numerals import readings
from sdop.files.source import FilePath, Source
from sdop.files.table import Table, is_number, open_table

if TYPE_CHECKING:
    from sdop.problems import Problem

FORMAT_VERSION = 1

_LIKE_SELECTED = re.compile(r"(selected|select|chosen|choose|taken?|included?|picked|pick|inplan)\??")
# Headings, and cells, that tell which rows are in the plan in words that only their author can be sure of.
_STATUS = re.compile(
    r"status|statut|stato|estado|decision|d[e\u00e9]cision|entscheid|verdict|outcome|approv|accept|reject|exclu"
    r"|funded|go/?no"
)
_REFUSAL = re.compile(
    r"(reject|declin|den(y|ied)|refus|drop|cancel|defer|postpon|exclud|skip|shelv|withdraw|abgelehnt|rejet"
    r"|rechaz|afgewezen)\w*|out|(on )?hold|no.?go|(not|un) ?(selected|chosen|approved|funded|taken)"
)
_APPROVAL = re.compile(r"approved|accepted|selected|chosen|funded|included|taken|active|go|ok|in")
# What a terminal would act on, what would reorder the line, and what UTF-8 cannot hold.
_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\\ud800-\\udfff]")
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
    escaped = {text: index for index, text in enumerate(_printable(names)) if text != names[index]}
    x = np.zeros(len(names))
    seen: set[int] = set()
    document = None if source.is_workbook or sheet is not None else _json_text(source)
    entries = (
        _table_entries(source, decimal, sheet) if document is None else _json_entries(source.name, document)
    )
    for where, name, amount in entries:
        index = None
        if document is None and isinstance(name, str) and name.startswith("'"):
            index = escaped.get(name[1:], lookup.find(name[1:]))
        if index is None:
            index = escaped.get(str(name), lookup.find(name))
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
    for name, amount in zip(_printable(names), amounts.tolist(), strict=True):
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


def _printable(names: list[str]) -> list[str]:
    """The names with their control characters spelled out, and still all different."""
    taken, spellings = set(names), []
    for name in names:
        spelling = _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], name)
        while spelling != name and spelling in taken:
            spelling += "~"
        taken.add(spelling)
        spellings.append(spelling)
    return spellings


def _table_entries(source: Source, decimal: str | None, sheet: str | None) -> Iterator[_Entry]:
    table = open_table(source, lambda text: keyword(text) in ("name", "selected", "amount"), sheet)
    name, selected, amount = table.require("name"), table.find("selected"), table.find("amount", "x")
    if selected is None:
        selected = table.find(*filter(_LIKE_SELECTED.fullmatch, map(keyword, table.headings)))
    rows = table.element_rows(name)
    if selected is None and amount is not None and _is_ticked(rows, amount, "x"):
        selected, amount = amount, None
    columns = [column for column in (selected, amount) if column is not None]
    numbers = Numbers(table, columns, decimal)
    is_ticked = selected is not None and _is_ticked(rows, selected)
    if selected is None:
        _refuse_statuses(table, rows, {name, *columns}, amount)
    if not columns:
        _refuse_unread_choices(table, rows, name)
    table.pass_over(rows, {name, *columns})
    for row in rows:
        table.text(row, name)
        share = 1.0
        if selected is not None:
            share = bool(text_of(row[selected])) if is_ticked else _answer(table, numbers, row, selected)
        if amount is not None and (share or text_of(row[amount])):
            stated = numbers.read(row, amount)
            if selected is not None and bool(stated) != bool(share):
                raise table.error(
                    f"the amount {stated} contradicts the column {table.column_name(selected)}", row, amount
                )
            share = stated
        yield table.place(row, name), row[name], share


def _is_ticked(rows: list[Row], column: int, mark: str | None = None) -> bool:
    """Whether only the rows that are taken are marked, so that an empty cell means no."""
    marks = {text_of(row[column]).lower() for row in rows} - {""}
    return marks == {mark} if mark else bool(marks) and all(map(answer_of, marks))


def _refuse_statuses(table: Table, rows: list[Row], used: set[int], amount: int | None) -> None:
    """A row that is about to count as taken may not be called rejected."""
    taken = [row for row in rows if amount is None or answer_of(row[amount]) is not False]
    for column, heading in enumerate(table.headings):
        texts = {text_of(row[column]).casefold() for row in taken}
        if column in used or not any(texts):
            continue
        all_approved = all(answer_of(text) or _APPROVAL.fullmatch(text) for text in texts)
        is_status = _STATUS.search(keyword(heading)) or any(map(_APPROVAL.fullmatch, texts))
        if (is_status and not all_approved) or any(map(_REFUSAL.fullmatch, texts)):
            raise table.error(
                f"this column ({listing(sorted(texts))}) may say which rows the plan takes. Head it "
                "'selected' and write yes or no, or remove it if every row is taken",
                table.header,
                column,
            )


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
        ticks = all(answer_of(t) is not None or v in (0, 1) for t, v in zip(texts, values, strict=True))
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
    answer = numbers.read(row, column) if is_number(text) else answer_of(text)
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
