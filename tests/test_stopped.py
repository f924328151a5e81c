"""A solve that is stopped before the mean plan is proved still gives a plan, and claims nothing of it."""

import itertools
import math

import numpy as np
import pytest

import sdop
from sdop.problems.base import feasible_set
from sdop.support import workspace
from tests.problems.rules import cases


@pytest.fixture(autouse=True)
def unhurried(monkeypatch):
    monkeypatch.setattr(workspace, "_GRACE_SECONDS", math.inf)


def streets(side):
    nodes = np.arange(side * side).reshape(side, side)
    across, down = (
        np.c_[nodes[:, :-1].ravel(), nodes[:, 1:].ravel()],
        np.c_[nodes[:-1].ravel(), nodes[1:].ravel()],
    )
    return sdop.ShortestPath(np.r_[across, down].tolist(), 0, side * side - 1, directed=False)


def within_budgets(problem, rng):
    rows = rng.integers(1, 30, (2, problem.n))
    frugal = rows @ problem.solve(problem.cost_sign * rows.sum(axis=0))
    return sdop.Constrained(problem, A=rows, upper=1.25 * frugal + 5)


def round_trip(nodes, directed=False):
    return sdop.Tour(
        list((itertools.permutations if directed else itertools.combinations)(range(nodes), 2)), directed
    )


PROBLEMS = {
    "path": lambda rng: within_budgets(streets(12), rng),
    "selection": lambda rng: within_budgets(sdop.Selection(300, 60), rng),
    "tree": lambda rng: within_budgets(sdop.SpanningTree(list(itertools.combinations(range(20), 2))), rng),
    "assignment": lambda rng: within_budgets(sdop.Assignment(15, 15), rng),
    "groups": lambda rng: sdop.Constrained(
        sdop.Selection(300, 50),
        include=[7],
        requires=[(j, j + 150) for j in range(0, 150, 2)],
        at_most_one=np.arange(300).reshape(-1, 3).tolist(),
    ),
    "knapsack": lambda rng: sdop.Knapsack(rng.integers(1, 99, (4, 80)), [900] * 4),
    "knapsack under rules": lambda rng: sdop.Constrained(
        sdop.Knapsack(rng.integers(1, 99, (4, 80)), [900] * 4), include=[3], at_most_one=[range(0, 80, 2)]
    ),
    "tour": lambda rng: round_trip(40),
    "one-way tour": lambda rng: round_trip(25, True),
    "tour under rules": lambda rng: sdop.Constrained(round_trip(30), include=[4, 200], exclude=range(10, 25)),
}


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("form", ["known", "scenarios", "ranges"])
def test_no_time_at_all_still_gives_a_plan(name, form):
    rng = np.random.default_rng(3)
    problem = PROBLEMS[name](rng)
    means = rng.uniform(5, 50, problem.n)
    costs = {
        "known": means,
        "scenarios": sdop.Scenarios([0.5 * means, 1.5 * means]),
        "ranges": sdop.Intervals(0.5 * means, 1.5 * means),
    }[form]
    model = sdop.Model(problem, costs)
    result = model.solve(sdop.WorstCase(), time_limit=0)
    model.check(result.x)
    assert (result.status, result.exact, result.lower_bound, result.risk) == (
        "time_limit",
        False,
        0,
        math.inf,
    )
    assert result.mean_objective == pytest.approx(means @ result.x) and result.engine == "none"
    for plans in (ask(sdop.WorstCase(), time_limit=0) for ask in (model.alternatives, model.frontier)):
        assert plans.status == "time_limit" and [plan.selected for plan in plans] == [result.selected]
    if form == "scenarios":
        recommended = model.recommend(folds=2, time_limit=0)
        assert (recommended.status, recommended.selected) == ("time_limit", result.selected)
    if form == "known":
        assert result.mean_objective == pytest.approx(means @ problem.solve(means), rel=0.6)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("required", [range(45, 700, 83), [0, 1, 2, 100, 101, 250, 379]])
def test_a_stopped_path_leads_through_many_required_edges(directed, required):
    edges = list(streets(20).edges)
    problem = sdop.ShortestPath(edges + [edge[::-1] for edge in edges] * directed, 0, 399, directed)
    costs = np.random.default_rng(0).uniform(1, 9, problem.n)
    result = sdop.solve(sdop.Constrained(problem, include=required, exclude=[60]), costs, time_limit=0)
    assert set(required) <= set(problem.travel_order(result)) and not result.x[60]


def test_the_tour_of_a_stopped_solve_has_no_crossing():
    angles = np.random.default_rng(0).uniform(0, 2 * np.pi, 60)
    problem, places = round_trip(60), np.exp(1j * angles)
    lengths = [abs(places[one] - places[other]) for one, other in problem.edges]
    ring = places[np.argsort(angles)]
    result = sdop.solve(problem, lengths, time_limit=0)
    assert result.mean_objective == pytest.approx(np.abs(ring - np.roll(ring, 1)).sum())


@pytest.mark.parametrize("family", cases.FAMILIES)
def test_heuristics_give_only_plans(family):
    for seed, make in itertools.product(range(12), (family, cases.ruled(family))):
        problem, plans = make(rng := np.random.default_rng(seed))
        feasible, costs = feasible_set(problem), cases.costs_for(family, problem, rng)
        found = feasible.heuristic_plans(costs, feasible.nothing_forced())
        assert {tuple(plan) for plan in found} <= set(map(tuple, plans))


def test_ctrl_c_in_the_branching_on_a_users_problem_keeps_its_best_plan():
    class Cheapest(sdop.Problem):
        calls = 0

        def solve(self, costs, include=(), exclude=()):
            self.calls += 1
            if self.calls == 30:
                raise KeyboardInterrupt
            return sdop.Selection(self.n, 10).solve(costs, include, exclude)

    weights = np.random.default_rng(1).integers(20, 90, 40)
    problem = sdop.Constrained(Cheapest(40), A=[weights], upper=501)
    model = sdop.Model(problem, 100.0 - weights + np.arange(40) / 1000)
    with pytest.raises(KeyboardInterrupt):
        model.solve()
    assert model.interrupted.status == "time_limit"
    assert model.interrupted.x.sum() == 10 and weights @ model.interrupted.x <= 501


def test_a_solution_with_subtours_is_not_taken_for_a_plan(monkeypatch):
    problem = round_trip(6)
    triangles = np.array([float((one < 3) == (other < 3)) for one, other in problem.edges])

    def stopped(*_):
        stop = KeyboardInterrupt()
        sdop.errors.hand_over(stop, triangles)
        raise stop

    monkeypatch.setattr(problem, "best_plan", stopped)
    model = sdop.Model(problem, 1 + 9 * (1 - triangles))
    with pytest.raises(KeyboardInterrupt):
        model.solve()
    assert model.interrupted.mean_objective == 24
