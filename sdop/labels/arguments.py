"""Arguments with labels: dicts, named tuples, records, and the Series and frames of any library."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from sdop._checks import Indices

#: In an order: no entry was given for this element.
ABSENT = -1


class Keys(list[Any]):
    """The keys of a dict. Its order means nothing, so they must be recognised."""


class Counted(list[Any]):
    """Labels that a library made up by counting, such as a default `RangeIndex`."""


class RowNumbers(Counted):
    """Those of a Series, or of a frame's rows. They stay with the rows when these are sorted."""


class Labelled(NamedTuple):
    """`values` without labels, the `labels` of their last axis, and those of a table's `rows`."""

    values: Any
    labels: Sequence[Any] | None = None
    rows: Sequence[Any] | None = None


def split(given: Any, name: str) -> Labelled:
    """Take the labels off a list of entries, which may be anything."""
    kind = type(given)  # a Series answers for its labels as if they were attributes
    if kind is list or kind is tuple:
        return Labelled(given)
    if isinstance(given, np.ndarray | np.void):
        if (fields := given.dtype.names) is None:
            return Labelled(given)
        return Labelled(np.stack([given[field] for field in fields], axis=-1), _unless_counted(fields, "f"))
    if isinstance(given, Mapping):
        return Labelled(list(given.values()), Keys(given))
    if isinstance(given, tuple) and hasattr(kind, "_fields"):
        return Labelled(list(given), list(kind._fields))
    if hasattr(kind, "column_names"):  # Arrow
        return Labelled(np.column_stack(given.columns), list(given.column_names))
    if hasattr(kind, "dims") and hasattr(kind, "to_pandas") and getattr(given, "ndim", 0) in (1, 2):  # xarray
        return split(given.to_pandas(), name)
    indexed = hasattr(kind, "index") and not callable(kind.index)
    if hasattr(kind, "columns"):
        rows = _listed(given.index, RowNumbers) if indexed else None
        return Labelled(_cells(given), _listed(given.columns, Counted), rows)
    if indexed:
        return Labelled(np.asarray(given), _listed(given.index, RowNumbers))
    if hasattr(kind, "to_numpy"):  # a Series without an index
        return Labelled(np.asarray(given))
    return Labelled(list(given) if isinstance(given, Iterator) else given)


def taken(values: Any, order: Indices | None, absent: Any = 0, *, rows: bool = False) -> Any:
    """The entries of a list, or of an array's last axis, in this order. With `rows` a list may hold rows."""
    if order is None:
        return values
    if rows and isinstance(values, list) and values and np.ndim(values[0]):
        return [taken(row, order, absent) for row in values]
    if not isinstance(values, np.ndarray):
        return [absent if place == ABSENT else values[place] for place in order.tolist()]
    if not values.shape[-1]:
        return np.full((*values.shape[:-1], len(order)), absent)
    result = values.take(order, axis=-1)
    if (missing := order == ABSENT).any():
        result[..., missing] = absent
    return result


def meaningful(labels: Sequence[Any] | None) -> Sequence[Any] | None:
    return None if isinstance(labels, Counted) else labels


def shared_labels(count: int, own: Sequence[Any] | None, *arguments: Any) -> Sequence[Any] | None:
    """The labels of `count` things: their `own`, or else the first of an argument that has an order."""
    given = [own, *(split(argument, "limits").labels for argument in arguments)]
    found = [labels for labels in given if labels and len(labels) == count and not isinstance(labels, Keys)]
    first = next(filter(meaningful, found), None)
    counted = [labels for labels in found if isinstance(labels, Counted)]
    is_sorted = counted and (first is None or set(first) == set(counted[0]))
    return meaningful(own) or (counted[0] if is_sorted else first)


def _cells(frame: Any) -> Any:
    """polars would turn the dates and durations beside numbers into counts of its own units."""
    if hasattr(type(frame), "iter_rows") and any(kind.is_temporal() for kind in frame.dtypes):
        return np.array(frame.rows(), object)
    return np.asarray(frame)


def _listed(index: Any, counted: type[Counted]) -> list[Any]:
    if type(index).__name__ == "RangeIndex" and (index.start, index.step, index.name) == (0, 1, None):
        return counted(range(len(index)))
    return _unless_counted(index.tolist() if hasattr(index, "tolist") else index, "column_")


def _unless_counted(labels: Sequence[Any], prefix: str) -> list[Any]:
    made_up = all(isinstance(label, str) and label == f"{prefix}{i}" for i, label in enumerate(labels))
    return Counted(labels) if made_up else list(labels)
