"""Semi-continuous variables, big Ms and badly scaled costs, against linear programs for every case."""

import itertools
import math
import pickle
import threading
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import optimize

import sdop
from sdop.control import Control
from sdop.problems.mip.verdicts import CheckedSolver
from tests.instances import seeds


def least_over(boxes, costs, matrix, upper, whole=0):
    """The least cost over a union of boxes, each a (low, high) for every variable."""
    best = math.inf
    for box in boxes:
        low, high = np.array(box, float).T
        low, high = np.where(whole, np.ceil(low), low), np.where(whole, np.floor(high), high)
        if (low <= high).all():
            rows = optimize.LinearConstraint(matrix, ub=upper)
            options = {"mip_rel_gap": 0, "presolve": False}  # that of SciPy 1.11 can lose the optimum
            found = optimize.milp(
                costs, constraints=rows, integrality=whole, bounds=(low, high), options=options
            )
            best = min(best, found.fun if found.success else math.inf)
    return best


@settings(max_examples=2 * settings().max_examples)
@given(seeds)
def test_semi_variables_of_any_range(seed):
    rng = np.random.default_rng(seed)
    ranges = [
        (2.5, 9),
        (3, np.inf),
        (0.5, 4e5),
        (2e5, 7e5),
        (-8, -1.5),
        (-np.inf, -4),
        (-2, 3),
        (6, 2),
        (1.2, 1.8),
    ]
    bounds, kinds = np.array(ranges)[rng.integers(len(ranges), size=3)], rng.integers(2, 4, 3)
    signs = np.where(bounds[:, 1] < 0, -1, 1)
    matrix, upper = -rng.integers(1, 4, (2, 3)) * signs, -rng.choice([0.7, 2, 11, 150_001], 2)
    costs = rng.uniform(1, 3, 3) * signs
    best = least_over(
        itertools.product(*([(0, 0), pair] for pair in bounds)), costs, matrix, upper, kinds == 3
    )
    problem = sdop.MILP(matrix, None, upper, integrality=kinds, bounds=bounds.T)
    assert set(problem.linear_form().kinds.tolist()) <= {0, 1}
    plan = problem.solve(costs)
    assert (math.inf if plan is None else costs @ plan) == pytest.approx(best, rel=1e-8, abs=1e-5)
    assert plan is None or problem.violation(plan) is None


def test_a_semi_integer_element_can_be_included():
    problem = sdop.MILP([[1, 1]], 1, None, integrality=3)
    assert problem.solve([9, 1], include=[0]).tolist() == [1, 0]


def test_a_pickle_holds_the_model_as_stated():
    """With rows in the units that the first release chose, and no switches."""
    problem = sdop.MILP([[1, -1e20]], None, 0, integrality=[2, 1], bounds=([3, 0], [4e5, 1]))
    problem._form = replace(problem._form, values=np.array([1, -1e20]) / 2.0**43)
    problem._units = np.array([2.0**43])
    problem = pickle.loads(pickle.dumps(problem))
    assert problem.solve([-1, 3e5]).tolist() == [4e5, 1]
    assert "constraint 0" in problem.violation(np.array([100.0, 0.0]))


