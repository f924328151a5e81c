"""A small dense dual simplex method: minimise t over x in a box, and rows on (x, t) that come and go.

A node of the branch and bound needs a few pivots on a few dozen rows, some microseconds in all, which is
far less than one call into a general solver. Its arithmetic is not trusted: `certify` recomputes each
bound from the original rows, so rounding can weaken a bound but not make it wrong.

Variables are x (0..n-1), t (n) and each row's activity (n + 1 + slot). `tableau` has a row for each basic
variable, in terms of the n + 1 nonbasic ones; row 0 is t, and so the reduced costs. `place` gives a
variable's row, or -1 - its column.
"""

import numpy as np

from sdop import rounding

from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memset
from libcpp.algorithm cimport make_heap, pop_heap
from libcpp.pair cimport pair
from libcpp.vector cimport vector

from sdop.kernels.dense cimport add_scaled, dot

cdef double SHORT_SUM = rounding.SHORT_SUM

cdef double FEASIBLE = 1e-10, PIVOT = 1e-9


cdef class Simplex:
    def __init__(self, Py_ssize_t n, Py_ssize_t most_rows):
        cdef Py_ssize_t slot
        self.n, self.width, self.most_rows = n, n + 1, most_rows
        self.matrix.resize(most_rows * self.width)
        self.tableau.resize(most_rows * self.width)
        self.lower.assign(self.width + most_rows, 0.0)
        self.upper.assign(self.width + most_rows, 1.0)
        self.lower[n], self.upper[n] = -INFINITY, INFINITY
        self.place.resize(self.width + most_rows)
        self.basic.resize(most_rows)
        self.nonbasic.resize(self.width)
        self.values.resize(self.width)
        self.reduced.resize(self.width)
        self.duals.resize(most_rows)
        self.alive.resize(most_rows)
        for slot in range(most_rows - 1, -1, -1):
            self.vacant.push_back(slot)
        for slot in range(self.width):
            self.nonbasic[slot], self.place[slot] = slot, -1 - slot

    cdef Py_ssize_t add_row(self, const double *row, double lower, double upper) noexcept:
        """Add lower <= row @ (x, t) <= upper, and return its slot, or -1 if there is no room."""
        if self.vacant.empty():
            return -1
        cdef Py_ssize_t slot = self.vacant.back()
        self.vacant.pop_back()
        memcpy(&self.matrix[slot * self.width], row, self.width * sizeof(double))
        self.lower[self.width + slot], self.upper[self.width + slot] = lower, upper
        self.alive[slot] = True
        self.express(slot)
        return slot

    cdef void express(self, Py_ssize_t slot) noexcept:
        cdef double *out = &self.tableau[self.rows * self.width]
        cdef const double *row = &self.matrix[slot * self.width]
        cdef Py_ssize_t k
        for k in range(self.width):
            out[k] = row[self.nonbasic[k]] if self.nonbasic[k] < self.width else 0.0
        for k in range(self.rows):
            if self.basic[k] < self.width and row[self.basic[k]] != 0.0:
                add_scaled(out, &self.tableau[k * self.width], row[self.basic[k]], self.width)
        self.basic[self.rows], self.place[self.width + slot] = self.width + slot, self.rows
        self.rows += 1

    cdef bint is_slack(self, Py_ssize_t slot) noexcept:
        return self.place[self.width + slot] >= 0

    cdef int drop_row(self, Py_ssize_t slot) except -1:
        """Remove a slack row."""
        cdef Py_ssize_t row = self.place[self.width + slot]
        self.rows -= 1
        if row != self.rows:
            memcpy(&self.tableau[row * self.width], &self.tableau[self.rows * self.width],
                   self.width * sizeof(double))
            self.basic[row] = self.basic[self.rows]
            self.place[self.basic[row]] = row
        self.alive[slot] = False
        self.vacant.push_back(slot)
        return 0

    cdef void restart(self, Py_ssize_t slot) noexcept:
        """Rebuild the tableau from the original rows. The row in `slot` must bound t from below."""
        cdef Py_ssize_t k
        for k in range(self.width):
            self.nonbasic[k], self.place[k] = k, -1 - k
        self.rows = self.pivots = 0
        self.express(slot)
        for k in range(self.most_rows):
            if self.alive[k] and k != slot:
                self.express(k)
        self.pivot(0, self.n)
        self.values[self.n] = self.lower[self.width + slot]

    cdef double value(self, Py_ssize_t variable) noexcept:
        cdef Py_ssize_t place = self.place[variable]
        if place < 0:
            return self.values[-1 - place]
        return dot(&self.tableau[place * self.width], self.values.data(), self.width)

    cdef void pivot(self, Py_ssize_t row, Py_ssize_t column) noexcept:
        cdef double *source = &self.tableau[row * self.width]
        cdef double *target
        cdef double factor = -1.0 / source[column]
        cdef Py_ssize_t k
        source[column] = -1.0
        for k in range(self.width):
            source[k] *= factor
        for k in range(self.rows):
            target = &self.tableau[k * self.width]
            if k != row and target[column] != 0.0:
                factor, target[column] = target[column], 0.0
                add_scaled(target, source, factor, self.width)
        self.basic[row], self.nonbasic[column] = self.nonbasic[column], self.basic[row]
        self.place[self.basic[row]], self.place[self.nonbasic[column]] = row, -1 - column
        self.pivots += 1

    cdef int solve(self, double enough) except -1:
        """Pivot until the basis is feasible, or t, which only rises, is past `enough`."""
        cdef const double *row
        cdef double *values = self.values.data()
        cdef Py_ssize_t k, variable, leaving, entering, _step
        cdef double value, miss, merit, top, shortfall = 0.0
        for k in range(self.width):
            variable = self.nonbasic[k]
            if variable < self.n:
                values[k] = self.lower[variable] if self.tableau[k] >= 0.0 else self.upper[variable]
        for _step in range(100 + 10 * self.rows):
            if dot(self.tableau.data(), values, self.width) > enough:
                return SOLVED
            leaving, top = -1, 0.0
            for k in range(1, self.rows):
                row, variable = &self.tableau[k * self.width], self.basic[k]
                value = dot(row, values, self.width)
                miss = min(max(value, self.lower[variable]), self.upper[variable]) - value
                if fabs(miss) > FEASIBLE:
                    merit = miss * miss / (1.0 + dot(row, row, self.width))
                    if merit > top:
                        top, leaving, shortfall = merit, k, miss
            if leaving < 0:
                return SOLVED
            self.blocked, self.blocked_sign = leaving, 1.0 if shortfall > 0.0 else -1.0
            entering = self.ratio_test(leaving, self.blocked_sign, fabs(shortfall))
            if entering < 0:
                return INFEASIBLE
            variable = self.basic[leaving]
            self.pivot(leaving, entering)
            values[entering] = self.lower[variable] if shortfall > 0.0 else self.upper[variable]
        return STALLED

    cdef Py_ssize_t ratio_test(self, Py_ssize_t row, double sign, double shortfall) except -2:
        """The column to enter, or -1. Columns passed on the way go to their other bound."""
        cdef const double *entries = &self.tableau[row * self.width]
        cdef Py_ssize_t k, variable, chosen
        cdef double side, entry, ratio, span
        self.breaks.clear()
        for k in range(self.width):
            variable = self.nonbasic[k]
            side = 1.0 if self.values[k] == self.lower[variable] else -1.0
            entry = sign * side * entries[k]
            if entry > PIVOT and self.lower[variable] < self.upper[variable]:
                self.breaks.push_back(pair[double, Py_ssize_t](-max(side * self.tableau[k], 0.0) / entry, k))
        make_heap(self.breaks.begin(), self.breaks.end())
        while not self.breaks.empty():
            pop_heap(self.breaks.begin(), self.breaks.end())
            ratio, chosen = -self.breaks.back().first, self.breaks.back().second
            self.breaks.pop_back()
            variable = self.nonbasic[chosen]
            span = self.upper[variable] - self.lower[variable]
            shortfall -= fabs(entries[chosen]) * span
            if shortfall <= FEASIBLE:
                # Among ties the largest pivot is the safest.
                while not self.breaks.empty() and -self.breaks.front().first <= ratio + 1e-12:
                    k = self.breaks.front().second
                    if fabs(entries[k]) > fabs(entries[chosen]):
                        chosen = k
                    pop_heap(self.breaks.begin(), self.breaks.end())
                    self.breaks.pop_back()
                return chosen
            self.values[chosen] = self.lower[variable] + self.upper[variable] - self.values[chosen]
        return -1

    cdef double certify(self, bint ray) except? -1.0:
        """A proved lower bound on t from the present multipliers, or with `ray` from the blocked row.

        For a bound, `duals` and `reduced` then hold the rows' multipliers and the reduced costs of x.
        """
        cdef const double *entries = &self.tableau[(self.blocked if ray else 0) * self.width]
        cdef double sign = -self.blocked_sign if ray else 1.0
        cdef double dual, side, weight, total = 0.0, size = 0.0
        cdef Py_ssize_t k, slot
        self.duals.assign(self.most_rows, 0.0)
        self.reduced.assign(self.width, 0.0)
        for k in range(self.width):
            if self.nonbasic[k] >= self.width:
                self.duals[self.nonbasic[k] - self.width] = sign * entries[k]
        if ray and self.basic[self.blocked] >= self.width:
            self.duals[self.basic[self.blocked] - self.width] = self.blocked_sign
        for slot in range(self.most_rows):
            dual = self.duals[slot]
            if dual == 0.0:
                continue
            side = self.lower[self.width + slot] if dual > 0.0 else self.upper[self.width + slot]
            if fabs(side) == INFINITY or (ray and self.matrix[slot * self.width + self.n] != 0.0):
                self.duals[slot] = 0.0
                continue
            total += dual * side
            size += fabs(dual * side)
            add_scaled(self.reduced.data(), &self.matrix[slot * self.width], -dual, self.width)
        for k in range(self.n):
            side = self.lower[k] if self.reduced[k] > 0.0 else self.upper[k]
            total += self.reduced[k] * side
            size += fabs(self.reduced[k] * side)
        total -= SHORT_SUM * size
        weight = -self.reduced[self.n]
        if ray:
            return INFINITY if total > 1e-12 * size else -INFINITY
        if not (weight > 0.0 and fabs(total) < INFINITY):
            self.duals.assign(self.most_rows, 0.0)
            self.reduced.assign(self.width, 0.0)
            return -INFINITY
        for k in range(self.n):
            self.reduced[k] /= weight
        for slot in range(self.most_rows):
            self.duals[slot] /= weight
        return total / weight


def solve_game(const double[:, ::1] losses):
    """Mixtures of the columns and of the rows at a saddle of rows @ losses @ columns (columns minimise)."""
    cdef Py_ssize_t m = losses.shape[0], n = losses.shape[1], i, j
    cdef Simplex program = Simplex(n, m + 1)
    cdef vector[double] row = vector[double](n + 1, 1.0)
    columns, rows = np.zeros(n), np.zeros(m)
    cdef double[::1] column_view = columns, row_view = rows
    for i in range(m):
        for j in range(n):
            row[j] = -losses[i, j]
        program.add_row(row.data(), 0.0, INFINITY)
    memset(row.data(), 0, (n + 1) * sizeof(double))
    for j in range(n):
        row[j], program.upper[j] = 1.0, 2.0  # never binding, so that the rows' multipliers are a saddle's
    program.add_row(row.data(), 1.0, 1.0)
    program.restart(m - 1)
    program.solve(INFINITY)
    program.certify(False)
    for j in range(n):
        column_view[j] = max(program.value(j), 0.0)
    for i in range(m):
        row_view[i] = program.duals[i]
    return columns, rows
