"""Depth-first branch and bound for the min-max regret path, with bounds from fictitious play.

Against a mixture y of rivals, a plan's gap is linear: (high - (high - low) y) @ plan - low @ y. Call those
costs a *blend*. Its minimum over all completions of a prefix is a shortest distance, so a table of reduced
costs, [arc, blend], bounds a prefix with one addition for each of some dozens of blends. Where a subtree
proves large, fictitious play finds a better one: plan and rival take turns at a best response to each other's
average, by Dijkstra's method. That blend replaces the least recently used, as does the rival of each path
that is not pruned.
"""

import numpy as np

from sdop import rounding

from libc.math cimport INFINITY
from libcpp.algorithm cimport max_element, min_element, sort
from libcpp.vector cimport vector

from sdop.kernels.common.graphs cimport Arc, Graph, Labels, build_graph, dijkstra
from sdop.kernels.common.vectors cimport Keyed
from sdop.kernels.oracles.oracle cimport Oracle


cdef double LONG_SUM = rounding.LONG_SUM

cdef enum:
    FIRST_TURNS = 128  # of the play for all paths
    TURNS = 16  # of that for a prefix
    HEAD_START = 6  # the blend that it starts from counts as so many turns
    WORK_A_PLAY = 4  # between two plays, the rest of the search does so many times the work of one


cdef struct Frame:
    int node, next  # the prefix's last node, and the arc to try next from it
    Py_ssize_t born  # how many arcs had been visited when it was reached
    bint played


