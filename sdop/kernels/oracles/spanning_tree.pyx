"""Spanning trees and assignments: the cheapest edges of these shapes, and the prices of the others."""

from sdop import rounding

from libc.math cimport INFINITY, fabs
from libc.string cimport memset
from libcpp.algorithm cimport sort
from libcpp.pair cimport pair
from libcpp.vector cimport vector

from sdop.kernels.oracles.oracle cimport FREE, Oracle

cdef double LONG_SUM = rounding.LONG_SUM

ctypedef pair[double, Py_ssize_t] Keyed


cdef class TreeOracle(Oracle):
    """Element j joins the nodes tails[j] and heads[j]. Kruskal's method, forced edges first: n log n."""

    cdef const Py_ssize_t[::1] tails
    cdef const Py_ssize_t[::1] heads
    cdef vector[Py_ssize_t] parents
    # The latest solve's joins, without shortcuts: each node's parent, its count of nodes, and the cost.
    cdef vector[Py_ssize_t] above, sizes
    cdef vector[double] joined_at
    cdef vector[Keyed] edges
    cdef Py_ssize_t nodes

    def __init__(self, Py_ssize_t nodes, const Py_ssize_t[::1] tails, const Py_ssize_t[::1] heads):
        self.n, self.nodes, self.tails, self.heads = tails.shape[0], nodes, tails, heads
        self.parents.resize(nodes)
        self.above.resize(nodes)
        self.sizes.resize(nodes)
        self.joined_at.resize(nodes)

    cdef inline Py_ssize_t root(self, Py_ssize_t node) noexcept nogil:
        while self.parents[node] != node:
            self.parents[node] = self.parents[self.parents[node]]
            node = self.parents[node]
        return node

    cdef inline bint join(self, Py_ssize_t j, double cost) noexcept nogil:
        cdef Py_ssize_t a = self.root(self.tails[j]), b = self.root(self.heads[j])
        if a == b:
            return False
        if self.sizes[a] > self.sizes[b]:
            a, b = b, a
        self.parents[a] = self.above[a] = b
        self.sizes[b] += self.sizes[a]
        self.joined_at[a] = cost
        return True

    cdef void restart(self) noexcept nogil:
        cdef Py_ssize_t node
        for node in range(self.nodes):
            self.parents[node], self.sizes[node], self.joined_at[node] = node, 1, INFINITY
        self.edges.clear()

    cdef int solve(self, const double *costs, const signed char *forced, double *plan) except -1 nogil:
        cdef Py_ssize_t j, missing = self.nodes - 1
        cdef Keyed edge
        self.restart()
        memset(plan, 0, self.n * sizeof(double))
        for j in range(self.n):
            if forced[j] == FREE:
                self.edges.push_back(Keyed(costs[j], j))
            elif forced[j]:
                if not self.join(j, -INFINITY):
                    return 0
                plan[j] = 1.0
                missing -= 1
        sort(self.edges.begin(), self.edges.end())
        for edge in self.edges:
            if missing == 0:
                break
            if self.join(edge.second, edge.first):
                plan[edge.second] = 1.0
                missing -= 1
        return missing == 0

    cdef bint price_flips(self, const double *costs, const signed char *forced, const double *plan,
                          double *rises) noexcept nogil:
        # An edge would take the place of the one that joined its ends.
        cdef Py_ssize_t j, a, b
        cdef double dearest
        for j in range(self.n):
            a, b, dearest = self.tails[j], self.heads[j], -INFINITY
            while a != b:
                if self.sizes[a] > self.sizes[b]:
                    a, b = b, a
                a, dearest = self.above[a], max(dearest, self.joined_at[a])
            rises[j] = 0.0 if plan[j] else costs[j] - dearest
        return True

    cdef int separate(self, const double *point, vector[double] &rows) except -1 nogil:
        # A set of k nodes holds at most k - 1 edges. Try the sets that form as the heaviest edges join.
        cdef Py_ssize_t j, group, size
        cdef double inside
        cdef Keyed edge, other
        self.restart()
        for j in range(self.n):
            if point[j] > 1e-9:
                self.edges.push_back(Keyed(-point[j], j))
        sort(self.edges.begin(), self.edges.end())
        for edge in self.edges:
            if not self.join(edge.second, 0.0):
                continue
            group, size, inside = self.root(self.tails[edge.second]), 0, 0.0
            for j in range(self.nodes):
                size += self.root(j) == group
            for other in self.edges:
                if self.within(other.second, group):
                    inside -= other.first
            if inside > size - 1 + 1e-3:
                for j in range(self.n):
                    rows.push_back(-1.0 if self.within(j, group) else 0.0)
                rows.push_back(1.0 - size)
        return 0

    cdef inline bint within(self, Py_ssize_t j, Py_ssize_t group) noexcept nogil:
        return self.root(self.tails[j]) == group and self.root(self.heads[j]) == group


