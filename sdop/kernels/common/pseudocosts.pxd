# Pseudo-costs for branching: the mean rise of a node's bound for each unit by which a variable was moved.

from libc.math cimport INFINITY
from libcpp.vector cimport vector


cdef cppclass Pseudocosts:
    vector[double] gains, counts  # [direction]: the sum and the number of the observed rises
    double all_gains, all_counts  # the same over all directions. A direction is 2 * variable + (1 if upwards)


cdef inline void observe(Pseudocosts *known, Py_ssize_t direction, double gain, double change) noexcept nogil:
    if gain < INFINITY:
        gain = max(gain, 0.0) / change
        known.gains[direction] += gain
        known.counts[direction] += 1.0
        known.all_gains += gain
        known.all_counts += 1.0


cdef inline double average_gain(const Pseudocosts *known) noexcept nogil:
    return known.all_gains / known.all_counts if known.all_gains > 0.0 else 1.0


cdef inline double expected_gain(const Pseudocosts *known, Py_ssize_t direction, double change,
                                 double average, double prior) noexcept nogil:
    """The `average` over all directions counts as `prior` observations."""
    return change * (known.gains[direction] + prior * average) / (known.counts[direction] + prior)
