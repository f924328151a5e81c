cimport cython
from libc.stdint cimport int32_t, uint32_t, uint64_t
from libcpp.vector cimport vector


cdef struct Table:
    double *values
    uint32_t *flips
    uint64_t hash
    int32_t count
    uint32_t varying  # the bits in which its entries differ, and bit 0


cdef struct Page:
    char *memory
    Py_ssize_t size
    Py_ssize_t first  # the number of its first table


cdef void *allocate(size_t size) except NULL nogil


@cython.final
cdef class UniqueTable:
    cdef vector[Table] tables
    cdef vector[uint64_t] slots  # open addressing: the upper half of a hash, and a table's number plus 1
    cdef vector[Page] pages
    cdef char *end
    cdef Py_ssize_t room, held, freed, misses
    cdef double tolerance, error

    cdef Py_ssize_t memory(self) noexcept nogil
    cdef int reserve(self, Py_ssize_t count) except -1 nogil
    cdef Py_ssize_t find(self, const Table *table) except -1 nogil
    cdef Table *add(self, Py_ssize_t count, uint64_t hash) except NULL nogil
    cdef void forget(self, Py_ssize_t count) noexcept nogil
