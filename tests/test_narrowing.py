"""Bounded hindsight, wherever it is stopped, against every plan at every point. The data are invented."""

import itertools
import json
import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import sdop
from sdop.problems.base import feasible_set
from sdop.problems.mip.relaxation import Relaxation
from sdop.support import row_solvers, workspace
from sdop.support.bounds import RowBounds
from tests import brute, instances
from tests.instances import REGRETS, assert_honest, assert_optimal, close, instance, plan_of
from tests.test_control import Clock

pytestmark = pytest.mark.filterwarnings("ignore::sdop.RiskWarning")


@pytest.fixture(autouse=True)
def row_by_row(monkeypatch, request):
    if "family" not in request.fixturenames:
        monkeypatch.setattr(row_solvers, "_MOST_FOLDED", 0)


def covering(seed, unit=1.0, rows=24, factors=None, sense="min", level=1.0):
    """A program whose relaxation is fractional, its rows of costs, and the table of all gaps."""
    rng = np.random.default_rng(seed)
    matrix = rng.integers(1, 20, (2, 8))
    lower, upper = 0.3 * matrix.sum(axis=1), 0.6 * matrix.sum(axis=1)
    plans = brute.whole_points(matrix, lower, upper, [range(2)] * 8)
    noise = rng.normal(size=(rows, factors or 8))
    noise = noise @ rng.normal(size=(factors, 8)) if factors else noise
    points = unit * (level * rng.uniform(8, 12, 8) + 2.5 * noise)
    weights = rng.dirichlet(np.full(rows, 5.0))
    problem = sdop.MILP(matrix, lower, upper, sense=sense)
    return problem, sdop.Scenarios(points, weights), brute.Table(plans, sense, points, weights)


def regret_and_risks(name, table, unit, relative=False):
    unit = unit / np.median(abs(table.best)) if relative else unit
    regret, measure = REGRETS[name](float(unit), np.random.default_rng(1))
    return sdop.Relative(regret) if relative else regret, table.risks(measure, relative)


def assert_proved(result, risks, gap=1e-6):
    least = min(risks.values())
    assert result.lower_bound <= least * (1 + 1e-9)
    assert result.exact or result.bounded or result.interval == (0, math.inf)
    for plan in (result, result.mean_plan):
        assert plan.interval[0] * (1 - 1e-9) <= risks[plan_of(plan)] <= plan.interval[1] * (1 + 1e-9)
        assert plan.risk == plan.interval[1]
    if result.status == "optimal":
        assert risks[plan_of(result)] * (1 - gap - 1e-9) <= least
        assert result.theorem or result.risk * (1 - gap - 1e-9) <= result.lower_bound


def stopped_everywhere(make, regret, clock, count=9):
    started = clock.now
    make().solve(regret, time_limit=10**7)
    for limit in np.geomspace(20, 1.5 * (clock.now - started), count):
        try:
            yield make().solve(regret, time_limit=limit)
        except TimeoutError:
            continue


@pytest.mark.parametrize("relative", [False, True])
@pytest.mark.parametrize("name", REGRETS)
def test_the_range_holds_wherever_time_runs_out(name, relative, monkeypatch):
    seed = list(REGRETS).index(name) + 20 * relative
    unit, sense, mode = (
        [1e-7, 1.0, 1e8][seed % 3],
        ["min", "max"][seed % 2],
        ["auto", "bounded"][seed % 4 < 3],
    )
    problem, costs, table = covering(seed, unit, factors=[None, 2][seed % 5 < 2], sense=sense)
    regret, risks = regret_and_risks(name, table, unit, relative)
    results = list(
        stopped_everywhere(
            lambda: sdop.Model(problem, costs, hindsight=mode, threads=1), regret, Clock(monkeypatch)
        )
    )
    for result in results:
        assert_proved(result, risks)
    assert any(result.bounded and result.risk < math.inf for result in results)


@pytest.mark.parametrize("family", instances.FAMILIES)
def test_every_family_gives_a_range_when_stopped(family, monkeypatch):
    clock = Clock(monkeypatch)
    for seed in range(2):
        case = instance(family, seed, "scenarios")
        regret, risks = case.regret()
        model = lambda: sdop.Model(case.problem, case.costs, hindsight="bounded", threads=1)  # noqa: B023, E731
        for result in stopped_everywhere(model, regret, clock, 5):
            assert_proved(result, risks)


