"""The bounding search against brute force at 14 to 16 elements, where its trees have some size.

All elements are about as good on average, so that bounds are weak and the mean plan is seldom the best.
"""

import functools
import itertools

import numpy as np
import pytest

import sdop
from tests import brute, instances, limits
from tests.instances import assert_optimal


def knapsack(rng):
    weights = rng.integers(10, 30, 14)
    capacity = weights.sum() * 2 // 5
    return sdop.Knapsack(weights, capacity), brute.knapsacks([weights], [capacity]), weights / 20


def selection(rng):
    return sdop.Selection(15, 5), brute.subsets(15, lambda chosen: len(chosen) == 5), 1.0


def choice(rng):
    groups = [group.tolist() for group in np.split(rng.permutation(16), [3, 6, 9, 12, 14])]
    return sdop.Choice(groups, "max"), [brute.vector(16, pick) for pick in itertools.product(*groups)], 1.0


def path(rng):
    edges = [(node, node + 1) for node in range(6)] * 2 + [(node, node + 2) for node in range(4)]
    lengths = np.array([head - tail for tail, head in edges])
    return sdop.ShortestPath(edges, 0, 6), brute.simple_paths(edges, 0, 6, True), lengths


def tree(rng):
    edges = list(itertools.combinations(range(6), 2))
    return sdop.SpanningTree(edges), brute.spanning_trees(edges), 1.0


def program(rng):
    matrix = rng.integers(1, 9, (3, 14))
    upper = matrix.sum(axis=1) * 2 // 5
    return (
        sdop.MILP(matrix, None, upper, sense="max"),
        brute.knapsacks(matrix, upper),
        matrix.mean(axis=0) / 4,
    )


@instances.cached
def solved_by_brute_force(family):
    rng = np.random.default_rng(7)
    problem, plans, sizes = family(rng)
    noise = rng.lognormal(0.0, 0.5, (20, problem.n))
    rows = sizes * (10 + 4 * (noise - noise.mean(axis=0)) + rng.uniform(0, 0.2, problem.n))
    return problem, sdop.Scenarios(rows), brute.Table(plans, problem.sense, rows, np.ones(len(rows)))


@functools.cache
def regret_and_risks(family, name):
    regret, measure = instances.CONVEX[name](10.0, np.random.default_rng(4))
    return regret, solved_by_brute_force(family)[2].risks(measure)


JUDGED = {"Frank-Wolfe": ["squared"], "branch and cut": ["squared", "exponential", "cvar", "worst"]}


@pytest.mark.parametrize(
    ("family", "engine"),
    [
        *itertools.product(
            [knapsack, selection, choice, path, tree], ["Frank-Wolfe", "branch and cut", "column generation"]
        ),
        *itertools.product([knapsack, path, program], ["outer approximation"]),
        (program, "branch and cut"),
    ],
)
def test_each_engine_proves_the_least_risk(family, engine, monkeypatch):
    problem, costs, _ = solved_by_brute_force(family)
    model, watch = sdop.Model(problem, costs), limits.prefer(monkeypatch, engine, problem)
    for name in JUDGED.get(engine, ["cvar"]):
        regret, risks = regret_and_risks(family, name)
        assert_optimal(model.solve(regret, search="bb"), risks)
    assert watch.engines == {engine}
    assert watch.nodes >= {"outer approximation": 0, "branch and cut": 50}.get(
        engine, 15
    )  # else make the instance harder
