from libcpp.vector cimport vector

from pathwatch.engines.core._kernel cimport Kernel
from pathwatch.engines.exact._repair cimport Repair
from pathwatch.engines.exact._shortcut cimport Shortcut
from pathwatch.engines.containers._types cimport Cell, Row


cdef class RoutesKernel(Kernel):
    cdef object root_names, listed_names  # None means every vertex
    cdef object owns  # if the table is one share of a larger one: says of a target whether it is ours
    cdef bint hops, by_source
    cdef double memory_limit_mb
    cdef Repair repair
    cdef Shortcut shortcut
    cdef vector[int] roots  # per column
    cdef vector[int] columns  # per vertex: the column whose root it is
    cdef vector[char] listed  # per vertex: whether its cells are rows
    cdef vector[vector[Cell]] cells
    cdef vector[vector[int]] labels  # first hops, if `by_source`
    cdef vector[int] suspects
    cdef size_t height  # cells in each column

    cdef int grow(self, vector[int]& roots) except -1
    cdef int claim(self, int vertex, vector[int]& roots) except -1
    cdef void retire(self, int vertex) noexcept nogil
    cdef int build_columns(self, size_t first, size_t threads) except -1
    cdef void fetch_ahead(self, size_t column) noexcept nogil
    cdef int find_suspects(self, size_t count) except -1 nogil
    cdef int begin(self, size_t column) except -1 nogil
    cdef int next_hop(self, size_t column, int vertex) noexcept nogil
    cdef Row row(self, size_t column, int vertex, double before) noexcept nogil
    cdef int collect(self, size_t column, vector[Row]& rows) except -1 nogil
    cdef (int, int) locate(self, object source, object target) except *
