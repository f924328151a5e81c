"""Rows that sum up the others, such as totals and averages, and would otherwise be read as data.

No list of words covers every language, and a scenario may well be called "Average". So the numbers decide
where they can: a row is a summary if it equals a statistic of the rows above, and its label, or the odds
against a coincidence, bear that out.
"""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sdop._checks import Floats
from sdop.files.cells.text import says_total

# For statistics whose names hold one of these parts, their labels: without accents, in lower case.
_LABELS = {
    parts: re.compile(rf"(?<![^\W\d_])(?:{words})(?![^\W_])" + "".join(f"|{sign}" for sign in signs.split()))
    for parts, words, signs in (
        (
            ("sum",),
            r"(?:sub|grand)?totals?|totale|totaal|totalt|sums?|summe|summa|somme|somma|soma|suma|gesamt"
            r"|insgesamt|razem|celkem|toplam|yhteensa|osszesen|итого|всего|сумма",
            "合計 合计 总计 總計 합계 ^[\u03c3∑]$",
        ),
        (
            ("average", "ic mean"),
            r"averages?|avg|mean|geomean|mittel(?:wert)?|durchschnitt|schnitt|moyenne|moy|media|promedio"
            r"|gemiddelde?|medel(?:varde)?|genomsnitt|gennemsnit|gjennomsnitt|snitt|keskiarvo|srednia|prumer"
            r"|atlag|ortalama|среднее|средняя|rms",
            "平均 평균 ^[ø⌀∅]$",
        ),
        (("median",), r"median[aeo]?|mediaani?|медиана|mode|modus|moda", "中央値 中位数"),
        (("least",), r"min(?:imum|imo|imi|imal)?|мин(?:имум)?|lowest", "最小 최소"),
        (("greatest",), r"ma(?:x|ks)(?:imum|imo|imi|imal)?|massimo|макс(?:имум)?|highest", "最大 최대"),
        (
            ("deviation", "error", "varia"),
            r"sd|std|st\.? ?dev\w*|std ?dev|deviation|standardabw\w*|stabw|ecart|desviacion|desvio|deviazione"
            r"|varian(?:ce|z|za|tie|cia)|var|cv",
            "標準偏差 标准差 ^\u03c3$",
        ),
        (("count",), r"count|anzahl", ""),
        (("range",), r"range|iqr", ""),
        (("skewness", "kurtosis"), r"skew\w*|kurt\w*", ""),
        (("percentile", "median"), r"per[cz]entile?|qua[rn]tile?|p\d\d|\d\d? ?%", ""),
    )
}
# What people call a scenario that they add under a series.
_ADDED = re.compile(
    r"\b(stress(ed)?|shock|crisis|strike|storm|recession|forecast|outlook|projected|scenario|what.if)\b",
    re.IGNORECASE,
)
_PERCENTILES = (1, 2.5, 5, 10, 20, 25, 75, 80, 90, 95, 97.5, 99)
_LONGEST_FOOTER = 12
# Enough to rule out a coincidence, and few enough to sort at no cost beside the reading.
_MOST_COLUMNS, _MOST_CELLS = 16, 400_000
# The odds of a coincidence below which a row is refused, and below which it gets a notice.
_CLEAR, _DOUBTFUL = 1e-5, 2e-3


class Summary(NamedTuple):
    """A row that seems to sum up the others. Unless that `is_clear`, it may still be data."""

    position: int
    statistic: str | None
    is_clear: bool


def names_a_statistic(label: str) -> bool:
    return bool(_named(label))


def _named(label: str) -> list[str]:
    """A part of the name of each statistic that a label may stand for."""
    letters = unicodedata.normalize("NFD", label[:80].casefold())
    plain = unicodedata.normalize("NFC", "".join(c for c in letters if not unicodedata.combining(c)))
    return [part for parts, pattern in _LABELS.items() if pattern.search(plain) for part in parts]


