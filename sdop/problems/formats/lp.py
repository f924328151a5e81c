"""The LP format of CPLEX, with the habits of the other programs that write it.

No word is reserved: a variable may be called `end` or `bin`, and its place tells it from a heading.
"""

from __future__ import annotations

import math
import re

from sdop.errors import quote
from sdop.problems.formats.draft import Draft, as_bound
from sdop.problems.formats.text import Misread
from sdop.problems.mip.linear_form import INTEGER, SEMI_CONTINUOUS

_LETTER = r"[^\s+\-<>=:*^\[\]]"
# Gurobi writes subscripts in square brackets, whatever they hold.
_NAME_TEXT = rf"(?![0-9]|\.[0-9]){_LETTER}+(?:\[[^\s\[\]]*\]{_LETTER}*)*"
_NUMBER_TEXT = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_NAME = re.compile(rf"({_NAME_TEXT})\s*")
# Every part is optional, so a match never fails, and never backtracks.
_TERM = re.compile(rf"([-+][-+\s]*)?(?:({_NUMBER_TEXT})\s*(\*\s*)?)?(?:({_NAME_TEXT})\s*)?")
_VALUE = re.compile(rf"([-+][-+\s]*)?({_NUMBER_TEXT}|(?ai:inf(?:inity)?)(?!{_LETTER}))\s*")
_RELATION = re.compile(r"(<=|=<|>=|=>|==|[<>=])\s*")
_LABEL = re.compile(r"([^\s:<>=]+)[ \t]*:\s*")
_FREE = re.compile(r"free\s+", re.IGNORECASE)
_EMPTY_SQUARES = re.compile(r"\[\s*\]\s*(?:/\s*2\s+)?")
_BLANKS = re.compile(r"\s*")
_WORD = re.compile(r"\S{1,80}")
_HEADINGS = {
    "min": r"min(?:imi[sz]e|imum)?",
    "max": r"max(?:imi[sz]e|imum)?",
    "rows": r"subject\s+to|such\s+that|s\.t\.?|st\.?",
    "lazy": r"lazy[ \t]+constraints(?:[ \t]+[123](?=[ \t]*\n))?",
    "cuts": r"user[ \t]+cuts",
    "bounds": r"bounds?",
    "other": r"sos[12]?|pwl(?:obj)?|gen(?:eral)?[ \t]+cons(?:tr(?:aint)?s?)?|gencons",
    "integer": r"gen(?:erals?)?|int(?:egers?)?",
    "binary": r"bin(?:ary|aries)?",
    "semi": r"semi-continuous|semis?",
    "end": r"end",
}
_HEADING = re.compile(
    "(?:" + "|".join(f"(?P<{kind}>{words})" for kind, words in _HEADINGS.items()) + r")(?=\s)(?![ \t]*:)\s*",
    re.IGNORECASE,
)
_SIGNS_OF_PROSE = ",;\u2212\u2013\u00d7\u00b7\u2264\u2265"


def read_lp(text: str) -> Draft:
    # Comments are blanked, so that positions stay those of the file.
    plain = re.sub(r"\\.*", lambda comment: " " * len(comment[0]), text)
    if not re.search(r"^[ \t]*end\b", plain, re.MULTILINE | re.IGNORECASE):
        raise Misread("the file seems to be cut short: it has no End line")
    return _LpReader(plain, text[:80]).read()


