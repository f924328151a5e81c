"""Small random instances, each beside what `brute` needs to solve it."""

import copy
import functools
import itertools
import math
from dataclasses import dataclass

import numpy as np
from hypothesis import strategies
from pytest import approx

import sdop
from tests import brute

seeds = strategies.integers(0, 2**32 - 1)


def cached(make):
    """Caches a function that returns a tuple, but gives each caller its own problem and costs.

    Those keep what they work out, so one test's patched limits would hold for the next.
    """
    once = functools.cache(make)

    @functools.wraps(make)
    def again(*arguments):
        stateful = (sdop.Problem, sdop.costs.Costs)
        return tuple(copy.deepcopy(each) if isinstance(each, stateful) else each for each in once(*arguments))

    return again


class Tour(sdop.Problem):
    """A user's own problem: a travelling salesman, whose elements are the pairs of cities."""

    def __init__(self, cities, sense="min"):
        pairs = [set(pair) for pair in itertools.combinations(range(cities), 2)]
        super().__init__(len(pairs), sense)
        tours = set()
        for order in itertools.permutations(range(1, cities)):
            legs = [set(leg) for leg in itertools.pairwise((0, *order, 0))]
            tours.add(tuple(int(pair in legs) for pair in pairs))
        self.tours = np.array(sorted(tours))

    def solve(self, costs, include=(), exclude=()):
        tours = self.tours
        tours = tours[tours[:, list(include)].all(axis=1) & ~tours[:, list(exclude)].any(axis=1)]
        if not len(tours):
            return None
        values = tours @ costs
        return tours[values.argmin() if self.sense == "min" else values.argmax()]


def _sense(rng):
    return str(rng.choice(["min", "max"]))


def knapsack(rng):
    weights = rng.integers(0, 12, rng.integers(3, 9))
    capacity = int(weights.sum() * rng.uniform(0.2, 0.7))
    if (style := rng.integers(3)) == 1:
        weights, capacity = weights / 10, capacity / 10
    elif style == 2:
        weights, capacity = weights * 10**10 + rng.integers(0, 3, len(weights)), capacity * 10**10 + 2
    return sdop.Knapsack(weights, capacity), brute.knapsacks([weights], [capacity])


def multiple_knapsack(rng):
    weights = rng.integers(0, 12, (2, rng.integers(3, 7)))
    capacities = weights.sum(axis=1) * 6 // 10
    return sdop.Knapsack(weights, capacities), brute.knapsacks(weights, capacities)


def selection(rng):
    n = int(rng.integers(3, 10))
    k = int(rng.integers(1, n))
    return sdop.Selection(n, k, _sense(rng)), brute.subsets(n, lambda chosen: len(chosen) == k)


def choice(rng):
    sizes = rng.integers(1, 4, rng.integers(2, 5))
    n = int(sizes.sum())
    groups = [group.tolist() for group in np.split(rng.permutation(n), np.cumsum(sizes)[:-1])]
    return sdop.Choice(groups, _sense(rng)), [brute.vector(n, pick) for pick in itertools.product(*groups)]


def explicit(rng):
    n = int(rng.integers(3, 9))
    plans = rng.integers(0, 2, (rng.integers(2, 30), n))
    return sdop.Explicit(n, map(np.flatnonzero, plans), _sense(rng)), plans


def _edges(rng, nodes, extra):
    """A chain through all nodes, and other edges that may be parallel, backward or self-loops."""
    edges = [*itertools.pairwise(range(nodes)), *map(tuple, rng.integers(0, nodes, (extra, 2)).tolist())]
    return [edges[j] for j in rng.permutation(len(edges))]


def _path(edges, target, directed):
    return sdop.ShortestPath(edges, 0, target, directed), brute.simple_paths(edges, 0, target, directed)


def acyclic_path(rng):
    return _path([tuple(sorted(edge)) for edge in _edges(rng, 7, 9) if edge[0] != edge[1]], 6, True)


def cyclic_path(rng):
    return _path(_edges(rng, 6, 11), 5, True)


def undirected_path(rng):
    return _path(_edges(rng, 6, 6), 5, False)


def tree(rng):
    edges = _edges(rng, int(rng.integers(3, 7)), 5)
    return sdop.SpanningTree(edges), brute.spanning_trees(edges)


