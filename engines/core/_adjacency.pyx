"""The edges of a graph as lists of arcs, and what the last batch did to them.

An edge has an arc at each end. An undirected edge has its lower-numbered end as its source.
"""

cimport cython
from libc.math cimport INFINITY

from pathwatch.engines.containers._arcs cimport (
    Arc, arcs_add, arcs_find, arcs_first_read, arcs_free, arcs_of, arcs_remove
)
from pathwatch.engines.containers._intmap cimport pair_key
from pathwatch.engines.containers._types cimport NONE, SCRATCH_KEPT, prefetch
from pathwatch.engines.containers._weights cimport weights_count


@cython.final
cdef class Adjacency:
    def __cinit__(self, bint directed):
        self.directed = directed
        self.outgoing = &self.leaving
        self.incoming = &self.arriving if directed else &self.leaving
        self.delta_index = IntMap()
        self.lock = Lock()

    def __dealloc__(self):
        cdef size_t vertex
        for vertex in range(self.leaving.size()):
            arcs_free(&self.leaving[vertex])
        for vertex in range(self.arriving.size()):
            arcs_free(&self.arriving[vertex])

    cdef int reserve(self, size_t vertices) except -1 nogil:
        if vertices > self.outgoing.size():
            self.incoming.resize(vertices)
            self.outgoing.resize(vertices)
        return 0

    cdef bint has_edges(self, int vertex) noexcept nogil:
        return self.outgoing[0][vertex].size or self.incoming[0][vertex].size

    cdef void fetch_ahead(self, int source, int target, bint is_close) noexcept nogil:
        """Prefetch for an edge that will be set soon: its ends' list headers, or with `is_close` their arcs."""
        cdef Arcs* at_source = &self.outgoing[0][source]
        cdef Arcs* at_target = &self.incoming[0][target]
        if is_close:
            prefetch(arcs_first_read(at_source, target))
            prefetch(arcs_first_read(at_target, source))
            prefetch(arcs_of(at_source) + at_source.size)
            prefetch(arcs_of(at_target) + at_target.size)
        else:
            prefetch(at_source)
            prefetch(at_target)

    cdef double weight(self, int source, int target) noexcept nogil:
        cdef Arcs* arcs = &self.outgoing[0][source]
        if self.incoming[0][target].size < arcs.size:
            arcs, target = &self.incoming[0][target], source
        cdef int slot = arcs_find(arcs, target)
        return INFINITY if slot == NONE else arcs_of(arcs)[slot].weight

    cdef int set(self, int source, int target, double weight) except -1 nogil:
        """Insert or reweigh an edge, or with an infinite weight remove it."""
        if not self.directed and source > target:
            source, target = target, source
        cdef Arcs* at_source = &self.outgoing[0][source]
        cdef Arcs* at_target = &self.incoming[0][target]
        cdef int slot = arcs_find(at_source, target)
        cdef double before = INFINITY if slot == NONE else arcs_of(at_source)[slot].weight
        if weight == before:
            return 0
        if self.is_trying:
            self.journal.push_back(EdgeStep(source, target, slot, arcs_find(at_target, source), before))
        self.record(source, target, before, weight)
        if before != INFINITY:
            weights_count(&self.weights, before, -1)
        if weight == INFINITY:
            arcs_remove(at_source, slot)
            arcs_remove(at_target, arcs_find(at_target, source))
            self.edge_count -= 1
            self.note_if_isolated(source)
            return self.note_if_isolated(target)
        weights_count(&self.weights, weight, 1)
        self.heaviest = max(self.heaviest, weight)
        if slot == NONE:
            self.vertex_count += (not self.has_edges(source)) + (not self.has_edges(target))
            arcs_add(at_source, target, weight)
            arcs_add(at_target, source, weight)
            self.edge_count += 1
        else:
            arcs_of(at_source)[slot].weight = weight
            arcs_of(at_target)[arcs_find(at_target, source)].weight = weight
        return 0

    cdef inline int note_if_isolated(self, int vertex) except -1 nogil:
        if not self.has_edges(vertex):
            self.vertex_count -= 1
            self.isolated.push_back(vertex)
        return 0

    cdef inline int record(self, int source, int target, double before, double after) except -1 nogil:
        cdef size_t at = self.deltas.size()
        cdef size_t earlier
        if at and (before != INFINITY or self.has_removed):  # else the batch cannot have touched this edge yet
            for earlier in range(self.delta_index.size, at):
                self.delta_index.put(pair_key(self.deltas[earlier].source, self.deltas[earlier].target), earlier)
            at = self.delta_index.get_or_put(pair_key(source, target), at)
        self.has_removed |= after == INFINITY
        if at == self.deltas.size():
            self.deltas.push_back(Delta(source, target, before, after))
        self.deltas[at].after = after
        return 0

    cdef int isolate(self, int vertex) except -1 nogil:
        cdef Arcs* arcs = &self.outgoing[0][vertex]
        while arcs.size:
            self.set(vertex, arcs_of(arcs)[arcs.size - 1].head, INFINITY)
        arcs = &self.incoming[0][vertex]
        while arcs.size:
            self.set(arcs_of(arcs)[arcs.size - 1].head, vertex, INFINITY)
        return 0

    cdef int begin_batch(self, size_t vertices) except -1 nogil:
        """Only for a subgraph that a view keeps. The subgraph uses the graph's vertex numbers, and recycles none."""
        self.deltas.clear()
        self.isolated.clear()
        if self.deltas.capacity() > SCRATCH_KEPT:
            self.deltas.shrink_to_fit()
        return self.reserve(vertices)

    cdef int end_batch(self, vector[Row]& rows) except -1:
        """Keep in `deltas` only the edges with a net change, and append them as rows."""
        cdef size_t kept = 0
        cdef Delta delta
        self.has_removed = False
        if self.delta_index.size:
            self.delta_index = IntMap(min(self.delta_index.size, <size_t>SCRATCH_KEPT))
        for delta in self.deltas:
            if delta.before != delta.after:
                self.deltas[kept] = delta
                kept += 1
        self.deltas.resize(kept)
        if kept > SCRATCH_KEPT:  # reserve room for a view's rows too, or appending them would copy all of these
            rows.reserve(rows.size() + kept + max(kept, self.leaving.size()))
        return self.changed_edges(rows)

    cdef int changed_edges(self, vector[Row]& rows) except -1 nogil:
        cdef Delta delta
        for delta in self.deltas:
            rows.push_back(Row(delta.source, delta.target, NONE, NONE, delta.before, delta.after))
        return 0

    cdef int all_edges(self, vector[Row]& rows) except -1 nogil:
        cdef int vertex
        cdef Arc arc
        rows.reserve(rows.size() + self.edge_count)
        for vertex in range(<int>self.leaving.size()):
            for arc in arcs_of(&self.leaving[vertex])[:self.leaving[vertex].size]:
                if self.directed or vertex < arc.head:
                    rows.push_back(Row(vertex, arc.head, NONE, NONE, INFINITY, arc.weight))
        return 0
