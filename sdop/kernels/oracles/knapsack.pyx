"""Dynamic programming for 0/1 knapsacks: over an expanding core (Pisinger), and in a dense table (Bellman).

Weights are integers and profits are real. As oracles minimise, a profit is minus a cost. The capacity is
at most 2^61 and no weight is more than the capacity plus one, so sums cannot overflow. Each class below gives
its own layout and cost.
"""

import numpy as np

from sdop import rounding
from sdop.errors import TooLargeError

from libc.math cimport INFINITY, fabs, floor
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy, memset
from libcpp.algorithm cimport make_heap, pop_heap
from libcpp.vector cimport vector

from sdop.kernels.common.runtime cimport POLL_WORK
from sdop.kernels.common.vectors cimport Sum, add_term, value_of
from sdop.kernels.oracles.oracle cimport FREE, Oracle

cdef double EXACT_SUM = rounding.EXACT_SUM


cdef extern from *:
    """
    struct Item {
        double key, profit;
        int64_t weight;
        Py_ssize_t index;
        bool operator<(const Item &other) const { return key < other.key; }
    };
    """
    cdef struct Item:
        double key  # profit per weight; negated in the heap of packed items
        double profit
        int64_t weight
        Py_ssize_t index

cdef struct State:
    int64_t weight     # over the capacity; negative if there is room
    double profit      # over the greedy plan's
    uint64_t flips     # of the core's items since the last multiple of 64
    Py_ssize_t parent  # in the archive, for the earlier flips; -1 if none

cdef struct Archived:
    uint64_t flips
    Py_ssize_t parent


