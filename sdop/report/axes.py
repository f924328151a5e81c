"""What the pictures share: the libraries that they need, and their look."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sdop.report.text import number

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

# Blue and orange stay apart for colour-blind readers.
PLAN, MEAN_PLAN, GREY = "#1f62b0", "#d9730d", "#5b6572"
SIZE = (7.6, 3.8)
#: For any text that holds a name: without these, Matplotlib reads $...$ as mathematics.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}


def require(*modules: str) -> None:
    for module in modules:
        try:
            import_module(module)
        except ModuleNotFoundError:
            raise ImportError(
                f"pictures and reports need the report extra, as {module} is missing. "
                'Run pip install ".[report]" in the project\'s checkout'
            ) from None


def prepared(ax: Axes | None) -> Axes:
    """The given axes or new ones, in the shared look."""
    require("matplotlib")
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=SIZE, layout="constrained").add_subplot()
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color("#aab2bd")
    ax.tick_params(color="#aab2bd", labelcolor=GREY)
    return ax


def figure_of(ax: Axes) -> Figure:
    """The whole figure, also where the axes are in a subfigure."""
    return ax.figure.figure


def with_separators(axis: Axis) -> None:
    """Ticks such as 1,200,000, and no factor or offset in a corner."""
    axis.set_major_formatter(lambda value, _: number(value, 12))
    axis.get_major_locator().set_params(nbins=3 if is_narrow(axis.axes) else 6)  # type: ignore[call-arg]


def is_narrow(ax: Axes) -> bool:
    """Whether the figure is too narrow for long lines of text, as on a phone."""
    return figure_of(ax).get_figwidth() < 5.0
