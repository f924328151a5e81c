"""Labels on arguments: `split` takes them off, and a `Key` matches them to what they stand for.

Labels that can be recognised are matched, or refused if they match only in part. Others, such as the row
numbers of a DataFrame, mean nothing, and leave the entries in their positions.
"""

from __future__ import annotations

import numbers
import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sdop._checks import Indices, as_indices, as_list, first_repeat

#: In an order: no entry was given for this element. In a table of labels: several elements fit.
ABSENT, _SEVERAL = -1, -2
_WORD = re.compile(r"[^\W_]+")
_TO = re.compile(r"(?<=[\W_])to(?=[\W_])")
_BACKWARDS = re.compile(r"<-+(?![->])|←")


class Keys(list[Any]):
    """The keys of a dict. Its order means nothing, so they must be recognised."""


class Counted(list[Any]):
    """Labels that a library made up by counting, such as a default `RangeIndex`."""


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
        return Labelled(np.asarray(given), _listed(given.columns), _listed(given.index) if indexed else None)
    if indexed:
        return Labelled(np.asarray(given), _listed(given.index))
    return Labelled(list(given) if isinstance(given, Iterator) else given)


def split_table(given: Any, name: str) -> Labelled:
    """As `split`, for numbers that may be a table: also a dict of columns, or a list of labelled rows."""
    values, labels, rows = split(given, name)
    if not isinstance(values, list | tuple) or not values or isinstance(values[0], numbers.Number):
        return Labelled(values, labels, rows)
    parts = [split(part, name) for part in values]
    if labels is not None and any(np.ndim(part.values) != 1 for part in parts):
        return Labelled(values, labels)
    inner = next((part.labels for part in parts if part.labels is not None), None)
    lines = [part.values for part in parts]
    if inner is not None:
        key = Key.of(inner, "label")
        lines = [
            taken(part.values, key.order(part.labels, f"entry {place} of {name}"))
            for place, part in enumerate(parts)
        ]
    if labels is None:
        return Labelled(lines, inner)
    if len({len(line) for line in lines}) > 1:
        raise ValueError(f"{name} must have columns of equal length")
    return Labelled([list(row) for row in zip(*lines, strict=True)], labels, inner)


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


def _listed(index: Any) -> list[Any]:
    if type(index).__name__ == "RangeIndex" and (index.start, index.step, index.name) == (0, 1, None):
        return Counted(range(len(index)))
    return _unless_counted(index.tolist() if hasattr(index, "tolist") else index, "column_")


def _unless_counted(labels: Sequence[Any], prefix: str) -> list[Any]:
    made_up = all(isinstance(label, str) and label == f"{prefix}{i}" for i, label in enumerate(labels))
    return Counted(labels) if made_up else list(labels)


def _text(label: Any) -> Hashable:
    """What equal labels of different types share: 1, 1.0 and "1", or a day and its midnight."""
    if isinstance(label, tuple):
        return tuple(map(_text, label))
    return str(label).removesuffix(".0").removesuffix(" 00:00:00")


def _words(label: Any) -> tuple[str, ...]:
    """A label without its case and punctuation: ("A", "b"), "a-b", "a -> b" and "b<-a" are the same."""
    if isinstance(label, tuple):
        return tuple(word for part in label for word in _words(part))
    sides = _BACKWARDS.split(str(_text(label)).casefold())
    return tuple(_WORD.findall(" ".join(reversed(sides))))


def _pair_words(label: Any) -> tuple[str, ...]:
    """Also reads "a to b" and "from a to b"."""
    return _words(_TO.sub("", label.casefold().removeprefix("from ")) if isinstance(label, str) else label)


def _letters(label: Any) -> str:
    return "".join(_words(label))


def _without_affixes(labels: Sequence[Any]) -> list[str] | None:
    """The labels less the words with which all begin or end, as in "cost_dock" and "cost_mill"."""
    if len(labels) < 2 or not all(isinstance(label, str) for label in labels):
        return None
    start, end = (_common_words([label[::step] for label in labels]) for step in (1, -1))
    return [label[start : len(label) - end] for label in labels] if start or end else None


def _common_words(texts: Sequence[str]) -> int:
    """The length of the whole words with which all of these begin."""
    first, last = min(texts), max(texts)
    shared = next((i for i, (a, b) in enumerate(zip(first, last, strict=False)) if a != b), len(first))
    return len(re.sub(r"[^\W_]+$", "", first[:shared]))


