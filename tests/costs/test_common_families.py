"""The common families are described without SciPy, and must agree with it."""

import tracemalloc

import numpy as np
import pytest
from scipy import stats

import sdop
from sdop.costs import families
from sdop.costs.itemised import as_marginal


@pytest.mark.parametrize(
    "item",
    [
        *(stats.norm(3, 2), stats.uniform(-1, 5), stats.expon(2, scale=3), stats.triang(0.2, 1, 7)),
        *(stats.beta(2, 5, 1, 3), stats.gamma(0.7, scale=4), stats.lognorm(s=0.8, scale=3, loc=-1)),
        *(stats.poisson(0.3), stats.poisson(1234.5, loc=2), stats.binom(40, 0.3, 0.5)),
    ],
    ids=lambda item: item.dist.name,
)
def test_an_outline_is_what_scipy_says(item):
    low, high = item.support()
    spread = high - low if high < np.inf else np.ptp(item.ppf([1e-4, 1 - 1e-4]))
    assert families.identify(item).outline == pytest.approx((low, high, item.mean(), spread), rel=1e-9)


@pytest.mark.parametrize(
    ("item", "message"),
    [
        *[(stats.invweibull(c), "without a finite mean") for c in (0.8, 0.4)],
        (stats.burr(0.7, 2), "without a finite mean"),
        (stats.norm(1, -2), "invalid parameters"),
        (stats.binom(2.5, 0.5), "invalid parameters"),
    ],
)
def test_a_distribution_without_a_mean_is_refused_by_name(item, message):
    with pytest.raises(ValueError, match=f"element 'mill' .*{message}"):
        sdop.Independent({"dock": 1, "mill": item})


def test_a_heavy_tail_with_a_mean_is_taken():
    assert as_marginal(stats.invweibull(1.1), "it").anchor == pytest.approx(stats.invweibull(1.1).mean())


def test_an_inverse_that_fails_is_refused_by_name(monkeypatch):
    item = stats.poisson(1e11)
    monkeypatch.setattr(item, "ppf", lambda shares: np.full(len(shares), np.nan))  # as some releases do
    with pytest.raises(ValueError, match="element 1"):
        sdop.Independent([1, item])


def test_long_binomials_are_sampled_without_being_listed():
    items = [stats.binom(999_999 - j, 0.5) for j in range(10)]
    tracemalloc.start()
    costs = sdop.Independent(items)
    shares = np.array([1e-9, 0.01, 0.3, 0.9])
    values = costs.from_uniforms(np.tile(shares[:, None], 10))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8e6  # the values of one would take that
    assert values.T.tolist() == [items[element].ppf(shares).tolist() for element in costs.random]


def test_a_long_binomial_is_still_summed_exactly():
    result = sdop.Model(sdop.Selection(2, 1), [stats.binom(20_000, 0.5), 0]).evaluate([1, 0])
    assert result.exact
    assert result.risk == pytest.approx(10_000**2 + 5_000, rel=1e-12)
