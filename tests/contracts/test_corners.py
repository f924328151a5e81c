"""Branches that random small instances seldom reach, each with an instance that is made to."""

import itertools

import numpy as np
import pytest
from pytest import approx

import sdop
from sdop._core import contract
from sdop.kernels.minmax.interval_knapsack import BreakSearch
from sdop.search import branch_cut
from sdop.support.frame import Frame
from sdop.support.hindsight import Hindsight
from sdop.support.row_solvers import ByRecurrence
from tests import brute, instances
from tests.contracts.test_relaxations import Case
from tests.problems.mip import programs
from tests.search import test_branch_cut as compiled
from tests.search.ranges.reference import by_pairs
from tests.search.ranges.test_engines import Listener, fitting
from tests.support.diagram import helpers as diagrams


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
    hindsight = Hindsight(ByRecurrence(frame), rows.take(frame.random, axis=1))
    assert hindsight.gaps(frame.mean_plan) == approx([0, 1e-9], rel=1e-5)


def test_a_fold_over_many_outer_axes_of_unequal_probabilities():
    rng, r = np.random.default_rng(0), 11
    table, steps, shares = rng.normal(size=1 << r), rng.normal(size=(r, 2)), rng.dirichlet([2, 2], r)
    bits = np.array(list(itertools.product((0, 1), repeat=r)))
    best = (table + steps[np.arange(r), bits] @ bits.T).max(axis=1)
    keep = shares.ravel()
    options = {"weights": None, "product": False, "depth": 0, "index": 0}
    _, square = contract(table, (2,) * r, steps=steps.ravel(), keep=keep, flip=keep, **options)
    assert square == approx(shares[np.arange(r), bits].prod(axis=1) @ best**2, rel=1e-12)


def test_the_diagram_keeps_a_tiny_gap_beside_large_ones(monkeypatch):
    diagrams.always(monkeypatch)
    others = [sdop.Discrete([30, 40 + j]) for j in range(3)]
    costs = [5, sdop.Discrete([1, 5 + 1e-8, 20]), *others]
    model = sdop.Model(sdop.Selection(5, 1), costs, support="gasp")
    assert diagrams.route(model, sdop.Squared()) == "diagram"
    assert model.evaluate({1}).probability_optimal == approx(1 / 3)


def test_a_tangent_that_weighs_only_a_few_rows(monkeypatch):
    monkeypatch.setattr(branch_cut, "_MOST_TAIL_ROWS", 0)
    monkeypatch.setitem(compiled.ROWS, "few", ("TangentSearch", sdop.CVaR(0.95), compiled.tail(0.95)))
    problem, plans = programs.program(programs.knapsacks, 0)
    rows = programs.hard_costs(np.random.default_rng(0), problem, 80)
    assert compiled.Case(problem, plans, rows, "few", monkeypatch).check_with_the_cutoff_held(20) > 5


def test_the_midpoint_plan_may_be_twice_as_bad_as_the_best():
    ranges = sdop.Intervals([0, 0, 1.01], [2, 2, 1.01])
    result = sdop.solve(sdop.Explicit(3, [[0], [1], [2]]), ranges, sdop.WorstCase(), search="bb", gap=0.25)
    assert (result.mean_plan.risk, result.x[2]) == (2, 1) and result.lower_bound <= 1.01


def test_the_break_item_search_where_one_unit_of_slack_is_worth_much():
    for seed in range(30):
        rng = np.random.default_rng(seed)
        weights = rng.integers(1, 12, 9)
        capacity = max(weights.max(), weights.sum() // 2)
        low, high = np.round(100 * weights * (1 + [[-0.2], [0.2]] * rng.random((2, 9))))
        risks = by_pairs(fitting(weights, capacity), "max", low, high)
        listener = Listener(sorted(risks.values())[6] + 0.5)
        BreakSearch(weights, capacity, low, high, listener, 1000).search()
        assert {plan for plan, risk in risks.items() if risk < listener.cutoff} <= listener.offered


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
