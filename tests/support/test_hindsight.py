"""The dynamic program that solves several rows at once, against all plans."""

import numpy as np
import pytest
from hypothesis import given

import sdop
from sdop.support.frame import Frame
from sdop.support.hindsight import Hindsight
from sdop.support.row_solvers import ByRecurrence
from tests import brute
from tests.instances import seeds


def knapsack(rng):
    weights = [1, *rng.integers(0, 9, 7).tolist()]
    capacity = int(rng.integers(1, sum(weights) + 2))
    return sdop.Knapsack(weights, capacity), brute.knapsacks([weights], [capacity])


def acyclic_path(rng):
    edges = [(0, 3), (3, 5), *(tuple(sorted(rng.choice(7, 2, replace=False).tolist())) for _ in range(10))]
    edges = [edges[i] for i in rng.permutation(len(edges))]
    return sdop.ShortestPath(edges, 0, 5), brute.simple_paths(edges, 0, 5, True)


@pytest.mark.parametrize("family", [knapsack, acyclic_path])
@given(seeds)
def test_the_recurrence_gives_the_mean_plans_gap(family, instruction_set, seed):
    rng = np.random.default_rng(seed)
    problem, plans = family(rng)
    table = rng.normal(2.0, 3.0, (rng.integers(2, 30), problem.n))
    table[:, rng.integers(problem.n)] = 1.5
    frame = Frame(problem, sdop.Scenarios(table))
    costs = table if problem.sense == "min" else -table
    expected = costs @ frame.mean_plan - (costs @ np.transpose(list(plans))).min(axis=1)
    found = Hindsight(ByRecurrence(frame), table.take(frame.random, axis=1)).gaps(frame.mean_plan)
    assert found == pytest.approx(expected, abs=1e-12)
    assert (found[expected < 1e-12] == 0).all()


def test_plain_sums_are_not_used_where_costs_would_cancel():
    table = np.random.default_rng(0).normal(size=(5, 4))
    problem = sdop.Knapsack([1, 2, 3, 4], 5)
    assert Frame(problem, sdop.Scenarios(table + 10)).recurrence is not None
    assert Frame(problem, sdop.Scenarios(table + 1e9)).recurrence is None
