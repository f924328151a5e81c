"""Steps that every solve takes, on arrays so small that NumPy's fixed cost would be most of their time.

Each is one pass over its arguments.
"""

import numpy as np

from libc.math cimport INFINITY
from libcpp.vector cimport vector

cdef object empty = np.empty, int8 = np.dtype(np.int8)


def contenders(const double[:, :] screen, double tie):
    """The places of the values that may be the least, to within the share `tie`.

    screen: in, [2, place]; the values, and a bound on the error of each.
    """
    cdef Py_ssize_t i
    cdef double least = INFINITY
    for i in range(screen.shape[1]):
        if screen[0, i] + screen[1, i] < least:
            least = screen[0, i] + screen[1, i]
    least *= 1.0 + tie
    return [i for i in range(screen.shape[1]) if not screen[0, i] - screen[1, i] > least]


def class_forced(const double[::1] mean_plan, const Py_ssize_t[::1] random, long long index):
    """Forced values (-1 is free) that flip random element i of the mean plan if bit r-1-i of `index` is set.

    mean_plan: in, [element]. random: in, [r].
    """
    cdef Py_ssize_t i, r = random.shape[0]
    array = empty(mean_plan.shape[0], int8)
    cdef signed char[::1] forced = array
    for i in range(forced.shape[0]):
        forced[i] = -1
    for i in range(r):
        forced[random[i]] = (mean_plan[random[i]] != 0.0) != (index >> (r - 1 - i) & 1)
    return array


def centred_products(const double[:, :] values, const double[::1] origin, const double[::1] gaps,
                     const double[::1] weights):
    """The total weight, and the weighted means and sums of centred products of (values - origin, gaps).

    values: in, [row, r]. origin: in, [r]. gaps, weights: in, [row]; some weight must be positive.
    """
    cdef Py_ssize_t s, i, j, r = origin.shape[0]
    cdef double weight = 0.0, term
    cdef vector[double] row = vector[double](r + 1)
    mean_array, product_array = np.zeros(r + 1), np.zeros((r + 1, r + 1))
    cdef double[::1] means = mean_array
    cdef double[:, ::1] products = product_array
    for s in range(gaps.shape[0]):
        weight += weights[s]
    for s in range(gaps.shape[0]):
        term = weights[s] / weight
        for i in range(r):
            means[i] += term * (values[s, i] - origin[i])
        means[r] += term * gaps[s]
    for s in range(gaps.shape[0]):
        for i in range(r):
            row[i] = (values[s, i] - origin[i]) - means[i]
        row[r] = gaps[s] - means[r]
        for i in range(r + 1):
            term = weights[s] * row[i]
            for j in range(i + 1):
                products[i, j] += term * row[j]
    for i in range(r + 1):
        for j in range(i):
            products[j, i] = products[i, j]
    return weight, mean_array, product_array
