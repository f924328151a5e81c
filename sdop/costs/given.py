"""Costs as users give them to a model."""

from __future__ import annotations

from typing import Any

import numpy as np

from sdop.costs.base import Costs
from sdop.costs.independent import Independent
from sdop.labels import Key, split, taken


def as_costs(costs: Any, key: Key, name: str = "costs") -> Costs:
    """A list, a Series or a dict stands for independent costs of the elements that `key` describes."""
    if isinstance(costs, Costs) and type(costs) is not Costs:
        return costs
    items, labels, _ = split(costs, name)
    if not isinstance(items, list | tuple) and not (isinstance(items, np.ndarray) and items.ndim == 1):
        hint = "; wrap a table in sdop.Scenarios" if getattr(items, "ndim", 0) == 2 else ""
        raise TypeError(f"{name} must be costs such as sdop.Independent, not {type(costs).__name__}{hint}")
    if key.unused is None:
        return Independent(items if labels is None else costs)
    items = list(taken(items, key.order(labels, "the costs")))
    for element in np.flatnonzero(key.unused[: len(items)]):
        if isinstance(items[element], float | np.floating) and not np.isfinite(items[element]):
            items[element] = 0.0
    return Independent(items)