def assignment(rng):
    rows, columns = rng.integers(2, 5, 2).tolist()
    allowed = (rng.random((rows, columns)) < 0.85) | np.eye(rows, columns, dtype=bool)
    plans = [plan for plan in brute.matchings(rows, columns) if (plan <= allowed.ravel()).all()]
    return sdop.Assignment(rows, columns, _sense(rng), allowed=allowed), plans


def _program(rng, least, most):
    matrix = rng.integers(-3, 6, (2, len(least)))
    inside = matrix @ rng.integers(least, most + 1)
    lower, upper = inside - np.array([2, np.inf]), inside + rng.integers(0, 4, 2)
    plans = brute.whole_points(matrix, lower, upper, map(range, least, most + 1))
    return sdop.MILP(matrix, lower, upper, bounds=(least, most), sense=_sense(rng)), plans


def binary_program(rng):
    n = rng.integers(3, 8)
    return _program(rng, np.zeros(n, int), np.ones(n, int))


def integer_program(rng):
    return _program(rng, np.array([0, -1, 0, 0]), np.array([3, 2, 1, 2]))


def tour(rng):
    problem = Tour(int(rng.integers(4, 7)), _sense(rng))
    return problem, problem.tours


BINARY = [
    knapsack,
    multiple_knapsack,
    selection,
    choice,
    explicit,
    acyclic_path,
    cyclic_path,
    undirected_path,
    tree,
    assignment,
    binary_program,
    tour,
]
FAMILIES = [*BINARY, integer_program]
#: These call HiGHS for each solve, which takes milliseconds.
BY_HIGHS = [multiple_knapsack, binary_program, integer_program, cyclic_path, undirected_path]
#: The families that each engine of the bounding search serves.
SERVED = {
    "Frank-Wolfe": [each for each in BINARY if each not in (multiple_knapsack, cyclic_path, undirected_path)],
    "branch and cut": [each for each in BINARY if each not in (multiple_knapsack, explicit, tour)],
    "outer approximation": [each for each in FAMILIES if each not in (explicit, tree, tour)],
    "column generation": BINARY,
}
FORMS = ["independent", "joint", "scenarios"]
SCALES = ["tiny", "huge", "offset", "mixed"]


def _probabilities(rng, shape):
    weights = rng.random(shape) ** 3 + 0.01 if rng.random() < 0.7 else np.ones(shape)
    weights.flat[1:] *= rng.random(weights.size - 1) > 0.1
    return weights / weights.sum()


def _values(rng, n, count, signed, scale):
    """Rows of costs, and the size of their gaps. Whole numbers, half of the time, make ties."""
    low = -6 if signed and rng.random() < 0.4 else 0
    values = rng.uniform(low, 4, n) + 12 * rng.random((count, n)) ** rng.uniform(1, 4, n)
    unit = {"tiny": 2.0**-30, "huge": 2.0**200}.get(scale, 1.0)
    if rng.random() < 0.5:
        values = np.round(values / 2) * 2
    if scale == "penalty":  # elements that are all but forbidden, or all but required
        return values + 2.0**30 * rng.choice([0, 0, 0, 1, -1 if signed else 1], n), 1.0
    if scale == "spike":
        return values * np.where(rng.random((count, n)) < 0.05, 2.0**20, 1.0), 2.0**20
    if scale == "wild":
        return values * 2.0 ** rng.choice([-20, 0, 0, 20], n), 2.0**20
    if scale == "mixed":
        return values * 2.0 ** rng.choice([-10, 0, 0, 10], n), 2.0**10
    return values * unit + (1e9 if scale == "offset" else 0.0), unit


@dataclass
class Instance:
    problem: sdop.Problem
    costs: sdop.costs.Costs
    table: brute.Table
    unit: float
    #: The elements whose cost varies.
    random: list
    rng: np.random.Generator

    def regret(self, name=None):
        """A regret, and the risk of every plan under it."""
        name = name or str(self.rng.choice(list(REGRETS)))
        relative = self.rng.random() < 0.25 and bool((abs(self.table.best) > 1e-6 * self.unit).all())
        unit = self.unit / abs(self.table.best).min() if relative else self.unit
        regret, measure = REGRETS[name](float(unit), self.rng)
        return sdop.Relative(regret) if relative else regret, self.table.risks(measure, relative)


