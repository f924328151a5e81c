"""What `auto` promises: it ends on a small problem, and never gives a plan that it saw to be the worse."""

import warnings

import numpy as np
import pytest
from scipy import stats

import sdop
from sdop.support import sample


def test_a_sampled_plan_that_does_worse_than_the_mean_plan_is_not_the_answer():
    costs, overruled = [stats.uniform(0.2 * j, 10) for j in range(12)], 0
    for seed in range(12):
        model = sdop.Model(sdop.Selection(12, 4), costs, support="mc", samples=32, rng=seed)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", sdop.RiskWarning)
            answer, found = model.solve(), model.solve(search="ce")
        assert answer.risk == min(found.risk, found.mean_plan.risk)
        if found.risk > found.mean_plan.risk:
            overruled += 1
            assert (answer.selected, answer.status) == (found.mean_plan.selected, "heuristic")
            assert answer.mean_gap == found.mean_plan.mean_gap
    assert overruled >= 6


def test_sobol_points_in_very_many_dimensions_are_even_and_random():
    first, second = (sample._Sobol(2500, np.random.default_rng(seed), 0).take(64) for seed in (0, 1))
    assert (np.sort((first * 64).astype(int), axis=0) == np.arange(64)[:, None]).all()
    assert first[0].mean() == pytest.approx(0.5, abs=0.03)
    assert abs(np.corrcoef(first[0], second[0])[0, 1]) < 0.1
    assert (sample._Sobol(2500, np.random.default_rng(0), 32).take(32) == first[32:]).all()
