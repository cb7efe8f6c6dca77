cimport cython
from libcpp.vector cimport vector

from pathwatch.engines.core._adjacency cimport Adjacency
from pathwatch.engines.core._clock cimport Clock
from pathwatch.engines.core._kernel cimport EdgeFilter
from pathwatch.engines.core.links cimport LinkId, Links
from pathwatch.engines.core._vertices cimport Vertices
from pathwatch.engines.core.batch cimport Batch, Name

# An infinite weight removes the edge, and a target of NONE the vertex. The source is NONE for a tick, and where
# links are removed.
cdef struct Update:
    int source
    int target
    double weight


@cython.final
cdef class Staging:
    cdef Adjacency adjacency
    cdef Vertices numbering
    cdef Links links
    cdef Clock clock
    cdef EdgeFilter edge_filter
    cdef vector[Update] updates
    cdef vector[LinkId] ids  # of the updates' links; may end early
    cdef vector[double] times  # likewise
    cdef bint ignores_links  # while changes are folded in: those to the edges already follow from the links
    cdef list id_owners  # keeps the text of ids in a list of updates alive

    cdef int begin(self) except -1
    cdef int add(self, object update) except -1
    cdef int add_all(self, list updates) except -1
    cdef int add_batch(self, Batch batch) except -1
    cdef int add_set(self, object source, object target, double weight) except -1
    cdef int add_removal(self, int source, int target, bint whole_vertex) except -1
    cdef int add_link(self, LinkId id, object source, object target, double weight) except -1
    cdef int add_two_way(self, object link, object source, object target, object weight, object back, double time) except -1
    cdef int attach_time(self, double time, size_t position) except -1
    cdef int write(self) except -1 nogil

    cdef int add_fields(self, dict fields) except -1
    cdef inline int add_found(self, Batch batch, size_t at, int source, int target) except -1
    cdef inline int attach_id(self, LinkId id, size_t position, int op) except -1
    cdef inline int find_name(self, Batch batch, Name name) except -2
    cdef inline int write_with_links(self, size_t at) except -1 nogil
    cdef int write_way_back(self, int back, Update* there, double time) except -1 nogil


cdef double checked_weight(object weight) except -1
cdef str checked_link(object link)
cdef LinkId id_of_str(str link) except *