def instance(family, seed, form=None, scale=None, most_random=None):
    rng = np.random.default_rng(seed)
    problem, plans = family(rng)
    n, form = problem.n, form or str(rng.choice(FORMS))
    signed = family not in (cyclic_path, undirected_path)
    dear = family in BY_HIGHS
    if form == "scenarios":
        points, unit = _values(rng, n, rng.integers(2, 7 if dear else 30), signed, scale)
        fixed = rng.permutation(n)[min(rng.integers(n // 2, n + 3), most_random or n) :]
        points[:, fixed] = points[0, fixed]
        probabilities = _probabilities(rng, len(points))
        costs = sdop.Scenarios(points, probabilities)
    else:
        values, unit = _values(rng, n, 4, signed, scale)
        sizes = np.ones(n, int)
        chosen = rng.permutation(n)[: rng.integers(1, 4 if dear else 6)]
        sizes[chosen] = rng.integers(2, 5 if len(chosen) < (3 if dear else 4) else 3, len(chosen))
        lists = [values[:size, j].tolist() for j, size in enumerate(sizes)]
        points = np.array(list(itertools.product(*lists)))
        if form == "joint":
            probabilities = _probabilities(rng, tuple(sizes[sizes > 1]))
            costs = sdop.Joint([each if len(each) > 1 else each[0] for each in lists], probabilities)
        else:
            margins = [_probabilities(rng, size) for size in sizes]
            costs = sdop.Independent(list(map(sdop.Discrete, lists, margins)))
            probabilities = np.array([math.prod(each) for each in itertools.product(*margins)])
    probabilities = probabilities.ravel()
    random = np.flatnonzero(np.ptp(points[probabilities > 0], axis=0)).tolist()
    return Instance(
        problem, costs, brute.Table(plans, problem.sense, points, probabilities), unit, random, rng
    )


def _expectation(regret, function):
    return regret, brute.expectation(function)


def _power(p):
    return _expectation(sdop.Power(p), lambda t: t**p)


def _shifted(p):
    return _expectation(sdop.ShiftedPower(p), lambda t: np.expm1(p * np.log1p(t)))


def _exponential(rate):
    return _expectation(sdop.Exponential(rate), lambda t: np.expm1(rate * t))


def _custom(function, convex):
    return _expectation(sdop.Custom(function, convex), function)


def _cvar(level):
    return sdop.CVaR(level), brute.cvar(level)


CONVEX = {
    "linear": lambda unit, rng: _expectation(sdop.Linear(2.5), lambda t: 2.5 * t),
    "squared": lambda unit, rng: _expectation(sdop.Squared(), lambda t: t * t),
    "power": lambda unit, rng: _power(rng.choice([1.0, 1.5, 2.0, 3.0, 3.7])),
    "shifted": lambda unit, rng: _shifted(rng.choice([1.0, 1.5, 2.0, 3.0])),
    "exponential": lambda unit, rng: _exponential(rng.choice([1e-5, 0.1, 0.5, 3.0]) / unit),
    "hinge": lambda unit, rng: _custom(lambda t: np.maximum(t / unit - 1.3, 0.0) + 0.125 * t / unit, True),
    "cvar": lambda unit, rng: _cvar(rng.choice([0.0, 0.5, 0.75, 0.95])),
    "worst": lambda unit, rng: (sdop.WorstCase(), brute.worst),
}
REGRETS = {
    **CONVEX,
    "root": lambda unit, rng: _power(0.5),
    "shifted root": lambda unit, rng: _shifted(0.5),
    "saturating": lambda unit, rng: _custom(lambda t: np.tanh(t / unit / 3) ** 2, False),
}


def close(value, rel=1e-9):
    """Without pytest's absolute tolerance, which would pass anything on tiny costs."""
    return approx(value, rel=rel, abs=0.0)


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


def plan_of(evaluation):
    return tuple(evaluation.x.tolist())


def assert_honest(result, risks, rel=1e-9):
    """What every result must satisfy, however its search ended. Assumes the default `gap`."""
    least = min(risks.values())
    assert plan_of(result) in risks
    assert result.lower_bound <= least * (1 + rel)
    if result.exact:
        assert result.risk == close(risks[plan_of(result)], rel)
        assert result.interval == (result.risk, result.risk)
        assert result.mean_plan.risk == close(risks[plan_of(result.mean_plan)], rel)
    if result.status == "optimal":
        assert risks[plan_of(result)] <= least * (1 + 1e-6 + rel)


def assert_optimal(result, risks, rel=1e-9):
    assert_honest(result, risks, rel)
    assert (result.status, result.exact) == ("optimal", True)
    assert result.lower_bound >= result.risk * (1 - 1e-6 - rel)
