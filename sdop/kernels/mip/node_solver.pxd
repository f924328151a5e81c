from libcpp.pair cimport pair
from libcpp.vector cimport vector

from sdop.kernels.oracles.oracle cimport Oracle
from sdop.kernels.mip.cutting_planes cimport Cutter
from sdop.kernels.mip.dual_simplex cimport Tableau


cdef enum:
    PATIENCE = 3  # nodes at which a row may be slack before it leaves the tableau


cdef class NodeSolver(Oracle):
    cdef Tableau lp
    cdef Cutter cutter
    cdef Oracle separator
    cdef Py_ssize_t size, count, scanned, relaxed_at, gomory_cuts
    cdef readonly Py_ssize_t spent
    cdef vector[char] whole, queued
    cdef vector[int] integers, knapsacks, starts, touched, queue, cheaper, dearer, columns, fractional
    cdef vector[double] slacks, plan, found, values
    cdef vector[double] units  # what 1 of each variable of the tableau is in the model as it was stated
    cdef vector[double] stated  # what `unscaled` returns
    cdef vector[pair[double, int]] order
    cdef double cutoff, bound, proved, discarded, uncut
    cdef bint rooted, mixed, has_dense_cuts, refresh_when_whole

    cdef int refine(self, bint whole) except -1 nogil
    cdef int judge(self) except -1 nogil
    cdef int closes(self, bint whole) except -1 nogil

    cdef const double *unscaled(self, const double *point) noexcept nogil
    cdef int account(self) except -1 nogil
    cdef int solve_program(self, double enough) except -1 nogil
    cdef int relax(self, Py_ssize_t rounds) except -1 nogil
    cdef bint is_leaf(self) noexcept nogil
    cdef int judge_point(self) except -1 nogil
    cdef bint round_point(self, bint closely) noexcept nogil
    cdef int complete_point(self) except -1 nogil
    cdef int add_broken_rows(self) except -1 nogil
    cdef int separate_lazily(self, const double *point) except -1 nogil
    cdef int cut(self) except -1 nogil
    cdef bint meets_rows(self, const double *plan, bint closely) noexcept nogil
    cdef int settle(self) except -1 nogil
    cdef int propagate(self) except -1 nogil
    cdef int tighten_row(self, Py_ssize_t slot) except -1 nogil
