"""Best-first branch and bound for a shortest simple path through a few required edges.

An order and a direction for those edges leave *legs* between them, each a shortest path that avoids the other
ends. Their total length is a lower bound, and is the answer if no two legs meet. Where two do, the search
branches on which of them must avoid that node. Each new leg costs a run of Dijkstra's method.
"""

from libc.math cimport INFINITY
from libc.string cimport memset
from libcpp.algorithm cimport find
from libcpp.map cimport map
from libcpp.pair cimport pair
from libcpp.queue cimport priority_queue
from libcpp.vector cimport vector

from sdop.kernels.common.graphs cimport Arc, Graph, Labels, build_graph, dijkstra
from sdop.kernels.common.vectors cimport Keyed
from sdop.kernels.oracles.oracle cimport Oracle

cdef enum:
    MAX_EDGES = 4
    MAX_LEGS = 400  # solved in one search
    NONE = -1

ctypedef pair[Py_ssize_t, Py_ssize_t] Ends

cdef struct Leg:
    Py_ssize_t start, end
    Py_ssize_t avoided, replaces  # a node that it avoids, besides those that the leg which it replaces does
    Py_ssize_t first, last        # its arcs are steps[first:last], from the end backwards
    double length


cdef class RequiredEdgesOracle(Oracle):
    """Repairs the plans of an oracle for graphs with cycles, which ignores what is forced in.

    With too many such edges, a negative cost or too long a search, it leaves the plan as it is: a bound.
    """

    cdef Oracle inner
    cdef Graph graph
    cdef Labels labels
    cdef vector[Arc] arcs, required, steps
    cdef vector[Py_ssize_t] stops, routes, route, marks
    cdef vector[Leg] legs
    cdef priority_queue[Keyed] open  # (minus the length, the place in `routes`) of each open node
    cdef map[Ends, Py_ssize_t] direct
    cdef Py_ssize_t nodes, source, target, count
    cdef const double *costs
    cdef const signed char *forced
    cdef bint repaired

    def __init__(self, Oracle inner not None, const Py_ssize_t[:, ::1] arcs, Py_ssize_t source,
                 Py_ssize_t target):
        """All in. A row of `arcs` is a tail, a head and an element."""
        cdef Py_ssize_t k
        self.n, self.inner, self.source, self.target = inner.n, inner, source, target
        self.nodes = max(source, target) + 1
        for k in range(arcs.shape[0]):
            self.arcs.push_back(Arc(arcs[k, 0], arcs[k, 1], arcs[k, 2]))
            self.nodes = max(self.nodes, arcs[k, 0] + 1, arcs[k, 1] + 1)
        build_graph(&self.graph, self.arcs, self.nodes, False)
        self.labels.reached_by.resize(self.nodes)

    cdef Py_ssize_t new_leg(self, Py_ssize_t start, Py_ssize_t end, Py_ssize_t avoided,
                            Py_ssize_t replaces) except -1 nogil:
        cdef Py_ssize_t node = end, earlier = replaces, first = self.steps.size()
        cdef Arc arc
        self.tick(4 * self.n)
        self.labels.distance.assign(self.nodes, INFINITY)
        cdef double *distance = self.labels.distance.data()
        for arc in self.required:  # a negative distance bars a node
            distance[arc.tail] = distance[arc.head] = -1.0
        distance[self.source] = distance[self.target] = -1.0
        if avoided != NONE:
            distance[avoided] = -1.0
        while earlier != NONE and self.legs[earlier].avoided != NONE:
            distance[self.legs[earlier].avoided] = -1.0
            earlier = self.legs[earlier].replaces
        distance[end] = INFINITY
        dijkstra(&self.graph, &self.labels, start, end, self.costs, self.forced, NULL, NULL)
        while node != start and distance[end] < INFINITY:
            self.steps.push_back(self.graph.arcs[self.labels.reached_by[node]])
            node = self.steps.back().tail
        self.legs.push_back(Leg(start, end, avoided, replaces, first, self.steps.size(), distance[end]))
        return self.legs.size() - 1

    cdef int queue(self) except -1 nogil:
        """Open the legs in `route`."""
        cdef Py_ssize_t leg
        cdef double length = 0.0
        for leg in self.route:
            length += self.legs[leg].length
        if length < INFINITY:
            self.open.push(Keyed(-length, self.routes.size()))
            self.routes.insert(self.routes.end(), self.route.begin(), self.route.end())

    cdef bint is_new(self, Py_ssize_t node) noexcept nogil:
        return find(self.stops.begin(), self.stops.end(), node) == self.stops.end()

    cdef int extend(self) except -1 nogil:
        """Open each way to go on from `stops`: the source, and the two ends of each edge placed so far."""
        cdef Py_ssize_t here = self.stops.back()
        cdef Arc arc
        if <Py_ssize_t> self.route.size() == self.count:
            if here == self.target or self.is_new(self.target):
                self.route.push_back(self.direct_leg(here, self.target))
                self.queue()
                self.route.pop_back()
            return 0
        for arc in self.required:
            if (arc.tail == here or self.is_new(arc.tail)) and self.is_new(arc.head):
                self.route.push_back(self.direct_leg(here, arc.tail))
                self.stops.push_back(arc.tail)
                self.stops.push_back(arc.head)
                self.extend()
                self.stops.resize(self.stops.size() - 2)
                self.route.pop_back()

    cdef Py_ssize_t direct_leg(self, Py_ssize_t start, Py_ssize_t end) except -1 nogil:
        cdef Py_ssize_t leg
        if not self.direct.count(Ends(start, end)):
            leg = self.new_leg(start, end, NONE, NONE)
            self.direct[Ends(start, end)] = leg
        return self.direct[Ends(start, end)]

    cdef int branch(self) except -1 nogil:
        """If two legs of `route` meet, open the two branches and return 1."""
        cdef Py_ssize_t place, k, node, leg
        self.marks.assign(self.nodes, NONE)
        for place in range(self.count + 1):
            leg = self.route[place]
            for k in range(self.legs[leg].first + 1, self.legs[leg].last):
                node = self.steps[k].head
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

    cdef int solve(self, const double *costs, const signed char *forced, double *plan) except -1 nogil:
        cdef Py_ssize_t j, k, leg, missed = 0, negative = 0
        cdef Arc arc
        self.repaired, self.count, self.costs, self.forced = False, 0, costs, forced
        if not self.inner.solve(costs, forced, plan):
            return 0
        for j in range(self.n):
            self.count += forced[j] == 1
            missed += forced[j] == 1 and plan[j] == 0.0
            negative += costs[j] < 0.0
        if not missed or negative or self.count > MAX_EDGES:
            return 1
        self.required.clear()
        for arc in self.arcs:
            if forced[arc.element] == 1:
                self.required.push_back(arc)
        self.legs.clear()
        self.steps.clear()
        self.routes.clear()
        self.route.clear()
        self.open = priority_queue[Keyed]()
        self.direct.clear()
        self.stops.assign(1, self.source)
        self.extend()
        while not self.open.empty():
            if self.legs.size() > MAX_LEGS:
                return 1
            k = self.open.top().second
            self.open.pop()
            self.route.assign(self.routes.begin() + k, self.routes.begin() + k + self.count + 1)
            if not self.branch():
                self.repaired = True
                memset(plan, 0, self.n * sizeof(double))
                for arc in self.required:
                    plan[arc.element] = 1.0
                for leg in self.route:
                    for k in range(self.legs[leg].first, self.legs[leg].last):
                        plan[self.steps[k].element] = 1.0
                return 1
        return 0

    cdef int bound_flips(self, const double *costs, const signed char *forced, const double *plan,
                         double *reduced) except -1 nogil:
        return not self.repaired and self.inner.bound_flips(costs, forced, plan, reduced)
