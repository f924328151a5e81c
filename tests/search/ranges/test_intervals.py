"""Ranges through the public interface, against brute force."""

import json
import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import sdop
from sdop import Intervals, WorstCase
from tests import brute, instances
from tests.instances import assert_honest, assert_optimal, close, plan_of
from tests.search.ranges.reference import STYLES, assert_explained, by_corners, by_pairs, ranges

WORST = WorstCase()
SEEDS = st.integers(0, 2**32)
UNSIGNED = (instances.cyclic_path, instances.undirected_path)


def draw(family, seed, style):
    rng = np.random.default_rng(seed)
    problem, plans = family(rng)
    plans = sorted(set(map(tuple, np.array(plans).tolist())))
    low, high = ranges(rng, problem.n, style, family not in UNSIGNED)
    return problem, plans, low, high, by_pairs(plans, problem.sense, low, high)


@pytest.mark.parametrize("family", [instances.knapsack, instances.selection])
@given(SEEDS)
def test_the_two_references_agree(family, seed):
    problem, plans, low, high, risks = draw(family, seed, "floats")
    assert by_corners(plans, problem.sense, low, high) == risks


@pytest.mark.parametrize("family", instances.BINARY)
@given(SEEDS, st.sampled_from(STYLES), st.sampled_from(["auto", "bb"]))
def test_every_family(family, seed, style, search):
    problem, plans, low, high, risks = draw(family, seed, style)
    model = sdop.Model(problem, Intervals(low, high))
    result = model.solve(WORST, search=search)
    assert_optimal(result, risks)
    assert (result.method, result.theorem, result.excess_bound) == ("ranges-bb", None, None)
    other = model.evaluate(plans[seed % len(plans)], WORST)
    assert other.exact and other.risk == close(risks[plan_of(other)])
    for evaluation in (result, result.mean_plan, other):
        assert_explained(evaluation, plans, problem.sense, low, high)
    middles = brute.Table(plans, problem.sense, [low + high], [1.0]).risks(brute.worst)
    assert middles[plan_of(result.mean_plan)] <= 1e-14 * np.abs([low, high]).sum()


@pytest.mark.parametrize("family", [instances.knapsack, instances.tree])
@given(SEEDS)
def test_the_other_searches(family, seed):
    problem, _, low, high, risks = draw(family, seed, "whole")
    assert_optimal(sdop.solve(problem, Intervals(low, high), WORST, search="ce"), risks)
    assert_honest(sdop.solve(problem, Intervals(low, high), WORST, search="ts", rng=1), risks)


@given(SEEDS, st.sampled_from(["min", "max"]))
def test_a_program_with_whole_amounts_at_known_costs(seed, sense):
    rng = np.random.default_rng(seed)
    most, matrix = np.array([1, 1, 1, 1, 1, 3, 2]), rng.integers(-3, 6, (2, 7))
    inside = matrix @ rng.integers(0, most + 1)
    plans = brute.whole_points(matrix, inside - 2, inside + 2, map(range, most + 1))
    low, high = ranges(rng, 7, "decimals")
    high[5:] = low[5:]
    problem = sdop.MILP(matrix, inside - 2, inside + 2, bounds=(0, most), sense=sense)
    result = sdop.solve(problem, Intervals(low, high), WORST, search="bb")
    assert_optimal(result, by_corners(plans, sense, low, high))


@given(SEEDS)
def test_a_program_with_a_continuous_amount_at_a_known_cost(seed):
    """What the chosen suppliers leave of the demand is bought elsewhere."""
    rng = np.random.default_rng(seed)
    sizes, (low, high) = rng.integers(1, 12, 6) / 4, ranges(rng, 7, "whole", signed=False)
    low[6] = high[6] = 40.0
    plans = [(*x, max(5.25 - sizes @ x, 0.0)) for x in brute.subsets(6, lambda chosen: True)]
    corners = np.array([np.where([*x, 0], high, low) for x in brute.subsets(6, lambda chosen: True)])
    values = np.array(plans) @ corners.T
    problem = sdop.MILP([[*sizes, 1]], 5.25, None, integrality=[1] * 6 + [0], bounds=(0, [1] * 6 + [np.inf]))
    result = sdop.solve(problem, Intervals(low, high), WORST)
    assert result.status == "optimal"
    assert result.risk == pytest.approx((values - values.min(axis=0)).max(axis=1).min(), rel=2e-6, abs=1e-9)


