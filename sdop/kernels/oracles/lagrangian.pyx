"""Branch and bound with Lagrangian relaxation: any problem's own oracle under side constraints (rules).

Rules are rows a @ x <= limit over 0/1 elements, in compressed sparse row form. A node propagates the rows,
and solves without them. If that plan violates a row, the node branches on an element whose flip would help.
A `dualised` row is first moved into the costs, at the multiplier that gives the best bound. A node costs one
solve (about ten with such a row) and a pass over the rows. Nodes can grow exponentially, hence the budget.
"""

import numpy as np

from sdop import rounding

from libc.math cimport INFINITY, fabs
from libc.stdint cimport int8_t
from libc.string cimport memcpy
from libcpp.vector cimport vector

from sdop.kernels.common.vectors cimport Sum, add_term, difference, value_of
from sdop.kernels.oracles.oracle cimport FREE, Oracle

cdef double EXACT_SUM = rounding.EXACT_SUM, LONG_SUM = rounding.LONG_SUM

cdef enum:
    CLOSED = -1  # what a node gives instead of an element to branch on
    STUCK = -2  # the inner oracle left out an element that was forced in
    AGAIN = -3  # reduced-cost fixing has forced some elements
    MAX_MULTIPLIERS = 24

cdef struct Branch:
    Py_ssize_t mark  # the length of the trail before it
    Py_ssize_t element
    int8_t value


