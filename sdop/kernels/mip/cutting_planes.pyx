"""Cutting planes: lifted cover inequalities and Gomory's mixed-integer cuts.

Both are made from the stored rows, with an allowance for their own rounding. They hold within the present
bounds, and so for as long as the tableau's level lasts. A cover costs a sort of its row and a small dynamic
program for each item. A Gomory cut costs two passes over the tight rows.
"""

from sdop import rounding

cimport cython
from libc.math cimport INFINITY, fabs, floor, sqrt
from libcpp.algorithm cimport sort

from sdop.kernels.common.vectors cimport Keyed
from sdop.kernels.mip.dual_simplex cimport DualSimplex
from sdop.kernels.mip.tableau_stack cimport Row, Tableau

cdef double DERIVED_ROW = rounding.DERIVED_ROW
cdef double NEAR = 1e-7

cdef enum:
    MAX_LIFTED = 400  # the greatest sum of a cover's coefficients that is tabulated
    UNLIFTED = -1
    HELD = -2  # at 1, until it is lifted down


@cython.final
cdef class CutGenerator:
    def __init__(self, DualSimplex lp, is_integer):
        self.lp, self.is_integer = lp, is_integer

    cdef int cover(self, Py_ssize_t slot, double sign, double tolerance) except -1 nogil:
        """Add a lifted cover of sign * row <= its bound, if one is found that the point violates."""
        cdef Row *row = &self.lp.store[slot]
        cdef const double *point = self.lp.point.data()
        cdef Py_ssize_t j, k, size = 0, fractional = 0
        cdef double weight, value, room = (row.upper if sign > 0.0 else -row.lower) + tolerance, total = 0.0
        cdef int limit = -1
        cdef Item *item
        self.items.clear()
        self.order.clear()
        for k in range(<Py_ssize_t> row.values.size()):
            j, weight = row.columns[k], sign * row.values[k]
            room -= weight * (self.lp.lower[j] if weight > 0.0 else self.lp.upper[j])
            if self.is_integer[j] and self.lp.upper[j] == self.lp.lower[j] + 1.0:
                value = point[j] - self.lp.lower[j] if weight > 0.0 else self.lp.upper[j] - point[j]
                fractional += NEAR < value < 1.0 - NEAR
                self.order.push_back(Keyed(-value - 1e-9 * fabs(weight), self.items.size()))
                self.items.push_back(Item(j, weight < 0.0, UNLIFTED, fabs(weight), value))
        self.lp.work += 16 * row.values.size()
        if not fractional or room < 0.0:
            return 0
        sort(self.order.begin(), self.order.end())
        while total <= room:
            if size == <Py_ssize_t> self.order.size() or self.items[self.order[size].second].value < NEAR:
                return 0
            total += self.items[self.order[size].second].weight
            size += 1
        # The items at 1 are held there while the rest of the cover is made minimal, and the others lifted.
        self.lightest.assign(1, 0.0)
        for k in range(size - 1, -1, -1):
            item = &self.items[self.order[k].second]
            if item.value > 1.0 - NEAR:
                item.lifted = HELD
            elif total - item.weight > room:
                total -= item.weight
            else:
                self.lift(item, 1)
                limit += 1
        if limit < 0:
            return 0
        for k in range(size):
            if self.items[self.order[k].second].lifted == HELD:
                room -= self.items[self.order[k].second].weight
        limit = self.lift_others(limit, room)
        return limit >= 0 and self.add_lifted(limit)

    cdef int add_lifted(self, double total) except -1 nogil:
        """Add the cut that the items' coefficients sum to at most `total`, in the original variables."""
        cdef Py_ssize_t j, k
        cdef double value
        cdef Item *item
        self.columns.clear()
        self.values.clear()
        for k in range(<Py_ssize_t> self.items.size()):
            item = &self.items[k]
            if item.lifted > 0:
                j, value = item.variable, -item.lifted if item.flipped else item.lifted
                self.columns.push_back(j)
                self.values.push_back(value)
                total += value * (self.lp.upper[j] if item.flipped else self.lp.lower[j])
        return self.add(total, 0.01)

    cdef int lift_others(self, int limit, double room) except -2 nogil:
        """Lift the fractional items up, the held ones down, and the rest up. Returns the new limit, or -1."""
        cdef Item *item
        cdef Py_ssize_t k
        cdef double weight
        cdef int best
        for stage in range(3):
            for k in range(<Py_ssize_t> self.order.size()):
                item = &self.items[self.order[k].second]
                if stage == 1 and item.lifted == HELD:
                    weight = room = room + item.weight
                elif item.lifted == UNLIFTED and (
                    stage == 2 or stage == 0 and item.value > NEAR and item.weight <= room
                ):
                    weight = room - item.weight
                else:
                    continue
                best = self.lightest.size() - 1
                if stage != 1:
                    best = min(best, limit)
                while best > 0 and self.lightest[best] > weight:
                    best -= 1
                if stage == 1:
                    best = max(best, limit)
                    self.lift(item, best - limit)
                    limit = best
                    if self.lightest.size() > MAX_LIFTED:
                        return -1
                else:
                    self.lift(item, limit - best)
                    if stage == 2:
                        self.lightest.resize(min(self.lightest.size(), <size_t> limit + 1))
        return limit

    cdef int lift(self, Item *item, int coefficient) except -1 nogil:
        cdef Py_ssize_t v
        item.lifted = coefficient
        if coefficient:
            self.lightest.resize(self.lightest.size() + coefficient, INFINITY)
            for v in range(<Py_ssize_t> self.lightest.size() - 1, 0, -1):
                self.lightest[v] = min(self.lightest[v], self.lightest[max(v - coefficient, 0)] + item.weight)
            self.lp.work += 4 * self.lightest.size()

    cdef int gomory(self, Py_ssize_t variable) except -1 nogil:
        """Add the mixed-integer rounding of the sum of rows that gives this basic variable, if it is deep."""
        cdef Tableau *now = self.lp.now
        cdef const double *entries = now.lines[self.lp.place[variable]]
        cdef Py_ssize_t n = self.lp.n, j, k, slot
        cdef double limit = 0.0, size = 0.0, share, side, bound, weight, rest, grain
        cdef Row *row
        # With y the variables' distances from a bound and s the rows' slacks: sums @ y + shares @ s = limit.
        self.sums.assign(n, 0.0)
        for k in range(now.width):
            slot = now.nonbasic[k] - n
            if slot >= 0 and fabs(entries[k]) > 1e-11:
                row = &self.lp.store[slot]
                if row.penalty < INFINITY:
                    return 0
                for j in range(<Py_ssize_t> row.values.size()):
                    self.sums[j if row.dense else row.columns[j]] += entries[k] * row.values[j]
                limit += entries[k] * now.at[k]
                size += fabs(entries[k]) * (row.magnitude + fabs(now.at[k]))
                self.lp.work += 8 * row.values.size()
        for j in range(n):
            limit -= self.sums[j] * nearer_bound(self.lp, j)
        limit += DERIVED_ROW * size
        rest = limit - floor(limit)
        if not 0.02 < rest < 0.98 or size > 1e6:
            return 0
        limit = floor(limit)
        for j in range(n):
            if self.lp.lower[j] == self.lp.upper[j]:
                self.sums[j] = 0.0
                continue
            bound = nearer_bound(self.lp, j)
            side = 1.0 if bound == self.lp.lower[j] else -1.0
            self.sums[j] = side * rounded(side * self.sums[j], rest, self.is_integer[j])
            limit += self.sums[j] * bound
            size += fabs(self.sums[j]) * self.lp.magnitude[j]
        for k in range(now.width):
            slot = now.nonbasic[k] - n
            if slot >= 0 and fabs(entries[k]) > 1e-11 and now.sides[k] != 0.0:
                row = &self.lp.store[slot]
                grain = self.grains[slot] if slot < <Py_ssize_t> self.grains.size() else 0.0
                weight = -now.sides[k] * entries[k]
                share = rounded(weight * grain, rest, True) / grain if grain else rounded(weight, rest, False)
                share *= now.sides[k]
                for j in range(<Py_ssize_t> row.values.size()):
                    self.sums[j if row.dense else row.columns[j]] += share * row.values[j]
                limit += share * now.at[k]
                size += fabs(share) * (row.magnitude + fabs(now.at[k]))
        return self.add_dense(limit, size)

    cdef int add_dense(self, double upper, double size) except -1 nogil:
        """Add sums @ x <= upper, scaled and without its tiny coefficients. `size` measures its rounding."""
        cdef Py_ssize_t j, n = self.lp.n
        cdef double weight, top = 0.0
        for j in range(n):
            if self.lp.lower[j] < self.lp.upper[j]:
                top = max(top, fabs(self.sums[j]))
        self.columns.clear()
        self.values.clear()
        for j in range(n):
            weight = self.sums[j]
            if self.lp.lower[j] < self.lp.upper[j] and fabs(weight) > 1e-5 * top:
                self.columns.push_back(j)
                self.values.push_back(weight / top)
            else:
                upper -= weight * (self.lp.lower[j] if weight > 0.0 else self.lp.upper[j])
        self.lp.work += 32 * n
        return top > 1e-6 and self.add((upper + DERIVED_ROW * size) / top, 0.02)

    cdef int add(self, double upper, double min_efficacy) except -1 nogil:
        """Add values @ x[columns] <= upper, if the point is at least so far beyond it."""
        cdef double miss = -upper, norm = 0.0
        cdef Py_ssize_t k, count = self.columns.size()
        for k in range(count):
            miss += self.values[k] * self.lp.point[self.columns[k]]
            norm += self.values[k] * self.values[k]
        if not (count and miss > min_efficacy * sqrt(norm)):
            return 0
        self.lp.activate(self.lp.new_row(&self.columns[0], &self.values[0], count, -INFINITY, upper,
                                         INFINITY))
        return 1


cdef inline double nearer_bound(DualSimplex lp, Py_ssize_t j) noexcept nogil:
    return lp.lower[j] if 2.0 * lp.point[j] <= lp.lower[j] + lp.upper[j] else lp.upper[j]


cdef inline double rounded(double weight, double rest, bint integer) noexcept nogil:
    """A coefficient after mixed-integer rounding of a row whose bound has the fraction `rest`."""
    if integer:
        return floor(weight) + max(weight - floor(weight) - rest, 0.0) / (1.0 - rest)
    return min(weight, 0.0) / (1.0 - rest)
