"""Benders decomposition for min-max regret over a linear form, in one branch and cut.

Each rival gives a Benders cut: against it, a plan's gap is base + gradient @ (plan - mean plan). A pool keeps
the gradients as [element, cut], so a point's gaps against all of them cost one vector sum for each element in
which it differs from the mean plan. Any plan gives a valid cut, so where the problem is hard the cuts come
from a primal heuristic. Only a plan that no such cut rules out is scored exactly.
"""

import numpy as np

from libc.math cimport INFINITY, fabs, frexp, ldexp
from libcpp.algorithm cimport max_element, min_element
from libcpp.vector cimport vector

from sdop.kernels.common.vectors cimport Sum, add_scaled, add_term, dot, value_of
from sdop.kernels.convex.outer_approximation cimport PooledSearch, RiskSearch
from sdop.kernels.mip.branch_and_cut cimport BranchAndCut
from sdop.kernels.oracles.oracle cimport FREE, Oracle

cdef double VIOLATION = 1e-9, WORK_A_SECOND = 2e9
cdef double FRACTIONAL_SHARE = 0.4  # of the search's own work, for the rivals of fractional points

cdef enum:
    BRIEF_WORK = 2_000_000  # of the primal heuristic
    MAX_WORK = 2_000_000_000  # of a run that has yet to find the rival that a plan needs
    MAX_ROOT_ROUNDS = 500
    CUTS = 2  # in a round


cdef class PrimalHeuristic(BranchAndCut):
    """A truncated search, which proves nothing. `repair(point)` turns a solution into a plan, or None."""

    cdef vector[double] best
    cdef object repair

    def __init__(self, model, Py_ssize_t n, Oracle separator, repair):
        BranchAndCut.__init__(self, model, separator, model.lb, model.ub)
        self.n, self.repair, self.rebuild_if_integral = n, repair, not model.integer.all()

    def look(self, const double[::1] costs, const double[::1] known, Py_ssize_t budget):
        """A plan that is cheaper than a known one, or None."""
        cdef bint found
        with nogil:
            found = self.find(&costs[0], dot(&costs[0], &known[0], self.n), budget, budget)
        return np.array(self.best) if found else None

    def dual_costs(self, const double[::1] costs):
        """What the rows add to each element's cost in the linear relaxation; None if that is not solved."""
        cdef double unit = self.restart(&costs[0], INFINITY)
        if not self.relax(0):
            return None
        duals = np.divide(self.lp.reduced, self.units)[:self.n] / unit - costs
        return duals if np.isfinite(duals).all() else None

    cdef double restart(self, const double *costs, double below) except -1.0 nogil:
        """Returns the factor by which the costs are scaled."""
        cdef Py_ssize_t j
        cdef double largest = 0.0, unit
        cdef int exponent
        self.lp.reset()
        for j in range(self.n):
            largest = max(largest, fabs(costs[j]) * self.units[j])
        frexp(largest, &exponent)
        unit = ldexp(1.0, min(-exponent, 1000))
        for j in range(self.n):
            self.lp.costs[j] = costs[j] * self.units[j] * unit
        self.cutoff, self.lp.perturbation = below * unit, 1e-13
        self.best.clear()
        self.begin()
        return unit

    cdef int find(self, const double *costs, double below, Py_ssize_t budget,
                  Py_ssize_t patience) except -1 nogil:
        """Whether it has left in `best` a plan that costs less than `below`.

        It stops after `budget` of work if it has one, and else after `patience`.
        """
        cdef Py_ssize_t start = self.spent
        self.restart(costs, below)
        if self.advance():  # the root, after which there is at least one dive
            while self.advance() and self.spent - start < (patience if self.best.empty() else budget):
                pass
        return self.is_found()

    cdef int is_found(self) except -1 with gil:
        plan = None if self.best.empty() else self.repair(np.multiply(self.best, self.units))
        if plan is not None:
            self.best = plan
        return plan is not None

    cdef int accept(self) except -1 nogil:
        cdef double cost = dot(self.lp.costs.data(), self.plan.data(), self.n)
        if cost < self.cutoff:
            self.best, self.cutoff = self.plan, cost - 1e-9


