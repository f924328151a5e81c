"""The paper's kernels: max-plus dynamic programming on a grid, and sums over it for all candidates.

A *table* has an entry for each of the 2^r classes: how much better than the mean plan the class's
candidate is before the random costs are counted (-inf for an empty class). Bit r-1-i of the index says
that random element i is flipped, relative to the mean plan. Flipping element i at its j-th value
gains the *step* steps[start_i + j]. The mean plan's gap at a point is the greatest entry after all
steps are added, so fixing one element's value *folds* the table in half, by max(kept, flipped + step).

Points are in C order, and `sizes` has the number of values of each axis. The arrays `steps`, `values`,
`centred`, `probabilities`, `keep` and `flip` hold all axes end to end. Constant arguments are in.
"""

import numpy as np

from sdop import rounding

from libc.math cimport INFINITY, fabs, fmax, fmin, sqrt
from libc.stdint cimport uintptr_t
from libc.string cimport memcpy, memset
from libcpp.vector cimport vector

from sdop.kernels.common.regret cimport Kernel
from sdop.kernels.common.runtime cimport sdop_level, simd_level
from sdop.kernels.common.vectors cimport add_and_sum, dot

cdef double LONG_SUM = rounding.LONG_SUM
cdef object empty = np.empty, int8 = np.dtype(np.int8)


cdef extern from *:
    """
    typedef struct { ptrdiff_t size; const double *steps, *keep, *flip; } Axis;
    #define SDOP_LOOPS "grid/fold_loops.h"
    #include "common/simd.h"
    """
    ctypedef struct Axis:
        Py_ssize_t size
        const double *steps
        const double *keep
        const double *flip

    void fold "DISPATCH(fold)"(double *, const double *, const double *, double, Py_ssize_t, int) nogil
    void fold_lanes "DISPATCH(fold_lanes)"(double *, const double *, Py_ssize_t, Py_ssize_t) nogil
    void unfold "DISPATCH(unfold)"(double *, double *, const double *, double, double, Py_ssize_t) nogil
    void leaf "DISPATCH(leaf)"(
        const double *, double *, double *, double, Py_ssize_t, const Axis *, int, int) nogil
    void weighted_leaf "DISPATCH(weighted_leaf)"(
        const double *, double *, double *, const double *, Py_ssize_t, Py_ssize_t, const Axis *, int) nogil
    void c_shift_gaps "DISPATCH(shift_gaps)"(
        double *, const double *, const double *, const double *, double, double, Py_ssize_t) nogil
    double sum_of "DISPATCH(sum_of)"(const double *, Py_ssize_t) nogil

cdef enum:
    MAX_AXES = 32
    PADDING = 16          # two of the widest vectors
    MIN_BLOCK = 64      # points in the inner block: enough to fill vectors, few enough for the L1 cache
    MAX_CELLS = 1 << 22  # in the expanded table

sdop_level = &simd_level


cdef inline Py_ssize_t classes_of(Py_ssize_t axes) noexcept nogil:
    return (<Py_ssize_t> 1) << axes


cdef double *aligned(unsigned char[::1] memory) noexcept:
    return <double *> ((<uintptr_t> &memory[0] + 63) & ~(<uintptr_t> 63))


cdef object scratch(Py_ssize_t cells):
    return np.empty(8 * cells + 64, np.uint8)


cdef int describe(Axis *axes, tuple sizes, const double *steps, const double *keep,
                  const double *flip) except -1:
    cdef Py_ssize_t i, start = 0
    if len(sizes) > MAX_AXES:
        raise ValueError("too many axes to fold")
    for i in range(len(sizes)):
        axes[i] = Axis(sizes[i], steps + start, keep + start, flip + start)
        start += axes[i].size
    return len(sizes)


cdef const double *fold_prefix(const double *table, const Axis *axes, int r, int depth, Py_ssize_t index,
                               Py_ssize_t *digits, double *work, bint product) noexcept nogil:
    """Fix the first `depth` axes at their `index`-th combination of values. `work` has 2^(r-1) cells."""
    cdef int i
    for i in range(depth - 1, -1, -1):
        digits[i] = index % axes[i].size
        index //= axes[i].size
    for i in range(depth):
        fold(work, table, table + classes_of(r - 1 - i), axes[i].steps[digits[i]], classes_of(r - 1 - i),
             product)
        table = work
    return table


