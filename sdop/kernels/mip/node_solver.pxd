from libcpp.vector cimport vector

from sdop.kernels.common.graphs cimport Graph
from sdop.kernels.common.vectors cimport Keyed
from sdop.kernels.mip.cutting_planes cimport CutGenerator
from sdop.kernels.mip.dual_simplex cimport DualSimplex
from sdop.kernels.oracles.oracle cimport Oracle


cdef enum:
    MAX_AGE = 3  # nodes at which a row may be slack before it leaves the tableau


cdef struct Rounds:
    Py_ssize_t cuts_left, lazy  # at one node: the rounds of cuts still allowed, and those of lazy rows done
    double first, last          # its objective before the first round of cuts, and before the last


cdef class NodeSolver(Oracle):
    cdef DualSimplex lp                  # the linear relaxation
    cdef CutGenerator generator          # of cover cuts and Gomory cuts
    cdef Oracle separator                # of lazy rows, or None
    cdef Py_ssize_t size, model_rows     # the model's variables and rows, which come first in `lp`
    cdef vector[char] is_integer         # [variable]
    cdef vector[int] integers            # the integer variables
    cdef vector[double] units            # [variable]: what 1 of it is in the model as it was stated
    cdef vector[double] stated           # what `unscaled` returns
    cdef bint mixed                      # whether the model has continuous variables too
    cdef vector[int] knapsacks           # the rows from which cover cuts are made
    cdef vector[double] tolerances       # [row]: by how much a solution may violate it
    cdef Graph watchers                  # to the rows that tighten as x[j] rises (2 j) or falls (2 j + 1)
    cdef vector[int] cheaper, dearer     # [variable]: its neighbours among duplicate columns by cost, or -1
    cdef double cutoff                   # only solutions that cost less are of interest
    cdef double bound                    # the present node's lower bound
    cdef double lp_bound                 # its certified bound that goes with `lp.reduced`
    cdef double uncut_bound              # the root's bound before any cuts, or -inf
    cdef double discarded                # the least bound of all that has been pruned
    cdef vector[int] fractional          # the integer variables that are fractional at the relaxation's point
    cdef vector[double] plan             # the latest solution
    cdef Py_ssize_t relaxed_at           # the length of the trail when the relaxation was last solved
    cdef Py_ssize_t propagated           # how much of the trail has been propagated
    cdef vector[int] queue               # the rows that wait for propagation
    cdef vector[char] queued             # [row]: whether it is among them
    cdef Py_ssize_t gomory_cuts          # how many to try in a round
    cdef bint has_gomory_cuts            # whether the tableau may hold any
    cdef bint root_done                  # whether the search has got past the root
    cdef bint rebuild_if_integral        # whether an integral point that leaves the node open is solved again
    cdef readonly Py_ssize_t spent       # all work so far, at about half a nanosecond a unit
    cdef vector[int] columns             # work space for a lazy row
    cdef vector[double] found, values    # likewise
    cdef vector[Keyed] order             # work space for sorting

    cdef int separate_objective(self, bint integral) except -1 nogil
    cdef int accept(self) except -1 nogil
    cdef int can_prune(self, bint integral) except -1 nogil

    cdef const double *unscaled(self, const double *point) noexcept nogil
    cdef int account(self) except -1 nogil
    cdef int solve_lp(self, double cutoff) except -1 nogil
    cdef int relax(self, Py_ssize_t cut_rounds) except -1 nogil
    cdef int list_fractional(self) except -1 nogil
    cdef int separate_round(self, bint integral, Rounds *rounds) except -1 nogil
    cdef bint prune(self, double bound) noexcept nogil
    cdef bint is_leaf(self) noexcept nogil
    cdef int try_point(self) except -1 nogil
    cdef bint round_point(self, bint closely) noexcept nogil
    cdef int complete_point(self) except -1 nogil
    cdef int add_violated_rows(self) except -1 nogil
    cdef int add_lazy_rows(self, const double *point) except -1 nogil
    cdef int add_cuts(self) except -1 nogil
    cdef bint is_feasible(self, const double *plan, bint closely) noexcept nogil
    cdef int fix_by_reduced_costs(self) except -1 nogil
    cdef int propagate(self) except -1 nogil
    cdef int propagate_row(self, Py_ssize_t slot) except -1 nogil