@pytest.mark.parametrize("big", [1e7, 1e10, 1e13, 1e20])
@pytest.mark.parametrize("limit", ["bound", "row", "cost"])
@settings(max_examples=settings().max_examples // 4)
@given(seeds)
def test_a_big_m_lets_nothing_through(big, limit, seed):
    """Three plants make x <= big y to meet a demand. A bound, the demand or only the cost limits x."""
    rng = np.random.default_rng(seed)
    demand, most = rng.choice([0.3, 40, 5000]), 6000 if limit == "bound" else np.inf
    costs = np.concatenate([rng.uniform(1, 3, 3), rng.uniform(0, 2, 3) * demand])
    shares = np.append(rng.uniform(1, 2, 3), np.zeros(3))
    plain, upper = [-shares, shares], [-demand, 2 * demand if limit == "row" else np.inf]
    boxes = [[(0, most if y else 0) for y in ys] + [(y, y) for y in ys] for ys in np.ndindex(2, 2, 2)]
    matrix = np.vstack([plain, np.hstack([np.eye(3), -big * np.eye(3)])])
    options = {"integrality": [0, 0, 0, 1, 1, 1], "bounds": (0, [most] * 3 + [1] * 3)}
    problem = sdop.MILP(matrix, None, [*upper, 0, 0, 0], **options)
    try:
        plan = problem.solve(costs)
    except ValueError as error:
        assert limit == "cost" and big > 1e7 and "big M" in str(error)
    else:
        assert costs @ plan == pytest.approx(least_over(boxes, costs, plain, upper), rel=1e-8)
        assert (plan[:3] <= 1e4 * plan[3:]).all()


@pytest.mark.parametrize("sign", [1, -1])
def test_a_big_m_that_binds_when_its_switch_is_on(sign):
    """x <= 5 + M (1 - y), written either way round."""
    limits = (None, 5 + 1e13) if sign > 0 else (-5 - 1e13, None)
    problem = sdop.MILP([[sign, sign * 1e13]], *limits, integrality=[0, 1], bounds=(0, [30, 1]))
    assert [problem.solve([-1, -reward]).tolist() for reward in (24, 26)] == [[30, 0], [5, 1]]


@settings(max_examples=5 * settings().max_examples)
@given(seeds)
def test_a_flat_direction_is_not_taken_for_a_ray(seed):
    """The objective is a sum of the equations, and so the same at every solution."""
    rng = np.random.default_rng(seed)
    matrix = np.hstack(
        [rng.integers(1, 40, (3, 3)), -np.diag(rng.integers(1, 50, 3)), rng.integers(1, 9, (3, 1))]
    )
    sides, weights = rng.integers(20, 90, 3), rng.choice([1, 10], 3)
    costs = weights @ matrix + [0, 0, 0, 0, 0, 0, 2]
    bounds = ([None] * 3 + [0] * 4, [None] * 6 + [5])
    problem = sdop.MILP(matrix, sides, sides, integrality=[0] * 6 + [1], bounds=bounds)
    assert costs @ problem.solve(costs) == pytest.approx(weights @ sides, rel=1e-7)


def test_a_tiny_coefficient_is_not_dropped_where_it_counts():
    problem = sdop.MILP([[1e-13, 1]], None, 1, integrality=0, bounds=(0, [1e15, 1]))
    assert problem.solve([-1, -1]).tolist() == pytest.approx([1e13, 0], rel=1e-14)
    assert sdop.MILP([[1e-17, 1]], None, 1, integrality=0, bounds=(0, 5)).solve([-1, -1]).tolist() == [5, 1]


def test_a_ray_of_a_small_cost_is_still_a_ray():
    problem = sdop.MILP([[1, 1, 1]], 1, None, integrality=0, bounds=(0, None))
    with pytest.raises(ValueError, match="unbounded"):
        problem.solve([1, 1, -1e-10])


def test_amounts_are_plain_unless_that_breaks_a_row():
    problem = sdop.MILP([[0.1 + 0.2, 0], [0, 0.1]], 0.3, None, integrality=0, bounds=(0, 5))
    assert problem.solve([1, 1]).tolist() == [1, 3]
    form = sdop.MILP([[1e9, -1]], 0, 0, integrality=0).linear_form()
    assert form.tidied(np.array([2e-12, 2e-3])).tolist() == [2e-12, 2e-3]


def test_no_thread_outlives_a_time_limit():
    solver = CheckedSolver(sdop.Assignment(200, 200).linear_form())
    with pytest.raises(TimeoutError), Control(0.1):
        solver.minimise(np.random.default_rng(0).random(40_000))
    assert "sdop-highs" not in [thread.name for thread in threading.enumerate()]


@pytest.mark.parametrize("whole", [0, 1])
@pytest.mark.parametrize("size", [1e7, 1e9, 1e11])
def test_a_ray_along_which_large_costs_all_but_cancel(whole, size):
    problem = sdop.MILP([[1, -1]], 0, 0, integrality=whole, bounds=(0, None))
    assert problem.solve([size + 1, -size]).tolist() == [0, 0]
    with pytest.raises(ValueError, match="unbounded"):
        problem.solve([size, -size - 1])
