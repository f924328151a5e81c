from libcpp.queue cimport priority_queue
from libcpp.vector cimport vector

from sdop.kernels.common.pseudocosts cimport Pseudocosts
from sdop.kernels.common.vectors cimport Keyed
from sdop.kernels.mip.node_solver cimport NodeSolver


cdef struct Bounds:
    int variable
    double lower, upper


cdef struct Branch:
    Bounds to              # what this child asks of the branching variable
    double bound           # its lower bound so far
    double change          # how far it moves the variable from the parent's point; 0 once that is observed
    Py_ssize_t direction   # as for `Pseudocosts`; -1 at the root
    Py_ssize_t depth       # the level of the parent's tableau


cdef cppclass Node:
    Branch branch          # the last step to it
    vector[Bounds] bounds  # those that its ancestors have tightened since the root


cdef class BranchAndCut(NodeSolver):
    cdef vector[Branch] stack          # the children that the present dive has put off
    cdef vector[Node] open             # the other open nodes, by slot
    cdef vector[int] free_slots        # the slots without one
    cdef priority_queue[Keyed] heap    # (minus the bound, the slot) of each of them
    cdef Py_ssize_t heap_bytes         # their memory
    cdef double diving                 # a bound on all nodes of the present dive; inf between dives
    cdef double root_bound             # from the last solve of the root
    cdef double root_cutoff            # the cutoff at that time
    cdef Pseudocosts pseudocosts       # kept from one search to the next
    cdef Py_ssize_t started            # `spent` when the search began
    cdef Py_ssize_t more_cuts_at       # `spent` at which it tries more cuts
    cdef Py_ssize_t node_rounds        # of cuts at a node below the root
    cdef vector[char] seen             # [variable]: work space, all False between calls
    cdef readonly Py_ssize_t nodes     # visited in all searches so far
    cdef public Py_ssize_t reliable    # observations after which a pseudo-cost is trusted
    cdef public Py_ssize_t dive_nodes  # nodes after which a dive ends
    cdef public Py_ssize_t head_start  # work before more cuts are tried, besides three times the root's

    cdef int strengthen(self) except -1 nogil
    cdef double priority(self, Py_ssize_t j) noexcept nogil

    cdef int begin(self) except -1 nogil
    cdef double global_bound(self) noexcept nogil
    cdef int advance(self) except -1 nogil
    cdef int dive_from_best(self) except -1 nogil
    cdef int relax_root(self, Py_ssize_t rounds) except -1 nogil
    cdef int clear_tree(self) except -1 nogil
    cdef int restart_tree(self) except -1 nogil
    cdef int try_more_cuts(self) except -1 nogil
    cdef int dive(self, Branch branch) except -1 nogil
    cdef int enqueue(self, const Branch &branch) except -1 nogil
    cdef int visit(self, Branch *branch, Py_ssize_t rounds, Branch *children) except -1 nogil
    cdef Py_ssize_t select_variable(self) except -3 nogil
    cdef Py_ssize_t select_integral(self) noexcept nogil
    cdef double strong_branch(self, Py_ssize_t j, double value, bint up) except? -1.0 nogil
