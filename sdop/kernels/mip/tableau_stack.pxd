from libcpp.deque cimport deque
from libcpp.vector cimport vector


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


cdef class Levels:
    cdef Py_ssize_t n, lasting, depth, work, sweep_at
    cdef vector[double] costs, lower, upper, reach, point
    cdef vector[Row] store
    cdef vector[int] place, spare, kept
    cdef vector[Change] trail
    cdef deque[Level] levels
    cdef Level *now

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
