"""Reoptimisation of one mixed-integer program under many cost vectors, by branch and cut.

Pseudo-costs and a pool of the latest solutions, [solution, variable], are kept between solves. Costs are
scaled by a power of two. A solve starts from the pool's cheapest solution, and ends when none can be cheaper
by more than the last digits of its sum, or by their greatest common divisor if all costs are integers.
"""

from functools import partial

import numpy as np

from sdop import rounding

from libc.math cimport INFINITY, fabs, floor, fmod, frexp, ldexp
from libc.string cimport memcpy
from libcpp.algorithm cimport sort
from libcpp.vector cimport vector

from sdop.kernels.common.vectors cimport Keyed, Sum, add_term, difference, dot, value_of
from sdop.kernels.mip.branch_and_cut cimport BranchAndCut
from sdop.kernels.oracles.oracle cimport FREE, Oracle, call_python

cdef double EXACT_SUM = rounding.EXACT_SUM, SHORT_SUM = rounding.SHORT_SUM, MIXED_SUM = rounding.MIXED_SUM

cdef enum:
    MAX_POOLED = 64


cdef class ProgramOracle(BranchAndCut):
    """Minimises over the first `n` variables of a presolved form; the others cost nothing.

    `repair(point)`, if given, turns an integral solution into a plan that is no worse, or gives None.
    `fallback(costs, forced, known)` answers where a solve is not certified within `budget` of work. What
    it then leaves in `fallback.work` becomes the budget, so that neither side is kept waiting for long.
    """

    cdef object repair, fallback
    cdef vector[double] best, pool
    cdef vector[vector[int]] duplicates  # groups of variables with the same column and bounds
    cdef vector[int] capped  # variables whose upper bounds hold only if their costs are not negative
    cdef Py_ssize_t budget, first_budget, pooled, failures
    cdef double margin, step, smallest, box_noise
    cdef const signed char *forced
    cdef bint has_best
    cdef readonly Py_ssize_t solved, passed_on

    def __init__(self, model, Py_ssize_t n, *, Oracle separator, repair, fallback, Py_ssize_t budget):
        BranchAndCut.__init__(self, model, separator, model.lb, model.ub)
        self.n, self.repair, self.fallback, self.budget = n, repair, fallback, budget
        self.first_budget, self.capped = budget, model.capped
        self.best.resize(self.size)
        self.rebuild_if_integral = True
        if separator is None and repair is None:
            self.duplicates = model.duplicates

    @property
    def incumbent(self):
        """The best plan so far of a solve that was stopped, or None."""
        return np.multiply(self.best, self.units)[:self.n] if self.has_best else None

    cdef int solve(self, const double *costs, const signed char *forced, double *plan) except -1 nogil:
        cdef Py_ssize_t j, limit = self.spent + self.budget
        cdef bint unfinished = True, restricted = False
        cdef bint wanted = self.failures < 2 + self.solved // 2
        self.has_best, self.forced = False, forced
        for j in self.capped:
            wanted = wanted and not (j < self.n and costs[j] < 0.0)
        if wanted:
            if not self.prepare(costs, forced):
                return 0
            restricted = not self.lp.trail.empty()
            self.begin()
            while unfinished and self.spent < limit and self.discarded >= self.cutoff:
                unfinished = self.advance()
        # Continuous variables may fit only within a solver's tolerance, which HiGHS is left to judge.
        if unfinished or self.discarded < self.cutoff or self.mixed and not (self.has_best or restricted):
            self.failures += 1
            return self.pass_on(costs, forced, plan)
        self.solved += 1
        if self.has_best:
            memcpy(plan, self.unscaled(self.best.data()), self.n * sizeof(double))
            self.pool.resize(min(self.pooled + 1, <Py_ssize_t> MAX_POOLED) * self.size)
            j = self.pooled % MAX_POOLED
            memcpy(&self.pool[j * self.size], self.best.data(), self.size * sizeof(double))
            self.pooled += 1
        return self.has_best

    cdef int pass_on(self, const double *costs, const signed char *forced, double *plan) except -1 with gil:
        self.passed_on += 1
        fallback = partial(self.fallback, known=[self.incumbent] if self.has_best else [])
        found = call_python(fallback, costs, forced, plan, self.n)
        self.budget = min(max(self.fallback.work, self.first_budget // 10), 100 * self.first_budget)
        return found

    cdef int prepare(self, const double *costs, const signed char *forced) except -1 nogil:
        """Set the costs and bounds, and take a cutoff from the pool. False if the bounds leave nothing."""
        cdef Py_ssize_t j
        cdef double total = 0.0, cost, unit, reach
        cdef int exponent
        self.lp.reset()
        self.smallest, self.step, self.cutoff, self.margin = INFINITY, 0.0, INFINITY, 0.0
        for j in range(self.n):
            if forced[j] != FREE and not self.lp.tighten(j, forced[j], forced[j]):
                return False
            cost = fabs(costs[j]) * self.units[j]
            if cost != 0.0 and self.lp.lower[j] < self.lp.upper[j]:
                total, self.smallest = max(total, cost), min(self.smallest, cost)
                if not self.is_integer[j] or cost != floor(cost) or cost > 1e15:
                    self.step = -1.0
                while self.step >= 0.0 and cost != 0.0:  # the greatest common divisor
                    self.step, cost = cost, fmod(self.step, cost)
        frexp(total, &exponent)
        unit = ldexp(1.0, min(-exponent, 1000))
        total = 0.0
        for j in range(self.n):
            self.lp.costs[j] = costs[j] * self.units[j] * unit if self.lp.lower[j] < self.lp.upper[j] else 0.0
            total += fabs(self.lp.costs[j])
        cost = reach = 0.0
        for j in range(self.size if self.mixed else 0):
            if not self.is_integer[j]:
                cost, reach = max(cost, fabs(self.lp.costs[j])), max(reach, self.lp.magnitude[j])
        self.box_noise = SHORT_SUM * cost * reach  # what the rounding of the duals can take off a bound
        self.step, self.smallest = self.step * unit if total else 1.0, self.smallest * unit
        self.lp.perturbation = max(min(1e-13 * total / self.n, 1e-7 * self.smallest), 1e-200)
        self.order_duplicates()
        self.start_from_pool()
        return True

    cdef void start_from_pool(self) noexcept nogil:
        cdef Py_ssize_t j, k, chosen = -1
        cdef double cost, least = INFINITY
        cdef const double *plan
        for k in range(min(self.pooled, <Py_ssize_t> MAX_POOLED)):
            plan = &self.pool[k * self.size]
            cost = dot(plan, self.lp.costs.data(), self.n)
            if cost < least:
                for j in range(self.n):
                    if self.forced[j] != FREE and plan[j] != self.forced[j]:
                        break
                else:
                    least, chosen = cost, k
        if chosen >= 0:
            self.keep(&self.pool[chosen * self.size])

    cdef int order_duplicates(self) except -1 nogil:
        """Of two duplicate columns, some best plan has no less of the cheaper."""
        cdef Py_ssize_t group, j, k
        for group in range(<Py_ssize_t> self.duplicates.size()):
            self.order.clear()
            for j in self.duplicates[group]:
                self.cheaper[j] = self.dearer[j] = -1
                if self.lp.lower[j] < self.lp.upper[j]:
                    self.order.push_back(Keyed(self.lp.costs[j], j))
            sort(self.order.begin(), self.order.end())
            for k in range(1, <Py_ssize_t> self.order.size()):
                self.cheaper[self.order[k].second] = self.order[k - 1].second
                self.dearer[self.order[k - 1].second] = self.order[k].second

    cdef int accept(self) except -1 nogil:
        if self.repair is None or self.repair_plan():
            self.keep(self.plan.data())

    cdef int repair_plan(self) except -1 with gil:
        found = self.repair(np.multiply(self.plan, self.units))
        if found is None:
            return False
        cdef const double[::1] view = found
        cdef Py_ssize_t j
        for j in range(self.n):
            if self.forced[j] != FREE and view[j] != self.forced[j]:
                return False
            self.plan[j] = view[j] / self.units[j]
        return True

    cdef void keep(self, const double *plan) noexcept nogil:
        """Take a plan if it is better, and set the cutoff below it by the least gain that counts."""
        cdef Sum change = difference(self.lp.costs.data(), plan, self.best.data(), self.n)
        cdef Sum total = Sum(0.0, 0.0, 0.0)
        cdef Py_ssize_t j
        for j in range(self.n):
            if plan[j] != 0.0:
                add_term(&total, self.lp.costs[j] * plan[j])
        if self.has_best and not value_of(&change) < 0.0:
            return
        memcpy(self.best.data(), plan, self.size * sizeof(double))
        self.has_best = True
        if self.step > 0.0:
            self.margin = 0.999 * self.step
        else:
            # The last digits of the sum, but never a share of any cost that could matter.
            self.margin = (MIXED_SUM if self.mixed else SHORT_SUM) * max(total.size, self.smallest)
            self.margin = max(self.margin, min(self.box_noise, 1e-10 * total.size))
            self.margin = min(self.margin, 1e-4 * self.smallest)
        self.cutoff = min(self.cutoff, value_of(&total) - self.margin + EXACT_SUM * total.size)

    cdef int can_prune(self, bint integral) except -1 nogil:
        if not self.has_best or not (integral or self.lp_bound + 1e-12 * self.lp.bound_size >= self.cutoff):
            return False
        if self.lp.certify_finely(self.best.data()) >= -self.margin:
            return True
        self.lp_bound = self.lp.certify()
        return False
