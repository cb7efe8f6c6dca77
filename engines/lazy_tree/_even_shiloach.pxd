cimport cython
from libcpp.vector cimport vector

from pathwatch.engines.core._adjacency cimport Adjacency
from pathwatch.engines.containers._types cimport Cell


@cython.final
cdef class EvenShiloach:
    cdef Adjacency adjacency
    cdef double depth
    cdef vector[Cell] cells
    cdef vector[int] pending
    cdef vector[char] orphaned  # per vertex: whether it is pending for want of a parent
    cdef vector[int] cursors  # per vertex: the arc at which its last look for a parent stopped
    cdef readonly size_t raises

    cdef int reserve(self) except -1 nogil
    cdef int build(self, int root, vector[int]& moved) except -1 nogil
    cdef int update(self, vector[int]& moved) except -1 nogil
    cdef bint hang(self, int vertex, int parent) noexcept nogil
    cdef int offer(self, int tail, int head) except -1 nogil
    cdef int spread(self, vector[int]& moved) except -1 nogil
    cdef int orphan(self, int vertex, int parent) except -1 nogil
    cdef int find_parent(self, int vertex) except -1 nogil
