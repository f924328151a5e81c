"""What `auto` promises: it ends on a small problem, and never gives a plan that it saw to be the worse."""

import warnings

import numpy as np
import pytest
from scipy import stats

import sdop
from sdop import routes
from sdop.search.bounding import Work
from sdop.support import sample
from tests import brute, instances
from tests.instances import assert_optimal


def test_a_sampled_plan_that_does_worse_than_the_mean_plan_is_not_the_answer():
    costs, overruled = [stats.uniform(0.2 * j, 10) for j in range(12)], 0
    for seed in range(12):
        model = sdop.Model(sdop.Selection(12, 4), costs, support="mc", samples=32, rng=seed)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", sdop.RiskWarning)
            answer, found = model.solve(), model.solve(search="ce")
        assert answer.risk == min(found.risk, found.mean_plan.risk)
        if found.risk > found.mean_plan.risk:
            overruled += 1
            assert (answer.selected, answer.status) == (found.mean_plan.selected, "heuristic")
            assert answer.mean_gap == found.mean_plan.mean_gap
    assert overruled >= 6


def test_sobol_points_in_very_many_dimensions_are_even_and_random():
    first, second = (sample._Sobol(2500, np.random.default_rng(seed), 0).take(64) for seed in (0, 1))
    assert (np.sort((first * 64).astype(int), axis=0) == np.arange(64)[:, None]).all()
    assert first[0].mean() == pytest.approx(0.5, abs=0.03)
    assert abs(np.corrcoef(first[0], second[0])[0, 1]) < 0.1
    assert (sample._Sobol(2500, np.random.default_rng(0), 32).take(32) == first[32:]).all()


def huge_profits():
    """Two sure profits a trillion times the others, of which one fits."""
    rng = np.random.default_rng(5)
    weights, rows = rng.integers(1, 10, (2, 12)), rng.uniform(10, 60, (9, 12)).round()
    weights[0, :2], rows[:, :2] = 60, 1e12
    return sdop.Knapsack(weights, [95, 40]), brute.knapsacks(weights, [95, 40]), rows


def huge_lengths():
    """Parallel edges of lengths near 1e10, which vary by some tens."""
    rng = np.random.default_rng(5)
    edges = [(0, 1), (1, 2), (2, 3), (3, 4), (0, 2), (1, 3), (2, 4)] * 2
    rows = np.tile(rng.integers(10, 60, 7), 2) * 1e9 + rng.integers(0, 60, (12, 14))
    return sdop.ShortestPath(edges, 0, 4, False), brute.simple_paths(edges, 0, 4, False), rows


@pytest.mark.parametrize("make", [huge_profits, huge_lengths])
@pytest.mark.parametrize("relative", [False, True])
def test_a_small_problem_ends_whatever_its_scale(make, relative):
    problem, plans, rows = make()
    risks = brute.Table(plans, problem.sense, rows, np.ones(len(rows))).risks(brute.cvar(0.8), relative)
    regret = sdop.Relative(sdop.CVaR(0.8)) if relative else sdop.CVaR(0.8)
    assert_optimal(sdop.solve(problem, sdop.Scenarios(rows), regret, time_limit=120), risks, rel=1e-6)


@pytest.mark.parametrize("family", instances.BINARY)
def test_auto_ends_even_if_no_bound_ever_rises(family, monkeypatch):
    def stalled(bounds):
        return (Work(1, 0.1) for _ in range(10**6))

    monkeypatch.setitem(routes.ROUTES, "engine", [routes.Route("stalled", lambda _: True, stalled)])
    monkeypatch.setitem(routes.ROUTES, "search", routes.ROUTES["search"][-2:])
    for seed in range(3):
        case = instances.instance(family, seed, "scenarios")
        regret, risks = case.regret("cvar")
        assert_optimal(sdop.solve(case.problem, case.costs, regret), risks)


class Forwarding(sdop.Problem):
    """A user's problem with attributes of its own, under names that sdop uses inside."""

    minimise = repair = violation = linear_form = None

    def __init__(self, inner):
        super().__init__(inner.n)
        self.inner = inner

    def solve(self, costs, include=(), exclude=()):
        return self.inner.solve(costs, include, exclude)


def test_a_plan_that_a_users_solver_had_in_hand_survives_the_time_limit():
    matrix = np.random.default_rng(0).integers(0, 100, (7, 60))
    half = matrix.sum(axis=1) // 2
    problem = Forwarding(sdop.MILP(matrix, None, half))  # plans are easy to find, and the best takes days
    result = sdop.solve(problem, -matrix.sum(axis=0), time_limit=1.0)
    assert (result.status, result.method) == ("time_limit", "none")
    assert result.x.any() and (matrix @ result.x <= half).all()


def test_a_users_problem_may_state_its_effort():
    costs = [sdop.Discrete([j, j + 2, j + 9]) for j in range(4)]
    problem = Forwarding(sdop.Selection(4, 2))
    frame = sdop.Model(problem, costs)._call(lambda workspace: workspace.frame)
    assert not routes.choose_solver(frame, 4).shared
    problem.seconds_per_solve, problem.thread_safe = 0.5, True
    frame = sdop.Model(problem, costs)._call(lambda workspace: workspace.frame)
    assert (routes.choose_solver(frame, 4).seconds, routes.choose_solver(frame, 4).shared) == (
        0.5,
        True,
    )