cdef void expand(const double *table, Py_ssize_t cells, const Axis *axes, int count, double *out,
                 double *spare, bint product) noexcept nogil:
    """Replace the last `count` bits of the index by all values of their axes: [.., 2, b] -> [.., P, b]."""
    cdef Py_ssize_t k, j, block = 1
    cdef double *target
    cdef int i
    if count == 0:
        memcpy(out, table, cells * sizeof(double))
    for i in range(count - 1, -1, -1):
        target = spare if i % 2 else out
        cells >>= 1
        for k in range(cells):
            for j in range(axes[i].size):
                fold(target + (k * axes[i].size + j) * block, table + 2 * k * block,
                     table + (2 * k + 1) * block, axes[i].steps[j], block, product)
        block *= axes[i].size
        table = target


cdef double *collapse(double *sums, Py_ssize_t cells, Py_ssize_t block, const Axis *axes, int count,
                      double *spare) noexcept nogil:
    """The mirror of `expand`: [.., P, b] -> [.., 2, b]. Returns the buffer that holds the result."""
    cdef Py_ssize_t k, j
    cdef int i
    for i in range(count):
        block //= axes[i].size
        memset(spare, 0, 2 * cells * block * sizeof(double))
        for k in range(cells):
            for j in range(axes[i].size):
                unfold(spare + 2 * k * block, spare + (2 * k + 1) * block,
                       sums + (k * axes[i].size + j) * block, axes[i].keep[j], axes[i].flip[j], block)
        cells *= 2
        sums, spare = spare, sums
    return sums


def axis_values(tuple sizes, const double[::1] values, *, const double[::1] origin, const double[::1] drift,
                const double[::1] direction):
    """Each value less its anchor, each less its mean, and each one's step; and the sum of the axes' ranges.

    For each axis, `origin` is its anchor, `drift` its mean less that, and `direction` what flipping its
    element costs for a unit of value.
    """
    rows = np.empty((3, values.shape[0]))
    cdef double[:, ::1] out = rows
    cdef Py_ssize_t i, j, start, stop = 0
    cdef double low, high, reach = 0.0
    for i in range(len(sizes)):
        start, stop = stop, stop + <Py_ssize_t> sizes[i]
        low = high = values[start]
        for j in range(start, stop):
            low, high = min(low, values[j]), max(high, values[j])
            out[0, j] = values[j] - origin[i]
            out[1, j], out[2, j] = out[0, j] - drift[i], out[0, j] * -direction[i]
        reach += high - low
    return rows[0], rows[1], rows[2], reach


def variances(tuple sizes, *, const double[::1] centred, const double[::1] probabilities):
    """The diagonal matrix of the axes' variances."""
    matrix = np.zeros((len(sizes), len(sizes)))
    cdef double[:, ::1] out = matrix
    cdef Py_ssize_t i, j, start, stop = 0
    for i in range(len(sizes)):
        start, stop = stop, stop + <Py_ssize_t> sizes[i]
        for j in range(start, stop):
            out[i, i] += probabilities[j] * centred[j] * centred[j]
    return matrix


def grid_gaps(const double[::1] table, tuple sizes, *, const double[::1] steps, int depth, Py_ssize_t index):
    """The mean plan's gap at each point of a block, whose first `depth` axes have their `index`-th values.

    Costs 2^r, and about two operations a point.
    """
    cdef Axis axes[MAX_AXES]
    cdef Py_ssize_t digits[MAX_AXES]
    cdef int i, r = describe(axes, sizes, &steps[0], &steps[0], &steps[0])
    cdef Py_ssize_t points = 1
    for i in range(depth, r):
        points *= axes[i].size
    gaps = np.empty(points)
    cdef double[::1] out = gaps
    cdef double[::1] work = np.empty(classes_of(r - 1) + points)
    cdef const double *rest
    with nogil:
        rest = fold_prefix(&table[0], axes, r, depth, index, digits, &work[points], False)
        expand(rest, classes_of(r - depth), axes + depth, r - depth, &out[0], &work[0], False)
    return gaps


cdef struct Walk:
    const Axis *axes
    int count               # outer axes, walked depth first
    Py_ssize_t block        # points in the inner block
    Py_ssize_t stride       # the same, padded
    const double *weights   # of the next points, or NULL for independent axes
    double *squares
    bint product


cdef Walk plan_walk(const Axis *axes, int count, bint product) noexcept:
    """Give the last axes to the inner block, as far as that pays."""
    cdef Walk w = Walk(axes, count, 1, 0, NULL, NULL, product)
    while w.count > 2 and w.block < MIN_BLOCK and (
        classes_of(w.count - 1) * w.block * w.axes[w.count - 1].size <= MAX_CELLS
    ):
        w.count -= 1
        w.block *= w.axes[w.count].size
    w.stride = (w.block + PADDING - 1) // PADDING * PADDING
    return w


