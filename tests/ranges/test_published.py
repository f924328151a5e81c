"""Ranges on public data."""

import pytest

import sdop
from benchmarks import range_instances, range_peers

#: One published value for each of these is lower, and no plan has it.
DOUBTED = {
    "KP/5-70-01-50-20": 2385,
    "KP/5-70-01-50-30": 3406,
    "KP/8-60-01-50-30": 3284,
    "KP/8-60-01-55-20": 2484,
}
KNAPSACKS = [f"KP/{kind}-{size}" for kind in range(1, 10) for size in ("50-10-45-30", "70-01-50-10")]


def least_risk(data, name):
    instance = range_instances.read(data, name)
    result = sdop.solve(instance.problem, sdop.Intervals(instance.low, instance.high), sdop.WorstCase())
    assert result.status == "optimal"
    return result.risk


@pytest.mark.parametrize("name", KNAPSACKS)
def test_published_values(data, name):
    assert least_risk(data, name) == int(range_instances.published(data)[name]["best_regret"])


@pytest.mark.parametrize("name", DOUBTED)
def test_the_doubted_values(data, name):
    assert least_risk(data, name) == DOUBTED[name] > int(range_instances.published(data)[name]["best_regret"])


@pytest.mark.slow
@pytest.mark.parametrize("name", DOUBTED)
def test_the_doubted_values_by_a_second_program(data, name):
    assert (
        range_peers.knapsack_by_tables(range_instances.read(data, name), DOUBTED[name] + 5) == DOUBTED[name]
    )
