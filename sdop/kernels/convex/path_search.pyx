"""A depth-first search for the path of least risk under a convex regret. A level is a path's beginning.

A path's gaps are `start` plus the rows of `table` ([arc, row of costs]) of its arcs. A tangent of the score,
or a blend of tangents, gives each arc a length, so that the shortest way on bounds all ways on, and arcs on
no way short enough leave the level's corridor. Each tangent is taken at a running mean of the shortest ways'
gaps, and joins a running mean of tangents; a level inherits both. Those only steer: any blend is a bound.
A round costs (rows with a slope) x (arcs in the corridor) + (all rows) x (arcs of a path).
"""

import numpy as np

from sdop.control import checkpoint

from libc.math cimport INFINITY, fabs, isnan
from libc.stdint cimport int64_t
from libcpp.algorithm cimport sort
from libcpp.pair cimport pair
from libcpp.unordered_map cimport unordered_map
from libcpp.vector cimport vector

from sdop.kernels.common.vectors cimport add_scaled
from sdop.kernels.convex.path_tangents cimport Slopes

# The shares of a new way in the centre and of a new tangent in the lengths, below the root.
cdef double WAY_SHARE = 0.25, TANGENT_SHARE = 0.5
# For the worst case, a row's slope falls by e for each such share of the root's distance to the cutoff.
cdef double SOFTNESS = 0.07

cdef enum:
    MOST_LINKS = 1 << 23  # on all levels together: 200 MB
    MOST_REMEMBERED = 1 << 20  # beginnings: 80 MB
    ROOT_ROUNDS = 400
    ROUNDS = 6

cdef struct Link:
    int tail
    int head
    int arc
    double length


cdef class Level:
    """Where a path has come to, and what its ways on may use."""

    cdef int node
    cdef vector[Link] links  # by tail
    cdef vector[pair[double, int]] untried  # minus the bound, and the place, of links that leave the node
    cdef vector[double] gaps, centre  # of the path so far; and where the next tangent is taken
    cdef double constant, noise  # a way on scores at least constant + its length - noise
    cdef int random_arcs  # their number in `lists`, or -1
    cdef double sure_cost
    cdef vector[double] room  # what is left of each limit


