"""Min-max regret over a linear form: a branch and cut with a row for each rival.

Against one rival, a plan's gap is base + gradient @ (plan - mean plan). A pool keeps the gradients by
element, so a point's gaps against all its rivals cost one vector sum for each element in which it differs
from the mean plan. A rival need only be a plan, not the best one, so where the problem is hard they come from
searches that are cut short. Only a plan that no such rival rules out is scored exactly.
"""

import numpy as np

from libc.math cimport INFINITY, fabs, frexp, ldexp
from libcpp.algorithm cimport partial_sort
from libcpp.pair cimport pair
from libcpp.vector cimport vector

from sdop.kernels.mip.branch_and_cut cimport BranchAndCut
from sdop.kernels.common.vectors cimport Sum, add_scaled, add_term, dot, value_of
from sdop.kernels.convex.outer_approximation cimport RiskSearch
from sdop.kernels.oracles.oracle cimport FREE, Oracle
from sdop.kernels.mip.dual_simplex cimport OUTSIDE

cdef double BROKEN = 1e-9, WORK_A_SECOND = 2e9
cdef double FRACTIONAL_SHARE = 0.4  # of the search's own work, for the rivals of fractional points

cdef enum:
    BRIEF_WORK = 2_000_000  # of a scout
    MOST_WORK = 2_000_000_000  # of one that has yet to find the rival that a plan needs
    MOST_ROOT_ROUNDS = 500


cdef class Scout(BranchAndCut):
    """Looks for a good plan, and proves nothing. `repair(point)` turns a solution into a plan, or None."""

    cdef vector[double] best
    cdef object repair

    def __init__(self, model, Py_ssize_t n, Oracle separator, repair):
        BranchAndCut.__init__(self, model, separator, model.least, model.most)
        self.n, self.repair, self.refresh_when_whole = n, repair, not model.whole.all()

    def look(self, const double[::1] costs, const double[::1] known, Py_ssize_t budget):
        """A plan that is cheaper than a known one, or None."""
        cdef bint found
        with nogil:
            found = self.find(&costs[0], dot(&costs[0], &known[0], self.n), budget, budget)
        return np.array(self.best) if found else None

    def row_prices(self, const double[::1] costs):
        """What the rows add to each element's cost in the linear relaxation; None if that is not solved."""
        cdef double unit = self.restart(&costs[0], INFINITY)
        if not self.relax(0):
            return None
        prices = np.divide(self.lp.reduced, self.units)[:self.n] / unit - costs
        return prices if np.isfinite(prices).all() else None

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
        self.cutoff, self.lp.tie = below * unit, 1e-13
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

    cdef int judge(self) except -1 nogil:
        cdef double cost = dot(self.lp.costs.data(), self.plan.data(), self.n)
        if cost < self.cutoff:
            self.best, self.cutoff = self.plan, cost - 1e-9
        return 0


cdef class Pool:
    """The `capacity` rivals that have been of use most lately. `risk` is a `RangeRisk`.

    New ones come from `hindsight`: a `Scout`, or else an oracle, of which one solve takes `solve_seconds`.
    """

    cdef Oracle hindsight
    cdef object tangent
    cdef const double[::1] mean_plan, low, high, slope
    cdef Py_ssize_t n, capacity, size, solve_work, added, spent
    cdef bint scouts
    cdef vector[double] gradients, bases, gaps, costs, rival  # gradients[element, place]
    cdef vector[Py_ssize_t] serials, last_used
    cdef vector[signed char] nothing_forced

    def __init__(self, risk, Oracle hindsight, double solve_seconds, Py_ssize_t capacity):
        self.hindsight, self.scouts = hindsight, isinstance(hindsight, Scout)
        self.solve_work = int(solve_seconds * WORK_A_SECOND)
        self.mean_plan, self.low, self.high, self.slope = risk.mean_plan, risk.low, risk.high, risk.slope
        self.tangent, self.n, self.capacity = risk.tangent, len(risk.low), capacity
        self.gradients.resize(self.n * capacity)
        self.costs.resize(self.n)
        self.rival.resize(self.n)
        self.nothing_forced.assign(self.n, FREE)
        self.bases.resize(capacity)
        self.gaps.resize(capacity)
        self.serials.resize(capacity)
        self.last_used.resize(capacity)
        self.add_best(&self.mean_plan[0])

    cdef Py_ssize_t vacancy(self) noexcept nogil:
        cdef Py_ssize_t place = self.size, k
        if place < self.capacity:
            self.size += 1
        else:
            place = 0
            for k in range(self.capacity):
                place = k if self.last_used[k] < self.last_used[place] else place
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
        return 0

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
        cdef Py_ssize_t j, best = 0
        cdef double *gaps = self.gaps.data()
        for j in range(self.size):
            gaps[j] = self.bases[j]
        for j in range(self.n):
            if point[j] != self.mean_plan[j]:
                add_scaled(gaps, &self.gradients[j * self.capacity], point[j] - self.mean_plan[j], self.size)
                work[0] += self.size // 2
        for j in range(self.size):
            best = j if gaps[j] > gaps[best] else best
        self.last_used[best] = self.added
        return gaps[best]

    cdef int consult(self, const double *point, double gap, Py_ssize_t patience) except -1 nogil:
        """Look for a rival against which the point has a greater gap. Returns whether one is added."""
        cdef Py_ssize_t j
        cdef double share, below = dot(&self.high[0], point, self.n) - gap
        cdef bint found
        for j in range(self.n):
            share = min(max(point[j], 0.0), 1.0)
            self.costs[j] = (1.0 - share) * self.low[j] + share * self.high[j]
        if self.scouts:
            found = (<Scout> self.hindsight).find(self.costs.data(), below, BRIEF_WORK, patience)
            self.spent = (<Scout> self.hindsight).spent
            if found:
                self.add((<Scout> self.hindsight).best.data())
            return found
        self.spent += self.solve_work
        found = self.hindsight.solve(self.costs.data(), self.nothing_forced.data(), self.rival.data())
        if found and dot(self.costs.data(), self.rival.data(), self.n) < below:
            self.add(self.rival.data())
            return True
        return False


