"""The kernel of a single-pass spanner: it filters the updates, by Elkin's Section 3 or by the greedy rule.

A dropped edge never reaches the graph, so the spanner's rows are the graph's own edges.
"""

from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libcpp.deque cimport deque
from libcpp.vector cimport vector

from pathwatch.engines.spanners._detours cimport Detours
from pathwatch.engines.spanners._elkin cimport CROSS, TREE, Elkin
from pathwatch.engines.core._kernel cimport EdgeFilter
from pathwatch.engines.containers._types cimport Row


cdef struct Arrival:
    int source
    int target
    double weight


cdef class SinglePassKernel(EdgeFilter):
    cdef double stretch
    cdef Elkin elkin  # None for the greedy method
    cdef Detours detours
    cdef deque[Arrival] admitted  # a deque, so that growing never copies it

    def __init__(self, double stretch, uint64_t seed, bint greedy):
        self.stretch = stretch
        self.elkin = None if greedy else Elkin(stretch, seed)

    @property
    def weight_classes(self):
        return 0 if self.elkin is None else self.elkin.class_index.size

    cdef int build(self) except -1:
        self.detours = Detours(self.adjacency)
        return 0

    cdef int admits(self, int source, int target, double weight) except -1 nogil:
        # No edge in the graph is heavier, so this update lowers no weight. If the labels drop it, skip the lookup.
        if self.elkin is not None and weight >= self.adjacency.heaviest:
            if self.elkin.surely_drops(source, target, weight):
                return False
        cdef double old_weight = self.adjacency.weight(source, target)
        if old_weight <= weight:
            return False
        if self.elkin is not None:
            if not self.read(source, target, weight, old_weight != INFINITY):
                return False
        elif old_weight == INFINITY and self.detours.find(source, target, self.stretch * weight):
            return False
        self.admitted.push_back(Arrival(source, target, weight))
        return True

    cdef bint read(self, int source, int target, double weight, bint kept_anyway) except -1 nogil:
        """Run Read_Edge, and return whether the edge is kept."""
        cdef uint64_t crossing
        cdef int weight_class = self.elkin.weight_class(weight)
        cdef int first = self.elkin.acquire_node(weight_class, source)
        cdef int second = self.elkin.acquire_node(weight_class, target)
        cdef int role = self.elkin.read_edge(first, second, 0, &crossing)
        if role == TREE or role == CROSS or kept_anyway:
            return True
        self.elkin.release_node(first)
        self.elkin.release_node(second)
        return False

    cdef int update(self, vector[Row]& rows) except -1:
        return self.adjacency.changed_edges(rows)

    cdef int dump(self, vector[Row]& rows) except -1:
        return self.adjacency.all_edges(rows)

    @property
    def arrival_count(self):
        return self.admitted.size()

    def arrivals(self, size_t start, size_t stop):
        """A slice of the updates that were admitted. Applying them again in order restores the labels."""
        cdef size_t at
        with self.adjacency.lock:
            names = self.vertices.names
            return [
                (names[self.admitted[at].source], names[self.admitted[at].target], self.admitted[at].weight)
                for at in range(start, min(stop, self.admitted.size()))
            ]
