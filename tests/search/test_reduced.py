"""Problems less the elements that prices settle, against every plan."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.optimize import linear_sum_assignment

import sdop
from sdop import routes
from sdop.routes import engines
from sdop.search import fixing
from tests import brute, instances
from tests.instances import seeds
from tests.search.test_paths import engines_run

WEIGHTS = [3, 5, 7, 4, 9, 6, 2, 8, 5, 7]
EDGES = [*itertools.combinations(range(5), 2), (0, 1), (2, 2), (4, 5), (3, 5)]


@instances.cached
def family(name):
    if name == "assignment":
        return sdop.Assignment(5, 4, "max"), brute.matchings(5, 4)
    if name == "tree":
        return sdop.SpanningTree(EDGES), brute.spanning_trees(EDGES)
    if name == "selection":
        return sdop.Selection(11, 4), brute.subsets(11, lambda chosen: len(chosen) == 4)
    return sdop.Knapsack(WEIGHTS, 24), brute.subsets(10, lambda chosen: sum(WEIGHTS[j] for j in chosen) <= 24)


def reduce_always(patch):
    """Returns a list of the shares of the elements that are left."""
    shares, make = [], fixing._Part
    patch.setattr(engines, "_MANY_ELEMENTS", 0)
    patch.setattr(fixing, "FEW", 0)
    patch.setattr(
        fixing,
        "_Part",
        lambda whole, kept, rest: shares.append(len(kept) / whole.n) or make(whole, kept, rest),
    )
    patch.setitem(
        routes.ROUTES,
        "engine",
        [route for route in routes.ROUTES["engine"] if route.name != "successive linearisation"],
    )
    return shares


@pytest.mark.parametrize("name", ["assignment", "tree", "selection", "knapsack"])
def test_the_part_that_is_left_holds_the_best_plans(name, monkeypatch):
    (problem, plans), shares, improved = family(name), reduce_always(monkeypatch), 0
    for seed in range(16):
        rng = np.random.default_rng(seed)
        rows = rng.uniform(8, 14, problem.n) * rng.lognormal(
            0.0, rng.uniform(0.0, 0.5, problem.n), (14, problem.n)
        )
        rows[:, seed % problem.n] = 11.0
        weights = rng.dirichlet(np.ones(14))
        table = brute.Table(plans, problem.sense, rows, weights)
        case = instances.Instance(problem, sdop.Scenarios(rows, weights), table, 3.0, [], rng)
        regret, risks = case.regret(["squared", "cvar", "worst", "exponential"][seed % 4])
        model = sdop.Model(problem, case.costs)
        result = model.solve(regret, search="bb")
        instances.assert_optimal(result, risks)
        improved += result.risk < result.mean_plan.risk
        found = [each.risk for each in model.alternatives(regret, count=4)]
        assert found == pytest.approx(sorted(risks.values())[:4], rel=3e-6)
    assert sum(share < 0.8 for share in shares) >= 4 and improved >= 4


@pytest.mark.parametrize("regret", [sdop.Squared(), sdop.Relative(sdop.Squared())])
def test_the_quadratic_of_a_part_is_its_score_squared(regret):
    rng, problem = np.random.default_rng(0), sdop.Selection(9, 4)
    rows = rng.uniform(1, 9, (20, 9))
    rows[:, 3] = 5.0
    model = sdop.Model(problem, sdop.Scenarios(rows, rng.dirichlet(np.ones(20))))
    risk = model._call(lambda workspace: routes.choose_risk(workspace, regret)[1])
    part = fixing._Part(problem, np.arange(2, 8), risk.mean_plan)
    own = fixing._PartRisk(risk, part, squared=True)
    for plan in map(np.array, set(itertools.permutations(own.mean_plan))):
        intercept, gradient = own.quadratic().tangent(plan)
        assert intercept + gradient @ (plan - own.mean_plan) == pytest.approx(own.score(plan) ** 2, rel=1e-10)


def test_a_large_assignment_never_reaches_highs(monkeypatch):
    rng, problem = np.random.default_rng(0), sdop.Assignment(70, 70)
    costs = sdop.Scenarios(rng.uniform(20, 100, 4900) * rng.lognormal(0.0, 0.3, (30, 4900)))
    ran, result = engines_run(monkeypatch), sdop.solve(problem, costs, sdop.Squared())
    assert (ran, result.status) == (
        ["successive linearisation", "reduced-cost fixing", "Frank-Wolfe"],
        "optimal",
    )


@settings(max_examples=3 * settings().max_examples)
@given(seeds)
def test_the_compiled_assignment_agrees_with_scipy(seed):
    rng = np.random.default_rng(seed)
    shape = rng.integers(1, 25, 2).tolist()
    costs = rng.integers(-5, rng.choice([0, 100]), shape).astype(float)
    problem = sdop.Assignment(*shape)
    plan = problem.new_oracle().minimise(costs.ravel(), problem.nothing_forced())
    assert (
        problem.violation(plan) is None and costs.ravel() @ plan == costs[linear_sum_assignment(costs)].sum()
    )
