"""`Model.validate` against cross-validation by brute force, and what its verdicts are worth."""

import json
import math
import pickle
import time

import numpy as np
import pytest
from hypothesis import given, settings

import sdop
from sdop.analysis import paired
from sdop.analysis.history import History
from sdop.support import rows as rows_module
from tests import brute, instances
from tests.analysis.tables import Recorded, alike, model, spiky
from tests.instances import close, seeds

MEASURES = {
    sdop.Squared(): brute.expectation(np.square),
    sdop.Power(0.5): brute.expectation(np.sqrt),
    sdop.Exponential(0.2): brute.expectation(lambda gaps: np.expm1(0.2 * gaps)),
    sdop.CVaR(0.7): brute.cvar(0.7),
    sdop.Relative(sdop.Squared()): brute.expectation(np.square),
}
both_calls = pytest.mark.parametrize("call", ["validate", "recommend"])


def validation_from(call, model, *arguments, **options):
    answer = getattr(model, call)(*arguments, **options)
    return getattr(answer, "validation", answer)


def by_brute_force(table, gaps, measure, folds, ordered):
    """The risks of each fold's best plan and of its mean plan, over the rows that it held out."""
    weights, runs = table.probabilities, folds + ordered
    borders = [len(weights) * run // runs for run in range(runs + 1)]
    own, other = [], []
    for run in range(ordered, runs):
        held = range(borders[run], borders[run + 1])
        seen = [row for row in range(held.start if ordered else len(weights)) if row not in held]
        shares = weights[seen] / weights[seen].sum()
        own += [*min(gaps, key=lambda row: measure(row[seen], shares))[held]]
        other += [*gaps[(table.gaps[:, seen] @ shares).argmin()][held]]
    shares = weights[-len(own) :] / weights[-len(own) :].sum()
    return measure(np.array(own), shares), measure(np.array(other), shares)


@pytest.mark.parametrize(
    "family",
    [
        instances.knapsack,
        instances.selection,
        instances.acyclic_path,
        instances.tree,
        instances.integer_program,
    ],
)
@settings(max_examples=8)
@given(seed=seeds)
def test_risks_are_those_of_brute_force(family, seed):
    rng = np.random.default_rng(seed)
    problem, plans = family(rng)
    points = 1 + rng.lognormal(0, 0.8, (int(rng.integers(16, 30)), problem.n))
    points[:, 0] = 2.0
    points[:-2, 1] = 3.0  # random in some folds only
    weights = rng.uniform(0.2, 1, len(points)) * (np.arange(len(points)) % 7 != 3)
    table = brute.Table(plans, problem.sense, points, weights / weights.sum())
    regret = list(MEASURES)[rng.integers(len(MEASURES) - (not table.best.all()))]
    folds, ordered = int(rng.integers(2, 5)), bool(rng.integers(2))
    gaps = table.gaps / abs(table.best) if regret.is_relative else table.gaps

    found = sdop.Model(problem, sdop.Scenarios(points, weights / weights.sum())).validate(
        regret, folds, ordered
    )
    own, other = by_brute_force(table, gaps, MEASURES[regret], folds, ordered)
    assert (found.risk, found.mean_plan_risk) == (close(own, 1e-7), close(other, 1e-7))
    assert found.gain == pytest.approx(1 - own / other if other else -math.inf if own else 0.0, abs=1e-7)
    assert found.interval[0] <= found.gain <= found.interval[1]


@both_calls
@pytest.mark.parametrize("ordered", [False, True])
@pytest.mark.parametrize("regret", [sdop.Squared(), sdop.WorstCase(), sdop.Exponential(0.8)])
def test_no_fold_sees_a_row_that_it_is_judged_on(monkeypatch, call, ordered, regret):
    fits, fit = [], History.fit

    def recording(history, regret):
        found = fit(history, regret)
        if len(history.weights) < 60:
            fits.append((history, (regret, found.plan.tolist(), history.frame.mean_plan.tolist())))
        return found

    def plans_by_fold(table):
        fits.clear()
        getattr(model(table, 3), call)(regret, 4 - ordered, ordered)
        folds = dict.fromkeys(history for history, _ in fits)
        return [[plans for history, plans in fits if history is fold] for fold in folds]

    monkeypatch.setattr(History, "fit", recording)
    rng = np.random.default_rng(1)
    table = alike(rng, 60, 10)
    before = plans_by_fold(table)
    assert len(before) == 4 - ordered
    for fold, start in enumerate(range(15 * ordered, 60, 15)):
        changed, rows = table.copy(), slice(start, 60 if ordered else start + 15)
        changed[rows] *= rng.lognormal(0, 1, changed[rows].shape)
        after = plans_by_fold(changed)
        assert after[fold] == before[fold]
        assert after != before or (ordered and start == 45)


@both_calls
def test_no_row_is_solved_twice(call):
    table, problem = spiky(np.random.default_rng(0), 60, 22), Recorded(22, 1)
    once = sdop.Model(problem, sdop.Scenarios(table))
    once.solve()
    getattr(once, call)(sdop.CVaR(0.9))
    getattr(once, call)(sdop.Squared(), 3, True)
    assert [problem.seen.count(tuple(row)) for row in table] == [1] * 60


def test_a_table_of_many_blocks_and_a_model_that_samples_give_the_same(monkeypatch):
    table, regret = spiky(np.random.default_rng(0), 230), sdop.CVaR(0.9)
    whole = model(table).validate(regret)
    assert model(table, support="mc", samples=64, threads=2).validate(regret) == whole
    monkeypatch.setattr(rows_module, "TABLE_ROWS", 50)
    blocks = model(table).validate(regret)
    assert (blocks.risk, *blocks.interval) == pytest.approx((whole.risk, *whole.interval))


@pytest.mark.parametrize("change", [lambda t: t + 1e9, lambda t: t * 1e-9, lambda t: t * 1e120])
def test_the_level_and_unit_of_the_costs_change_nothing(change):
    table = spiky(np.random.default_rng(0), 200)
    plain, changed = (model(each).validate() for each in (table, change(table)))
    assert (changed.gain, *changed.interval) == pytest.approx((plain.gain, *plain.interval), abs=1e-5)


@pytest.mark.parametrize(
    ("memory", "regret"), [(0, sdop.Squared()), (0.9, sdop.CVaR(0.9)), (0.9, sdop.WorstCase())]
)
def test_plans_that_are_alike_are_seldom_called_better(memory, regret):
    rng = np.random.default_rng(0)
    found = [model(alike(rng, 300, memory=memory)).validate(regret) for _ in range(60)]
    assert sum(each.verdict == "better" for each in found) <= 3
    assert np.mean([each.fitted_gain - each.gain for each in found]) > 0


def test_a_real_gain_is_found_and_its_interval_holds_it():
    rng, regret = np.random.default_rng(0), sdop.CVaR(0.9)
    truth = model(spiky(rng, 100_000)).solve(regret)
    gain = 1 - truth.risk / truth.mean_plan.risk
    found = [model(spiky(rng, 500)).validate(regret) for _ in range(30)]
    assert 0.2 < gain < 0.5
    assert sum(each.verdict == "better" and each.reason is None for each in found) >= 26
    assert sum(each.interval[0] <= gain <= each.interval[1] for each in found) >= 26


@pytest.mark.parametrize("regret", [sdop.Squared(), sdop.WorstCase()])
def test_a_plan_that_guards_against_a_past_danger_is_called_worse(regret):
    table = alike(np.random.default_rng(0), 400, 2) + np.array([0, 1.5])
    table[5:200:20, 0] += 20
    found = model(table, 1).validate(regret, 1, ordered=True)
    assert (found.verdict, found.reason) == ("worse", None)
    assert found.gain < 0 < found.fitted_gain


def width(pair, weights=None, folds=None):
    weights = np.ones(len(pair.own)) if weights is None else weights
    low, high = paired.interval_of(sdop.Linear(), pair, weights, folds or [pair]).ends
    return high - low


def test_the_interval_is_the_textbook_one_for_independent_rows_and_widens_for_each_doubt():
    rng, ratios = np.random.default_rng(0), []
    for _ in range(40):
        own, other, third, fourth = rng.normal(10, 1, (4, 1000))
        pair = paired.Pair(own, other)
        repeated = paired.Pair(np.repeat(own[:250], 4), np.repeat(other[:250], 4))
        uneven = np.where(np.arange(1000) % 4, 1e-9, 1.0)
        widths = [width(repeated), width(pair, uneven), width(pair, None, [pair, paired.Pair(third, fourth)])]
        ratios.append([width(pair), *widths])
    textbook = 2 * 1.96 * math.sqrt(2 / 1000) / 10
    assert np.mean(ratios, axis=0) / textbook == pytest.approx([1, 2, 2, math.sqrt(1 + 1.5**2)], rel=0.12)


@both_calls
@pytest.mark.parametrize(
    ("rows", "regret", "heavy", "reason"),
    [
        (100, sdop.CVaR(0.99), False, "tail of CVaR(level=0.99) holds 1 of"),
        (199, sdop.Relative(sdop.CVaR(0.95)), False, "holds 9.9 of"),
        (19, sdop.WorstCase(), False, "19 were judged"),
        (400, sdop.Squared(), True, "allowing for their probabilities"),
    ],
)
def test_too_few_rows_are_unclear(call, rows, regret, heavy, reason):
    weights = np.where(np.arange(rows) % 40 == 0, 1000.0 if heavy else 1.0, 1.0)
    table = spiky(np.random.default_rng(0), rows)
    found = validation_from(call, model(table, 2, weights / weights.sum()), regret)
    assert (found.verdict, found.interval) == ("unclear", (-math.inf, 1.0))
    assert reason in found.reason
    assert found.reason in found.summary
    assert found.reason in repr(found)


def test_one_day_that_decides_both_risks_proves_nothing():
    own, other = np.random.default_rng(0).random((2, 300))
    own[7], other[7] = 500.0, 1000.0
    pair = paired.Pair(own, other)
    assert paired.interval_of(sdop.Squared(), pair, np.ones(300), [pair]).ends == paired.ANY_GAIN


@both_calls
@pytest.mark.parametrize("table", [spiky(np.random.default_rng(0), 40), np.ones((40, 3))])
def test_the_mean_plan_gains_nothing_over_itself(call, table):
    found = validation_from(call, model(table), sdop.Linear(), 40)
    assert (found.gain, found.interval, found.verdict, found.rows) == (0.0, (0.0, 0.0), "unclear", 40)
    assert "mean plan" in found.reason


@pytest.mark.parametrize("regret", [sdop.Exponential(1), sdop.ShiftedPower(200), sdop.Power(200)])
def test_a_risk_that_overflows_still_has_a_gain(regret):
    table = np.array([[1, 3], [1, 3], [1, 3], [8, 3]] * 50) * 1000.0
    with pytest.warns(sdop.RiskWarning, match="overflows"):
        found = model(table, 1).validate(regret)
    assert (found.risk, found.gain, found.verdict) == (math.inf, close(1.0), "better")


def test_it_prints_pickles_and_is_strict_json():
    found = model(spiky(np.random.default_rng(0), 600)).validate(sdop.CVaR(0.9), ordered=True)
    assert pickle.loads(pickle.dumps(found)) == found
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False)) == {
        **vars(found),
        "interval": [*found.interval],
    }
    assert repr(found).startswith("Validation: better (5 ordered folds, 500 rows judged, CVaR(level=0.9))")
    assert f"does better than the mean plan: its gain is {found.gain:+.1%}" in found.summary


