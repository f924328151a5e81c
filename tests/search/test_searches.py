"""Every search against brute force, on every family, form of costs and regret."""

import numpy as np
import pytest
from hypothesis import assume, given

import sdop
from sdop.control import OutOfTime
from sdop.errors import NumericalError
from sdop.search import outer_approximation
from tests import brute, instances, limits
from tests.instances import assert_honest, assert_optimal, close, instance, seeds

each_family = pytest.mark.parametrize("family", instances.FAMILIES)
COMPILED = [family for family in instances.BINARY if family not in instances.BY_HIGHS]


def convex_regret(case):
    return case.regret(str(case.rng.choice(list(instances.CONVEX))))


def enumerable(family, seed, **options):
    return instance(family, seed, most_random=4 if family in instances.BY_HIGHS else 9, **options)


@pytest.mark.parametrize("family", instances.BINARY)
@pytest.mark.parametrize("form", instances.FORMS)
@given(seeds)
def test_enumeration_finds_the_least_risk_under_every_regret(family, form, seed):
    case = enumerable(family, seed, form=form)
    model = sdop.Model(case.problem, case.costs)
    for name in instances.REGRETS:
        regret, risks = case.regret(name)
        result = model.solve(regret, search="ce")
        assert_optimal(result, risks)
        assert result.risk == close(min(risks.values()))
        assert result.method == "gasp-ce"


@each_family
@pytest.mark.parametrize("search", ["auto", "bb"])
@given(seeds)
def test_every_convex_regret_is_proved(family, search, seed):
    case = instance(family, seed)
    model = sdop.Model(case.problem, case.costs)
    for name in instances.CONVEX:
        regret, risks = case.regret(name)
        assert_optimal(model.solve(regret, search=search), risks)


@pytest.mark.parametrize(
    ("engine", "family"),
    [(engine, family) for engine in limits.ENGINES for family in instances.SERVED[engine]],
)
@given(seeds)
def test_each_engine_proves_the_least_risk(engine, family, seed):
    case = instance(family, seed, "scenarios")
    assume(case.table.gaps.max(axis=1).min() > 0.0)  # a plan that is always best needs no engine
    if engine == "Frank-Wolfe":  # it steps aside where the least risk is lost in the moments' rounding
        size = case.table.gaps.max() + np.linalg.norm(case.costs.spread)
        assume(min(case.regret("squared")[1].values()) > (1e-3 * size) ** 2)
    model = sdop.Model(case.problem, case.costs)
    for regret, risks in (case.regret("squared"), *[convex_regret(case)] * (engine != "Frank-Wolfe")):
        with pytest.MonkeyPatch.context() as patch:
            watch = limits.prefer(patch, engine, case.problem)
            assert_optimal(model.solve(regret, search="bb"), risks)
        assert watch.engines == {engine}


def correlated_knapsack(seed, n=12):
    rng = np.random.default_rng(seed)
    weights = rng.integers(5, 30, n)
    rows = weights * rng.lognormal(0, rng.uniform(0.1, 0.9, n), (25, n))
    capacity = weights.sum() // 2
    table = brute.Table(brute.knapsacks([weights], [capacity]), "max", rows, np.ones(len(rows)))
    return sdop.Knapsack(weights, capacity), sdop.Scenarios(rows), table


@each_family
@pytest.mark.parametrize("scale", instances.SCALES)
@given(seeds)
def test_badly_scaled_costs(family, scale, seed):
    case = instance(family, seed, scale=scale)
    model = sdop.Model(case.problem, case.costs)
    for regret, risks in (case.regret("squared"), convex_regret(case)):
        for search in ("auto", "bb"):
            assert_optimal(model.solve(regret, search=search), risks, rel=1e-6)


@pytest.mark.parametrize("family", instances.BINARY)
@pytest.mark.parametrize("scale", ["penalty", "spike", "wild"])
@given(seeds)
def test_costs_a_million_times_the_others(family, scale, seed):
    case = instance(family, seed, "scenarios", scale)
    regret, risks = convex_regret(case)
    assert_optimal(sdop.solve(case.problem, case.costs, regret, search="bb"), risks, rel=1e-6)


@pytest.mark.parametrize("regret", ["power", "worst"])
def test_near_ties_are_told_apart(regret):
    """The elements take the same values in turn, so their risks differ only by a nudge of about 1e-7."""
    regret, measure = instances.CONVEX[regret](1.0, np.random.default_rng(0))
    for seed in range(10):
        rng = np.random.default_rng(seed)
        rows = np.array([np.roll([1.0, 2.0, 4.0, 8.0, 9.0], turn) for turn in range(5)])
        if seed % 2:  # or all have one worst row, where each one's tangent is exact for the others
            rows = np.vstack([[9, 9, 9, 9, 0], np.column_stack([rng.random((4, 4)), np.full(4, 50)])])
        rows += 1e-6 * rng.random((5, 5))
        risks = brute.Table(np.eye(5, dtype=int), "min", rows, np.ones(5)).risks(measure)
        result = sdop.solve(sdop.Selection(5, 1), sdop.Scenarios(rows), regret, search="ce")
        assert instances.plan_of(result) == min(risks, key=risks.get)


def test_squared_regret_stays_convex_where_only_some_elements_are_binary():
    case = instance(instances.integer_program, 1024, scale="huge")
    regret, risks = case.regret("squared")
    assert_optimal(sdop.solve(case.problem, case.costs, regret), risks)


def test_whole_numbers_of_items_that_all_cost_about_a_billion():
    rows = 1e9 + np.random.default_rng(3).uniform(0, 9, (6, 3))
    plans = brute.whole_points(np.ones((1, 3)), 4, 4, [range(4)] * 3)
    risks = brute.Table(plans, "min", rows, np.ones(6)).risks(brute.worst)
    problem = sdop.MILP([[1, 1, 1]], 4, 4, bounds=(0, 3))
    assert_optimal(sdop.solve(problem, sdop.Scenarios(rows), sdop.WorstCase()), risks, rel=1e-6)


