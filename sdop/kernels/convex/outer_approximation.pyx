"""Outer approximation in a single branch and cut: minimise a variable t that lies above cuts on the score.

The cuts are tangents of a convex score or, for CVaR and the worst case, the scenarios' own rows. With
d = x - mean_plan, and e its random entries, the gaps of a (fractional) plan are

    base + scale * (anchor @ d) + e @ columns,     columns: [random element, scenario].

So a cut costs about the cells of `columns`. Scores are divided by the callback's `unit`, so that t is near 1.
"""

import numpy as np

from sdop import rounding

from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memcpy
from libcpp.algorithm cimport partial_sort, sort
from libcpp.vector cimport vector

from sdop.kernels.common.vectors cimport Keyed, add_rows, add_scaled, dot
from sdop.kernels.mip.branch_and_cut cimport BranchAndCut
from sdop.kernels.mip.tableau_stack cimport OUTSIDE, Row
from sdop.kernels.oracles.oracle cimport FREE, Oracle

cdef double ROUNDOFF = rounding.ROUNDOFF, SHORT_SUM = rounding.SHORT_SUM
cdef double VIOLATION = 1e-9
cdef double DEEPEST = 1e3  # below it, t would cost the bounds too many digits

cdef enum:
    MAX_LAST_ROUNDS = 1000  # of tangents, where only continuous variables are left
    TAIL_CUTS = 8  # in a round