@both_calls
@pytest.mark.parametrize("hindsight_first", [False, True])
def test_a_time_limit_is_kept_and_owned_up_to(call, hindsight_first):
    problem = Recorded(22, 3)
    slow = sdop.Model(problem, sdop.Scenarios(alike(np.random.default_rng(0), 200, 22)))
    if hindsight_first:
        slow.solve(sdop.Linear())
    problem.pause, start = 0.01, time.perf_counter()
    found = validation_from(call, slow, sdop.CVaR(0.9), time_limit=0.4)
    assert time.perf_counter() - start < 3
    assert (found.status, found.verdict) == ("time_limit", "unclear")
    assert hindsight_first or (found.rows, found.risk, found.to_dict()["gain"]) == (0, math.inf, None)
    assert "time ran out" in repr(found)
    json.dumps(found.to_dict(), allow_nan=False)


def test_progress_counts_the_folds():
    seen = []
    model(spiky(np.random.default_rng(0), 50), progress=lambda *news: seen.append(news)).validate()
    assert ("folds", 0, 5) in seen
    assert seen[-1] == ("folds", 5, 5)


@both_calls
@pytest.mark.parametrize(
    "costs",
    [
        [1, 2],
        sdop.Independent([1, sdop.Discrete([0, 3])]),
        sdop.Intervals([0, 1], [2, 3]),
        sdop.Sampler(lambda rng, size: rng.random((size, 2))),
    ],
)
def test_costs_that_are_not_rows_are_refused(call, costs):
    with pytest.raises(ValueError, match=f"{call} holds out rows, so it needs costs given as sdop.Scenarios"):
        getattr(sdop.Model(sdop.Selection(2, 1), costs), call)()


