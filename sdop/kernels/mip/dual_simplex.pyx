"""The dual simplex method on a dense tableau, with steepest-edge pricing and a bound-flipping ratio test.

It minimises costs @ x within finite bounds and under the rows of a `TableauStack`. A pivot costs the cells of
the lines that it changes. The arithmetic is not trusted: `certify` recomputes each bound from the stored rows
and the duals, so rounding can weaken a bound but not make it wrong.
"""

import numpy as np

from sdop import rounding

cimport cython
from libc.math cimport INFINITY, fabs, fma
from libc.string cimport memcpy, memset
from libcpp.algorithm cimport make_heap, pop_heap
from libcpp.pair cimport pair
from libcpp.vector cimport vector

from sdop.kernels.common.runtime cimport CHECKED, sdop_level, simd_level
from sdop.kernels.common.vectors cimport Keyed, Sum, add_scaled, add_term, dot, value_of
from sdop.kernels.mip.tableau_stack cimport OUTSIDE, BoundChange, Line, Row, Tableau, TableauStack


cdef extern from *:
    """
    #define SDOP_LOOPS "mip/simplex_loops.h"
    #include "common/simd.h"
    """
    double squares "DISPATCH(squares)"(const double *, Py_ssize_t) nogil
    void substitute "DISPATCH(substitute)"(
        const Line *, const int *, const Line *, Py_ssize_t, const double *, Py_ssize_t, Py_ssize_t) nogil
    void ratios "DISPATCH(ratios)"(const double *, double, const double *, const double *, const double *,
                                   double, double, double *, Py_ssize_t) nogil
    Py_ssize_t argmin "DISPATCH(argmin)"(const double *, Py_ssize_t) nogil
    double box_minimum "DISPATCH(box_minimum)"(
        const double *, const double *, const double *, Py_ssize_t, double *) nogil

cdef double FEASIBILITY = 1e-10, MIN_PIVOT = 1e-8  # for rows whose largest coefficient is near 1
cdef double NOISE = 1e-13  # smaller cells are rounding, which would fill a sparse tableau
cdef double ROUNDOFF = rounding.ROUNDOFF

cdef enum:
    SCANS = 6  # bound flips found by scanning, before a heap pays

sdop_level = &simd_level


cdef inline void add_product(Sum *total, double a, double b) noexcept nogil:
    cdef double product = a * b
    add_term(total, product)
    total.low += fma(a, b, -product)


cdef inline int check_tableau(TableauStack lp) except -1 nogil:
    """Assert the invariants of the present tableau that hold exactly, whatever the rounding."""
    cdef Tableau *now = lp.now
    cdef Py_ssize_t j, k, placed = 0
    for k in range(now.rows):
        j = now.basic[k]
        assert lp.place[j] == k, "a basic variable is not at its place"
        assert j >= lp.n or now.lower[k] == lp.lower[j] and now.upper[k] == lp.upper[j], (
            "a basic variable's bounds are out of date")
        assert now.own[k] or lp.depth > 0, "the root borrows a line"
        for j in range(now.width, now.stride):
            assert now.lines[k][j] == 0.0, "a line's padding is not 0"
    for k in range(now.width):
        j = now.nonbasic[k]
        assert lp.place[j] == -2 - k, "a nonbasic variable is not at its place"
        if j < lp.n:
            assert now.at[k] == (lp.lower[j] if now.sides[k] > 0.0 else lp.upper[j]) and (
                (now.sides[k] == 0.0) == (lp.lower[j] == lp.upper[j])
            ), "a nonbasic variable is not at its bound"
    for j in range(<Py_ssize_t> lp.place.size()):
        if lp.place[j] == OUTSIDE:
            assert j >= lp.n or lp.lower[j] == lp.upper[j], "a free variable has left the tableau"
        else:
            assert j < lp.n or lp.store[j - lp.n].alive, "a row in the tableau was purged"
            placed += 1
    assert placed == now.rows + now.width, "a variable has a place but is not in the tableau"


