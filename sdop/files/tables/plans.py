"""Plans in files: a table of names, or the JSON that the command writes."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sdop.files.cells.text import Cell, answer_of, keyword, text_of
from sdop.files.checks.suspicious_columns import refuse_statuses, refuse_unread_choices
from sdop.files.containers.atomic import write_atomically
from sdop.files.containers.rows import Row
from sdop.files.containers.source import FilePath, Source, Tabular
from sdop.files.errors import FileError, quote, suggestion
from sdop.files.tables.headings import SYNONYMS, Columns, Roles, flag, is_synonym, naming_columns
from sdop.files.tables.numbers import Numbers
from sdop.files.tables.table import Table, is_number, open_table
from sdop.labels import PLACEHOLDERS, Key
from sdop.problems.base import feasible_set

if TYPE_CHECKING:
    from sdop import Problem

FORMAT_VERSION = 1

_LIKE_SELECTED = re.compile(r"(selected|select|chosen|choose|taken?|included?|picked|pick|inplan)\??")
# What a terminal would act on, what would reorder the line, and what UTF-8 cannot hold.
_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\\ud800-\\udfff]")
# What a spreadsheet would run as a formula, or change into a number or a date; and the guard itself.
_NEEDS_GUARD = re.compile(
    r"[\s\x00'=+@\uff1d\uff0b\uff0d\uff20-]|0\d+$|\d{12,}$|[\d.]+[eE][-+]?\d+$|\d{1,2}[-/:]\d{1,2}$|\d+\.\d*0$"
)

# Where an entry stands, the name in it, and its amount.
_Entry = tuple[str, Cell, float]


def read_plan(
    path: Tabular,
    problem: Problem,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    columns: Columns | None = None,
) -> NDArray[np.float64]:
    """Read a plan as a vector, matching its elements by name.

    Parameters
    ----------
    path : path or DataFrame
        A table with a `name` column and perhaps `selected` (marks such as x, yes and 0) or `amount`; or the
        JSON that the command writes. "-" is standard input.
    problem : Problem
        The problem whose elements the plan names. Without names, they go by their numbers from 0.
    encoding, decimal, sheet
        As for `read_problem`.
    columns : mapping, optional
        Headings for the roles "name", "selected", "amount" and "ignore".

    Returns
    -------
    ndarray
        The amount of each element, which is 0 if it is not listed. Feasibility is left to `Model.evaluate`.

    Raises
    ------
    FileError
        For a fault in the file, such as an unknown name or a column that may say what is taken.

    Warns
    -----
    FileNotice
        Of what was passed over or assumed.

    Examples
    --------
    >>> import pathlib, tempfile, sdop
    >>> problem = sdop.Selection(3, 2, names=["Dock", "Mill", "Road"])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "plan.csv")
    ...     _ = path.write_text("name,selected\\nRoad,x\\nMill,\\nDock,x\\n")
    ...     read_plan(path, problem).tolist()
    [1.0, 0.0, 1.0]
    """
    roles = Roles(columns)
    source = Source(path, encoding)
    names = _names(problem)
    # A plan that was saved before its problem took names from its labels lists indices.
    indices = range(len(names)) if feasible_set(problem).element_key.names is None else None
    lookup = Key(len(names), names, indices)
    escaped = {text: index for index, text in enumerate(_printable(names)) if text != names[index]}
    x = np.zeros(len(names))
    seen: set[int] = set()
    document = _json_text(source) if source.is_text and sheet is None else None
    entries = (
        _table_entries(source, lookup, decimal, sheet, roles)
        if document is None
        else _json_entries(source.name, document)
    )
    for where, name, amount in entries:
        index = None
        if document is None and isinstance(name, str) and name.startswith("'"):
            index = escaped.get(name[1:], lookup.find(name[1:]))
        if index is None:
            index = escaped.get(str(name), lookup.find(name))
        if index is None and name in PLACEHOLDERS:
            continue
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
    """Write the non-zero elements of a plan as CSV, with the columns `name` and `amount`.

    A name that a spreadsheet would run as a formula, or change, gets an apostrophe in front, and control
    characters are spelled out. `read_plan` undoes both.

    Parameters
    ----------
    path : path
        The file, which is replaced atomically.
    problem : Problem
        The problem that names the elements.
    x : array_like
        The amount of each element, such as `Result.x`.

    Raises
    ------
    FileError
        If the file cannot be written.
    ValueError
        If `x` is not a finite number for each element.

    Examples
    --------
    >>> import pathlib, tempfile, sdop
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "plan.csv")
    ...     write_plan(path, sdop.Selection(2, 1, names=["Dock", "Mill"]), [0, 1])
    ...     path.read_text().split()
    ['name,amount', 'Mill,1']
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


def _table_entries(
    source: Source, lookup: Key, decimal: str | None, sheet: str | None, roles: Roles
) -> Iterator[_Entry]:
    own = ("name", "selected", "amount")

    def is_own(text: str) -> bool:
        return keyword(text) in own or roles.mention(text, own)

    def expected(text: str) -> bool:
        is_common = any(is_synonym(text, role) for role in ("name", "tail", "head"))
        return is_own(text) or (is_common and lookup.find(text) is None)

    table = open_table(
        source, expected, sheet, lambda found: 0.9 * len(found) + 100 * sum(map(is_own, found))
    )
    naming = _naming_columns(table, lookup, roles)
    name, ignored = naming[0], {*roles.ignored(table), *naming}

    def find(role: str, *words: str) -> int | None:
        given = roles.find(table, role)
        column = given[0] if given else table.find(*words)
        return None if column in ignored else column

    selected, amount = find("selected", "selected"), find("amount", "amount", "x")
    if selected is None:
        selected = find("selected", *filter(_LIKE_SELECTED.fullmatch, map(keyword, table.headings)))
    rows = table.element_rows(name)
    if selected is None and amount is not None and _is_ticked(rows, amount, "x"):
        selected, amount = amount, None
    columns = [column for column in (selected, amount) if column is not None]
    numbers = Numbers(table, columns, decimal)
    is_ticked = selected is not None and _is_ticked(rows, selected)
    if selected is None:
        refuse_statuses(table, rows, {*ignored, *columns}, amount)
    if not columns:
        refuse_unread_choices(table, rows, ignored)
    table.refuse_slips(rows, {*ignored, *columns})
    table.pass_over(rows, {*ignored, *columns})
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
        yield table.place(row, name), row.name(naming), share


def _naming_columns(table: Table, lookup: Key, roles: Roles) -> list[int]:
    """The column of names, or the two with the ends of an edge or a pair."""
    # The role may be meant for the table of elements, and a written plan has its own heading.
    own = table.find("name")
    if found := roles.find(table, "name", required=False) or ([] if own is None else [own]):
        return found

    def headed(role: str) -> list[int]:
        common = [
            c for level in SYNONYMS[role] for c, text in enumerate(table.headings) if keyword(text) in level
        ]
        return roles.find(table, role, required=False) or common

    if found := naming_columns(table, lookup, headed("name"), headed):
        return found
    # A first column with no heading is the index that pandas and R write.
    if table.headings[:1] == [""] and not table.holds_numbers(0):
        return [0]
    raise table.missing("no column is headed 'name'", f"Name the column, as in {flag('name')}")


def _is_ticked(rows: list[Row], column: int, mark: str | None = None) -> bool:
    """Whether only the rows that are taken are marked, so that an empty cell means no."""
    marks = {text_of(row[column]).lower() for row in rows} - {""}
    return marks == {mark} if mark else bool(marks) and all(map(answer_of, marks))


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
