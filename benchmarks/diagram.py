"""How far the diagram reaches, and where it merges badly: python -m benchmarks.diagram."""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import sdop
from benchmarks import grid_speed
from benchmarks.common import agree, geometric_mean, heading, print_machine, row, verdict
from benchmarks.instances import SETS, generate
from sdop import routes

#: r; the most times the fold's time for (12, 6), and the most gigabytes.
LARGE = ((12, None, None), (14, None, None), (16, 4, 1), (18, 50, 4), (20, None, None))
#: Runs in a process of its own, with the sdop of its working folder. Answers each line with one.
_CHILD = """
import functools, json, resource, statistics, sys, time
import sdop
from benchmarks.instances import generate
@functools.lru_cache(1)
def parts(*size):
    instance = generate(*size)
    return instance.problem(), instance.costs()
for size, regret, threads in map(json.loads, sys.stdin):
    (problem, costs), regret, times = parts(*size), getattr(sdop, regret[0])(*regret[1:]), []
    while sum(times) < 0.01:
        start = time.perf_counter()
        result = sdop.solve(problem, costs, regret, support="gasp", threads=threads)
        times.append(time.perf_counter() - start)
    assert result.status == "optimal" and result.exact
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    share = result.timings.get("hindsight", 0.0) / result.timings["total"]
    print(statistics.median(times), result.risk, peak, share, flush=True)
"""
_HERE = Path(__file__).resolve().parents[1]


@contextmanager
def process(folder: Path = _HERE) -> Iterator[Callable[[Any], list[float]]]:
    """A function from a case to its seconds, its risk, the peak bytes so far, and the share of hindsight."""
    environment = {**os.environ, "PYTHONPATH": str(folder), "OPENBLAS_NUM_THREADS": "1"}
    pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", _CHILD], cwd=folder, env=environment, **pipes) as child:

        def ask(case: Any) -> list[float]:
            assert child.stdin and child.stdout
            print(json.dumps(case), file=child.stdin, flush=True)
            return [float(word) for word in child.stdout.readline().split()]

        yield ask


def apart(cases: list[Any]) -> np.ndarray:
    with process() as ask:
        return np.transpose([ask(case) for case in cases])


def against_the_fold(count: int) -> float:
    """Returns the fold's seconds under squared regret."""
    heading(
        f"(12, 6) on one thread; {count} instances", "regret", "diagram, ms", "fold, ms", "ratio", "target"
    )
    folds = {}
    for regret in ("squared", "exponential"):
        times = []
        for number in range(count):
            ours, risk = grid_speed.solve(generate(12, 6, number), regret)
            with grid_speed.fold_only():
                theirs, same = grid_speed.solve(generate(12, 6, number), regret)
            agree(risk, same, 1e-9, f"(12, 6) number {number}, {regret}")
            times.append((ours, theirs))
        ours, folds[regret] = map(geometric_mean, np.transpose(times))
        ratio = folds[regret] / ours
        row(regret, 1e3 * ours, 1e3 * folds[regret], ratio, f"50 {verdict(ratio >= 50)}")
    return folds["squared"]


def reach(count: int) -> None:
    fold = against_the_fold(min(count, 5))
    heading(
        "Table 2 continued: seconds for GASP-CE on independent profits, squared regret, one thread",
        *("r", "P", "points", "instances", "hindsight", "the rest", "slowest", "over the fold at (12, 6)"),
        *("peak MB", "target"),
    )
    for r, most_times, most_gigabytes in LARGE:
        numbers = range(count if r < 20 else min(count, 5))
        seconds, _, peaks, shares = apart([((r, 6, k), ["Squared"], 1) for k in numbers])
        times, target = seconds.max() / fold, ""
        if most_times and most_gigabytes:
            met = times <= most_times and peaks[-1] < 1e9 * most_gigabytes
            target = f"{most_times} times, {most_gigabytes} GB {verdict(met)}"
        parts = np.mean(seconds * shares), np.mean(seconds * (1.0 - shares))
        row(r, 6, f"{6.0**r:.1e}", len(seconds), *parts, seconds.max(), times, peaks[-1] / 1e6, target)
    (one, two), (risk, same), *_ = apart([((18, 6, 0), ["Squared"], threads) for threads in (1, 2)])
    agree(risk, same, 0.0, "two threads")
    print(f"\nTwo threads are {one / two:.2f} times as fast as one at (18, 6).")


