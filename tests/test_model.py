"""`Model`: evaluating plans, listing candidates, ties, extreme numbers and bad arguments."""

import json
import math
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings

import sdop
from tests import brute, instances
from tests.instances import close, instance, plan_of, read_only, seeds

few = settings(max_examples=settings().max_examples // 4)
PROBLEM = sdop.Knapsack([4, 3, 5, 2], 9)
ROWS = np.array([[12, 7, 4, 6], [12, 7, 9, 1], [12, 7, 30, 8], [3, 7, 9, 9]], float)
COSTS = sdop.Scenarios(ROWS)
REGRETS = [sdop.Squared(), sdop.Power(1.5), sdop.Exponential(0.2), sdop.CVaR(0.6), sdop.WorstCase()]


@pytest.mark.parametrize("family", instances.FAMILIES)
@few
@given(seeds)
def test_evaluate(family, seed):
    case = instance(family, seed)
    model, table = sdop.Model(case.problem, case.costs), case.table
    for place in case.rng.integers(len(table.plans), size=6):
        regret, risks = case.regret()
        plan, gaps = table.plans[place], table.gaps[place]
        evaluation = model.evaluate(plan, regret)
        assert plan_of(evaluation) == plan and evaluation.exact
        assert evaluation.risk == close(risks[plan])
        assert evaluation.mean_gap == close(gaps @ table.probabilities)
        assert evaluation.probability_optimal == close((gaps == 0) @ table.probabilities)
        assert evaluation.mean_objective == pytest.approx(table.objectives[place], abs=1e-9)


@pytest.mark.parametrize("family", instances.BINARY)
@few
@given(seeds)
def test_candidates_are_the_best_plan_for_each_set_of_random_elements(family, seed):
    case = instance(family, seed, most_random=4)
    regret, risks = case.regret()
    least = {}
    for plan, risk in risks.items():
        key = tuple(plan[j] for j in case.random)
        least[key] = min(risk, least.get(key, math.inf))
    candidates = sdop.Model(case.problem, case.costs).candidates(regret)
    assert sorted(tuple(each.x[case.random]) for each in candidates) == sorted(least)
    assert [each.risk for each in candidates] == close(sorted(least.values()))
    assert [each.risk for each in candidates] == close([risks[plan_of(each)] for each in candidates])


@pytest.mark.parametrize("family", instances.FAMILIES)
@few
@given(seeds)
def test_the_mean_plan_is_best_at_mean_costs(family, seed):
    case = instance(family, seed)
    mean_plan, objectives = sdop.solve(case.problem, case.costs).mean_plan, case.table.objectives
    best = objectives.min() if case.problem.sense == "min" else objectives.max()
    assert objectives[case.table.plans.index(plan_of(mean_plan))] == pytest.approx(best, abs=1e-9)


@pytest.mark.parametrize("search", ["auto", "ce", "bb", "ts"])
@pytest.mark.parametrize("regret", REGRETS, ids=repr)
def test_a_plan_that_is_always_best_has_no_risk(search, regret):
    costs = sdop.Independent([sdop.Discrete([0.1, 0.3]), sdop.Discrete([0.3, 0.7]), 0.3])
    result = sdop.solve(sdop.Selection(3, 1), costs, regret, search=search)
    assert (result.selected, result.risk, result.status) == ((0,), 0.0, "optimal")
    assert (result.probability_optimal, result.mean_gap, result.excess_bound) == (1.0, 0.0, None)


@pytest.mark.parametrize("search", ["auto", "ce", "bb", "ts"])
def test_no_random_element(search):
    model = sdop.Model(PROBLEM, [12, 7, 4, 6])
    result = model.solve(search=search)
    assert (result.selected, result.risk, result.status) == ((0, 1, 3), 0.0, "optimal")
    assert model.evaluate([1, 0, 1, 0]).risk == 81.0
    assert [each.selected for each in model.candidates()] == [(0, 1, 3)]


def test_decimals_that_tie_count_as_a_tie():
    model = sdop.Model(sdop.Explicit(3, [[0, 1], [2]]), [0.1, 0.2, sdop.Discrete([0.3, 0.5])])
    assert model.evaluate([1, 1, 0], sdop.Power(0.1)).risk == 0.0
    assert model.evaluate([0, 0, 1]).probability_optimal == 0.5


@pytest.mark.parametrize("search", ["auto", "ce", "bb", "ts"])
@pytest.mark.parametrize("regret", REGRETS, ids=repr)
def test_ties_go_to_the_same_plan(search, regret):
    costs = sdop.Independent([sdop.Discrete([1, 2, 6])] * 5)
    results = [sdop.solve(sdop.Selection(5, 2), costs, regret, search=search, threads=t) for t in (1, 2, 5)]
    assert {result.selected for result in results} == {results[0].mean_plan.selected}


@pytest.mark.parametrize("search", ["ce", "bb"])
@pytest.mark.parametrize(("factor", "shift"), [(1e-9, 0), (1e-100, 0), (1e100, 0), (1, 1e9), (1, -1e9)])
def test_the_unit_and_origin_of_costs_do_not_matter(search, factor, shift):
    rows = np.random.default_rng(2).integers(0, 40, (20, 7)) ** 2 / 256
    problem = sdop.Selection(7, 3)
    for regret, degree in ((sdop.Squared(), 2), (sdop.Power(1.5), 1.5), (sdop.CVaR(0.9), 1)):
        plain = sdop.solve(problem, sdop.Scenarios(rows), regret)
        moved = sdop.solve(problem, sdop.Scenarios(rows * factor + shift), regret, search=search)
        assert (moved.selected, moved.status) == (plain.selected, "optimal")
        assert moved.risk == close(plain.risk * factor**degree, 1e-6)


@pytest.mark.parametrize("search", ["auto", "ce", "bb", "ts"])
@pytest.mark.parametrize("form", instances.FORMS)
@pytest.mark.parametrize(
    "regret", [sdop.Exponential(2000), sdop.Power(3000), sdop.ShiftedPower(3000)], ids=repr
)
def test_a_risk_that_overflows_is_inf_with_a_warning_and_the_plan_is_right(search, form, regret):
    lists, table = [10, [5, 45], [1, 2]], np.outer([0.9, 0.1], [0.5, 0.5])
    costs = {
        "independent": sdop.Independent([10, sdop.Discrete([5, 45], [0.9, 0.1]), sdop.Discrete([1, 2])]),
        "joint": sdop.Joint(lists, table),
        "scenarios": sdop.Scenarios([[10, a, b] for a in lists[1] for b in lists[2]], table.ravel()),
    }[form]
    with pytest.warns(sdop.RiskWarning, match="overflows"):
        result = sdop.solve(sdop.Selection(3, 1, "max"), costs, regret, search=search)
    assert (result.selected, result.mean_plan.selected, result.risk) == ((1,), (0,), math.inf)
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["risk"] is None


@pytest.mark.parametrize("search", ["auto", "ce", "bb", "ts"])
def test_a_custom_regret_may_overflow_for_the_mean_plan(search):
    costs = sdop.Scenarios([[10, 5, 1], [10, 1005, 2]], [0.999, 0.001])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sdop.RiskWarning)
        result = sdop.solve(sdop.Selection(3, 1, "max"), costs, sdop.Custom(np.expm1, True), search=search)
    assert (result.selected, result.mean_plan.risk) == ((1,), math.inf)
    assert result.risk == close(0.999 * math.expm1(5))