cdef class RiskSearch(BranchAndCut):
    """The solution `callback` has offer(point), which scores a point exactly, a finite `cutoff`, and `unit`.

    `oracle`, if given, must be fast: at each node it solves the Lagrangian relaxation of the cuts at their
    dual values, which gives a better bound and a plan.
    """

    def __init__(self, *, model, Oracle separator, Oracle oracle, callback, const double[::1] mean_plan,
                 const Py_ssize_t[::1] random):
        self.callback, self.oracle, self.unit = callback, oracle, callback.unit
        self.mean_plan, self.random, self.n = mean_plan, random, mean_plan.shape[0]
        self.ceiling = min(4.0 * max(self.from_score(callback.cutoff), 1.0), 1e6)
        BranchAndCut.__init__(self, model, separator, np.append(model.lb, 0.0),
                              np.append(model.ub, self.ceiling))
        self.lp.costs[self.size], self.lp.perturbation = 1.0, 1e-13
        self.row.resize(self.size + 1)
        self.step.resize(random.shape[0])
        self.reduced.resize(self.n)
        self.forced.resize(self.n)
        self.steepness.resize(self.size)
        self.max_rounds, self.short_by, self.reliable = 25, 0.5, 3
        self.begin()
        self.read_cutoff()

    @property
    def lower_bound(self):
        """No plan that was not offered scores less. Valid also after `search` has raised."""
        cdef double bound = max(self.global_bound(), 0.0)
        if bound >= self.cutoff and self.cutoff < self.ceiling:
            return self.callback.cutoff
        bound = min(bound, self.ceiling)
        return self.unit * (sqrt(bound) if self.squared else bound)

    @property
    def box(self):
        """After the root: bounds that every plan below the cutoff is within."""
        self.lp.ascend(0)
        return np.array(self.lp.lower)[:self.size], np.array(self.lp.upper)[:self.size]

    def search(self, Py_ssize_t count):
        """Process about `count` more nodes, or with 0 the root alone. Returns whether any are left."""
        cdef Py_ssize_t last = self.nodes + count
        cdef bint unfinished
        self.read_cutoff()
        self.dive_nodes = min(count, 64)
        with nogil:
            if not self.seeded:
                self.seed()
            unfinished = self.advance()
            while unfinished and self.nodes < last:
                unfinished = self.advance()
        return unfinished

    cdef int add_first_cuts(self) except -1 nogil:
        """Cuts that bound t near the mean plan."""
        return 0

    cdef int seed(self) except -1 nogil:
        """Let t fall as far as the first cuts do. Held at 0 it would leave the pivots without a direction."""
        cdef Py_ssize_t slot
        cdef double depth = 0.0
        cdef Row *row
        self.add_first_cuts()
        for slot in range(self.model_rows, <Py_ssize_t> self.lp.store.size()):
            depth = max(depth, self.lp.store[slot].magnitude + fabs(self.lp.store[slot].lower))
        depth = min(depth, DEEPEST)
        self.lp.lower[self.size], self.lp.magnitude[self.size] = -depth, self.ceiling + depth
        for slot in range(self.model_rows, <Py_ssize_t> self.lp.store.size()):
            row = &self.lp.store[slot]
            row.magnitude += depth
        self.seeded = True
        return self.lp.rebuild(True)

    cdef double from_score(self, double score) noexcept nogil:
        return (score / self.unit) ** (1 + self.squared)

    cdef int read_cutoff(self) except -1:
        self.cutoff = min(self.from_score(self.callback.cutoff), self.ceiling)

    cdef Py_ssize_t count_round(self) noexcept nogil:
        self.last_node, self.rounds = self.nodes, 1 + (self.rounds if self.last_node == self.nodes else 0)
        return self.rounds

    cdef int offer(self, const double *point, Py_ssize_t count) except -1 nogil:
        with gil:
            self.callback.offer(np.array(<double[:count]> <double *> point))
            self.read_cutoff()

    cdef double measure(self, const double *x) except? -1.0 nogil:
        """A lower bound on t at a point in the stated units, exact but for rounding."""
        return 0.0

    cdef int accept(self) except -1 nogil:
        cdef const double *plan = self.unscaled(self.plan.data())
        if self.measure(plan) < self.cutoff * (1.0 + 1e-9):
            self.offer(plan, self.size)
        else:
            self.prune(self.cutoff)

    cdef double priority(self, Py_ssize_t j) noexcept nogil:
        return self.steepness[j]

    cdef Py_ssize_t add_row(self, double intercept, double penalty) except -2 nogil:
        """Add the cut t >= intercept + row @ d, and return its slot; -1 if a user's regret has overflowed."""
        cdef double *row = self.row.data()
        cdef double size = fabs(intercept)
        cdef Py_ssize_t j, slot
        for j in range(self.n):
            row[j] = -row[j]
            if self.mean_plan[j] != 0.0:
                intercept += row[j] * self.mean_plan[j]
                size += fabs(row[j] * self.mean_plan[j])
            row[j] *= self.units[j]
            self.steepness[j] = fabs(row[j])
        row[self.size] = 1.0
        if not size + dot(row, row, self.n) < 1e100:
            return -1
        slot = self.lp.new_row(NULL, row, self.size + 1, intercept - SHORT_SUM * size, INFINITY, penalty)
        self.lp.activate(slot)
        return slot

    cdef int strengthen(self) except -1 nogil:
        if self.oracle is None or self.lp_bound == -INFINITY:
            return 0
        cdef Py_ssize_t i, j
        cdef double lower = 0.0, size = 0.0, dual, room
        cdef Row *row
        self.lagrangian.assign(self.size + 1, 0.0)
        self.lagrangian[self.size] = 1.0
        for i in range(<Py_ssize_t> self.lp.duals.size()):
            row, dual = &self.lp.store[self.lp.duals[i].first], self.lp.duals[i].second
            if row.dense:
                lower += dual * row.lower
                size += dual * (fabs(row.lower) + row.magnitude)
                add_scaled(self.lagrangian.data(), row.values.data(), -dual, self.size + 1)
        for j in range(self.n):
            self.forced[j] = FREE if self.lp.lower[j] < self.lp.upper[j] else <signed char> self.lp.lower[j]
        if not self.oracle.solve(self.lagrangian.data(), self.forced.data(), self.plan.data()):
            self.bound = INFINITY
            return 0
        lower += dot(self.lagrangian.data(), self.plan.data(), self.n)
        dual = self.lagrangian[self.size]
        lower += min(dual * self.lp.lower[self.size], dual * self.ceiling)
        lower -= ROUNDOFF * (16 + self.lp.duals.size()) * size
        self.bound, room = max(self.bound, lower), self.cutoff - lower
        if self.bound >= self.cutoff:
            return 0
        if self.oracle.bound_flips(&self.lagrangian[0], &self.forced[0], &self.plan[0], &self.reduced[0]):
            for j in range(self.n):
                if self.forced[j] == FREE and self.reduced[j] >= room:
                    self.prune(self.cutoff)
                    self.lp.tighten(j, self.plan[j], self.plan[j])
        # The cuts at hand rule out most plans, at a small part of the cost of a score.
        self.plan[self.size] = self.cutoff
        for i in range(<Py_ssize_t> self.lp.duals.size()):
            j = self.lp.duals[i].first
            row = &self.lp.store[j]
            if row.dense and row.penalty == INFINITY and self.lp.activity(j, self.plan.data()) < row.lower:
                return 0
        if self.plan != self.latest:
            self.latest = self.plan
            if self.measure(self.plan.data()) < self.cutoff:
                self.offer(self.plan.data(), self.n)


