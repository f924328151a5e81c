"""Reads MPS and LP files through HiGHS."""

from __future__ import annotations

import codecs
import gzip
import os
import re
import tempfile
import zlib
from pathlib import Path
from typing import Any, NamedTuple

_MOST_BYTES = 2**31
# With only a warning, HiGHS passes over entries that are repeated or in rows that were never declared, and
# a constant on the left of a constraint.
_DROPPED = re.compile("not defined|undefined|duplicate|constant .* is ignored")
# It also takes "OBJSENSE MAXIMIZE" on one line for a minimum.
_MAXIMISES = re.compile(r"^OBJSENSE\s+MAX", re.MULTILINE | re.IGNORECASE)
# PuLP gives the sense only in a comment at the top.
_COMMENT_MAXIMISES = re.compile(r"(?:\*.*\n|[ \t]*\n)*\*[ \t]*SENSE[ \t]*:[ \t]*MAX", re.IGNORECASE)
_OBJSENSE = re.compile(r"^[ \t]*OBJSENSE\b", re.MULTILINE | re.IGNORECASE)
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE]\d+)?"
_QUOTIENT = re.compile(rf"(.*?)(?:/{_NUMBER})+")
_COLUMNS = re.compile(r"^COLUMNS[ \t]*\n((?:[ \t*].*\n|\n)*)", re.MULTILINE | re.IGNORECASE)
_LONE_ROW = re.compile(r"^[ \t]+\S+[ \t]+\S+[ \t]+[-+.\d]\S*[ \t]+([^-+.\d\s$]\S*)[ \t]*$", re.MULTILINE)


class ModelFile(NamedTuple):
    matrix: Any
    lower: list[float]
    upper: list[float]
    bounds: tuple[list[float], list[float]]
    kinds: list[int]
    sense: str
    names: list[str] | None
    objective: list[float]
    offset: float
    row_names: list[str]


def read_model(path: str | os.PathLike[str]) -> ModelFile:
    import highspy
    from scipy.sparse import csc_array

    text = _read_text(Path(path))
    # The content decides the format, as HiGHS goes by the name alone and takes most text for an empty LP.
    if re.search(r"^ROWS[ \t]*$", text, re.MULTILINE | re.IGNORECASE):
        suffix, ending = "mps", "ENDATA"
    elif re.search(r"^\s*(min|max)(imi[sz]e|imum)?\b", text, re.MULTILINE | re.IGNORECASE):
        suffix, ending = "lp", "end"
    else:
        raise ValueError(f"{path} is not an MPS or LP file: it has neither a ROWS section nor an objective")
    if not re.search(rf"^\s*{ending}\b", text, re.MULTILINE | re.IGNORECASE):
        raise ValueError(f"{path} seems to be cut short: it has no {ending} line")

    if suffix == "mps":
        _check_coefficients(text, path)

    highs: Any = highspy.Highs()
    complaints: list[str] = []
    highs.setOptionValue("log_to_console", False)
    highs.cbLogging.subscribe(lambda event: complaints.append(event.message.strip()))
    with tempfile.TemporaryDirectory() as folder:
        clean = Path(folder, f"model.{suffix}")
        clean.write_text(text, encoding="utf-8", newline="\n")
        status = highs.readModel(str(clean))
    complaints = [
        line.replace(str(clean), str(path)) for line in complaints if line.startswith(("ERROR", "WARNING"))
    ]
    lp = highs.getLp()
    dropped = [line for line in complaints if _DROPPED.search(line.partition("\n")[0])]
    if status == highspy.HighsStatus.kError or not lp.num_col_ or dropped:
        where, reason = _in_one_line(next(iter(dropped + complaints), "it has no variables"))
        raise ValueError(f"{path}{where} cannot be read as an {suffix.upper()} file: {reason}")
    if highs.getHessianNumNz():
        raise ValueError(f"{path} has a quadratic objective; sdop takes linear ones only")
    if suffix == "lp":
        _check_names(lp.col_names_, path)
    maximises = lp.sense_ == highspy.ObjSense.kMaximize or (suffix == "mps" and _says_maximise(text))
    entries = lp.a_matrix_
    words = set(lp.row_names_ if suffix == "mps" else re.findall(r"(?<!\S)([^\s:]+)\s*:", text))
    return ModelFile(
        csc_array((entries.value_, entries.index_, entries.start_), shape=(lp.num_row_, lp.num_col_)),
        lp.row_lower_,
        lp.row_upper_,
        (lp.col_lower_, lp.col_upper_),
        [int(kind) for kind in lp.integrality_] or [0] * lp.num_col_,
        "max" if maximises else "min",
        lp.col_names_ or None,
        list(lp.col_cost_),
        float(lp.offset_),
        # HiGHS makes up names for the rows of an LP file that have none.
        [name if name in words else "" for name in lp.row_names_],
    )