cdef class CutPool:
    """The cuts of the `capacity` rivals that were used most recently. `risk` is a `RangeRisk`.

    New ones come from `hindsight`: a `PrimalHeuristic`, or an oracle whose solve takes `solve_seconds`.
    """

    cdef Oracle hindsight
    cdef object tangent
    cdef const double[::1] mean_plan, low, high, slope
    cdef Py_ssize_t n, capacity, size, solve_work, added, spent
    cdef PrimalHeuristic heuristic  # `hindsight`, if it is one
    cdef vector[double] gradients, bases, gaps, costs, rival
    cdef vector[Py_ssize_t] serials, last_used
    cdef vector[signed char] nothing_forced

    def __init__(self, risk, Oracle hindsight, double solve_seconds, Py_ssize_t capacity):
        self.hindsight = hindsight
        self.heuristic = hindsight if isinstance(hindsight, PrimalHeuristic) else None
        self.solve_work = int(solve_seconds * WORK_A_SECOND)
        self.mean_plan, self.low, self.high, self.slope = risk.mean_plan, risk.low, risk.high, risk.slope
        self.tangent, self.n, self.capacity = risk.tangent, len(risk.low), capacity
        self.gradients.resize(self.n * capacity)
        self.costs = self.rival = vector[double](self.n)
        self.nothing_forced.assign(self.n, FREE)
        self.bases = self.gaps = vector[double](capacity)
        self.serials = self.last_used = vector[Py_ssize_t](capacity)
        self.add_best(&self.mean_plan[0])

    cdef Py_ssize_t vacancy(self) noexcept nogil:
        cdef Py_ssize_t place = self.size
        if place < self.capacity:
            self.size += 1
        else:
            place = min_element(self.last_used.begin(), self.last_used.end()) - self.last_used.begin()
        self.added += 1
        self.serials[place] = self.last_used[place] = self.added
        return place

    cdef int add_best(self, const double *point) except -1 with gil:
        """Add the point's best rival."""
        cdef const double[::1] gradient
        cdef Py_ssize_t j, place
        _, base, gradient, _ = self.tangent(np.array(<double[:self.n]> <double *> point))
        place = self.vacancy()
        self.bases[place] = base
        for j in range(self.n):
            self.gradients[j * self.capacity + place] = gradient[j]

    cdef void add(self, const double *rival) noexcept nogil:
        cdef Py_ssize_t j, place = self.vacancy()
        cdef Sum base = Sum(0.0, 0.0, 0.0)
        cdef double own, width
        for j in range(self.n):
            own = self.mean_plan[j]
            if rival[j] != own:
                add_term(&base, (self.high[j] if own else self.low[j]) * (own - rival[j]))
            width = self.high[j] - self.low[j]
            self.gradients[j * self.capacity + place] = self.slope[j] - width * rival[j]
        self.bases[place] = value_of(&base)

    cdef double compare(self, const double *point, Py_ssize_t *work) noexcept nogil:
        """Fill `gaps`, and return the greatest."""
        cdef Py_ssize_t j, best
        cdef double *gaps = self.gaps.data()
        for j in range(self.size):
            gaps[j] = self.bases[j]
        for j in range(self.n):
            if point[j] != self.mean_plan[j]:
                add_scaled(gaps, &self.gradients[j * self.capacity], point[j] - self.mean_plan[j], self.size)
                work[0] += self.size // 2
        best = max_element(gaps, gaps + self.size) - gaps
        self.last_used[best] = self.added
        return gaps[best]

    cdef int find_rival(self, const double *point, double gap, Py_ssize_t patience) except -1 nogil:
        """Look for a rival against which the point has a greater gap. Returns whether one is added."""
        cdef Py_ssize_t j
        cdef double share, below = dot(&self.high[0], point, self.n) - gap
        cdef bint found
        for j in range(self.n):
            share = min(max(point[j], 0.0), 1.0)
            self.costs[j] = (1.0 - share) * self.low[j] + share * self.high[j]
        if self.heuristic is not None:
            found = self.heuristic.find(self.costs.data(), below, BRIEF_WORK, patience)
            self.spent = self.heuristic.spent
            if found:
                self.add(self.heuristic.best.data())
            return found
        self.spent += self.solve_work
        found = self.hindsight.solve(self.costs.data(), self.nothing_forced.data(), self.rival.data())
        if found and dot(self.costs.data(), self.rival.data(), self.n) < below:
            self.add(self.rival.data())
            return True
        return False


