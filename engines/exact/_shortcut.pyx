"""Updates a routing table, with no search, after one undirected edge was inserted or got shorter.

A pair's distance can fall only if the edge brings the source nearer to one of its ends, and the target nearer to
the other. The new path is then known: to the near end, across the edge, and on to the target. So each target's
column is updated by walking down the near end's tree for as long as distances fall (Slobbe, Bergamini and
Meyerhenke, "Faster Incremental All-pairs Shortest Paths"). This adds the weights in another order than
Dijkstra's algorithm does, so it is used only where sums are exact.
"""

cimport cython
from libc.math cimport INFINITY

from pathwatch.engines.containers._arcs cimport Arc, arcs_of
from pathwatch.engines.containers._types cimport NONE, Delta, prefetch
from pathwatch.engines.containers._weights cimport Weights, weights_floor, weights_stay_exact

cdef enum:
    PREFETCH_AHEAD = 8  # how many columns ahead to prefetch


@cython.final
cdef class Shortcut:
    def __cinit__(self, Adjacency adjacency, bint hops):
        self.adjacency = adjacency
        self.hops = hops

    cdef bint applies(self) noexcept nogil:
        """Whether `update` can handle this batch. The caller checks that both ends of the edge have a column."""
        if self.adjacency.directed or self.adjacency.deltas.size() != 1:
            return False
        cdef Delta delta = self.adjacency.deltas[0]
        if self.hops:
            return delta.before == INFINITY
        cdef Weights* weights = &self.adjacency.weights
        return delta.after < delta.before and weights_stay_exact(weights, delta.before) and weights_floor(weights) > 0

    cdef int update(self, vector[Cell]* cells, int* columns, char* listed, vector[Row]& rows) except -1 nogil:
        cdef Delta delta = self.adjacency.deltas[0]
        self.cells, self.columns, self.listed = cells, columns, listed
        self.weight = 1 if self.hops else delta.after
        if self.weight >= cells[columns[delta.source]][delta.target].distance:
            return 0
        self.find_affected(self.sides[0], delta.source, delta.target)
        self.find_affected(self.sides[1], delta.target, delta.source)
        self.shorten(self.sides[0], self.sides[1], rows)
        return self.shorten(self.sides[1], self.sides[0], rows)

    cdef int find_affected(self, vector[Affected]& affected, int near, int far) except -1 nogil:
        """List the vertices that get nearer to `far`, breadth-first, and then a sentinel.

        They form the top of the tree of `near`.
        """
        cdef Cell* to_near = self.cells[self.columns[near]].data()
        cdef Cell* to_far = self.cells[self.columns[far]].data()
        cdef size_t at = 0
        cdef int vertex
        cdef Arc arc
        affected.assign(1, Affected(near, far, 0, 0))
        while at < affected.size():
            vertex = affected[at].vertex
            affected[at].first_child = affected.size()
            for arc in arcs_of(&self.adjacency.leaving[vertex])[:self.adjacency.leaving[vertex].size]:
                if to_near[arc.head].parent == vertex:
                    if to_near[arc.head].distance + self.weight < to_far[arc.head].distance:
                        affected.push_back(Affected(arc.head, vertex, 0, to_near[arc.head].distance))
            at += 1
        affected.push_back(Affected(NONE, NONE, affected.size(), 0))
        return 0

    cdef int shorten(self, vector[Affected]& sources, vector[Affected]& targets, vector[Row]& rows) except -1 nogil:
        cdef Cell* to_near = self.cells[self.columns[sources[0].vertex]].data()
        cdef Cell* column
        cdef Affected* source
        cdef Cell was
        cdef size_t at, count = targets.size() - 1, done
        cdef int target, child, via
        cdef double rest  # of the path: from the near end, across the edge, to the target
        for at in range(count):
            if at + PREFETCH_AHEAD < count and self.columns[targets[at + PREFETCH_AHEAD].vertex] != NONE:
                column = self.cells[self.columns[targets[at + PREFETCH_AHEAD].vertex]].data()
                for child in range(min(4, <int>sources.size() - 1)):
                    prefetch(column + sources[child].vertex)
            target, rest = targets[at].vertex, self.weight + targets[at].distance
            if self.columns[target] == NONE:
                continue
            column, done = self.cells[self.columns[target]].data(), 0
            self.pending.assign(1, 0)
            while done < self.pending.size():
                source = &sources[self.pending[done]]
                done += 1
                was = column[source.vertex]
                if self.adjacency.is_trying:
                    self.journal.push_back(CellStep(self.columns[target], source.vertex, NONE, was))
                via = self.next_hop(source, was.parent, to_near)
                column[source.vertex] = Cell(source.distance + rest, via)
                if self.listed[source.vertex]:
                    rows.push_back(Row(source.vertex, target, via, NONE, was.distance, source.distance + rest))
                for child in range(source.first_child, source[1].first_child):
                    if sources[child].distance + rest < column[sources[child].vertex].distance:
                        self.pending.push_back(child)
        return 0

    cdef inline int next_hop(self, Affected* source, int old, Cell* to_near) noexcept nogil:
        """Keep the old next hop if it is also on a shortest path to the near end, so that the route does not flap."""
        if old == source.parent or old < 0 or to_near[old].distance >= source.distance:
            return source.parent
        cdef double weight = 1 if self.hops else self.adjacency.weight(source.vertex, old)
        return old if to_near[old].distance + weight == source.distance else source.parent