def test_decimals_mean_what_was_typed():
    problem = sdop.Explicit(3, [[0, 1], [2]])
    assert sdop.solve(problem, Intervals([0.1, 0.2, 0.3], [0.1, 0.2, 0.3]), WORST).risk == 0.0
    result = sdop.solve(problem, Intervals([0.1, 0.2, 0.1], [0.1, 0.2, 0.4]), WORST)
    assert (result.selected, result.risk, result.lower_bound) == ((2,), 0.1, 0.1)


@pytest.mark.parametrize("family", [instances.knapsack, instances.choice, instances.assignment])
@given(SEEDS)
def test_bounded_independent_costs_are_judged_by_their_ends(family, seed):
    problem, plans, low, high, risks = draw(family, seed, "whole")
    kinds = [
        lambda a, b: sdop.Discrete([a, (a + b) / 2, b], [0.9, 0.09, 0.01]),
        lambda a, b: stats.triang(0.1, a, b - a),
        lambda a, b: stats.uniform(a, b - a),
    ]
    costs = [
        a if a == b else kinds[(seed + j) % 3](a, b) for j, (a, b) in enumerate(zip(low, high, strict=True))
    ]
    model = sdop.Model(problem, sdop.Independent(costs))
    result = model.solve(WORST)
    assert_optimal(result, risks)
    assert result.mean_plan.x.tolist() == model.mean_plan().tolist()
    if (low < high).any():
        assert_explained(result, plans, problem.sense, low, high)


def test_independent_costs_keep_what_needs_probabilities():
    problem = sdop.Knapsack([2, 3, 4, 3], 7)
    costs = sdop.Independent(
        [sdop.Discrete(values, [0.7, 0.3]) for values in ([1, 9], [4, 5], [2, 12], [3, 7])]
    )
    with ThreadPoolExecutor(1) as executor:
        model = sdop.Model(problem, costs, executor=executor)
        result = model.solve(WORST)
    summed = sdop.Model(problem, costs, support="gasp").evaluate(result.x, WORST)
    assert result.method == "ranges-bb" and summed.rival is None
    assert (result.risk, result.mean_gap) == (summed.risk, close(summed.mean_gap))
    assert result.probability_optimal == close(summed.probability_optimal)
    assert result.outcomes.gaps.max() == result.risk
    assert sdop.Model(problem, costs).candidates(WORST)[0].risk == result.risk


def test_costs_that_are_unbounded_or_dependent_are_not_taken_for_ranges():
    problem, even = sdop.Selection(2, 1), stats.uniform(0, 1)
    for costs in (sdop.Copula([even, even], [[1, 0.9], [0.9, 1]]), sdop.Independent([even, stats.expon()])):
        with pytest.warns(sdop.RiskWarning):
            result = sdop.solve(problem, costs, WORST, samples=64, rng=0)
        assert result.rival is None and not result.exact


def test_what_a_result_holds():
    problem = sdop.Knapsack([3, 3, 4], 6, names=["a", "b", "c"])
    result = sdop.solve(problem, Intervals([1, 2, 5], [5, 4, 6]), WORST)
    assert (result.selected, result.risk, result.mean_objective) == ((0, 1), 3.0, 6.0)
    assert math.isnan(result.mean_gap) and math.isnan(result.probability_optimal) and result.outcomes is None
    assert "rival      ['c']" in repr(result)
    for copy in (result, pickle.loads(pickle.dumps(result))):
        assert not copy.rival.flags.writeable and not copy.worst_costs.flags.writeable
        plain = json.loads(json.dumps(copy.to_dict(), allow_nan=False))
        assert plain["worst_costs"] == plain["mean_plan"]["worst_costs"] == [1, 2, 6]
        assert plain["rival"] == {"x": [0, 0, 1], "selected": [2], "names": ["c"]}
        assert plain["mean_gap"] is None
    assert "rival" not in sdop.solve(problem, sdop.Scenarios([[1, 2, 5]]), WORST).to_dict()


