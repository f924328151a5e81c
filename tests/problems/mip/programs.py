"""Small integer programs with all of their solutions, of the kinds on which each part of the kernel works."""

import itertools

import numpy as np

import sdop
from tests.instances import cached


def _listed(matrix, lower, upper, least, most, unit=1):
    """The problem is stated in decimals if `unit` is above 1, and listed in whole numbers."""
    points = np.array(list(itertools.product(*map(range, least, most + 1))))
    sums = points @ matrix.T
    plans = points[((lower <= sums) & (sums <= upper)).all(axis=1)]
    return sdop.MILP(matrix / unit, lower / unit, upper / unit, bounds=(least, most)), plans.astype(float)


def _around(rng, matrix, least, most, equations=0, unit=1):
    sums = matrix @ rng.integers(least, most + 1)
    room = np.abs(matrix).max(axis=1) * (np.arange(len(matrix)) >= equations)
    lower = np.where((rng.random(len(matrix)) < 0.3) | (room == 0), sums - room, -np.inf)
    return _listed(matrix, lower, sums + rng.integers(0, room + 1), least, most, unit)


def _binary(n):
    return np.zeros(n, int), np.ones(n, int)


def knapsacks(rng):
    weights = rng.integers(5, 60, (3, 14))
    return _listed(weights, np.full(3, -np.inf), weights.sum(axis=1) * 2 // 5, *_binary(14))


def covering(rng):
    weights = rng.integers(1, 30, (4, 13)) * (rng.random((4, 13)) < 0.7)
    return _listed(weights, weights.sum(axis=1) // 3, np.full(4, np.inf), *_binary(13))


def signed(rng):
    return _around(rng, rng.integers(-9, 14, (4, 14)), *_binary(14), equations=int(rng.integers(2)))


def big_m(rng):
    matrix = rng.integers(0, 12, (4, 13)) * (rng.random((4, 13)) < 0.6)
    matrix[np.arange(4), np.arange(4)] = rng.choice([-500, 500], 4)
    upper = np.maximum(matrix[np.arange(4), np.arange(4)], 0) + rng.integers(5, 20, 4)
    return _listed(matrix, np.full(4, -np.inf), upper, *_binary(13))


def integers(rng):
    least, most = np.array([0, -2, 0, 1, 0, -1]), np.array([7, 2, 4, 5, 3, 2])
    return _around(rng, rng.integers(-7, 12, (3, 6)), least, most, equations=int(rng.integers(2)))


def decimals(rng):
    return _around(rng, rng.integers(1, 12, (3, 13)), *_binary(13), equations=1, unit=10)


def thirds(rng):
    """No decimal is exact for these."""
    return _around(rng, rng.integers(1, 9, (2, 12)), *_binary(12), equations=1, unit=3)


def alike(rng):
    weights = np.repeat(rng.integers(5, 40, (2, 4)), [4, 3, 4, 3], axis=1)
    return _listed(weights, np.full(2, -np.inf), weights.sum(axis=1) // 2, *_binary(14))


KINDS = [knapsacks, covering, signed, big_m, integers, decimals, thirds, alike]


@cached
def program(kind, seed):
    return kind(np.random.default_rng(seed))


def hard_costs(rng, problem, rows):
    """Near a sum of the constraints, against which they press, so that the relaxation says little."""
    form = problem.linear_form()
    matrix = np.clip(form.dense(), -60, 60) * np.where(form.upper < np.inf, -1.0, 1.0)[:, None]
    pressure = matrix.sum(axis=0)
    return pressure + 0.3 * np.abs(pressure).mean() * rng.standard_normal((rows, problem.n))
