"""A branch and cut over a linear form, for whole and continuous variables in a finite box.

It dives depth first, where each node starts from its parent's tableau, and after some nodes shelves what is
open and takes up the least bound.
"""

from cpython.pyport cimport PY_SSIZE_T_MAX
from libc.math cimport INFINITY, ceil, fabs, floor
from libcpp.algorithm cimport sort
from libcpp.pair cimport pair

from sdop.kernels.mip.tableau_stack cimport Change, Level
from sdop.kernels.mip.node_solver cimport PATIENCE, NodeSolver
from sdop.kernels.oracles.oracle cimport Oracle
from sdop.kernels.mip.dual_simplex cimport CUT_OFF, INFEASIBLE

cdef double MUCH = 0.2  # of the root's gap, for a kind of cut to be worth its rows

cdef enum:
    MOST_BYTES = 1 << 28  # of open nodes; beyond it the search stays depth first
    MOST_CELLS = 1 << 23  # of the tableaux that a dive keeps
    ROOT_ROUNDS = 10
    GOMORY_CUTS = 20  # in a round
    LOOKAHEAD = 4  # variables tried in vain before the best so far is split
    FIXED = -2  # from `choose`: a trial has narrowed a variable


cdef class BranchAndCut(NodeSolver):
    """Splits by pseudo-costs, which it trusts after so many `reliable` trials.

    It turns to more cuts once the tree has taken a few times the root's work, and `head_start` more.
    """

    def __init__(self, model, Oracle separator, const double[::1] lower, const double[::1] upper):
        NodeSolver.__init__(self, model, separator, lower, upper)
        self.noted.resize(self.lp.n)
        self.gains.resize(2 * self.size)
        self.trials.resize(2 * self.size)
        self.reliable, self.dive_nodes, self.head_start = 1, 64, 2_000_000

    # What subclasses may define, besides a node's.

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
        cdef double value, edge
        cdef bint is_open, up
        cdef Range to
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
            to = Range(j, edge + 1.0, INFINITY) if up else Range(j, -INFINITY, edge)
            sides[side] = Branch(to, self.bound, fabs(edge + up - value), 2 * j + up, self.lp.depth)
            up = not up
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
