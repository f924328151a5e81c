"""Branch and bound for the min-max regret knapsack problem, with a tree for each break item of the rival.

A plan's worst profits p are low on its own items and high on the others. The rival's linear program takes
items by falling p / w until one, the break item, does not fit. Fix that item and its end, and so its ratio L:

    worst gap = L * capacity + sum (p - L w)+ - low @ plan - (what the rival loses by integrality).

All but the last part is linear in the plan, and its least value over the undecided items is a knapsack
table. The loss depends on the rival's slack. It is bounded from above by exchanges among the decided
items, so heavy items that are cheap to exchange are decided first. Both tables are lists of undominated
(weight, value) steps, so their size does not grow with the weights; a list that grows too long is thinned
in the direction that keeps the bound valid. A node costs a merge of one list and a few binary searches.
"""

import numpy as np

from sdop import rounding

from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t
from libcpp.algorithm cimport sort
from libcpp.pair cimport pair
from libcpp.vector cimport vector

from sdop.kernels.common.vectors cimport Keyed
from sdop.kernels.oracles.oracle cimport Oracle

ctypedef pair[int64_t, int64_t] Span

cdef int64_t HEAVIEST = 1LL << 62  # of an exchange, so that one more item cannot overflow it

cdef enum:
    HEURISTIC_CASES = 4
    MAX_SPANS = 128


cdef struct Step:
    int64_t weight
    double value


cdef struct Item:
    Py_ssize_t index
    int64_t weight
    double value  # what taking it saves of the linear part
    double profit[2]  # if the plan leaves it, and if it takes it
    bint rival[2]  # whether the rival's linear program takes it, likewise


cdef struct Node:
    int64_t room, slack  # the plan's; and the rival's, if the plan took no more items
    double linear, loss
    Py_ssize_t first, last  # its list of exchanges
    int side, tried  # the choice that is being searched, and how many have been
    double ahead[2]  # the least linear part after each choice


cdef inline Py_ssize_t last_within(const Step *steps, Py_ssize_t count, int64_t weight) noexcept nogil:
    """The last of at least one step that weighs no more; -1 if there is none."""
    cdef Py_ssize_t base = 0, half
    while count > 1:
        half = count >> 1
        base += half if steps[base + half].weight <= weight else 0
        count -= half
    return base if steps[base].weight <= weight else -1


cdef inline Py_ssize_t merge(const Step *steps, Py_ssize_t count, int64_t weight, double value, double dual,
                             double least, int64_t heaviest, Step *out) noexcept nogil:
    """Write the undominated steps with and without one more (weight, value), and return how many.

    Steps that are too heavy, or whose value - dual * weight is below `least`, are dropped.
    """
    cdef Py_ssize_t i = 0, j = 0, size = 0
    cdef double top = -INFINITY
    cdef Step step
    while i < count or j < count:
        if j == count or (i < count and steps[i].weight <= steps[j].weight + weight):
            step = steps[i]
            i += 1
        else:
            step.weight, step.value = steps[j].weight + weight, steps[j].value + value
            j += 1
        if step.weight > heaviest:
            break
        if step.value > top:
            top = step.value
            if step.value - dual * step.weight >= least and step.weight >= -HEAVIEST:
                size -= size > 0 and out[size - 1].weight == step.weight
                out[size] = step
                size += 1
    return size


