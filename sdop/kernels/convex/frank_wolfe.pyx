"""The fully corrective Frank-Wolfe method: a lower bound on squared regret over the plans' convex hull.

With d = x - mean_plan, and e its random entries, the mean square gap is

    (level + slope @ d)^2 + constant + linear @ e + e @ curvature @ e.

At any mixture of known plans, the minimum of the tangent is a lower bound. The problem's own oracle finds it,
and that plan joins the mixture. A pool keeps recent plans as bit sets, with their products, so that a step
costs one oracle call and (flipped elements) x r, whatever the number of scenarios.
"""

import numpy as np

from libc.math cimport INFINITY, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcmp, memcpy, memset
from libcpp.algorithm cimport remove
from libcpp.vector cimport vector

from sdop.kernels.common.vectors cimport Sum, add_rows, add_scaled, add_term, difference, value_of
from sdop.kernels.convex.branch_and_bound cimport Relaxation
from sdop.kernels.oracles.oracle cimport FREE, Oracle


cdef class FrankWolfeRelaxation(Relaxation):
    cdef Oracle oracle
    cdef const double[::1] mean_plan, slope, linear
    cdef const double[:, ::1] curvature
    cdef const Py_ssize_t[::1] random
    cdef double level, constant
    cdef Py_ssize_t r, words, slots, used, clock, rounds

    # The pool, by slot. products[u, v] is the function's symmetric bilinear form on two plans.
    cdef vector[uint64_t] bits
    cdef vector[vector[Py_ssize_t]] flips
    cdef vector[double] levels, linears, images, products, shares
    cdef vector[Py_ssize_t] last_used
    # The slots whose plans have the forced values, and products @ shares for each.
    cdef vector[Py_ssize_t] members
    cdef vector[double] pulls
    cdef vector[double] gradient, plan, step, image, reduced
    cdef vector[uint64_t] key, mask
    cdef vector[Py_ssize_t] column  # of each element in `curvature`, or -1

    def __init__(self, Oracle oracle, callback, *, quadratic):
        """All in. `quadratic` is a risk's `Quadratic`."""
        Relaxation.__init__(self, oracle.n, callback)
        self.oracle, self.mean_plan, self.random = oracle, quadratic.mean_plan, quadratic.random
        self.level, self.slope, self.constant = quadratic.level, quadratic.slope, quadratic.constant
        self.linear, self.curvature = quadratic.linear, quadratic.curvature
        self.r, self.words = self.random.shape[0], (self.size + 63) // 64
        self.slots = min(max(2 * self.r, 32), 256)
        self.rounds = 400  # at the root, whose bound fixes the most variables
        self.bits.resize(self.slots * self.words)
        self.flips.resize(self.slots)
        self.levels = self.linears = self.shares = self.pulls = vector[double](self.slots)
        self.last_used.resize(self.slots)
        self.images.resize(self.slots * self.r)
        self.products.resize(self.slots * self.slots)
        self.gradient = self.plan = self.reduced = vector[double](self.size)
        self.image.resize(self.r)
        self.column.assign(self.size, -1)
        cdef Py_ssize_t i
        for i in range(self.r):
            self.column[self.random[i]] = i

    cpdef tighten(self):
        cdef double value, lower, target, accuracy = INFINITY
        cdef Py_ssize_t _round, rounds = self.rounds
        cdef bint root = rounds == 400, changed
        cdef Sum descent
        self.rounds = 60
        self.gather_members()
        for _round in range(rounds):
            if self.members.empty():
                if not self.oracle.solve(&self.slope[0], &self.forced[0], self.plan.data()):
                    self.bound = INFINITY
                    return
                self.admit()
            value = self.mix(0.05 * accuracy)
            self.find_gradient()
            if not self.oracle.solve(self.gradient.data(), &self.forced[0], self.plan.data()):
                self.bound = INFINITY
                return
            self.oracle.tick(20 * self.size)
            # Measure from the mean plan, where most terms are exactly 0 on both sides.
            descent = difference(self.gradient.data(), self.plan.data(), &self.mean_plan[0], self.size)
            lower = self.intercept() + value_of(&descent)
            self.bound = max(self.bound, sqrt(max(lower, 0.0)))
            if self.bound >= self.cutoff:
                return
            self.admit()
            target = self.cutoff * self.cutoff
            accuracy = value - lower
            changed = self.fix_by_reduced_costs(lower)
            if self.bound >= self.cutoff:
                return
            # Once the mixture is well under the cutoff no more steps can close this node.
            if not changed and accuracy <= max((0.02 if root else 0.5) * (target - value), 1e-13 * value):
                break
        self.mix(0.05 * accuracy)
        self.write_point()

    cdef bint fix_by_reduced_costs(self, double lower) except -1:
        """Force what the oracle's reduced costs rule out. True if the mixture lost a plan by it."""
        cdef Py_ssize_t j, slot, count = 0
        cdef double bound, need = self.cutoff * self.cutoff - lower
        if not self.oracle.bound_flips(self.gradient.data(), &self.forced[0], self.plan.data(),
                                       self.reduced.data()):
            return False
        for j in range(self.size):
            if self.forced[j] == FREE and self.reduced[j] >= need:
                bound, count = sqrt(max(lower + self.reduced[j], 0.0)), count + 1
                if bound >= self.cutoff:
                    self.forced[j], self.discarded = self.plan[j] > 0.5, min(self.discarded, bound)
        if count == 0:
            return False
        count = 0
        for slot in self.members:
            count += self.shares[slot] > 0.0
        self.gather_members()
        for slot in self.members:
            count -= self.shares[slot] > 0.0
        return count > 0

    cdef int gather_members(self) except -1:
        cdef Py_ssize_t j, slot, word
        cdef uint64_t wrong
        self.key.assign(self.words, 0)
        self.mask.assign(self.words, 0)
        for j in range(self.size):
            self.mask[j >> 6] |= (<uint64_t> (self.forced[j] != FREE)) << (j & 63)
            self.key[j >> 6] |= (<uint64_t> (self.forced[j] == 1)) << (j & 63)
        self.members.clear()
        for slot in range(self.used):
            wrong = 0
            for word in range(self.words):
                wrong |= (self.bits[slot * self.words + word] ^ self.key[word]) & self.mask[word]
            if wrong:
                self.shares[slot] = 0.0
            else:
                self.members.push_back(slot)

    cdef int admit(self) except -1:
        """Put the oracle's plan into the pool, and offer it if it is the best so far."""
        cdef Py_ssize_t j, i, other, slot = -1
        cdef Sum level = Sum(self.level, 0.0, 0.0)
        cdef double product
        self.key.assign(self.words, 0)
        for j in range(self.size):
            self.key[j >> 6] |= (<uint64_t> (self.plan[j] != 0.0)) << (j & 63)
        for other in self.members:
            if memcmp(&self.bits[other * self.words], self.key.data(), 8 * self.words) == 0:
                return 0
        slot = self.free_slot()
        memcpy(&self.bits[slot * self.words], self.key.data(), 8 * self.words)
        self.flips[slot].clear()
        self.step.assign(self.r, 0.0)
        self.linears[slot] = 0.0
        for j in range(self.size):
            if self.plan[j] != self.mean_plan[j]:
                self.flips[slot].push_back(j)
                add_term(&level, self.slope[j] * (self.plan[j] - self.mean_plan[j]))
                i = self.column[j]
                if i >= 0:
                    self.step[i] = self.plan[j] - self.mean_plan[j]
                    self.linears[slot] += self.linear[i] * self.step[i]
        self.levels[slot] = value_of(&level)
        memset(&self.images[slot * self.r], 0, self.r * sizeof(double))
        add_rows(&self.images[slot * self.r], &self.curvature[0, 0], self.step.data(), self.r, self.r)
        for other in range(self.used):
            product = self.constant + 0.5 * (self.linears[slot] + self.linears[other])
            for j in self.flips[slot]:
                i = self.column[j]
                if i >= 0:
                    product += self.step[i] * self.images[other * self.r + i]
            product += self.levels[slot] * self.levels[other]
            self.products[slot * self.slots + other] = self.products[other * self.slots + slot] = product
        self.members.push_back(slot)
        if self.products[slot * (self.slots + 1)] < self.cutoff * self.cutoff:
            self.offer(np.array(<double[:self.size]> self.plan.data()))

    cdef Py_ssize_t free_slot(self) except -1:
        """A new slot, or else the one that has gone longest without a share."""
        cdef Py_ssize_t k, slot = 0
        if self.used < self.slots:
            slot = self.used
            self.used += 1
        else:
            for k in range(1, self.slots):
                if (self.last_used[k] < self.last_used[slot]
                        or self.last_used[k] == self.last_used[slot] and self.shares[k] < self.shares[slot]):
                    slot = k
            self.members.erase(remove(self.members.begin(), self.members.end(), slot), self.members.end())
        self.shares[slot], self.last_used[slot] = 0.0, self.clock
        return slot

    cdef void normalise(self) noexcept:
        """Make the shares sum to 1, all the best member's if there are none, and compute the `pulls`."""
        cdef Py_ssize_t count = self.members.size(), k, slot, best = self.members[0]
        cdef double total = 0.0
        for slot in self.members:
            total += self.shares[slot]
            if self.products[slot * (self.slots + 1)] < self.products[best * (self.slots + 1)]:
                best = slot
        if total <= 0.0:
            self.shares[best] = total = 1.0
        memset(self.pulls.data(), 0, count * sizeof(double))
        for slot in self.members:
            if self.shares[slot] > 0.0:
                self.shares[slot] /= total
                for k in range(count):
                    self.pulls[k] += self.shares[slot] * self.products[slot * self.slots + self.members[k]]

    cdef double mix(self, double accuracy) noexcept:
        """Take pairwise steps among the members until the mixture is nearly the best. Returns its value."""
        cdef Py_ssize_t count = self.members.size(), k, give, take, slot, _step
        cdef const Py_ssize_t *members = self.members.data()
        cdef double *pulls = self.pulls.data()
        cdef double *shares = self.shares.data()
        cdef const double *giver
        cdef const double *taker
        cdef double total, value = 0.0, fall, bend, amount, merit, top
        self.normalise()
        for _step in range(10 + 4 * count):
            take, value = 0, 0.0
            for k in range(count):
                value += shares[members[k]] * pulls[k]
                if pulls[k] < pulls[take]:
                    take = k
            if accuracy == INFINITY:
                accuracy = 0.1 * (value - pulls[take])
            if 2.0 * (value - pulls[take]) <= accuracy:
                break
            taker, give, top = &self.products[members[take] * self.slots], -1, 0.0
            for k in range(count):
                slot = members[k]
                fall = pulls[k] - pulls[take]
                if shares[slot] > 0.0 and fall > 0.0:
                    bend = taker[members[take]] - 2.0 * taker[slot] + self.products[slot * (self.slots + 1)]
                    total = fall / bend if bend * shares[slot] > fall else shares[slot]
                    merit = total * (2.0 * fall - total * bend)
                    if merit > top:
                        top, give, amount = merit, k, total
            if give < 0:
                break
            giver = &self.products[members[give] * self.slots]
            shares[members[give]] -= amount
            shares[members[take]] += amount
            for k in range(count):
                pulls[k] += amount * (taker[members[k]] - giver[members[k]])
        self.clock += 1
        value = 0.0
        for k in range(count):
            if shares[members[k]] > 0.0:
                value += shares[members[k]] * pulls[k]
                self.last_used[members[k]] = self.clock
        return value

    cdef double mixed_level(self) noexcept:
        cdef Py_ssize_t slot
        cdef double level = 0.0
        for slot in self.members:
            level += self.shares[slot] * self.levels[slot]
        return level

    cdef void find_gradient(self) noexcept:
        cdef Py_ssize_t slot, j
        cdef double level = self.mixed_level()
        memset(self.image.data(), 0, self.r * sizeof(double))
        for slot in self.members:
            if self.shares[slot] > 0.0:
                add_scaled(self.image.data(), &self.images[slot * self.r], self.shares[slot], self.r)
        for j in range(self.size):
            self.gradient[j] = 2.0 * level * self.slope[j]
        for j in range(self.r):
            self.gradient[self.random[j]] += self.linear[j] + 2.0 * self.image[j]

    cdef double intercept(self) noexcept:
        """The value at the mean plan of the tangent that `find_gradient` found."""
        cdef Py_ssize_t slot, j
        cdef double level = self.mixed_level(), bent = 0.0
        for slot in self.members:
            if self.shares[slot] > 0.0:
                for j in self.flips[slot]:
                    if self.column[j] >= 0:
                        bent += (self.shares[slot] * (1.0 - 2.0 * self.mean_plan[j])
                                 * self.image[self.column[j]])
        return level * (2.0 * self.level - level) + self.constant - bent

    cdef void write_point(self) noexcept:
        cdef Py_ssize_t slot, j
        memcpy(&self.point[0], &self.mean_plan[0], self.size * sizeof(double))
        for slot in self.members:
            if self.shares[slot] > 0.0:
                for j in self.flips[slot]:
                    self.point[j] += self.shares[slot] * (1.0 - 2.0 * self.mean_plan[j])
