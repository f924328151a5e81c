"""Bounds for squared regret by conditional gradients over the convex hull of the feasible plans.

With d = x - mean_plan, and e its random entries, the mean square gap is

    (level + slope @ d)^2 + constant + linear @ e + e @ curvature @ e.

At any mixture of known plans the tangent, minimised by the problem's own oracle, is a lower bound, and
the oracle's plan joins the mixture. A pool keeps recent plans with their products, so that a step costs
one oracle call and (flipped elements) x r, whatever the number of rows.
"""

from libc.math cimport INFINITY, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcmp, memcpy, memset
from libcpp.vector cimport vector

from sdop.kernels.convex.branch_and_bound cimport Relaxation
from sdop.kernels.common.vectors cimport Sum, add_rows, add_scaled, add_term, value_of
from sdop.kernels.oracles.oracle cimport FREE, Oracle


cdef class HullRelaxation(Relaxation):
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
    cdef vector[double] gradient, plan, step, image
    cdef vector[uint64_t] key, mask
    cdef vector[Py_ssize_t] column  # of each element in `curvature`, or -1

    def __init__(self, Oracle oracle, referee, *, quadratic):
        """All in. `quadratic` is a risk's `Quadratic`."""
        Relaxation.__init__(self, oracle.n, referee)
        self.oracle, self.mean_plan, self.random = oracle, quadratic.mean_plan, quadratic.random
        self.level, self.slope, self.constant = quadratic.level, quadratic.slope, quadratic.constant
        self.linear, self.curvature = quadratic.linear, quadratic.curvature
        self.r, self.words = self.random.shape[0], (self.size + 63) // 64
        self.slots = min(max(2 * self.r, 32), 256)
        self.rounds = 400  # at the root, whose bound settles the most variables
        self.bits.resize(self.slots * self.words)
        self.flips.resize(self.slots)
        self.levels.resize(self.slots)
        self.linears.resize(self.slots)
        self.shares.resize(self.slots)
        self.pulls.resize(self.slots)
        self.last_used.resize(self.slots)
        self.images.resize(self.slots * self.r)
        self.products.resize(self.slots * self.slots)
        self.gradient.resize(self.size)
        self.plan.resize(self.size)
        self.step.resize(self.r)
        self.image.resize(self.r)
        self.key.resize(self.words)
        self.mask.resize(self.words)
        self.column.assign(self.size, -1)
        cdef Py_ssize_t i
        for i in range(self.r):
            self.column[self.random[i]] = i

    cpdef tighten(self):
        cdef double value, lower, target, accuracy = INFINITY
        cdef Py_ssize_t j, _round, rounds = self.rounds
        cdef bint root = rounds == 400, settled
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
            descent = Sum(0.0, 0.0, 0.0)
            for j in range(self.size):
                if self.plan[j] != self.mean_plan[j]:
                    add_term(&descent, self.gradient[j] * (self.plan[j] - self.mean_plan[j]))
            lower = self.intercept() + value_of(&descent)
            self.bound = max(self.bound, sqrt(max(lower, 0.0)))
            if self.bound >= self.cutoff:
                return
            self.admit()
            target = self.cutoff * self.cutoff
            accuracy = value - lower
            settled = self.settle_all(lower)
            if self.bound >= self.cutoff:
                return
            # Once the mixture is well under the cutoff no more steps can close this node.
            if not settled and accuracy <= max((0.02 if root else 0.5) * (target - value), 1e-13 * value):
                break
        self.mix(0.05 * accuracy)
        self.write_point()

    cdef bint settle_all(self, double lower) except -1:
        """Force what the oracle's prices rule out. True if the mixture lost a plan by it."""
        cdef Py_ssize_t j, slot, count = 0
        cdef double need = self.cutoff * self.cutoff - lower
        if not self.oracle.price_flips(self.gradient.data(), &self.forced[0], self.plan.data(),
                                       self.rises.data()):
            return False
        for j in range(self.size):
            if self.forced[j] == FREE and self.rises[j] >= need:
                self.settle(j, self.plan[j], sqrt(max(lower + self.rises[j], 0.0)))
                count += 1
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
        return 0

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
            self.offer_values(self.plan.data(), self.size)
        return 0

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
            for k in range(<Py_ssize_t> self.members.size()):
                if self.members[k] == slot:
                    self.members.erase(self.members.begin() + k)
                    break
        self.shares[slot], self.last_used[slot] = 0.0, self.clock
        return slot

    cdef double mix(self, double accuracy) noexcept:
        """Move shares between pairs of members until the mixture is nearly the best. Returns its value."""
        cdef Py_ssize_t count = self.members.size(), k, give, take, slot, _step
        cdef const Py_ssize_t *members = self.members.data()
        cdef double *pulls = self.pulls.data()
        cdef double *shares = self.shares.data()
        cdef const double *giver
        cdef const double *taker
        cdef double total = 0.0, value = 0.0, fall, bend, amount, merit, top
        take = members[0]
        for slot in self.members:
            total += shares[slot]
            if self.products[slot * (self.slots + 1)] < self.products[take * (self.slots + 1)]:
                take = slot
        if total <= 0.0:
            shares[take] = total = 1.0
        memset(pulls, 0, count * sizeof(double))
        for slot in self.members:
            if shares[slot] > 0.0:
                shares[slot] /= total
                taker = &self.products[slot * self.slots]
                for k in range(count):
                    pulls[k] += shares[slot] * taker[members[k]]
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