class _Reading(NamedTuple):
    """One way to recognise labels: by `form`, applied to them and to each list in `spellings`."""

    form: Callable[[Any], Hashable]
    spellings: Sequence[Sequence[Any]]
    #: Whether a match in part is more than chance.
    telling: bool = True
    #: Whether a full match is what the user meant.
    trusted: bool = True


@dataclass(eq=False)
class Key:
    """How `n` things are recognised: the elements of a problem, or the rows of a table.

    Attributes
    ----------
    names : their own names.
    aliases : the labels that they came with, such as the index of a knapsack's weights.
    pairs : the two ends of each edge, or the row and the column of each pair; then any key of a multigraph.
    reverse : what a pair means when turned round: the "same" thing, or an "other".
    unused : marks elements that no plan takes, which therefore need no entry.
    noun : what the things are called in errors.
    """

    n: int
    names: Sequence[Any] | None = None
    aliases: Sequence[Any] | None = None
    pairs: Sequence[tuple[Any, ...]] | None = None
    reverse: str = "other"
    #: False where the pairs are mere numbers, which other labels may resemble by chance.
    pairs_tell: bool = True
    unused: NDArray[np.bool_] | None = None
    noun: str = "element"

    @classmethod
    def of(cls, labels: Sequence[Any], noun: str) -> Key:
        """The things that have these labels."""
        return cls(len(labels), aliases=labels, noun=noun)

    def among(self, members: Sequence[int]) -> Key:
        """The key of some of the things."""
        names, aliases, pairs = (
            None if labels is None else [labels[member] for member in members]
            for labels in (self.names, self.aliases, self.pairs)
        )
        return replace(self, n=len(members), names=names, aliases=aliases, pairs=pairs, unused=None)

    def order(
        self, labels: Sequence[Any] | None, name: str, *, some: bool = False, strict: bool = False
    ) -> Indices | None:
        """For each thing, the place of its label; None if the entries are to stay as they are.

        Things without a label get `ABSENT`, which is allowed for those `unused`, and with `some` for all.
        With `strict`, labels that mean nothing are an error too.
        """
        if labels is None:
            return None
        if isinstance(labels, Counted):
            return self._counted(labels, name)
        if list(labels) == list(self.names or self.aliases or ()) and len(labels) == self.n:
            return None
        found, trusted = self._recognised(labels)
        if (found >= 0).all() and trusted:
            return self._inverted(found, labels, name, some)
        if isinstance(labels, Keys) and (found == ABSENT).all() and all(map(_is_index, labels)):
            return self._inverted(
                np.array(as_indices(list(labels), self.n, name), np.intp), labels, name, some
            )
        if strict or isinstance(labels, Keys) or not self._by_chance(found, labels):
            raise self._refusal(found, trusted, labels, name)
        return None

    def arranged(self, given: Any, name: str, *, some: bool = False, absent: Any = 0) -> Any:
        """An entry for each thing, or rows of such, without labels and in the things' order.

        What has no labels comes back as it is: the caller still checks its shape and its numbers.
        """
        values, labels, rows = split_table(given, name)
        self.refuse_turned(labels, rows, name)
        return taken(values, self.order(labels, name, some=some), absent, rows=True)

    def vector(self, given: Any, name: str) -> Any:
        """`arranged`, where a labelled table with one row stands for that row."""
        values = self.arranged(given, name)
        return values[0] if values is not given and getattr(values, "shape", ())[:-1] == (1,) else values

    def blanked(self, values: Any) -> Any:
        """Arranged costs with 0 for each `unused` element, which may have been given inf or NaN."""
        if self.unused is None or np.ma.is_masked(values) or np.shape(values)[-1:] != (self.n,):
            return values
        return np.where(self.unused, 0.0, values) if np.asarray(values).dtype.kind in "fO" else values

    def indices(self, given: Any, name: str) -> list[int]:
        """Things listed by index or by label. A whole number is always an index."""
        entries = as_list(given, name)
        places = [place for place, entry in enumerate(entries) if isinstance(entry, str | tuple)]
        for place in places:
            entries[place] = self._index(entries[place], name)
        if places and (repeat := first_repeat(entries)) is not None and _is_index(repeat):
            raise ValueError(f"{name} repeats {self.shown(repeat)}")  # type: ignore[arg-type]
        return as_indices(entries, self.n, name)

    def knows(self, labels: Sequence[Any] | None) -> bool:
        """Whether each of these labels stands for one of the things."""
        labels = meaningful(labels)
        return labels is not None and bool((self._recognised(labels)[0] >= 0).all())

    def shown(self, index: int) -> str:
        """A thing in the words of an error."""
        labels = self.names or self.pairs or self.aliases
        return f"{self.noun} {index}" if labels is None else f"the {self.noun} {labels[index]!r}"

    def refuse_turned(self, columns: Sequence[Any] | None, rows: Sequence[Any] | None, name: str) -> None:
        """A table whose rows are the things, and whose columns are not, is the wrong way round."""
        if rows is None or columns is None or len(rows) != self.n or all(map(_is_index, rows)):
            return
        if self.knows(rows) and (self._recognised(columns)[0] == ABSENT).all():
            raise ValueError(f"{name} has a row for each {self.noun}, and needs a column; transpose it")

    @cached_property
    def _readings(self) -> list[_Reading]:
        """The most literal first."""
        own = [labels for labels in (self.names, self.aliases) if labels is not None]
        readings = [_Reading(str, [labels]) for labels in own] + [_Reading(_text, [labels]) for labels in own]
        loose = [_Reading(_words, [labels]) for labels in own]
        if self.pairs is None:
            return readings + loose
        forwards = [self.pairs] + [[pair[:2] for pair in self.pairs]] * (len(self.pairs[0]) > 2)
        backwards = [[(pair[1], pair[0], *pair[2:]) for pair in pairs] for pairs in forwards]
        forms: tuple[Callable[[Any], Hashable], ...] = (_text, _words, _pair_words, _letters)
        ways = [(forwards, True), (forwards + backwards, self.reverse == "same")]
        by_pairs = [
            _Reading(form, spellings, self.pairs_tell and form is not _letters, trusted)
            for form in forms
            for spellings, trusted in ways
        ]
        return readings + by_pairs[:2] + loose + by_pairs[2:]

    @cached_property
    def name_set(self) -> frozenset[Any]:
        return frozenset(self.names or ())

    @cached_property
    def _tables(self) -> dict[int, dict[Hashable, int]]:
        return {}

    def _table(self, number: int) -> dict[Hashable, int]:
        """Which thing each label stands for, in one reading."""
        if number not in self._tables:
            table: dict[Hashable, int] = {}
            for spelling in self._readings[number].spellings:
                for index, form in enumerate(map(self._readings[number].form, spelling)):
                    if form and table.setdefault(form, index) != index:
                        table[form] = _SEVERAL
            self._tables[number] = table
        return self._tables[number]

    def _recognised(self, labels: Sequence[Any], affixes: bool = True) -> tuple[Indices, bool]:
        """The thing that each label stands for in the reading that fits best, and whether that is trusted."""
        best, trusted = np.full(len(labels), ABSENT), True
        numeric = all(isinstance(label, numbers.Number) for label in labels)
        for number, reading in enumerate(self._readings):
            if numeric and reading.form not in (str, _text):
                continue  # the sign and the point of a number are no mere punctuation
            forms, table = [reading.form(label) for label in labels], self._table(number)
            found = np.array([table.get(form, ABSENT) for form in forms], np.intp)
            if (found >= 0).all() and reading.trusted:
                return found, True
            # Things that share a label, such as parallel edges, are told apart by their places.
            if len(labels) == self.n and any(
                forms == list(map(reading.form, spelling))
                for spelling in (reading.spellings if (found != ABSENT).all() else ())
            ):
                return np.arange(self.n), True
            if reading.telling and (found != ABSENT).sum() > (best != ABSENT).sum():
                best, trusted = found, reading.trusted
        if affixes and (best == ABSENT).all() and (bare := _without_affixes(labels)) is not None:
            found, sure = self._recognised(bare, False)
            if sure and len(found) == self.n and (found >= 0).all() and not all(map(str.isdigit, bare)):
                return found, True
        return best, trusted

    def _index(self, label: Any, name: str) -> int:
        found, trusted = self._recognised([label])
        if found[0] < 0 or not trusted:
            raise self._refusal(found, trusted, Keys([label]), name)
        return int(found[0])

    def _counted(self, labels: Counted, name: str) -> Indices | None:
        texts = list(map(str, labels))
        if self.names is None or texts == list(self.names) or set(texts) != set(self.names):
            return None
        if not _is_index(labels[0]):
            return self.order(texts, name)
        raise ValueError(
            f"the labels of {name} could be row numbers, or those of the {self.noun}s in another order; "
            "give a plain array, or a dict"
        )

    def _by_chance(self, found: Indices, labels: Sequence[Any]) -> bool:
        """Whether the labels mean nothing: the row numbers of a sorted table may meet some names."""
        known = int((found != ABSENT).sum())
        if list(labels) == list(map(str, range(self.n))):  # such numbers, once they were saved as text
            return known < self.n
        if not known or len(labels) != self.n or not all(map(_is_index, labels)):
            return not known
        if 2 * known <= self.n or sorted(labels) == list(range(self.n)):
            return known < self.n
        own = [str(label) for label in self.names or self.aliases or ()]
        return (
            all(map(str.isdecimal, own)) and len({int(a) - b for a, b in zip(own, labels, strict=True)}) == 1
        )

    def _inverted(self, found: Indices, labels: Sequence[Any], name: str, some: bool) -> Indices | None:
        order = np.full(self.n, ABSENT, np.intp)
        order[found] = np.arange(len(found))
        if (lost := np.flatnonzero(order[found] != np.arange(len(found)))).size:
            one, other = labels[lost[0]], labels[order[found[lost[0]]]]
            both = f"named {one!r}" if one == other else f"for one {self.noun}: {one!r} and {other!r}"
            raise ValueError(f"{name} has two {_entry(name, 2)} {both}")
        needed = order == ABSENT if self.unused is None else (order == ABSENT) & ~self.unused
        if needed.any() and not some:
            raise ValueError(f"{name} has no {_entry(name)} for {self.shown(int(needed.argmax()))}")
        return None if np.array_equal(order, np.arange(self.n)) else order

    def _refusal(self, found: Indices, trusted: bool, labels: Sequence[Any], name: str) -> ValueError:
        if not trusted and (found != ABSENT).all():
            straight = self._table(self._readings.index(self._forwards))
            label = next((each for each in labels if _pair_words(each) not in straight), labels[0])
            return ValueError(f"in {name}, the {_entry(name)} {label!r} has its two ends the wrong way round")
        place = int(np.argmax(found == ABSENT if (found == ABSENT).any() else found == _SEVERAL))
        text = f"in {name}, the {_entry(name)} {labels[place]!r}"
        if found[place] == _SEVERAL:
            return ValueError(f"{text} fits several {self.noun}s; give them distinct names, and use those")
        if not self._readings:
            return ValueError(f"{text} cannot be matched, as the {self.noun}s have no names; give names=")
        text += f" is not the name of any {self.noun}"
        missing = np.setdiff1d(np.arange(self.n), found)
        if len(labels) > 1 and len(missing) and not isinstance(labels, Keys):
            text += f", and there is no {_entry(name)} for {self.shown(int(missing[0]))}"
        advice = "" if isinstance(labels, Keys) else "; correct the labels, or drop them to go by position"
        return ValueError(text + advice)

    @property
    def _forwards(self) -> _Reading:
        return next(reading for reading in self._readings if reading.form is _pair_words)


def _is_index(label: Any) -> bool:
    return isinstance(label, int | np.integer) and not isinstance(label, bool)


def _entry(name: str, count: int = 1) -> str:
    return ("column", "columns")[count - 1] if name == "the table" else ("entry", "entries")[count - 1]


def chosen(given: Iterable[Any], key: Key, name: str) -> list[int]:
    """The things in a set or a list of labels, where whole numbers may be indices or names but not both."""
    entries = list(given)
    if key.names is None or not all(map(_is_index, entries)):
        return key.indices(entries, name)
    if not key.name_set.issuperset(map(str, entries)):
        return key.indices(entries, name)
    named = key.indices([str(entry) for entry in entries], name)
    if set(named) != set(entries) and all(0 <= entry < key.n for entry in entries):
        raise ValueError(f"the numbers in {name} could be indices or names; write names as strings")
    return named
