from libcpp.vector cimport vector

from sdop.kernels.common.vectors cimport Keyed
from sdop.kernels.mip.branch_and_cut cimport BranchAndCut
from sdop.kernels.oracles.oracle cimport Oracle


cdef class RiskSearch(BranchAndCut):
    cdef object callback               # the solution callback
    cdef Oracle oracle                 # the problem's own solver, or None
    cdef const double[::1] mean_plan   # from which the cuts are measured
    cdef const Py_ssize_t[::1] random  # the random elements
    cdef double unit, ceiling          # the score at which t is 1, and t's upper bound
    cdef bint squared, seeded          # whether t stands for the square; whether the first cuts are in
    cdef Py_ssize_t rounds, last_node  # the rounds of cuts so far at the latest node, and its number
    cdef Py_ssize_t max_rounds         # at a node below the root
    cdef double short_by               # cutting stops if t is within this share of the distance to the cutoff
    cdef vector[double] row            # the gradient of the cut being made
    cdef vector[double] steepness      # that of the latest cut, in absolute values
    cdef vector[double] latest         # the oracle's plan that was last measured
    cdef vector[double] step, lagrangian, reduced  # work space
    cdef vector[signed char] forced    # likewise

    cdef double measure(self, const double *x) except? -1.0 nogil
    cdef int add_first_cuts(self) except -1 nogil

    cdef int seed(self) except -1 nogil
    cdef double from_score(self, double score) noexcept nogil
    cdef int read_cutoff(self) except -1
    cdef Py_ssize_t count_round(self) noexcept nogil
    cdef int offer(self, const double *point, Py_ssize_t count) except -1 nogil
    cdef Py_ssize_t add_row(self, double intercept, double penalty) except -2 nogil


cdef class PooledSearch(RiskSearch):
    cdef vector[int] slots             # [cut of the pool]: where `lp` may still store its row, or -1
    cdef vector[Keyed] violated        # work space

    cdef Py_ssize_t tag_of(self, Py_ssize_t cut) noexcept nogil
    cdef Py_ssize_t add_cut(self, Py_ssize_t cut) except -2 nogil
    cdef int add_violated(self, const double *gaps, Py_ssize_t count, double level,
                          Py_ssize_t wanted) except -1 nogil
