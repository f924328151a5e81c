"""A problem's elements: their number and names, and how labelled costs and plans refer to them."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence, Set, Sized
from dataclasses import replace
from typing import Any

import numpy as np

from sdop._checks import Floats, as_choice, as_count, as_floats, first_repeat
from sdop.errors import TooLargeError
from sdop.labels import Key, chosen, meaningful, split, taken

MOST_ELEMENTS = 50_000_000


class Elements:
    """The size, sense and names that a problem and its feasible set share."""

    #: Added to every plan's objective.
    offset: float = 0.0
    #: The index of `names`, if they came as a Series.
    _names_index: Sequence[Any] | None = None

    def __init__(self, n: int, sense: str = "min", *, names: Iterable[Hashable] | None = None) -> None:
        self._n = as_count(n, "the number of elements", 1)
        if self._n > MOST_ELEMENTS:
            raise TooLargeError(f"{self._n:,} elements are more than the {MOST_ELEMENTS:,} that sdop takes")
        self._sense = as_choice(sense, "sense", ("min", "max"))
        self._names: tuple[str, ...] | None = None
        if names is not None:
            key = Key.named(names)
            self._names, self._names_index = tuple(key.names or ()), key.index
            if len(self._names) != self._n:
                raise ValueError(f"names has {len(self._names)} entries for {self._n} elements")
            if (repeat := first_repeat(self._names)) is not None:
                raise ValueError(f"names repeats {repeat!r}")

    @property
    def n(self) -> int:
        """The number of elements."""
        return self._n

    @property
    def sense(self) -> str:
        """Either "min" or "max"."""
        return self._sense

    @property
    def names(self) -> tuple[str, ...] | None:
        """The elements' names: those that were given, or else the labels of the problem's data."""
        return self._names

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.n} elements, {self.sense}>"


class LabelledElements(Elements):
    """What a user's own `Problem` does not inherit, so that its attributes cannot be mistaken for these."""

    #: The labels with which the elements came, such as the index of a Series of weights.
    _aliases: Sequence[Any] | None = None
    #: Whether the names are only those labels as text, which other labels then need not match.
    _named_by_labels = False

    @property
    def element_key(self) -> Key:
        """How labels are matched to the elements."""
        names = None if self._named_by_labels else self._names
        return Key(self._n, names, self._aliases, index=self._names_index)

    @property
    def cost_key(self) -> Key:
        """The same for costs, which may leave out the variables of a model with its own objective."""
        key, objective = self.element_key, getattr(self, "objective", None)
        return key if objective is None or not objective.any() else replace(key, defaults=objective)

    def _take_labels(self, labels: Sequence[Any] | None) -> None:
        """Keep the labels of the problem's data. They name the elements, unless some look like indices."""
        self._aliases = labels
        if self._names is None and labels is not None and meaningful(labels):
            texts = tuple(map(str, labels))
            if len(set(texts).difference(map(str, range(self._n)))) == self._n:
                self._names, self._named_by_labels = texts, True

    def element_label(self, element: int | np.integer[Any]) -> str:
        return f"element {element}" if self._names is None else repr(self._names[element])

    def plan_vector(self, x: Any, is_binary: bool, labels: Sequence[Any] | None = None) -> Floats:
        """From a vector, which may have labels; from the elements that are taken; or from an `Evaluation`.

        `labels` are those of the costs, for elements that have none of their own.
        """
        key, name = self.element_key, "the plan"
        if labels is not None:
            labelled = replace(key, aliases=labels)
            key = key if isinstance(x, Mapping) and not labelled.knows(list(x)) else labelled
        if hasattr(type(x), "selected"):
            if not key.knows(x.names):
                x = taken(x.x, key.order((self._names or labels) and x.names, name))
            else:
                x = dict(zip(x.names, x.x, strict=True))
        if isinstance(x, Mapping):
            # A dict for all the elements is matched like their costs, unless it mixes indices with names.
            if len(x) != self._n or len({isinstance(label, str | tuple) for label in x}) > 1:
                x = dict(zip(chosen(x, key, name), x.values(), strict=True))
                x = [x.get(element, 0) for element in range(self._n)]
            return as_floats(key.vector(x, name), name, 1)
        if isinstance(x, Iterator):
            x = list(x)
        elif isinstance(x, str) and (key.knows([x]) or not x.isdecimal()):
            x = {x}
        if isinstance(x, Set) or _lists_elements(split(x, name).values, key.names if is_binary else None):
            plan = np.zeros(self._n)
            plan[chosen(x, key, name)] = 1.0
            return plan
        return as_floats(key.vector(x, name), name, 1)


def _lists_elements(entries: Any, names: Sequence[str] | None) -> bool:
    """An empty list is more likely a vector gone wrong; set() is the plan that takes nothing."""
    is_list = isinstance(entries, Sized) and not isinstance(entries, str | bytes)
    if not (is_list and getattr(entries, "ndim", 1) == 1 and len(entries)):
        return False
    labels = [entry for entry in entries if isinstance(entry, str | tuple)]
    if len(labels) == len(entries) or not all(str(label).isdecimal() for label in labels):
        return True
    # Names may be numbers, as long as these cannot be a vector of zeros and ones.
    texts = set(map(str, entries))
    return texts <= set(names or ()) and not texts <= {"0", "1"}
