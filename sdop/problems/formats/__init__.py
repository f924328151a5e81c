"""Linear models from files. The readers are strict: every word is understood, or refused with its line."""

from __future__ import annotations

import os
import re

from sdop.errors import warn
from sdop.problems.formats.draft import Draft
from sdop.problems.formats.lp import read_lp
from sdop.problems.formats.mps import read_mps
from sdop.problems.formats.text import Misread, read_text

__all__ = ["Draft", "read_model"]

_FIRST_LINE = re.compile(r"^[ \t]*([^\s*\\].*)", re.MULTILINE)
_LP_SOLVE = re.compile(r"/[*/]|(?:min|max)[a-z]*[ \t]*:", re.IGNORECASE)
_OBJECTIVE = re.compile(r"^[ \t]*(?:min|max)(?:imi[sz]e|imum)?\b", re.MULTILINE | re.IGNORECASE)
_ROWS = re.compile(r"^[ \t]*ROWS[ \t]*$", re.MULTILINE | re.IGNORECASE)
_MOST_NOTICES = 5


def read_model(path: str | os.PathLike[str]) -> Draft:
    """The model in an MPS or LP file. The content decides the format, not the name."""
    text = read_text(path)
    first = found[1] if (found := _FIRST_LINE.search(text)) else ""
    if _LP_SOLVE.match(first):
        raise ValueError(
            f"{path} seems to be in lp_solve's own format, but sdop reads MPS and the LP format of CPLEX; "
            "convert it with lp_solve -parse -wfmps"
        )
    if _ROWS.search(text) and not _OBJECTIVE.match(first):
        reader = read_mps
    elif _OBJECTIVE.search(text):
        reader = read_lp
    else:
        raise ValueError(f"{path} is not an MPS or LP file: it has neither a ROWS section nor an objective")
    try:
        draft = reader(text)
    except Misread as error:
        raise ValueError(f"{path}{error.place(text)}: {error}") from None
    if not draft.names:
        raise ValueError(f"{path} has no variables")
    for notice in draft.notices[:_MOST_NOTICES]:
        warn(f"{path}{notice.place(text)}: {notice}", UserWarning)
    if len(draft.notices) > _MOST_NOTICES:
        warn(f"{path}: {len(draft.notices) - _MOST_NOTICES:,} more notices are left out", UserWarning)
    draft.fold_constants()
    return draft
