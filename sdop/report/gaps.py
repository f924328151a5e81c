"""The distribution of a plan's gap beside the mean plan's."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from sdop import Outcomes, Result
from sdop.report.assurance import is_only_near
from sdop.report.axes import MEAN_PLAN, PLAN, figure_of, is_narrow, prepared, with_separators

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Floats = NDArray[np.float64]
_MOST_STEPS = 1500


def plot_gaps(result: Result, ax: Axes | None = None) -> Figure:
    """Draw, for the plan and for the mean plan, the chance that its gap is larger than each size.

    Parameters
    ----------
    result : Result
        What `solve` returns.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default in a new pyplot figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that was drawn in.

    Raises
    ------
    ValueError
        If the costs have no probabilities, or time ran out before the gaps were known.
    ImportError
        If the `report` extra is not installed.

    Examples
    --------
    >>> import sdop
    >>> from matplotlib.figure import Figure
    >>> result = sdop.solve(sdop.Selection(2, 1), [4, sdop.Discrete([1, 9])])
    >>> plot_gaps(result, Figure().add_subplot()).axes[0].get_ylabel()
    'Chance of a larger gap'
    """
    if not isinstance(result, Result):
        raise TypeError(f"result must be what solve returns, not {type(result).__name__}")
    outcomes = result.outcomes
    if outcomes is None and result.rival is not None:
        raise ValueError("there are no chances to draw, as ranges have none; see worst_costs and rival")
    if outcomes is None:
        raise ValueError("there are no gaps to draw, as the time limit ran out first; solve with more time")
    ax = prepared(ax)
    label = "plan of least risk" if result.status == "optimal" and not is_only_near(result) else "plan found"
    draw_gaps(ax, outcomes, label, np.array_equal(result.x, result.mean_plan.x))
    return figure_of(ax)


def draw_gaps(ax: Axes, outcomes: Outcomes, label: str, same: bool) -> None:
    from matplotlib.ticker import PercentFormatter

    curves = [(outcomes.gaps, f"{label}, which is the mean plan" if same else label, PLAN, "-")]
    if not same:
        curves.append((outcomes.mean_plan_gaps, "mean plan", MEAN_PLAN, "--"))
    for place, (gaps, name, colour, dashes) in enumerate(curves):
        sizes, chances = _exceedance(gaps, outcomes.probabilities)
        ax.fill_between(sizes, chances, step="post", color=colour, alpha=0.1, linewidth=0)
        ax.step(sizes, chances, where="post", color=colour, linestyle=dashes, label=name, zorder=4 - place)
        # A thin tail lies on the axis, so its end gets a mark.
        ax.plot(sizes[-1], 0.0, "o", color=colour, markersize=5, clip_on=False, zorder=5)
    largest = max(float(gaps.max()) for gaps, *_ in curves)
    ax.set_xlim(0.0, 1.02 * largest or 1.0)
    ax.set_ylim(0.0, None if largest else 1.0)
    ax.yaxis.set_major_formatter(PercentFormatter(1.0))
    if outcomes.relative:
        ax.xaxis.set_major_formatter(PercentFormatter(1.0))
    else:
        with_separators(ax.xaxis)
    notes = ["as a share of its value"] * outcomes.relative
    notes += [f"in a sample of {len(outcomes.gaps):,}"] * (not outcomes.whole)
    ax.set_xlabel((",\n" if is_narrow(ax) else ", ").join(["Gap to the best plan in hindsight", *notes]))
    ax.set_ylabel("Chance of a larger gap")
    ax.grid(axis="y", color="#e6e9ed")
    ax.set_axisbelow(True)
    ax.legend(frameon=False, loc="upper right")


def _exceedance(gaps: Floats, probabilities: Floats) -> tuple[Floats, Floats]:
    """Sizes from 0 to the largest gap, and the probability of a gap above each."""
    order = np.argsort(gaps)
    sizes = np.unique(np.append(np.maximum(gaps, 0.0), 0.0))
    if len(sizes) > _MOST_STEPS:
        sizes = np.linspace(0.0, sizes[-1], _MOST_STEPS)
    tails = np.append(np.cumsum(probabilities[order][::-1])[::-1], 0.0)
    return sizes, tails[np.searchsorted(gaps[order], sizes, "right")]
