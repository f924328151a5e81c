"""How often error bars hold, what Sobol points save, what drawing costs: python -m benchmarks.calibration.

A "silent miss" is a run whose interval or excess bound was wrong and that gave no warning.
"""

from __future__ import annotations

import argparse
import time
import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

import sdop
from benchmarks import appendix
from benchmarks.harness.timing import seconds
from sdop.costs.scipy_marginal import from_scipy
from sdop.regret import Regret


class Instance(NamedTuple):
    name: str
    problem: sdop.Problem
    items: Sequence[Any]
    #: For exponential regret; None where that risk does not exist.
    rate: float | None
    samples: Sequence[int] = ()

    @property
    def regrets(self) -> list[Regret]:
        return [sdop.Squared(), *([sdop.Exponential(self.rate)] if self.rate else []), sdop.CVaR(0.95)]

    def exact_model(self) -> sdop.Model:
        items = [quadrature(item) if hasattr(item, "pdf") else item for item in self.items]
        return sdop.Model(self.problem, sdop.Independent(items), support="gasp", threads=1)


def quadrature(distribution: Any) -> sdop.Discrete:
    """Gauss points, so many that their error is far below that of any sample here."""
    shares = np.union1d(np.linspace(0.0, 1.0, 401)[1:-1], special.expit(np.linspace(-30.0, 30.0, 121)))
    edges = np.unique(distribution.ppf(shares))
    nodes, weights = np.polynomial.legendre.leggauss(3)
    widths = np.diff(edges)[:, None]
    values = (edges[:-1, None] + widths * (0.5 + 0.5 * nodes)).ravel()
    return sdop.Discrete(values, (0.5 * widths * weights).ravel() * distribution.pdf(values))


def instances() -> list[Instance]:
    """No theorem applies to any of them, so each is searched over a sample."""
    rng = np.random.default_rng(1)

    def discrete(count: int, points: int) -> list[sdop.Discrete]:
        return [
            sdop.Discrete(rng.uniform(5, 15) + rng.gamma(2, 3, points), rng.dirichlet(np.full(points, 3)))
            for _ in range(count)
        ]

    triangles, betas = appendix.table6()[-1], appendix.remark10()[-1]
    two_of_four = sdop.Selection(4, 2)
    knapsack = sdop.Knapsack(rng.integers(5, 15, 16), 75)
    spikes = [sdop.Discrete([8, 10, 12, 60], [0.3, 0.4, 0.3 - p, p]) for p in (3e-3, 2e-4, 1e-5)]
    skewed, heavy = [stats.norm(4, 2), stats.gamma(2, 0, 2)], [stats.lognorm(0.5), stats.lognorm(1.0)]
    return [
        Instance("Table 6, near tie", triangles.problem, triangles.costs.items, 2.0, [128]),
        Instance("Remark 10, near tie", betas.problem, betas.costs.items, 2.0, [2048]),
        Instance("knapsack, 6^6 points", knapsack, [*discrete(6, 6), *rng.uniform(10, 20, 10)], 0.1, [1024]),
        Instance("4 of 9, 4^9 points", sdop.Selection(9, 4), discrete(9, 4), 0.1, [128]),
        Instance("normal and gamma", two_of_four, [*skewed, 4.0, 5.0], 0.1, [128, 4096]),
        Instance("lognormal", two_of_four, [*heavy, 1.5, 4.0], None, [1024]),
        Instance("rare spikes", two_of_four, [*spikes, 11.0], 0.2, [1024]),
    ]


def tally(instance: Instance, exact: sdop.Model, support: str, samples: int, seeds: int) -> np.ndarray:
    """For each regret, the shares of runs: interval holds, bound holds, warned, silent misses of each."""
    regrets, costs = instance.regrets, sdop.Independent(instance.items)
    least = [exact.solve(regret, gap=0.0).risk for regret in regrets]
    risks: dict[tuple[int, tuple[int, ...]], float] = {}
    counts = np.zeros((len(regrets), 5))
    for seed in range(seeds):
        model = sdop.Model(instance.problem, costs, support=support, samples=samples, rng=seed, threads=1)
        for place, regret in enumerate(regrets):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", sdop.RiskWarning)
                result = model.solve(regret)
            if (key := (place, result.selected)) not in risks:
                risks[key] = exact.evaluate(result.x, regret).risk
            assert result.excess_bound is not None
            covers = result.interval[0] <= risks[key] <= result.interval[1]
            bounds = risks[key] - least[place] <= result.excess_bound + 1e-9 * least[place]
            counts[place] += covers, bounds, bool(caught), not (covers or caught), not (bounds or caught)
    return counts / seeds


