"""The forms in which two spellings of one label are equal, from the most literal to the loosest."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import lru_cache
from typing import Any

_PADDING = "\x00\u200b\ufeff"
_WORD = re.compile(r"[^\W_]+")
_TO = re.compile(r"(?<=[\W_])to(?=[\W_])")
_BACKWARDS = re.compile(r"<-+(?![->])|←")
_JOINT = re.compile(r"\s*(?:[-=]*>|[-\u2013\u2014\u2192_,]+|\sto\s)\s*")
_DROPPED = re.compile(r"[\W_0to]+")
_NUMERAL = re.compile(r"[-+]?\d*\.?\d+")
_SYMBOL = re.compile(r"[%+#*?$€£¥]")
#: x[a,b] from Pyomo, x(a_b) in its LP files, x_a_b or x_('a',_'b') from PuLP, and x12.
_SUBSCRIPTED = re.compile(r"([^\[(]*?)_?[\[(](.*)[\])]|([^_]+)_(.+)|(\D+)(\d+)")


def trimmed(text: str) -> str:
    """Without padding, and with composed accents."""
    return unicodedata.normalize("NFC", text.strip().strip(_PADDING).strip())


def itself(label: Any) -> Hashable:
    """Tells apart labels that print alike, such as the nodes 1 and "1"."""
    try:
        hash(label)
    except TypeError:
        return str(label)
    return label


def plain(label: Any) -> Hashable:
    """What equal labels of different types share: 1, 1.0 and "1", or a day and its midnight."""
    if isinstance(label, tuple):
        return tuple(_of_parts(plain, label))
    return trimmed(str(label)).removesuffix(".0").removesuffix(" 00:00:00")


def folded(label: Any) -> str:
    """Without case and spacing: "Heat pump" and "heatpump" are the same."""
    return re.sub(r"[\s_]+", "", str(plain(label))).casefold()


def jointed(label: Any) -> tuple[str, ...]:
    """The folded parts, whatever joins them: "New York - Rome", "(newyork, rome)" and that tuple."""
    if isinstance(label, tuple):
        return sum(_of_parts(jointed, label), ())
    text = re.sub(r"^\((.*)\)$", r"\1", " ".join(str(label).split()))
    return tuple(folded(part.strip("'")) for part in _JOINT.split(text))


def words(label: Any) -> tuple[str, ...]:
    """Without case and punctuation: ("A", "b"), "a-b", "a -> b" and "b<-a" are the same."""
    if isinstance(label, tuple):
        return sum(_of_parts(words, label), ())
    sides = _BACKWARDS.split(str(plain(label)).casefold())
    return tuple(_WORD.findall(" ".join(reversed(sides))))


def pair_words(label: Any) -> tuple[str, ...]:
    """Also reads "a to b" and "from a to b"."""
    return words(_TO.sub("", label.casefold().removeprefix("from ")) if isinstance(label, str) else label)


def letters(label: Any) -> str:
    return "".join(words(label))


def skeleton(label: Any) -> str:
    """What two labels share if they are equal in any of these forms. It serves as their hash."""
    if isinstance(label, tuple):
        label = " ".join(map(str, label))
    return letters(re.sub(r"\.0(?!\d)", "", str(label))).replace("from", "").replace("to", "")


def anagram(label: Any) -> str:
    """A quicker, coarser `skeleton`: the sorted letters, without "from", those of "to", and zeros."""
    if isinstance(label, tuple):
        return "".join(sorted("".join(_of_parts(anagram, label))))
    kept = _DROPPED.sub("", unicodedata.normalize("NFC", str(label)).casefold()).replace("frm", "")
    return "".join(sorted(kept))


def symbols(label: Any) -> Hashable:
    """What is no mere punctuation in a label on its own: the symbols in "C++" or "Road %", and a number."""
    text = str(plain(label))
    return text if _NUMERAL.fullmatch(text) else tuple(_SYMBOL.findall(text))


def cores(labels: Sequence[Any]) -> Iterator[list[Any]]:
    """Shorter spellings of all the labels: some levels of tuples, subscripts, or less a common affix."""
    if len(labels) < 2:
        return
    if all(isinstance(label, tuple) and len(label) == len(labels[0]) for label in labels):
        levels = list(zip(*labels, strict=True))
        yield from map(list, levels)
        if 1 < len(varying := [level for level in levels if len(set(level)) > 1]) < len(levels):
            yield list(zip(*varying, strict=True))
        if len(levels) == 2:
            yield [label[::-1] for label in labels]
    elif all(isinstance(label, str) for label in labels):
        start, end = (_common_words([label[::step] for label in labels]) for step in (1, -1))
        if start or end:
            yield [label[start : len(label) - end] for label in labels]
        parts = [_subscripted(label) for label in labels]
        sizes = Counter(variable for variable, _ in parts)
        if len(sizes) < len(labels):
            yield [
                own if sizes[stem] > 1 else label for label, (stem, own) in zip(labels, parts, strict=True)
            ]


def _of_parts(form: Callable[[Any], Any], label: tuple[Any, ...]) -> list[Any]:
    return [form(part) if isinstance(part, tuple) else _of_text(form, str(part)) for part in label]


@lru_cache(4096)
def _of_text(form: Callable[[Any], Any], text: str) -> Any:
    """The ends of edges and pairs recur."""
    return form(text)


def _subscripted(label: str) -> tuple[str, str]:
    found = _SUBSCRIPTED.fullmatch(label)
    return (label, label) if found is None else (found[found.lastindex - 1], found[found.lastindex])  # type: ignore[operator, index]


def _common_words(texts: Sequence[str]) -> int:
    """The length of the whole words with which all of these begin."""
    first, last = min(texts), max(texts)
    shared = next((i for i, (a, b) in enumerate(zip(first, last, strict=False)) if a != b), len(first))
    return len(re.sub(r"[^\W_]+$", "", first[:shared]))
