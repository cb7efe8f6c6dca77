from libcpp.vector cimport vector

from pathwatch.engines.core._kernel cimport Kernel
from pathwatch.engines.containers._types cimport Cell, Row


cdef class TreeRows(Kernel):
    cdef vector[Cell] cells
    cdef vector[int] labels  # each vertex's root; left empty while there has only ever been one

    cdef Row row(self, int vertex, double before) noexcept nogil
    cdef int find_reachable(self, object name) except -2
