cimport cython
from libcpp.pair cimport pair
from libcpp.vector cimport vector

from sdop.kernels.common.vectors cimport Keyed, Sum
from sdop.kernels.mip.tableau_stack cimport Line, TableauStack


cdef enum:
    SOLVED, CUT_OFF, INFEASIBLE, STALLED


@cython.final
cdef class DualSimplex(TableauStack):
    cdef double perturbation              # added to the reduced costs in the ratio test, against stalling
    cdef Py_ssize_t leaving               # the row that was last chosen to leave the basis
    cdef double leaving_sign              # 1 if it was below its lower bound, and else -1
    cdef vector[pair[int, double]] duals  # the last certificate: (slot, dual value) for each of its rows
    cdef vector[double] reduced           # the reduced cost of each x under those duals
    cdef double bound_size                # the sum of the absolute values of the terms in its bound
    cdef vector[Sum] sums                 # the duals times each column, to twice the precision
    cdef vector[double] keys              # [column]: the ratios of the ratio test; else work space
    cdef vector[Keyed] breakpoints        # a heap of those ratios, for a long step
    cdef vector[int] changed, nonzero     # of a pivot: the rows that change, and its line's nonzero columns
    cdef vector[Line] before              # the changed rows' lines before it

    cdef int tighten(self, Py_ssize_t j, double lower, double upper) except -1 nogil
    cdef void move(self, Py_ssize_t column, double to) noexcept nogil
    cdef (double, double) limits(self, Py_ssize_t variable) noexcept nogil
    cdef double penalty_of(self, Py_ssize_t variable) noexcept nogil
    cdef int solve(self, double cutoff, Py_ssize_t steps) except -1 nogil
    cdef Py_ssize_t ratio_test(self, Py_ssize_t row, double sign, double shortfall,
                               double penalty) except -2 nogil
    cdef void cross(self, Py_ssize_t row, double sign, double penalty) noexcept nogil
    cdef int pivot(self, Py_ssize_t row, Py_ssize_t column, double sign) except -1 nogil
    cdef int eliminate(self, Py_ssize_t row, Py_ssize_t column, double step) except -1 nogil
    cdef void read_point(self) noexcept nogil
    cdef void polish(self) noexcept nogil
    cdef int take_dual(self, Py_ssize_t slot, double dual, bint ray) except -1 nogil
    cdef double combine(self) noexcept nogil
    cdef double certify(self) except? -1.0 nogil
    cdef int proves_infeasible(self) except -1 nogil
    cdef void sum_reduced(self) noexcept nogil
    cdef double certify_finely(self, const double *origin) except? -1.0 nogil