cdef void walk(Walk *w, int level, double *table, double *sums, double weight) noexcept nogil:
    """Fold on the way down and unfold on the way up. Each level's rows follow its parent's in memory."""
    cdef const Axis *axis = w.axes + level
    cdef Py_ssize_t j, half = classes_of(w.count - level - 1) * w.stride
    if w.weights == NULL and level >= w.count - 3:
        leaf(table, sums, w.squares, weight, w.stride, axis, w.count - level, w.product)
    elif level == w.count - 1:
        weighted_leaf(table, sums, w.squares, w.weights, w.block, w.stride, axis, w.product)
        w.weights += axis.size * w.block
    else:
        memset(sums, 0, 2 * half * sizeof(double))
        for j in range(axis.size):
            fold(table + 2 * half, table, table + half, axis.steps[j], half, w.product)
            walk(w, level + 1, table + 2 * half, sums + 2 * half, weight * axis.keep[j])
            unfold(sums, sums + half, sums + 2 * half, axis.keep[j], axis.flip[j], half)


def contract(const double[::1] table, tuple sizes, *, const double[::1] steps, const double[::1] keep,
             const double[::1] flip, const double[::1] weights, bint product, int depth, Py_ssize_t index):
    """Sum the folded table z over one chunk of the grid, once for each class, without storing z.

    Returns (sums, square). sums[y] adds up z times, on each axis, flip[value] if y flips that axis and
    keep[value] if not. square adds up z^2 times every keep (not with `product`). At least two axes must
    follow the first `depth`, which are fixed as in `grid_gaps`. Costs about eight operations a point, in
    memory for 2^r blocks. `weights`, unless it is None, has a further factor for each point of the grid.
    """
    cdef Axis axes[MAX_AXES]
    cdef Py_ssize_t digits[MAX_AXES]
    cdef int i, r = describe(axes, sizes, &steps[0], &keep[0], &flip[0])
    cdef Py_ssize_t k, j, size, points = 1
    cdef Walk w = plan_walk(&axes[depth], r - depth, product)
    if weights is not None:
        for i in range(depth, r):
            points *= axes[i].size
        w.weights = &weights[index * points]

    cdef Py_ssize_t rows = classes_of(w.count), cells = rows * w.stride
    cdef int inner = r - depth - w.count
    memory = scratch(4 * cells + w.stride)
    cdef double *tables = aligned(memory)
    cdef double *sums = tables + 2 * cells
    result = np.empty(classes_of(r))
    cdef double[::1] view = result
    cdef double *out = &view[0]
    cdef const double *rest
    cdef double square, factor
    w.squares = sums + 2 * cells
    with nogil:
        rest = fold_prefix(&table[0], axes, r, depth, index, digits, out, product)
        expand(rest, classes_of(r - depth), w.axes + w.count, inner, sums, sums + cells, product)
        memset(tables, 0, cells * sizeof(double))
        memset(w.squares, 0, w.stride * sizeof(double))
        for k in range(rows):
            memcpy(tables + k * w.stride, sums + k * w.block, w.block * sizeof(double))
        walk(&w, 0, tables, sums, 1.0)
        for k in range(rows):
            memcpy(tables + k * w.block, sums + k * w.stride, w.block * sizeof(double))
        size = classes_of(r - depth)
        memcpy(out, collapse(tables, rows, w.block, w.axes + w.count, inner, sums), size * sizeof(double))
        square = collapse(w.squares, 1, w.block, w.axes + w.count, inner, sums)[0]
        for i in range(depth - 1, -1, -1):
            factor = axes[i].keep[digits[i]]
            square *= factor
            for j in range(size):
                out[size + j] = out[j] * axes[i].flip[digits[i]]
                out[j] *= factor
            size *= 2
    return result, square


def row_gaps(const double[::1] table, const double[:, ::1] steps):
    """The mean plan's gap in each row of `steps`, (rows, r). Folds rows side by side, at 2^r a row."""
    cdef Py_ssize_t count = steps.shape[0], r = steps.shape[1], half = classes_of(r - 1)
    cdef Py_ssize_t lanes = 32 if r <= 14 else 4
    cdef Py_ssize_t start = 0, used, i, k
    gaps = np.empty(count)
    cdef double[::1] out = gaps
    memory = scratch((half + r) * lanes)
    cdef double *work = aligned(memory)
    cdef double *columns = work + half * lanes
    cdef double kept, flipped, moved
    with nogil:
        while start < count:
            used = min(lanes, count - start)
            for k in range(lanes):
                for i in range(r):
                    columns[i * lanes + k] = steps[start + k, i] if k < used else 0.0
            for k in range(half):
                kept, flipped = table[k], table[half + k]
                for i in range(lanes):
                    moved = flipped + columns[i]
                    work[k * lanes + i] = kept if kept > moved else moved
            for i in range(1, r):
                fold_lanes(work, columns + i * lanes, half >> i, lanes)
            memcpy(&out[start], work, used * sizeof(double))
            start += used
    return gaps


