"""For edges that a spanner has dropped, the kept edges of a path that stands in for each, and the reverse."""

cimport cython

from pathwatch.engines.containers._ring cimport ring_append, ring_remove
from pathwatch.engines.containers._types cimport NONE


@cython.final
cdef class Witnesses:
    def __cinit__(self):
        self.spare = NONE

    cdef int add(self, int dropped, int kept) except -1 nogil:
        if self.firsts.size() <= <size_t>max(dropped, kept):
            self.firsts.resize(max(dropped, kept) + 1, NONE)
            self.rings.resize(self.firsts.size(), NONE)
        if self.spare == NONE:
            self.spare = self.uses.size()
            self.uses.push_back(Use(NONE, NONE, NONE))
            self.links.resize(self.uses.size())
        cdef int use = self.spare
        self.spare = self.uses[use].next
        self.uses[use] = Use(dropped, kept, self.firsts[dropped])
        self.firsts[dropped] = use
        self.rings[kept] = ring_append(self.links.data(), self.rings[kept], use)
        return 0

    cdef bint forget(self, int dropped) noexcept nogil:
        """Whether the edge had a witness."""
        cdef int use, kept
        if self.firsts.size() <= <size_t>dropped or self.firsts[dropped] == NONE:
            return False
        while self.firsts[dropped] != NONE:
            use = self.firsts[dropped]
            kept = self.uses[use].kept
            self.rings[kept] = ring_remove(self.links.data(), self.rings[kept], use)
            self.firsts[dropped] = self.uses[use].next
            self.uses[use].next = self.spare
            self.spare = use
        return True

    cdef int dependant(self, int kept) noexcept nogil:
        """Some edge whose witness runs over `kept`, or NONE."""
        if self.rings.size() <= <size_t>kept or self.rings[kept] == NONE:
            return NONE
        return self.uses[self.rings[kept]].dropped
