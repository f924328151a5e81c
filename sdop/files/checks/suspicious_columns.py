"""Columns that have no role, but look as if they change the answer. They are refused, not passed over."""

from __future__ import annotations

import re
from collections.abc import Sequence

from sdop.files.cells.distributions import family_of, is_call
from sdop.files.cells.numerals import readings
from sdop.files.cells.text import NOTHING, answer_of, keyword, text_of
from sdop.files.containers.rows import Row
from sdop.files.errors import FileError, listing, option, quote
from sdop.files.tables import headings
from sdop.files.tables.headings import flag
from sdop.files.tables.layout import Layout
from sdop.files.tables.table import PROSE, Table, is_number
from sdop.labels import Key

_CHANCE = re.compile(
    r"\b(probabili\w+|prob|chances?|likelihood|odds|\w*wahrscheinlichkeit|kans|sannolikhet)\b|^(p|po ?s)$"
)
_SUCCESS = re.compile(r"\b(success|failure)\b")
# These are chances only if they hold shares: a risk may be a score from 1 to 5.
_SHARE = re.compile(r"\b(win|risk|certainty)\b")
_SPREAD = re.compile(
    r"\b(variance|volatility|uncertainty|correlations?|(down|up)side|p (5|05|10|50|90|95))\b"
    r"|^(var|cv|spread|confidence( level)?)$"
)
_RULE = re.compile(
    r"\b(mandatory|compulsory|must|forced?|requires|pre ?requisites?|depends?|dependenc(y|ies)|exclu[ds]\w*"
    r"|conflicts?|incompatible|forbidden|at (most|least)|only (if|with|one)|one of|predecessors?"
    r"|obligato\w+|pflicht|verplicht)\b|^(rules?|constraints?|alternative (to|group))$"
)
# These matter only if they hold yes and no: "Staff required" is not a rule.
_SWITCH = re.compile(
    r"\b(required|committed|optional|allowed|available|eligible|feasible|closed|blocked|included?|active"
    r"|locked|essential|(un)?directed|(one|two) ?way|bidirectional|pinned|contracted|pre ?approved|already)\b"
    r"|^fixed$"
)
_PERMITS = re.compile(r"(is )?(optional|allowed|available|eligible|feasible|included?|active)")
_ONE_WAY, _TWO_WAY = re.compile(r"one ?way|directed"), re.compile(r"two ?way|bidirectional|undirected")
_RATING = re.compile(r"\b(score|rating|index|rank)\b")
_AGAINST = re.compile(r"\b(exclu[ds]\w*|conflicts?|incompatible|forbidden|closed|blocked|not|alternative)\b")
_FOR = re.compile(
    r"\b(mandatory|compulsory|must|forced?|required|committed|essential|obligato|pflicht|verpl)"
)
_COPIES = re.compile(
    r"(max(imum)? )?(quantity|qty|copies)( available)?|units available|max(imum)? (count|number|units)|limit"
)
_STATE = re.compile(r"mandatory|committed|required|must|cancell?ed|rejected|excluded|closed", re.IGNORECASE)
# Under any heading, such as Type or Priority.
_BINDING = re.compile(r"mandatory|compulsory|obligatory|must([ -](do|have))?|forbidden", re.IGNORECASE)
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
_ROW_NUMBERS = ("id", "index", "#", "no", "no.", "rank", "unnamed:0")
_GLOSS = {
    "mandatory": "marks what must be taken",
    "forbidden": "marks what may not be taken",
    "requires": "names what a row cannot be taken without",
    "excludes": "names what a row cannot be taken with",
}


def refuse_suspicious_columns(
    table: Table, rows: Sequence[Row], layout: Layout, names: Sequence[str], is_directed: bool
) -> None:
    lookup = Key.named(names)
    for column in layout.unread:
        heading, cells = table.headings[column], [text_of(row[column]) for row in rows]
        if not any(cells) or _restricts_nothing(heading, cells, is_directed):
            continue
        advice = (
            _chance(heading, cells) or _rule(heading, cells, lookup) or _amount(table, layout, heading, cells)
        )
        if advice is not None:
            raise table.error(
                f"this column may change the answer: {advice}. To leave it out, give "
                + flag("ignore", heading),
                table.header,
                column,
            )


def refuse_rules_elsewhere(table: Table) -> None:
    """Rules are read only beside their elements, so a sheet of them would be passed over."""
    for sheet, texts in table.other_sheets:
        has_names = any(headings.is_synonym(text, "name") for text in texts)
        if has_names and (rules := list(filter(headings.rule_of, texts))):
            raise FileError(
                f"{sheet}: the column {quote(rules[0])} may hold rules, but they are read only from the "
                "table of elements. Move it there, or to leave it out, name that table's sheet with "
                + option("sheet", "NAME")
            )


def refuse_statuses(table: Table, rows: list[Row], used: set[int], amount: int | None) -> None:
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


def refuse_unread_choices(table: Table, rows: list[Row], used: set[int]) -> None:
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


def _said(heading: str) -> str:
    return " ".join(headings.words(heading))


