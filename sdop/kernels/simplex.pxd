from libcpp.pair cimport pair
from libcpp.vector cimport vector


cdef enum:
    SOLVED = 0
    INFEASIBLE = 1
    STALLED = 2


cdef class Simplex:
    cdef Py_ssize_t n, width, most_rows, rows, pivots, blocked
    cdef double blocked_sign
    cdef vector[double] matrix, lower, upper, tableau, values, reduced, duals
    cdef vector[Py_ssize_t] basic, nonbasic, place, vacant
    cdef vector[char] alive
    cdef vector[pair[double, Py_ssize_t]] breaks

    cdef Py_ssize_t add_row(self, const double *row, double lower, double upper) noexcept
    cdef bint is_slack(self, Py_ssize_t slot) noexcept
    cdef int drop_row(self, Py_ssize_t slot) except -1
    cdef void express(self, Py_ssize_t slot) noexcept
    cdef void restart(self, Py_ssize_t slot) noexcept
    cdef double value(self, Py_ssize_t variable) noexcept
    cdef void pivot(self, Py_ssize_t row, Py_ssize_t column) noexcept
    cdef int solve(self, double enough) except -1
    cdef Py_ssize_t ratio_test(self, Py_ssize_t row, double sign, double shortfall) except -2
    cdef double certify(self, bint ray) except? -1.0