cdef class Tangents(RiskSearch):
    """For a smooth score. `measure` leaves its tangent as `intercept` + `row` @ d."""

    cdef double intercept

    cdef int add_first_cuts(self) except -1 nogil:
        self.measure(&self.mean_plan[0])
        self.add_row(self.intercept, INFINITY)

    cdef int separate_objective(self, bint integral) except -1 nogil:
        cdef const double *point = self.unscaled(self.lp.point.data())
        cdef double level = point[self.size], height
        if self.count_round() > (self.max_rounds if self.root_done else 300) and not (
            self.rounds < MAX_LAST_ROUNDS and integral and self.is_leaf()
        ):
            return False
        height = self.measure(point)
        # The relaxation's value is between level and height: if both are well short of the cutoff, branch.
        if height <= level + VIOLATION or not integral and (
            height - level < (self.short_by if self.root_done else 0.02) * (self.cutoff - height)
        ):
            return False
        if self.add_row(self.intercept, INFINITY) < 0:
            return False
        if integral and height < self.cutoff:
            self.try_point()
        return True


cdef class CallbackSearch(Tangents):
    """For any convex risk. `tangent(point)` gives the score, the value at the mean plan, and the gradient."""

    cdef object tangent

    def __init__(self, *, tangent, **common):
        RiskSearch.__init__(self, **common)
        self.tangent = tangent

    cdef double measure(self, const double *x) except? -1.0 with gil:
        cdef const double[::1] gradient
        cdef Py_ssize_t j
        cdef double height
        score, intercept, gradient, _ = self.tangent(np.array(<double[:self.n]> <double *> x))
        height = self.intercept = intercept / self.unit
        for j in range(self.n):
            self.row[j] = gradient[j] / self.unit
            height += self.row[j] * (x[j] - self.mean_plan[j])
        self.lp.work += 200_000
        return min(height, score / self.unit) if score < INFINITY else INFINITY


cdef class Gaps:
    """A risk's `GapRows`, and the gaps of the latest point."""

    cdef const double[::1] mean_plan, anchor, base, scale
    cdef const double[:, ::1] columns
    cdef const Py_ssize_t[::1] random
    cdef vector[double] raw, step
    cdef Py_ssize_t count

    def __init__(self, rows, *, mean_plan, random):
        self.mean_plan, self.anchor, self.random = mean_plan, rows.anchor, random
        self.base, self.scale, self.columns, self.count = rows.base, rows.scale, rows.columns, len(rows.base)
        self.raw.resize(self.count)
        self.step.resize(len(random))

    cdef Py_ssize_t compute(self, const double *x) noexcept nogil:
        """Fill `raw`, and return the work done."""
        cdef double shift = 0.0
        cdef Py_ssize_t i, j, moved = 2
        for j in range(self.mean_plan.shape[0]):
            shift += self.anchor[j] * (x[j] - self.mean_plan[j])
        for i in range(self.random.shape[0]):
            self.step[i] = x[self.random[i]] - self.mean_plan[self.random[i]]
            moved += self.step[i] != 0.0
        memcpy(self.raw.data(), &self.base[0], self.count * sizeof(double))
        add_scaled(self.raw.data(), &self.scale[0], shift, self.count)
        add_rows(self.raw.data(), &self.columns[0, 0], self.step.data(), self.random.shape[0], self.count)
        return moved * self.count


