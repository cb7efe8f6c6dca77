cimport cython
from libcpp.vector cimport vector

from pathwatch.engines.containers._ring cimport Link

# One edge of one witness.
cdef struct Use:
    int dropped
    int kept
    int next  # the next use in the same witness, or in the free list


@cython.final
cdef class Witnesses:
    cdef vector[Use] uses
    cdef vector[Link] links  # per use, in the ring of its kept edge
    cdef vector[int] first_uses  # per dropped edge, the first use of its witness
    cdef vector[int] rings  # per kept edge, the ring of its uses
    cdef int first_free  # the head of the free list

    cdef int add(self, int dropped, int kept) except -1 nogil
    cdef bint forget(self, int dropped) noexcept nogil
    cdef int dependant(self, int kept) noexcept nogil
