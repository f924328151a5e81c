"""Invented integer programs at the sizes that users bring, each with a table of correlated costs."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

import sdop
from benchmarks.instances.histories import lognormal
from sdop._checks import Floats, Mask


class Domain(NamedTuple):
    """Each variable lies between 0 and its top."""

    tops: Floats
    integer: Mask

    @classmethod
    def binary(cls, n: int) -> Domain:
        return cls(np.ones(n), np.ones(n, bool))

    def rounded(self, point: ArrayLike) -> Floats:
        return np.where(self.integer, np.rint(point), point)


class Case(NamedTuple):
    """x with lower <= matrix @ x <= upper, which is binary unless it has a `domain`."""

    #: Dense, or a sparse array.
    matrix: Any
    lower: Floats
    upper: Floats
    sense: str
    table: Floats
    is_knapsack: bool = False
    domain: Domain | None = None

    def problem(self) -> sdop.Problem:
        if self.is_knapsack:
            return sdop.Knapsack(self.matrix, self.upper)
        own: dict[str, Any] = {}
        if self.domain is not None:
            own = {"integrality": self.domain.integer, "bounds": (0.0, self.domain.tops)}
        return sdop.MILP(self.matrix, self.lower, self.upper, sense=self.sense, **own)

    @property
    def costs(self) -> Floats:
        return self.table if self.sense == "min" else -self.table


def _at_most(matrix: Floats, limits: Floats) -> tuple[Floats, Floats, Floats]:
    return matrix.astype(float), np.full(len(matrix), -np.inf), limits.astype(float)


def _once_each(choices: Floats, matrix: Floats, limits: Floats) -> tuple[Floats, Floats, Floats]:
    """The rows of `choices` sum to 1, and those of `matrix` to at most their limits."""
    ones = np.ones(len(choices))
    return (
        np.vstack([choices, matrix]),
        np.append(ones, np.full(len(matrix), -np.inf)),
        np.append(ones, limits),
    )


def budget(rng: np.random.Generator, rows: int = 1000) -> Case:
    """40 projects and two budgets. Ten projects need another, and six triples allow at most one."""
    outlays, rules = rng.integers(10, 100, (2, 40)), np.zeros((16, 40))
    for number, rule in enumerate(rules):
        terms = (1, -1) if number < 10 else (1, 1, 1)
        rule[rng.choice(40, len(terms), replace=False)] = terms
    limits = np.concatenate([np.floor(0.4 * outlays.sum(axis=1)), np.arange(16) >= 10])
    table = lognormal(rng, outlays.mean(axis=0) * rng.uniform(0.8, 1.6, 40), rows)
    return Case(*_at_most(np.vstack([outlays, rules]), limits), "max", table)


def multi(rng: np.random.Generator, rows: int = 300) -> Case:
    """A knapsack of 50 items with five constraints, made as Chu and Beasley make theirs."""
    weights = rng.integers(1, 1000, (5, 50))
    table = lognormal(rng, weights.mean(axis=0) + 500 * rng.random(50), rows)
    return Case(*_at_most(weights, np.floor(0.3 * weights.sum(axis=1))), "max", table, is_knapsack=True)


def cover(rng: np.random.Generator, rows: int = 300) -> Case:
    """Cover 100 points with some of 300 sets."""
    matrix = (rng.random((100, 300)) < 0.03).astype(float)
    matrix[np.arange(100), rng.integers(0, 300, 100)] = 1.0
    return Case(
        matrix, np.ones(100), np.full(100, np.inf), "min", lognormal(rng, rng.uniform(20, 100, 300), rows)
    )


def facility(rng: np.random.Generator, rows: int = 300, sites: int = 15, customers: int = 40) -> Case:
    """Open some of the sites, and serve each customer from an open one."""
    places, homes, pairs = rng.random((sites, 2)), rng.random((customers, 2)), sites * customers
    distances = 100 * np.linalg.norm(homes[:, None] - places, axis=2)
    served = np.hstack([np.zeros((customers, sites)), np.repeat(np.eye(customers), sites, axis=1)])
    only_if_open = np.hstack([-np.tile(np.eye(sites), (customers, 1)), np.eye(pairs)])
    table = lognormal(rng, np.append(rng.uniform(80, 160, sites), distances), rows)
    return Case(*_once_each(served, only_if_open, np.zeros(pairs)), "min", table)


def gap(rng: np.random.Generator, rows: int = 300) -> Case:
    """Generalised assignment: give each of 30 jobs to one of five machines with tight capacities."""
    loads = rng.integers(5, 26, (5, 30))
    machines = np.repeat(np.eye(5), 30, axis=1) * loads.ravel()
    table = lognormal(rng, rng.uniform(10, 50, 150), rows)
    return Case(*_once_each(np.tile(np.eye(30), 5), machines, 0.8 * loads.sum(axis=1) // 5), "min", table)


CASES: dict[str, Callable[..., Case]] = {
    make.__name__: make for make in (budget, multi, cover, facility, gap)
}