cdef class TangentSearch(Tangents):
    """For any convex regret. `tangent(gaps, weights, slopes)` is the regret's."""

    cdef Gaps table
    cdef object tangent, gap_array, weight_array, slope_array
    cdef double[::1] gaps, slopes
    cdef vector[Py_ssize_t] weighted

    def __init__(self, *, Gaps table, weights, tangent, **common):
        RiskSearch.__init__(self, **common)
        self.table, self.tangent, self.weight_array = table, tangent, weights
        self.gaps = self.gap_array = np.empty(table.count)
        self.slopes = self.slope_array = np.empty(table.count)

    cdef double measure(self, const double *x) except? -1.0 nogil:
        cdef Py_ssize_t count = self.table.count, s, i, j
        cdef double *gaps = &self.gaps[0]
        cdef double *row = self.row.data()
        cdef const double *raw = self.table.raw.data()
        cdef const double *slopes = &self.slopes[0]
        cdef const double *column
        cdef double score, slack, total
        self.lp.work += self.table.compute(x) + count * self.random.shape[0]
        for s in range(count):
            gaps[s] = raw[s] if raw[s] > 0.0 else 0.0
        with gil:
            score, slack = self.tangent(self.gap_array, self.weight_array, self.slope_array)
        self.intercept = score - slack - dot(slopes, gaps, count) + dot(slopes, &self.table.base[0], count)
        self.intercept /= self.unit
        total = dot(slopes, &self.table.scale[0], count) / self.unit
        for j in range(self.n):
            row[j] = total * self.table.anchor[j]
        self.weighted.clear()
        for s in range(count):
            if slopes[s] != 0.0:
                self.weighted.push_back(s)
                if 8 * self.weighted.size() > <size_t> count:
                    break
        for i in range(self.random.shape[0]):
            column = &self.table.columns[i, 0]
            if 8 * self.weighted.size() > <size_t> count:
                total = dot(column, slopes, count)
            else:  # a tail measure weighs few scenarios
                total = 0.0
                for s in self.weighted:
                    total += slopes[s] * column[s]
            row[self.random[i]] += total / self.unit
        return (score - slack) / self.unit if score < INFINITY else INFINITY


cdef class SquareSearch(Tangents):
    """For the mean square, which t then stands for: a risk's `Quadratic`, convex within the box."""

    cdef double level, constant
    cdef const double[::1] slope, linear
    cdef const double[:, ::1] curvature
    cdef vector[double] image

    def __init__(self, *, quadratic, **common):
        self.squared = True
        RiskSearch.__init__(self, **common)
        self.level, self.slope, self.constant = quadratic.level, quadratic.slope, quadratic.constant
        self.linear, self.curvature = quadratic.linear, quadratic.curvature

    cdef double measure(self, const double *x) except? -1.0 nogil:
        cdef Py_ssize_t r = self.random.shape[0], i, j
        cdef double mean = self.level, factor = 1.0 / self.unit / self.unit, bend
        for j in range(self.n):
            mean += self.slope[j] * (x[j] - self.mean_plan[j])
        for i in range(r):
            self.step[i] = x[self.random[i]] - self.mean_plan[self.random[i]]
        self.image.assign(r, 0.0)
        add_rows(self.image.data(), &self.curvature[0, 0], self.step.data(), r, r)
        self.lp.work += 20 * r
        bend = dot(self.step.data(), self.image.data(), r)
        for j in range(self.n):
            self.row[j] = 2.0 * factor * mean * self.slope[j]
        for i in range(r):
            self.row[self.random[i]] += factor * (self.linear[i] + 2.0 * self.image[i])
        self.intercept = factor * (mean * (2.0 * self.level - mean) + self.constant - bend)
        return factor * (mean * mean + self.constant + dot(&self.linear[0], self.step.data(), r) + bend)


