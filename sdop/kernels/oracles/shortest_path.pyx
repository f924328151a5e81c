"""Shortest paths, by a pass in topological order, by Dijkstra's method, or by Bellman and Ford's.

Nodes are 0..nodes-1, and element j joins tails[j] and heads[j]. With m arcs, the three methods cost m,
m log(nodes), and at worst m x nodes. A label-correcting method solves several rows of costs side by side.
"""

import numpy as np

from sdop import rounding

from libc.math cimport INFINITY, fabs
from libc.stdint cimport int8_t, uint64_t
from libc.string cimport memcpy, memset
from libcpp.vector cimport vector

from sdop.kernels.common.graphs cimport Arc, Graph, Labels, build_graph, dijkstra
from sdop.kernels.oracles.oracle cimport FREE, Oracle

cdef double LONG_SUM = rounding.LONG_SUM

cdef enum:
    LANES = 8
    MAX_SWEEPS = 40  # over all arcs: about what LANES solves by Dijkstra's method cost
    MAX_LANE_ELEMENTS = 40_000  # elements: a larger graph has longer paths, and needs too many sweeps


cdef inline bint any_negative(const double *values, Py_ssize_t count) noexcept nogil:
    """Or minus 0."""
    cdef uint64_t signs = 0, bits
    cdef Py_ssize_t k
    for k in range(count):
        memcpy(&bits, values + k, 8)
        signs |= bits
    return signs >> 63


cdef inline bint relax(double *onward, const double *costs, const Arc *arcs, Py_ssize_t first,
                       Py_ssize_t last, Py_ssize_t node, Py_ssize_t source) noexcept nogil:
    """Lower a node's distances by its arcs. True if one fell, to no more than the source's."""
    cdef double least[LANES]
    cdef double length
    cdef Py_ssize_t k, lane
    cdef bint fell = False
    memcpy(least, onward + LANES * node, sizeof(least))
    for k in range(first, last):
        for lane in range(LANES):
            length = costs[LANES * arcs[k].element + lane] + onward[LANES * arcs[k].head + lane]
            least[lane] = length if length < least[lane] else least[lane]
    for lane in range(LANES):
        fell |= (least[lane] < onward[LANES * node + lane]) & (least[lane] <= onward[LANES * source + lane])
    memcpy(onward + LANES * node, least, sizeof(least))
    return fell


