"""The kernel of a single-pass spanner: Elkin's Section 3 or the greedy rule, in front of the graph.

A dropped edge never reaches the graph, so the spanner's rows are the graph's own edges.
"""

from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libcpp.deque cimport deque
from libcpp.vector cimport vector

from pathwatch.engines.spanners._detours cimport Detours
from pathwatch.engines.spanners._elkin cimport CROSS, TREE, Elkin
from pathwatch.engines.core._kernel cimport Gate
from pathwatch.engines.containers._types cimport Row


cdef struct Arrival:
    int source
    int target
    double weight


cdef class SinglePassKernel(Gate):
    cdef double stretch
    cdef Elkin elkin  # None if it is greedy
    cdef Detours detours
    cdef deque[Arrival] admitted  # which grows without being copied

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
        # No edge is heavier, so if the labels drop this one it does not matter whether the graph has it.
        if self.elkin is not None and weight >= self.adjacency.heaviest and self.elkin.spans(source, target, weight):
            return False
        cdef double present = self.adjacency.weight(source, target)
        if present <= weight:
            return False
        if self.elkin is not None:
            if not self.read(source, target, weight, present != INFINITY):
                return False
        elif present == INFINITY and self.detours.find(source, target, self.stretch * weight):
            return False
        self.admitted.push_back(Arrival(source, target, weight))
        return True

    cdef bint read(self, int source, int target, double weight, bint kept_anyway) except -1 nogil:
        cdef uint64_t crossing
        cdef int weight_class = self.elkin.weight_class(weight)
        cdef int first = self.elkin.enter(weight_class, source)
        cdef int second = self.elkin.enter(weight_class, target)
        cdef int role = self.elkin.read_edge(first, second, 0, &crossing)
        if role == TREE or role == CROSS or kept_anyway:
            return True
        self.elkin.leave(first)
        self.elkin.leave(second)
        return False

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
                (names[self.admitted[at].source], names[self.admitted[at].target], self.admitted[at].weight)
                for at in range(start, min(stop, self.admitted.size()))
            ]
