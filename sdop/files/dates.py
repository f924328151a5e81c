"""The order in time of rows that are labelled with dates."""

from __future__ import annotations

import re
from collections.abc import Sequence

_MONTHS = (
    "jan|ene f[e\u00e9][bv] m[\u00e4a]r|mrt|mrz apr|avr|abr may|mai|mei jun|juin jul|juil "
    "aug|ao[u\u00fb]|ago sep oct|okt nov d[e\u00e9]c|dez|dic"
)
_MONTH_PATTERNS = [re.compile(rf"\b(?:{month})[^\W\d]*\.?", re.IGNORECASE) for month in _MONTHS.split()]
_CLOCK = re.compile(
    r"(?:T|\s|^)(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))?\s*([ap]m)?(?:Z|([-+]\d\d):?\d\d)?$", re.IGNORECASE
)
_YEAR_FIRST = re.compile(r"((?:1[89]|2[01])\d\d)(?:[-/. ]?[QWMH]?(\d\d?)(?:[-/. ]?(\d\d?))?)?", re.IGNORECASE)
_YEAR_LAST = re.compile(r"[QWMH]?(\d\d?)(?:[-/. ]+(\d\d?))?[-/., ]+(\d{4}|\d\d)", re.IGNORECASE)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ", re.IGNORECASE)
_COUNT = re.compile(r"(day|week|month|quarter|year|period|hour)? ?(\d{1,18})", re.IGNORECASE)

_Key = tuple[float, ...]


def is_date(text: str) -> bool:
    return any(_key(text, day_first) is not None for day_first in (True, False))


def is_month(text: str) -> bool:
    """Whether this is the English name of a month, or a short one in a western language."""
    is_whole = len(text.rstrip(".")) <= 4 or re.search(r"(?i)(ary|ch|il|ust|ber)$", text) is not None
    return is_whole and any(pattern.fullmatch(text) for pattern in _MONTH_PATTERNS)


def past_first(labels: Sequence[str], are_times: bool) -> list[int] | None:
    """The positions of the labels from the oldest to the newest, or None if that cannot be told.

    `are_times` says that a heading such as "week" stands above them, so that mere numbers count too.
    """
    readings = [keys for day_first in (True, False) if (keys := _keys(labels, day_first))]
    if not readings:
        counts = [_COUNT.fullmatch(label) for label in labels]
        if not all(count and (count[1] or are_times) for count in counts):
            return None
        readings = [[(int(count[2]),) for count in counts if count]]
        # Weeks that start again at 1 are in order, but do not show it.
        if readings[0] not in (sorted(readings[0]), sorted(readings[0], reverse=True)):
            return None
    orders = [sorted(range(len(labels)), key=keys.__getitem__) for keys in readings]
    if orders[0] == orders[-1]:
        return orders[0]
    # 01/02 may be in January or in February. A history is nearly always kept in order, one way or the other.
    rising = list(range(len(labels)))
    kept = [order for order in orders if order in (rising, rising[::-1])]
    return kept[0] if len(kept) == 1 else None


def _keys(labels: Sequence[str], day_first: bool) -> list[_Key] | None:
    keys = []
    for label in labels:
        if (key := _key(label, day_first)) is None:
            return None
        keys.append(key)
    return keys


def _key(text: str, day_first: bool) -> _Key | None:
    """The year, month, day and second. Weeks and quarters stand in for months."""
    if len(text) > 50:
        return None
    second = 0.0
    if clock := _CLOCK.search(text):
        hour = int(clock[1]) % 12 + 12 * (clock[4].lower() == "pm") if clock[4] else int(clock[1])
        second = 3600 * (hour - int(clock[5] or 0)) + 60 * int(clock[2]) + float(clock[3] or 0)
        text = text[: clock.start()]
    text = _WEEKDAY.sub("", text.strip())
    if found := _YEAR_FIRST.fullmatch(text):
        return int(found[1]), int(found[2] or 0), int(found[3] or 0), second
    for month, pattern in enumerate(_MONTH_PATTERNS, 1):
        if name := pattern.search(text):
            day_first = not text.startswith(name[0])
            text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text.replace(name[0], str(month)))
            break
    if not (found := _YEAR_LAST.fullmatch(text)) or (len(found[3]) == 2 and not found[2] and not name):
        return None
    year = int(found[3]) if len(found[3]) == 4 else 1900 + int(found[3]) + 100 * (int(found[3]) < 69)
    if not found[2]:
        return year, int(found[1]), 0, second
    day, month = (int(found[1]), int(found[2]))[:: 1 if day_first else -1]
    return (year, month, day, second) if month <= 12 and day <= 31 else None
