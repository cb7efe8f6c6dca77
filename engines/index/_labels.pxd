cimport cython
from libc.stdint cimport uint16_t
from libcpp.queue cimport priority_queue
from libcpp.vector cimport vector

from pathwatch.engines.index._blocks cimport Block, Offer
from pathwatch.engines.index._hierarchy cimport Hierarchy

# Some blocks of a label. It is empty if `stop` is 0.
cdef struct Span:
    uint16_t first
    uint16_t stop


@cython.final
cdef class Labels:
    cdef Hierarchy hierarchy
    cdef vector[int] changed  # the nodes whose labels the last repair has changed
    cdef priority_queue[int] waiting  # negated, so that the highest node comes first
    cdef vector[Span] stale  # per node
    cdef vector[Block] fresh
    cdef vector[Offer] offers
    cdef vector[char] owners
    cdef int sweep_start
    cdef vector[Block] former_blocks  # as before a trial
    cdef vector[size_t] former_places

    cdef int repair(self, vector[int]& changed_nodes, int stop) except -1 nogil
    cdef int undo(self) except -1
    cdef int mark(self, int node, Span span) except -1 nogil
    cdef int sweep(self, int start) except -1
    cdef int sweep_nodes(self, int owner) except -1 nogil
