"""One run of Dijkstra's algorithm, a vertex at a time.

Its state is in a hash table, so time and memory depend only on the vertices that it reaches.
"""

cimport cython
from libc.math cimport INFINITY

from pathwatch.engines.containers._arcs cimport Arc, arcs_of
from pathwatch.engines.containers._queue cimport queue_pop, queue_push
from pathwatch.engines.containers._types cimport NONE, ROOT


@cython.final
cdef class Search:
    cdef Cell cell(self, int vertex) noexcept nogil:
        cdef int slot = self.slots.get(vertex)
        return Cell(INFINITY, NONE) if slot == NONE else self.cells[slot]

    cdef bint reach(self, int vertex, Cell cell) except -1 nogil:
        """Record `cell` and queue the vertex if that shortens its distance. Returns whether it did."""
        cdef size_t slot = self.slots.get_or_put(vertex, self.cells.size())
        if slot == self.cells.size():
            self.cells.push_back(Cell(INFINITY, NONE))
        if cell.distance >= self.cells[slot].distance:
            return False
        self.cells[slot] = cell
        queue_push(self.queue, cell.distance, vertex)
        return True

    cdef int settle(self, Search other, Entry* best) except -2 nogil:
        """Settle a vertex and return it, or NONE if the queue's entry was stale.

        No vertex is reached at `best.key` or beyond. With the search from the `other` end, `best` follows the
        shortest path seen, and where its halves meet.
        """
        cdef Entry entry = queue_pop(self.queue)
        cdef Arc arc
        cdef double offered
        if entry.key != self.cell(entry.vertex).distance:
            return NONE
        self.work += 1 + self.arcs[entry.vertex].size
        for arc in arcs_of(&self.arcs[entry.vertex])[:self.arcs[entry.vertex].size]:
            offered = entry.key + (1 if self.hops else arc.weight)
            if offered < best.key and self.reach(arc.head, Cell(offered, entry.vertex)) and other is not None:
                offered += other.cell(arc.head).distance
                if offered < best.key:
                    best[0] = Entry(offered, arc.head)
        return entry.vertex


cdef Search start_search(vector[Arcs]* arcs, int start, bint hops):
    cdef Search search = Search.__new__(Search)
    search.arcs, search.hops, search.slots = arcs.data(), hops, IntMap()
    search.reach(start, Cell(0, ROOT))
    return search
