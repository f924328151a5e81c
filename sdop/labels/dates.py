"""The order in time of rows that are labelled with dates, times or periods."""

from __future__ import annotations

import contextlib
import datetime
import itertools
import re
from collections.abc import Callable, Sequence

from sdop.errors import warn

_MONTHS = (
    "jan|ene f[e\u00e9][bv] m[\u00e4a]r|mrt|mrz apr|avr|abr may|mai|mei jun|juin jul|juil "
    "aug|ao[u\u00fb]|ago sep oct|okt nov d[e\u00e9]c|dez|dic"
)
_MONTH = re.compile(rf"(?i)(?<![^\W\d])(?:({')|('.join(_MONTHS.split())}))[^\W\d]*\.?")
#: Hours ahead of UTC. Only the difference between a summer and a winter time matters within one zone.
_ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3}
_ZONES |= {"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_CLOCK = re.compile(
    r"(?i)(?:T|,?\s(?:at )?|_|^)(?P<hour>\d\d?)(?=:|[.\d]*\s*[ap]\.?m)(?:[:.](?P<minute>\d\d))?"
    r"(?::(?P<second>\d\d(?:\.\d+)?))?\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?P<zone>(?-i:[A-Z]{1,5}))?\s*"
    r"(?:(?P<sign>[-+])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?)?(?:\[.*\])?(?P<year> \d{4})?$"
)
_PERIOD = r"(?:[QWMH]|(?:week|wk|[kc]w|quarter|month) ?)"
_YEAR_FIRST = re.compile(
    rf"(?i)(?:FY ?)?((?:1[89]|2[01])\d\d|\d{{4}}(?=-\d\d-))(?:[-/., ]*{_PERIOD}?(\d\d?)(?:[-/. ]*(\d\d?))?)?"
)
_YEAR_LAST = re.compile(
    rf"(?i)({_PERIOD})?(\d\d?)(?:[-/. ]+(\d\d?))?(?:[-/.,' ]+(?:FY ?)?|(Q))(\d{{4}}|\d\d)"
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d)?)?")
_LEADING_DATE = re.compile(r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|(?:19|20)\d{6})(.*)")
_WEEKDAY = re.compile(r"(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_COUNT = re.compile(r"(?i)(day|week|month|quarter|year|period|hour|[QW])?[ _]?(\d{1,18})")
_NUMBERS = re.compile(r"^-?\d+(?:\.\d+)?(?= |$)|\d+")
#: What `str` puts round the levels of an index, as in "(Timestamp('2024-03-01 00:00:00'), 7)".
_WRAPPING = re.compile(r"[\w.]*\(|[)',]")

_Time = tuple[float, ...]


def is_date(text: str) -> bool:
    return any(_time(text, style) is not None for style in ("dmy", "mdy"))


def is_month(text: str) -> bool:
    """Whether this is the English name of a month, or a short one in a western language."""
    is_whole = len(text.rstrip(".")) <= 4 or re.search(r"(?i)(ary|ch|il|ust|ber)$", text) is not None
    return is_whole and _MONTH.fullmatch(text) is not None


def past_first(labels: Sequence[str], are_times: bool = False) -> list[int] | None:
    """The positions of the labels from the oldest to the newest, or None if that cannot be told.

    `are_times` says that a heading such as "week" stands above them, so that mere numbers count too.
    """
    rising = list(range(len(labels)))
    if len(set(map(len, labels))) == 1 and all(map(_ISO.fullmatch, labels)):
        return _sorted([label.replace("T", " ") for label in labels])
    if _are_days_of_no_year(labels):
        return rising
    readings = [_all(labels, lambda text: _time_with_suffix(text, style)) for style in ("dmy", "mdy", "ymd")]  # noqa: B023
    orders = [_sorted(times) for times in readings if times]
    # 01/02 may be in January or in February. A history is nearly always kept in order, one way or the other.
    for kept in (rising, rising[::-1]):
        if kept in orders:
            return kept
    if orders := [_sorted(times) for times in readings[:2] if times]:
        return orders[0] if orders[0] == orders[-1] else None
    counts = _all(labels, lambda text: _count(text, are_times))
    return None if counts is None else _counted_order([count for (count,) in counts])


def oldest_first(labels: Sequence[str]) -> list[int]:
    """`past_first`, for rows that are said to have an order in time. In doubt they stay as they stand."""
    if (order := past_first(labels)) is not None:
        return order
    numbers = [tuple(map(float, _NUMBERS.findall(label))) for label in labels]
    forms = {_NUMBERS.sub("#", label) for label in labels}
    # Whatever stands between them, a year and then a month are followed by ever smaller units.
    are_dates = all(len(each) > 1 and 1800 <= each[0] < 2200 and each[1] <= 12 for each in numbers)
    if forms == {"# days"} or (len(forms) == 1 and are_dates):
        return _sorted(numbers)
    is_rising = numbers == sorted(numbers) and numbers[0] < numbers[-1]
    if any(numbers) and (not is_rising or any(is_date(text) and not text.isdecimal() for text in labels[:3])):
        warn(
            f"the labels of the rows, such as {labels[0]!r}, do not show their order in time, so the rows "
            "are taken as they stand; write all dates as 2024-03-01, or drop the labels if the oldest row is "
            "first",
            UserWarning,
        )
    return list(range(len(labels)))


def _sorted(times: Sequence[_Time] | Sequence[str] | Sequence[float]) -> list[int]:
    return sorted(range(len(times)), key=times.__getitem__)


def _all(labels: Sequence[str], read: Callable[[str], _Time | None]) -> list[_Time] | None:
    times = list(itertools.takewhile(bool, map(read, labels)))
    return times if times and len(times) == len(labels) else None  # type: ignore[return-value]


def _counted_order(counts: list[float]) -> list[int] | None:
    """Weeks or hours that start again at 1 are in order, but do not show it. A whole run can be sorted."""
    order = _sorted(counts)
    if counts in (sorted(counts), sorted(counts, reverse=True)):
        return order
    steps = {counts[later] - counts[earlier] for earlier, later in itertools.pairwise(order)}
    starts_again = order == [*range(order[0], len(order)), *range(order[0])]
    return order if len(steps) == 1 and not starts_again else None


def _are_days_of_no_year(labels: Sequence[str]) -> bool:
    """Whether "Dec 31" is followed by "Jan 10", within four weeks, and so is no month of 2031."""

    def day(text: str) -> _Time | None:
        name = _MONTH.search(text)
        number = text.replace(name[0], "").strip(" -./") if name else ""
        return (31 * (name.lastindex or 0) + int(number),) if name and number.isdecimal() else None

    days = _all(labels, day)
    return days is not None and all((b - a) % 372 < 28 for (a,), (b,) in itertools.pairwise(days))


def _count(text: str, are_times: bool) -> _Time | None:
    """A time that does not say its year: "Week 9", "March", "9:30", or a duration."""
    if count := _COUNT.fullmatch(text):
        return (int(count[2]),) if count[1] or are_times else None
    if is_month(text) and (name := _MONTH.fullmatch(text)):
        return (name.lastindex or 0,)
    clock = _CLOCK.search(text)
    days = clock and re.fullmatch(r"(?:(\d+) days?)?", text[: clock.start()])
    return (86400 * int(days[1] or 0) + _second(clock),) if clock and days else None


def _time_with_suffix(text: str, style: str) -> _Time | None:
    """What follows a date, as in "2024-03-01 shift 2", breaks ties by its numbers."""
    text = _WRAPPING.sub("", text) if text.startswith("(") else text
    if (time := _time(text, style)) is not None:
        return time
    found = _LEADING_DATE.match(text) or re.match(r"(\d{4}-\d\d)(-.*)", text)
    if found is None or (time := _time(found[1], style)) is None:
        return None
    return *time, found[2].strip().upper() == "PM", *map(float, re.findall(r"\d+", found[2]))


def _second(clock: re.Match[str]) -> float:
    """Since midnight in UTC, if the time has a zone."""
    hour = int(clock["hour"])
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"].lower() == "p")
    ahead = 60 * _ZONES.get(clock["zone"], 0)
    if clock["sign"]:
        ahead = int(f"{clock['sign']}1") * (60 * int(clock["hours"]) + int(clock["minutes"] or 0))
    return 3600 * hour + 60 * (int(clock["minute"] or 0) - ahead) + float(clock["second"] or 0)


def _time(text: str, style: str) -> _Time | None:
    """The year, month, day and second."""
    if len(text) > 60:
        return None
    second = 0.0
    if clock := _CLOCK.search(text):
        second, text = _second(clock), text[: clock.start()] + (clock["year"] or "")
    if (date := _date(_WEEKDAY.sub("", text.strip()), style)) is None:
        return None
    if not 0 <= second < 86400:  # in UTC it is another day
        with contextlib.suppress(ValueError, OverflowError):
            day = datetime.date(*date) + datetime.timedelta(second // 86400)
            return day.year, day.month, day.day, second % 86400
    return *date, second


def _date(text: str, style: str) -> tuple[int, int, int] | None:
    """`style` says how to read three numbers. Weeks and quarters stand in for months."""
    if not (found := _YEAR_FIRST.fullmatch(text)) and (name := _MONTH.search(text)):
        style = "mdy" if name.start() == 0 else "dmy"
        parts = text[: name.start()], str(name.lastindex), text[name.end() :]
        text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", " ".join(parts)).strip()
        found = _YEAR_FIRST.fullmatch(text)
    if found:
        return int(found[1]), int(found[2] or 0), int(found[3] or 0)
    if not (found := _YEAR_LAST.fullmatch(text)):
        return None
    period, first, second, quarter, last = found.groups()
    if style == "ymd" and second and len(last) == 2:
        first, last = last, first
    year = int(last) if len(last) == 4 else 1900 + int(last) + 100 * (int(last) < 69)
    if not second:
        return (year, int(first), 0) if len(last) == 4 or name or period or quarter else None
    day, month = (int(second), int(first)) if style == "mdy" else (int(first), int(second))
    return (year, month, day) if month <= 12 and day <= 31 else None
