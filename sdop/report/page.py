"""The HTML report: one file, with no scripts and nothing fetched."""

from __future__ import annotations

import base64
import contextlib
import io
import math
import os
import threading
import warnings
from collections.abc import Callable, Iterable
from importlib.resources import files
from typing import TYPE_CHECKING, NamedTuple

from sdop import Alternatives, Explanation, Frontier, Model, Recommendation, Result, Validation, __version__
from sdop.files.containers.atomic import write_atomically
from sdop.report import assurance, cases, choices, plans, wording
from sdop.report.axes import SIZE, prepared, require
from sdop.report.findings import Findings, check_pair
from sdop.report.frontier import draw_frontier
from sdop.report.gaps import draw_gaps
from sdop.report.regions import RegionPlot
from sdop.report.text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Matplotlib's settings are global: two threads that each restore what they found would leave ours behind.
_DRAWING = threading.Lock()
_NARROW = (4.2, 3.6)


class _Picture(NamedTuple):
    """SVG images as data URLs. The wide one's text would be too small on a phone."""

    wide: str
    narrow: str


def write_report(
    path: str | os.PathLike[str],
    model: Model,
    result: Result | Recommendation,
    *,
    title: str | None = None,
    notices: Iterable[str] = (),
    validation: Validation | None = None,
    alternatives: Alternatives | None = None,
    frontier: Frontier | None = None,
    explanation: Explanation | None = None,
) -> None:
    """Write one self-contained HTML page on a plan, beside the mean plan.

    It shows the plan with its budgets and rules, how sure it is, the spread of its cost or profit, its gaps,
    the cases that hurt most, and for two random elements the candidates' regions.

    Parameters
    ----------
    path : path
        The file, which is replaced atomically.
    model : Model
        The model that was solved.
    result : Result or Recommendation
        What its `solve` or `recommend` returned.
    title : str, optional
        Shown above the plan.
    notices : iterable of str, optional
        Lines to show, such as the `notices` from `sdop.files.read_inputs`.
    validation, alternatives, frontier, explanation : optional
        What the model's `validate`, `alternatives`, `frontier` and `explain` returned, for the same regret.
        A recommendation brings its own validation.

    Raises
    ------
    ValueError
        If the result is from another model, or another answer is for another regret or plan.
    FileError
        If the file cannot be written.
    ImportError
        If the `report` extra is not installed.

    Examples
    --------
    >>> import pathlib, tempfile, sdop
    >>> model = sdop.Model(sdop.Selection(2, 1), [4, sdop.Discrete([1, 9])])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "report.html")
    ...     write_report(path, model, model.solve(), title="Suppliers")
    ...     "The plan of least risk" in path.read_text("utf-8")
    True
    """
    check_pair(model, result)
    answers = {
        Validation: validation,
        Alternatives: alternatives,
        Frontier: frontier,
        Explanation: explanation,
    }
    for kind, answer in answers.items():
        name = kind.__name__.lower()
        if not isinstance(answer, kind | None):
            raise TypeError(f"{name} must be an sdop.{kind.__name__}, not {type(answer).__name__}")
        if answer is not None and (regret := getattr(answer, "regret", result.regret)) != result.regret:
            raise ValueError(f"the result is for {result.regret}, but the {name} for {regret}")
    if explanation is not None and explanation.x.tolist() != result.x.tolist():
        raise ValueError("the explanation is of another plan than the result's")
    findings = Findings.of_result(
        model,
        result,
        notices=[notices] if isinstance(notices, str) else list(map(str, notices)),
        validation=getattr(result, "validation", None) if validation is None else validation,
        alternatives=alternatives,
        frontier=frontier,
        explanation=explanation,
    )
    write_atomically(path, render_page(findings, title))


def render_page(findings: Findings, title: str | None) -> str:
    require("matplotlib", "jinja2")
    import jinja2

    plan, outcomes = findings.plan, findings.outcomes
    pictures, regions = {}, None
    if outcomes is not None and findings.is_uncertain:
        pictures["gaps"] = _picture(lambda ax: draw_gaps(ax, outcomes, "this plan", findings.same))
        with contextlib.suppress(ValueError):
            regions = RegionPlot(findings.model, outcomes)
        if regions is not None:
            pictures["regions"] = _picture(lambda ax: regions.draw(ax, plan))
    if findings.frontier is not None and len(findings.frontier) > 1:
        pictures["frontier"] = _picture(lambda ax: _draw_frontier(ax, findings))
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = environment.from_string(files("sdop.report").joinpath("page.html").read_text("utf-8"))
    return template.render(
        findings=findings,
        assurance=assurance,
        cases=cases,
        choices=choices,
        plans=plans,
        wording=wording,
        printable=printable,
        title=printable(title or ""),
        pictures=pictures,
        regions=regions,
        method=plan.method if isinstance(plan, Result) else None,
        version=__version__,
    )


def _draw_frontier(ax: Axes, findings: Findings) -> None:
    frontier, scale = list(findings.frontier or ()), 100.0 if findings.measure.is_relative else 1.0
    risks = [scale * findings.sure_gap(plan) for plan in frontier]
    label = "Sure gap as bad as the risk" + ", in %" * findings.measure.is_relative
    if not all(map(math.isfinite, risks)):
        risks, label = [plan.risk for plan in frontier], "Risk"
    draw_frontier(
        ax, [plan.mean_objective for plan in frontier], risks, findings.expected.capitalize(), label
    )


def _picture(draw: Callable[[Axes], None]) -> _Picture:
    from matplotlib import style
    from matplotlib.figure import Figure

    def image(size: tuple[float, float]) -> str:
        figure, stream = Figure(size, layout="constrained"), io.BytesIO()
        draw(prepared(figure.add_subplot()))
        figure.savefig(stream, format="svg", metadata={"Date": None})
        return "data:image/svg+xml;base64," + base64.b64encode(stream.getvalue()).decode()

    with (
        _DRAWING,
        style.context(["default", {"svg.fonttype": "none", "svg.hashsalt": "sdop"}]),
        warnings.catch_warnings(),
    ):
        # The browser draws the text, in its own fonts.
        warnings.filterwarnings("ignore", r"Glyph \d+|Matplotlib currently does not support")
        return _Picture(image(SIZE), image(_NARROW))
