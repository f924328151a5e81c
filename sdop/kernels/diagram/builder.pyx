"""Top-down construction of an edge-valued decision diagram for the mean plan's gap on a grid.

The table and the steps are those of `sdop._core`; each axis has a step of at most 0 and one of at least 0.
The axes are independent, and are fixed widest first. After each fold, the table loses the entries that are
dominated at all values still to come, and its best entry is subtracted. Equal tables become one *node*, and
the amount subtracted is the *gain* of the edge. The gap at a point is the sum of the gains on its path.

A node's table lists its live entries by ascending `flips`, whose bit 0 is the next axis to be fixed. Work is
counted in *steps*, each about the cost of folding one entry at one value.
"""

from sdop import rounding

cimport cython
from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int32_t, uint32_t, uint64_t, uintptr_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memset
from libcpp.vector cimport vector

from sdop.kernels.common.runtime cimport poll, sdop_level, simd_level, tick
from sdop.kernels.diagram.unique_table cimport Table, UniqueTable, allocate


cdef extern from *:
    """
    #define SDOP_LOOPS "diagram/builder_loops.h"
    #include "common/simd.h"
    """
    void best_competitors "DISPATCH(best_competitors)"(
        double *, int, const uint32_t *, const double *, Py_ssize_t, const double *, const double *) nogil
    void drop_bit "DISPATCH(drop_bit)"(uint32_t *, Py_ssize_t, int) nogil
    Py_ssize_t fold_live "DISPATCH(fold_live)"(
        double *, uint32_t *, uint64_t *, const double *, const uint32_t *, Py_ssize_t, Py_ssize_t,
        double, double, double, double) nogil

cdef enum:
    MAX_AXES = 30
    EDGE_STEPS = 24        # finding a table among those of its layer
    CELLS_A_STEP = 16      # of a max-plus pass
    BATCH_STEPS = 1 << 19  # about a millisecond
    EDGE_BYTES = 20        # a child, a gain, and one plan's loss

sdop_level = &simd_level


cdef inline int bits_in(uint32_t flips) noexcept nogil:
    cdef int count = 0
    while flips:
        flips &= flips - 1
        count += 1
    return count


cdef inline Py_ssize_t pass_steps(const Table *table) noexcept nogil:
    cdef Py_ssize_t bits = max(bits_in(table.varying), 3)
    return (bits << bits) // CELLS_A_STEP + 3 * <Py_ssize_t> table.count


cdef inline Py_ssize_t pair_steps(const Table *table) noexcept nogil:
    return <Py_ssize_t> table.count * table.count


cdef inline Py_ssize_t table_steps(const Table *table, Py_ssize_t size) noexcept nogil:
    return size * (table.count + EDGE_STEPS) + min(pass_steps(table), pair_steps(table))


cdef class Diagram:
    """The layers, without their tables. No path's sum is further than `error` from what merging replaced."""

    def __dealloc__(self):
        for layer in self.layers:
            free(layer.children)
            free(layer.gains)

    @property
    def widths(self):
        """The number of nodes in each layer."""
        return [layer.nodes for layer in self.layers]

    @property
    def edges(self):
        cdef Py_ssize_t count = 0
        for layer in self.layers:
            count += layer.nodes * layer.size
        return count

    @property
    def bytes(self):
        return EDGE_BYTES * self.edges

    def __deepcopy__(self, memo):
        return self


@cython.final
cdef class Batch:
    """The folds of a run of tables at each value of an axis, before they are merged."""

    cdef Py_ssize_t first, last, capacity
    cdef vector[Table] tables
    cdef void *memory

    def __dealloc__(self):
        free(self.memory)


