"""What plans gain on unseen rows, and whether `validate` can tell: python -m benchmarks.unseen.

A gain is in points of the mean plan's risk on the same unseen rows. A ± is two standard errors over the
splits or runs; splits share their table, so it leaves out how other years would differ.
"""

from __future__ import annotations

import argparse
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

import sdop
from benchmarks.harness.printing import heading, print_machine, row
from benchmarks.harness.timing import geometric_mean, timed
from benchmarks.instances import histories
from benchmarks.instances.histories import Invented, Observed
from sdop._checks import Floats
from sdop.analysis.softening import softened
from sdop.regret import Regret

JUDGES = {"squared": sdop.Squared(), "CVaR 0.95": sdop.CVaR(0.95), "worst case": sdop.WorstCase()}
FITS = {
    "Power(1.5)": sdop.Power(1.5),
    "Squared()": sdop.Squared(),
    "Power(3)": sdop.Power(3),
    "CVaR(0.8)": sdop.CVaR(0.8),
    "CVaR(0.95)": sdop.CVaR(0.95),
    "WorstCase()": sdop.WorstCase(),
}
ROWS, TRUTH_ROWS = 500, 40_000


def model(problem: sdop.Problem, rows: Floats) -> sdop.Model:
    return sdop.Model(problem, sdop.Scenarios(rows), threads=1, progress=False)


def gain(judge: sdop.Model, plan: Floats, mean_plan: Floats, regret: Regret) -> float:
    return 100.0 * (1.0 - judge.evaluate(plan, regret).risk / judge.evaluate(mean_plan, regret).risk)


def signed(points: float) -> str:
    return f"{points:+.1f}"


def alike(cases: list[Observed], runs: int, rng: np.random.Generator) -> None:
    title = f'"better" where all plans are alike: {runs} runs of {ROWS} rows a cell, unordered / ordered'
    heading(title, "costs", *JUDGES, "all")
    for case in histories.alike(cases):
        counts = np.zeros((len(JUDGES), 2))
        for _ in range(runs):
            fitted = model(case.problem, case.draw(rng, ROWS))
            for place, regret in enumerate(JUDGES.values()):
                counts[place] += [
                    fitted.validate(regret, 5, way).verdict == "better" for way in (False, True)
                ]
        shares = counts / runs
        cells = ("{:.0%} / {:.0%}".format(*pair) for pair in shares)
        row(case.name, *cells, f"{shares.mean():.1%}")


def gainful(cases: list[Observed]) -> Iterator[tuple[Invented, sdop.Model]]:
    """Each with a model that stands for its whole distribution."""
    for case in histories.risky():
        yield case, model(case.problem, case.draw(np.random.default_rng(0), TRUTH_ROWS))
    for case in cases:
        if case.name == "capacity 180":
            draw = lambda rng, rows, days=case.rows: rng.choice(days, rows)  # noqa: E731
            yield Invented("irish 180, days drawn anew", case.problem, draw), model(case.problem, case.rows)


def power(cases: list[Observed], runs: int, rng: np.random.Generator) -> None:
    """The interval is held against what the plan from all the rows truly gains over their mean plan."""
    regret, found = JUDGES["CVaR 0.95"], []
    title = f'"better" where the best plan gains 20% or more under {regret}: {runs} runs of {ROWS} rows'
    heading(title, "costs", "best plan gains", "fitted plan gains", '"better"', "interval holds")
    for case, truth in gainful(cases):
        best, results = truth.solve(regret, gap=1e-3), []
        for _ in range(runs):
            fitted = model(case.problem, case.draw(rng, ROWS))
            result, validation = fitted.solve(regret), fitted.validate(regret)
            true = gain(truth, result.x, result.mean_plan.x, regret) / 100.0
            low, high = validation.interval
            results.append((true, validation.verdict == "better", low <= true <= high))
        found.append(means := np.mean(results, axis=0))
        shares = (1.0 - best.risk / best.mean_plan.risk, *means)
        row(case.name, *(f"{share:.0%}" for share in shares))
    means = np.mean(found, axis=0)
    row("all", "", *(f"{share:.0%}" for share in means))


