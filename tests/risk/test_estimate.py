"""Sampled runs: their error bars, their warnings, and that they repeat."""

import math
import pickle
import warnings

import numpy as np
import pytest
from scipy import stats

import sdop
from benchmarks import calibration
from sdop.risk.estimator import Estimator
from sdop.support import base, rows
from sdop.support.sample import Streams, sample_source

pytestmark = pytest.mark.filterwarnings("error")
both_samples = pytest.mark.parametrize("support", ["mc", "qmc"])
PROBLEM = sdop.Knapsack([4, 3, 5, 2, 3], 9)
ITEMS = [12, stats.beta(2, 5, 5, 9), sdop.Discrete([4, 9, 30], [0.2, 0.6, 0.2]), stats.norm(6, 2), 7]


def draw(rng, size):
    return rng.gamma(4, [3, 2, 3, 1.5, 2], (size, 5))


every_source = pytest.mark.parametrize(
    ("costs", "support"),
    [
        (sdop.Independent(ITEMS), "mc"),
        (sdop.Independent(ITEMS), "qmc"),
        (sdop.Copula(ITEMS, 0.4), "qmc"),
        (sdop.Sampler(draw), "mc"),
    ],
)


def figures(result):
    return {**result.to_dict(), "timings": None}


@both_samples
def test_error_bars_hold_on_a_near_tie(support):
    items = [sdop.Discrete([1, 4, 9], [0.5, 0.3, 0.2]), sdop.Discrete([2, 3, 8], [0.3, 0.5, 0.2]), 3.6]
    instance = calibration.Instance("", sdop.Selection(3, 1), items, 0.3)
    covers, bounds, warned, _, _ = calibration.tally(instance, instance.exact_model(), support, 256, 20).T
    assert covers.min() >= 0.85
    assert bounds.min() >= 0.85
    assert not warned.any()


def test_intervals_are_no_wider_than_they_need_be():
    widths = {}
    for support in ("mc", "qmc"):
        model = sdop.Model(sdop.Selection(2, 1), [stats.uniform(), 0], support=support, samples=4096, rng=0)
        low, high = model.evaluate([1, 0]).interval
        assert low < 1 / 3 < high
        widths[support] = high - low
    assert widths["mc"] == pytest.approx(2 * 2.09 * math.sqrt((1 / 5 - 1 / 9) / 20480), rel=0.5)
    assert widths["qmc"] < widths["mc"] / 30


def test_the_excess_bound_exposes_a_plan_that_a_tiny_sample_chose_badly():
    costs = [sdop.Discrete([0, 10], [0.7, 0.3]), sdop.Discrete([2, 3], [0.6, 0.4])]
    exact = sdop.Model(sdop.Selection(2, 1), costs)
    warnings.filterwarnings("ignore", "on points that the search never saw")
    excesses = []
    for seed in range(12):
        result = sdop.solve(sdop.Selection(2, 1), costs, support="mc", samples=1, rng=seed, search="ce")
        excesses.append(exact.evaluate(result.x).risk - exact.solve().risk)
        assert result.risk > 0  # on the one point that was searched it is 0
        assert 0.85 * excesses[-1] <= result.excess_bound <= excesses[-1] + 4
    assert max(excesses) > 10


def test_the_mean_plan_is_judged_on_the_same_points():
    model = sdop.Model(PROBLEM, ITEMS, samples=512, rng=0)
    result = model.solve(sdop.CVaR(0.9))
    assert (result.method[:3], result.status, result.exact) == ("qmc", "sample_optimal", False)
    for plan in (result, result.mean_plan):
        assert model.evaluate(plan.x, sdop.CVaR(0.9)).interval == plan.interval


