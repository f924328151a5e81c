"""Depth-first branch and bound for the path of least convex risk, with Frank-Wolfe bounds.

A node of the search is a *prefix* of a path. A path's gaps are `start` plus the rows of `table` ([arc,
scenario]) of its arcs. Any mean of tangents of the score gives each arc a length, so the shortest completion
of a prefix is a lower bound on all of them. Reduced-cost fixing then drops arcs from the prefix's corridor.
Each tangent is taken at a running mean of the shortest paths' gaps, and joins a running mean of tangents.
A round costs (scenarios with a slope) x (arcs in the corridor) + (all scenarios) x (arcs of a path).
"""

import numpy as np

from sdop.control import checkpoint

from libc.math cimport INFINITY, fabs, isnan
from libc.stdint cimport int64_t
from libcpp.algorithm cimport sort
from libcpp.unordered_map cimport unordered_map
from libcpp.vector cimport vector

from sdop.kernels.common.vectors cimport Keyed, add_scaled
from sdop.kernels.convex.path_tangents cimport Subgradient

# The shares of a new path in the centre and of a new tangent in the lengths, below the root.
cdef double PATH_SHARE = 0.25, TANGENT_SHARE = 0.5
# For the worst case, a slope falls by e for each such share of the root's distance to the cutoff.
cdef double SOFTNESS = 0.07

cdef enum:
    MAX_LINKS = 1 << 23  # of all prefixes together: 200 MB
    MAX_REMEMBERED = 1 << 20  # prefixes: 80 MB
    ROOT_ROUNDS = 400
    ROUNDS = 6

cdef struct Link:
    int tail, head, arc
    double length


cdef class Prefix:
    cdef int node                # where it ends
    cdef vector[Link] links      # its corridor: the arcs that its completions may use, by tail
    cdef vector[Keyed] untried   # minus the bound, and the place, of the links that leave the node
    cdef vector[double] gaps     # of the prefix alone
    cdef vector[double] centre   # the gaps at which the next tangent is taken
    cdef double constant, noise  # a completion scores at least constant + its length - noise
    cdef int random_arcs         # the number of its list of random arcs in `lists`, or -1
    cdef double sure_cost        # of its other arcs
    cdef vector[double] room     # what is left of each limit


