"""Knapsacks at known profits."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given

import sdop
from sdop.problems import knapsack
from tests import brute
from tests.instances import close, seeds


@pytest.mark.parametrize(
    ("weights", "capacity", "plan"),
    [
        ([0.1, 0.2, 0.3], 0.3, [1, 1, 0]),
        ([1.5, 2.5, 4.2], 4.1, [1, 1, 0]),
        (np.float32([0.1, 0.2, 0.3]), np.float32(0.3), [1, 1, 0]),
        ([Fraction(1, 3), Fraction(2, 3), 1], 1, [1, 1, 0]),
        ([Decimal("0.1"), Decimal("0.2"), Decimal("0.3")], Decimal("0.3"), [1, 1, 0]),
        ([0.1, 0.20000000000000004, 0.3], 0.3, [0, 0, 1]),
        ([2**60, 1, 2**60], 2**60, [0, 0, 1]),
        ([1e-30, 1e30, 1e30], 1e30, [1, 0, 0]),
        ([[0.1, 0.2, 0.3], [1, 1, 1]], [0.3, 2], [1, 1, 0]),
        ([[0.5, 0.5 + 1e-13, 1], [1, 1, 1]], [1, 2], [0, 0, 1]),
        ([0, 1, 0], 0, [1, 0, 1]),
        ([1, 2, 3], 1e100, [1, 1, 1]),
        ([2, 3, 4], 1, [0, 0, 0]),
    ],
)
def test_weights_mean_what_was_typed(weights, capacity, plan):
    profits = [4, 2, 3] if plan == [1, 0, 0] else [2, 2, 3]
    assert sdop.Knapsack(weights, capacity).solve(profits).tolist() == plan


def test_items_without_profit_are_left():
    assert sdop.Knapsack([0, 1, 1], 5).solve([-1, -2, 3]).tolist() == [0, 0, 1]


def by_table(weights, capacity, profits):
    best = np.zeros(capacity + 1)
    for weight, profit in zip(weights, profits, strict=True):
        best[weight:] = np.maximum(best[weight:], best[: capacity + 1 - weight] + profit)
    return best[-1]


@pytest.mark.parametrize("correlation", ["none", "strong", "equal", "inverse", "decimal"])
@given(seeds)
def test_many_items_against_the_textbook_table(correlation, seed):
    rng = np.random.default_rng(seed)
    weights = 2 * rng.integers(6, 100, rng.integers(30, 200))
    capacity = int(weights.sum() * rng.uniform(0.15, 0.9)) | 1  # odd, so no plan meets the linear bound
    profits = {
        "none": rng.integers(-20, 200, len(weights)),
        "strong": weights + 20,
        "equal": weights,
        "inverse": weights - 10,
        "decimal": weights * 0.1 + rng.random(len(weights)) * 0.01,
    }[correlation]
    best = by_table(weights, capacity, profits)
    # The second has the same plans, and no common factor that would shrink its capacity.
    huge = weights * 10**9 + rng.integers(0, 2, len(weights))
    for problem in (sdop.Knapsack(weights, capacity), sdop.Knapsack(huge, capacity * 10**9 + 1000)):
        plan = problem.solve(profits)
        assert plan @ weights <= capacity and plan @ profits == close(best, 1e-12)


def test_a_knapsack_past_the_memory_limit_stops_cleanly(monkeypatch):
    monkeypatch.setattr(knapsack, "MOST_BYTES", 100_000)
    weights = np.random.default_rng(0).integers(10**12, 10**13, 60)
    with pytest.raises(sdop.TooLargeError, match="round its weights"):
        sdop.solve(sdop.Knapsack(weights, weights.sum() // 2), weights)


@pytest.mark.parametrize("nodes", [10**6, 3], ids=["compiled", "handed to HiGHS"])
@given(seeds)
def test_several_constraints_with_items_forced(nodes, monkeypatch, seed):
    monkeypatch.setattr("sdop.problems.knapsack._MOST_NODES", nodes)
    rng = np.random.default_rng(seed)
    weights = rng.integers(0, 20, (3, 9))
    capacities = (weights.sum(axis=1) * rng.uniform(0.2, 1.1, 3)).astype(int)
    profits = np.round(weights.mean(axis=0) + rng.normal(0, 5, 9), rng.integers(3))
    plans = [p for p in brute.knapsacks(weights.tolist(), capacities.tolist()) if p[0] and not p[1]]
    found = sdop.Knapsack(weights, capacities).solve(profits, [0], [1])
    if plans:
        assert tuple(found) in plans
        assert found @ profits == pytest.approx(max(np.array(plans) @ profits), abs=1e-9)
    else:
        assert found is None
