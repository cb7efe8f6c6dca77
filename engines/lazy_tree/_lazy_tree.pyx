"""The kernel of a lazy tree: an Even-Shiloach tree near the root, and layers of doubling depth beyond.

After Henzinger, Krinninger and Nanongkai, "Sublinear-Time Maintenance of Breadth-First Spanning Trees in
Partially Dynamic Networks", Theorems 3.9 and 4.9. The paper handles a run of only insertions or only deletions.
When the updates switch from one kind to the other, all layers start a new phase. They also do when a run
outgrows its expected length, which then doubles. With the paper's constants the exact tree would cover any real
graph, so ours ends at the depth where a layer can first afford an error.

The rows must form one tree of real edges. So the kernel keeps a subgraph, the *skeleton*: each vertex's edge to
its parent in the lowest layer that has the vertex, and the path of each artificial edge. A vertex is no deeper in
the skeleton than in its layer's tree, plus the errors of the layers below, which sum to no more than its own
layer's error. The rows' tree is the skeleton's breadth-first tree, so it has no cycle. A row keeps its distance
while that lies between the depth in the skeleton and 1 + epsilon times the least distance that its layer allows.
"""

from libc.math cimport INFINITY, floor
from libcpp.vector cimport vector

from pathwatch.engines.core._adjacency cimport Adjacency
from pathwatch.engines.lazy_tree._even_shiloach cimport EvenShiloach
from pathwatch.engines.lazy_tree._layer cimport Layer, count_edge
from pathwatch.engines.exact._repair cimport Repair
from pathwatch.engines.exact._repair_state cimport BY_ROOT, Touched
from pathwatch.engines.exact._tree cimport TreeRows
from pathwatch.engines.containers._types cimport NONE, Cell, Delta, Row

cdef enum:
    INSERTIONS = 1
    DELETIONS = 2
    FIRST_EXPECTED_UPDATES = 16
    MAX_EXACT_DEPTH = 64  # a vertex that is cut off costs a step per level, so beyond this depth layers are cheaper


