"""Dot products, scaled sums and compensated sums of contiguous vectors, each in one pass.

The vectors are short or mostly skipped, which is where a BLAS call is slower.
"""

from sdop import rounding

from sdop.kernels.common.runtime cimport sdop_level, simd_level

cdef double EXACT_SUM = rounding.EXACT_SUM


cdef extern from *:
    """
    #define SDOP_LOOPS "common/vector_loops.h"
    #include "common/simd.h"
    """
    double c_dot "DISPATCH(dot)"(const double *, const double *, Py_ssize_t) nogil
    void c_add_scaled "DISPATCH(add_scaled)"(double *, const double *, double, Py_ssize_t) nogil
    double c_add_and_sum "DISPATCH(add_and_sum)"(double *, const double *, Py_ssize_t) nogil
    void c_add_rows "DISPATCH(add_rows)"(
        double *, const double *, const double *, Py_ssize_t, Py_ssize_t) nogil

sdop_level = &simd_level


cdef double dot(const double *a, const double *b, Py_ssize_t n) noexcept nogil:
    return c_dot(a, b, n)


cdef void add_scaled(double *out, const double *values, double factor, Py_ssize_t n) noexcept nogil:
    c_add_scaled(out, values, factor, n)


cdef double add_and_sum(double *total, const double *values, Py_ssize_t n) noexcept nogil:
    return c_add_and_sum(total, values, n)


cdef void add_rows(double *out, const double *matrix, const double *factors, Py_ssize_t count,
                   Py_ssize_t n) noexcept nogil:
    c_add_rows(out, matrix, factors, count, n)


cdef Sum difference(const double *costs, const double *plan, const double *other,
                    Py_ssize_t n) noexcept nogil:
    """costs @ (plan - other)."""
    cdef Sum total = Sum(0.0, 0.0, 0.0)
    cdef Py_ssize_t j, start = 0, count
    cdef double terms[64]
    while start < n:
        count = 0
        for j in range(start, min(start + 64, n)):  # gathered first: a branch here is unpredictable
            terms[count] = costs[j] * (plan[j] - other[j])
            count += plan[j] != other[j]
        for j in range(count):
            add_term(&total, terms[j])
        start += 64
    return total


def inner(const double[::1] a, const double[::1] b):
    """a @ b, without waking the threads of a BLAS."""
    cdef double total
    with nogil:
        total = c_dot(&a[0], &b[0], a.shape[0])
    return total


def cost_difference(const double[::1] costs, const double[::1] plan, const double[::1] other):
    """costs @ (plan - other) without cancellation, and the size of what counts as rounding noise."""
    cdef Sum total = difference(&costs[0], &plan[0], &other[0], costs.shape[0])
    return value_of(&total), EXACT_SUM * total.size
