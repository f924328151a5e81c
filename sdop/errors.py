"""The package's own exceptions and warnings."""

import inspect
import warnings
from typing import Any


class InfeasibleError(ValueError):
    """The problem has no feasible plan, or a given plan is not one.

    Examples
    --------
    >>> import sdop
    >>> try:
    ...     sdop.Model(sdop.Knapsack([2, 2], 3), [1, 1]).check([1, 1])
    ... except InfeasibleError:
    ...     print("too heavy")
    too heavy
    """


class TooLargeError(ValueError):
    """The method asked for would need more time or memory than any machine that it runs on has.

    Examples
    --------
    >>> import sdop
    >>> try:
    ...     sdop.Model(sdop.Selection(60, 1), [sdop.Discrete([1, 2])] * 60).candidates()
    ... except TooLargeError:
    ...     print("too many")
    too many
    """


class UnboundedError(ValueError):
    def __init__(
        self, message: str = "the model is unbounded: its objective can improve without end"
    ) -> None:
        super().__init__(message)


class NumericalError(ArithmeticError, ValueError):
    """Double precision does not decide a model."""


class RiskWarning(UserWarning):
    """A risk overflows, may not exist, or has tails too heavy for its error bars.

    Examples
    --------
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", RiskWarning)  # refuse doubtful answers in this block
    """


def hand_over(stop: BaseException, point: Any) -> None:
    """Let the exception that stops a solver carry its best solution so far, if it has one."""
    if point is not None:
        vars(stop)["_solutions"] = [*handed_over(stop), point]


def handed_over(stop: BaseException) -> list[Any]:
    """Solutions of the solvers that were stopped. They are not checked, and need not be plans."""
    return list(vars(stop).get("_solutions", ()))


def quote(text: str) -> str:
    """Text from a file, cut short and with its control characters escaped."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def warn(message: str, category: type[Warning] = RiskWarning) -> None:
    """Warn at the caller's line, however deep inside the package this is."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("sdop."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
