"""The package's own exceptions and warnings."""

import inspect
import warnings
from typing import Any


class InfeasibleError(ValueError):
    """The problem has no feasible plan, or a given plan is not one."""


class TooLargeError(ValueError):
    """The method asked for would need more time or memory than any machine that it runs on has."""


class RiskWarning(UserWarning):
    """A risk overflows, may not exist, or has tails too heavy for its error bars."""


def hand_over(stop: BaseException, plan: Any) -> None:
    """Let the exception that stops a solver carry its best solution so far, if it has one."""
    vars(stop)["_plan_in_hand"] = plan


def plan_in_hand(stop: BaseException) -> Any:
    return vars(stop).get("_plan_in_hand")


def warn(message: str, category: type[Warning] = RiskWarning) -> None:
    """Warn at the caller's line, however deep inside the package this is."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("sdop."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
