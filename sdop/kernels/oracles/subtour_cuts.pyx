"""The subtour inequalities that a point violates. Element j joins the nodes tails[j] and heads[j].

A set of k nodes, short of all, holds at most k - 1 edges of a tour, whatever their direction. At a point
with a weight of 2 at every node, a set holds more exactly if less than 2 leaves it. Such sets are the
components, or are met while Nagamochi and Ibaraki's method shrinks the graph to find its minimum cut.
That takes a few passes over the edges with weight, and at most one pass for each node.
"""

from libc.stdint cimport uint64_t
from libcpp.algorithm cimport pop_heap, push_heap
from libcpp.pair cimport pair
from libcpp.vector cimport vector

from sdop.kernels.oracles.oracle cimport Oracle

ctypedef pair[double, Py_ssize_t] Keyed

# A cut of at least this weight is taken to hold: a row that is barely violated would not move the point.
cdef double ENOUGH = 2.0 - 1e-4
cdef Py_ssize_t MOST_ROWS = 20


cdef class SubtourSeparator(Oracle):
    cdef const Py_ssize_t[::1] tails
    cdef const Py_ssize_t[::1] heads
    cdef Py_ssize_t nodes
    # The groups of nodes that have been shrunk into one, and the edges with weight between groups.
    cdef vector[Py_ssize_t] parents, support
    # The shrunk graph: the (weight, neighbour) pairs of a group g are links[starts[g]:starts[g + 1]].
    cdef vector[Py_ssize_t] groups, starts, filled
    cdef vector[Keyed] links, heap
    cdef vector[double] leaving, attached
    cdef vector[char] scanned, inside
    cdef vector[uint64_t] given

    def __init__(self, Py_ssize_t nodes, const Py_ssize_t[::1] tails, const Py_ssize_t[::1] heads):
        self.n, self.nodes, self.tails, self.heads = tails.shape[0], nodes, tails, heads
        self.parents.resize(nodes)
        self.inside.resize(nodes)

    cdef inline Py_ssize_t root(self, Py_ssize_t node) noexcept nogil:
        while self.parents[node] != node:
            self.parents[node] = self.parents[self.parents[node]]
            node = self.parents[node]
        return node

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
        while self.shrink(point) > 1 and <Py_ssize_t> self.given.size() < MOST_ROWS:
            self.cut_off_groups(point, rows)
            self.join_inseparable()
            self.tick(4 * self.nodes + 20 * self.support.size())
        return 0

    cdef int restart(self, const double *point) except -1 nogil:
        cdef Py_ssize_t j
        for j in range(self.nodes):
            self.parents[j] = j
        self.support.clear()
        for j in range(self.n):
            if point[j] > 1e-9:
                self.support.push_back(j)
        return 0

    cdef Py_ssize_t shrink(self, const double *point) except -1 nogil:
        """Build the graph of the groups, and return how many there are."""
        cdef Py_ssize_t j, a, b, k, kept = 0
        self.groups.clear()
        self.starts.assign(self.nodes + 1, 0)
        self.leaving.assign(self.nodes, 0.0)
        for k in range(<Py_ssize_t> self.support.size()):
            j = self.support[k]
            a, b = self.root(self.tails[j]), self.root(self.heads[j])
            if a != b:
                self.support[kept] = j
                kept += 1
                self.starts[a + 1] += 1
                self.starts[b + 1] += 1
                self.leaving[a] += point[j]
                self.leaving[b] += point[j]
        self.support.resize(kept)
        for a in range(self.nodes):
            self.starts[a + 1] += self.starts[a]
            if self.parents[a] == a:
                self.groups.push_back(a)
        self.filled = self.starts
        self.links.resize(2 * kept)
        for j in self.support:
            a, b = self.root(self.tails[j]), self.root(self.heads[j])
            self.links[self.filled[a]] = Keyed(point[j], b)
            self.links[self.filled[b]] = Keyed(point[j], a)
            self.filled[a] += 1
            self.filled[b] += 1
        return self.groups.size()

    cdef int join_inseparable(self) except -1 nogil:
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
            for k in range(self.starts[group], self.starts[group + 1]):
                other = self.links[k].second
                if not self.scanned[other]:
                    self.attached[other] += self.links[k].first
                    if self.attached[other] >= ENOUGH:
                        self.join(group, other)
                    self.heap.push_back(Keyed(self.attached[other], other))
                    push_heap(self.heap.begin(), self.heap.end())
        self.join(before, last)
        return 0

    cdef int cut_off_groups(self, const double *point, vector[double] &rows) except -1 nogil:
        cdef Py_ssize_t group
        for group in self.groups:
            if self.leaving[group] < ENOUGH and <Py_ssize_t> self.given.size() < MOST_ROWS:
                self.cut_off(group, point, rows)
        return 0

    cdef int cut_off(self, Py_ssize_t group, const double *point, vector[double] &rows) except -1 nogil:
        """Append the row of a group or of the other nodes, whichever are fewer, unless it has been given."""
        cdef Py_ssize_t j, size = 0, first = rows.size()
        cdef uint64_t key = 0, other
        cdef double held = 0.0
        cdef bint turn
        for j in range(self.nodes):
            self.inside[j] = self.root(j) == group
            size += self.inside[j]
            key = key * <uint64_t> 1099511628211 + (self.inside[j] != self.inside[0])
        for other in self.given:
            if other == key:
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
