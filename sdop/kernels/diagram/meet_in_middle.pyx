"""Meet in the middle: the distribution of one plan's gap over a decision diagram, found from both ends.

Each node of one middle layer gets two lists of *atoms*: the distinct sums of losses on the paths that lead to
it, and on those that leave it. A *pair* of atoms, one from each list, stands for all points whose paths have
those sums. An atom also has the mean value of each axis on its paths, from which a tangent follows.
Memory grows with the atoms. A general regret costs a pass over the pairs, and CVaR a few over the atoms.
"""

import numpy as np

from sdop import _checks

cimport cython
from libc.math cimport INFINITY, fabs, nextafter
from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memcpy
from libcpp.algorithm cimport sort, upper_bound
from libcpp.vector cimport vector

from sdop.kernels.common.regret cimport Kernel
from sdop.kernels.common.runtime cimport sdop_level, simd_level, tick
from sdop.kernels.common.vectors cimport Keyed, add_and_sum
from sdop.kernels.diagram.builder cimport Layer
from sdop.kernels.diagram.path_sums cimport Paths


cdef extern from *:
    """
    #define SDOP_LOOPS "diagram/pair_loops.h"
    #include "common/simd.h"
    """
    double pair_row "DISPATCH(pair_row)"(
        double *, double *, const double *, const double *, double, double, double, Py_ssize_t) nogil

cdef double LEAST_PROBABILITY = _checks.LEAST_PROBABILITY


cdef struct Bundle:
    # Edges of one node that agree in their child and their loss.
    int32_t source, target
    double loss, mass, mean

sdop_level = &simd_level


@cython.final
cdef class Atoms:
    """For each node of a layer, its atoms on one side."""

    cdef vector[Py_ssize_t] starts
    cdef vector[double] sums, masses
    cdef vector[double] means  # [atom, layer], from the side's own end of the diagram
    cdef Py_ssize_t width
    cdef double error

    cdef Py_ssize_t count(self, Py_ssize_t node) noexcept nogil:
        return self.starts[node + 1] - self.starts[node]

    cdef Py_ssize_t memory(self) noexcept nogil:
        return 8 * self.sums.size() * (self.width + 2)

    cdef int extend(self, Atoms old, const vector[Bundle] &bundles, Py_ssize_t nodes, double tolerance,
                    Py_ssize_t max_bytes) except -1 nogil:
        """Carry `old` along the bundles, sorted by target. Returns 0 if that takes too much memory."""
        cdef Py_ssize_t node, first, last = 0, k, source, atom, count, used = 0, work = 0
        cdef Py_ssize_t width = old.width + 1
        cdef vector[int32_t] slots
        cdef const Bundle *bundle
        cdef const double *theirs
        cdef double total, mass, rounded, apart = 0.0, coarse = tolerance * 2.0 ** 62
        cdef uint64_t bits
        cdef size_t slot, mask
        self.width, count = width, 0
        for k in range(<Py_ssize_t> bundles.size()):
            count = min(count + old.count(bundles[k].source), 1 << 18)
        self.means.reserve(count * width)  # growing by copies would touch twice the fresh memory
        self.starts.push_back(0)
        for node in range(nodes):
            first, count, mask = last, 0, 7
            while last < <Py_ssize_t> bundles.size() and bundles[last].target == node:
                count += old.count(bundles[last].source)
                last += 1
            if 8 * (used + count) * (width + 2) > max_bytes:
                return 0
            if used + count > <Py_ssize_t> self.sums.size():
                self.resize(used + count)
            while mask < <size_t> (2 * count):
                mask = 2 * mask + 1
            slots.assign(mask + 1, -1)
            for k in range(first, last):
                bundle = &bundles[k]
                for source in range(old.starts[bundle.source], old.starts[bundle.source + 1]):
                    total = old.sums[source] + bundle.loss
                    mass = max(old.masses[source] * bundle.mass, LEAST_PROBABILITY)
                    theirs, rounded = old.means.data() + source * old.width, total + coarse
                    memcpy(&bits, &rounded, 8)
                    slot = (bits * 0x9e3779b97f4a7c15ULL) >> 36 & mask
                    while slots[slot] >= 0 and fabs(self.sums[slots[slot]] - total) > tolerance:
                        slot = (slot + 1) & mask
                        work += 1
                    tick(&work, 16)
                    atom = slots[slot]
                    if atom < 0:
                        slots[slot] = used
                        self.write(used, total, mass, theirs, bundle.mean)
                        used += 1
                    else:
                        apart = max(apart, fabs(self.sums[atom] - total))
                        self.absorb(atom, mass, theirs, bundle.mean)
            self.starts.push_back(used)
        self.resize(used)
        self.error = old.error + apart
        return 1

    cdef inline void write(self, Py_ssize_t atom, double total, double mass, const double *means,
                           double last) noexcept nogil:
        cdef double *own = &self.means[atom * self.width]
        cdef Py_ssize_t i
        for i in range(self.width - 1):
            own[i] = means[i]
        self.sums[atom], self.masses[atom], own[self.width - 1] = total, mass, last

    cdef inline void absorb(self, Py_ssize_t atom, double mass, const double *means,
                            double last) noexcept nogil:
        cdef double *own = &self.means[atom * self.width]
        cdef double total = self.masses[atom] + mass, share = mass / total, kept = self.masses[atom] / total
        cdef Py_ssize_t i
        for i in range(self.width - 1):
            own[i] = kept * own[i] + share * means[i]
        self.masses[atom], own[self.width - 1] = total, kept * own[self.width - 1] + share * last

    cdef int resize(self, Py_ssize_t count) except -1 nogil:
        self.sums.resize(count)
        self.masses.resize(count)
        self.means.resize(count * self.width)