@pytest.mark.parametrize("name", ["squared", "cvar", "worst", "exponential", "root", "linear"])
@pytest.mark.parametrize("gap", [0.0, 1e-6, 0.3])
def test_bounded_stops_once_the_range_is_within_the_gap(name, gap):
    for seed, level in enumerate([1.0, 1.0, 0.05]):  # at the last, best values take both signs
        problem, costs, table = covering(seed, rows=60, factors=[2, None, 3][seed], level=level)
        regret, risks = regret_and_risks(name, table, 1.0, relative=seed == 2)
        result = sdop.solve(problem, costs, regret, hindsight="bounded", gap=gap)
        assert_proved(result, risks, gap)
        assert result.status == "optimal" and result.lower_bound >= result.risk * (1 - gap - 1e-9)
        assert result.bounded or name != "worst" or not gap


def test_gaps_below_zero_do_not_count_towards_the_bound():
    for seed in range(6):
        problem, costs, table = covering(seed, level=0.3)
        model = sdop.Model(problem, costs)
        model.mean_plan()
        space = model._workspace
        truth = table.gaps[table.plans.index(tuple(model.mean_plan()))]
        space.hindsight.lower[:] = 5.0 * truth * (truth == truth.max())  # another plan is then best
        ranges = sdop.risk.bounded.RiskRange(space.hindsight, costs.probabilities, sdop.Squared(), space)
        risk = ranges.from_below()
        search = sdop.routes.base.Search(
            space.problem, risk, sdop.search.incumbent.Incumbent(risk, 1e-6), space.settings.streams, "bb"
        )
        least = min(ranges.scores(np.array(plan, float))[0] for plan in table.plans)
        assert sdop.driver.run_search(search).bound == close(least**2, 1e-5)


@pytest.mark.parametrize("unit", [1e-8, 1.0, 1e9])
def test_each_kind_of_bound_holds_and_narrows(unit):
    problem, costs, table = covering(3, unit, rows=80, factors=2)
    model = sdop.Model(problem, costs)
    truth = table.gaps[table.plans.index(tuple(model.mean_plan()))]
    bounds, widths = RowBounds(store := model._workspace.hindsight), [math.inf]
    for step in (bounds.box, bounds.relax, lambda: bounds.solve(np.arange(30), 4), bounds.blend):
        step()
        assert (store.lower <= truth + 1e-12 * unit).all() and (truth <= store.upper + 1e-12 * unit).all()
        widths.append((store.upper - store.lower)[30:].sum())
        assert widths[-1] < 0.97 * widths[-2]


@pytest.mark.parametrize("unit", [1e-8, 1.0, 1e9])
def test_a_blend_is_close_above_a_row_beside_a_solved_one(unit):
    problem, costs, table = covering(3, unit, rows=30, factors=3)
    points = np.vstack([costs.table, 0.999 * costs.table + 0.001 * costs.table[::-1]])
    model = sdop.Model(problem, sdop.Scenarios(points))
    table = brute.Table(table.plans, "min", points, np.ones(60))
    truth = table.gaps[table.plans.index(tuple(model.mean_plan()))]
    store = model._workspace.hindsight
    store.lower[:30] = store.upper[:30] = truth[:30]
    RowBounds(store).blend()
    assert (truth <= store.upper + 1e-12 * unit).all() and (store.upper <= truth + 0.01 * truth.max()).all()


def test_a_bound_that_a_plan_refutes_is_dropped():
    problem, costs, table = covering(3)
    model = sdop.Model(problem, costs)
    truth = table.gaps[table.plans.index(tuple(model.mean_plan()))]
    bounds = RowBounds(store := model._workspace.hindsight)
    store.upper[:] = 0.5 * truth + 1e-9
    bounds.learn(np.array(table.plans, float))
    assert (store.upper >= truth).all() and len(store.open_rows()) == len(truth)


def lots(unit, integrality):
    """Two periods: make and stock, which have no upper bounds, and set up."""
    rows = [[1, 0, -1, 0, 0], [0, 1, 1, 0, 0], [1, 0, 0, -9 * unit, 0], [0, 1, 0, 0, -9 * unit]]
    low, high = [3 * unit, 4 * unit, None, None], [3 * unit, None, 0, 0]
    return sdop.MILP(rows, low, high, integrality=integrality, bounds=(0, [None, None, None, 1, 1]))


@pytest.mark.parametrize("unit", [1e-6, 1.0, 1e9])
def test_the_duals_give_the_value_of_the_relaxation_in_any_unit(unit):
    problem, relaxed = lots(unit, [0, 0, 0, 1, 1]), lots(1.0, 0)
    relaxation, units = Relaxation(feasible_set(problem)), np.array([unit] * 3 + [1, 1])
    plan = np.array([3, 4, 0, 1, 1])
    for costs in np.random.default_rng(0).uniform(1, 9, (6, 5)):
        saved = costs @ (plan - relaxed.solve(costs))
        assert relaxation.by_duals(costs / units, plan * units) == close(saved, 1e-7)


