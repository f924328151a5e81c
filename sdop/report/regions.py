"""For two random elements: where in their plane each candidate is the best plan in hindsight."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from sdop import Evaluation, Linear, Model, Outcomes, Result
from sdop.report.axes import GREY, LITERAL, MEAN_PLAN, PLAN, figure_of, is_narrow, prepared
from sdop.report.findings import check_pair
from sdop.report.plans import name_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Floats = NDArray[np.float64]
_DOTS = 400
_LONGEST_NAME = 28
_OTHER_COLOURS = ("#3d9970", "#8e6bbf", "#8a8f98", "#c9a400")


def plot_regions(model: Model, result: Result | None = None, ax: Axes | None = None) -> Figure:
    """Draw where each candidate is best in hindsight, and the outcomes, for two random elements.

    Parameters
    ----------
    model : Model
        With exactly two random elements, each 0 or 1 in every plan.
    result : Result, optional
        From that model. Its plan's region is marked.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default in a new pyplot figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that was drawn in.

    Raises
    ------
    ValueError
        If the model is not of that kind, or its costs have no probabilities.
    ImportError
        If the `report` extra is not installed.

    Examples
    --------
    >>> import sdop
    >>> from matplotlib.figure import Figure
    >>> model = sdop.Model(sdop.Selection(3, 1), [4, sdop.Discrete([1, 9]), sdop.Discrete([2, 8])])
    >>> len(plot_regions(model, model.solve(), Figure().add_subplot()).axes[0].patches)
    3
    """
    if result is not None:
        check_pair(model, result)
    elif not isinstance(model, Model):
        raise TypeError(f"model must be an sdop.Model, not {type(model).__name__}")
    outcomes = None if result is None else result.outcomes
    if outcomes is None or outcomes.objectives is None:
        outcomes = model.outcomes(model.mean_plan())
    regions = RegionPlot(model, outcomes)
    ax = prepared(ax)
    regions.draw(ax, result)
    return figure_of(ax)


class RegionPlot:
    """Raises ValueError if the model has none."""

    def __init__(self, model: Model, outcomes: Outcomes | None) -> None:
        if outcomes is None:
            raise ValueError("regions are drawn for costs with probabilities, and these are only ranges")
        if outcomes.values is None:
            count = len(outcomes.random)
            raise ValueError(f"regions are drawn for exactly two random elements, and this model has {count}")
        try:
            self._candidates: Sequence[Evaluation] = list(model.candidates(Linear()))
        except ValueError as error:
            raise ValueError("regions need both random elements to be 0 or 1 in every plan") from error
        self._model, self._random, self._means = model, outcomes.random, outcomes.means
        points, places = np.unique(outcomes.values, axis=0, return_inverse=True)
        chances = np.bincount(places.ravel(), outcomes.probabilities)
        self.shows_all = outcomes.whole and len(points) <= _DOTS
        if self.shows_all:
            self._dots, self._counts = points, np.maximum(_DOTS * chances, 1.0)
        else:
            drawn = np.random.default_rng(0).choice(len(points), _DOTS, p=chances)
            self._dots, self._counts = np.unique(points[drawn], axis=0, return_counts=True)
        self._corners = _window(np.vstack([points if outcomes.whole else self._dots, self._means]))

    def draw(self, ax: Axes, plan: Evaluation | None) -> None:
        problem, random, means = self._model.problem, self._random, self._means
        sign = 1.0 if problem.sense == "min" else -1.0
        names = [_shortened(name_of(problem, element)) for element in random]
        held = self._model.mean_plan()[random]
        others, gap = iter(_OTHER_COLOURS), " " if is_narrow(ax) else "\n"
        for candidate in self._candidates:
            # A candidate's total is its expected one, plus what the values that it takes are off their means.
            region, taken = self._corners - means, candidate.x[random].astype(np.float64)
            for rival in self._candidates:
                lead = candidate.mean_objective - rival.mean_objective
                region = _clipped(region, sign * (taken - rival.x[random]), sign * lead)
            chosen = (
                plan is not None
                and np.array_equal(plan.x[random], taken)
                and math.isclose(plan.mean_objective, candidate.mean_objective, rel_tol=1e-12)
            )
            is_mean_plan = np.array_equal(held, taken)
            roles = ["this plan"] * chosen + ["mean plan"] * is_mean_plan
            label = ("takes neither", f"takes {names[int(taken[1])]} only", "takes both")[int(taken.sum())]
            if len(region):
                ax.fill(
                    *(region + means).T,
                    facecolor=(PLAN if chosen else MEAN_PLAN if is_mean_plan else next(others), 0.28),
                    edgecolor="white",
                    label=f"{label}{gap}({' and '.join(roles)})" if roles else label,
                )
        # A likely value gets a larger dot, as a table or a grid has few distinct ones.
        across, up = self._dots.T
        ax.scatter(across, up, s=4.0 * self._counts, color=GREY, alpha=0.7, linewidths=0, zorder=3)
        ax.plot(*means, "k+", markersize=12, markeredgewidth=2, label="mean", zorder=4)
        word = "Cost" if problem.sense == "min" else "Profit"
        ax.set(xlim=self._corners[[0, 2], 0], ylim=self._corners[[0, 2], 1])
        ax.set_xlabel(f"{word} of {names[0]}", **LITERAL)
        ax.set_ylabel(f"{word} of {names[1]}", **LITERAL)
        if is_narrow(ax):
            legend = ax.legend(frameon=False, loc="lower left", bbox_to_anchor=(0.0, 1.0), fontsize="small")
        else:
            legend = ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1.0, 1.0), labelspacing=0.9)
        for text in legend.get_texts():
            text.set(**LITERAL)


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 3] + "..."


def _window(points: Floats) -> Floats:
    """The corners of a box around the points."""
    low, high = points.min(axis=0), points.max(axis=0)
    margin = np.where(high > low, 0.1 * (high - low), 1.0)
    (left, bottom), (right, top) = low - margin, high + margin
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
