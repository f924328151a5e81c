"""An answer in words, on standard output. Unless more was asked for, it fills about a screen."""

from __future__ import annotations

from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from sdop.report import assurance, cases, choices, plans, wording
from sdop.report.findings import Findings
from sdop.report.text import printable

_WIDEST = 110
#: Of the plan itself, and of the lists beside it.
_MOST_NAMES, _MOST_BESIDE = 200, 12
_MOST_RULES, _MOST_ELEMENTS, _MOST_CHANGES = 40, 12, 4


class _Screen:
    def __init__(self) -> None:
        # Names come from files, so nothing is read as markup or as an emoji's code.
        self._console = Console(markup=False, emoji=False, highlight=False)
        self._console.width = min(self._console.width, _WIDEST)
        self._is_blank = True

    def heading(self, text: str) -> None:
        if not self._is_blank:
            self._console.print()
        self._console.print(Text(text, "bold"), soft_wrap=True)
        self._is_blank = False

    def paragraph(self, text: str | None, indent: int = 2) -> None:
        if not text:
            return
        # Only a terminal gets wrapped lines; in a log or a pipe a sentence stays whole.
        if self._console.is_terminal:
            self._console.print(Padding(Text(text), (0, 0, 0, indent), expand=False))
        else:
            self._console.print(" " * indent + text, soft_wrap=True)
        self._is_blank = False

    def names(self, label: str, names: list[str], most: int, link: str = ",") -> None:
        """Lines that break only between names."""
        if len(names) > most + 1:
            names = [*names[:most], f"and {len(names) - most:,} more (see --json or --report)"]
        lines = [f"  {label}{names[0] if names else '(nothing)'}"]
        for name in names[1:]:
            lines[-1] += link
            if len(lines[-1]) + len(name) + len(link) + 1 <= self._console.width:
                lines[-1] += f" {name}"
            else:
                lines.append(" " * (2 + len(label)) + name)
        self._console.print("\n".join(lines), soft_wrap=True)

    def table(self, cells: wording.TextTable) -> None:
        table = Table(box=None, padding=(0, 0, 0, 2))
        for place, heading in enumerate(cells.headings):
            is_number = 0 < place < len(cells.headings) - cells.texts
            table.add_column(heading, justify="right" if is_number else "left", overflow="fold")
        for row in cells.rows:
            table.add_row(*row)
        self._console.print(table)


def print_findings(findings: Findings, explain: bool) -> None:
    screen, problem, x = _Screen(), findings.model.problem, findings.plan.x
    for sentence in wording.opening(findings):
        screen.paragraph(sentence, indent=0)
    screen.heading(assurance.headline(findings))
    stops, names = plans.stops(problem, x), plans.elements(problem, x)
    if stops:
        screen.names("", stops, _MOST_NAMES, " ->")
    if names or not stops:
        screen.names("By " if stops else "", names, _MOST_NAMES)
    screen.paragraph(wording.lead(findings))
    screen.paragraph(" ".join(wording.budgets(findings)))
    if findings.binding:
        screen.names("Rules that bind: ", [printable(rule) for rule in findings.binding], _MOST_RULES, ";")
    if wording.has_comparison(findings):
        _compare(screen, findings)
    matters = choices.matters(findings, _MOST_ELEMENTS) if explain else None
    if lines := cases.in_brief(findings):
        screen.heading("The cases that hurt most")
        for line in (*lines, None if matters else choices.matters_in_brief(findings)):
            screen.paragraph(line)
    for listing in filter(None, (matters, *choices.listings(findings, _MOST_CHANGES))):
        screen.heading(listing.heading)
        screen.paragraph(listing.note)
        screen.table(listing.table)
    sentences = assurance.assurance(findings)
    if sentences or wording.has_comparison(findings):
        screen.heading("How sure this is")
        screen.paragraph(" ".join(sentences))
        screen.paragraph(findings.measure.meaning() if wording.has_comparison(findings) else None)


def _compare(screen: _Screen, findings: Findings) -> None:
    problem, other = findings.model.problem, findings.mean_plan.x
    screen.heading(wording.mean_plan_heading(findings))
    verdict, validation = wording.verdict(findings), findings.validation
    if validation and validation.verdict != "better" and not (findings.same or findings.is_recommended):
        verdict = f"{verdict} --recommend looks for a plan that holds up."
    for sentence in (wording.comparison(findings), verdict, wording.how_often(findings)):
        screen.paragraph(sentence)
    if not findings.same:
        stops, names = plans.stops(problem, other), plans.elements(problem, other)
        if 0 < len(stops) <= 2 * _MOST_BESIDE:
            screen.names("Mean plan:   ", stops, len(stops), " ->")
        elif not stops and len(names) <= _MOST_BESIDE:
            screen.names("Mean plan:   ", names, _MOST_BESIDE)
        added, dropped = plans.swaps(problem, findings.plan.x, other)
        screen.names("Swapped in:  ", added, _MOST_BESIDE)
        screen.names("Swapped out: ", dropped, _MOST_BESIDE)
    screen.table(wording.figures(findings))
