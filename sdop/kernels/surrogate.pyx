"""Knapsacks with several constraints, depth first, bounded by one weighted sum of the constraints.

The linear relaxation's multipliers give that sum. A node takes some nanoseconds, so up to a hundred
items this is far faster than a general solver. Weights are whole, as in _knapsack, and checked exactly.
"""

import numpy as np

from libc.math cimport INFINITY, floor
from libc.stdint cimport int64_t
from libcpp.algorithm cimport sort
from libcpp.pair cimport pair
from libcpp.vector cimport vector

from sdop.kernels.oracle cimport Oracle
from sdop.kernels.simplex cimport Simplex


cdef class SurrogateSearch(Oracle):
    """Of the oracle it uses only `tick`. Arrays are in order of profit per combined weight."""

    cdef vector[int64_t] weights, rooms  # [item, constraint], and [constraint]
    cdef vector[double] profits, sizes, profits_before, sizes_before
    cdef vector[char] taken, best_taken
    cdef Py_ssize_t m, nodes_left
    cdef double best, margin

    def most_profit(self, const int64_t[:, ::1] weights, const int64_t[::1] rooms, const double[::1] profits,
                    Py_ssize_t nodes):
        """Which items to take, or None if `nodes` are too few. Each item fits alone, and has a profit."""
        self.m, self.n, self.nodes_left = weights.shape[0], weights.shape[1], nodes
        cdef vector[double] prices = self.multipliers(weights, rooms, profits)
        cdef vector[double] sizes = vector[double](self.n)
        cdef vector[pair[double, Py_ssize_t]] order
        cdef Py_ssize_t i, j, k
        cdef double room = 0.0, total = 0.0
        cdef bint whole = True
        for j in range(self.n):
            for i in range(self.m):
                sizes[j] += prices[i] * weights[i, j]
            order.push_back(pair[double, Py_ssize_t](sizes[j] / profits[j], j))
        sort(order.begin(), order.end())
        self.profits_before.assign(1, 0.0)
        self.sizes_before.assign(1, 0.0)
        for k in range(self.n):
            j = order[k].second
            self.profits.push_back(profits[j])
            self.sizes.push_back(sizes[j])
            self.profits_before.push_back(self.profits_before.back() + profits[j])
            self.sizes_before.push_back(self.sizes_before.back() + sizes[j])
            whole = whole and profits[j] == floor(profits[j])
            for i in range(self.m):
                self.weights.push_back(weights[i, j])
        for i in range(self.m):
            self.rooms.push_back(rooms[i])
            room += prices[i] * rooms[i]
        total = self.profits_before.back()
        self.margin = 0.9 if whole and total < 1e12 else 0.0
        self.taken.assign(self.n, False)
        self.best_taken, self.best = self.taken, 0.0
        with nogil:
            # Rounding must never make the combined constraint tighter than the true ones.
            self.descend(0, 0, 0.0, room + 1e-14 * self.sizes_before.back())
        if self.nodes_left < 0:
            return None
        plan = np.zeros(self.n)
        for k in range(self.n):
            plan[order[k].second] = self.best_taken[k]
        return plan

    cdef vector[double] multipliers(self, const int64_t[:, ::1] weights, const int64_t[::1] rooms,
                                    const double[::1] profits) except *:
        """Any that are not negative give a valid bound."""
        cdef Simplex program = Simplex(self.n, self.m + 1)
        cdef vector[double] row = vector[double](self.n + 1), prices = vector[double](self.m)
        cdef double top = max(profits)
        cdef Py_ssize_t i, j
        for i in range(self.m):
            for j in range(self.n):
                row[j] = weights[i, j] / (rooms[i] + 1.0)
            program.add_row(row.data(), -INFINITY, rooms[i] / (rooms[i] + 1.0))
        for j in range(self.n):
            row[j] = profits[j] / top
        row[self.n] = 1.0
        program.add_row(row.data(), 0.0, INFINITY)
        program.restart(self.m)
        program.solve(INFINITY)
        program.certify(False)
        for i in range(self.m):
            prices[i] = max(-program.duals[i], 0.0) / (rooms[i] + 1.0)
        return prices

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
        for k in range(first, self.n):
            self.nodes_left -= 1
            if self.nodes_left < 0:
                return 0
            self.tick(4)
            last = max(last, k)
            while last > k and before[last] - before[k] > room:
                last -= 1
            while last < self.n and before[last + 1] - before[k] <= room:
                last += 1
            bound = self.profits_before[last] - self.profits_before[k]
            if last < self.n and self.sizes[last] > 0.0:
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
        return 0
