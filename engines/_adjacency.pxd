cimport cython
from libcpp.vector cimport vector

from pathwatch.engines._intmap cimport IntMap
from pathwatch.engines._types cimport Arc, Delta, Row

ctypedef vector[Arc] Arcs

cdef struct Edge:
    int source
    int target
    int source_slot  # where its arc stands in the source's list; NONE while the edge is absent
    int target_slot
    int delta  # its place in `deltas`, if the batch has touched it


@cython.final
cdef class Adjacency:
    cdef bint directed
    cdef cython.pymutex lock  # guards the graph and all its views, as kernels run without the GIL
    cdef vector[Arcs] leaving, arriving
    cdef vector[Arcs]* outgoing
    cdef vector[Arcs]* incoming
    cdef vector[Edge] edges
    cdef vector[int] spare_edges
    cdef IntMap index
    cdef vector[Delta] deltas
    cdef vector[int] stranded  # vertices that have lost their last edge
    cdef size_t vertex_count, edge_count

    cdef int reserve(self, size_t vertices) except -1 nogil
    cdef bint has_edges(self, int vertex) noexcept nogil
    cdef int find(self, int source, int target) noexcept nogil
    cdef double weight(self, int edge) noexcept nogil
    cdef int set(self, int source, int target, double weight) except -1 nogil
    cdef int isolate(self, int vertex) except -1 nogil
    cdef int changed_edges(self, vector[Row]& rows) except -1 nogil
    cdef int all_edges(self, vector[Row]& rows) except -1 nogil
    cdef int end_batch(self) except -1 nogil
    cdef int create(self, int source, int target) except -1 nogil
    cdef int reweigh(self, int edge, double weight) except -1 nogil
    cdef int link(self, Arcs* arcs, int vertex, Arc arc) except -1 nogil
    cdef int unlink(self, Arcs* arcs, int vertex, int slot) except -1 nogil
