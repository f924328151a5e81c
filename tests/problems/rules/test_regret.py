"""The least-risk plan under rules, which bind the best plan in hindsight too."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings

import sdop
from tests import brute, instances
from tests.problems.rules import cases


@pytest.mark.parametrize("family", cases.FAMILIES, ids=lambda family: family.__name__)
@pytest.mark.parametrize("search", ["auto", "bb"])
@settings(max_examples=max(settings().max_examples // 5, 1))
@given(seed=instances.seeds)
def test_every_family(family, search, seed):
    case = instances.instance(cases.Ruled(family), seed, most_random=8)
    convex = search == "bb" or family in (instances.integer_program, *cases.CYCLIC)
    regret, risks = case.regret(str(case.rng.choice(list(instances.CONVEX))) if convex else None)
    instances.assert_optimal(sdop.solve(case.problem, case.costs, regret, search=search), risks)


@pytest.mark.parametrize("name", instances.REGRETS)
@pytest.mark.parametrize("form", instances.FORMS)
def test_every_regret_and_form_of_costs(name, form):
    families = [instances.knapsack, instances.selection, instances.choice, instances.acyclic_path]
    for seed, family in enumerate(families):
        case = instances.instance(cases.Ruled(family), seed + len(name), form, most_random=8)
        regret, risks = case.regret(name)
        instances.assert_optimal(sdop.solve(case.problem, case.costs, regret, search="ce"), risks)


@pytest.mark.parametrize("family", [each for each in cases.FAMILIES if each is not instances.integer_program])
def test_ranges(family):
    for seed in range(3):
        rng = np.random.default_rng(seed)
        problem, plans = cases.ruled(family)(rng)
        low = rng.integers(0, 9, problem.n).astype(float)
        high, plans = low + rng.integers(0, 9, problem.n), np.array(plans)
        sign = 1 if problem.sense == "min" else -1
        worst = sign * np.where(plans == (sign > 0), high, low)
        risks = dict(
            zip(map(tuple, plans.tolist()), (worst * plans).sum(1) - (worst @ plans.T).min(1), strict=True)
        )
        instances.assert_optimal(sdop.solve(problem, sdop.Intervals(low, high), sdop.WorstCase()), risks)


def table_of(plans, sense, lists):
    points = list(itertools.product(*lists))
    return brute.Table(plans, sense, points, np.ones(len(points)))


def costs_of(lists):
    return sdop.Independent([sdop.Discrete(values) for values in lists])


@pytest.mark.parametrize(
    ("problem", "plans", "count", "theorem"),
    [
        (
            sdop.Choice([[0, 1], [2, 3], [4, 5]]),
            [brute.vector(6, p) for p in itertools.product((0, 1), (2, 3), (4, 5))],
            6,
            5,
        ),
        (sdop.Selection(6, 3), brute.subsets(6, lambda chosen: len(chosen) == 3), 2, 4),
    ],
)
def test_a_theorem_on_groups_does_not_survive_rules(problem, plans, count, theorem):
    """Costs are symmetric, so without rules the mean plan is best."""
    broken = 0
    for seed in range(60):
        rng = np.random.default_rng(seed)
        means, widths = rng.uniform(9, 11, 6), rng.uniform(1, 8, 6) * (np.arange(6) < count)
        lists = [
            [mean - width, mean + width][: 1 + (width > 0)] for mean, width in zip(means, widths, strict=True)
        ]
        rules = [("requires", tuple(pair)) for pair in rng.permutation(6).reshape(3, 2)[:1].tolist()]
        rules.append(("at_most_one", tuple(rng.permutation(6)[:2].tolist())))
        if sdop.solve(problem, costs_of(lists), sdop.Power(3)).theorem != theorem:
            continue
        risks = table_of(cases.allowed(plans, rules), "min", lists).risks(brute.expectation(lambda t: t**3))
        result = sdop.solve(
            sdop.Constrained(problem, **cases.as_arguments(rules)), costs_of(lists), sdop.Power(3)
        )
        instances.assert_optimal(result, risks)
        broken += result.risk < 0.999 * result.mean_plan.risk
    assert broken


@pytest.mark.parametrize("family", [instances.knapsack, instances.tree, instances.tour])
def test_the_theorems_for_any_plans_hold_for_those_that_keep_the_rules(family):
    for seed in range(8):
        rng = np.random.default_rng(seed)
        problem, plans = cases.ruled(family)(rng)
        lists = [[cost] for cost in rng.uniform(1, 9, problem.n)]
        lists[rng.integers(problem.n)] = [0.0, 1.0, 2.0, 25.0]
        table = table_of(plans, problem.sense, lists)
        for theorem, regret, function in ((1, sdop.Squared(), np.square), (2, sdop.Linear(), np.abs)):
            result = sdop.solve(problem, costs_of(lists), regret)
            instances.assert_optimal(result, table.risks(brute.expectation(function)))
            assert result.theorem == theorem


def test_no_shortcut_of_a_family_is_passed_on():
    families = [
        sdop.Knapsack([1, 2, 3], 3),
        sdop.Selection(3, 1),
        sdop.ShortestPath([(0, 1), (1, 2), (0, 2)], 0, 2),
    ]
    for hook in ("recurrence", "quota_groups", "single_row", "network"):
        assert any(getattr(family, hook)() is not None for family in families)
        assert all(getattr(sdop.Constrained(family, exclude=[0]), hook)() is None for family in families)


def test_a_rule_on_amounts_is_a_row_of_the_model():
    rng = np.random.default_rng(0)
    matrix, kinds = [[1, 1, 1, 0], [1, 0, 0, -60]], {"integrality": [0, 0, 2, 1]}
    kinds["bounds"] = ([0, 0, 10, 0], [60, 60, 60, 1])
    plant, row = sdop.MILP(matrix, [70, None], [None, 0], **kinds), [0.31, 0.77, 0.52, 3.3]
    same = sdop.MILP([*matrix, row], [70, None, None], [None, 0, 37.1], **kinds)
    ruled, costs = (
        sdop.Constrained(plant, A=row, upper=37.1),
        sdop.Scenarios(rng.uniform(1, 9, (12, 4)) + np.array([4, 0, 2, 9])),
    )
    for regret in (sdop.Squared(), sdop.CVaR(0.7)):
        result, expected = (sdop.solve(problem, costs, regret) for problem in (ruled, same))
        assert result.risk == instances.close(expected.risk, 1e-5)
        assert result.risk != instances.close(sdop.solve(plant, costs, regret).risk, 1e-2)
    assert ruled.binding(ruled.solve([9, 1, 9, 1])) == ["row 0 of A must be at most 37.1"]
    assert ruled.binding([60, 10, 0, 1]) == []


def test_threads_change_nothing():
    rng = np.random.default_rng(0)
    weights = rng.integers(5, 30, (2, 20))
    problem = sdop.Constrained(sdop.Knapsack(weights[0], 150), requires=[(0, 1)], A=weights[1], upper=140)
    costs = sdop.Scenarios(rng.integers(1, 9, (140, 20)))
    one, two = (sdop.solve(problem, costs, threads=threads) for threads in (1, 2))
    assert (one.selected, one.risk) == (two.selected, two.risk)
