"""A hash map from 64-bit keys to non-negative integers, in one array. A missing key gives NONE.

It uses linear probing with backward-shift deletion, so removals leave no tombstones. Unlike
`std::unordered_map` it allocates nothing per entry.
"""

cimport cython

from pathwatch.engines.containers._types cimport NONE


@cython.final
cdef class IntMap:
    def __cinit__(self, size_t expected=0):
        cdef size_t size = 8
        while 7 * size <= 10 * expected:
            size *= 2
        self.slots.assign(size, Slot(0, NONE))

    cdef size_t locate(self, uint64_t key) noexcept nogil:
        """The slot that holds `key`, or the empty slot where it would be inserted."""
        cdef size_t mask = self.slots.size() - 1, at = scramble(key) & mask
        while self.slots[at].value != NONE and self.slots[at].key != key:
            at = (at + 1) & mask
        return at

    cdef int get(self, uint64_t key) noexcept nogil:
        return self.slots[self.locate(key)].value

    cdef int get_or_put(self, uint64_t key, int value) except -1 nogil:
        if 10 * self.size >= 7 * self.slots.size():
            self.grow()
        cdef size_t at = self.locate(key)
        if self.slots[at].value == NONE:
            self.slots[at] = Slot(key, value)
            self.size += 1
        return self.slots[at].value

    cdef int put(self, uint64_t key, int value) except -1 nogil:
        if self.get_or_put(key, value) != value:
            self.slots[self.locate(key)].value = value
        return 0

    cdef void discard(self, uint64_t key) noexcept nogil:
        cdef size_t mask = self.slots.size() - 1, hole = self.locate(key), at, home
        if self.slots[hole].value == NONE:
            return
        at = (hole + 1) & mask
        while self.slots[at].value != NONE:
            home = scramble(self.slots[at].key) & mask
            if ((at - home) & mask) >= ((at - hole) & mask):
                self.slots[hole] = self.slots[at]
                hole = at
            at = (at + 1) & mask
        self.slots[hole].value = NONE
        self.size -= 1

    cdef int grow(self) except -1 nogil:
        cdef vector[Slot] old
        cdef Slot slot
        old.assign(2 * self.slots.size(), Slot(0, NONE))
        old.swap(self.slots)
        for slot in old:
            if slot.value != NONE:
                self.slots[self.locate(slot.key)] = slot
        return 0
