"""The one matcher of labels, for arguments and for files."""

from __future__ import annotations

import numbers
import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import chain, takewhile
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sdop._checks import Floats, Indices, as_floats, as_indices, as_list, first_repeat
from sdop.errors import warn
from sdop.labels.arguments import ABSENT, Counted, Keys, Labelled, RowNumbers, meaningful, split, taken
from sdop.labels.spelling import (
    anagram,
    cores,
    folded,
    itself,
    jointed,
    letters,
    pair_words,
    plain,
    skeleton,
    symbols,
    trimmed,
    words,
)

#: The variables that Pyomo and PuLP hold at these values in their files: no elements, but often listed.
PLACEHOLDERS = {"ONE_VAR_CONSTANT": 1.0, "__dummy": 0.0}
#: In place of an index: several things fit the label.
_SEVERAL = -2
_LITERAL = (itself, str, plain)


class Reading(NamedTuple):
    """One way to recognise labels: by `form`, applied to them and to each list in `spellings`."""

    form: Callable[[Any], Hashable]
    spellings: Sequence[Sequence[Any]]
    #: Whether a match in part is more than chance.
    significant: bool = True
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
    index : the row labels that they came with, which tie only an argument that has the very same ones.
    adopted : for things without labels, those of the first argument that `order` left in its positions.
    defaults : the entry of each thing that labels leave out; without them none may be left out.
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
    index: Sequence[Any] | None = None
    adopted: Sequence[Any] | None = None
    defaults: Floats | None = None

    def __post_init__(self) -> None:
        if isinstance(self.aliases, Counted):
            self.aliases, self.index = None, self.index or self.aliases

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Without the cached tables, which another release may have made."""
        vars(self).update({each.name: state.get(each.name, each.default) for each in fields(self)})

    @classmethod
    def named(cls, names: Any, noun: str = "element") -> Key:
        """The things that an argument `names` lists. If it is a Series, its index is theirs."""
        texts = tuple(map(str, as_list(names, "names")))
        is_series = hasattr(type(names), "iloc")
        return cls(len(texts), texts, noun=noun, index=split(names, "names").labels if is_series else None)

    @classmethod
    def of(cls, labels: Sequence[Any], noun: str) -> Key:
        """The things that have these labels."""
        return cls(len(labels), aliases=labels, noun=noun)

    def among(self, members: Sequence[int]) -> Key:
        """The key of some of the things."""
        names, aliases, pairs, index = (
            None if labels is None else [labels[member] for member in members]
            for labels in (self.names, self.aliases, self.pairs, self.index)
        )
        return replace(
            self,
            n=len(members),
            names=names,
            aliases=aliases,
            pairs=pairs,
            unused=None,
            index=index,
            defaults=None,
        )

    def order(
        self, labels: Sequence[Any] | None, name: str, *, some: bool = False, strict: bool = False
    ) -> Indices | None:
        """For each thing, the place of its label; None if the entries are to stay as they are.

        Things without a label get `ABSENT`, which is allowed for those `unused`, and with `some` for all.
        With `strict`, labels that mean nothing are an error too.
        """
        if labels is None:
            return None
        some = some or self.defaults is not None
        if isinstance(labels, Counted):
            return self._counted(labels, name)
        if list(labels) == list(self.names or self.aliases or ()) and len(labels) == self.n:
            return None
        found, trusted = self._recognised(labels)
        if (found >= 0).all() and trusted:
            return self._inverted(found, labels, name, some)
        if trusted and (tied := self.tied(labels, name, some)) is not None:
            return self._inverted(tied, labels, name, some)
        if isinstance(labels, Keys) and (found == ABSENT).all() and all(map(_is_index, labels)):
            return self._inverted(
                np.array(as_indices(list(labels), self.n, name), np.intp), labels, name, some
            )
        listed = [place for place, label in enumerate(labels) if str(label) not in PLACEHOLDERS]
        if len(listed) < len(labels) and self.knows(rest := [labels[place] for place in listed]):
            order = self.order(rest, name, some=some)
            return np.array(taken(listed, order, ABSENT), np.intp)
        if strict or isinstance(labels, Keys) or not self._by_chance(found, labels):
            raise self._refusal(found, trusted, labels, name)
        is_shuffled = all(map(_is_index, labels)) and list(labels) != sorted(labels)
        if len(labels) == self.n > 1 and (is_shuffled or self.has_labels):
            self._warn_of_positions(labels, name)
        elif len(labels) == self.n and self.adopted is None and not self.has_labels:
            self.adopted = labels
        return None

    def find(self, label: Any) -> int | None:
        """The one thing that a label stands for, where each is looked up on its own, as in a file."""
        if self.names and (place := self._table(0).get(itself(label), ABSENT)) != ABSENT:
            return None if place == _SEVERAL else place
        near = sorted(self._near.get((skeleton(label), symbols(label)), ()))
        few = self.among(near)
        for number, reading in enumerate(few._readings if near else ()):
            if reading.trusted and (found := few._table(number).get(reading.form(label))) is not None:
                return None if found == _SEVERAL else near[found]
        return None

    def arranged(self, given: Any, name: str, *, some: bool = False, absent: Any = 0) -> Any:
        """An entry for each thing, or rows of such, without labels and in the things' order.

        What has no labels comes back as it is: the caller still checks its shape and its numbers.
        """
        values, labels, rows = split_table(given, name)
        self.refuse_turned(labels, rows, name)
        order = self.order(labels, name, some=some)
        if self.defaults is not None and order is not None:
            return self.filled(as_floats(values, name), order)
        return taken(values, order, absent, rows=True)

    def filled(self, values: Any, order: Indices | None) -> Any:
        """A list, or the last axis of an array of floats, in this order and with the `defaults`."""
        if self.defaults is None or order is None:
            return taken(values, order)
        if isinstance(values, np.ndarray):
            return taken(values, order, self.defaults[order == ABSENT])
        both = zip(order.tolist(), self.defaults.tolist(), strict=True)
        return [default if place == ABSENT else values[place] for place, default in both]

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
        indices = as_indices(entries, self.n, name)
        if indices and not places and self.aliases and str(plain(self.aliases[0])).isdecimal():
            found = self._recognised(indices)[0]
            if (found >= 0).all() and set(found.tolist()) != set(indices):
                warn(
                    f"the numbers in {name} are taken as indices, counted from 0, though they are also "
                    f"labels of other {self.noun}s; write labels as strings, to leave no doubt",
                    UserWarning,
                )
        return indices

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

    @property
    def _own(self) -> list[Sequence[Any]]:
        return [labels for labels in (self.names, self.aliases) if labels is not None]

    @property
    def has_labels(self) -> bool:
        return bool(self._own or meaningful(self.index) or (self.pairs is not None and self.pairs_tell))

    def _pair_spellings(self) -> tuple[list[Sequence[Any]], list[Sequence[Any]]]:
        """Forwards, and both ways."""
        if self.pairs is None:
            return [], []
        forwards = [self.pairs]
        if len(self.pairs[0]) > 2:
            forwards.append([pair[:2] for pair in self.pairs])
        return forwards, forwards + [[(pair[1], pair[0], *pair[2:]) for pair in each] for each in forwards]

    @cached_property
    def _readings(self) -> list[Reading]:
        """The most literal first."""
        forwards, both_ways = self._pair_spellings()
        ways = [(forwards, True), (both_ways, self.reverse == "same")] if forwards else []

        def by_names(*forms: Callable[[Any], Hashable], significant: bool = True) -> list[Reading]:
            return [Reading(form, [labels], significant) for form in forms for labels in self._own]

        def by_pairs(*forms: Callable[[Any], Hashable], significant: bool = self.pairs_tell) -> list[Reading]:
            return [Reading(form, each, significant, trusted) for form in forms for each, trusted in ways]

        return [
            *by_names(*_LITERAL),
            *by_pairs(itself, plain),
            *by_names(folded, jointed, significant=False),
            *by_names(words),
            *by_pairs(jointed, significant=False),
            *by_pairs(words, pair_words),
            *by_pairs(letters, significant=False),
        ]

    @cached_property
    def _near(self) -> dict[Hashable, set[int]]:
        """The things that a label may stand for, so that `find` need not try every form on all of them."""
        near: dict[Hashable, set[int]] = {}
        for spelling in self._own + self._pair_spellings()[self.reverse == "same"]:
            for place, label in enumerate(spelling):
                near.setdefault((skeleton(label), symbols(label)), set()).add(place)
        return near

    @cached_property
    def _anagrams(self) -> set[str]:
        printed = [[str(label) for label in own if isinstance(label, tuple)] for own in self._own]
        return set(map(anagram, chain(*self._own, *printed, *self._pair_spellings()[0])))

    def _rules_out(self, labels: Sequence[Any]) -> bool:
        """Whether these are texts of which none can fit, however loosely it is read."""
        return all(isinstance(label, str) and anagram(label) not in self._anagrams for label in labels)

    @cached_property
    def _letters(self) -> str:
        """Those of all the names, which rule out most labels at once."""
        return re.sub(r"[\W_]+", "", trimmed(" ".join(str(x) for own in self._own for x in own)).casefold())

    @cached_property
    def _by_cores(self) -> list[Key]:
        """The same things under shorter names, such as "Rome" for x[Rome]."""
        return [Key.of(core, self.noun) for labels in self._own for core in cores(labels)]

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
                    if form not in ("", (), ("",)) and table.setdefault(form, index) != index:
                        table[form] = _SEVERAL
            self._tables[number] = table
        return self._tables[number]

    def _recognised(self, labels: Sequence[Any]) -> tuple[Indices, bool]:
        """The thing that each label stands for in the reading that fits best, and whether that is trusted."""
        best, trusted = np.full(len(labels), ABSENT), True
        numeric = all(isinstance(label, numbers.Number) for label in labels)
        for number, reading in enumerate(self._readings):
            if numeric and reading.form not in _LITERAL:
                continue  # the sign and the point of a number are no mere punctuation
            if number == len(self._own) and self._rules_out(labels):
                break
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
            if reading.significant and (found != ABSENT).sum() > (best != ABSENT).sum():
                best, trusted = found, reading.trusted
        return best, trusted

    def tied(self, labels: Sequence[Any], name: str = "", some: bool = False) -> Indices | None:
        """The thing of each label, where only all of them together show it."""
        places = {plain(label): place for place, label in enumerate(self.index or ())}
        fits = len(labels) == self.n or some
        rows = [places.get(plain(label), ABSENT) for label in labels] if places else []
        if fits and len(places) == self.n and ABSENT not in rows and len(set(rows)) == len(rows):
            return np.array(rows, np.intp)
        are_indices = isinstance(labels, Keys) and all(_is_index(j) and 0 <= j < self.n for j in labels)
        if fits and (found := self._by_subscript(labels)) is not None:
            if are_indices and found.tolist() != list(labels):
                as_what = "subscripts in the names" if len(labels) == self.n else "indices, counted from 0"
                warn(f"the keys of {name} are taken as {as_what}; give names, to leave no doubt", UserWarning)
            return None if are_indices and len(labels) < self.n else found
        if len(labels) != self.n or not self._readings or all(map(_is_index, labels)):
            return None
        # They may each be spelled in another way.
        places_found = () if self._rules_out(labels[:1]) else map(self.find, labels)
        each = list(takewhile(lambda place: place is not None, places_found))
        if len(set(each)) == self.n:
            return np.array(each, np.intp)
        for core in cores(labels):
            if all(str(label).isdigit() for label in core):
                continue
            found, trusted = self._recognised(core[:1] if self._rules_out(core[:1]) else core)
            found = found if trusted and (found >= 0).all() else self._by_subscript(core)
            if found is not None and len(set(found.tolist())) == self.n:
                return found
        return None

    def _by_subscript(self, labels: Sequence[Any]) -> Indices | None:
        if not labels or not all(word in self._letters for word in words(labels[0])):
            return None
        tried = (key._recognised(labels)[0] for key in self._by_cores)
        return next(
            (found for found in tried if found.min(initial=0) >= 0 and len(set(found)) == len(found)), None
        )

    def _index(self, label: Any, name: str) -> int:
        found, trusted = self._recognised([label])
        if found[0] == ABSENT and (subscripted := self._by_subscript([label])) is not None:
            return int(subscripted[0])
        if found[0] < 0 or not trusted:
            raise self._refusal(found, trusted, Keys([label]), name)
        return int(found[0])

    def _counted(self, labels: Counted, name: str) -> Indices | None:
        """Such labels may only count the entries, so they are in doubt wherever they could mean more."""
        texts = list(map(str, labels))
        if self.names is not None and texts != list(self.names) and set(texts) == set(self.names):
            if not _is_index(labels[0]):
                return self.order(texts, name)
            raise ValueError(
                f"the labels of {name} could be row numbers, or those of the {self.noun}s in another order; "
                "give a plain array, or a dict"
            )
        if len(labels) != self.n or labels in (list(self.index or ()), list(self.aliases or ())):
            return None
        rows = next((own for own in (self.aliases, self.index) if own and set(own) == set(labels)), None)
        if rows is not None and isinstance(labels, RowNumbers):
            warn(
                f"the {self.noun}s came from rows that were sorted, and {name} is matched to them by its row "
                "numbers; give a plain array to go by position",
                UserWarning,
            )
            return np.array(rows, np.intp)
        found = self._by_subscript(labels) if _is_index(labels[0]) else None
        if rows is not None or (found is not None and found.tolist() != labels):
            self._warn_of_positions(labels, name)
        return None

    def _warn_of_positions(self, labels: Sequence[Any], name: str) -> None:
        warn(
            f"the labels of {name} cannot be tied to the {self.noun}s, so the entries are taken by position: "
            f"{labels[-1]!r} goes to {self.shown(self.n - 1)}. Label them by name, or give "
            "a plain array",
            UserWarning,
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
            label = next((each for each in labels if pair_words(each) not in straight), labels[0])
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
    def _forwards(self) -> Reading:
        return next(reading for reading in self._readings if reading.form is pair_words)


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


def labelled_columns(given: Any, names: Any, name: str, noun: str) -> tuple[Labelled, Any]:
    """A problem's matrix with its columns in the order of `names`; and those, or else the keys of a dict."""
    values, columns, rows = split_table(given, name)
    if names is None:
        return Labelled(values, columns, rows), columns if isinstance(columns, Keys) else None
    key = Key.named(names, noun)
    key.refuse_turned(columns, rows, name)
    if (order := key.order(columns, name)) is not None:
        values, columns = taken(values, order, rows=True), taken(columns, order)
    return Labelled(values, columns, rows), key.names if key.index is None else names