cdef class PathSearch:
    cdef const double[:, ::1] table, uses
    cdef Slopes slopes
    cdef object offer
    cdef Py_ssize_t rows, nodes, depth
    cdef int target
    cdef double limit, unit
    cdef Level root
    cdef list levels
    cdef vector[double] before, onward, ends
    # `way` is the path so far and then the shortest way on. `ends` holds the gaps of the path `followed`.
    cdef vector[int] leaving, way, followed
    # A number for each list of random arcs, by (that of the list before, arc); and, by (that number, node),
    # the least that the other arcs have cost so far.
    cdef unordered_map[int64_t, int] lists
    cdef unordered_map[int64_t, double] cheapest
    cdef const double[::1] sure_costs
    cdef vector[signed char] change
    cdef vector[Link] backward
    #: The score that a path must beat; the root's bound; and the least bound of what a pass has left out.
    cdef readonly double cutoff, bound, beyond
    #: The work in multiplications, roughly; and the levels made.
    cdef readonly Py_ssize_t work, visited
    cdef bint overfull

    def __init__(self, *, const Py_ssize_t[::1] tails, const Py_ssize_t[::1] heads, int source, int target,
                 const double[:, ::1] table, sure_costs, start, centre, Slopes slopes, offer,
                 double cutoff, const double[:, ::1] uses, room):
        """All in. The arcs are sorted by tail, and it is fastest if most lead to a higher node. None is a
        loop, enters the source or leaves the target.

        `centre` is some path's gaps. offer(arcs) judges a path, and returns the cutoff.
        `sure_costs` has NaN for the random arcs. It is None if a path matters even though another is as good
        in every row. `uses` ([arc, limit], none negative) may sum to at most `room` along a path.
        """
        cdef int arc
        self.table, self.rows, self.target, self.slopes = table, table.shape[1], target, slopes
        self.offer, self.cutoff, self.sure_costs = offer, cutoff, sure_costs
        self.nodes = max(np.max(tails), np.max(heads), source, target) + 1
        self.before.resize(self.nodes)
        self.onward.resize(self.nodes)
        self.leaving.resize(self.nodes)
        self.change.resize(table.shape[0])
        self.root = Level()
        self.root.node, self.root.gaps, self.root.centre = source, start, centre
        self.ends, self.uses, self.root.room = self.root.gaps, uses, room
        for arc in range(tails.shape[0]):
            self.root.links.push_back(Link(tails[arc], heads[arc], arc, 0.0))
        self.levels = [self.root]

    @property
    def finished(self):
        """Whether the pass is over."""
        return self.depth == 0

    def tighten(self, double unit):
        """Raise the root's bound, and narrow its corridor. `unit` is a score of the size that matters."""
        cdef Level root = self.root
        cdef vector[double] lengths = vector[double](self.table.shape[0])
        cdef double constant = 0.0, noise = 0.0, bound, score
        cdef Py_ssize_t k, turn
        cdef Link link
        self.unit = unit
        for turn in range(ROOT_ROUNDS):
            checkpoint()
            self.limit = self.cutoff
            score = self.blend(root, 3.0 / (turn + 3.0), 1.5 * SOFTNESS)
            bound = self.narrow(root)
            if bound >= self.bound:
                self.bound, constant, noise = bound, root.constant, root.noise
                for link in root.links:
                    lengths[link.arc] = link.length
            if self.bound >= self.limit:
                return
            self.follow(root, 2.0 / (turn + 4.0))
            # The relaxation's value is between the bound and the score: if both are well short, branch.
            if score - self.bound < 0.05 * (min(self.cutoff, unit) - score):
                break
        root.constant, root.noise = constant, noise
        for k in range(<Py_ssize_t> root.links.size()):
            root.links[k].length = lengths[root.links[k].arc]

    def begin(self, double limit):
        """Start a pass that offers every path that scores below `limit` and below the cutoff."""
        cdef Level top = Level(), root = self.root
        self.levels, self.overfull, top.random_arcs = [root, top], False, -1 if self.sure_costs is None else 0
        self.lists.clear()
        self.cheapest.clear()
        top.node, top.links, top.gaps, top.centre = root.node, root.links, root.gaps, root.centre
        top.constant, top.noise, top.room = root.constant, root.noise, root.room
        self.limit, self.beyond, self.depth = min(limit, self.cutoff), self.cutoff, 1
        self.depth = self.expand(top)

    def advance(self, Py_ssize_t work):
        """Go on for about so much work. False once the pass is over, or holds too many links."""
        cdef Level parent, child
        work += self.work
        while self.depth and self.work < work and not self.overfull:
            parent, child = self.levels[self.depth], self.level(self.depth + 1)
            if parent.untried.empty():
                self.depth -= 1
                continue
            if not self.branch(parent, child):
                continue
            self.depth += 1
            self.visited += 1
            if not self.expand(child):
                self.depth -= 1
        return self.depth > 0 and not self.overfull

    cdef Level level(self, Py_ssize_t depth):
        cdef Level level
        cdef size_t links = 0
        if depth == len(self.levels):
            for level in self.levels:
                links += level.links.capacity()
            self.overfull = links > MOST_LINKS
            self.levels.append(Level())
        return self.levels[depth]

    cdef bint branch(self, Level parent, Level child) except -1:
        """Take the parent's next choice, unless that is dominated."""
        cdef Link link, taken = parent.links[parent.untried.back().second]
        parent.untried.pop_back()
        if self.is_dominated(parent, taken, child):
            return False
        child.links.clear()
        child.room = parent.room
        self.spend(child.room, taken.arc)
        for link in parent.links:
            if link.tail != parent.node and link.head != taken.head and self.fits(child.room, link.arc):
                child.links.push_back(link)
        child.node, child.gaps, child.centre = taken.head, parent.gaps, parent.centre
        child.constant, child.noise = parent.constant + taken.length, parent.noise
        add_scaled(child.gaps.data(), &self.table[taken.arc, 0], 1.0, self.rows)
        self.way.resize(self.depth - 1)
        self.way.push_back(taken.arc)
        self.work += 3 * self.rows + 2000
        return True

    cdef inline bint fits(self, vector[double] &room, int arc) noexcept:
        cdef size_t k
        for k in range(room.size()):
            if self.uses[arc, k] > room[k]:
                return False
        return True

    cdef inline void spend(self, vector[double] &room, int arc) noexcept:
        cdef size_t k
        for k in range(room.size()):
            room[k] -= self.uses[arc, k]

    cdef bint is_dominated(self, Level parent, Link taken, Level child) except -1:
        """Whether this pass came to the same node by the same random arcs, at no greater sure cost.

        Any way on serves that beginning as well: where the two cross, a cycle that is not negative drops out.
        """
        cdef int64_t key = (<int64_t> parent.random_arcs << 32) + taken.arc
        child.random_arcs, child.sure_cost = parent.random_arcs, parent.sure_cost
        if parent.random_arcs < 0 or self.cheapest.size() >= <size_t> MOST_REMEMBERED:
            child.random_arcs = -1
            return False
        if not isnan(self.sure_costs[taken.arc]):
            child.sure_cost += self.sure_costs[taken.arc]
        elif self.lists.count(key):
            child.random_arcs = self.lists[key]
        else:
            child.random_arcs = self.lists.size() + 1
            self.lists[key] = child.random_arcs
        key = (<int64_t> child.random_arcs << 32) + taken.head
        if self.cheapest.count(key) and self.cheapest[key] <= child.sure_cost:
            return True
        self.cheapest[key] = child.sure_cost
        return False

    cdef bint expand(self, Level level) except -1:
        """Tighten a new level's bound. If it stays below the limit, list its choices and return True."""
        cdef double bound, last
        cdef int turn
        if level.node == self.target:
            self.judge(level.gaps.data())
            return False
        bound = self.narrow(level)
        if bound < self.limit and self.list_choices(level) > 1:
            for turn in range(ROUNDS):
                self.follow(level, WAY_SHARE)
                self.blend(level, TANGENT_SHARE, SOFTNESS)
                bound, last = self.narrow(level), bound
                if bound >= self.limit or turn and self.limit - bound > 4.0 * (bound - last):
                    break
            self.list_choices(level)
        return bound < self.limit

    cdef Py_ssize_t list_choices(self, Level level) except -1:
        cdef int k
        level.untried.clear()
        for k in range(<int> level.links.size()):
            if level.links[k].tail == level.node:
                level.untried.push_back(
                    pair[double, int](-level.links[k].length - self.onward[level.links[k].head], k))
        sort(level.untried.begin(), level.untried.end())
        return level.untried.size()

    cdef double narrow(self, Level level) except? -1.0:
        """The bound of the present lengths. If below the limit: finds `way`, and narrows the corridor."""
        cdef double *before = self.before.data()
        cdef double *onward = self.onward.data()
        cdef Link *links = level.links.data()
        cdef Py_ssize_t count = level.links.size(), kept = 0, k, sweep
        cdef double through, beyond = self.beyond, slack = level.noise / (4.0 * self.nodes)
        cdef double constant = level.constant - level.noise, limit = self.limit
        cdef int node = level.node
        cdef Link link
        cdef bint settled
        self.backward.clear()
        onward[node] = INFINITY
        for k in range(count):
            link = links[k]
            before[link.tail] = before[link.head] = onward[link.tail] = onward[link.head] = INFINITY
            if link.head < link.tail:
                self.backward.push_back(link)
        before[node] = onward[self.target] = 0.0
        # Bellman and Ford's method, as lengths may be negative. Only a backward arc calls for more sweeps.
        for sweep in range(<Py_ssize_t> self.backward.size() + 1):
            for k in range(count - 1, -1, -1):
                link = links[k]
                through = link.length + onward[link.head]
                if through < onward[link.tail] - slack:
                    onward[link.tail], self.leaving[link.tail] = through, k
            settled = True
            self.tick(sweep, count)
            for link in self.backward:
                settled &= not link.length + onward[link.head] < onward[link.tail] - slack
            if settled:
                break
        if constant + onward[node] >= limit:
            self.beyond = min(beyond, constant + onward[node])
            return constant + onward[node]
        for sweep in range(<Py_ssize_t> self.backward.size() + 1):
            settled = True
            self.tick(sweep, count)
            for k in range(count):
                link = links[k]
                through = before[link.tail] + link.length
                if link.head < link.tail and through < before[link.head] - slack:
                    settled = False
                before[link.head] = min(before[link.head], through)
            if settled:
                break
        self.way.resize(max(self.depth - 1, 0))
        while node != self.target and <Py_ssize_t> self.way.size() < self.nodes:
            self.way.push_back(links[self.leaving[node]].arc)
            node = links[self.leaving[node]].head
        for k in range(count):
            link = links[kept] = links[k]
            through = constant + (before[link.tail] + link.length + onward[link.head])
            kept += through < limit
            beyond = min(beyond, INFINITY if through < limit else through)
        level.links.resize(kept)
        self.beyond = beyond
        return constant + onward[level.node]

    cdef inline int tick(self, Py_ssize_t sweep, Py_ssize_t count) except -1:
        self.work += 30 * count
        if sweep % 64 == 63:
            checkpoint()
        return 0

    cdef int follow(self, Level level, double share) except -1:
        """Judge `way`, and move the centre so far towards its gaps."""
        cdef double *ends = self.ends.data()
        cdef double *centre = level.centre.data()
        cdef Py_ssize_t s, moved = 0
        cdef int arc
        if <Py_ssize_t> self.way.size() >= self.nodes:  # rounding made a cycle of length 0 look shorter
            return 0
        for arc in self.way:
            self.change[arc] += 1
        for arc in self.followed:
            self.change[arc] -= 1
        self.followed.insert(self.followed.end(), self.way.begin(), self.way.end())
        for arc in self.followed:
            if self.change[arc]:
                add_scaled(ends, &self.table[arc, 0], self.change[arc], self.rows)
                self.change[arc] = 0
                moved += 1
        self.followed = self.way
        for s in range(self.rows):
            centre[s] += share * (ends[s] - centre[s])
        self.work += (moved + 2) * self.rows
        return self.judge(ends) if moved else 0

    cdef int judge(self, const double *gaps) except -1:
        """Offer `way`, which has these gaps, if it may be below the cutoff."""
        cdef vector[double] room = self.root.room
        cdef int arc
        for arc in self.way:
            if not self.fits(room, arc):
                return 0
            self.spend(room, arc)
        self.work += self.slopes.effort
        if not self.slopes.may_be_below(gaps, self.cutoff):
            return 0
        self.cutoff = self.offer(self.way)
        self.limit = min(self.limit, self.cutoff)
        return 0

    cdef double blend(self, Level level, double share, double softness) except? -1.0:
        """Give the tangent at the centre this share in the lengths. Returns the centre's score."""
        cdef Slopes slopes = self.slopes
        cdef Link *links = level.links.data()
        cdef Py_ssize_t k
        softness *= max(min(self.cutoff, self.unit) - self.bound, 1e-9 * self.unit)
        cdef double score = slopes.touch(level.centre.data(), softness)
        self.work += slopes.effort + min(8 * slopes.count, self.rows) * level.links.size()
        if not 4.0 * slopes.noise + fabs(slopes.constant) < 1e250:  # a user's regret overflowed here
            return INFINITY
        level.constant *= 1.0 - share
        level.constant += share * (slopes.constant + slopes.times(level.gaps.data()))
        # Once for the tangent, and again for the sums along a way and for the slack of the sweeps.
        level.noise = (1.0 - share) * level.noise + share * 4.0 * slopes.noise
        for k in range(<Py_ssize_t> level.links.size()):
            links[k].length *= 1.0 - share
            links[k].length += share * slopes.times(&self.table[links[k].arc, 0])
        return score
