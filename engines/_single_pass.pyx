"""The kernel of a single-pass spanner: Elkin's Section 3, in front of the graph.

A dropped edge never reaches the graph, so the spanner's rows are the graph's own edges.
"""

from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libcpp.vector cimport vector

from pathwatch.engines._elkin cimport CROSS, TREE, Elkin
from pathwatch.engines._kernel cimport Gate
from pathwatch.engines._types cimport NONE, Row


cdef class SinglePassKernel(Gate):
    cdef Elkin elkin
    cdef vector[Row] admitted

    def __init__(self, double stretch, uint64_t seed):
        self.elkin = Elkin(stretch, seed)

    @property
    def weight_classes(self):
        return self.elkin.class_index.size

    cdef int build(self) except -1:
        return 0

    cdef int admits(self, int source, int target, double weight) except -1 nogil:
        cdef double present = self.adjacency.weight(source, target)
        cdef uint64_t crossing
        if present <= weight:
            return False
        cdef int weight_class = self.elkin.weight_class(weight)
        cdef int first = self.elkin.enter(weight_class, source)
        cdef int second = self.elkin.enter(weight_class, target)
        cdef int role = self.elkin.read_edge(first, second, 0, &crossing)
        if role != TREE and role != CROSS and present == INFINITY:
            self.elkin.leave(first)
            self.elkin.leave(second)
            return False
        self.admitted.push_back(Row(source, target, NONE, NONE, present, weight))
        return True

    cdef int update(self, vector[Row]& rows) except -1:
        return self.adjacency.changed_edges(rows)

    cdef int dump(self, vector[Row]& rows) except -1:
        return self.adjacency.all_edges(rows)

    @property
    def arrival_count(self):
        return self.admitted.size()

    def arrivals(self, size_t start, size_t stop):
        """A slice of the updates that were admitted. Applied anew in order, they restore the labels."""
        cdef size_t at
        with self.adjacency.lock:
            names = self.vertices.names
            return [
                (names[self.admitted[at].source], names[self.admitted[at].target], self.admitted[at].after)
                for at in range(start, min(stop, self.admitted.size()))
            ]
