"""The k best plans and the frontier, against brute force."""

import itertools
import json
import pickle

import numpy as np
import pytest
from hypothesis import given, settings

import sdop
from tests import brute
from tests.instances import FAMILIES, SCALES, close, instance, plan_of, seeds, selection
from tests.test_control import Clock


def assert_best(found, risks, count):
    assert found.status == "optimal"
    assert len({plan_of(plan) for plan in found}) == len(found) == min(count, len(risks))
    assert [plan.risk for plan in found] == close([risks[plan_of(plan)] for plan in found])
    assert [plan.risk for plan in found] == close(sorted(risks.values())[:count], 1.1e-6)


def assert_frontier(found, table, sense, risks, points):
    sign, size = 1 if sense == "min" else -1, np.abs(table.objectives).max()
    costs = dict(zip(table.plans, sign * table.objectives, strict=True))
    tie = 1e-13 * size
    assert found.status == "optimal" and 1 <= len(found) <= points
    for plan in map(plan_of, found):
        assert risks[plan] <= min(risks[x] for x in risks if costs[x] <= costs[plan] + 0.01 * tie) * (
            1 + 1.1e-6
        )
    assert costs[plan_of(found[0])] <= min(costs.values()) + tie
    assert found[-1].risk == close(min(risks.values()), 1.1e-6)
    for one, two in itertools.pairwise(found):
        assert one.risk > two.risk and sign * one.mean_objective < sign * two.mean_objective
    least, efficient = np.inf, []
    for plan in sorted(risks, key=lambda x: (costs[x], risks[x])):
        if risks[plan] < least * (1 - 1e-5):
            efficient.append(plan)
        least = min(least, risks[plan])
    apart = (
        1
        + (np.diff([costs[x] for x in efficient]) > 1e-4 * np.ptp([costs[x] for x in efficient]) + tie).sum()
    )
    assert len(found) >= min(points, apart)


@pytest.mark.parametrize("family", FAMILIES)
@settings(max_examples=8)
@given(seeds)
def test_alternatives_are_the_best_plans(family, seed):
    case = instance(family, seed)
    (regret, risks), count = case.regret(), int(case.rng.integers(1, 8))
    found = sdop.Model(case.problem, case.costs, support="gasp").alternatives(regret, count)
    if found.status == "heuristic":
        assert not regret.is_convex and not case.problem.are_binary(np.array(case.random, int))
    else:
        assert_best(found, risks, count)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("by_limits", [False, True])
@settings(max_examples=5)
@given(seeds)
def test_frontier_plans_have_the_least_risk_at_their_price(family, by_limits, seed):
    for attempt in range(6):  # most small cases have a frontier of one plan
        case = instance(family, seed + attempt)
        (regret, risks), points = case.regret(), int(case.rng.integers(2, 6))
        best = case.table.objectives[np.argmin([risks[x] for x in case.table.plans])]
        if best not in (case.table.objectives.min(), case.table.objectives.max()):
            break
    with pytest.MonkeyPatch.context() as patch:
        if by_limits:
            patch.setattr(sdop.analysis.frontier, "_CANDIDATE_SECONDS", -1.0)
        found = sdop.Model(case.problem, case.costs, support="gasp").frontier(regret, points)
    if found.status == "heuristic":
        assert not regret.is_convex and not case.problem.are_binary(np.array(case.random, int))
    else:
        assert_frontier(found, case.table, case.problem.sense, risks, points)


def skewed(n, rows, seed, scale=1.0, offset=0.0):
    """Cheap elements have rare, large costs, so that the frontier is long."""
    rng = np.random.default_rng(seed)
    danger = np.linspace(1, 0, n)
    values = np.round(
        10 - 6 * danger + 40 * danger * (rng.random((rows, n)) < 0.08) + rng.random((rows, n)), 2
    )
    return values * scale + offset


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (2.0**-30, 0), (2.0**200, 0), (1, 1e9)], ids=SCALES)
@pytest.mark.parametrize(
    ("regret", "measure"), [(sdop.CVaR(0.9), brute.cvar(0.9)), (sdop.WorstCase(), brute.worst)]
)
def test_more_random_elements_than_candidates_can_list(scale, offset, regret, measure):
    n, rows = 26, 30
    values = skewed(n, rows, 1, scale, offset)
    plans = [brute.vector(n, pair) for pair in itertools.combinations(range(n), 2)]
    table = brute.Table(plans, "min", values, np.ones(rows))
    model, risks = sdop.Model(sdop.Selection(n, 2), sdop.Scenarios(values)), table.risks(measure)
    assert_best(model.alternatives(regret, 12), risks, 12)
    found = model.frontier(regret, 20)
    assert len(found) >= 3
    assert_frontier(found, table, "min", risks, 20)


