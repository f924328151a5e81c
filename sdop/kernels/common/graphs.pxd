# Dijkstra's method with a binary heap, at (arcs) x log(nodes), and the root of a union-find forest.

from libc.math cimport INFINITY
from libcpp.algorithm cimport pop_heap, push_heap
from libcpp.vector cimport vector

from sdop.kernels.common.vectors cimport Keyed


cdef struct Arc:
    int tail, head, element


cdef cppclass Graph:
    vector[Arc] arcs  # those that leave a node are arcs[starts[node]:starts[node + 1]]
    vector[int] starts


cdef cppclass Labels:
    vector[double] distance
    vector[int] reached_by  # the last arc on each node's shortest path
    vector[Keyed] heap


cdef inline int build_graph(Graph *graph, const vector[Arc] &arcs, int nodes, bint reverse) except -1 nogil:
    """Sort the arcs by tail, after reversing them if asked. Those of one tail keep their order."""
    cdef Arc arc
    cdef Py_ssize_t k
    graph.starts.assign(nodes + 2, 0)
    graph.arcs.resize(arcs.size())
    for k in range(<Py_ssize_t> arcs.size()):
        graph.starts[2 + (arcs[k].head if reverse else arcs[k].tail)] += 1
    for k in range(nodes):
        graph.starts[k + 2] += graph.starts[k + 1]
    for k in range(<Py_ssize_t> arcs.size()):
        arc = Arc(arcs[k].head, arcs[k].tail, arcs[k].element) if reverse else arcs[k]
        graph.arcs[graph.starts[arc.tail + 1]] = arc
        graph.starts[arc.tail + 1] += 1


cdef inline Py_ssize_t dijkstra(const Graph *graph, Labels *labels, int origin, int goal, const double *costs,
                                const signed char *forced, const double *potentials,
                                const double *heuristic) except -1 nogil:
    """Label nodes until `goal` is reached (all of them, if it is -1). Returns how many were scanned.

    The caller sets each distance to inf, or below 0 to bar the node. Costs below 0 count as 0. The last three
    arguments may be NULL: arcs that are `forced` to 0 are left out, `potentials` reduce the costs as in
    Johnson's method, and `heuristic` bounds each node's distance to the goal from below, as in A*.
    """
    cdef double *distance = labels.distance.data()
    cdef Py_ssize_t node, k, scanned = 0
    cdef double key, length, reached
    cdef Arc arc
    distance[origin] = 0.0
    labels.heap.assign(1, Keyed(0.0, origin))
    while not labels.heap.empty():
        pop_heap(labels.heap.begin(), labels.heap.end())
        key, node = -labels.heap.back().first, labels.heap.back().second
        labels.heap.pop_back()
        if node == goal:
            break
        reached = distance[node]
        if key > (reached + heuristic[node] if heuristic else reached):
            continue
        scanned += 1
        for k in range(graph.starts[node], graph.starts[node + 1]):
            arc = graph.arcs[k]
            length = costs[arc.element]
            if potentials:
                length += potentials[node] - potentials[arc.head]
            length = reached + max(length, 0.0)
            if length < distance[arc.head] and not (forced and forced[arc.element] == 0):
                distance[arc.head], labels.reached_by[arc.head] = length, k
                key = length + heuristic[arc.head] if heuristic else length
                labels.heap.push_back(Keyed(-key, arc.head))
                push_heap(labels.heap.begin(), labels.heap.end())
    return scanned


cdef inline Py_ssize_t find_root(Py_ssize_t *parents, Py_ssize_t node) noexcept nogil:
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node
