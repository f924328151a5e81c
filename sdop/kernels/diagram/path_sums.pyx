"""Backward dynamic programming on a decision diagram: moments and other sums over all of its paths.

An array with an entry for each value holds all axes end to end, in the lattice's order. So do the answers
that have an entry for each axis. A pass costs a few operations for every edge; `tilted`, for every edge and
later axis.
"""

import numpy as np

from sdop import rounding

cimport cython
from libc.math cimport INFINITY, exp, expm1, fabs, log, log1p
from libc.stdint cimport int32_t
from libcpp.vector cimport vector

from sdop.kernels.common.runtime cimport poll, tick
from sdop.kernels.diagram.builder cimport Diagram, Layer


cdef inline void add_scaled(double *total, const double *terms, double factor, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        total[i] += factor * terms[i]


cdef double pairwise_dot(const double *a, const double *b, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    cdef double total = 0.0
    if n > 32:
        return pairwise_dot(a, b, n // 2) + pairwise_dot(a + n // 2, b + n // 2, n - n // 2)
    for i in range(n):
        total += a[i] * b[i]
    return total


cdef object by_axis(Diagram diagram, const double *by_height):
    """From an entry for each layer, the last layer first."""
    cdef Py_ssize_t k, r = diagram.layers.size()
    result = np.empty(r)
    cdef double[::1] out = result
    for k in range(r):
        out[diagram.layers[k].axis] = by_height[r - 1 - k]
    return result


@cython.final
cdef class Paths:
    """One plan's gap, as its `least` gap plus a *loss* on each edge of the path.

    A loss is what the edge adds to the least gap still possible. None is negative, so no sum cancels, and a
    tiny risk keeps its digits. What is within rounding of 0 becomes 0. That and the merging of tables move no
    gap by more than `error`. A fractional point may beat the best plan: then `lift` is added to all its gaps.

    Beyond the mean plan's gap, each value adds its entry of `moves`, and every point adds `constant`. `noise`
    bounds the rounding in those.
    """

    def __init__(self, Diagram diagram, *, const double[::1] moves, double constant, double noise):
        cdef vector[double] here, below = vector[double](2)  # [node]: the least gap, and its terms' size
        cdef vector[double] sizes
        cdef Py_ssize_t k, node, j, best, count, work = 0
        cdef const Layer *layer
        cdef const int32_t *children
        cdef const double *gains
        cdef const double *own
        cdef double *losses
        cdef double least, size, loss, dropped, share = rounding.SHORT_SUM
        cdef double tolerance = noise + 2.0 * diagram.error
        self.diagram, self.error, self.tolerance = diagram, diagram.error, tolerance
        with nogil:
            self.losses.resize(diagram.layers.size())
            for k in range(<Py_ssize_t> diagram.layers.size() - 1, -1, -1):
                layer, dropped = &diagram.layers[k], 0.0
                count, children, gains, own = layer.size, layer.children, layer.gains, &moves[layer.start]
                self.losses[k].resize(layer.nodes * count)
                losses = self.losses[k].data()
                here.resize(2 * layer.nodes)
                sizes.resize(count)
                for node in range(layer.nodes):
                    least, best = INFINITY, 0
                    for j in range(count):
                        loss = losses[j] = (gains[j] + own[j]) + below[2 * children[j]]
                        sizes[j] = fabs(gains[j]) + fabs(own[j]) + below[2 * children[j] + 1]
                        best, least = j if loss < least else best, min(least, loss)
                    size = sizes[best]
                    for j in range(count):
                        loss = losses[j] - least
                        losses[j] = loss * (loss > tolerance + share * max(size, sizes[j]))
                        dropped = max(dropped, loss - losses[j])
                    here[2 * node], here[2 * node + 1] = least, size
                    children, gains, losses = children + count, gains + count, losses + count
                    tick(&work, 4 * count)
                self.error += dropped
                below.swap(here)
        self.least = constant + below[0]
        if fabs(self.least) <= self.tolerance + share * below[1]:
            self.error += fabs(self.least)
            self.least = 0.0
        self.lift, self.least = max(-self.least, 0.0), max(self.least, 0.0)

    def chance_of_least(self):
        """The probability that the gap is the least one."""
        cdef vector[double] here, below = vector[double](1, 1.0)
        cdef Py_ssize_t k, node, j, edge, work = 0
        cdef const Layer *layer
        with nogil:
            for k in range(<Py_ssize_t> self.losses.size() - 1, -1, -1):
                layer = &self.diagram.layers[k]
                here.assign(layer.nodes, 0.0)
                for node in range(layer.nodes):
                    for j in range(layer.size):
                        edge = node * layer.size + j
                        if self.losses[k][edge] == 0.0:
                            here[node] += (self.diagram.probabilities[layer.start + j]
                                           * below[layer.children[edge]])
                    tick(&work, layer.size)
                below.swap(here)
        return below[0]

    def moments(self, *, const double[::1] centred, double unit):
        """The gap's mean and mean square, and its covariance with each axis, with the gap counted in `unit`s.

        `centred` has each value less the mean of its axis.
        """
        cdef vector[double] here, below = vector[double](2)  # [node]: the mean and mean square of the rest
        cdef vector[double] crosses  # [layer, node]: the rest's covariance with the layer's axis
        cdef vector[double] sums
        cdef Py_ssize_t k, node, j, size, first = 0, r = self.losses.size(), work = 0
        cdef const Layer *layer
        cdef const int32_t *children
        cdef const double *losses
        cdef const double *p
        cdef double mean, square, cross, loss, rest, scale = 1.0 / unit, least = self.least * scale
        with nogil:
            for k in range(r):
                first += self.diagram.layers[k].nodes
            crosses.resize(first)
            sums.resize(r)
            for k in range(r - 1, -1, -1):
                layer = &self.diagram.layers[k]
                size, children, losses = layer.size, layer.children, self.losses[k].data()
                p, first = &self.diagram.probabilities[layer.start], first - layer.nodes
                here.resize(2 * layer.nodes)
                for node in range(layer.nodes):
                    mean = square = cross = 0.0
                    for j in range(size):
                        loss, rest = scale * losses[j], below[2 * children[j]]
                        mean += p[j] * (loss + rest)
                        square += p[j] * (loss * (loss + 2.0 * rest) + below[2 * children[j] + 1])
                        cross += p[j] * (loss + rest) * centred[layer.start + j]
                    here[2 * node], here[2 * node + 1], crosses[first + node] = mean, square, cross
                    children, losses = children + size, losses + size
                    tick(&work, size)
                below.swap(here)
            mean, square = least + below[0], below[1] + least * (least + 2.0 * below[0])
            # The losses before an axis do not depend on it, so only each node's probability is still needed.
            here.assign(1, 1.0)
            for k in range(r):
                layer = &self.diagram.layers[k]
                sums[r - 1 - k] = pairwise_dot(here.data(), &crosses[first], layer.nodes)
                if k + 1 < r:
                    p, first = &self.diagram.probabilities[layer.start], first + layer.nodes
                    below.assign(self.diagram.layers[k + 1].nodes, 0.0)
                    for j in range(layer.size):
                        for node in range(layer.nodes):
                            below[layer.children[node * layer.size + j]] += p[j] * here[node]
                        tick(&work, layer.nodes)
                    below.swap(here)
        return mean, square, by_axis(self.diagram, sums.data())

    def tilted(self, *, const double[::1] values, double rate):
        """log(E exp(rate * gap)) / rate, and the mean of `values` (in) on each axis under those weights.

        With an infinite rate: the greatest gap, and the values at a point that has it.
        """
        cdef vector[double] here, below = vector[double](1)  # [node]: score, means
        cdef vector[double] shares
        cdef Py_ssize_t k, node, j, worst, width = 1, work = 0
        cdef const Layer *layer
        cdef const double *p
        cdef double *own
        cdef double top, total, term
        with nogil:
            for k in range(<Py_ssize_t> self.losses.size() - 1, -1, -1):
                layer = &self.diagram.layers[k]
                p = &self.diagram.probabilities[layer.start]
                here.assign(layer.nodes * (width + 1), 0.0)
                shares.resize(layer.size)
                for node in range(layer.nodes):
                    own, worst, total = &here[node * (width + 1)], 0, 0.0
                    for j in range(layer.size):
                        shares[j] = (self.losses[k][node * layer.size + j]
                                     + below[layer.children[node * layer.size + j] * width])
                        worst = j if shares[j] > shares[worst] else worst
                    top = shares[worst]
                    if rate == INFINITY:
                        own[0], total = top, 1.0
                        for j in range(layer.size):
                            shares[j] = j == worst
                    elif rate * top < 600.0:
                        # Summing exp - 1 keeps the digits of a small risk.
                        for j in range(layer.size):
                            term = p[j] * expm1(rate * shares[j])
                            shares[j], total = term + p[j], total + term
                        own[0], total = log1p(total) / rate, 1.0 + total
                    else:
                        for j in range(layer.size):
                            shares[j] = p[j] * exp(rate * (shares[j] - top))
                            total += shares[j]
                        own[0] = top + log(total) / rate
                    for j in range(layer.size):
                        term = shares[j] / total
                        add_scaled(own + 1, &below[layer.children[node * layer.size + j] * width] + 1, term,
                                   width - 1)
                        own[width] += term * values[layer.start + j]
                    tick(&work, layer.size * (width + 8))
                width += 1
                below.swap(here)
        return self.least + below[0], by_axis(self.diagram, &below[1])


cdef enum Form:
    # How a mean of exponentials is held: so that neither a small one loses digits nor a large one overflows.
    LESS_ONE, PLAIN, LOGARITHM


cdef void blend(double *out, const double *below, const int32_t *children, Py_ssize_t width,
                const double *exponents, const double *p, Py_ssize_t size, Form form) noexcept nogil:
    """Set `out`, which is 0, to the sum over the values j of p[j] exp(exponents[j]) below[children[j]]."""
    cdef Py_ssize_t i, j
    cdef double top, term, total = 0.0
    if form == PLAIN:
        for j in range(size):
            add_scaled(out, below + children[j] * width, p[j] * exp(exponents[j]), width)
    elif form == LESS_ONE:
        for j in range(size):
            term = p[j] * expm1(exponents[j])
            add_scaled(out, below + children[j] * width, p[j] + term, width)
            total += term
        for i in range(width):
            out[i] += total
    else:
        for i in range(width):
            top, total = -INFINITY, 0.0
            for j in range(size):
                top = max(top, exponents[j] + below[children[j] * width + i])
            for j in range(size):
                total += p[j] * exp(max(exponents[j] + below[children[j] * width + i] - top, -740.0))
            out[i] = top + log(total)


def log_mean_exps(Diagram diagram, *, double rate, double reach, Py_ssize_t max_cells):
    """For each class, log E exp(rate * (the mean plan's gap - the steps of the axes that the class flips)).

    `reach` is the sum of the axes' ranges. A node has a mean for each way to flip the later axes. Where a
    layer's would not fit in `max_cells`, the flips of the last axes are taken one at a time.
    """
    cdef Py_ssize_t k, node, j, i, width, flips, sides, r = diagram.layers.size(), fixed = 0, work = 0
    cdef Form form = LESS_ONE if rate * reach < 1.0 else PLAIN if rate * reach < 230.0 else LOGARITHM
    cdef vector[double] exponents, here, below
    cdef const Layer *layer
    cdef double flipped
    for k in range(r):
        while fixed < r - k and diagram.layers[k].nodes << (r - k - fixed) > max_cells:
            fixed += 1
    sums = np.empty((<Py_ssize_t> 1 << (r - fixed), <Py_ssize_t> 1 << fixed))
    cdef double[:, ::1] out = sums
    with nogil:
        for flips in range(out.shape[1]):
            below.assign(1, form == PLAIN)
            width = 1
            for k in range(r - 1, -1, -1):
                layer, sides = &diagram.layers[k], 1 if k >= r - fixed else 2
                here.assign(layer.nodes * sides * width, 0.0)
                exponents.resize(layer.size)
                for node in range(layer.nodes):
                    for i in range(sides):
                        flipped = i if sides == 2 else flips >> (r - 1 - k) & 1
                        for j in range(layer.size):
                            exponents[j] = rate * (layer.gains[node * layer.size + j]
                                                   - flipped * diagram.steps[layer.start + j])
                        blend(&here[(node * sides + i) * width], below.data(),
                              layer.children + node * layer.size, width, exponents.data(),
                              &diagram.probabilities[layer.start], layer.size, form)
                        tick(&work, layer.size * (width + 8))
                width *= sides
                below.swap(here)
            for i in range(width):
                out[i, flips] = (below[i] if form == LOGARITHM
                                 else log(below[i]) if form == PLAIN else log1p(below[i]))
    axes = [diagram.layers[k].axis for k in range(r)]
    return sums.reshape((2,) * r).transpose(sorted(range(r), key=axes.__getitem__)).ravel()


def worst_gaps(const double[::1] table, *, const double[::1] lows, const double[::1] highs):
    """Each candidate's greatest gap, which needs no diagram. Costs r 2^r.

    `lows` and `highs` have each axis's least and greatest step.
    """
    cdef Py_ssize_t i, k, start, apart, r = lows.shape[0], size = table.shape[0]
    cdef double kept
    gaps = np.array(table)
    cdef double[::1] view = gaps
    cdef double *out = &view[0]
    with nogil:
        for i in range(r):
            apart, start = size >> (i + 1), 0
            while start < size:
                for k in range(start, start + apart):
                    kept = out[k]
                    out[k] = max(kept, out[k + apart] + highs[i])
                    out[k + apart] = max(out[k + apart], kept - lows[i])
                start += 2 * apart
            if size > 1 << 16:
                poll()
        for k in range(size):
            out[k] -= table[k]
    return gaps
