"""What `Independent` and `Copula` share: a number or a distribution for each element."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from sdop._checks import LARGEST_COST, Floats, as_list
from sdop.control import checkpoint
from sdop.costs.base import Costs
from sdop.costs.lattice import Product
from sdop.costs.marginal import Marginal
from sdop.labels import Counted, Key, split


class Itemised(Costs):
    """Independent, until a subclass makes the uniform numbers dependent."""

    independent = True
    marginals: Sequence[Marginal]

    def __init__(self, items: Iterable[Any]) -> None:
        items, self._labels, _ = split(items, "items")
        if self._labels is not None and getattr(items, "shape", ())[:-1] == (1,):
            items = items[0]  # a table's only row
        self.items = tuple(as_list(items, "items"))
        if not self.items:
            raise ValueError("items is empty")
        known: dict[int, float | Marginal] = {}
        for index, item in enumerate(self.items):
            if id(item) not in known:
                known[id(item)] = as_marginal(item, element_name(index, self._labels))
        parts = [known[id(item)] for item in self.items]
        random = {index: part for index, part in enumerate(parts) if isinstance(part, Marginal)}
        order = list(random)
        if finite := all(part.finite for part in random.values()):
            order.sort(key=lambda index: random[index]._size)  # the longest axes innermost
        self.marginals = marginals = [random[index] for index in order]
        self._describe(
            np.array([part.anchor if isinstance(part, Marginal) else part for part in parts]),
            np.array(order, np.intp),
            np.array([part.drift for part in marginals]),
            np.array([part.lowest for part in marginals]),
            np.array([part.highest for part in marginals]),
        )
        self.spread = np.array([part.spread for part in marginals])
        if finite:
            self.lattice = Product(marginals)

    def matched(self, key: Key) -> Costs:
        if (order := key.order(self._labels, "the costs")) is None:
            return super().matched(key)
        return type(self)(key.filled(self._parts(), order))

    def _parts(self) -> list[Any]:
        """The items, checked: a float for each that never varies, and else its `Marginal`."""
        parts = self.anchor.tolist()
        for element, marginal in zip(self.random.tolist(), self.marginals, strict=True):
            parts[element] = marginal
        return parts

    @property
    def dimension(self) -> int:
        return len(self.marginals)

    def from_uniforms(self, uniforms: Floats) -> Floats:
        columns = uniforms.T.copy()
        for column, marginal in zip(columns, self.marginals, strict=True):
            checkpoint()  # a first draw may fit a spline
            column[:] = marginal.inverse_cdf(column)
        for place in np.flatnonzero(~(np.abs(columns).max(axis=1, initial=0.0) <= LARGEST_COST)):
            raise ValueError(f"the distribution of element {self.random[place]} gave NaN or a huge value")
        return columns.T.copy()


def element_name(index: int, labels: Sequence[Any] | None) -> str:
    """An element in the words of an error."""
    return (
        f"element {index}" if labels is None or isinstance(labels, Counted) else f"element {labels[index]!r}"
    )


def as_marginal(item: Any, name: str) -> float | Marginal:
    """A float if the item never varies."""
    if isinstance(item, Marginal):
        marginal = item
    elif hasattr(item, "ppf") or hasattr(item, "icdf"):
        from sdop.costs.scipy_marginal import from_scipy

        marginal = from_scipy(item, name)
    elif isinstance(item, (numbers.Number, np.bool_)) and not isinstance(item, complex | np.timedelta64):
        if not abs(item) <= LARGEST_COST:  # type: ignore[arg-type]
            raise ValueError(f"{name} must be finite, and within {LARGEST_COST:g} of 0, not {item}")
        return float(item)  # type: ignore[arg-type]
    else:
        hint = (
            "; wrap a list of values in sdop.Discrete" if isinstance(item, (list, tuple, np.ndarray)) else ""
        )
        raise TypeError(f"{name} must be a number, a Discrete or a SciPy distribution, not {item!r}{hint}")
    return marginal if marginal.lowest < marginal.highest else marginal.lowest
