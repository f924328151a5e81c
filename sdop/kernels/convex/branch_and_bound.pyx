"""Branch and bound over 0/1 variables with pseudo-cost branching, for any relaxation that bounds scores.

It dives depth first, and every few dozen nodes goes on from the best bound. An open node takes a byte for
each variable, and a visit costs one solve of the relaxation.
"""

from heapq import heappop, heappush

import numpy as np

from sdop.control import checkpoint

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.math cimport INFINITY
from libc.string cimport memcpy
from libcpp.vector cimport vector

from sdop.kernels.common.pseudocosts cimport Pseudocosts, average_gain, expected_gain, observe
from sdop.kernels.common.runtime cimport CHECKED
from sdop.kernels.oracles.oracle cimport FREE

cdef enum:
    DIVE = 48  # nodes searched depth first, where warm starts are good, before going to the least bound
    MAX_BYTES = 1 << 28  # of open nodes; beyond it the search stays depth first


cdef class Relaxation:
    """Bounds the plans that have the values in `forced`.

    The solution `callback` has offer(plan), which scores a plan exactly, and `cutoff`, the score that a plan
    must beat to be of interest.
    """

    def __init__(self, Py_ssize_t size, callback):
        self.size, self.callback = size, callback
        self.forced = self.forced_array = np.full(size, FREE, np.int8)
        self.point = self.point_array = np.zeros(size)
        self.cutoff, self.discarded = callback.cutoff, INFINITY

    cpdef tighten(self):
        """Raise `bound` (to inf if there is no plan), leave the relaxed plan in `point`, maybe force more."""
        raise NotImplementedError

    cpdef offer(self, plan):
        self.callback.offer(plan)
        self.cutoff = self.callback.cutoff


cdef class Tree:
    """A node is (bound, serial number, forced values, the direction last branched in, the change in it)."""

    cdef Relaxation relaxation      # which also holds the state of the present node
    cdef list stack                 # the open nodes of the present dive
    cdef list heap                  # the other open nodes
    cdef double current             # the bound with which the present node was opened; inf between nodes
    cdef double closed              # the least bound of the pruned nodes
    cdef Pseudocosts pseudocosts    # for branching
    cdef readonly Py_ssize_t nodes  # visited so far

    def __init__(self, Relaxation relaxation, double bound):
        self.relaxation = relaxation
        self.heap, self.stack = [], [(bound, 0, self.snapshot(), -1, 0.0)]
        self.current = self.closed = INFINITY
        self.pseudocosts.gains = self.pseudocosts.counts = vector[double](2 * relaxation.size)

    @property
    def finished(self):
        return not self.heap and not self.stack and self.current == INFINITY

    @property
    def lower_bound(self):
        """No plan that was not offered scores less. Valid also after `search` has raised."""
        bounds = [node[0] for node in self.heap[:1] + self.stack]
        if self.current < INFINITY:
            bounds.append(self.relaxation.bound)
        return min(self.closed, self.relaxation.discarded, *bounds)

    def search(self, Py_ssize_t count):
        """Process up to `count` more nodes."""
        cdef size_t node_bytes = self.relaxation.size + 250
        for _ in range(count):
            checkpoint()
            if self.nodes % DIVE == 0 and len(self.heap) * node_bytes < MAX_BYTES:
                while self.stack:
                    heappush(self.heap, self.stack.pop())
            if not self.stack and not self.heap:
                return
            self.process(self.stack.pop() if self.stack else heappop(self.heap))

    cdef bytes snapshot(self):
        return PyBytes_FromStringAndSize(<char *> &self.relaxation.forced[0], self.relaxation.size)

    cdef int process(self, tuple node) except -1:
        cdef Relaxation relaxation = self.relaxation
        cdef double parent = node[0], change = node[4]
        cdef const signed char *forced = <signed char *> <char *> node[2]
        cdef Py_ssize_t j
        relaxation.bound = self.current = parent
        if parent < relaxation.cutoff:
            self.nodes += 1
            memcpy(&relaxation.forced[0], forced, relaxation.size)
            relaxation.tighten()
            if CHECKED:
                assert relaxation.bound >= parent, "a child's bound is below its parent's"
                for j in range(relaxation.size):
                    assert forced[j] in (FREE, relaxation.forced[j]), "a branch was undone"
            if change > 1e-6:
                observe(&self.pseudocosts, node[3], min(relaxation.bound, relaxation.cutoff) - parent, change)
        if relaxation.bound < relaxation.cutoff:
            self.branch()
        else:
            self.closed = min(self.closed, relaxation.bound)
        self.current = INFINITY

    cdef inline double gain(self, Py_ssize_t direction, double change, double average) noexcept:
        return change * (expected_gain(&self.pseudocosts, direction, 1.0, average, 0.5) + 1e-3 * average)

    cdef int branch(self) except -1:
        cdef Relaxation relaxation = self.relaxation
        cdef Py_ssize_t j, chosen = -1
        cdef double value, merit, top = -1.0
        cdef double average = average_gain(&self.pseudocosts)
        cdef int side, first
        for j in range(relaxation.size):
            if relaxation.forced[j] == FREE:
                value = min(max(relaxation.point[j], 0.0), 1.0)
                # Among integral values, prefer an element in the plan: forcing it either way says more.
                merit = 1e-12 * value + (self.gain(2 * j, value, average) / average
                                         * self.gain(2 * j + 1, 1.0 - value, average) / average)
                if merit > top:
                    top, chosen = merit, j
        if chosen < 0:
            relaxation.offer(relaxation.forced_array.astype(float))
            return 0
        value = relaxation.point[chosen]
        first = value > 0.5
        for side in (1 - first, first):
            relaxation.forced[chosen] = side
            self.stack.append((relaxation.bound, 2 * self.nodes + side, self.snapshot(), 2 * chosen + side,
                               abs(side - value)))
        relaxation.forced[chosen] = FREE
