"""The diagram against brute force, against the fold, and on the public data."""

import csv
import math

import numpy as np
import pytest
from hypothesis import assume, given, settings

import sdop
from tests import brute, instances
from tests.instances import assert_optimal, close, plan_of, seeds
from tests.support.diagram import helpers
from tests.support.diagram.helpers import exact, paper, risk_of, route

few = settings(max_examples=settings().max_examples // 6)
FAMILIES = [f for f in instances.BINARY if f not in (instances.cyclic_path, instances.undirected_path)]


def regrets(unit, rng):
    return [make(unit, rng) for make in instances.REGRETS.values()]


@pytest.mark.parametrize("family", FAMILIES)
@few
@given(seeds)
def test_every_family_under_every_regret(family, seed):
    case = instances.instance(family, seed, "independent")
    assume(len(case.random) > 1)
    with pytest.MonkeyPatch.context() as patch:
        helpers.always(patch)
        model = sdop.Model(case.problem, case.costs, support="gasp")
        for regret, measure in reversed(regrets(case.unit, case.rng)):
            result = model.solve(regret, search="ce")
            assert_optimal(result, case.table.risks(measure))
            assert (route(model, regret), result.method) == ("diagram", "gasp-ce")


def awkward(kind, seed):
    """Six random items on axes of unequal length, and three fixed. Heavy sets are empty classes."""
    rng = np.random.default_rng(seed)
    weights, sizes, unit = rng.integers(2, 9, 9), [*rng.permutation([2, 2, 2, 3, 3, 5]), 1, 1, 1], 1.0
    values = [weight * rng.lognormal(0, 0.6, size) for weight, size in zip(weights, sizes, strict=True)]
    margins = [rng.random(size) + 0.05 for size in sizes]
    problem, plans = sdop.Knapsack(weights, 14), brute.knapsacks([weights], [14])
    if kind in ("ties", "near ties", "offset", "wide"):
        values = [rng.permutation(8)[:size] + 1.0 for size in sizes]
    if kind == "near ties":
        values = [each + 2.0**-30 * rng.integers(-2, 3, len(each)) for each in values]
    if kind == "offset":
        values = [each + 1e9 for each in values]
        problem, plans = sdop.Selection(9, 3), brute.subsets(9, lambda chosen: len(chosen) == 3)
    if kind == "wide":  # two items that are never worth taking must not blur the others
        values[:2] = [each * -(2.0**30) for each in values[:2]]
    if kind == "rare":
        margins = [np.append(1.0, 10.0 ** -rng.uniform(8, 40, size - 1)) for size in sizes]
    if kind in ("tiny", "huge"):
        unit = 2.0**-300 if kind == "tiny" else 2.0**200
        values = [each * unit for each in values]
    return *exact(problem, plans, values, [each / each.sum() for each in margins]), unit


KINDS = ["plain", "ties", "near ties", "offset", "wide", "rare", "tiny", "huge"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.filterwarnings("ignore:a risk under")
@few
@given(seeds)
def test_awkward_grids(kind, seed):
    model, table, unit = awkward(kind, seed)
    rng = np.random.default_rng(seed)
    with pytest.MonkeyPatch.context() as patch:
        helpers.always(patch)
        if seed % 2:
            helpers.shrink(patch)
        for regret, measure in regrets(unit, rng):
            risks, rel = table.risks(measure), 1e-6 if kind == "offset" else 1e-9
            if regret.is_convex or not seed % 2:
                assert_optimal(model.solve(regret, search="ce"), risks, rel)
            place = rng.integers(len(table.plans))
            own = model.evaluate(table.plans[place], regret)
            assert own.risk == close(risks[table.plans[place]], rel)
            assert route(model, regret) == "diagram"
        for row in (place, table.gaps.dot(table.probabilities).argmin()):
            own, gaps = model.evaluate(table.plans[row]), table.gaps[row]
            assert own.mean_gap == close(gaps @ table.probabilities, rel)
            assert own.probability_optimal == close(table.probabilities[gaps == 0.0].sum())


@pytest.mark.parametrize("kind", ["plain", "ties", "rare"])
@pytest.mark.parametrize("name", ["linear", "squared", "shifted", "exponential", "worst", "cvar"])
def test_every_candidate_has_its_risk(kind, name, always):
    model, table, _ = awkward(kind, 1)
    regret, measure = instances.REGRETS[name](1.0, np.random.default_rng(0))
    risks, candidates = table.risks(measure), model.candidates(regret)
    assert 8 < len(candidates) < 64 and route(model, regret) == "diagram"
    assert [each.risk for each in candidates] == close([risks[plan_of(each)] for each in candidates])
    assert candidates[0].risk == close(min(risks.values()))


@pytest.mark.parametrize("rate", [1e-12, 1e-3, 1.0, 15.0, 3000.0])
@pytest.mark.filterwarnings("ignore:a risk under")
def test_exponential_scores_at_any_rate(rate, always):
    model, table, _ = awkward("plain", 2)

    def score(gaps, probabilities):
        if rate * (top := gaps.max()) < 1.0:
            return math.log1p(probabilities @ np.expm1(rate * gaps)) / rate
        return top + math.log(probabilities @ np.exp(rate * (gaps - top))) / rate

    scores, risk = table.risks(score), risk_of(model, sdop.Exponential(rate))
    classes = risk.classes(risk.frame.problem)
    for index in np.flatnonzero(classes.costs < np.inf).tolist():
        plan, (value, error) = classes.candidate(index), classes.closed_form[:, index]
        assert abs(value - scores[tuple(plan)]) <= error < 1e-10 * value
        assert risk.score(plan) == close(scores[tuple(plan)], 1e-12)


@pytest.mark.parametrize("name", instances.CONVEX)
@pytest.mark.parametrize("blocks", [False, True])
def test_a_tangent_touches_and_lies_below_every_plan(name, blocks, always, monkeypatch):
    if blocks:
        helpers.shrink(monkeypatch)
    for seed, kind in enumerate(["plain", "ties", "plain"]):
        model, table, _ = awkward(kind, seed)
        rng, plans = np.random.default_rng(seed), np.array(table.plans, float)
        regret, measure = instances.CONVEX[name](1.0, rng)
        risk, risks = risk_of(model, regret), np.array(list(table.risks(measure).values()))
        own = plans[rng.integers(len(plans), size=3)]
        beats_all = np.maximum(risk.mean_plan, 0.4)  # overweight, as a relaxation's point may be
        for point in (*own, own.mean(axis=0), beats_all):
            tangent = risk.tangent(point)
            heights = tangent.intercept + (np.vstack([plans, point]) - risk.mean_plan) @ tangent.gradient
            assert all(
                risk.value(max(h, 0.0)) <= r * (1 + 1e-12) for h, r in zip(heights, risks, strict=False)
            )
            assert max(heights[-1], 0.0) == pytest.approx(tangent.score, rel=1e-5, abs=1e-9)
        assert risk.value(risk.tangent(own[0]).score) == close(risks[table.plans.index(tuple(own[0]))])


@pytest.mark.parametrize("name", ["squared", "exponential", "power", "cvar"])
@pytest.mark.parametrize("search", ["bb", "ts"])
def test_other_searches_need_no_rows(name, search, always, monkeypatch):
    monkeypatch.setattr("sdop.risk.diagram._MOST_ROWS", 0)
    monkeypatch.delattr("sdop.support.grid.grid_gaps")
    model, table, _ = awkward("plain", 3)
    regret, measure = instances.REGRETS[name](1.0, np.random.default_rng(0))
    result, risks = model.solve(regret, search=search), table.risks(measure)
    assert result.risk == close(min(risks.values()), 1e-6) and result.method == f"gasp-{search}"
    assert search == "ts" or result.status == "optimal"


def test_outcomes_are_those_of_the_points(always):
    model, table, _ = awkward("plain", 4)
    result = model.solve()
    assert route(model, sdop.Squared()) == "diagram"
    assert np.sort(result.outcomes.gaps) == close(np.sort(table.gaps[table.plans.index(plan_of(result))]))


@pytest.mark.parametrize(
    ("size", "regret"),
    [
        ((10, 6), sdop.Squared()),
        ((10, 6), sdop.Exponential(0.02)),
        ((10, 6), sdop.ShiftedPower(2)),
        ((8, 6), sdop.Power(1.5)),
        ((7, 6), sdop.CVaR(0.95)),
        ((8, 6), sdop.WorstCase()),
    ],
)
def test_the_fold_agrees(size, regret, monkeypatch):
    results = []
    for name in ("diagram", "grid"):
        model = paper(*size, support="gasp")
        result = model.solve(regret)
        assert (route(model, regret), result.status) == (name, "optimal")
        summary = (result.mean_gap, result.probability_optimal) if size[0] < 10 else ()
        results.append([*result.x, result.risk, result.mean_plan.risk, *summary])
        helpers.never(monkeypatch)
    assert results[0] == close(results[1], 1e-9)


def test_each_instruction_set_builds_the_same_diagram(instruction_set, monkeypatch):
    own = paper(9, 5).solve()
    helpers.never(monkeypatch)
    assert own.risk == close(paper(9, 5).solve().risk, 1e-12)


def test_the_irish_peak(data):
    with (data / "expected.csv").open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["case"] == "irish-peak"]
    weights = np.loadtxt(data / "irish/items.csv", delimiter=",", skiprows=1, usecols=1)
    values = np.loadtxt(data / "irish/peak_8x6.csv", delimiter=",", skiprows=1, usecols=range(2, 8))
    assert rows
    for row in rows:
        name, *parameters = row["regret"].split(":")
        regret = getattr(sdop, name.title())(*map(float, parameters))
        model = sdop.Model(sdop.Knapsack(weights, int(row["setting"])), list(map(sdop.Discrete, values)))
        result = model.solve(regret)
        assert (route(model, regret), result.status, result.exact) == ("diagram", "optimal", True)
        assert result.risk == close(float(row["least_risk"]))
        assert result.mean_plan.risk == close(float(row["mean_plan_risk"]))
