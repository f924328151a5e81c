"""`auto` uses a theorem exactly where its conditions hold, and its plan is then a best one."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import sdop
from tests.theory import brute, cases
from tests.theory.cases import senses, symmetric

pytestmark = pytest.mark.filterwarnings("ignore::sdop.RiskWarning")
every_regret = pytest.mark.parametrize("regret", cases.NONLINEAR, ids=lambda regret: repr(regret.own))
NORMAL = stats.norm(10, 2)


def checked(problem, plans, marginals, regret):
    result = sdop.solve(problem, cases.independent(marginals), regret.own, gap=0)
    risks = brute.risks(plans, brute.product(marginals), regret.measure, problem.sense)
    assert result.status == "optimal"
    assert result.risk == pytest.approx(risks.min())
    assert risks[plans.tolist().index(result.x.tolist())] == pytest.approx(risks.min())
    return result


def sampled(problem, costs, regret=cases.SQUARED.own, **options):
    return sdop.solve(problem, costs, regret, samples=64, rng=0, **options)


@every_regret
@cases.few
@given(st.data(), cases.plan_sets(4), senses)
def test_theorem_1(regret, data, plans, sense):
    fixed = st.lists(cases.eighths(0, 12).map(brute.sure), min_size=3, max_size=3)
    marginals = data.draw(st.permutations([data.draw(cases.skewed() | symmetric()), *data.draw(fixed)]))
    assert checked(cases.explicit(plans, sense), plans, marginals, regret).theorem == 1


@every_regret
@pytest.mark.parametrize("sense", ["min", "max"])
def test_theorem_1_on_both_sides_of_theta_and_the_mean(regret, sense):
    random, plans = ([0.0, 1.0, 8.0], [0.5, 0.375, 0.125]), brute.subsets(2, 1)
    for cost in np.arange(-1, 9, 0.5):
        assert checked(sdop.Selection(2, 1, sense), plans, [random, brute.sure(cost)], regret).theorem == 1


@given(cases.dependent(1, 3), cases.plan_sets(4), st.sampled_from(cases.NONLINEAR), senses, st.booleans())
def test_theorem_1_on_a_table_that_is_only_sampled(points, plans, regret, sense, joint):
    supports = [points.costs[:, 0], *points.costs[0, 1:]]
    costs = sdop.Joint(supports, points.weights) if joint else sdop.Scenarios(*points)
    result = sampled(cases.explicit(plans, sense), costs, regret.own, support="mc")
    assert (result.theorem, result.status, result.exact) == (1, "optimal", False)
    assert brute.has_least_risk(result.x, plans, points, regret.measure, sense)


@pytest.mark.parametrize("sense", ["min", "max"])
@pytest.mark.parametrize(
    ("random", "regret", "theta"),
    [
        # With y = exp(theta / 2), formula (1) is y^3 - 1.5 y^2 - 1 = 0 here.
        (stats.expon(), sdop.Exponential(0.5), 2 * np.log(np.roots([1, -1.5, 0, -1]).real.max())),
        (stats.beta(1, 50), sdop.WorstCase(), 0.5),
        (stats.lognorm(1), sdop.Squared(), np.e),
    ],
)
def test_theorem_1_on_continuous_costs_close_to_theta(random, regret, theta, sense):
    for factor in (0.9999, 1.0001):
        result = sampled(sdop.Selection(2, 1, sense), [random, theta * factor], regret)
        excess = None if regret == sdop.WorstCase() else 0  # that one is exact, from the two ends
        assert (result.theorem, result.status, result.excess_bound) == (1, "optimal", excess)
        assert (result.selected == (0,)) == ((factor > 1) == (sense == "min"))


@pytest.mark.parametrize(
    ("random", "regret", "cost"),
    [
        (stats.pareto(2.001), sdop.Squared(), 40.0),  # theta is 46; a tail cut off at 1e-250 gives less
        (stats.pareto(2.5), sdop.Custom(lambda t: t**3, convex=True), 1e30),
        (stats.expon(), sdop.Exponential(0.99999), 5.0),
    ],
)
def test_theorem_1_is_not_claimed_on_a_tail_that_cannot_be_integrated(random, regret, cost):
    result = sampled(sdop.Selection(2, 1), [random, cost], regret)
    assert result.theorem is None or result.selected == (1,)


def test_theorem_1_counts_a_tie_in_decimals_as_one():
    # 0.1 + 0.2 exceeds 0.3 by rounding, of which this regret would make 0.68.
    costs = [sdop.Discrete([0.3, 0.4], [0.9, 0.1]), 0.1, 0.2]
    problem = sdop.Explicit(3, [[0], [1, 2]])
    result = sampled(problem, costs, sdop.Power(0.01), support="mc")
    assert (result.theorem, result.selected) == (1, (1, 2))


@given(cases.dependent(3, 2), cases.plan_sets(5), st.sampled_from(cases.LINEAR), senses)
def test_theorem_2(points, plans, regret, sense):
    result = sdop.solve(cases.explicit(plans, sense), sdop.Scenarios(*points), regret.own)
    assert result.theorem == 2
    assert brute.has_least_risk(result.x, plans, points, regret.measure, sense)


@every_regret
@cases.few
@given(st.data(), st.integers(3, 5), senses)
def test_theorem_4_for_every_k(regret, data, n, sense):
    marginals = [data.draw(symmetric() if i < 2 else cases.fixed) for i in range(n)]
    marginals = data.draw(st.permutations(marginals))
    random = [len(values) > 1 for values, _ in marginals]
    for k in range(n + 1):
        result = checked(sdop.Selection(n, k, sense), brute.subsets(n, k), marginals, regret)
        holds = regret.convex and result.mean_plan.x[random].sum() != 1
        assert result.theorem == (4 if holds else None)


@every_regret
@cases.few
@given(st.data(), senses)
def test_theorem_5_also_with_two_random_elements_in_a_pair(regret, data, sense):
    groups = [[0, 3], [1, 4], [2, 5], [6]]
    kinds = [symmetric(), symmetric(), cases.fixed, symmetric() | cases.fixed, *[cases.fixed] * 3]
    marginals = [data.draw(kind) for kind in kinds]
    assert checked(sdop.Choice(groups, sense), brute.one_of_each(groups), marginals, regret).theorem == 5


def test_a_thousand_pairs_need_no_search():
    fixed = np.random.default_rng(0).uniform(9, 11, 1000)
    result = sampled(sdop.Choice([[i, 1000 + i] for i in range(1000)]), [*[NORMAL] * 1000, *fixed])
    assert (result.method, result.theorem, result.status, result.exact) == (
        "qmc-theorem",
        5,
        "optimal",
        False,
    )
    assert result.x[:1000].tolist() == (fixed > 10).tolist()


@pytest.mark.parametrize(
    ("random", "known"),
    [
        (stats.t(5, 10), True),
        (stats.beta(2, 2, 9, 2), True),
        (stats.triang(0.5, 9, 2), True),
        (stats.truncnorm(-1, 1, 10), True),
        (stats.binom(20, 0.5), True),
        (sdop.Discrete([0.1, 0.2, 0.3], [0.3, 0.4, 0.3]), True),
        (stats.beta(2, 2.001, 9, 2), False),
        (stats.triang(0.499, 9, 2), False),
        (stats.truncnorm(-1, np.inf, 10), False),
        (stats.gamma(10), False),
        (sdop.Discrete([9, 10, 11.001]), False),
        (sdop.Discrete([9, 11], [0.499, 0.501]), False),
    ],
)
def test_symmetry_comes_from_the_definition(random, known):
    result = sampled(sdop.Choice([[0, 2], [1, 3]]), [random, NORMAL, 9, 11])
    assert result.theorem == (5 if known else None)


PAIRS, ITEMS = sdop.Choice([[0, 2], [1, 3]]), [NORMAL, NORMAL, 11, 12]
COINS = [[9, 9, 11, 12], [9, 11, 11, 12], [11, 9, 11, 12], [11, 11, 11, 12]]


def normals(rng, size):
    return rng.normal([10, 10, 11, 12], [2, 2, 0, 0], (size, 4))


@pytest.mark.parametrize(
    ("problem", "costs", "options"),
    [
        pytest.param(PAIRS, sdop.Copula(ITEMS, 0.3), {}, id="dependent"),
        pytest.param(PAIRS, sdop.Scenarios(COINS), {}, id="a table"),
        pytest.param(PAIRS, sdop.Sampler(normals), {}, id="a sampler"),
        pytest.param(PAIRS, sdop.Sampler(normals), {"regret": sdop.Linear()}, id="estimated means"),
        pytest.param(PAIRS, ITEMS, {"regret": sdop.Relative(sdop.Linear())}, id="relative"),
        pytest.param(PAIRS, ITEMS, {"regret": sdop.WorstCase()}, id="no worst case"),
        pytest.param(PAIRS, [stats.t(1.5, 10), *ITEMS[1:]], {}, id="no variance"),
        pytest.param(PAIRS, ITEMS, {"search": "ce"}, id="a search was asked for"),
        pytest.param(sdop.Choice([[0, 1, 2], [3]]), ITEMS, {}, id="a triple"),
        pytest.param(sdop.Knapsack([1, 1, 1, 2], 2), ITEMS, {}, id="not balanced"),
        pytest.param(sdop.Selection(4, 3), [NORMAL] * 3 + [12], {}, id="only the conjecture"),
    ],
)
def test_no_theorem_outside_its_conditions(problem, costs, options):
    result = sampled(problem, costs, **options)
    assert result.theorem is None
    if result.status == "heuristic":  # fresh points preferred the mean plan to the sample's best
        assert result.selected == result.mean_plan.selected and not result.exact
    else:
        assert result.status == ("optimal" if result.exact else "sample_optimal")


def test_a_copula_without_correlation_is_independent():
    assert sampled(PAIRS, sdop.Copula(ITEMS, 0)).theorem == 5
