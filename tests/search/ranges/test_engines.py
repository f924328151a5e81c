"""Each engine for ranges by itself, on problems that are large enough to need it."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sdop
from sdop import Intervals, WorstCase, control, routes
from sdop.kernels.minmax.interval_knapsack import BreakSearch
from sdop.kernels.minmax.interval_path import PrefixSearch
from sdop.search import minmax as engines
from tests import instances
from tests.instances import assert_honest, assert_optimal
from tests.search.ranges.reference import STYLES, by_pairs, only, ranges, town

WORST = WorstCase()
SEEDS = st.integers(0, 2**32)


def solved_by(engine, problem, low, high):
    with pytest.MonkeyPatch.context() as patch:
        ran = only(patch, engine)
        result = sdop.solve(problem, Intervals(low, high), WORST, search="bb")
    assert ran == [engine] or result.mean_plan.risk == 0
    return result


def correlated(rng, n):
    """Profits near the weights, for which the midpoint plan is seldom the best."""
    weights = rng.integers(1, rng.choice([8, 60, 1000]), n) + rng.choice([0, 0, 10**4])
    profits = weights % 10**4 + rng.choice([0, 10])
    low, high = np.round(profits * (1 + [[-0.3], [0.3]] * rng.random((2, n))))
    return weights, int(weights.sum() * rng.uniform(0.35, 0.6)), low, high


def fitting(weights, capacity):
    every = np.array(list(itertools.product((0, 1), repeat=len(weights))))
    return list(map(tuple, every[every @ weights <= capacity].tolist()))


@pytest.mark.parametrize("family", [instances.selection, instances.choice])
@pytest.mark.parametrize("style", STYLES)
@given(SEEDS)
def test_thresholds(family, style, seed):
    rng = np.random.default_rng(seed)
    problem, plans = family(rng)
    low, high = ranges(rng, problem.n, style)
    assert_optimal(
        solved_by("threshold sweep", problem, low, high), by_pairs(plans, problem.sense, low, high)
    )


def test_the_sweep_agrees_with_trying_each_threshold():
    """Ranges that overlap much, for which the midpoint plan is often not the best."""
    rng, gains = np.random.default_rng(0), 0
    for _ in range(200):
        n = int(rng.integers(10, 80))
        middles, widths, k = rng.uniform(0, 30, n), 100 * rng.random(n) ** 2, int(rng.integers(1, n))
        low, high = np.round([middles - widths, middles + widths], rng.choice([-1, 0, 9]))
        levels = np.append(low, high)[:, None]
        surplus = np.maximum(levels - low, 0)
        terms = high + np.maximum(levels - high, 0) - surplus
        bounds = np.sort(terms)[:, :k].sum(axis=1) + surplus.sum(axis=1) - k * levels[:, 0]
        result = solved_by("threshold sweep", sdop.Selection(n, k), low, high)
        assert result.risk == pytest.approx(bounds.min(), abs=1e-9)
        gains += result.risk < result.mean_plan.risk
    assert gains > 50


@pytest.mark.parametrize("style", STYLES)
@given(SEEDS)
def test_break_items(style, seed):
    rng = np.random.default_rng(seed)
    problem, plans = instances.knapsack(rng)
    low, high = ranges(rng, problem.n, style)
    assert_optimal(
        solved_by("break-item branch and bound", problem, low, high), by_pairs(plans, "max", low, high)
    )


class Listener:
    """Keeps its cutoff, so that it must be offered every plan below that."""

    def __init__(self, cutoff):
        self.cutoff, self.offered = cutoff, set()

    def offer(self, plan):
        self.offered.add(tuple(plan.astype(int).tolist()))


@pytest.mark.parametrize("steps", [1, 100, engines.MOST_STEPS])
@given(SEEDS, st.sampled_from([1, 2**45]))
def test_the_break_item_search_passes_over_no_plan_below_its_cutoff(steps, seed, unit):
    """The good plans that it starts from cannot hide a wrong bound here."""
    weights, capacity, low, high = correlated(np.random.default_rng(seed), 11)
    capacity = max(capacity, weights.max())
    risks = by_pairs(fitting(weights, capacity), "max", low, high)
    listener = Listener(sorted(risks.values())[:12][-1] + 0.5)
    BreakSearch(weights * unit, capacity * unit, low, high, listener, steps).search()
    wanted = {plan for plan, risk in risks.items() if risk < listener.cutoff}
    assert wanted <= listener.offered <= set(risks)
    assert steps <= 100 or len(listener.offered - wanted) <= 4


@pytest.mark.parametrize("seed", range(4))
def test_weights_with_all_their_digits(seed):
    """As whole numbers they fill 61 bits, and their sum overflows 64."""
    rng = np.random.default_rng(seed)
    weights = np.append(rng.uniform(0.6, 1.1, 11), 1e-7 / 3)
    low, high = ranges(rng, 12, "floats", signed=False)
    result = solved_by("break-item branch and bound", sdop.Knapsack(weights, 2.2), low, high)
    assert_optimal(result, by_pairs(fitting(weights, 2.2), "max", low, high))


@given(SEEDS, st.booleans(), st.sampled_from(STYLES))
def test_prefixes(seed, directed, style):
    rng = np.random.default_rng(seed)
    problem, plans = (instances.cyclic_path if directed else instances.undirected_path)(rng)
    low, high = ranges(rng, problem.n, style, signed=False)
    assert_optimal(solved_by("min-max path search", problem, low, high), by_pairs(plans, "min", low, high))


@given(SEEDS, st.booleans(), st.sampled_from([1, 3, 32]), st.sampled_from([1, 5, 60]))
def test_the_prefix_search_offers_just_the_paths_below_its_cutoff(seed, directed, blends, count):
    rng = np.random.default_rng(seed)
    problem, plans = town(rng, directed)
    low, high = ranges(rng, problem.n, "whole" if seed % 3 else "ties", signed=False)
    risks = by_pairs(plans, "min", low, high)
    listener = Listener(sorted(risks.values())[:count][-1] + 0.5)
    PrefixSearch(*problem.network(), low, high, listener, blends).search()
    assert listener.offered == {plan for plan, risk in risks.items() if risk < listener.cutoff}


@pytest.mark.parametrize("family", [instances.assignment, instances.tree])
def test_a_play_bounds_better_than_the_midpoints(family, monkeypatch):
    monkeypatch.setattr(routes.engines, "_MANY_ELEMENTS", 0)
    shares = []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        problem, plans = family(rng)
        low, high = ranges(rng, problem.n, STYLES[seed % len(STYLES)])
        result = solved_by("fictitious play", problem, low, high)
        assert_honest(result, by_pairs(plans, problem.sense, low, high))
        shares.append(result.lower_bound / (result.mean_plan.risk or 1.0))
    assert sum(share > 0.6 for share in shares) >= 3


def grid_of_ranges(seed, unit=1.0):
    rng = np.random.default_rng(seed)
    edges = [((i, j), (i + a, j + 1 - a)) for i in range(10) for j in range(10) for a in (0, 1)]
    problem = sdop.SpanningTree([(tail, head) for tail, head in edges if max(head) < 10])
    low = rng.uniform(0, 20, problem.n)
    return problem, unit * low, unit * rng.uniform(low, 40)


@pytest.mark.parametrize("unit", [1.0, 2.0**-40])
def test_local_moves_improve_on_the_midpoint_tree(unit):
    gains = []
    for seed in range(4):
        problem, low, high = grid_of_ranges(seed, unit)
        result = solved_by("local search", problem, low, high)
        costs = np.where(result.x, high, low)
        assert result.risk == instances.close(costs @ (result.x - problem.solve(costs)))
        assert (result.status, result.lower_bound) == ("heuristic", 0.0)
        gains.append(1.0 - result.risk / result.mean_plan.risk)
    assert np.mean(gains) > 0.01


def test_an_effect_is_what_one_element_changes_of_the_worst_gap():
    problem, low, high = grid_of_ranges(0)
    model = sdop.Model(problem, Intervals(low, high))
    risk = model._call(lambda workspace: routes.choose_risk(workspace, WORST)[1])
    plan = risk.mean_plan

    def worst_gap(element, taken):
        x = np.where(np.arange(problem.n) == element, taken, plan)
        costs = np.where(x, high, low)
        return costs @ (x - problem.solve(costs))

    effects = model._call(lambda _: engines._effects(problem, risk, plan, risk.scored(plan)[1]))
    differing = np.flatnonzero(plan != risk.scored(plan)[1])
    assert effects[differing] == instances.close([worst_gap(j, 1) - worst_gap(j, 0) for j in differing])


def test_local_moves_keep_to_their_budget(monkeypatch):
    monkeypatch.setattr(engines, "MOST_MOVE_SOLVES", 100)
    result = solved_by("local search", *grid_of_ranges(0))
    assert result.risk == result.mean_plan.risk


def stopped_after(patch, checkpoints):
    """A clock that runs out at a given reading."""
    readings = itertools.count()
    patch.setattr(control.time, "perf_counter", lambda: 0.0 if next(readings) < checkpoints else 2.0)


def hard_knapsack(rng):
    weights = rng.integers(1, 100, 200)
    return sdop.Knapsack(weights, weights.sum() // 2), weights


def hard_path(rng):
    edges = [((i, j), (i + a, j + 1 - a)) for i in range(16) for j in range(16) for a in (0, 1)]
    return sdop.ShortestPath(edges, (0, 0), (15, 15), directed=False), rng.integers(80, 100, len(edges))


@pytest.mark.parametrize("family", [hard_knapsack, hard_path])
def test_a_kernel_cut_short_leaves_a_plan_and_a_bound(family):
    rng = np.random.default_rng(3)
    problem, costs = family(rng)
    low, high = np.round(costs * (1 + [[-0.2], [0.2]] * rng.random((2, problem.n))))
    least, bounds = sdop.solve(problem, Intervals(low, high), WORST).risk, []
    for checkpoints in (3, 6, 9, 14, 20, 30, 45):
        model = sdop.Model(problem, Intervals(low, high))
        model.evaluate(model.mean_plan(), WORST)
        with pytest.MonkeyPatch.context() as patch:
            stopped_after(patch, checkpoints)
            result = model.solve(WORST, time_limit=1)
        if result.exact:
            assert (
                result.lower_bound
                <= least
                <= result.risk
                == abs(result.worst_costs @ (result.rival - result.x))
            )
            bounds += [result.lower_bound] * (result.status == "time_limit")
        if result.status == "optimal":
            break
    assert max(bounds) > 0.6 * least


@pytest.mark.parametrize("family", [instances.tour, instances.tree, instances.multiple_knapsack])
@given(SEEDS, st.integers(3, 30))
def test_any_search_cut_short_is_honest(family, seed, checkpoints):
    rng = np.random.default_rng(seed)
    problem, plans = family(rng)
    low, high = ranges(rng, problem.n, "decimals")
    model = sdop.Model(problem, Intervals(low, high))
    model.mean_plan()
    with pytest.MonkeyPatch.context() as patch:
        stopped_after(patch, checkpoints)
        result = model.solve(WORST, time_limit=1)
    assert_honest(result, by_pairs(np.array(plans).tolist(), problem.sense, low, high))
