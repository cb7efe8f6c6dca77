cimport cython
from libc.stdint cimport uint32_t, uint64_t
from libcpp.deque cimport deque
from libcpp.vector cimport vector

from pathwatch.engines.core.batch cimport Batch
from pathwatch.files._column cimport Text

cdef struct SeenLink:
    uint64_t id  # its fingerprint, or 0 in an empty slot
    uint32_t ends  # a fingerprint of them in order; the lowest bit says whether the second half has come
    uint32_t number  # in the order of first appearance

cdef struct HalfWeights:
    double there
    double back


@cython.final
cdef class Halves:
    cdef bint directed
    cdef vector[SeenLink] slots
    cdef size_t link_count
    cdef deque[HalfWeights] weights  # by number, and only for an undirected graph
    cdef Py_ssize_t count  # of the links that have both halves

    cdef void fetch_ahead(self, Text id) noexcept
    cdef int take(self, Batch batch, size_t at, bint is_one_way) except -1
    cdef inline SeenLink* slot_of(self, uint64_t id) noexcept
    cdef int grow(self) except -1
