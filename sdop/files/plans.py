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
from sdop.files.cells import Cell, Row, answer_of, keyword, label_of, pair_name, text_of
from sdop.files.decimals import Numbers
from sdop.files.errors import FileError, listing, quote, suggestion
from sdop.files.headings import SYNONYMS, Columns, Roles, flag, is_synonym
from sdop.files.numerals import readings
from sdop.files.source import FilePath, Source, Tabular
from sdop.files.table import PROSE, Table, is_number, open_table
from sdop.labels import PLACEHOLDERS, Key
from sdop.problems.base import feasible_set

if TYPE_CHECKING:
    from sdop import Problem

FORMAT_VERSION = 1

_LIKE_SELECTED = re.compile(r"(selected|select|chosen|choose|taken?|included?|picked|pick|inplan)\??")
# Headings, and cells, that tell which rows are in the plan in words that only their author can be sure of.
_STATUS = re.compile(
    r"status|statut|stato|estado|decision|d[e\u00e9]cision|entscheid|verdict|outcome|approv|accept"
    r"|reject|exclu|funded|go/?no"
)
_REFUSAL = re.compile(
    r"(reject|declin|den(y|ied)|refus|drop|cancel|defer|postpon|exclud|skip|shelv|withdraw|abgelehnt|rejet"
    r"|rechaz|afgewezen)\w*|out|(on )?hold|no.?go|(not|un) ?(selected|chosen|approved|funded|taken)"
)
_APPROVAL = re.compile(r"approved|accepted|selected|chosen|funded|included|taken|active|go|ok|in")
_UNDER_WAY = re.compile(
    r"planned|scheduled|confirmed|committed|ordered|started|in progress|ongoing|done|completed?"
)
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
    lookup = Key(len(names), names, range(len(names)) if _named_by_labels(problem) else None)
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


def _named_by_labels(problem: Problem) -> bool:
    return problem.names is not None and feasible_set(problem).element_key.names is None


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
    def is_own(text: str) -> bool:
        return keyword(text) in ("name", "selected", "amount") or roles.mention(
            text, ("name", "selected", "amount")
        )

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
        _refuse_statuses(table, rows, {*ignored, *columns}, amount)
    if not columns:
        _refuse_unread_choices(table, rows, ignored)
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
        yield table.place(row, name), _name(row, naming), share


def _name(row: Row, columns: list[int]) -> Cell:
    return row[columns[0]] if len(columns) == 1 else pair_name(*(label_of(row[column]) for column in columns))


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

    options = [[column] for column in headed("name")]
    for first, second in (("tail", "head"), ("row", "column")):
        options += [[one, other] for one in headed(first) for other in headed(second) if one != other]
    # A first column with no heading is the index that pandas and R write.
    if not options and table.headings[:1] == [""] and not table.holds_numbers(0):
        return [0]
    if not options:
        raise table.missing("no column is headed 'name'", f"Name the column, as in {flag('name')}")
    return max(
        options, key=lambda option: sum(lookup.find(_name(r, option)) is not None for r in table.sample)
    )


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
        all_approved = all(answer_of(t) or _APPROVAL.fullmatch(t) or _UNDER_WAY.fullmatch(t) for t in texts)
        # A note of "ok" on one row rejects no other.
        is_prose = PROSE.fullmatch(keyword(heading))
        is_status = _STATUS.search(keyword(heading)) or (
            not is_prose and any(map(_APPROVAL.fullmatch, texts))
        )
        if (is_status and not all_approved) or any(map(_REFUSAL.fullmatch, texts)):
            raise table.error(
                f"this column ({listing(sorted(texts))}) may say which rows the plan takes. Head it "
                f"'selected' and write yes or no, or if every row is taken, give {flag('ignore', heading)}",
                table.header,
                column,
            )


def _refuse_unread_choices(table: Table, rows: list[Row], used: set[int]) -> None:
    """Every listed row is about to count as taken, so no other column may seem to say otherwise."""
    filled = {
        column: texts
        for column, heading in enumerate(table.headings)
        # A first column with no heading is the index that pandas and R write.
        if column not in used and (heading or column) and keyword(heading) not in _ROW_NUMBERS
        if (texts := [text for row in rows if (text := text_of(row[column]).lower())])
        if not set(texts) <= set("-\u2013\u2014")
    }
    numeric = [column for column, texts in filled.items() if all(map(is_number, texts))]
    for column, texts in filled.items():
        values = [min(readings(text).values(), default=None) for text in texts]
        ticks = all(answer_of(t) is not None or v in (0, 1) for t, v in zip(texts, values, strict=True))
        amounts = numeric == [column] and (len(filled) == 1 or 0 in values)
        if amounts or (ticks and values != [1] * len(rows)):
            raise table.error(
                "this column may say what the plan takes, but its heading is not known. Head it 'selected' "
                f"(x, yes, no, 0, 1) or 'amount', as {flag('selected', table.headings[column])} does, or if "
                f"every row is taken, give {flag('ignore', table.headings[column])}",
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
