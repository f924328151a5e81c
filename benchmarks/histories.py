"""Knapsacks and paths over a history: the whole call beside the fastest of several peers, one thread each.

Run it as: python -m benchmarks.histories
"""

from __future__ import annotations

import argparse
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import sdop
from benchmarks.baselines.fastest import fastest, peers_for
from benchmarks.baselines.hindsight import arcs_in_order, best_packing, best_path, by_sweep, fastest_knapsack
from benchmarks.baselines.task import REGRETS, PeerResult, Task
from benchmarks.harness.printing import heading, print_machine, row
from benchmarks.harness.timing import agree, geometric_mean, peak_bytes, timed
from benchmarks.instances.histories import correlated_knapsack
from benchmarks.instances.public import DATA, numbers, records
from sdop._checks import Floats


class Case(NamedTuple):
    """A problem and its table, from which each timed call starts."""

    problem: Callable[[], sdop.Problem]
    table: Floats
    #: The peer's work before its search: the fields of a `Task` up to the regret.
    prepare: Callable[[], tuple[Floats, ...]]


def knapsack_case(weights: np.ndarray, capacity: int, profits: Floats) -> Case:
    _, hindsight = fastest_knapsack(weights, capacity, profits)

    def prepare() -> tuple[Floats, ...]:
        rows = (weights[None].astype(float), np.zeros(1), np.full(1, float(capacity)))
        mean_plan = best_packing(weights, capacity, profits.mean(axis=0))
        return *rows, -profits, -hindsight(weights, capacity, profits), mean_plan

    return Case(partial(sdop.Knapsack, weights, capacity), profits, prepare)


def path_case(edges: list[tuple[str, str]], source: str, target: str, times: Floats) -> Case:
    labels, ends = np.unique(edges, return_inverse=True)
    tails, heads = ends.reshape(-1, 2).T
    first, last = labels.tolist().index(source), labels.tolist().index(target)

    def prepare() -> tuple[Floats, ...]:
        arcs = arcs_in_order(tails.tolist(), heads.tolist(), first, last)
        used, nodes = [arc for arc, _, _ in arcs], np.arange(len(labels))
        columns = times.T[used]
        flow = 1.0 * (tails[used] == nodes[:, None]) - (heads[used] == nodes[:, None])
        supply = 1.0 * (nodes == first) - (nodes == last)
        return flow, supply, supply, columns.T, by_sweep(arcs, columns), best_path(arcs, columns.mean(axis=1))

    return Case(partial(sdop.ShortestPath, edges, source, target), times, prepare)


def real_case(name: str, setting: str) -> Case:
    table = numbers("irish/values.csv" if name == "irish" else "la/times.csv")
    if name == "irish":
        return knapsack_case(
            np.array([int(r["weight"]) for r in records("irish/items.csv")]), int(setting), table
        )
    source, target = setting.split(">")
    return path_case([(arc["tail"], arc["head"]) for arc in records("la/arcs.csv")], source, target, table)


def ours(case: Case, regret: Any, **options: Any) -> sdop.Result:
    return sdop.solve(
        case.problem(), sdop.Scenarios(case.table), regret, threads=1, progress=False, **options
    )


def theirs(
    case: Case, regret: str, parameter: float, gap: float, limit: float
) -> tuple[float, str, PeerResult]:
    """As `fastest`, with the time of hindsight added."""
    preparing, parts = timed(case.prepare, 0.3)
    seconds, name, result = fastest(Task(*parts, regret, parameter, gap), peers_for(regret), limit)
    return preparing + seconds, name, result


def real_data(name: str, quick: bool, limit: float) -> None:
    if not (DATA / "expected.csv").exists():
        print(f"\n{name}: skipped, as there is no data in {DATA}; set SDOP_DATA")
        return
    lines = [record for record in records("expected.csv") if record["case"] == name]
    lines = [record for record in lines if not quick or record["setting"] == lines[0]["setting"]]
    heading(name, "setting", "regret", "sdop, ms", "peer, ms", "fastest peer", "ratio")
    ratios = defaultdict(list)
    for record in lines:
        case, (regret, _, text) = real_case(name, record["setting"]), record["regret"].partition(":")
        parameter, what = float(text or 0.0), f"{name} {record['setting']} {regret}"
        seconds, result = timed(partial(ours, case, REGRETS[regret](parameter)), 0.5)
        peer_seconds, method, peer = theirs(case, regret, parameter, 1e-6, limit)
        if result.status != "optimal" or not peer.proved:
            raise SystemExit(f"{what}: {result}; the peer has {peer}")
        agree(result.risk, float(record["least_risk"]), 1e-6, what)
        agree(result.risk, peer.risk, 2e-6, what)
        ratios[regret].append(peer_seconds / seconds)
        row(
            record["setting"],
            record["regret"],
            1e3 * seconds,
            1e3 * peer_seconds,
            method,
            peer_seconds / seconds,
        )
    heading(f"{name}, by regret", "regret", "geometric mean ratio")
    for regret, values in ratios.items():
        row(regret, geometric_mean(values))


def large(items: int, rows: int, seconds: float) -> None:
    weights, capacity, table = correlated_knapsack(items, rows, 0)
    case = knapsack_case(weights, capacity, table)
    solve = partial(ours, case, sdop.Squared(), gap=1e-3)
    own, result = timed(solve, 3.0)
    memory = peak_bytes(solve)
    fewer = partial(ours, case._replace(table=table[: rows // 10]), sdop.Squared(), gap=1e-3)
    time_growth, memory_growth = own / timed(fewer, 1.0)[0], memory / peak_bytes(fewer)
    peer_seconds, method, peer = theirs(case, "squared", 0.0, 1e-3, seconds)
    if result.status != "optimal" or peer.risk < result.lower_bound * (1.0 - 1e-9):
        raise SystemExit(f"the peer has the risk {peer.risk}, but sdop has {result}")
    if peer.proved:
        agree(result.risk, peer.risk, 1.1e-3, "generated knapsack")
    heading(f"Generated knapsack, {items:,} items, {rows:,} rows, squared, to 0.1%", "measure", "value")
    row("sdop, seconds", own)
    row(
        f"peer ({method}), seconds" + ("" if peer.proved else f", at its limit with a gap of {peer.gap:.2%}"),
        peer_seconds,
    )
    row("ratio" if peer.proved else "ratio, at least", peer_seconds / own)
    row("peak memory over the table's", memory / table.nbytes)
    row("time over that with a tenth of the rows", time_growth)
    row("memory over that with a tenth of the rows", memory_growth)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one setting of each data set; a small knapsack")
    parser.add_argument("--only", choices=("irish", "la", "generated"))
    parser.add_argument(
        "--peer-seconds", type=float, default=10.0, help="the limit on a peer's search, until one has a proof"
    )
    options = parser.parse_args()
    print_machine()
    with threadpool_limits(1):
        for name in ("irish", "la"):
            if options.only in (None, name):
                real_data(name, options.quick, options.peer_seconds)
        if options.only in (None, "generated"):
            large(*((100, 2000) if options.quick else (1000, 10_000)), options.peer_seconds)


if __name__ == "__main__":
    main()
