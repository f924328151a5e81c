from libcpp.pair cimport pair
from libcpp.queue cimport priority_queue
from libcpp.vector cimport vector

from sdop.kernels.mip.node_solver cimport NodeSolver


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


cdef class BranchAndCut(NodeSolver):
    cdef Py_ssize_t heap_bytes, started, harder_at, node_rounds
    cdef readonly Py_ssize_t nodes
    cdef vector[char] noted
    cdef vector[int] unused
    cdef vector[double] gains, trials
    cdef vector[Branch] stack
    cdef vector[Node] open
    cdef priority_queue[pair[double, int]] heap
    cdef double diving, root_cutoff, root_bound, all_gains, all_trials
    cdef public Py_ssize_t reliable, dive_nodes, head_start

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
    cdef void learn(self, Py_ssize_t move, double gain, double change) noexcept nogil
    cdef Py_ssize_t choose(self) except -3 nogil
    cdef double try_side(self, Py_ssize_t j, double value, bint up) except? -1.0 nogil
