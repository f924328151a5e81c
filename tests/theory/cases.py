"""Hypothesis strategies, and each regret both as sdop states it and as the brute force does."""

from typing import Any, NamedTuple

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st

import sdop
from tests.theory import brute

#: For tests whose examples take a millisecond: twice the profile's number.
many = settings(max_examples=2 * settings().max_examples)
#: For tests that are repeated for every regret.
few = settings(max_examples=settings().max_examples // 2)


class Regret(NamedTuple):
    own: Any
    measure: Any
    convex: bool


def _expected(own, function, convex):
    return Regret(own, brute.expectation(function), convex)


def _hinge(t):
    return np.maximum(t - 1, 0)


LINEAR = [
    _expected(sdop.Linear(3), lambda t: 3 * t, True),
    _expected(sdop.Power(1), lambda t: t, True),
    _expected(sdop.ShiftedPower(1), lambda t: t, True),
]
SQUARED = _expected(sdop.Squared(), np.square, True)
ROOT = _expected(sdop.Power(0.5), np.sqrt, False)
CONVEX = [
    SQUARED,
    _expected(sdop.Power(3.5), lambda t: t**3.5, True),
    _expected(sdop.ShiftedPower(2), lambda t: (1 + t) ** 2 - 1, True),
    _expected(sdop.Exponential(0.7), lambda t: np.exp(0.7 * t) - 1, True),
    _expected(sdop.Custom(_hinge, convex=True), _hinge, True),
    Regret(sdop.CVaR(0.3), brute.tail_mean(0.3), True),
    Regret(sdop.CVaR(0.9), brute.tail_mean(0.9), True),
    Regret(sdop.WorstCase(), brute.worst, True),
]
OTHERS = [
    ROOT,
    _expected(sdop.ShiftedPower(0.2), lambda t: (1 + t) ** 0.2 - 1, False),
    _expected(sdop.Custom(lambda t: np.tanh(t * t)), lambda t: np.tanh(t * t), False),
]
NONLINEAR = CONVEX + OTHERS

senses = st.sampled_from(["min", "max"])


def eighths(low, high):
    """Few enough values that ties are common, and each is exact as a float."""
    return st.integers(8 * low, 8 * high).map(lambda count: count / 8)


def shares(size):
    return st.lists(st.integers(1, 9), min_size=size, max_size=size).map(lambda w: np.divide(w, sum(w)))


fixed = eighths(9, 11).map(brute.sure)


@st.composite
def symmetric(draw, means=None):
    mean = draw(eighths(9, 11) if means is None else means)
    steps = np.array(sorted(draw(st.sets(st.integers(1, 40), min_size=1, max_size=2)))) / 8
    values = np.concatenate([-steps[::-1], [0.0] * draw(st.booleans()), steps])
    weights = draw(shares(len(values)))
    return mean + values, (weights + weights[::-1]) / 2


@st.composite
def skewed(draw):
    """Never symmetric: the least and greatest values differ in probability."""
    values = sorted(draw(st.sets(eighths(5, 15), min_size=2, max_size=4)))
    return np.array(values), draw(shares(len(values)).filter(lambda w: w[0] != w[-1]))


@st.composite
def plan_sets(draw, n):
    """Any set of feasible plans over n elements."""
    codes = sorted(draw(st.sets(st.integers(0, 2**n - 1), min_size=2, max_size=12)))
    return np.array(codes)[:, None] >> np.arange(n) & 1


@st.composite
def dependent(draw, r, f):
    """Any joint distribution of the first r of r + f elements. Costs have both signs, to keep sizes open."""
    rows = draw(st.lists(st.tuples(*[eighths(-3, 3)] * r), min_size=1, max_size=7))
    rows.append(tuple(value + 0.5 for value in rows[0]))  # so that each of them does vary
    others = draw(st.tuples(*[eighths(-2, 2)] * f))
    return brute.Points(np.array([row + others for row in rows]), draw(shares(len(rows))))


@st.composite
def sign_symmetric(draw, means, fixed_costs):
    """Conditions (11) and (27): sizes that depend on each other in any way, each with a fair sign."""
    r = len(means)
    sizes = np.array(draw(st.lists(st.tuples(*[eighths(0, 5)] * r), min_size=2, max_size=4)))
    signs = brute.product([([-1, 1], [0.5, 0.5])] * r)
    random = np.add(means, (sizes[:, None] * signs.costs).reshape(-1, r))
    costs = np.hstack([random, np.tile(fixed_costs, (len(random), 1))])
    return brute.Points(costs, np.outer(draw(shares(len(sizes))), signs.weights).ravel())


def independent(marginals):
    return sdop.Independent([sdop.Discrete(*marginal) for marginal in marginals])


def explicit(plans, sense="min"):
    return sdop.Explicit(plans.shape[1], [np.flatnonzero(plan) for plan in plans], sense)