@pytest.mark.parametrize("unit", [1e-6, 1.0, 1e9])
def test_amounts_in_any_unit(unit, monkeypatch):
    points = np.random.default_rng(2).uniform(1, 9, (20, 5)) * [1, 1, 0.3, 3, 3]
    units, regret = np.array([unit] * 3 + [1, 1]), sdop.CVaR(0.8)
    exact = sdop.Model(lots(1.0, [0, 0, 0, 1, 1]), sdop.Scenarios(points))
    problem, least = lots(unit, [0, 0, 0, 1, 1]), exact.solve(regret).risk
    costs, clock = sdop.Scenarios(points / units), Clock(monkeypatch)
    make = lambda: sdop.Model(problem, costs, hindsight="bounded", threads=1)  # noqa: E731
    for result in stopped_everywhere(make, regret, clock):
        truth = exact.evaluate(result.x / units, regret).risk
        assert result.interval[0] * (1 - 1e-7) <= truth <= result.interval[1] * (1 + 1e-7)
        assert result.lower_bound <= least * (1 + 1e-7)
    assert result.status == "optimal" and result.risk == close(least, 1e-5)


@pytest.mark.parametrize("regret", [sdop.Squared(), sdop.WorstCase(), sdop.Relative(sdop.CVaR(0.5))])
def test_a_row_without_a_bound_leaves_the_top_open(regret):
    problem, costs, _ = covering(0)
    model = sdop.Model(problem, costs)
    plan = model.mean_plan().astype(float)
    RowBounds(store := model._workspace.hindsight).solve(np.arange(23), 4)
    ranges = sdop.risk.bounded.RiskRange(store, costs.probabilities, regret, model._workspace)
    assert ranges.evaluation(plan).risk == math.inf and ranges.widest_rows(plan).tolist() == [23]


@pytest.mark.parametrize("ranged", [False, True])
def test_factors(ranged, monkeypatch):
    (problem, _, table), rng = covering(2), np.random.default_rng(0)
    loadings, base, regret = rng.normal(size=(4, 8)), rng.uniform(8, 12, 8), sdop.WorstCase()
    rows = np.array(list(itertools.product([-1, 2], repeat=4))) if ranged else rng.normal(size=(40, 4))
    costs = sdop.Factors(
        sdop.Intervals([-1] * 4, [2] * 4) if ranged else sdop.Scenarios(rows), loadings, base
    )
    risks = brute.Table(table.plans, "min", base + rows @ loadings, np.ones(len(rows))).risks(brute.worst)
    model = sdop.Model(problem, costs, hindsight="bounded", threads=1)
    for result in stopped_everywhere(lambda: pickle.loads(pickle.dumps(model)), regret, Clock(monkeypatch)):
        assert_proved(result, risks)
    assert (model.solve(regret).bounded or ranged) and result.status == "optimal"
    assert_proved(pickle.loads(pickle.dumps(model)).solve(regret), risks)


def test_a_small_grid_is_bounded_too():
    values = [sdop.Discrete([low, 9]) for low in (1, 2, 0.5)]
    problem, costs = lots(1.0, [0, 0, 0, 1, 1]), sdop.Independent([*values, 7, sdop.Discrete([1, 30])])
    exact, result = (sdop.solve(problem, costs, sdop.WorstCase(), hindsight=h) for h in ("exact", "bounded"))
    assert result.bounded and result.risk == close(exact.risk, 1e-5)


def stop_solve_number(patch, problem, number, plan):
    """That solve runs out of time with this plan in hand."""
    solve, calls = problem.best_plan, itertools.count(1)

    def stopped(costs):
        if next(calls) < number:
            return solve(costs)
        sdop.errors.hand_over(stop := sdop.control.OutOfTime(), np.array(plan, float))
        raise stop

    patch.setattr(problem, "best_plan", stopped)
    patch.setattr(workspace, "_GRACE_SECONDS", math.inf)


@pytest.mark.parametrize("seed", range(6))
def test_a_plan_that_is_not_the_mean_plan_gets_a_range(seed, monkeypatch):
    problem, costs, table = covering(seed, sense=["min", "max"][seed % 2])
    stop_solve_number(monkeypatch, problem, 1, table.plans[7 * seed])
    result = sdop.solve(problem, costs, time_limit=1000)
    assert result.bounded and result.risk < math.inf and result.status == "time_limit"
    assert_proved(result, table.risks(brute.expectation(np.square)))


