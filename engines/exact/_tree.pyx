"""The kernel of a tree: each vertex's distance and parent, kept current by `Repair`."""

from libc.math cimport INFINITY
from libcpp.algorithm cimport find

from pathwatch.engines.exact._repair cimport Repair, StrategyState
from pathwatch.engines.exact._repair_state cimport BY_ROOT, Touched
from pathwatch.engines.containers._types cimport NONE, ROOT, prefetch


cdef class TreeRows(Kernel):
    """Answers for rows and paths from an array of distances and parents. A subclass keeps the array current."""

    cdef Row row(self, int vertex, double before) noexcept nogil:
        cdef Cell cell = self.cells[vertex]
        if cell.parent == NONE:
            return Row(vertex, NONE, NONE, NONE, before, INFINITY)
        cdef int root = self.pinned[0] if self.labels.empty() else self.labels[vertex]
        return Row(vertex, NONE, max(cell.parent, <int>NONE), root, before, cell.distance)

    cdef int dump(self, vector[Row]& rows) except -1:
        cdef size_t vertex
        with nogil:
            rows.reserve(rows.size() + self.cells.size())
            for vertex in range(self.cells.size()):
                if self.cells[vertex].parent != NONE:
                    rows.push_back(self.row(vertex, INFINITY))
        return 0

    cdef int release(self) except -1:
        self.cells.clear()
        self.labels.clear()
        self.cells.shrink_to_fit()
        self.labels.shrink_to_fit()
        return 0

    cdef int find_reachable(self, object name) except -2:
        """The number of the named vertex, or NONE if it is unknown or unreachable."""
        self.check()
        cdef int vertex = self.vertices.find(name)
        if vertex == NONE or <size_t>vertex >= self.cells.size() or self.cells[vertex].parent == NONE:
            return NONE
        return vertex

    def distance(self, name):
        cdef int vertex
        with self.adjacency.lock:
            vertex = self.find_reachable(name)
            return INFINITY if vertex == NONE else self.cells[vertex].distance

    def ancestors(self, name, size_t most=-1):
        """The vertex, its parent, and so on up to its root. Empty if it is unreachable."""
        cdef int vertex
        cdef list chain = []
        with self.adjacency.lock:
            vertex = self.find_reachable(name)
            while vertex >= 0 and <size_t>len(chain) < most:
                chain.append(self.vertices.names[vertex])
                vertex = self.cells[vertex].parent
        return chain


cdef class TreeKernel(TreeRows):
    cdef list roots
    cdef dict root_changes  # for the next batch: maps a vertex's name to whether it should be a root
    cdef bint toward_roots, hops, labelled
    cdef double radius
    cdef Repair repair
    # As before a trial:
    cdef StrategyState strategy_state
    cdef size_t size
    cdef bint had_labels, has_changed_roots
    cdef vector[int] former_roots

    def __init__(self, list roots, bint toward_roots, bint hops, double radius):
        self.roots = roots
        self.labelled = len(roots) != 1
        self.toward_roots = toward_roots
        self.hops = hops
        self.radius = radius

    cdef int begin(self) except -1 nogil:
        cdef size_t size = self.adjacency.outgoing.size()
        if self.cells.size() < size:
            self.cells.resize(size, Cell(INFINITY, NONE))
            if self.labelled:
                self.labels.resize(size, NONE)
        return self.repair.begin(self.cells.data(), self.labels.data() if self.labelled else NULL)

    cdef int build(self) except -1:
        for name in self.roots:
            self.pin(name)
        self.repair = Repair(self.adjacency, self.toward_roots, self.hops, self.radius, BY_ROOT)
        with nogil:
            self.begin()
            self.repair.build(self.pinned.data(), self.pinned.size())
        return 0

    def edit_in_next_batch(self, dict wanted not None):
        """`wanted` says for each vertex whether it is to be a root."""
        self.root_changes = wanted

    cdef int change_roots(self) except -1:
        cdef vector[int] changing
        cdef int vertex
        cdef Cell cell
        changes, self.root_changes = self.root_changes, None
        if self.adjacency.is_trying:
            self.former_roots, self.has_changed_roots = self.pinned, True
        if not self.labelled:
            self.labelled = True
            for cell in self.cells:
                self.labels.push_back(NONE if cell.parent == NONE else self.pinned[0])
        for name, wanted in changes.items():
            vertex = self.find_reachable(name)
            if vertex != NONE and self.cells[vertex].parent == ROOT:
                if not wanted:
                    self.pinned.erase(find(self.pinned.begin(), self.pinned.end(), vertex))
                    self.vertices.unpin(vertex)
                    changing.push_back(vertex)
            elif wanted:
                changing.push_back(self.pin(name))
        self.begin()
        for vertex in changing:
            self.repair.set_root(vertex, self.cells[vertex].parent != ROOT)
        return 0

    def root_names(self):
        with self.adjacency.lock:
            self.check()
            return [self.vertices.names[vertex] for vertex in self.pinned]

    cdef void fetch_ahead(self, int source, int target) noexcept:
        if <size_t>max(source, target) < self.cells.size():
            prefetch(&self.cells[source])
            prefetch(&self.cells[target])

    cdef int update(self, vector[Row]& rows) except -1:
        cdef Touched was
        cdef Cell cell
        if self.root_changes is not None:
            self.change_roots()
        self.begin()
        if not self.repair.inspect_batch():
            return 0
        with nogil:
            self.repair.repair(self.pinned.data(), self.pinned.size())
            rows.reserve(rows.size() + self.repair.touched.size())
            for was in self.repair.touched:
                cell = self.cells[was.vertex]
                if (
                    cell.distance != was.distance
                    or cell.parent != was.parent
                    or (not self.labels.empty() and self.labels[was.vertex] != was.label)
                ):
                    rows.push_back(self.row(was.vertex, was.distance))
            if not self.adjacency.is_trying:  # else `end_trial` needs the old values
                self.repair.end()
        return 0

    cdef bint takes_trials(self) noexcept:
        return True

    cdef int begin_trial(self) except -1:
        self.strategy_state, self.size, self.had_labels = self.repair.strategy_state(), self.cells.size(), self.labelled
        return 0

    cdef int end_trial(self) except -1:
        cdef Touched was
        for was in self.repair.touched:
            self.cells[was.vertex] = Cell(was.distance, was.parent)
            if self.labelled:
                self.labels[was.vertex] = was.label
        self.repair.end()
        self.repair.resume(self.strategy_state)
        self.cells.resize(self.size)
        self.labels.resize(self.size * self.had_labels)
        if self.has_changed_roots:
            self.pinned.swap(self.former_roots)
        self.labelled, self.has_changed_roots, self.root_changes = self.had_labels, False, None
        return 0

    cdef int break_ties(self, vector[Row]& published) except -1:
        return self.adopt(published, True)

    cdef int adopt(self, vector[Row]& published, bint same_options) except -1:
        cdef Row row
        with nogil:
            self.begin()
            for row in published:
                if row.via == self.cells[row.source].parent:
                    continue
                self.repair.prefer_parent(row.source, row.via)
            self.repair.finish()
            self.repair.end()
        return 0

    cdef int release(self) except -1:
        self.repair = None
        return TreeRows.release(self)
