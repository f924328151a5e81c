"""The exact method on the paper's knapsacks, beside C and NumPy: python -m benchmarks.grids."""

from __future__ import annotations

import argparse
import subprocess
import sys
from contextlib import AbstractContextManager
from functools import partial
from unittest import mock

from threadpoolctl import threadpool_limits

import sdop
from benchmarks.baselines import literal, plain_numpy
from benchmarks.harness.printing import heading, print_machine, row
from benchmarks.harness.timing import agree, geometric_mean, timed
from benchmarks.instances.paper_knapsacks import REGRETS, Instance, generate

#: r, P, regret, dependent.
CASES = (
    (8, 6, "squared", False),
    (8, 6, "exponential", False),
    (8, 6, "power", False),
    (8, 6, "squared", True),
    (6, 10, "squared", False),
)
_PEAK_MEMORY = """
import sdop
from benchmarks.instances.paper_knapsacks import generate
sdop.risk.diagram.STEPS_A_POINT = 0.0
instance = generate(12, 6, 0)
sdop.solve(instance.problem(), instance.costs(), support="gasp", threads=1)
print(next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")))
"""


def fold_only() -> AbstractContextManager[object]:
    """Keeps sdop from trying a diagram."""
    return mock.patch.multiple("sdop.risk.diagram", STEPS_A_POINT=0.0, STEPS_A_SUMMED_POINT=0.0)


def solve(instance: Instance, regret: str, threads: int = 1) -> tuple[float, float]:
    """The seconds of a whole call, which builds its own model; and the risk."""
    call = partial(sdop.solve, instance.problem(), instance.costs(), REGRETS[regret][0], threads=threads)
    seconds, result = timed(call)
    if result.status != "optimal" or not result.exact:
        raise SystemExit(f"sdop gave no exact proof: {result}")
    return seconds, result.risk


def compare(count: int) -> None:
    """The literal method takes seconds, so only in the first case does it run on every instance."""
    literal.library()
    heading(
        f"The whole call on one thread; geometric means over {count} instances",
        *("r, P", "regret", "sdop, ms", "NumPy, ms", "ratio"),
        *("literal C, ms", "instances", "ratio on those"),
    )
    for place, (r, points, regret, dependent) in enumerate(CASES):
        times: tuple[list[float], ...] = ([], [], [])
        for number in range(count):
            instance = generate(r, points, number, dependent)
            seconds, risk = solve(instance, regret)
            times[0].append(seconds)
            for column, baseline in enumerate([plain_numpy, literal][: 1 if place and number else 2], 1):
                call = partial(baseline.least_risk, instance, regret, REGRETS[regret][1])
                seconds, theirs = timed(call, 0.1)
                agree(risk, theirs, 1e-9, f"({r}, {points}) number {number}, {regret}, {baseline.__name__}")
                times[column].append(seconds)
        ours, plain, slow = (1e3 * geometric_mean(column) for column in times)
        same = 1e3 * geometric_mean(times[0][: len(times[2])])
        row(
            *(f"{r}, {points}", str(REGRETS[regret][0]) + ", dependent" * dependent, ours),
            *(plain, plain / ours),
            *(slow, len(times[2]), slow / same),
        )


def scale(count: int) -> None:
    small, large, double = [], [], []
    for number in range(count):
        instance = generate(12, 6, number)
        with fold_only():
            small.append(solve(generate(8, 6, number), "squared")[0])
            (one, risk), (two, same) = solve(instance, "squared"), solve(instance, "squared", 2)
        agree(risk, same, 0.0, "two threads")
        large.append(one)
        double.append(two)
    seconds = geometric_mean(large)
    growth, gain = seconds / 6**4 / geometric_mean(small), seconds / geometric_mean(double)
    heading(f"The fold alone at (12, 6), squared regret; {count} instances", "measure", "value")
    row("seconds on one thread", seconds)
    row("time a point, over that at (8, 6)", growth)
    row("two threads against one", gain)
    if sys.platform == "linux":
        megabytes = int(subprocess.check_output([sys.executable, "-c", _PEAK_MEMORY])) * 1.024e-3
        row("peak memory of the whole process, MB", megabytes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one instance a set, not ten")
    count = 1 if parser.parse_args().quick else 10
    print_machine()
    with threadpool_limits(1):
        compare(count)
        scale(min(count, 5))


if __name__ == "__main__":
    main()
