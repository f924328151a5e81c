"""Tours on the bicycle data: the whole `sdop.solve` call beside HiGHS and SCIP with subtour cuts.

The peer's time is that of its fastest hindsight plus that of its fastest search. One thread each.

    python -m benchmarks.tours [--quick]
"""

from __future__ import annotations

import argparse
import copy
import math
from functools import partial

import numpy as np

import sdop
from benchmarks.baselines.subtour_cuts import Cuts, Highs, Scip
from benchmarks.harness.printing import heading, print_machine, row
from benchmarks.harness.timing import agree, timed
from benchmarks.instances.public import DATA
from benchmarks.instances.tours import bikes, invented
from sdop._checks import Floats
from sdop.regret import Regret

PEERS = [(solver, bare) for bare in (True, False) for solver in (Scip, Highs)]
REGRETS = {"squared": (sdop.Squared(), None), "CVaR 0.9": (sdop.CVaR(0.9), 0.9)}


def solve(ends: np.ndarray, costs: Floats, regret: Regret) -> sdop.Result:
    return sdop.solve(sdop.Tour(ends, True), sdop.Scenarios(costs), regret, threads=1, progress=False)


def name_of(solver: type, bare: bool) -> str:
    return ("SCIP" if solver is Scip else "HiGHS") + (" bare" if bare else "")


def compare(title: str, ends: np.ndarray, costs: Floats) -> None:
    trials = []
    for solver, bare in PEERS:
        cuts = Cuts(*ends.T)
        seconds, best = timed(partial(solver(cuts, bare).hindsight, costs), most=1)
        trials.append((seconds, name_of(solver, bare), cuts, best))
    hindsight, finder, cuts, best = min(trials, key=lambda trial: trial[0])
    for name, (regret, level) in REGRETS.items():
        ours, result = timed(partial(solve, ends, costs, regret), 1.0)
        if result.status != "optimal":
            raise SystemExit(f"{title}, {name}: sdop ends with the status {result.status}")
        search, searcher = math.inf, "none"
        for solver, bare in PEERS:
            peer = solver(copy.deepcopy(cuts), bare)
            try:
                seconds, risk = timed(partial(peer.search, costs, best, level, min(search, 60.0)), most=1)
            except TimeoutError:  # it is slower than one before it
                continue
            agree(result.risk, risk, 1e-5, f"{title}, {name}")
            search, searcher = min((search, searcher), (seconds, name_of(solver, bare)))
        ratio = (hindsight + search) / ours
        row(title, name, ours, hindsight, finder, search, searcher, ratio)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a small invented case only")
    quick = parser.parse_args().quick
    print_machine()
    columns = ("case", "regret", "sdop", "peer's hindsight", "by", "peer's search", "by", "ratio")
    heading("Directed tours over 52 rows, in seconds", *columns)
    if not quick and (DATA / "bikes").is_dir():
        compare("bikes, 20 stations", *bikes(20))
    elif not quick:
        print("The bicycle data is not in ../shared/data or SDOP_DATA, and is skipped.")
    nodes = 7 if quick else 16
    compare(f"invented, {nodes} nodes", *invented(nodes, 0))


if __name__ == "__main__":
    main()
