"""The trade between a plan's expected cost or profit and its risk."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from sdop import Evaluation
from sdop.report.axes import GREY, MEAN_PLAN, PLAN, prepared, with_separators

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_frontier(frontier: Sequence[Evaluation], ax: Axes | None = None) -> Axes:
    """Draw the risk of each plan on a frontier against its expected cost or profit.

    Parameters
    ----------
    frontier : sequence of Evaluation
        What `Model.frontier` returns: the mean plan first. The plans are numbered from 1.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default in a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn in.

    Raises
    ------
    ImportError
        If the `report` extra is not installed.

    Examples
    --------
    >>> import sdop
    >>> from matplotlib.figure import Figure
    >>> model = sdop.Model(sdop.Selection(2, 1), sdop.Scenarios([[1, 3], [1, 3], [1, 3], [8, 3]]))
    >>> plans = [model.evaluate(x, sdop.WorstCase()) for x in ([1, 0], [0, 1])]
    >>> plot_frontier(plans, Figure().add_subplot()).lines[0].get_xydata().tolist()
    [[2.75, 5.0], [3.0, 2.0]]
    """
    if not isinstance(frontier, Sequence) or not all(isinstance(plan, Evaluation) for plan in frontier):
        raise TypeError(f"frontier must be what Model.frontier returns, not {type(frontier).__name__}")
    if not frontier:
        raise ValueError("the frontier has no plans to draw")
    ax = prepared(ax)
    means = [plan.mean_objective for plan in frontier]
    # The mean plan has the best expectation, which shows the sense.
    word = "cost" if means[0] < means[-1] else "profit" if means[0] > means[-1] else "cost or profit"
    risk = "Risk" if all(plan.exact for plan in frontier) else "Risk (estimate)"
    draw_frontier(ax, means, [plan.risk for plan in frontier], f"Expected {word}", risk)
    return ax


def draw_frontier(ax: Axes, means: list[float], risks: list[float], across: str, up: str) -> None:
    # The line is dotted as there are no plans between the dots.
    ax.plot(means, risks, "o:", color=GREY, markersize=5, linewidth=1)
    ax.plot(means[0], risks[0], "s", color=MEAN_PLAN, markersize=9, label="mean plan")
    if len(means) > 1:
        ax.plot(means[-1], risks[-1], "o", color=PLAN, markersize=9, label="least risk found")
    for place, point in enumerate(zip(means, risks, strict=True), 1):
        ax.annotate(str(place), point, (0, 8), textcoords="offset points", ha="center", color=GREY)
    ax.margins(0.08, 0.15)
    ax.set(xlabel=across, ylabel=up)
    with_separators(ax.xaxis)
    with_separators(ax.yaxis)
    ax.grid(color="#e6e9ed")
    ax.set_axisbelow(True)
    ax.legend(frameon=False)