def test_labels_are_matched():
    pandas = pytest.importorskip("pandas")
    problem = sdop.Selection(3, 1, names=["a", "b", "c"])
    low, high = {"c": 5, "a": 4, "b": 1}, {"b": 10, "c": 5, "a": 6}
    for ends in (
        (low, high),
        (pandas.Series(low), pandas.Series(high)),
        (low, [5, 6, 10]),
        ([1, 5, 4], high),
    ):
        result = sdop.solve(problem, pickle.loads(pickle.dumps(Intervals(*ends))), WORST)
        assert (result.selected, result.worst_costs.tolist()) == ((2,), [4, 1, 5])
    with pytest.raises(ValueError, match="'d'"):
        Intervals(low, {"a": 6, "b": 10, "d": 5})


def test_a_sorted_series_is_matched_to_one_that_is_not():
    pandas = pytest.importorskip("pandas")
    low, high = pandas.Series([4, 1, 5]), pandas.Series([6, 10, 5])
    for ends in ((low, high.sort_values()), (low.sort_values(), high)):
        result = sdop.solve(sdop.Selection(3, 1), Intervals(*ends), WORST)
        assert (result.selected, result.worst_costs.tolist()) == ((2,), [4, 1, 5])


def test_a_pair_that_is_not_allowed_may_be_infinite():
    costs = Intervals([1, np.inf, 2, 3], [4, np.inf, 2, 5])
    assert sdop.solve(sdop.Assignment(2, 2, allowed=[[1, 0], [1, 1]]), costs, WORST).selected == (0, 3)
    with pytest.raises(ValueError, match="low must be finite"):
        sdop.Model(sdop.Assignment(2, 2), costs)


@pytest.mark.parametrize(
    ("low", "high", "message"),
    [
        ([1, 5], [2, 4], "element 1 has a low of 5, which is above its high of 4"),
        ({"dock": 3}, {"dock": 2}, "element 'dock' has a low of 3"),
        ([1, 2], [3], "have 2 and 1"),
        ([], [], "have 0 and 0"),
        ([1, np.nan], [2, 3], "low must be numbers, but has nan at index 1"),
        ([1, 2], [2, np.inf], "high must be finite"),
        ([[1, 2]], [[2, 3]], "low must be a flat list"),
    ],
)
def test_bad_ranges(low, high, message):
    with pytest.raises(ValueError, match=message):
        Intervals(low, high)


def test_what_ranges_cannot_do():
    costs = Intervals([1, 2], [4, 3])
    model = sdop.Model(sdop.Selection(2, 1), costs)
    for call in (model.solve, lambda: model.evaluate([1, 0], sdop.Relative(WORST))):
        with pytest.raises(ValueError, match=r"go with sdop.WorstCase\(\) only"):
            call()
    with pytest.raises(ValueError, match="no list of candidates"):
        model.candidates(WORST)
    with pytest.raises(ValueError, match='leave out support="mc"'):
        sdop.Model(sdop.Selection(2, 1), costs, support="mc")
    with pytest.raises(ValueError, match="are for 2 elements"):
        sdop.Model(sdop.Selection(3, 1), costs)
    with pytest.raises(ValueError, match="can have a range, and 'tons' is not"):
        sdop.solve(sdop.MILP([[1, 1]], 1, 3, bounds=(0, [1, 3]), names=["ship", "tons"]), costs, WORST)
    with pytest.raises(ValueError, match="negative cycle"):
        sdop.solve(sdop.ShortestPath([(0, 1), (1, 0)], 0, 1), Intervals([-3, 2], [5, 3]), WORST)
