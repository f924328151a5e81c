cimport cython
from libcpp.pair cimport pair
from libcpp.vector cimport vector

from sdop.kernels.common.vectors cimport Sum
from sdop.kernels.mip.tableau_stack cimport OUTSIDE, Levels, Line


cdef enum:
    SOLVED = 0
    CUT_OFF = 1
    INFEASIBLE = 2
    STALLED = 3


@cython.final
cdef class Tableau(Levels):
    cdef Py_ssize_t blocked
    cdef double blocked_sign, tie, size
    cdef vector[double] reduced, keys
    cdef vector[int] changed, filled
    cdef vector[pair[int, double]] duals
    cdef vector[pair[double, int]] order
    cdef vector[Sum] sums
    cdef vector[Line] before

    cdef int narrow(self, Py_ssize_t j, double lower, double upper) except -1 nogil
    cdef void move(self, Py_ssize_t column, double to) noexcept nogil
    cdef (double, double) limits(self, Py_ssize_t variable) noexcept nogil
    cdef int solve(self, double enough, Py_ssize_t steps) except -1 nogil
    cdef Py_ssize_t ratio_test(self, Py_ssize_t row, double sign, double shortfall,
                               double cap) except -2 nogil
    cdef void cross(self, Py_ssize_t row, double sign, double cap) noexcept nogil
    cdef int pivot(self, Py_ssize_t row, Py_ssize_t column, double sign) except -1 nogil
    cdef int eliminate(self, Py_ssize_t row, Py_ssize_t column, double step) except -1 nogil
    cdef void read_point(self) noexcept nogil
    cdef void polish(self) noexcept nogil
    cdef int take_dual(self, Py_ssize_t slot, double dual, bint ray) except -1 nogil
    cdef double combine(self) noexcept nogil
    cdef double certify(self) except? -1.0 nogil
    cdef int refutes(self) except -1 nogil
    cdef void sum_reduced(self) noexcept nogil
    cdef double certify_finely(self, const double *origin) except? -1.0 nogil
