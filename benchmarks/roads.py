"""Road networks: the whole `sdop.solve` call beside SciPy's Dijkstra and the fastest of several searches.

Run it as: python -m benchmarks.roads
"""

from __future__ import annotations

import argparse
from functools import partial

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits

import sdop
from benchmarks.baselines.fastest import fastest, peers_for
from benchmarks.baselines.hindsight import by_dijkstra
from benchmarks.baselines.task import REGRETS, Task
from benchmarks.harness.printing import figure, heading, print_machine, row
from benchmarks.harness.timing import agree, timed
from benchmarks.instances.public import DATA
from benchmarks.instances.roads import Trip, chicago, lattice

MEASURES = {"squared": 0.0, "cvar": 0.95, "worst": 0.0}
TRIPS = {
    "chicago": partial(chicago, rows=1000),
    "lattice": partial(lattice, side=20, rows=1000),
    "large": partial(lattice, side=160, rows=200),
    "quick": partial(lattice, side=6, rows=50),
}


def task_of(trip: Trip, regret: str, parameter: float) -> Task:
    """A unit flow. It may hold cycles, but they only add to every gap."""
    ends, arcs = np.array(trip.edges), np.arange(len(trip.edges))
    flow = sparse.csr_array((np.tile([1.0, -1.0], len(arcs)), (ends.ravel(), arcs.repeat(2))))
    supply = np.zeros(flow.shape[0])
    supply[[trip.source, trip.target]] = 1.0, -1.0
    best, mean_plan = by_dijkstra(ends, trip.source, trip.target, trip.times)
    return Task(flow, supply, supply, trip.times, best, mean_plan, regret, parameter, 1e-6)


def solve(trip: Trip, regret: str, limit: float) -> sdop.Result:
    costs, measure = sdop.Scenarios(trip.times), REGRETS[regret](MEASURES[regret])
    return sdop.solve(trip.problem(), costs, measure, threads=1, time_limit=limit, progress=False)


def compare(name: str, trip: Trip, regret: str, limit: float) -> None:
    """The extensive models are left out: with thousands of dense rows they are far behind."""
    title = f"{name}, {len(trip.edges):,} arcs, {len(trip.times):,} rows"
    own, result = timed(partial(solve, trip, regret, limit), 0.5)
    preparing, task = timed(partial(task_of, trip, regret, MEASURES[regret]))
    peers = {method: peer for method, peer in peers_for(regret).items() if "extensive" not in method}
    seconds, method, peer = fastest(task, peers, limit)
    if peer.risk < result.lower_bound * (1.0 - 1e-9):
        raise SystemExit(f"{title}, {regret}: {method} has the risk {peer.risk}, but sdop has {result}")
    proved = result.status == "optimal"
    if proved and peer.proved:
        agree(result.risk, peer.risk, 2e-6, f"{title}, {regret}")
    ours = "proved" if proved else f"{1.0 - result.lower_bound / result.risk:.1%} open"
    theirs = "proved" if peer.proved else f"{peer.gap:.1%} open"
    ratio = "over " * (not peer.proved) + figure((preparing + seconds) / own) if proved else ""
    row(title, regret, own, ours, preparing + seconds, theirs, method, ratio)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a small lattice only")
    parser.add_argument("--only", choices=("chicago", "lattice", "large"))
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--seconds", type=float, default=10.0, help="the limit on sdop, and on each search")
    options = parser.parse_args()
    names = ["quick"] if options.quick else [options.only] if options.only else list(TRIPS)[:-1]
    print_machine()
    if "chicago" in names and not (DATA / "tntp").is_dir():
        print(f"\nchicago: skipped, as there is no data in {DATA}; set SDOP_DATA")
        names.remove("chicago")
    heading("Paths, in seconds", "case", "regret", "sdop", "status", "peer", "status", "its search", "ratio")
    with threadpool_limits(1):
        for name in names:
            trip = TRIPS[name](np.random.default_rng(options.seed))
            for regret in ["squared"] if name == "large" else MEASURES:
                compare(name, trip, regret, options.seconds)


if __name__ == "__main__":
    main()
