"""The functions of `sdop.theory`."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import sdop
from sdop.theory import Regions, find_counterexample, find_growth_violation
from tests.theory import brute, cases


def test_theory_is_reachable_without_loading_scipy():
    code = "import sys, sdop; sdop.theory.Regions; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(
    ("distribution", "regret"),
    [
        (stats.beta(1, 1.5), sdop.Squared()),
        (stats.gamma(0.5, 3, 2), sdop.Exponential(0.4)),
        (stats.pareto(3.5), sdop.Power(2.5)),
        (stats.triang(0.2), sdop.Power(0.5)),
        (stats.weibull_max(1.5), sdop.ShiftedPower(3)),
    ],
)
def test_theta_balances_formula_1(distribution, regret):
    theta, (low, high) = sdop.surrogate_cost(distribution, regret), distribution.support()

    def term(x):
        return float(regret(abs(x - theta)) * height) if (height := distribution.pdf(x)) else 0.0

    above, below = (integrate.quad(term, *ends)[0] for ends in ((theta, high), (low, theta)))
    assert above == pytest.approx(below, rel=1e-6)


def test_theta_of_special_cases():
    assert sdop.surrogate_cost(7, sdop.Squared()) == 7
    assert sdop.surrogate_cost(stats.norm(6, 2), sdop.Exponential(50)) == 6
    assert sdop.surrogate_cost(stats.poisson(3), sdop.Linear()) == pytest.approx(3)
    assert sdop.surrogate_cost(stats.beta(1, 50, 2, 4), sdop.WorstCase()) == pytest.approx(4)
    far = sdop.Discrete([1e9, 1e9 + 8], [0.9, 0.1])
    assert sdop.surrogate_cost(far, sdop.Squared()) == pytest.approx(1e9 + 2, abs=1e-6)


def test_theta_is_refused_or_doubted_where_it_cannot_be_found():
    with pytest.raises(ValueError, match="too heavy"):
        sdop.surrogate_cost(stats.lognorm(1), sdop.Exponential(0.1))
    with pytest.raises(ValueError, match="relative"):
        sdop.surrogate_cost(stats.norm(), sdop.Relative(sdop.Squared()))
    with pytest.warns(sdop.RiskWarning, match="far tail"):
        sdop.surrogate_cost(stats.pareto(2.001), sdop.Squared())


@given(st.data(), cases.plan_sets(5), cases.senses)
def test_regions_agree_with_formulas_4_5_and_9(data, plans, sense):
    kinds = [cases.skewed(), cases.fixed, cases.skewed(), cases.fixed, cases.symmetric()]
    marginals = [data.draw(kind) for kind in kinds]
    regions = Regions(cases.explicit(plans, sense), cases.independent(marginals))
    assert regions.random == (0, 2, 4)
    assert [tuple(plan[::2]) for plan in regions.plans] == sorted({tuple(plan[::2]) for plan in plans})

    points = brute.product(marginals)
    values = points.costs[:, ::2]
    is_best = brute.gaps([*regions.plans, *plans], points, sense)[:, : len(regions)] == 0
    for candidate in range(len(regions)):
        matrix, bounds = regions.inequalities(candidate)
        assert ((values @ matrix.T <= bounds).all(axis=1) == is_best[:, candidate]).all()
    first = is_best.argmax(axis=1)
    assert regions.best(values).tolist() == first.tolist()
    assert regions.best(values[0]) == first[0]
    found = regions.probabilities()
    assert found.exact
    assert found.values == pytest.approx(np.bincount(first, points.weights, len(regions)))


def test_probabilities_of_continuous_costs_are_estimates():
    regions = Regions(sdop.Selection(3, 1), sdop.Independent([stats.uniform(), stats.uniform(), 0.3]))
    values, exact, errors = regions.probabilities(rng=0)
    assert not exact
    assert (np.abs(values - [0.49, 0.255, 0.255]) < 4 * errors).all()
    assert errors.max() < 1e-4


def test_regions_of_a_table_and_of_no_random_element():
    regions = Regions(sdop.Explicit(3, [[0, 1], [2]]), sdop.Scenarios([[0.1, 0.2, 0.3], [0.1, 0.2, 0.2]]))
    assert regions.probabilities().values.tolist() == [0.5, 0.5]  # 0.1 + 0.2 ties with 0.3, and is first
    assert not regions.probabilities(samples=100, rng=0).exact
    regions = Regions(sdop.Selection(2, 1), sdop.Independent([2, 1]))
    assert (regions.plans.tolist(), regions.best([]), regions.probabilities().exact) == ([[0, 1]], 0, True)


def test_regions_refuse_what_they_cannot_describe():
    with pytest.raises(sdop.TooLargeError, match="2\\^17"):
        Regions(sdop.Selection(17, 2), sdop.Independent([stats.norm()] * 17))
    with pytest.raises(TypeError, match="Scenarios"):
        Regions(sdop.Selection(2, 1), sdop.Sampler(lambda rng, size: rng.random((size, 2))))
    regions = Regions(sdop.Selection(2, 1), sdop.Independent([stats.norm(), 1]))
    with pytest.raises(ValueError, match="each of 1 random"):
        regions.best([1, 2])
    with pytest.raises(IndexError, match="no candidate 2"):
        regions.inequalities(2)


@given(st.floats(1, 6), st.floats(1e-3, 10))
def test_remark_5_the_usual_regrets_meet_the_growth_condition(p, rate):
    for regret in (sdop.Power(p), sdop.ShiftedPower(p), sdop.Exponential(rate), lambda t: np.exp(t) - 1):
        assert find_growth_violation(regret) is None


@pytest.mark.parametrize(
    "regret",
    [
        sdop.Power(0.99),
        sdop.ShiftedPower(0.5),
        lambda t: np.minimum(t * t, 1e6),
        lambda t: t * t + np.minimum(t, 1e-3),
    ],
)
def test_a_growth_violation_is_one(regret):
    a, alpha, b, beta = find_growth_violation(regret)
    assert b >= a >= 0
    assert beta >= alpha >= 0
    assert regret(b + beta) - regret(b) < regret(a + alpha) - regret(a)


def test_growth_is_checked_only_for_functions_and_up_to_the_largest_gap():
    assert find_growth_violation(lambda t: np.minimum(t * t, 1e6), largest=1000) is None
    with pytest.raises(TypeError, match="function of the gap"):
        find_growth_violation(sdop.CVaR(0.9))


@pytest.mark.parametrize("seed", range(4))
def test_a_counterexample_meets_the_conjectures_conditions_and_breaks_it(seed):
    problem, costs, conjectured, best = find_counterexample(cases.ROOT.own, rng=seed)
    random, fixed = costs.items[:3], costs.items[3:]
    for item in random:
        assert item.values + item.values[::-1] == pytest.approx(2 * item.mean())
        assert item.probabilities == pytest.approx(item.probabilities[::-1])
    means = [item.mean() for item in random]
    assert min(means) > max(fixed) or max(means) < min(fixed)
    points = brute.product([*((item.values, item.probabilities) for item in random), *map(brute.sure, fixed)])
    plans = brute.subsets(problem.n, problem.k)
    risks = brute.risks(plans, points, cases.ROOT.measure)
    allowed = plans[:, :3].sum(axis=1) == (0 if means[0] > fixed[0] else problem.k)
    assert (conjectured.risk, best.risk) == pytest.approx((risks[allowed].min(), risks.min()), rel=1e-6)
    assert best.risk < conjectured.risk


@pytest.mark.parametrize("regret", [sdop.Squared(), sdop.Exponential(2), sdop.CVaR(0.8)])
def test_no_counterexample_turns_up_for_convex_regret(regret):
    assert find_counterexample(regret, random_elements=4, trials=50, rng=0) is None