@both_calls
@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"folds": 1}, ValueError, "folds must be at least 2"),
        ({"folds": 2.5}, TypeError, "folds must be a whole number"),
        ({"folds": 6}, ValueError, "6 folds need 6 rows with some probability, but the table has 5"),
        ({"ordered": True}, ValueError, "5 ordered folds need 6 rows"),
        ({"ordered": "no"}, TypeError, "ordered must be True or False"),
        ({"time_limit": -1}, ValueError, "time_limit"),
        ({"regret": sdop.Squared}, TypeError, "must be an instance"),
    ],
)
def test_bad_arguments(call, options, error, message):
    table = alike(np.random.default_rng(0), 6)
    with pytest.raises(error, match=message):
        getattr(model(table, 2, [0.2] * 5 + [0]), call)(**options)


def test_the_irish_days_tell_a_real_gain_from_a_fitted_one(data):
    weights = np.loadtxt(data / "irish/items.csv", delimiter=",", skiprows=1, usecols=1)
    days = sdop.Scenarios(np.loadtxt(data / "irish/values.csv", delimiter=",", skiprows=1))
    real = sdop.Model(sdop.Knapsack(weights, 180), days).validate(sdop.CVaR(0.95))
    fitted = sdop.Model(sdop.Knapsack(weights, 120), days).validate(sdop.WorstCase())
    assert (real.verdict, fitted.verdict) == ("better", "unclear")
    assert real.gain > 0.2
    assert fitted.gain < 0.1 < 0.3 < fitted.fitted_gain