def test_the_second_best_plan_need_not_be_a_candidate():
    model = sdop.Model(sdop.Selection(3, 1), [4, 5, sdop.Discrete([1, 9])])
    assert [plan.selected for plan in model.candidates()] == [(0,), (2,)]
    assert [plan.selected for plan in model.alternatives(count=9)] == [(0,), (1,), (2,)]


def test_sure_costs_are_ranked_by_cost():
    costs = np.random.default_rng(0).permutation(40) ** 1.5
    found = sdop.Model(sdop.Selection(40, 3), costs).alternatives(sdop.Linear(), 20)
    sums = sorted(map(sum, itertools.combinations(costs, 3)))
    assert found.status == "optimal" and [plan.mean_objective for plan in found] == close(sums[:20])


def test_the_frontier_starts_with_the_safest_of_the_plans_that_tie_on_average():
    model = sdop.Model(sdop.Selection(3, 1), sdop.Scenarios([[0, 5, 9], [10, 5, 1]]))
    assert model.mean_plan().tolist() == [1, 0, 0]
    assert [plan.selected for plan in model.frontier(sdop.WorstCase())] == [(1,)]


def test_plans_with_amounts_differ_in_a_whole_element():
    # Two sites, of which one must open, supply 4 units between them.
    rows = [[0, 0, 1, 1], [-4, 0, 1, 0], [0, -4, 0, 1]]
    problem = sdop.MILP(
        rows, [4, -np.inf, -np.inf], [4, 0, 0], integrality=[1, 1, 0, 0], bounds=(0, [1, 1, 4, 4])
    )
    model = sdop.Model(problem, sdop.Scenarios([[1, 2, 1, 5], [1, 2, 5, 1]]))
    found = model.alternatives(sdop.WorstCase(), 5)
    assert found.status == "optimal"
    assert [tuple(plan.x[:2]) for plan in found] == [(1, 1), (1, 0), (0, 1)]
    assert [plan.risk for plan in found] == close([9.5, 15, 17], 1e-5)


def test_counts_beside_switches():
    problem = sdop.MILP([[1, 1]], None, 3, integrality=[1, 1], bounds=([0, 0], [2, 1]))
    days = [[3, 4], [-1, 3]]
    table = brute.Table(list(itertools.product(range(3), range(2))), "min", days, [1, 1])
    found = sdop.Model(problem, sdop.Scenarios(days)).alternatives(sdop.WorstCase(), 9)
    assert_best(found, table.risks(brute.worst), 9)
    assert "[0: 2, 1: 1]" in repr(found)


@given(seeds)
def test_ranges(seed):
    rng = np.random.default_rng(seed)
    problem, plans = selection(rng)
    low = rng.integers(0, 9, problem.n)
    high = low + rng.integers(0, 9, problem.n) * (np.arange(problem.n) < 6)
    corners = sorted(set(itertools.product(*zip(low, high, strict=True))))
    table = brute.Table(plans, problem.sense, corners, np.ones(len(corners)))
    model, risks = sdop.Model(problem, sdop.Intervals(low, high)), table.risks(brute.worst)
    assert_best(model.alternatives(sdop.WorstCase(), 4), risks, 4)
    assert_frontier(model.frontier(sdop.WorstCase(), 4), table, problem.sense, risks, 4)


