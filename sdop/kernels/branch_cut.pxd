from libcpp.pair cimport pair
from libcpp.queue cimport priority_queue
from libcpp.vector cimport vector

from sdop.kernels.oracle cimport Oracle
from sdop.kernels.rounding_cuts cimport Cutter
from sdop.kernels.tableau cimport Tableau


cdef struct Range:
    int variable
    double lower
    double upper


# One side of a split. `move` is 2 * variable + side, and `change` how far that takes it from the point.
cdef struct Branch:
    Range to
    double bound
    double change
    Py_ssize_t move
    Py_ssize_t depth


cdef cppclass Node:
    Branch branch
    vector[Range] ranges


cdef class BranchAndCut(Oracle):
    cdef Tableau lp
    cdef Cutter cutter
    cdef Oracle separator
    cdef Py_ssize_t size, count, scanned, heap_bytes, relaxed_at, started, harder_at
    cdef readonly Py_ssize_t nodes, spent
    cdef vector[char] whole, queued, noted
    cdef vector[int] integers, knapsacks, starts, touched, queue, cheaper, dearer, columns, fractional, unused
    cdef vector[double] slacks, plan, found, values, gains, trials
    cdef vector[pair[double, int]] order
    cdef vector[Branch] stack
    cdef vector[Node] open
    cdef priority_queue[pair[double, int]] heap
    cdef double cutoff, bound, proved, discarded, diving, root_cutoff, all_gains, all_trials, uncut, root_bound
    cdef bint rooted, mixed, has_dense_cuts, refresh_when_whole
    cdef Py_ssize_t node_rounds, gomory_cuts
    cdef public Py_ssize_t reliable, dive_nodes, head_start

    cdef int refine(self, bint whole) except -1 nogil
    cdef int judge(self) except -1 nogil
    cdef int closes(self, bint whole) except -1 nogil
    cdef int strengthen(self) except -1 nogil
    cdef double urgency(self, Py_ssize_t j) noexcept nogil

    cdef int begin(self) except -1 nogil
    cdef int advance(self) except -1 nogil
    cdef double least_bound(self) noexcept nogil
    cdef int relax_root(self, Py_ssize_t rounds) except -1 nogil
    cdef int finish(self) except -1 nogil
    cdef int plant(self) except -1 nogil
    cdef int cut_harder(self) except -1 nogil
    cdef int dive(self, Branch branch) except -1 nogil
    cdef int shelve(self, const Branch &branch) except -1 nogil
    cdef int visit(self, Branch *branch, Py_ssize_t rounds, Branch *sides) except -1 nogil
    cdef int solve_program(self, double enough) except -1 nogil
    cdef int relax(self, Py_ssize_t rounds) except -1 nogil
    cdef bint is_leaf(self) noexcept nogil
    cdef int judge_point(self) except -1 nogil
    cdef bint round_point(self) noexcept nogil
    cdef int complete_point(self) except -1 nogil
    cdef int add_broken_rows(self) except -1 nogil
    cdef int separate_lazily(self, const double *point) except -1 nogil
    cdef int cut(self) except -1 nogil
    cdef bint meets_rows(self, const double *plan) noexcept nogil
    cdef int settle(self) except -1 nogil
    cdef int propagate(self) except -1 nogil
    cdef int tighten_row(self, Py_ssize_t slot) except -1 nogil
    cdef void learn(self, Py_ssize_t move, double gain, double change) noexcept nogil
    cdef Py_ssize_t choose(self) except -3 nogil
    cdef double try_side(self, Py_ssize_t j, double value, bint up) except? -1.0 nogil
    cdef int account(self) except -1 nogil