cdef class PooledSearch(RiskSearch):
    """For cuts from a pool. Subclasses `add_cut` one by its number, and may tag it otherwise."""

    cdef Py_ssize_t tag_of(self, Py_ssize_t cut) noexcept nogil:
        return cut

    cdef Py_ssize_t add_cut(self, Py_ssize_t cut) except -2 nogil:
        raise NotImplementedError

    cdef int add_violated(self, const double *gaps, Py_ssize_t count, double level,
                          Py_ssize_t wanted) except -1 nogil:
        """Add the `wanted` cuts whose gaps are furthest above this level, and return how many there were."""
        cdef Py_ssize_t cut, k, slot, added = 0
        self.violated.clear()
        for cut in range(count):
            if gaps[cut] > level:
                slot = self.slots[cut]
                if (slot < 0 or self.lp.place[self.lp.n + slot] == OUTSIDE
                        or self.lp.store[slot].tag != self.tag_of(cut)):
                    self.violated.push_back(Keyed(-gaps[cut], cut))
        wanted = min(<Py_ssize_t> self.violated.size(), wanted)
        partial_sort(self.violated.begin(), self.violated.begin() + wanted, self.violated.end())
        for k in range(wanted):
            cut = self.violated[k].second
            slot = self.slots[cut]
            if slot >= 0 and self.lp.store[slot].tag == self.tag_of(cut):
                self.lp.activate(slot)
            else:
                slot = self.slots[cut] = self.add_cut(cut)
                if slot < 0:
                    continue
                self.lp.store[slot].tag = self.tag_of(cut)
            added += 1
        return added


cdef class TailSearch(PooledSearch):
    """For the worst case and CVaR: Rockafellar and Uryasev's linear program, by row generation.

    t is where the tail starts, and scenario s may be above it at the penalty caps[s]: its share of the tail,
    or inf for the worst case.
    """

    cdef Gaps table
    cdef const double[::1] caps
    cdef vector[Keyed] worst

    def __init__(self, *, Gaps table, caps, **common):
        RiskSearch.__init__(self, **common)
        self.table, self.caps = table, caps
        self.slots.assign(table.count, -1)

    cdef double measure(self, const double *x) except? -1.0 nogil:
        cdef Py_ssize_t s, k
        cdef double left = 1.0, total = 0.0, share, edge = self.lp.point[self.size] * self.unit
        self.lp.work += self.table.compute(x)
        for attempt in range(2):  # the tail seldom starts far below the relaxation's
            self.worst.clear()
            share = 0.0
            for s in range(self.table.count):
                if attempt or self.table.raw[s] >= 0.95 * edge:
                    self.worst.push_back(Keyed(-self.table.raw[s], s))
                    share += self.caps[s]
            if share >= 1.0:
                break
        sort(self.worst.begin(), self.worst.end())
        for k in range(<Py_ssize_t> self.worst.size()):
            share = min(self.caps[self.worst[k].second], left)
            total, left = total - share * self.worst[k].first, left - share
        return total / self.unit

    cdef int add_first_cuts(self) except -1 nogil:
        cdef Py_ssize_t k, count = 0
        cdef double share = 0.0
        self.measure(&self.mean_plan[0])
        for k in range(<Py_ssize_t> self.worst.size()):
            count += share < 1.0
            share += self.caps[self.worst[k].second]
        return self.add_violated(self.table.raw.data(), self.table.count, -INFINITY, count + 1)

    cdef int separate_objective(self, bint integral) except -1 nogil:
        self.lp.work += self.table.compute(self.unscaled(self.lp.point.data()))
        cdef double level = (self.lp.point[self.size] + VIOLATION) * self.unit
        return self.add_violated(self.table.raw.data(), self.table.count, level, TAIL_CUTS)

    cdef Py_ssize_t add_cut(self, Py_ssize_t s) except -2 nogil:
        cdef double factor = self.table.scale[s] / self.unit
        cdef Py_ssize_t i, j
        for j in range(self.n):
            self.row[j] = factor * self.table.anchor[j]
        for i in range(self.random.shape[0]):
            self.row[self.random[i]] += self.table.columns[i, s] / self.unit
        return self.add_row(self.table.base[s] / self.unit, self.caps[s])
