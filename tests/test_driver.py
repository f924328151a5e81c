"""All clients of a search agree on what it proves, and say what searched and how far."""

import dataclasses
import json
import pickle

import numpy as np
import pytest

import sdop
from sdop import routes, run
from sdop.support.hindsight import Hindsight
from sdop.support.row_solvers import ByOracle
from tests import brute, instances, limits
from tests.instances import assert_optimal, close


def streets(side):
    edges = [(node, node + 1) for node in range(side * side) if (node + 1) % side]
    edges += [(node, node + side) for node in range(side * side - side)]
    return sdop.ShortestPath(edges, 0, side * side - 1), edges


def days(count, n):
    return np.random.default_rng(4).gamma(2.0, 3.0, (count, n))


def test_all_prove_the_best_of_a_few_paths_under_a_concave_regret():
    (problem, edges), regret = streets(5), sdop.Power(0.5)
    rows = days(30, problem.n)
    table = brute.Table(brute.simple_paths(edges, 0, 24, True), "min", rows, np.ones(30))
    model = sdop.Model(problem, sdop.Scenarios(rows))
    result, best, frontier = model.solve(regret), model.alternatives(regret, 1), model.frontier(regret)
    assert_optimal(result, table.risks(brute.expectation(np.sqrt)))
    assert (result.method, result.engine) == ("gasp-ts", "Lawler's enumeration")
    assert best.status == frontier.status == model.validate(regret, 2).status == "optimal"
    assert best[0].selected == frontier[-1].selected == result.selected
    assert model.solve(regret, search="ts").status == "heuristic"


@pytest.mark.parametrize("problem", [streets(12)[0], sdop.Selection(40, 6)])
def test_too_many_plans_are_not_listed(problem):
    model, regret = sdop.Model(problem, sdop.Scenarios(days(10, problem.n))), sdop.Power(0.5)
    result = model.solve(regret)
    assert (result.status, result.engine) == (model.alternatives(regret, 1).status, "tabu search")
    assert result.status == "heuristic" and result.nodes == model.solve(regret, search="ts").nodes


@pytest.mark.parametrize("support", ["gasp", "mc"])
def test_a_theorem_serves_every_client(support):
    costs = [10, sdop.Discrete([5, 45], [0.9, 0.1])]
    model = sdop.Model(sdop.Knapsack([1, 1], 1), costs, support=support, rng=0)
    result, best, frontier = model.solve(), model.alternatives(count=1), model.frontier()
    assert (result.theorem, result.engine, result.nodes, result.selected) == (1, "theorem", 0, (1,))
    assert (best.status, best[0].selected, frontier[-1].selected) == ("optimal", (1,), (1,))
    assert result.lower_bound == close(22.5 if support == "gasp" else 0.0)


@pytest.mark.filterwarnings("ignore::sdop.RiskWarning")  # the sample is tiny
def test_a_sample_does_not_overrule_a_theorem():
    costs = [10, sdop.Discrete([5, 45], [0.9, 0.1])]
    model = sdop.Model(sdop.Knapsack([1, 1], 1), costs, support="mc", samples=1, rng=1)
    assert model.solve(search="ce").selected == (0,)
    assert model.solve().selected == model.alternatives(count=1)[0].selected == (1,)


@pytest.mark.parametrize("engine", limits.ENGINES)
def test_a_result_names_its_engine_and_counts_its_nodes(engine, monkeypatch):
    problem = sdop.Selection(24, 8)
    watch = limits.prefer(monkeypatch, engine, problem)
    result = sdop.solve(problem, sdop.Scenarios(days(30, 24)), search="bb")
    assert (result.status, result.engine) == ("optimal", engine)
    assert result.nodes > 0 and (result.nodes == watch.nodes or engine == "outer approximation")
    stored = json.loads(json.dumps(pickle.loads(pickle.dumps(result)).to_dict()))
    assert (stored["engine"], stored["nodes"]) == (engine, result.nodes)


def test_each_search_and_engine_has_a_name_of_its_own():
    names = [route.name for stage in ("search", "engine") for route in routes.ROUTES[stage]]
    assert len(set(names)) == len(names)


def test_a_result_without_the_newer_fields_loads():
    state = vars(sdop.solve(sdop.Selection(2, 1), [1, 2])).copy()
    del state["engine"], state["nodes"]
    (loaded := object.__new__(sdop.Result)).__setstate__(state)
    assert (loaded.engine, loaded.to_dict()["nodes"]) == ("unknown", 0)


def test_a_result_whose_risk_waits_can_be_copied(monkeypatch):
    monkeypatch.setattr(run, "_PATIENCE_SECONDS", 0.0)
    rows = days(20, 5)
    result = sdop.solve(sdop.Selection(5, 1), sdop.Scenarios(rows), sdop.Linear())
    assert "slow to compute" in repr(result) and not hasattr(result, "no_such_field")
    least = (rows - rows.min(axis=1, keepdims=True)).mean(axis=0).min()
    for copy in (dataclasses.replace(result, nodes=3), pickle.loads(pickle.dumps(result)), result.so_far()):
        assert copy.risk == close(least) and "(exact)" in repr(copy)
    assert type(pickle.loads(pickle.dumps(result))) is sdop.Result


def workspace_of(problem, rows, weights=None):
    return sdop.Model(problem, sdop.Scenarios(rows, weights))._call(lambda workspace: workspace)


@pytest.mark.parametrize("level", [0.0, 1e9])
def test_parts_of_a_table_share_its_store_whatever_their_mean_plans(level):
    rows = np.random.default_rng(0).integers(0, 50, (24, 9))
    whole = workspace_of(sdop.Selection(9, 3), rows + level, np.arange(1, 25) / 300)
    hindsight, best = whole.hindsight, np.sort(rows)[:, :3].sum(axis=1)
    assert (hindsight.lower == 0).all() and (hindsight.upper == np.inf).all()
    plans = set()
    for some in (np.arange(0, 24, 5), np.arange(9, 1, -1), np.array([7])):
        part = whole.among(some)
        plans.add(tuple(plan := part.frame.mean_plan))
        assert part.hindsight is hindsight
        assert part.table.gaps(plan, False).tolist() == (rows @ plan - best)[some].tolist()
    assert len(plans) == 3
    assert (
        hindsight.lower.tolist() == hindsight.upper.tolist() == (rows @ hindsight.reference - best).tolist()
    )


@pytest.mark.parametrize("family", [instances.knapsack, instances.tree, instances.integer_program])
def test_the_pool_has_a_best_plan_for_each_row(family):
    problem, plans = family(np.random.default_rng(1))
    frame = workspace_of(problem, rows := days(600, problem.n)).frame
    (hindsight := Hindsight(ByOracle(frame, with_plans=True), rows)).solve()
    found = np.vstack([best for _, best in hindsight.plans()])
    costs = frame.sign * rows
    assert (costs * found).sum(axis=1) == close((costs @ np.transpose(plans)).min(axis=1))