cdef Atoms one_end():
    cdef Atoms atoms = Atoms()
    atoms.starts, atoms.sums, atoms.masses = [0, 1], [0.0], [1.0]
    return atoms


cdef int list_bundles(vector[Bundle] &bundles, Paths paths, Py_ssize_t depth, const double *values,
                      bint forward) except -1 nogil:
    """A layer's bundles by target, which is the child if `forward`."""
    cdef const Layer *layer = &paths.diagram.layers[depth]
    cdef const double *losses = paths.losses[depth].data()
    cdef Py_ssize_t node, j, edge, k
    cdef vector[Bundle] unsorted
    cdef vector[Py_ssize_t] places
    cdef Bundle *bundle
    cdef double p, value
    bundles.clear()
    for node in range(layer.nodes):
        for j in range(layer.size):
            edge, p = node * layer.size + j, paths.diagram.probabilities[layer.start + j]
            value = values[layer.start + j]
            if j and layer.children[edge] == layer.children[edge - 1] and losses[edge] == losses[edge - 1]:
                bundle = &bundles.back()
                bundle.mean = bundle.mass / (bundle.mass + p) * bundle.mean + p / (bundle.mass + p) * value
                bundle.mass += p
            else:
                bundles.push_back(Bundle(layer.children[edge], node, losses[edge], p, value))
    if forward:
        places.resize(paths.diagram.layers[depth + 1].nodes + 1)
        unsorted = bundles
        for k in range(<Py_ssize_t> bundles.size()):
            places[bundles[k].source + 1] += 1
        for k in range(1, <Py_ssize_t> places.size()):
            places[k] += places[k - 1]
        for k in range(<Py_ssize_t> bundles.size()):
            bundle = &bundles[places[unsorted[k].source]]
            places[unsorted[k].source] += 1
            bundle[0] = unsorted[k]
            bundle.source, bundle.target = bundle.target, bundle.source


cdef struct Split:
    # The pairs at a level: the mass above it, and the nearest sums above it and not above it.
    double mass, over, under


@cython.final
cdef class Ranked:
    """Each node's atoms by ascending sum. After its last comes an infinite sum without mass."""

    cdef Atoms atoms
    cdef vector[Keyed] order           # [place]: the sum, and the atom
    cdef vector[double] masses, rests  # [place]: its mass, and that from there to the node's end

    def __init__(self, Atoms atoms):
        cdef Py_ssize_t node, atom, place, first, work = 0
        self.atoms = atoms
        with nogil:
            self.masses.resize(atoms.sums.size() + atoms.starts.size())
            self.rests.resize(self.masses.size())
            self.order.reserve(self.masses.size())
            for node in range(<Py_ssize_t> atoms.starts.size() - 1):
                first = self.order.size()
                for atom in range(atoms.starts[node], atoms.starts[node + 1]):
                    self.order.push_back(Keyed(atoms.sums[atom], atom))
                sort(self.order.begin() + first, self.order.end())
                for place in range(<Py_ssize_t> self.order.size() - 1, first - 1, -1):
                    self.masses[place] = atoms.masses[self.order[place].second]
                    self.rests[place] = self.rests[place + 1] + self.masses[place]
                self.order.push_back(Keyed(INFINITY, -1))
                tick(&work, 32 * atoms.count(node))

    cdef int split(self, Ranked other, double level, Split *out, double *weights,
                   double share) except -1 nogil:
        """Split the pairs at a level. Each atom's `weights`, if any, gain `share` of its mass above that."""
        cdef Py_ssize_t node, place, first, column, work = 0
        cdef double own, part, total, mass = 0.0, over = INFINITY, under = -INFINITY
        for node in range(<Py_ssize_t> self.atoms.starts.size() - 1):
            first, column, total = other.atoms.starts[node] + node, other.atoms.starts[node + 1] + node, 0.0
            for place in range(self.atoms.starts[node] + node, self.atoms.starts[node + 1] + node):
                own = self.order[place].first
                while column > first and own + other.order[column - 1].first > level:
                    column -= 1
                over = min(over, own + other.order[column].first)
                if column > first:
                    under = max(under, own + other.order[column - 1].first)
                part = self.masses[place] * other.rests[column]
                total += part
                if weights != NULL:
                    weights[self.order[place].second] += share * part
            mass += total
            tick(&work, self.atoms.count(node) + other.atoms.count(node))
        out[0] = Split(mass, over, under)

    cdef double tail_sums(self, Ranked other, double level, double part, double *sums) except? -1 nogil:
        """This side's sum over the pairs above a level and `part` of those at it. `sums` gets its means'."""
        cdef vector[double] weights = vector[double](self.atoms.sums.size())
        cdef Py_ssize_t k, atom, width = self.atoms.width
        cdef long double total = 0.0
        cdef Split unused
        self.split(other, level, &unused, weights.data(), 1.0 - part)
        self.split(other, nextafter(level, -INFINITY), &unused, weights.data(), part)
        for atom in range(<Py_ssize_t> weights.size()):
            total += weights[atom] * self.atoms.sums[atom]
            for k in range(width):
                sums[k] += weights[atom] * self.atoms.means[atom * width + k]
        return total


