from libcpp.vector cimport vector


cdef class Relaxation:
    cdef readonly Py_ssize_t size
    cdef readonly object forced_array, point_array, referee
    cdef signed char[::1] forced
    cdef double[::1] point
    cdef vector[double] rises
    cdef public double bound, discarded
    cdef readonly double cutoff

    cpdef tighten(self)
    cpdef offer(self, plan)
    cdef int offer_values(self, const double *plan, Py_ssize_t n) except -1
    cdef void settle(self, Py_ssize_t j, double value, double bound_otherwise) noexcept
