"""Notices, warnings and errors: a line each on standard error, in the command's terms."""

from __future__ import annotations

import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import typer

from sdop.errors import RiskWarning
from sdop.files import FileNotice
from sdop.report.text import printable

_FAILED, _INTERRUPTED = 1, 130
# The library's messages name its keywords.
_AS_FLAGS = (
    (r' \(\w+=("[^"]*")? in Python\)', ""),
    (r'\b(support|search)="(\w+)"', r"--\1 \2"),
    (r"^(support|search|samples|threads|gap|sense|decimal|sheet|capacity|k) (?=must|is )", r"--\1 "),
    (r"^(capacity|k|source|target) (?=belongs)", r"--\1 "),
    (r"^directed (?=belongs)", "--undirected "),
    (r"^time_limit (?=must)", "--time-limit "),
    (r"^rng (?=must)", "--seed "),
)


@contextmanager
def plain_messages() -> Iterator[None]:
    """Turn the block's warnings and expected errors into messages and an exit status."""
    seen: set[str] = set()

    def show(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            _say("notice" if issubclass(category, FileNotice) else "warning", str(message))

    with warnings.catch_warnings():
        warnings.simplefilter("always", FileNotice)
        warnings.simplefilter("always", RiskWarning)
        warnings.showwarning = show
        try:
            yield
        except KeyboardInterrupt as stop:
            print(f"sdop: stopped by Ctrl-C {stop}".rstrip(), file=sys.stderr)
            raise typer.Exit(_INTERRUPTED) from None
        except BrokenPipeError:
            raise  # the reader has gone, as `head` does, and Typer leaves quietly
        except MemoryError:
            _say("error", "the machine ran out of memory; try fewer scenarios or --samples")
            raise typer.Exit(_FAILED) from None
        except (ValueError, OSError, ImportError, ArithmeticError) as error:
            _say("error", str(error))
            raise typer.Exit(_FAILED) from None


def _say(kind: str, message: str) -> None:
    for pattern, replacement in _AS_FLAGS:
        message = re.sub(pattern, replacement, message)
    print(f"sdop: {kind}: {printable(message)}", file=sys.stderr)
