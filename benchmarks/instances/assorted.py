"""Problems of every kind and of several sizes, so that each engine of the bounding search runs on some."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

import sdop
from benchmarks.instances import histories, programs, ranges, roads, tours
from benchmarks.instances.histories import lognormal
from benchmarks.instances.public import DATA
from sdop._checks import Floats
from sdop.regret import Regret

Rng = np.random.Generator
Parts = tuple[sdop.Problem, Any]
REGRETS = {"squared": sdop.Squared(), "CVaR": sdop.CVaR(0.9), "worst case": sdop.WorstCase()}
ALL, SQUARED, TWO, WORST = tuple(REGRETS), ("squared",), ("squared", "CVaR"), ("worst case",)


class Case(NamedTuple):
    name: str
    problem: sdop.Problem
    costs: Any
    regret: Regret


class OwnSelection(sdop.Problem):
    """So many of n elements, as a user would write it: sdop can only call `solve`."""

    def __init__(self, n: int, count: int) -> None:
        super().__init__(n)
        self.count = count

    def solve(self, costs: Floats, include: Sequence[int] = (), exclude: Sequence[int] = ()) -> Any:
        if len(include) > self.count or self.n - len(exclude) < self.count:
            return None
        keys = np.array(costs)
        keys[list(include)], keys[list(exclude)] = -np.inf, np.inf
        return np.bincount(np.argsort(keys)[: self.count], minlength=self.n)


def lot_sizing(products: int, periods: int, rng: Rng) -> Parts:
    """Amounts made, stocks and set-ups, with a shared capacity. Setting up for a product has a big M."""
    demands, size = rng.integers(20, 100, (products, periods)), products * periods
    one, none = sparse.eye(size), sparse.csr_array((size, size))
    carried = sparse.kron(sparse.eye(products), sparse.eye(periods, k=-1) - sparse.eye(periods))
    total, capacity = sparse.hstack([sparse.eye(periods)] * products), 130.0 * products
    matrix = sparse.bmat([[one, carried, none], [one, None, -capacity * one], [total, None, None]])
    lower = np.r_[demands.ravel(), np.full(size + periods, -np.inf)]
    upper = np.r_[demands.ravel(), np.zeros(size), np.full(periods, capacity)]
    whole = np.repeat([0, 0, 1], size)
    problem = sdop.MILP(matrix, lower, upper, integrality=whole, bounds=(0, np.where(whole, 1, np.inf)))
    return problem, sdop.Scenarios(lognormal(rng, np.repeat([5.0, 1.0, 150.0], size), 20))


def transport(sources: int, sinks: int, rng: Rng) -> Parts:
    """Amounts only. A tenth of the routes have random costs."""
    sent = sparse.kron(sparse.eye(sources), np.ones((1, sinks)))
    received = sparse.kron(np.ones((1, sources)), sparse.eye(sinks))
    demands = rng.uniform(10, 50, sinks)
    lower, upper = (
        np.r_[np.zeros(sources), demands],
        np.r_[[1.2 * demands.sum() / sources] * sources, demands],
    )
    problem = sdop.MILP(sparse.vstack([sent, received]), lower, upper, integrality=0, bounds=(0, np.inf))
    means = rng.uniform(20, 100, problem.n)
    return problem, sdop.Scenarios(np.where(rng.random(problem.n) < 0.1, lognormal(rng, means, 50), means))


def with_a_loan(rows: int, rng: Rng) -> Parts:
    """The projects of `programs.budget`, whose first budget a loan can raise. One outlay is next to nothing.

    The row with the loan then has coefficients too far apart for the compiled branch and cut.
    """
    case = programs.budget(rng, rows)
    matrix, whole = np.pad(case.matrix, ((0, 0), (0, 1))), np.arange(41) < 40
    matrix[0, [0, -1]] = 1e-7, -1.0
    bounds = (0, np.where(whole, 1, 100))
    problem = sdop.MILP(matrix, case.lower, case.upper, integrality=1 * whole, bounds=bounds, sense="max")
    return problem, sdop.Scenarios(np.pad(case.table, ((0, 0), (0, 1)), constant_values=-1.0))


def beside_a_chain(length: int, rng: Rng) -> Parts:
    """The projects of `programs.budget`, and a row of sure ones of which no two neighbours may be taken.

    That is a small, hard part in a model too large for the compiled branch and cut.
    """
    case, chain = programs.budget(rng, 20), sparse.eye(length - 1, length) + sparse.eye(length - 1, length, 1)
    upper, sure = np.r_[case.upper, np.ones(length - 1)], rng.uniform(1.0, 9.0, length)
    problem = sdop.MILP(sparse.block_diag([case.matrix, chain]), None, upper, sense="max")
    return problem, sdop.Scenarios(np.c_[case.table, np.tile(sure, (20, 1))])


def many_sites(rng: Rng) -> Parts:
    """Facility location too large for the compiled branch and cut. Only the costs of opening are random."""
    case = programs.facility(rng, 30, sites=40, customers=80)
    case.table[:, 40:] = case.table[:, 40:].mean(axis=0)
    return case.problem(), sdop.Scenarios(case.table)


def _uniform(problem: sdop.Problem, rows: int, rng: Rng) -> Parts:
    return problem, sdop.Scenarios(lognormal(rng, rng.uniform(20.0, 100.0, problem.n), rows))


def _ranged(problem: sdop.Problem, spread: float, rng: Rng) -> Parts:
    return problem, sdop.Intervals(*ranges.around(rng, rng.uniform(20.0, 100.0, problem.n), spread))


def _knapsack(items: int, rows: int, rng: Rng) -> Parts:
    weights, capacity, profits = histories.correlated_knapsack(items, rows, 0)
    return sdop.Knapsack(weights, capacity), sdop.Scenarios(profits)


def _program(name: str, rows: int, rng: Rng) -> Parts:
    case = programs.CASES[name](rng, rows)
    return case.problem(), sdop.Scenarios(case.table)


def _trip(make: Callable[..., roads.Trip], rng: Rng, **size: int) -> Parts:
    trip = make(rng, **size)
    return trip.problem(), sdop.Scenarios(trip.times)


def _tour(ends: np.ndarray, times: Floats) -> Parts:
    return sdop.Tour(ends, True), sdop.Scenarios(times)


def _intervals(instance: ranges.Instance) -> Parts:
    return instance.problem, sdop.Intervals(instance.low, instance.high)


def _complete_graph(nodes: int) -> sdop.SpanningTree:
    return sdop.SpanningTree([(a, b) for a in range(nodes) for b in range(a)])


def _invented() -> Iterator[tuple[str, Callable[[Rng], Parts], Sequence[str]]]:
    for items, rows, regrets in (
        (40, 500, ALL),
        (100, 2000, TWO),
        (300, 5000, SQUARED),
        (3000, 200, SQUARED),
    ):
        yield f"knapsack of {items:,}, {rows:,} rows", partial(_knapsack, items, rows), regrets
    for n, count, rows in ((60, 20, 500), (50_000, 30, 100)):
        yield f"{count} of {n:,}, {rows} rows", partial(_uniform, sdop.Selection(n, count), rows), TWO
    for side, regrets in ((20, ALL), (60, TWO), (150, SQUARED)):
        yield (
            f"{side} x {side} assignment, 100 rows",
            partial(_uniform, sdop.Assignment(side, side), 100),
            regrets,
        )
    yield "40 x 40 assignment, 500 rows", partial(_uniform, sdop.Assignment(40, 40), 500), SQUARED
    for nodes in (12, 70):
        yield f"tree on {nodes} nodes, 100 rows", partial(_uniform, _complete_graph(nodes), 100), TWO
    for side, rows, regrets in ((8, 200, ALL), (20, 1000, TWO), (80, 200, SQUARED)):
        yield (
            f"{side} x {side} lattice, {rows:,} rows",
            partial(_trip, roads.lattice, side=side, rows=rows),
            regrets,
        )
    for name, rows in (("budget", 1000), ("multi", 300), ("cover", 100), ("facility", 100), ("gap", 50)):
        yield f"{name}, {rows:,} rows", partial(_program, name, rows), TWO
    yield "budget, 20,000 rows", partial(_program, "budget", 20_000), SQUARED
    yield "tour of 16, 52 rows", lambda rng: _tour(*tours.invented(16, 0)), TWO
    for n, rows in ((30, 200), (80, 200)):
        yield f"a user's {n // 3} of {n}, {rows} rows", partial(_uniform, OwnSelection(n, n // 3), rows), TWO
    yield "lot sizing, 2 x 8", partial(lot_sizing, 2, 8), TWO
    yield "budget with a loan, 30 rows", partial(with_a_loan, 30), TWO
    yield "budget beside a chain, 20 rows", partial(beside_a_chain, 3600), SQUARED
    yield "40 sites, 30 rows", many_sites, SQUARED
    for sources, sinks in ((8, 20), (30, 100)):
        yield f"transport, {sources} x {sinks}", partial(transport, sources, sinks), TWO
    for name, problem, spread in (
        ("33 of 100", sdop.Selection(100, 33), 0.5),
        ("3,333 of 10,000", sdop.Selection(10_000, 3333), 0.5),
        ("20 x 20 assignment", sdop.Assignment(20, 20), 0.2),
        ("60 x 60 assignment", sdop.Assignment(60, 60), 0.02),
        ("250 x 250 assignment", sdop.Assignment(250, 250), 0.002),
        ("tree on 12 nodes", _complete_graph(12), 0.2),
        ("tree on 100 nodes", _complete_graph(100), 0.1),
        ("tour of 40", sdop.Tour(tours.invented(40, 0)[0], True), 0.5),
        ("a user's 8 of 24", OwnSelection(24, 8), 0.3),
    ):
        yield f"{name}, ranges", partial(_ranged, problem, spread), WORST


def _public() -> Iterator[tuple[str, Callable[[Rng], Parts], Sequence[str]]]:
    for case in histories.observed():
        if case.name in ("capacity 120", "1221 to 1256", "5 of 20"):
            parts = case.problem, sdop.Scenarios(case.rows)
            yield f"{case.source}, {case.name}", lambda rng, parts=parts: parts, ALL
    yield "Chicago, 1,000 rows", partial(_trip, roads.chicago, rows=1000), ALL
    yield "bikes, 20 stations", lambda rng: _tour(*tours.bikes(20)), TWO
    for name in (
        "KP/1-50-01-45-20",
        "KP/3-60-10-50-20",
        "KP/6-70-01-50-30",
        "GAP/a0504010-1",
        "MKP/0510010-21",
        "SCP/B40110",
    ):
        yield f"{name}, ranges", lambda rng, name=name: _intervals(ranges.read(DATA, name)), WORST
    for name in ("SiouxFalls", "Anaheim", "ChicagoSketch"):
        yield f"{name}, ranges", lambda rng, name=name: _intervals(ranges.road(DATA, name, 0.6, 1)), WORST


def cases(wanted: Callable[[str], bool]) -> Iterator[Case]:
    """Those whose names are wanted. The public ones are left out if their data is missing."""
    for name, make, regrets in (*_invented(), *(_public() if DATA.is_dir() else ())):
        if names := [regret for regret in regrets if wanted(f"{name}, {regret}")]:
            parts = make(np.random.default_rng(1))
            yield from (Case(f"{name}, {regret}", *parts, REGRETS[regret]) for regret in names)