@cython.final
cdef class Halves:
    """The pairs of a plan, numbered by node, then leading atom, then leaving atom.

    The atoms carry the means of `values`. If they need more than `max_bytes`, `size` is 0.
    """

    cdef Paths paths
    cdef Atoms leading, leaving
    cdef vector[Py_ssize_t] starts  # [node]: its first pair
    cdef readonly Py_ssize_t size, atoms, longest  # pairs, atoms, and the most atoms that leave one node
    cdef readonly double error  # as for `Paths`, with the merging of atoms

    def __init__(self, Paths paths, *, const double[::1] values, Py_ssize_t max_bytes):
        cdef Py_ssize_t node, r = paths.losses.size(), top = 0, bottom = r, room
        cdef vector[Layer] *layers = &paths.diagram.layers
        cdef vector[Bundle] bundles
        cdef Atoms old, new, leading = one_end(), leaving = one_end()
        cdef bint forward, fits
        while top < bottom:
            # An atom ahead of the middle multiplies the pairs, so that side must be clearly the cheaper.
            forward = bottom < r and 2.0 * leading.sums.size() * layers[0][top].size < (
                <double> leaving.sums.size() / layers[0][bottom].nodes
                * layers[0][bottom - 1].nodes * layers[0][bottom - 1].size)
            old, new = leading if forward else leaving, Atoms()
            room = max_bytes - leading.memory() - leaving.memory()
            with nogil:
                list_bundles(bundles, paths, top if forward else bottom - 1, &values[0], forward)
                fits = new.extend(old, bundles, layers[0][top + 1 if forward else bottom - 1].nodes,
                                  paths.tolerance, room)
            if not fits:
                return
            if forward:
                leading, top = new, top + 1
            else:
                leaving, bottom = new, bottom - 1
        self.paths, self.leading, self.leaving = paths, leading, leaving
        self.atoms = leading.sums.size() + leaving.sums.size()
        self.error = paths.error + leading.error + leaving.error
        for node in range(layers[0][top].nodes):
            self.starts.push_back(self.size)
            self.longest = max(self.longest, leaving.count(node))
            self.size += leading.count(node) * leaving.count(node)
        self.starts.push_back(self.size)

    cdef Py_ssize_t node_of(self, Py_ssize_t number) noexcept nogil:
        return upper_bound(self.starts.begin(), self.starts.end() - 1, number) - self.starts.begin() - 1

    def pairs(self, Py_ssize_t first, Py_ssize_t last):
        """The gaps and the probabilities of a range of pairs."""
        both = np.empty((2, last - first))
        cdef double[:, ::1] out = both
        with nogil:
            self.fill(first, last, &out[0, 0], &out[1, 0])
        return both[0], both[1]

    cdef double fill(self, Py_ssize_t first, Py_ssize_t last, double *gaps, double *weights) noexcept nogil:
        cdef Py_ssize_t row, column, count, node = self.node_of(first)
        cdef double mass = 0.0
        while first < last:
            node += first == self.starts[node + 1]
            count = self.run(node, first, last, &row, &column)
            mass += pair_row(gaps, weights, &self.leaving.sums[column], &self.leaving.masses[column],
                             self.paths.least + self.leading.sums[row], self.leading.masses[row],
                             LEAST_PROBABILITY, count)
            first, gaps, weights = first + count, gaps + count, weights + count
        return mass

    cdef inline Py_ssize_t run(self, Py_ssize_t node, Py_ssize_t first, Py_ssize_t last, Py_ssize_t *row,
                               Py_ssize_t *column) noexcept nogil:
        """Set the two atoms of pair `first`, and return how many pairs from there share the leading one."""
        cdef Py_ssize_t place = first - self.starts[node], columns = self.leaving.count(node)
        row[0] = self.leading.starts[node] + place // columns
        column[0] = self.leaving.starts[node] + place % columns
        return min(columns - place % columns, last - first)

    def axis_sums(self, Py_ssize_t first, *, const double[::1] slopes):
        """Over the pairs from `first` on: the sum of `slopes` (in), and of slopes * value on each axis."""
        sums = np.empty(self.paths.losses.size())
        cdef double[::1] out = sums
        cdef double total
        with nogil:
            total = self.weigh(first, first + slopes.shape[0], &slopes[0], &out[0])
        return total, sums

    cdef double weigh(self, Py_ssize_t first, Py_ssize_t last, const double *slopes,
                      double *out) except? -1 nogil:
        cdef Py_ssize_t i, k, row, column, count, node = self.node_of(first)
        cdef Py_ssize_t ahead = self.leading.width, behind = self.leaving.width
        cdef Py_ssize_t start = self.leaving.starts[node]
        cdef vector[double] columns, sums
        cdef double part, total = 0.0
        columns.resize(self.leaving.starts[self.node_of(last - 1) + 1] - start)
        sums.resize(ahead + behind)
        while first < last:
            node += first == self.starts[node + 1]
            count = self.run(node, first, last, &row, &column)
            part = add_and_sum(&columns[column - start], slopes, count)
            total += part
            for k in range(ahead):
                sums[k] += part * self.leading.means[row * ahead + k]
            first, slopes = first + count, slopes + count
        for i in range(<Py_ssize_t> columns.size()):
            for k in range(behind):
                sums[ahead + k] += columns[i] * self.leaving.means[(start + i) * behind + k]
        self.by_axis(sums, 1.0, out)
        return total

    def tangents(self, Py_ssize_t first, Py_ssize_t last, *, Kernel kernel, Py_ssize_t block):
        """For each `block` pairs of a range: their score, their mass, a slack of 0, and their `axis_sums`."""
        parts = np.zeros(((last - first + block - 1) // block, 4 + self.paths.losses.size()))
        cdef double[:, ::1] out = parts, work = np.empty((3, min(block, last - first)))
        cdef Py_ssize_t k, count
        with nogil:
            for k in range(out.shape[0]):
                count = min(block, last - first)
                out[k, 1] = self.fill(first, first + count, &work[0, 0], &work[1, 0])
                out[k, 0] = kernel.score(&work[0, 0], &work[1, 0], &work[2, 0], count)
                out[k, 3] = self.weigh(first, first + count, &work[2, 0], &out[k, 4])
                first += count
        return parts

    def tail_mean(self, double share):
        """The mean gap in the worst `share` of probability, and the mean value of each axis there.

        It visits no pair: the level at which that tail starts is bisected over the sorted atoms.
        """
        cdef Ranked leading = Ranked(self.leading), leaving = Ranked(self.leaving)
        cdef vector[double] sums = vector[double](self.paths.losses.size())
        cdef double tail, low, high, middle, reached, total, above = 0.0
        cdef Split split
        with nogil:
            leading.split(leaving, -1.0, &split, NULL, 0.0)
            tail, low, reached = share * split.mass, split.over, split.mass
            leading.split(leaving, INFINITY, &split, NULL, 0.0)
            high = split.under
            # Both ends are sums of pairs. `reached` is the mass from `low` up, `above` that beyond `high`.
            while low < high:
                middle = low + 0.5 * (high - low)
                leading.split(leaving, middle if middle < high else low, &split, NULL, 0.0)
                if split.mass >= tail:
                    low, reached = split.over, split.mass
                else:
                    high, above = split.under, split.mass
            share = (tail - above) / (reached - above)
            total = leading.tail_sums(leaving, low, share, sums.data())
            total += leaving.tail_sums(leading, low, share, sums.data() + self.leading.width)
        means = np.empty(sums.size())
        cdef double[::1] out = means
        self.by_axis(sums, 1.0 / tail, &out[0])
        return self.paths.least + total / tail, means

    cdef void by_axis(self, const vector[double] &sums, double factor, double *out) noexcept nogil:
        """From the leading side's layers and then the leaving side's."""
        cdef Py_ssize_t k, ahead = self.leading.width, r = sums.size()
        for k in range(r):
            out[self.paths.diagram.layers[k if k < ahead else r - 1 - (k - ahead)].axis] = factor * sums[k]
