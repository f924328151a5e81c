from libc.math cimport fabs
from libcpp.pair cimport pair

ctypedef pair[double, Py_ssize_t] Keyed  # an index behind the key by which it is sorted


# A sum that keeps what rounding drops (Knuth's two-sum), so that terms near 1e9 leave differences near 1
# intact. `size` is the sum of the terms' magnitudes.
cdef struct Sum:
    double high, low, size


cdef double dot(const double *a, const double *b, Py_ssize_t n) noexcept nogil
cdef void add_scaled(double *out, const double *values, double factor, Py_ssize_t n) noexcept nogil
cdef double add_and_sum(double *total, const double *values, Py_ssize_t n) noexcept nogil
cdef void add_rows(double *out, const double *matrix, const double *factors, Py_ssize_t count,
                   Py_ssize_t n) noexcept nogil
cdef Sum difference(const double *costs, const double *plan, const double *other, Py_ssize_t n) noexcept nogil


cdef inline void add_term(Sum *total, double term) noexcept nogil:
    cdef double high = total.high + term
    cdef double taken = high - total.high
    total.low += (total.high - (high - taken)) + (term - taken)
    total.high = high
    total.size += fabs(term)


cdef inline double value_of(const Sum *total) noexcept nogil:
    return total.high + total.low
