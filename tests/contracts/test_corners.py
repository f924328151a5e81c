"""Branches that random small instances seldom reach, each with an instance that is made to."""

import itertools

import numpy as np
import pytest
from pytest import approx

import sdop
from sdop.support import grid
from sdop.support.frame import Frame
from sdop.support.hindsight import ByRecurrence
from tests import brute, instances
from tests.contracts.test_relaxations import Case


def test_a_knapsack_whose_best_plan_needs_its_least_promising_item():
    """Only that item is odd, like the capacity, so the core grows past what one word of flips holds."""
    for seed in range(3):
        rng = np.random.default_rng(seed)
        weights = np.append(2 * rng.integers(20, 200, 150), 101)
        profits = weights * np.append(1 + 1e-5 * rng.random(150), 1 - 1e-3)
        capacity = int(weights.sum() * 0.5) | 1
        plan = sdop.Knapsack(weights, capacity).solve(profits)
        assert weights @ plan == capacity
        assert profits @ plan == approx(brute.most_profit(weights, profits, capacity), rel=1e-12)


def test_the_curvature_of_whole_amounts_is_not_made_linear():
    for seed in range(12):
        case = Case(instances.integer_program, seed, "squared", "independent")
        for point in case.plans[:6]:
            heights = case.search.square_tangent(point, case.plans, tightened=True)
            assert (heights <= case.risks + 1e-9 * case.risks[-1]).all()


def test_the_recurrence_keeps_a_tiny_gap():
    rows = np.array([[5.0, 1.0], [5.0, 5.0 + 1e-9]])
    frame = Frame(sdop.Knapsack([1, 1], 1), sdop.Scenarios(rows))
    assert ByRecurrence(frame).gaps(rows.take(frame.random, axis=1), [], 0, 2) == approx([0, 1e-9], rel=1e-5)


def test_a_fold_over_many_outer_axes_of_unequal_probabilities(monkeypatch):
    monkeypatch.setattr(grid, "BLOCK_POINTS", 4)
    rng = np.random.default_rng(0)
    values, shares = rng.uniform(1, 9, (8, 2)), rng.dirichlet([2, 2], 8)
    points, weights = (np.array(list(itertools.product(*part))) for part in (values, shares))
    plans = brute.subsets(8, lambda chosen: len(chosen) == 3)
    risks = brute.Table(plans, "min", points, weights.prod(axis=1)).risks(brute.expectation(np.square))
    folds, contract = [], grid.contract
    monkeypatch.setattr(grid, "contract", lambda *a, **k: folds.append(a) or contract(*a, **k))
    monkeypatch.setitem(
        sdop.routes.ROUTES, "risk", [r for r in sdop.routes.ROUTES["risk"] if "diagram" not in r.name]
    )
    costs = sdop.Independent(list(map(sdop.Discrete, values, shares)))
    instances.assert_optimal(sdop.solve(sdop.Selection(8, 3), costs, search="ce"), risks)
    assert folds


EVEN, SKEWED = sdop.Discrete([8, 12]), sdop.Discrete([9, 19], [0.9, 0.1])


@pytest.mark.parametrize(
    ("problem", "costs", "regret", "theorem"),
    [
        (sdop.Selection(4, 2), [EVEN, EVEN, 11, 12], sdop.Squared(), 4),
        (sdop.Selection(4, 2), [EVEN, EVEN, 11, 12], sdop.Power(0.5), None),
        (sdop.Selection(4, 2), [EVEN, SKEWED, 11, 12], sdop.Squared(), None),
        (sdop.Choice([[0, 2], [1, 3]]), [EVEN, EVEN, 11, 12], sdop.Power(0.5), 5),
        (sdop.Choice([[0, 2], [1, 3]]), [EVEN, SKEWED, 11, 12], sdop.Squared(), None),
    ],
)
def test_the_conditions_of_theorems_4_and_5(problem, costs, regret, theorem):
    assert sdop.solve(problem, costs, regret).theorem == theorem
