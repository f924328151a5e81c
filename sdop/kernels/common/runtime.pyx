"""What all kernels share at run time: the instruction set in use, and polling for Ctrl-C and time limits."""

from sdop.control import checkpoint

from cpython.exc cimport PyErr_CheckSignals


cdef extern from *:
    """
    #if defined(__GNUC__) && defined(__x86_64__)
    #define HAS(a, b) (__builtin_cpu_supports(a) && __builtin_cpu_supports(b))
    #else
    #define HAS(a, b) 0
    #endif
    """
    const int WIDEST_LEVEL '(HAS("avx2", "fma") ? 1 + HAS("avx512f", "avx512dq") : 0)'


def use_level(int wanted):
    """Use this instruction set, or else the widest that the processor has. Returns the one in use."""
    global simd_level
    simd_level = min(wanted, WIDEST_LEVEL)
    return simd_level


cdef int poll() except -1 nogil:
    with gil:
        PyErr_CheckSignals()
        checkpoint()
