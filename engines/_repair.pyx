"""Repairs one shortest-path tree after a batch. Trees and routing tables are both made of this.

After Cicerone, Di Stefano, Frigioni and Nanni, "A Fully Dynamic Algorithm for Distributed Shortest
Paths", Sections 3 and 4:

1. Colour. A vertex whose arc from its parent got longer is *pink* if another parent gives it the same
   distance. Otherwise it is *red*, and its children are coloured in turn.
2. Each red vertex starts again from its best neighbour, and so does the head of each shortened arc.
3. Dijkstra's algorithm settles those, and whatever they improve.

It takes O(a log a) for the a arcs at vertices that it touches, and resets nothing else.

Departures from the paper: a batch is repaired in one go; one heap replaces the boundary sets, which
exist to save messages; and weights may be zero, which `may_hang` guards. A distance is always its
parent's plus a weight, so it equals Dijkstra's to the last bit.

Use: `begin`; then `inspect` and `repair`, or `plant` and `settle`; `finish`; read `touched`; `end`.
"""

cimport cython
from libc.float cimport DBL_MAX
from libc.math cimport INFINITY

from pathwatch.engines._heap cimport heap_pop, heap_push
from pathwatch.engines._types cimport NONE, ROOT, Arc, Delta


@cython.final
cdef class Repair:
    def __cinit__(self, Adjacency adjacency, bint toward_roots, bint hops, double radius, Labels labelling):
        self.adjacency = adjacency
        self.down = adjacency.incoming if toward_roots else adjacency.outgoing
        self.up = adjacency.outgoing if toward_roots else adjacency.incoming
        self.toward_roots = toward_roots
        self.hops = hops
        self.radius = min(radius, DBL_MAX)
        self.labelling = labelling

    cdef int begin(self, Cell* cells, int* labels) except -1 nogil:
        self.cells = cells
        self.labels = labels
        if self.slots.size() < self.down.size():
            self.slots.resize(self.down.size(), NONE)
        return 0

    cdef void end(self) noexcept nogil:
        cdef size_t at
        for at in range(self.touched.size()):
            self.slots[self.touched[at].vertex] = NONE
        self.touched.clear()

    cdef inline double across(self, int vertex, double weight) noexcept nogil:
        """The distance at the far end of an arc from `vertex`."""
        return self.cells[vertex].distance + (1.0 if self.hops and weight != INFINITY else weight)

    cdef bint is_tight(self, int parent, int vertex, double weight) noexcept nogil:
        return self.across(parent, weight) == self.cells[vertex].distance != INFINITY

    cdef inline int touch(self, int vertex) except -1 nogil:
        cdef Cell cell
        if self.slots[vertex] == NONE:
            cell = self.cells[vertex]
            self.slots[vertex] = self.touched.size()
            self.touched.push_back(
                Touched(vertex, cell.parent, self.labels[vertex] if self.labels else NONE, 0, cell.distance)
            )
        return 0

    cdef int hang(self, int vertex, int parent) except -1 nogil:
        self.touch(vertex)
        self.cells[vertex].parent = parent
        return 0

    cdef int plant(self, int root) except -1 nogil:
        self.hang(root, ROOT)
        self.cells[root].distance = 0
        return heap_push(self.heap, 0, root)

    cdef bint inspect(self) except -1 nogil:
        """Whether the batch needs a repair, in O(1) per edge. Cuts the tree arcs that got longer."""
        cdef bint needed = False, directed = self.adjacency.directed
        cdef Delta delta
        for delta in self.adjacency.deltas:
            if not directed or not self.toward_roots:
                needed |= self.inspect_arc(delta.source, delta.target, delta.after)
            if not directed or self.toward_roots:
                needed |= self.inspect_arc(delta.target, delta.source, delta.after)
        return needed

    cdef inline bint inspect_arc(self, int tail, int head, double weight) except -1 nogil:
        cdef double offered = self.across(tail, weight)
        if self.cells[head].parent == tail and offered > self.cells[head].distance:
            self.hang(head, NONE)
            self.pending.push_back(head)
            return True
        return offered < self.cells[head].distance and offered <= self.radius

    cdef int repair(self) except -1 nogil:
        cdef bint directed = self.adjacency.directed
        cdef int vertex, parent
        cdef double best, offered
        cdef Arc arc
        cdef Entry entry
        cdef Delta delta
        self.colour()
        for vertex in self.red:
            best, parent = INFINITY, NONE
            for arc in self.up[0][vertex]:
                offered = self.across(arc.head, arc.weight)
                if offered < best:
                    best, parent = offered, arc.head
            if best <= self.radius:
                self.cells[vertex].parent = parent
                heap_push(self.heap, best, vertex)
        self.red.clear()
        # Only now, so that above red vertices offered nothing and only the boundary entered the heap.
        for entry in self.heap:
            self.cells[entry.vertex].distance = entry.key
        for delta in self.adjacency.deltas:
            if not directed or not self.toward_roots:
                self.relax(delta.source, delta.target, delta.after)
            if not directed or self.toward_roots:
                self.relax(delta.target, delta.source, delta.after)
        return self.settle()

    cdef int colour(self) except -1 nogil:
        """As in the paper's Figure 4, a pink vertex is looked at again if its new parent turns red."""
        cdef size_t at = 0
        cdef int vertex
        cdef Arc arc
        while at < self.pending.size():
            vertex = self.pending[at]
            at += 1
            if self.stays_pink(vertex):
                continue
            self.cells[vertex].distance = INFINITY
            self.red.push_back(vertex)
            for arc in self.down[0][vertex]:
                if self.cells[arc.head].parent == vertex:
                    self.hang(arc.head, NONE)
                    self.pending.push_back(arc.head)
        self.pending.clear()
        return 0

    cdef bint stays_pink(self, int vertex) noexcept nogil:
        cdef Arcs* arcs = &self.up[0][vertex]
        cdef Touched* state = &self.touched[self.slots[vertex]]
        cdef Arc arc
        while <size_t>state.scanned < arcs.size():
            arc = arcs[0][state.scanned]
            state.scanned += 1
            if self.across(arc.head, arc.weight) == state.distance and self.may_hang(vertex, arc.head):
                self.cells[vertex].parent = arc.head
                return True
        return False

    cdef bint may_hang(self, int vertex, int parent) noexcept nogil:
        """Whether `parent` is surely not below `vertex`. It can be only if both are equally far."""
        while parent >= 0 and self.cells[parent].distance == self.cells[vertex].distance:
            if parent == vertex:
                return False
            parent = self.cells[parent].parent
        return parent != NONE

    cdef inline int relax(self, int tail, int head, double weight) except -1 nogil:
        cdef double offered = self.across(tail, weight)
        if offered < self.cells[head].distance and offered <= self.radius:
            self.touch(head)
            self.cells[head] = Cell(offered, tail)
            heap_push(self.heap, offered, head)
        return 0

    cdef int settle(self) except -1 nogil:
        cdef Entry entry
        cdef Arc arc
        while not self.heap.empty():
            entry = heap_pop(self.heap)
            if entry.key == self.cells[entry.vertex].distance:
                for arc in self.down[0][entry.vertex]:
                    self.relax(entry.vertex, arc.head, arc.weight)
        return 0

    cdef int prefer(self, int vertex, int parent) except -1 nogil:
        """Have `finish` treat `parent` as the one that `vertex` had before."""
        self.touch(vertex)
        self.touched[self.slots[vertex]].parent = parent
        return 0

    cdef int finish(self) except -1 nogil:
        self.keep_parents()
        return self.relabel()

    cdef int keep_parents(self) except -1 nogil:
        """Give each vertex its old parent back if that is still optimal: users see a new one as a flap."""
        cdef size_t at, left
        cdef int edge
        cdef Touched* was
        for at in range(self.touched.size()):
            was = &self.touched[at]
            if was.parent < 0 or self.cells[was.vertex].parent < 0 or self.cells[was.vertex].parent == was.parent:
                continue
            if self.toward_roots:
                edge = self.adjacency.find(was.vertex, was.parent)
            else:
                edge = self.adjacency.find(was.parent, was.vertex)
            if self.is_tight(was.parent, was.vertex, self.adjacency.weight(edge)):
                self.pending.push_back(at)
        # Across zero weights, one vertex's return can be what lets another's happen without a cycle.
        while not self.pending.empty():
            left = 0
            for at in range(self.pending.size()):
                was = &self.touched[self.pending[at]]
                if self.may_hang(was.vertex, was.parent):
                    self.cells[was.vertex].parent = was.parent
                else:
                    self.pending[left] = self.pending[at]
                    left += 1
            self.pending.resize(0 if left == self.pending.size() else left)
        return 0

    cdef int relabel(self) except -1 nogil:
        cdef size_t at
        cdef int vertex, parent, label
        cdef Arc arc
        if self.labels == NULL:
            return 0
        for at in range(self.touched.size()):
            self.pending.push_back(self.touched[at].vertex)
            while not self.pending.empty():
                vertex = self.pending.back()
                self.pending.pop_back()
                parent = self.cells[vertex].parent
                if parent == NONE:
                    label = NONE
                elif parent == ROOT or (self.labelling == BY_FIRST_HOP and self.cells[parent].parent == ROOT):
                    label = vertex
                else:
                    label = self.labels[parent]
                if label != self.labels[vertex]:
                    self.touch(vertex)
                    self.labels[vertex] = label
                    for arc in self.down[0][vertex]:
                        if self.cells[arc.head].parent == vertex:
                            self.pending.push_back(arc.head)
        return 0
