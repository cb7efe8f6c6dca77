"""The witness of a dropped edge is a short enough path of kept edges between its ends.

This index maps each dropped edge to the edges of its witness, and each kept edge to the witnesses that use it.
"""

cimport cython

from pathwatch.engines.containers._ring cimport ring_append, ring_remove
from pathwatch.engines.containers._types cimport NONE


@cython.final
cdef class Witnesses:
    def __cinit__(self):
        self.first_free = NONE

    cdef int add(self, int dropped, int kept) except -1 nogil:
        """Add the edge `kept` to the witness of `dropped`."""
        if self.first_uses.size() <= <size_t>max(dropped, kept):
            self.first_uses.resize(max(dropped, kept) + 1, NONE)
            self.rings.resize(self.first_uses.size(), NONE)
        if self.first_free == NONE:
            self.first_free = self.uses.size()
            self.uses.push_back(Use(NONE, NONE, NONE))
            self.links.resize(self.uses.size())
        cdef int use = self.first_free
        self.first_free = self.uses[use].next
        self.uses[use] = Use(dropped, kept, self.first_uses[dropped])
        self.first_uses[dropped] = use
        self.rings[kept] = ring_append(self.links.data(), self.rings[kept], use)
        return 0

    cdef bint forget(self, int dropped) noexcept nogil:
        """Remove the edge's witness, and return whether it had one."""
        cdef int use, kept
        if self.first_uses.size() <= <size_t>dropped or self.first_uses[dropped] == NONE:
            return False
        while self.first_uses[dropped] != NONE:
            use = self.first_uses[dropped]
            kept = self.uses[use].kept
            self.rings[kept] = ring_remove(self.links.data(), self.rings[kept], use)
            self.first_uses[dropped] = self.uses[use].next
            self.uses[use].next = self.first_free
            self.first_free = use
        return True

    cdef int dependant(self, int kept) noexcept nogil:
        """Some edge whose witness runs over `kept`, or NONE."""
        if self.rings.size() <= <size_t>kept or self.rings[kept] == NONE:
            return NONE
        return self.uses[self.rings[kept]].dropped