def shift_gaps(const double[::1] base_gaps, const double[::1] moves, const double[::1] weights,
               double constant, double noise):
    """base_gaps + constant + moves, with 0 for what is within `noise` of it or has no weight."""
    gaps = np.empty(base_gaps.shape[0])
    cdef double[::1] out = gaps
    with nogil:
        c_shift_gaps(&out[0], &base_gaps[0], &moves[0], &weights[0], constant, noise, out.shape[0])
    return gaps


cdef double sum_by_axis(const double *weights, Py_ssize_t block, const Axis *axes, int r, double *work,
                        double *out) noexcept nogil:
    """`work` has as many cells as the block, which is enough as each axis has at least two values."""
    cdef Py_ssize_t j
    cdef int i
    for i in range(r):
        block //= axes[i].size
        memset(work, 0, block * sizeof(double))
        out[i] = 0.0
        for j in range(axes[i].size):
            out[i] += axes[i].steps[j] * add_and_sum(work, weights + j * block, block)
        weights = work
        work += block
    return weights[0]


def axis_sums(const double[::1] weights, tuple sizes, *, const double[::1] values, double[::1] out):
    """The sum of the weights over a block's points. `out` gets the sum of weights * value on each axis."""
    cdef Axis axes[MAX_AXES]
    cdef int r = describe(axes, sizes, &values[0], &values[0], &values[0])
    cdef double[::1] work = np.empty(weights.shape[0])
    cdef double total
    with nogil:
        total = sum_by_axis(&weights[0], weights.shape[0], axes, r, &work[0], &out[0])
    return total


def half_sums(const double[:, ::1] weights, tuple sizes, const double[::1] values):
    """In one pass: `axis_sums` of each row, the sum of each row, and the sum of each column."""
    cdef Axis axes[MAX_AXES]
    cdef int r = describe(axes, sizes, &values[0], &values[0], &values[0])
    cdef Py_ssize_t k, rows = weights.shape[0], block = weights.shape[1]
    answer = np.empty((rows, r)), np.empty(rows), np.zeros(block)
    cdef double[:, ::1] out = answer[0]
    cdef double[::1] by_row = answer[1], by_column = answer[2], work = np.empty(block)
    with nogil:
        for k in range(rows):
            by_row[k] = add_and_sum(&by_column[0], &weights[k, 0], block)
            sum_by_axis(&weights[k, 0], block, axes, r, &work[0], &out[k, 0])
    return answer


def grid_tangents(Py_ssize_t first, Py_ssize_t count, *, const double[::1] table, tuple sizes, int depth,
                  const double[::1] steps, const double[::1] values, const double[::1] probabilities,
                  const double[::1] weights, bint joint, Kernel kernel, const double[::1] step,
                  const double[::1] moves, double constant, double noise):
    """For each of some blocks, a plan's row as in `Support._slope_parts`, all within the cache.

    The plan's gaps are the mean plan's, plus `constant`, plus step * values on the fixed axes, plus `moves`.
    `moves` and `weights` have an entry for each point of a block; with `joint`, `weights` covers the grid.
    """
    cdef Axis axes[MAX_AXES]
    cdef Axis value_axes[MAX_AXES]
    cdef Py_ssize_t digits[MAX_AXES]
    cdef int i, r = describe(axes, sizes, &steps[0], &probabilities[0], &values[0])
    describe(value_axes, sizes, &values[0], &values[0], &values[0])
    cdef Py_ssize_t k, points = moves.shape[0], stride = (points + 7) // 8 * 8
    parts = np.zeros((count, 4 + r))
    cdef double[:, ::1] out = parts
    memory = scratch(3 * stride + classes_of(r - 1))
    cdef double *mean_plan = aligned(memory)
    cdef double *gaps = mean_plan + stride
    cdef double *slopes = gaps + stride
    cdef const double *own
    cdef const double *rest
    cdef double mass, shift, here, there
    with nogil:
        for k in range(count):
            own = &weights[(first + k) * points if joint else 0]
            rest = fold_prefix(&table[0], axes, r, depth, first + k, digits, slopes + stride, False)
            mass, shift = sum_of(own, points) if joint else 1.0, 0.0
            for i in range(depth):
                shift += step[i] * value_axes[i].steps[digits[i]]
                mass = mass if joint else fmax(mass * axes[i].keep[digits[i]], 1e-300)
            if mass == 0.0:
                continue
            expand(rest, classes_of(r - depth), axes + depth, r - depth, mean_plan, gaps, False)
            c_shift_gaps(gaps, mean_plan, &moves[0], own, constant + shift, noise, points)
            out[k, 0], out[k, 1] = kernel.score(gaps, own, slopes, points), mass
            here, there = dot(slopes, gaps, points), dot(slopes, mean_plan, points)
            out[k, 2] = there - here - LONG_SUM * (there + here)
            out[k, 3] = sum_by_axis(slopes, points, value_axes + depth, r - depth, gaps, &out[k, 4 + depth])
            for i in range(depth):
                out[k, 4 + i] = out[k, 3] * value_axes[i].steps[digits[i]]
    return parts


