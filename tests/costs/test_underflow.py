"""Probabilities and risks below the range of a float."""

import pytest
from scipy import stats

import sdop
from tests import limits


def test_the_worst_case_of_a_binomial_is_at_its_end():
    result = sdop.solve(sdop.Selection(2, 1), [300, stats.binom(1000, 0.01)], sdop.WorstCase())
    assert (result.selected, result.risk, result.mean_plan.risk) == ((0,), 300, 700)


@pytest.mark.parametrize("small_blocks", [False, True])
@pytest.mark.parametrize("search", ["ce", "bb"])
def test_a_product_of_tiny_probabilities_is_still_possible(search, small_blocks, monkeypatch):
    if small_blocks:
        limits.shrink(monkeypatch)
    costs = [*[sdop.Discrete([0, 10], [1, 1e-200])] * 5, 20]
    result = sdop.solve(sdop.Explicit(6, [range(5), [5]]), costs, sdop.WorstCase(), search=search)
    assert (result.selected, result.risk, result.mean_plan.risk) == ((5,), 20, 30)


def test_a_regret_steep_enough_to_feel_such_points_gets_a_warning():
    with pytest.warns(sdop.RiskWarning, match="too improbable"):
        sdop.solve(sdop.Selection(2, 1), [300, stats.binom(1000, 0.01)], sdop.Exponential(1))


def test_a_risk_that_underflows_gets_a_warning():
    with pytest.warns(sdop.RiskWarning, match="underflows"):
        result = sdop.solve(sdop.Selection(2, 1), [3e-9, sdop.Discrete([0, 9e-9])], sdop.Power(50))
    assert (result.selected, result.risk) == ((0,), 0)
