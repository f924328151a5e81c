"""A problem's own oracle under rules: a depth-first branch and bound that asks nothing else of it.

Rules are sparse rows a @ x <= limit over 0/1 elements. A node forces what the rows imply, and solves without
them. If that plan breaks a row, the node branches on an element whose flip would mend it. A `priced` row is
first moved into the costs, at the multiplier that gives the best bound. A node costs one solve (about ten
with a priced row) and a pass over the rows; their number can grow exponentially, hence the budget.
"""

import numpy as np

from sdop import rounding

from libc.math cimport INFINITY, fabs
from libc.stdint cimport int8_t
from libc.string cimport memcpy
from libcpp.vector cimport vector

from sdop.kernels.common.vectors cimport Sum, add_term, value_of
from sdop.kernels.oracles.oracle cimport FREE, Oracle

cdef double EXACT_SUM = rounding.EXACT_SUM, LONG_SUM = rounding.LONG_SUM

cdef enum:
    CLOSED = -1  # what a node gives instead of an element to branch on
    STUCK = -2  # the inner oracle left out an element that was forced in
    AGAIN = -3  # the multiplier settled some elements
    MOST_MULTIPLIERS = 24

cdef struct Branch:
    Py_ssize_t mark  # the length of the trail before it
    Py_ssize_t element
    int8_t value


