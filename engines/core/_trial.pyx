"""Takes a batch back out of a graph. Each kernel does the same for its own view.

Between `begin` and `end` the edges, the links and the vertices keep a journal, and `end` plays it backwards. Ties are
broken by the order of arcs and by the numbers of vertices and links, so those come back exactly too.
"""

cimport cython
from libc.math cimport INFINITY

from pathwatch.engines.containers._arcs cimport Arcs, arcs_find, arcs_insert, arcs_of, arcs_remove
from pathwatch.engines.containers._buckets cimport buckets_remove
from pathwatch.engines.containers._queue cimport queue_clear, queue_push
from pathwatch.engines.containers._types cimport NONE, SCRATCH_KEPT
from pathwatch.engines.core._adjacency cimport Adjacency, EdgeStep
from pathwatch.engines.core._clock cimport Clock
from pathwatch.engines.core._vertices cimport Vertices, code_of
from pathwatch.engines.core.links cimport LinkId, Links, LinkStep
from pathwatch.engines.core.times cimport NO_TIME


@cython.final
cdef class Trial:
    def __cinit__(self, Staging staging):
        self.staging = staging

    cdef int begin(self) except -1:
        cdef Adjacency adjacency = self.staging.adjacency
        self.weights, self.heaviest = adjacency.weights, adjacency.heaviest
        self.vertex_count, self.edge_count = adjacency.vertex_count, adjacency.edge_count
        self.isolated_count, self.name_count = adjacency.isolated.size(), len(self.staging.numbering.names)
        self.now, self.late_count = self.staging.clock.now, self.staging.clock.late_count
        adjacency.is_trying = True
        return 0

    cdef int end(self) except -1:
        cdef Adjacency adjacency = self.staging.adjacency
        adjacency.is_trying = False
        self.staging.updates.clear()
        undo_links(self.staging.links, self.staging.clock, self)
        self.undo_edges()
        self.undo_vertices()
        adjacency.deltas.clear()
        adjacency.isolated.resize(self.isolated_count)
        adjacency.weights, adjacency.heaviest = self.weights, self.heaviest
        adjacency.vertex_count, adjacency.edge_count = self.vertex_count, self.edge_count
        return 0

    cdef int undo_edges(self) except -1 nogil:
        cdef EdgeStep step
        while not self.staging.adjacency.journal.empty():
            step = self.staging.adjacency.journal.back()
            self.staging.adjacency.journal.pop_back()
            put_back(&self.staging.adjacency.outgoing[0][step.source], step.source_slot, step.target, step.before)
            put_back(&self.staging.adjacency.incoming[0][step.target], step.target_slot, step.source, step.before)
        if self.staging.adjacency.journal.capacity() > SCRATCH_KEPT:
            self.staging.adjacency.journal.shrink_to_fit()
        return 0

    cdef int undo_vertices(self) except -1:
        cdef Vertices vertices = self.staging.numbering
        cdef int vertex
        while not vertices.journal.empty():
            vertex = vertices.journal.back()
            vertices.journal.pop_back()
            buckets_remove(vertices.buckets, code_of(vertices.names[vertex]), vertex)
            if <size_t>vertex < self.name_count:
                vertices.names[vertex] = None
                vertices.spare.push_back(vertex)
            else:
                vertices.names.pop()
        vertices.adjacency.outgoing.resize(self.name_count)
        vertices.adjacency.incoming.resize(self.name_count)
        return 0


cdef inline int put_back(Arcs* arcs, int slot, int head, double weight) except -1 nogil:
    """Make the arc to `head` as it was: in this slot with this weight, or with an infinite weight not there."""
    if weight == INFINITY:
        return arcs_remove(arcs, arcs.size - 1)
    if arcs_find(arcs, head) == NONE:
        return arcs_insert(arcs, slot, head, weight)
    arcs_of(arcs)[slot].weight = weight
    return 0


cdef int undo_links(Links links, Clock clock, Trial trial) except -1 nogil:
    """Free slots are reused last first, so each link gets its own slot again."""
    cdef LinkStep step
    cdef LinkId id
    cdef size_t link
    while not links.journal.empty():
        step = links.journal.back()
        links.journal.pop_back()
        if step.was.source == NONE:
            links.discard(step.link)
            if step.is_appended:
                links.first_free = links.stored.back().sibling
                links.stored.pop_back()
            continue
        if links.stored[step.link].source == NONE:
            id = LinkId(links.journal_ids.data() + step.id_start, step.was.id_size, step.was.code)
            links.restore(id, step.was.source, step.was.target, step.was.weight, step.was.time)
        else:
            links.reweigh(step.link, step.was.weight, step.was.time)
        if clock.has_all_links:
            queue_push(clock.by_time, step.was.time, step.link)
    links.journal_ids.clear()
    if trial.now == NO_TIME and clock.now != NO_TIME:
        for link in range(links.stored.size()):
            links.stored[link].time = NO_TIME
        links.has_times = clock.has_all_links = False
        queue_clear(clock.by_time)
    clock.now, clock.late_count = trial.now, trial.late_count
    return clock.tidy()
