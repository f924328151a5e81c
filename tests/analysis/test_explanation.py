"""`Model.explain` against plain loops over every plan and point."""

import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import stats

import sdop
from tests import instances
from tests.analysis.tables import Recorded, model, spiky
from tests.instances import seeds


def by_loops(plans, plan, costs, weights, level, relative):
    means, rows = weights @ costs, []
    for row, weight in zip(costs, weights, strict=True):
        best = plans[(plans @ row).argmin()]
        step = plan - best
        parts = np.maximum((row - means) * step, 0) + max(step @ means, 0) * abs(step) / (
            abs(step).sum() or 1
        )
        gap = step @ row / (abs(best @ row) if relative else 1)
        rows.append((gap, weight, best != 0, gap * parts / (parts.sum() or 1)))
    worst, left = np.zeros(len(plan)), 1 - level
    for _, weight, _, parts in sorted(rows, key=lambda row: -row[0]):
        worst, left = worst + min(weight, left) * parts, left - min(weight, left)
    share = sum(weight * parts for _, weight, _, parts in rows)
    return sum(row[1] * row[2] for row in rows), share / (share.sum() or 1), worst / (worst.sum() or 1)


@pytest.mark.parametrize(
    "family",
    [instances.knapsack, instances.choice, instances.tree, instances.tour, instances.integer_program],
)
@settings(max_examples=4)
@given(seed=seeds)
def test_against_loops(family, seed):
    rng = np.random.default_rng(seed)
    problem, plans = family(rng)
    plans = np.array(plans)
    rows = 20 if family is instances.integer_program else 300
    points, weights = rng.lognormal(0, 0.8, (rows, problem.n)), rng.random(rows) * (np.arange(rows) != 2)
    points[:, 1], weights = 1.25, weights / weights.sum()
    plan, relative = (
        plans[rng.integers(len(plans))],
        bool(seed % 2 and plans.min() == 0 and plans.any(axis=1).all()),
    )
    regret = sdop.Relative(sdop.CVaR(0.8)) if relative else sdop.Squared()
    found = sdop.Model(problem, sdop.Scenarios(points, weights)).explain(plan, regret)
    sign = 1 if problem.sense == "min" else -1
    expected = by_loops(plans, plan, sign * points, weights, 0.8 if relative else 0.95, relative)
    assert np.array([found.taken, found.share, found.worst_share]) == pytest.approx(
        np.array(expected), abs=1e-9
    )
    assert (found.exact, found.points) == (True, rows - 1)


@pytest.mark.parametrize("level", [0, 1e9])
def test_a_rare_spike_owns_the_worst_cases_and_a_frequent_miss_the_rest(level):
    costs = [
        sdop.Discrete([level + 1, level + 25], [0.96, 0.04]),
        level + 5,
        sdop.Discrete([level - 3, level + 17]),
    ]
    found = sdop.Model(sdop.Selection(3, 1), costs).explain({0}, sdop.CVaR(0.98))
    assert found.taken == pytest.approx([0.48, 0.02, 0.5])
    assert found.share[1] == 0 < found.share[0] < found.share[2]
    assert found.worst_share == pytest.approx(np.array([23.04, 0, 10]) / 33.04, abs=1e-6)
    assert (found.exact, found.ranking.tolist(), found.level) == (True, [2, 0, 1], 0.98)


@pytest.mark.parametrize(
    "costs",
    [
        sdop.Independent([stats.uniform(), 0.25]),
        sdop.Sampler(lambda rng, size: np.column_stack([rng.random(size), np.full(size, 0.25)])),
    ],
)
def test_a_distribution_gives_an_estimate_that_repeats(costs):
    first, second = (sdop.Model(sdop.Selection(2, 1), costs, rng=1, samples=4096).explain({1}) for _ in "12")
    assert (first.exact, first.points, first.to_dict()) == (False, 4096, second.to_dict())
    assert first.taken == pytest.approx([0.25, 0.75], abs=0.03)
    assert "estimated from 4,096 points" in repr(first)


def test_known_costs():
    known = sdop.Model(sdop.Selection(3, 1), [1, 2, 3])
    assert (known.explain({0}).share.tolist(), known.explain({0}).taken.tolist()) == ([0, 0, 0], [1, 0, 0])
    assert known.explain({2}).share.tolist() == [0.5, 0, 0.5]


def test_threads_and_executors_change_nothing_and_a_second_plan_needs_no_solve():
    table, problem = spiky(np.random.default_rng(0), 600), Recorded(6, 2)
    with ThreadPoolExecutor(2) as pool:
        remote = model(table, executor=pool).explain({0, 1})
    assert remote.to_dict() == model(table, threads=1).explain({0, 1}).to_dict()
    recorded = sdop.Model(problem, sdop.Scenarios(table))
    assert recorded.explain({0, 1}).share == pytest.approx(remote.share)
    recorded.explain({2, 3})
    assert [problem.seen.count(tuple(row)) for row in table[:20]] == [1] * 20


def test_a_time_limit_gives_an_estimate_from_rows_all_over_the_table():
    table, problem = np.repeat([[1.0, 2.0], [2.0, 1.0]], 2000, axis=0), Recorded(2, 1, 0.002)
    slow = sdop.Model(problem, sdop.Scenarios(table))
    with pytest.raises(TimeoutError):
        slow.explain({0}, time_limit=0)
    found = slow.explain({0}, time_limit=1.5)
    assert not found.exact
    assert found.points < 4000
    assert 0.2 < found.taken[0] < 0.8
    problem.pause = 0.0
    assert slow.explain({0}).taken == pytest.approx([0.5, 0.5])


def test_it_prints_pickles_and_is_strict_json():
    found = model(spiky(np.random.default_rng(0), 50, 12)).explain({0, 1})
    copy = pickle.loads(pickle.dumps(found))
    assert copy.to_dict() == json.loads(json.dumps(found.to_dict(), allow_nan=False))
    assert not copy.share.flags.writeable
    assert repr(found).splitlines()[2].split()[:2] == [str(found.share.argmax()), "yes"]
    assert repr(found).endswith("... 12 in all")


def test_refusals():
    with pytest.raises(ValueError, match="explain needs costs with probabilities"):
        sdop.Model(sdop.Selection(2, 1), sdop.Intervals([0, 1], [2, 3])).explain({0})
    with pytest.raises(sdop.InfeasibleError):
        sdop.Model(sdop.Selection(2, 1), [1, 2]).explain([1, 1])
    with pytest.raises(ValueError, match="that is 0 in some scenario"):
        model(np.array([[0.0, 1.0], [2.0, 1.0]]), 1).explain({0}, sdop.Relative(sdop.Squared()))
