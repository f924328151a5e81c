"""The paper's Tables 1 to 5 from our runs: python -m benchmarks.paper.

Printed figures are from Mandal, Ghosh and Das (2005), on a PC of that year and on other instances.
`benchmarks.diagram` continues Table 2 to larger sets.
"""

from __future__ import annotations

import argparse
import warnings
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

import sdop
from benchmarks.harness.printing import heading, print_machine, row
from benchmarks.harness.timing import timed
from benchmarks.instances.paper_knapsacks import SETS, Instance, generate

SAMPLES = (3000, 4000, 5000)
#: Seconds for GASP and for CE, by set.
TABLE_2 = ((1.625, 2.475), (9.094, 13.871), (34.759, 53.005), (11.558, 18.641), (280.255, 433.200))
#: Seconds for CE, by set and sample size.
TABLE_3 = (
    (0.037, 0.056, 0.078),
    (0.037, 0.055, 0.079),
    (0.037, 0.057, 0.077),
    (0.154, 0.236, 0.330),
    (0.155, 0.240, 0.329),
)
#: Mean and s.d. of the suboptimality of MC-CE and of MC-TS, by sample size and then set.
TABLE_4 = """
    1.7354 0.0060 0.4826 0.0000   1.9721 0.0048 0.5169 0.0000   1.9564 0.0010 0.4205 0.0000
    0.0230 0.0100 0.0770 0.0000   0.0194 0.0020 0.1775 0.0000
    1.7347 0.0056 0.4588 0.0000   1.9697 0.0022 0.4964 0.0000   1.9562 0.0000 0.4205 0.0000
    0.0230 0.0107 0.0659 0.0001   0.0198 0.0034 0.2039 0.0000
    1.7337 0.0032 0.2672 0.0000   1.9716 0.0038 0.5169 0.0000   1.9564 0.0010 0.4205 0.0000
    0.0236 0.0083 0.0770 0.0000   0.0191 0.0025 0.2039 0.0000
"""
TABLE_5 = """
    1.7395 0.0077 0.4835 0.0000   1.9724 0.0052 0.5169 0.0000   1.9563 0.0010 0.4205 0.0000
    0.0221 0.0076 0.0766 0.0000   0.0188 0.0044 0.1773 0.0000
    1.7380 0.0058 0.4595 0.0000   1.9700 0.0027 0.4965 0.0000   1.9561 0.0000 0.4205 0.0000
    0.0206 0.0106 0.0657 0.0001   0.0197 0.0027 0.2005 0.0000
    1.7376 0.0056 0.2661 0.0000   1.9717 0.0038 0.5169 0.0000   1.9563 0.0010 0.4205 0.0000
    0.0226 0.0079 0.0766 0.0000   0.0182 0.0024 0.2005 0.0000
"""


class Trial:
    """The four algorithms on one instance, with squared regret."""

    def __init__(self, instance: Instance, number: int, runs: int) -> None:
        problem, costs = instance.problem(), instance.costs()
        solve = partial(sdop.solve, problem, costs, threads=1, progress=False)
        self.seconds, exact = timed(partial(solve, support="gasp", search="ce"), 0.02)
        self.hindsight = self.seconds * exact.timings["hindsight"] / exact.timings["total"]
        self.tabu_optimal = solve(support="gasp", search="ts").risk <= exact.risk * (1.0 + 1e-9)
        self.mean_plan = sdop.suboptimality(exact.mean_plan.risk, exact.risk)
        judge = sdop.Model(problem, costs, support="gasp", threads=1)
        #: By sample size, search and run.
        self.losses, self.search_seconds = np.empty((2, len(SAMPLES), 2, runs))
        for place, samples in enumerate(SAMPLES):
            for run in range(runs):
                seed = np.random.default_rng([number, samples, run])
                model = sdop.Model(problem, costs, support="mc", samples=samples, rng=seed, threads=1)
                for column, search in enumerate(("ce", "ts")):
                    result = model.solve(search=search)
                    loss = sdop.suboptimality(judge.evaluate(result.x).risk, exact.risk)
                    self.losses[place, column, run] = max(loss, 0.0)
                    self.search_seconds[place, column, run] = result.timings["search"]


def print_tables(count: int, runs: int) -> None:
    heading("Table 1: size of the search problem", "r", "P", "2^r", "P^r")
    for r, points in SETS:
        row(r, points, 2**r, f"{points**r:,}")
    sets = [
        [[Trial(generate(*size, k, dependent), k, runs) for k in range(count)] for dependent in (False, True)]
        for size in SETS
    ]
    both = [independent + dependent for independent, dependent in sets]

    columns = ("GASP, printed", "CE, printed", "hindsight, ours", "the rest, ours", "GASP-TS optimal")
    heading("Table 2: seconds for GASP-CE, independent and dependent together", "r", "P", *columns)
    for size, printed, trials in zip(SETS, TABLE_2, both, strict=True):
        hindsight, total = np.mean([(trial.hindsight, trial.seconds) for trial in trials], axis=0)
        optimal = f"{sum(trial.tabu_optimal for trial in trials)} of {len(trials)}"
        row(*size, *(f"{seconds:.3f}" for seconds in printed), hindsight, total - hindsight, optimal)

    heading("Table 3: seconds for CE in MC-CE, ours (printed)", "r", "P", *(f"s = {s}" for s in SAMPLES))
    for size, printed, trials in zip(SETS, TABLE_3, both, strict=True):
        ours = np.mean([trial.search_seconds[:, 0] for trial in trials], axis=(0, 2))
        row(*size, *(f"{own:.5f} ({theirs:.3f})" for own, theirs in zip(ours, printed, strict=True)))

    for dependent, text in enumerate((TABLE_4, TABLE_5)):
        title = f"Table {4 + dependent}: suboptimality, {'in' * (not dependent)}dependent, ours (printed)"
        heading(title, "r", "P", "s", "MC-CE mean", "s.d.", "MC-TS mean", "s.d.", "mean plan")
        figures = np.array(text.split(), float).reshape(len(SAMPLES), len(SETS), 4)
        for place, samples in enumerate(SAMPLES):
            for size, printed, pair in zip(SETS, figures[place], sets, strict=True):
                by_run = np.mean([trial.losses[place] for trial in pair[dependent]], axis=0)
                ours = np.column_stack([by_run.mean(axis=1), by_run.std(axis=1, ddof=1)]).ravel()
                cells = [f"{own:.4f} ({theirs:.4f})" for own, theirs in zip(ours, printed, strict=True)]
                row(*size, samples, *cells, f"{np.mean([trial.mean_plan for trial in pair[dependent]]):.4f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--quick", action="store_true", help="one instance a set and three runs, not 10 and 25"
    )
    parser.add_argument("--runs", type=int, help="for each sample size; at least 2")
    options = parser.parse_args()
    count, runs = (1, 3) if options.quick else (10, 25)
    print_machine()
    warnings.simplefilter("ignore", sdop.RiskWarning)  # Tables 4 and 5 measure what it would warn of
    with threadpool_limits(1):
        print_tables(count, options.runs or runs)


if __name__ == "__main__":
    main()
