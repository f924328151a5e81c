"""One node of a branch and cut: its linear relaxation, cuts, reduced-cost fixing and bound propagation.

A node is pruned only by a certified bound or a proof of infeasibility. The model's rows are sparse, and join
the tableau when they are violated. Subclasses say what is minimised: they keep `cutoff` and `accept`
solutions. A node costs a few pivots, and a pass over the rows outside the tableau for each round of them.
"""

from sdop import rounding

from libc.math cimport INFINITY, fabs, floor
from libcpp.algorithm cimport sort
from libcpp.vector cimport vector

from sdop.kernels.common.graphs cimport Arc, build_graph
from sdop.kernels.common.vectors cimport Keyed
from sdop.kernels.mip.cutting_planes cimport CutGenerator
from sdop.kernels.mip.dual_simplex cimport CUT_OFF, INFEASIBLE, SOLVED, STALLED, DualSimplex
from sdop.kernels.mip.tableau_stack cimport OUTSIDE, BoundChange, Row, Tableau
from sdop.kernels.oracles.oracle cimport Oracle

cdef double INTEGRALITY = 1e-7, EPSILON = 1e-10  # for rows whose largest coefficient is near 1
cdef double MIXED_SUM = rounding.MIXED_SUM


cdef class NodeSolver(Oracle):
    """`model` is a `Presolved` form. `lower` and `upper` may add continuous variables to it."""

    def __init__(self, model, Oracle separator, const double[::1] lower, const double[::1] upper):
        cdef const int[::1] starts = model.starts, columns = model.columns
        cdef const double[::1] values = model.values, low = model.lower, high = model.upper
        cdef const double[::1] slacks = model.slacks, grains = model.grains
        cdef const unsigned char[::1] integer = model.integer.view("u1")
        cdef const unsigned char[::1] knapsacks = model.knapsacks.view("u1")
        cdef vector[Arc] arcs
        cdef Py_ssize_t i, j, k
        self.lp, self.separator = DualSimplex(lower, upper), separator
        self.size, self.model_rows = integer.shape[0], low.shape[0]
        self.is_integer.resize(self.lp.n)
        self.units = model.units
        self.units.resize(self.lp.n, 1.0)
        self.stated.resize(self.lp.n)
        for j in range(self.size):
            self.is_integer[j] = integer[j]
            if integer[j]:
                self.integers.push_back(j)
        self.generator = CutGenerator(self.lp, self.is_integer)
        self.lp.permanent = self.model_rows
        for i in range(self.model_rows):
            k = starts[i]
            self.lp.new_row(&columns[k], &values[k], starts[i + 1] - k, low[i], high[i], INFINITY)
            self.tolerances.push_back(slacks[i])
            self.generator.grains.push_back(grains[i])
            if knapsacks[i]:
                self.knapsacks.push_back(i)
            for k in range(starts[i], starts[i + 1]):
                if high[i] < INFINITY:
                    arcs.push_back(Arc(2 * columns[k] + (values[k] < 0.0), i, k))
                if low[i] > -INFINITY:
                    arcs.push_back(Arc(2 * columns[k] + (values[k] > 0.0), i, k))
        build_graph(&self.watchers, arcs, 2 * self.lp.n, False)
        self.queued.resize(self.model_rows)
        self.plan.resize(self.lp.n)
        self.cheaper.assign(self.lp.n, -1)
        self.dearer.assign(self.lp.n, -1)
        self.mixed = <Py_ssize_t> self.integers.size() < self.size

    # What subclasses define.

    cdef int separate_objective(self, bint integral) except -1 nogil:
        """Add the objective's own cuts that the point violates. Returns whether there were any."""
        return False

    cdef int accept(self) except -1 nogil:
        """The solution callback: `plan` is feasible and integral."""
        return 0

    cdef int can_prune(self, bint integral) except -1 nogil:
        """A last try to prune the node, after `lp_bound` has fallen short of the cutoff."""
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

    cdef int solve_lp(self, double cutoff) except -1 nogil:
        """Pivot in turns of a few milliseconds, between which Ctrl-C and time limits may raise."""
        cdef Py_ssize_t turn, steps = 200 + 20 * self.lp.now.rows
        cdef int status
        while True:
            turn = min(steps, 1 + (1 << 22) // (1 + self.lp.now.rows * self.lp.now.stride))
            status, steps = self.lp.solve(cutoff, turn), steps - turn
            self.account()
            if status != STALLED or steps == 0:
                return status

    cdef int relax(self, Py_ssize_t cut_rounds) except -1 nogil:
        """Solve the node's relaxation, with at most so many rounds of cuts. False if that prunes the node."""
        cdef Tableau *now = self.lp.now
        cdef Rounds rounds = Rounds(cut_rounds, 0, -INFINITY, -INFINITY)
        cdef double cutoff = self.cutoff
        cdef Py_ssize_t passes = 0
        cdef bint rebuilt = False, integral, inexact
        cdef int status
        while True:
            status = self.solve_lp(cutoff)
            if status == INFEASIBLE and self.lp.proves_infeasible():
                self.bound = INFINITY
                return False
            if status == CUT_OFF:
                self.bound = self.lp_bound = self.lp.certify()
                if self.bound >= self.cutoff or self.can_prune(False):
                    break
                cutoff = INFINITY
                continue
            if status != SOLVED and not rebuilt:  # rounding may be to blame
                rebuilt = True
                self.lp.rebuild(True)
                continue
            self.lp.read_point()
            if status == SOLVED and self.add_violated_rows():
                continue
            integral, passes = not self.list_fractional(), passes + 1
            if passes % 8 == 0 and passes < 1000:
                age_rows(self.lp, 2, False)
                self.lp.shrink(MAX_AGE)
            if status == SOLVED and self.separate_round(integral, &rounds):
                continue
            self.bound = self.lp_bound = self.lp.certify()
            if integral and not self.try_point() and status == SOLVED:
                continue
            if self.bound >= self.cutoff or self.can_prune(integral):
                break
            inexact = now.objective - self.bound > 1e-9 * self.lp.bound_size
            if rebuilt or not now.pivots or not (inexact or integral and self.rebuild_if_integral):
                age_rows(self.lp, 1, True)
                self.relaxed_at = self.lp.trail.size()
                return True
            rebuilt = True
            self.lp.rebuild(not self.is_leaf())
        self.bound = max(self.bound, self.cutoff)
        return self.prune(self.bound)

    cdef int list_fractional(self) except -1 nogil:
        cdef const double *point = self.lp.point.data()
        cdef Py_ssize_t i, j
        self.fractional.clear()
        for i in range(self.lp.now.rows):
            j = self.lp.now.basic[i]
            if j < self.size and self.is_integer[j] and fabs(point[j] - floor(point[j] + 0.5)) > INTEGRALITY:
                self.fractional.push_back(j)
        return self.fractional.size()

    cdef int separate_round(self, bint integral, Rounds *rounds) except -1 nogil:
        """Add lazy rows, or else the objective's cuts, or else cutting planes. Returns whether it did."""
        cdef double objective, gain
        if self.separator is not None and (integral or rounds.lazy < (20 if self.root_done else 500)):
            rounds.lazy += 1
            if self.add_lazy_rows(self.lp.point.data()):
                return True
        if self.separate_objective(integral):
            return True
        if rounds.cuts_left and not integral:
            objective = self.lp.now.objective
            rounds.first = objective if rounds.first == -INFINITY else rounds.first
            self.uncut_bound = rounds.first if self.uncut_bound == -INFINITY else self.uncut_bound
            gain, rounds.last, rounds.cuts_left = objective - rounds.last, objective, rounds.cuts_left - 1
            if gain > 0.03 * (objective - rounds.first) and self.add_cuts():  # stop at tailing off
                return True
        rounds.cuts_left = 0
        return False

    cdef bint prune(self, double bound) noexcept nogil:
        """Note that solutions with this lower bound are given up. Returns False: the node is not open."""
        self.discarded = min(self.discarded, bound)
        return False

    cdef bint is_leaf(self) noexcept nogil:
        cdef Py_ssize_t j
        for j in self.integers:
            if self.lp.lower[j] < self.lp.upper[j]:
                return False
        return True

    cdef int try_point(self) except -1 nogil:
        """Round an integral point to a solution, and accept it. False if it violates a new lazy row."""
        # The room that a cut leaves for rounding would show in continuous variables.
        cdef bint found = not (self.mixed and self.has_gomory_cuts) and self.round_point(self.mixed)
        if found or self.mixed and self.complete_point():
            if self.separator is not None and self.add_lazy_rows(self.plan.data()):
                return False
            self.accept()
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
                if self.is_integer[j]:
                    value = floor(value + 0.5)
                elif attempt == 0:
                    plain = floor(value * self.units[j] * 1e6 + 0.5) / 1e6 / self.units[j]
                    value = plain if fabs(plain - value) <= 2e-12 + 1e-14 * fabs(value) else value
                self.plan[j] = min(max(value, self.lp.lower[j]), self.lp.upper[j]) + 0.0
            if self.is_feasible(self.plan.data(), closely):
                return True
        return False

    cdef int complete_point(self) except -1 nogil:
        """The same, after solving anew for the continuous variables alone, and without cuts."""
        cdef Py_ssize_t j
        cdef double value
        cdef bint found = False
        self.lp.descend(MAX_AGE)
        for j in self.integers:
            value = min(max(floor(self.lp.point[j] + 0.5), self.lp.lower[j]), self.lp.upper[j])
            self.lp.tighten(j, value, value)
        self.lp.rebuild(False)
        while self.solve_lp(INFINITY) == SOLVED:
            self.lp.read_point()
            if not self.add_violated_rows():
                found = self.round_point(False)
                break
        self.lp.ascend(self.lp.depth - 1)
        self.lp.read_point()
        return found

    cdef int add_violated_rows(self) except -1 nogil:
        cdef Py_ssize_t slot, added = 0
        cdef const int *place = self.lp.place.data() + self.lp.n
        cdef double activity
        cdef Row *row
        for slot in range(self.model_rows):
            if place[slot] == OUTSIDE:
                row, activity = &self.lp.store[slot], self.lp.activity(slot, self.lp.point.data())
                self.lp.work += 16 + 4 * row.values.size()
                if activity < row.lower - EPSILON or activity > row.upper + EPSILON or row.lower == row.upper:
                    self.lp.activate(slot)
                    added += 1
                    if added > 200 + self.lp.n:
                        break
        return added

    cdef int add_lazy_rows(self, const double *point) except -1 nogil:
        """Add the separator's rows that the point violates."""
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
                self.lp.activate(self.lp.new_row(self.columns.data(), self.values.data(), self.values.size(),
                                                 row[n], INFINITY, INFINITY))
                added += 1
        return added

    cdef int add_cuts(self) except -1 nogil:
        cdef Py_ssize_t slot, j, added = 0
        cdef double value
        for slot in self.knapsacks:
            if self.lp.store[slot].upper < INFINITY:
                added += self.generator.cover(slot, 1.0, self.tolerances[slot])
            if self.lp.store[slot].lower > -INFINITY:
                added += self.generator.cover(slot, -1.0, self.tolerances[slot])
        if self.gomory_cuts:
            self.order.clear()
            for j in self.fractional:
                value = self.lp.point[j] - floor(self.lp.point[j])
                self.order.push_back(Keyed(fabs(value - 0.5), j))
            sort(self.order.begin(), self.order.end())
            for j in range(min(<Py_ssize_t> self.order.size(), self.gomory_cuts)):
                added += self.generator.gomory(self.order[j].second)
        return added

    cdef bint is_feasible(self, const double *plan, bint closely) noexcept nogil:
        """`closely` allows only for the plan's own terms, and not for a big M times an integer's rounding."""
        cdef Py_ssize_t slot, k
        cdef double activity, miss, magnitude
        cdef Row *row
        for slot in range(self.model_rows):
            row, activity = &self.lp.store[slot], self.lp.activity(slot, plan)
            miss, magnitude = max(row.lower - activity, activity - row.upper), 0.0
            if not miss <= self.tolerances[slot]:
                return False
            if closely and miss > 0.0:
                for k in range(<Py_ssize_t> row.values.size()):
                    magnitude += fabs(row.values[k] * plan[k if row.dense else row.columns[k]])
                if miss > MIXED_SUM * magnitude:
                    return False
        return True

    # Tightening bounds.

    cdef int fix_by_reduced_costs(self) except -1 nogil:
        """Take from each integer variable the values at which its reduced cost reaches the cutoff."""
        cdef Tableau *now = self.lp.now
        cdef double room = (self.cutoff - self.lp_bound) * (1.0 + 1e-12), cost, steps
        cdef Py_ssize_t k, j
        if not 0.0 < room < INFINITY:
            return 0
        for k in range(now.width):
            j = now.nonbasic[k]
            if j < self.size:
                cost = fabs(self.lp.reduced[j])
                if cost * (self.lp.upper[j] - self.lp.lower[j]) > room and self.is_integer[j]:
                    steps = floor(room / cost)
                    self.prune(self.cutoff)
                    if self.lp.reduced[j] > 0.0:
                        self.lp.tighten(j, -INFINITY, self.lp.lower[j] + steps)
                    else:
                        self.lp.tighten(j, self.lp.upper[j] - steps, INFINITY)

    cdef int propagate(self) except -1 nogil:
        """Tighten the integer variables by what the latest changes imply. False if that is infeasible."""
        cdef Py_ssize_t j, k, slot, head = 0
        cdef BoundChange change
        cdef bint possible = True
        self.queue.clear()
        while possible:
            if self.propagated < <Py_ssize_t> self.lp.trail.size():
                change = self.lp.trail[self.propagated]
                self.propagated += 1
                j = change.variable
                if self.cheaper[j] >= 0:
                    possible = self.lp.tighten(self.cheaper[j], change.lower, INFINITY)
                if self.dearer[j] >= 0:
                    possible = possible and self.lp.tighten(self.dearer[j], -INFINITY, change.upper)
                for k in range(self.watchers.starts[2 * j + (change.lower == change.old_lower)],
                               self.watchers.starts[2 * j + 1 + (change.upper < change.old_upper)]):
                    slot = self.watchers.arcs[k].head
                    if not self.queued[slot]:
                        self.queued[slot] = True
                        self.queue.push_back(slot)
            elif head < min(<Py_ssize_t> self.queue.size(), 8 * self.model_rows + 100):
                possible = self.propagate_row(self.queue[head])
                self.queued[self.queue[head]] = False
                head += 1
            else:
                break
        for k in range(head, <Py_ssize_t> self.queue.size()):
            self.queued[self.queue[k]] = False
        return possible

    cdef int propagate_row(self, Py_ssize_t slot) except -1 nogil:
        cdef Row *row = &self.lp.store[slot]
        cdef const int *columns = row.columns.data()
        cdef const double *values = row.values.data()
        cdef const double *lower = self.lp.lower.data()
        cdef const double *upper = self.lp.upper.data()
        cdef Py_ssize_t j, k, count = row.values.size()
        cdef double a, b, minimum = 0.0, maximum = 0.0, widest = 0.0, above, below, rise, fall
        for k in range(count):
            a, b = values[k] * lower[columns[k]], values[k] * upper[columns[k]]
            minimum += min(a, b)
            maximum += max(a, b)
            widest = max(widest, fabs(a - b))
        self.lp.work += 8 * count
        above = row.upper + self.tolerances[slot] - minimum
        below = maximum - row.lower + self.tolerances[slot]
        if min(above, below) < 0.0:
            return False
        if widest <= min(above, below):
            return True
        for k in range(count):
            j, a = columns[k], fabs(values[k])
            if a * (upper[j] - lower[j]) > min(above, below) and self.is_integer[j]:
                rise, fall = (above, below) if values[k] > 0.0 else (below, above)
                rise, fall = floor(rise / a + 1e-9), floor(fall / a + 1e-9)
                if not self.lp.tighten(j, upper[j] - fall, lower[j] + rise):
                    return False
        return True


cdef inline void age_rows(DualSimplex lp, int step, bint reset) noexcept nogil:
    """Add `step` to the age of each stored row that is slack, and maybe `reset` that of the others."""
    cdef Tableau *now = lp.now
    cdef Py_ssize_t i
    for i in range(now.rows):
        if now.basic[i] >= lp.n and now.lower[i] + 1e-7 < now.values[i] < now.upper[i] - 1e-7 and not (
            now.lower[i] == -INFINITY and lp.store[now.basic[i] - lp.n].penalty < INFINITY  # being paid for
        ):
            now.age[i] += step
        elif reset:
            now.age[i] = 0
