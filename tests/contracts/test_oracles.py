"""An oracle's plans are cheapest, its prices never too high, and its cuts and rows true of every plan."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from pytest import approx

import sdop
from tests import brute, inside, instances
from tests.contracts.helpers import having, is_among, some_forced
from tests.instances import seeds

some = settings(max_examples=settings().max_examples // 2)
each_family = pytest.mark.parametrize("family", instances.BINARY)
PRICED = [instances.knapsack, instances.selection, instances.choice, instances.acyclic_path]


def drawn(family, seed):
    """A problem, its plans, and rows of costs to minimise; whole ones make ties."""
    rng = np.random.default_rng(seed)
    problem, plans = family(rng)
    signed = family not in (instances.cyclic_path, instances.undirected_path)
    rows = rng.uniform(-9 if signed else 0, 6, (4 if family in instances.BY_HIGHS else 12, problem.n))
    rows[::2] = np.round(rows[::2])
    return rng, problem, np.array(plans, float), rows


@each_family
@some
@given(seeds)
def test_a_plan_is_the_cheapest_with_the_forced_values(family, seed):
    rng, problem, plans, rows = drawn(family, seed)
    oracle = inside.oracle(problem)  # one for all, as nothing may linger from the last solve
    for costs in rows:
        forced = some_forced(rng, plans)
        found = oracle.minimise(costs, forced)
        least = (plans[having(plans, forced)] @ costs).min(initial=np.inf)
        if found is None:
            assert least == np.inf
        elif inside.forces_in(problem) or not (forced == 1).any():
            assert is_among(found, plans[having(plans, forced)]) and found @ costs == approx(least)
        else:
            assert is_among(found, plans) and not found[forced == 0].any() and found @ costs <= least + 1e-9


@each_family
@some
@given(seeds)
def test_each_row_gets_its_cheapest_plan(family, seed):
    _, problem, plans, rows = drawn(family, seed)
    for found in (inside.cheapest_of_rows(problem, rows), inside.oracle(problem).minimise_rows(rows)):
        assert all(is_among(plan, plans) for plan in found)
        assert (found * rows).sum(axis=1) == approx((rows @ plans.T).min(axis=1))


def test_rows_without_a_plan_are_an_error():
    with pytest.raises(sdop.InfeasibleError):
        inside.callback_oracle(3, lambda costs, forced: None).minimise_rows(np.ones((2, 3)))


@each_family
@some
@given(seeds)
def test_each_class_gets_the_cost_of_its_cheapest_plan(family, seed):
    rng, problem, plans, (costs, *_) = drawn(family, seed)
    best = plans[(plans @ costs).argmin()]
    random = np.sort(rng.permutation(problem.n)[: 2 if family in instances.BY_HIGHS else 4])
    expected = [
        ((plans - best)[((plans != best)[:, random] == flips).all(axis=1)] @ costs).min(initial=np.inf)
        for flips in itertools.product((0, 1), repeat=len(random))
    ]
    assert inside.class_costs(problem, costs, random, best) == approx(expected, abs=1e-9)


@each_family
def test_no_price_is_above_the_true_cost_of_its_flip(family):
    exact = 0
    for seed in range(5 if family in instances.BY_HIGHS else 30):
        rng, problem, plans, rows = drawn(family, seed)
        oracle = inside.oracle(problem)
        for costs in rows:
            forced = some_forced(rng, plans)
            if (dualised := oracle.reduced_costs(costs, forced)) is None:
                continue
            (plan, prices), allowed = dualised, plans[having(plans, forced)]
            for j in np.flatnonzero(forced == inside.FREE):
                rise = ((allowed[allowed[:, j] != plan[j]] - plan) @ costs).min(initial=np.inf)
                assert prices[j] <= rise + 1e-9, (seed, j)
                exact += 0.0 < rise < np.inf and prices[j] > rise - 1e-9
    assert exact >= 10 or family not in PRICED  # prices of 0 would be true, and useless


@each_family
def test_every_cut_holds_for_every_plan_and_cuts_its_point_off(family):
    count = 0
    for seed in range(30 if family is instances.tree else 3):
        rng, problem, plans, rows = drawn(family, seed)
        oracle = inside.oracle(problem)
        for point in np.clip(rng.uniform(-0.3, 1.3, rows.shape), 0.0, 1.0):
            for *row, lower in oracle.cuts(point):
                assert (plans @ row >= lower - 1e-9).all() and point @ row < lower
                count += 1
    assert count >= 100 or family is not instances.tree


@pytest.mark.parametrize(
    "family", [each for each in instances.SERVED["branch and cut"] if each != instances.undirected_path]
)
@some
@given(seeds)
def test_the_linear_form_holds_for_every_plan(family, seed):
    _, problem, plans, _ = drawn(family, seed)
    matrix, lower, upper, least, most, complete = inside.linear_form(problem)

    def solves(points):
        rows = points @ matrix.T
        return ((lower <= rows) & (rows <= upper)).all(axis=1) & ((least <= points) & (points <= most)).all(
            axis=1
        )

    assert solves(plans).all()
    if complete and family is not instances.cyclic_path:  # whose flows may have cycles beside the path
        every = (np.arange(1 << problem.n)[:, None] >> np.arange(problem.n) & 1).astype(float)
        assert solves(every).sum() == len(plans)


@pytest.mark.parametrize("spread", [0.0, 0.9])
@some
@given(seeds)
def test_knapsacks_whose_core_is_most_of_their_items(spread, seed):
    """Profits close to the weights leave little to bound, and even weights never fill an odd capacity."""
    rng = np.random.default_rng(seed)
    weights = 2 * rng.integers(20, 200, 150)
    profits, capacity = weights + 40 + rng.uniform(0, spread, 150), int(weights.sum() // 2) | 1
    plan = sdop.Knapsack(weights, capacity).solve(profits)
    assert weights @ plan <= capacity
    assert profits @ plan == approx(brute.most_profit(weights, profits, capacity), rel=1e-12)
