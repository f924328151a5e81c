cimport cython
from libcpp.deque cimport deque
from libcpp.pair cimport pair
from libcpp.vector cimport vector

from sdop.kernels.dense cimport Sum


cdef enum:
    SOLVED = 0
    CUT_OFF = 1
    INFEASIBLE = 2
    STALLED = 3

cdef enum:
    OUTSIDE = -1  # the place of a row that is not in the tableau, or of a fixed variable that has left it


# lower <= values @ x[columns] <= upper. A dense row has no columns. A soft row may fall below its lower
# limit, at the price `cap` a unit. `mass` bounds the sum of the terms' sizes. `tag` is the caller's.
cdef cppclass Row:
    vector[int] columns
    vector[double] values
    double lower, upper, cap, mass
    Py_ssize_t tag
    bint dense, alive


# A change of a variable's bounds, and what they were.
cdef struct Change:
    int variable
    double lower
    double upper
    double old_lower
    double old_upper


ctypedef double *Line


# One tableau. `sides` is the way that each nonbasic variable can move from `at`: 1, -1, or 0 if it is fixed.
# A line of cells is the level's `own`, or still that of a level above. Its own are cut from `blocks`.
cdef cppclass Level:
    Py_ssize_t rows, width, stride, mark, pivots
    double objective
    Py_ssize_t block, used
    vector[vector[double]] blocks
    vector[Line] lines, spare
    vector[char] own
    vector[int] basic, idle, nonbasic
    vector[double] values, lows, highs, norms
    vector[double] reduced, sides, at, caps


@cython.final
cdef class Tableau:
    cdef Py_ssize_t n, lasting, depth, work, blocked, sweep_at
    cdef double blocked_sign, tie, size
    cdef vector[double] costs, lower, upper, reach, point, reduced, keys
    cdef vector[Row] store
    cdef vector[int] place, spare, kept, changed, filled
    cdef vector[Change] trail
    cdef deque[Level] levels
    cdef Level *now
    cdef vector[pair[int, double]] duals
    cdef vector[pair[double, int]] order
    cdef vector[Sum] sums
    cdef vector[Line] before

    cdef Py_ssize_t new_row(self, const int *columns, const double *values, Py_ssize_t count, double lower,
                            double upper, double cap) except -1 nogil
    cdef int sweep(self) except -1 nogil
    cdef double activity(self, Py_ssize_t slot, const double *point) noexcept nogil
    cdef Line new_line(self, Level *level) except NULL nogil
    cdef int enter(self, Py_ssize_t slot) except -1 nogil
    cdef int start(self) except -1 nogil
    cdef int rebuild(self, bint with_cuts) except -1 nogil
    cdef void mark_places(self, bint inside) noexcept nogil
    cdef int copy(self, Level *source, Level *target, int patience) except -1 nogil
    cdef int descend(self, int patience) except -1 nogil
    cdef int shrink(self, int patience) except -1 nogil
    cdef void ascend(self, Py_ssize_t depth) noexcept nogil
    cdef void reset(self) noexcept nogil
    cdef void undo(self, Py_ssize_t mark) noexcept nogil
    cdef int narrow(self, Py_ssize_t j, double lower, double upper) except -1 nogil
    cdef void move(self, Py_ssize_t column, double to) noexcept nogil
    cdef (double, double) limits(self, Py_ssize_t variable) noexcept nogil
    cdef int solve(self, double enough, Py_ssize_t steps) except -1 nogil
    cdef Py_ssize_t ratio_test(self, Py_ssize_t row, double sign, double shortfall, double cap) except -2 nogil
    cdef void cross(self, Py_ssize_t row, double sign, double cap) noexcept nogil
    cdef int pivot(self, Py_ssize_t row, Py_ssize_t column, double sign) except -1 nogil
    cdef int eliminate(self, Py_ssize_t row, Py_ssize_t column, double step) except -1 nogil
    cdef void read_point(self) noexcept nogil
    cdef void polish(self) noexcept nogil
    cdef int take_dual(self, Py_ssize_t slot, double dual, bint ray) except -1 nogil
    cdef double combine(self) noexcept nogil
    cdef double certify(self) except? -1.0 nogil
    cdef int refutes(self) except -1 nogil
    cdef void sum_reduced(self) noexcept nogil
    cdef double certify_finely(self, const double *origin) except? -1.0 nogil
