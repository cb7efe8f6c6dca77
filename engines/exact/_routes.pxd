from libcpp.vector cimport vector

from pathwatch.engines.core._kernel cimport Kernel
from pathwatch.engines.exact._repair cimport Repair, StrategyState
from pathwatch.engines.exact._shortcut cimport CellStep, Shortcut
from pathwatch.engines.containers._types cimport Cell, Row


cdef class RoutesKernel(Kernel):
    cdef object root_names, listed_names  # the columns' roots, and the pairs' other ends; None means every vertex
    cdef object owns  # if shards divide the table: a function that says whether a target belongs to this shard
    cdef readonly bint hops
    cdef bint by_source
    cdef double memory_limit_mb
    cdef Repair repair
    cdef Shortcut shortcut
    cdef vector[int] roots  # per column
    cdef vector[int] columns  # per vertex: the column of which it is the root, or NONE
    cdef vector[char] listed  # per vertex: whether its cells are published as rows
    cdef vector[vector[Cell]] cells
    cdef vector[vector[int]] labels  # first hops, if `by_source`
    cdef vector[int] candidates  # the columns that the batch may change
    cdef size_t height  # cells in each column
    # As before a trial:
    cdef vector[CellStep] journal
    cdef StrategyState strategy_state
    cdef size_t former_size, former_width, former_height

    cdef int grow(self, vector[int]& roots) except -1
    cdef int add_if_new_target(self, int vertex, vector[int]& roots) except -1
    cdef void drop_if_isolated(self, int vertex) noexcept nogil
    cdef void prefetch_column(self, size_t column) noexcept nogil
    cdef int find_candidates(self, size_t count) except -1 nogil
    cdef int begin(self, size_t column) except -1 nogil
    cdef int next_hop(self, size_t column, int vertex) noexcept nogil
    cdef Row row(self, size_t column, int vertex, double before) noexcept nogil
    cdef int collect_changes(self, size_t column, vector[Row]& rows) except -1 nogil
    cdef (int, int) locate(self, object source, object target) except *
