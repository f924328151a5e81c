"""A branch and cut over a linear form, for whole and continuous variables in a finite box.

It dives depth first, where each node starts from its parent's tableau, and after some nodes shelves what is
open and takes up the least bound. A node is closed only by a certified bound or a proof that it is empty.
Subclasses say what is minimised: they keep `cutoff`, and `judge` the whole solutions.
"""

from cpython.pyport cimport PY_SSIZE_T_MAX
from libc.math cimport INFINITY, ceil, fabs, floor
from libcpp.algorithm cimport sort
from libcpp.pair cimport pair
from libcpp.vector cimport vector

from sdop.kernels.oracle cimport Oracle
from sdop.kernels.rounding_cuts cimport Cutter
from sdop.kernels.tableau cimport CUT_OFF, INFEASIBLE, OUTSIDE, SOLVED, STALLED, Change, Level, Row, Tableau

cdef double WHOLE = 1e-7, BROKEN = 1e-10
cdef double MUCH = 0.2  # of the root's gap, for a kind of cut to be worth its rows

cdef enum:
    MOST_BYTES = 1 << 28  # of open nodes; beyond it the search stays depth first
    MOST_CELLS = 1 << 23  # of the tableaux that a dive keeps
    ROOT_ROUNDS = 10
    GOMORY_CUTS = 20  # in a round
    PATIENCE = 3  # nodes at which a row may be slack before it leaves the tableau
    LOOKAHEAD = 4  # variables tried in vain before the best so far is split
    FIXED = -2  # from `choose`: a trial has narrowed a variable