@pytest.mark.parametrize("number", [1, 2])
@pytest.mark.parametrize("seed", range(6))
def test_ranges_of_costs_get_a_range_too(seed, number, monkeypatch):
    problem, costs, table = covering(seed, sense=["min", "max"][seed % 2])
    low, high = np.sort(costs.table[:2], axis=0)
    corners = list(itertools.product(*zip(low, high, strict=True)))
    risks = brute.Table(table.plans, problem.sense, corners, np.ones(len(corners))).risks(brute.worst)
    rival = sdop.Model(problem, sdop.Intervals(low, high))
    rival = rival.evaluate(rival.mean_plan(), sdop.WorstCase()).rival
    stop_solve_number(monkeypatch, problem, number, rival)
    result = sdop.solve(problem, sdop.Intervals(low, high), sdop.WorstCase(), time_limit=1000)
    assert result.bounded and result.risk < math.inf
    assert_proved(result, risks)
    assert number == 1 or result.lower_bound == close(0.5 * risks[plan_of(result)])


def test_further_calls_and_pickles_go_on(monkeypatch):
    problem, costs, table = covering(4, rows=300)
    model, risks = sdop.Model(problem, costs, threads=1), table.risks(brute.expectation(np.square))
    Clock(monkeypatch)
    results = [model.solve(time_limit=400)]
    while not results[-1].exact and len(results) < 30:
        model = pickle.loads(pickle.dumps(model))
        results.append(model.solve(time_limit=400))
        assert_proved(results[-1], risks)
    assert results[0].bounded and results[-1].exact
    monkeypatch.setattr(sdop.MILP, "minimise_rows", None)
    assert_optimal(pickle.loads(pickle.dumps(model)).solve(), risks)


def test_ctrl_c_leaves_a_range_and_the_model_usable(monkeypatch):
    problem, costs, table = covering(5, factors=2)
    clock, risks = Clock(monkeypatch), table.risks(brute.worst)
    whole = sdop.solve(problem, costs, sdop.WorstCase(), hindsight="bounded", threads=1)
    for share in (0.2, 0.5, 0.8):
        model = sdop.Model(problem, costs, hindsight="bounded", threads=1)
        clock.interrupt = clock.now + int(share * whole.timings["total"])
        with pytest.raises(KeyboardInterrupt):
            model.solve(sdop.WorstCase())
        assert model.interrupted.bounded
        assert_proved(model.interrupted, risks)
        assert_honest(model.solve(sdop.WorstCase()), risks)
        assert model.evaluate(whole, sdop.WorstCase()).risk == close(risks[plan_of(whole)])


def test_threads_and_executors_change_nothing_and_progress_shows_the_range():
    (problem, costs, _), calls = covering(6, rows=200, factors=3), []
    with ThreadPoolExecutor(2) as pool:
        ways = [
            {"threads": 1, "progress": lambda *call: calls.append(call)},
            {"threads": 3},
            {"executor": pool},
        ]
        results = [sdop.solve(problem, costs, sdop.CVaR(0.9), hindsight="bounded", **way) for way in ways]
    one, *others = ({**result.to_dict(), "timings": 0} for result in results)
    assert others == [one, one]
    assert json.loads(json.dumps(one))["bounded"] and not one["exact"]
    closed = [done for phase, done, _ in calls if phase == "range closed"]
    assert closed[0] < 500 and closed[-1] >= 999
    assert "a proved range, not an estimate" in repr(pickle.loads(pickle.dumps(results[0])))


def test_a_best_value_of_zero_is_still_refused():
    problem, costs, _ = covering(0)
    costs = sdop.Scenarios(np.vstack([costs.table, np.zeros(8)]))
    with pytest.raises(ValueError, match="is 0 in some scenario"):
        sdop.solve(problem, costs, sdop.Relative(sdop.WorstCase()), hindsight="bounded")


def test_an_unknown_kind_of_hindsight_is_refused():
    with pytest.raises(ValueError, match="hindsight must be"):
        sdop.Model(sdop.Selection(2, 1), [1, 2], hindsight="rough")


@pytest.mark.parametrize("sense", ["min", "max"])
@pytest.mark.parametrize("level", [1.0, -1.0, 0.2])
def test_relative_ranges_hold_for_every_plan(sense, level):
    problem, costs, table = covering(1, rows=3, sense=sense, level=level)
    model, regret = sdop.Model(problem, costs), sdop.Relative(sdop.Linear())
    model.mean_plan()
    bounds = RowBounds(store := model._workspace.hindsight)
    for step in (bounds.box, bounds.relax):
        step()
        ranges = sdop.risk.bounded.RiskRange(store, costs.probabilities, regret, model._workspace)
        for plan, risk in table.risks(brute.expectation(abs), True).items():
            low, high = ranges.evaluation(np.array(plan, float)).interval
            assert low * (1 - 1e-9) <= risk <= high * (1 + 1e-9)