def find_summary(values: Floats, labels: Sequence[str] | None, *, in_series: bool = False) -> Summary | None:
    """The first row of a footer, if there is one. `values` has NaN where a cell is not a number.

    `in_series` says that labels which count or date the rows leave no room for a row of another sort.
    """
    count = len(values)
    usual = _usual_shape(labels) if labels else None
    in_series = in_series and usual is not None
    if labels and in_series and (stray := _named_stray(labels, usual)) is not None:
        return Summary(stray, None, True)

    def is_odd(position: int) -> bool:
        return bool(labels and usual and _shape(labels[position]) != usual)

    if count < 3 or (in_series and not is_odd(count - 1)):
        return None
    values = values[:, : max(2, min(_MOST_COLUMNS, _MOST_CELLS // count))]
    reach = _LONGEST_FOOTER if values.size <= _MOST_CELLS else 3
    doubt = None
    for start in range(max(2, count - reach), count):
        if in_series and not is_odd(start):
            continue
        # P10 after P9 is no percentile.
        may_name = labels and (usual is None or is_odd(start)) and not names_a_statistic(labels[start - 1])
        named = _named(labels[start]) if labels and may_name else []
        matches = _matches(values[:start], values[start:], named)
        statistic, odds = next(matches)
        # A few numbers often equal one of so many statistics, so a label vouches only for its own.
        is_named = bool(named) and (
            odds < _DOUBTFUL or _is_among(statistic, named) or bool(labels and says_total(labels[start]))
        )
        is_stray = in_series and not (labels and _ADDED.search(labels[start]))
        if statistic and start > 2 and (is_named or is_stray or (start > 4 and odds < _CLEAR**2)):
            return Summary(start, statistic, True)
        if statistic and start > 4:
            below = list(matches)
            # A footer gives each statistic once, so a row that repeats one is no further evidence.
            further = {name: each for name, each in below if name != statistic}
            odds *= np.prod(list(further.values())) * (0.01 if is_odd(start) else 1)
            if odds < _DOUBTFUL and all(name for name, _ in below):
                if odds < _CLEAR:
                    return Summary(start, statistic, True)
                doubt = doubt or Summary(start, statistic, False)
        if start == count - 1 and (in_series or (named and statistic)):
            doubt = doubt or Summary(start, statistic, False)
    return doubt


def _is_among(statistic: str | None, named: Sequence[str]) -> bool:
    return statistic is not None and any(part in statistic for part in named)


def is_like_the_rest(labels: Sequence[str], position: int) -> bool:
    """Whether a row is counted or dated as the others are."""
    return _shape(labels[position]) == _usual_shape(labels)


def _shape(label: str) -> str:
    """What "3 Mar 2025" and "14 April 2025" have in common."""
    return re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "0", label[:80]))


def _usual_shape(labels: Sequence[str]) -> str | None:
    """The shape of the labels, if nearly all at the top have the same one, with a number in it."""
    shapes = [_shape(label) for label in labels[:200]]
    top = shapes[: max(3, len(shapes) - _LONGEST_FOOTER)]
    shape, count = Counter(top).most_common(1)[0]
    if "0" not in shape or count < max(2, 0.6 * len(top)):
        return None
    # P10, P50 and P90 are scenarios.
    return None if all(map(names_a_statistic, labels[:2])) and shapes[0] == shape else shape


def _named_stray(labels: Sequence[str], usual: str | None) -> int | None:
    """A row called "Average" or the like, anywhere among rows that are dated."""
    if usual is None or usual.count("0") < 2:
        return None
    dated = re.compile("".join({"0": r"\d+", "a": r"[^\W\d]+"}.get(c, re.escape(c)) for c in usual)).fullmatch
    strays = (position for position, label in enumerate(labels) if not dated(label))
    return next((position for position in strays if names_a_statistic(labels[position])), None)


def _matches(above: Floats, rows: Floats, named: Sequence[str]) -> Iterator[tuple[str | None, float]]:
    """For each row, the statistic of `above` that it equals as rounded, and the odds that it would by chance.

    The statistics that are `named` come first. If there are any, one column may be summed and another
    averaged.
    """
    usable = np.flatnonzero(np.isfinite(above).sum(axis=0) > 1)
    columns = [np.sort(column[np.isfinite(column)]) for column in above.T[usable]]
    with np.errstate(all="ignore"):
        statistics = [_statistics(column) for column in columns]
    for row in rows[:, usable]:
        fits = [
            _fits(value, column, each)
            for value, column, each in zip(row.tolist(), columns, statistics, strict=True)
            if np.isfinite(value)
        ]
        shared = [name for name in (fits[0] if fits else ()) if all(name in each for each in fits)]
        shared.sort(key=lambda name: not _is_among(name, named))
        if not shared:
            is_mixed = named and fits and all("sum" in each or "average" in each for each in fits)
            yield "sum or average" if is_mixed else None, 1.0
            continue
        odds = float(np.prod([each[shared[0]] for each in fits]))
        if shared[0] in ("least", "greatest"):
            odds *= len(above)  # a table of all combinations ends on its greatest values
        elif shared[0] == "average" and "middle" in shared:
            odds = max(odds, _CLEAR)  # a base case among shocks that go both ways
        elif shared[0] not in ("sum", "average", "standard deviation"):
            odds *= len(statistics[0])  # there are many to choose from
        yield shared[0], min(odds, 1.0)


def _statistics(column: Floats) -> dict[str, list[float]]:
    """Each in the ways that spreadsheets compute it. The column is sorted."""
    count, low, high = len(column), column[0], column[-1]
    variance = column.var()
    variances = np.array([variance, variance * count / (count - 1)])
    shares = np.array([50, *_PERCENTILES]) / 100
    inclusive, exclusive = (
        np.interp(places, np.arange(count), column)
        for places in (shares * (count - 1), shares * (count + 1) - 1)
    )
    deviations = column - column.mean()
    third, fourth = (np.mean(deviations**power) / variance ** (power / 2) for power in (3, 4))
    size = np.float64(count)
    quartiles = [1 + _PERCENTILES.index(share) for share in (25, 75)]
    return {
        "sum": [column.sum()],
        "average": [column.mean()],
        "least": [low],
        "greatest": [high],
        "median": [inclusive[0]],
        "standard deviation": list(np.sqrt(variances)),
        "variance": list(variances),
        "standard error": [np.sqrt(variances[1] / count)],
        "range": [high - low],
        "middle": [(low + high) / 2],
        "count": [count],
        "geometric mean": [np.exp(np.log(column).mean())],
        "harmonic mean": [1 / (1 / column).mean()],
        "coefficient of variation": list(np.sqrt(variances) / column.mean()),
        "interquartile range": [np.ptp(inclusive[quartiles]), np.ptp(exclusive[quartiles])],
        "mean deviation": [np.abs(deviations).mean()],
        "skewness": [third * np.sqrt(size * (size - 1)) / (size - 2)],
        "kurtosis": [((size + 1) * (fourth - 3) + 6) * (size - 1) / ((size - 2) * (size - 3))],
        **{f"percentile {p:g}": [inclusive[i], exclusive[i]] for i, p in enumerate(_PERCENTILES, 1)},
    }


def _fits(value: float, column: Floats, statistics: dict[str, list[float]]) -> dict[str, float]:
    """The statistics that round to a value, each with the odds that one more row of data would do so."""
    spread = statistics["standard deviation"][0]
    unit = next((10.0**-digits for digits in range(10) if round(value, digits) == value), 0.0)
    slack = min(unit, spread or unit) / 2 + 1e-9 * abs(value)
    names = [name for name, ways in statistics.items() if any(abs(way - value) <= slack for way in ways)]
    if not names or not 0 < spread < np.inf:
        return dict.fromkeys(names, 1.0)
    # Data in round hundreds, or of a few values, hits a given one far more often than its digits suggest.
    step = np.diff(np.unique(np.append(column, value))).min(initial=spread)
    alike = np.count_nonzero(np.abs(column - value) <= slack) / len(column)
    odds = min(1.0, max(alike, max(2 * slack, step / 2) / (2.5 * spread)))
    has_more_digits = 0 < unit < 1 and (np.round(column, round(-np.log10(unit)) - 1) == column).all()
    return dict.fromkeys(names, odds / len(column) if has_more_digits else odds)
