from libc.stdint cimport int32_t
from libcpp.vector cimport vector


cdef struct Layer:
    Py_ssize_t axis     # the random element that it fixes
    Py_ssize_t start    # of that axis's values, in arrays that hold all axes end to end
    Py_ssize_t size     # the number of those values
    Py_ssize_t nodes
    int32_t *children   # [node, value]: a node of the next layer
    double *gains       # [node, value]


cdef class Diagram:
    cdef vector[Layer] layers
    cdef vector[double] steps
    cdef vector[double] probabilities
    cdef readonly double error
