"""Passes over a table of scenarios, [row, element] in C order: gaps, moments, ranges and sampling.

Each costs the cells that it reads. All arguments are in; n counts the elements, and r the random ones.
"""

import numpy as np

from sdop import rounding

from libc.math cimport NAN, fabs
from libc.stdint cimport uintptr_t
from libcpp.vector cimport vector

from sdop.kernels.common.runtime cimport sdop_level, simd_level
from sdop.kernels.common.vectors cimport Sum, difference, value_of

cdef double EXACT_SUM = rounding.EXACT_SUM


cdef extern from *:
    """
    #define SDOP_LOOPS "grid/scenario_loops.h"
    #include "common/simd.h"
    """
    void add_deviations "DISPATCH(add_deviations)"(
        double *, const double *, const double *, const double *, Py_ssize_t, Py_ssize_t) nogil
    void widen "DISPATCH(widen)"(double *, double *, const double *, Py_ssize_t, Py_ssize_t) nogil
    void recur "DISPATCH(recur)"(double *, const double *, const ptrdiff_t *, Py_ssize_t) nogil
    enum:
        ROWS

sdop_level = &simd_level


def mean_plan_gaps(const double[:, ::1] costs, const double[::1] mean_plan, const double[:, ::1] best):
    """In each row, how much more the mean plan costs than that row's best plan, the row of `best`."""
    gaps = np.empty(costs.shape[0])
    cdef double[::1] out = gaps
    cdef Py_ssize_t s
    cdef Sum total
    with nogil:
        for s in range(costs.shape[0]):
            total = difference(&costs[s, 0], &mean_plan[0], &best[s, 0], costs.shape[1])
            out[s] = value_of(&total) if value_of(&total) > EXACT_SUM * total.size else 0.0
    return gaps


def recurrence_gaps(const double[:, ::1] values, *, const Py_ssize_t[:, ::1] steps, const double[::1] initial,
                    Py_ssize_t final, const double[::1] anchor, const double[::1] mean_plan,
                    const Py_ssize_t[::1] random, double sign):
    """The mean plan's gap in each row, by a problem's `Recurrence`, in plain sums.

    A row's costs are `anchor`, but sign * values on the random elements. Costs the steps' lengths / ROWS.
    The shapes are values (rows, r), steps (steps, 4), initial (states,), and anchor and mean_plan (n,).
    """
    cdef Py_ssize_t n = anchor.shape[0], count = values.shape[0], start = 0, i, j, k
    gaps = np.empty(count)
    cdef double[::1] out = gaps
    cdef vector[double] memory = vector[double]((n + initial.shape[0] + 1) * ROWS)
    cdef double *gains = <double *> ((<uintptr_t> memory.data() + 63) & ~(<uintptr_t> 63))
    cdef double *states = gains + n * ROWS
    cdef vector[Py_ssize_t] taken, read
    cdef vector[char] has_step = vector[char](n)
    cdef double own, size
    with nogil:
        for j in range(n * ROWS):
            gains[j] = -anchor[j // ROWS]
        # In the order of the steps, so that where the mean plan is best the two sums are the same.
        for i in range(steps.shape[0]):
            if mean_plan[steps[i, 0]] != 0.0:
                taken.push_back(steps[i, 0])
            has_step[steps[i, 0]] = True
        for i in range(random.shape[0]):
            if has_step[random[i]]:
                read.push_back(i)
        while start < count:
            for k in range(min(<Py_ssize_t> ROWS, count - start)):
                for i in read:
                    gains[random[i] * ROWS + k] = -sign * values[start + k, i]
            for i in range(initial.shape[0]):
                for k in range(ROWS):
                    states[i * ROWS + k] = -initial[i]
            recur(states, gains, <const ptrdiff_t *> &steps[0, 0], steps.shape[0])
            for k in range(min(<Py_ssize_t> ROWS, count - start)):
                own, size = 0.0, fabs(states[final * ROWS + k])
                for j in taken:
                    own += gains[j * ROWS + k]
                    size += fabs(gains[j * ROWS + k])
                own = states[final * ROWS + k] - own
                out[start + k] = own if own > EXACT_SUM * size else 0.0
            start += ROWS
    return gaps


def row_moves(const double[:, ::1] table, const double[::1] origin, const double[::1] step):
    """(table - origin) @ step, reading only the columns where step is not 0."""
    moves = np.empty(table.shape[0])
    cdef double[::1] out = moves
    cdef vector[Py_ssize_t] used
    cdef Py_ssize_t s, j
    cdef double total
    for j in range(table.shape[1]):
        if step[j] != 0.0:
            used.push_back(j)
    with nogil:
        for s in range(table.shape[0]):
            total = 0.0
            for j in used:
                total += (table[s, j] - origin[j]) * step[j]
            out[s] = total
    return moves


def column_ranges(const double[:, ::1] table):
    """The least and the greatest value of each column, in one pass."""
    ranges = np.repeat(table[:1], 2, axis=0)
    cdef double[:, ::1] out = ranges
    with nogil:
        widen(&out[0, 0], &out[1, 0], &table[0, 0], table.shape[0], table.shape[1])
    return ranges


def scaled_columns(const double[:, ::1] table, const double[::1] origin, const double[::1] scale):
    """The transpose of (table - origin) * scale[:, None], in strips that stay in the cache."""
    columns = np.empty((table.shape[1], table.shape[0]))
    cdef double[:, ::1] out = columns
    cdef Py_ssize_t s, j, start = 0
    with nogil:
        while start < table.shape[0]:
            for j in range(table.shape[1]):
                for s in range(start, min(start + 32, table.shape[0])):
                    out[j, s] = (table[s, j] - origin[j]) * scale[s]
            start += 32
    return columns


def weighted_deviations(const double[:, ::1] table, const double[::1] origin, const double[::1] weights):
    """weights @ (table - origin), reading only the rows whose weight is not 0."""
    sums = np.zeros(table.shape[1])
    cdef double[::1] out = sums
    if table.shape[1]:
        with nogil:
            add_deviations(&out[0], &table[0, 0], &origin[0], &weights[0], table.shape[0], table.shape[1])
    return sums


def interpolate(const double[::1] edges, const Py_ssize_t[::1] guide, const double[:, ::1] pieces,
                const double[::1] uniforms):
    """A cubic spline at the `uniforms`, and NaN outside its `edges`.

    A row of `pieces` has the four coefficients of one piece. guide[k] is a piece at or before k / len(guide).
    """
    values = np.empty(uniforms.shape[0])
    cdef double[::1] out = values
    cdef Py_ssize_t i, k
    cdef double u
    with nogil:
        for i in range(uniforms.shape[0]):
            u = uniforms[i]
            if not (edges[0] <= u < edges[pieces.shape[0]] and u < 1.0):
                out[i] = NAN
                continue
            k = guide[<Py_ssize_t> (u * guide.shape[0])]
            while edges[k + 1] <= u:
                k += 1
            u = (u - edges[k]) / (edges[k + 1] - edges[k])
            out[i] = pieces[k, 0] + u * (pieces[k, 1] + u * (pieces[k, 2] + u * pieces[k, 3]))
    return values


def centred_products(const double[:, :] values, const double[::1] origin, const double[::1] gaps,
                     const double[::1] weights):
    """The total weight, and the weighted means and sums of centred products of (values - origin, gaps).

    `values` is (rows, r). Some weight must be positive.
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
