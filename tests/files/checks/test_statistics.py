import numpy as np
import pytest

from sdop.files import FileError
from sdop.files.checks.statistics import find_summary
from tests.files.helpers import items, notices, scenario_table

DAYS = np.array(
    [[31, 8, 52], [27, 11, 49], [90, 9, 55], [33, 14, 47], [29, 7, 61], [35, 12, 50], [28, 10, 58]]
)
STATISTICS = {
    "mean": DAYS.mean(axis=0).round(1),
    "median": np.median(DAYS, axis=0),
    "max": DAYS.max(axis=0),
    "min": DAYS.min(axis=0),
    "sd": DAYS.std(axis=0, ddof=1).round(2),
    "variance": DAYS.var(axis=0).round(2),
    "count": [7, 7, 7],
    "p90": np.percentile(DAYS, 90, axis=0).round(1),
}
DATES = [f"2024-05-{day:02}" for day in range(6, 13)]
WEEKDAYS = ["ma", "ti", "ke", "to", "pe", "la", "su"]


def history(labels, *footers):
    rows = [*zip(labels, DAYS, strict=True), *footers]
    return "day,a,b,c\n" + "".join(f"{label},{','.join(map(str, row))}\n" for label, row in rows)


@pytest.mark.parametrize("statistic", STATISTICS)
@pytest.mark.parametrize("label", ["Ortalama", "\u03bc\u03ad\u03c3\u03bf\u03c2", "zzz", ""])
@pytest.mark.parametrize("labels", [DATES, range(1, 8)])
def test_any_statistic_under_a_series_is_refused(save, labels, label, statistic):
    with pytest.raises(FileError, match="row 9: .*not a scenario"), notices():
        scenario_table(save(history(labels, (label, STATISTICS[statistic]))))


@pytest.mark.parametrize(
    "footers", [[("Moyenne", "mean")], [("zzz", "mean"), ("yyy", "max")], [("Höchst (max)", "max")]]
)
def test_a_footer_under_words_is_refused(save, footers):
    with pytest.raises(FileError, match="row 9: "), notices():
        scenario_table(save(history(WEEKDAYS, *((label, STATISTICS[name]) for label, name in footers))))


def test_a_footer_without_labels_is_refused(save):
    rows = [*DAYS, DAYS.mean(axis=0).round(2)]
    with pytest.raises(FileError, match="row 9: this row is the average"):
        scenario_table(save("a,b,c\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)))


def test_an_average_among_dated_rows_is_refused(save):
    with pytest.raises(FileError, match="row 5: 'Week average'"), notices():
        scenario_table(save(history([*DATES[:3], "Week average", *DATES[4:]])))


@pytest.mark.parametrize(
    "content",
    [
        history(DATES, ("2024-05-13", STATISTICS["max"])),
        history(DATES, ("Strike", [200, 40, 70])),
        "harvest,a,b\nGood,3,24\nAverage,2.5,20\nPoor,2,16\n",
        "case,a,b\nMin,1,2\nMean,2,3\nMax,3,4\n",
        "case,a,probability\nw,1,0.2\nx,2,0.2\ny,6,0.2\nAverage,3,0.4\n",
        "case,a,b,c\n"
        + "".join(
            f"{n},{1.07 * s},{23.1 * s},{5.9 * s}\n"
            for n, s in zip("uvwxyzB", [7, 8, 9, 11, 12, 13, 10], strict=True)
        ),
    ],
)
def test_scenarios_that_resemble_summaries_are_kept(save, content):
    with notices():
        assert len(scenario_table(save(content)).values) == content.count("\n") - 1


def test_random_tables_are_not_refused():
    rng = np.random.default_rng(0)
    for _ in range(150):
        values = rng.integers(0, rng.choice([2, 5, 30]), (rng.integers(3, 15), rng.integers(1, 4)))
        summary = find_summary(values * rng.choice([1, 0.1, 500]), None)
        assert summary is None or not summary.is_clear


@pytest.mark.parametrize("footer", ["Average,4,14", "Mittelwert,4.0,14.0", "Max,6,21", "Total / avg,12,14"])
def test_a_footer_is_not_an_element(save, footer):
    with pytest.raises(FileError, match="row 5, .*of the rows above"):
        items(save(f"name,weight,value\na,1,10\nb,5,11\nc,6,21\n{footer}\n"))


def test_an_element_may_be_called_max(save):
    assert items(save("name,weight,value\nAnn,1,10\nBo,5,11\nCy,6,21\nMax,2,9\n"))[0][-1] == "Max"