cdef class BranchAndCut(Oracle):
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
        # The rows that are pressed when variable j rises are listed under 2 j, and when it falls under 2 j + 1.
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
        self.noted.resize(self.lp.n)
        self.plan.resize(self.lp.n)
        self.cheaper.assign(self.lp.n, -1)
        self.dearer.assign(self.lp.n, -1)
        self.gains.resize(2 * self.size)
        self.trials.resize(2 * self.size)
        self.mixed = <Py_ssize_t> self.integers.size() < self.size
        self.reliable, self.dive_nodes, self.head_start = 1, 64, 2_000_000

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

    cdef int strengthen(self) except -1 nogil:
        """After a node's linear program: maybe raise `bound`, narrow variables, or find plans."""
        return 0

    cdef double urgency(self, Py_ssize_t j) noexcept nogil:
        """Which variable to split first where all are whole, and yet the node is open."""
        return fabs(self.lp.costs[j])

    # The tree.

    cdef int begin(self) except -1 nogil:
        """Start a search within the present bounds of level 0."""
        self.lp.start()
        self.stack.clear()
        self.finish()
        self.rooted, self.scanned = False, 0
        self.discarded, self.diving = INFINITY, -INFINITY
        self.started, self.gomory_cuts, self.has_dense_cuts = self.spent, 0, False
        return 0

    cdef double least_bound(self) noexcept nogil:
        """No solution that was not judged is below this. Valid also after an exception."""
        return min(self.discarded, self.diving, INFINITY if self.heap.empty() else -self.heap.top().first)

    cdef int advance(self) except -1 nogil:
        """The root, or one dive. Returns whether any node is left."""
        cdef Branch branch
        cdef Range *to
        cdef Py_ssize_t k, index
        cdef bint possible = True
        self.lp.ascend(0)
        if not self.rooted:
            for k in range(self.count):
                possible = possible and self.tighten_row(k)
            self.uncut = -INFINITY
            if not (possible and self.relax_root(ROOT_ROUNDS)):
                return self.finish()
            self.rooted, self.harder_at = True, self.spent + 3 * (self.spent - self.started) + self.head_start
            return self.plant()
        if self.spent > self.harder_at:
            return self.cut_harder()
        # A better plan settles more at the root, which makes every later tableau smaller.
        if self.cutoff < self.root_cutoff and not self.relax_root(0):
            return self.finish()
        if self.heap.empty():
            return False
        index = self.heap.top().second
        branch = self.open[index].branch
        self.diving = branch.bound
        self.heap.pop()
        self.unused.push_back(index)
        self.heap_bytes -= sizeof(Node) + self.open[index].ranges.size() * sizeof(Range)
        if branch.bound < self.cutoff:
            self.scanned = min(self.scanned, <Py_ssize_t> self.lp.trail.size())
            self.lp.descend(PATIENCE)
            for k in range(<Py_ssize_t> self.open[index].ranges.size()):
                to = &self.open[index].ranges[k]
                possible = possible and self.lp.narrow(to.variable, to.lower, to.upper)
            if possible:
                self.scanned = self.lp.trail.size()
                self.lp.shrink(PATIENCE)
                self.dive(branch)
        else:
            self.discarded = min(self.discarded, branch.bound)
        self.diving = INFINITY
        return not self.heap.empty()

    cdef int relax_root(self, Py_ssize_t rounds) except -1 nogil:
        self.scanned = min(self.scanned, <Py_ssize_t> self.lp.trail.size())
        if not (self.propagate() and self.relax(rounds)):
            return False
        self.settle()
        self.lp.shrink(0)
        self.root_cutoff, self.root_bound = self.cutoff, self.bound
        return True

    cdef int finish(self) except -1 nogil:
        self.open.clear()
        self.unused.clear()
        while not self.heap.empty():
            self.heap.pop()
        self.heap_bytes, self.diving = 0, INFINITY
        return False

    cdef int plant(self) except -1 nogil:
        """Make the root the only open node."""
        self.finish()
        self.lp.now.mark = self.lp.trail.size()
        self.shelve(Branch(Range(-1, 0.0, 0.0), self.root_bound, 0.0, -1, 0))
        return True

    cdef int cut_harder(self) except -1 nogil:
        """For a tree that has grown: use from now on each kind of cut that closes much of the root's gap."""
        cdef double before = self.root_bound, top = self.cutoff
        self.harder_at = PY_SSIZE_T_MAX
        if top == INFINITY:
            top = 2.0 * self.least_bound() - self.uncut
        self.node_rounds = before - self.uncut > MUCH * (top - self.uncut)
        self.gomory_cuts, self.has_dense_cuts = GOMORY_CUTS, True
        if not self.relax_root(3 * ROOT_ROUNDS):
            return self.finish()
        self.gomory_cuts = 0
        if self.root_bound - before > MUCH * (top - before):
            return self.plant()
        self.lp.start()
        self.has_dense_cuts = False
        return not self.heap.empty() if self.relax_root(ROOT_ROUNDS) else self.finish()

    cdef int dive(self, Branch branch) except -1 nogil:
        cdef Branch sides[2]
        cdef Py_ssize_t last = self.nodes + self.dive_nodes
        cdef Level *now
        while True:
            if self.visit(&branch, self.node_rounds, sides):
                now = self.lp.now
                branch = sides[0]
                if self.nodes > last + 2 * self.size + 1000 and self.heap_bytes < MOST_BYTES:
                    now.mark = self.lp.trail.size()  # wide whole variables can lead a dive down step by step
                    self.stack.push_back(sides[0])
                    self.stack.push_back(sides[1])
                    break
                if (now.rows + 24) * (now.stride + 16) * self.lp.depth > MOST_CELLS:
                    now.mark = self.lp.trail.size()
                    self.shelve(sides[1])
                    self.lp.shrink(PATIENCE)
                else:
                    self.stack.push_back(sides[1])
                    self.lp.descend(PATIENCE)
                continue
            if self.stack.empty():
                return 0
            if self.nodes >= last and self.heap_bytes < MOST_BYTES:
                break
            branch = self.stack.back()
            self.stack.pop_back()
            self.lp.ascend(branch.depth)
            self.scanned = self.lp.trail.size()
            if branch.bound < self.cutoff:
                self.lp.shrink(PATIENCE)
        for branch in self.stack:
            self.shelve(branch)
        self.stack.clear()
        return 0

    cdef int shelve(self, const Branch &branch) except -1 nogil:
        cdef Py_ssize_t k, index = self.open.size()
        cdef Change *change
        if self.unused.empty():
            self.open.resize(index + 1)
        else:
            index = self.unused.back()
            self.unused.pop_back()
        cdef Node *node = &self.open[index]
        node.branch = branch
        node.ranges.clear()
        for k in range(self.lp.levels[branch.depth].mark - 1, self.lp.levels[0].mark - 1, -1):
            change = &self.lp.trail[k]
            if not self.noted[change.variable]:  # its latest change holds the earlier ones
                self.noted[change.variable] = True
                node.ranges.push_back(Range(change.variable, change.lower, change.upper))
        for k in range(<Py_ssize_t> node.ranges.size()):
            self.noted[node.ranges[k].variable] = False
        self.heap_bytes += sizeof(Node) + node.ranges.size() * sizeof(Range)
        self.heap.push(pair[double, int](-branch.bound, index))
        return 0

    cdef int visit(self, Branch *branch, Py_ssize_t rounds, Branch *sides) except -1 nogil:
        """Bound a node. If it stays open, return True and write its `sides`, the more promising first."""
        cdef Py_ssize_t j, side, move = branch.move
        cdef double value, edge, rise
        cdef bint is_open, up
        if branch.bound >= self.cutoff:
            self.discarded = min(self.discarded, branch.bound)
            return False
        self.nodes += 1
        if move >= 0 and not self.lp.narrow(branch.to.variable, branch.to.lower, branch.to.upper):
            return False
        while True:
            self.bound = INFINITY
            is_open = self.propagate() and self.relax(rounds)
            if branch.change > 1e-6:
                self.learn(move, min(self.bound, self.cutoff) - branch.bound, branch.change)
                branch.change = 0.0
            if not is_open:
                return False
            branch.bound = self.bound = max(self.bound, branch.bound)
            self.settle()
            self.strengthen()
            if self.bound >= self.cutoff:
                self.discarded = min(self.discarded, self.bound)
                return False
            if not self.propagate():
                return False
            j, rounds = self.choose(), 0
            if j != FIXED:
                break
        if j < 0:
            if self.mixed:  # what is left is not to be closed by splitting
                self.discarded = min(self.discarded, self.bound)
            return False
        value = min(max(self.lp.point[j], self.lp.lower[j]), self.lp.upper[j])
        edge = min(floor(value), self.lp.upper[j] - 1.0)
        up = value - edge > 0.5
        for side in range(2):
            sides[side] = Branch(Range(j, edge + 1.0 if up else -INFINITY, INFINITY if up else edge), self.bound,
                                 edge + 1.0 - value if up else value - edge, 2 * j + up, self.lp.depth)
            up = not up
        return True

    # One node.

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
        if not (self.mixed and self.has_dense_cuts) and self.round_point() or self.mixed and self.complete_point():
            if self.separator is not None and self.separate_lazily(self.plan.data()):
                return False
            self.judge()
        return True

    cdef bint round_point(self) noexcept nogil:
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
                    plain = floor(value * 1e6 + 0.5) / 1e6
                    value = plain if fabs(plain - value) <= 1e-11 + 1e-14 * fabs(value) else value
                self.plan[j] = min(max(value, self.lp.lower[j]), self.lp.upper[j]) + 0.0
            if self.meets_rows(self.plan.data()):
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
                found = self.round_point()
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
                self.lp.enter(self.lp.new_row(self.columns.data(), self.values.data(), self.values.size(), row[n],
                                              INFINITY, INFINITY))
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

    cdef bint meets_rows(self, const double *plan) noexcept nogil:
        cdef Py_ssize_t slot
        cdef double activity
        for slot in range(self.count):
            activity = self.lp.activity(slot, plan)
            if not (self.lp.store[slot].lower - self.slacks[slot] <= activity
                    <= self.lp.store[slot].upper + self.slacks[slot]):
                return False
        return True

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
        cdef Py_ssize_t j, k, side, slot, head = 0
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
                if not self.lp.narrow(j, upper[j] - floor(fall / a + 1e-9), lower[j] + floor(rise / a + 1e-9)):
                    return False
        return True

    # Branching.

    cdef void learn(self, Py_ssize_t move, double gain, double change) noexcept nogil:
        if gain < INFINITY:
            gain = max(gain, 0.0) / change
            self.gains[move] += gain
            self.trials[move] += 1.0
            self.all_gains += gain
            self.all_trials += 1.0

    cdef Py_ssize_t choose(self) except -3 nogil:
        """The variable to split: by pseudo-costs, or by trying both sides while those are unreliable.

        Returns -1 if no whole variable is free, and FIXED if the point is out of date.
        """
        cdef double usual = self.all_gains / self.all_trials if self.all_gains > 0.0 else 1.0
        cdef double value, part, down, up, merit, top = -1.0, least = 1e-4 * usual
        cdef Py_ssize_t j, k, chosen = -1, failures = 0
        self.order.clear()
        for j in self.fractional:
            value = self.lp.point[j]
            if self.lp.lower[j] < value < self.lp.upper[j]:
                part = value - floor(value)
                down = part * (self.gains[2 * j] + 0.1 * usual) / (self.trials[2 * j] + 0.1)
                up = (1.0 - part) * (self.gains[2 * j + 1] + 0.1 * usual) / (self.trials[2 * j + 1] + 0.1)
                self.order.push_back(pair[double, int](-(down + least) * (up + least), j))
        if self.order.empty():
            if <Py_ssize_t> self.lp.trail.size() > self.relaxed_at:
                return FIXED
            for j in self.integers:
                if self.lp.lower[j] < self.lp.upper[j]:
                    value = self.lp.point[j]
                    merit = self.urgency(j) * (1.0 + (value > self.lp.lower[j])) + 1e-300
                    if fabs(value - floor(value + 0.5)) > 1e-13:  # rounding it may be what broke a row
                        merit *= 1e6
                    if merit > top:
                        top, chosen = merit, j
            return chosen
        if self.order.size() == 1:
            return self.order[0].second
        sort(self.order.begin(), self.order.end())
        for k in range(<Py_ssize_t> self.order.size()):
            j, merit = self.order[k].second, -self.order[k].first
            if min(self.trials[2 * j], self.trials[2 * j + 1]) < self.reliable:
                value = self.lp.point[j]
                self.lp.shrink(PATIENCE)  # once, and not in each trial
                down = self.try_side(j, value, False)
                up = self.try_side(j, value, True) if down < INFINITY else 0.0
                if down == INFINITY or up == INFINITY:
                    self.lp.narrow(j, ceil(value) if up < INFINITY else -INFINITY,
                                   floor(value) if down < INFINITY else INFINITY)
                    return FIXED
                merit = (down + least) * (up + least)
            if merit > top:
                top, chosen, failures = merit, j, 0
            else:
                failures += 1
                if failures >= LOOKAHEAD:
                    break
        return chosen

    cdef double try_side(self, Py_ssize_t j, double value, bint up) except? -1.0 nogil:
        """How far a few pivots raise the bound on one side of a value; inf if they close it."""
        cdef double before = self.lp.now.objective, gain, bound
        cdef int status
        self.lp.descend(PATIENCE)
        self.lp.narrow(j, ceil(value) if up else -INFINITY, INFINITY if up else floor(value))
        status = self.lp.solve(self.cutoff, 25)
        gain = max(min(self.lp.now.objective, self.cutoff) - before, 0.0)
        self.learn(2 * j + up, gain, ceil(value) - value if up else value - floor(value))
        if status == INFEASIBLE and self.lp.refutes():
            gain = INFINITY
        elif status == CUT_OFF:
            bound = self.lp.certify()
            if bound >= self.cutoff:
                gain, self.discarded = INFINITY, min(self.discarded, bound)
        self.lp.ascend(self.lp.depth - 1)
        self.account()
        return gain


cdef inline bint is_slack(Tableau lp, Py_ssize_t i) noexcept nogil:
    """Whether a row of the tableau is a stored row that could leave it."""
    cdef Level *now = lp.now
    if now.basic[i] < lp.n or now.lows[i] == now.highs[i]:
        return False
    if now.lows[i] == -INFINITY and lp.store[now.basic[i] - lp.n].cap < INFINITY:
        return False
    return now.lows[i] + 1e-7 < now.values[i] < now.highs[i] - 1e-7