def real(cases: list[Observed], halves: int, rng: np.random.Generator) -> None:
    """Each source counts once in an average, however many problems it has."""
    own: dict[tuple[str, str], list[list[float]]] = defaultdict(list)
    crossed: dict[str, list[list[list[float]]]] = defaultdict(list)
    for case in cases:
        for seen, unseen in histories.splits(case.rows, halves, rng):
            fitted, judge = model(case.problem, seen), model(case.problem, unseen)
            mean_plan, plans = fitted.mean_plan(), {fit: fitted.solve(fit).x for fit in FITS.values()}
            crossed[case.source].append(
                [
                    [gain(judge, plan, mean_plan, regret) for regret in JUDGES.values()]
                    for plan in plans.values()
                ]
            )
            for name, regret in JUDGES.items():
                pairs = (
                    (fitted, plans[regret]),
                    (judge, plans[regret]),
                    (judge, fitted.recommend(regret, 2).x),
                )
                own[name, case.source].append([gain(rows, plan, mean_plan, regret) for rows, plan in pairs])

    columns = (
        "`solve` claims",
        "`solve` gains",
        "and loses in",
        "`recommend` gains",
        "and loses in",
        "ahead by",
    )
    heading(f"Gains on unseen rows: {halves} random halves and 3 dates a problem", "regret", "data", *columns)
    for name in JUDGES:
        lines, errors = {}, {}
        for source in crossed:
            claimed, solved, recommended = np.array(own[name, source]).T
            each = (claimed, solved, solved < -1e-9, recommended, recommended < -1e-9, recommended - solved)
            lines[source], errors[source] = np.mean(each, axis=1), each[-1].std() / np.sqrt(len(solved))
        lines["mean"] = np.mean(list(lines.values()), axis=0)
        errors["mean"] = np.linalg.norm(list(errors.values())) / len(errors)
        for source, line in lines.items():
            cells = [f"{value:.0%}" if place in (2, 4) else signed(value) for place, value in enumerate(line)]
            row(name, source, *cells[:-1], f"{cells[-1]} ± {2 * errors[source]:.1f}")

    heading(
        f"Fitted under one regret and judged by another: mean ({', '.join(crossed)})", "fitted under", *JUDGES
    )
    means = np.array([np.mean(gains, axis=0) for gains in crossed.values()])
    for place, name in enumerate(FITS):
        sources = means[:, place].T
        row(name, *(f"{signed(each.mean())} ({', '.join(f'{x:+.0f}' for x in each)})" for each in sources))


def sampled(runs: int, rng: np.random.Generator) -> None:
    """Whether the rule of `recommend` would help `solve` where it draws a sample of a distribution."""
    sizes = (256, 2048)
    title = f"A softer regret's lead over the user's own, on samples of {runs} invented knapsacks"
    heading(title, "regret", *(f"{size:,} points" for size in sizes))
    leads = defaultdict(list)
    for _ in range(runs):
        case = histories.mixed(rng)
        truth = model(case.problem, case.draw(rng, TRUTH_ROWS // 2))
        for size in sizes:
            fitted = model(case.problem, case.draw(rng, size))
            for name, regret in JUDGES.items():
                softer = softened(regret, np.ones(size), np.zeros(size))
                soft, own = (
                    gain(truth, fitted.solve(each).x, fitted.mean_plan(), regret) for each in (softer, regret)
                )
                leads[name, size].append(soft - own)
    for name in JUDGES:
        cells = (np.array(leads[name, size]) for size in sizes)
        row(name, *(f"{signed(lead.mean())} ± {2 * lead.std() / np.sqrt(runs):.1f}" for lead in cells))


def times(cases: list[Observed]) -> None:
    heading("`validate` in solves (and a solve in ms), each on a new model, one thread", "data", *JUDGES)
    model(cases[0].problem, cases[0].rows).validate()  # the first call imports scipy.special
    ratios = []
    for case in cases:
        cells = []
        for regret in JUDGES.values():
            solve, validate = (
                timed(lambda: call(model(case.problem, case.rows), regret), 0.15)[0]  # noqa: B023
                for call in (sdop.Model.solve, sdop.Model.validate)
            )
            ratios.append(validate / solve)
            cells.append(f"{ratios[-1]:.1f} ({1e3 * solve:.1f})")
        row(f"{case.source}, {case.name}", *cells)
    print(f"\nGeometric mean {geometric_mean(ratios):.1f}, most {max(ratios):.1f}")


def main() -> None:
    parts = ("alike", "power", "real", "sampled", "times")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--runs", type=int, default=200, help="for each cell on invented data")
    parser.add_argument("--halves", type=int, default=40, help="random splits of each observed table")
    parser.add_argument("--seed", type=int, default=2024)
    options = parser.parse_args()
    print_machine()
    cases = list(histories.observed())
    generators = (np.random.default_rng([options.seed, place]) for place in range(len(parts)))
    rngs = dict(zip(parts, generators, strict=True))
    if "alike" in options.only:
        alike(cases, options.runs, rngs["alike"])
    if "power" in options.only:
        power(cases, options.runs // 2, rngs["power"])
    if "real" in options.only and cases:
        real(cases, options.halves, rngs["real"])
    if "sampled" in options.only:
        sampled(options.runs // 5, rngs["sampled"])
    if "times" in options.only and cases:
        times(cases)


if __name__ == "__main__":
    main()
