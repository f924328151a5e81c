"""A parametric sweep for the min-max regret selection problem: take a fixed number from each group.

If the rival takes what costs less than a level L, which is the dual value of the count, a plan's worst
gap is at most

    sum over its elements of clip(low + high - L, low, high)  +  sum over all of (L - low)+  -  count * L,

and equal to this at the best L, which is an end of a range. A sweep raises L through the ends and keeps
the least terms. A term falls while L is inside its range and rests otherwise, so the only exchange is a
falling term for a resting one, and no element is given up more than twice. So a group costs n log n.
"""

import numpy as np

from libcpp.algorithm cimport nth_element, sort
from libcpp.queue cimport priority_queue
from libcpp.vector cimport vector

from sdop.kernels.common.vectors cimport Keyed
from sdop.kernels.oracles.oracle cimport Oracle


cdef enum:  # where the level is: below, inside or above an element's range
    WAITING = 0
    FALLING = 1
    LANDED = 2


cdef class ThresholdSweep(Oracle):
    """Work space. Elements are numbered within the group at hand."""

    cdef vector[double] low, high
    cdef vector[Keyed] terms, ends
    cdef vector[char] stage, taken
    # Terms less `first`: resting ones that are taken, dearest on top; falling ones not taken, negated.
    cdef priority_queue[Keyed] resting, falling

    def least_regret(self, const double[::1] low, const double[::1] high, const Py_ssize_t[::1] starts,
                     const Py_ssize_t[::1] members, const Py_ssize_t[::1] quotas):
        """A plan of least worst gap. All arguments are in; group g is members[starts[g]:starts[g + 1]]."""
        plan = np.zeros(low.shape[0])
        cdef double[::1] out = plan
        cdef Py_ssize_t group, j, size
        with nogil:
            for group in range(quotas.shape[0]):
                if quotas[group] == 0:
                    continue
                size = starts[group + 1] - starts[group]
                self.low.resize(size)
                self.high.resize(size)
                for j in range(size):
                    self.low[j] = low[members[starts[group] + j]]
                    self.high[j] = high[members[starts[group] + j]]
                self.rank(self.best_level(quotas[group]), quotas[group])
                for j in range(quotas[group]):
                    out[members[starts[group] + self.terms[j].second]] = 1.0
        return plan

    cdef int rank(self, double level, Py_ssize_t count) except -1 nogil:
        """Bring the `count` least terms at this level, each less the level, to the front of `terms`."""
        cdef Py_ssize_t j
        cdef double low, high
        self.terms.clear()
        for j in range(<Py_ssize_t> self.low.size()):
            low, high = self.low[j] - level, self.high[j] - level
            self.terms.push_back(Keyed(min(max(low + high, low), high), j))
        nth_element(self.terms.begin(), self.terms.begin() + count - 1, self.terms.end())
        return self.tick(8 * self.low.size())

    cdef double least_at(self, const double *values, Py_ssize_t count) except? -1.0 nogil:
        """The count-th least of the group's values."""
        cdef Py_ssize_t j
        self.terms.clear()
        for j in range(<Py_ssize_t> self.low.size()):
            self.terms.push_back(Keyed(values[j], j))
        nth_element(self.terms.begin(), self.terms.begin() + count - 1, self.terms.end())
        return self.terms[count - 1].first

    cdef Py_ssize_t start_sweep(self, Py_ssize_t count, double first, double last) except? -1 nogil:
        """Set the state at the level `first`, list the ends up to `last`, and return the bound's slope."""
        cdef Py_ssize_t size = self.low.size(), j, slope = -count
        self.resting = self.falling = priority_queue[Keyed]()
        self.rank(first, count)
        self.taken.assign(size, False)
        self.stage.assign(size, WAITING)
        self.ends.clear()
        for j in range(count):
            self.taken[self.terms[j].second] = True
        for j in range(size):
            if self.high[j] <= first:
                self.stage[j] = LANDED
            elif self.low[j] <= first:
                self.stage[j] = FALLING
            if self.stage[j] == FALLING and not self.taken[j]:
                self.falling.push(Keyed((first - self.low[j]) + (first - self.high[j]), j))
            elif self.stage[j] != FALLING and self.taken[j]:
                self.resting.push(Keyed((self.low[j] if self.stage[j] == LANDED else self.high[j]) - first,
                                        3 * j + self.stage[j]))
            if self.stage[j] == LANDED or (self.stage[j] == FALLING and not self.taken[j]):
                slope += 1
            if first < self.low[j] <= last:
                self.ends.push_back(Keyed(self.low[j], j))
            if first < self.high[j] <= last:
                self.ends.push_back(Keyed(self.high[j], j))
        sort(self.ends.begin(), self.ends.end())
        return slope

    cdef double best_level(self, Py_ssize_t count) except? -1.0 nogil:
        cdef Py_ssize_t j, slope
        # The rival's dearest element lies between these, whatever the plan.
        cdef double first = self.least_at(self.low.data(), count)
        cdef double last = self.least_at(self.high.data(), count)
        cdef double level = first, best = first, saving
        cdef long double total = 0.0, least = 0.0
        cdef Keyed end
        slope = self.start_sweep(count, first, last)
        for end in self.ends:
            self.tick(100)
            total += slope * <long double> (end.first - level)
            level = end.first
            while not self.resting.empty() and not self.falling.empty():
                j = self.resting.top().second // 3
                if self.stage[j] != self.resting.top().second % 3:
                    self.resting.pop()
                elif self.stage[self.falling.top().second] != FALLING:
                    self.falling.pop()
                else:
                    saving = self.resting.top().first + self.falling.top().first + (level - first)
                    if saving <= 0.0:
                        break
                    total -= saving
                    slope -= 1
                    self.taken[j], self.taken[self.falling.top().second] = False, True
                    self.resting.pop()
                    self.falling.pop()
            if total < least:
                least, best = total, level
            j = end.second
            self.stage[j] += 1
            if self.stage[j] == LANDED and self.taken[j]:
                slope += 1
                self.resting.push(Keyed(self.low[j] - first, 3 * j + LANDED))
            elif self.stage[j] == FALLING and not self.taken[j]:
                slope += 1
                self.falling.push(Keyed((first - self.low[j]) + (first - self.high[j]), j))
        return best