@cython.final
cdef class DualSimplex(TableauStack):
    def __init__(self, const double[::1] lower, const double[::1] upper):
        TableauStack.__init__(self, lower, upper)
        self.reduced.resize(self.n)
        self.keys.resize(self.n + 4)
        self.nonzero.resize(self.n + 4)

    cdef int tighten(self, Py_ssize_t j, double lower, double upper) except -1 nogil:
        """Keep a variable within these bounds too. Returns whether any value is left."""
        cdef Tableau *now = self.now
        cdef Py_ssize_t place = self.place[j]
        lower, upper = max(lower, self.lower[j]), min(upper, self.upper[j])
        if lower > upper:
            return False
        if lower == self.lower[j] and upper == self.upper[j]:
            return True
        self.trail.push_back(BoundChange(j, lower, upper, self.lower[j], self.upper[j]))
        self.lower[j], self.upper[j] = lower, upper
        if place >= 0:
            now.lower[place], now.upper[place] = lower, upper
        elif place != OUTSIDE:
            place = -2 - place
            self.move(place, lower if now.sides[place] > 0.0 else upper)
            if lower == upper:
                now.sides[place] = 0.0
        return True

    cdef void move(self, Py_ssize_t column, double to) noexcept nogil:
        cdef Tableau *now = self.now
        cdef double step = to - now.at[column]
        cdef const Line *lines = now.lines.data()
        cdef double *values = now.values.data()
        cdef Py_ssize_t i
        if step != 0.0:
            for i in range(now.rows):
                values[i] += step * lines[i][column]
            now.objective += step * now.reduced[column]
            now.at[column] = to

    cdef (double, double) limits(self, Py_ssize_t variable) noexcept nogil:
        if variable < self.n:
            return self.lower[variable], self.upper[variable]
        return self.store[variable - self.n].lower, self.store[variable - self.n].upper

    cdef double penalty_of(self, Py_ssize_t variable) noexcept nogil:
        return INFINITY if variable < self.n else self.store[variable - self.n].penalty

    cdef int solve(self, double cutoff, Py_ssize_t steps) except -1 nogil:
        """Pivot until the basis is feasible, or the objective, which only rises, reaches `cutoff`."""
        cdef Tableau *now = self.now
        cdef const double *values = now.values.data()
        cdef const double *lows = now.lower.data()
        cdef const double *highs = now.upper.data()
        cdef double *norms = now.norms.data()
        cdef Py_ssize_t i, leaving, entering
        cdef double miss, top, penalty, shortfall = 0.0
        if CHECKED:
            check_tableau(self)
        while now.objective < cutoff:
            leaving, top = -1, 0.0
            for i in range(now.rows):
                miss = max(lows[i] - values[i], values[i] - highs[i])
                if miss > FEASIBILITY:
                    if norms[i] == 0.0:
                        norms[i] = 1.0 + squares(now.lines[i], now.stride)
                    if miss * miss > top * norms[i]:
                        top, leaving, shortfall = miss * miss / norms[i], i, miss
            if leaving < 0:
                return SOLVED
            if steps == 0:
                return STALLED
            steps -= 1
            self.work += 12 * (now.rows + now.stride + 16)
            self.leaving, self.leaving_sign = leaving, 1.0 if values[leaving] < lows[leaving] else -1.0
            penalty = self.penalty_of(now.basic[leaving])
            entering = self.ratio_test(leaving, self.leaving_sign, shortfall, penalty)
            if entering >= 0:
                self.pivot(leaving, entering, self.leaving_sign)
            elif penalty < INFINITY:
                self.cross(leaving, self.leaving_sign, penalty)
            else:
                return INFEASIBLE
        return CUT_OFF

    cdef Py_ssize_t ratio_test(self, Py_ssize_t row, double sign, double shortfall,
                               double penalty) except -2 nogil:
        """The column to enter within a dual step of `penalty`, or -1. Those passed flip their bounds."""
        cdef Tableau *now = self.now
        cdef const double *entries = now.lines[row]
        cdef double *keys = self.keys.data()
        cdef Py_ssize_t k, passed = 0
        cdef double lower, upper
        ratios(entries, sign, now.sides.data(), now.reduced.data(), now.penalties.data(), self.perturbation,
               MIN_PIVOT, keys, now.stride)
        self.kept.clear()
        while True:
            if passed == SCANS:
                self.breakpoints.clear()
                for k in range(now.width):
                    if keys[k] < INFINITY:
                        self.breakpoints.push_back(Keyed(-keys[k], k))
                make_heap(self.breakpoints.begin(), self.breakpoints.end())
            if passed < SCANS:
                k = argmin(keys, now.stride)
            elif self.breakpoints.empty():
                k = -1
            else:
                pop_heap(self.breakpoints.begin(), self.breakpoints.end())
                k = self.breakpoints.back().second
                self.breakpoints.pop_back()
            if k < 0 or keys[k] >= penalty:
                if penalty == INFINITY:
                    return -1
                k = -1
                break
            lower, upper = self.limits(now.nonbasic[k])
            shortfall -= fabs(entries[k]) * (upper - lower)
            if shortfall <= FEASIBILITY:
                break
            keys[k] = INFINITY
            self.kept.push_back(k)
            passed += 1
        for passed in self.kept:
            lower, upper = self.limits(now.nonbasic[passed])
            self.move(passed, upper if now.sides[passed] > 0.0 else lower)
            now.sides[passed] = -now.sides[passed]
        return k

    cdef void cross(self, Py_ssize_t row, double sign, double penalty) noexcept nogil:
        """Leave a soft row on the other side of its bound, and start or stop paying its penalty."""
        cdef Tableau *now = self.now
        cdef double limit = now.lower[row] if sign > 0.0 else now.upper[row]
        add_scaled(now.reduced.data(), now.lines[row], -sign * penalty, now.stride)
        now.objective += sign * penalty * (limit - now.values[row])
        now.lower[row] = -INFINITY if sign > 0.0 else limit
        now.upper[row] = limit if sign > 0.0 else INFINITY
        now.age[row] = 0

    cdef int pivot(self, Py_ssize_t row, Py_ssize_t column, double sign) except -1 nogil:
        cdef Tableau *now = self.now
        cdef Line old = now.lines[row], source = old if now.own[row] else self.new_line(now)
        cdef double inverse = 1.0 / old[column], target = now.lower[row] if sign > 0.0 else now.upper[row]
        cdef double step = (target - now.values[row]) * inverse, cost, lower, upper
        cdef Py_ssize_t k, entering = now.nonbasic[column], leaving = now.basic[row]
        lower, upper = self.limits(entering)
        if now.penalties[column] < INFINITY:
            if sign * now.sides[column] * inverse < 0.0:  # a soft row crosses its bound
                now.reduced[column] -= now.sides[column] * now.penalties[column]
                now.sides[column] = -now.sides[column]
            if now.sides[column] < 0.0:
                lower, upper = -INFINITY, lower
        cost = now.reduced[column] if now.reduced[column] * now.sides[column] > 0.0 else 0.0
        for k in range(now.stride):
            source[k] = -inverse * old[k]
        source[column], now.lines[row], now.own[row] = inverse, source, True
        self.eliminate(row, column, step)
        add_scaled(now.reduced.data(), source, cost, now.stride)
        now.reduced[column] = cost * inverse
        now.objective += cost * step
        now.values[row], now.norms[row], now.age[row] = now.at[column] + step, 0.0, 0
        now.at[column], now.sides[column] = target, sign if now.lower[row] < now.upper[row] else 0.0
        now.penalties[column] = self.penalty_of(leaving)
        now.lower[row], now.upper[row] = lower, upper
        now.basic[row], now.nonbasic[column] = entering, leaving
        self.place[entering], self.place[leaving] = row, -2 - column
        now.pivots += 1

    cdef int eliminate(self, Py_ssize_t row, Py_ssize_t column, double step) except -1 nogil:
        """Put the pivot's line in place of its column in the others, and move their values by `step`."""
        cdef Tableau *now = self.now
        cdef Line *lines = now.lines.data()
        cdef Line source = lines[row], line
        cdef Py_ssize_t i, k, count = 0, filled = now.stride
        cdef double factor
        if <Py_ssize_t> self.changed.size() < now.rows:
            self.changed.resize(2 * now.rows)
            self.before.resize(2 * now.rows)
        for i in range(now.rows):
            factor = lines[i][column]
            if factor == 0.0 or i == row:
                continue
            if fabs(factor) < NOISE:
                lines[i][column] = 0.0
            else:
                self.changed[count], self.before[count] = i, lines[i]
                now.values[i], now.norms[i], count = now.values[i] + factor * step, 0.0, count + 1
                if not now.own[i]:
                    lines[i], now.own[i] = self.new_line(now), True
        if now.stride >= 128 and count >= 8:
            filled = 0
            for k in range(now.stride):
                self.nonzero[filled] = k
                filled += fabs(source[k]) > 0.01 * NOISE
        if 8 * filled > now.stride:
            substitute(lines, self.changed.data(), self.before.data(), count, source, column, now.stride)
            self.work += count * (now.stride + 16) // 2
            return 0
        for i in range(count):
            line, factor = lines[self.changed[i]], self.before[i][column]
            if line != self.before[i]:
                memcpy(line, self.before[i], now.stride * sizeof(double))
                self.work += now.stride // 2
            for k in range(filled):
                line[self.nonzero[k]] += factor * source[self.nonzero[k]]
            line[column] = factor * source[column]
        self.work += 4 * count * (filled + 4)

    cdef void read_point(self) noexcept nogil:
        cdef Tableau *now = self.now
        cdef double *point = self.point.data()
        cdef Py_ssize_t k
        memcpy(point, self.lower.data(), self.n * sizeof(double))
        for k in range(now.width):
            if now.nonbasic[k] < self.n:
                point[now.nonbasic[k]] = now.at[k]
        for k in range(now.rows):
            if now.basic[k] < self.n:
                point[now.basic[k]] = now.values[k]

    cdef void polish(self) noexcept nogil:
        """One step of iterative refinement: correct `point` by the residuals of the tight rows."""
        cdef Tableau *now = self.now
        cdef Py_ssize_t k
        for k in range(now.stride):
            self.keys[k] = 0.0
            if k < now.width and now.nonbasic[k] >= self.n:
                self.keys[k] = now.at[k] - self.activity(now.nonbasic[k] - self.n, self.point.data())
        for k in range(now.rows):
            if now.basic[k] < self.n:
                self.point[now.basic[k]] += dot(now.lines[k], self.keys.data(), now.stride)

    cdef int take_dual(self, Py_ssize_t slot, double dual, bint ray) except -1 nogil:
        """Add a dual value to `duals`, within what its row allows."""
        cdef Row *row = &self.store[slot]
        if ray and row.penalty < INFINITY:
            return 0
        if dual > 0.0 and row.lower > -INFINITY or dual < 0.0 and row.upper < INFINITY:
            self.duals.push_back(pair[int, double](slot, min(dual, row.penalty)))

    cdef double combine(self) noexcept nogil:
        """Take the rows times `duals` off `reduced`, and return the bound that follows, less all rounding."""
        cdef double *reduced = self.reduced.data()
        cdef double dual, side, total = 0.0, size = 0.0
        cdef const int *columns
        cdef const double *values
        cdef Row *row
        cdef Py_ssize_t i, k
        for i in range(<Py_ssize_t> self.duals.size()):
            row, dual = &self.store[self.duals[i].first], self.duals[i].second
            side = row.lower if dual > 0.0 else row.upper
            total += dual * side
            size += fabs(dual) * (fabs(side) + row.magnitude)
            columns, values = row.columns.data(), row.values.data()
            if row.dense:
                add_scaled(reduced, values, -dual, self.n)
                self.work += self.n
            else:
                for k in range(<Py_ssize_t> row.values.size()):
                    reduced[columns[k]] -= dual * values[k]
                self.work += 4 * row.values.size()
        total += box_minimum(reduced, self.lower.data(), self.upper.data(), self.n, &side)
        self.bound_size, self.work = size + side, self.work + 4 * self.n
        total -= ROUNDOFF * ((self.duals.size() + 4) * self.bound_size + self.n * side)
        return total if total < INFINITY else -INFINITY

    cdef double certify(self) except? -1.0 nogil:
        """A proved lower bound. Leaves its dual values in `duals`, and the reduced costs in `reduced`."""
        cdef Tableau *now = self.now
        cdef Py_ssize_t k
        cdef double dual
        self.duals.clear()
        for k in range(now.width):
            if now.nonbasic[k] >= self.n:
                dual = now.reduced[k]
                if now.penalties[k] < INFINITY and now.sides[k] < 0.0:
                    dual += now.penalties[k]
                self.take_dual(now.nonbasic[k] - self.n, dual, False)
        for k in range(now.rows):
            if now.lower[k] == -INFINITY and self.store[now.basic[k] - self.n].penalty < INFINITY:
                self.take_dual(now.basic[k] - self.n, INFINITY, False)
        memcpy(self.reduced.data(), self.costs.data(), self.n * sizeof(double))
        return self.combine()

    cdef int proves_infeasible(self) except -1 nogil:
        """After INFEASIBLE: whether the leaving row is a Farkas certificate."""
        cdef Tableau *now = self.now
        cdef const double *entries = now.lines[self.leaving]
        cdef Py_ssize_t k
        self.duals.clear()
        for k in range(now.width):
            if now.nonbasic[k] >= self.n:
                self.take_dual(now.nonbasic[k] - self.n, -self.leaving_sign * entries[k], True)
        if now.basic[self.leaving] >= self.n:
            self.take_dual(now.basic[self.leaving] - self.n, self.leaving_sign, True)
        memset(self.reduced.data(), 0, self.n * sizeof(double))
        return self.combine() > 0.0

    cdef void sum_reduced(self) noexcept nogil:
        """Each variable's share of the rows times `duals`, to twice the precision."""
        cdef Py_ssize_t i, j, k
        cdef Row *row
        memset(self.sums.data(), 0, self.n * sizeof(Sum))
        for i in range(<Py_ssize_t> self.duals.size()):
            row = &self.store[self.duals[i].first]
            for k in range(<Py_ssize_t> row.values.size()):
                j = k if row.dense else row.columns[k]
                add_product(&self.sums[j], self.duals[i].second, row.values[k])
            self.work += 16 * row.values.size()

    cdef double certify_finely(self, const double *origin) except? -1.0 nogil:
        """After `certify`, without soft rows: a bound on costs @ (x - origin), right to the last digits.

        One step of iterative refinement first corrects the duals by the basic variables' reduced costs.
        """
        cdef Tableau *now = self.now
        cdef Py_ssize_t i, j, k
        cdef double cost, side, doubt = 0.0
        cdef Sum total = Sum(0.0, 0.0, 0.0)
        cdef Sum *share
        self.sums.resize(self.n)
        self.sum_reduced()
        memset(self.keys.data(), 0, now.stride * sizeof(double))
        for i in range(<Py_ssize_t> self.duals.size()):
            self.keys[-2 - self.place[self.n + self.duals[i].first]] = self.duals[i].second
        for i in range(now.rows):
            j = now.basic[i]
            if j < self.n:
                cost = (self.costs[j] - self.sums[j].high) - self.sums[j].low
                add_scaled(self.keys.data(), now.lines[i], cost, now.stride)
        self.duals.clear()
        for k in range(now.width):
            if now.nonbasic[k] >= self.n:
                self.take_dual(now.nonbasic[k] - self.n, self.keys[k], False)
        self.sum_reduced()
        for i in range(<Py_ssize_t> self.duals.size()):
            k, cost = self.duals[i].first, self.duals[i].second
            add_product(&total, cost, self.store[k].lower if cost > 0.0 else self.store[k].upper)
        for j in range(self.n):
            share = &self.sums[j]
            side = self.lower[j] if (self.costs[j] - share.high) - share.low > 0.0 else self.upper[j]
            if side != origin[j]:
                add_product(&total, self.costs[j], side)
                add_product(&total, self.costs[j], -origin[j])
            if side != 0.0:
                add_product(&total, share.high, -side)
                add_term(&total, -share.low * side)
            doubt += share.size * self.magnitude[j]
        return value_of(&total) - 1e-28 * (total.size + doubt)


