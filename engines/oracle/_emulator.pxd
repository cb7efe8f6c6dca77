cimport cython
from libcpp.vector cimport vector

from pathwatch.engines.core._adjacency cimport Adjacency
from pathwatch.engines.containers._intmap cimport IntMap
from pathwatch.engines.containers._queue cimport Queue
from pathwatch.engines.containers._types cimport Cell

# An arc of the emulator. An edge and a shortcut may join the same two vertices, so the head is stored as a
# *tagged vertex*: twice the vertex's number, plus 1 if the arc is a shortcut.
cdef struct EmulatorArc:
    int tagged_head
    int inserted_at  # the paper's T(u, v): the time at which the arc was inserted
    double weight

# An edge or a shortcut, seen from its end with the lower number.
cdef struct EmulatorEdge:
    int source
    EmulatorArc arc


@cython.final
cdef class Emulator:
    cdef Adjacency adjacency
    cdef vector[EmulatorArc] arcs  # grouped by vertex: its edges, then its shortcuts from the lightest up
    cdef vector[size_t] starts  # per vertex, where its group begins
    cdef vector[EmulatorEdge] edges  # all edges and shortcuts, each once
    cdef vector[EmulatorEdge] removed  # those that the last update removed
    cdef IntMap index  # maps `key_of` an edge to its position in `edges`
    cdef IntMap parents  # (centre, member) -> the member's parent in the cluster
    cdef readonly size_t shortcuts, expanded

    # For `search`.
    cdef vector[Cell] cells
    cdef vector[int] reached
    cdef vector[double] bounds
    cdef Queue queue

    cdef double diameter_bound(self) except -1 nogil
    cdef int update(self, size_t size, double epsilon, double reach, int now) except -1
    cdef int expand(self, int vertex, int tagged_head, vector[int]& path) except -1 nogil

    cdef int find_shortcuts(
        self, size_t size, double epsilon, double reach, vector[EmulatorEdge]& edges
    ) except -1 nogil
    cdef int search(self, int* roots, size_t count, double reach) except -1 nogil
    cdef int replace_edges(self, vector[EmulatorEdge]& edges, IntMap index, int now) except -1 nogil
    cdef int group_arcs(self, size_t size) except -1 nogil
