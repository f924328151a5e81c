"""An answer in words, on standard output."""

from __future__ import annotations

from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from sdop.report import wording
from sdop.report.findings import Findings

_WIDEST = 100


def print_findings(findings: Findings) -> None:
    # Names come from files, so nothing is read as markup or as an emoji's code.
    console = Console(markup=False, emoji=False, highlight=False)
    console.width = min(console.width, _WIDEST)

    def heading(text: str) -> None:
        console.print(Text(text, "bold"), soft_wrap=True)

    def paragraph(text: str) -> None:
        # Only a terminal gets wrapped lines; in a log or a pipe a sentence stays whole.
        if console.is_terminal:
            console.print(Padding(Text(text), (0, 0, 0, 2), expand=False))
        else:
            console.print(f"  {text}", soft_wrap=True)

    def names(label: str, texts: list[str]) -> None:
        for line in _filled(label, texts or ["(nothing)"], console.width):
            console.print(line, soft_wrap=True)

    heading(wording.headline(findings))
    names("  ", wording.elements(findings.plan))
    console.print()
    heading("How sure this is")
    for sentence in wording.assurance(findings):
        paragraph(sentence)
    console.print()
    heading(wording.mean_plan_heading(findings))
    paragraph(wording.comparison(findings))
    if not findings.same:
        added, dropped = wording.swaps(findings)
        names("  Mean plan:   ", wording.elements(findings.mean_plan))
        names("  Swapped in:  ", added)
        names("  Swapped out: ", dropped)
    console.print()
    console.print(_figures(findings))


def _filled(label: str, names: list[str], width: int) -> list[str]:
    """Lines that break only between names."""
    lines = [label + names[0]]
    for name in names[1:]:
        lines[-1] += ","
        if len(lines[-1]) + len(name) + 2 <= width:
            lines[-1] += f" {name}"
        else:
            lines.append(" " * len(label) + name)
    return lines


def _figures(findings: Findings) -> Table:
    table = Table(box=None, padding=(0, 0, 0, 2))
    table.add_column(overflow="fold")
    for heading in wording.columns(findings):
        table.add_column(heading, justify="right", overflow="fold")
    for label, cells in wording.figures(findings):
        table.add_row(label, *cells)
    return table
