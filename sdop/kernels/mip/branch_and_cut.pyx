"""Branch and cut with reliability branching, for integer and continuous variables within finite bounds.

The search dives depth first, where each node starts from its parent's tableau. After some nodes it queues
what is open, and goes on from the best bound. A queued node stores only the bounds in which it differs from
the root. The number of nodes can grow exponentially, so callers `advance` one dive at a time.
"""

from cpython.pyport cimport PY_SSIZE_T_MAX
from libc.math cimport INFINITY, ceil, fabs, floor
from libcpp.algorithm cimport sort
from libcpp.queue cimport priority_queue
from libcpp.vector cimport vector

from sdop.kernels.common.pseudocosts cimport average_gain, expected_gain, observe
from sdop.kernels.common.runtime cimport CHECKED
from sdop.kernels.common.vectors cimport Keyed
from sdop.kernels.mip.dual_simplex cimport CUT_OFF, INFEASIBLE
from sdop.kernels.mip.node_solver cimport MAX_AGE, NodeSolver
from sdop.kernels.mip.tableau_stack cimport BoundChange, Tableau
from sdop.kernels.oracles.oracle cimport Oracle

cdef double MUCH = 0.2  # of the root's gap, for a kind of cut to be worth its rows

cdef enum:
    MAX_BYTES = 1 << 28  # of open nodes; beyond it the search stays depth first
    MAX_CELLS = 1 << 23  # of the tableaux that a dive keeps
    ROOT_ROUNDS = 10
    GOMORY_CUTS = 20  # in a round
    LOOKAHEAD = 4  # variables tried in vain by strong branching before the best so far is taken
    TIGHTENED = -2  # from `select_variable`: a bound was tightened, so the relaxation is out of date


cdef inline int check_tree(BranchAndCut tree) except -1 nogil:
    """Assert what holds between dives, on which `global_bound` rests."""
    cdef priority_queue[Keyed] heap = tree.heap
    cdef Py_ssize_t memory = 0
    cdef Node *node
    assert tree.stack.empty() and tree.diving == INFINITY, "a dive has left a node behind"
    assert heap.size() + tree.free_slots.size() == tree.open.size(), "an open node is not in the queue"
    while not heap.empty():
        node = &tree.open[heap.top().second]
        assert node.branch.bound == -heap.top().first, "a node is queued under another bound"
        memory += sizeof(Node) + node.bounds.size() * sizeof(Bounds)
        heap.pop()
    assert memory == tree.heap_bytes, "the queue's memory is miscounted"


