"""For two random elements: where in their plane each candidate is the best plan in hindsight."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from sdop._checks import Floats
from sdop.model import Model
from sdop.report.axes import GREY, LITERAL, MEAN_PLAN, PLAN, figure_of, prepared
from sdop.report.findings import check_pair
from sdop.report.wording import name_of
from sdop.result import Evaluation, Outcomes, Result
from sdop.support.frame import Frame

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_DOTS = 400
_LONGEST_NAME = 28
_OTHER_COLOURS = ("#3d9970", "#8e6bbf", "#8a8f98", "#c9a400")


def plot_regions(model: Model, result: Result | None = None, ax: Axes | None = None) -> Figure:
    """Draw the region of each candidate of a model with two random elements, and a sample of their values.

    With `result`, its plan's region is marked. Draws in `ax` or a new pyplot figure, and returns the figure.
    """
    if result is not None:
        check_pair(model, result)
    elif not isinstance(model, Model):
        raise TypeError(f"model must be an sdop.Model, not {type(model).__name__}")
    if (reason := why_no_regions(model)) is not None:
        raise ValueError(reason)
    ax = prepared(ax)
    draw_regions(ax, model, result)
    return figure_of(ax)


def why_no_regions(model: Model) -> str | None:
    frame = _frame(model)
    if frame.r != 2:
        return f"regions are drawn for exactly two random elements, and this model has {frame.r}"
    if not frame.binary:
        return "regions need both random elements to be 0 or 1 in every plan"
    return None


def draw_regions(ax: Axes, model: Model, plan: Evaluation | None) -> None:
    frame = _frame(model)
    dots = _dots(frame)
    corners = _window(frame, dots)
    names = [_shortened(name_of(model.problem.names, element)) for element in frame.random]
    # Each candidate's cost, less the mean plan's, is linear in the two values.
    excess = model._call(lambda _: frame.class_costs())
    classes = np.flatnonzero(np.isfinite(excess))
    slopes = frame.direction * frame.flips(classes)
    others = iter(_OTHER_COLOURS)
    for index, slope in zip(classes.tolist(), slopes, strict=True):
        region = corners - frame.origin
        for rival, rival_slope in zip(classes, slopes, strict=True):
            region = _clipped(region, slope - rival_slope, excess[index] - excess[rival])
        taken = frame.held != frame.flips(index)
        chosen = plan is not None and _is_candidate(frame, plan.x.astype(np.float64), index)
        roles = ["this plan"] * chosen + ["mean plan"] * (index == 0)
        label = {0: "takes neither", 1: f"takes {names[int(taken[1])]} only", 2: "takes both"}[taken.sum()]
        if len(region):
            ax.fill(
                *(region + frame.origin).T,
                facecolor=(PLAN if chosen else MEAN_PLAN if index == 0 else next(others), 0.28),
                edgecolor="white",
                label=f"{label}\n({' and '.join(roles)})" if roles else label,
            )
    # A value drawn many times gets a larger dot, as a table or a grid has few distinct ones.
    points, counts = np.unique(dots, axis=0, return_counts=True)
    ax.scatter(points[:, 0], points[:, 1], s=4.0 * counts, color=GREY, alpha=0.7, linewidths=0, zorder=3)
    ax.plot(
        *frame.costs.means()[frame.random], "k+", markersize=12, markeredgewidth=2, label="mean", zorder=4
    )
    word = "Cost" if model.problem.sense == "min" else "Profit"
    ax.set(xlim=corners[[0, 2], 0], ylim=corners[[0, 2], 1])
    ax.set_xlabel(f"{word} of {names[0]}", **LITERAL)
    ax.set_ylabel(f"{word} of {names[1]}", **LITERAL)
    legend = ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1.0, 1.0), labelspacing=0.9)
    for text in legend.get_texts():
        text.set(**LITERAL)


def dots_are_all(model: Model, outcomes: Outcomes) -> bool:
    """Whether the dots, which are drawn at random, include every outcome."""
    frame = _frame(model)
    shown = len(np.unique(_dots(frame), axis=0))
    if (table := frame.costs.scenarios) is not None:
        return shown == len(np.unique(table.values, axis=0))
    return outcomes.whole and shown == len(outcomes.gaps)


def _dots(frame: Frame) -> Floats:
    return frame.costs.draw_rows(np.random.default_rng(0), _DOTS)


def _frame(model: Model) -> Frame:
    return model._call(lambda workspace: workspace.frame)


def _is_candidate(frame: Frame, plan: Floats, index: int) -> bool:
    """Whether the plan is in that class, and as cheap as its candidate."""
    move, least = frame.move(plan), frame.class_move(index)
    slack = move.noise + least.noise + 1e-9 * abs(least.constant)
    return np.array_equal(move.step, least.step) and move.constant <= least.constant + slack


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 3] + "..."


def _window(frame: Frame, dots: Floats) -> Floats:
    """The corners of a box around the values' range, or around the sample where they are unbounded."""
    lowest, highest = frame.costs.lowest, frame.costs.highest
    low = np.minimum(np.where(np.isfinite(lowest), lowest, np.inf), dots.min(axis=0))
    high = np.maximum(np.where(np.isfinite(highest), highest, -np.inf), dots.max(axis=0))
    (left, bottom), (right, top) = low - 0.1 * (high - low), high + 0.1 * (high - low)
    return np.array([[left, bottom], [right, bottom], [right, top], [left, top]])


def _clipped(polygon: Floats, normal: Floats, constant: float) -> Floats:
    """The part of a convex polygon where normal @ point + constant <= 0."""
    heights = polygon @ normal + constant
    kept = []
    for i in range(len(polygon)):
        before, here = heights[i - 1], heights[i]
        if (before <= 0.0) != (here <= 0.0):
            kept.append(polygon[i - 1] + before / (before - here) * (polygon[i] - polygon[i - 1]))
        if here <= 0.0:
            kept.append(polygon[i])
    return np.array(kept).reshape(-1, 2)
