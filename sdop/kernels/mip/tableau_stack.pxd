from libcpp.deque cimport deque
from libcpp.vector cimport vector


cdef enum:
    OUTSIDE = -1  # the place of a row that is not in the tableau, or of a fixed variable that has left it

ctypedef double *Line


cdef cppclass Row:
    vector[int] columns    # of the nonzero coefficients; a dense row has none
    vector[double] values  # the coefficients
    double lower, upper    # the bounds on its activity, values @ x[columns]
    double penalty         # what each unit below `lower` costs: finite only for a *soft* row
    double magnitude       # an upper bound on the sum of the absolute values of its terms
    Py_ssize_t tag         # the caller's name for it, or -1
    bint dense, alive      # whether it has all n coefficients; whether its slot is in use


cdef struct BoundChange:
    int variable
    double lower, upper, old_lower, old_upper


cdef cppclass Tableau:
    Py_ssize_t rows, width, stride   # basic variables; nonbasic ones; the width padded to a multiple of 4
    Py_ssize_t mark                  # the length of the trail when the search went down from this level
    Py_ssize_t pivots                # since the tableau was last built from the stored rows
    double objective                 # of the basic solution
    vector[Line] lines               # [row][column]: a basic variable's change for a unit of a nonbasic one
    vector[char] own                 # [row]: whether the line is this level's, or still that of a level above
    vector[int] basic, nonbasic      # the variable of each row, and of each column
    vector[int] age                  # [row]: at how many nodes in succession it has been slack
    vector[double] values            # [row]: the basic variable's value
    vector[double] lower, upper      # [row]: its bounds
    vector[double] norms             # [row]: its steepest-edge weight, or 0 if that is out of date
    vector[double] reduced           # [column]: the nonbasic variable's reduced cost
    vector[double] at, sides         # [column]: its value, and the way it can move: 1, -1, or 0 if fixed
    vector[double] penalties         # [column]: its penalty if it is a soft row's activity, and else inf
    vector[vector[double]] blocks    # the memory of the level's own lines
    Py_ssize_t block, used           # the block that new lines are cut from, and its cells in use
    vector[Line] spare               # own lines that are free again


cdef class TableauStack:
    cdef Py_ssize_t n                 # the number of variables x
    cdef vector[double] costs, point  # of each: its cost, and its value when the solution was last read
    cdef vector[double] lower, upper  # its bounds at the present node
    cdef vector[double] magnitude     # its greatest absolute value within the first bounds
    cdef vector[Row] store            # the rows, by slot, whether they are in the tableau or not
    cdef Py_ssize_t permanent         # the first so many slots are never purged
    cdef Py_ssize_t purge_at          # the number of other slots at which the next purge is due
    cdef vector[int] free_slots       # what the last purge has freed
    cdef vector[int] place            # [variable]: its row, or -2 - its column, or OUTSIDE
    cdef vector[BoundChange] trail    # the changes of bounds from the root to the present node
    cdef deque[Tableau] levels        # a tableau for each depth
    cdef Py_ssize_t depth             # the present level
    cdef Tableau *now                 # its tableau
    cdef Py_ssize_t work              # done since the caller last collected it
    cdef vector[int] kept             # work space

    cdef Py_ssize_t new_row(self, const int *columns, const double *values, Py_ssize_t count, double lower,
                            double upper, double penalty) except -1 nogil
    cdef int purge(self) except -1 nogil
    cdef double activity(self, Py_ssize_t slot, const double *point) noexcept nogil
    cdef Line new_line(self, Tableau *level) except NULL nogil
    cdef int activate(self, Py_ssize_t slot) except -1 nogil
    cdef int start(self) except -1 nogil
    cdef int rebuild(self, bint with_cuts) except -1 nogil
    cdef void mark_places(self, bint inside) noexcept nogil
    cdef int copy(self, Tableau *source, Tableau *target, int max_age) except -1 nogil
    cdef int descend(self, int max_age) except -1 nogil
    cdef int shrink(self, int max_age) except -1 nogil
    cdef void ascend(self, Py_ssize_t depth) noexcept nogil
    cdef void reset(self) noexcept nogil
    cdef void undo(self, Py_ssize_t mark) noexcept nogil