cdef class CoreOracle(Oracle):
    """Dynamic programming over a core that grows from the greedy plan's break item.

    Items enter in order of how near their profit per weight is to the break item's. A list of states,
    sorted by weight, holds the undominated ways to flip them that a linear bound cannot rule out. The
    work is linear in n plus the states, and does not depend on the size of the capacity.
    """

    cdef vector[int64_t] weights
    cdef int64_t capacity
    cdef size_t max_bytes
    cdef vector[Item] items, packed, left
    cdef vector[State] states, merged
    cdef vector[Archived] archive
    cdef vector[Py_ssize_t] core
    cdef State best
    cdef Py_ssize_t best_size  # of the core when `best` was found
    cdef double multiplier     # of the capacity: the break item's profit per weight
    cdef double relaxed        # the linear relaxation's profit over the greedy plan's
    cdef double margin         # by how much a bound must beat `best` to matter
    cdef double *plan
    cdef readonly object incumbent  # the best plan known when `solve` last raised

    def __init__(self, const int64_t[::1] weights, int64_t capacity, size_t max_bytes):
        self.n, self.capacity, self.max_bytes = weights.shape[0], capacity, max_bytes
        self.weights.assign(&weights[0], &weights[0] + self.n)
        self.items.resize(self.n)

    cdef int solve(self, const double *costs, const signed char *forced, double *plan) except -1 nogil:
        cdef int64_t room = self.capacity
        cdef Py_ssize_t j, count = 0, split
        cdef double total = 0.0
        cdef bint integral = True
        memset(plan, 0, self.n * sizeof(double))
        for j in range(self.n):
            if forced[j] == 1:
                plan[j] = 1.0
                room -= self.weights[j]
                if room < 0:
                    return 0
        for j in range(self.n):
            if forced[j] == FREE and costs[j] < 0.0 and self.weights[j] <= room:
                if self.weights[j] == 0:
                    plan[j] = 1.0
                else:
                    self.items[count] = Item(-costs[j] / self.weights[j], -costs[j], self.weights[j], j)
                    integral = integral and costs[j] == floor(costs[j])
                    count += 1
        split = self.find_break(count, &room)
        for j in range(split):
            plan[self.items[j].index] = 1.0
            total += self.items[j].profit
        self.best, self.best_size = State(-room, 0.0, 0, -1), 0
        self.multiplier = self.items[split].key if split < count else 0.0
        self.relaxed = room * self.multiplier
        if split < count:
            # With integer profits a better plan is better by 1, less what rounding may hide.
            self.margin = EXACT_SUM * total
            if integral and total + self.relaxed < 1e13:
                self.margin = 0.9
            self.plan = plan
            self.grow_core(split, count)
            self.apply_best(plan)
        return 1

    cdef Py_ssize_t find_break(self, Py_ssize_t count, int64_t *room) noexcept nogil:
        """Quickselect: put the greedy plan's items first, then the break item, and return its place."""
        cdef Item *items = self.items.data()
        cdef Py_ssize_t low = 0, high = count, i, cut, ties
        cdef int64_t weight
        cdef double a, b, pivot
        cdef Item item
        cdef bint better
        while low < high:
            a, b = items[low].key, items[high - 1].key
            pivot = max(min(a, b), min(max(a, b), items[(low + high) // 2].key))
            cut, weight = low, 0
            for i in range(low, high):  # without a branch, which would be mispredicted half the time
                item = items[i]
                better = item.key > pivot
                items[i] = items[cut]
                items[cut] = item
                cut += better
                weight = min(weight + (item.weight & -<int64_t> better), room[0] + 1)
            if weight > room[0]:
                high = cut
                continue
            room[0] -= weight
            ties = cut
            for i in range(cut, high):
                if items[i].key == pivot:
                    items[i], items[ties] = items[ties], items[i]
                    if items[ties].weight > room[0]:
                        return ties
                    room[0] -= items[ties].weight
                    ties += 1
            low = ties
        return low

    cdef inline bint may_flip(self, const Item *item) noexcept nogil:
        cdef double reduced_cost = fabs(item.profit - self.multiplier * item.weight)
        return self.relaxed - reduced_cost > self.best.profit + self.margin

    cdef int sift(self, vector[Item] &heap) except -1 nogil:
        cdef size_t i, kept = 0
        for i in range(heap.size()):
            heap[kept] = heap[i]
            kept += self.may_flip(&heap[i])
        heap.resize(kept)
        make_heap(heap.begin(), heap.end())

    cdef int grow_core(self, Py_ssize_t split, Py_ssize_t count) except -1 nogil:
        cdef Py_ssize_t i, steps = 0, next_sift = 0
        cdef bint adding
        cdef vector[Item] *heap
        cdef Item item
        self.packed.assign(self.items.begin(), self.items.begin() + split)
        self.left.assign(self.items.begin() + split, self.items.begin() + count)
        for i in range(split):
            self.packed[i].key = -self.packed[i].key
        if self.states.empty():
            self.states.resize(1)
        self.states[0] = self.best
        count = 1
        self.core.clear()
        self.archive.clear()
        while count:
            if steps == next_sift:
                self.sift(self.packed)
                self.sift(self.left)
                next_sift = 2 * steps + 12
            if self.packed.empty() and self.left.empty():
                break
            adding = self.packed.empty() or (steps % 2 == 0 and not self.left.empty())
            heap = &self.left if adding else &self.packed
            pop_heap(heap.begin(), heap.end())
            item = heap.back()
            heap.pop_back()
            steps += 1
            if self.may_flip(&item):
                count = self.merge(count, &item, adding)

    cdef Py_ssize_t merge(self, Py_ssize_t count, const Item *item, bint adding) except -1 nogil:
        """Merge the states with their copies that flip `item`, and return how many are left."""
        cdef int64_t weight = item.weight if adding else -item.weight
        cdef double profit = item.profit if adding else -item.profit
        cdef double gain = self.left.front().key if not self.left.empty() else 0.0
        cdef double loss = -self.packed.front().key if not self.packed.empty() else INFINITY
        cdef Py_ssize_t i = 0, j = 0, kept = 0
        cdef double top = -INFINITY, target = self.best.profit + self.margin
        cdef uint64_t bit = (<uint64_t> 1) << (self.core.size() % 64)
        cdef State state
        self.make_room(count, bit == 1 and not self.core.empty())
        self.core.push_back(item.index)
        cdef const State *old = self.states.data()
        cdef State *new = self.merged.data()
        while i < count or j < count:
            if j == count or (i < count and old[i].weight <= old[j].weight + weight):
                state = old[i]
                i += 1
            else:
                state = State(old[j].weight + weight, old[j].profit + profit, old[j].flips | bit,
                              old[j].parent)
                j += 1
            if state.profit <= top:
                continue
            top = state.profit
            if state.weight <= 0 and top > self.best.profit:
                self.best, self.best_size = state, self.core.size()
                target = top + self.margin
            if state.weight > self.capacity:
                break
            if top - state.weight * (gain if state.weight <= 0 else loss) > target:
                if kept and new[kept - 1].weight == state.weight:
                    kept -= 1
                new[kept] = state
                kept += 1
        self.states.swap(self.merged)
        return kept

    cdef int make_room(self, Py_ssize_t count, bint archive) except -1 nogil:
        """Prepare for a merge. Whatever may raise is here, where the best plan so far can be saved."""
        cdef Py_ssize_t i
        cdef size_t need = 4 * count * sizeof(State) + 2 * (self.archive.size() + count) * sizeof(Archived)
        self.work += 2 * count
        if self.work > POLL_WORK or need > self.max_bytes:
            self.pause(need)
        if self.merged.size() < <size_t> (2 * count):
            self.merged = vector[State]()  # free first: the old contents are not needed
            self.merged.resize(2 * count + count // 4 + 64)
        if archive:
            for i in range(count):
                self.archive.push_back(Archived(self.states[i].flips, self.states[i].parent))
                self.states[i].flips, self.states[i].parent = 0, self.archive.size() - 1

    cdef int pause(self, size_t need) except -1 with gil:
        cdef double[::1] plan
        try:
            if need > self.max_bytes:
                raise TooLargeError(
                    f"this knapsack needs more than {self.max_bytes / 1e9:.1f} GB to be solved exactly; "
                    "round its weights to fewer digits, or state it as a MILP"
                )
            self.tick(0)
        except BaseException:
            self.incumbent = np.empty(self.n)
            plan = self.incumbent
            memcpy(&plan[0], self.plan, self.n * sizeof(double))
            self.apply_best(&plan[0])
            raise

    cdef void apply_best(self, double *plan) noexcept nogil:
        cdef Archived entry = Archived(self.best.flips, self.best.parent)
        cdef Py_ssize_t k
        for k in range(self.best_size - 1, -1, -1):
            if (entry.flips >> (k % 64)) & 1:
                plan[self.core[k]] = 1.0 - plan[self.core[k]]
            if k % 64 == 0 and k:
                entry = self.archive[entry.parent]

    cdef int bound_flips(self, const double *costs, const signed char *forced, const double *plan,
                         double *reduced) except -1 nogil:
        # Leaving the linear relaxation's choice for an item costs at least its reduced profit.
        cdef double surplus, slack = self.relaxed - self.best.profit
        cdef Py_ssize_t j
        for j in range(self.n):
            surplus = -costs[j] - self.multiplier * self.weights[j]
            reduced[j] = max((surplus if plan[j] else -surplus) - slack, 0.0)
        return True


cdef class TableOracle(Oracle):
    """One dense dynamic program over the fixed items, which answers every class by its leftover room.

    It costs (fixed items) x capacity once, and offers only `class_costs`.
    """

    cdef vector[int64_t] weights
    cdef vector[Py_ssize_t] fixed
    cdef vector[unsigned char] taken  # [fixed item, room]
    cdef int64_t capacity

    def __init__(self, const int64_t[::1] weights, int64_t capacity, const double[::1] costs,
                 const Py_ssize_t[::1] random):
        self.n, self.capacity = weights.shape[0], capacity
        self.weights.assign(&weights[0], &weights[0] + self.n)
        cdef vector[char] varies = vector[char](self.n)
        cdef vector[double] least = vector[double](capacity + 1)
        cdef unsigned char *row
        cdef Py_ssize_t j, k
        cdef int64_t room
        cdef double cost
        for k in range(random.shape[0]):
            varies[random[k]] = True
        for j in range(self.n):
            if not varies[j] and costs[j] < 0.0:
                self.fixed.push_back(j)
        self.taken.resize(self.fixed.size() * (capacity + 1))
        with nogil:
            for k in range(<Py_ssize_t> self.fixed.size()):
                j, row = self.fixed[k], self.taken.data() + k * (capacity + 1)
                for room in range(capacity, weights[j] - 1, -1):
                    cost = least[room - weights[j]] + costs[j]
                    row[room] = cost < least[room]
                    least[room] = min(cost, least[room])
                self.tick(capacity)

    def class_costs(self, const double[::1] costs, const double[::1] anchor, const Py_ssize_t[::1] random,
                    const double[::1] mean_plan):
        cdef Py_ssize_t r = random.shape[0], index, i, j, k
        excess = np.empty((<Py_ssize_t> 1) << r)
        cdef double[::1] out = excess
        # After each random item: the sum so far and the room left. The next class shares most of them.
        cdef vector[Sum] totals = vector[Sum](r + 1)
        cdef vector[int64_t] rooms = vector[int64_t](r + 1, self.capacity)
        cdef int64_t room, take
        cdef Sum total
        with nogil:
            for index in range(out.shape[0]):
                k = 0
                while k < r - 1 and not (index >> k) & 1:
                    k += 1
                for i in range(max(r - 1 - k, 0), r):
                    j = random[i]
                    take = (mean_plan[j] != 0.0) ^ ((index >> (r - 1 - i)) & 1)
                    totals[i + 1], rooms[i + 1] = totals[i], max(rooms[i] - take * self.weights[j], -1)
                    add_term(&totals[i + 1], anchor[j] * (take - mean_plan[j]))
                total, room = totals[r], rooms[r]
                if room < 0:
                    out[index] = INFINITY
                    continue
                for k in range(<Py_ssize_t> self.fixed.size() - 1, -1, -1):
                    j, take = self.fixed[k], self.taken[k * (self.capacity + 1) + room]
                    room -= take * self.weights[j]
                    add_term(&total, anchor[j] * (take - mean_plan[j]))
                out[index] = value_of(&total)
                self.tick(self.n)
        out[0] = 0.0
        return excess
