"""Ranges on public data."""

import csv

import numpy as np
import pytest

import sdop
from benchmarks import ranges
from benchmarks.baselines import minmax_regret
from benchmarks.instances import ranges as range_instances
from sdop.search import benders
from tests.search.ranges.reference import only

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


@pytest.mark.parametrize("name", [*KNAPSACKS, "GAP/c0504025-4", "SCP/B40310", "MKP/0510010-21"])
def test_published_values(data, name):
    assert least_risk(data, name) == int(range_instances.published(data)[name]["best_regret"])


@pytest.mark.parametrize("name", DOUBTED)
def test_the_doubted_values(data, name):
    assert least_risk(data, name) == DOUBTED[name] > int(range_instances.published(data)[name]["best_regret"])


@pytest.mark.slow
@pytest.mark.parametrize("name", DOUBTED)
def test_the_doubted_values_by_a_second_program(data, name):
    assert (
        minmax_regret.knapsack_by_tables(range_instances.read(data, name), DOUBTED[name] + 5) == DOUBTED[name]
    )


def test_the_descent_finds_a_plan_that_is_far_from_the_midpoints(data, monkeypatch):
    monkeypatch.setattr(benders, "branch_and_cut", lambda *_, make: ())
    only(monkeypatch, "Benders decomposition")
    instance = range_instances.read(data, "GAP/c0504050-2")
    result = sdop.solve(instance.problem, sdop.Intervals(instance.low, instance.high), sdop.WorstCase())
    assert (result.status, result.risk, result.mean_plan.risk) == ("heuristic", 202, 212)


def test_the_table_of_optima_differs_from_the_published_values_only_where_they_are_doubted(data):
    with ranges.OPTIMA.open() as file:
        optima = {f"KP/{row['file']}": int(row["least_worst_gap"]) for row in csv.DictReader(file)}
    published = {name: row for name, row in range_instances.published(data).items() if row["problem"] == "KP"}
    assert optima == {name: int(row["best_regret"]) for name, row in published.items()} | DOUBTED


def test_a_bicycle_tour_between_its_best_and_worst_weeks(data):
    def records(name):
        with open(data / "bikes" / name) as file:
            return list(csv.DictReader(file))

    (expected,) = (row for row in records("expected.csv") if row["regret"] == "interval")
    stations = expected["plan"].split()
    arcs = [arc for arc in records("arcs.csv") if {arc["from"], arc["to"]} <= set(stations)]
    weeks = np.array([[float(week[arc["name"]]) for arc in arcs] for week in records("times.csv")])
    problem = sdop.Tour([(arc["from"], arc["to"]) for arc in arcs], directed=True)
    result = sdop.solve(problem, sdop.Intervals(weeks.min(axis=0), weeks.max(axis=0)), sdop.WorstCase())
    assert (result.status, result.risk) == ("optimal", float(expected["least_risk"]))
