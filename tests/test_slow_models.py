"""A slow model gives its plan at once if its risk can wait. A solve takes a second of a patched clock."""

import pickle
import types

import numpy as np
import pytest
from scipy import stats

import sdop
from sdop import control
from tests import brute
from tests.instances import assert_optimal, close

N, ROWS = 24, 2000
VALUES = np.random.default_rng(0).gamma(1.0, 5.0, (ROWS, N))


class Slow(sdop.Problem):
    def __init__(self):
        super().__init__(N)
        self.solves = 0

    def solve(self, costs, include=(), exclude=()):
        self.solves += 1
        allowed = include or [j for j in range(N) if j not in exclude]
        return (
            np.eye(N)[min(allowed, key=costs.__getitem__)] if len(allowed) > 0 and len(include) < 2 else None
        )


@pytest.fixture
def slow(monkeypatch):
    problem = Slow()
    monkeypatch.setattr(control, "time", types.SimpleNamespace(perf_counter=lambda: 1.0 * problem.solves))
    return problem


def test_under_linear_regret_the_risk_waits_until_it_is_asked_for(slow):
    result = sdop.solve(slow, sdop.Scenarios(VALUES), sdop.Linear())
    assert (result.status, result.selected) == ("optimal", (VALUES.mean(axis=0).argmin(),))
    assert "slow to compute" in repr(result) and result.so_far().risk == np.inf
    assert slow.solves < 5
    gaps = VALUES - VALUES.min(axis=1)[:, None]
    risks = {brute.vector(N, [j]): gaps[:, j].mean() for j in range(N)}
    assert_optimal(pickle.loads(pickle.dumps(result)), risks)
    assert_optimal(result, risks)
    assert "(exact)" in repr(result) and slow.solves < ROWS + 5


def test_so_does_an_estimate(slow):
    costs = sdop.Independent([stats.uniform(j / 10, 4) for j in range(N)])
    result = sdop.solve(slow, costs, sdop.Linear(), samples=128, rng=0)
    assert (result.status, result.selected) == ("optimal", (0,)) and slow.solves < 5
    assert result.risk == close(sdop.solve(sdop.Selection(N, 1), costs, sdop.Linear(), rng=0).risk, 0.05)
    assert not result.exact


@pytest.mark.filterwarnings("ignore::sdop.RiskWarning")  # the estimate has few points
@pytest.mark.parametrize("regret", [sdop.Linear(), sdop.Squared()])
def test_hindsight_that_cannot_end_in_time_is_given_up_and_the_limit_covers_the_estimate(slow, regret):
    result = sdop.solve(slow, sdop.Scenarios(VALUES), regret, time_limit=300, hindsight="exact", rng=0)
    assert result.status == ("optimal" if regret.degree == 1 else "time_limit") and slow.solves < 40
    truth = sdop.Model(sdop.Selection(N, 1), sdop.Scenarios(VALUES)).evaluate(result.x, regret).risk
    assert not result.exact and result.interval[0] < truth < result.interval[1] < np.inf
    assert slow.solves <= 301


def test_progress_shows_the_time_that_is_left(slow, capsys):
    sdop.solve(slow, sdop.Scenarios(VALUES), time_limit=5000, progress=True)
    assert "sdop: hindsight 50% (17 min, about 17 min left, 67 min to the limit)" in capsys.readouterr().err


@pytest.mark.parametrize("regret", [sdop.Linear(), sdop.Squared()])
def test_by_default_it_gives_way_to_a_proved_range(slow, regret):
    result = sdop.solve(slow, sdop.Scenarios(VALUES), regret, time_limit=300)
    truth = sdop.Model(sdop.Selection(N, 1), sdop.Scenarios(VALUES)).evaluate(result.x, regret).risk
    assert result.bounded and result.interval[0] <= truth <= result.risk < np.inf
    assert result.status == ("optimal" if regret.degree == 1 else "time_limit") and slow.solves <= 301
