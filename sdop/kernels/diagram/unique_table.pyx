"""The unique table of a decision diagram: a hash set of the distinct tables in one layer.

A table is found by its hash and then compared in full, at the cost of its entries. `error` is the most by
which an entry differed from that of the table which took its place, and `misses` counts the work of failed
comparisons.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdint cimport uint32_t, uint64_t
from libc.stdlib cimport free, malloc

cdef enum:
    LARGEST_PAGE = 1 << 22


cdef void *allocate(size_t size) except NULL nogil:
    cdef void *memory = malloc(size + 1)
    if memory == NULL:
        with gil:
            raise MemoryError
    return memory


cdef inline double distance(const Table *one, const Table *other) noexcept nogil:
    cdef Py_ssize_t k
    cdef uint32_t differences = 0
    cdef double most = 0.0
    if one.count != other.count:
        return INFINITY
    for k in range(one.count):
        differences |= one.flips[k] ^ other.flips[k]
        most = max(most, fabs(one.values[k] - other.values[k]))
    return INFINITY if differences else most


@cython.final
cdef class UniqueTable:
    """The tables lie in pages, which are freed as soon as their tables are folded."""

    def __dealloc__(self):
        for page in self.pages:
            free(page.memory)

    cdef Py_ssize_t memory(self) noexcept nogil:
        return self.held + self.tables.capacity() * sizeof(Table) + self.slots.size() * sizeof(uint64_t)

    cdef int reserve(self, Py_ssize_t count) except -1 nogil:
        """Make room for so many more tables."""
        cdef size_t i, slot, size = max(self.slots.size(), <size_t> 16)
        while size < 2 * (self.tables.size() + count):
            size *= 2
        if size > self.slots.size():
            self.tables.reserve(min(size // 2, <size_t> 1024))
            self.slots.assign(size, 0)
            for i in range(self.tables.size()):
                slot = self.tables[i].hash >> 32 & (size - 1)
                while self.slots[slot]:
                    slot = (slot + 1) & (size - 1)
                self.slots[slot] = self.tables[i].hash >> 32 << 32 | (i + 1)

    cdef Py_ssize_t find(self, const Table *table) except -1 nogil:
        """The number of the table that equals this one within the tolerance; it is added if there is none."""
        cdef size_t last = self.slots.size() - 1, slot = table.hash >> 32 & last
        cdef const Table *other
        cdef double apart
        while self.slots[slot]:
            if self.slots[slot] >> 32 == table.hash >> 32:
                other = &self.tables[<uint32_t> self.slots[slot] - 1]
                apart = distance(table, other)
                if apart <= self.tolerance:
                    self.error = max(self.error, apart)
                    return <uint32_t> self.slots[slot] - 1
                self.misses += table.count + 16
            slot = (slot + 1) & last
        cdef Table *copy = self.add(table.count, table.hash)
        cdef uint32_t varying = 1
        cdef Py_ssize_t k
        for k in range(table.count):
            copy.values[k], copy.flips[k] = table.values[k], table.flips[k]
            varying |= table.flips[k] ^ table.flips[0]
        copy.varying = varying
        self.slots[slot] = table.hash >> 32 << 32 | self.tables.size()
        return self.tables.size() - 1

    cdef Table *add(self, Py_ssize_t count, uint64_t hash) except NULL nogil:
        """Append a table, for the caller to fill."""
        cdef Py_ssize_t size = 8 * (count + (count + 1) // 2)
        if size > self.room:
            self.room = max(size, min(self.held + 32768, <Py_ssize_t> LARGEST_PAGE))
            self.pages.push_back(Page(NULL, self.room, self.tables.size()))
            self.end = <char *> allocate(self.room)
            self.pages[self.pages.size() - 1].memory = self.end
            self.held += self.room
        self.tables.push_back(Table(<double *> self.end, <uint32_t *> (self.end + 8 * count), hash, count, 1))
        self.end += size
        self.room -= size
        return &self.tables.back()

    cdef void forget(self, Py_ssize_t count) noexcept nogil:
        """Free the pages that hold only some of the first `count` tables."""
        while self.freed + 1 < <Py_ssize_t> self.pages.size() and self.pages[self.freed + 1].first <= count:
            free(self.pages[self.freed].memory)
            self.pages[self.freed].memory = NULL
            self.held -= self.pages[self.freed].size
            self.freed += 1