cdef class BendersSearch(PooledSearch):
    """An integral point always gets a new cut if it needs one; a fractional one, while there is time."""

    cdef CutPool pool
    cdef Py_ssize_t asking  # the work spent on the rivals of fractional points since the root

    def __init__(self, *, CutPool pool, **common):
        RiskSearch.__init__(self, **common)
        self.pool = pool
        self.slots.assign(pool.capacity, -1)
        self.short_by, self.reliable = 0.3, 8

    cdef inline double compare(self, const double *point) noexcept nogil:
        return self.pool.compare(point, &self.lp.work) / self.unit

    cdef int add_first_cuts(self) except -1 nogil:
        self.compare(&self.mean_plan[0])
        return self.add_above(-INFINITY)

    cdef double measure(self, const double *x) except? -1.0 nogil:
        cdef double height = self.compare(x)
        if height < self.cutoff and self.pool.find_rival(x, self.cutoff * self.unit, MAX_WORK):
            return self.compare(x)
        return height

    cdef int offer(self, const double *point, Py_ssize_t count) except -1 nogil:
        RiskSearch.offer(self, point, count)
        return self.pool.add_best(point)

    cdef int separate_objective(self, bint integral) except -1 nogil:
        cdef const double *point = self.unscaled(self.lp.point.data())
        cdef double level = point[self.size], height = self.compare(point)
        cdef Py_ssize_t before = self.pool.spent
        cdef bint has_time
        self.count_round()
        if integral:
            if height <= level + VIOLATION and height < self.cutoff:
                self.try_point()
                self.compare(self.unscaled(self.lp.point.data()))
            return self.add_above(level + VIOLATION)
        if self.rounds > (self.max_rounds if self.root_done else MAX_ROOT_ROUNDS):
            return False
        has_time = not self.root_done or self.asking < FRACTIONAL_SHARE * self.spent
        if has_time and self.should_branch(level, height):
            if self.pool.find_rival(point, (height + 1e-4) * self.unit, BRIEF_WORK):
                height = self.compare(point)
            self.asking += self.root_done * (self.pool.spent - before)
        return not self.should_branch(level, height) and self.add_above(level + VIOLATION)

    cdef inline bint should_branch(self, double level, double height) noexcept nogil:
        """The relaxation's value is between these. If both are well short of the cutoff, branch."""
        cdef double share = self.short_by if self.root_done else 0.01
        return height - level <= max(VIOLATION, share * (self.cutoff - height))

    cdef int add_above(self, double level) except -1 nogil:
        return self.add_violated(self.pool.gaps.data(), self.pool.size, level * self.unit, CUTS) > 0

    cdef Py_ssize_t tag_of(self, Py_ssize_t cut) noexcept nogil:
        return self.pool.serials[cut]

    cdef Py_ssize_t add_cut(self, Py_ssize_t cut) except -2 nogil:
        cdef Py_ssize_t j
        for j in range(self.n):
            self.row[j] = self.pool.gradients[j * self.pool.capacity + cut] / self.unit
        return self.add_row(self.pool.bases[cut] / self.unit, INFINITY)
