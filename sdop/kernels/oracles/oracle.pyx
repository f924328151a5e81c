"""Linear optimisation oracles: their interface, the loops that call them, and selection by quickselect.

An oracle minimises a linear cost over a problem's plans with some elements forced in or out. `costs`,
`forced` and `plan` have an entry for each element. An oracle owns its work space, so each thread needs one.
"""

import numpy as np

from sdop.control import checkpoint
from sdop.errors import InfeasibleError

from libc.math cimport INFINITY
from libc.stdint cimport int8_t
from libc.string cimport memcpy, memset
from libcpp.algorithm cimport nth_element
from libcpp.vector cimport vector

from sdop.kernels.common.runtime cimport tick as count_work
from sdop.kernels.common.vectors cimport Keyed, Sum, difference, value_of


cdef class Oracle:
    cdef int tick(self, Py_ssize_t work) except -1 nogil:
        """Count work done, and every few milliseconds let Ctrl-C and time limits raise."""
        return count_work(&self.work, work)

    cdef int solve(self, const double *costs, const signed char *forced, double *plan) except -1 nogil:
        """Write a cheapest plan and return 1, or return 0 if no plan has the forced values."""
        raise NotImplementedError

    cdef int bound_flips(self, const double *costs, const signed char *forced, const double *plan,
                         double *reduced) except -1 nogil:
        """After `solve`: write a lower bound on what flipping each free element costs, or return False."""
        return False

    cdef int separate(self, const double *point, vector[double] &rows) except -1 nogil:
        """Append valid inequalities a @ x >= b, as a then b, that a fractional point violates."""
        return 0

    def minimise(self, const double[::1] costs, const signed char[::1] forced):
        """A cheapest plan, or None."""
        plan = np.empty(self.n)
        cdef double[::1] out = plan
        cdef int found
        with nogil:
            found = self.solve(&costs[0], &forced[0], &out[0])
        return plan if found else None

    def reduced_costs(self, const double[::1] costs, const signed char[::1] forced):
        """A cheapest plan and its reduced costs, or None if either is lacking."""
        plan, reduced = self.minimise(costs, forced), np.zeros(self.n)
        if plan is None:
            return None
        cdef double[::1] plan_view = plan, out = reduced
        return (plan, reduced) if self.bound_flips(&costs[0], &forced[0], &plan_view[0], &out[0]) else None

    def cuts(self, const double[::1] point):
        """What `separate` finds: a row (a, b) for each inequality a @ x >= b."""
        cdef vector[double] rows
        self.separate(&point[0], rows)
        return np.reshape(rows, (-1, self.n + 1))

    def minimise_rows(self, const double[:, ::1] costs):
        """A cheapest plan for each row; an error if there is none."""
        plans = np.empty((costs.shape[0], self.n))
        cdef double[:, ::1] out = plans
        cdef vector[int8_t] forced = vector[int8_t](self.n, FREE)
        cdef Py_ssize_t s
        with nogil:
            for s in range(costs.shape[0]):
                if not self.solve(&costs[s, 0], forced.data(), &out[s, 0]):
                    raise InfeasibleError("the problem is infeasible: no plan has a finite cost")
                self.tick(4 * self.n)
        return plans

    def class_costs(self, const double[::1] costs, const double[::1] anchor, const Py_ssize_t[::1] random,
                    const double[::1] mean_plan):
        """For each class, anchor @ (its cheapest plan at `costs` - mean_plan); inf if it is empty."""
        cdef Py_ssize_t r = random.shape[0], index, i
        excess = np.zeros((<Py_ssize_t> 1) << r)
        cdef double[::1] out = excess
        cdef vector[int8_t] forced = vector[int8_t](self.n, FREE)
        cdef vector[double] plan = vector[double](self.n)
        cdef Sum total
        with nogil:
            for index in range(1, out.shape[0]):
                for i in range(r):
                    forced[random[i]] = (mean_plan[random[i]] != 0.0) ^ ((index >> (r - 1 - i)) & 1)
                self.tick(4 * self.n)
                if not self.solve(&costs[0], forced.data(), plan.data()):
                    out[index] = INFINITY
                    continue
                total = difference(&anchor[0], plan.data(), &mean_plan[0], self.n)
                out[index] = value_of(&total)
        return excess


cdef class CallbackOracle(Oracle):
    """An oracle written in Python: function(costs, forced) gives a plan or None."""

    cdef object function

    def __init__(self, Py_ssize_t n, function):
        self.n, self.function = n, function

    cdef int solve(self, const double *costs, const signed char *forced, double *plan) except -1 with gil:
        checkpoint()
        return call_python(self.function, costs, forced, plan, self.n)


