import numpy as np
import pytest

from sdop.files import FileError
from sdop.files.checks.subtotals import find_subtotal
from tests.files.helpers import items, notices, scenario_table

NORTH, SOUTH = "pier,2,10\ndock,2,40\n", "mill,3,4\nshop,1,7\nroad,5,2\n"


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (f"{NORTH}Subtotal north,4,50\n{SOUTH}", "row 4, .*2 rows above"),
        (f"{NORTH}North total,4,50\n{SOUTH}South total,9,13\n", "row 4, .*2 rows above"),
        (f"{NORTH}Pohjoinen,4,50\n{SOUTH}Etel\u00e4,9,13\n", "row 4, .*2 rows above"),
        (f"{NORTH}North,4,50\n{SOUTH}South,9,13\nBoth,13,63\n", "row 4, .*2 rows above"),
        (f"North,4,50\n{NORTH}South,9,13\n{SOUTH}", "row 5, .*3 rows below"),
        (f"All projects,13,63\n{NORTH}{SOUTH}", "row 2, .*5 rows below"),
    ],
)
def test_a_subtotal_is_not_an_element(save, rows, message):
    with pytest.raises(FileError, match=message):
        items(save("name,weight,value\n" + rows))


def test_a_bundle_of_two_elements_is_one(save):
    assert len(items(save(f"name,weight,value\n{NORTH}pier and dock,4,50\n{SOUTH}"))[0]) == 6


def test_a_nameless_sum_at_the_top_gets_a_notice(save):
    with notices() as said:
        assert len(items(save(f"name,weight,value\nPortfolio,13,63\n{NORTH}{SOUTH}"))[0]) == 6
    assert "'Portfolio' was read as an element" in said[0]


def test_random_tables_have_no_subtotals():
    rng = np.random.default_rng(0)
    for _ in range(1000):
        found = find_subtotal(rng.integers(1, 10, (rng.integers(3, 12), rng.integers(1, 3))) * 1.0, None)
        assert found is None or not found.is_clear


def history(rows):
    return "day,a,b\n" + "".join(f"{label},{a},{b}\n" for label, (a, b) in rows)


DAYS = np.random.default_rng(0).integers(5, 90, (28, 2))
DATED = [(f"2025-02-{day:02}", row) for day, row in enumerate(DAYS, 1)]


def test_weekly_sums_are_not_scenarios(save):
    rows = []
    for start in range(0, 28, 7):
        rows += [*DATED[start : start + 7], (f"Vecka {start // 7 + 1}", DAYS[start : start + 7].sum(axis=0))]
    with pytest.raises(FileError, match="row 9: 'Vecka 1' is the sum of the 7 rows above"), notices():
        scenario_table(save(history(rows)))


@pytest.mark.parametrize("statistic", ["variation", "iqr", "skew", "kurtosis"])
def test_rarer_statistics_are_not_scenarios(save, statistic):
    from scipy import stats

    options = {"bias": False} if statistic in ("skew", "kurtosis") else {}
    footer = getattr(stats, statistic)(DAYS, axis=0, **options).round(3)
    with pytest.raises(FileError, match="row 30: .*not a scenario"), notices():
        scenario_table(save(history([*DATED, ("zzz", footer)])))


def test_a_day_that_is_listed_twice_gets_a_notice(save):
    with notices() as said:
        assert len(scenario_table(save(history([*DATED[:9], *DATED[8:]]))).values) == 29
    assert "row 11: this repeats row 10" in said[-1]


def test_equal_last_rows_are_no_footer(save):
    ranges = [(5, 5), (27, 29), (23, 31), (7, 27), (14, 25), (9, 9), (9, 9), (5, 5)]
    rows = "".join(f"{name},{low},{high}\n" for name, (low, high) in zip("abcdefgh", ranges, strict=True))
    with notices():
        assert len(items(save("name,weight,value\n" + rows))[0]) == 8
