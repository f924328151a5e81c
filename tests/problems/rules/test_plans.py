"""The best plan at known costs, and what is said when there is none."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings

import sdop
from sdop.kernels.oracles.required_edges import RequiredEdgesOracle
from sdop.problems import constrained
from tests import brute, inside, instances
from tests.contracts.helpers import having, is_among
from tests.problems.rules import cases

families = pytest.mark.parametrize("family", cases.FAMILIES, ids=lambda family: family.__name__)


def assert_best(problem, plans, costs, include=(), exclude=()):
    plans = [plan for plan in plans if all(plan[j] for j in include) and not any(plan[j] for j in exclude)]
    found = problem.solve(costs, include, exclude)
    if not plans:
        assert found is None
        return
    values = np.array(plans) @ costs
    assert tuple(found.tolist()) in plans
    assert found @ costs == pytest.approx(values.min() if problem.sense == "min" else values.max(), abs=1e-9)


@families
@pytest.mark.parametrize("solves", [1, 10**6], ids=["form", "branching"])
@settings(max_examples=settings().max_examples // 2)
@given(seed=instances.seeds)
def test_the_best_plan_keeps_the_rules(family, solves, seed):
    rng = np.random.default_rng(seed)
    problem, plans = cases.ruled(family)(rng)
    with pytest.MonkeyPatch.context() as patch:
        if family is not instances.tour:  # a user's own problem, which has no form
            patch.setattr(constrained.Constrained, "_budget", solves)
        assert_best(problem, plans, cases.costs_for(family, problem, rng))
        if family is not instances.integer_program:
            one, other = rng.permutation(problem.n)[:2].tolist()
            assert_best(problem, plans, cases.costs_for(family, problem, rng), [one], [other])
        rows = np.array([cases.costs_for(family, problem, rng) for _ in range(3)])
        found = inside.cheapest_of_rows(problem, rows)
    assert set(map(tuple, found.tolist())) <= set(plans)
    assert (found * rows).sum(axis=1) == pytest.approx((rows @ np.array(plans).T).min(axis=1), abs=1e-9)


def words(rule, rows):
    """How an error speaks of a rule, up to a mark that ends it."""
    kind, what = rule
    if kind == "A":
        return f"row {rows.index(rule)} of A must"
    *first, last = (f"'x{j}'" for j in np.atleast_1d(what))
    return {
        "include": f"{last} must be taken",
        "exclude": f"{last} must be left out",
        "requires": f"{''.join(first)} requires {last};",
        "at_most_one": f"at most one of {', '.join(first)} and {last} may",
    }[kind]


@families
def test_a_contradiction_is_named_without_a_spare_rule(family):
    met = 0
    for seed in range(12):
        rng = np.random.default_rng(seed)
        problem, plans = family(rng)
        rules = cases.random_rules(rng, plans, 9)
        if cases.allowed(plans, rules):
            continue
        met += 1
        problem._names = tuple(f"x{j}" for j in range(problem.n))
        with pytest.raises(sdop.InfeasibleError) as caught:
            sdop.Constrained(problem, **cases.as_arguments(rules)).solve(np.ones(problem.n))
        message = f"{caught.value};"
        texts = [words(rule, [each for each in rules if each[0] == "A"]) for rule in rules]
        named = [rule for rule, text in zip(rules, texts, strict=True) if text in message]
        assert named and not cases.allowed(plans, named)
        assert all(cases.allowed(plans, [rule for rule in named if rule is not spared]) for spared in named)
    assert met >= 2


@families
def test_pickling(family):
    rng = np.random.default_rng(3)
    problem, plans = cases.ruled(family)(rng)
    costs = cases.costs_for(family, problem, rng)
    before = problem.solve(costs)
    copy = pickle.loads(pickle.dumps(problem))
    assert (copy.rules, copy.solve(costs).tolist()) == (problem.rules, before.tolist())
    assert_best(copy, plans, costs)


def test_a_cycle_beside_the_path_keeps_no_rule():
    edges = ["st", "sa", "ab", "ba", "bt", "cd", "dc"]
    roads = sdop.ShortestPath(map(tuple, edges), "s", "t", names=edges)
    costs = [1, 9, -3, 3, 9, 0, 0]  # the cycle a-b-a is free
    for rules in (
        {"include": ["ab"]},
        {"requires": [("st", "ab")]},
        {"A": [[0, 0, 1, 1, 0, 1, 1]], "lower": 1},
    ):
        assert sdop.Constrained(roads, **rules).solve(costs).tolist() == [0, 1, 1, 0, 1, 0, 0]
    with pytest.raises(sdop.InfeasibleError, match="'cd' must be taken"):
        sdop.Constrained(roads, include=["cd"]).solve(costs)
    with pytest.raises(ValueError, match="negative cycle"):
        sdop.Constrained(roads, include=["ab"]).solve([1, 9, -4, 3, 9, 0, 0])
    with pytest.raises(ValueError, match="negative cycle"):
        sdop.Constrained(sdop.ShortestPath([(0, 1), (1, 1)], 0, 1), include=[0]).solve([1, -1])


def test_a_path_less_its_cycle_must_keep_the_rules_too():
    problem = sdop.Constrained(
        sdop.ShortestPath(map(tuple, ["st", "sa", "ab", "ba", "bt"]), "s", "t"), include=[2]
    )
    assert problem.repair(np.array([1.0, 0, 1, 1, 0])) is None
    assert problem.repair(np.array([0.0, 1, 1, 0, 1])).tolist() == [0, 1, 1, 0, 1]


@pytest.mark.parametrize("directed", [False, True])
def test_a_path_that_must_be_long_in_a_graph_full_of_cycles(directed):
    edges = [(node, node + step) for step in (1, 3) for node in range(9 - step) if step == 3 or node % 3 < 2]
    edges += [edge[::-1] for edge in edges] * directed
    plans, rng = brute.simple_paths(edges, 0, 8, directed), np.random.default_rng(0)
    problem = sdop.Constrained(sdop.ShortestPath(edges, 0, 8, directed), A=np.ones(len(edges)), lower=8)
    for _ in range(3):
        assert_best(problem, [plan for plan in plans if sum(plan) >= 8], rng.random(len(edges)))


@pytest.mark.parametrize("directed", [False, True])
def test_a_path_through_a_few_edges_needs_no_linear_form(directed):
    edges = [(node, node + step) for step in (1, 4) for node in range(16 - step) if step == 4 or node % 4 < 3]
    edges += [edge[::-1] for edge in edges] * directed
    plans, rng = np.array(brute.simple_paths(edges, 1, 14, directed)), np.random.default_rng(0)
    roads, found = sdop.ShortestPath(edges, 1, 14, directed), 0
    oracle = RequiredEdgesOracle(roads.new_oracle(), *roads.network())
    for trial in range(600):
        costs, forced = rng.integers(0, 20, len(edges)).astype(float), roads.nothing_forced()
        forced[rng.integers(len(edges), size=2)] = 0
        forced[rng.integers(len(edges), size=1 + trial % 4)] = 1
        allowed, plan = plans[having(plans, forced)], oracle.minimise(costs, forced)
        least = (allowed @ costs).min(initial=np.inf)
        if plan is None or plan[forced == 1].all():
            assert least == np.inf if plan is None else is_among(plan, allowed) and plan @ costs == least
            found += plan is not None
        else:
            assert plan @ costs <= least and trial % 4
    assert found > 150


@pytest.mark.parametrize("rows", [0, 1, 2])
def test_branching_on_a_knapsack_alone_proves_what_a_list_of_all_plans_does(rows):
    rng, n = np.random.default_rng(rows), 15
    every = np.arange(1 << n)[:, None] >> np.arange(n) & 1
    weights, matrix = rng.integers(5, 30, n), rng.integers(0, 30, (rows, n))
    pairs = rng.permutation(n)[:8].reshape(4, 2)
    fits = (every @ weights <= 130) & (every @ matrix.T <= 85).all(axis=1)
    plans = every[fits & (every[:, pairs[:, 0]] <= every[:, pairs[:, 1]]).all(axis=1)]
    problem = sdop.Constrained(sdop.Knapsack(weights, 130), requires=pairs, A=matrix, upper=85)
    oracle, solves = problem._branching(10**6, None), []
    for costs in -weights * rng.uniform(0.7, 1.3, (150, n)):
        assert oracle.minimise(costs, problem.nothing_forced()) @ costs == pytest.approx(
            (plans @ costs).min()
        )
        solves.append(oracle.solves)
    assert 3 < np.mean(solves) < 400  # it branches, and its bounds prune


@pytest.mark.parametrize("family", [instances.knapsack, instances.selection, instances.acyclic_path])
def test_no_price_is_above_the_true_cost_of_its_flip(family):
    dualised = 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        problem, plans = cases.ruled(family)(rng)
        oracle, plans = problem.new_oracle(), np.array(plans)
        for costs in rng.uniform(-9, 6, (10, problem.n)):
            if (found := oracle.reduced_costs(costs, problem.nothing_forced())) is not None:
                plan, prices = found
                rises = np.where(plans != plan, ((plans - plan) @ costs)[:, None], np.inf).min(axis=0)
                assert (prices <= rises + 1e-9).all()
                dualised += 1
    assert dualised > 50


def test_elements_forced_in_or_out_cost_one_solve():
    problem = sdop.Constrained(sdop.Selection(50, 9), include=[3], exclude=[4], requires=[(3, 7), (8, 4)])
    oracle = problem.new_oracle()
    plan = oracle.minimise(np.arange(50.0), problem.nothing_forced())
    assert np.flatnonzero(plan).tolist() == [0, 1, 2, 3, 5, 6, 7, 9, 10]
    assert oracle.solves == 1 and problem.fast_oracle


def test_a_users_problem_is_refused_where_branching_cannot_end():
    class Free(sdop.Problem):
        seconds_per_solve = 1.0

        def solve(self, costs, include=(), exclude=()):
            return [j in include or (costs[j] < 0 and j not in exclude) for j in range(self.n)]

    problem = sdop.Constrained(Free(40), A=np.full(40, 2), lower=41, upper=41)
    with pytest.raises(sdop.TooLargeError, match=r"10,000 calls of Free\.solve did not prove"):
        problem.solve(np.ones(40))


def test_facility_location_as_rules(data):
    """Each customer chooses a site, which must then be open; a site is open or shut."""
    for line in (data / "uflp/optima.csv").read_text().splitlines()[1:]:
        name, optimum = line.split(",")[0], line.split(",")[-1]
        sites, customers, *rest = (data / "uflp" / name).with_suffix(".txt").read_text().split()
        m, n = int(sites), int(customers)
        opening, serving = np.array(rest[1 : 2 * m : 2], float), np.array(rest[2 * m :], float)
        groups = [*np.arange(n * m).reshape(n, m), *np.arange(2 * m).reshape(2, m).T + n * m]
        problem = sdop.Constrained(sdop.Choice(groups), requires=[(j, n * m + j % m) for j in range(n * m)])
        costs = np.concatenate([serving.reshape(n, m + 1)[:, 1:].ravel(), opening, np.zeros(m)])
        result = sdop.solve(problem, costs)
        assert (result.mean_objective, result.status) == (pytest.approx(float(optimum), abs=2e-3), "optimal")


def test_a_family_without_a_linear_form_is_branched_on():
    class Pairs(sdop.problems.base.Family):
        def solve_seconds(self):
            return 1e-5

        def minimise(self, costs, forced):
            return sdop.Selection(self.n, 2).minimise(costs, forced)

    problem = sdop.Constrained(Pairs(4), include=[3], at_most_one=[[0, 3]])
    assert problem.solve([1, 2, 3, 9]).tolist() == [0, 1, 0, 1]