@both_samples
def test_a_catastrophe_too_rare_to_be_drawn_widens_the_error_bars(support):
    costs = [sdop.Discrete([0, 2, 1e5], [0.5, 0.5 - 1e-7, 1e-7]), sdop.Discrete([1, 2, 3])]
    exact = sdop.Model(sdop.Selection(2, 1), costs)
    with pytest.warns(sdop.RiskWarning, match="too rare"):
        result = sdop.solve(sdop.Selection(2, 1), costs, support=support, samples=1024, rng=0)
    risk = exact.evaluate(result.x).risk
    assert result.risk < 1 < 999 < risk < result.interval[1]
    assert result.excess_bound >= risk - exact.solve().risk


@pytest.mark.parametrize(
    ("cost", "regret", "message"),
    [
        (0.99, sdop.Squared(), "rests on about"),
        (0.5, sdop.CVaR(0.999), "rests on about"),
        (0.5, sdop.WorstCase(), "cannot show the worst case"),
        (0.5, sdop.Exponential(1e4), "overflows"),
    ],
)
def test_too_few_points_get_a_warning(cost, regret, message):
    model = sdop.Model(sdop.Selection(2, 1), [stats.uniform(), cost], support="qmc", samples=512, rng=0)
    with pytest.warns(sdop.RiskWarning, match=message):
        found = model.evaluate([1, 0], regret)
    assert found.interval[0] <= found.risk <= found.interval[1]


def test_a_relative_risk_across_zero_gets_a_warning():
    with pytest.warns(sdop.RiskWarning, match="both signs"):
        sdop.solve(sdop.Selection(2, 1), [stats.norm(), 1], sdop.Relative(sdop.Linear()), samples=256, rng=0)


def test_no_gap_in_the_sample_is_not_a_risk_of_zero():
    result = sdop.solve(sdop.Selection(2, 1), [stats.norm(), 6], samples=256, rng=0)
    assert result.risk == 0 < result.interval[1]


@pytest.mark.parametrize(
    "regret", [sdop.Squared(), sdop.Exponential(0.1), sdop.CVaR(0.95), sdop.Relative(sdop.Power(1.5))]
)
def test_ordinary_problems_get_no_warning(regret):
    items = [
        stats.norm(20, 3),
        stats.gamma(20),
        stats.poisson(20),
        stats.binom(40, 0.5),
        stats.triang(0.3, 15, 12),
    ]
    result = sdop.solve(sdop.Selection(15, 6), items * 3, regret, samples=1024, rng=0)
    assert result.interval[1] - result.interval[0] < 0.15 * result.risk


@pytest.mark.parametrize(("shift", "unit"), [(1e9, 1), (0, 1e-9)])
def test_continuous_costs_at_any_scale(shift, unit):
    def solved(shift, unit):
        items = [stats.gamma(2, shift, unit), stats.norm(shift + 2 * unit, unit), shift + 2.5 * unit]
        return sdop.solve(sdop.Selection(3, 1), items, samples=512, rng=0)

    plain, scaled = solved(0, 1), solved(shift, unit)
    assert scaled.selected == plain.selected
    assert np.divide(scaled.interval, unit**2) == pytest.approx(plain.interval, rel=1e-6)


@every_source
@pytest.mark.parametrize("regret", [sdop.Squared(), sdop.CVaR(0.9)])
def test_neither_streaming_nor_threads_change_a_result(costs, support, regret, monkeypatch):
    monkeypatch.setattr(rows, "TABLE_ROWS", 256)
    monkeypatch.setattr(base, "_LEAST_THREADED", 1)

    def solved(threads):
        model = sdop.Model(PROBLEM, costs, support=support, samples=700, rng=3, threads=threads)
        return figures(model.solve(regret)), model._workspace._kept[Estimator, support == "qmc"].support._kept

    expected, all_blocks = solved(1)
    assert solved(3)[0] == expected
    monkeypatch.setattr(base, "CACHE_BYTES", 12_000)
    streamed, kept = solved(2)
    assert streamed == expected
    assert 0 < len(kept) < len(all_blocks)


