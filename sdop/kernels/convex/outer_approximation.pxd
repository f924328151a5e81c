from libcpp.vector cimport vector

from sdop.kernels.mip.branch_and_cut cimport BranchAndCut
from sdop.kernels.oracles.oracle cimport Oracle


cdef class RiskSearch(BranchAndCut):
    cdef object referee
    cdef Oracle oracle
    cdef const double[::1] mean_plan
    cdef const Py_ssize_t[::1] random
    cdef double unit, ceiling
    cdef Py_ssize_t rows_at_once, most_rounds
    cdef double short_by
    cdef bint squared, seeded
    cdef vector[double] row, step, blend, rises, steepness, latest
    cdef vector[signed char] forced

    cdef double measure(self, const double *x) except? -1.0 nogil
    cdef int enter_first_rows(self) except -1 nogil

    cdef int seed(self) except -1 nogil
    cdef double from_score(self, double score) noexcept nogil
    cdef int read_cutoff(self) except -1
    cdef int offer(self, const double *point, Py_ssize_t count) except -1 nogil
    cdef Py_ssize_t add_row(self, double intercept, double cap) except -2 nogil


cdef class Tangents(RiskSearch):
    cdef double intercept
    cdef Py_ssize_t last_node, rounds
