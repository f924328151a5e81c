"""The MPS format, free and fixed."""

from __future__ import annotations

import math
import re
from array import array
from collections.abc import Callable

import numpy as np

from sdop.errors import quote
from sdop.problems.formats.draft import Draft, as_bound
from sdop.problems.formats.text import Misread
from sdop.problems.mip.linear_form import INTEGER, SEMI_CONTINUOUS, SEMI_INTEGER

_LINE = re.compile(r"^(?!\*)[^\S\n]*\S.*", re.MULTILINE)
_NUMBER = re.compile(r"[-+]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[ed][-+]?[0-9]+)?|inf(?:inity)?)", re.I)
# PuLP gives the sense only in a comment at the top.
_COMMENT_MAXIMISES = re.compile(r"^\*[ \t]*SENSE[ \t]*:[ \t]*MAX", re.MULTILINE | re.IGNORECASE)
# Under that comment PuLP 4 negates the objective, and PuLP 3 does not. Only 4 writes exponents as e0 or e-1.
_NUMBER_OF_PULP_4 = re.compile(r"\d\.\d{12}e(?:\d+|-\d)\s")
_SENSE = re.compile(r"(min|max)(?:imi[sz]e|imum)?", re.IGNORECASE)
# The six fields of the fixed format, with the blanks between them. Numbers may run on into those.
_FIELDS = re.compile(r" (..) (.{8})  (.{8}) (.{15}) (.{8}) (.*)")
_ROW_SECTIONS = ("ROWS", "LAZYCONS", "USERCUTS")
_NOT_LINEAR = {
    **dict.fromkeys(("QUADOBJ", "QMATRIX", "QSECTION"), "a quadratic objective"),
    **dict.fromkeys(("QCMATRIX", "CSECTION"), "quadratic constraints"),
    **dict.fromkeys(("SOS", "SETS"), "SOS constraints"),
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "a piecewise linear objective",
}
#: Headings that may have more words on their line.
_TITLED = ("NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "QSECTION", "QCMATRIX", "CSECTION")
_HEADINGS = {*_ROW_SECTIONS, *_NOT_LINEAR, *_TITLED, "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA"}
#: The lower and upper bound that a type sets (None: neither; ...: the line's number), and its kind.
_BOUNDS: dict[str, tuple[object, object, int]] = {
    "LO": (..., None, 0),
    "UP": (None, ..., 0),
    "FX": (..., ..., 0),
    "LI": (..., None, INTEGER),
    "UI": (None, ..., INTEGER),
    "SC": (None, ..., SEMI_CONTINUOUS),
    "SI": (None, ..., SEMI_INTEGER),
    "FR": (-math.inf, math.inf, 0),
    "MI": (-math.inf, None, 0),
    "PL": (None, math.inf, 0),
    "BV": (0.0, 1.0, INTEGER),
}


def read_mps(text: str) -> Draft:
    """Words are taken as split by blanks, and by their columns only if that fails: names may hold spaces."""
    if not re.search(r"^[ \t]*ENDATA\b", text, re.MULTILINE | re.IGNORECASE):
        raise Misread("the file seems to be cut short: it has no ENDATA line")
    failures = []
    for fixed in (False, True):
        reader = _MpsReader(text, fixed)
        try:
            return reader.read()
        except Misread as error:
            failures.append((reader.position, error))
    raise max(failures, key=lambda failure: failure[0])[1]


class _MpsReader:
    def __init__(self, text: str, fixed: bool) -> None:
        self.text, self.fixed, self.position = text, fixed, 0
        self.draft = Draft()
        self.section = ""
        self.sense: str | None = None
        self.objective: tuple[str, int] | None = None
        # Every row is numbered here, also those that are no constraints.
        self.rows: dict[str, int] = {}
        self.types: list[str] = []
        self.entry_positions = array("q")
        self.last_column, self.marked = "", False
        self.sides: dict[str, dict[int, float]] = {"RHS": {}, "RANGES": {}}
        self.sets: dict[str, list[str]] = {"RHS": [], "RANGES": [], "BOUNDS": []}
        #: For each variable that BOUNDS mentions: where, and the bounds that were given as numbers.
        self.bounded: dict[int, int] = {}
        self.given: tuple[dict[int, float], dict[int, float]] = ({}, {})

    def error(self, message: str) -> Misread:
        return Misread(message, self.position)

    def read(self) -> Draft:
        handlers: dict[str, Callable[[list[str]], None]] = {
            **dict.fromkeys(_ROW_SECTIONS, self.row),
            **dict.fromkeys(self.sides, self.side),
            **dict.fromkeys(("OBJSENSE", "OBJSENS"), self.objective_sense),
            "OBJNAME": self.objective_name,
            "COLUMNS": self.column,
            "BOUNDS": self.bound,
        }
        lines = _LINE.finditer(self.text)
        for match in lines:
            line, self.position = match[0], match.start()
            words = line.split()
            if words[0].upper() in _HEADINGS and self.is_heading(words, line):
                self.section, words = words[0].upper(), words[1:]
                if self.section == "ENDATA":
                    if rest := next(lines, None):
                        self.draft.notices.append(Misread("what follows ENDATA is not read", rest.start()))
                    return self.finished()
                if not words or not self.section.startswith("OBJ"):
                    continue
            elif self.fixed and "'MARKER'" not in words:
                words = self.fields(line)
            handlers.get(self.section, self.refuse)(words)
        raise self.error("the file seems to be cut short: ENDATA is not on a line of its own")

    def is_heading(self, words: list[str], line: str) -> bool:
        """Rows, columns and sets may be called NAME or RHS too."""
        word, indented = words[0].upper(), line[0].isspace()
        if len(words) == 1:
            return not (indented and self.section == "OBJNAME" and self.objective is None)
        if word == "NAME":
            return not self.rows
        return word in _TITLED and (not self.rows or (not indented and (len(words) == 2 or word[0] == "C")))

    def fields(self, line: str) -> list[str]:
        if self.section.startswith("OBJ"):
            return [line.strip()]
        if not (match := _FIELDS.fullmatch(line.ljust(48))):
            raise self.error("the line does not keep to the columns of the fixed format, as the others do")
        code, name, *rest = (field.strip() for field in match.groups())
        while rest and not rest[-1]:
            rest.pop()
        if self.section in (*_ROW_SECTIONS, "BOUNDS"):
            return [code, name, *rest]
        if code:
            raise self.error(f"{quote(code)} is out of place")
        return [name or (self.last_column if self.section == "COLUMNS" else ""), *rest]

    def refuse(self, words: list[str]) -> None:
        if self.section in _NOT_LINEAR:
            raise self.error(f"the model has {_NOT_LINEAR[self.section]}; sdop takes linear models only")
        raise self.error(f"{quote(' '.join(words))} is in no section of an MPS file")

    def number(self, word: str) -> float:
        if not _NUMBER.fullmatch(word) or not word.isascii():
            raise self.error(f"{quote(word)} is not a number")
        try:
            return float(word)
        except ValueError:  # Fortran's exponent
            return float(word.lower().replace("d", "e"))

    def objective_sense(self, words: list[str]) -> None:
        match = _SENSE.fullmatch(" ".join(words))
        if not match or self.sense not in (None, match[1].lower()):
            raise self.error(f"OBJSENSE takes one MIN or MAX, not {quote(' '.join(words))}")
        self.sense = match[1].lower()

    def objective_name(self, words: list[str]) -> None:
        if self.objective is not None:
            raise self.error("OBJNAME takes the name of one row")
        self.objective = " ".join(words), self.position

    def row(self, words: list[str]) -> None:
        kind = words[0].upper()
        if self.section == "LAZYCONS":
            kind = kind.rstrip("123")  # Gurobi's level of laziness
        if len(words) > 2 and words[2].startswith("$"):
            words = words[:2]
        if kind not in ("N", "L", "G", "E") or len(words) != 2 or not words[1]:
            raise self.error(f"a row is N, L, G or E and a name, not {quote(' '.join(words))}")
        if words[1] in self.rows:
            raise self.error(f"the row {quote(words[1])} is declared twice")
        self.rows[words[1]] = len(self.types)
        # A user's cut only helps a solver, perhaps just with the objective in the file.
        self.types.append("cut" if self.section == "USERCUTS" else kind)

    def pairs(self, words: list[str]) -> list[tuple[int, float]]:
        """The rows and numbers of a line, up to any comment."""
        pairs = []
        for k in range(0, len(words), 2):
            row = self.rows.get(words[k])
            if row is None:
                if k and words[k].startswith("$"):
                    break
                raise self.error(f"the row {quote(words[k])} is not declared in ROWS")
            if k + 1 == len(words):
                raise self.error(f"{quote(words[k])} has no coefficient after it")
            pairs.append((row, self.number(words[k + 1])))
        return pairs

    def column(self, words: list[str]) -> None:
        draft, name = self.draft, words[0]
        if len(words) == 1 or not name:
            raise self.error(f"{quote(' '.join(words))} is neither a section nor a column with its entries")
        if "'MARKER'" in words[:3] and "'MARKER'" not in self.rows:
            if words[-2:] not in (["'MARKER'", "'INTORG'"], ["'MARKER'", "'INTEND'"]):
                raise self.error(f"a marker is 'INTORG' or 'INTEND', not {quote(words[-1])}")
            self.marked = words[-1] == "'INTORG'"
            return
        column, self.last_column = draft.variable(name), name
        if self.marked:
            draft.kinds[column] = INTEGER
        for row, value in self.pairs(words[1:]):
            if math.isinf(value):
                raise self.error(f"a coefficient of {quote(name)} is infinite")
            draft.rows.append(row)
            draft.columns.append(column)
            draft.values.append(value)
            self.entry_positions.append(self.position)

    def note_set(self, name: str) -> None:
        names = self.sets[self.section]
        if name and len(names) < 2 and name not in names:
            names.append(name)
            if len(names) == 2:
                both = " and ".join(map(quote, names))
                self.draft.notices.append(self.error(f"the {self.section} sets {both} are both applied"))

    def side(self, words: list[str]) -> None:
        if len(words) == 1:
            raise self.error(f"{quote(words[0])} is neither a section nor a row with its number")
        if self.fixed or words[0] not in self.rows or (len(words) % 2 and words[1] in self.rows):
            # The name of the set may be left out, so tell an undeclared row from one.
            unnamed = len(words) % 2 == 0 and words[1] not in self.rows and _NUMBER.fullmatch(words[1])
            if self.fixed or not unnamed:
                self.note_set(words[0])
                words = words[1:]
        numbers = self.sides[self.section]
        for row, value in self.pairs(words):
            if row in numbers:
                raise self.error(f"the row {quote(list(self.rows)[row])} is in {self.section} twice")
            if self.types[row] == "N" and self.section == "RANGES":
                raise self.error(f"the row {quote(list(self.rows)[row])} is free, and can have no range")
            numbers[row] = value

    def bound(self, words: list[str]) -> None:
        draft, code, rest = self.draft, words[0].upper(), words[1:]
        if code not in _BOUNDS:
            raise self.error(f"{quote(words[0])} is neither a section nor a type of bound")
        *limits, kind = _BOUNDS[code]
        numbered = ... in limits
        if len(rest) > 3 and rest[3].startswith("$"):
            rest = rest[:3]
        if len(rest) == 2 and rest[0] in draft.names and (numbered or rest[1] not in draft.names):
            rest = ["", *rest] if numbered or _NUMBER.fullmatch(rest[1]) else rest
        elif len(rest) == 1 and rest[0] in draft.names:
            rest = ["", *rest]
        if not 2 + numbered <= len(rest) <= 3 or not rest[1]:
            needs = "a declared column and a number" if numbered else "a declared column"
            raise self.error(f"a bound of the type {code} takes {needs}, not {quote(' '.join(words[1:]))}")
        self.note_set(rest[0])
        name, value = rest[1], as_bound(self.number(rest[2])) if len(rest) == 3 else math.nan
        if name not in draft.names:
            draft.notices.append(self.error(f"{quote(name)} has a bound, but is not in COLUMNS"))
        column = draft.variable(name)
        self.bounded[column] = self.position
        draft.kinds[column] |= kind
        for limit, bounds, given in zip(limits, (draft.lb, draft.ub), self.given, strict=True):
            if limit is None:
                continue
            bounds[column] = limit if isinstance(limit, float) else value
            if given.get(column, bounds[column]) != bounds[column]:
                side = "lower" if bounds is draft.lb else "upper"
                raise self.error(f"{quote(name)} has a second {side} bound, which differs from the first")
            if numbered:
                given[column] = value

    def finished(self) -> Draft:
        draft = self.draft
        top = _LINE.search(self.text)
        commented = top and _COMMENT_MAXIMISES.search(self.text, 0, top.start())
        draft.sense = self.sense or ("max" if commented else "min")
        self.finish_bounds()
        rows, columns, values = np.array(draft.rows), np.array(draft.columns), np.array(draft.values)
        self.check_repeats(rows, columns)
        goal = self.objective_row()
        sign = -1.0 if commented and self.sense is None and _NUMBER_OF_PULP_4.search(self.text) else 1.0
        draft.objective = np.bincount(columns, sign * values * (rows == goal), len(draft.kinds)).tolist()
        draft.offset = 0.0 - sign * self.sides["RHS"].get(goal, 0.0)
        if math.isinf(draft.offset):
            raise Misread("the constant of the objective, in RHS, is infinite")
        binding = np.isin(np.array(self.types, str), ("L", "G", "E"))
        kept = binding[rows]
        draft.rows = array("q", (np.cumsum(binding, dtype=np.int64) - 1)[rows[kept]].tobytes())
        draft.columns, draft.values = array("q", columns[kept].tobytes()), array("d", values[kept].tobytes())
        for name, row in self.rows.items():
            if binding[row]:
                draft.add_row(name, [], [], *self.limits(row))
        return draft

    def objective_row(self) -> int:
        if self.objective is None:
            return self.types.index("N") if "N" in self.types else -1
        name, position = self.objective
        if name not in self.rows or self.types[self.rows[name]] != "N":
            raise Misread(f"OBJNAME names {quote(name)}, which is not a row of the type N", position)
        return self.rows[name]

    def check_repeats(self, rows: np.ndarray, columns: np.ndarray) -> None:
        """Solvers disagree on whether a repeated entry is added, replaces the first or is dropped."""
        keys = columns * len(self.types) + rows
        order = np.argsort(keys, kind="stable")
        if (repeats := order[1:][np.diff(keys[order]) == 0]).size:
            k = repeats.min()
            column, row = list(self.draft.names)[columns[k]], list(self.rows)[rows[k]]
            raise Misread(f"{quote(column)} has a second entry in {quote(row)}", self.entry_positions[k])

    def finish_bounds(self) -> None:
        draft = self.draft
        for name, column in draft.names.items():
            if column not in self.bounded:
                if draft.kinds[column] == INTEGER:
                    draft.ub[column] = 1.0
            elif draft.ub[column] < 0.0 == draft.lb[column] and column not in self.given[0]:
                draft.lb[column] = -math.inf
                message = (
                    f"{quote(name)} has a negative upper bound and no lower bound, so its lower bound is "
                    "taken to be minus infinity, not 0"
                )
                draft.notices.append(Misread(message, self.bounded[column]))

    def limits(self, row: int) -> tuple[float, float]:
        kind, side = self.types[row], self.sides["RHS"].get(row, 0.0)
        width = as_bound(self.sides["RANGES"].get(row, 0.0 if kind == "E" else math.inf))
        if kind == "L" or (kind == "E" and width < 0.0):
            return -math.inf if math.isinf(width) else side - abs(width), side
        return side, math.inf if math.isinf(width) else side + abs(width)