def test_streaming_refuses_a_sampler_that_ignores_its_generator(monkeypatch):
    monkeypatch.setattr(base, "CACHE_BYTES", 0)
    own = np.random.default_rng(0)
    with pytest.raises(ValueError, match="must draw only from rng"):
        sdop.solve(PROBLEM, sdop.Sampler(lambda rng, size: draw(own, size)), sdop.CVaR(0.5), samples=64)


@pytest.mark.parametrize("size", [1, 3, 64, 100])
def test_sobol_points_resume_at_any_block(size, monkeypatch):
    costs = sdop.Independent([stats.uniform()] * 2)

    def points(first):
        return np.vstack([values for values, _ in sample_source(costs, True, size, Streams(0)).blocks(first)])

    whole = points(0)
    monkeypatch.setattr(rows, "TABLE_ROWS", 16)
    assert whole.shape == (size, 2)
    for first in range(-(-size // 16)):
        assert (points(first) == whole[16 * first :]).all()


@every_source
def test_pickling_and_seeds(costs, support):
    def solved(costs, rng):
        return sdop.solve(PROBLEM, costs, support=support, samples=512, rng=rng)

    result = solved(costs, 1)
    assert figures(pickle.loads(pickle.dumps(result))) == figures(result)
    assert figures(solved(pickle.loads(pickle.dumps(costs)), 1)) == figures(result)
    assert solved(costs, 2).risk != result.risk


def test_finite_costs_pickle():
    for costs in (sdop.Joint([[1, 5], 2], [0.5, 0.5]), sdop.Scenarios([[1, 2], [5, 2]])):
        assert sdop.solve(sdop.Selection(2, 1), pickle.loads(pickle.dumps(costs))).risk == pytest.approx(0.5)


def test_a_rare_far_mode_is_not_proved_away():
    cost = stats.rv_histogram(([1e6, 0, 1], [0, 0.9, 1e4, 1e4 + 1]), density=False)
    with pytest.warns(sdop.RiskWarning, match="too rare to be drawn"):
        result = sdop.solve(sdop.Selection(2, 1), [1, cost], samples=256, rng=0)
    assert (result.status, result.interval[1]) == ("sample_optimal", np.inf)
    with pytest.warns(sdop.RiskWarning, match="far tail"):
        sdop.surrogate_cost(cost, sdop.Squared())


def test_a_relative_risk_is_doubted_where_the_best_value_nears_zero():
    model = sdop.Model(sdop.Selection(2, 1), [3, stats.expon()], samples=1024, rng=0)
    with pytest.warns(sdop.RiskWarning, match="near 0"):
        assert model.evaluate([1, 0], sdop.Relative(sdop.Linear())).interval[1] == np.inf


@pytest.mark.parametrize(
    ("function", "heavy", "light"),
    [(np.expm1, stats.lognorm(0.3), stats.expon(0, 0.1)), (lambda t: t**3, stats.t(2.5), stats.t(30))],
)
@pytest.mark.filterwarnings("error")
def test_the_growth_of_a_custom_regret_is_set_against_the_tails(function, heavy, light):
    def evaluate(cost):
        model = sdop.Model(sdop.Selection(2, 1), [0.05, cost], samples=4096, rng=0)
        return model.evaluate([0, 1], sdop.Custom(function, convex=True))

    assert evaluate(light).interval[1] < np.inf
    with pytest.warns(sdop.RiskWarning, match="may not exist"):
        assert evaluate(heavy).interval[1] == np.inf


def test_a_plan_that_fits_its_sample_too_closely_is_pointed_out():
    costs = [stats.uniform(0.2 * j, 10) for j in range(12)]
    with pytest.warns(sdop.RiskWarning, match="too closely"):
        result = sdop.solve(sdop.Selection(12, 4), costs, support="mc", samples=2, rng=0, search="ce")
    assert result.mean_plan.risk < result.risk
