"""Where an answer goes: standard output, a plan file and a report."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import NoReturn

from sdop.cli.terminal import print_findings
from sdop.files import FileError, write_plan
from sdop.files.containers.atomic import check_writable, write_atomically
from sdop.files.tables.plans import FORMAT_VERSION
from sdop.report.axes import require
from sdop.report.findings import Findings
from sdop.report.page import render_page

# A spreadsheet would take these for what they are not.
_NOT_WRITTEN = (".xlsx", ".xls", ".ods", ".tsv", ".html")


class Outputs:
    """Checks the destinations at once, so that a slip in a path never costs a long solve."""

    def __init__(
        self,
        as_json: bool,
        output: Path | None,
        report: Path | None,
        inputs: Iterable[Path | None],
        explain: bool,
    ) -> None:
        self._as_json, self._output, self._report = as_json, output, report
        self._explain = explain
        self._inputs = [path for path in inputs if path is not None]
        if output is not None and output.suffix.lower() in _NOT_WRITTEN:
            raise FileError(f"{output}: --output writes .csv or .json, not {output.suffix}")
        taken = [path for path in self._inputs if str(path) != "-"]
        for path in filter(None, (output, report)):
            if any(_same_file(path, other) for other in taken):
                raise FileError(f"{path}: the command already uses this file; choose another to write to")
            check_writable(path)
            taken.append(path)
        if report is not None:
            require("matplotlib", "jinja2")

    def show(self, findings: Findings) -> None:
        if self._as_json:
            print(_json_text(findings), end="", flush=True)
        else:
            print_findings(findings, self._explain)

    def stop(self, findings: Findings) -> NoReturn:
        """After Ctrl-C."""
        self.show(findings)
        unsaved = ", and no file was written" if self._output or self._report else ""
        raise KeyboardInterrupt(f"with the best plan so far{unsaved}") from None

    def deliver(self, findings: Findings) -> None:
        # The files come first in case the reader of standard output has gone, but never instead of it.
        try:
            if self._output is not None:
                self._save(self._output, findings)
            if self._report is not None:
                title = " and ".join(
                    dict.fromkeys(
                        "standard input" if str(path) == "-" else path.name for path in self._inputs
                    )
                )
                write_atomically(self._report, render_page(findings, title))
        finally:
            self.show(findings)

    def _save(self, path: Path, findings: Findings) -> None:
        suffix = path.suffix.lower()
        if suffix == ".json" or (self._as_json and suffix != ".csv"):
            write_atomically(path, _json_text(findings))
        else:
            write_plan(path, findings.model.problem, findings.plan.x)


def _json_text(findings: Findings) -> str:
    document = {"format_version": FORMAT_VERSION, **findings.to_dict()}
    # A line for each key: a line for each number would bury the answer under the vector `x`.
    lines = (f"  {json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in document.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _same_file(path: Path, other: Path) -> bool:
    if os.path.exists(path) and os.path.exists(other):
        return os.path.isfile(path) and os.path.samefile(path, other)
    return os.path.realpath(path) == os.path.realpath(other)
