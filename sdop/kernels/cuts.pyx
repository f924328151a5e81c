"""Bounds for any convex regret from the problem's linear description and tangents of the score.

With d = x - mean_plan, and e its random entries, the gaps of a (fractional) plan are

    base + scale * (anchor @ d) + e @ columns,     columns: [random element, row].

A node minimises the greatest of the tangents known, adds the tangent at that point, and repeats. Tangents
hold at every node. The multipliers then blend them into one cost vector, on which the problem's own
oracle, if it has a fast one, gives a better bound and a feasible plan. Scores are divided by `unit`.
"""

import numpy as np

from sdop import rounding
from sdop.control import checkpoint

from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy
from libcpp.vector cimport vector

from sdop.kernels.branch cimport Relaxation
from sdop.kernels.dense cimport add_rows, add_scaled, dot
from sdop.kernels.oracle cimport Oracle
from sdop.kernels.simplex cimport INFEASIBLE, SOLVED, Simplex

cdef double SHORT_SUM = rounding.SHORT_SUM

cdef enum:
    IDLE_SOLVES = 12  # after which a slack cut is dropped


cdef class CutRelaxation(Relaxation):
    cdef Oracle oracle
    cdef Simplex program
    cdef object tangent, gap_array, weight_array, slope_array
    cdef double[::1] gaps, slopes
    cdef const double[::1] mean_plan, anchor, base, scale
    cdef const double[:, ::1] columns
    cdef const Py_ssize_t[::1] random
    cdef Py_ssize_t n, lasting, nodes
    cdef double unit, intercept
    cdef vector[double] row, step, raw, plan, blend, found
    cdef vector[Py_ssize_t] idle, weighted

    def __init__(self, Oracle oracle, referee, *, const double[:, ::1] matrix, const double[::1] lower,
                 const double[::1] upper, const double[::1] mean_plan, const Py_ssize_t[::1] random, rows):
        """All in. lower <= matrix @ x <= upper, where variables past the plan's n cost nothing.

        `rows` is a risk's `GapRows`.
        """
        Relaxation.__init__(self, matrix.shape[1], referee)
        cdef Py_ssize_t i, count = len(rows.base)
        self.oracle, self.tangent, self.unit = oracle, rows.tangent, referee.unit
        self.n, self.mean_plan, self.anchor, self.random = mean_plan.shape[0], mean_plan, rows.anchor, random
        self.base, self.scale, self.columns = rows.base, rows.scale, rows.columns
        self.weight_array = rows.weights
        self.gaps = self.gap_array = np.empty(count)
        self.slopes = self.slope_array = np.empty(count)
        self.raw.resize(count)
        self.step.resize(random.shape[0])
        self.row.resize(self.size + 1)
        self.plan.resize(self.size)
        self.blend.resize(self.size + 1)
        self.program = Simplex(self.size, matrix.shape[0] + 64 + min(2 * self.size, 400))
        self.idle.resize(self.program.most_rows)
        for i in range(matrix.shape[0]):
            memcpy(self.row.data(), &matrix[i, 0], self.size * sizeof(double))
            self.program.add_row(self.row.data(), lower[i], upper[i])
        self.lasting = matrix.shape[0] + 1
        self.measure(&mean_plan[0])
        self.program.add_row(self.row.data(), self.intercept, INFINITY)
        self.program.restart(self.lasting - 1)

    cdef double measure(self, const double *x) except? -1.0:
        """The score at x. Leaves its tangent as row @ (x, t) >= intercept."""
        cdef Py_ssize_t count = self.base.shape[0], r = self.random.shape[0], s, i, j
        cdef double *raw = self.raw.data()
        cdef double *gaps = &self.gaps[0]
        cdef double *row = self.row.data()
        cdef const double *slopes = &self.slopes[0]
        cdef const double *column
        cdef double shift = 0.0, score, slack, total
        for j in range(self.n):
            shift += self.anchor[j] * (x[j] - self.mean_plan[j])
        for i in range(r):
            self.step[i] = x[self.random[i]] - self.mean_plan[self.random[i]]
        memcpy(raw, &self.base[0], count * sizeof(double))
        add_scaled(raw, &self.scale[0], shift, count)
        add_rows(raw, &self.columns[0, 0], self.step.data(), r, count)
        for s in range(count):
            gaps[s] = raw[s] if raw[s] > 0.0 else 0.0
        score, slack = self.tangent(self.gap_array, self.weight_array, self.slope_array)

        self.intercept = (score - slack - dot(slopes, gaps, count) + dot(slopes, &self.base[0], count))
        total = dot(slopes, &self.scale[0], count)
        for j in range(self.size):
            row[j] = total * self.anchor[j] if j < self.n else 0.0
        self.weighted.clear()
        for s in range(count):
            if slopes[s] != 0.0:
                self.weighted.push_back(s)
                if 8 * self.weighted.size() > <size_t> count:
                    break
        for i in range(r):
            column = &self.columns[i, 0]
            if 8 * self.weighted.size() > <size_t> count:
                total = dot(column, slopes, count)
            else:  # CVaR and the worst case weigh only the tail's rows
                total = 0.0
                for s in self.weighted:
                    total += slopes[s] * column[s]
            row[self.random[i]] += total
        for j in range(self.n):
            row[j] /= -self.unit
        row[self.size] = 1.0
        self.intercept = self.intercept / self.unit + dot(row, &self.mean_plan[0], self.n)
        return score

    cdef bint add_cut(self, const double *row, double lower) except -1:
        if not fabs(lower) < 1e100:  # a user's regret overflowed here
            return False
        if self.program.vacant.empty():
            self.drop_idle(0)
        cdef Py_ssize_t slot = self.program.add_row(row, lower, INFINITY)
        if slot >= 0:
            self.idle[slot] = 0
        return slot >= 0

    cdef int drop_idle(self, Py_ssize_t patience) except -1:
        cdef Py_ssize_t slot
        for slot in range(self.lasting, self.program.most_rows):
            if self.program.alive[slot]:
                self.idle[slot] = self.idle[slot] + 1 if self.program.is_slack(slot) else 0
                if self.idle[slot] > patience:
                    self.program.drop_row(slot)
        return 0

    cdef double solve_program(self) except? -1.0:
        """The program's proved bound, with one fresh start if the tableau has drifted."""
        cdef Simplex program = self.program
        cdef double proved = -INFINITY
        cdef int attempt, status
        for attempt in range(2):
            if attempt or program.pivots > 3000:
                program.restart(self.lasting - 1)
            status = program.solve(self.cutoff / self.unit * (1.0 + 1e-9))
            if status == INFEASIBLE and program.certify(True) == INFINITY:
                return INFINITY
            proved = program.certify(False)
            if status == SOLVED and proved >= program.value(self.size) - 1e-7:
                break
        return proved

    cpdef tighten(self):
        cdef Simplex program = self.program
        cdef Py_ssize_t j, rounds = 200 if self.nodes == 0 else 25
        cdef double proved, level, height, score
        cdef bint whole, separated
        self.nodes += 1
        for j in range(self.size):
            program.lower[j], program.upper[j] = self.forced[j] == 1, self.forced[j] != 0
        while True:
            proved = self.solve_program() * self.unit
            self.bound = max(self.bound, proved)
            if self.bound >= self.cutoff:
                return
            whole = True
            for j in range(self.size):
                self.point[j] = min(max(program.value(j), 0.0), 1.0)
                self.plan[j] = self.point[j] > 0.5
                whole = whole and fabs(self.point[j] - self.plan[j]) < 1e-7
            if rounds == 0:
                break
            rounds -= 1
            checkpoint()
            level = program.value(self.size)
            self.drop_idle(IDLE_SOLVES)
            separated = self.separate()
            score = self.measure(&self.point[0])
            if whole and score < self.cutoff:
                self.offer_values(self.plan.data(), self.size)
            height = self.intercept - dot(self.row.data(), &self.point[0], self.size)
            if not (height > level + 1e-10 and self.add_cut(self.row.data(), self.intercept) or separated):
                break
            # The relaxation's value is between level and height: if both are well short, branch.
            if not (whole or separated) and (
                height - level < (0.02 if self.nodes == 1 else 0.5) * (self.cutoff / self.unit - height)
            ):
                rounds = 0
        for j in range(self.size):
            self.settle(j, program.reduced[j] < 0.0, proved + fabs(program.reduced[j]) * self.unit)
        if self.oracle is not None and proved > -INFINITY:
            self.consult_oracle()

    cdef bint separate(self) except -1:
        cdef Py_ssize_t start = 0
        cdef double lower
        cdef bint added = False
        if self.oracle is None or self.size != self.n:
            return False
        self.found.clear()
        self.oracle.separate(&self.point[0], self.found)
        while start < <Py_ssize_t> self.found.size():
            lower, self.found[start + self.n] = self.found[start + self.n], 0.0
            added |= self.add_cut(&self.found[start], lower)
            start += self.n + 1
        return added

    cdef int consult_oracle(self) except -1:
        cdef Simplex program = self.program
        cdef Py_ssize_t slot, j, width = self.size + 1
        cdef double lower = 0.0, size = 0.0
        self.blend.assign(width, 0.0)
        for slot in range(self.lasting - 1, program.most_rows):
            if program.duals[slot] > 0.0 and program.matrix[slot * width + self.size] != 0.0:
                lower += program.duals[slot] * program.lower[width + slot]
                add_scaled(self.blend.data(), &program.matrix[slot * width], -program.duals[slot], width)
        if not self.oracle.solve(self.blend.data(), &self.forced[0], self.plan.data()):
            self.bound = INFINITY
            return 0
        for j in range(self.n):
            lower += self.blend[j] * self.plan[j]
            size += fabs(self.blend[j] * self.plan[j])
        lower = (lower - SHORT_SUM * size) * self.unit
        self.bound = max(self.bound, lower)
        if self.bound >= self.cutoff:
            return 0
        if self.oracle.price_flips(self.blend.data(), &self.forced[0], self.plan.data(), self.rises.data()):
            for j in range(self.n):
                self.settle(j, self.plan[j], lower + self.rises[j] * self.unit)
        for slot in range(self.lasting - 1, program.most_rows):
            if program.alive[slot] and program.matrix[slot * width + self.size] != 0.0 and (
                program.lower[width + slot] - dot(&program.matrix[slot * width], self.plan.data(), self.n)
                >= self.cutoff / self.unit
            ):
                return 0
        if self.measure(self.plan.data()) < self.cutoff:
            self.offer_values(self.plan.data(), self.n)
        return 0
