"""A cheapest simple path through a few given edges, in a graph with cycles.

An order and a direction for those edges leave legs between them, each a shortest path that avoids the other
ends. Their sum is a bound, and is the answer if no two legs meet. Where two do, one or the other must avoid
that node. The search takes the least bound first; each step is a run of Dijkstra's method.
"""

from libc.math cimport INFINITY
from libc.string cimport memset
from libcpp.algorithm cimport pop_heap, push_heap
from libcpp.map cimport map
from libcpp.pair cimport pair
from libcpp.vector cimport vector

from sdop.kernels.oracles.oracle cimport Oracle

cdef enum:
    MOST_EDGES = 4
    MOST_LEGS = 400  # solved in one search
    NONE = -1

ctypedef pair[double, Py_ssize_t] Keyed
ctypedef pair[Py_ssize_t, Py_ssize_t] Ends

cdef struct Leg:
    Py_ssize_t start
    Py_ssize_t end
    Py_ssize_t avoided  # a node; it also avoids those of the leg that it `replaces`
    Py_ssize_t replaces
    Py_ssize_t first  # its arcs are steps[first:last], from the end backwards
    Py_ssize_t last
    double length


cdef class ThroughOracle(Oracle):
    """Mends the plans of a path oracle that ignores what is forced in.

    With too many such edges, a negative cost or too long a search, it leaves the plan as it is: a bound.
    """

    cdef Oracle inner
    cdef const Py_ssize_t[:, ::1] arcs
    cdef vector[vector[Py_ssize_t]] leaving
    cdef vector[Py_ssize_t] wanted, stops, steps, routes, route, marks, reached_by
    cdef vector[Leg] legs
    cdef vector[double] distance
    cdef vector[Keyed] heap, open
    cdef map[Ends, Py_ssize_t] direct
    cdef Py_ssize_t source, target, count
    cdef const double *costs
    cdef const signed char *forced
    cdef bint mended

    def __init__(self, Oracle inner not None, const Py_ssize_t[:, ::1] arcs, Py_ssize_t source,
                 Py_ssize_t target):
        """All in. A row of `arcs` is a tail, a head and an element."""
        cdef Py_ssize_t k, nodes = max(source, target) + 1
        self.n, self.inner, self.arcs, self.source, self.target = inner.n, inner, arcs, source, target
        for k in range(arcs.shape[0]):
            nodes = max(nodes, arcs[k, 0] + 1, arcs[k, 1] + 1)
        self.leaving.resize(nodes)
        for k in range(arcs.shape[0]):
            self.leaving[arcs[k, 0]].push_back(k)
        self.reached_by.resize(nodes)

    cdef Py_ssize_t new_leg(self, Py_ssize_t start, Py_ssize_t end, Py_ssize_t avoided,
                            Py_ssize_t replaces) except -1 nogil:
        cdef Py_ssize_t k, head, node, earlier = replaces, first = self.steps.size()
        cdef double length, reached
        self.tick(4 * self.n)
        self.distance.assign(self.leaving.size(), INFINITY)
        for k in self.wanted:  # no length is below -1, so these nodes are never entered
            self.distance[self.arcs[k, 0]] = self.distance[self.arcs[k, 1]] = -1.0
        self.distance[self.source] = self.distance[self.target] = -1.0
        if avoided != NONE:
            self.distance[avoided] = -1.0
        while earlier != NONE and self.legs[earlier].avoided != NONE:
            self.distance[self.legs[earlier].avoided] = -1.0
            earlier = self.legs[earlier].replaces
        self.distance[end] = INFINITY
        self.distance[start] = 0.0
        self.heap.assign(1, Keyed(0.0, start))
        while not self.heap.empty():
            pop_heap(self.heap.begin(), self.heap.end())
            reached, node = -self.heap.back().first, self.heap.back().second
            self.heap.pop_back()
            if node == end:
                break
            if reached > self.distance[node]:
                continue
            for k in self.leaving[node]:
                head, length = self.arcs[k, 1], reached + self.costs[self.arcs[k, 2]]
                if length < self.distance[head] and self.forced[self.arcs[k, 2]] != 0:
                    self.distance[head], self.reached_by[head] = length, k
                    self.heap.push_back(Keyed(-length, head))
                    push_heap(self.heap.begin(), self.heap.end())
        node = end
        while node != start and self.distance[end] < INFINITY:
            self.steps.push_back(self.reached_by[node])
            node = self.arcs[self.reached_by[node], 0]
        self.legs.push_back(Leg(start, end, avoided, replaces, first, self.steps.size(), self.distance[end]))
        return self.legs.size() - 1

    cdef int queue(self) except -1 nogil:
        """Open the legs in `route`."""
        cdef Py_ssize_t leg
        cdef double length = 0.0
        for leg in self.route:
            length += self.legs[leg].length
        if length < INFINITY:
            self.open.push_back(Keyed(-length, self.routes.size()))
            push_heap(self.open.begin(), self.open.end())
            for leg in self.route:
                self.routes.push_back(leg)
        return 0

    cdef bint is_new(self, Py_ssize_t node) noexcept nogil:
        cdef Py_ssize_t stop
        for stop in self.stops:
            if stop == node:
                return False
        return True

    cdef int extend(self) except -1 nogil:
        """Open each way to go on from `stops`: the source, and the two ends of each edge placed so far."""
        cdef Py_ssize_t k, tail, head, here = self.stops.back()
        if <Py_ssize_t> self.route.size() == self.count:
            if here == self.target or self.is_new(self.target):
                self.route.push_back(self.direct_leg(here, self.target))
                self.queue()
                self.route.pop_back()
            return 0
        for k in self.wanted:
            tail, head = self.arcs[k, 0], self.arcs[k, 1]
            if (tail == here or self.is_new(tail)) and self.is_new(head):
                self.route.push_back(self.direct_leg(here, tail))
                self.stops.push_back(tail)
                self.stops.push_back(head)
                self.extend()
                self.stops.resize(self.stops.size() - 2)
                self.route.pop_back()
        return 0

    cdef Py_ssize_t direct_leg(self, Py_ssize_t start, Py_ssize_t end) except -1 nogil:
        cdef Py_ssize_t leg
        if not self.direct.count(Ends(start, end)):
            leg = self.new_leg(start, end, NONE, NONE)
            self.direct[Ends(start, end)] = leg
        return self.direct[Ends(start, end)]

    cdef int split(self) except -1 nogil:
        """If two legs of `route` meet, open the two ways out and return 1."""
        cdef Py_ssize_t place, k, node, leg
        self.marks.assign(self.leaving.size(), NONE)
        for place in range(self.count + 1):
            leg = self.route[place]
            for k in range(self.legs[leg].first + 1, self.legs[leg].last):
                node = self.arcs[self.steps[k], 1]
                if self.marks[node] == NONE:
                    self.marks[node] = place
                    continue
                self.divert(place, node)
                self.divert(self.marks[node], node)
                return 1
        return 0

    cdef int divert(self, Py_ssize_t place, Py_ssize_t node) except -1 nogil:
        cdef Py_ssize_t old = self.route[place]
        cdef Py_ssize_t leg = self.new_leg(self.legs[old].start, self.legs[old].end, node, old)
        self.route[place] = leg
        self.queue()
        self.route[place] = old
        return 0

    cdef int solve(self, const double *costs, const signed char *forced, double *plan) except -1 nogil:
        cdef Py_ssize_t j, k, leg, missed = 0, negative = 0
        self.mended, self.count, self.costs, self.forced = False, 0, costs, forced
        if not self.inner.solve(costs, forced, plan):
            return 0
        for j in range(self.n):
            self.count += forced[j] == 1
            missed += forced[j] == 1 and plan[j] == 0.0
            negative += costs[j] < 0.0
        if not missed or negative or self.count > MOST_EDGES:
            return 1
        self.wanted.clear()
        for k in range(self.arcs.shape[0]):
            if forced[self.arcs[k, 2]] == 1:
                self.wanted.push_back(k)
        self.legs.clear()
        self.steps.clear()
        self.routes.clear()
        self.route.clear()
        self.open.clear()
        self.direct.clear()
        self.stops.assign(1, self.source)
        self.extend()
        while not self.open.empty():
            if self.legs.size() > MOST_LEGS:
                return 1
            pop_heap(self.open.begin(), self.open.end())
            k = self.open.back().second
            self.open.pop_back()
            self.route.assign(self.routes.begin() + k, self.routes.begin() + k + self.count + 1)
            if not self.split():
                self.mended = True
                memset(plan, 0, self.n * sizeof(double))
                for k in self.wanted:
                    plan[self.arcs[k, 2]] = 1.0
                for leg in self.route:
                    for k in range(self.legs[leg].first, self.legs[leg].last):
                        plan[self.arcs[self.steps[k], 2]] = 1.0
                return 1
        return 0

    cdef bint price_flips(self, const double *costs, const signed char *forced, const double *plan,
                          double *rises) noexcept nogil:
        return not self.mended and self.inner.price_flips(costs, forced, plan, rises)
