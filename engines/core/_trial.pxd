cimport cython

from pathwatch.engines.containers._weights cimport Weights
from pathwatch.engines.core._staging cimport Staging


@cython.final
cdef class Trial:
    cdef Staging staging
    cdef Weights weights
    cdef double heaviest, now
    cdef size_t vertex_count, edge_count, isolated_count, name_count, late_count

    cdef int begin(self) except -1
    cdef int end(self) except -1
    cdef int undo_edges(self) except -1 nogil
    cdef int undo_vertices(self) except -1
