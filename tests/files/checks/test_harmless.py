"""Ordinary tables that resemble those which are refused, and must be read."""

import numpy as np
import pytest

from sdop import Selection
from sdop.files import FileError, FileNotice, read_plan, read_problem
from tests.files.helpers import notices, scenario_table


def costs_of(names, costs):
    return "name,cost\n" + "".join(f"{name},{cost}\n" for name, cost in zip(names, costs, strict=True))


def test_the_tenth_project_is_no_percentile(save):
    rng = np.random.default_rng(0)
    for count in (10, 11, 12) * 8:
        path = save(costs_of([f"P{i + 1}" for i in range(count)], rng.integers(1, 30, count)))
        with notices():
            assert read_problem("selection", path, k=1)[0].n == count


@pytest.mark.parametrize(
    ("label", "other", "own"),
    [("Media campaign", 9, 5), ("Max", 7, 9), ("Min", 5, 2), ("Range cooker", 2, 7), ("Total refit", 9, 15)],
)
def test_a_label_vouches_only_for_its_own_statistic(save, label, other, own):
    with notices():
        assert read_problem("selection", save(costs_of([*"abc", label], [2, 4, 9, other])), k=1)[0].n == 4
        with pytest.raises(FileError, match="of the rows above"):
            read_problem("selection", save(costs_of([*"abc", label], [2, 4, 9, own])), k=1)


@pytest.mark.parametrize(
    ("heading", "harmless", "telling"),
    [
        ("Available", "yes yes", "yes no"),
        ("Active", "x x", "no no"),
        ("Committed", "no no", "no yes"),
        ("Constraints", "none -", "none noise"),
        ("Likelihood", "High Low", "0.9 0.1"),
        ("Likelihood", "2 5", "20 50"),
        ("P", "1 2", "1 0.5"),
    ],
)
def test_a_column_is_refused_only_if_its_cells_may_matter(save, heading, harmless, telling):
    text = f"name,profit,{heading}\na,1,{{}}\nb,2,{{}}\n"
    with pytest.warns(FileNotice, match="passed over"):
        assert read_problem("selection", save(text.format(*harmless.split())), k=1)[0].n == 2
    with pytest.raises(FileError, match="may change the answer"):
        read_problem("selection", save(text.format(*telling.split())), k=1)


@pytest.mark.parametrize(("heading", "directed"), [("One way", True), ("Two-way", False)])
def test_directions_that_agree_with_the_argument(save, heading, directed):
    path = save(f"name,tail,head,cost,{heading}\nx,A,B,1,yes\ny,B,C,1,yes\n")
    with pytest.warns(FileNotice, match="passed over"):
        assert read_problem("path", path, source="A", target="C", directed=directed)[0].n == 2
    with pytest.raises(FileError, match="may change the answer"):
        read_problem("path", path, source="A", target="C", directed=not directed)


def test_equal_counts_weight_nothing(save):
    with notices():
        assert scenario_table(save("a,Count\n4,1\n5,1\n"), ["a"]).probabilities is None
        with pytest.raises(FileError, match="may weight the rows"):
            scenario_table(save("a,Count\n4,1\n5,3\n"), ["a"])


@pytest.mark.parametrize(
    ("heading", "size", "sense"), [("Revenue", 9000, "min"), ("Revenue", 5, "max"), ("NPV", 9000, "max")]
)
def test_a_heading_that_sets_the_sense_of_scenarios_says_so(save, heading, size, sense):
    path, days = save(f"name,{heading}\na,{size}\nb,{size}\n"), save("a,b\n4,5\n7,3\n", "days.csv")
    with notices() as said:
        assert read_problem("selection", path, scenarios=days, k=1)[0].sense == sense
    assert any(f"{sense}imised;" in line for line in said)


def test_a_non_profit_is_no_profit(save):
    with notices():
        path = save("Delivery to non-profit clients\nname,low,likely,high\na,1,2,3\nb,2,3,7\n")
        assert read_problem("selection", path, k=1)[0].sense == "min"


@pytest.mark.parametrize("rest", ["status\na,planned\nb,in progress", "notes\na,ok\nb,", "notes\na,-\nb,-"])
def test_remarks_on_a_plan_reject_nothing(save, rest):
    with notices():
        assert read_plan(save(f"name,{rest}\n"), Selection(3, 2, names=list("abc"))).tolist() == [1, 1, 0]


def test_a_scenario_added_under_a_series_may_equal_a_statistic(save):
    text = "year,a,b\n2021,4,4\n2022,1,3\n2023,5,2\n{},5,4\n"
    with pytest.warns(FileNotice) as caught:
        assert len(scenario_table(save(text.format("Stress")), ["a", "b"]).values) == 4
    assert any("'Stress' was read as a scenario" in str(each.message) for each in caught)
    with pytest.raises(FileError, match="is the greatest"), notices():
        scenario_table(save(text.format("Suurin")), ["a", "b"])
