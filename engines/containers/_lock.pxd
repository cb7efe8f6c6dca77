cimport cython
from cpython.pythread cimport PyThread_type_lock


@cython.final
cdef class Lock:
    cdef bint held
    cdef int waiting
    cdef PyThread_type_lock turn

    cdef void acquire(self) noexcept
    cdef void release(self) noexcept