cdef class PathSearch:
    cdef const double[:, ::1] table, uses
    cdef Subgradient slopes
    cdef object offer
    cdef Py_ssize_t rows, nodes, depth
    cdef int target
    cdef double limit, unit
    cdef Prefix root
    cdef list prefixes
    cdef vector[double] before, onward, ends
    # `path` is the prefix and its shortest completion. `ends` holds the gaps of the path `followed`.
    cdef vector[int] leaving, path, followed
    # A number for each list of random arcs, by (that of the list before, arc); and, by (that number, node),
    # the least that the other arcs have cost so far.
    cdef unordered_map[int64_t, int] lists
    cdef unordered_map[int64_t, double] cheapest
    cdef const double[::1] sure_costs
    cdef vector[signed char] change
    cdef vector[Link] backward
    #: The score that a path must beat; the root's bound; and the least bound of what a pass has left out.
    cdef readonly double cutoff, bound, beyond
    #: The work in multiplications, roughly; and the prefixes visited.
    cdef readonly Py_ssize_t work, visited
    cdef bint overfull

    def __init__(self, *, const Py_ssize_t[::1] tails, const Py_ssize_t[::1] heads, int source, int target,
                 const double[:, ::1] table, sure_costs, start, centre, Subgradient slopes, offer,
                 double cutoff, const double[:, ::1] uses, room):
        """All in. The arcs are sorted by tail, and it is fastest if most lead to a higher node. None is a
        loop, enters the source or leaves the target.

        `centre` is some path's gaps. offer(arcs) scores a path, and returns the cutoff.
        `sure_costs` has NaN for the random arcs. It is None if a path matters even though another is as good
        in every scenario. `uses` ([arc, limit], none negative) may sum to at most `room` along a path.
        """
        cdef int arc
        self.table, self.rows, self.target, self.slopes = table, table.shape[1], target, slopes
        self.offer, self.cutoff, self.sure_costs = offer, cutoff, sure_costs
        self.nodes = max(np.max(tails), np.max(heads), source, target) + 1
        self.before = self.onward = vector[double](self.nodes)
        self.leaving.resize(self.nodes)
        self.change.resize(table.shape[0])
        self.root = Prefix()
        self.root.node, self.root.gaps, self.root.centre = source, start, centre
        self.ends, self.uses, self.root.room = self.root.gaps, uses, room
        for arc in range(tails.shape[0]):
            self.root.links.push_back(Link(tails[arc], heads[arc], arc, 0.0))
        self.prefixes = [self.root]

    @property
    def finished(self):
        """Whether the pass is over."""
        return self.depth == 0

    def tighten(self, double unit):
        """Raise the root's bound, and narrow its corridor. `unit` is a score of the size that matters."""
        cdef Prefix root = self.root
        cdef vector[double] lengths = vector[double](self.table.shape[0])
        cdef double constant = 0.0, noise = 0.0, bound, score
        cdef Py_ssize_t k, turn
        cdef Link link
        self.unit = unit
        for turn in range(ROOT_ROUNDS):
            checkpoint()
            self.limit = self.cutoff
            score = self.add_tangent(root, 3.0 / (turn + 3.0), 1.5 * SOFTNESS)
            bound = self.fix_by_reduced_costs(root)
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
        cdef Prefix top = Prefix(), root = self.root
        self.prefixes, self.overfull = [root, top], False
        top.random_arcs = -1 if self.sure_costs is None else 0
        self.lists.clear()
        self.cheapest.clear()
        top.node, top.links, top.gaps, top.centre = root.node, root.links, root.gaps, root.centre
        top.constant, top.noise, top.room = root.constant, root.noise, root.room
        self.limit, self.beyond, self.depth = min(limit, self.cutoff), self.cutoff, 1
        self.depth = self.expand(top)

    def advance(self, Py_ssize_t work):
        """Go on for about so much work. False once the pass is over, or holds too many links."""
        cdef Prefix parent, child
        work += self.work
        while self.depth and self.work < work and not self.overfull:
            parent, child = self.prefixes[self.depth], self.prefix(self.depth + 1)
            if parent.untried.empty():
                self.depth -= 1
            elif self.branch(parent, child):
                self.depth += 1
                self.visited += 1
                if not self.expand(child):
                    self.depth -= 1
        return self.depth > 0 and not self.overfull

    cdef Prefix prefix(self, Py_ssize_t depth):
        cdef Prefix prefix
        cdef size_t links = 0
        if depth == len(self.prefixes):
            for prefix in self.prefixes:
                links += prefix.links.capacity()
            self.overfull = links > MAX_LINKS
            self.prefixes.append(Prefix())
        return self.prefixes[depth]

    cdef bint branch(self, Prefix parent, Prefix child) except -1:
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
        self.path.resize(self.depth - 1)
        self.path.push_back(taken.arc)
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

    cdef bint is_dominated(self, Prefix parent, Link taken, Prefix child) except -1:
        """Whether this pass came to the same node by the same random arcs, at no greater sure cost.

        Any completion serves that prefix as well: where they cross, a cycle that is not negative drops out.
        """
        cdef int64_t key = (<int64_t> parent.random_arcs << 32) + taken.arc
        child.random_arcs, child.sure_cost = parent.random_arcs, parent.sure_cost
        if parent.random_arcs < 0 or self.cheapest.size() >= <size_t> MAX_REMEMBERED:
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

    cdef bint expand(self, Prefix prefix) except -1:
        """Tighten a new prefix's bound. If it stays below the limit, list its choices and return True."""
        cdef double bound, last
        cdef int turn
        if prefix.node == self.target:
            self.try_path(prefix.gaps.data())
            return False
        bound = self.fix_by_reduced_costs(prefix)
        if bound < self.limit and self.list_choices(prefix) > 1:
            for turn in range(ROUNDS):
                self.follow(prefix, PATH_SHARE)
                self.add_tangent(prefix, TANGENT_SHARE, SOFTNESS)
                bound, last = self.fix_by_reduced_costs(prefix), bound
                if bound >= self.limit or turn and self.limit - bound > 4.0 * (bound - last):
                    break
            self.list_choices(prefix)
        return bound < self.limit

    cdef Py_ssize_t list_choices(self, Prefix prefix) except -1:
        cdef int k
        prefix.untried.clear()
        for k in range(<int> prefix.links.size()):
            if prefix.links[k].tail == prefix.node:
                prefix.untried.push_back(
                    Keyed(-prefix.links[k].length - self.onward[prefix.links[k].head], k))
        sort(prefix.untried.begin(), prefix.untried.end())
        return prefix.untried.size()

    cdef double find_bound(self, Prefix prefix) except? -1.0:
        """Bellman and Ford's method, as lengths may be negative. Only a backward arc needs more sweeps."""
        cdef double *before = self.before.data()
        cdef double *onward = self.onward.data()
        cdef const Link *links = prefix.links.data()
        cdef Py_ssize_t count = prefix.links.size(), k, sweep
        cdef double through, slack = prefix.noise / (4.0 * self.nodes)
        cdef int node = prefix.node
        cdef Link link
        cdef bint converged
        self.backward.clear()
        onward[node] = INFINITY
        for k in range(count):
            link = links[k]
            before[link.tail] = before[link.head] = onward[link.tail] = onward[link.head] = INFINITY
            if link.head < link.tail:
                self.backward.push_back(link)
        before[node] = onward[self.target] = 0.0
        for sweep in range(<Py_ssize_t> self.backward.size() + 1):
            for k in range(count - 1, -1, -1):
                link = links[k]
                through = link.length + onward[link.head]
                if through < onward[link.tail] - slack:
                    onward[link.tail], self.leaving[link.tail] = through, k
            converged = True
            self.tick(sweep, count)
            for link in self.backward:
                converged &= not link.length + onward[link.head] < onward[link.tail] - slack
            if converged:
                break
        return prefix.constant - prefix.noise + onward[node]

    cdef double fix_by_reduced_costs(self, Prefix prefix) except? -1.0:
        """The bound of the present lengths. If below the limit: finds `path`, and narrows the corridor."""
        cdef double *before = self.before.data()
        cdef const double *onward = self.onward.data()
        cdef Link *links = prefix.links.data()
        cdef Py_ssize_t count = prefix.links.size(), kept = 0, k, sweep
        cdef double through, beyond = self.beyond, slack = prefix.noise / (4.0 * self.nodes)
        cdef double constant = prefix.constant - prefix.noise, limit = self.limit
        cdef double bound = self.find_bound(prefix)
        cdef int node = prefix.node
        cdef Link link
        cdef bint converged
        if bound >= limit:
            self.beyond = min(beyond, bound)
            return bound
        for sweep in range(<Py_ssize_t> self.backward.size() + 1):
            converged = True
            self.tick(sweep, count)
            for k in range(count):
                link = links[k]
                through = before[link.tail] + link.length
                if link.head < link.tail and through < before[link.head] - slack:
                    converged = False
                before[link.head] = min(before[link.head], through)
            if converged:
                break
        self.path.resize(max(self.depth - 1, 0))
        while node != self.target and <Py_ssize_t> self.path.size() < self.nodes:
            self.path.push_back(links[self.leaving[node]].arc)
            node = links[self.leaving[node]].head
        for k in range(count):
            link = links[kept] = links[k]
            through = constant + (before[link.tail] + link.length + onward[link.head])
            kept += through < limit
            beyond = min(beyond, INFINITY if through < limit else through)
        prefix.links.resize(kept)
        self.beyond = beyond
        return bound

    cdef inline int tick(self, Py_ssize_t sweep, Py_ssize_t count) except -1:
        self.work += 30 * count
        if sweep % 64 == 63:
            checkpoint()

    cdef int follow(self, Prefix prefix, double share) except -1:
        """Try `path`, and move the centre so far towards its gaps."""
        cdef double *ends = self.ends.data()
        cdef double *centre = prefix.centre.data()
        cdef Py_ssize_t s, moved = 0
        cdef int arc
        if <Py_ssize_t> self.path.size() >= self.nodes:  # rounding made a cycle of length 0 look shorter
            return 0
        for arc in self.path:
            self.change[arc] += 1
        for arc in self.followed:
            self.change[arc] -= 1
        self.followed.insert(self.followed.end(), self.path.begin(), self.path.end())
        for arc in self.followed:
            if self.change[arc]:
                add_scaled(ends, &self.table[arc, 0], self.change[arc], self.rows)
                self.change[arc] = 0
                moved += 1
        self.followed = self.path
        for s in range(self.rows):
            centre[s] += share * (ends[s] - centre[s])
        self.work += (moved + 2) * self.rows
        return self.try_path(ends) if moved else 0

    cdef int try_path(self, const double *gaps) except -1:
        """Offer `path`, which has these gaps, if it may be below the cutoff."""
        cdef vector[double] room = self.root.room
        cdef int arc
        for arc in self.path:
            if not self.fits(room, arc):
                return 0
            self.spend(room, arc)
        self.work += self.slopes.effort
        if not self.slopes.may_be_below(gaps, self.cutoff):
            return 0
        self.cutoff = self.offer(self.path)
        self.limit = min(self.limit, self.cutoff)

    cdef double add_tangent(self, Prefix prefix, double share, double softness) except? -1.0:
        """Give the tangent at the centre this share in the lengths. Returns the centre's score."""
        cdef Subgradient slopes = self.slopes
        cdef Link *links = prefix.links.data()
        cdef Py_ssize_t k
        softness *= max(min(self.cutoff, self.unit) - self.bound, 1e-9 * self.unit)
        cdef double score = slopes.linearise(prefix.centre.data(), softness)
        self.work += slopes.effort + min(8 * slopes.count, self.rows) * prefix.links.size()
        if not 4.0 * slopes.noise + fabs(slopes.constant) < 1e250:  # a user's regret overflowed here
            return INFINITY
        prefix.constant *= 1.0 - share
        prefix.constant += share * (slopes.constant + slopes.times(prefix.gaps.data()))
        # Once for the tangent, and again for the sums along a path and for the slack of the sweeps.
        prefix.noise = (1.0 - share) * prefix.noise + share * 4.0 * slopes.noise
        for k in range(<Py_ssize_t> prefix.links.size()):
            links[k].length *= 1.0 - share
            links[k].length += share * slopes.times(&self.table[links[k].arc, 0])
        return score
