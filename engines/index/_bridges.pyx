"""Answers as `Query` does, but also over a few *bridges*: new arcs that the hierarchy does not have.

A trial must not contract anything, so its new edges become bridges. With k of them a distance takes up to 2k queries,
and Dijkstra's algorithm on the bridges alone, in O(k²). Outside a trial there are none.
"""

cimport cython
from libc.math cimport INFINITY

from pathwatch.engines.containers._arcs cimport Arcs, arcs_of


cdef inline bint has_no_other(Arcs* arcs, int vertex) noexcept:
    return arcs.size == 0 or (arcs.size == 1 and arcs_of(arcs)[0].head == vertex)


@cython.final
cdef class Bridges:
    def __cinit__(self, Query query):
        self.query = query

    cdef int add(self, int tail, int head, double weight) except -1:
        cdef Arcs* before = &self.query.hierarchy.adjacency.incoming[0][tail]
        cdef Arcs* after = &self.query.hierarchy.adjacency.outgoing[0][head]
        self.arcs.push_back(Bridge(tail, head, weight, has_no_other(before, head), has_no_other(after, tail)))
        return 0

    cdef int connect(self) except -1:
        """Call it after the last `add`."""
        cdef Bridge first, second
        self.between.clear()
        for first in self.arcs:
            for second in self.arcs:
                self.between.push_back(self.without(first.head, second.tail))
        return 0

    cdef inline double without(self, int source, int target) except -1 nogil:
        return 0 if source == target else self.query.distance(source, target)

    cdef double across(self, int source, int target, double bound) except -1 nogil:
        """The length of the shortest path that takes a bridge, or `bound` if that is less."""
        cdef size_t at, nearest, count = self.arcs.size()
        cdef double distance
        cdef Bridge arc
        self.reached.resize(count)
        for at in range(count):
            arc = self.arcs[at]
            if (arc.only_starts and arc.tail != source) or (arc.only_ends and arc.head != target):
                self.reached[at] = -1
            else:
                self.reached[at] = self.without(source, arc.tail) + arc.weight
        while True:
            nearest, distance = count, bound
            for at in range(count):
                if 0 <= self.reached[at] < distance:
                    nearest, distance = at, self.reached[at]
            if nearest == count:
                return bound
            self.reached[nearest] = -1  # settled
            bound = min(bound, distance + self.without(self.arcs[nearest].head, target))
            for at in range(count):
                self.reached[at] = min(self.reached[at], distance + self.between[nearest * count + at] + self.arcs[at].weight)

    cdef double distance(self, int source, int target) except -1 nogil:
        cdef double distance = self.query.distance(source, target)
        return distance if self.arcs.empty() else self.across(source, target, distance)

    cdef double path(self, int source, int target, vector[int]& path) except -1 nogil:
        """One that takes a bridge is found by a search."""
        if self.arcs.empty() or self.distance(source, target) == self.query.distance(source, target):
            return self.query.path(source, target, path)
        self.query.searches = True
        try:
            return self.query.path(source, target, path)
        finally:
            self.query.searches = False
