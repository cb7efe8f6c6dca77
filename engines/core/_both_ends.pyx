"""The shortest path between two vertices, by bidirectional Dijkstra.

The search stops once the distances of the two frontiers add up to the best path seen. Its state is in hash tables, so
time and memory depend only on the vertices that it reaches, and nothing is kept between searches.
"""

cimport cython
from libc.math cimport INFINITY
from libcpp.algorithm cimport reverse

from pathwatch.engines.containers._arcs cimport Arc, Arcs, arcs_of
from pathwatch.engines.containers._intmap cimport IntMap
from pathwatch.engines.containers._queue cimport Entry, Queue, queue_is_empty, queue_least, queue_pop, queue_push
from pathwatch.engines.containers._types cimport NONE, ROOT, Cell


@cython.final
cdef class Half:
    """The search from one end."""

    cdef Arcs* arcs
    cdef IntMap slots  # per reached vertex, its index in `cells`
    cdef vector[Cell] cells
    cdef Queue queue
    cdef size_t work  # arcs read so far

    def __cinit__(self):
        self.slots = IntMap()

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

    cdef int advance(self, Half other, Entry* best) except -1 nogil:
        """Settle a vertex. `best` is the length of the shortest path seen, and where its halves meet."""
        cdef Entry entry = queue_pop(self.queue)
        cdef Arc arc
        cdef double offered
        if entry.key != self.cell(entry.vertex).distance:
            return 0
        self.work += 1 + self.arcs[entry.vertex].size
        for arc in arcs_of(&self.arcs[entry.vertex])[:self.arcs[entry.vertex].size]:
            offered = entry.key + arc.weight
            if offered < best.key and self.reach(arc.head, Cell(offered, entry.vertex)):
                offered += other.cell(arc.head).distance
                if offered < best.key:
                    best[0] = Entry(offered, arc.head)
        return 0

    cdef int climb(self, int vertex, vector[int]& path) except -1:
        while vertex != ROOT:
            path.push_back(vertex)
            vertex = self.cell(vertex).parent
        return 0


cdef double shortest_path(Adjacency adjacency, int source, int target, vector[int]& path) except -1:
    """Fill `path` and return its length, or infinity if there is no path."""
    cdef Half forth = Half(), back = Half()
    cdef Entry best = Entry(0 if source == target else INFINITY, source)
    cdef double length = 0
    cdef size_t at
    forth.arcs, back.arcs = adjacency.outgoing.data(), adjacency.incoming.data()
    with nogil:
        forth.reach(source, Cell(0, ROOT))
        back.reach(target, Cell(0, ROOT))
        while not queue_is_empty(forth.queue) and not queue_is_empty(back.queue):
            if queue_least(forth.queue) + queue_least(back.queue) >= best.key:
                break
            if forth.work <= back.work:
                forth.advance(back, &best)
            else:
                back.advance(forth, &best)
    if best.key == INFINITY:
        return INFINITY
    forth.climb(best.vertex, path)
    reverse(path.begin(), path.end())
    back.climb(back.cell(best.vertex).parent, path)
    for at in range(1, path.size()):  # summed from the source, so that it rounds like a tree's distance
        length += adjacency.weight(path[at - 1], path[at])
    return length
