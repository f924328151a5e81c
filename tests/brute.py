"""A slow and obviously right reference: every plan at every point. It shares no code with sdop.

Gaps are found in exact arithmetic and rounded once. A *measure* maps gaps and probabilities to a risk.
"""

import itertools
import math
from fractions import Fraction

import numpy as np


def subsets(n, accept):
    """The 0/1 vectors whose list of chosen indices is accepted."""
    return [x for x in itertools.product((0, 1), repeat=n) if accept([j for j in range(n) if x[j]])]


def vector(n, chosen):
    return tuple(int(j in chosen) for j in range(n))


def knapsacks(weights, capacities):
    rows = [[Fraction(str(weight)) for weight in row] for row in weights]
    limits = [Fraction(str(capacity)) for capacity in capacities]
    return subsets(
        len(rows[0]),
        lambda chosen: all(sum(row[j] for j in chosen) <= top for row, top in zip(rows, limits, strict=True)),
    )


def simple_paths(edges, source, target, directed):
    def extend(node, visited, used):
        if node == target:
            yield vector(len(edges), used)
            return
        for j, (a, b) in enumerate(edges):
            for tail, head in [(a, b)] if directed else {(a, b), (b, a)}:
                if tail == node and head not in visited:
                    yield from extend(head, visited | {head}, used | {j})

    return list(extend(source, {source}, set()))


def spanning_trees(edges):
    nodes = {node for edge in edges for node in edge}

    def connects(chosen):
        reached = {edges[0][0]}
        for _ in nodes:
            reached |= {node for j in chosen if reached & set(edges[j]) for node in edges[j]}
        return reached == nodes

    sets = itertools.combinations(range(len(edges)), len(nodes) - 1)
    return [vector(len(edges), chosen) for chosen in sets if connects(chosen)]


def matchings(rows, columns):
    if rows <= columns:
        pairings = (enumerate(order) for order in itertools.permutations(range(columns), rows))
    else:
        orders = itertools.permutations(range(rows), columns)
        pairings = (zip(order, range(columns), strict=True) for order in orders)
    return [vector(rows * columns, {i * columns + j for i, j in pairs}) for pairs in pairings]


def whole_points(matrix, lower, upper, ranges):
    """The points with a coordinate from each range and lower <= matrix @ x <= upper."""
    return [x for x in itertools.product(*ranges) if np.all((lower <= matrix @ x) & (matrix @ x <= upper))]


def expectation(function):
    def measure(gaps, probabilities):
        with np.errstate(over="ignore"):
            return math.fsum(probabilities * function(gaps))

    return measure


def worst(gaps, probabilities):
    return max(gaps)


def cvar(level):
    def measure(gaps, probabilities):
        left, terms = 1.0 - level, []
        for gap, probability in sorted(zip(gaps, probabilities, strict=True), reverse=True):
            terms.append(gap * min(probability, left))
            left -= min(probability, left)
        return math.fsum(terms) / (1.0 - level)

    return measure


class Table:
    """The gap of each plan at each point that has any probability."""

    def __init__(self, plans, sense, points, probabilities):
        kept = np.asarray(probabilities) > 0
        self.probabilities = np.asarray(probabilities)[kept] / math.fsum(probabilities)
        self.plans = [tuple(plan) for plan in plans]
        exact = [[Fraction(cost) for cost in point] for point in np.asarray(points, float)[kept].tolist()]
        # Floats are whole multiples of some power of two, and Python's whole numbers are exact.
        unit = max(cost.denominator for point in exact for cost in point)
        whole = np.array([[int(cost * unit) for cost in point] for point in exact], object)
        values = np.array(np.array(self.plans).tolist(), object) @ whole.T
        best = values.min(axis=0) if sense == "min" else values.max(axis=0)
        self.gaps = (abs(values - best) / unit).astype(float)
        self.best = (best / unit).astype(float)
        self.objectives = (values / unit).astype(float) @ self.probabilities

    def risks(self, measure, relative=False):
        gaps = self.gaps / abs(self.best) if relative else self.gaps
        return {plan: measure(row, self.probabilities) for plan, row in zip(self.plans, gaps, strict=True)}


def most_profit(weights, profits, capacity):
    """The textbook table for a knapsack with whole, positive weights."""
    best = np.zeros(capacity + 1)
    for weight, profit in zip(weights, profits, strict=True):
        best[weight:] = np.maximum(best[weight:], best[:-weight] + profit)
    return best[-1]
