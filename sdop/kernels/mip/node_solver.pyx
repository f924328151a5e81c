"""One node of a branch and cut: its linear program, its cuts, and what its bounds imply.

A node is closed only by a certified bound or a proof that it is empty. Subclasses say what is minimised: they
keep `cutoff`, and `judge` the whole solutions. `spent` counts work, at about half a nanosecond a unit.
"""

from sdop import rounding

from libc.math cimport INFINITY, fabs, floor
from libcpp.algorithm cimport sort
from libcpp.pair cimport pair
from libcpp.vector cimport vector

from sdop.kernels.mip.tableau_stack cimport OUTSIDE, Change, Level, Row
from sdop.kernels.oracles.oracle cimport Oracle
from sdop.kernels.mip.cutting_planes cimport Cutter
from sdop.kernels.mip.dual_simplex cimport CUT_OFF, INFEASIBLE, SOLVED, STALLED, Tableau

cdef double WHOLE = 1e-7, BROKEN = 1e-10, MIXED_SUM = rounding.MIXED_SUM


cdef class NodeSolver(Oracle):
    """`model` is a problems.presolve.Presolved. `lower` and `upper` may add continuous variables to it."""

    def __init__(self, model, Oracle separator, const double[::1] lower, const double[::1] upper):
        cdef const int[::1] starts = model.starts, columns = model.columns
        cdef const double[::1] values = model.values, low = model.lower, high = model.upper
        cdef const double[::1] slacks = model.slacks, grains = model.grains
        cdef const unsigned char[::1] whole = model.whole.view("u1"), knapsacks = model.knapsacks.view("u1")
        cdef Py_ssize_t i, j, k
        self.lp, self.separator = Tableau(lower, upper), separator
        self.size, self.count = whole.shape[0], low.shape[0]
        self.whole.resize(self.lp.n)
        self.units = model.units
        self.units.resize(self.lp.n, 1.0)
        self.stated.resize(self.lp.n)
        for j in range(self.size):
            self.whole[j] = whole[j]
            if whole[j]:
                self.integers.push_back(j)
        self.cutter = Cutter(self.lp, self.whole)
        self.lp.lasting = self.count
        for i in range(self.count):
            k = starts[i]
            self.lp.new_row(&columns[k], &values[k], starts[i + 1] - k, low[i], high[i], INFINITY)
            self.slacks.push_back(slacks[i])
            self.cutter.grains.push_back(grains[i])
            if knapsacks[i]:
                self.knapsacks.push_back(i)
        # The rows that are pressed when variable j rises are listed under 2 j; when it falls, under 2 j + 1.
        cdef vector[vector[int]] pressed = vector[vector[int]](2 * self.lp.n)
        for i in range(self.count):
            for k in range(starts[i], starts[i + 1]):
                if high[i] < INFINITY:
                    pressed[2 * columns[k] + (values[k] < 0.0)].push_back(i)
                if low[i] > -INFINITY:
                    pressed[2 * columns[k] + (values[k] > 0.0)].push_back(i)
        self.starts.push_back(0)
        for j in range(2 * self.lp.n):
            self.touched.insert(self.touched.end(), pressed[j].begin(), pressed[j].end())
            self.starts.push_back(self.touched.size())
        self.queued.resize(self.count)
        self.plan.resize(self.lp.n)
        self.cheaper.assign(self.lp.n, -1)
        self.dearer.assign(self.lp.n, -1)
        self.mixed = <Py_ssize_t> self.integers.size() < self.size

    # What subclasses define.

    cdef int refine(self, bint whole) except -1 nogil:
        """Enter rows of the objective that the point breaks; return whether there were any."""
        return False

    cdef int judge(self) except -1 nogil:
        """`plan` is a whole solution of the form."""
        return 0

    cdef int closes(self, bint whole) except -1 nogil:
        """Whether the node holds nothing of interest, after `proved` has fallen short of the cutoff."""
        return False

    # The linear program.

    cdef const double *unscaled(self, const double *point) noexcept nogil:
        """A point of the tableau in the stated units. It holds until the next call."""
        cdef Py_ssize_t j
        if not self.mixed:
            return point
        for j in range(self.lp.n):
            self.stated[j] = point[j] * self.units[j]
        return self.stated.data()

    cdef int account(self) except -1 nogil:
        cdef Py_ssize_t work = self.lp.work + 200
        self.spent += work
        self.lp.work = 0
        return self.tick(work // 8)

    cdef int solve_program(self, double enough) except -1 nogil:
        """Pivot in turns of a few milliseconds, between which Ctrl-C and time limits may raise."""
        cdef Py_ssize_t turn, steps = 200 + 20 * self.lp.now.rows
        cdef int status
        while True:
            turn = min(steps, 1 + (1 << 22) // (1 + self.lp.now.rows * self.lp.now.stride))
            status, steps = self.lp.solve(enough, turn), steps - turn
            self.account()
            if status != STALLED or steps == 0:
                return status

    cdef int relax(self, Py_ssize_t rounds) except -1 nogil:
        """Solve the node's linear program, with so many rounds of cuts. Returns whether the node stays open.

        `proved` is then the bound that goes with the tableau's `reduced`, and `fractional` lists its point's.
        """
        cdef Level *now = self.lp.now
        cdef const double *point = self.lp.point.data()
        cdef double enough = self.cutoff, before = -INFINITY, first = -INFINITY, value
        cdef Py_ssize_t i, j, lazy_rounds = 0, passes = 0
        cdef bint rebuilt = False, whole
        cdef int status
        while True:
            status = self.solve_program(enough)
            if status == INFEASIBLE and self.lp.refutes():
                self.bound = INFINITY
                return False
            if status == CUT_OFF:
                self.bound = self.proved = self.lp.certify()
                if self.bound >= self.cutoff or self.closes(False):
                    break
                enough = INFINITY
                continue
            if status != SOLVED and not rebuilt:
                rebuilt = True
                self.lp.rebuild(True)
                continue
            self.lp.read_point()
            if status == SOLVED and self.add_broken_rows():
                continue
            self.fractional.clear()
            for i in range(now.rows):
                j = now.basic[i]
                if j < self.size and self.whole[j] and fabs(point[j] - floor(point[j] + 0.5)) > WHOLE:
                    self.fractional.push_back(j)
            whole, passes = self.fractional.empty(), passes + 1
            if passes % 8 == 0 and passes < 1000:
                for i in range(now.rows):
                    now.idle[i] += 2 * is_slack(self.lp, i)
                self.lp.shrink(PATIENCE)
            if status == SOLVED:
                if self.separator is not None and (whole or lazy_rounds < (20 if self.rooted else 500)):
                    lazy_rounds += 1
                    if self.separate_lazily(point):
                        continue
                if self.refine(whole):
                    continue
                if rounds and not whole:
                    # Stop cutting when a round adds little to what the earlier ones have gained.
                    first = now.objective if first == -INFINITY else first
                    self.uncut = first if self.uncut == -INFINITY else self.uncut
                    value, before, rounds = now.objective - before, now.objective, rounds - 1
                    if value > 0.03 * (now.objective - first) and self.cut():
                        continue
                rounds = 0
            self.bound = self.proved = self.lp.certify()
            if whole and not self.judge_point() and status == SOLVED:
                continue
            if self.bound >= self.cutoff or self.closes(whole):
                break
            if not rebuilt and now.pivots and (
                whole and self.refresh_when_whole or now.objective - self.bound > 1e-9 * self.lp.size
            ):
                rebuilt = True
                self.lp.rebuild(not self.is_leaf())
                continue
            for i in range(now.rows):
                now.idle[i] = now.idle[i] + 1 if is_slack(self.lp, i) else 0
            self.relaxed_at = self.lp.trail.size()
            return True
        self.bound = max(self.bound, self.cutoff)
        self.discarded = min(self.discarded, self.bound)
        return False

    cdef bint is_leaf(self) noexcept nogil:
        cdef Py_ssize_t j
        for j in self.integers:
            if self.lp.lower[j] < self.lp.upper[j]:
                return False
        return True

    cdef int judge_point(self) except -1 nogil:
        """Make a whole point a solution, and judge it. False if the separator has entered more rows."""
        # The room that a cut leaves for rounding would show in continuous variables.
        cdef bint found = not (self.mixed and self.has_dense_cuts) and self.round_point(self.mixed)
        if found or self.mixed and self.complete_point():
            if self.separator is not None and self.separate_lazily(self.plan.data()):
                return False
            self.judge()
        return True

    cdef bint round_point(self, bint closely) noexcept nogil:
        """Write `plan`, and return whether it meets the rows."""
        cdef Py_ssize_t j
        cdef double value, plain
        if self.mixed:
            self.lp.polish()
        for attempt in range(1 + self.mixed):  # first with amounts like 0.9999999999999999 made plain
            for j in range(self.size):
                value = self.lp.point[j]
                if self.whole[j]:
                    value = floor(value + 0.5)
                elif attempt == 0:
                    plain = floor(value * self.units[j] * 1e6 + 0.5) / 1e6 / self.units[j]
                    value = plain if fabs(plain - value) <= 2e-12 + 1e-14 * fabs(value) else value
                self.plan[j] = min(max(value, self.lp.lower[j]), self.lp.upper[j]) + 0.0
            if self.meets_rows(self.plan.data(), closely):
                return True
        return False

    cdef int complete_point(self) except -1 nogil:
        """The same, after solving anew for the continuous variables alone, and without cuts."""
        cdef Py_ssize_t j
        cdef double value
        cdef bint found = False
        self.lp.descend(PATIENCE)
        for j in self.integers:
            value = min(max(floor(self.lp.point[j] + 0.5), self.lp.lower[j]), self.lp.upper[j])
            self.lp.narrow(j, value, value)
        self.lp.rebuild(False)
        while self.solve_program(INFINITY) == SOLVED:
            self.lp.read_point()
            if not self.add_broken_rows():
                found = self.round_point(False)
                break
        self.lp.ascend(self.lp.depth - 1)
        self.lp.read_point()
        return found

    cdef int add_broken_rows(self) except -1 nogil:
        cdef Py_ssize_t slot, added = 0
        cdef const int *place = self.lp.place.data() + self.lp.n
        cdef double activity
        cdef Row *row
        for slot in range(self.count):
            if place[slot] == OUTSIDE:
                row, activity = &self.lp.store[slot], self.lp.activity(slot, self.lp.point.data())
                self.lp.work += 16 + 4 * row.values.size()
                if activity < row.lower - BROKEN or activity > row.upper + BROKEN or row.lower == row.upper:
                    self.lp.enter(slot)
                    added += 1
                    if added > 200 + self.lp.n:
                        break
        return added

    cdef int separate_lazily(self, const double *point) except -1 nogil:
        """Enter the separator's rows that the point breaks."""
        cdef Py_ssize_t n = self.separator.n, start, j, added = 0
        cdef const double *row
        cdef double activity
        self.found.clear()
        self.separator.separate(point, self.found)
        self.lp.work += 50 * n
        for start in range(<Py_ssize_t> self.found.size() // (n + 1)):
            row, activity = &self.found[start * (n + 1)], 0.0
            self.columns.clear()
            self.values.clear()
            for j in range(n):
                if row[j] != 0.0 and (self.lp.lower[j] != 0.0 or self.lp.upper[j] != 0.0):
                    self.columns.push_back(j)
                    self.values.push_back(row[j])
                    activity += row[j] * point[j]
            if activity < row[n] - 1e-4:
                self.columns.push_back(0)  # so that an empty row is not taken for a dense one
                self.lp.enter(self.lp.new_row(self.columns.data(), self.values.data(), self.values.size(),
                                              row[n], INFINITY, INFINITY))
                added += 1
        return added

    cdef int cut(self) except -1 nogil:
        cdef Py_ssize_t slot, j, added = 0
        cdef double value
        for slot in self.knapsacks:
            if self.lp.store[slot].upper < INFINITY:
                added += self.cutter.cover(slot, 1.0, self.slacks[slot])
            if self.lp.store[slot].lower > -INFINITY:
                added += self.cutter.cover(slot, -1.0, self.slacks[slot])
        if self.gomory_cuts:
            self.order.clear()
            for j in self.fractional:
                value = self.lp.point[j] - floor(self.lp.point[j])
                self.order.push_back(pair[double, int](fabs(value - 0.5), j))
            sort(self.order.begin(), self.order.end())
            for j in range(min(<Py_ssize_t> self.order.size(), self.gomory_cuts)):
                added += self.cutter.gomory(self.order[j].second)
        return added

    cdef bint meets_rows(self, const double *plan, bint closely) noexcept nogil:
        """`closely` allows only for the plan's own terms, and not for a big M times an integer's rounding."""
        cdef Py_ssize_t slot, k
        cdef double activity, miss, mass
        cdef Row *row
        for slot in range(self.count):
            row, activity = &self.lp.store[slot], self.lp.activity(slot, plan)
            miss, mass = max(row.lower - activity, activity - row.upper), 0.0
            if not miss <= self.slacks[slot]:
                return False
            if closely and miss > 0.0:
                for k in range(<Py_ssize_t> row.values.size()):
                    mass += fabs(row.values[k] * plan[k if row.dense else row.columns[k]])
                if miss > MIXED_SUM * mass:
                    return False
        return True

    # Narrowing.

    cdef int settle(self) except -1 nogil:
        """Take from each whole variable the values at which its reduced cost reaches the cutoff."""
        cdef Level *now = self.lp.now
        cdef double room = (self.cutoff - self.proved) * (1.0 + 1e-12), cost, steps
        cdef Py_ssize_t k, j
        if not 0.0 < room < INFINITY:
            return 0
        for k in range(now.width):
            j = now.nonbasic[k]
            if j < self.size:
                cost = fabs(self.lp.reduced[j])
                if cost * (self.lp.upper[j] - self.lp.lower[j]) > room and self.whole[j]:
                    steps = floor(room / cost)
                    self.discarded = min(self.discarded, self.cutoff)
                    if self.lp.reduced[j] > 0.0:
                        self.lp.narrow(j, -INFINITY, self.lp.lower[j] + steps)
                    else:
                        self.lp.narrow(j, self.lp.upper[j] - steps, INFINITY)
        return 0

    cdef int propagate(self) except -1 nogil:
        """Narrow the whole variables by what the latest changes imply. Returns False if nothing is left."""
        cdef Py_ssize_t j, k, slot, head = 0
        cdef Change change
        cdef bint possible = True
        self.queue.clear()
        while possible:
            if self.scanned < <Py_ssize_t> self.lp.trail.size():
                change = self.lp.trail[self.scanned]
                self.scanned += 1
                j = change.variable
                if self.cheaper[j] >= 0:
                    possible = self.lp.narrow(self.cheaper[j], change.lower, INFINITY)
                if self.dearer[j] >= 0:
                    possible = possible and self.lp.narrow(self.dearer[j], -INFINITY, change.upper)
                for k in range(self.starts[2 * j + (change.lower == change.old_lower)],
                               self.starts[2 * j + 1 + (change.upper < change.old_upper)]):
                    slot = self.touched[k]
                    if not self.queued[slot]:
                        self.queued[slot] = True
                        self.queue.push_back(slot)
            elif head < min(<Py_ssize_t> self.queue.size(), 8 * self.count + 100):
                possible = self.tighten_row(self.queue[head])
                self.queued[self.queue[head]] = False
                head += 1
            else:
                break
        for k in range(head, <Py_ssize_t> self.queue.size()):
            self.queued[self.queue[k]] = False
        return possible

    cdef int tighten_row(self, Py_ssize_t slot) except -1 nogil:
        cdef Row *row = &self.lp.store[slot]
        cdef const int *columns = row.columns.data()
        cdef const double *values = row.values.data()
        cdef const double *lower = self.lp.lower.data()
        cdef const double *upper = self.lp.upper.data()
        cdef Py_ssize_t j, k, count = row.values.size()
        cdef double a, b, least = 0.0, most = 0.0, widest = 0.0, above, below, rise, fall
        for k in range(count):
            a, b = values[k] * lower[columns[k]], values[k] * upper[columns[k]]
            least += min(a, b)
            most += max(a, b)
            widest = max(widest, fabs(a - b))
        self.lp.work += 8 * count
        above, below = row.upper + self.slacks[slot] - least, most - row.lower + self.slacks[slot]
        if min(above, below) < 0.0:
            return False
        if widest <= min(above, below):
            return True
        for k in range(count):
            j, a = columns[k], fabs(values[k])
            if a * (upper[j] - lower[j]) > min(above, below) and self.whole[j]:
                rise, fall = (above, below) if values[k] > 0.0 else (below, above)
                rise, fall = floor(rise / a + 1e-9), floor(fall / a + 1e-9)
                if not self.lp.narrow(j, upper[j] - fall, lower[j] + rise):
                    return False
        return True


cdef inline bint is_slack(Tableau lp, Py_ssize_t i) noexcept nogil:
    """Whether a row of the tableau is a stored row that could leave it."""
    cdef Level *now = lp.now
    if now.basic[i] < lp.n or now.lows[i] == now.highs[i]:
        return False
    if now.lows[i] == -INFINITY and lp.store[now.basic[i] - lp.n].cap < INFINITY:
        return False
    return now.lows[i] + 1e-7 < now.values[i] < now.highs[i] - 1e-7
