"""What the readers raise and warn, and the wording that their messages share."""

from __future__ import annotations

import difflib
import inspect
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

from sdop.errors import quote

_record: ContextVar[list[str] | None] = ContextVar("notices", default=None)


class FileError(ValueError):
    """A file cannot be read or written. The message names the file and, where it can, the row and column.

    Examples
    --------
    >>> from sdop.files import read_scenarios
    >>> try:
    ...     read_scenarios("absent.csv")
    ... except FileError as error:
    ...     print(error)
    absent.csv: cannot be read: No such file or directory
    """


class FileNotice(UserWarning):
    """A file was read, but something in it was passed over or had to be assumed.

    Examples
    --------
    To have every notice raised as an error:

    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", FileNotice)
    """


@contextmanager
def recorded_notices() -> Iterator[list[str]]:
    """The notices of this thread's block, whatever the warning filters do with them."""
    notices: list[str] = []
    token = _record.set(notices)
    try:
        yield notices
    finally:
        _record.reset(token)


def place(file: str, row: int | None = None, column: str | None = None) -> str:
    """Where a message is about, as in "items.csv, row 3, column 'weight'"."""
    return file + (f", row {row}" if row else "") + (f", column {column}" if column else "")


def notify(where: str, message: str) -> None:
    """Issue a FileNotice, attributed to the code that called the reader."""
    if (record := _record.get()) is not None:
        record.append(f"{where}: {message}")
    frame, depth, outermost = inspect.currentframe(), 1, 1
    while frame:
        if frame.f_globals.get("__name__", "").startswith("sdop.files."):
            outermost = depth
        frame, depth = frame.f_back, depth + 1
    warnings.warn(f"{where}: {message}", FileNotice, stacklevel=outermost + 1)


def listing(texts: Sequence[str], most: int = 6) -> str:
    """The first few texts, quoted, and a count of the others."""
    shown = ", ".join(map(quote, texts[:most]))
    return shown if len(texts) <= most else f"{shown} and {len(texts) - most:,} more"


def suggestion(text: str, choices: Iterable[str]) -> str:
    """A remark that names the choice nearest to a mistyped text, if one is near."""
    lowered = {choice.casefold(): choice for choice in choices}
    near = difflib.get_close_matches(text.casefold()[:200], lowered, n=1)
    return f" (is {quote(lowered[near[0]])} meant?)" if near else ""


def option(name: str, example: str) -> str:
    """An option as both the command and the library spell it."""
    return f'--{name} {example} ({name}="{example}" in Python)'
