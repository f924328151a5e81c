"""The regrets: their arguments, and the scores and tangents on which every proof rests."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given

import sdop
from tests import instances
from tests.instances import close, seeds


def gaps_and_weights(rng):
    """Of any length, so that the vector loops have remainders; with zeros and ties."""
    size = rng.integers(1, 150)
    gaps = np.round(rng.exponential(3, size), rng.integers(0, 4)) * (rng.random(size) < 0.8)
    weights = rng.random(size) + 0.01
    return gaps, weights / weights.sum()


@pytest.mark.parametrize("name", instances.REGRETS)
@given(seed=seeds)
def test_a_score_gives_the_risk(instruction_set, name, seed):
    rng = np.random.default_rng(seed)
    (regret, measure), (gaps, weights) = instances.REGRETS[name](1.0, rng), gaps_and_weights(rng)
    assert regret.risk(regret.score(gaps, 3 * weights)) == close(measure(gaps, weights), 1e-11)


@pytest.mark.parametrize("name", instances.CONVEX)
@given(seed=seeds)
def test_a_tangent_lies_below_the_score(instruction_set, name, seed):
    rng = np.random.default_rng(seed)
    (regret, _), (gaps, weights) = instances.CONVEX[name](1.0, rng), gaps_and_weights(rng)
    slopes = np.empty(len(gaps))
    score, slack = regret.tangent(gaps, weights, slopes)
    for size in (1e-4, 0.1, 5.0):
        other = np.maximum(gaps + size * rng.normal(size=len(gaps)), 0.0)
        assert regret.score(other, weights) >= score - slack + slopes @ (other - gaps) - 1e-11


@pytest.mark.parametrize("kind", [sdop.Linear, sdop.Power, sdop.ShiftedPower, sdop.Exponential, sdop.CVaR])
def test_a_bad_parameter_is_refused(kind):
    for value in (-1, math.nan, math.inf, 1 if kind is sdop.CVaR else 0):
        with pytest.raises(ValueError, match="must be"):
            kind(value)
    for value in ("2", None, True, [2]):
        with pytest.raises(TypeError, match="must be a number"):
            kind(value)


@pytest.mark.parametrize(
    ("function", "convex", "message"),
    [
        (np.exp, False, r"r\(0\) = 0"),
        (np.negative, False, "never fall"),
        (lambda t: t * np.exp(-t), False, "never fall"),
        (np.sqrt, True, "not convex"),
        (lambda t: 0.0, False, "a value for each gap"),
        (math.sqrt, False, "NumPy array"),
        ("t * t", False, "callable"),
    ],
)
def test_a_custom_function_that_is_no_regret_is_refused(function, convex, message):
    with pytest.raises((TypeError, ValueError), match=message):
        sdop.Custom(function, convex)


@pytest.mark.parametrize("beyond", [0.0, math.nan])
@pytest.mark.parametrize("search", ["ce", "bb"])
def test_a_custom_regret_is_checked_again_where_the_gaps_are(beyond, search):
    with pytest.raises(ValueError, match="never fall"):
        regret = sdop.Custom(lambda t: np.where(t < 1e8, t, beyond))
        sdop.solve(sdop.Selection(2, 1), sdop.Scenarios(1e9 * np.eye(2)), regret, search=search)


def test_relative_takes_one_plain_regret():
    with pytest.raises(ValueError, match="relative already"):
        sdop.Relative(sdop.Relative(sdop.Squared()))
    with pytest.raises(TypeError, match="instance"):
        sdop.Relative(sdop.Squared)


def test_regrets_can_be_pickled():
    regrets = [sdop.Linear(2), sdop.Squared(), sdop.Power(3), sdop.ShiftedPower(2), sdop.Exponential(1)]
    regrets += [sdop.CVaR(0.9), sdop.WorstCase(), sdop.Relative(sdop.Custom(np.square, convex=True))]
    assert pickle.loads(pickle.dumps(regrets)) == regrets


def test_a_relative_regret_is_as_safe_in_threads_as_the_one_inside():
    assert not sdop.Relative(sdop.Custom(np.square)).thread_safe
    assert sdop.Relative(sdop.Squared()).thread_safe
