"""The Even-Shiloach tree: exact hop distances from a root, up to a depth.

A vertex that has no neighbour one level up goes one level down, and its children look for parents. Each
step costs the vertex's degree, so any run of only deletions, or only insertions, takes O(edges * depth) in all
(Theorem 1.2 of Henzinger, Krinninger and Nanongkai).
"""

cimport cython
from libc.math cimport INFINITY

from pathwatch.engines.containers._arcs cimport Arc, Arcs, arcs_of
from pathwatch.engines.containers._types cimport NONE, ROOT, Delta


@cython.final
cdef class EvenShiloach:
    def __cinit__(self, Adjacency adjacency, double depth):
        self.adjacency = adjacency
        self.depth = depth

    cdef int reserve(self) except -1 nogil:
        self.cells.resize(self.adjacency.leaving.size(), Cell(INFINITY, NONE))
        self.orphaned.resize(self.cells.size())
        self.cursors.resize(self.cells.size())
        return 0

    cdef int build(self, int root, vector[int]& moved) except -1 nogil:
        self.cells[root] = Cell(0, ROOT)
        self.pending.push_back(root)
        return self.propagate(moved)

    cdef int update(self, vector[int]& moved) except -1 nogil:
        """Follow the batch, and append to `moved` the vertices that may have changed.

        Insertions go first. The levels are then lower bounds, so the deletions only have to raise them.
        """
        cdef Delta delta
        cdef size_t at = 0
        for delta in self.adjacency.deltas:
            if delta.before == INFINITY:
                self.relax(delta.source, delta.target)
                self.relax(delta.target, delta.source)
        self.propagate(moved)
        for delta in self.adjacency.deltas:
            if delta.after == INFINITY:
                self.orphan_if_child(delta.source, delta.target)
                self.orphan_if_child(delta.target, delta.source)
        while at < self.pending.size():
            moved.push_back(self.pending[at])
            self.find_parent(self.pending[at])
            at += 1
        self.pending.clear()
        return 0

    cdef int relax(self, int tail, int head) except -1 nogil:
        if self.cells[tail].distance + 1 < min(self.cells[head].distance, self.depth + 1):
            self.cells[head] = Cell(self.cells[tail].distance + 1, tail)
            self.pending.push_back(head)
        return 0

    cdef int propagate(self, vector[int]& moved) except -1 nogil:
        cdef size_t at = 0
        cdef int vertex
        cdef Arc arc
        while at < self.pending.size():
            vertex = self.pending[at]
            at += 1
            moved.push_back(vertex)
            for arc in arcs_of(&self.adjacency.leaving[vertex])[:self.adjacency.leaving[vertex].size]:
                self.relax(vertex, arc.head)
        self.pending.clear()
        return 0

    cdef int orphan_if_child(self, int vertex, int parent) except -1 nogil:
        if self.cells[vertex].parent == parent and not self.orphaned[vertex]:
            self.orphaned[vertex] = True
            self.pending.push_back(vertex)
        return 0

    cdef bint try_parent(self, int vertex, int parent) noexcept nogil:
        """Make `parent` the vertex's parent if it is a neighbour one level up, and return whether it is."""
        if parent < 0 or not self.cells[parent].distance + 1 == self.cells[vertex].distance != INFINITY:
            return False
        if self.adjacency.weight(vertex, parent) == INFINITY:
            return False
        self.cells[vertex].parent = parent
        return True

    cdef int find_parent(self, int vertex) except -1 nogil:
        cdef Arcs* arcs = &self.adjacency.leaving[vertex]
        cdef Arc arc
        self.orphaned[vertex] = False
        if self.try_parent(vertex, self.cells[vertex].parent):
            return 0
        for _ in range(arcs.size):  # resume at the cursor, so that each level costs only one scan of the arcs
            self.cursors[vertex] = (self.cursors[vertex] + 1) % arcs.size
            if self.try_parent(vertex, arcs_of(arcs)[self.cursors[vertex]].head):
                return 0
        self.raises += 1
        for arc in arcs_of(arcs)[:arcs.size]:
            self.orphan_if_child(arc.head, vertex)
        if arcs.size and self.cells[vertex].distance < self.depth:
            self.cells[vertex].distance += 1
            return self.orphan_if_child(vertex, self.cells[vertex].parent)
        self.cells[vertex] = Cell(INFINITY, NONE)
        return 0