cdef class PathOracle(Oracle):
    """A cheapest simple path.

    Given a topological `order`, one pass over the arcs honours everything forced. Without one it runs
    Dijkstra's method, or Bellman and Ford's if a cost is negative, and ignores what is forced *in*, which
    is NP-hard there: its cost is then a lower bound. A negative cycle raises blame(its elements).
    """

    cdef Graph ahead, reverse  # without self-loops; the second is only built if the graph is directed
    cdef Graph *behind         # whichever of them has each arc reversed
    cdef Labels labels
    cdef vector[Py_ssize_t] order, loops, forced_count
    cdef vector[double] onward, onward_lanes
    cdef vector[char] marks
    cdef const Py_ssize_t[::1] nearest
    cdef Py_ssize_t nodes, source, target
    cdef object blame

    def __init__(self, Py_ssize_t nodes, const Py_ssize_t[::1] tails, const Py_ssize_t[::1] heads,
                 bint directed, Py_ssize_t source, Py_ssize_t target, order, blame):
        cdef vector[Arc] arcs = vector[Arc]((1 if directed else 2) * tails.shape[0] + 1)
        cdef Py_ssize_t j, count = 0
        self.n, self.nodes, self.source, self.target = tails.shape[0], nodes, source, target
        self.order, self.blame = order, blame
        for j in range(self.n):
            if tails[j] == heads[j]:
                self.loops.push_back(j)
                continue
            arcs[count], arcs[count + 1] = Arc(tails[j], heads[j], j), Arc(heads[j], tails[j], j)
            count += 1 if directed else 2
        arcs.resize(count)
        build_graph(&self.ahead, arcs, nodes, False)
        self.behind = &self.reverse if directed else &self.ahead
        if directed:
            build_graph(self.behind, arcs, nodes, True)
        self.labels.distance = self.onward = vector[double](nodes)
        self.labels.reached_by.resize(nodes)
        self.forced_count.resize(nodes)

    cdef int solve(self, const double *costs, const signed char *forced, double *plan) except -1 nogil:
        cdef Py_ssize_t j, node, wanted = 0
        cdef bint negative = False
        cdef Arc arc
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
            self.label(&self.ahead, self.source, self.target, costs, forced, self.onward.data())
        else:
            self.label(&self.ahead, self.source, self.target, costs, forced, NULL)
        if self.labels.distance[self.target] == INFINITY:
            return 0
        memset(plan, 0, self.n * sizeof(double))
        node = self.target
        while node != self.source:
            arc = self.ahead.arcs[self.labels.reached_by[node]]
            plan[arc.element], node = 1.0, arc.tail
        return 1

    cdef void sweep(self, const double *costs, const signed char *forced) noexcept nogil:
        """Reach each node over as many forced arcs as possible, and then as cheaply as possible."""
        cdef double *distance = self.labels.distance.data()
        cdef Py_ssize_t node, k, count
        cdef double length
        cdef Arc arc
        for node in range(self.nodes):
            distance[node], self.forced_count[node] = INFINITY, -1
        distance[self.source], self.forced_count[self.source] = 0.0, 0
        for node in self.order:
            if self.forced_count[node] < 0:
                continue
            for k in range(self.ahead.starts[node], self.ahead.starts[node + 1]):
                arc = self.ahead.arcs[k]
                count = self.forced_count[node] + (forced[arc.element] == 1)
                length = distance[node] + costs[arc.element]
                if forced[arc.element] != 0 and (count > self.forced_count[arc.head] or (
                    count == self.forced_count[arc.head] and length < distance[arc.head]
                )):
                    distance[arc.head], self.forced_count[arc.head] = length, count
                    self.labels.reached_by[arc.head] = k

    cdef int label(self, const Graph *graph, int origin, int goal, const double *costs,
                   const signed char *forced, const double *potentials) except -1 nogil:
        self.labels.distance.assign(self.nodes, INFINITY)
        dijkstra(graph, &self.labels, origin, goal, costs, forced, potentials, NULL)

    cdef int find_potentials(self, const double *costs) except -1 nogil:
        """Bellman and Ford from all nodes at once. A cycle that is 0 but for rounding is not negative."""
        cdef Py_ssize_t k, _round, changed = -1
        cdef double length
        cdef Arc arc
        self.onward.assign(self.nodes, 0.0)
        self.labels.reached_by.assign(self.nodes, -1)
        for _round in range(self.nodes + 1):
            changed = -1
            for k in range(<Py_ssize_t> self.ahead.arcs.size()):
                arc = self.ahead.arcs[k]
                length = self.onward[arc.tail] + costs[arc.element]
                if length + LONG_SUM * (fabs(length) + fabs(costs[arc.element])) < self.onward[arc.head]:
                    self.onward[arc.head], self.labels.reached_by[arc.head], changed = length, k, arc.head
            if changed < 0:
                return 0
            self.tick(self.n)
        return self.raise_cycle(changed)

    cdef int raise_cycle(self, Py_ssize_t node) except -1 with gil:
        cdef dict seen = {}
        while node not in seen:
            if self.labels.reached_by[node] < 0:
                return 0  # no cycle after all: only rounding kept the distances moving
            seen[node] = self.ahead.arcs[self.labels.reached_by[node]].element
            node = self.ahead.arcs[self.labels.reached_by[node]].tail
        raise self.blame(list(seen.values())[list(seen).index(node):][::-1])

    cdef int bound_flips(self, const double *costs, const signed char *forced, const double *plan,
                         double *reduced) except -1 nogil:
        # With nothing forced in, the best path over an arc adds the distances to it and from it.
        cdef double *distance = self.labels.distance.data()
        cdef Py_ssize_t i, k, node
        cdef Arc arc
        if self.order.empty():
            return self.reduced_costs_with_cycles(costs, forced, plan, reduced)
        for node in range(self.nodes):
            distance[node] = self.onward[node] = INFINITY
        distance[self.source] = self.onward[self.target] = 0.0
        memset(reduced, 0, self.n * sizeof(double))
        for node in self.order:
            for k in range(self.ahead.starts[node], self.ahead.starts[node + 1]):
                arc = self.ahead.arcs[k]
                if forced[arc.element] != 0:
                    distance[arc.head] = min(distance[arc.head], distance[node] + costs[arc.element])
        cdef double cost = 0.0
        for k in range(self.n):
            cost += costs[k] * plan[k]
        for i in range(self.nodes - 1, -1, -1):
            node = self.order[i]
            for k in range(self.ahead.starts[node], self.ahead.starts[node + 1]):
                arc = self.ahead.arcs[k]
                if forced[arc.element] != 0:
                    self.onward[node] = min(self.onward[node], costs[arc.element] + self.onward[arc.head])
                    if not plan[arc.element]:
                        reduced[arc.element] = max(
                            distance[node] + costs[arc.element] + self.onward[arc.head] - cost, 0.0)
        return True

    cdef bint reduced_costs_with_cycles(self, const double *costs, const signed char *forced,
                                        const double *plan, double *reduced) except -1 nogil:
        cdef Py_ssize_t j
        cdef Arc arc
        for j in range(self.n):
            if costs[j] < 0.0:
                return False
            reduced[j] = 0.0 if plan[j] else INFINITY
        self.label(self.behind, self.target, -1, costs, forced, NULL)
        self.onward.swap(self.labels.distance)
        self.label(&self.ahead, self.source, -1, costs, forced, NULL)
        cdef double least = self.labels.distance[self.target], length
        for arc in self.ahead.arcs:
            length = self.labels.distance[arc.tail] + costs[arc.element] + self.onward[arc.head]
            reduced[arc.element] = min(reduced[arc.element], max((1.0 - LONG_SUM) * length - least, 0.0))
        return True

    cdef distances_on(self, const double[::1] costs):
        with nogil:
            self.label(self.behind, self.target, -1, &costs[0], NULL, NULL)
        return np.array(<double[:self.nodes]> self.labels.distance.data())

    def minimise_rows(self, const double[:, ::1] costs):
        """With cycles, LANES rows at a time: see `sweep_lanes`."""
        cdef Py_ssize_t count = costs.shape[0], first = 0, lane, j
        if not self.order.empty() or count < LANES or self.n > MAX_LANE_ELEMENTS:
            return Oracle.minimise_rows(self, costs)
        plans = np.zeros((count, self.n))
        cdef double[:, ::1] out = plans
        cdef vector[int8_t] free = vector[int8_t](self.n, FREE)
        cdef vector[double] lanes = vector[double](LANES * self.n)
        cdef bint swept = True
        # Nearest first, at the first rows' mean, is nearly the order of Dijkstra's method in every row.
        typical = np.maximum(np.sum(costs[:2 * LANES], axis=0), 0.0)
        self.nearest = np.argsort(self.distances_on(typical), kind="stable")
        with nogil:
            while first < count:
                first = min(first, count - LANES)
                if swept:
                    for j in range(self.n):
                        for lane in range(LANES):
                            lanes[LANES * j + lane] = costs[first + lane, j]
                    swept = not any_negative(lanes.data(), LANES * self.n) and self.sweep_lanes(lanes.data())
                for lane in range(LANES):
                    if swept:
                        self.trace(lanes.data(), lane, &out[first + lane, 0])
                    else:
                        self.solve(&costs[first + lane, 0], free.data(), &out[first + lane, 0])
                    self.tick(4 * self.n)
                first += LANES
        return plans

    cdef bint sweep_lanes(self, const double *costs) except -1 nogil:
        """Distances to the target at costs [element, lane], for the nodes no farther than the source.

        Sweeps over the nodes whose successors have changed. False if Dijkstra's method would be faster.
        """
        cdef double *onward
        cdef Py_ssize_t node, k, left = MAX_SWEEPS * self.ahead.arcs.size()
        cdef bint moved = True
        self.onward_lanes.assign(LANES * self.nodes, INFINITY)
        self.marks.assign(self.nodes, 0)
        onward = self.onward_lanes.data()
        memset(onward + LANES * self.target, 0, LANES * sizeof(double))
        self.mark_before(self.target)
        while moved and left > 0:
            moved, left = False, left - self.nodes // 8
            for k in range(self.nodes):
                node = self.nearest[k]
                if not self.marks[node]:
                    continue
                self.marks[node] = 0
                left -= self.ahead.starts[node + 1] - self.ahead.starts[node]
                if relax(onward, costs, self.ahead.arcs.data(), self.ahead.starts[node],
                         self.ahead.starts[node + 1], node, self.source):
                    self.mark_before(node)
                    moved = True
        return not moved

    cdef inline void mark_before(self, Py_ssize_t node) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.behind.starts[node], self.behind.starts[node + 1]):
            self.marks[self.behind.arcs[k].head] = 1

    cdef int trace(self, const double *costs, Py_ssize_t lane, double *plan) except -1 nogil:
        """Write a lane's path, by a search over the arcs that keep to its distances, as some may cost 0."""
        cdef const double *onward = self.onward_lanes.data() + lane
        cdef Py_ssize_t node = self.source, k
        cdef Arc arc
        self.marks.assign(self.nodes, 0)
        self.marks[node] = 1
        while node != self.target:
            for k in range(self.ahead.starts[node], self.ahead.starts[node + 1]):
                arc = self.ahead.arcs[k]
                if not self.marks[arc.head] and (
                    costs[LANES * arc.element + lane] + onward[LANES * arc.head] <= onward[LANES * node]
                ):
                    node, self.marks[arc.head], self.labels.reached_by[arc.head] = arc.head, 1, k
                    plan[arc.element] = 1.0
                    break
            else:
                arc = self.ahead.arcs[self.labels.reached_by[node]]
                node, plan[arc.element] = arc.tail, 0.0


def distances_to(Py_ssize_t target, tails, heads, costs):
    """From each node, over arcs that cost 0 or more."""
    nodes = max(tails.max(), heads.max(), target) + 1
    return PathOracle(nodes, tails, heads, True, target, target, [], None).distances_on(costs)
