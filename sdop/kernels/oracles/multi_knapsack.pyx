"""Branch and bound for multidimensional knapsacks, with Dantzig's bound on a surrogate constraint.

The surrogate is the sum of the constraints, weighted by the linear relaxation's duals. A node takes some
nanoseconds, so with few constraints this is several times as fast as a linear program at each node. Weights
are integers, [constraint, item], and are checked exactly.
"""

import numpy as np

from libc.math cimport INFINITY, floor
from libc.stdint cimport int64_t
from libc.string cimport memcpy
from libcpp.algorithm cimport sort
from libcpp.vector cimport vector

from sdop.kernels.common.vectors cimport Keyed
from sdop.kernels.mip.dual_simplex cimport DualSimplex
from sdop.kernels.oracles.oracle cimport FREE, Oracle


cdef class SurrogateOracle(Oracle):
    """`make_other()` gives the oracle that takes over where so many `nodes` are too few."""

    cdef const int64_t[:, ::1] given
    cdef const int64_t[::1] capacities
    cdef object make_other
    cdef Oracle other
    cdef DualSimplex lp
    # Of the items in doubt, in order of profit per combined weight.
    cdef vector[Keyed] order
    cdef vector[int64_t] weights, rooms  # [item, constraint], and [constraint]
    cdef vector[double] profits, sizes, profits_before, sizes_before, combined, packed
    cdef vector[char] taken, best_taken
    cdef Py_ssize_t m, count, nodes, nodes_left, solved, passed_on
    cdef double best, margin

    def __init__(self, const int64_t[:, ::1] weights, const int64_t[::1] capacities, *, Py_ssize_t nodes,
                 make_other):
        self.given, self.capacities, self.nodes, self.make_other = weights, capacities, nodes, make_other
        self.m, self.n = weights.shape[0], weights.shape[1]
        self.lp = DualSimplex(np.zeros(self.n), np.ones(self.n))
        self.lp.permanent, self.lp.perturbation = self.m, 1e-13
        self.combined.resize(self.n)
        cdef Py_ssize_t i, j
        for i in range(self.m):
            for j in range(self.n):
                self.combined[j] = weights[i, j] / (capacities[i] + 1.0)
            self.lp.new_row(NULL, self.combined.data(), self.n, -INFINITY,
                            capacities[i] / (capacities[i] + 1.0), INFINITY)

    @property
    def incumbent(self):
        """The best plan so far of a solve that was stopped, or None."""
        cdef vector[double] plan = self.packed
        found = getattr(self.other, "incumbent", None) if self.nodes_left < 0 else None
        if plan.empty() or found is not None:
            return found
        self.mark_best(plan.data())
        return np.array(plan)

    cdef void mark_best(self, double *plan) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.count):
            plan[self.order[k].second] = self.best_taken[k]

    cdef int solve(self, const double *costs, const signed char *forced, double *plan) except -1 nogil:
        cdef double room
        if self.passed_on < 2 + self.solved:
            if not self.list_items(costs, forced):
                return 0
            room = self.arrange(costs)
            self.descend(0, 0, 0.0, room)
            if self.nodes_left >= 0:
                memcpy(plan, self.packed.data(), self.n * sizeof(double))
                self.mark_best(plan)
                self.solved += 1
                return 1
        self.passed_on += 1
        if self.other is None:
            with gil:
                self.other = self.make_other()
        return self.other.solve(costs, forced, plan)

    cdef int list_items(self, const double *costs, const signed char *forced) except -1 nogil:
        """Pack what is forced in, and list the free items that fit and have a profit. False if overweight."""
        cdef Py_ssize_t i, j
        cdef bint useful
        self.rooms.assign(&self.capacities[0], &self.capacities[0] + self.m)
        self.packed.assign(self.n, 0.0)
        self.count = 0
        self.order.clear()
        self.lp.reset()
        for j in range(self.n):
            if forced[j] == 1:
                self.packed[j] = 1.0
                for i in range(self.m):
                    self.rooms[i] -= self.given[i, j]
                    if self.rooms[i] < 0:
                        self.packed.clear()
                        return False
        for j in range(self.n):
            useful = forced[j] == FREE and costs[j] < 0.0
            for i in range(self.m):
                useful = useful and self.given[i, j] <= self.rooms[i]
            if useful:
                self.order.push_back(Keyed(0.0, j))
            else:
                self.lp.tighten(j, self.packed[j], self.packed[j])
        return True

    cdef double arrange(self, const double *costs) except? -1.0 nogil:
        """Sort the items, and return the combined room. Any multipliers of 0 or more give a valid bound."""
        cdef Py_ssize_t i, j, k, count = self.order.size()
        cdef double room = 0.0, top = 0.0
        cdef bint integral = True
        self.lp.costs.assign(self.n, 0.0)
        for k in range(count):
            top = max(top, -costs[self.order[k].second])
        for k in range(count):
            self.lp.costs[self.order[k].second] = costs[self.order[k].second] / top
        self.lp.start()
        for i in range(self.m):
            self.lp.activate(i)
        self.lp.solve(INFINITY, 50 + 10 * self.m)
        self.lp.certify()
        self.combined.assign(self.n, 0.0)
        for k in range(<Py_ssize_t> self.lp.duals.size()):
            i = self.lp.duals[k].first
            top = min(-self.lp.duals[k].second, 1e100) / (self.capacities[i] + 1.0)
            room += top * self.rooms[i]
            for j in range(self.n):
                self.combined[j] += top * self.given[i, j]
        for k in range(count):
            j = self.order[k].second
            self.order[k].first = self.combined[j] / -costs[j]
        sort(self.order.begin(), self.order.end())
        self.profits.clear()
        self.sizes.clear()
        self.weights.clear()
        self.profits_before.assign(1, 0.0)
        self.sizes_before.assign(1, 0.0)
        for k in range(count):
            j = self.order[k].second
            self.profits.push_back(-costs[j])
            self.sizes.push_back(self.combined[j])
            self.profits_before.push_back(self.profits_before.back() - costs[j])
            self.sizes_before.push_back(self.sizes_before.back() + self.combined[j])
            integral = integral and costs[j] == floor(costs[j])
            for i in range(self.m):
                self.weights.push_back(self.given[i, j])
        self.margin = 0.9 if integral and self.profits_before.back() < 1e12 else 0.0
        self.taken.assign(count, False)
        self.best_taken, self.best, self.count, self.nodes_left = self.taken, 0.0, count, self.nodes
        # Rounding must never make the combined constraint tighter than the true ones.
        return room + 1e-14 * self.sizes_before.back()

    cdef int descend(self, Py_ssize_t first, Py_ssize_t last, double profit, double room) except -1 nogil:
        """Try each item from `first` on as the next to be taken. `last` is near the greedy break item."""
        cdef const double *before = self.sizes_before.data()
        cdef int64_t *rooms = self.rooms.data()
        cdef const int64_t *weights
        cdef Py_ssize_t i, k
        cdef double bound
        cdef bint fits
        if profit > self.best:
            self.best, self.best_taken = profit, self.taken
        for k in range(first, self.count):
            self.nodes_left -= 1
            if self.nodes_left < 0:
                return 0
            if self.nodes_left & 1023 == 0:
                self.tick(4096)
            last = max(last, k)
            while last > k and before[last] - before[k] > room:
                last -= 1
            while last < self.count and before[last + 1] - before[k] <= room:
                last += 1
            bound = self.profits_before[last] - self.profits_before[k]
            if last < self.count and self.sizes[last] > 0.0:
                bound += (room - (before[last] - before[k])) / self.sizes[last] * self.profits[last]
            if profit + bound <= self.best + self.margin:
                return 0
            weights, fits = &self.weights[k * self.m], True
            for i in range(self.m):
                fits &= weights[i] <= rooms[i]
            if fits:
                for i in range(self.m):
                    rooms[i] -= weights[i]
                self.taken[k] = True
                self.descend(k + 1, last, profit + self.profits[k], max(room - self.sizes[k], 0.0))
                self.taken[k] = False
                for i in range(self.m):
                    rooms[i] += weights[i]
