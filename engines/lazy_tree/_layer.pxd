cimport cython
from libc.math cimport INFINITY
from libcpp.vector cimport vector

from pathwatch.engines.core._adjacency cimport Adjacency
from pathwatch.engines.exact._repair cimport Repair
from pathwatch.engines.containers._types cimport Cell, Delta

# A vertex that a search has reached.
cdef struct Visit:
    int vertex
    int origin  # the position in `visits` of the vertex that it was reached from
    int hops


cdef inline int count_edge(Adjacency skeleton, int first, int second, int change) except -1 nogil:
    """Add `change` to an edge's reference count, which the skeleton stores as its weight. At 0 the edge is removed."""
    cdef double count = skeleton.weight(first, second)
    count = change + (0 if count == INFINITY else count)
    return skeleton.set(first, second, count if count else INFINITY)


@cython.final
cdef class Layer:
    cdef Adjacency adjacency, skeleton
    cdef vector[int]* moved  # the kernel's list of the vertices whose cell or path to the root may have changed
    cdef readonly Layer below
    cdef int root
    cdef double epsilon
    cdef double depth  # the paper's X
    cdef double budget, error  # the additive error that a phase may accumulate, and its error so far
    cdef Repair repair
    cdef vector[Cell] cells  # the paper's T0: the breadth-first tree that the phase started from
    cdef vector[Delta] phase_updates  # the insertions and deletions since the phase started
    cdef vector[vector[int]] detours  # the paper's artificial edges, as paths that each start at their orphan
    cdef vector[Visit] visits
    cdef vector[char] visited
    cdef readonly size_t phases, lazy_insertions, repairs

    cdef int build(self) except -1 nogil
    cdef Layer add_layer_above(self)
    cdef int reserve(self) except -1 nogil
    cdef int record_batch(self) except -1 nogil
    cdef int start_phase(self) except -1 nogil
    cdef int follow_batch(self, bint insertions, double expected_updates) except -1 nogil
    cdef size_t attach_connected(self) except? 0 nogil
    cdef int prefer_parents(self, vector[Cell]& published) except -1 nogil
    cdef Cell lowest_cell(self, int vertex, double* least) noexcept nogil

    cdef int end_repair(self) except -1 nogil
    cdef int attach(self, int vertex, int parent) except -1 nogil
    cdef bint insert(self, double delta) noexcept nogil
    cdef bint delete(self, double delta) except -1 nogil
    cdef bint reconnect(self, int orphan, double delta) except -1 nogil
    cdef int search(self, int orphan, double delta) except -2 nogil
    cdef bint is_intact(self, vector[int]& path) noexcept nogil
    cdef int count_path(self, vector[int]& path, int change) except -1 nogil
