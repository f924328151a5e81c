"""SciPy's distributions as costs, against SciPy's own answers."""

import math

import numpy as np
import pytest
from scipy import stats

import sdop
from sdop.costs import quantiles
from sdop.costs.itemised import as_marginal

newer = pytest.mark.skipif(not hasattr(stats, "Logistic"), reason="needs SciPy's newer classes")
UNIFORMS = np.append(np.random.default_rng(0).random(300), [1e-12, 1e-8, 1e-6, 0.5, 1 - 1e-6, 1 - 1e-8])


class Ramp(stats.rv_continuous):
    def _pdf(self, x):
        return 2 * x


class ScalarRamp(stats.rv_continuous):
    def _pdf(self, x):
        return 2 * x if x < 1 else 2.0


class Bell(stats.rv_continuous):
    def _pdf(self, x):
        return np.exp(-0.5 * x * x) / math.sqrt(2 * math.pi)


class Student(stats.rv_continuous):
    def _pdf(self, x):
        return 0.375 * (1 + x * x / 4) ** -2.5


class Halving(stats.rv_discrete):
    def _pmf(self, k):
        return 0.5 ** (k + 1)


def label(distribution):
    return f"{distribution.dist.name}{distribution.args}" if hasattr(distribution, "dist") else None


def check_continuous(distribution):
    marginal = as_marginal(distribution, "x")
    assert distribution.cdf(marginal.inverse_cdf(UNIFORMS)) == pytest.approx(UNIFORMS, abs=2e-9)
    assert (np.diff(marginal.inverse_cdf(np.linspace(0.001, 0.999, 5000))) >= 0).all()
    values, weights = marginal.nodes
    assert weights.sum() == pytest.approx(1)
    assert values @ weights == pytest.approx(distribution.mean(), abs=1e-5 * marginal.spread)


@pytest.mark.parametrize(
    "distribution",
    [
        stats.norm(6, 2),
        stats.uniform(scale=3, loc=1),
        stats.expon(1, 2),
        stats.logistic(1, 2),
        stats.lognorm(s=0.7, scale=5),
        stats.triang(0.3, 1, 2),
        stats.triang(0),
        stats.triang(1),
        stats.beta(2.5, 3.5, 10, 5),
        stats.beta(0.6, 0.8),
        stats.gamma(0.3),
        stats.gamma(0.05),
        stats.gamma(400, 0, 1e-9),
        stats.t(2.5, 1, 2),
        stats.pareto(1.5),
        stats.weibull_min(1.5),
        stats.truncnorm(-1, 3),
        stats.skewnorm(4),
        stats.dweibull(2),
        stats.trapezoid(0.2, 0.7),
        stats.vonmises(2, 1),
        stats.rv_histogram(([0, 1, 0, 3, 2], np.arange(6.0)))(1, 2),
    ],
    ids=label,
)
def test_continuous_families(distribution):
    check_continuous(distribution)


@newer
@pytest.mark.parametrize(
    "make",
    [
        lambda: stats.Normal(mu=3, sigma=2),
        lambda: 3 - 2 * stats.Normal(),
        lambda: 2 * stats.Uniform(a=1, b=3) + 1,
        lambda: 2 * stats.Logistic() + 1,
        lambda: -3 * stats.make_distribution(stats.gamma)(a=2),
        lambda: stats.exp(stats.Normal()),
        lambda: stats.truncate(stats.Normal(), 0, 2),
        lambda: stats.Mixture([stats.Normal(), stats.Normal(mu=50, sigma=0.1)], weights=[0.9, 0.1]),
    ],
)
def test_the_newer_classes(make):
    check_continuous(make())


@pytest.mark.parametrize("family", ["beta", "gamma", "t", "skewnorm"])
def test_slow_families_do_get_a_spline(family):
    assert quantiles.standard_spline(family, (2.5,) * getattr(stats, family).numargs) is not None


def test_a_spline_that_misses_probability_is_rejected():
    assert quantiles.spline(lambda x: 0.999 * stats.norm.pdf(x), stats.norm.ppf) is None


@pytest.mark.parametrize(
    ("subclass", "twin"),
    [
        (Ramp(a=0, b=1), stats.triang(1)),
        (ScalarRamp(a=0, b=1)(5, 2), stats.triang(1, 5, 2)),
        (Bell(name="norm")(3, 2), stats.norm(3, 2)),
    ],
)
def test_a_subclass_with_only_a_density(subclass, twin):
    own, other = (
        sdop.Model(sdop.Selection(2, 1), [item, twin.mean()], samples=256, rng=0).evaluate([1, 0])
        for item in (subclass, twin)
    )
    assert (own.risk, own.mean_objective) == pytest.approx((other.risk, other.mean_objective), rel=1e-6)
    assert not as_marginal(subclass, "x").symmetric  # whatever it calls itself


def test_far_tails_that_scipy_cannot_invert_come_from_the_density():
    uniforms = np.array([1e-14, 1e-9, 1e-6, 1 - 1e-9])
    assert as_marginal(Student(), "x").inverse_cdf(uniforms) == pytest.approx(stats.t.ppf(uniforms, 4), 1e-3)


