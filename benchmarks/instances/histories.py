"""Tables of costs: observed ones, and invented ones whose truth is known."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

import sdop
from benchmarks.instances.public import DATA, numbers, records
from sdop._checks import Floats

Draw = Callable[[np.random.Generator, int], Floats]
LA_TRIPS = [("1221", "1256"), ("1223", "1258"), ("1220", "1254"), ("1230", "1382")]


class Observed(NamedTuple):
    source: str
    name: str
    problem: sdop.Problem
    rows: Floats


class Invented(NamedTuple):
    name: str
    problem: sdop.Problem
    draw: Draw


def observed() -> Iterator[Observed]:
    """The rules of `recommend` were chosen on these tables too, but on other problems and splits."""
    if not DATA.is_dir():
        print(f"The observed tables are skipped, as {DATA} is missing.")
        return
    weights, days = numbers("irish/items.csv", usecols=1), numbers("irish/values.csv")
    for capacity in (60, 120, 180):
        yield Observed("irish", f"capacity {capacity}", sdop.Knapsack(weights, capacity), days)
    arcs, times = [(arc["tail"], arc["head"]) for arc in records("la/arcs.csv")], numbers("la/times.csv")
    for trip in LA_TRIPS:
        yield Observed("la", " to ".join(trip), sdop.ShortestPath(arcs, *trip), times)
    returns = numbers("sp500/monthly_returns.csv", usecols=range(1, 21))
    for count in (5, 10):
        yield Observed("sp500", f"{count} of 20", sdop.Selection(20, count, "max"), returns)
    stations = [station["station"] for station in records("bikes/stations.csv")]
    legs = [(arc["from"], arc["to"]) for arc in records("bikes/arcs.csv")]
    weeks = numbers("bikes/times.csv", usecols=range(1, len(legs) + 1))
    for name, some in (("first 10 stations", stations[:10]), ("last 10 stations", stations[10:])):
        kept = [place for place, leg in enumerate(legs) if set(leg) <= set(some)]
        yield Observed("bikes", name, sdop.Tour([legs[place] for place in kept], True), weeks[:, kept])


def splits(rows: Floats, halves: int, rng: np.random.Generator) -> Iterator[tuple[Floats, Floats]]:
    """Rows to fit and rows to judge: random halves, and then the past against the future at three dates."""
    for _ in range(halves):
        fitted = rng.permutation(len(rows)) < len(rows) // 2
        yield rows[fitted], rows[~fitted]
    for share in (0.5, 0.65, 0.8):
        yield rows[: int(share * len(rows))], rows[int(share * len(rows)) :]


def _normals(rng: np.random.Generator, rows: int, n: int, memory: float = 0.0) -> Floats:
    """Each has the correlation `memory` with the one in the row before."""
    shocks = rng.normal(size=(rows + 200, n))
    return lfilter([np.sqrt(1.0 - memory**2)], [1.0, -memory], shocks, axis=0)[200:]


def alike(cases: list[Observed]) -> Iterator[Invented]:
    """The elements are exchangeable, so all plans have the same risk under any regret."""

    def skewed(n: int, memory: float, rng: np.random.Generator, rows: int) -> Floats:
        return np.exp(0.6 * _normals(rng, rows, n, memory))

    choice, pairs = sdop.Selection(12, 4), sdop.Assignment(4, 4)
    yield Invented("4 of 12, normal", choice, lambda rng, rows: _normals(rng, rows, 12))
    yield Invented("4 x 4 assignment, lognormal", pairs, partial(skewed, 16, 0.0))
    yield Invented("4 of 12, lognormal, correlation 0.7 in time", choice, partial(skewed, 12, 0.7))
    yield Invented("4 of 12, normal, correlation 0.9 in time", choice, partial(_normals, n=12, memory=0.9))
    for case in cases:
        if case.name == "5 of 20":
            yield Invented(
                "sp500, each month's shares shuffled",
                case.problem,
                lambda rng, rows, months=case.rows: rng.permuted(rng.choice(months, rows), axis=1),
            )


def risky() -> Iterator[Invented]:
    """Five of 14 elements are a little cheaper on average, but dangerous: for gains near 20% and 30%."""
    exposed = np.arange(14) < 5

    def spikes(chance: float, together: bool, size: float, rng: np.random.Generator, rows: int) -> Floats:
        hits = rng.random((rows, 1 if together else 14)) < chance
        return _normals(rng, rows, 14) + exposed * (size * (hits - chance) - 0.4)

    def skewed(size: float, rng: np.random.Generator, rows: int) -> Floats:
        normals = _normals(rng, rows, 14)
        return np.where(exposed, size * (np.exp(normals) - np.exp(0.5)) - 0.5, normals)

    problem = sdop.Selection(14, 4)
    for name, draw, sizes in (
        ("delays, each on 10% of days", partial(spikes, 0.1, False), (5.7, 7.0)),
        ("delays, each on 2% of days", partial(spikes, 0.02, False), (8.7, 10.2)),
        ("storms, on 6% of days", partial(spikes, 0.06, True), (2.4, 2.9)),
        ("lognormal tails", skewed, (0.7, 0.85)),
    ):
        for size in sizes:
            yield Invented(name, problem, partial(draw, size))


def mixed(rng: np.random.Generator) -> Invented:
    """A knapsack whose profits are lognormal, with three common factors."""
    weights, loads, spread = rng.integers(10, 60, 24), rng.normal(0, 0.35, (3, 24)), rng.uniform(0.1, 0.5, 24)
    means = weights * rng.uniform(0.8, 1.2, 24)

    def draw(rng: np.random.Generator, rows: int) -> Floats:
        return means * np.exp(spread * (rng.normal(size=(rows, 3)) @ loads + rng.normal(0, 0.8, (rows, 24))))

    return Invented("knapsack", sdop.Knapsack(weights, int(0.4 * weights.sum())), draw)


def lognormal(rng: np.random.Generator, means: Floats, rows: int, spread: float = 0.3) -> Floats:
    """Invented costs with three common factors. Each element's spread is within 70% of `spread`."""
    loadings = 0.35 * rng.normal(size=(3, len(means)))
    shocks = rng.normal(size=(rows, 3)) @ loadings + 0.8 * rng.normal(size=(rows, len(means)))
    spreads = spread * rng.uniform(0.3, 1.7, len(means))
    return means * np.exp(spreads * shocks - 0.5 * spreads**2)


def correlated_knapsack(items: int, rows: int, seed: int) -> tuple[np.ndarray, int, Floats]:
    """Invented lognormal profits in cents, with means near the weights and five common factors."""
    rng = np.random.default_rng(seed)
    weights = rng.integers(10, 101, items)
    means, loadings = weights * rng.uniform(0.9, 1.1, items), rng.normal(0.0, 0.15, (5, items))
    loadings[0] += 0.1
    own = rng.uniform(0.1, 0.5, items)
    shocks = rng.standard_normal((rows, 5)) @ loadings + own * rng.standard_normal((rows, items))
    return weights, int(weights.sum()) // 2, np.round(means * np.exp(shocks - 0.5 * shocks.var(axis=0)), 2)