@pytest.mark.parametrize("family", COMPILED)
@given(seeds)
def test_small_blocks_and_caches_change_nothing(family, seed):
    case = enumerable(family, seed)
    with pytest.MonkeyPatch.context() as patch:
        limits.shrink(patch)
        model = sdop.Model(case.problem, case.costs, threads=1)
        for name in instances.REGRETS:
            regret, risks = case.regret(name)
            for search in ("ce", "bb") if name in instances.CONVEX else ("ce",):
                assert_optimal(model.solve(regret, search=search), risks)


@pytest.mark.parametrize("form", instances.FORMS)
@given(seed=seeds)
def test_every_instruction_set(instruction_set, form, seed):
    case = instance([instances.knapsack, instances.selection][seed % 2], seed, form)
    model = sdop.Model(case.problem, case.costs)
    for name in instances.REGRETS:
        regret, risks = case.regret(name)
        for search in ("ce", "bb") if name in instances.CONVEX else ("ce",):
            assert_optimal(model.solve(regret, search=search), risks)


@pytest.mark.parametrize(
    ("engine", "regret"),
    [(engine, "squared") for engine in limits.ENGINES]
    + [(engine, "worst") for engine in limits.ENGINES if engine != "Frank-Wolfe"],
)
def test_a_search_cut_short_keeps_a_valid_bound(engine, regret, monkeypatch):
    problem, costs, table = correlated_knapsack(6)
    regret, measure = instances.CONVEX[regret](1.0, None)
    risks = table.risks(measure)
    watch = limits.prefer(monkeypatch, engine, problem)
    limits.report_every_node(monkeypatch)
    statuses = set()
    for last in (1, 2, 3, 5, 8, 13, 10**9):

        def stop(phase, done, total, last=last):
            if phase in ("nodes", "rounds") and done >= last:
                raise OutOfTime

        result = sdop.solve(problem, costs, regret, search="bb", progress=stop)
        assert_honest(result, risks)
        assert result.exact and result.lower_bound > 0
        statuses.add(result.status)
    assert statuses == {"time_limit", "optimal"} and watch.engines == {engine}


@pytest.mark.parametrize("engine", limits.ENGINES)
@pytest.mark.parametrize("gap", [0.0, 0.05, 0.5])
def test_gap_is_the_share_by_which_the_risk_may_exceed_the_least(engine, gap, monkeypatch):
    problem, costs, table = correlated_knapsack(1, 10)
    watch = limits.prefer(monkeypatch, engine, problem)
    for name in ("squared", "exponential", "shifted", "cvar"):
        regret, measure = instances.CONVEX[name](10.0, np.random.default_rng(1))
        result = sdop.solve(problem, costs, regret, search="bb", gap=gap)
        assert result.status == "optimal"
        assert result.risk * (1 - gap - 1e-8) <= result.lower_bound
        assert result.lower_bound <= min(table.risks(measure).values()) * (1 + 1e-9)
    assert engine in watch.engines


@pytest.mark.parametrize("regret", ["squared", "worst"])
def test_the_proof_goes_on_when_highs_gives_up(regret, monkeypatch):
    problem, costs, table = correlated_knapsack(2, 8)
    regret, measure = instances.CONVEX[regret](1.0, None)
    problem = sdop.MILP([problem.weights], None, problem.capacity, sense="max")
    limits.make_highs_give_up(monkeypatch)
    watch = limits.prefer(monkeypatch, "outer approximation", problem)
    assert_optimal(sdop.solve(problem, costs, regret, search="bb"), table.risks(measure))
    assert watch.engines == {
        "outer approximation",
        "Frank-Wolfe" if regret == sdop.Squared() else "column generation",
    }


def test_a_regret_that_is_not_convex_is_never_called_proved_by_bounding():
    problem, costs, table = correlated_knapsack(3, 8)
    result = sdop.solve(problem, costs, sdop.Power(0.5), search="bb")
    assert (result.status, result.method, result.lower_bound) == ("heuristic", "gasp-ts", 0.0)
    assert_honest(result, table.risks(brute.expectation(np.sqrt)))


@pytest.mark.parametrize("support", ["mc", "qmc"])
@pytest.mark.parametrize("regret", [sdop.Squared(), sdop.CVaR(0.8), sdop.Relative(sdop.Power(3))])
def test_searches_agree_on_a_sample(support, regret):
    problem, costs, _ = correlated_knapsack(4, 8)
    model = sdop.Model(problem, costs, support=support, samples=64, rng=0)
    listed, bounded, tabu = (model.solve(regret, search=search) for search in ("ce", "bb", "ts"))
    assert listed.status == bounded.status == "sample_optimal"
    assert bounded.lower_bound == close(listed.lower_bound, 2e-6)
    assert listed.selected == bounded.selected == tabu.selected
    assert not listed.exact and listed.method == f"{support}-ce"


def test_outer_approximation_goes_on_if_highs_fails_on_a_relaxation(monkeypatch):
    class Failing(outer_approximation.Highs):
        def minimise(self, *_):
            raise NumericalError

    monkeypatch.setattr(outer_approximation, "Highs", Failing)
    case = instance(instances.knapsack, 72, "scenarios")
    watch, (regret, risks) = (
        limits.prefer(monkeypatch, "outer approximation", case.problem),
        case.regret("squared"),
    )
    assert_optimal(sdop.solve(case.problem, case.costs, regret, search="bb"), risks)
    assert watch.engines == {"outer approximation"}
