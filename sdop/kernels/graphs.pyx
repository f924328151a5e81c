"""Shortest paths and spanning trees. Nodes are 0..nodes-1, and element j joins tails[j] and heads[j]."""

from sdop import rounding

from libc.math cimport INFINITY, fabs
from libc.string cimport memset
from libcpp.algorithm cimport pop_heap, push_heap, sort
from libcpp.pair cimport pair
from libcpp.vector cimport vector

from sdop.kernels.oracle cimport FREE, Oracle

cdef double LONG_SUM = rounding.LONG_SUM

ctypedef pair[double, Py_ssize_t] Keyed

cdef struct Arc:
    Py_ssize_t tail
    Py_ssize_t head
    Py_ssize_t element


cdef class PathOracle(Oracle):
    """A cheapest simple path.

    Given a topological `order`, one pass over the arcs honours everything forced. Without one it runs
    Dijkstra's method, or Bellman and Ford's if a cost is negative, and ignores what is forced *in*, which
    is NP-hard there: its cost is then a lower bound. A negative cycle raises blame(its elements).
    """

    cdef vector[Arc] arcs  # by tail, without self-loops
    cdef vector[Py_ssize_t] starts, order, loops, reached_by, forced_count
    cdef vector[double] distance, onward
    cdef vector[Keyed] heap
    cdef Py_ssize_t nodes, source, target
    cdef object blame

    def __init__(self, Py_ssize_t nodes, const Py_ssize_t[::1] tails, const Py_ssize_t[::1] heads,
                 bint directed, Py_ssize_t source, Py_ssize_t target, order, blame):
        cdef Py_ssize_t j, node
        self.n, self.nodes, self.source, self.target = tails.shape[0], nodes, source, target
        self.order, self.blame = order, blame
        self.starts.resize(nodes + 2)
        for j in range(self.n):
            if tails[j] == heads[j]:
                self.loops.push_back(j)
            else:
                self.starts[tails[j] + 2] += 1
                self.starts[heads[j] + 2] += not directed
        for node in range(nodes):
            self.starts[node + 2] += self.starts[node + 1]
        self.arcs.resize(self.starts[nodes + 1])
        for j in range(self.n):
            if tails[j] != heads[j]:
                self.place(Arc(tails[j], heads[j], j))
                if not directed:
                    self.place(Arc(heads[j], tails[j], j))
        self.distance.resize(nodes)
        self.onward.resize(nodes)
        self.reached_by.resize(nodes)
        self.forced_count.resize(nodes)

    cdef void place(self, Arc arc) noexcept:
        self.arcs[self.starts[arc.tail + 1]] = arc
        self.starts[arc.tail + 1] += 1

    cdef int solve(self, const double *costs, const signed char *forced, double *plan) except -1 nogil:
        cdef Py_ssize_t j, node, wanted = 0
        cdef bint negative = False
        for j in self.loops:
            if forced[j] == 1:
                return 0
        for j in range(self.n):
            wanted += forced[j] == 1
            negative |= costs[j] < 0.0
        if not self.order.empty():
            self.sweep(costs, forced)
            if self.forced_count[self.target] != wanted:
                return 0
        elif negative:
            self.find_potentials(costs)
            self.dijkstra(costs, forced, self.onward.data())
        else:
            self.dijkstra(costs, forced, NULL)
        if self.distance[self.target] == INFINITY:
            return 0
        memset(plan, 0, self.n * sizeof(double))
        node = self.target
        while node != self.source:
            plan[self.arcs[self.reached_by[node]].element] = 1.0
            node = self.arcs[self.reached_by[node]].tail
        return 1

    cdef void sweep(self, const double *costs, const signed char *forced) noexcept nogil:
        """Reach each node over as many forced arcs as possible, and then as cheaply as possible."""
        cdef Py_ssize_t node, k, count
        cdef double length
        cdef Arc arc
        for node in range(self.nodes):
            self.distance[node], self.forced_count[node] = INFINITY, -1
        self.distance[self.source], self.forced_count[self.source] = 0.0, 0
        for node in self.order:
            if self.forced_count[node] < 0:
                continue
            for k in range(self.starts[node], self.starts[node + 1]):
                arc = self.arcs[k]
                count = self.forced_count[node] + (forced[arc.element] == 1)
                length = self.distance[node] + costs[arc.element]
                if forced[arc.element] != 0 and (count > self.forced_count[arc.head] or (
                    count == self.forced_count[arc.head] and length < self.distance[arc.head]
                )):
                    self.distance[arc.head], self.forced_count[arc.head] = length, count
                    self.reached_by[arc.head] = k

    cdef int dijkstra(self, const double *costs, const signed char *forced,
                      const double *potentials) except -1 nogil:
        cdef Py_ssize_t node, k
        cdef double length, reached
        cdef Arc arc
        for node in range(self.nodes):
            self.distance[node] = INFINITY
        self.distance[self.source] = 0.0
        self.heap.assign(1, Keyed(0.0, self.source))
        while not self.heap.empty():
            pop_heap(self.heap.begin(), self.heap.end())
            reached, node = -self.heap.back().first, self.heap.back().second
            self.heap.pop_back()
            if node == self.target:
                return 0
            if reached > self.distance[node]:
                continue
            for k in range(self.starts[node], self.starts[node + 1]):
                arc = self.arcs[k]
                length = costs[arc.element]
                if potentials != NULL:
                    length = max(length + (potentials[node] - potentials[arc.head]), 0.0)
                length += reached
                if length < self.distance[arc.head] and forced[arc.element] != 0:
                    self.distance[arc.head], self.reached_by[arc.head] = length, k
                    self.heap.push_back(Keyed(-length, arc.head))
                    push_heap(self.heap.begin(), self.heap.end())
        return 0

    cdef int find_potentials(self, const double *costs) except -1 nogil:
        """Bellman and Ford from all nodes at once. A cycle that is 0 but for rounding is not negative."""
        cdef Py_ssize_t k, _round, changed = -1
        cdef double length
        cdef Arc arc
        self.onward.assign(self.nodes, 0.0)
        self.reached_by.assign(self.nodes, -1)
        for _round in range(self.nodes + 1):
            changed = -1
            for k in range(<Py_ssize_t> self.arcs.size()):
                arc = self.arcs[k]
                length = self.onward[arc.tail] + costs[arc.element]
                if length + LONG_SUM * (fabs(length) + fabs(costs[arc.element])) < self.onward[arc.head]:
                    self.onward[arc.head], self.reached_by[arc.head], changed = length, k, arc.head
            if changed < 0:
                return 0
            self.tick(self.n)
        with gil:
            self.raise_cycle(changed)
        return 0

    cdef int raise_cycle(self, Py_ssize_t node) except -1:
        cdef dict seen = {}
        while node not in seen:
            if self.reached_by[node] < 0:
                return 0  # no cycle after all: only rounding kept the distances moving
            seen[node] = self.arcs[self.reached_by[node]].element
            node = self.arcs[self.reached_by[node]].tail
        raise self.blame(list(seen.values())[list(seen).index(node):][::-1])

    cdef bint price_flips(self, const double *costs, const signed char *forced, const double *plan,
                          double *rises) noexcept nogil:
        # With nothing forced in, an arc's best path is the way to it, the arc, and the way on from it.
        cdef Py_ssize_t i, k, node
        cdef Arc arc
        if self.order.empty():
            return False
        for node in range(self.nodes):
            self.distance[node] = self.onward[node] = INFINITY
        self.distance[self.source] = self.onward[self.target] = 0.0
        memset(rises, 0, self.n * sizeof(double))
        for node in self.order:
            for k in range(self.starts[node], self.starts[node + 1]):
                arc = self.arcs[k]
                if forced[arc.element] != 0:
                    self.distance[arc.head] = min(self.distance[arc.head],
                                                  self.distance[node] + costs[arc.element])
        cdef double cost = 0.0
        for k in range(self.n):
            cost += costs[k] * plan[k]
        for i in range(self.nodes - 1, -1, -1):
            node = self.order[i]
            for k in range(self.starts[node], self.starts[node + 1]):
                arc = self.arcs[k]
                if forced[arc.element] != 0:
                    self.onward[node] = min(self.onward[node], costs[arc.element] + self.onward[arc.head])
                    if not plan[arc.element]:
                        rises[arc.element] = max(
                            self.distance[node] + costs[arc.element] + self.onward[arc.head] - cost, 0.0)
        return True


