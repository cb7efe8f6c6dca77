"""Joins the two rows of a table that have one id and opposite ends into one link with two directions.

A row is passed on as soon as it is read, so each id leaves a fingerprint in memory: 20 to 40 bytes, and 16 more for
the two weights if the graph is undirected.
"""

cimport cython
from libc.math cimport INFINITY

from pathwatch.engines.core.batch cimport Name
from pathwatch.files._fingerprints cimport hash_text, mix

from pathwatch.engines.core.links import is_way_back
from pathwatch.updates.names import checked_way_back

cdef extern from *:
    void __builtin_prefetch(const void* address) noexcept nogil


@cython.final
cdef class Halves:
    def __cinit__(self, bint directed):
        self.directed = directed
        self.slots.resize(16)

    cdef void fetch_ahead(self, Text id) noexcept:
        if id.size:
            __builtin_prefetch(&self.slots[hash_text(id.start, id.size) & (self.slots.size() - 1)])

    cdef int take(self, Batch batch, size_t at, bint is_one_way) except -1:
        """Note an update that sets a link, and rewrite it if it is a half. A row that goes both ways is no half."""
        cdef Name source = batch.sources[at], target = batch.targets[at]
        cdef uint64_t id = hash_text(batch.text.data() + batch.links[at].start, batch.links[at].size) | 1ULL << 63
        cdef uint32_t ends = mix(source.code, target.code) << 1, opposite = mix(target.code, source.code) << 1
        cdef SeenLink* seen = self.slot_of(id)
        if not seen.id:
            seen[0] = SeenLink(id, ends, self.link_count)
            self.link_count += 1
            if not self.directed:
                self.weights.push_back(HalfWeights(batch.weights[at], INFINITY))
            return self.grow() if 5 * self.link_count > 4 * self.slots.size() else 0
        cdef uint32_t earlier_ends = seen.ends >> 1 << 1
        cdef HalfWeights unused
        cdef HalfWeights* weights = &unused if self.directed else &self.weights[seen.number]
        if earlier_ends == ends:
            weights.there = batch.weights[at]
        elif earlier_ends == opposite and is_one_way and not is_way_back(link := batch.name(batch.links, at)):
            if self.directed:
                batch.links[at] = batch.store_str(checked_way_back(link))
            weights.back = batch.weights[at]
            self.count += not seen.ends & 1
            seen.ends |= 1
        else:  # the link moves
            seen.ends, weights[0] = ends, HalfWeights(batch.weights[at], INFINITY)
        if not self.directed:
            batch.weights[at] = min(weights.there, weights.back)
        return 0

    cdef inline SeenLink* slot_of(self, uint64_t id) noexcept:
        cdef size_t mask = self.slots.size() - 1, at = id & mask
        while self.slots[at].id and self.slots[at].id != id:
            at = (at + 1) & mask
        return &self.slots[at]

    cdef int grow(self) except -1:
        cdef vector[SeenLink] old
        cdef SeenLink seen
        old.resize(2 * self.slots.size())
        old.swap(self.slots)
        for seen in old:
            if seen.id:
                self.slot_of(seen.id)[0] = seen
        return 0
