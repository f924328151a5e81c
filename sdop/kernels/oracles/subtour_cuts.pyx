"""Separation of subtour elimination constraints, by Nagamochi and Ibaraki's method for minimum cuts.

Element j joins the nodes tails[j] and heads[j]. A set of k nodes, short of all, holds at most k - 1 edges of
a tour, whatever their direction. At a point with a weight of 2 at every node, a set holds more exactly if
less than 2 leaves it. Such sets are the components, or are met while the method shrinks the graph. That takes
a few passes over the edges with weight, and at most one pass for each node.
"""

from libc.stdint cimport uint64_t
from libcpp.algorithm cimport find, pop_heap, push_heap
from libcpp.vector cimport vector

from sdop.kernels.common.graphs cimport Arc, Graph, build_graph, find_root
from sdop.kernels.common.vectors cimport Keyed
from sdop.kernels.oracles.oracle cimport Oracle


# A cut of at least this weight is taken to hold: a row that is barely violated would not move the point.
cdef double ENOUGH = 2.0 - 1e-4
cdef Py_ssize_t MAX_ROWS = 20


cdef class SubtourSeparator(Oracle):
    cdef const Py_ssize_t[::1] tails, heads
    cdef Py_ssize_t nodes
    # The groups of nodes that have been shrunk into one, and the edges with weight between groups.
    cdef vector[Py_ssize_t] parents, groups, support
    cdef vector[Arc] arcs
    cdef Graph graph  # of the groups
    cdef vector[Keyed] heap
    cdef vector[double] leaving, attached
    cdef vector[char] scanned, inside
    cdef vector[uint64_t] given

    def __init__(self, Py_ssize_t nodes, const Py_ssize_t[::1] tails, const Py_ssize_t[::1] heads):
        self.n, self.nodes, self.tails, self.heads = tails.shape[0], nodes, tails, heads
        self.parents.resize(nodes)
        self.inside.resize(nodes)

    cdef inline Py_ssize_t root(self, Py_ssize_t node) noexcept nogil:
        return find_root(self.parents.data(), node)

    cdef inline void join(self, Py_ssize_t a, Py_ssize_t b) noexcept nogil:
        a, b = self.root(a), self.root(b)
        self.parents[a] = b

    cdef int separate(self, const double *point, vector[double] &rows) except -1 nogil:
        cdef Py_ssize_t j
        self.given.clear()
        self.restart(point)
        for j in self.support:
            self.join(self.tails[j], self.heads[j])
        if self.shrink(point) > 1:
            return self.cut_off_groups(point, rows)
        self.restart(point)
        while self.shrink(point) > 1 and <Py_ssize_t> self.given.size() < MAX_ROWS:
            self.cut_off_groups(point, rows)
            self.join_inseparable(point)
            self.tick(4 * self.nodes + 20 * self.support.size())

    cdef int restart(self, const double *point) except -1 nogil:
        cdef Py_ssize_t j
        for j in range(self.nodes):
            self.parents[j] = j
        self.support.clear()
        for j in range(self.n):
            if point[j] > 1e-9:
                self.support.push_back(j)

    cdef Py_ssize_t shrink(self, const double *point) except -1 nogil:
        """Build the graph of the groups, and return how many there are."""
        cdef Py_ssize_t j, a, b, k, kept = 0
        self.groups.clear()
        for a in range(self.nodes):
            if self.parents[a] == a:
                self.groups.push_back(a)
        self.leaving.assign(self.nodes, 0.0)
        self.arcs.resize(2 * self.support.size())
        for k in range(<Py_ssize_t> self.support.size()):
            j = self.support[k]
            a, b = self.root(self.tails[j]), self.root(self.heads[j])
            if a != b:
                self.support[kept] = j
                self.arcs[2 * kept], self.arcs[2 * kept + 1] = Arc(a, b, j), Arc(b, a, j)
                kept += 1
                self.leaving[a] += point[j]
                self.leaving[b] += point[j]
        self.support.resize(kept)
        self.arcs.resize(2 * kept)
        build_graph(&self.graph, self.arcs, self.nodes, False)
        return self.groups.size()

    cdef int join_inseparable(self, const double *point) except -1 nogil:
        """Scan next the group most attached to those scanned. No cut between it and its neighbour is lighter
        than that neighbour's attachment, nor one between the last two lighter than the last one's own."""
        cdef Py_ssize_t group, other, k, last = self.groups[0], before = last
        self.attached.assign(self.nodes, 0.0)
        self.scanned.assign(self.nodes, 0)
        self.heap.assign(1, Keyed(0.0, last))
        while not self.heap.empty():
            pop_heap(self.heap.begin(), self.heap.end())
            group = self.heap.back().second
            self.heap.pop_back()
            if self.scanned[group]:
                continue
            self.scanned[group], before, last = 1, last, group
            for k in range(self.graph.starts[group], self.graph.starts[group + 1]):
                other = self.graph.arcs[k].head
                if not self.scanned[other]:
                    self.attached[other] += point[self.graph.arcs[k].element]
                    if self.attached[other] >= ENOUGH:
                        self.join(group, other)
                    self.heap.push_back(Keyed(self.attached[other], other))
                    push_heap(self.heap.begin(), self.heap.end())
        self.join(before, last)

    cdef int cut_off_groups(self, const double *point, vector[double] &rows) except -1 nogil:
        cdef Py_ssize_t group
        for group in self.groups:
            if self.leaving[group] < ENOUGH and <Py_ssize_t> self.given.size() < MAX_ROWS:
                self.cut_off(group, point, rows)

    cdef int cut_off(self, Py_ssize_t group, const double *point, vector[double] &rows) except -1 nogil:
        """Append the row of a group or of the other nodes, whichever are fewer, unless it has been given."""
        cdef Py_ssize_t j, size = 0, first = rows.size()
        cdef uint64_t key = 0
        cdef double held = 0.0
        cdef bint turn
        for j in range(self.nodes):
            self.inside[j] = self.root(j) == group
            size += self.inside[j]
            key = key * <uint64_t> 1099511628211 + (self.inside[j] != self.inside[0])
        if find(self.given.begin(), self.given.end(), key) != self.given.end():
            return 0
        turn = 2 * size > self.nodes
        size = self.nodes - size if turn else size
        rows.resize(first + self.n + 1, 0.0)
        for j in range(self.n):
            if self.inside[self.tails[j]] != turn and self.inside[self.heads[j]] != turn:
                rows[first + j] = -1.0
                held += point[j]
        rows[first + self.n] = 1.0 - size
        if held > size - 1.0 + 1e-6:
            self.given.push_back(key)
        else:  # the point lacks the weight of 2 at some node
            rows.resize(first)
        return self.tick(self.n)