cdef class AssignmentOracle(Oracle):
    """Elements are the cells of a matrix, row by row. Augmenting paths: at worst n x the shorter side.

    Here `lines` are the shorter side, all of which are matched, and `places` the longer.
    """

    cdef const unsigned char[::1] barred
    cdef Py_ssize_t lines, places, line_step, place_step
    cdef vector[double] matrix, line_prices, place_prices, distance
    cdef vector[Py_ssize_t] place_of, line_of, reached_from, waiting

    def __init__(self, Py_ssize_t height, Py_ssize_t width, const unsigned char[::1] barred):
        self.n, self.barred = height * width, barred
        self.lines, self.places, self.line_step, self.place_step = height, width, width, 1
        if height > width:
            self.lines, self.places, self.line_step, self.place_step = width, height, 1, width
        self.matrix.resize(self.n)
        self.distance.resize(self.places)
        self.reached_from.resize(self.places)
        self.waiting.resize(self.places)

    cdef int solve(self, const double *costs, const signed char *forced, double *plan) except -1 nogil:
        cdef Py_ssize_t line, place, j
        cdef double *row
        self.line_prices.assign(self.lines, 0.0)
        self.place_prices.assign(self.places, 0.0)
        self.place_of.assign(self.lines, -1)
        self.line_of.assign(self.places, -1)
        for line in range(self.lines):
            row = &self.matrix[line * self.places]
            for place in range(self.places):
                j = line * self.line_step + place * self.place_step
                row[place] = INFINITY if self.barred[j] or forced[j] == 0 else costs[j]
                if forced[j] == 1:
                    if self.barred[j] or self.place_of[line] >= 0 or self.line_of[place] >= 0:
                        return 0
                    self.place_of[line], self.line_of[place] = place, line
                    self.line_prices[line] = self.place_prices[place] = -INFINITY  # no rival can pay these
        for line in range(self.lines):
            if self.place_of[line] < 0 and not self.augment(line):
                return 0
        memset(plan, 0, self.n * sizeof(double))
        for line in range(self.lines):
            plan[line * self.line_step + self.place_of[line] * self.place_step] = 1.0
        return 1

    cdef bint augment(self, Py_ssize_t first) except -1 nogil:
        """Match one more line, by Dijkstra's method on reduced costs. False if no free place is in reach."""
        cdef double *distance = self.distance.data()
        cdef const double *prices = self.place_prices.data()
        cdef Py_ssize_t *waiting = self.waiting.data()
        cdef Py_ssize_t left = self.places, line = first, place, nearest, k
        cdef double reached = 0.0, length, least
        cdef const double *row
        for place in range(self.places):
            distance[place], waiting[place] = INFINITY, place
        while line >= 0:
            row, reached = &self.matrix[line * self.places], reached - self.line_prices[line]
            least, nearest = INFINITY, -1
            for k in range(left):
                place = waiting[k]
                length = reached + row[place] - prices[place]
                if length < distance[place]:
                    distance[place], self.reached_from[place] = length, line
                if distance[place] <= least and (distance[place] < least or self.line_of[place] < 0):
                    least, nearest = distance[place], k
            if least == INFINITY:
                return False
            left -= 1
            place, waiting[nearest] = waiting[nearest], waiting[left]
            waiting[left], reached, line = place, least, self.line_of[place]
        self.tick((self.places - left) * self.places)
        self.line_prices[first] = reached
        for k in range(left + 1, self.places):
            self.line_prices[self.line_of[waiting[k]]] += reached - distance[waiting[k]]
            self.place_prices[waiting[k]] -= reached - distance[waiting[k]]
        while place >= 0:
            line = self.line_of[place] = self.reached_from[place]
            place, self.place_of[line] = self.place_of[line], place
        return True

    cdef bint price_flips(self, const double *costs, const signed char *forced, const double *plan,
                          double *rises) noexcept nogil:
        # A line that loses its place must take another.
        cdef Py_ssize_t line, place
        cdef double rise, least, own, other
        for line in range(self.lines):
            least, own = INFINITY, self.line_prices[line]
            for place in range(self.places):
                if place != self.place_of[line]:
                    rise, other = self.matrix[line * self.places + place], self.place_prices[place]
                    rise = rise - own - other
                    if rise < INFINITY:
                        rise = max(rise - LONG_SUM * (fabs(own) + fabs(other)), 0.0)
                    rises[line * self.line_step + place * self.place_step] = rise
                    least = min(least, rise)
            rises[line * self.line_step + self.place_of[line] * self.place_step] = least
        return True