@pytest.mark.parametrize("search", ["ce", "bb"])
@pytest.mark.parametrize("chance", [0.0, 1e-18, 1e-300])
def test_the_worst_case_counts_any_probability_but_zero(search, chance):
    costs = sdop.Independent([3, sdop.Discrete([1, 100], [1, chance]), sdop.Discrete([4, 5])])
    result = sdop.solve(sdop.Selection(3, 1), costs, sdop.WorstCase(), search=search)
    assert (result.selected, result.risk) == (((0,), 2.0) if chance else ((1,), 0.0))


@pytest.mark.parametrize(
    "convert",
    [
        np.ndarray.tolist,
        lambda rows: rows.astype(np.int16),
        lambda rows: rows.astype(np.float32),
        lambda rows: np.repeat(rows, 2, axis=1)[:, ::2],
        np.asfortranarray,
        read_only,
        pd.DataFrame,
    ],
)
def test_any_kind_of_array_gives_the_same_result_and_is_left_alone(convert):
    table, weights = convert(ROWS), convert(np.array([[4, 3, 5, 2]]))
    result, plain = sdop.solve(sdop.Knapsack(weights, [9]), sdop.Scenarios(table)), sdop.solve(PROBLEM, COSTS)
    assert (result.selected, result.risk) == (plain.selected, plain.risk)
    assert np.array_equal(table, ROWS) and np.array_equal(weights, [[4, 3, 5, 2]])


