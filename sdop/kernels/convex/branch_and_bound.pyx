"""The tree of a branch and bound over 0/1 variables. A relaxation supplies the bounds, as scores."""

from heapq import heappop, heappush

import numpy as np

from sdop.control import checkpoint

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.math cimport INFINITY
from libc.string cimport memcpy
from libcpp.vector cimport vector

from sdop.kernels.oracles.oracle cimport FREE

cdef enum:
    DIVE = 48  # nodes searched depth first, where warm starts are good, before going to the least bound
    MOST_BYTES = 1 << 28  # of open nodes; beyond it the search stays depth first


cdef class Relaxation:
    """Bounds the plans that have the values in `forced`.

    `referee` has offer(plan), which judges a plan exactly, and `cutoff`, the score that a plan must
    beat to be of interest.
    """

    def __init__(self, Py_ssize_t size, referee):
        self.size, self.referee = size, referee
        self.forced = self.forced_array = np.full(size, FREE, np.int8)
        self.point = self.point_array = np.zeros(size)
        self.rises.resize(size)
        self.cutoff, self.discarded = referee.cutoff, INFINITY

    cpdef tighten(self):
        """Raise `bound` (to inf if there is no plan), leave the relaxed plan in `point`, maybe force more."""
        raise NotImplementedError

    cpdef offer(self, plan):
        self.referee.offer(plan)
        self.cutoff = self.referee.cutoff

    cdef int offer_values(self, const double *plan, Py_ssize_t n) except -1:
        array = np.empty(n)
        cdef double[::1] view = array
        memcpy(&view[0], plan, n * sizeof(double))
        self.offer(array)
        return 0

    cdef void settle(self, Py_ssize_t j, double value, double bound_otherwise) noexcept:
        """Force a free variable to `value` if the bound with its other value reaches the cutoff."""
        if bound_otherwise >= self.cutoff and self.forced[j] == FREE:
            self.forced[j] = value > 0.5
            self.discarded = min(self.discarded, bound_otherwise)


cdef class Tree:
    """Branches by pseudo-costs: the rise of the bound that each variable has given per unit of change.

    A node is (bound, serial number, forced values, 2 * variable + value last branched on, its change).
    """

    cdef Relaxation relaxation
    cdef list heap, stack
    cdef double current, closed
    cdef vector[double] gains, trials
    cdef double all_gains, all_trials
    cdef readonly Py_ssize_t nodes

    def __init__(self, Relaxation relaxation, double bound):
        self.relaxation = relaxation
        self.heap, self.stack = [], [(bound, 0, self.snapshot(), -1, 0.0)]
        self.current = self.closed = INFINITY
        self.gains.resize(2 * relaxation.size)
        self.trials.resize(2 * relaxation.size)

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
            if self.nodes % DIVE == 0 and len(self.heap) * node_bytes < MOST_BYTES:
                while self.stack:
                    heappush(self.heap, self.stack.pop())
            if not self.stack and not self.heap:
                return
            self.process(self.stack.pop() if self.stack else heappop(self.heap))

    cdef bytes snapshot(self):
        return PyBytes_FromStringAndSize(<char *> &self.relaxation.forced[0], self.relaxation.size)

    cdef int process(self, tuple node) except -1:
        cdef Relaxation relaxation = self.relaxation
        cdef double gain, parent = node[0], change = node[4]
        cdef Py_ssize_t move = node[3]
        relaxation.bound = self.current = parent
        if parent < relaxation.cutoff:
            self.nodes += 1
            memcpy(&relaxation.forced[0], <char *> node[2], relaxation.size)
            relaxation.tighten()
            if change > 1e-6 and min(relaxation.bound, relaxation.cutoff) < INFINITY:
                gain = max(min(relaxation.bound, relaxation.cutoff) - parent, 0.0) / change
                self.gains[move] += gain
                self.trials[move] += 1.0
                self.all_gains += gain
                self.all_trials += 1.0
        if relaxation.bound < relaxation.cutoff:
            self.split()
        else:
            self.closed = min(self.closed, relaxation.bound)
        self.current = INFINITY
        return 0

    cdef inline double expected_gain(self, Py_ssize_t move, double change, double usual) noexcept:
        return change * ((self.gains[move] + 0.5 * usual) / (self.trials[move] + 0.5) + 1e-3 * usual)

    cdef int split(self) except -1:
        cdef Relaxation relaxation = self.relaxation
        cdef Py_ssize_t j, chosen = -1
        cdef double value, merit, top = -1.0
        cdef double usual = self.all_gains / self.all_trials if self.all_gains > 0.0 else 1.0
        cdef int side, first
        for j in range(relaxation.size):
            if relaxation.forced[j] == FREE:
                value = min(max(relaxation.point[j], 0.0), 1.0)
                # Among whole values, prefer an element in the plan: forcing it either way says more.
                merit = 1e-12 * value + (self.expected_gain(2 * j, value, usual) / usual
                                         * self.expected_gain(2 * j + 1, 1.0 - value, usual) / usual)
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
        return 0
