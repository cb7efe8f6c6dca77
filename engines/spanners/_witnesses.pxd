cimport cython
from libcpp.vector cimport vector

from pathwatch.engines.containers._ring cimport Link

# One edge of one witness.
cdef struct Use:
    int dropped
    int kept
    int next  # in the same witness, or among the spare ones


@cython.final
cdef class Witnesses:
    cdef vector[Use] uses
    cdef vector[Link] links  # per use, in the ring of its kept edge
    cdef vector[int] firsts  # per dropped edge
    cdef vector[int] rings  # per kept edge
    cdef int spare

    cdef int add(self, int dropped, int kept) except -1 nogil
    cdef bint forget(self, int dropped) noexcept nogil
    cdef int dependant(self, int kept) noexcept nogil