def test_over_a_sample_the_risks_are_estimates_and_the_status_says_so():
    costs = sdop.Sampler(
        lambda rng, size: 5 + rng.gamma(0.3, [12, 9, 6, 3, 1], (size, 5)) + [0, 1, 2, 3, 3.7]
    )
    model = sdop.Model(sdop.Selection(5, 2), costs, samples=512, rng=0)
    for found in (model.alternatives(sdop.CVaR(0.9), 3), model.frontier(sdop.CVaR(0.9))):
        assert found.status == "sample_optimal" and len(found) > 1 and "estimate" in repr(found)
        assert [plan.risk for plan in found] == [model.evaluate(x, sdop.CVaR(0.9)).risk for x in found]
        assert not any(plan.exact for plan in found)


@pytest.mark.parametrize("method", ["alternatives", "frontier"])
def test_a_list_cut_short_says_so_and_its_risks_are_true(method, monkeypatch):
    values = skewed(26, 30, 1)
    statuses, _ = set(), Clock(monkeypatch)
    for limit in (20, 40, 80, 160, 320, 10**6):
        model = sdop.Model(sdop.Selection(26, 4), sdop.Scenarios(values), threads=1)
        found = getattr(model, method)(sdop.WorstCase(), time_limit=limit)
        statuses.add(found.status)
        for plan in found:
            assert plan.risk == (close(model.evaluate(plan, sdop.WorstCase()).risk) if plan.exact else np.inf)
    assert statuses == {"time_limit", "optimal"}


def test_a_frontier_spends_its_time_before_it_gives_up(monkeypatch):
    model, clock = sdop.Model(sdop.Selection(26, 4), sdop.Scenarios(skewed(26, 30, 1))), Clock(monkeypatch)
    whole = model.frontier(sdop.WorstCase(), 4, time_limit=10**9)
    for limit in np.array([0.3, 1.0, 3.0]) * clock.now:
        before = clock.now
        found = model.frontier(sdop.WorstCase(), 4, time_limit=limit)
        assert found.status == "optimal" or clock.now - before >= 0.9 * limit
    assert found.to_dict() == whole.to_dict()


@pytest.mark.parametrize("method", ["alternatives", "frontier"])
def test_lists_are_stored_and_refuse_bad_arguments(method):
    model = sdop.Model(sdop.Selection(2, 1, names=["a", "b"]), sdop.Scenarios([[1, 3]] * 3 + [[8, 3]]))
    found = getattr(model, method)(sdop.WorstCase())
    assert len(found) == 2 and "['b']" in repr(found) and found[::-1][0] is found[1]
    assert (
        json.loads(json.dumps(found.to_dict(), allow_nan=False))
        == pickle.loads(pickle.dumps(found)).to_dict()
    )
    with pytest.raises(ValueError, match="count|points"):
        getattr(model, method)(sdop.Squared(), 0)
    with pytest.raises(ValueError, match="time_limit"):
        getattr(model, method)(time_limit=-1)


@pytest.mark.parametrize("taken", [7, 9000])
def test_the_best_few_of_very_many_known_costs_take_few_solves(taken, monkeypatch):
    costs = np.random.default_rng(2).permutation(30_000) ** 1.5
    problem, solves = sdop.Selection(len(costs), taken), []
    minimise = problem.minimise
    monkeypatch.setattr(problem, "minimise", lambda *given: solves.append(1) or minimise(*given))
    found = sdop.Model(problem, costs).alternatives(sdop.Linear(), 6)
    near = np.sort(costs)[taken - 6 : taken + 6]
    gaps = sorted(sum(part) - near[:6].sum() for part in itertools.combinations(near, 6))
    assert found.status == "optimal" and [plan.risk for plan in found] == close(gaps[:6])
    assert len(solves) < 50


@pytest.mark.parametrize("family", FAMILIES)
def test_known_costs_are_ranked(family):
    for seed in range(15):
        problem, plans = family(rng := np.random.default_rng(seed))
        costs = rng.integers(1, 12, problem.n) * rng.choice([1, 0.37])
        totals = np.array(plans) @ costs * (1 if problem.sense == "min" else -1)
        risks = dict(zip(map(tuple, plans), np.round(totals - totals.min(), 12) ** 2, strict=True))
        assert_best(sdop.Model(problem, costs).alternatives(count=7), risks, 7)