cdef class LazyTreeKernel(TreeRows):
    cdef object root
    cdef double epsilon
    cdef readonly EvenShiloach exact
    cdef readonly Layer top
    cdef Adjacency skeleton
    cdef Repair repair
    cdef vector[int] contributed  # per vertex, the parent whose edge it has added to the skeleton
    cdef vector[Cell] depths  # in the skeleton
    cdef vector[int] moved  # the vertices whose row may change in this batch
    cdef int kind  # INSERTIONS or DELETIONS: what the current run consists of; 0 before its first batch
    cdef size_t run_length, expected_updates
    cdef readonly size_t turns, doublings, connected

    def __init__(self, root, double epsilon):
        self.root = root
        self.epsilon = min(epsilon, 1)  # as the paper's lemmas need
        self.expected_updates = FIRST_EXPECTED_UPDATES

    cdef int build(self) except -1:
        cdef vector[Row] rows
        cdef int root = self.pin(self.root), vertex, depth = 2
        while depth * self.epsilon < 2 and depth < MAX_EXACT_DEPTH:
            depth *= 2
        self.skeleton = Adjacency(False)
        self.repair = Repair(self.skeleton, False, True, INFINITY, BY_ROOT)
        self.exact = EvenShiloach(self.adjacency, depth)
        self.top = Layer(self.adjacency, self.skeleton, root, self.epsilon, 2 * depth)
        self.top.moved = &self.moved
        with nogil:
            self.begin()
            self.exact.build(root, self.moved)
            self.top.build()
            self.repair.build(&root, 1)
            for vertex in range(<int>self.cells.size()):
                self.moved.push_back(vertex)
        return self.publish(rows)

    cdef int begin(self) except -1 nogil:
        cdef size_t size = self.adjacency.leaving.size()
        self.exact.reserve()
        self.top.reserve()
        self.skeleton.begin_batch(size)
        self.cells.resize(size, Cell(INFINITY, NONE))
        self.depths.resize(size, Cell(INFINITY, NONE))
        self.contributed.resize(size, NONE)
        return self.repair.begin(self.depths.data(), NULL)

    cdef int update(self, vector[Row]& rows) except -1:
        cdef Delta delta
        cdef int kind = 0
        for delta in self.adjacency.deltas:
            kind |= INSERTIONS * (delta.before == INFINITY) | DELETIONS * (delta.after == INFINITY)
        if not kind:
            return 0
        with nogil:
            self.begin()
            self.exact.update(self.moved)
            self.top.record_batch()
            self.update_layers(kind)
        return self.publish(rows)

    cdef int update_layers(self, int kind) except -1 nogil:
        if kind | self.kind == INSERTIONS | DELETIONS:
            self.kind, self.run_length, self.expected_updates = 0, 0, FIRST_EXPECTED_UPDATES
            self.turns += 1
            return self.top.start_phase()
        self.kind = kind
        self.run_length += self.adjacency.deltas.size()
        if self.run_length > self.expected_updates:
            while self.run_length > self.expected_updates:
                self.expected_updates *= 2
            self.doublings += 1
            return self.top.start_phase()
        if kind == INSERTIONS:
            self.connected += self.top.attach_connected()
        return self.top.follow_batch(kind == INSERTIONS, self.expected_updates)

    cdef int add_layers(self) except -1:
        cdef size_t at = 0
        while at < self.moved.size():
            if self.top.depth < self.top.cells[self.moved[at]].distance < INFINITY:
                self.top.start_phase()
                self.top = self.top.add_layer_above()
            else:
                at += 1
        return 0

    cdef int publish(self, vector[Row]& rows) except -1:
        cdef vector[Row] unused
        cdef Touched was
        cdef int vertex
        self.add_layers()
        with nogil:
            for vertex in self.moved:
                self.contribute_edge(vertex)
        self.skeleton.end_batch(unused)
        with nogil:
            if self.repair.inspect_batch():
                self.repair.repair(self.pinned.data(), 1)
                for was in self.repair.touched:
                    self.moved.push_back(was.vertex)
                self.repair.end()
            for vertex in self.moved:
                self.update_row(vertex, rows)
        self.moved.clear()
        return 0

    cdef inline Cell lowest_cell(self, int vertex, double* least) noexcept nogil:
        if self.exact.cells[vertex].parent == NONE:
            return self.top.lowest_cell(vertex, least)
        least[0] = 0  # allows no slack, so the row is exact
        return self.exact.cells[vertex]

    cdef int contribute_edge(self, int vertex) except -1 nogil:
        cdef double least
        cdef int parent = self.lowest_cell(vertex, &least).parent
        if parent < 0 or self.adjacency.weight(vertex, parent) == INFINITY:
            parent = NONE
        if parent != self.contributed[vertex]:
            if self.contributed[vertex] != NONE:
                count_edge(self.skeleton, vertex, self.contributed[vertex], -1)
            if parent != NONE:
                count_edge(self.skeleton, vertex, parent, 1)
            self.contributed[vertex] = parent
        return 0

    cdef int update_row(self, int vertex, vector[Row]& rows) except -1 nogil:
        cdef Cell was = self.cells[vertex], now = self.depths[vertex]
        cdef double least, most
        if now.parent != NONE:
            self.lowest_cell(vertex, &least)
            most = max(now.distance, floor(least + least * self.epsilon))
            if was.distance < now.distance:  # the distance is growing, so leave room for it to grow more
                now.distance = floor((now.distance + most) / 2)
            elif was.distance <= most:
                now.distance = was.distance
        if now.distance != was.distance or now.parent != was.parent:
            self.cells[vertex] = now
            rows.push_back(self.row(vertex, was.distance))
        return 0

    cdef int adopt(self, vector[Row]& published, bint same_options) except -1:
        """Keep the published parents that are on shortest paths, and the distances that are safe to keep."""
        cdef vector[Row] rows
        cdef Row row
        self.begin()
        for row in published:
            self.cells[row.source] = Cell(row.after, row.via)
            self.exact.try_parent(row.source, row.via)
            self.moved.push_back(row.source)
        self.top.prefer_parents(self.cells)
        return self.publish(rows)

    cdef int release(self) except -1:
        self.exact = self.top = self.skeleton = self.repair = None
        self.depths.clear()
        self.depths.shrink_to_fit()
        return TreeRows.release(self)