def test_a_relative_regret_counts_the_objective_constant():
    problem = sdop.MILP([[1, 1]], 1, 1)
    problem.offset = 100.0
    model = sdop.Model(problem, sdop.Scenarios([[1, 5], [9, 4]]))
    assert model.evaluate([1, 0], sdop.Relative(sdop.WorstCase())).risk == close(5 / 104)


def test_a_relative_regret_refuses_a_best_value_of_zero():
    with pytest.raises(ValueError, match="0 in some scenario"):
        sdop.solve(sdop.Selection(2, 1), sdop.Scenarios([[0, 5], [9, 4]]), sdop.Relative(sdop.Squared()))


def test_a_model_solves_each_row_once():
    class Counted(instances.Tour):
        calls = 0

        def solve(self, costs, include=(), exclude=()):
            self.calls += 1
            return super().solve(costs, include, exclude)

    problem, rows = Counted(5), np.random.default_rng(0).random((50, 10))
    model = sdop.Model(problem, sdop.Scenarios(rows))
    plan = model.solve().x
    problem.calls = 0
    risk = model.evaluate(plan, sdop.WorstCase()).risk
    assert risk == close(brute.Table(problem.tours, "min", rows, np.ones(50)).risks(brute.worst)[tuple(plan)])
    assert problem.calls == 1  # to check that the plan is feasible


@pytest.mark.parametrize(
    ("plan", "error", "message"),
    [
        ([1, 1, 1, 0], sdop.InfeasibleError, "weight 12 is over the capacity 9"),
        ([1, 0], ValueError, "length 2"),
        ([], ValueError, "length 0"),
        ([0.5, 0, 0, 0], ValueError, "0.5 for element 0"),
        ([2, 0, 0, 0], ValueError, "zeros and ones"),
        ([np.nan, 0, 0, 0], ValueError, "nan at index 0"),
        ([[1, 0, 0, 0]], ValueError, "flat list"),
        ("1000", TypeError, "the plan"),
        (None, TypeError, "the plan"),
    ],
)
def test_evaluate_says_what_is_wrong_with_a_plan(plan, error, message):
    with pytest.raises(error, match=message):
        sdop.Model(PROBLEM, COSTS).evaluate(plan)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("problem", [None, sdop.Knapsack, [1, 2]]),
        ("costs", [None, ROWS, [1, 2], "costs", sdop.Scenarios]),
        ("regret", [None, "squared", sdop.Squared, np.square]),
        ("support", ["all", None, 1]),
        ("search", ["fast", None, ["ce"]]),
        ("samples", [0, -1, 1.5, "9", True, 10**12]),
        ("threads", [0, -1, 1.5, "2"]),
        ("rng", ["seed", -1, 0.5]),
        ("executor", [4, "processes"]),
        ("progress", ["yes", 1]),
        ("time_limit", [-1, math.nan, "1"]),
        ("gap", [-0.1, 1, math.nan, None]),
    ],
)
def test_a_bad_argument_is_named(name, values):
    for value in values:
        with pytest.raises((TypeError, ValueError), match=name):
            sdop.solve(**{"problem": PROBLEM, "costs": COSTS, name: value})
