"""The tabu search: always honest, nearly always right on small instances, and good on large ones."""

import numpy as np
import pytest
from hypothesis import given, settings

import sdop
from sdop.search import tabu
from tests import instances
from tests.instances import assert_honest, instance, seeds


@pytest.mark.parametrize("family", instances.FAMILIES)
@settings(max_examples=settings().max_examples // 4)
@given(seeds)
def test_the_plan_is_feasible_and_no_worse_than_the_mean_plan(family, seed):
    case = instance(family, seed, most_random=4 if family in instances.BY_HIGHS else None)
    regret, risks = case.regret()
    result = sdop.solve(case.problem, case.costs, regret, search="ts")
    assert_honest(result, risks)
    assert result.exact and result.method == ("gasp-ts" if result.rival is None else "ranges-ts")
    assert result.risk <= result.mean_plan.risk
    assert result.status == ("heuristic" if result.risk else "optimal")


@pytest.mark.parametrize("exhaustive", [True, False])
def test_it_nearly_always_beats_the_mean_plan_where_that_can_be_done(exhaustive, monkeypatch):
    if not exhaustive:
        monkeypatch.setattr(tabu, "_MOST_EXHAUSTIVE", 0)
    found = []
    for family in (instances.knapsack, instances.selection, instances.tree, instances.cyclic_path):
        for seed in range(15):
            case = instance(family, seed, "scenarios")
            regret, risks = case.regret("worst")
            result = sdop.solve(case.problem, case.costs, regret, search="ts")
            if result.mean_plan.risk > (least := min(risks.values()) * (1 + 1e-9)):
                found.append(result.risk <= least)
    assert len(found) >= 12 and np.mean(found) >= 0.9


def many_items():
    rng = np.random.default_rng(0)
    weights = rng.integers(5, 30, 100)
    factors = rng.normal(size=(60, 3)) @ rng.normal(size=(3, 100))
    return sdop.Knapsack(weights, weights.sum() // 2), sdop.Scenarios(weights * np.exp(0.3 * factors))


def test_a_hundred_random_items_need_no_list_of_candidates():
    model = sdop.Model(*many_items())
    result, best = model.solve(search="ts"), model.solve(search="bb")
    assert best.risk <= result.risk <= 1.01 * best.risk < result.mean_plan.risk


@pytest.mark.parametrize("rng", [None, 7])
def test_it_repeats(rng):
    first, second = (sdop.solve(*many_items(), sdop.Power(0.5), rng=rng) for _ in range(2))
    assert (first.selected, first.risk, first.method) == (second.selected, second.risk, "gasp-ts")
