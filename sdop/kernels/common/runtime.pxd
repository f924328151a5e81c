cdef extern from *:
    """
    #ifndef SDOP_CHECKED
    #define SDOP_CHECKED 0
    #endif
    """
    const bint CHECKED "SDOP_CHECKED"  # whether invariants are checked; if not, the compiler drops the checks
    const int *sdop_level  # a module that includes simd.h points this at `simd_level`

cdef enum:
    POLL_WORK = 1_000_000  # a few milliseconds

cdef int simd_level  # 0: baseline, 1: AVX2, 2: AVX-512
cdef int poll() except -1 nogil


cdef inline int tick(Py_ssize_t *work, Py_ssize_t done) except -1 nogil:
    """Count work done, and poll every few milliseconds."""
    work[0] += done
    if work[0] > POLL_WORK:
        work[0] = 0
        poll()
