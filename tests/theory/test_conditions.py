"""The examples which show that the theorems' conditions matter."""

import numpy as np
import pytest
from scipy import stats

import sdop
from benchmarks import appendix
from tests.theory import brute, cases


def midpoints(distribution, count):
    return distribution.ppf((np.arange(count) + 0.5) / count), np.full(count, 1 / count)


@pytest.mark.parametrize("cost", [0.501, 0.55, 0.595, 0.599, 0.7])
def test_example_1_opposed_costs_make_a_dearer_fixed_element_best(cost):
    risks = [(cost - 1 / 3) ** 2 + 1 / 72, 1 / 12, 1 / 12]
    plans, triangle = brute.subsets(3, 1), stats.triang(0.5)
    values, weights = midpoints(triangle, 20_000)
    points = brute.Points(np.column_stack([values, 1 - values, np.full_like(values, cost)]), weights)
    assert brute.risks(plans, points, cases.SQUARED.measure) == pytest.approx(risks, abs=1e-5)

    model = sdop.Model(sdop.Selection(3, 1), sdop.Copula([triangle, triangle, cost], -1), samples=4096, rng=0)
    assert [model.evaluate(plan).risk for plan in plans] == pytest.approx(risks, abs=3e-5)
    result = model.solve()
    assert (result.selected == (2,)) == (cost < 1 / 3 + (5 / 72) ** 0.5)
    assert result.theorem is None
    assert result.mean_plan.selected != (2,)


def test_the_conjecture_fails_for_concave_regret():
    uniform = stats.uniform(9.01, 2)
    points = brute.product([midpoints(uniform, 300)] * 2 + [brute.sure(10)])
    risks = brute.risks(brute.subsets(3, 1), points, cases.ROOT.measure)
    assert risks == pytest.approx([0.527, 0.480, 0.480], abs=1e-3)

    result = sdop.solve(sdop.Selection(3, 1), [uniform, uniform, 10], cases.ROOT.own, samples=4096, rng=0)
    assert result.theorem is None
    assert [result.mean_plan.risk, result.risk] == pytest.approx(risks[:2], abs=1e-3)


def test_the_conjecture_does_not_extend_to_taking_some_of_the_random_elements():
    coin = [9, 11], [0.5, 0.5]
    marginals = [coin, coin, brute.sure(10.01)]
    risks = brute.risks(brute.subsets(3, 1), brute.product(marginals), cases.SQUARED.measure)
    assert risks == pytest.approx([0.765, 1.245, 1.245], abs=1e-3)
    assert sdop.solve(sdop.Selection(3, 1), cases.independent(marginals)).selected == (2,)


def test_remark_3_the_conjecture_needs_a_balanced_problem():
    marginals = [([3, 7], [0.5, 0.5]), brute.sure(2), brute.sure(4)]  # the mean is above each fixed cost
    plans = np.array([[1, 0, 0], [0, 1, 1]])
    assert brute.risks(plans, brute.product(marginals), cases.SQUARED.measure).tolist() == [0.5, 4.5]
    assert sdop.solve(cases.explicit(plans), cases.independent(marginals)).selected == (0,)


@pytest.mark.parametrize(("fixed", "best"), [((0.4937, 0.5844), (0, 1)), ((0.4052, 0.5064), (2, 3))])
def test_remark_8_a_mean_plan_with_one_random_element_need_not_be_best(fixed, best):
    triangle, plans = stats.triang(0.5), brute.subsets(4, 2)
    points = brute.product([midpoints(triangle, 100)] * 2 + [brute.sure(cost) for cost in fixed])
    assert tuple(np.flatnonzero(plans[brute.risks(plans, points, cases.SQUARED.measure).argmin()])) == best

    result = sdop.solve(sdop.Selection(4, 2), [triangle, triangle, *fixed], samples=1024, rng=0)
    assert (result.selected, result.theorem, result.mean_plan.x[:2].sum()) == (best, None, 1)


def test_remark_8_theorem_4_fails_for_dependent_costs():
    # Each cost is symmetric with a mean above the fixed one, which the theorem would therefore take.
    points = brute.Points(np.array([[9, 6, 9.75], [11, 14, 9.75]]), np.full(2, 0.5))
    plans = brute.subsets(3, 1)
    assert brute.cheapest(plans, points.means).tolist() == [[0, 0, 1]]
    assert not brute.has_least_risk([0, 0, 1], plans, points, cases.SQUARED.measure)
    result = sdop.solve(sdop.Selection(3, 1), sdop.Scenarios(*points))
    assert (result.selected, result.theorem) == ((0,), None)


def test_remark_10_skewed_pairs_cannot_be_decided_one_by_one():
    *alone, both = appendix.remark10()
    for case in alone:
        result = sdop.solve(case.problem, case.costs, samples=1024, rng=0)
        assert (result.selected, result.theorem) == ((1,), 1)
    points = brute.product([*(midpoints(x, 400) for x in both.random), *map(brute.sure, both.fixed)])
    assert brute.has_least_risk(
        [0, 1, 1, 0], brute.one_of_each([[0, 2], [1, 3]]), points, cases.SQUARED.measure
    )
    result = sdop.solve(both.problem, both.costs, rng=0)
    assert (result.selected, result.status) == ((1, 2), "sample_optimal")
