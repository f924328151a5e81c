"""A scenario table in any of its three forms, as one with a row for each scenario.

The names of the elements head the columns of a wide table. They run down a column of a transposed table,
and of a long one, which has a row for each date and element.
"""

from __future__ import annotations

import re
from operator import itemgetter

from sdop.files.cells.text import Cell, keyword, label_of, text_of
from sdop.files.containers.rows import Row
from sdop.files.containers.source import Source
from sdop.files.errors import FileError, listing, notify, quote
from sdop.files.tables import headings
from sdop.files.tables.headings import Roles, flag
from sdop.files.tables.table import Reshaped, Table, open_table
from sdop.labels import Key
from sdop.labels.dates import is_date, is_month
from sdop.labels.spelling import folded

_TIMES = "date|datetime|time|timestamp|hour|day|week|month|quarter|year|period"
TIME = re.compile(rf"({_TIMES})(id|no\.?|number|#)?")
# Headings of columns that say which scenario a row is, even if they hold numbers.
_LABEL = re.compile(rf"({_TIMES}|scenario|label|name|index)?(id|no\.?|number|name|#)?|unnamed:0")
PROBABILITY = re.compile(
    r"%?(probability|probabilities|probs?|likelihoods?|chance)\.?((in)?(%|percent|pct))?"
)
_WEIGHTS = re.compile(r"\b(weight(s|ing)?|freq(uency)?|count|occurrences|prob\w*|chance|likelihood)\b")
# A spreadsheet counts days from 1900, and shows the count where a cell has lost its format.
_YEAR_OR_SERIAL = re.compile(r"(1[89]|2[01])\d\d|[345]\d{4}")


def is_label(heading: str) -> bool:
    return _LABEL.fullmatch(keyword(heading)) is not None


def open_history(source: Source, lookup: Key | None, roles: Roles, sheet: str | None) -> tuple[Table, Roles]:
    """The table, and the roles that are still to be applied to it. Without names, the headings decide."""

    def is_name(text: str) -> bool:
        return lookup is not None and lookup.find(text) is not None

    def expected(text: str) -> bool:
        return _is_expected(text, roles) and not is_name(text)

    table: Table | None
    wide, fault = None, None
    try:
        wide = open_table(source, is_name, sheet, quiet=True)
    except FileError as error:
        fault = error
    is_told = "element" in roles.given or "observed" in roles.given
    if wide is None or is_told or not _is_wide(wide, lookup):
        try:
            table = open_table(source, expected, sheet, _weigh, quiet=True)
        except FileError:
            table = wide
        down = table and _names_down(table, lookup, roles)
        if table and down and (turned := _turn(table, down, lookup, roles)):
            left = {"probability": ["probability"]} if "probability" in roles.given else {}
            return turned, Roles(left | {"ignore": roles.given.get("ignore", [])})
    if wide is None:
        raise fault or FileError(source.name)
    wide.announce()
    return wide, roles


def _is_wide(table: Table, lookup: Key | None) -> bool:
    matched = [
        column for column, text in enumerate(table.headings) if lookup and lookup.find(text) is not None
    ]
    return len(matched) > 1 or (len(matched) == 1 and table.holds_numbers(matched[0]))


def _is_expected(text: str, roles: Roles) -> bool:
    is_name = any(headings.is_synonym(text, role) for role in ("name", "tail", "head"))
    is_known = is_name or is_label(text) or headings.objective_of(text) is not None or is_date(text)
    return bool(text) and (is_known or roles.mention(text, headings.SCENARIO_ROLES))


def _weigh(found: list[str]) -> float:
    """A row of a long table has one date too."""
    dates = sum(map(is_date, found))
    return 0.9 * (len(found) - (dates if dates < 2 else 0))


def _names_down(table: Table, lookup: Key | None, roles: Roles) -> list[int]:
    """The column that names the elements, or the two that name the ends of an edge."""
    if given := roles.find(table, "element"):
        return given
    dates = roles.find(table, "date", required=False)
    columns = [column for column in range(min(len(table.headings), 20)) if column not in dates]

    def headed(role: str) -> list[int]:
        return [column for column in columns if headings.is_synonym(table.headings[column], role)]

    if lookup is None:
        return [column for column in headed("name") if not table.holds_numbers(column)][:1]
    # Numbers spell the names of numbered elements by chance.
    singles = [*headed("name"), *(column for column in columns if not table.holds_numbers(column))]
    best = headings.naming_columns(table, lookup, singles, headed)
    return best if best and headings.found_rows(table, lookup, best) else []