def _restricts_nothing(heading: str, cells: list[str], is_directed: bool) -> bool:
    """Whether a column of marks says of every row what is assumed anyway, as "Available: yes" does."""
    said = _said(heading)
    is_yes = all(answer_of(cell) for cell in cells)
    is_no = all(cell.casefold() in NOTHING or answer_of(cell) is False for cell in cells)
    if _ONE_WAY.fullmatch(said) or _TWO_WAY.fullmatch(said):
        return is_yes if bool(_ONE_WAY.fullmatch(said)) == is_directed else is_no
    if _PERMITS.search(said):
        return is_yes and _PERMITS.fullmatch(said) is not None
    is_rule = _RULE.search(said) or (_SWITCH.search(said) and not re.search(r"way|direct", said))
    return is_no and bool(is_rule)


def _chance(heading: str, cells: list[str]) -> str | None:
    said = _said(heading)
    is_share = _SHARE.search(said) and "free" not in said and not _RATING.search(said)
    is_share = is_share and _are_shares(heading, cells)
    # Words, or points up to 5, are a rating.
    filled = set(cells) - {""}
    is_rating = "%" not in heading and filled <= set("12345")
    is_chance = not is_rating and any(character.isdigit() for cell in filled for character in cell)
    is_success = is_chance and _SUCCESS.search(said) and any(map(is_number, cells))
    if not (is_share or (is_chance and _CHANCE.search(said)) or is_success):
        return None
    if re.search(r"\b(risk|failure|loss)\b", said):
        return f"it may be the chance of getting nothing. Give that of success instead, with {flag('chance')}"
    example = flag("chance", heading)
    return f"it may be the chance that a value comes about. If the value is otherwise 0, give {example}"


def _are_shares(heading: str, cells: list[str]) -> bool:
    values = [min(readings(cell).values(), default=-1) for cell in cells if cell]
    return all(0 <= value <= (100 if "%" in heading else 1) for value in values) and not {0, 1} >= set(values)


def _rule(heading: str, cells: list[str], lookup: Key) -> str | None:
    said, filled = _said(heading), set(cells) - {""}
    are_marks = all(answer_of(cell) is not None for cell in filled)
    is_state = said in ("status", "state") and any(map(_STATE.fullmatch, filled))
    is_state = is_state or (not PROSE.fullmatch(said) and any(map(_BINDING.fullmatch, filled)))
    are_names = _name_others(cells, lookup)
    if not (are_names or is_state or _RULE.search(said) or (are_marks and _SWITCH.search(said))):
        return None
    if are_names and not re.search(r"(required|needed) (by|for)|site (for|of)|enables|before", said):
        role = "excludes" if _AGAINST.search(said) else "requires"
    elif are_marks and (_AGAINST.search(said) or _FOR.search(said)):
        role = "forbidden" if _AGAINST.search(said) else "mandatory"
    else:
        return (
            "it may hold a rule. Rules go in the columns 'mandatory' and 'forbidden', as marks, and "
            "'requires' and 'excludes', as names"
        )
    return f"it may hold a rule. If it {_GLOSS[role]}, give {flag(role, heading)}"


def _name_others(cells: list[str], lookup: Key) -> bool:
    """Whether the cells hold nothing but the names of other elements. Numbers do so by chance."""

    def are_others(cell: str, own: int) -> bool:
        pieces = [cell] if lookup.find(cell) is not None else re.split(r"[;,|\n]", cell)
        return all(lookup.find(piece) not in (None, own) for piece in pieces) and not is_number(cell)

    filled = [(cell, own) for own, cell in enumerate(cells) if cell.casefold() not in NOTHING]
    return bool(filled) and all(are_others(*each) for each in filled)


def _amount(table: Table, layout: Layout, heading: str, cells: list[str]) -> str | None:
    said, filled = _said(heading), set(cells) - {""}
    if any(is_call(cell) and family_of(cell.partition("(")[0]) for cell in filled):
        return f"it holds distributions. If they are the values, give {flag('value', heading)}"
    if said == "currency" and len(set(map(str.casefold, filled))) > 1:
        return "the rows are in different currencies, and are not converted"
    if not any(map(is_number, filled)):
        return None
    is_capacity = said == "capacity" and (layout.weights or "row" in layout.labels)
    if (is_capacity or ("tail" not in layout.labels and _COPIES.fullmatch(said))) and filled != {"1"}:
        return "it may limit what is taken, but a row is taken once or not at all"
    point, stem = headings.point_of(heading)
    if layout.is_unrelated(stem):
        return None
    is_estimate = point in ("low", "high", "good", "bad") and headings.objective_of(heading) is None
    kin = sum(headings.point_of(table.headings[column])[1] == stem for column in layout.unread)
    is_paired = is_estimate and kin > 1
    says_spread = point == "sd" or _SPREAD.search(said) or re.search(r"\u00b1|\+/-", heading)
    is_spread = says_spread and len(layout.points) < 3
    if not (is_spread or is_paired or (is_estimate and (not stem or headings.meaning_of(stem)))):
        return None
    if is_spread and point != "sd":
        return "it may say how uncertain the values are, which takes 'sd', or 'low', 'likely' and 'high'"
    role = "sd" if is_spread else "low" if point in ("low", "bad") else "high"
    return f"it may say how uncertain the values are. If so, name it, as in {flag(role, heading)}"
