"""The kernel of a routing table: one shortest-path tree, a *column*, toward each target.

As in Cicerone et al., a vertex's parent in the column of a target is its next hop, so next hops cannot
loop. An update costs O(1) for each column, plus the repair of the columns that it changes. A pair takes
12 bytes. Where only sources are listed, `_source_routes` keeps a column per source instead.
"""

from functools import partial

from libc.math cimport INFINITY, fabs
from libcpp.algorithm cimport sort

from pathwatch.engines.containers._arcs cimport Arc, Arcs, arcs_of
from pathwatch.engines.exact._repair_state cimport BY_FIRST_HOP, Touched
from pathwatch.engines.containers._types cimport NONE, SCRATCH_KEPT, Delta, prefetch
from pathwatch.engines.containers._weights cimport weights_stay_exact

from pathwatch.engines.containers._threads import CORES, run_in_parallel
from pathwatch.engines.core.errors import ViewTooLargeError


cdef bint by_target(const Row& first, const Row& second) noexcept nogil:
    return first.target < second.target


cdef class RoutesKernel(Kernel):
    def __init__(self, sources, targets, bint hops, double memory_limit_mb, owns=None):
        self.root_names, self.listed_names = (sources, targets) if self.by_source else (targets, sources)
        if owns is not None and targets is not None:
            self.root_names = list(filter(owns, targets))
        self.owns = owns
        self.hops = hops
        self.memory_limit_mb = memory_limit_mb

    cdef int build(self) except -1:
        cdef int vertex
        cdef vector[int] roots = [self.pin(name) for name in self.root_names or ()]
        cdef vector[int] listed = [self.pin(name) for name in self.listed_names or ()]
        self.repair = Repair(self.adjacency, not self.by_source, self.hops, INFINITY, BY_FIRST_HOP)
        self.shortcut = Shortcut(self.adjacency, self.hops)
        self.shortcut.journal = &self.journal
        self.columns.resize(self.adjacency.leaving.size(), NONE)
        if self.root_names is None:
            for vertex in range(<int>self.columns.size()):
                self.add_if_new_target(vertex, roots)
        self.grow(roots)
        for vertex in listed:
            self.listed[vertex] = True
        return 0

    cdef int add_if_new_target(self, int vertex, vector[int]& roots) except -1:
        """Where no targets are listed, every vertex with an edge is a target. Add a new one to `roots`."""
        if self.columns[vertex] == NONE and self.adjacency.has_edges(vertex):
            if self.owns is None or self.owns(self.vertices.names[vertex]):
                self.columns[vertex] = self.roots.size() + roots.size()
                roots.push_back(vertex)
        return 0

    cdef void drop_if_isolated(self, int vertex) noexcept nogil:
        """Drop the column of a vertex that has lost its last edge. The last column takes its place."""
        cdef int column = self.columns[vertex]
        if column != NONE and not self.adjacency.has_edges(vertex):
            self.cells[column].swap(self.cells.back())
            self.roots[column] = self.roots.back()
            self.columns[self.roots.back()] = column
            self.columns[vertex] = NONE
            self.cells.pop_back()
            self.roots.pop_back()

    cdef int grow(self, vector[int]& roots) except -1:
        """Make room for the graph's vertices, and add columns for `roots`."""
        cdef size_t size = self.columns.size(), known = self.listed.size(), at
        cdef int root
        if size == known and roots.empty():
            return 0
        self.listed.resize(size, self.listed_names is None)
        cdef size_t width = self.roots.size() + roots.size()
        cdef double row_mb = width * (sizeof(Cell) + self.by_source * sizeof(int)) / 2.0 ** 20
        if size * row_mb > self.memory_limit_mb:
            raise ViewTooLargeError(
                f"routes between {size:,} vertices and {width:,} {'sources' if self.by_source else 'targets'} "
                f"need {size * row_mb:,.6g} MB, but memory_limit_mb is {self.memory_limit_mb:g}: "
                "raise it, list fewer targets or only a few sources, or use a tree"
            )
        with nogil:
            if size > self.height:
                self.height = max(size, <size_t>min(known * 1.125, self.memory_limit_mb / max(row_mb, 1e-9)))
                for at in range(self.cells.size()):
                    self.cells[at].reserve(self.height)  # `resize` alone would double the capacity
                    self.cells[at].resize(self.height, Cell(INFINITY, NONE))
                for at in range(self.labels.size()):
                    self.labels[at].reserve(self.height)
                    self.labels[at].resize(self.height, NONE)
        for root in roots:
            self.columns[root] = self.roots.size()
            self.roots.push_back(root)
        self.cells.resize(width)
        self.labels.resize(width * self.by_source)
        shares = min(CORES, 1 + roots.size() * size // 200_000)
        run_in_parallel(partial(self.build_share, width - roots.size()), shares)
        return 0

    def build_share(self, size_t first, size_t share, size_t shares):
        """One thread's part of the columns from `first` on."""
        cdef Repair repair = Repair(self.adjacency, not self.by_source, self.hops, INFINITY, BY_FIRST_HOP)
        cdef size_t column = first + share
        with nogil:
            while column < self.roots.size():
                self.cells[column].assign(self.height, Cell(INFINITY, NONE))
                if self.by_source:
                    self.labels[column].assign(self.height, NONE)
                repair.begin(self.cells[column].data(), self.labels[column].data() if self.by_source else NULL)
                repair.build(&self.roots[column], 1)
                column += shares

    cdef int begin(self, size_t column) except -1 nogil:
        return self.repair.begin(self.cells[column].data(), self.labels[column].data() if self.by_source else NULL)

    cdef int update(self, vector[Row]& rows) except -1:
        cdef vector[int] new_roots
        cdef Delta delta
        cdef bint all_targets = self.root_names is None
        self.columns.resize(self.adjacency.leaving.size(), NONE)
        for delta in self.adjacency.deltas:
            if all_targets and delta.before == INFINITY:
                self.add_if_new_target(delta.source, new_roots)
                self.add_if_new_target(delta.target, new_roots)
        self.grow(new_roots)
        cdef size_t at, column, old_columns = self.roots.size() - new_roots.size()
        if self.adjacency.deltas.empty():
            return 0
        delta = self.adjacency.deltas[0]
        cdef bint both_known = max(<size_t>self.columns[delta.source], <size_t>self.columns[delta.target]) < old_columns
        with nogil:
            if both_known and not self.by_source and self.shortcut.applies():
                return self.shortcut.update(self.cells.data(), self.columns.data(), self.listed.data(), rows)
            self.find_candidates(old_columns)
            for at in range(self.candidates.size()):
                if at + 4 < self.candidates.size():
                    self.prefetch_column(self.candidates[at + 4])
                column = self.candidates[at]
                self.begin(column)
                if self.repair.inspect_batch():
                    self.repair.repair(&self.roots[column], 1)
                    self.collect_changes(column, rows)
            for column in range(old_columns, self.roots.size()):
                dump_column(self, column, rows)
            for delta in self.adjacency.deltas:
                if all_targets and not self.adjacency.is_trying:
                    self.drop_if_isolated(delta.source)
                    self.drop_if_isolated(delta.target)
        return 0

    cdef bint takes_trials(self) noexcept:
        return True

    cdef int begin_trial(self) except -1:
        self.strategy_state = self.repair.strategy_state()
        self.former_size, self.former_width = self.columns.size(), self.roots.size()
        self.former_height = self.height
        return 0

    cdef int end_trial(self) except -1:
        cdef CellStep step
        cdef Delta delta
        cdef size_t at
        for at in range(self.journal.size(), 0, -1):
            step = self.journal[at - 1]
            self.cells[step.column][step.vertex] = step.cell
            if self.by_source:
                self.labels[step.column][step.vertex] = step.label
        self.journal.clear()
        if self.journal.capacity() > 8 * SCRATCH_KEPT:
            self.journal.shrink_to_fit()
        self.columns.resize(self.former_size)
        self.listed.resize(self.former_size)
        for delta in self.adjacency.deltas:  # their ends may have become targets
            for at in (delta.source, delta.target):
                if at < self.former_size and self.columns[at] >= <int>self.former_width:
                    self.columns[at] = NONE
        self.roots.resize(self.former_width)
        self.cells.resize(self.former_width)
        if self.height > self.former_height * 1.25 + 16:  # a little room is kept for the next trial
            self.height = self.former_height
            for at in range(self.cells.size()):
                self.cells[at].resize(self.height)
                self.cells[at].shrink_to_fit()
            for at in range(self.labels.size()):
                self.labels[at].resize(self.height)
                self.labels[at].shrink_to_fit()
        self.repair.resume(self.strategy_state)
        return 0

    cdef void prefetch_column(self, size_t column) noexcept nogil:
        """Columns lie far apart in memory, and most repairs read only the cells around the changed edge."""
        cdef Cell* cells = self.cells[column].data()
        cdef Delta* delta = &self.adjacency.deltas[0]
        cdef Arcs* arcs = &self.adjacency.leaving[delta.source]
        cdef Arc arc
        prefetch(cells + delta.source)
        prefetch(cells + delta.target)
        if self.adjacency.leaving[delta.target].size < arcs.size:
            arcs = &self.adjacency.leaving[delta.target]
        for arc in arcs_of(arcs)[:min(arcs.size, 8)]:
            prefetch(cells + arc.head)

    cdef int find_candidates(self, size_t count) except -1 nogil:
        """List in `candidates` those of the first `count` columns that the batch may change.

        Undirected distances are symmetric. So the columns of an edge's two ends tell, in one sequential
        scan, for which targets the edge is or was on a shortest path.
        """
        cdef Delta delta = self.adjacency.deltas[0]
        cdef size_t column, near = self.columns[delta.source], far = self.columns[delta.target]
        self.candidates.clear()
        if self.adjacency.directed or self.adjacency.deltas.size() > 1 or max(near, far) >= count:
            for column in range(count):
                self.candidates.push_back(column)
            return 0
        cdef double weight = 1 if self.hops else min(delta.before, delta.after), first, second
        cdef double rounding = 0 if self.hops or weights_stay_exact(&self.adjacency.weights, delta.before) else 1e-6
        if rounding == 0 and delta.after < delta.before:
            weight += 1.0 / 32  # a tie changes nothing
        for column in range(count):
            first = self.cells[near][self.roots[column]].distance
            second = self.cells[far][self.roots[column]].distance
            if fabs(first - second) >= weight - rounding * (weight + min(first, second)):
                self.candidates.push_back(column)
        return 0

    cdef int next_hop(self, size_t column, int vertex) noexcept nogil:
        return self.labels[column][vertex] if self.by_source else self.cells[column][vertex].parent

    cdef Row row(self, size_t column, int vertex, double before) noexcept nogil:
        cdef int root = self.roots[column], via = self.next_hop(column, vertex)
        cdef double after = self.cells[column][vertex].distance
        if self.by_source:
            return Row(root, vertex, via, NONE, before, after)
        return Row(vertex, root, via, NONE, before, after)

    cdef int collect_changes(self, size_t column, vector[Row]& rows) except -1 nogil:
        """End a repair, and append its changes. Routes have no use for `Row.root`, so it carries the old next hop."""
        cdef Touched was
        cdef Row row
        for was in self.repair.touched:
            if self.adjacency.is_trying:
                self.journal.push_back(CellStep(column, was.vertex, was.label, Cell(was.distance, was.parent)))
            if self.listed[was.vertex]:
                row = self.row(column, was.vertex, was.distance)
                row.root = was.label if self.by_source else was.parent
                if row.after != row.before or row.via != row.root:
                    rows.push_back(row)
        self.repair.end()
        return 0

    cdef int dump(self, vector[Row]& rows) except -1:
        cdef size_t column
        with nogil:
            for column in range(self.roots.size()):
                dump_column(self, column, rows)
        return 0

    cdef int dump_at(self, int source, int target, vector[Row]& rows) except -1:
        cdef int root = source if self.by_source else target, vertex = target if self.by_source else source
        cdef size_t column
        if max(root, vertex) >= <int>self.columns.size():
            return 0
        if root != NONE:
            return 0 if self.columns[root] == NONE else dump_column(self, self.columns[root], rows)
        for column in range(self.roots.size() if self.listed[vertex] else 0):
            if self.cells[column][vertex].parent >= 0:
                rows.push_back(self.row(column, vertex, INFINITY))
        return 0

    cdef int break_ties(self, vector[Row]& published) except -1:
        return 0 if self.by_source else self.adopt(published, True)

    cdef int adopt(self, vector[Row]& published, bint same_options) except -1:
        cdef size_t at
        cdef Row row
        with nogil:
            sort(published.begin(), published.end(), by_target)
            for at in range(published.size()):
                row = published[at]
                if self.columns[row.target] == NONE:
                    continue
                self.begin(self.columns[row.target])
                self.repair.prefer_parent(row.source, row.via)
                if at + 1 == published.size() or published[at + 1].target != row.target:
                    self.repair.finish()
                    self.repair.end()
        return 0

    cdef int release(self) except -1:
        self.repair = self.shortcut = None
        self.cells.clear()
        self.labels.clear()
        return 0

    cdef (int, int) locate(self, object source, object target) except *:
        """The column and the vertex of a pair's cell, or NONE twice if no path joins the pair."""
        self.check()
        cdef int root = self.vertices.find(source if self.by_source else target)
        cdef int vertex = self.vertices.find(target if self.by_source else source)
        if min(root, vertex) == NONE or <size_t>max(root, vertex) >= self.columns.size():
            return NONE, NONE
        cdef int column = self.columns[root]
        if column == NONE or not self.adjacency.has_edges(root) or self.cells[column][vertex].parent == NONE:
            return NONE, NONE
        return column, vertex

    def distance(self, source, target):
        with self.adjacency.lock:
            column, vertex = self.locate(source, target)
            return INFINITY if column == NONE else self.cells[column][vertex].distance

    def path(self, source, target):
        cdef list path = []
        with self.adjacency.lock:
            column, vertex = self.locate(source, target)
            while vertex >= 0:
                path.append(self.vertices.names[vertex])
                vertex = self.cells[column][vertex].parent
        return (path[::-1] if self.by_source else path) or None


cdef int dump_column(RoutesKernel table, size_t column, vector[Row]& rows) except -1 nogil:
    cdef size_t vertex
    for vertex in range(table.columns.size()):
        if table.listed[vertex] and table.cells[column][vertex].parent >= 0:
            rows.push_back(table.row(column, vertex, INFINITY))
    return 0