cdef class LagrangianOracle(Oracle):
    """Its plans keep the rules. It honours what is forced in as far as the inner oracle does."""

    cdef readonly bint contradictory  # whether propagation alone shows the rules to be infeasible
    cdef readonly Py_ssize_t solves   # calls of the inner oracle in the last solve
    cdef Oracle inner, fallback
    cdef Py_ssize_t budget, rows, root, answered, passed_on
    cdef const Py_ssize_t[::1] starts, columns
    cdef const double[::1] values, limits
    cdef const unsigned char[::1] dualised
    cdef vector[vector[int]] rows_of  # [element]
    cdef vector[Py_ssize_t] trail, queue
    cdef vector[int8_t] held, queued
    cdef vector[Branch] branches
    cdef vector[double] best, cheap, light, trial, lagrangian, reduced
    cdef bint found, unaided

    def __init__(self, Oracle inner not None, *, const Py_ssize_t[::1] starts, const Py_ssize_t[::1] columns,
                 const double[::1] values, const double[::1] limits, const unsigned char[::1] dualised,
                 Py_ssize_t budget, Oracle fallback not None):
        """All in. After `budget` solves, or when stuck, the `fallback` gives the answer."""
        cdef Py_ssize_t row, k, n = inner.n
        self.n, self.inner, self.budget, self.fallback = n, inner, budget, fallback
        self.starts, self.columns, self.values, self.limits = starts, columns, values, limits
        self.dualised, self.rows = dualised, limits.shape[0]
        self.rows_of.resize(n)
        for row in range(self.rows):
            self.queue.push_back(row)
            for k in range(starts[row], starts[row + 1]):
                self.rows_of[columns[k]].push_back(row)
        self.held.assign(n, FREE)
        self.queued.assign(self.rows, 1)
        self.best = self.cheap = self.light = self.trial = self.lagrangian = self.reduced = vector[double](n)
        self.contradictory = not self.propagate()
        self.root = self.trail.size()

    @property
    def incumbent(self):
        """The best plan so far of a solve that was stopped, or None."""
        return np.array(self.best) if self.found else None

    cdef int hold(self, Py_ssize_t j, int8_t value) except -1 nogil:
        cdef int row
        self.held[j] = value
        self.trail.push_back(j)
        for row in self.rows_of[j]:
            if not self.queued[row]:
                self.queued[row] = 1
                self.queue.push_back(row)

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

    cdef Py_ssize_t violated(self, const double *plan) noexcept nogil:
        """A row that the plan violates, a dualised one if possible; -1 if there is none."""
        cdef Py_ssize_t row, first = -1
        for row in range(self.rows):
            if (first < 0 or self.dualised[row]) and self.excess(row, plan) > 0.0:
                if self.dualised[row]:
                    return row
                first = row
        return first

    cdef double dearer(self, const double *costs, const double *plan, const double *other) noexcept nogil:
        cdef Sum total = difference(costs, plan, other, self.n)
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

    cdef int solve_lagrangian(self, const double *costs, double share, Py_ssize_t row, double multiplier,
                              double *plan) except -1 nogil:
        """Solve at share * costs + multiplier * the row, and keep the plan if it is the best so far."""
        cdef Py_ssize_t j, k
        for j in range(self.n):
            self.lagrangian[j] = share * costs[j]
        for k in range(self.starts[row], self.starts[row + 1]):
            self.lagrangian[self.columns[k]] += multiplier * self.values[k]
        if not self.relaxed(self.lagrangian.data(), plan):
            return 0
        if self.improves(costs, plan) and self.violated(plan) < 0:
            self.keep(plan)
        return 1

    cdef double weight(self, Py_ssize_t row, const double *plan, const double *other) noexcept nogil:
        """The size of the row's terms in either plan, by which their rounding is measured."""
        cdef Py_ssize_t k
        cdef double size = 0.0
        for k in range(self.starts[row], self.starts[row + 1]):
            size += fabs(self.values[k]) * (plan[self.columns[k]] + other[self.columns[k]])
        return size

    cdef Py_ssize_t dualise(self, const double *costs, Py_ssize_t row) except -9 nogil:
        """Solve the Lagrangian dual. Leaves `cheap`, which violates the row, and `light`, which meets it.

        Each multiplier is the one at which those two tie. Returns CLOSED, AGAIN, or 0 to branch.
        """
        cdef Py_ssize_t j, _attempt, mark = self.trail.size()
        cdef double over = self.excess(row, self.cheap.data()), under, own, multiplier, size, margin
        if not self.solve_lagrangian(costs, 0.0, row, 1.0, self.light.data()):
            return CLOSED
        under = self.excess(row, self.light.data())
        if under > 0.0:
            size = self.weight(row, self.light.data(), self.light.data())
            return CLOSED if under > EXACT_SUM * size else 0
        for _attempt in range(MAX_MULTIPLIERS):
            multiplier = self.dearer(costs, self.light.data(), self.cheap.data()) / (over - under)
            if not 0.0 < multiplier < 1e140:
                return 0
            if not self.solve_lagrangian(costs, 1.0, row, multiplier, self.trial.data()):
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
            if self.dearer(self.lagrangian.data(), self.trial.data(), self.cheap.data()) >= -LONG_SUM * size:
                break
            if own > 0.0:
                self.cheap, over = self.trial, own
            else:
                self.light, under = self.trial, own
        if self.found and self.inner.bound_flips(self.lagrangian.data(), self.held.data(), self.trial.data(),
                                                 self.reduced.data()):
            for j in range(self.n):
                if self.held[j] == FREE and margin + self.reduced[j] >= 0.0:
                    self.hold(j, self.trial[j] != 0.0)
        return AGAIN if <Py_ssize_t> self.trail.size() > mark else 0

    cdef Py_ssize_t visit(self, const double *costs) except -9 nogil:
        """Solve a node. Returns the element to flip in `cheap`, CLOSED, STUCK or AGAIN."""
        cdef Py_ssize_t row, k, j, outcome, element = CLOSED
        cdef double gain, top = 0.0
        if not self.propagate() or not self.relaxed(costs, self.cheap.data()):
            return CLOSED
        if not self.improves(costs, self.cheap.data()):
            return CLOSED
        row = self.violated(self.cheap.data())
        if row < 0:
            self.keep(self.cheap.data())
            return CLOSED
        if self.dualised[row]:
            outcome = self.dualise(costs, row)
            if outcome < 0:
                return outcome
        for k in range(self.starts[row], self.starts[row + 1]):
            j = self.columns[k]
            gain = self.values[k] if self.cheap[j] != 0.0 else -self.values[k]
            if self.dualised[row] and self.light[j] == self.cheap[j]:
                gain *= 1e-6
            if self.held[j] == FREE and gain > top:
                element, top = j, gain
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

    cdef int bound_flips(self, const double *costs, const signed char *forced, const double *plan,
                         double *reduced) except -1 nogil:
        # The inner reduced costs belong to the inner plan, so they serve only if no rule was in its way.
        cdef Py_ssize_t j
        if not (self.unaided and self.inner.bound_flips(costs, self.held.data(), plan, reduced)):
            return False
        for j in range(self.n):
            if self.held[j] != FREE:
                reduced[j] = INFINITY
        return True

    cdef int separate(self, const double *point, vector[double] &rows) except -1 nogil:
        return self.inner.separate(point, rows)
