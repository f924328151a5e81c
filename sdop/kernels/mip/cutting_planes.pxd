cimport cython
from libcpp.pair cimport pair
from libcpp.vector cimport vector

from sdop.kernels.mip.dual_simplex cimport Tableau


# A variable of a knapsack row, complemented if its weight was negative.
cdef struct Item:
    int variable
    bint flipped
    int lifted
    double weight
    double value


@cython.final
cdef class Cutter:
    cdef Tableau lp
    cdef vector[char] whole
    cdef vector[Item] items
    cdef vector[pair[double, int]] order
    cdef vector[double] grains, lightest, values, sums
    cdef vector[int] columns

    cdef int cover(self, Py_ssize_t slot, double sign, double slack) except -1 nogil
    cdef int lift(self, Item *item, int coefficient) except -1 nogil
    cdef int gomory(self, Py_ssize_t variable) except -1 nogil
    cdef int add(self, double upper, double least_depth) except -1 nogil
