"""The HTML report: one file, with no scripts and nothing fetched."""

from __future__ import annotations

import base64
import io
import os
import threading
import warnings
from collections.abc import Callable
from importlib.resources import files
from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sdop import __version__
from sdop.files.atomic import write_atomically
from sdop.model import Model
from sdop.report import wording
from sdop.report.axes import SIZE, prepared
from sdop.report.extra import require
from sdop.report.findings import Findings
from sdop.report.gaps import draw_gaps
from sdop.report.regions import dots_are_all, draw_regions, why_no_regions
from sdop.report.text import number, percent, printable
from sdop.result import Outcomes, Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CAUSES = 3
# The worst points of a sample lie close together, so a few say all that there is.
_MOST_DRAWS = 5
#: Matplotlib's settings are global: two threads that each restore what they found would leave ours behind.
_DRAWING = threading.Lock()


class _Case(NamedTuple):
    """A row of the table of the scenarios that hurt most."""

    label: str
    chance: str
    gap: str
    mean_plan_gap: str
    causes: list[tuple[str, str]]


def write_report(
    path: str | os.PathLike[str], model: Model, result: Result, *, title: str | None = None
) -> None:
    """Write one self-contained HTML page on a result of `model.solve`, replacing the file atomically.

    It shows the plan, how sure it is, its gaps beside the mean plan's, what was swapped in and out, the
    scenarios that hurt most, and for two random elements the candidates' regions.
    """
    write_atomically(path, render_page(Findings.of_result(model, result), title))


def render_page(findings: Findings, title: str | None) -> str:
    require("matplotlib", "jinja2")
    import jinja2

    model, plan, outcomes = findings.model, findings.plan, findings.outcomes.get()
    gaps = regions = None
    all_dots = False
    if outcomes is not None:
        gaps = _picture(lambda ax: draw_gaps(ax, outcomes, "this plan", findings.same))
        if why_no_regions(model) is None:
            regions = _picture(lambda ax: draw_regions(ax, model, plan))
            all_dots = dots_are_all(model, outcomes)
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = environment.from_string(files("sdop.report").joinpath("page.html").read_text("utf-8"))
    return template.render(
        findings=findings,
        wording=wording,
        title=printable(title or ""),
        outcomes=outcomes,
        gaps=gaps,
        regions=regions,
        all_dots=all_dots,
        cases=[] if outcomes is None else _worst_cases(findings, outcomes),
        method=plan.method if isinstance(plan, Result) else None,
        version=__version__,
    )


def _picture(draw: Callable[[Axes], None]) -> str:
    """An SVG image as a data URL."""
    from matplotlib import style
    from matplotlib.figure import Figure

    stream = io.BytesIO()
    with (
        _DRAWING,
        style.context(["default", {"svg.fonttype": "none", "svg.hashsalt": "sdop"}]),
        warnings.catch_warnings(),
    ):
        # The browser draws the text, in its own fonts.
        warnings.filterwarnings("ignore", r"Glyph \d+|Matplotlib currently does not support")
        figure = Figure(SIZE, layout="constrained")
        draw(prepared(figure.add_subplot()))
        figure.savefig(stream, format="svg", metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(stream.getvalue()).decode()


def _worst_cases(findings: Findings, outcomes: Outcomes) -> list[_Case]:
    def size(gap: float) -> str:
        return percent(gap) if outcomes.relative else number(gap, 4)

    def shown(rank: int) -> tuple[str, str, list[tuple[str, str]]]:
        point = outcomes.worst[rank]
        return (
            size(outcomes.gaps[point]),
            size(outcomes.mean_plan_gaps[point]),
            _causes(findings, outcomes, rank),
        )

    labels = outcomes.worst_labels
    ranks = np.flatnonzero(outcomes.gaps[outcomes.worst] > 0.0).tolist()
    if not outcomes.whole:
        ranks = ranks[:_MOST_DRAWS]
    cases = []
    # Points of a grid that differ only in values that do not matter would fill the table with one story.
    for _, group in groupby(ranks, lambda rank: rank if labels else shown(rank)):
        first, *rest = alike = list(group)
        label = f"{first + 1} to {rest[-1] + 1}" if rest else f"{first + 1}"
        chance = percent(outcomes.probabilities[outcomes.worst[alike]].sum())
        cases.append(_Case(printable(labels[first]) if labels else label, chance, *shown(first)))
    return cases


def _causes(findings: Findings, outcomes: Outcomes, rank: int) -> list[tuple[str, str]]:
    """The values that went furthest against the plan: badly if it took them, well if it left them out."""
    values, taken = outcomes.worst_values[rank], findings.plan.x[outcomes.random] != 0
    harm = (
        (1.0 if findings.model.problem.sense == "min" else -1.0)
        * np.where(taken, 1.0, -1.0)
        * (values - outcomes.means)
    )
    return [
        (
            wording.name_of(findings.plan.names, outcomes.random[i]),
            f"{'taken' if taken[i] else 'left out'}: {number(values[i], 4)} against a mean of "
            f"{number(outcomes.means[i], 4)}",
        )
        for i in np.argsort(-harm, kind="stable")[:_MOST_CAUSES]
        if harm[i] > 0.0
    ]
