"""A routing table's answer to one undirected edge that is new or shorter, with no search.

A pair can gain only if the edge brings its source nearer to one end and its target nearer to the other.
Its new path is then known: to the near end, across, and on. So each target's column is updated down
the near end's tree, as far as it gains (Slobbe, Bergamini and Meyerhenke, "Faster Incremental All-pairs
Shortest Paths"). That adds the weights in another order than Dijkstra's, so it is for exact sums only.
"""

cimport cython
from libc.math cimport INFINITY

from pathwatch.engines.containers._arcs cimport Arc, arcs_of
from pathwatch.engines.containers._types cimport NONE, Delta, prefetch

cdef enum:
    AHEAD = 8  # columns


@cython.final
cdef class Shortcut:
    def __cinit__(self, Adjacency adjacency, bint hops):
        self.adjacency = adjacency
        self.hops = hops

    cdef bint applies(self) noexcept nogil:
        """To this batch, provided that both ends have a column."""
        if self.adjacency.directed or self.adjacency.deltas.size() != 1:
            return False
        cdef Delta delta = self.adjacency.deltas[0]
        if self.hops:
            return delta.before == INFINITY
        return delta.after < delta.before and self.adjacency.whole_weights and self.adjacency.lightest > 0

    cdef int update(self, vector[Cell]* cells, int* columns, char* listed, vector[Row]& rows) except -1 nogil:
        cdef Delta delta = self.adjacency.deltas[0]
        self.cells, self.columns, self.listed = cells, columns, listed
        self.weight = 1 if self.hops else delta.after
        if self.weight >= cells[columns[delta.source]][delta.target].distance:
            return 0
        self.find_movers(self.sides[0], delta.source, delta.target)
        self.find_movers(self.sides[1], delta.target, delta.source)
        self.shorten(self.sides[0], self.sides[1], rows)
        return self.shorten(self.sides[1], self.sides[0], rows)

    cdef int find_movers(self, vector[Mover]& movers, int near, int far) except -1 nogil:
        """They form the top of the near end's tree. The list is breadth-first, and ends with a stopper."""
        cdef Cell* to_near = self.cells[self.columns[near]].data()
        cdef Cell* to_far = self.cells[self.columns[far]].data()
        cdef size_t at = 0
        cdef int vertex
        cdef Arc arc
        movers.assign(1, Mover(near, far, 0, 0))
        while at < movers.size():
            vertex = movers[at].vertex
            movers[at].children = movers.size()
            for arc in arcs_of(&self.adjacency.leaving[vertex])[:self.adjacency.leaving[vertex].size]:
                if to_near[arc.head].parent == vertex:
                    if to_near[arc.head].distance + self.weight < to_far[arc.head].distance:
                        movers.push_back(Mover(arc.head, vertex, 0, to_near[arc.head].distance))
            at += 1
        movers.push_back(Mover(NONE, NONE, movers.size(), 0))
        return 0

    cdef int shorten(self, vector[Mover]& sources, vector[Mover]& targets, vector[Row]& rows) except -1 nogil:
        cdef Cell* to_near = self.cells[self.columns[sources[0].vertex]].data()
        cdef Cell* column
        cdef Mover* mover
        cdef Cell was
        cdef size_t at, count = targets.size() - 1, done
        cdef int target, child, via
        cdef double beyond
        for at in range(count):
            if at + AHEAD < count and self.columns[targets[at + AHEAD].vertex] != NONE:
                column = self.cells[self.columns[targets[at + AHEAD].vertex]].data()
                for child in range(min(4, <int>sources.size() - 1)):
                    prefetch(column + sources[child].vertex)
            target, beyond = targets[at].vertex, self.weight + targets[at].distance
            if self.columns[target] == NONE:
                continue
            column, done = self.cells[self.columns[target]].data(), 0
            self.pending.assign(1, 0)
            while done < self.pending.size():
                mover = &sources[self.pending[done]]
                done += 1
                was = column[mover.vertex]
                via = self.next_hop(mover, was.parent, to_near)
                column[mover.vertex] = Cell(mover.distance + beyond, via)
                if self.listed[mover.vertex]:
                    rows.push_back(Row(mover.vertex, target, via, NONE, was.distance, mover.distance + beyond))
                for child in range(mover.children, mover[1].children):
                    if sources[child].distance + beyond < column[sources[child].vertex].distance:
                        self.pending.push_back(child)
        return 0

    cdef inline int next_hop(self, Mover* mover, int old, Cell* to_near) noexcept nogil:
        """The old one if that is also on a shortest way to the near end, so that the route does not flap."""
        if old == mover.parent or old < 0 or to_near[old].distance >= mover.distance:
            return mover.parent
        cdef double weight = 1 if self.hops else self.adjacency.weight(mover.vertex, old)
        return old if to_near[old].distance + weight == mover.distance else mover.parent
