"""Subgradients of the score for the search over paths, and each arc's part in the scenarios' gaps.

A tangent has a *slope* for each scenario, and costs a few passes over them. A product with it visits only the
scenarios that have a slope, if those are few, as in a tail. The worst case is smoothed by a softmax.
"""

import numpy as np

from sdop import rounding

from libc.math cimport exp, fabs
from libcpp.vector cimport vector

from sdop.kernels.common.vectors cimport add_scaled, dot

cdef double LONG_SUM = rounding.LONG_SUM


def arc_table(const Py_ssize_t[::1] tails, const double[::1] costs, const Py_ssize_t[::1] column, *,
              const double[:, ::1] columns, const double[::1] scale):
    """For each arc, cost * scale + its row of `columns`, if it has one; and a bound on the size of a path's.

    All in. The arcs are sorted by tail.
    """
    cdef Py_ssize_t rows = scale.shape[0], arc, s
    table = np.zeros((tails.shape[0], rows))
    cdef double[:, ::1] out = table
    cdef vector[double] sizes = vector[double](rows), widest = vector[double](rows)
    cdef double *row
    with nogil:
        for arc in range(tails.shape[0]):
            row = &out[arc, 0]
            add_scaled(row, &scale[0], costs[arc], rows)
            if column[arc] >= 0:
                add_scaled(row, &columns[column[arc], 0], 1.0, rows)
            for s in range(rows):
                widest[s] = max(widest[s], fabs(row[s]))
            if arc + 1 == tails.shape[0] or tails[arc + 1] != tails[arc]:  # a path leaves a node once
                add_scaled(sizes.data(), widest.data(), 1.0, rows)
                widest.assign(rows, 0.0)
    return table, float(np.max(<double[:rows]> sizes.data()))


cdef class Subgradient:
    def __init__(self, *, weights, tangent, bint worst, double size):
        """All in. `tangent` is the regret's, whose score is the greatest gap if `worst`.

        `size` bounds the terms of any gap, in sum.
        """
        self.weight_array, self.tangent, self.worst, self.size = weights, tangent, worst, size
        self.rows = len(weights)
        self.effort = 8 * self.rows if worst else 25 * self.rows + 20_000
        self.gaps = self.gap_array = np.empty(self.rows)
        self.slopes = self.slope_array = np.empty(self.rows)
        self.weighted.resize(self.rows)
        self.packed.resize(self.rows)
        self.ones.assign(self.rows, 1.0)

    cdef double linearise(self, const double *gaps, double softness) except? -1.0:
        """Take the tangent at these gaps, and return their score."""
        cdef double score, here
        cdef Py_ssize_t s, count = 0
        if self.worst:
            self.constant, self.noise = 0.0, LONG_SUM * self.size
            return self.softmax(gaps, softness)
        score = self.call_regret(gaps)
        here = dot(&self.slopes[0], &self.gaps[0], self.rows)
        self.constant -= here
        self.noise += LONG_SUM * here
        for s in range(self.rows):
            self.weighted[count], self.packed[count] = s, self.slopes[s]
            count += self.slopes[s] != 0.0
        self.count = count
        return score

    cdef bint may_be_below(self, const double *gaps, double cutoff) except -1:
        """Whether these gaps may score less, allowing for rounding. The tangent is lost."""
        cdef Py_ssize_t s
        if not self.worst:
            self.call_regret(gaps)
            return not self.constant - self.noise >= cutoff
        for s in range(self.rows):
            if gaps[s] >= cutoff + LONG_SUM * self.size:
                return False
        return True

    cdef double call_regret(self, const double *gaps) except? -1.0:
        """The regret's score. Leaves its slopes, and as `constant` the height of its tangent here."""
        cdef double *clipped = &self.gaps[0]
        cdef double score, slack
        cdef Py_ssize_t s
        for s in range(self.rows):
            clipped[s] = gaps[s] if gaps[s] > 0.0 else 0.0
        score, slack = self.tangent(self.gap_array, self.weight_array, self.slope_array)
        self.constant = score - slack
        self.noise = LONG_SUM * (dot(&self.slopes[0], self.ones.data(), self.rows) * self.size + fabs(score))
        return score

    cdef double softmax(self, const double *gaps, double softness) noexcept:
        """The greatest gap. Any mean of gaps is a tangent of that: give a slope to those near it."""
        cdef double tops[4]
        cdef double top, least, total = 0.0
        cdef Py_ssize_t s, k, count = 0
        tops[:] = [gaps[0], gaps[0], gaps[0], gaps[0]]
        for s in range(0, self.rows - 3, 4):
            for k in range(4):
                tops[k] = max(tops[k], gaps[s + k])
        top = max(tops[0], tops[1], tops[2], tops[3])
        for s in range(self.rows & ~3, self.rows):
            top = max(top, gaps[s])
        least = top - 4.0 * softness
        for s in range(self.rows):
            self.weighted[count] = s
            count += gaps[s] >= least
        for k in range(count):
            s = self.weighted[k]
            self.packed[k] = exp((gaps[s] - top) / softness) if gaps[s] < top else 1.0
            total += self.packed[k]
        for k in range(count):
            self.packed[k] /= total
        self.count = count
        return top

    cdef double times(self, const double *row) noexcept:
        """The slopes times a number for each row."""
        cdef const double *packed = self.packed.data()
        cdef const int *weighted = self.weighted.data()
        cdef double even = 0.0, odd = 0.0
        cdef Py_ssize_t k
        if not self.worst and 8 * self.count > self.rows:
            return dot(row, &self.slopes[0], self.rows)
        for k in range(0, self.count - 1, 2):
            even += packed[k] * row[weighted[k]]
            odd += packed[k + 1] * row[weighted[k + 1]]
        if self.count & 1:
            even += packed[self.count - 1] * row[weighted[self.count - 1]]
        return even + odd