cdef class RivalSearch(RiskSearch):
    """A whole point always gets a new rival if it needs one; a fractional one, while there is time for it."""

    cdef Pool pool
    cdef Py_ssize_t last_node, rounds
    cdef Py_ssize_t asking  # the work spent on the rivals of fractional points since the root
    cdef vector[Py_ssize_t] slots  # for each place in the pool, where the tableau may keep its row
    cdef vector[pair[double, int]] broken

    def __init__(self, *, Pool pool, **common):
        RiskSearch.__init__(self, **common)
        self.pool = pool
        self.slots.assign(pool.capacity, -1)
        self.rows_at_once, self.short_by, self.reliable = 2, 0.3, 8

    cdef inline double compare(self, const double *point) noexcept nogil:
        return self.pool.compare(point, &self.lp.work) / self.unit

    cdef int enter_first_rows(self) except -1 nogil:
        self.compare(&self.mean_plan[0])
        return self.enter_broken(-INFINITY)

    cdef double measure(self, const double *x) except? -1.0 nogil:
        cdef double height = self.compare(x)
        if height < self.cutoff and self.pool.consult(x, self.cutoff * self.unit, MOST_WORK):
            return self.compare(x)
        return height

    cdef int offer(self, const double *point, Py_ssize_t count) except -1 nogil:
        RiskSearch.offer(self, point, count)
        return self.pool.add_best(point)

    cdef int refine(self, bint whole) except -1 nogil:
        cdef const double *point = self.unscaled(self.lp.point.data())
        cdef double level = point[self.size], height = self.compare(point)
        cdef Py_ssize_t before = self.pool.spent
        cdef bint has_time
        if self.last_node != self.nodes:
            self.last_node, self.rounds = self.nodes, 0
        self.rounds += 1
        if whole:
            if height <= level + BROKEN and height < self.cutoff:
                self.judge_point()
                self.compare(self.unscaled(self.lp.point.data()))
            return self.enter_broken(level + BROKEN)
        if self.rounds > (self.most_rounds if self.rooted else MOST_ROOT_ROUNDS):
            return False
        has_time = not self.rooted or self.asking < FRACTIONAL_SHARE * self.spent
        if has_time and self.is_settled(level, height):
            if self.pool.consult(point, (height + 1e-4) * self.unit, BRIEF_WORK):
                height = self.compare(point)
            self.asking += self.rooted * (self.pool.spent - before)
        return not self.is_settled(level, height) and self.enter_broken(level + BROKEN)

    cdef inline bint is_settled(self, double level, double height) noexcept nogil:
        """The relaxation's value is between these. If both are well short of the cutoff, branch."""
        cdef double share = self.short_by if self.rooted else 0.01
        return height - level <= max(BROKEN, share * (self.cutoff - height))

    cdef inline bint is_stored(self, Py_ssize_t place) noexcept nogil:
        return self.slots[place] >= 0 and self.lp.store[self.slots[place]].tag == self.pool.serials[place]

    cdef int enter_broken(self, double level) except -1 nogil:
        """Enter the rivals whose gaps are furthest above this level. Returns whether there were any."""
        cdef Py_ssize_t place, k, j, wanted, added = 0
        self.broken.clear()
        for place in range(self.pool.size):
            if self.pool.gaps[place] > level * self.unit and (
                not self.is_stored(place) or self.lp.place[self.lp.n + self.slots[place]] == OUTSIDE
            ):
                self.broken.push_back(pair[double, int](-self.pool.gaps[place], place))
        wanted = min(<Py_ssize_t> self.broken.size(), self.rows_at_once)
        partial_sort(self.broken.begin(), self.broken.begin() + wanted, self.broken.end())
        for k in range(wanted):
            place = self.broken[k].second
            if self.is_stored(place):
                self.lp.enter(self.slots[place])
            else:
                for j in range(self.n):
                    self.row[j] = self.pool.gradients[j * self.pool.capacity + place] / self.unit
                self.slots[place] = self.add_row(self.pool.bases[place] / self.unit, INFINITY)
                if self.slots[place] < 0:
                    continue
                self.lp.store[self.slots[place]].tag = self.pool.serials[place]
            added += 1
        return added > 0