def _turn(table: Table, down: list[int], lookup: Key | None, roles: Roles) -> Table | None:
    """None if, with no names to go by, the table may as well be a wide one."""
    spared = {*down, *roles.ignored(table)}
    rest = [
        c for c, text in enumerate(table.headings) if c not in spared and (text or table.holds_numbers(c))
    ]
    for column in rest:
        heading = table.headings[column]
        if lookup is not None and headings.rule_of(heading) and keyword(heading) not in roles.used:
            message = "rules are read only from the table of elements. To leave this column out, give "
            raise table.error(message + flag("ignore", heading), table.header, column)
    observed = roles.find(table, "observed")
    # Whichever a table has of "date", "day" and the like, "time" beside it is a travel time.
    keys = roles.find(table, "date") or [
        column
        for column in rest
        if column not in observed
        and table.headings[column]
        and is_label(table.headings[column])
        and not (headings.objective_of(table.headings[column]) and table.holds_numbers(column))
    ]
    names = [folded(text_of(row.name(down))) for row in table.sample]
    is_repeated = len(set(names)) < len(names)
    has_dates = sum(is_date(table.headings[column]) for column in rest) > max(1, len(rest) // 2)
    has_times = any(TIME.fullmatch(keyword(table.headings[column])) for column in keys)
    if observed or "date" in roles.given or (not has_dates and (is_repeated or has_times)):
        numbers = [c for c in rest if c not in keys and table.holds_numbers(c)]
        numbers = [c for c in numbers if not PROBABILITY.fullmatch(keyword(table.headings[c]))]
        is_plain = len(numbers) == 1 and headings.objective_of(table.headings[numbers[0]]) and keys
        if lookup is None and not (observed or "element" in roles.given or is_plain):
            return None
        table.announce()
        return _pivot(table, down, rest, keys, observed, lookup, roles)
    if lookup is None and not has_dates and "element" not in roles.given:
        return None
    table.announce()
    return _transpose(table, down, rest, roles)


def _pivot(
    table: Table,
    down: list[int],
    rest: list[int],
    keys: list[int],
    observed: list[int],
    lookup: Key | None,
    roles: Roles,
) -> Table:
    texts = table.headings
    weights = roles.find(table, "probability") or [
        c for c in rest if PROBABILITY.fullmatch(keyword(texts[c]))
    ]
    rest = [column for column in rest if column not in (*keys, *weights, *observed)]
    if not keys:
        dated = [column for column in rest if all(is_date(text_of(row[column])) for row in table.sample)]
        keys = dated or [column for column in rest if not table.holds_numbers(column)]
        if len(keys) != 1:
            example = flag("date", texts[keys[0]] if keys else "HEADING")
            message = "the names run down a column, but no column tells which scenario each row belongs to"
            raise table.missing(message, f"Name it, as in {example}")
    times = [column for column in keys if TIME.fullmatch(keyword(texts[column]))]
    if times and "date" not in roles.given:
        # An ID that counts the rows would make a scenario of each.
        keys = [column for column in keys if column in times or _repeats(table, column)]
    for column in rest:
        if (
            keyword(texts[column]) in ("unit", "currency")
            and len({text_of(r[column]) for r in table.rows()}) > 1
        ):
            message = "the values are in different units, and are not converted. If they are alike, give "
            raise table.error(message + flag("ignore", texts[column]), table.header, column)
    numbers = [
        column for column in rest if column not in keys and table.holds_numbers(column) and texts[column]
    ]
    observed = observed or [c for c in numbers if keyword(texts[c]) in headings.VALUE_ROLES] or numbers
    if len(observed) != 1:
        example = flag("observed", texts[observed[-1]] if observed else "HEADING")
        message = "the names run down a column, but it is not clear which column holds their values"
        raise table.missing(message, f"Name it, as in {example}")
    (value,) = observed
    used = {*down, *keys, value, *weights, *roles.ignored(table)}
    for column in set(numbers) - used:
        refuse_row_weights(table, column)
    table.refuse_spills(table.rows(), used)
    table.pass_over(table.sample, used)

    names: dict[object, int] = {}
    # Names and dates recur, so each spelling is studied once.
    name_cells, key_cells = itemgetter(*down), itemgetter(*keys)
    places: dict[object, int] = {}
    spellings: dict[object, tuple[str, ...]] = {}
    header = ["date" if all(TIME.fullmatch(keyword(texts[c])) for c in keys) else "scenario"]
    header += [texts[c] if "probability" not in roles.given else "probability" for c in weights]
    lines: dict[tuple[str, ...], tuple[list[Cell], list[int]]] = {}
    for row in table.checked_rows():
        given = row.cells if len(row.cells) >= len(texts) else [row[column] for column in range(len(texts))]
        if (place := places.get(name_cells(given))) is None:
            for column in down:
                table.text(row, column)
            name = text_of(row.name(down))
            element = lookup.find(name) if lookup else None
            place = names.setdefault(folded(name) if element is None else element, len(header))
            places[name_cells(given)] = place
            header += [name] * (place == len(header))
        if (key := spellings.get(key_cells(given))) is None:
            key = spellings[key_cells(given)] = tuple(label_of(table.text(row, column)) for column in keys)
        if key not in lines:
            lines[key] = [" ".join(key), *(row[c] for c in weights)], [row.number] * (1 + len(weights))
        table.limit_cells(len(lines) * len(header), row)
        cells, origins = lines[key]
        cells += [""] * (place + 1 - len(cells))
        origins += [0] * (place + 1 - len(origins))
        if origins[place]:
            message = f"{quote(header[place])} already has a value for {quote(' '.join(key))}"
            raise table.error(f"{message}, in row {origins[place]}", row)
        for position, column in enumerate(weights, 1):
            if text_of(row[column]) != text_of(cells[position]):
                message = f"the probability differs from that in row {origins[0]}, of the same scenario"
                raise table.error(message, row, column)
        cells[place], origins[place] = given[value], row.number
    found = list(lines.values())

    def origin(number: int, column: int | None) -> tuple[int | None, int | str | None]:
        cells, origins = found[number - 1]
        if not column or column <= len(weights):
            return origins[0], None if column is None else [keys[0], *weights][column]
        if column < len(origins) and origins[column]:
            return origins[column], value
        return None, f"{quote(header[column])} on {quote(str(cells[0]))}"

    rows = [Row(number, cells) for number, (cells, _) in enumerate(found, 1)]
    return Reshaped(table, header, rows, origin, labels_are_made=True)


def _repeats(table: Table, column: int) -> bool:
    seen: set[Cell] = set()
    for row in table.rows():
        if row[column] in seen:
            return True
        seen.add(row[column])
    return False


def refuse_row_weights(table: Table, column: int) -> None:
    """Raise if the heading of a column that is not read suggests that some rows count for more."""
    heading = table.headings[column]
    if _WEIGHTS.search(" ".join(headings.words(heading))) and len({row[column] for row in table.rows()}) > 1:
        raise table.error(
            f"no element has this name, and the column may weight the rows. If so, give "
            f"{flag('probability', heading)}; if not, {flag('ignore', heading)}",
            table.header,
            column,
        )


def _transpose(table: Table, down: list[int], rest: list[int], roles: Roles) -> Table:
    def describes(column: int) -> bool:
        text = table.headings[column]
        roles_of_labels = ("name", *headings.LABEL_ROLES)
        is_known = any(headings.is_synonym(text, role) for role in roles_of_labels) or headings.rule_of(text)
        is_text = not table.holds_numbers(column) and not is_date(text) and not re.search(r"\d", text)
        is_weight = headings.weight_number(text) is not None
        return bool(is_known or is_text or not text or is_weight or keyword(text) in roles.used)

    columns = [column for column in rest if not describes(column)]
    if not columns:
        raise table.missing("the names run down a column, but no other column holds numbers")
    numbered = [column for column in columns if re.search(r"\d", table.headings[column])]
    dated = {
        column for column in columns if is_date(table.headings[column]) or is_month(table.headings[column])
    }
    is_series = 2 * len(dated) > len(columns)
    for column in columns:
        heading = table.headings[column]
        is_stray = (2 * len(numbered) > len(columns) and column < numbered[0]) or (
            is_series and column not in dated
        )
        is_value = keyword(heading) in headings.VALUE_ROLES or headings.point_of(heading)[0] == "sd"
        if (is_stray and column not in dated) or is_value or PROBABILITY.fullmatch(keyword(heading)):
            raise table.error(
                "the names run down a column, so each other column would be a scenario, but this one does "
                f"not look like one. To leave it out, give {flag('ignore', heading)}; if each row is one "
                f"observation, name the column of dates, as in {flag('date')}",
                table.header,
                column,
            )
    rows = table.element_rows()
    table.limit_cells(len(rows) * len(columns))
    if unused := [
        table.headings[column] for column in rest if column not in columns and table.headings[column]
    ]:
        notify(table.name, f"each column is a scenario, except for {listing(unused)}")
    elif not is_series:
        notify(table.name, f"each column is a scenario: {listing([table.headings[c] for c in columns])}")
    for row in rows:
        for column in down:
            table.text(row, column)
    names = [text_of(row.name(down)) for row in rows]
    names = ["probability" if roles.mention(name, ["probability"]) else name for name in names]
    kept = [position for position, name in enumerate(names) if not roles.mention(name, ["ignore"])]
    lines = [[*row.cells, *[""] * (len(table.headings) - len(row))] for row in (rows[i] for i in kept)]
    turned = [
        Row(number, [table.headings[column], *(line[column] for line in lines)])
        for number, column in enumerate(columns, 1)
    ]

    def origin(number: int, column: int | None) -> tuple[int | None, int | None]:
        return rows[kept[column - 1]].number if column else None, columns[number - 1]

    is_dated = all(_YEAR_OR_SERIAL.fullmatch(table.headings[column]) for column in columns)
    header = ["date" if is_dated else "scenario", *(names[position] for position in kept)]
    return Reshaped(table, header, turned, origin, labels_are_made=True)