cdef class BreakSearch(Oracle):
    """Offers plans to `callback`, which has offer(plan) and `cutoff`, until no better one is left.

    All arguments are in. There is an item, none is heavier than the capacity, and that is at most 2^61.
    `max_steps` bounds each kind of table.
    """

    cdef const int64_t[::1] weights
    cdef const double[::1] low, high
    cdef int64_t capacity, window  # the rival's slack is at most `window`
    cdef object callback
    cdef double cutoff, rounding, ratio, dual
    cdef Py_ssize_t max_steps, end  # an end is 2 * item + (1 if low); this one is the break item's, or -2
    cdef vector[Keyed] ends, order, cases
    cdef vector[Py_ssize_t] rank, table_at, spans_at
    cdef vector[Item] items, unsorted
    cdef vector[Step] tables, exchanges
    cdef vector[Span] spans, both
    cdef vector[Node] nodes
    cdef vector[double] bounds  # a bound for each case
    cdef readonly Py_ssize_t visited

    def __init__(self, const int64_t[::1] weights, int64_t capacity, const double[::1] low,
                 const double[::1] high, callback, Py_ssize_t max_steps):
        self.n, self.weights, self.capacity = weights.shape[0], weights, capacity
        self.low, self.high, self.callback, self.max_steps = low, high, callback, max_steps
        self.rounding = rounding.SHORT_SUM * (np.abs(low).sum() + np.abs(high).sum())
        self.cutoff = callback.cutoff + self.rounding

    @property
    def lower_bound(self):
        """No plan that was not offered has a smaller worst gap. Valid also after `search` has raised."""
        return min(self.callback.cutoff, min(self.bounds) - self.rounding) if self.bounds.size() else 0.0

    def search(self):
        cdef Keyed case
        cdef Py_ssize_t turn
        with nogil:
            self.list_cases()
            # The plans that are best for the linear part are nearly best, and prune the rest.
            for turn in range(min(<Py_ssize_t> self.cases.size(), HEURISTIC_CASES)):
                self.search_case(self.cases[turn].second, True)
            for case in self.cases:
                if self.bounds[case.second] < self.cutoff:
                    self.search_case(case.second, False)
                self.bounds[case.second] = INFINITY

    cdef int list_cases(self) except -1 nogil:
        """A case is a place in the order of the ends; the last is that everything of any profit fits."""
        cdef Py_ssize_t end, place
        cdef double profit, linear
        cdef vector[double] bounds
        for end in range(2 * self.n):
            profit = self.low[end >> 1] if end & 1 else self.high[end >> 1]
            if profit > 0.0:
                self.ends.push_back(Keyed(-profit / self.weights[end >> 1], end))
        sort(self.ends.begin(), self.ends.end())
        self.rank.assign(2 * self.n, 2 * self.n + 1)
        for place in range(<Py_ssize_t> self.ends.size()):
            self.rank[self.ends[place].second] = place
        self.nodes.resize(self.n + 1)
        bounds.assign(self.ends.size() + 1, INFINITY)
        for place in range(<Py_ssize_t> bounds.size()):
            if self.open_case(place):
                linear = self.relax()
                bounds[place] = linear - self.nodes[0].loss
                self.cases.push_back(Keyed(linear, place))
        sort(self.cases.begin(), self.cases.end())
        self.bounds.swap(bounds)

    cdef int open_case(self, Py_ssize_t place) except -1 nogil:
        """Set up the items and the root. Return whether any plan may have this break item."""
        cdef Node *root = &self.nodes[0]
        cdef Py_ssize_t j, end = self.ends[place].second if place < <Py_ssize_t> self.ends.size() else -2
        cdef int64_t swing = 0
        cdef double surplus[2]
        cdef int side
        cdef Item item
        self.tick(10 * self.n)
        if end >= 0 and self.weights[end >> 1] == 0:
            return False
        self.ratio = -self.ends[place].first if end >= 0 else 0.0
        self.window = self.weights[end >> 1] - 1 if end >= 0 else self.capacity
        root.room = root.slack = self.capacity
        root.linear, root.loss = self.ratio * self.capacity, self.ratio * self.window
        self.unsorted.clear()
        for j in range(self.n):
            item.index, item.weight = j, self.weights[j]
            item.profit[0], item.profit[1] = self.high[j], self.low[j]
            for side in range(2):
                item.rival[side] = self.rank[2 * j + side] < place
                surplus[side] = item.profit[side] - self.ratio * item.weight if item.rival[side] else 0.0
            item.value = self.low[j] + (surplus[0] - surplus[1])
            root.linear += surplus[0]
            root.slack -= item.weight * item.rival[0]
            if root.slack < -self.capacity:
                return False
            swing = min(swing + item.weight * (item.rival[0] - item.rival[1]), self.capacity)
            self.unsorted.push_back(item)
        self.end = end
        return root.slack <= self.window and root.slack + swing >= 0

    cdef double relax(self) except? -1.0 nogil:
        """The least linear part of a fractional plan. Sets `dual`: the dual value of its capacity."""
        cdef Item item
        cdef Keyed entry
        cdef int64_t room = self.capacity
        cdef double linear = self.nodes[0].linear
        self.order.clear()
        for item in self.unsorted:
            if item.value > 0.0:
                self.order.push_back(Keyed(-item.value / item.weight, item.index))
        sort(self.order.begin(), self.order.end())
        self.tick(50 * self.n)
        self.dual = 0.0
        for entry in self.order:
            if self.weights[entry.second] > room:
                self.dual = -entry.first
                break
            room -= self.weights[entry.second]
            linear -= self.unsorted[entry.second].value
        return linear - self.dual * room

    cdef int search_case(self, Py_ssize_t place, bint heuristic) except -1 nogil:
        cdef Item item
        cdef Keyed entry
        cdef double linear, surplus, cost
        self.open_case(place)
        linear = self.relax()
        self.order.clear()
        for item in self.unsorted:
            # What an exchange of the item costs the rival, plus what that choice costs the plan.
            surplus = item.value - self.dual * item.weight
            cost = min(fabs(item.profit[0] - self.ratio * item.weight) + max(surplus, 0.0),
                       fabs(item.profit[1] - self.ratio * item.weight) + max(-surplus, 0.0))
            # Heavy items go first by far, as light ones neither fill a large slack nor move the bound.
            cost /= (item.weight + 1.0) * (item.weight + 1.0)
            self.order.push_back(Keyed(-1.0 if item.index == self.end >> 1 else cost, item.index))
        sort(self.order.begin(), self.order.end())
        self.items.clear()
        for entry in self.order:
            self.items.push_back(self.unsorted[entry.second])
        self.build_tables(self.cutoff + (0.0 if heuristic else self.nodes[0].loss) - linear)
        if heuristic:
            return self.offer_best()
        self.build_spans()
        return self.descend()

    cdef int build_tables(self, double allowance) except -1 nogil:
        """For each depth, the most that the items from there on can save, by their weight.

        Left out is what falls short of the fractional plan by more than the allowance.
        """
        cdef Py_ssize_t depth, start, size = 1, j, longest = max(self.max_steps // self.n, 2)
        cdef double least = -allowance - self.rounding
        cdef Item *item
        cdef Step *steps
        self.table_at.resize(self.n + 2)
        self.table_at[self.n + 1], self.table_at[self.n] = 0, 1
        if self.tables.empty():
            self.tables.push_back(Step(0, 0.0))
        for depth in range(self.n - 1, -1, -1):
            item, start = &self.items[depth], self.table_at[depth + 1]
            if <Py_ssize_t> self.tables.size() < start + 2 * size + 1:
                self.tables.resize(start + 2 * size + 1)
            steps = &self.tables[start]
            least += max(item.value - self.dual * item.weight, 0.0)
            size = merge(steps - size, size, item.weight, item.value, self.dual, least, self.capacity, steps)
            while size > longest:
                for j in range((size + 1) // 2):
                    steps[j] = Step(steps[2 * j].weight, steps[min(2 * j + 1, size - 1)].value)
                size = (size + 1) // 2
            self.table_at[depth] = start + size
            self.tick(4 * size + 10)

    cdef inline double saving(self, Py_ssize_t depth, int64_t room) noexcept nogil:
        cdef Py_ssize_t start = self.table_at[depth + 1], size = self.table_at[depth] - start
        cdef Py_ssize_t found = last_within(&self.tables[start], size, room) if size else -1
        return self.tables[start + found].value if found >= 0 else -INFINITY

    cdef int build_spans(self) except -1 nogil:
        """For each depth, spans that cover all the slack which the items from there on can give the rival."""
        cdef Py_ssize_t depth, start = 0, size = 1, j
        cdef int64_t near = self.window // 8 + 1, weight
        cdef Span span
        self.spans.assign(1, Span(0, 0))
        self.spans_at.resize(self.n + 2)
        self.spans_at[self.n + 1], self.spans_at[self.n] = 0, 1
        for depth in range(self.n - 1, -1, -1):
            weight = self.items[depth].weight * (self.items[depth].rival[0] - self.items[depth].rival[1])
            self.both.clear()
            for j in range(start, start + size):
                self.both.push_back(self.spans[j])
                span = self.spans[j]
                if span.first + weight <= self.capacity:
                    self.both.push_back(Span(span.first + weight, min(span.second + weight, self.capacity)))
            sort(self.both.begin(), self.both.end())
            start += size
            for span in self.both:
                size = self.spans.size() - start
                if size and (span.first - self.spans.back().second <= near or size >= MAX_SPANS):
                    self.spans[start + size - 1].second = max(self.spans.back().second, span.second)
                else:
                    self.spans.push_back(span)
            size = self.spans.size() - start
            self.spans_at[depth] = start + size
            self.tick(40 * size)

    cdef double max_loss(self, Py_ssize_t depth, const Node *node) noexcept nogil:
        """The most that the rival can lose, over the slacks that it may have; -inf if there are none."""
        cdef const Step *steps = &self.exchanges[node.first]
        cdef Py_ssize_t count = node.last - node.first, j, at
        cdef int64_t lower, upper
        cdef double loss = -INFINITY
        for j in range(self.spans_at[depth + 1], self.spans_at[depth]):
            lower = max(node.slack + self.spans[j].first, 0)
            if lower > self.window:
                break
            upper = min(node.slack + min(self.spans[j].second, node.room), self.window)
            if lower > upper:
                continue
            at = last_within(steps, count, lower)
            if at < 0:
                return node.loss
            while at + 1 < count and steps[at + 1].weight <= upper:
                loss = max(loss, self.ratio * (steps[at + 1].weight - 1) - steps[at].value)
                at += 1
            loss = max(loss, self.ratio * upper - steps[at].value)
        return min(loss, node.loss)

    cdef inline void look_ahead(self, Py_ssize_t depth) noexcept nogil:
        cdef Node *node = &self.nodes[depth]
        cdef const Item *item = &self.items[depth]
        node.ahead[0] = node.linear - self.saving(depth + 1, node.room)
        node.ahead[1] = node.linear - item.value - self.saving(depth + 1, node.room - item.weight)
        node.side, node.tried = node.ahead[1] < node.ahead[0], 0

    cdef int offer_best(self) except -1 nogil:
        cdef Py_ssize_t depth
        cdef Node *node
        for depth in range(self.n):
            self.look_ahead(depth)
            node = &self.nodes[depth]
            node[1].room = node.room - node.side * self.items[depth].weight
            node[1].linear = node.linear - node.side * self.items[depth].value
        return self.offer()

    cdef int offer(self) except -1 with gil:
        plan = np.zeros(self.n)
        cdef double[::1] out = plan
        cdef Py_ssize_t depth
        for depth in range(self.n):
            out[self.items[depth].index] = self.nodes[depth].side
        self.callback.offer(plan)
        self.cutoff = self.callback.cutoff + self.rounding

    cdef int exchange(self, Node *node, const Item *item, int side) except -1 nogil:
        """Let the rival also change its mind about this item, if that can ever lessen its loss."""
        cdef Py_ssize_t size = node.last - node.first
        cdef int sign = -1 if item.rival[side] else 1
        cdef Step *steps
        if fabs(item.profit[side] - self.ratio * item.weight) >= node.loss:
            return 0
        if <Py_ssize_t> self.exchanges.size() < node.last + 2 * size:
            self.exchanges.resize(node.last + 2 * size)
        steps = &self.exchanges[node.last]
        size = merge(steps - size, size, sign * item.weight, sign * item.profit[side], self.ratio,
                     -node.loss - self.rounding, HEAVIEST, steps)
        self.work += 4 * size
        if 0 < size <= self.max_steps // 32 + 2 and node.last + size <= self.max_steps:
            node.first, node.last = node.last, node.last + size

    cdef int descend(self) except -1 nogil:
        cdef Py_ssize_t depth = 0
        cdef Node *node = &self.nodes[0]
        cdef Node *child
        cdef const Item *item
        cdef int side
        if self.exchanges.empty():
            self.exchanges.push_back(Step(0, 0.0))
        node.first, node.last = 0, 1
        self.look_ahead(0)
        if self.end >= 0:
            node.ahead[1 - (self.end & 1)] = INFINITY
        while depth >= 0:
            node, item = &self.nodes[depth], &self.items[depth]
            if node.tried == 2:
                depth -= 1
                continue
            node.side ^= node.tried
            node.tried += 1
            side = node.side
            if node.ahead[side] - node.loss >= self.cutoff:
                continue
            self.visited += 1
            self.tick(40)
            child = node + 1
            child[0] = node[0]
            if side:
                child.room -= item.weight
                child.linear -= item.value
                child.slack += item.weight * (item.rival[0] - item.rival[1])
            self.exchange(child, item, side)
            child.loss = self.max_loss(depth + 1, child)
            if node.ahead[side] - child.loss >= self.cutoff:
                continue
            if depth + 1 == self.n:
                self.offer()
            else:
                depth += 1
                self.look_ahead(depth)
