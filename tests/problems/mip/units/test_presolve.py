"""Each reduction keeps what it must, on small integer programs whose solutions are listed."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings

import sdop
from sdop.problems.mip.presolve import presolve
from sdop.problems.mip.propagation import implied_bounds, sufficient_bounds
from sdop.problems.mip.reformulation import level_bounds
from tests.instances import seeds

many = settings(max_examples=5 * settings().max_examples)


def listed(seed):
    """Some columns are alike but for their bounds, and some coefficients are big Ms."""
    rng = np.random.default_rng(seed)
    matrix = rng.integers(-6, 7, (3, 5)) * rng.choice([0, 1, 1, 1, 10**5], (3, 5))
    matrix[:, 1] = matrix[:, 0]
    least, most = rng.integers(-1, 1, 5), rng.integers(1, 4, 5)
    sums = matrix @ rng.integers(least, most + 1)
    lower = np.where(rng.random(3) < 0.4, sums - rng.integers(0, 5, 3), -np.inf)
    upper = np.where((rng.random(3) < 0.3) | (lower == -np.inf), sums + rng.integers(0, 5, 3), np.inf)
    box = np.array(list(itertools.product(*map(range, least, most + 1))))
    inside = ((lower <= box @ matrix.T) & (box @ matrix.T <= upper)).all(axis=1)
    factors = rng.choice([1, 0.01, 1e9], 3)
    problem = sdop.MILP(matrix * factors[:, None], lower * factors, upper * factors, bounds=(least, most))
    return problem, box, inside, rng


@many
@given(seeds)
def test_the_presolved_form_has_the_same_solutions(seed):
    problem, box, inside, _ = listed(seed)
    model = presolve(problem.linear_form())
    matrix = np.zeros((len(model.lower), 5))
    matrix[np.repeat(np.arange(len(matrix)), np.diff(model.starts)), model.columns] = model.values
    sums = box @ matrix.T
    meets = ((model.lower - model.slacks <= sums) & (sums <= model.upper + model.slacks)).all(axis=1)
    assert ((meets & ((model.lb <= box) & (box <= model.ub)).all(axis=1)) == inside).all()


@many
@given(seeds)
def test_duplicate_columns_with_other_bounds_keep_the_optimum(seed):
    problem, box, inside, rng = listed(seed)
    rows = rng.integers(-9, 10, (8, 5)) * 1.0
    assert (problem.minimise_rows(rows) * rows).sum(axis=1).tolist() == (rows @ box[inside].T).min(1).tolist()


@many
@given(seeds)
def test_implied_bounds_keep_every_solution_and_dual_fixing_a_best_one(seed):
    problem, box, inside, rng = listed(seed)
    form, plans = problem._form, box[inside]
    lower, upper = implied_bounds(form)
    assert ((lower <= plans) & (plans <= upper)).all()
    floor, ceiling = sufficient_bounds(form, lower, upper)
    costs = rng.integers(-9, 10, 5)
    kept = np.where(costs >= 0, plans <= ceiling, plans >= floor).all(axis=1)
    assert (plans[kept] @ costs).min() == (plans @ costs).min()


@pytest.mark.parametrize("lowest", [-1.0, 0.0])
def test_an_amount_is_capped_only_if_more_of_it_never_pays(lowest):
    form = sdop.MILP(
        [[1, -1e12], [1, 0]], [None, 7], [0, None], integrality=[0, 1], bounds=(0, [None, 1])
    )._form
    upper = level_bounds(form, np.array([0.0, 1.0]), 1.0, (np.array([lowest, 1.0]), np.ones(2)))[1]
    assert upper[0] >= 1e12 if lowest else 7 <= upper[0] < 20
