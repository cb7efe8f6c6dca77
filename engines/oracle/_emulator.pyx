"""Bernstein's emulator (Section 6): the graph's edges, and shortcuts to truncated Thorup-Zwick clusters.

Each vertex draws one of c priorities. Its cluster holds the vertices that are nearer to it than to any vertex
of a higher priority, up to a distance called the *reach*. It gets a shortcut to each of them, weighted with the
true distance. As in the paper, the clusters are found anew for every update, in O(c * m * n^(1/c)) expected time.
All scales share the clusters: each scale uses the shortcuts within its own reach.
"""

cimport cython
from libc.math cimport INFINITY, ceil, log, pow, sqrt
from libc.stdint cimport uint64_t
from libcpp.algorithm cimport reverse, stable_sort

from pathwatch.engines.containers._arcs cimport Arc, arcs_of
from pathwatch.engines.containers._intmap cimport pair_key, scramble
from pathwatch.engines.containers._queue cimport Entry, queue_is_empty, queue_pop, queue_push
from pathwatch.engines.containers._types cimport NONE, ROOT


cdef bint lighter(const EmulatorEdge& first, const EmulatorEdge& second) noexcept nogil:
    return first.arc.weight < second.arc.weight


cdef inline uint64_t key_of(EmulatorEdge edge) noexcept nogil:
    return pair_key(edge.source, edge.arc.tagged_head)


