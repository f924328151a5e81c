"""Min-max regret for taking a fixed number from each group, in n log n.

If the rival takes what costs less than a level L, a plan's worst gap is at most

    sum over its elements of clip(low + high - L, low, high)  +  sum over all of (L - low)+  -  count * L,

and equal to this at the best L, which is an end of a range. A sweep raises L through the ends and keeps
the least terms. A term falls while L is inside its range and rests otherwise, so the only exchange is a
falling term for a resting one, and no element is given up more than twice.
"""

import numpy as np

from libcpp.algorithm cimport nth_element, sort
from libcpp.pair cimport pair
from libcpp.queue cimport priority_queue
from libcpp.vector cimport vector

from sdop.kernels.oracles.oracle cimport Oracle

ctypedef pair[double, Py_ssize_t] Entry

cdef enum:  # where the level is: below, inside or above an element's range
    WAITING = 0
    FALLING = 1
    LANDED = 2


cdef class ThresholdSweep(Oracle):
    """Work space. Elements are numbered within the group at hand."""

    cdef vector[double] low, high
    cdef vector[Entry] terms, ends
    cdef vector[char] stage, taken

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
            self.terms.push_back(Entry(min(max(low + high, low), high), j))
        nth_element(self.terms.begin(), self.terms.begin() + count - 1, self.terms.end())
        return self.tick(8 * self.low.size())

    cdef double least_at(self, const double *values, Py_ssize_t count) except? -1.0 nogil:
        """The count-th least of the group's values."""
        cdef Py_ssize_t j
        self.terms.clear()
        for j in range(<Py_ssize_t> self.low.size()):
            self.terms.push_back(Entry(values[j], j))
        nth_element(self.terms.begin(), self.terms.begin() + count - 1, self.terms.end())
        return self.terms[count - 1].first

    cdef double best_level(self, Py_ssize_t count) except? -1.0 nogil:
        cdef Py_ssize_t size = self.low.size(), j, slope = -count
        # The rival's dearest element lies between these, whatever the plan.
        cdef double first = self.least_at(self.low.data(), count)
        cdef double last = self.least_at(self.high.data(), count)
        cdef double level = first, best = first, saving
        cdef long double total = 0.0, least = 0.0
        # Terms less `first`: resting ones that are taken, dearest on top; falling ones that are not, negated.
        cdef priority_queue[Entry] resting, falling
        cdef Entry end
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
                falling.push(Entry((first - self.low[j]) + (first - self.high[j]), j))
            elif self.stage[j] != FALLING and self.taken[j]:
                resting.push(Entry((self.low[j] if self.stage[j] == LANDED else self.high[j]) - first,
                                   3 * j + self.stage[j]))
            if self.stage[j] == LANDED or (self.stage[j] == FALLING and not self.taken[j]):
                slope += 1
            if first < self.low[j] <= last:
                self.ends.push_back(Entry(self.low[j], j))
            if first < self.high[j] <= last:
                self.ends.push_back(Entry(self.high[j], j))
        sort(self.ends.begin(), self.ends.end())

        for end in self.ends:
            self.tick(100)
            total += slope * <long double> (end.first - level)
            level = end.first
            while not resting.empty() and not falling.empty():
                j = resting.top().second // 3
                if self.stage[j] != resting.top().second % 3:
                    resting.pop()
                elif self.stage[falling.top().second] != FALLING:
                    falling.pop()
                else:
                    saving = resting.top().first + falling.top().first + (level - first)
                    if saving <= 0.0:
                        break
                    total -= saving
                    slope -= 1
                    self.taken[j], self.taken[falling.top().second] = False, True
                    resting.pop()
                    falling.pop()
            if total < least:
                least, best = total, level
            j = end.second
            self.stage[j] += 1
            if self.stage[j] == LANDED and self.taken[j]:
                slope += 1
                resting.push(Entry(self.low[j] - first, 3 * j + LANDED))
            elif self.stage[j] == FALLING and not self.taken[j]:
                slope += 1
                falling.push(Entry((first - self.low[j]) + (first - self.high[j]), j))
        return best
