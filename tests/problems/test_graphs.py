"""Paths and trees on awkward graphs."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings

import sdop
from sdop.problems.mip.verdicts import CheckedSolver
from tests import brute, instances, limits
from tests.instances import assert_optimal, seeds

TRIANGLE = [("a", "b"), ("b", "c"), ("a", "c")]


def test_an_edge_that_costs_nothing_is_an_edge():
    assert sdop.solve(sdop.SpanningTree(TRIANGLE), [0, 1, 1]).mean_objective == 1.0
    assert sdop.solve(sdop.ShortestPath(TRIANGLE, "a", "c"), [0, 0, 1]).selected == (0, 1)


def test_parallel_edges_and_self_loops():
    edges = [(0, 1), (0, 1), (1, 1), (1, 0)]
    assert sdop.SpanningTree(edges).solve([3, 2, -9, 1]).tolist() == [0, 0, 0, 1]
    assert sdop.ShortestPath(edges, 0, 1).solve([3, 2, 0, 1]).tolist() == [0, 1, 0, 0]
    assert sdop.ShortestPath(edges, 0, 1, directed=False).solve([3, 2, 0, 1]).tolist() == [0, 0, 0, 1]


@pytest.mark.parametrize("engine", limits.ENGINES)
@settings(max_examples=settings().max_examples // 2)
@given(seeds)
def test_negative_arcs_without_a_negative_cycle(engine, seed):
    rng = np.random.default_rng(seed)
    problem, plans = instances.cyclic_path(rng)
    tails, heads = np.array(problem.edges).T
    heights = rng.integers(0, 20, (8, 6))
    rows = rng.integers(0, 4, (8, problem.n)) ** 2 * (rng.random(problem.n) < 0.7)
    rows += heights[:, tails] - heights[:, heads]
    table, model = brute.Table(plans, "min", rows, np.ones(8)), sdop.Model(problem, sdop.Scenarios(rows))
    with pytest.MonkeyPatch.context() as patch:
        limits.prefer(patch, engine, problem)
        for name in ("squared", "exponential", "worst"):
            regret, measure = instances.CONVEX[name](1.0, rng)
            assert_optimal(model.solve(regret, search="bb"), table.risks(measure))
        assert model.solve(search="ts").risk >= model.solve().lower_bound


@pytest.mark.parametrize("search", ["auto", "ce", "ts", "bb"])
@pytest.mark.parametrize("as_rows", [False, True])
def test_a_negative_cycle_in_one_scenario_is_named(search, as_rows):
    problem = sdop.ShortestPath([("s", "t"), ("u", "v"), ("v", "u"), ("s", "u")], "s", "t")
    rows = sdop.Scenarios([[1, -3, 2, 1], [1, 9, 2, 1]])
    with pytest.raises(ValueError, match=r"negative cycle of .*element 1 \('u' to 'v'\)"):
        sdop.solve(problem, rows if as_rows else [1, sdop.Discrete([-3, 9]), 2, 1], search=search)


def test_a_negative_undirected_edge_or_self_loop_is_a_cycle():
    with pytest.raises(ValueError, match="element 1.*by itself"):
        sdop.ShortestPath(TRIANGLE, "a", "c", directed=False).solve([1, -1, 1])
    with pytest.raises(ValueError, match="negative cycle of element 1"):
        sdop.ShortestPath([(0, 1), (1, 1)], 0, 1).solve([1, -1])


def test_a_detached_cycle_is_no_part_of_a_path():
    problem = sdop.ShortestPath([("s", "t"), ("u", "v"), ("v", "u"), ("s", "u"), ("v", "t")], "s", "t")
    assert problem.solve([1, 0, 0, 5, 5], include=[1]).tolist() == [0, 1, 0, 1, 1]
    assert problem.solve([1, 0, 0, 5, 5], include=[2]) is None
    with pytest.raises(sdop.InfeasibleError, match="not a simple path"):
        sdop.Model(problem, [1, 0, 0, 5, 5]).evaluate([1, 1, 1, 0, 0])


def test_a_path_through_far_edges_of_a_grid_takes_one_integer_program(monkeypatch):
    runs, run = [], CheckedSolver._in_boxes
    monkeypatch.setattr(
        CheckedSolver, "_in_boxes", lambda solver, *args: runs.append(solver) or run(solver, *args)
    )
    edges = [(node, node + 1) for node in range(36) if node % 6 < 5] + [
        (node, node + 6) for node in range(30)
    ]
    include = [edges.index((4, 5)), edges.index((30, 31))]
    plan = sdop.ShortestPath(edges, 0, 35, directed=False).solve(np.ones(60), include)
    assert plan[include].all() and plan.sum() == 20 and len(runs) == 1


def test_a_stored_path_under_rules_still_knows_that_costs_can_be_invalid():
    problem = sdop.Constrained(sdop.ShortestPath([(0, 1), (1, 0), (1, 2)], 0, 2), include=[2])
    vars(problem)["may_object"] = vars(problem).pop("costs_can_be_invalid")  # as 9c399b6 stored it
    assert pickle.loads(pickle.dumps(problem)).costs_can_be_invalid