cdef void fill_subset_sums(double *out, const double *terms, Py_ssize_t r) noexcept nogil:
    cdef Py_ssize_t i, k, size = 1
    out[0] = 0.0
    for i in range(r - 1, -1, -1):
        for k in range(size):
            out[size + k] = out[k] + terms[i]
        size *= 2


def subset_sums(const double[::1] terms):
    """For each class, the sum of the `terms` of the elements that it flips. Costs 2^r."""
    sums = np.empty(classes_of(terms.shape[0]))
    cdef double[::1] out = sums
    fill_subset_sums(&out[0], &terms[0], terms.shape[0])
    return sums


def root_mean_squares(const double[::1] costs, const double[::1] direction, double mean, double square,
                      const double[::1] means, const double[::1] cross, const double[:, ::1] covariance):
    """Each candidate's root mean square gap, and a bound on its rounding error. Costs about 6 x 2^r.

    The gap of class y is g + costs[y] + sum of direction[i] * c[i] over its flips. `mean` and `square`
    are the moments of g; `means`, `covariance` and `cross` (the covariances with g) are those of c.
    """
    cdef Py_ssize_t r = direction.shape[0], count = costs.shape[0], size = 1, i, k
    both = np.empty((2, count))
    cdef double[:, ::1] out = both
    cdef vector[double] work = vector[double](2 * count + r)
    cdef double *spread = work.data()
    cdef double *shift = spread + count
    cdef double *terms = shift + count
    cdef double own, move, error, root = sqrt(square)
    with nogil:
        spread[0] = 0.0
        for i in range(r - 1, -1, -1):
            for k in range(i + 1, r):
                terms[k] = 2.0 * direction[i] * direction[k] * covariance[i, k]
            fill_subset_sums(shift, terms + i + 1, r - 1 - i)
            own = covariance[i, i] + 2.0 * direction[i] * cross[i]
            for k in range(size):
                spread[size + k] = spread[k] + own + shift[k]
            size *= 2
        for i in range(r):
            terms[i] = direction[i] * means[i]
        fill_subset_sums(shift, terms, r)
        for i in range(r):
            terms[i] = fabs(means[i]) + sqrt(covariance[i, i])
        fill_subset_sums(&out[1, 0], terms, r)
        for k in range(count):
            if costs[k] == INFINITY:
                out[0, k], out[1, k] = INFINITY, 0.0
                continue
            move = costs[k] + shift[k]
            error = root + fabs(costs[k]) + out[1, k]
            # The floor sends squares that underflowed to a direct evaluation.
            error = LONG_SUM * error * error + 1e-290
            out[0, k] = sqrt(fmax(square + move * (2.0 * mean + move) + spread[k], 0.0))
            out[1, k] = error / out[0, k] if out[0, k] * out[0, k] > error else sqrt(fmin(error, 1e300))
    return both


def contenders(const double[:, :] screen, double tie):
    """The places of the values that may be the least, to within the share `tie`.

    `screen` has two rows: the values, and a bound on the error of each.
    """
    cdef Py_ssize_t i
    cdef double least = INFINITY
    for i in range(screen.shape[1]):
        if screen[0, i] + screen[1, i] < least:
            least = screen[0, i] + screen[1, i]
    least *= 1.0 + tie
    return [i for i in range(screen.shape[1]) if not screen[0, i] - screen[1, i] > least]


def class_forced(const double[::1] mean_plan, const Py_ssize_t[::1] random, long long index):
    """The forced values of a class; -1 is free."""
    cdef Py_ssize_t i, r = random.shape[0]
    array = empty(mean_plan.shape[0], int8)
    cdef signed char[::1] forced = array
    for i in range(forced.shape[0]):
        forced[i] = -1
    for i in range(r):
        forced[random[i]] = (mean_plan[random[i]] != 0.0) != (index >> (r - 1 - i) & 1)
    return array