def _kinds(r: int) -> Iterator[tuple[str, Any, Any]]:
    """Invented problems with r random elements, each with six values unless its name says otherwise."""
    rng, paper = np.random.default_rng(r), generate(r, 6, 0)

    def draws(low: float = 0.0, whole: bool = False, points: int = 6) -> list[Any]:
        values = rng.uniform(low, 10.0, (r, points))
        return list(map(sdop.Discrete, values.round() if whole else values))

    yield "the paper's knapsack", paper.problem(), paper.costs()
    yield (
        "the same, weights shuffled",
        sdop.Knapsack(rng.permutation(paper.weights), paper.capacity),
        paper.costs(),
    )
    for points in (12, 100):
        longer = generate(r, points, 0)
        yield f"the paper's knapsack, {points} values", longer.problem(), longer.costs()
    yield "half of the elements", sdop.Selection(r, r // 2), draws()
    yield "the same, 30 values", sdop.Selection(r, r // 2), draws(points=30)
    yield "one of each four", sdop.Choice(np.arange(r).reshape(-1, 4).tolist()), draws()
    edges = [(node, node + step) for node in range(r // 2) for step in (1, 2)]
    yield "a path along a ladder", sdop.ShortestPath(edges, 0, r // 2), draws()
    yield "a spanning tree of that ladder", sdop.SpanningTree(edges), draws()
    yield "a 4 x 4 assignment", sdop.Assignment(4, r // 4), draws()
    yield "the same, whole costs", sdop.Assignment(4, r // 4), draws(whole=True)
    plans = [set(np.flatnonzero(x).tolist()) for x in np.unique(rng.integers(0, 2, (3000, r)), axis=0)]
    yield "3,000 plans drawn at random", sdop.Explicit(r, plans), draws(-10.0)


def merging() -> None:
    heading(
        "16 random elements, squared regret, auto", "problem", "method", "most tables in a layer", "seconds"
    )
    for name, problem, costs in _kinds(16):
        model, start = sdop.Model(problem, costs, threads=1, rng=0, progress=False), time.perf_counter()
        result = model.solve()
        seconds, tables = time.perf_counter() - start, "given up"
        if result.exact:
            risk: Any = model._call(lambda workspace: routes.choose_risk(workspace, sdop.Squared())[1])
            tables = f"{max(risk.support.diagram.widths):,}"
        row(name, result.method, tables, seconds)


def against_a_release(folder: Path, count: int) -> None:
    heading(
        f"Against the sdop in another folder, on one thread; {count} instances",
        *("r, P", "regret", "ms", "the other, ms", "ratio", "least ratio", "target"),
    )
    cases: list[Any] = [(size, ["Squared"], dependent, 1) for dependent in (False, True) for size in SETS]
    cases += [((8, 6), ["Power", 1.5], False, 5), ((8, 6), ["CVaR", 0.95], False, 5)]
    with process() as ours, process(folder.resolve()) as theirs:
        for size, regret, dependent, target in cases:
            times = np.empty((count, 2))
            for k in range(count):
                # In turns, and the best turn of each, as a machine's speed may change within a second.
                case, turns = ((*size, k, dependent), regret, 1), 1 if regret[0] == "CVaR" else 4
                answers = np.array([[ours(case), theirs(case)] for _ in range(turns)])
                agree(answers[0, 0, 1], answers[0, 1, 1], 1e-9, f"{size} number {k}, {regret}")
                times[k] = answers[:, :, 0].min(axis=0)
            ratios, name = times[:, 1] / times[:, 0], " ".join(map(str, regret)) + ", dependent" * dependent
            means, ratio = (1e3 * geometric_mean(side) for side in times.T), geometric_mean(ratios)
            met = f"{target} {verdict(ratio >= target)}"
            row("{}, {}".format(*size), name, *means, ratio, ratios.min(), met)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one instance a set, not ten")
    parser.add_argument("--only", choices=("reach", "merging"))
    parser.add_argument("--against", type=Path, help="instead, race a built checkout of another version")
    options = parser.parse_args()
    count = 1 if options.quick else 10
    print_machine()
    with threadpool_limits(1):
        if options.against:
            return against_a_release(options.against, count)
        if options.only != "merging":
            reach(count)
        if options.only != "reach":
            merging()


if __name__ == "__main__":
    main()
