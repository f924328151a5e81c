"""How far the diagram reaches, and where it merges badly: python -m benchmarks.diagram."""

from __future__ import annotations

import argparse
import multiprocessing
import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import sdop
from benchmarks import grids
from benchmarks.harness.printing import heading, print_machine, row
from benchmarks.harness.timing import agree, geometric_mean, process_bytes, timed
from benchmarks.instances.paper_knapsacks import generate
from sdop import routes

LARGE = (12, 14, 16, 18, 20)


def measure(r: int, number: int, threads: int) -> tuple[float, float, float, float]:
    """The seconds, the risk, the peak bytes of the process so far, and the share of hindsight."""
    instance = generate(r, 6, number)
    with threadpool_limits(1):
        call = partial(sdop.solve, instance.problem(), instance.costs(), support="gasp", threads=threads)
        seconds, result = timed(call, 0.01)
    if result.status != "optimal" or not result.exact:
        raise SystemExit(f"sdop gave no exact proof: {result}")
    share = result.timings.get("hindsight", 0.0) / result.timings["total"]
    return seconds, result.risk, process_bytes(), share


def apart(cases: list[tuple[int, int, int]]) -> np.ndarray:
    """In a new process, whose peak memory is then theirs."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return np.transpose(pool.starmap(measure, cases))


def against_the_fold(count: int) -> float:
    """Returns the fold's seconds under squared regret."""
    heading(f"(12, 6) on one thread; {count} instances", "regret", "diagram, ms", "fold, ms", "ratio")
    folds = {}
    for regret in ("squared", "exponential"):
        times = []
        for number in range(count):
            ours, risk = grids.solve(generate(12, 6, number), regret)
            with grids.fold_only():
                theirs, same = grids.solve(generate(12, 6, number), regret)
            agree(risk, same, 1e-9, f"(12, 6) number {number}, {regret}")
            times.append((ours, theirs))
        ours, folds[regret] = map(geometric_mean, np.transpose(times))
        ratio = folds[regret] / ours
        row(regret, 1e3 * ours, 1e3 * folds[regret], ratio)
    return folds["squared"]


def reach(count: int) -> None:
    fold = against_the_fold(min(count, 5))
    heading(
        "Table 2 continued: seconds for GASP-CE on independent profits, squared regret, one thread",
        *("r", "P", "points", "instances", "hindsight", "the rest", "slowest", "over the fold at (12, 6)"),
        "peak MB",
    )
    for r in LARGE:
        numbers = range(count if r < 20 else min(count, 5))
        seconds, _, peaks, shares = apart([(r, k, 1) for k in numbers])
        parts = np.mean(seconds * shares), np.mean(seconds * (1.0 - shares))
        row(r, 6, f"{6.0**r:.1e}", len(seconds), *parts, seconds.max(), seconds.max() / fold, peaks[-1] / 1e6)
    (one, two), (risk, same), *_ = apart([(18, 0, threads) for threads in (1, 2)])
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one instance a set, not ten")
    parser.add_argument("--only", choices=("reach", "merging"))
    options = parser.parse_args()
    count = 1 if options.quick else 10
    print_machine()
    with threadpool_limits(1):
        if options.only != "merging":
            reach(count)
        if options.only != "reach":
            merging()


if __name__ == "__main__":
    main()
