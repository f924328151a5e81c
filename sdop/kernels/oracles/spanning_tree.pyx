"""Kruskal's method for a minimum spanning tree, with its reduced costs and a heuristic for subtour cuts.

Element j joins the nodes tails[j] and heads[j]. Forced edges are joined first. A solve costs n log n.
"""

from libc.math cimport INFINITY
from libc.string cimport memset
from libcpp.algorithm cimport sort
from libcpp.vector cimport vector

from sdop.kernels.common.graphs cimport find_root
from sdop.kernels.common.vectors cimport Keyed
from sdop.kernels.oracles.oracle cimport FREE, Oracle


cdef class TreeOracle(Oracle):
    cdef const Py_ssize_t[::1] tails, heads
    cdef vector[Py_ssize_t] parents
    # The latest solve's joins, without path compression: each node's parent, size and cost.
    cdef vector[Py_ssize_t] above, sizes
    cdef vector[double] joined_at
    cdef vector[Keyed] edges
    cdef Py_ssize_t nodes

    def __init__(self, Py_ssize_t nodes, const Py_ssize_t[::1] tails, const Py_ssize_t[::1] heads):
        self.n, self.nodes, self.tails, self.heads = tails.shape[0], nodes, tails, heads
        self.parents = self.above = self.sizes = vector[Py_ssize_t](nodes)
        self.joined_at.resize(nodes)

    cdef inline Py_ssize_t root(self, Py_ssize_t node) noexcept nogil:
        return find_root(self.parents.data(), node)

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

    cdef int bound_flips(self, const double *costs, const signed char *forced, const double *plan,
                         double *reduced) except -1 nogil:
        # An edge would take the place of the one that joined its ends.
        cdef Py_ssize_t j, a, b
        cdef double dearest
        for j in range(self.n):
            a, b, dearest = self.tails[j], self.heads[j], -INFINITY
            while a != b:
                if self.sizes[a] > self.sizes[b]:
                    a, b = b, a
                a, dearest = self.above[a], max(dearest, self.joined_at[a])
            reduced[j] = 0.0 if plan[j] else costs[j] - dearest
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

    cdef inline bint within(self, Py_ssize_t j, Py_ssize_t group) noexcept nogil:
        return self.root(self.tails[j]) == group and self.root(self.heads[j]) == group
