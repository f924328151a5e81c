cimport cython
from libcpp.vector cimport vector

from sdop.kernels.common.vectors cimport Keyed
from sdop.kernels.mip.dual_simplex cimport DualSimplex


cdef struct Item:
    int variable          # a 0/1 variable of a knapsack row
    bint flipped          # whether it is complemented, as its weight was negative
    int lifted            # its coefficient in the cut, or UNLIFTED, or HELD
    double weight, value  # in the row, and at the point


@cython.final
cdef class CutGenerator:
    cdef DualSimplex lp
    cdef vector[char] is_integer
    cdef vector[double] grains    # [model's row]: its activity is a multiple of this, unless that is 0
    cdef vector[Item] items
    cdef vector[Keyed] order      # of the items, by falling value
    cdef vector[double] lightest  # [v]: the least weight of lifted items whose coefficients sum to v or more
    cdef vector[int] columns      # of the cut being made
    cdef vector[double] values, sums  # its coefficients on those, and on all variables

    cdef int cover(self, Py_ssize_t slot, double sign, double tolerance) except -1 nogil
    cdef int add_lifted(self, double total) except -1 nogil
    cdef int lift_others(self, int limit, double room) except -2 nogil
    cdef int lift(self, Item *item, int coefficient) except -1 nogil
    cdef int gomory(self, Py_ssize_t variable) except -1 nogil
    cdef int add_dense(self, double upper, double size) except -1 nogil
    cdef int add(self, double upper, double min_efficacy) except -1 nogil