@pytest.mark.parametrize(
    "distribution",
    [
        stats.poisson(3),
        stats.poisson(3, loc=0.1),
        stats.poisson(1e5),
        stats.geom(0.01),
        stats.dlaplace(0.5),
        stats.zipf(2.5),
        stats.binom(10**7, 0.5),
        stats.randint(0, 10**7),
        Halving()(),
    ],
    ids=label,
)
def test_counts_without_end(distribution):
    uniforms = UNIFORMS[:100]
    assert as_marginal(distribution, "x").inverse_cdf(uniforms) == pytest.approx(
        distribution.ppf(uniforms), rel=1e-14
    )


@pytest.mark.parametrize(
    ("make", "values", "probabilities"),
    [
        (lambda: stats.binom(2, 0.25), [0, 1, 2], [9 / 16, 6 / 16, 1 / 16]),
        (lambda: stats.bernoulli(0.25, loc=0.1), [0.1, 1.1], [0.75, 0.25]),
        (lambda: stats.randint(0, 3), [0, 1, 2], None),
        (lambda: stats.rv_discrete(values=([0.5, 7], [0.9, 0.1])), [0.5, 7], [0.9, 0.1]),
        (lambda: stats.rv_discrete(values=([0, 7], [0.9, 0.1]))(loc=0.1), [0.1, 7.1], [0.9, 0.1]),
        pytest.param(lambda: stats.Binomial(n=2, p=0.5), [0, 1, 2], [0.25, 0.5, 0.25], marks=newer),
    ],
)
def test_finitely_many_values_are_summed_exactly(make, values, probabilities):
    result = sdop.Model(sdop.Selection(2, 1), [make(), 0.7]).evaluate([1, 0])
    assert result.exact
    assert result.risk == pytest.approx(
        np.average(np.maximum(np.subtract(values, 0.7), 0) ** 2, weights=probabilities)
    )


def test_a_distribution_that_never_varies_is_fixed():
    costs = sdop.Independent([stats.binom(5, 0), stats.poisson(0), sdop.Discrete([2, 2])])
    assert repr(costs) == "<Independent: 3 elements, 0 random>"


@pytest.mark.parametrize(
    ("distribution", "order", "rate"),
    [
        (stats.t(3, 5, 2), 3, 0),
        (stats.pareto(2.5), 2.5, 0),
        (stats.lomax(20), 20, 0),
        (stats.zipf(4), 3, 0),
        (stats.lognorm(0.1), math.inf, 0),
        (stats.weibull_min(0.8), math.inf, 0),
        (stats.gamma(30, 1e6, 4), math.inf, 0.25),
        (stats.geom(0.5), math.inf, math.log(2)),
        (stats.poisson(4), math.inf, math.inf),
        (stats.skewnorm(3), math.inf, math.inf),
    ],
    ids=label,
)
def test_the_upper_tail_is_read_from_the_density(distribution, order, rate):
    assert as_marginal(distribution, "x").tails[1] == pytest.approx((order, rate), rel=1e-3)


@pytest.mark.parametrize(
    ("distribution", "regret"),
    [
        (stats.t(2), sdop.Squared()),
        (stats.pareto(2.5), sdop.Power(3)),
        (stats.lognorm(0.2), sdop.Exponential(0.01)),
        (stats.expon(), sdop.Exponential(1)),
        (stats.norm(), sdop.WorstCase()),
    ],
    ids=label,
)
def test_a_risk_that_does_not_exist_is_not_a_confident_number(distribution, regret):
    problem = sdop.Selection(2, 1, names=["wild", "safe"])
    with pytest.warns(sdop.RiskWarning, match="tail of 'wild' is too heavy.*may not exist"):
        result = sdop.Model(problem, [distribution, 2], samples=256, rng=0).evaluate([1, 0], regret)
    assert result.interval[1] == math.inf


def test_a_heavy_tail_counts_only_against_the_plan_that_it_hurts():
    for sense, safe in (("min", [0, 1]), ("max", [1, 0])):
        model = sdop.Model(sdop.Selection(2, 1, sense), [stats.pareto(1.5), 2], samples=256, rng=0)
        with pytest.warns(sdop.RiskWarning, match="risk of other plans"):
            assert model.evaluate(safe).interval[1] < 1


def test_a_risk_without_a_variance_gets_a_warning():
    with pytest.warns(sdop.RiskWarning, match="too heavy for error bars"):
        sdop.Model(sdop.Selection(2, 1), [stats.t(3), 0], samples=256, rng=0).evaluate([1, 0])


@pytest.mark.parametrize(
    ("item", "error", "message"),
    [
        (stats.cauchy(), ValueError, "without a finite mean"),
        (stats.pareto(1), ValueError, "without a finite mean"),
        (stats.norm(0, -1), ValueError, "invalid parameters"),
        (stats.norm(np.nan), ValueError, "invalid parameters"),
        (stats.norm([0, 1]), ValueError, "not an array"),
        (stats.gamma, TypeError, "needs the parameters"),
        (Ramp, TypeError, "instance"),
        (stats.multivariate_normal([0, 0]), TypeError, "must be a number"),
    ],
)
def test_errors_name_the_element(item, error, message):
    with pytest.raises(error, match=f"element 1 .*{message}"):
        sdop.Independent([1, item])
