cimport cython
from libc.stdint cimport uint32_t, uint64_t
from libcpp.vector cimport vector

cdef packed struct Slot:
    uint64_t key
    int value


cdef inline uint64_t pair_key(int first, int second) noexcept nogil:
    return (<uint64_t><uint32_t>first << 32) | <uint32_t>second


cdef inline uint64_t scramble(uint64_t bits) noexcept nogil:
    """The finalizer of SplitMix64: a bijection whose output looks random."""
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9ULL
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL
    return bits ^ (bits >> 31)


@cython.final
cdef class IntMap:
    cdef vector[Slot] slots
    cdef size_t size

    cdef size_t locate(self, uint64_t key) noexcept nogil
    cdef int get(self, uint64_t key) noexcept nogil
    cdef int get_or_put(self, uint64_t key, int value) except -1 nogil
    cdef int put(self, uint64_t key, int value) except -1 nogil
    cdef void discard(self, uint64_t key) noexcept nogil
    cdef int grow(self) except -1 nogil
