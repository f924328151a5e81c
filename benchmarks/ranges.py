"""Min-max regret over ranges: the public benchmark files, road networks, assignments and selections.

    python -m benchmarks.ranges [--quick] [knapsacks] [doubted] [programs] [networks] [selections]

Each solve has one thread. With the default caps `programs` takes up to half an hour.
"""

from __future__ import annotations

import argparse
import csv
import math
import statistics
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import sdop
from benchmarks.baselines import minmax_regret
from benchmarks.baselines.minmax_regret import Answer
from benchmarks.harness.printing import heading, print_machine, row
from benchmarks.harness.timing import agree, geometric_mean, process_bytes, timed
from benchmarks.instances import ranges as instances
from benchmarks.instances.public import DATA
from benchmarks.instances.ranges import Instance

OPTIMA = Path(__file__).parent / "data" / "knapsack_optima.csv"
PARTS = ("knapsacks", "doubted", "programs", "networks", "selections")
KINDS = ("GAP", "SCP", "MKP")
NETWORKS = ("SiouxFalls", "Anaheim", "ChicagoSketch")


class Timed(NamedTuple):
    risk: float
    bound: float
    proved: bool
    seconds: float
    #: The most that the process has held so far.
    megabytes: float


def by_sdop(instance: Instance, seconds: float) -> Answer:
    costs = sdop.Intervals(instance.low, instance.high)
    result = sdop.solve(
        instance.problem, costs, sdop.WorstCase(), threads=1, time_limit=seconds, progress=False
    )
    return Answer(result.risk, result.lower_bound, result.status == "optimal")


def measure(job: tuple[Callable[[Instance, float], Answer], Callable[[], Instance], float]) -> Timed:
    solver, make, cap = job
    warm_up(solver)
    instance, start = make(), time.perf_counter()
    answer = solver(instance, cap)
    return Timed(*answer, time.perf_counter() - start, process_bytes() / 1e6)


_warm: set[object] = set()


def warm_up(solver: Callable[[Instance, float], Answer]) -> None:
    """So that no import is timed."""
    if solver not in _warm:
        _warm.add(solver)
        tiny = instances.assignment(3, 0.5, 0)
        solver(tiny._replace(low=tiny.low.round(), high=tiny.high.round()), 10.0)


def measured(jobs: Iterable[Any]) -> Iterator[Timed]:
    """In a process of their own, whose peak memory is then theirs."""
    with ProcessPoolExecutor(1) as pool:
        yield from pool.map(measure, jobs)


def spread_over(names: list[str], count: int) -> list[str]:
    """Evenly through the sorted names. The step is shifted, as it would else meet one kind of file only."""
    step = len(names) // min(count, len(names))
    return [sorted(names)[turn * step + turn % step] for turn in range(min(count, len(names)))]


def knapsacks(options: argparse.Namespace) -> None:
    published = instances.published(DATA)
    names = spread_over([name for name in published if name.startswith("KP/")], options.knapsacks)
    jobs = [(by_sdop, partial(instances.read, DATA, name), 60.0) for name in names]
    runs = dict(zip(names, measured(jobs), strict=True))
    heading("Knapsacks, 60 s each", "type", "files", "open in 2022", "proved", "median s", "most s")
    for kind in [*sorted({name[3] for name in names}), ""]:
        own = [name for name in names if name.startswith(f"KP/{kind}")]
        times, open_then = [runs[name].seconds for name in own], [published[name]["proved"] for name in own]
        proved = sum(runs[name].proved for name in own)
        row(kind or "all", len(own), open_then.count("no"), proved, statistics.median(times), max(times))
    memory = max(run.megabytes for run in runs.values())
    print(f"\nAt most {memory:.0f} MB in a process.")
    for name, run in runs.items():
        if run.risk != int(published[name]["best_regret"]):
            print(
                f"{name}: {run.risk:g}, where the least published value is {published[name]['best_regret']}"
            )
    if options.write and proved == len(names):
        with OPTIMA.open("w", newline="") as file:
            lines = [(name[3:], int(run.risk)) for name, run in runs.items()]
            csv.writer(file, lineterminator="\n").writerows([("file", "least_worst_gap"), *lines])
    with OPTIMA.open() as file:
        optima = dict(csv.reader(file))
    for name, run in runs.items():
        if run.proved:
            agree(run.risk, int(optima[name[3:]]), 0.0, f"{name} against {OPTIMA.name}")


def doubted(options: argparse.Namespace) -> None:
    """The knapsacks for which a value below our optimum was published, by a second program."""
    published = instances.published(DATA)
    heading("Published values that no plan has", "file", "published", "sdop", "in whole numbers")
    with OPTIMA.open() as file:
        optima = {f"KP/{line['file']}": int(line["least_worst_gap"]) for line in csv.DictReader(file)}
    names = [name for name, least in optima.items() if int(published[name]["best_regret"]) < least]
    for name in names[: 1 if options.quick else None]:
        instance = instances.read(DATA, name)
        ours = by_sdop(instance, 60.0).risk
        second = minmax_regret.knapsack_by_tables(instance, int(ours) + 5)
        row(name, published[name]["best_regret"], int(ours), second)
        agree(ours, math.inf if second is None else second, 0.0, name)


