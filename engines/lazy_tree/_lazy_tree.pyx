"""The kernel of a lazy tree: an Even-Shiloach tree near the root, and layers of doubling depth beyond.

After Henzinger, Krinninger and Nanongkai, "Sublinear-Time Maintenance of Breadth-First Spanning Trees in
Partially Dynamic Networks", Theorems 3.9 and 4.9. The paper takes a run of insertions or one of deletions.
When the kind turns, all layers start a new phase. So they do when a run outgrows the guess of its length,
which then doubles. The paper's constants would have the exact tree cover any real graph, so ours ends
where a layer can first afford an error.

Rows need one tree of real edges. Each vertex gives the edge to its parent in the lowest layer that has it,
and each artificial edge gives its path. In that *skeleton* a vertex is no deeper than in its layer's tree,
plus the errors of the layers below, which sum to no more than its own layer's. The rows' tree is the
skeleton's breadth-first tree, so it has no cycle. A row keeps its distance while that is between this depth
and 1 + epsilon times the least distance that its layer allows.
"""

from libc.math cimport INFINITY, floor
from libcpp.vector cimport vector

from pathwatch.engines.core._adjacency cimport Adjacency
from pathwatch.engines.lazy_tree._even_shiloach cimport EvenShiloach
from pathwatch.engines.lazy_tree._layer cimport Layer, hold
from pathwatch.engines.exact._repair cimport Repair
from pathwatch.engines.exact._repair_state cimport BY_ROOT, Touched
from pathwatch.engines.exact._tree cimport TreeRows
from pathwatch.engines.containers._types cimport NONE, Cell, Delta, Row

cdef enum:
    INSERTIONS = 1
    DELETIONS = 2
    FIRST_GUESS = 16
    EXACT_AT_MOST = 64  # levels. Cutting a part off costs a step for each, so beyond that layers do better.


cdef class LazyTreeKernel(TreeRows):
    cdef object root
    cdef double epsilon
    cdef readonly EvenShiloach exact
    cdef readonly Layer top
    cdef Adjacency skeleton
    cdef Repair repair
    cdef vector[int] held  # per vertex, the parent whose edge it gives to the skeleton
    cdef vector[Cell] depths  # in the skeleton
    cdef vector[int] moved
    cdef int kind  # of the updates in this run, if it has begun
    cdef size_t count, guess
    cdef readonly size_t turns, doublings, connected

    def __init__(self, root, double epsilon):
        self.root = root
        self.epsilon = min(epsilon, 1)  # as the paper's lemmas need
        self.guess = FIRST_GUESS

    cdef int build(self) except -1:
        cdef vector[Row] rows
        cdef int root = self.pin(self.root), vertex, depth = 2
        while depth * self.epsilon < 2 and depth < EXACT_AT_MOST:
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
        self.held.resize(size, NONE)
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
            self.top.record()
            self.follow(kind)
        return self.publish(rows)

    cdef int follow(self, int kind) except -1 nogil:
        if kind | self.kind == INSERTIONS | DELETIONS:
            self.kind, self.count, self.guess = 0, 0, FIRST_GUESS
            self.turns += 1
            return self.top.start_phase()
        self.kind = kind
        self.count += self.adjacency.deltas.size()
        if self.count > self.guess:
            while self.count > self.guess:
                self.guess *= 2
            self.doublings += 1
            return self.top.start_phase()
        if kind == INSERTIONS:
            self.connected += self.top.connect()
        return self.top.absorb(kind == INSERTIONS, self.guess)

    cdef int add_layers(self) except -1:
        cdef size_t at = 0
        while at < self.moved.size():
            if self.top.depth < self.top.cells[self.moved[at]].distance < INFINITY:
                self.top.start_phase()
                self.top = self.top.deepen()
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
                self.give_edge(vertex)
        self.skeleton.end_batch(unused)
        with nogil:
            if self.repair.inspect_batch():
                self.repair.repair(self.pinned.data(), 1)
                for was in self.repair.touched:
                    self.moved.push_back(was.vertex)
                self.repair.end()
            for vertex in self.moved:
                self.answer(vertex, rows)
        self.moved.clear()
        return 0

    cdef inline Cell home(self, int vertex, double* least) noexcept nogil:
        if self.exact.cells[vertex].parent == NONE:
            return self.top.home(vertex, least)
        least[0] = 0  # so that its row is exact
        return self.exact.cells[vertex]

    cdef int give_edge(self, int vertex) except -1 nogil:
        cdef double least
        cdef int parent = self.home(vertex, &least).parent
        if parent < 0 or self.adjacency.weight(vertex, parent) == INFINITY:
            parent = NONE
        if parent != self.held[vertex]:
            if self.held[vertex] != NONE:
                hold(self.skeleton, vertex, self.held[vertex], -1)
            if parent != NONE:
                hold(self.skeleton, vertex, parent, 1)
            self.held[vertex] = parent
        return 0

    cdef int answer(self, int vertex, vector[Row]& rows) except -1 nogil:
        cdef Cell was = self.cells[vertex], now = self.depths[vertex]
        cdef double least, most
        if now.parent != NONE:
            self.home(vertex, &least)
            most = max(now.distance, floor(least + least * self.epsilon))
            if was.distance < now.distance:  # it is growing, so leave it room to grow more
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
            self.exact.hang(row.source, row.via)
            self.moved.push_back(row.source)
        self.top.prefer(self.cells)
        return self.publish(rows)

    cdef int release(self) except -1:
        self.exact = self.top = self.skeleton = self.repair = None
        self.depths.clear()
        self.depths.shrink_to_fit()
        return TreeRows.release(self)
