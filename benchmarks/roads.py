"""Road networks: the whole `sdop.solve` call beside that of another version, each in a process of its own.

    python -m benchmarks.roads [--released PATH] [--seed 1] [--only chicago|lattice|large] [--quick]

PATH is a built checkout of the other version. One thread each. The costs are invented: lognormal, with three
common factors, around the travel times of the Chicago sketch network, or uniform means on a lattice.
"""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.common import DATA, agree, heading, print_machine, row, verdict
from sdop._checks import Floats

TIMES_FASTER, LIMIT = 10.0, 15.0
#: Uses only what every version has. The first solve loads whatever is imported late.
_WORKER = """
import json, sys, time, numpy as np, sdop, highspy
data, regret = np.load(sys.argv[1]), eval(sys.argv[2], vars(sdop))
edges, (source, target), costs = data["edges"].tolist(), data["ends"].tolist(), data["costs"]
sdop.solve(sdop.ShortestPath([(0, 1), (0, 1)], 0, 1), sdop.Scenarios([[1, 2], [4, 2]]), regret)
problem, times = sdop.ShortestPath(edges, source, target), []
while sum(times) < 0.5:
    start = time.perf_counter()
    result = sdop.solve(problem, sdop.Scenarios(costs), regret, threads=1, time_limit=float(sys.argv[3]))
    times.append(time.perf_counter() - start)
print(json.dumps([float(np.median(times)), result.status, result.risk, result.lower_bound]))
"""


class Case(NamedTuple):
    edges: Any
    ends: tuple[int, int]
    costs: Floats


class Run(NamedTuple):
    seconds: float
    status: str
    risk: float
    bound: float

    @property
    def gap(self) -> float:
        return 0.0 if self.status == "optimal" else 1.0 - self.bound / self.risk

    def cells(self) -> tuple[float, str]:
        return self.seconds, "proved" if self.status == "optimal" else f"{self.gap:.1%} open"


def lognormal(rng: np.random.Generator, means: Floats, rows: int) -> Floats:
    loadings = 0.35 * rng.normal(size=(3, len(means)))
    shocks = rng.normal(size=(rows, 3)) @ loadings
    shocks += 0.8 * rng.normal(size=shocks.shape)
    widths = 0.4 * rng.uniform(0.3, 1.7, len(means))
    return means * np.exp(widths * shocks - widths**2 / 2)


def chicago(rng: np.random.Generator) -> Case:
    links = np.loadtxt(DATA / "tntp/ChicagoSketch_flow.tntp", skiprows=1)
    return Case(links[:, :2].astype(int), (5, 350), lognormal(rng, links[:, 3], 1000))


def lattice(rng: np.random.Generator, side: int, rows: int) -> Case:
    """Two-way streets, from one corner to the opposite."""
    edges = [
        (side * i + j, side * (i + down) + j + across)
        for i, j in np.ndindex(side, side)
        for down, across in ((0, 1), (1, 0), (0, -1), (-1, 0))
        if 0 <= i + down < side and 0 <= j + across < side
    ]
    return Case(edges, (0, side * side - 1), lognormal(rng, rng.uniform(40, 80, len(edges)), rows))


def run(checkout: Path, file: Path, regret: str, limit: float) -> Run:
    environment = {**os.environ, "PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", _WORKER, str(file), regret, str(limit)]
    done = subprocess.run(command, cwd=checkout, env=environment, stdout=subprocess.PIPE, check=True)
    return Run(*json.loads(done.stdout))


def compare(title: str, case: Case, targets: dict[str, str], released: Path | None, limit: float) -> None:
    """A target is "time", "gap" (half the other's), "bound" (above 0) or none."""
    with tempfile.TemporaryDirectory() as folder:
        np.savez(file := Path(folder) / "case.npz", **case._asdict())
        for regret, target in targets.items():
            ours = run(Path(__file__).resolve().parents[1], file, regret, limit)
            if released is None:
                row(title, regret, *ours.cells(), "", "", "", "")
                continue
            theirs = run(released.resolve(), file, regret, limit)
            if ours.bound > theirs.risk * (1.0 + 1e-9) or theirs.bound > ours.risk * (1.0 + 1e-9):
                raise SystemExit(f"{title}, {regret}: {ours} contradicts {theirs}")
            if ours.status == theirs.status == "optimal":
                agree(ours.risk, theirs.risk, 2e-6, f"{title}, {regret}")
            ratio = theirs.seconds / ours.seconds
            met = {
                "time": ours.status == "optimal" and ratio >= TIMES_FASTER,
                "gap": ours.gap <= theirs.gap / 2,
                "bound": ours.bound > 0.0,
            }
            outcome = f"{target}: {verdict(met[target])}" if target else ""
            row(title, regret, *ours.cells(), *theirs.cells(), ratio, outcome)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--released", type=Path, help="a built checkout of the version to compare with")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", choices=("chicago", "lattice", "large"))
    parser.add_argument("--quick", action="store_true", help="a small lattice only")
    options = parser.parse_args()
    print_machine()
    columns = ("case", "regret", "sdop", "status", "released", "status", "ratio", "target")
    heading(f"Paths, in seconds, with a limit of {LIMIT:g}", *columns)
    squared, cvar, worst = "Squared()", "CVaR(0.95)", "WorstCase()"
    for name in (
        ["quick"] if options.quick else [options.only] if options.only else ["chicago", "lattice", "large"]
    ):
        rng = np.random.default_rng(options.seed)
        if name == "quick":
            title, case, targets = "lattice, 6 x 6", lattice(rng, 6, 50), {cvar: ""}
        elif name == "lattice":
            title, case = "lattice, 1,520 arcs, 1,000 rows", lattice(rng, 20, 1000)
            targets = {squared: "time", cvar: "gap", worst: "gap"}
        elif name == "large":
            title, case, targets = (
                "lattice, 101,760 arcs, 200 rows",
                lattice(rng, 160, 200),
                {squared: "bound"},
            )
        elif (DATA / "tntp").is_dir():
            title, case = "Chicago, 2,950 arcs, 1,000 rows", chicago(rng)
            targets = dict.fromkeys((squared, cvar, worst), "time")
        else:
            print("The Chicago network is not in ../shared/data or SDOP_DATA, and is skipped.")
            continue
        compare(title, case, targets, options.released, LIMIT)


if __name__ == "__main__":
    main()
