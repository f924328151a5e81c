from libcpp.vector cimport vector


cdef enum:
    FREE = -1  # in an array of forced values; the others are 0 and 1


cdef class Oracle:
    cdef readonly Py_ssize_t n
    cdef Py_ssize_t work

    cdef int tick(self, Py_ssize_t work) except -1 nogil
    cdef int solve(self, const double *costs, const signed char *forced, double *plan) except -1 nogil
    cdef int bound_flips(self, const double *costs, const signed char *forced, const double *plan,
                         double *reduced) except -1 nogil
    cdef int separate(self, const double *point, vector[double] &rows) except -1 nogil


cdef int call_python(function, const double *costs, const signed char *forced, double *plan,
                     Py_ssize_t n) except -1
