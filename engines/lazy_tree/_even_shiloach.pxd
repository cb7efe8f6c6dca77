cimport cython
from libcpp.vector cimport vector

from pathwatch.engines.core._adjacency cimport Adjacency
from pathwatch.engines.containers._types cimport Cell


@cython.final
cdef class EvenShiloach:
    cdef Adjacency adjacency
    cdef double depth
    cdef vector[Cell] cells
    cdef vector[int] pending  # the work list: of improved vertices during insertions, and of orphans during deletions
    cdef vector[char] orphaned  # per vertex: whether it is in `pending` because it needs a parent
    cdef vector[int] cursors  # per vertex: the arc at which its last search for a parent stopped
    cdef readonly size_t raises  # how often a vertex found no parent, so that its distance rose

    cdef int reserve(self) except -1 nogil
    cdef int build(self, int root, vector[int]& moved) except -1 nogil
    cdef int update(self, vector[int]& moved) except -1 nogil
    cdef bint try_parent(self, int vertex, int parent) noexcept nogil
    cdef int relax(self, int tail, int head) except -1 nogil
    cdef int propagate(self, vector[int]& moved) except -1 nogil
    cdef int orphan_if_child(self, int vertex, int parent) except -1 nogil
    cdef int find_parent(self, int vertex) except -1 nogil
