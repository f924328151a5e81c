"""A user's own code. The stored pickles name this module and what is in it, so none of it may move."""

import itertools

import numpy as np

import sdop


class Spaced(sdop.Problem):
    """Any elements of a row, no two of them side by side."""

    def __init__(self, n, names=None):
        super().__init__(n, "max", names=names)
        every = np.array(list(itertools.product((0, 1), repeat=n)))
        self.plans = every[~(every[:, 1:] & every[:, :-1]).any(axis=1)]

    def solve(self, costs, include=(), exclude=()):
        plans = self.plans
        plans = plans[plans[:, list(include)].all(axis=1) & ~plans[:, list(exclude)].any(axis=1)]
        return plans[(plans @ costs).argmax()] if len(plans) else None


def hinge(gaps):
    return np.maximum(gaps - 1.0, 0.0) + 0.25 * gaps


def saturating(gaps):
    return np.tanh(gaps / 5.0)


def draw(rng, size):
    return np.array([2.0, 9.0, 4.0, 8.0]) + rng.gamma(2.0, 1.0, (size, 4)) * [1, 1, 0, 2]
