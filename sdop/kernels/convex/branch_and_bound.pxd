cdef class Relaxation:
    cdef readonly Py_ssize_t size   # the number of 0/1 variables
    cdef readonly object callback   # the solution callback
    cdef readonly double cutoff     # the callback's, as last read
    cdef signed char[::1] forced    # [variable]: 0, 1 or FREE at the present node
    cdef double[::1] point          # [variable]: the relaxation's solution there
    cdef readonly object forced_array, point_array  # the same two as NumPy arrays
    cdef public double bound        # the present node's lower bound
    cdef public double discarded    # the least bound of all that reduced-cost fixing has cut off

    cpdef tighten(self)
    cpdef offer(self, plan)