def _says_maximise(text: str) -> bool:
    return bool(_MAXIMISES.search(text) or (_COMMENT_MAXIMISES.match(text) and not _OBJSENSE.search(text)))


def _check_names(names: list[str], path: str | os.PathLike[str]) -> None:
    """The LP format has no arithmetic, so the pieces of 2 (x + y) and x/2 pass for names of variables."""
    known = set(names)
    for name in names:
        if any(name.count(left) != name.count(right) for left, right in ("()", "[]", "{}")):
            raise ValueError(
                f"{path}: {name!r} would be a variable, but its brackets do not match. An LP file cannot "
                "group terms; multiply them out, as in 2 x + 2 y"
            )
        quotient = _QUOTIENT.fullmatch(name)
        if quotient and (quotient[1] in known or re.fullmatch(f"(?:{_NUMBER})?", quotient[1])):
            raise ValueError(
                f"{path}: {name!r} would be a variable of its own. An LP file cannot divide; write a "
                "decimal coefficient, as in 0.5 x, or rename the variable"
            )


def _check_coefficients(text: str, path: str | os.PathLike[str]) -> None:
    """HiGHS says nothing of a line of COLUMNS whose second row lacks its number."""
    if (section := _COLUMNS.search(text)) and (found := _LONE_ROW.search(text, *section.span(1))):
        line = text.count("\n", 0, found.start()) + 1
        raise ValueError(f"{path}, line {line}: {found[1]!r} has no coefficient after it")


def _in_one_line(complaint: str) -> tuple[str, str]:
    """The place and the reason in a message from HiGHS, which may go on to quote the line and give help."""
    reason = re.sub(r"^(ERROR|WARNING):\s*", "", complaint.partition("\n")[0])
    if advice := re.search(r"= help: (.*)", complaint):
        reason += f"; {advice[1]}"
    place = re.search(r"--> .*:(\d+):(\d+)$", complaint, re.MULTILINE)
    return f", line {place[1]}, column {place[2]}," if place else "", reason


def _read_text(path: Path) -> str:
    with path.open("rb") as file:
        zipped = file.read(2) == b"\x1f\x8b"
    try:
        with gzip.open(path) if zipped else path.open("rb") as stream:
            data = b"".join(_chunks(stream, path))
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise ValueError(f"{path} is a damaged gzip file: {error}") from None
    utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if utf16 else "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("latin-1")  # only names and comments can be affected
    if "\0" in text:
        raise ValueError(f"{path} is not an MPS or LP file: it is not text")
    text = text.rstrip().removesuffix("\x1a")  # DOS's mark of the end
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ") + "\n"


def _chunks(stream: Any, path: Path) -> Any:
    size = 0
    while chunk := stream.read(1 << 24):
        size += len(chunk)
        if size > _MOST_BYTES:
            raise ValueError(f"{path} holds more than the {_MOST_BYTES >> 30} GiB that sdop reads")
        yield chunk
