"""Rows that are labelled with times are put in order of time, in any spelling. The data is invented."""

import numpy as np
import pandas as pd
import pytest

import sdop
from sdop.labels.dates import past_first

HOURS = pd.date_range("2024-10-26 18:00", periods=60, freq="30min", tz="Europe/Paris")  # the clocks go back
NAIVE = pd.date_range("2023-12-30", periods=60, freq="3h")
DAYS = pd.date_range("2023-12-10", periods=60)
MONTHS = pd.date_range("2022-06-01", periods=30, freq="MS")
QUARTERS = pd.period_range("2019Q3", periods=20, freq="Q")
WEEKS = [day.isocalendar() for day in pd.date_range("2023-10-02", periods=30, freq="7D")]
SPELLINGS = [
    *(HOURS.strftime(form) for form in ("%Y-%m-%d %H:%M%z", "%d.%m.%Y %H:%M %Z")),
    [
        time.tz_convert(zone)
        for time, zone in zip(HOURS, ["Asia/Kolkata", "America/Denver"] * 30, strict=True)
    ],
    *(
        NAIVE.strftime(form)
        for form in (
            *("%Y-%m-%d %I:%M %p", "%m/%d/%Y %I %p", "%d %b %Y, %I.%M%p", "%B %d, %Y at %I%p", "%Y%m%dT%H%M"),
            *("%a %b %d %H:%M:%S %Y", "%Y-%m-%dT%H", "%d/%m/%Y %Hh%M", "%Y-%m-%d_%H:%M", "%Y%m%d%H%M"),
        )
    ),
    [f"{time.date()} {time.hour}:00" for time in NAIVE],
    [f"{time.date()} shift {time.hour}" for time in NAIVE],
    [(pd.Timestamp(time.date()), time.hour) for time in NAIVE],
    NAIVE - NAIVE[0],
    *(
        DAYS.strftime(form)
        for form in ("%d/%m/%Y", "%m/%d/%y", "%d%b%Y", "%Y-%b-%d", "%A, %d %B %Y", "%Y%m%d")
    ),
    *(MONTHS.strftime(form) for form in ("%b-%y", "%B %Y", "%Y %b", "%m/%Y", "%YM%m", "%b '%y")),
    [(month.year, month.month) for month in MONTHS],
    *(QUARTERS.strftime(form) for form in ("%YQ%q", "Q%q %Y", "Q%q-%y", "%qQ%y", "FY%Y Q%q")),
    *([form.format(*week) for week in WEEKS] for form in ("{}-W{}", "Week {1}, {0}", "KW {1}/{0}")),
    pd.period_range("2023-12-01", periods=20, freq="W"),
    pd.date_range("2200-01-01", periods=20, freq="7h"),
    [f"Week {week}" for week in range(1, 30)],
    [f"{hour}:00" for hour in range(24)],
    MONTHS[7:19].strftime("%B"),
]


@pytest.mark.parametrize("times", SPELLINGS, ids=lambda times: str(times[1]))
def test_times_are_put_in_order(times):
    labels = [str(time) for time in times]
    for given in (
        labels,
        labels[::-1],
        sorted(labels),
        np.random.default_rng(0).permutation(labels).tolist(),
    ):
        assert [given[place] for place in past_first(given)] == labels


@pytest.mark.parametrize(
    "labels",
    [
        DAYS.strftime("%b %d"),
        DAYS.strftime("%y-%m-%d"),
        NAIVE.strftime("%H:%M"),
        MONTHS[:12].strftime("%b"),
        [f"Week {week}" for week in (51, 52, 1, 2)],
        ["2024-03-01 morning", "2024-03-01 evening", "2024-03-02 morning"],
    ],
)
def test_rows_in_order_stay_so_though_their_labels_do_not_show_it(labels):
    assert past_first(list(labels)) in (None, list(range(len(labels))))


def judged(rows, labels):
    return (
        sdop.Model(sdop.Selection(4, 2), sdop.Scenarios(rows, labels=labels)).validate(ordered=True).to_dict()
    )


def test_validation_goes_by_the_times():
    rows = np.random.default_rng(0).gamma(2.0, 1.0, (60, 4))
    labels = NAIVE.strftime("%d/%m/%Y %I:%M %p")
    assert (
        judged(rows[labels.argsort()], labels.sort_values()) == judged(rows, None) != judged(rows[::-1], None)
    )
    with pytest.warns(UserWarning, match="do not show their order"):
        assert judged(rows, ["02/03/2024", "01/04/2024", "03/02/2024"] * 20) == judged(rows, None)


@pytest.mark.parametrize(
    "labels",
    [DAYS.strftime("%Y년 %m월 %d일"), NAIVE.strftime("y%Y m%m d%d h%H"), (DAYS - DAYS[9]).astype(str)],
)
def test_numbers_that_plainly_are_times_are_ordered_in_any_wording(labels):
    rows, turn = np.random.default_rng(0).gamma(2.0, 1.0, (60, 4)), np.random.default_rng(1).permutation(60)
    assert judged(rows[turn], labels[turn]) == judged(rows, None) != judged(rows[turn], None)


@pytest.mark.parametrize(
    "labels",
    [
        pd.period_range("1995Q1", periods=60, freq="Q").strftime("FY%y/Q%q")[::-1],
        DAYS.strftime("%d%m%Y")[::-1],
        DAYS.astype("int64")[::-1],
        [f"run {number}" for number in range(60, 0, -1)],
        ["plant 7"] * 60,
    ],
)
def test_numbers_that_are_not_read_as_times_and_do_not_rise_are_warned_of(labels):
    rows = np.random.default_rng(0).gamma(2.0, 1.0, (60, 4))
    with pytest.warns(UserWarning, match="do not show their order"):
        assert judged(rows, labels) == judged(rows, None)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "labels",
    [DAYS.astype("int64"), [f"run {j}" for j in range(60)], np.arange(-30, 30) / 4, ["wet", "dry"] * 30],
)
def test_rising_numbers_and_mere_words_leave_the_rows_in_silence(labels):
    rows = np.random.default_rng(0).gamma(2.0, 1.0, (60, 4))
    assert judged(rows, labels) == judged(rows, None)
