from libcpp.vector cimport vector


cdef class Subgradient:
    cdef object tangent, weight_array, gap_array, slope_array
    cdef double[::1] gaps, slopes
    cdef bint worst
    cdef double size
    cdef Py_ssize_t rows, effort
    # Any gaps score at least constant + times(gaps) - noise.
    cdef double constant, noise
    # The `count` rows that have a slope, and those slopes.
    cdef Py_ssize_t count
    cdef vector[int] weighted
    cdef vector[double] packed, ones

    cdef double linearise(self, const double *gaps, double softness) except? -1.0
    cdef double times(self, const double *row) noexcept
    cdef bint may_be_below(self, const double *gaps, double cutoff) except -1
    cdef double call_regret(self, const double *gaps) except? -1.0
    cdef double softmax(self, const double *gaps, double softness) noexcept
