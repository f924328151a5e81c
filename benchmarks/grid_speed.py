"""The exact method on the paper's knapsacks, beside the two baselines. Part of `benchmarks.paper`."""

from __future__ import annotations

import subprocess
import sys
from contextlib import AbstractContextManager
from functools import partial
from unittest import mock

import sdop
from benchmarks import literal, plain_numpy
from benchmarks.common import agree, geometric_mean, heading, row, timed, verdict
from benchmarks.instances import Instance, generate

RATE = 0.02  # about one over a typical gap
REGRETS = {
    "squared": (sdop.Squared(), 2.0),
    "exponential": (sdop.Exponential(RATE), RATE),
    "power": (sdop.Power(1.5), 1.5),
}
#: r, P, regret, dependent; and the targets against the literal method and NumPy.
CASES = (
    (8, 6, "squared", False, 20_000, 10),
    (8, 6, "exponential", False, 1500, None),
    (8, 6, "power", False, 100, None),
    (8, 6, "squared", True, 500, None),
    (6, 10, "squared", False, None, 10),
)
_PEAK_MEMORY = """
import sdop
from benchmarks.instances import generate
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


def _against(ratio: float, target: int | None) -> list[float | str]:
    return [ratio, "" if target is None else f"{target:,} {verdict(ratio >= target)}"]


def compare(count: int) -> None:
    """The literal method takes seconds, so only in the first case does it run on every instance."""
    literal.library()
    heading(
        f"The whole call on one thread; geometric means over {count} instances",
        *("r, P", "regret", "sdop, ms", "NumPy, ms", "ratio", "target"),
        *("literal C, ms", "instances", "ratio on those", "target"),
    )
    for place, (r, points, regret, dependent, literal_target, numpy_target) in enumerate(CASES):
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
            *(plain, *_against(plain / ours, numpy_target)),
            *(slow, len(times[2]), *_against(slow / same, literal_target)),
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
    heading(f"The fold alone at (12, 6), squared regret; {count} instances", "measure", "value", "target")
    row("seconds on one thread", seconds, "")
    row("time a point, over that at (8, 6)", growth, f"at most 1.5 {verdict(growth <= 1.5)}")
    row("two threads against one", gain, f"1.6 {verdict(gain >= 1.6)}")
    if sys.platform == "linux":
        megabytes = int(subprocess.check_output([sys.executable, "-c", _PEAK_MEMORY])) * 1.024e-3
        row("peak memory of the whole process, MB", megabytes, f"under 300 {verdict(megabytes < 300)}")
