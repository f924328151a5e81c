"""The search for paths under rules, against every simple path."""

import numpy as np
import pytest

import sdop
from sdop.search import corridor
from tests.search.test_paths import engines_run, roads


@pytest.mark.parametrize("kind", ["cyclic", "undirected", "acyclic"])
def test_closed_roads_and_budgets(kind, monkeypatch):
    (problem, plans), ran, bitten = roads(kind), engines_run(monkeypatch), 0
    plans = np.array(plans)
    for seed in range(8):
        rng = np.random.default_rng(seed)
        rows = np.round(rng.lognormal(2.0, 0.6, (12, problem.n)))
        rows[:, rng.random(problem.n) < 0.4] = 8.0
        tolls, closed = rng.integers(0, 4, (2, problem.n)), rng.permutation(problem.n)[:2].tolist()
        pair, sure = rng.permutation(problem.n)[:4].tolist(), plans[plans.sum(axis=1).argmin()]
        closed, most = [j for j in closed if not sure[j]], tolls @ sure + rng.integers(0, 4, 2)
        pair = [j for j in pair if not sure[j]]
        ruled = sdop.Constrained(problem, exclude=closed, at_most_one=[pair], A=tolls, upper=most)
        fits = (plans @ tolls.T <= most).all(axis=1) & (plans[:, pair].sum(axis=1) <= 1)
        allowed = plans[fits & ~plans[:, closed].any(axis=1)]
        gaps = allowed @ rows.T - (allowed @ rows.T).min(axis=0)
        model, least = sdop.Model(ruled, sdop.Scenarios(rows)), np.sort(gaps.max(axis=1))
        result = model.solve(sdop.WorstCase(), search="bb")
        assert (result.status, result.risk) == ("optimal", least[0])
        assert [each.risk for each in model.alternatives(sdop.WorstCase(), 4)] == least[:4].tolist()
        bitten += ruled.violation(problem.solve(rows.mean(axis=0)).astype(float)) is not None
    assert (
        set(ran) <= {"successive linearisation", "depth-first path search"}
        and ran.count("depth-first path search") >= 8
        and bitten >= 2
    )


def test_a_rule_that_calls_for_an_edge_is_left_to_other_engines():
    problem, _ = roads("acyclic")
    assert corridor.Roads.of(sdop.Constrained(problem, exclude=[3])) is not None
    assert corridor.Roads.of(sdop.Constrained(problem, include=[3])) is None
    assert corridor.Roads.of(sdop.Constrained(problem, requires=[(3, 4)])) is None


def test_the_frontier_of_paths(monkeypatch):
    (problem, plans), ran = roads("cyclic"), engines_run(monkeypatch)
    rng = np.random.default_rng(2)
    widths = rng.uniform(0.0, 1.0, problem.n)
    rows = (10.0 - 3.0 * widths) * rng.lognormal(-(widths**2) / 2, widths, (40, problem.n))
    values = np.array(plans) @ rows.T
    means, risks = values.mean(axis=1), (values - values.min(axis=0)).max(axis=1)
    frontier = sdop.Model(problem, sdop.Scenarios(rows)).frontier(sdop.WorstCase())
    for each in frontier:
        assert each.risk == pytest.approx(risks[means <= each.mean_objective + 1e-9].min())
    assert len(frontier) >= 3 and set(ran) <= {"successive linearisation", "depth-first path search"}