cdef class TreeOracle(Oracle):
    """Kruskal's method, with the forced edges first. Costs n log n."""

    cdef const Py_ssize_t[::1] tails
    cdef const Py_ssize_t[::1] heads
    cdef vector[Py_ssize_t] parents
    cdef vector[Keyed] edges
    cdef Py_ssize_t nodes

    def __init__(self, Py_ssize_t nodes, const Py_ssize_t[::1] tails, const Py_ssize_t[::1] heads):
        self.n, self.nodes, self.tails, self.heads = tails.shape[0], nodes, tails, heads
        self.parents.resize(nodes)

    cdef inline Py_ssize_t root(self, Py_ssize_t node) noexcept nogil:
        while self.parents[node] != node:
            self.parents[node] = self.parents[self.parents[node]]
            node = self.parents[node]
        return node

    cdef inline bint join(self, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t a = self.root(self.tails[j]), b = self.root(self.heads[j])
        self.parents[a] = b
        return a != b

    cdef void restart(self) noexcept nogil:
        cdef Py_ssize_t node
        for node in range(self.nodes):
            self.parents[node] = node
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
                if not self.join(j):
                    return 0
                plan[j] = 1.0
                missing -= 1
        sort(self.edges.begin(), self.edges.end())
        for edge in self.edges:
            if missing == 0:
                break
            if self.join(edge.second):
                plan[edge.second] = 1.0
                missing -= 1
        return missing == 0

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
            if not self.join(edge.second):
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