cdef class BranchAndCut(NodeSolver):
    def __init__(self, model, Oracle separator, const double[::1] lower, const double[::1] upper):
        NodeSolver.__init__(self, model, separator, lower, upper)
        self.seen.resize(self.lp.n)
        self.pseudocosts.gains = self.pseudocosts.counts = vector[double](2 * self.size)
        self.reliable, self.dive_nodes, self.head_start = 1, 64, 2_000_000

    # What subclasses may define, besides a node's.

    cdef int strengthen(self) except -1 nogil:
        """After a node's linear program: maybe raise `bound`, tighten variables, or find plans."""
        return 0

    cdef double priority(self, Py_ssize_t j) noexcept nogil:
        """Which variable to branch on first where the point is integral, and yet the node is open."""
        return fabs(self.lp.costs[j])

    # The tree.

    cdef int begin(self) except -1 nogil:
        """Start a search within the present bounds of level 0."""
        self.lp.start()
        self.stack.clear()
        self.clear_tree()
        self.root_done, self.propagated = False, 0
        self.discarded, self.diving = INFINITY, -INFINITY
        self.started, self.gomory_cuts, self.has_gomory_cuts = self.spent, 0, False

    cdef double global_bound(self) noexcept nogil:
        """No solution that was not accepted is below this. Valid also after an exception."""
        return min(self.discarded, self.diving, INFINITY if self.heap.empty() else -self.heap.top().first)

    cdef int advance(self) except -1 nogil:
        """The root, or one dive. Returns whether any node is left."""
        cdef Py_ssize_t k
        cdef bint possible = True
        self.lp.ascend(0)
        if not self.root_done:
            for k in range(self.model_rows):
                possible = possible and self.propagate_row(k)
            self.uncut_bound = -INFINITY
            if not (possible and self.relax_root(ROOT_ROUNDS)):
                return self.clear_tree()
            self.root_done = True
            self.more_cuts_at = self.spent + 3 * (self.spent - self.started) + self.head_start
            return self.restart_tree()
        if self.spent > self.more_cuts_at:
            return self.try_more_cuts()
        # A better plan fixes more at the root, which makes every later tableau smaller.
        if self.cutoff < self.root_cutoff and not self.relax_root(0):
            return self.clear_tree()
        if not self.heap.empty():
            self.dive_from_best()
        if CHECKED:
            check_tree(self)
        return not self.heap.empty()

    cdef int dive_from_best(self) except -1 nogil:
        cdef Py_ssize_t k, index = self.heap.top().second
        cdef Branch branch = self.open[index].branch
        cdef Bounds *to
        cdef bint possible = True
        self.diving = branch.bound
        self.heap.pop()
        self.free_slots.push_back(index)
        self.heap_bytes -= sizeof(Node) + self.open[index].bounds.size() * sizeof(Bounds)
        if branch.bound < self.cutoff:
            self.propagated = min(self.propagated, <Py_ssize_t> self.lp.trail.size())
            self.lp.descend(MAX_AGE)
            for k in range(<Py_ssize_t> self.open[index].bounds.size()):
                to = &self.open[index].bounds[k]
                possible = possible and self.lp.tighten(to.variable, to.lower, to.upper)
            if possible:
                self.propagated = self.lp.trail.size()
                self.lp.shrink(MAX_AGE)
                self.dive(branch)
        else:
            self.prune(branch.bound)
        self.diving = INFINITY

    cdef int relax_root(self, Py_ssize_t rounds) except -1 nogil:
        self.propagated = min(self.propagated, <Py_ssize_t> self.lp.trail.size())
        if not (self.propagate() and self.relax(rounds)):
            return False
        self.fix_by_reduced_costs()
        self.lp.shrink(0)
        self.root_cutoff, self.root_bound = self.cutoff, self.bound
        return True

    cdef int clear_tree(self) except -1 nogil:
        self.open.clear()
        self.free_slots.clear()
        self.heap = priority_queue[Keyed]()
        self.heap_bytes, self.diving = 0, INFINITY
        return False

    cdef int restart_tree(self) except -1 nogil:
        """Make the root the only open node."""
        self.clear_tree()
        self.lp.now.mark = self.lp.trail.size()
        self.enqueue(Branch(Bounds(-1, 0.0, 0.0), self.root_bound, 0.0, -1, 0))
        return True

    cdef int try_more_cuts(self) except -1 nogil:
        """For a tree that has grown: use from now on each kind of cut that closes much of the root's gap."""
        cdef double before = self.root_bound, top = self.cutoff
        self.more_cuts_at = PY_SSIZE_T_MAX
        if top == INFINITY:
            top = 2.0 * self.global_bound() - self.uncut_bound
        self.node_rounds = before - self.uncut_bound > MUCH * (top - self.uncut_bound)
        self.gomory_cuts, self.has_gomory_cuts = GOMORY_CUTS, True
        if not self.relax_root(3 * ROOT_ROUNDS):
            return self.clear_tree()
        self.gomory_cuts = 0
        if self.root_bound - before > MUCH * (top - before):
            return self.restart_tree()
        self.lp.start()
        self.has_gomory_cuts = False
        return not self.heap.empty() if self.relax_root(ROOT_ROUNDS) else self.clear_tree()

    cdef int dive(self, Branch branch) except -1 nogil:
        cdef Branch children[2]
        cdef Py_ssize_t last = self.nodes + self.dive_nodes
        cdef Tableau *now
        while True:
            if CHECKED:
                assert self.stack.empty() or self.stack.back().depth < self.lp.depth, "a tableau was lost"
                assert branch.bound >= self.diving, "a node's bound is below its ancestor's"
            if self.visit(&branch, self.node_rounds, children):
                now = self.lp.now
                branch = children[0]
                if self.nodes > last + 2 * self.size + 1000 and self.heap_bytes < MAX_BYTES:
                    now.mark = self.lp.trail.size()  # wide integers can lead a dive down step by step
                    self.stack.push_back(children[0])
                    self.stack.push_back(children[1])
                    break
                if (now.rows + 24) * (now.stride + 16) * self.lp.depth > MAX_CELLS:
                    now.mark = self.lp.trail.size()
                    self.enqueue(children[1])
                    self.lp.shrink(MAX_AGE)
                else:
                    self.stack.push_back(children[1])
                    self.lp.descend(MAX_AGE)
                continue
            if self.stack.empty():
                return 0
            if self.nodes >= last and self.heap_bytes < MAX_BYTES:
                break
            branch = self.stack.back()
            self.stack.pop_back()
            self.lp.ascend(branch.depth)
            self.propagated = self.lp.trail.size()
            if branch.bound < self.cutoff:
                self.lp.shrink(MAX_AGE)
        for branch in self.stack:
            self.enqueue(branch)
        self.stack.clear()

    cdef int enqueue(self, const Branch &branch) except -1 nogil:
        cdef Py_ssize_t k, index = self.open.size()
        cdef BoundChange *change
        if self.free_slots.empty():
            self.open.resize(index + 1)
        else:
            index = self.free_slots.back()
            self.free_slots.pop_back()
        cdef Node *node = &self.open[index]
        node.branch = branch
        node.bounds.clear()
        for k in range(self.lp.levels[branch.depth].mark - 1, self.lp.levels[0].mark - 1, -1):
            change = &self.lp.trail[k]
            if not self.seen[change.variable]:  # its latest change holds the earlier ones
                self.seen[change.variable] = True
                node.bounds.push_back(Bounds(change.variable, change.lower, change.upper))
        for k in range(<Py_ssize_t> node.bounds.size()):
            self.seen[node.bounds[k].variable] = False
        self.heap_bytes += sizeof(Node) + node.bounds.size() * sizeof(Bounds)
        self.heap.push(Keyed(-branch.bound, index))

    cdef int visit(self, Branch *branch, Py_ssize_t rounds, Branch *children) except -1 nogil:
        """Bound a node. If it stays open, return True and write its `children`, the nearer first."""
        cdef Py_ssize_t j, side
        cdef double value, edge, gain
        cdef bint is_open, up
        cdef Bounds to = branch.to
        if branch.bound >= self.cutoff:
            return self.prune(branch.bound)
        self.nodes += 1
        if to.variable >= 0 and not self.lp.tighten(to.variable, to.lower, to.upper):
            return False
        while True:
            self.bound = INFINITY
            is_open = self.propagate() and self.relax(rounds)
            if branch.change > 1e-6:
                gain = min(self.bound, self.cutoff) - branch.bound
                observe(&self.pseudocosts, branch.direction, gain, branch.change)
                branch.change = 0.0
            if not is_open:
                return False
            branch.bound = self.bound = max(self.bound, branch.bound)
            self.fix_by_reduced_costs()
            self.strengthen()
            if self.bound >= self.cutoff:
                return self.prune(self.bound)
            if not self.propagate():
                return False
            j, rounds = self.select_variable(), 0
            if j != TIGHTENED:
                break
        if j < 0:  # branching cannot close what continuous variables leave open
            return self.prune(self.bound if self.mixed else INFINITY)
        if CHECKED:
            assert self.is_integer[j] and self.lp.lower[j] < self.lp.upper[j], "a branch splits nothing"
        value = min(max(self.lp.point[j], self.lp.lower[j]), self.lp.upper[j])
        edge = min(floor(value), self.lp.upper[j] - 1.0)
        up = value - edge > 0.5
        for side in range(2):
            to = Bounds(j, edge + 1.0 if up else -INFINITY, INFINITY if up else edge)
            children[side] = Branch(to, self.bound, fabs(edge + up - value), 2 * j + up, self.lp.depth)
            up = not up
        return True

    # Branching.

    cdef Py_ssize_t select_variable(self) except -3 nogil:
        """The variable to branch on: by pseudo-costs, or by strong branching while those are unreliable.

        Returns -1 if no integer variable is free, or TIGHTENED.
        """
        cdef double average = average_gain(&self.pseudocosts)
        cdef double value, down, up, merit, top = -1.0, tiny = 1e-4 * average
        cdef Py_ssize_t j, k, chosen = -1, failures = 0
        self.order.clear()
        for j in self.fractional:
            value = self.lp.point[j]
            if self.lp.lower[j] < value < self.lp.upper[j]:
                down = expected_gain(&self.pseudocosts, 2 * j, value - floor(value), average, 0.1)
                up = expected_gain(&self.pseudocosts, 2 * j + 1, 1.0 - (value - floor(value)), average, 0.1)
                self.order.push_back(Keyed(-(down + tiny) * (up + tiny), j))
        if self.order.empty():
            return TIGHTENED if self.lp.trail.size() > <size_t> self.relaxed_at else self.select_integral()
        if self.order.size() == 1:
            return self.order[0].second
        sort(self.order.begin(), self.order.end())
        for k in range(<Py_ssize_t> self.order.size()):
            j, merit = self.order[k].second, -self.order[k].first
            if min(self.pseudocosts.counts[2 * j], self.pseudocosts.counts[2 * j + 1]) < self.reliable:
                value = self.lp.point[j]
                self.lp.shrink(MAX_AGE)  # once, and not in each trial
                down = self.strong_branch(j, value, False)
                up = self.strong_branch(j, value, True) if down < INFINITY else 0.0
                if down == INFINITY or up == INFINITY:
                    self.lp.tighten(j, ceil(value) if up < INFINITY else -INFINITY,
                                    floor(value) if down < INFINITY else INFINITY)
                    return TIGHTENED
                merit = (down + tiny) * (up + tiny)
            if merit > top:
                top, chosen, failures = merit, j, 0
            else:
                failures += 1
                if failures >= LOOKAHEAD:
                    break
        return chosen

    cdef Py_ssize_t select_integral(self) noexcept nogil:
        """The variable to branch on where none is fractional."""
        cdef Py_ssize_t j, chosen = -1
        cdef double value, merit, top = -1.0
        for j in self.integers:
            if self.lp.lower[j] < self.lp.upper[j]:
                value = self.lp.point[j]
                merit = self.priority(j) * (1.0 + (value > self.lp.lower[j])) + 1e-300
                if fabs(value - floor(value + 0.5)) > 1e-13:  # rounding it may be what violated a row
                    merit *= 1e6
                if merit > top:
                    top, chosen = merit, j
        return chosen

    cdef double strong_branch(self, Py_ssize_t j, double value, bint up) except? -1.0 nogil:
        """How far a few pivots raise the bound on one side of a value; inf if they prune it."""
        cdef double before = self.lp.now.objective, gain, bound
        cdef int status
        self.lp.descend(MAX_AGE)
        self.lp.tighten(j, ceil(value) if up else -INFINITY, INFINITY if up else floor(value))
        status = self.lp.solve(self.cutoff, 25)
        gain = max(min(self.lp.now.objective, self.cutoff) - before, 0.0)
        observe(&self.pseudocosts, 2 * j + up, gain, ceil(value) - value if up else value - floor(value))
        if status == INFEASIBLE and self.lp.proves_infeasible():
            gain = INFINITY
        elif status == CUT_OFF:
            bound = self.lp.certify()
            if bound >= self.cutoff:
                gain, self.discarded = INFINITY, min(self.discarded, bound)
        self.lp.ascend(self.lp.depth - 1)
        self.account()
        return gain
