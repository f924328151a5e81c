"""One case under one regret, against the exact reference.

``python -m tests.problems.mip.units.checks 20000`` tries so many, and lists those that fail.
"""

import functools
import itertools
import sys
from fractions import Fraction

import numpy as np
import pytest

import sdop
from tests import brute
from tests.problems.mip.units.cases import KINDS, drawn, stated

REGRETS = ["known", "linear", "squared", "power", "exponential", "cvar", "worst", "relative"]


@functools.lru_cache(maxsize=64)
def least_risk(kind, seed, name):
    """The regret, how it measures gaps, and two numbers between which the least risk lies."""
    reference, ones = drawn(kind, seed)[3], [1] * 4
    if name == "relative" and all(reference.best):
        least, scales = reference.least_tail(0, 1 / abs(reference.best)), abs(reference.best).astype(float)
        return sdop.Relative(sdop.WorstCase()), lambda gaps, _: max(gaps / scales), (least, least)
    tails = {
        "linear": (sdop.Linear(), brute.cvar(0.0), 1),
        "cvar": (sdop.CVaR(0.5), brute.cvar(0.5), 0.5),
        "worst": (sdop.WorstCase(), brute.worst, 0),
    }
    if name in (*tails, "relative"):
        regret, measure, share = tails.get(name, tails["worst"])
        return regret, measure, (reference.least_tail(Fraction(share), ones),) * 2
    rate = 0.5 / (reference.least_tail(0, ones) or 1.0)
    regret, function, slope = {
        "squared": (sdop.Squared(), np.square, lambda t: 2 * t),
        "power": (sdop.Power(1.5), lambda t: t**1.5, lambda t: 1.5 * t**0.5),
        "exponential": (
            sdop.Exponential(rate),
            lambda t: np.expm1(np.minimum(rate * t, 200)),
            lambda t: rate * np.exp(np.minimum(rate * t, 200)),
        ),
    }[name]
    return regret, brute.expectation(function), reference.least_mean(function, slope)


def check(kind, seed, name, way, plainly=False):
    """`way` seeds how the case is stated."""
    case, costs, weights, reference = drawn(kind, seed)
    problem, units = stated(case, np.random.default_rng([seed, way]), plainly)
    rows = problem.cost_sign * costs / units
    if not reference.parts:
        with pytest.raises(sdop.InfeasibleError):
            sdop.solve(problem, rows[0] if name == "known" else sdop.Scenarios(rows, weights))
        return
    if name == "known":
        result = sdop.solve(problem, rows[0])
        plan, best = result.x / units, float(reference.best[0])
        assert abs(problem.cost_sign * result.mean_objective - best) <= 1e-9 * (np.abs(costs[0]) @ plan)
    else:
        regret, measure, (low, high) = least_risk(kind, seed, name)
        model = sdop.Model(problem, sdop.Scenarios(rows, weights), threads=1)
        result = model.solve(regret, time_limit=60)
        plan = result.x / units
        assert low * (1 - 1e-7) <= result.risk <= high * (1 + 1.1e-6), (low, result.risk, high)
        assert result.lower_bound <= high * (1 + 1e-8)
        if high:
            assert measure(reference.gaps(plan).clip(0), weights) == pytest.approx(
                result.risk, rel=1e-7, abs=0
            )
        assert model.evaluate(result.x, regret).risk == pytest.approx(result.risk, rel=1e-9, abs=0)
    assert result.status == "optimal"
    for row, lower, upper in case.rows:
        terms = np.array(row, float) * plan
        room = 1e-11 * np.abs(terms).sum() + 1e-9 * min(case.enough, 100)
        assert (lower is None or terms.sum() >= lower - room) and (
            upper is None or terms.sum() <= upper + room
        )
    assert all(
        plan[switch] or plan[amount] <= 1e-13 * case.enough for amount, switch in case.switches.items()
    )


def main(count, first=0):
    cases = ((kind, seed) for seed in itertools.count(first) for kind in KINDS)
    ways = list(enumerate(REGRETS * 3))
    failures = 0
    for kind, seed, name, way in itertools.islice(((*case, n, w) for case in cases for w, n in ways), count):
        try:
            check(kind, seed, name, way)
        except (Exception, pytest.fail.Exception) as error:
            failures += 1
            line = error.__traceback__.tb_next.tb_lineno
            print(f"check({kind.__name__}, {seed}, {name!r}, {way}), line {line}: {error!r:.150}", flush=True)
    print(f"{failures} of {count} cases fail")
    return failures > 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