@cython.final
cdef class Builder:
    """Makes a `Diagram`, a layer at a time.

    Call `advance` until it gives no batches. For each batch that it leaves, pass `fold(batch)` to `merge`, in
    order. Threads may fold batches at once, also while another merges.

    `table` has a finite entry; it and the other arguments are in, and are laid out as in `sdop._core`.
    """

    cdef readonly Diagram diagram
    cdef readonly Py_ssize_t depth, work  # the layer being folded, and the steps taken once it is finished
    cdef readonly Py_ssize_t batch_bytes  # what the largest batch of that layer takes
    cdef readonly list layer_steps        # the steps of each layer so far
    cdef UniqueTable parents, children
    cdef vector[Py_ssize_t] borders
    cdef vector[double] lows, highs, tolerances
    cdef vector[double] low_sums, high_sums  # their sums over any flips: see `split_sums`
    cdef Py_ssize_t r, edge_bytes

    def __init__(self, const double[::1] table, tuple sizes, *, const double[::1] steps,
                 const double[::1] probabilities):
        cdef Py_ssize_t i, j, k, start = 0, r = len(sizes)
        cdef double lows[MAX_AXES]
        cdef double highs[MAX_AXES]
        cdef double usual[MAX_AXES]
        cdef double rest = 0.0, total = 0.0
        if not 0 < r <= MAX_AXES:
            raise ValueError(f"a diagram has 1 to {MAX_AXES} axes")
        self.r, self.layer_steps = r, []
        self.diagram = Diagram()
        self.diagram.steps.assign(&steps[0], &steps[0] + steps.shape[0])
        self.diagram.probabilities.assign(&probabilities[0], &probabilities[0] + steps.shape[0])
        cdef vector[Layer] *layers = &self.diagram.layers
        for i in range(r):
            layers.push_back(Layer(i, start, sizes[i], 0, NULL, NULL))
            lows[i] = highs[i] = usual[i] = 0.0
            for j in range(start, start + layers.back().size):
                lows[i], highs[i] = min(lows[i], steps[j]), max(highs[i], steps[j])
                usual[i] += probabilities[j] * fabs(steps[j])
            start += layers.back().size
            total += usual[i]
            k = i
            while k and highs[i] - lows[i] > highs[layers[0][k - 1].axis] - lows[layers[0][k - 1].axis]:
                layers[0][k - 1], layers[0][k] = layers[0][k], layers[0][k - 1]
                k -= 1
        self.tolerances.resize(r)
        for k in range(r):
            self.lows.push_back(lows[layers[0][k].axis])
            self.highs.push_back(highs[layers[0][k].axis])
            # Tables that are equal but for rounding differ by less; a wide axis must not blur narrow ones.
            self.tolerances[r - 1 - k] = min(rounding.SAME_ENTRY * total, 1e-13 * rest)
            rest += usual[layers[0][r - 1 - k].axis]
        split_sums(self.low_sums, self.lows)
        split_sums(self.high_sums, self.highs)
        self.children = UniqueTable()
        with nogil:
            self.add_root(&table[0])

    cdef int add_root(self, const double *table) except -1 nogil:
        cdef Py_ssize_t y, k, index, count = 0, r = self.r, lower = r // 2, size = <Py_ssize_t> 1 << r
        cdef vector[double] bits, indices
        for k in range(r):
            bits.push_back(<Py_ssize_t> 1 << (r - 1 - self.diagram.layers[k].axis))
        split_sums(indices, bits)
        for y in range(size):
            count += table[y] > -INFINITY
        cdef Table *root = self.children.add(count, 0)
        count = 0
        for y in range(size):
            if y & 0xfffff == 0xfffff:
                poll()
            index = <Py_ssize_t> split_sum(indices.data(), y, lower)
            if table[index] > -INFINITY:
                root.values[count], root.flips[count] = table[index], y
                root.varying |= y ^ root.flips[0]
                count += 1

    @property
    def memory(self):
        """The bytes held, with one batch."""
        parents = 0 if self.parents is None else self.parents.memory()
        return self.edge_bytes + self.batch_bytes + parents + self.children.memory()

    def advance(self, *, double max_steps, double max_bytes):
        """Fold layers until one has several batches, and return their number.

        Returns 0 when the diagram is done, and -1 if the next layer would take too many steps or bytes.
        """
        cdef Batch batch = Batch()
        cdef Layer *layer
        cdef Py_ssize_t steps
        while True:
            if self.parents is not None:
                self.diagram.error += self.children.error
                self.parents = None
                self.depth += 1
            if self.depth == self.r:
                return 0
            steps = self.cut_batches()
            layer = &self.diagram.layers[self.depth]
            layer.nodes = self.children.tables.size()
            self.edge_bytes += EDGE_BYTES * layer.nodes * layer.size
            if self.work + steps > max_steps or self.memory > max_bytes:
                return -1
            self.work += steps
            self.layer_steps.append(steps)
            self.parents, self.children = self.children, UniqueTable()
            self.children.tolerance = self.tolerances[self.depth]
            layer.children = <int32_t *> allocate(4 * layer.nodes * layer.size)
            layer.gains = <double *> allocate(8 * layer.nodes * layer.size)
            if self.depth == self.r - 1:
                with nogil:
                    self.fold_last(layer)
                continue
            if steps > BATCH_STEPS:
                return self.borders.size() - 1
            batch.first, batch.last = 0, self.borders.back()
            with nogil:
                self.fold_batch(batch)
                self.merge_batch(batch)

    cdef Py_ssize_t cut_batches(self) except -1:
        """Cut the next layer's edges into batches, and return their steps. A large table spans several."""
        cdef Py_ssize_t k, j, each, steps = 0, cut = 0, size = self.diagram.layers[self.depth].size
        cdef const Table *table
        self.borders.assign(1, 0)
        self.batch_bytes = 0
        for k in range(<Py_ssize_t> self.children.tables.size()):
            table = &self.children.tables[k]
            each = max(8 * BATCH_STEPS // (table.count + EDGE_STEPS), 8)
            self.batch_bytes = max(self.batch_bytes, (56 + 12 * min(each, size)) * table.count)
            j = each
            while j < size:
                self.borders.push_back(k * size + j)
                steps += table_steps(table, 0)
                j += each
            steps += table_steps(table, size)
            if steps - cut > BATCH_STEPS or k + 1 == <Py_ssize_t> self.children.tables.size():
                self.borders.push_back((k + 1) * size)
                cut = steps
        return steps

    def fold(self, Py_ssize_t number):
        cdef Batch batch = Batch()
        batch.first, batch.last = self.borders[number], self.borders[number + 1]
        with nogil:
            self.fold_batch(batch)
        return batch

    def merge(self, Batch batch):
        with nogil:
            self.merge_batch(batch)

    cdef int merge_batch(self, Batch batch) except -1 nogil:
        cdef Layer *layer = &self.diagram.layers[self.depth]
        cdef Py_ssize_t k, child = 0, work = 0
        self.children.reserve(batch.tables.size())
        for k in range(batch.last - batch.first):
            if batch.tables[k].count:
                child = self.children.find(&batch.tables[k])
            layer.children[batch.first + k] = child
            self.work += self.children.misses
            tick(&work, batch.tables[k].count + self.children.misses)
            self.children.misses = 0
        self.parents.forget(batch.last // layer.size)

    cdef int fold_last(self, Layer *layer) except -1 nogil:
        """These tables have at most two entries, and all their edges end at one node."""
        cdef Py_ssize_t node, j, work = 0
        cdef const Table *table
        cdef const double *steps = &self.diagram.steps[layer.start]
        cdef double kept, flipped
        memset(layer.children, 0, 4 * layer.nodes * layer.size)
        for node in range(layer.nodes):
            table = &self.parents.tables[node]
            kept = -INFINITY if table.flips[0] else table.values[0]
            flipped = table.values[table.count - 1] if table.flips[table.count - 1] else -INFINITY
            for j in range(layer.size):
                layer.gains[node * layer.size + j] = max(kept, flipped + steps[j])
            tick(&work, layer.size)

    cdef int fold_batch(self, Batch batch) except -1 nogil:
        """Set the gains of the batch's edges, and list their tables; one without entries repeats the last."""
        cdef const Layer *layer = &self.diagram.layers[self.depth]
        cdef Py_ssize_t size = layer.size, first = batch.first // size, last = (batch.last - 1) // size + 1
        cdef Py_ssize_t node, edge, k, count, stride = 0, cells = 8, entries = 0, work = 0
        cdef const Table *table
        for node in range(first, last):
            table = &self.parents.tables[node]
            stride = max(stride, table.count + 1)
            entries += table.count * min(size, batch.last - batch.first)
            if pass_steps(table) < pair_steps(table):
                cells = max(cells, <Py_ssize_t> 1 << bits_in(table.varying))
        cdef Py_ssize_t wanted = 64 + 8 * (cells + 5 * stride) + 12 * entries
        if wanted > batch.capacity:
            free(batch.memory)
            batch.memory, batch.capacity = NULL, 0
            batch.memory = allocate(wanted)
            batch.capacity = wanted
        batch.tables.resize(batch.last - batch.first)
        cdef double *dense = <double *> ((<uintptr_t> batch.memory + 63) & ~(<uintptr_t> 63))
        cdef double *pairs = dense + cells
        cdef uint32_t *rests = <uint32_t *> (pairs + 4 * stride)
        cdef Table out = Table(pairs + 5 * stride, <uint32_t *> (pairs + 5 * stride + entries), 0, 0, 0)
        cdef double tolerance = self.tolerances[self.depth], coarse = tolerance * 2.0 ** 68
        cdef double step, gain, kept, flipped, lowest, highest
        cdef int side, last_side
        for node in range(first, last):
            table = &self.parents.tables[node]
            count = self.pair_up(table, pairs, rests, stride, dense)
            # Beyond these two steps, all entries of one side are beaten, and the step no longer matters.
            kept, flipped, lowest, highest = -INFINITY, -INFINITY, INFINITY, -INFINITY
            for k in range(count):
                kept, flipped = max(kept, pairs[k]), max(flipped, pairs[stride + k])
                lowest = min(lowest, pairs[2 * stride + k] - max(pairs[stride + k], -DBL_MAX))
                highest = max(highest, max(pairs[k], -DBL_MAX) - pairs[3 * stride + k])
            last_side = 0
            for edge in range(max(node * size, batch.first), min((node + 1) * size, batch.last)):
                step = self.diagram.steps[layer.start + edge - node * size]
                gain = layer.gains[edge] = max(kept, flipped + step)
                side = 1 if count == 1 or step > highest + tolerance else -<int> (step < lowest - tolerance)
                out.count = 0
                if side == 0 or side != last_side:
                    # Where the flip wins, its step cancels, and is left out lest it round the entries.
                    out.count = fold_live(out.values, out.flips, &out.hash, pairs, rests, count, stride,
                                          -gain, step - gain if gain == kept else -flipped, tolerance, coarse)
                    tick(&work, count)
                last_side = side
                batch.tables[edge - batch.first] = out
                out.values += out.count
                out.flips += out.count

    cdef Py_ssize_t pair_up(self, const Table *table, double *pairs, uint32_t *rests, Py_ssize_t stride,
                            double *dense) noexcept nogil:
        """Pair the entries that differ only in the next axis, and return the number of pairs.

        `rests` gets their other flips, and `pairs` four rows: the entry that keeps the axis, the one that
        flips it, and the best competitor on each side where the other axes favour the pair most.
        """
        cdef Py_ssize_t k, u = -1, count, lower = self.r // 2
        cdef uint32_t own, other, previous = <uint32_t> -1
        cdef uint32_t *places = rests + stride
        cdef double *competitors = pairs + 2 * stride
        cdef double *best
        cdef double lows[MAX_AXES]
        cdef double highs[MAX_AXES]
        cdef int bit, bits = 0
        for k in range(table.count):
            pairs[k] = pairs[stride + k] = -INFINITY
        for k in range(table.count):
            own = table.flips[k]
            u += own >> 1 != previous
            rests[u] = previous = own >> 1
            pairs[(own & 1) * stride + u] = table.values[k]
        count = u + 1
        if pair_steps(table) <= pass_steps(table):
            for u in range(count):
                competitors[u] = competitors[stride + u] = -INFINITY
            for k in range(table.count):
                other = table.flips[k] >> 1 << (self.depth + 1)
                best = competitors + (table.flips[k] & 1) * stride
                for u in range(count):
                    own = rests[u] << (self.depth + 1)
                    best[u] = max(best[u], table.values[k] + (
                        split_sum(self.low_sums.data(), other & ~own, lower)
                        - split_sum(self.high_sums.data(), own & ~other, lower)))
            return count
        memcpy(places, table.flips, 4 * table.count)
        lows[1] = lows[2] = highs[1] = highs[2] = 0.0
        for bit in range(self.r - self.depth):
            if table.varying >> bit & 1:
                lows[bits], highs[bits] = self.lows[self.depth + bit], self.highs[self.depth + bit]
                bits += 1
            else:
                drop_bit(places, table.count, bits)
        best_competitors(dense, max(bits, 3), places, table.values, table.count, lows, highs)
        u, previous = -1, <uint32_t> -1
        for k in range(table.count):
            own = places[k] >> 1
            u += own != previous
            competitors[u], competitors[stride + u], previous = dense[2 * own], dense[2 * own + 1], own
        return count


cdef int split_sums(vector[double] &sums, const vector[double] &terms) except -1 nogil:
    """All subset sums of the lower half of the terms, and then of the rest. Term k goes with bit k."""
    cdef size_t k, i, start = 0, lower = terms.size() // 2
    sums.assign(1, 0.0)
    for k in range(terms.size()):
        if k == lower:
            start = <size_t> 1 << lower
            sums.resize(start + 1)
        for i in range(start, sums.size()):
            sums.push_back(sums[i] + terms[k])


cdef inline double split_sum(const double *sums, size_t flips, Py_ssize_t lower) noexcept nogil:
    return sums[flips & ((<size_t> 1 << lower) - 1)] + sums[(<size_t> 1 << lower) + (flips >> lower)]
