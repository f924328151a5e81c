"""What headings in common use mean, and the roles that a user may give to any others."""

from __future__ import annotations

import json
import re
import shlex
from collections.abc import Callable, Iterable, Mapping, Sequence

from sdop.files.cells.text import keyword
from sdop.files.containers.rows import Row
from sdop.files.errors import quote, suggestion
from sdop.files.tables.table import Table
from sdop.labels import Key

Columns = Mapping[str, str | Sequence[str]]

LABEL_ROLES = ("group", "tail", "head", "row", "column")
RULE_ROLES = ("mandatory", "forbidden", "requires", "excludes")
VALUE_ROLES = ("value", "cost", "profit")
POINT_ROLES = ("low", "likely", "high")
ELEMENT_ROLES = (
    *("name", "weight", *VALUE_ROLES, *POINT_ROLES, "mean", "sd", "distribution", "chance"),
    *LABEL_ROLES,
    *RULE_ROLES,
)
SCENARIO_ROLES = ("date", "probability", "element", "observed")
ROLES = (*ELEMENT_ROLES, *SCENARIO_ROLES, "selected", "amount", "ignore")
_SEVERAL = ("weight", "date", "ignore", *RULE_ROLES)
_ROLE_ALIASES = {"from": "tail", "to": "head", "min": "low", "mode": "likely", "max": "high"}

_THINGS = (
    "project item element option candidate activity asset supplier product initiative investment proposal "
    "variable stock share ticker task job site edge arc road link segment route"
)
# For each role, headings from the surest to the least sure. Two at one level leave the meaning open.
SYNONYMS = {
    role: [level.split() for level in levels]
    for role, levels in {
        "name": (
            "name",
            " ".join(["names", *(f"{thing}name" for thing in _THINGS.split())]),
            "project item element projects items elements",
            f"{_THINGS} title label",
            " ".join(["id code", *(f"{thing}id" for thing in _THINGS.split())]),
        ),
        "tail": ("tail", "from fromnode", "source origin src", "start startnode initnode node1 u"),
        "head": ("head", "to tonode", "target destination dest dst", "end endnode termnode node2 v"),
        "group": ("group", "category class"),
        "row": ("row", "worker person agent employee driver nurse resource", "machine staff from"),
        "column": ("column", "col task job shift", "machine project to"),
    }.items()
}
_RULES = {
    "mandatory": r"mandatory|compulsory|obligatory|forced|must( (do|have|include|take|fund|be done))?",
    "forbidden": r"forbidden|banned|prohibited|not allowed",
    "requires": r"requires?|needs|depends( on)?|dependent on|dependenc(y|ies)|pre ?requisites?",
    "excludes": r"excludes?|exclusions?|(conflicts?|incompatible|(mutually )?exclusive|not)( with)?",
}
# Costs that are not money, and so have nothing to do with a profit.
MEASURES = ("time", "duration", "delay", "distance", "length", "minutes", "hours", "km", "miles")
_MEANINGS = {
    "value": "value values",
    "cost": "cost costs expense expenses loss " + " ".join(MEASURES),
    "profit": "profit profits npv benefit benefits revenue return returns payoff gain income saving savings "
    "margin utility reward",
}
_POINTS = {
    "low": "low lo lower lowest min minimum",
    "likely": "likely mode base mid middle medium realistic probable",
    "high": "high hi upper highest max maximum",
    "good": "optimistic best",
    "bad": "pessimistic worst",
    "mean": "mean average avg expected mu",
    "sd": "sd std stdev stddev sigma deviation",
}
_MEANING_OF = {word: meaning for meaning, text in _MEANINGS.items() for word in text.split()}
_POINT_OF = {word: point for point, text in _POINTS.items() for word in text.split()}
# Words that do not change which quantity a heading names.
_FILLER = re.compile(
    r"most|case|est|estimated?|guess|bound|standard|st|dev|of|in|total|net|annual|travel|present"
    r"|[km]?(eur|usd|gbp|chf)|k|m"
)
_UNIT = re.compile(r"\([^()]*\)|\[[^][]*\]")
_WEIGHT = re.compile(r"weight(?:[\s_-]*(\d+)|[\s_(\[:-].*)?", re.IGNORECASE | re.DOTALL)


