"""What each engine of the bounding search is worth: it is switched off, and what runs instead is timed.

Run it as: python -m benchmarks.engines

A time is that of `Model.solve` on one thread, on a new model that already has its hindsight values. A ratio
is the time without the engine over the time with it. Where a run has no proof at the limit, the share of the
risk that its bound leaves open is given too.
"""

from __future__ import annotations

import argparse
import re
import time
from collections import defaultdict
from functools import partial
from typing import Any, NamedTuple
from unittest import mock

import sdop
from benchmarks.harness.printing import figure, heading, print_machine, row
from benchmarks.instances.assorted import Case, cases
from sdop.routes import ROUTES
from sdop.routes.base import Route

#: A short run is repeated for so many seconds, set-up included, and the best time counts.
_REPEATS_SECONDS = 0.2


class Run(NamedTuple):
    seconds: float
    result: sdop.Result
    #: In the order in which they started.
    engines: list[str]

    @property
    def proved(self) -> bool:
        return self.result.status == "optimal"

    @property
    def open(self) -> float:
        return 0.0 if self.proved else 1.0 - self.result.lower_bound / self.result.risk

    def __str__(self) -> str:
        return f"{figure(1e3 * self.seconds)} ms" + f", {self.open:.2%} open" * (not self.proved)


class Pair(NamedTuple):
    case: str
    on: Run
    off: Run

    @property
    def ratio(self) -> float:
        """Without a proof on either side, the ratio of the open gaps."""
        if self.on.proved or self.off.proved:
            return self.off.seconds / self.on.seconds
        return self.off.open / self.on.open

    @property
    def rank(self) -> tuple[int, float]:
        """A proof that only one side has counts for more than any ratio."""
        return self.on.proved - self.off.proved, self.ratio

    def __str__(self) -> str:
        if self.on.proved == self.off.proved:
            return figure(self.ratio) + " in the gap" * (not self.on.proved)
        return "the only proof" if self.on.proved else "a proof only without it"


def run(case: Case, limit: float, without: str = "") -> Run:
    started: list[str] = []

    def start(route: Route, situation: Any) -> Any:
        started.append(route.name)
        return route.run(situation)

    routes = [
        route._replace(run=partial(start, route)) for route in ROUTES["engine"] if route.name != without
    ]
    times, end = [], time.perf_counter() + _REPEATS_SECONDS
    while not times or time.perf_counter() < end:
        model = sdop.Model(case.problem, case.costs, threads=1, progress=False)
        model.evaluate(model.mean_plan(), sdop.WorstCase())
        with mock.patch.dict(ROUTES, engine=routes):
            begun = time.perf_counter()
            result = model.solve(case.regret, time_limit=limit)
            times.append(time.perf_counter() - begun)
    return Run(min(times), result, list(dict.fromkeys(started)))


def compare(case: Case, limit: float, only: str | None = None) -> dict[str, Pair]:
    """For each engine that runs on the case."""
    on, pairs = run(case, limit), {}
    for engine in on.engines:
        if only in (None, engine):
            off = run(case, limit, engine)
            if max(on.result.lower_bound, off.result.lower_bound) > min(on.result.risk, off.result.risk) * (
                1 + 1e-8
            ):
                raise SystemExit(f"{case.name}: {on.result} contradicts, without {engine}, {off.result}")
            pairs[engine] = Pair(case.name, on, off)
    return pairs


def main() -> None:
    from threadpoolctl import threadpool_limits  # only in the extra `bench`, which the tests do without

    names = [route.name for route in ROUTES["engine"]]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--cases", default="", help="a regular expression for their names")
    parser.add_argument("--engine", choices=names, metavar="NAME", help="switch off only this one")
    parser.add_argument("--seconds", type=float, default=3.0, help="the limit on each run")
    options = parser.parse_args()
    print_machine()
    heading("Each case", "case", "engine", "with it", "without it", "ends in", "ratio")
    found = defaultdict(list)
    with threadpool_limits(1):
        for case in cases(lambda name: bool(re.search(options.cases, name))):
            for engine, pair in compare(case, options.seconds, options.engine).items():
                found[engine].append(pair)
                row(case.name, engine, pair.on, pair.off, pair.off.result.engine, pair)
    heading("Each engine", "engine", "cases", "best ratio", "on", "worst ratio", "on")
    for engine in [options.engine] if options.engine else names:
        if pairs := sorted(found[engine], key=lambda pair: pair.rank):
            row(engine, len(pairs), pairs[-1], pairs[-1].case, pairs[0], pairs[0].case)
        else:
            row(engine, 0, "", "", "", "")


if __name__ == "__main__":
    main()
