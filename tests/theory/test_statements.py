"""Each statement of the paper against brute force. No test here lets sdop use a theorem."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sdop
from sdop.theory import Regions
from tests.theory import brute, cases
from tests.theory.cases import eighths, many, senses, symmetric

any_regret, convex_regret = st.sampled_from(cases.NONLINEAR), st.sampled_from(cases.CONVEX)
low, high = eighths(9, 10), eighths(10, 11)


def listed(strategy, size):
    return st.lists(strategy, min_size=size, max_size=size)


def is_best_selection(plan, marginals, regret):
    plans = brute.subsets(len(plan), sum(plan))
    return brute.has_least_risk(plan, plans, brute.product(marginals), regret.measure)


@many
@given(cases.skewed(), listed(eighths(0, 12), 4), cases.plan_sets(5), any_regret, senses)
def test_theorem_1_one_random_cost_can_be_replaced_by_theta(random, fixed, plans, regret, sense):
    theta = sdop.surrogate_cost(sdop.Discrete(*random), regret.own)
    points = brute.product([random, *map(brute.sure, fixed)])
    for plan in brute.cheapest(plans, [theta, *fixed], sense):
        assert brute.has_least_risk(plan, plans, points, regret.measure, sense)


@many
@given(symmetric(), any_regret)
def test_theorem_1_theta_of_a_symmetric_cost_is_its_mean(random, regret):
    mean = random[0] @ random[1]
    points = brute.product([random, brute.sure(round(8 * mean) / 8)])
    taken, left = brute.risks(brute.subsets(2, 1), points, regret.measure)
    assert taken == pytest.approx(left)
    assert sdop.surrogate_cost(sdop.Discrete(*random), regret.own) == pytest.approx(mean)


@many
@given(cases.dependent(3, 2), cases.plan_sets(5), eighths(0, 3), eighths(1, 4), senses)
def test_theorem_2_linear_regret_needs_only_the_means(points, plans, alpha, beta, sense):
    for plan in brute.cheapest(plans, points.means, sense):
        assert brute.has_least_risk(plan, plans, points, brute.expectation(lambda t: alpha + beta * t), sense)


@many
@given(cases.dependent(2, 3), cases.plan_sets(5))
def test_lemma_1_plans_of_one_class_differ_by_a_constant(points, plans):
    gaps = brute.gaps(plans, points)
    for i, j in np.argwhere((plans[:, None, :2] == plans[None, :, :2]).all(axis=2)):
        assert np.ptp(gaps[:, i] - gaps[:, j]) == 0


@many
@given(cases.dependent(2, 3), cases.plan_sets(5), any_regret, senses)
def test_theorem_3_a_candidate_has_the_least_risk(points, plans, regret, sense):
    model = sdop.Model(cases.explicit(plans, sense), sdop.Scenarios(*points))
    candidates = model.candidates(regret.own)
    assert len(candidates) == len({tuple(plan[:2]) for plan in plans})
    assert brute.has_least_risk(candidates[0].x, plans, points, regret.measure, sense)


@many
@given(cases.dependent(3, 2), cases.plan_sets(5), st.sampled_from([np.sqrt, np.square, np.expm1]), senses)
def test_formula_6_sums_a_risk_over_the_regions(points, plans, function, sense):
    regions = Regions(cases.explicit(plans, sense), sdop.Scenarios(*points))
    parts = regions.best(points.costs[:, :3])
    totals = (1 if sense == "min" else -1) * points.costs @ regions.plans.T
    every = brute.risks(plans, points, brute.expectation(function), sense)
    for i, plan in enumerate(regions.plans.tolist()):
        terms = [
            points.weights[parts == j] @ function(totals[parts == j, i] - totals[parts == j, j])
            for j in range(len(regions))
        ]
        assert sum(terms) == pytest.approx(every[plans.tolist().index(plan)])


@many
@given(listed(symmetric(high), 2), low, convex_regret)
def test_lemma_2_one_of_three_takes_the_fixed_element_below_both_means(random, cost, regret):
    assert is_best_selection([0, 0, 1], [*random, brute.sure(cost)], regret)


@many
@given(listed(symmetric(low), 2), high, convex_regret)
def test_lemma_3_two_of_three_leave_the_fixed_element_above_both_means(random, cost, regret):
    assert is_best_selection([1, 1, 0], [*random, brute.sure(cost)], regret)


@many
@given(st.data(), st.booleans(), convex_regret)
def test_lemma_4_two_of_four_take_the_pair_that_is_cheaper_on_average(data, random_cheaper, regret):
    means, costs = (low, high) if random_cheaper else (high, low)
    marginals = data.draw(listed(symmetric(means), 2)) + data.draw(listed(costs.map(brute.sure), 2))
    assert is_best_selection([1, 1, 0, 0] if random_cheaper else [0, 0, 1, 1], marginals, regret)


@many
@given(listed(symmetric(), 2), st.lists(cases.fixed, min_size=1, max_size=4), convex_regret, senses)
def test_theorem_4_a_mean_plan_with_both_random_elements_or_neither_is_best(random, fixed, regret, sense):
    points, n = brute.product(random + fixed), len(fixed) + 2
    for k in range(n + 1):
        plans = brute.subsets(n, k)
        for plan in brute.cheapest(plans, points.means, sense):
            assert plan[0] != plan[1] or brute.has_least_risk(plan, plans, points, regret.measure, sense)


@many
@given(st.data(), listed(eighths(9, 11), 2), listed(eighths(9, 11), 3), convex_regret)
def test_remark_6_theorem_4_needs_only_fair_signs(data, means, fixed, regret):
    points = data.draw(cases.sign_symmetric(means, fixed))
    for k in range(6):
        plans = brute.subsets(5, k)
        for plan in brute.cheapest(plans, means + fixed):
            assert plan[0] != plan[1] or brute.has_least_risk(plan, plans, points, regret.measure)


@many
@given(listed(symmetric(), 3), listed(cases.fixed, 3), any_regret, senses)
def test_theorem_5_each_pair_is_decided_by_its_means(random, fixed, regret, sense):
    plans, points = brute.one_of_each([[0, 3], [1, 4], [2, 5]]), brute.product(random + fixed)
    for plan in brute.cheapest(plans, points.means, sense):
        assert brute.has_least_risk(plan, plans, points, regret.measure, sense)


@many
@given(st.data(), listed(eighths(9, 11), 3), listed(eighths(9, 11), 3), any_regret)
def test_remark_9_theorem_5_needs_only_fair_signs(data, means, fixed, regret):
    plans, points = brute.one_of_each([[0, 3], [1, 4], [2, 5]]), data.draw(cases.sign_symmetric(means, fixed))
    for plan in brute.cheapest(plans, means + fixed):
        assert brute.has_least_risk(plan, plans, points, regret.measure)


@many
@given(st.data(), st.booleans(), st.integers(1, 3), convex_regret)
def test_the_conjecture_holds_for_convex_regret(data, random_cheaper, f, regret):
    means, costs = (low, high) if random_cheaper else (high, low)
    marginals = data.draw(listed(symmetric(means), 3)) + data.draw(listed(costs.map(brute.sure), f))
    assert is_best_selection([int(random_cheaper)] * 3 + [int(not random_cheaper)] * f, marginals, regret)
