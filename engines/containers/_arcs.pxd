# The arcs at one vertex, in 32 bytes. Up to two are stored in the struct itself, so that a step along a road
# costs one cache miss. Longer lists are allocated. A short list is searched by scanning. A hub's list is followed
# by a hash index, so finding, adding and removing an arc are O(1) at any degree.

from libc.stdint cimport uint32_t, uint64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset

from pathwatch.engines.containers._types cimport NONE

cdef enum:
    INLINE = 2
    HUB = 24  # a list of greater capacity gets an index

cdef packed struct Arc:
    int head
    double weight

cdef struct Spilled:
    Arc* arcs
    int* index  # slots in `arcs`, by the hash of their heads, with linear probing
    int index_bits

cdef union Storage:
    Arc embedded[INLINE]
    Spilled spilled

# A struct of all zeros is an empty list.
cdef struct Arcs:
    int size
    int capacity  # 0 while the arcs are in `embedded`
    Storage storage


cdef inline Arc* arcs_of(Arcs* arcs) noexcept nogil:
    return arcs.storage.spilled.arcs if arcs.capacity else arcs.storage.embedded


cdef inline uint32_t index_hash(Spilled* hub, int head) noexcept nogil:
    return (<uint64_t><uint32_t>head * 0x9E3779B97F4A7C15ULL) >> (64 - hub.index_bits)


cdef inline uint32_t index_locate(Spilled* hub, int head) noexcept nogil:
    """The position of `head` in the index, or the empty position where it would be inserted."""
    cdef uint32_t mask = (1ULL << hub.index_bits) - 1, at = index_hash(hub, head)
    while hub.index[at] != NONE and hub.arcs[hub.index[at]].head != head:
        at = (at + 1) & mask
    return at


cdef inline void index_discard(Spilled* hub, int head) noexcept nogil:
    cdef uint32_t mask = (1ULL << hub.index_bits) - 1, hole = index_locate(hub, head), at = (hole + 1) & mask
    while hub.index[at] != NONE:
        if ((at - index_hash(hub, hub.arcs[hub.index[at]].head)) & mask) >= ((at - hole) & mask):
            hub.index[hole] = hub.index[at]
            hole = at
        at = (at + 1) & mask
    hub.index[hole] = NONE


cdef inline int arcs_find(Arcs* arcs, int head) noexcept nogil:
    """The slot of the arc to `head`, or NONE."""
    cdef Arc* arc = arcs_of(arcs)
    cdef int slot
    if arcs.capacity > HUB:
        return arcs.storage.spilled.index[index_locate(&arcs.storage.spilled, head)]
    for slot in range(arcs.size):
        if arc[slot].head == head:
            return slot
    return NONE


cdef inline void* arcs_first_read(Arcs* arcs, int head) noexcept nogil:
    """The address that `arcs_find` will read first, for prefetching."""
    if arcs.capacity > HUB:
        return arcs.storage.spilled.index + index_hash(&arcs.storage.spilled, head)
    return arcs_of(arcs)


cdef inline int arcs_resize(Arcs* arcs, int capacity) except -1 nogil:
    cdef Storage storage
    cdef Spilled* spilled = &storage.spilled
    cdef size_t index_bytes = 0
    cdef int slot
    if capacity <= INLINE:
        capacity = 0
    else:
        spilled.index_bits = 1
        while capacity > HUB and (1LL << spilled.index_bits) < 1.5 * capacity:
            spilled.index_bits += 1
            index_bytes = sizeof(int) << spilled.index_bits
        spilled.arcs = <Arc*>malloc(capacity * sizeof(Arc) + index_bytes)
        if spilled.arcs == NULL:
            raise MemoryError()
        spilled.index = <int*><char*>(spilled.arcs + capacity)
    memcpy(spilled.arcs if capacity else storage.embedded, arcs_of(arcs), arcs.size * sizeof(Arc))
    if index_bytes:
        memset(spilled.index, NONE, index_bytes)
        for slot in range(arcs.size):
            spilled.index[index_locate(spilled, spilled.arcs[slot].head)] = slot
    arcs_free(arcs)
    arcs.storage, arcs.capacity = storage, capacity
    return 0


cdef inline void arcs_free(Arcs* arcs) noexcept nogil:
    if arcs.capacity:
        free(arcs.storage.spilled.arcs)


cdef inline int arcs_add(Arcs* arcs, int head, double weight) except -1 nogil:
    if arcs.size == max(arcs.capacity, <int>INLINE):
        arcs_resize(arcs, arcs.size + max(2, arcs.size // 2))
    arcs_of(arcs)[arcs.size] = Arc(head, weight)
    if arcs.capacity > HUB:
        arcs.storage.spilled.index[index_locate(&arcs.storage.spilled, head)] = arcs.size
    arcs.size += 1
    return 0


cdef inline int arcs_insert(Arcs* arcs, int slot, int head, double weight) except -1 nogil:
    """The reverse of `arcs_remove`."""
    arcs_add(arcs, head, weight)
    cdef Arc* arc = arcs_of(arcs)
    cdef uint32_t new, moved
    if arcs.capacity > HUB:
        new, moved = index_locate(&arcs.storage.spilled, head), index_locate(&arcs.storage.spilled, arc[slot].head)
        arcs.storage.spilled.index[moved], arcs.storage.spilled.index[new] = arcs.size - 1, slot
    arc[arcs.size - 1] = arc[slot]
    arc[slot] = Arc(head, weight)
    return 0


cdef inline int arcs_remove(Arcs* arcs, int slot) except -1 nogil:
    """Remove the arc in `slot`. The last arc moves into its place."""
    cdef Arc* arc = arcs_of(arcs)
    arcs.size -= 1
    if arcs.capacity > HUB:
        index_discard(&arcs.storage.spilled, arc[slot].head)
        if slot != arcs.size:
            arcs.storage.spilled.index[index_locate(&arcs.storage.spilled, arc[arcs.size].head)] = slot
    arc[slot] = arc[arcs.size]
    if arcs.capacity > 4 * arcs.size:
        arcs_resize(arcs, 2 * arcs.size)
    return 0