def shown(run: Timed) -> tuple[str, str | float]:
    value = f"{run.risk:.6g}" + ("" if run.proved else f" (bound {run.bound:.4g})")
    return value, run.seconds if run.proved else "cap"


def race(
    title: str, peer: Any, cases: dict[str, Callable[[], Instance]], options: argparse.Namespace
) -> dict[str, tuple[Timed, Timed]]:
    jobs = [(solver, make, options.cap) for make in cases.values() for solver in (by_sdop, peer)]
    heading(f"{title}, {options.cap:g} s each", "problem", "sdop", "s", "baseline", "s", "times as fast")
    runs, answers = {}, measured(jobs)
    for name in cases:
        ours, theirs = runs[name] = next(answers), next(answers)
        if max(ours.bound, theirs.bound) > min(ours.risk, theirs.risk) * (1.0 + 1e-5):
            raise SystemExit(f"{name}: a bound is above a plan's risk, in {ours} and {theirs}")
        ratio = theirs.seconds / ours.seconds
        speed = "" if not ours.proved else ratio if theirs.proved else f"over {ratio:.1f}"
        row(name, *shown(ours), *shown(theirs), speed)
    ours_proved, theirs_proved = (sum(pair[side].proved for pair in runs.values()) for side in (0, 1))
    ratios = [
        theirs.seconds / ours.seconds for ours, theirs in runs.values() if ours.proved and theirs.proved
    ]
    print(f"\nProved: {ours_proved} against {theirs_proved}.")
    if ratios:
        mean = geometric_mean(ratios)
        print(
            f"On the {len(ratios)} that both prove, {mean:.1f} times as fast (geometric mean; least "
            f"{min(ratios):.1f})."
        )
    return runs


def programs(options: argparse.Namespace) -> None:
    published = instances.published(DATA)
    kinds = ([name for name in published if name.startswith(kind)] for kind in options.kinds)
    names = [name for own in kinds for name in spread_over(own, options.files)]
    cases = {name: partial(instances.read, DATA, name) for name in names}
    runs = race("Against SCIP with lazy rival cuts", minmax_regret.lazy_cuts_in_scip, dict(cases), options)
    for side, solver in enumerate(("sdop", "SCIP")):
        found = sum(runs[name][side].risk <= int(published[name]["best_regret"]) for name in names)
        print(f"{solver} has the published plan's value on {found} of {len(names)}.")


def networks(options: argparse.Namespace) -> None:
    seeds, title = range(1, 1 + options.seeds), "with invented ranges, against the compact model in HiGHS"
    roads = {
        f"{network}, up to {spread:.0%}, seed {seed}": partial(instances.road, DATA, network, spread, seed)
        for network in NETWORKS[: 1 if options.quick else None]
        for spread in (0.2, 0.6)
        for seed in seeds
    }
    race(f"Paths {title}", minmax_regret.compact_in_highs, dict(roads), options)
    side = 8 if options.quick else 30
    squares = {
        f"{side} x {side}, up to {spread:.0%}, seed {seed}": partial(instances.assignment, side, spread, seed)
        for spread in (0.1, 0.2, 0.3)
        for seed in seeds
    }
    race(f"Assignments {title}", minmax_regret.compact_in_highs, dict(squares), options)


def selections(options: argparse.Namespace) -> None:
    heading("A third of n elements, with invented ranges", "n", "ms", "ns for each n log2 n")
    rng = np.random.default_rng(0)
    for n in (1000, 10_000) if options.quick else (1000, 10_000, 100_000, 1_000_000):
        problem = sdop.Selection(n, n // 3)
        costs = sdop.Intervals(*instances.around(rng, rng.uniform(20.0, 100.0, n), 0.5))
        seconds, result = timed(partial(sdop.solve, problem, costs, sdop.WorstCase(), threads=1))
        assert result.status == "optimal"
        row(f"{n:,}", 1e3 * seconds, 1e9 * seconds / (n * math.log2(n)))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help="by default all")
    parser.add_argument("--quick", action="store_true", help="a few small cases")
    parser.add_argument("--knapsacks", type=int, default=486, help="how many of the knapsacks")
    parser.add_argument("--files", type=int, default=10, help="how many files each of GAP, SCP and MKP")
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS, help="which of those")
    parser.add_argument("--seeds", type=int, default=3, help="how many of each network and assignment")
    parser.add_argument("--cap", type=float, default=30.0, help="seconds for each solve in a race")
    parser.add_argument("--write", action="store_true", help=f"write {OPTIMA.name}")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)}")
    if options.quick:
        options.knapsacks, options.files, options.seeds, options.cap = 9, 1, 1, 0.5
    print_machine()
    for part in options.parts or PARTS:
        if part == "selections" or (DATA / "mmr").is_dir():
            globals()[part](options)
        else:
            print(f"\n{part}: skipped, as the public data is not in {DATA}")


if __name__ == "__main__":
    main()
