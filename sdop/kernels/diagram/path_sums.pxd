from libcpp.vector cimport vector

from sdop.kernels.diagram.builder cimport Diagram


cdef class Paths:
    cdef Diagram diagram
    cdef vector[vector[double]] losses  # [layer][node, value]
    cdef double tolerance
    cdef readonly double least, lift, error