cdef class RuleOracle(Oracle):
    """Its plans keep the rules. It honours what is forced in as far as the inner oracle does."""

    #: Whether the rules contradict each other by their implications alone.
    cdef readonly bint contradictory
    #: Calls of the inner oracle in the last solve.
    cdef readonly Py_ssize_t solves
    cdef Oracle inner, fallback
    cdef Py_ssize_t budget, rows, root, answered, passed_on
    cdef const Py_ssize_t[::1] starts, columns
    cdef const double[::1] values, limits
    cdef const unsigned char[::1] priced
    cdef vector[Py_ssize_t] column_starts, column_rows, trail, queue
    cdef vector[int8_t] held, queued
    cdef vector[Branch] branches
    cdef vector[double] best, cheap, light, trial, blend, rises
    cdef bint found, unaided

    def __init__(self, Oracle inner not None, *, const Py_ssize_t[::1] starts, const Py_ssize_t[::1] columns,
                 const double[::1] values, const double[::1] limits, const unsigned char[::1] priced,
                 Py_ssize_t budget, Oracle fallback not None):
        """All in. After `budget` solves, or when stuck, the `fallback` gives the answer."""
        cdef Py_ssize_t row, k, j, n = inner.n
        self.n, self.inner, self.budget, self.fallback = n, inner, budget, fallback
        self.starts, self.columns, self.values, self.limits = starts, columns, values, limits
        self.priced, self.rows = priced, limits.shape[0]
        self.column_starts.resize(n + 2)
        self.column_rows.resize(columns.shape[0])
        for k in range(columns.shape[0]):
            self.column_starts[columns[k] + 2] += 1
        for j in range(n):
            self.column_starts[j + 2] += self.column_starts[j + 1]
        for row in range(self.rows):
            self.queue.push_back(row)
            for k in range(starts[row], starts[row + 1]):
                self.column_rows[self.column_starts[columns[k] + 1]] = row
                self.column_starts[columns[k] + 1] += 1
        self.held.assign(n, FREE)
        self.queued.assign(self.rows, 1)
        self.best.resize(n)
        self.cheap = self.light = self.trial = self.blend = self.rises = self.best
        self.contradictory = not self.propagate()
        self.root = self.trail.size()

    @property
    def incumbent(self):
        """The best plan so far of a solve that was stopped, or None."""
        return np.array(self.best) if self.found else None

    cdef int hold(self, Py_ssize_t j, int8_t value) except -1 nogil:
        cdef Py_ssize_t k
        self.held[j] = value
        self.trail.push_back(j)
        for k in range(self.column_starts[j], self.column_starts[j + 1]):
            if not self.queued[self.column_rows[k]]:
                self.queued[self.column_rows[k]] = 1
                self.queue.push_back(self.column_rows[k])
        return 0

    cdef void release(self, Py_ssize_t mark) noexcept nogil:
        while <Py_ssize_t> self.trail.size() > mark:
            self.held[self.trail.back()] = FREE
            self.trail.pop_back()
        while not self.queue.empty():
            self.queued[self.queue.back()] = 0
            self.queue.pop_back()

    cdef int propagate(self) except -1 nogil:
        """Force what the queued rows imply. Returns 0 if one of them cannot be kept."""
        cdef Py_ssize_t row, k
        cdef double value, room, size
        cdef Sum total
        while not self.queue.empty():
            row = self.queue.back()
            self.queue.pop_back()
            total, size = Sum(0.0, 0.0, 0.0), 0.0
            add_term(&total, self.limits[row])
            for k in range(self.starts[row], self.starts[row + 1]):
                value = self.values[k]
                if self.held[self.columns[k]] == 1 or (self.held[self.columns[k]] == FREE and value < 0.0):
                    add_term(&total, -value)
                    size += fabs(value)
            room = value_of(&total) + EXACT_SUM * size
            for k in range(self.starts[row], self.starts[row + 1]):
                if self.held[self.columns[k]] == FREE and fabs(self.values[k]) > room:
                    self.hold(self.columns[k], self.values[k] < 0.0)
            self.queued[row] = 0  # only now, as what it forces leaves its own room as it is
            if room < 0.0:
                return 0
        return 1

    cdef double excess(self, Py_ssize_t row, const double *plan) noexcept nogil:
        cdef Py_ssize_t k
        cdef Sum total = Sum(0.0, 0.0, 0.0)
        add_term(&total, -self.limits[row])
        for k in range(self.starts[row], self.starts[row + 1]):
            if plan[self.columns[k]] != 0.0:
                add_term(&total, self.values[k])
        return value_of(&total)

    cdef Py_ssize_t broken(self, const double *plan) noexcept nogil:
        """A row that the plan breaks, a priced one if possible; -1 if there is none."""
        cdef Py_ssize_t row, first = -1
        for row in range(self.rows):
            if (first < 0 or self.priced[row]) and self.excess(row, plan) > 0.0:
                if self.priced[row]:
                    return row
                first = row
        return first

    cdef double dearer(self, const double *costs, const double *plan, const double *other) noexcept nogil:
        cdef Py_ssize_t j
        cdef Sum total = Sum(0.0, 0.0, 0.0)
        for j in range(self.n):
            if plan[j] != other[j]:
                add_term(&total, costs[j] * (plan[j] - other[j]))
        return value_of(&total)

    cdef bint improves(self, const double *costs, const double *plan) noexcept nogil:
        return not self.found or self.dearer(costs, plan, self.best.data()) < 0.0

    cdef void keep(self, const double *plan) noexcept nogil:
        memcpy(self.best.data(), plan, self.n * sizeof(double))
        self.found = True

    cdef int relaxed(self, const double *costs, double *plan) except -1 nogil:
        self.solves += 1
        self.tick(4 * self.n + self.columns.shape[0])
        return self.inner.solve(costs, self.held.data(), plan)

    cdef int blended(self, const double *costs, double share, Py_ssize_t row, double multiplier,
                     double *plan) except -1 nogil:
        """Solve at share * costs + multiplier * the row, and keep the plan if it is the best so far."""
        cdef Py_ssize_t j, k
        for j in range(self.n):
            self.blend[j] = share * costs[j]
        for k in range(self.starts[row], self.starts[row + 1]):
            self.blend[self.columns[k]] += multiplier * self.values[k]
        if not self.relaxed(self.blend.data(), plan):
            return 0
        if self.improves(costs, plan) and self.broken(plan) < 0:
            self.keep(plan)
        return 1

    cdef double weight(self, Py_ssize_t row, const double *plan, const double *other) noexcept nogil:
        """The size of the row's terms in either plan, by which their rounding is measured."""
        cdef Py_ssize_t k
        cdef double size = 0.0
        for k in range(self.starts[row], self.starts[row + 1]):
            size += fabs(self.values[k]) * (plan[self.columns[k]] + other[self.columns[k]])
        return size

    cdef Py_ssize_t price(self, const double *costs, Py_ssize_t row) except -9 nogil:
        """Bound the node by a multiplier. Leaves `cheap`, which breaks the row, and `light`, which keeps it.

        Each multiplier is the one at which those two tie. Returns CLOSED, AGAIN, or 0 to branch.
        """
        cdef Py_ssize_t j, _attempt, mark = self.trail.size()
        cdef double over = self.excess(row, self.cheap.data()), under, own, multiplier, size, margin
        if not self.blended(costs, 0.0, row, 1.0, self.light.data()):
            return CLOSED
        under = self.excess(row, self.light.data())
        if under > 0.0:
            size = self.weight(row, self.light.data(), self.light.data())
            return CLOSED if under > EXACT_SUM * size else 0
        for _attempt in range(MOST_MULTIPLIERS):
            multiplier = self.dearer(costs, self.light.data(), self.cheap.data()) / (over - under)
            if not 0.0 < multiplier < 1e140:
                return 0
            if not self.blended(costs, 1.0, row, multiplier, self.trial.data()):
                return CLOSED
            own = self.excess(row, self.trial.data())
            size = multiplier * self.weight(row, self.trial.data(), self.cheap.data())
            for j in range(self.n):
                size += fabs(costs[j]) * (self.trial[j] + self.cheap[j])
            margin = -INFINITY  # by which the bound passes the best plan's cost
            if self.found:
                margin = self.dearer(costs, self.trial.data(), self.best.data()) + multiplier * own
                margin -= LONG_SUM * size
            if margin >= 0.0:
                return CLOSED
            if self.dearer(self.blend.data(), self.trial.data(), self.cheap.data()) >= -LONG_SUM * size:
                break
            if own > 0.0:
                self.cheap, over = self.trial, own
            else:
                self.light, under = self.trial, own
        if self.found and self.inner.price_flips(self.blend.data(), self.held.data(), self.trial.data(),
                                                 self.rises.data()):
            for j in range(self.n):
                if self.held[j] == FREE and margin + self.rises[j] >= 0.0:
                    self.hold(j, self.trial[j] != 0.0)
        return AGAIN if <Py_ssize_t> self.trail.size() > mark else 0

    cdef Py_ssize_t visit(self, const double *costs) except -9 nogil:
        """Solve a node. Returns the element to flip in `cheap`, CLOSED, STUCK or AGAIN."""
        cdef Py_ssize_t row, k, j, outcome, element = CLOSED
        cdef double gain, most = 0.0
        if not self.propagate() or not self.relaxed(costs, self.cheap.data()):
            return CLOSED
        if not self.improves(costs, self.cheap.data()):
            return CLOSED
        row = self.broken(self.cheap.data())
        if row < 0:
            self.keep(self.cheap.data())
            return CLOSED
        if self.priced[row]:
            outcome = self.price(costs, row)
            if outcome < 0:
                return outcome
        for k in range(self.starts[row], self.starts[row + 1]):
            j = self.columns[k]
            gain = self.values[k] if self.cheap[j] != 0.0 else -self.values[k]
            if self.priced[row] and self.light[j] == self.cheap[j]:
                gain *= 1e-6
            if self.held[j] == FREE and gain > most:
                element, most = j, gain
            elif self.held[j] == 1 and self.cheap[j] == 0.0 and gain > 0.0 and element < 0:
                element = STUCK
        return element

    cdef int solve(self, const double *costs, const signed char *forced, double *plan) except -1 nogil:
        # Where the fallback is needed time and again, only what needs no branching is tried.
        cdef Py_ssize_t j, element, budget = self.budget if self.passed_on < 2 + self.answered // 2 else 1
        cdef Branch branch
        self.solves, self.found, self.unaided = 0, False, False
        if self.contradictory:
            return 0
        self.release(self.root)
        self.branches.clear()
        for j in range(self.n):
            if forced[j] != FREE and self.held[j] == FREE:
                self.hold(j, forced[j])
            elif forced[j] != FREE and self.held[j] != forced[j]:
                return 0
        while True:
            element = self.visit(costs) if self.solves < budget else STUCK
            if element == STUCK:
                self.passed_on += 1
                return self.fallback.solve(costs, forced, plan)
            if element >= 0:
                self.branches.push_back(Branch(self.trail.size(), element, self.cheap[element] != 0.0))
                self.hold(element, self.cheap[element] == 0.0)
            elif element == CLOSED:
                if self.branches.empty():
                    break
                branch = self.branches.back()
                self.branches.pop_back()
                self.release(branch.mark)
                self.hold(branch.element, branch.value)
        memcpy(plan, self.best.data(), self.n * sizeof(double))
        self.unaided, self.answered = self.solves == 1, self.answered + 1
        return self.found

    cdef bint price_flips(self, const double *costs, const signed char *forced, const double *plan,
                          double *rises) noexcept nogil:
        # The inner prices are those of the inner plan, so they serve only if no rule was in its way.
        cdef Py_ssize_t j
        if not (self.unaided and self.inner.price_flips(costs, self.held.data(), plan, rises)):
            return False
        for j in range(self.n):
            if self.held[j] != FREE:
                rises[j] = INFINITY
        return True

    cdef int separate(self, const double *point, vector[double] &rows) except -1 nogil:
        return self.inner.separate(point, rows)
