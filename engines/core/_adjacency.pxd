cimport cython
from libcpp.vector cimport vector

from pathwatch.engines.containers._arcs cimport Arcs
from pathwatch.engines.containers._intmap cimport IntMap
from pathwatch.engines.containers._lock cimport Lock
from pathwatch.engines.containers._types cimport Delta, Row
from pathwatch.engines.containers._weights cimport Weights


# What it takes to undo one call of `set`.
cdef struct EdgeStep:
    int source
    int target
    int source_slot
    int target_slot
    double before


@cython.final
cdef class Adjacency:
    cdef bint directed
    cdef Lock lock  # guards the graph and all its views, as kernels run without the GIL
    cdef vector[Arcs] leaving, arriving
    cdef vector[Arcs]* outgoing
    cdef vector[Arcs]* incoming
    cdef vector[Delta] deltas
    cdef IntMap delta_index  # edge -> position in `deltas`; filled lazily, so it may lack the latest deltas
    cdef bint has_removed  # True once this batch has removed an edge
    cdef vector[int] isolated  # vertices that may have no edge left, whose numbers can then be recycled
    cdef size_t vertex_count, edge_count
    cdef Weights weights
    cdef double heaviest  # the greatest weight ever set
    cdef bint is_trying  # True within a `Trial`, which the links, the vertices and the kernels also go by
    cdef vector[EdgeStep] journal

    cdef int reserve(self, size_t vertices) except -1 nogil
    cdef bint has_edges(self, int vertex) noexcept nogil
    cdef void fetch_ahead(self, int source, int target, bint is_close) noexcept nogil
    cdef double weight(self, int source, int target) noexcept nogil
    cdef int set(self, int source, int target, double weight) except -1 nogil
    cdef int isolate(self, int vertex) except -1 nogil
    cdef int begin_batch(self, size_t vertices) except -1 nogil
    cdef int end_batch(self, vector[Row]& rows) except -1
    cdef int changed_edges(self, vector[Row]& rows) except -1 nogil
    cdef int all_edges(self, vector[Row]& rows) except -1 nogil
    cdef inline int record(self, int source, int target, double before, double after) except -1 nogil
    cdef inline int note_if_isolated(self, int vertex) except -1 nogil
