"""What every family promises: exact solves with elements forced, and a check of feasibility."""

import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given, settings

import sdop
from tests import instances
from tests.instances import seeds

each_binary_family = pytest.mark.parametrize("family", instances.BINARY)


@each_binary_family
@settings(max_examples=settings().max_examples // 2)
@given(seeds)
def test_solve_with_elements_forced(family, seed):
    rng = np.random.default_rng(seed)
    problem, plans = family(rng)
    plans = np.array(plans)
    for count in range(4):
        low = 0 if family in (instances.cyclic_path, instances.undirected_path) else -5
        costs = rng.integers(low, 9, problem.n) / (1 + 3 * (count % 2))
        include, exclude = np.split(rng.permutation(problem.n)[:count], [rng.integers(count + 1)])
        allowed = plans[plans[:, include].all(axis=1) & ~plans[:, exclude].any(axis=1)]
        plan = problem.solve(costs, include, exclude)
        if len(allowed):
            assert plan.tolist() in allowed.tolist()
            assert plan @ costs == (min if problem.sense == "min" else max)(allowed @ costs)
        else:
            assert plan is None


@each_binary_family
@settings(max_examples=settings().max_examples // 4)
@given(seeds)
def test_evaluate_takes_the_plans_and_nothing_near_them(family, seed):
    rng = np.random.default_rng(seed)
    problem, plans = family(rng)
    plans, model = [list(plan) for plan in plans], sdop.Model(problem, np.ones(problem.n))
    for _, flips in itertools.product(range(8), range(4)):
        plan = np.array(plans[rng.integers(len(plans))])
        plan[rng.permutation(problem.n)[:flips]] ^= 1
        if plan.tolist() in plans:
            assert model.evaluate(plan).x.tolist() == plan.tolist()
        else:
            with pytest.raises(sdop.InfeasibleError, match="the plan is infeasible"):
                model.evaluate(plan)


@pytest.mark.parametrize("family", instances.FAMILIES)
@pytest.mark.parametrize("form", instances.FORMS)
def test_problems_and_costs_can_be_pickled_after_use(family, form):
    case = instances.instance(family, 1, form)
    result = sdop.solve(case.problem, case.costs)
    again = sdop.solve(*pickle.loads(pickle.dumps((case.problem, case.costs))))
    assert (again.x.tolist(), again.risk) == (result.x.tolist(), result.risk)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sdop.Selection(3, 4), "k = 4 is more than the n = 3"),
        (lambda: sdop.Choice([[0], []]), "group 1 is empty"),
        (lambda: sdop.Explicit(2, []), "list of solutions is empty"),
        (lambda: sdop.ShortestPath([("a", "b"), ("c", "b")], "a", "c"), "'c' cannot be reached"),
        (lambda: sdop.ShortestPath([("a", "b")], "a", "z"), "target 'z' is on no edge"),
        (lambda: sdop.SpanningTree([(1, 2), (3, 4)]), "disconnected.*1 to 3"),
        (lambda: sdop.Assignment(2, 2, allowed=[[1, 0], [1, 0]]), "cannot match every row"),
        (lambda: sdop.MILP([[1, 1]], 2, 1), "row 0"),
    ],
)
def test_an_infeasible_problem_says_why(make, message):
    with pytest.raises(sdop.InfeasibleError, match=message):
        make()


GOOD = {
    sdop.Knapsack: {"weights": [1, 2], "capacity": 2},
    sdop.Selection: {"n": 2, "k": 1, "sense": "min"},
    sdop.Choice: {"groups": [[0, 1]], "sense": "min"},
    sdop.Explicit: {"n": 2, "solutions": [[0], [1]]},
    sdop.ShortestPath: {"edges": [(0, 1), (0, 1)], "source": 0, "target": 1, "directed": True},
    sdop.SpanningTree: {"edges": [(0, 1), (0, 1)]},
    sdop.Assignment: {"rows": 1, "columns": 2, "allowed": None},
    sdop.MILP: {"A": [[1, 1]], "lower": 1, "upper": 1, "integrality": 1, "bounds": (0, 1)},
}
ODD = [None, "ab", -1, 0, 0.5, np.nan, np.inf, 10**30, 10**400, [], [[]], [-1, 1], [np.nan, 1], [[1], [1, 2]]]
ODD += [{1: 2}, 1j, np.zeros((2, 2, 2)), np.array(3), object(), [None, 1], [[0, 10**30]], True]


@pytest.mark.parametrize("family", GOOD)
def test_an_odd_argument_is_refused_or_gives_a_working_problem(family):
    refused = 0
    for name, value in itertools.product([*GOOD[family], "names"], ODD):
        try:
            problem = family(**{**GOOD[family], name: value})
            result = sdop.solve(problem, sdop.Scenarios(1 + np.eye(2, problem.n)))
        except (TypeError, ValueError):
            refused += 1
        else:
            assert result.status == "optimal", (name, value)
    assert refused > len(ODD)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sdop.Knapsack([1, -2], 3), "element 1"),
        (lambda: sdop.Knapsack([1, np.nan], 3), "index 1"),
        (lambda: sdop.Knapsack([1, 2], -1), "capacity must not be negative"),
        (lambda: sdop.Knapsack([[1, 2], [3, 4]], 5), "each of the 2 rows"),
        (lambda: sdop.Selection(2, 1, "maximise"), "sense"),
        (lambda: sdop.Selection(2, 1, names=["a", "a"]), "repeats 'a'"),
        (lambda: sdop.Selection(2, 1).solve([1, 2, 3]), "3 entries for 2"),
        (lambda: sdop.Selection(2, 1).solve([1, 2], [2]), "include has the index 2"),
        (lambda: sdop.Choice([[0, 1], [1, 2]]), "element 1 stands twice"),
        (lambda: sdop.Choice([[0, 2]]), "element 1 is in no group"),
        (lambda: sdop.Explicit(2, [[0], [2]]), "solution 1"),
        (lambda: sdop.SpanningTree([(0, 1, 5.0)]), "edge 0 must be a pair"),
        (lambda: sdop.MILP([[1, 1]], [0, 0], 1), "lower"),
    ],
)
def test_a_bad_argument_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize(
    "problem",
    [
        sdop.Selection(3, 0),
        sdop.Selection(3, 3),
        sdop.Selection(1, 1),
        sdop.Knapsack([2, 3, 4], 1),
        sdop.Knapsack([2, 3, 4], 9),
        sdop.Explicit(3, [[]]),
        sdop.ShortestPath([(0, 1), (1, 0)], 0, 0),
        sdop.SpanningTree([(0, 0)]),
        sdop.Assignment(1, 1),
    ],
    ids=repr,
)
@pytest.mark.parametrize("search", ["ce", "ts", "bb"])
def test_a_problem_that_leaves_no_choice(problem, search):
    result = sdop.solve(problem, [sdop.Discrete([1, 5])] * problem.n, sdop.CVaR(0.5), search=search)
    assert (result.risk, result.status) == (0.0, "optimal")
