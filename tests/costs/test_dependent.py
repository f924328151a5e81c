"""Copula and Sampler."""

import numpy as np
import pytest
from scipy import stats

import sdop

MATRIX = np.array([[1, 0.8, -0.3], [0.8, 1, 0], [-0.3, 0, 1]])


def drawn(costs, size=40_000):
    """Columns in the order of the elements."""
    return costs.draw_rows(np.random.default_rng(0), size)[:, np.argsort(costs.random)]


def test_a_copula_has_its_marginals_and_its_correlation():
    marginals = [stats.gamma(2), stats.beta(2, 5), stats.norm(3, 2)]
    costs = sdop.Copula([marginals[0], 7, *marginals[1:]], MATRIX)
    assert not isinstance(costs, sdop.Independent)
    normals = stats.norm.ppf(
        [item.cdf(column) for item, column in zip(marginals, drawn(costs).T, strict=True)]
    )
    assert normals.mean(axis=1) == pytest.approx(0, abs=0.02)
    assert np.cov(normals) == pytest.approx(MATRIX, abs=0.03)


def test_the_correlation_follows_discrete_elements_that_are_reordered():
    costs = sdop.Copula([sdop.Discrete(range(size)) for size in (90, 50, 70)], MATRIX)
    assert np.corrcoef(drawn(costs).T) == pytest.approx(6 / np.pi * np.arcsin(MATRIX / 2), abs=0.02)


@pytest.mark.parametrize("correlation", [0.6, [[1, 0.6], [0.6, 1]], [[1, 0, 0.6], [0, 1, 0], [0.6, 0, 1]]])
def test_three_ways_to_give_a_correlation(correlation):
    costs = sdop.Copula([stats.norm(0, 1), 100, stats.norm(0, 2)], correlation)
    found = sdop.Model(sdop.Selection(3, 1), costs, samples=2048, rng=0).evaluate([1, 0, 0])
    assert found.risk == pytest.approx((1 + 4 - 2 * 0.6 * 2) / 2, rel=3e-3)


@pytest.mark.parametrize(
    ("correlation", "message"),
    [
        (-0.9, "not positive semidefinite"),
        (np.triu(MATRIX), "not symmetric for elements 0 and 1"),
        (2 * MATRIX, "1 on its diagonal"),
        (np.eye(2), "square matrix"),
        (np.nan, "finite"),
    ],
)
def test_impossible_correlations(correlation, message):
    with pytest.raises(ValueError, match=message):
        sdop.Copula([stats.norm()] * 3, correlation)


def test_a_sampler_finds_the_known_risk():
    costs = sdop.Sampler(lambda rng, size: 1e9 + rng.normal([0, 0.5, 100], [1, 0, 1], (size, 3)))
    result = sdop.solve(sdop.Selection(3, 1), costs, samples=4096, rng=0)
    exact = 1.25 * stats.norm.sf(0.5) - 0.5 * stats.norm.pdf(0.5)
    assert (result.selected, result.method[:2], result.status) == ((0,), "mc", "sample_optimal")
    assert result.risk == pytest.approx(exact, rel=0.08)


def test_a_column_that_varies_too_rarely_for_the_first_sample_still_counts():
    calls = []

    def draw(rng, size):
        rows = np.column_stack([np.ones(size), 2 + 0.1 * rng.random(size)])
        rows[:, 0] += 1000.0 * (rng.random(size) < 1e-3) * bool(calls)
        calls.append(size)
        return rows

    result = sdop.solve(sdop.Selection(2, 1), sdop.Sampler(draw), samples=16384, rng=0)
    assert result.selected == (1,)
    assert result.risk == pytest.approx(1.1, rel=0.02)


def test_a_sampler_that_never_varies():
    costs = sdop.Sampler(lambda rng, size: np.tile([2, 1], (size, 1)))
    result = sdop.solve(sdop.Selection(2, 1), costs, samples=64, rng=0)
    assert (result.selected, result.risk, result.exact, result.excess_bound) == ((1,), 0, False, 0)


def test_cauchy_draws_get_a_warning():
    costs = sdop.Sampler(lambda rng, size: rng.standard_cauchy((size, 2)))
    with pytest.warns(sdop.RiskWarning, match="tail is heavy"):
        sdop.solve(sdop.Selection(2, 1), costs, samples=4096, rng=0)


@pytest.mark.parametrize(
    ("draw", "options", "message"),
    [
        (lambda rng, size: rng.random((2, size)), {}, "a column for each of 2 elements"),
        (lambda rng, size: np.full((size, 2), np.nan), {}, "nan in row 0, column 0"),
        (lambda rng, size: rng.random((size, 2)), {"support": "qmc"}, 'use "mc"'),
        (lambda rng, size: rng.random((size, 2)), {"support": "gasp"}, "do not list"),
    ],
)
def test_a_bad_sampler(draw, options, message):
    with pytest.raises(ValueError, match=message):
        sdop.solve(sdop.Selection(2, 1), sdop.Sampler(draw), **options)
