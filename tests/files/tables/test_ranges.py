"""Tables with a low and a high, and nothing in between."""

from itertools import combinations

import pytest

import sdop
from sdop.files import FileError, read_inputs
from tests.files.helpers import notices


def read(path, **options):
    with notices():
        return read_inputs("selection", path, k=2, **options)


@pytest.mark.parametrize(
    "content",
    [
        "name,low,high\na,1,9\nb,4,4\nc,-2,12\nd,3,6",
        "Item,Max cost,Min cost\na,9,1\nb,4,4\nc,12,-2\nd,6,3",
        "name,cost,low,high\na,,1,9\nb,4,,\nc,,-2,12\nd,,3,6",
        "Task,Optimistic,Pessimistic\na,1,9\nb,4,4\nc,-2,12\nd,3,6",
    ],
)
def test_ranges_give_the_least_worst_gap(save, content):
    low, high = [1, 4, -2, 3], [9, 4, 12, 6]
    inputs = read(save(content))
    assert (inputs.costs.low.tolist(), inputs.costs.high.tolist()) == (low, high)
    assert inputs.is_ranges and inputs.is_uncertain
    pairs = list(map(set, combinations(range(4), 2)))
    least = min(max(sum(high[i] for i in x - y) - sum(low[i] for i in y - x) for y in pairs) for x in pairs)
    assert sdop.solve(inputs.problem, inputs.costs, sdop.WorstCase()).risk == pytest.approx(least)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name,low,high\na,1,2\nb,5,3", "row 3, column 'low': the low 5 is above the high 3"),
        ("name,low,high\na,1,2\nb,5,", "row 3, column 'high': the cell is empty"),
        ("name,low,likely,high\na,1,2,3\nb,1,,3", "row 3, column 'likely': the cell is empty"),
        ("name,cost,low,high\na,,1,2\nb,normal(3, 1),,", "row 3, column 'cost': this is a distribution"),
    ],
)
def test_faults(save, content, message):
    with pytest.raises(FileError, match=message):
        read(save(content))


def test_a_range_does_not_mix_with_scenarios(save):
    path = save("name,low,high\na,1,2\nb,3,4\nc,5,5\n")
    with pytest.raises(FileError, match="no column is headed 'b', and the range .* has no probabilities"):
        read(path, scenarios=save("a\n1\n2\n", "days.csv"))
    inputs = read(path, scenarios=save("a,b\n1,3\n2,4\n", "days.csv"))
    assert not inputs.is_ranges and inputs.costs.table.tolist() == [[1, 3, 5], [2, 4, 5]]
