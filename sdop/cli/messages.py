"""Notices, warnings and errors: a line each on standard error, in the command's terms."""

from __future__ import annotations

import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import typer

from sdop import RiskWarning
from sdop.files import FileNotice
from sdop.report.text import printable

_FAILED, _INTERRUPTED = 1, 130
# The library's messages name its keywords.
_AS_FLAGS = (
    (r' \(\w+=("[^"]*"|\{.*?\}|\w*) in Python\)', ""),
    (r'\b(support|search)="(\w+)"', r"--\1 \2"),
    (
        r"^(support|search|hindsight|samples|threads|gap|sense|decimal|sheet|capacity|k) (?=must|is )",
        r"--\1 ",
    ),
    (r"^(capacity|k|source|target) (?=belongs)", r"--\1 "),
    (r"^directed (?=belongs)", "--undirected "),
    (r"^time_limit (?=must)", "--time-limit "),
    (r"^rng (?=must)", "--seed "),
)


class Messages(NamedTuple):
    """What has been said so far, for the JSON and the report."""

    notices: list[str]
    warnings: list[str]


@contextmanager
def plain_messages() -> Iterator[Messages]:
    """Turn the block's warnings and expected errors into messages and an exit status."""
    said = Messages([], [])

    def show(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        kind, lines = (
            ("notice", said.notices) if issubclass(category, FileNotice) else ("warning", said.warnings)
        )
        if (line := _in_flags(str(message))) not in lines:
            lines.append(line)
            _say(kind, line)

    with warnings.catch_warnings():
        warnings.simplefilter("always", FileNotice)
        warnings.simplefilter("always", RiskWarning)
        warnings.showwarning = show
        try:
            yield said
        except KeyboardInterrupt as stop:
            print(f"sdop: stopped by Ctrl-C {stop}".rstrip(), file=sys.stderr)
            raise typer.Exit(_INTERRUPTED) from None
        except BrokenPipeError:
            raise  # the reader has gone, as `head` does, and Typer leaves quietly
        except MemoryError:
            _say("error", "the machine ran out of memory; try fewer scenarios or --samples")
            raise typer.Exit(_FAILED) from None
        except (ValueError, OSError, ImportError, ArithmeticError) as error:
            _say("error", _in_flags(str(error)))
            raise typer.Exit(_FAILED) from None


def _in_flags(message: str) -> str:
    for pattern, replacement in _AS_FLAGS:
        message = re.sub(pattern, replacement, message)
    return message


def _say(kind: str, message: str) -> None:
    print(f"sdop: {kind}: {printable(message)}", file=sys.stderr)
