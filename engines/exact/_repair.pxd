cimport cython
from libcpp.vector cimport vector

from pathwatch.engines.exact._repair_state cimport RepairState


# What a repair remembers from batch to batch, apart from its tree.
cdef struct StrategyState:
    size_t size
    size_t too_many_orphans
    int batches_to_skip_colouring


@cython.final
cdef class Repair(RepairState):
    cdef vector[int] new_roots
    cdef bint roots_changed

    cdef int build(self, int* roots, size_t count) except -1 nogil
    cdef int set_root(self, int vertex, bint is_root) except -1 nogil
    cdef bint inspect_batch(self) except -1 nogil
    cdef int repair(self, int* roots, size_t count) except -1 nogil
    cdef int prefer_parent(self, int vertex, int parent) except -1 nogil
    cdef int finish(self) except -1 nogil
    cdef StrategyState strategy_state(self) noexcept
    cdef void resume(self, StrategyState strategy_state) noexcept

    cdef inline bint inspect_arc(self, int tail, int head, double weight) except -1 nogil
    cdef inline bint batch_is_large(self) noexcept nogil
    cdef inline bint may_move_subtrees(self) noexcept nogil
    cdef inline int queue_new_roots(self) except -1 nogil
    cdef inline int relax_changed_arcs(self) except -1 nogil