@cython.final
cdef class Emulator:
    def __cinit__(self, Adjacency adjacency):
        self.adjacency = adjacency
        self.index = IntMap()

    cdef int search(self, int* roots, size_t count, double reach) except -1 nogil:
        """Dijkstra's algorithm. It visits a vertex only at a distance within `reach` and below its `bounds` entry."""
        cdef Entry entry
        cdef Arc arc
        cdef int vertex
        cdef double offered
        for vertex in self.reached:
            self.cells[vertex].distance = INFINITY
        self.reached.clear()
        self.cells.resize(self.adjacency.leaving.size(), Cell(INFINITY, NONE))
        for vertex in roots[:count]:
            self.cells[vertex] = Cell(0, ROOT)
            queue_push(self.queue, 0, vertex)
        while not queue_is_empty(self.queue):
            entry = queue_pop(self.queue)
            if entry.key != self.cells[entry.vertex].distance:
                continue
            self.reached.push_back(entry.vertex)
            for arc in arcs_of(&self.adjacency.leaving[entry.vertex])[:self.adjacency.leaving[entry.vertex].size]:
                offered = entry.key + arc.weight
                if offered < min(self.cells[arc.head].distance, self.bounds[arc.head]) and offered <= reach:
                    self.cells[arc.head] = Cell(offered, entry.vertex)
                    queue_push(self.queue, offered, arc.head)
        return 0

    cdef double diameter_bound(self) except -1 nogil:
        """An upper bound on all distances, at most about twice the greatest. Infinite if a sum may overflow."""
        cdef vector[char] seen
        cdef double farthest = 0
        cdef int root, vertex
        self.bounds.assign(self.adjacency.leaving.size(), INFINITY)
        seen.resize(self.bounds.size())
        for root in range(<int>seen.size()):
            if not seen[root]:
                self.search(&root, 1, INFINITY)
                farthest = max(farthest, self.cells[self.reached.back()].distance)
                for vertex in self.reached:
                    seen[vertex] = True
        return 2 * farthest

    cdef int update(self, size_t size, double epsilon, double reach, int now) except -1:
        """Follow the graph, with room for `size` vertices. An edge whose weight changed counts as a new edge."""
        cdef vector[EmulatorEdge] edges
        cdef IntMap index = IntMap(self.edges.size())
        cdef int vertex
        cdef Arc arc
        self.parents = IntMap(self.edges.size())
        with nogil:
            self.find_shortcuts(size, epsilon, reach, edges)
            for vertex in range(<int>self.adjacency.leaving.size()):
                for arc in arcs_of(&self.adjacency.leaving[vertex])[:self.adjacency.leaving[vertex].size]:
                    if vertex < arc.head:
                        edges.push_back(EmulatorEdge(vertex, EmulatorArc(2 * arc.head, now, arc.weight)))
            self.replace_edges(edges, index, now)
            self.group_arcs(size)
        self.index = index
        self.shortcuts = self.edges.size() - self.adjacency.edge_count
        return 0

    cdef int find_shortcuts(
        self, size_t size, double epsilon, double reach, vector[EmulatorEdge]& edges
    ) except -1 nogil:
        """Definitions 6.1 to 6.3, with c from Section 6.4. Leaves the shortcuts sorted, heaviest first."""
        cdef int levels = <int>max(2.0, ceil(sqrt(log(size) / log(3 / epsilon)))), level, centre, member
        cdef vector[int] higher
        cdef int tagged_head
        cdef size_t known
        cdef double length, draw, least, most = 0
        self.bounds.assign(self.adjacency.leaving.size(), INFINITY)
        for level in reversed(range(levels)):
            least, most, known = most, pow(size, -level / <double>levels), higher.size()
            for centre in range(<int>self.bounds.size()):
                draw = (scramble(centre + 1) >> 11) * 2.0 ** -53
                if least <= draw < most:
                    higher.push_back(centre)
            for centre in higher.data()[known:higher.size()]:
                self.search(&centre, 1, reach)
                for member in self.reached:
                    self.parents.put(pair_key(centre, member), max(0, self.cells[member].parent))
                    if member != centre and self.cells[member].parent != centre:
                        tagged_head, length = 2 * max(centre, member) + 1, self.cells[member].distance
                        edges.push_back(EmulatorEdge(min(centre, member), EmulatorArc(tagged_head, 0, length)))
            self.search(higher.data(), higher.size(), reach)
            for member in self.reached:
                self.bounds[member] = self.cells[member].distance
        stable_sort(edges.begin(), edges.end(), lighter)
        reverse(edges.begin(), edges.end())
        return 0

    cdef int replace_edges(self, vector[EmulatorEdge]& edges, IntMap index, int now) except -1 nogil:
        """Replace the emulator's edges with these. An edge that was there before keeps its insertion time."""
        cdef vector[EmulatorEdge] unique
        cdef vector[char] stays
        cdef EmulatorEdge edge
        cdef size_t at
        cdef int old
        stays.resize(self.edges.size())
        for edge in edges:
            # A shortcut comes twice if each end is in the other's cluster.
            if index.get_or_put(key_of(edge), unique.size()) == <int>unique.size():
                old, edge.arc.inserted_at = self.index.get(key_of(edge)), now
                if old != NONE and self.edges[old].arc.weight == edge.arc.weight:
                    stays[old], edge.arc.inserted_at = True, self.edges[old].arc.inserted_at
                unique.push_back(edge)
        self.removed.clear()
        for at in range(stays.size()):
            if not stays[at]:
                self.removed.push_back(self.edges[at])
        self.edges.swap(unique)
        return 0

    cdef int group_arcs(self, size_t size) except -1 nogil:
        """Group the arcs by vertex, by counting sort. A group is filled from the back, which reverses the order."""
        cdef EmulatorEdge edge
        cdef size_t at, far
        self.starts.assign(size + 1, 0)
        for edge in self.edges:
            self.starts[edge.source] += 1
            self.starts[edge.arc.tagged_head >> 1] += 1
        for at in range(size):
            self.starts[at + 1] += self.starts[at]
        self.arcs.resize(self.starts[size])
        for edge in self.edges:
            far = edge.arc.tagged_head >> 1
            self.starts[edge.source] -= 1
            self.starts[far] -= 1
            self.arcs[self.starts[edge.source]] = edge.arc
            self.arcs[self.starts[far]] = EmulatorArc(
                2 * edge.source + (edge.arc.tagged_head & 1), edge.arc.inserted_at, edge.arc.weight
            )
        return 0

    cdef int expand(self, int vertex, int tagged_head, vector[int]& path) except -1 nogil:
        """Append the vertices after `vertex` on the real path that its arc to `tagged_head` stands for."""
        cdef int far = tagged_head >> 1
        cdef size_t start = path.size()
        self.expanded += tagged_head & 1
        if not tagged_head & 1:
            path.push_back(far)
        elif self.parents.get(pair_key(far, vertex)) != NONE:
            while vertex != far:
                vertex = self.parents.get(pair_key(far, vertex))
                path.push_back(vertex)
        else:
            while far != vertex:
                path.push_back(far)
                far = self.parents.get(pair_key(vertex, far))
            reverse(path.begin() + start, path.end())
        return 0
