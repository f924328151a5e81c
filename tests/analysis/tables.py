"""Invented histories, and a problem that keeps a record of its solves."""

import itertools
import time

import numpy as np

import sdop


class Recorded(sdop.Problem):
    """Any k of n elements. `seen` has the costs of each solve that forced nothing."""

    def __init__(self, n, k, pause=0.0):
        super().__init__(n)
        self.plans = np.array(
            [[j in chosen for j in range(n)] for chosen in itertools.combinations(range(n), k)]
        )
        self.seen, self.pause = [], pause

    def solve(self, costs, include=(), exclude=()):
        if self.pause:
            time.sleep(self.pause)
        if not include and not exclude:
            self.seen.append(tuple(costs))
        plans = self.plans[
            self.plans[:, list(include)].all(axis=1) & ~self.plans[:, list(exclude)].any(axis=1)
        ]
        return plans[(plans @ costs).argmin()] if len(plans) else None


def alike(rng, rows, n=6, memory=0.0):
    """Costs under which all selections are equally good. Each row keeps `memory` of the one before."""
    table = rng.normal(size=(rows, n))
    for row in range(1, rows if memory else 0):
        table[row] = memory * table[row - 1] + np.sqrt(1 - memory**2) * table[row]
    return 10 + table


def spiky(rng, rows, n=6, chance=0.08, size=9.0):
    """The first two elements are the cheapest on average, but now and then far dearer."""
    table = alike(rng, rows, n)
    table[:, :2] += size * ((rng.random((rows, 2)) < chance) - chance) - 0.5
    return table


def model(table, k=2, probabilities=None, **options):
    return sdop.Model(sdop.Selection(table.shape[1], k), sdop.Scenarios(table, probabilities), **options)
