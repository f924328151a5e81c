"""Mixed-integer programs in fractions: the integer part is listed, and the rest left to the simplex method.

It shares no code with the package, and uses no solver with a tolerance to decide what is feasible or best.
"""

import math
from fractions import Fraction

import numpy as np
from scipy import optimize


def fractions(values):
    return np.frompyfunc(Fraction, 1, 1)(np.array(values, object))


class Polyhedron:
    """The x >= 0 with rows @ x <= limits, in a dictionary of the simplex method under Bland's rule."""

    def __init__(self, rows, limits):
        self.rows, self.limits = fractions(rows), fractions(limits)
        count, self.size = self.rows.shape
        # Each basic variable is its line times the nonbasic ones and 1. Variable -1 is the artificial one.
        self.lines = np.column_stack([-self.rows, fractions([1] * count), self.limits])
        self.nonbasic, self.basic = [*range(self.size), -1], list(range(self.size, self.size + count))
        self.is_empty = False
        if min(self.limits) < 0:
            self._pivot(int(np.argmin(self.limits)), self.size)
            self._descend({-1: 1})
        if -1 in self.basic:
            row = self.basic.index(-1)
            self.is_empty = self.lines[row, -1] > 0
            self._pivot(row, int(np.flatnonzero(self.lines[row, :-1])[0]))
        self.lines[:, self.nonbasic.index(-1)] = Fraction(0)

    def _pivot(self, row, column):
        inverse = 1 / self.lines[row, column]
        line = -self.lines[row] * inverse
        line[column] = inverse
        for other in np.flatnonzero(self.lines[:, column]):
            factor, self.lines[other, column] = self.lines[other, column], Fraction(0)
            self.lines[other] += factor * line
        self.lines[row] = line
        self.basic[row], self.nonbasic[column] = self.nonbasic[column], self.basic[row]

    def _descend(self, costs):
        while True:
            reduced = fractions([costs.get(j, 0) for j in self.nonbasic] + [0])
            for line, j in zip(self.lines, self.basic, strict=True):
                reduced = reduced + costs[j] * line if costs.get(j) else reduced
            if not (better := [(j, k) for k, j in enumerate(self.nonbasic) if reduced[k] < 0]):
                return
            column = min(better)[1]
            falling = np.flatnonzero(self.lines[:, column] < 0)
            ratios = [(-self.lines[i, -1] / self.lines[i, column], self.basic[i], i) for i in falling]
            self._pivot(min(ratios)[2], column)

    def cheapest(self, costs):
        self._descend(dict(enumerate(fractions(costs))))
        values = dict(zip(self.basic, self.lines[:, -1], strict=True))
        return fractions([values.get(j, 0) for j in range(self.size)])


class Reference:
    """`parts` holds, for each value of the integers, those values and the polyhedron of the amounts."""

    def __init__(self, parts, costs, weights):
        self.parts = [(fractions(integers), part) for integers, part in parts if not part.is_empty]
        self.costs, self.weights = fractions(costs), fractions(weights)
        self.best = fractions([self.least_cost(row) for row in self.costs]) if self.parts else None

    def least_cost(self, costs):
        return min(costs @ np.append(own, part.cheapest(costs[len(own) :])) for own, part in self.parts)

    def gaps(self, plan):
        return (self.costs @ fractions(plan) - self.best).astype(float)

    def least_tail(self, share, scales):
        """The least mean of the greatest gaps, over this share of the weights. Each gap is first scaled."""
        found, count, scales = [], len(self.costs), fractions(scales)
        prices = [1, *(min(weight / share, 1) if share else 1 for weight in self.weights)]
        for own, part in self.parts:
            fixed, varying = np.split(self.costs * scales[:, None], [len(own)], axis=1)
            tail = np.column_stack([varying, [-1] * count, -np.eye(count, dtype=int)])
            rows = np.vstack([np.hstack([part.rows, np.zeros((len(part.rows), count + 1), int)]), tail])
            larger = Polyhedron(rows, np.append(part.limits, self.best * scales - fixed @ own))
            found.append(larger.cheapest([0] * part.size + prices)[part.size :] @ prices)
        return float(min(found))

    def least_mean(self, function, slope):
        """Bounds on the least mean of a smooth convex function of the gaps, by the Frank-Wolfe method."""
        weights, ends = self.weights.astype(float), []
        for own, part in self.parts:
            corners, slopes, low = [], weights, -math.inf
            for _ in range(30):
                amounts = part.cheapest(fractions(slopes) @ self.costs[:, len(own) :])
                corner = self.gaps(np.append(own, amounts))
                if corners:
                    low = max(low, value + slopes @ (corner - gaps))  # noqa: F821
                    if low >= value * (1 - 1e-7):  # noqa: F821
                        break
                corners.append(corner)
                gaps = _best_blend(np.array(corners), weights, function, slope)
                value, slopes = weights @ function(gaps), weights * slope(gaps)
                slopes = slopes if slopes.any() else weights
            ends.append((min(low, value), value))
        return tuple(np.min(ends, axis=0))


def _best_blend(corners, weights, function, slope):
    start = np.eye(len(corners))[np.argmin(function(corners) @ weights)]
    unit = weights @ function(start @ corners) or 1.0
    shares = optimize.minimize(
        lambda shares: weights @ function(shares.clip(0) @ corners) / unit,
        start,
        jac=lambda shares: corners @ (weights * slope(shares.clip(0) @ corners)) / unit,
        bounds=[(0, 1)] * len(corners),
        constraints=optimize.LinearConstraint(np.ones(len(corners)), 1, 1),
        method="SLSQP",
        options={"ftol": 1e-15},
    ).x.clip(0)
    return min(shares / shares.sum() @ corners, start @ corners, key=lambda gaps: weights @ function(gaps))
