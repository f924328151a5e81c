"""Which column of a table of elements holds what.

A role goes to the column that the user names, else to the role's own word, else to a heading in common use.
Where that leaves the meaning open, the error shows the flag that settles it.
"""

from __future__ import annotations

from collections.abc import Sequence

from sdop.files.cells.distributions import family_of, is_call
from sdop.files.cells.text import answer_of, keyword, text_of
from sdop.files.containers.rows import Row
from sdop.files.containers.source import Source
from sdop.files.errors import FileError, listing, quote
from sdop.files.tables import headings
from sdop.files.tables.headings import POINT_ROLES, RULE_ROLES, VALUE_ROLES, Roles, flag
from sdop.files.tables.table import Table, is_number, open_table
from sdop.labels.spelling import folded

_OWN_POINTS = {"low": "low", "likely": "likely", "mostlikely": "likely", "high": "high"}


def open_elements(source: Source, needs: Sequence[str], roles: Roles, sheet: str | None) -> Table:
    """The table whose header has the most headings that mean something."""

    def is_weight(text: str) -> bool:
        is_named = headings.weight_number(text) is not None or roles.mention(text, ["weight"])
        return "weight" in needs and is_named

    def is_own(text: str) -> bool:
        is_word = keyword(text) in ("name", *needs, *VALUE_ROLES, *POINT_ROLES)
        return is_word or is_weight(text) or roles.mention(text, headings.ELEMENT_ROLES)

    def expected(text: str) -> bool:
        if is_own(text) or any(headings.is_synonym(text, role) for role in {"name", *needs} - {"weight"}):
            return True
        return bool(headings.point_of(text)[0] or headings.objective_of(text) or headings.rule_of(text))

    def weigh(found: list[str]) -> float:
        # A table that needs no synonyms comes before any other, such as the raw data on the next sheet.
        own = list(filter(is_own, found))
        is_whole = len(own) > max(1, len(needs)) and "name" in map(keyword, own)
        # Likewise a sheet with names and weights comes before one with names and three scenarios.
        has_weights = any(map(is_weight, found)) and any(headings.is_synonym(each, "name") for each in found)
        return 1000 + len(own) if is_whole else 0.9 * len(found) + len(own) / 2 + 100 * has_weights

    return open_table(source, expected, sheet, weigh)