cdef class PrefixSearch(Oracle):
    """Offers paths to `callback`, which has offer(plan) and a finite `cutoff`, until no better one is left.

    All arguments are in. A row of `arcs` is (tail, head, element); no low is negative, and the target is
    another node than the source and within its reach. The table has at most `max_blends`, at least one.
    """

    cdef const double[::1] low, high
    cdef object callback
    cdef int nodes, source, target
    cdef Py_ssize_t slots, spent
    cdef double cutoff, rounding, bound
    # The rival has all arcs. The plan has those that no blend rules out, whose elements are `live`.
    cdef Graph everywhere, forward, backward
    cdef vector[int] live, path
    cdef vector[double] guide, worst, blend  # `guide` has the distances to the target at the low costs
    cdef Labels labels
    cdef double constant  # low @ y, for `blend`
    # The table: reduced[arc, slot], values[depth, slot], blends[slot, live element].
    cdef vector[double] reduced, values, blends, constants
    cdef vector[Py_ssize_t] last_used
    cdef vector[Frame] frames
    cdef vector[char] on_path
    cdef readonly Py_ssize_t visited

    def __init__(self, const Py_ssize_t[:, ::1] arcs, int source, int target, const double[::1] low,
                 const double[::1] high, callback, Py_ssize_t max_blends):
        cdef vector[Arc] given
        cdef Py_ssize_t k
        self.n, self.low, self.high, self.callback = low.shape[0], low, high, callback
        self.source, self.target, self.nodes = source, target, np.max(arcs[:, :2]) + 1
        self.slots = max_blends
        for k in range(arcs.shape[0]):
            if arcs[k, 0] != arcs[k, 1] and arcs[k, 0] != target and arcs[k, 1] != source:
                given.push_back(Arc(arcs[k, 0], arcs[k, 1], arcs[k, 2]))
        build_graph(&self.everywhere, given, self.nodes, False)
        self.keep(given)
        self.labels.reached_by.resize(self.nodes)
        self.on_path.resize(self.nodes)
        self.worst.assign(&low[0], &low[0] + self.n)
        self.blend.assign(&high[0], &high[0] + self.n)

    @property
    def lower_bound(self):
        """No plan that was not offered has a smaller worst gap. Valid also after `search` has raised."""
        return min(self.callback.cutoff, self.bound - self.rounding)

    def search(self):
        cdef Py_ssize_t turn
        self.complete(self.source, &self.high[0], False)
        # No sum that matters is longer than this.
        self.rounding = LONG_SUM * (self.labels.distance[self.source] + self.callback.cutoff)
        self.cutoff = self.callback.cutoff + self.rounding
        with nogil:
            self.complete(self.source, &self.low[0], True)
            self.guide = self.labels.distance
            self.plan_responds(self.source, 1.0)
            for turn in range(1, FIRST_TURNS + 1):
                self.rival_responds(2.0 / (turn + 1))
                if turn & (turn - 1) == 0:
                    self.fix_by_reduced_costs()
                self.bound = max(self.bound, self.complete(self.source, self.blend.data(), False))
                if self.bound >= self.cutoff:
                    break
                self.plan_responds(self.source, 2.0 / (turn + 2))
            else:
                self.descend()
            self.bound = INFINITY

    # Shortest paths.

    cdef int keep(self, const vector[Arc] &arcs) except -1 nogil:
        cdef vector[char] seen = vector[char](self.n)
        cdef vector[int] before
        cdef Arc arc
        cdef int j
        build_graph(&self.forward, arcs, self.nodes, False)
        build_graph(&self.backward, arcs, self.nodes, True)
        before.swap(self.live)
        for arc in self.forward.arcs:
            if not seen[arc.element]:
                seen[arc.element] = True
                self.live.push_back(arc.element)
        for j in before:
            if not seen[j]:
                self.worst[j] = self.low[j]

    cdef int label(self, const Graph *graph, const double *costs, int origin, int goal,
                   const double *guide) except -1 nogil:
        self.labels.distance.assign(self.nodes, INFINITY)
        cdef Py_ssize_t work = 50 * dijkstra(graph, &self.labels, origin, goal, costs, NULL, NULL, guide)
        work += self.nodes // 8
        self.spent += work
        return self.tick(work)

    cdef double complete(self, int node, const double *costs, bint everywhere) except? -1.0 nogil:
        """Find the plan's shortest completion from a node, or from all. Returns its cost, less `constant`."""
        self.label(&self.backward, costs, self.target, -1 if everywhere else node, NULL)
        return self.labels.distance[node] - self.constant

    # Fictitious play. The plans' mixture is known by its `worst` costs, and the rivals' by its `blend`.

    cdef int rival_responds(self, double share) except -1 nogil:
        """Give this share of the blend to the best rival at the `worst` costs."""
        cdef int j, node = self.target
        self.label(&self.everywhere, self.worst.data(), self.source, self.target, self.guide.data())
        for j in self.live:
            self.blend[j] = self.high[j] - (1.0 - share) * (self.high[j] - self.blend[j])
        self.constant *= 1.0 - share
        while node != self.source:
            j = self.everywhere.arcs[self.labels.reached_by[node]].element
            node = self.everywhere.arcs[self.labels.reached_by[node]].tail
            self.blend[j] -= share * (self.high[j] - self.low[j])
            self.constant += share * self.low[j]

    cdef int plan_responds(self, int node, double share) except -1 nogil:
        """Give this share of the mixture to the prefix and the completion that `complete` has found."""
        cdef Py_ssize_t depth = self.path.size()
        cdef bint is_plan = node == self.source
        while node != self.target:
            self.path.push_back(self.backward.arcs[self.labels.reached_by[node]].element)
            node = self.backward.arcs[self.labels.reached_by[node]].tail
        if is_plan:
            self.try_path()
        self.mix(share)
        self.path.resize(depth)

    cdef void mix(self, double share) noexcept nogil:
        cdef int j
        for j in self.live:
            self.worst[j] = self.low[j] + (1.0 - share) * (self.worst[j] - self.low[j])
        for j in self.path:
            self.worst[j] += share * (self.high[j] - self.low[j])

    cdef int try_path(self) except -1 nogil:
        """Offer `path` if it may be better."""
        cdef vector[double] before
        cdef double length = 0.0
        cdef int j
        for j in self.live:
            before.push_back(self.worst[j])
        self.mix(1.0)
        for j in self.path:
            length += self.high[j]
        self.label(&self.everywhere, self.worst.data(), self.source, self.target, self.guide.data())
        if length - self.labels.distance[self.target] < self.cutoff:
            self.offer()
        for j in range(<int> before.size()):
            self.worst[self.live[j]] = before[j]

    cdef int offer(self) except -1 with gil:
        plan = np.zeros(self.n)
        plan[self.path] = 1.0
        self.callback.offer(plan)
        self.cutoff = self.callback.cutoff + self.rounding

    cdef int fix_by_reduced_costs(self) except -1 nogil:
        """Keep the plan's arcs that the blend does not rule out, the most promising first."""
        cdef vector[Keyed] order
        cdef vector[Arc] kept
        cdef vector[double] ahead
        cdef Keyed entry
        cdef Arc arc
        cdef int k
        self.complete(self.source, self.blend.data(), True)
        ahead.swap(self.labels.distance)
        self.label(&self.forward, self.blend.data(), self.source, -1, NULL)
        for k in range(<int> self.forward.arcs.size()):
            arc = self.forward.arcs[k]
            entry = Keyed(self.labels.distance[arc.tail] + self.blend[arc.element] + ahead[arc.head], k)
            if entry.first - self.constant < self.cutoff:
                order.push_back(entry)
        sort(order.begin(), order.end())
        for entry in order:
            kept.push_back(self.forward.arcs[entry.second])
        return self.keep(kept)

    cdef int play(self, Py_ssize_t depth) except -1 nogil:
        """Improve the best blend for the prefix of so many arcs."""
        cdef const double *values = &self.values[depth * self.slots]
        cdef Py_ssize_t turn, slot = max_element(values, values + self.constants.size()) - values
        cdef int j, node = self.frames[depth].node
        cdef double value, best = -INFINITY
        self.load(slot)
        self.trace(depth)
        slot = self.free_slot()
        for turn in range(TURNS):
            value = self.complete(node, self.blend.data(), False)
            for j in self.path:
                value += self.blend[j]
            if value > best:
                best = value
                self.save(slot)
            if value >= self.cutoff:
                break
            self.plan_responds(node, 2.0 / (turn + 2))
            self.rival_responds(2.0 / (turn + HEAD_START))
        self.load(slot)
        return self.tabulate(slot)

    # The table.

    cdef Py_ssize_t free_slot(self) except -1 nogil:
        cdef Py_ssize_t slot = self.constants.size()
        if slot < self.slots:
            self.constants.push_back(0.0)
            self.blends.resize((slot + 1) * self.live.size())
        else:
            slot = min_element(self.last_used.begin(), self.last_used.end()) - self.last_used.begin()
        self.last_used[slot] = self.visited + 1
        return slot

    cdef void save(self, Py_ssize_t slot) noexcept nogil:
        cdef Py_ssize_t k, count = self.live.size()
        for k in range(count):
            self.blends[slot * count + k] = self.blend[self.live[k]]
        self.constants[slot] = self.constant

    cdef void load(self, Py_ssize_t slot) noexcept nogil:
        cdef Py_ssize_t k, count = self.live.size()
        for k in range(count):
            self.blend[self.live[k]] = self.blends[slot * count + k]
        self.constant = self.constants[slot]

    cdef int tabulate(self, Py_ssize_t slot) except -1 nogil:
        """Put `blend` into the table, also for the prefixes that are open."""
        cdef Py_ssize_t k, slots = self.slots
        cdef Arc arc
        self.save(slot)
        self.values[slot] = self.complete(self.source, self.blend.data(), True)
        cdef const double *distance = self.labels.distance.data()
        for k in range(<Py_ssize_t> self.forward.arcs.size()):
            arc = self.forward.arcs[k]
            self.reduced[k * slots + slot] = INFINITY if distance[arc.head] == INFINITY else (
                self.blend[arc.element] + distance[arc.head] - distance[arc.tail])
        for k in range(<Py_ssize_t> self.frames.size() - 1):
            self.values[(k + 1) * slots + slot] = (self.values[k * slots + slot]
                                                   + self.reduced[(self.frames[k].next - 1) * slots + slot])

    # The search.

    cdef int trace(self, Py_ssize_t depth) except -1 nogil:
        cdef Py_ssize_t k
        self.path.clear()
        for k in range(depth):
            self.path.push_back(self.forward.arcs[self.frames[k].next - 1].element)

    cdef inline bint extend(self, Py_ssize_t depth, Py_ssize_t arc) noexcept nogil:
        """Write the values after one more arc, unless one reaches the cutoff."""
        cdef double *values = &self.values[depth * self.slots]
        cdef const double *reduced = &self.reduced[arc * self.slots]
        cdef double cutoff = self.cutoff
        cdef Py_ssize_t slot, slots = self.slots
        for slot in range(<Py_ssize_t> self.constants.size()):
            values[slots + slot] = values[slot] + reduced[slot]
            if values[slots + slot] >= cutoff:
                self.last_used[slot] = self.visited
                return False
        return True

    cdef int enter(self, int node) except -1 nogil:
        self.frames.push_back(Frame(node, self.forward.starts[node], self.visited, False))
        self.on_path[node] = True
        if self.values.size() <= self.frames.size() * self.slots:
            self.values.resize((self.frames.size() + 1) * self.slots)

    cdef int descend(self) except -1 nogil:
        cdef Py_ssize_t depth, last, credit = 0, played_at = 0
        cdef Frame *frame
        cdef int head
        self.reduced.resize(self.forward.arcs.size() * self.slots)
        self.last_used.resize(self.slots)
        self.enter(self.source)
        self.frames[0].played = True
        self.tabulate(self.free_slot())
        while not self.frames.empty():
            depth, frame = self.frames.size() - 1, &self.frames.back()
            if frame.next == self.forward.starts[frame.node + 1]:
                self.on_path[frame.node] = False
                self.frames.pop_back()
                continue
            head = self.forward.arcs[frame.next].head
            frame.next += 1
            self.visited += 1
            self.spent += self.slots // 2
            self.tick(self.slots)
            if self.on_path[head] or not self.extend(depth, frame.next - 1):
                continue
            if head == self.target:
                self.trace(depth + 1)
                self.try_path()
                self.mix(1.0)
                self.rival_responds(1.0)
                self.tabulate(self.free_slot())
                continue
            self.enter(head)
            if self.spent > credit:
                # Take the longest prefix that has outlived the last play; or, if that has had one, the next.
                while depth > 0 and self.frames[depth].born > played_at:
                    depth -= 1
                depth += self.frames[depth].played
                last, played_at = self.spent, self.visited
                self.play(depth)
                self.frames[depth].played = True
                credit = self.spent + WORK_A_PLAY * (self.spent - last)