def test_dated_rows_are_fitted_on_the_past_in_whatever_order_they_stand():
    rng = np.random.default_rng(0)
    rows, dates = rng.lognormal(1, 1, (300, 5)), np.datetime64("2020-01-01") + np.arange(300)
    found = [
        sdop.Model(sdop.Selection(5, 2), sdop.Scenarios(rows[order], labels=dates[order])).validate(
            ordered=True
        )
        for order in (np.arange(300), np.arange(300)[::-1], rng.permutation(300))
    ]
    undated = sdop.Model(sdop.Selection(5, 2), sdop.Scenarios(rows[::-1])).validate(ordered=True)
    assert [each.risk for each in found] == pytest.approx([found[0].risk] * 3) != [undated.risk] * 3
    assert found[1].interval == pytest.approx(found[0].interval)


@pytest.mark.parametrize(("count", "repeats"), [(3, 20), (6, 20), (52, 5)])
@pytest.mark.parametrize("regret", [sdop.CVaR(0.8), sdop.WorstCase()])
def test_a_row_that_is_carried_forward_counts_once(count, repeats, regret):
    for seed in range(5):
        rows = np.random.default_rng(seed).normal(size=(count, 6))
        daily = sdop.Model(sdop.Selection(6, 2), sdop.Scenarios(np.repeat(rows, repeats, 0))).validate(regret)
        if count < 20:
            assert daily.verdict == "unclear" and "too few rows" in daily.reason
        else:
            once = sdop.Model(sdop.Selection(6, 2), sdop.Scenarios(rows)).validate(regret)
            assert (daily.risk, *daily.interval) == pytest.approx((once.risk, *once.interval))