def coverage(seeds: int) -> None:
    print(f"\nCoverage over {seeds} seeds, in percent\n")
    print("| instance | support | samples | regret | interval | excess bound | warned | silent misses |")
    print("|---" * 8 + "|")
    rows = []
    for instance in instances():
        exact = instance.exact_model()
        for support in ("mc", "qmc"):
            for samples in instance.samples:
                shares = 100.0 * tally(instance, exact, support, samples, seeds)
                for regret, row in zip(instance.regrets, shares, strict=True):
                    figures = "{:.1f} | {:.1f} | {:.1f} | {:.1f}, {:.1f}".format(*row)
                    name = type(regret).__name__
                    print(f"| {instance.name} | {support} | {samples} | {name} | {figures} |", flush=True)
                rows.extend(shares)
    table = np.array(rows)
    quiet = table[table[:, 2] == 0.0]
    print(f"\nMost silent misses in {len(table)} rows: interval {table[:, 3].max():.1f}%, ", end="")
    print(f"excess bound {table[:, 4].max():.1f}%.")
    print(f"In the {len(quiet)} rows without a warning, the interval holds in at least ", end="")
    print(
        f"{quiet[:, 0].min():.1f}% (mean {quiet[:, 0].mean():.1f}%), the bound in {quiet[:, 1].min():.1f}%."
    )


def savings(seeds: int, sizes: Sequence[int]) -> None:
    """The error of mc falls as the root of its points, so the saving is the ratio of squared errors."""
    print(f"\nRoot mean square error of the 48 risks of Table 6 over {seeds} seeds\n")
    print("| samples | mc | qmc | times the points that mc needs for qmc's error |")
    print("|---" * 4 + "|")
    cases = appendix.table6()
    exact = [Instance("", case.problem, case.costs.items, None).exact_model() for case in cases]
    truths = [{plan.selected: plan.risk for plan in model.candidates()} for model in exact]
    del exact
    for samples in sizes:
        errors = {}
        for support in ("mc", "qmc"):
            squares = [
                (plan.risk - truth[plan.selected]) ** 2
                for row, (case, truth) in enumerate(zip(cases, truths, strict=True))
                for seed in range(row * seeds, (row + 1) * seeds)
                for plan in sdop.Model(
                    case.problem, case.costs, support=support, samples=samples, rng=seed, threads=1
                ).candidates()
            ]
            errors[support] = float(np.mean(squares)) ** 0.5
        ratio = (errors["mc"] / errors["qmc"]) ** 2
        print(f"| {samples} | {errors['mc']:.1e} | {errors['qmc']:.1e} | {ratio:,.0f} |", flush=True)


def drawing(count: int) -> None:
    print(f"\nNanoseconds for each of {count:,} values: the best of three turns, taken alternately\n")
    print("| distribution | SciPy's ppf | sdop | times as fast | sdop's set-up, ms |")
    print("|---" * 5 + "|")
    uniforms = np.random.default_rng(0).random(count)
    families = {
        "norm": (), "uniform": (), "triang": (0.3,), "lognorm": (0.5,), "weibull_min": (1.5,),
        "beta": (2.5, 3.5), "gamma": (2.5,), "t": (5,), "truncnorm": (-1, 3), "skewnorm": (4,),
        "poisson": (30,), "nbinom": (5, 0.2), "binom": (40, 0.3),
    }  # fmt: skip
    for family, shapes in families.items():
        distribution = getattr(stats, family)(*shapes)
        start = time.perf_counter()
        marginal = from_scipy(distribution, family)
        marginal.inverse_cdf(uniforms[:1])
        setup = time.perf_counter() - start
        inverses = distribution.ppf, marginal.inverse_cdf
        turns = [[seconds(partial(inverse, uniforms)) for inverse in inverses] for _ in range(3)]
        theirs, ours = 1e9 / count * np.min(turns, axis=0)
        name = f"{family}({', '.join(map(str, shapes))})"
        print(f"| {name} | {theirs:.0f} | {ours:.0f} | {theirs / ours:.1f} | {1e3 * setup:.0f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="few seeds and values: a trial, not a measure")
    parser.add_argument("--only", choices=["coverage", "savings", "drawing"])
    options = parser.parse_args()
    quick = options.quick
    parts = {
        "coverage": partial(coverage, 5 if quick else 400),
        "savings": partial(savings, 1 if quick else 10, [1024] if quick else [128, 1024, 8192, 65536]),
        "drawing": partial(drawing, 1 << (13 if quick else 17)),
    }
    for name, part in parts.items():
        if options.only in (None, name):
            part()


if __name__ == "__main__":
    main()
