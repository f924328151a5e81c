cdef class Kernel:
    cdef double parameter

    cdef double score(self, const double *gaps, const double *weights, double *slopes,
                      Py_ssize_t n) noexcept nogil
