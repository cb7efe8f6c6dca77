"""Bernstein's emulator (Section 6): the graph's edges, and shortcuts to truncated Thorup-Zwick clusters.

Each vertex draws one of c priorities. Its cluster holds the vertices that are nearer to it than to any of
a higher priority, up to a reach, and it gets a shortcut of the true distance to each. As in the paper the
clusters are found anew for every update, in O(c * m * n^(1/c)) expected time. All scales share them: each
uses the shortcuts within its own reach.
"""

cimport cython
from libc.math cimport INFINITY, ceil, log, pow, sqrt
from libc.stdint cimport uint64_t
from libcpp.algorithm cimport reverse, stable_sort

from pathwatch.engines.containers._arcs cimport Arc, arcs_of
from pathwatch.engines.containers._intmap cimport pair_key, scramble
from pathwatch.engines.containers._queue cimport Entry, queue_is_empty, queue_pop, queue_push
from pathwatch.engines.containers._types cimport NONE, ROOT


cdef bint lighter(const Span& first, const Span& second) noexcept nogil:
    return first.hop.weight < second.hop.weight


cdef inline uint64_t key_of(Span span) noexcept nogil:
    return pair_key(span.source, span.hop.way)


@cython.final
cdef class Emulator:
    def __cinit__(self, Adjacency adjacency):
        self.adjacency = adjacency
        self.index = IntMap()

    cdef int search(self, int* roots, size_t count, double reach) except -1 nogil:
        """Dijkstra's algorithm, over the vertices that it gets to within `reach` and below their `bounds`."""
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
        """At least every distance, and at most about twice the greatest. Infinite if a sum may overflow."""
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
        """Follow the graph, with room for `size` vertices. A new weight makes a new edge."""
        cdef vector[Span] spans
        cdef IntMap index = IntMap(self.spans.size())
        cdef int vertex
        cdef Arc arc
        self.parents = IntMap(self.spans.size())
        with nogil:
            self.find_shortcuts(size, epsilon, reach, spans)
            for vertex in range(<int>self.adjacency.leaving.size()):
                for arc in arcs_of(&self.adjacency.leaving[vertex])[:self.adjacency.leaving[vertex].size]:
                    if vertex < arc.head:
                        spans.push_back(Span(vertex, Hop(2 * arc.head, now, arc.weight)))
            self.date(spans, index, now)
            self.lay_out(size)
        self.index = index
        self.shortcuts = self.spans.size() - self.adjacency.edge_count
        return 0

    cdef int find_shortcuts(self, size_t size, double epsilon, double reach, vector[Span]& spans) except -1 nogil:
        """Definitions 6.1 to 6.3, with c from Section 6.4. Heaviest first."""
        cdef int levels = <int>max(2.0, ceil(sqrt(log(size) / log(3 / epsilon)))), level, centre, member
        cdef vector[int] higher
        cdef size_t known
        cdef double draw, least, most = 0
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
                        spans.push_back(
                            Span(min(centre, member), Hop(2 * max(centre, member) + 1, 0, self.cells[member].distance))
                        )
            self.search(higher.data(), higher.size(), reach)
            for member in self.reached:
                self.bounds[member] = self.cells[member].distance
        stable_sort(spans.begin(), spans.end(), lighter)
        reverse(spans.begin(), spans.end())
        return 0

    cdef int date(self, vector[Span]& spans, IntMap index, int now) except -1 nogil:
        """Make these the spans. Each keeps its time if it was there before."""
        cdef vector[Span] unique
        cdef vector[char] stays
        cdef Span span
        cdef size_t at
        cdef int old
        stays.resize(self.spans.size())
        for span in spans:
            # A shortcut comes twice if each end is in the other's cluster.
            if index.get_or_put(key_of(span), unique.size()) == <int>unique.size():
                old, span.hop.born = self.index.get(key_of(span)), now
                if old != NONE and self.spans[old].hop.weight == span.hop.weight:
                    stays[old], span.hop.born = True, self.spans[old].hop.born
                unique.push_back(span)
        self.gone.clear()
        for at in range(stays.size()):
            if not stays[at]:
                self.gone.push_back(self.spans[at])
        self.spans.swap(unique)
        return 0

    cdef int lay_out(self, size_t size) except -1 nogil:
        """Each vertex's hops are filled in from the back."""
        cdef Span span
        cdef size_t at, far
        self.starts.assign(size + 1, 0)
        for span in self.spans:
            self.starts[span.source] += 1
            self.starts[span.hop.way >> 1] += 1
        for at in range(size):
            self.starts[at + 1] += self.starts[at]
        self.hops.resize(self.starts[size])
        for span in self.spans:
            far = span.hop.way >> 1
            self.starts[span.source] -= 1
            self.starts[far] -= 1
            self.hops[self.starts[span.source]] = span.hop
            self.hops[self.starts[far]] = Hop(2 * span.source + (span.hop.way & 1), span.hop.born, span.hop.weight)
        return 0

    cdef int expand(self, int vertex, int way, vector[int]& path) except -1 nogil:
        """Append the vertices after `vertex` on the real path that a hop stands for."""
        cdef int far = way >> 1
        cdef size_t start = path.size()
        self.expanded += way & 1
        if not way & 1:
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
