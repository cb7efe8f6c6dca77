cimport cython
from cpython.pythread cimport PyThread_type_lock


@cython.final
cdef class Lock:
    cdef bint held
    cdef int waiting
    cdef PyThread_type_lock handover  # waiting threads block on it, and `release` lets one through

    cdef long shared_with  # a thread that holds the lock and may take it again, or 0
    cdef int extra_holds

    cdef void acquire(self) noexcept
    cdef void release(self) noexcept
