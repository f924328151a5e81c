"""Risk measures of an array of gaps: power means, entropic risk, the maximum and CVaR.

Each kernel returns a *score*: the sure gap that is as bad as the given ones. Scores rank plans as risks
do, but cannot overflow. `weights` need not sum to 1, and a gap without weight must be 0. `slopes`
receives the derivative of the score in each gap. All three have an entry for each point, and a score costs
one or two vectorised passes over them.
"""

from libc.math cimport NAN, expm1, fmax, fmin, log, log1p, pow
from libc.string cimport memset
from libcpp.vector cimport vector

from sdop.kernels.common.runtime cimport sdop_level, simd_level


cdef extern from *:
    """
    #define SDOP_LOOPS "common/regret_loops.h"
    #include "common/simd.h"
    """
    double top_and_mass "DISPATCH(top_and_mass)"(const double *, const double *, Py_ssize_t, double *) nogil
    void scale "DISPATCH(scale)"(double *, double, Py_ssize_t) nogil
    double power_sum "DISPATCH(power_sum)"(
        const double *, const double *, double *, Py_ssize_t, double, double) nogil
    double exponential_sum "DISPATCH(exponential_sum)"(
        const double *, const double *, double *, Py_ssize_t, double, double, double) nogil
    void log_of_one_plus "DISPATCH(log_of_one_plus)"(const double *, double *, Py_ssize_t) nogil
    double mass_above "DISPATCH(mass_above)"(
        const double *, const double *, Py_ssize_t, double, double *) nogil
    double tail_sum "DISPATCH(tail_sum)"(
        const double *, const double *, double *, Py_ssize_t, double, double, double) nogil

sdop_level = &simd_level


cdef class Kernel:
    """A regret that can score a block of points by itself. Threads may share one."""

    def __init__(self, double parameter):
        self.parameter = parameter

    def __call__(self, const double[::1] gaps, const double[::1] weights, double[::1] slopes):
        cdef double score
        with nogil:
            score = self.score(&gaps[0], &weights[0], &slopes[0], gaps.shape[0])
        return score

    cdef double score(self, const double *gaps, const double *weights, double *slopes,
                      Py_ssize_t n) noexcept nogil:
        return NAN


cdef class PowerKernel(Kernel):
    """(E gap^p)^(1/p)."""

    cdef double score(self, const double *gaps, const double *weights, double *slopes,
                      Py_ssize_t n) noexcept nogil:
        cdef double mass, top = fmax(top_and_mass(gaps, weights, n, &mass), 1e-300)
        cdef double mean = power_sum(gaps, weights, slopes, n, 1.0 / top, self.parameter) / mass
        cdef double root = pow(mean, 1.0 / self.parameter)
        scale(slopes, root / mean / mass if mean > 0.0 else 0.0, n)
        return top * root


cdef class RootKernel(Kernel):
    """E gap^p, for p below 1."""

    cdef double score(self, const double *gaps, const double *weights, double *slopes,
                      Py_ssize_t n) noexcept nogil:
        cdef double mass, p = self.parameter, top = fmax(top_and_mass(gaps, weights, n, &mass), 1e-300)
        cdef double mean = power_sum(gaps, weights, slopes, n, 1.0 / top, p) / mass
        scale(slopes, p * pow(top, p - 1.0) / mass, n)
        return pow(top, p) * mean


cdef class ExponentialKernel(Kernel):
    """log(E exp(rate * gap)) / rate. `gaps` and `slopes` may be one array."""

    cdef double score(self, const double *gaps, const double *weights, double *slopes,
                      Py_ssize_t n) noexcept nogil:
        cdef double mass, total, rate = self.parameter, top = top_and_mass(gaps, weights, n, &mass)
        if rate * top < 600.0:
            # Summing exp - 1 keeps the digits of a small risk.
            total = exponential_sum(gaps, weights, slopes, n, rate, 0.0, 1.0)
            scale(slopes, 1.0 / (mass + total), n)
            return log1p(total / mass) / rate
        total = exponential_sum(gaps, weights, slopes, n, rate, top, 0.0)
        scale(slopes, 1.0 / total, n)
        return top + log(total / mass) / rate


cdef class ShiftedPowerKernel(ExponentialKernel):
    """(E (1 + gap)^p)^(1/p) - 1, as the exponential score of log(1 + gap)."""

    cdef double score(self, const double *gaps, const double *weights, double *slopes,
                      Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t i
        log_of_one_plus(gaps, slopes, n)
        cdef double score = expm1(ExponentialKernel.score(self, slopes, weights, slopes, n))
        for i in range(n):
            slopes[i] *= (1.0 + score) / (1.0 + gaps[i])
        return score


cdef class WorstKernel(Kernel):
    """The greatest gap."""

    cdef double score(self, const double *gaps, const double *weights, double *slopes,
                      Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t worst = 0
        cdef double mass, top = top_and_mass(gaps, weights, n, &mass)
        while worst < n - 1 and gaps[worst] != top:
            worst += 1
        memset(slopes, 0, n * sizeof(double))
        slopes[worst] = weights[worst] > 0.0
        return top


cdef double find_level(const double *gaps, const double *weights, Py_ssize_t n, double tail,
                       double *work) noexcept nogil:
    """Weighted quickselect. `work` has 2 n cells."""
    cdef Py_ssize_t i, kept
    cdef unsigned long long state = 1
    cdef double above, at, gap, side, level = 0.0
    cdef double picks[3]
    cdef double *kept_weights = work + n
    while n:
        for i in range(3):
            state = state * 6364136223846793005ULL + 1442695040888963407ULL
            picks[i] = gaps[(state >> 33) % n]
        level = fmax(fmin(picks[0], picks[1]), fmin(fmax(picks[0], picks[1]), picks[2]))
        if kept_weights == work + n:
            level = fmax(level, fmax(picks[0], picks[1]))  # tails are thin: cut high at first
        above = mass_above(gaps, weights, n, level, &at)
        if above >= tail:
            side = 1.0
        elif above + at >= tail:
            break
        else:
            side = -1.0
            tail -= above + at
        kept = 0
        for i in range(n):
            gap = gaps[i]
            work[kept], kept_weights[kept] = gap, weights[i]
            kept += side * gap > side * level
        gaps, weights, n = work, kept_weights, kept
    return level


def tail_level(const double[::1] gaps, const double[::1] weights, double tail):
    """The greatest gap with at least the weight `tail` on or above it. Linear time on average."""
    cdef vector[double] work = vector[double](2 * gaps.shape[0])
    cdef double level
    with nogil:
        level = find_level(&gaps[0], &weights[0], gaps.shape[0], tail, work.data())
    return level


def tail_mean(const double[::1] gaps, const double[::1] weights, double[::1] slopes, double share):
    """The mean of the greatest gaps that hold `share` of the weight: the CVaR."""
    cdef Py_ssize_t n = gaps.shape[0]
    cdef vector[double] work = vector[double](2 * n)
    cdef double tail, level, above, at, score
    with nogil:
        top_and_mass(&gaps[0], &weights[0], n, &tail)
        tail *= share
        level = find_level(&gaps[0], &weights[0], n, tail, work.data())
        above = mass_above(&gaps[0], &weights[0], n, level, &at)
        at = fmin(fmax(tail - above, 0.0) / at, 1.0) if at > 0.0 else 0.0
        score = tail_sum(&gaps[0], &weights[0], &slopes[0], n, level, 1.0 / tail, at / tail)
    return score