def solve_game(const double[:, ::1] losses):
    """Optimal mixed strategies of a zero-sum game: for the columns, which minimise, and for the rows."""
    cdef Py_ssize_t m = losses.shape[0], n = losses.shape[1], i, j
    columns, rows = np.zeros(n), np.zeros(m)
    cdef double[::1] column_view = columns, row_view = rows
    # The last variable is the game's value. Its bounds, and the upper ones, never bind.
    cdef double reach = 2.0 * np.abs(losses).max() + 1.0
    cdef DualSimplex program = DualSimplex(np.append(columns, -reach), np.append(columns + 2.0, reach))
    cdef vector[double] row = vector[double](n + 1, 1.0)
    program.costs[n], program.perturbation, program.permanent = 1.0, 1e-13, m + 1
    program.start()
    for i in range(m):
        for j in range(n):
            row[j] = -losses[i, j]
        program.activate(program.new_row(NULL, row.data(), n + 1, 0.0, INFINITY, INFINITY))
    row.assign(n + 1, 1.0)
    row[n] = 0.0
    program.activate(program.new_row(NULL, row.data(), n + 1, 1.0, 1.0, INFINITY))
    program.solve(INFINITY, 100 + 10 * m)
    program.read_point()
    program.certify()
    for j in range(n):
        column_view[j] = max(program.point[j], 0.0)
    for i in range(<Py_ssize_t> program.duals.size()):
        if program.duals[i].first < m:
            row_view[program.duals[i].first] = program.duals[i].second
    return columns, rows