class Roles:
    """The `columns` argument of a reader, checked."""

    def __init__(self, columns: Columns | None = None) -> None:
        if columns is not None and not isinstance(columns, Mapping):
            raise TypeError('columns must map roles to headings, as in {"weight": "Cost"}')
        self.given: dict[str, list[str]] = {}
        #: The headings that the table of elements has used, which a scenario table may repeat.
        self.used: set[str] = set()
        for key, named in (columns or {}).items():
            role = str(key).strip().lower()
            role = _ROLE_ALIASES.get(role, role)
            if role not in ROLES:
                raise ValueError(
                    f"{quote(str(key))} is not a role that a column can have{suggestion(role, ROLES)}. The "
                    f"role comes first and the heading second, and the roles are {', '.join(ROLES)}"
                )
            headings = self.given.setdefault(role, [])
            headings += map(
                str, named if isinstance(named, Iterable) and not isinstance(named, str) else [named]
            )
            if len(set(headings)) < len(headings) or (len(headings) > 1 and role not in _SEVERAL):
                raise ValueError(f"the role {role} is given twice: {', '.join(map(quote, headings))}")

    def mention(self, text: str, roles: Sequence[str]) -> bool:
        """Whether this is a heading that was given one of the roles."""
        return any(keyword(text) == keyword(each) for role in roles for each in self.given.get(role, ()))

    def find(self, table: Table, role: str, *, required: bool = True) -> list[int]:
        """The columns that were given a role, in the order given."""
        columns = []
        for heading in self.given.get(role, ()):
            column = Key.named(table.headings).find(heading)
            if column is None or table.headings.count(table.headings[column]) > 1:
                column = table.find(keyword(heading)) if keyword(heading) else None
            if column is not None:
                columns.append(column)
            elif required:
                near = suggestion(heading, table.headings)
                raise table.missing(f"no column is headed {quote(heading)}, which was given as {role}{near}")
        return columns

    def ignored(self, table: Table) -> set[int]:
        """A heading to ignore may belong to any of the files."""
        return set(self.find(table, "ignore", required=False))


def flag(role: str, heading: str = "HEADING") -> str:
    """How to give a column a role, as both the command and the library spell it."""
    heading = heading if heading.isprintable() and 0 < len(heading) <= 60 else "HEADING"
    mapping = json.dumps({role: heading}, ensure_ascii=False)
    return f"--column {shlex.quote(f'{role}={heading}')} (columns={mapping} in Python)"


def words(heading: str) -> list[str]:
    """Both "NPV_low" and "npvLow" give "npv" and "low"."""
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:200]).casefold())


def weight_number(heading: str) -> int | None:
    """None unless the heading is that of a weight; then its number, or -1 if it has none."""
    found = _WEIGHT.fullmatch(heading)
    return None if found is None else int(found[1][:9]) if found[1] else -1


def rule_of(heading: str) -> str | None:
    said = " ".join(word for word in words(_UNIT.sub("", heading)) if not word.isdigit())
    said = re.sub(r"^is | (projects?|items?|ids?|y n|yes no)$", "", said)
    return next((role for role, pattern in _RULES.items() if re.fullmatch(pattern, said)), None)


def point_of(heading: str) -> tuple[str | None, tuple[str, ...]]:
    """Which estimate a heading names, and of what: "Low NPV (EUR)" is "low" of ("npv",)."""
    said = words(
        re.sub(r"(?i)best (estimate|guess)", "likely", re.sub(r"(?i)\bst?\.? ?d(ev)?\b", "sd", heading))
    )
    outside = set(words(_UNIT.sub("", heading)))
    points = [word for word in said if word in _POINT_OF]
    # In "Low (min)" the bracket is a unit, and in "Time (min)" it may be.
    points = [word for word in points if word in outside] or points
    stem = [
        word for word in said if word in outside and word not in _POINT_OF and not _FILLER.fullmatch(word)
    ]
    meanings = {_POINT_OF[word] for word in points}
    return meanings.pop() if len(meanings) == 1 else None, tuple(stem)


def meaning_of(stem: Iterable[str]) -> str | None:
    """Whether these words speak of a "cost", a "profit" or just a "value"."""
    meanings = {_MEANING_OF[word] for word in stem if word in _MEANING_OF}
    meanings = meanings - {"value"} or meanings
    return meanings.pop() if len(meanings) == 1 else None


def objective_of(heading: str) -> str | None:
    """The meaning of a heading that names a quantity and nothing else, as "Expected NPV" does."""
    point, stem = point_of(heading)
    is_minutes = point == "low" and words(heading)[-1] == "min" and meaning_of(stem) == "cost"
    if not stem or (point not in (None, "mean") and not is_minutes):
        return None
    return meaning_of(stem) if all(word in _MEANING_OF for word in stem) else None


def naming_columns(
    table: Table, key: Key, singles: list[int], headed: Callable[[str], list[int]]
) -> list[int]:
    """Of the `singles`, and the pairs of columns that are `headed` as ends, whichever name most elements."""
    options = [[column] for column in singles]
    for first, second in (("tail", "head"), ("row", "column")):
        options += [[one, other] for one in headed(first) for other in headed(second) if one != other]
    return max(options, key=lambda option: len(found_rows(table, key, option)), default=[])


def found_rows(table: Table, key: Key, columns: list[int]) -> list[Row]:
    return [row for row in table.sample if key.find(row.name(columns)) is not None]


def is_synonym(heading: str, role: str) -> bool:
    return any(keyword(heading) in level for level in SYNONYMS[role])