cdef int call_python(function, const double *costs, const signed char *forced, double *plan,
                     Py_ssize_t n) except -1:
    cost_array, forced_array = np.empty(n), np.empty(n, np.int8)
    cdef double[::1] cost_view = cost_array
    cdef signed char[::1] forced_view = forced_array
    memcpy(&cost_view[0], costs, n * sizeof(double))
    memcpy(&forced_view[0], forced, n)
    cdef const double[::1] found = function(cost_array, forced_array)
    if found is None:
        return 0
    memcpy(plan, &found[0], n * sizeof(double))
    return 1


cdef class PartOracle(Oracle):
    """The plans of another oracle that differ from the plan `rest` only in the elements `kept`."""

    cdef Oracle inner
    cdef const Py_ssize_t[::1] kept
    cdef const double[::1] rest
    cdef vector[double] costs, plan, reduced, point, found
    cdef vector[int8_t] forced

    def __init__(self, Oracle inner, const Py_ssize_t[::1] kept, const double[::1] rest):
        cdef Py_ssize_t j
        self.n, self.inner, self.kept, self.rest = kept.shape[0], inner, kept, rest
        self.costs = self.plan = self.reduced = vector[double](inner.n)
        for j in range(inner.n):
            self.forced.push_back(rest[j] != 0.0)
            self.point.push_back(rest[j])

    cdef int solve(self, const double *costs, const signed char *forced, double *plan) except -1 nogil:
        cdef Py_ssize_t k
        for k in range(self.n):
            self.costs[self.kept[k]], self.forced[self.kept[k]] = costs[k], forced[k]
        self.tick(self.inner.n)
        if not self.inner.solve(self.costs.data(), self.forced.data(), self.plan.data()):
            return 0
        for k in range(self.n):
            plan[k] = self.plan[self.kept[k]]
        return 1

    cdef int bound_flips(self, const double *costs, const signed char *forced, const double *plan,
                         double *reduced) except -1 nogil:
        cdef Py_ssize_t k
        if not self.inner.bound_flips(self.costs.data(), self.forced.data(), self.plan.data(),
                                      self.reduced.data()):
            return False
        for k in range(self.n):
            reduced[k] = self.reduced[self.kept[k]]
        return True

    cdef int separate(self, const double *point, vector[double] &rows) except -1 nogil:
        cdef Py_ssize_t k, start = 0, n = self.inner.n
        cdef double lower
        for k in range(self.n):
            self.point[self.kept[k]] = point[k]
        self.found.clear()
        self.inner.separate(self.point.data(), self.found)
        while start < <Py_ssize_t> self.found.size():
            for k in range(self.n):
                rows.push_back(self.found[start + self.kept[k]])
                self.found[start + self.kept[k]] = 0.0
            lower = self.found[start + n]
            for k in range(n):
                lower -= self.found[start + k] * self.rest[k]
            rows.push_back(lower)
            start += n + 1


cdef class QuotaOracle(Oracle):
    """Exactly quotas[g] elements from each group members[starts[g]:starts[g + 1]]. Linear time."""

    cdef vector[Py_ssize_t] starts, members, quotas
    cdef vector[Keyed] free

    def __init__(self, starts, members, quotas):
        self.starts, self.members, self.quotas = starts, members, quotas
        self.n = self.members.size()
        self.free.resize(self.n)

    cdef int solve(self, const double *costs, const signed char *forced, double *plan) except -1 nogil:
        cdef Py_ssize_t g, i, j, wanted, count
        memset(plan, 0, self.n * sizeof(double))
        for g in range(<Py_ssize_t> self.quotas.size()):
            wanted, count = self.quotas[g], 0
            for i in range(self.starts[g], self.starts[g + 1]):
                j = self.members[i]
                if forced[j] == FREE:
                    self.free[count].first, self.free[count].second = costs[j], j
                    count += 1
                elif forced[j]:
                    plan[j] = 1.0
                    wanted -= 1
            if not 0 <= wanted <= count:
                return 0
            if 0 < wanted < count:
                nth_element(self.free.begin(), self.free.begin() + (wanted - 1), self.free.begin() + count)
            for i in range(wanted):
                plan[self.free[i].second] = 1.0
        return 1

    cdef int bound_flips(self, const double *costs, const signed char *forced, const double *plan,
                         double *reduced) except -1 nogil:
        cdef Py_ssize_t g, i, j
        cdef double dearest_in, cheapest_out
        for g in range(<Py_ssize_t> self.quotas.size()):
            dearest_in, cheapest_out = -INFINITY, INFINITY
            for i in range(self.starts[g], self.starts[g + 1]):
                j = self.members[i]
                if forced[j] == FREE and plan[j]:
                    dearest_in = max(dearest_in, costs[j])
                elif forced[j] == FREE:
                    cheapest_out = min(cheapest_out, costs[j])
            for i in range(self.starts[g], self.starts[g + 1]):
                j = self.members[i]
                reduced[j] = cheapest_out - costs[j] if plan[j] else costs[j] - dearest_in
        return True
