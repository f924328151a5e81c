"""Integer programs, also with elements that are continuous."""

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import optimize, sparse

import sdop
from tests import brute, instances
from tests.instances import close, seeds


def test_infeasible_and_unbounded_models_say_which():
    with pytest.raises(sdop.InfeasibleError, match="contradict"):
        sdop.solve(sdop.MILP([[1, 1]], 3, None), [1, 1])
    with pytest.raises(sdop.InfeasibleError, match="only fractional"):
        sdop.solve(sdop.MILP([[2, 2]], 1, 1), [1, 1])
    for integrality in (0, 1):
        problem = sdop.MILP([[1, -1]], 0, None, bounds=(0, None), integrality=integrality)
        with pytest.raises(ValueError, match="unbounded"):
            sdop.solve(problem, [sdop.Discrete([-1, 9]), 1])


def test_hindsight_is_closer_than_the_default_gap_of_highs():
    rng = np.random.default_rng(0)
    weights = rng.integers(20, 60, 12)
    rows = 1e5 * weights + rng.random((6, 12))
    plans, capacity = brute.knapsacks([weights], [weights.sum() // 2]), weights.sum() // 2
    risks = brute.Table(plans, "max", rows, np.ones(6)).risks(brute.expectation(np.square))
    problem = sdop.MILP(sparse.csr_array([weights]), None, capacity, sense="max")
    instances.assert_honest(sdop.solve(problem, sdop.Scenarios(rows)), risks, rel=1e-6)


@pytest.mark.parametrize("unit", [10**8, 10**9, 10**11])
@pytest.mark.parametrize("most", [1, 2])
def test_a_row_of_huge_coefficients_is_never_broken_by_a_few_units(unit, most):
    rng = np.random.default_rng(0)
    for _ in range(3):
        weights = rng.integers(1, 6, 5) * unit + rng.integers(0, 3, 5)
        capacity, rows = 7 * unit + 1, rng.uniform(1, 5, (3, 5)) + weights / unit
        plans = brute.whole_points(weights[None], 0, capacity, [range(most + 1)] * 5)
        problem = sdop.MILP([weights], None, capacity, bounds=(0, most), sense="max")
        result = sdop.solve(problem, sdop.Scenarios(rows), sdop.WorstCase())
        instances.assert_honest(result, brute.Table(plans, "max", rows, np.ones(3)).risks(brute.worst))


@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_the_scale_of_a_row_does_not_matter(factor):
    problem = sdop.MILP(factor * np.array([[2, 3, 4]]), None, factor * 5.5, sense="max")
    assert problem.solve([2, 3, 4.5]).tolist() == [1, 1, 0]


@pytest.mark.parametrize("name", instances.CONVEX)
@settings(max_examples=settings().max_examples // 10)
@given(seeds)
def test_a_continuous_share_beside_a_whole_choice(name, seed):
    """Split one unit between elements 0 and 1, and take one of elements 2 and 3."""
    rng = np.random.default_rng(seed)
    rows, (regret, measure) = rng.uniform(1, 9, (5, 4)), instances.CONVEX[name](3.0, rng)
    best = rows[:, :2].min(axis=1) + rows[:, 2:].min(axis=1)

    def risk(share, pick):
        return measure(np.maximum(rows @ [share, 1 - share, pick, 1 - pick] - best, 0), np.full(5, 0.2))

    options = {"bounds": (0, 1), "options": {"xatol": 1e-12}}
    shares = [optimize.minimize_scalar(risk, args=(pick,), **options).x for pick in (0, 1)]
    least = min(risk(share, pick) for share in (0, 1, *shares) for pick in (0, 1))
    problem = sdop.MILP([[1, 1, 0, 0], [0, 0, 1, 1]], 1, 1, integrality=[0, 0, 1, 1])
    result = sdop.solve(problem, sdop.Scenarios(rows), regret)
    assert result.status == "optimal"
    assert result.risk == pytest.approx(risk(result.x[0], result.x[2]), rel=1e-9, abs=1e-12)
    assert result.risk <= least * (1 + 2e-6) and result.lower_bound <= least * (1 + 1e-9)


@pytest.mark.parametrize("search", ["auto", "ce", "ts", "bb"])
def test_random_switches_beside_fixed_continuous_elements(search):
    """Open sites at a random cost, to ship 3 units at a known one; a site ships at most 2."""
    matrix = [[0, 0, 0, 1, 1, 1], *np.hstack([-2 * np.eye(3), np.eye(3)])]
    problem = sdop.MILP(
        matrix,
        [3, None, None, None],
        [3, 0, 0, 0],
        integrality=[1, 1, 1, 0, 0, 0],
        bounds=(0, [1] * 3 + [9] * 3),
    )
    rows = np.array([[1, 5, 4, 1, 2, 3], [1, 5, 9, 1, 2, 3], [1, 19, 4, 1, 2, 3], [9, 1, 9, 1, 2, 3]])
    plans = brute.whole_points(
        np.array(matrix), [3, -9, -9, -9], [3, 0, 0, 0], [range(2)] * 3 + [range(3)] * 3
    )
    risks = brute.Table(plans, "min", rows, np.ones(4)).risks(brute.worst)
    result = sdop.solve(problem, sdop.Scenarios(rows), sdop.WorstCase(), search=search)
    assert result.risk == close(min(risks.values()))
    assert sdop.Model(problem, sdop.Scenarios(rows)).evaluate(result.x, sdop.WorstCase()).risk == result.risk


def test_a_semi_continuous_element_is_zero_or_within_its_bounds():
    problem = sdop.MILP([[1, 1]], 1, 1, integrality=[2, 0], bounds=([0.8, 0], 1))
    result = sdop.solve(problem, sdop.Scenarios([[0, 1], [1.2, 0]]), sdop.WorstCase())
    assert (result.status, result.x.tolist()) == ("optimal", pytest.approx([0.8, 0.2]))
    assert result.risk == close(0.96)


def test_elements_without_upper_bounds():
    problem = sdop.MILP([[1, 1]], 10, None, bounds=(0, None))
    result = sdop.solve(problem, sdop.Scenarios([[1, 2], [3, 1]]))
    assert (result.status, result.x.tolist(), result.risk) == ("optimal", [2, 8], close(40.0))


def test_labelled_arguments_are_matched():
    pd = pytest.importorskip("pandas")
    table = pd.DataFrame({"c": [1, 0], "a": [2, 1], "b": [3, 0]}, index=["room", "few"])
    problem = sdop.MILP(
        table,
        {"few": None, "room": 1},
        pd.Series({"few": 2, "room": 8.5}),
        integrality={"c": 0, "b": 1, "a": 1},
        bounds=(0, pd.Series({"b": 1, "c": 4, "a": 5})),
        sense="max",
        names=["a", "b", "c"],
    )
    assert problem.solve([9, 5, 1]).tolist() == [2, 1, 1.5]
    assert "constraint 'few'" in problem.violation(np.array([3.0, 0, 0]))
    unnamed = sdop.MILP(table, None, [3, 1], sense="max")
    assert unnamed.solve(pd.Series({"a": 1, "b": 9, "c": 2})).tolist() == [0, 0, 1]
    with pytest.raises(ValueError, match="'rooms'"):
        sdop.MILP(table, None, pd.Series({"few": 2, "rooms": 8}))
    with pytest.raises(ValueError, match="transpose"):
        sdop.MILP(table[["a", "b"]].T, None, 1, names=["a", "b"])
    with pytest.raises(ValueError, match="a pair"):
        sdop.MILP(table[["a", "b"]], None, 1, bounds=pd.Series({"a": 0, "b": 1}))


def test_limits_agree_with_each_other_where_the_matrix_has_no_labels():
    pd = pytest.importorskip("pandas")
    lower, upper = pd.Series({"p": 1, "q": 3}), pd.Series({"q": 4, "p": 2})
    assert sdop.MILP(np.eye(2), lower, upper, bounds=(0, 9)).solve([-1, -1]).tolist() == [2, 4]