class Layout:
    """The columns of each role. `needs` are the roles that the kind adds, and `sense` is its only one.

    `wanted` is the sense that the user asks for.
    """

    def __init__(
        self,
        table: Table,
        rows: list[Row],
        needs: Sequence[str],
        sense: str | None,
        roles: Roles,
        wanted: str | None = None,
    ) -> None:
        self._table, self._rows, self._needs, self._sense = table, rows, needs, sense
        self._may_profit = "min" not in (sense, wanted)
        self._given = {role: found for role in headings.ELEMENT_ROLES if (found := roles.find(table, role))}
        for role in {"weight", *headings.LABEL_ROLES}.intersection(self._given).difference(needs):
            raise ValueError(f"this kind of problem has no use for a column in the role {role}")
        self._ignored = roles.ignored(table)
        taken = self._ignored.union(*self._given.values())
        self._free = {column: text for column, text in enumerate(table.headings) if column not in taken}

        self.labels = {role: self._require(role) for role in needs if role != "weight"}
        self.name = self._find_name()
        self.weights = self._find_weights() if "weight" in needs else []
        self.are_weights_given = "weight" in self._given
        self.rules = self._find_rules()
        #: Low, perhaps likely, and high; or if `by_outlook`, the good estimate first and the bad one last.
        self.points: list[int] = []
        self.by_outlook = False
        self.value: int | None = None
        self.sd: int | None = None
        self.chance = self._one("chance")
        #: Whether the values are a "cost", a "profit" or a "value", if any heading tells.
        self.meaning: str | None = None
        #: Whether only a synonym marks the column of values, so that a scenario table may do without it.
        self.is_inferred = False
        #: Columns that could each hold the values, if there is no telling which.
        self.rivals: list[int] = []
        self._is_profit = self._may_profit and bool({"value", "profit"} & set(map(keyword, table.headings)))
        self._find_points()
        self._find_value()
        self.distribution = self._find_distribution()
        #: Columns such as "ID", by which the rules may name the elements.
        self.codes = self._find_codes() if self.rules["requires"] or self.rules["excludes"] else []

    @property
    def numeric(self) -> list[int]:
        single = (self.value, self.sd, self.chance)
        return [*self.weights, *self.points, *(column for column in single if column is not None)]

    @property
    def describing(self) -> list[int]:
        """The columns that have a role other than the values."""
        rules = [column for columns in self.rules.values() for column in columns]
        return [*self.weights, *self.labels.values(), *rules]

    @property
    def unread(self) -> list[int]:
        """The columns with no role, which the user has not said to ignore either."""
        return list(self._free)

    @property
    def accounted(self) -> set[int]:
        return set(range(len(self._table.headings))) - set(self._free)

    def is_unrelated(self, stem: Sequence[str]) -> bool:
        """Whether estimates are of a quantity that cannot be the objective, as a duration beside a profit."""
        return self._is_profit and bool(stem) and all(word in headings.MEASURES for word in stem)

    def no_values(self) -> FileError:
        if self.rivals:
            return self._open_objective(self.rivals)
        role = "profit" if self._sense == "max" else "cost"
        for column, text in self._free.items():
            cell = text_of(self._rows[0][column])
            if headings.objective_of(text) and self._holds(column) == "text" and cell[:1].isdigit():
                message = f"{quote(cell)} is not a number; write the values as plain numbers, in one unit"
                return self._table.error(message, self._rows[0], column)
        return self._table.missing(
            "the elements have no values: no column is headed 'value', 'cost' or 'profit', or 'low' and "
            "'high'",
            f"Name the column, as in {flag(role, self._example(numbers=True))}, or give a scenario table",
        )

    def _one(self, role: str) -> int | None:
        return self._given[role][0] if role in self._given else None

    def _take(self, column: int) -> int:
        self._free.pop(column, None)
        return column

    def _holds(self, column: int) -> str | None:
        """Going by the top rows: "numbers" if there is one, else "text", or None if they are empty."""
        cells = [cell for row in self._rows[:200] if text_of(cell := row[column])]
        return ("numbers" if any(map(is_number, cells)) else "text") if cells else None

    def _example(self, *, numbers: bool) -> str:
        """A heading to show in a flag."""
        for column, text in self._free.items():
            is_known = any(headings.is_synonym(text, role) for role in ("name", "tail", "head"))
            fits = self._holds(column) == ("numbers" if numbers else "text")
            if text and fits and not is_known and not headings.rule_of(text):
                return text
        return "HEADING"

    def _find(self, role: str) -> list[int]:
        """The columns with the surest heading for a role."""
        for level in headings.SYNONYMS[role] if role not in self._given else ():
            if found := [column for column, text in self._free.items() if keyword(text) in level]:
                return found
        return self._given.get(role, [])

    def _require(self, role: str) -> int:
        found = self._find(role)
        if not found:
            example = flag(role, self._example(numbers=False))
            raise self._table.missing(f"no column is headed {role!r}", f"Name the column, as in {example}")
        if len(found) > 1:
            twins = [self._table.headings[column] for column in found]
            message = f"the columns {listing(twins)} mean the same; keep one, or give {flag(role, twins[0])}"
            raise self._table.error(message, self._table.header)
        return self._take(found[0])

    def _find_name(self) -> int | None:
        found = self._find("name")
        is_sure = "name" in self._given or (found and keyword(self._table.headings[found[0]]) == "name")
        if len(self.labels) == 2 and not is_sure:
            # A pair names itself, and one road may well have several stretches.
            names = {text_of(row[found[0]]) for row in self._rows} - {""} if len(found) == 1 else ()
            return self._take(found[0]) if names and len(names) == len(self._rows) else None
        # A first column with no heading is the index that pandas and R write.
        if not found and self._free.get(0) == "" and self._holds(0) == "text":
            return self._take(0)
        return self._require("name")

    def _find_weights(self) -> list[int]:
        if "weight" in self._given:
            return self._given["weight"]
        numbers = {c: n for c, text in self._free.items() if (n := headings.weight_number(text)) is not None}
        numbers = numbers or {c: -1 for c, text in self._free.items() if keyword(text) == "weights"}
        if not numbers:
            raise self._table.missing(
                "no column is headed 'weight'",
                f"Name what uses up each capacity, as in {flag('weight', self._example(numbers=True))}",
            )
        texts = [self._free.pop(column) for column in numbers]
        if len(set(map(folded, texts))) < len(texts):
            raise self._table.error(f"a heading is repeated among {listing(texts)}", self._table.header)
        return sorted(numbers, key=numbers.__getitem__) if min(numbers.values()) >= 0 else list(numbers)

    def _find_rules(self) -> dict[str, list[int]]:
        rules = {role: list(self._given.get(role, ())) for role in RULE_ROLES}
        for column, text in list(self._free.items()):
            role = headings.rule_of(text)
            if role is None and keyword(text).rstrip("?") == "required":
                # Under this heading, names or numbers could be prerequisites.
                marks = {text_of(row[column]) for row in self._rows} - {""}
                is_marked = all(answer_of(mark) is not None and not is_number(mark) for mark in marks)
                role = "mandatory" if is_marked else None
            if role is not None:
                rules[role].append(self._take(column))
        return rules

    def _find_codes(self) -> list[int]:
        named = [column for column, text in self._free.items() if headings.is_synonym(text, "name")]
        return [
            self._take(c) for c in named if len({text_of(row[c]) for row in self._rows}) == len(self._rows)
        ]

    def _find_distribution(self) -> int | None:
        """A column that says "PERT" or the like, whatever its heading."""
        if "distribution" in self._given or (self.value is None and not self.points):
            return self._one("distribution")
        for column, heading in self._free.items():
            is_meant = not {"distribution", "dist", "pdf"}.isdisjoint(headings.words(heading))
            families = {family_of(text_of(row[column])) for row in self._rows[:200]}
            # A priority may be "normal" too.
            if "pert" in families or "triangular" in families or (is_meant and any(families)):
                return self._take(column)
        return None

    def _find_points(self) -> None:
        given = {role: self._given[role][0] for role in POINT_ROLES if role in self._given}
        groups: dict[tuple[str, ...], dict[str, int]] = {}
        own = {column for column, text in self._free.items() if keyword(text) in _OWN_POINTS}
        for column in sorted(self._free, key=lambda column: column not in own):
            point, stem = headings.point_of(self._free[column])
            if self.is_unrelated(stem):
                continue
            if point and point not in ("mean", "sd") and (column in own or self._holds(column) != "text"):
                first = groups.setdefault(stem, {}).setdefault(point, column)
                if first != column and column in own:
                    self._table.find(*(word for word, each in _OWN_POINTS.items() if each == point))

        def ends(group: dict[str, int]) -> tuple[str, str] | None:
            return next(
                (pair for pair in (("low", "high"), ("good", "bad")) if set(pair) <= set(group)), None
            )

        if given:
            stems = {self._stem(column) for column in given.values()}
            kin = [group for stem, group in groups.items() if stem in stems]
            whole = [group | given for group in kin or groups.values() if ends(group | given)]
            whole = [given] if ends(given) and not kin else whole
        else:
            whole = [g for stem, g in groups.items() if ends(g) and (not stem or headings.meaning_of(stem))]
            whole = [group for group in whole if own.issuperset(group.values())] or whole
        if len(whole) > 1:
            texts = [self._table.headings[min(group.values())] for group in whole]
            raise self._table.error(
                f"{listing(texts)} each begin a set of estimates. Name the objective's low, likely and high, "
                f"as in {flag('low', texts[0])}",
                self._table.header,
            )
        if not whole:
            if found := {*given, *(_OWN_POINTS[keyword(self._free[column])] for column in own)}:
                role = "high" if "low" in found else "low"
                raise self._table.missing(f"no column is headed {role!r}", f"Name it with {flag(role)}")
            return
        start, end = ends(whole[0]) or ("low", "high")
        self.points = [self._take(whole[0][point]) for point in (start, "likely", end) if point in whole[0]]
        self.by_outlook = start == "good"
        self.meaning = headings.meaning_of(word for column in self.points for word in self._stem(column))

    def _stem(self, column: int) -> tuple[str, ...]:
        return headings.point_of(self._table.headings[column])[1]

    def _find_value(self) -> None:
        given = {column: role for role in (*VALUE_ROLES, "mean") for column in self._given.get(role, ())}
        sds = self._estimates("sd")
        # "Cost (sd)" is not the cost.
        own = {
            c: word
            for c, text in self._free.items()
            if (word := keyword(text)) in VALUE_ROLES and c not in sds
        }
        common = {
            column: meaning
            for column, text in self._free.items()
            if column not in own and (meaning := self._common_meaning(column, text))
        }
        found: dict[int, str] = given or own
        if not given and "cost" in own.values() and self._may_profit:
            found = own | {column: meaning for column, meaning in common.items() if meaning == "profit"}
        if len(found) > 1:
            if not given and len(set(found.values())) == 1:
                self._table.find(*found.values())
            raise self._open_objective(sorted(found))
        profits = [column for column, meaning in common.items() if meaning == "profit"]
        if profits and self.meaning == "cost" and self._may_profit and "low" not in self._given:
            raise self._open_objective([profits[0], *self.points])
        if not found and len(self.points) < 3:
            means = {column: "mean" for column in self._estimates("mean") if not self._stem(column)}
            found = (means if sds else {}) or (common | means if sds or not self.points else {})
            self.is_inferred = not self.points
            if len(found) > 1:
                self.rivals, found = sorted(found), {}
        if not found:
            if "sd" in self._given:
                raise self._table.missing("no column is headed 'mean'", f"Name it with {flag('mean')}")
            return
        ((column, meaning),) = found.items()
        self.value = self._take(column)
        if meaning == "mean" or (meaning == "value" and self._sense is None):
            meaning = headings.meaning_of(self._stem(column)) or meaning
        if {meaning, self.meaning} == {"cost", "profit"}:
            raise self._open_objective([column, *self.points])
        self.meaning = self.meaning if meaning == "mean" or self.meaning in ("cost", "profit") else meaning
        sds = [each for each in sds if self._stem(each) in ((), self._stem(column))]
        self.sd = self._one("sd") if "sd" in self._given or len(sds) != 1 else self._take(sds[0])

    def _estimates(self, point: str) -> list[int]:
        return [
            column
            for column, text in self._free.items()
            if headings.point_of(text)[0] == point and self._holds(column) == "numbers"
        ]

    def _common_meaning(self, column: int, text: str) -> str | None:
        """What a heading such as NPV or Distance means, if that can be this kind's objective."""
        is_graph = "tail" in self._needs
        meaning = "cost" if is_graph and keyword(text) in ("weight", "price") else headings.objective_of(text)
        is_unfit = (meaning, self._sense) in (("cost", "max"), ("profit", "min"))
        if meaning is None or is_unfit:
            return None
        # A benefit may be described in words.
        cells = [cell for row in self._rows[:200] if (cell := text_of(row[column]))]
        return meaning if any(is_number(cell) or is_call(cell) for cell in cells) else None

    def _open_objective(self, columns: list[int]) -> FileError:
        texts = [self._table.headings[column] for column in columns]
        meanings = {headings.objective_of(text): text for text in texts}
        role = (
            "cost" if self._sense == "min" or (self._sense is None and "profit" not in meanings) else "profit"
        )
        advice = f"Name one, as in {flag(role, meanings.get(role, texts[-1]))}, or keep only their difference"
        if set(columns).intersection(self.points):
            advice = f"If the estimates are, give {flag('ignore', texts[0])}"
        if "cost" in meanings and "weight" in self._needs:
            advice += f". If the cost is what uses up the capacity, give {flag('weight', meanings['cost'])}"
        return self._table.error(
            f"the columns {listing(texts)} could each be the objective. {advice}", self._table.header
        )
