"""Integer programs under many cost vectors: hindsight and the search beside general solvers, one thread each.

Run it as: python -m benchmarks.programs
"""

from __future__ import annotations

import argparse
import itertools
import time
from collections.abc import Iterator
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

import sdop
from benchmarks.baselines.extensive import extensive_in_highs
from benchmarks.baselines.fastest import peers_for
from benchmarks.baselines.solver_loops import LOOPS, Loop
from benchmarks.baselines.task import REGRETS, Task
from benchmarks.harness.printing import figure, heading, print_machine, row
from benchmarks.harness.timing import agree, geometric_mean, peak_bytes, timed
from benchmarks.instances.programs import CASES, Case
from sdop._checks import Floats
from sdop.problems.base import feasible_set

MEASURES = {"squared": 0.0, "cvar": 0.95, "worst": 0.0}
#: A peer's search is stopped at so many times sdop's, but not before a second or after the limit.
PATIENCE = 20
#: In a trial of the loops. Rows differ so much that one or two would pick the wrong loop.
FEWEST_ROWS = 10


def solved_in_hindsight(case: Case, threads: int = 1) -> sdop.Model:
    """From nothing to the mean plan's gap in every row."""
    model = sdop.Model(problem := case.problem(), sdop.Scenarios(case.table), threads=threads, progress=False)
    model.evaluate(problem.solve(case.table.mean(axis=0)), sdop.WorstCase())
    return model


def best_costs(case: Case, rows: int | None = None) -> Floats:
    costs = case.costs[:rows]
    return (feasible_set(case.problem()).minimise_rows(costs) * costs).sum(axis=1)


def within(values: Iterator[float], limit: float, fewest: int = 1) -> tuple[float, list[float]]:
    """The seconds a row, and the values, until the limit is passed and there are `fewest`."""
    start, found = time.perf_counter(), []
    for value in values:
        found.append(value)
        if time.perf_counter() - start > limit and len(found) >= fewest:
            break
    return (time.perf_counter() - start) / max(len(found), 1), found


def fastest_loop(case: Case, loops: dict[str, Loop] = LOOPS) -> str:
    """By a trial on the first rows, which is not counted in the peer's time."""
    name = next(iter(loops))
    each, trial = within(loops[name](case), 0.5, FEWEST_ROWS)
    for other in list(loops)[1:]:
        its, found = within(itertools.islice(loops[other](case), len(trial)), each * len(trial))
        if its < each and len(found) == len(trial):
            name, each = other, its
    return name


def hindsight(cases: dict[str, Case], limit: float) -> None:
    heading("Hindsight", "case", "sdop, ms a row", "peer, ms a row", "fastest peer", "its rows", "ratio")
    ratios = []
    for name, case in cases.items():
        own, loop = timed(partial(solved_in_hindsight, case), 1.0)[0] / len(case.table), fastest_loop(case)
        theirs, values = within(LOOPS[loop](case), limit, 3 * FEWEST_ROWS)
        for value, best in zip(values, best_costs(case, len(values)).tolist(), strict=True):
            agree(best, value, 1e-8, f"{name} in hindsight")
        ratios.append(theirs / own)
        row(name, 1e3 * own, 1e3 * theirs, loop, len(values), ratios[-1])
    summary(ratios)


def summary(ratios: list[float]) -> None:
    print(f"\nGeometric mean {figure(geometric_mean(ratios))}; least {figure(min(ratios))}")


def search(cases: dict[str, Case], limit: float) -> None:
    """Both sides start with the hindsight values and the mean plan in hand."""
    heading("The search", "case", "regret", "sdop, ms", "peer, ms", "fastest peer", "ratio")
    ratios = []
    for name, case in cases.items():
        model, mean_plan = solved_in_hindsight(case), 1.0 * case.problem().solve(case.table.mean(axis=0))
        parts = (case.matrix, case.lower, case.upper, case.costs, best_costs(case), mean_plan)
        for regret, parameter in MEASURES.items():
            own, result = timed(partial(model.solve, REGRETS[regret](parameter)), most=1)
            if result.status != "optimal":
                raise SystemExit(f"{name} {regret}: {result}")
            peers = peers_for(regret)
            if regret != "squared":  # HiGHS takes no quadratic objective with whole variables
                peers["extensive in HiGHS, bare"] = partial(extensive_in_highs, bare=True)
                peers["extensive in HiGHS"] = partial(extensive_in_highs, bare=False)
            task, best, winner = (
                Task(*parts, regret, parameter, 1e-6),
                min(max(PATIENCE * own, 1.0), limit),
                "",
            )
            for method, peer in peers.items():
                taken, answer = timed(partial(peer, task, best), most=1)
                if answer.risk < result.lower_bound * (1.0 - 1e-9):
                    raise SystemExit(
                        f"{name} {regret}: {method} has the risk {answer.risk}, but sdop {result}"
                    )
                if answer.proved and taken < best:
                    agree(result.risk, answer.risk, 2e-6, f"{name} {regret}")
                    best, winner = taken, method
            ratios.append(best / own)
            over = "" if winner else "over "
            row(
                name,
                regret,
                1e3 * own,
                over + figure(1e3 * best),
                winner or "none",
                over + figure(best / own),
            )
    summary(ratios)


def hindsight_seconds(case: Case, threads: int) -> float:
    result = sdop.solve(case.problem(), sdop.Scenarios(case.table), threads=threads, progress=False)
    return result.timings["hindsight"]


def scaling(cases: dict[str, Case], seed: int) -> None:
    heading(
        "Hindsight on two threads, and with ten times the rows",
        "case",
        "two threads, times as fast",
        "time",
        "memory",
    )
    for name, case in cases.items():
        many = CASES[name](np.random.default_rng(seed), 1000)
        few = many._replace(table=many.table[:100])
        one, two = np.min(
            [[hindsight_seconds(case, threads) for threads in (1, 2)] for _ in range(3)], axis=0
        )
        runs = [partial(solved_in_hindsight, each) for each in (many, few)]
        row(
            name,
            float(one / two),
            timed(runs[0])[0] / timed(runs[1])[0],
            peak_bytes(runs[0]) / peak_bytes(runs[1]),
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("hindsight", "search", "scaling"))
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--peer-seconds", type=float, default=3.0, help="the limit on each run of a peer")
    options = parser.parse_args()
    print_machine()
    cases = {name: CASES[name](np.random.default_rng(options.seed)) for name in options.cases}
    parts = {
        "hindsight": partial(hindsight, cases, options.peer_seconds),
        "search": partial(search, cases, options.peer_seconds),
        "scaling": partial(scaling, cases, options.seed),
    }
    with threadpool_limits(1):
        solved_in_hindsight(CASES["budget"](np.random.default_rng(0), 20)).solve()  # loads what is lazy
        for name, part in parts.items():
            if options.only in (None, name):
                part()


if __name__ == "__main__":
    main()
