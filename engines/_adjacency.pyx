"""The edges of a graph, by number, and what the current batch has done to them.

Each vertex has a flat list of arcs, which is what searches scan. A hash index finds an edge, and the
edge knows where its two arcs stand, so setting or removing one is O(1) even at a hub. An undirected
edge has its lower-numbered end as its source.

A removed edge keeps its number until `end_batch`. So its updates within a batch net out to one delta,
and views can keep their own arrays by edge number.
"""

cimport cython
from libc.math cimport INFINITY

from pathwatch.engines._intmap cimport pair_key
from pathwatch.engines._types cimport NONE


@cython.final
cdef class Adjacency:
    def __cinit__(self, bint directed):
        self.directed = directed
        self.index = IntMap()
        self.outgoing = &self.leaving
        self.incoming = &self.arriving if directed else &self.leaving

    cdef int reserve(self, size_t vertices) except -1 nogil:
        if vertices > self.outgoing.size():
            self.incoming.resize(vertices)
            self.outgoing.resize(vertices)
        return 0

    cdef bint has_edges(self, int vertex) noexcept nogil:
        return not (self.outgoing[0][vertex].empty() and self.incoming[0][vertex].empty())

    cdef int find(self, int source, int target) noexcept nogil:
        if not self.directed and source > target:
            source, target = target, source
        return self.index.get(pair_key(source, target))

    cdef double weight(self, int edge) noexcept nogil:
        if edge == NONE or self.edges[edge].source_slot == NONE:
            return INFINITY
        return self.leaving[self.edges[edge].source][self.edges[edge].source_slot].weight

    cdef int set(self, int source, int target, double weight) except -1 nogil:
        """Insert or reweigh an edge, or with an infinite weight remove it."""
        cdef int edge = self.find(source, target)
        if edge == NONE:
            if weight == INFINITY:
                return 0
            edge = self.create(source, target)
        return self.reweigh(edge, weight)

    cdef int isolate(self, int vertex) except -1 nogil:
        while not self.outgoing[0][vertex].empty():
            self.reweigh(self.outgoing[0][vertex].back().edge, INFINITY)
        while not self.incoming[0][vertex].empty():
            self.reweigh(self.incoming[0][vertex].back().edge, INFINITY)
        return 0

    cdef int changed_edges(self, vector[Row]& rows) except -1 nogil:
        cdef Delta delta
        for delta in self.deltas:
            if delta.before != delta.after:
                rows.push_back(Row(delta.source, delta.target, NONE, NONE, delta.before, delta.after))
        return 0

    cdef int all_edges(self, vector[Row]& rows) except -1 nogil:
        cdef size_t edge
        cdef Edge ends
        for edge in range(self.edges.size()):
            ends = self.edges[edge]
            if ends.source_slot != NONE:
                rows.push_back(Row(ends.source, ends.target, NONE, NONE, INFINITY, self.weight(edge)))
        return 0

    cdef int end_batch(self) except -1 nogil:
        cdef Delta delta
        for delta in self.deltas:
            self.edges[delta.edge].delta = NONE
            if delta.after == INFINITY:
                self.index.discard(pair_key(delta.source, delta.target))
                self.spare_edges.push_back(delta.edge)
        self.deltas.clear()
        if self.deltas.capacity() > 1 << 16:
            self.deltas.shrink_to_fit()
        return 0

    cdef int create(self, int source, int target) except -1 nogil:
        cdef int edge
        if not self.directed and source > target:
            source, target = target, source
        if self.spare_edges.empty():
            edge = self.edges.size()
            self.edges.resize(edge + 1)
        else:
            edge = self.spare_edges.back()
            self.spare_edges.pop_back()
        self.edges[edge] = Edge(source, target, NONE, NONE, NONE)
        self.index.put(pair_key(source, target), edge)
        return edge

    cdef int reweigh(self, int edge, double weight) except -1 nogil:
        cdef Edge* ends = &self.edges[edge]
        cdef double before = self.weight(edge)
        if weight == before:
            return 0
        if ends.delta == NONE:
            ends.delta = self.deltas.size()
            self.deltas.push_back(Delta(edge, ends.source, ends.target, before, weight))
        self.deltas[ends.delta].after = weight

        cdef Arcs* at_source = &self.outgoing[0][ends.source]
        cdef Arcs* at_target = &self.incoming[0][ends.target]
        if before == INFINITY:
            ends.source_slot = self.link(at_source, ends.source, Arc(ends.target, edge, weight))
            ends.target_slot = self.link(at_target, ends.target, Arc(ends.source, edge, weight))
            self.edge_count += 1
        elif weight == INFINITY:
            self.unlink(at_source, ends.source, ends.source_slot)
            self.unlink(at_target, ends.target, ends.target_slot)
            ends.source_slot = NONE
            self.edge_count -= 1
        else:
            at_source[0][ends.source_slot].weight = weight
            at_target[0][ends.target_slot].weight = weight
        return 0

    cdef int link(self, Arcs* arcs, int vertex, Arc arc) except -1 nogil:
        self.vertex_count += not self.has_edges(vertex)
        arcs.push_back(arc)
        return arcs.size() - 1

    cdef int unlink(self, Arcs* arcs, int vertex, int slot) except -1 nogil:
        cdef Arc moved = arcs.back()
        arcs[0][slot] = moved
        arcs.pop_back()
        if self.edges[moved.edge].source == vertex:
            self.edges[moved.edge].source_slot = slot
        else:
            self.edges[moved.edge].target_slot = slot
        if arcs.capacity() > 4 * arcs.size() + 16:
            arcs.shrink_to_fit()
        if not self.has_edges(vertex):
            self.vertex_count -= 1
            self.stranded.push_back(vertex)
        return 0