class _LpReader:
    """`position` is always at a word, or at the end of the text."""

    def __init__(self, text: str, opening: str) -> None:
        self.text, self.position = text, 0
        #: The start of the file with its comments, which show who wrote it.
        self.opening = opening
        self.draft = Draft()
        self.first_seen: list[int] = []
        self.binaries: list[int] = []
        self.take(_BLANKS)

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if match := pattern.match(self.text, self.position):
            self.position = match.end()
        return match

    def error(self, message: str) -> Misread:
        return Misread(message, min(self.position, len(self.text) - 1), column=True)

    def expected(self, what: str, advice: str = "") -> Misread:
        word = match[0] if (match := _WORD.match(self.text, self.position)) else ""
        if word.startswith(("[", "^", "*")):
            advice = "sdop takes linear models only, with no quadratic terms"
        elif word.startswith("->"):
            advice = "sdop takes no indicator constraints"
        found = quote(word) if word else "the end of the file"
        return self.error(f"expected {what}, but found {found}" + (f"; {advice}" if advice else ""))

    def indent(self, position: int) -> int | None:
        """The blanks before a word that starts its line; None for any other word."""
        start = position
        while start and self.text[start - 1] != "\n":
            start -= 1
            if not self.text[start].isspace():
                return None
        return position - start

    def heading(self) -> re.Match[str] | None:
        """What would be a heading here, unless it is a variable."""
        match = _HEADING.match(self.text, self.position)
        return match if match and self.indent(self.position) is not None else None

    def variable(self, name: str, position: int) -> int:
        column = self.draft.variable(name)
        if column == len(self.first_seen):
            self.first_seen.append(position)
        return column

    def read(self) -> Draft:
        draft, heading = self.draft, self.heading()
        if heading is None or heading.lastgroup not in ("min", "max"):
            raise self.expected("Minimize or Maximize")
        draft.sense, self.position = heading.lastgroup, heading.end()
        self.objective()
        while (heading := self.heading()) and (kind := heading.lastgroup) != "end":
            if kind in ("min", "max"):
                raise self.error("the model has a second objective; sdop takes one")
            self.position = heading.end()
            if kind in ("rows", "lazy", "cuts"):
                while not self.section_ends():
                    # A user's cut only helps a solver, perhaps just with the objective in the file.
                    self.constraint(binding=kind != "cuts")
            elif kind == "bounds":
                while not self.section_ends(bounds=True):
                    self.bound()
            elif kind != "other":
                self.listed(heading)
            elif not self.heading():
                message = f"sdop takes linear models only, with no section {quote(heading[0].strip())}"
                raise Misread(message, heading.start())
        if heading is None:
            raise self.expected("a section or End", "the file may be cut short")
        self.position = heading.end()
        if self.position < len(self.text):
            raise self.expected("nothing after End")
        for column in self.binaries:
            draft.lb[column], draft.ub[column] = max(draft.lb[column], 0), min(draft.ub[column], 1)
        self.check_names()
        return draft

    def section_ends(self, bounds: bool = False) -> bool:
        if not (heading := self.heading()):
            return self.position == len(self.text)
        after = heading.end()
        if _RELATION.match(self.text, after):
            return False
        if "\n" in heading[0]:
            return True
        return not (_FREE.match(self.text, after) if bounds else self.text.startswith(("+", "-"), after))

    def objective(self) -> None:
        if self.text[self.position : self.position + 15].lower() == "multi-objective":
            raise self.error("the model has several objectives; sdop takes one")
        self.take(_LABEL)
        columns, values, constant, _ = self.terms(objective=True)
        for column, value in zip(columns, values, strict=True):
            self.draft.objective[column] += value
        self.draft.offset = constant
        if not self.heading():
            raise self.expected("+, - or a section")

    def terms(self, objective: bool = False) -> tuple[list[int], list[float], float, int]:
        """A sum: its variables and their coefficients, its constant, and where that is."""
        text, names = self.text, self.draft.names
        columns: list[int] = []
        values: list[float] = []
        constant, place, first = 0.0, 0, True
        while match := _TERM.match(text, self.position):
            signs, number, times, name = match.groups()
            if not signs and not (first and (number or name)):
                break
            end = match.end()
            if objective and name and (number or not signs) and not times:
                # Nothing but a heading ends the objective, which may be empty or end in a constant.
                self.position = match.start(4)
                if (heading := self.heading()) and self.ends_objective(heading):
                    if not number:
                        break
                    name, end = None, self.position
            value = float(number) if number else 1.0
            if signs and signs.count("-") % 2:
                value = -value
            if math.isinf(value):
                raise Misread(f"{quote(number)} is too large a number", match.start(2), column=True)
            self.position, first = end, False
            if name:
                columns.append(names[name] if name in names else self.variable(name, match.start(4)))
                values.append(value)
            elif number and not times:
                constant, place = constant + value, match.start(2)
            elif times or not self.take(_EMPTY_SQUARES):
                raise self.expected("a number or a variable")
        return columns, values, constant, place

    def ends_objective(self, heading: re.Match[str]) -> bool:
        """Not so the variable that starts a line such as `bin + 2 x`."""
        goes_on = "\n" not in heading[0] and self.text.startswith(("+", "-"), heading.end())
        return not goes_on or " " in heading[0].strip()

    def value(self) -> float:
        if not (match := self.take(_VALUE)):
            raise self.expected("a number", "move the variables to the left")
        return float(match[2]) * (-1.0 if (match[1] or "").count("-") % 2 else 1.0)

    def relation(self, what: str) -> str:
        if not (match := self.take(_RELATION)):
            raise self.expected(what)
        return "<" if "<" in match[1] else ">" if ">" in match[1] else "="

    def leading_limit(self) -> list[tuple[str, float]]:
        """The start of `1 <= x`, turned round. A variable may be called inf, and a sum may be just 0."""
        value = _VALUE.match(self.text, self.position)
        if not value or not (relation := _RELATION.match(self.text, value.end())):
            return []
        if after := _VALUE.match(self.text, relation.end()):
            is_name = after[2].isalpha() and not after[1] and not value[2].isalpha()
            if not is_name and (self.indent(after.end()) is not None or value[2].isalpha() > bool(value[1])):
                return []
        number = self.value()
        return [({"<": ">", ">": "<", "=": "="}[self.relation("")], number)]

    def closed(self, limits: list[tuple[str, float]], what: str) -> tuple[float | None, float | None]:
        """Read the end of a constraint or bound, and return the lower and upper limit that it states."""
        if not limits or _RELATION.match(self.text, self.position):
            start = self.position
            limits = [*limits, (self.relation(what), self.value())]
            if len(limits) == 2 and {limits[0][0], limits[1][0]} != {"<", ">"}:
                raise Misread("the two comparisons must both be <= or both be >=", start, column=True)
        if self.indent(self.position) is None:
            raise self.expected("a new line", "variables go on the left, and each statement starts a line")
        stated = dict(limits)
        return stated.get(">", stated.get("=")), stated.get("<", stated.get("="))

    def constraint(self, binding: bool) -> None:
        label = self.take(_LABEL)
        limits = self.leading_limit()
        columns, values, constant, place = self.terms()
        lower, upper = self.closed(limits, "+, - or a comparison")
        if constant:
            raise Misread("a number stands alone; move the constant to the right", place, column=True)
        if binding:
            lower, upper = -math.inf if lower is None else lower, math.inf if upper is None else upper
            self.draft.add_row(label[1] if label else "", columns, values, lower, upper)

    def bound(self) -> None:
        limits = self.leading_limit()
        if not (name := self.take(_NAME)):
            raise self.expected("a variable")
        column = self.variable(name[1], name.start())
        if not limits and self.take(_FREE):
            lower, upper = self.closed([(">", -math.inf), ("<", math.inf)], "")
        else:
            lower, upper = self.closed(limits, f"a comparison or 'free' after {quote(name[1])}")
        if lower is not None:
            self.draft.lb[column] = as_bound(lower)
        if upper is not None:
            self.draft.ub[column] = as_bound(upper)

    def listed(self, heading: re.Match[str]) -> None:
        """The variables under Generals, Binaries or Semi-continuous."""
        draft, depth = self.draft, None
        while self.position < len(self.text):
            if (other := self.heading()) and self.ends_list(heading, other, depth):
                return
            if depth is None:
                depth = self.indent(self.position)
            if not (name := self.take(_NAME)):
                raise self.expected("a variable")
            if name[1] not in draft.names:
                message = f"{quote(name[1])} is taken for a variable, though it is used nowhere else"
                draft.notices.append(Misread(message, name.start()))
            column = self.variable(name[1], name.start())
            draft.kinds[column] |= SEMI_CONTINUOUS if heading.lastgroup == "semi" else INTEGER
            if heading.lastgroup == "binary":
                self.binaries.append(column)

    def ends_list(self, heading: re.Match[str], other: re.Match[str], depth: int | None) -> bool:
        """Whether a word is the next heading, though a variable may share it. `depth`: the list's indent."""
        word = other[0].split()[0]
        if word not in self.draft.names or other.end() == len(self.text):
            return True
        own, outer = self.indent(other.start()) or 0, self.indent(heading.start()) or 0
        if own > outer or other.lastgroup in ("min", "max", "rows", "end"):
            return False
        if depth is None:
            depth = self.indent(other.end())
        if (depth is not None and depth > own) or "written by HiGHS" in self.opening:
            return True
        pulp = ("Generals", "Binaries")  # its only headings, under which it indents nothing
        if self.opening.startswith("\\*") and heading[0].strip() in pulp and word not in pulp:
            return False
        raise self.error(f"{quote(word)} may be a variable or a heading; indent the variables, or rename it")

    def check_names(self) -> None:
        """The format has no arithmetic, so the pieces of 2 (x + y) and x/2 pass for names of variables."""
        names = self.draft.names
        for name, position in zip(names, self.first_seen, strict=True):
            if name.isidentifier():
                continue
            head, *divisors = name.split("/")
            while divisors and re.fullmatch(_NUMBER_TEXT, divisors[-1]):
                divisors.pop()
            dividend = "/".join([head, *divisors])
            pieces = re.split(f"[{_SIGNS_OF_PROSE}]", name)
            if any(name.count(left) != name.count(right) for left, right in ("()", "{}")):
                why = "its brackets do not match. An LP file cannot group terms; multiply them out"
            elif dividend != name and (not dividend or dividend in names):
                why = "an LP file cannot divide; write a decimal coefficient, as in 0.5 x, or rename it"
            elif len(pieces) > 1 and (not pieces[0] or all(not piece or piece in names for piece in pieces)):
                why = "an LP file has blanks between names, and no signs but + - < > ="
            else:
                continue
            raise Misread(f"{quote(name)} would be a variable, but {why}", position, column=True)
