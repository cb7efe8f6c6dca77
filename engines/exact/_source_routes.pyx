"""A routing table with one column per *source*, for when only the sources are listed.

The next hop is then the child of the root that is above the target. Each source chooses its next hops alone, so
where zero weights join sources in a cycle, two of them could forward to each other. `break_loops` checks for
such loops after each batch, and removes them.
"""

from libcpp.algorithm cimport sort, stable_sort
from libcpp.vector cimport vector

from pathwatch.engines.containers._arcs cimport Arc, arcs_of
from pathwatch.engines.exact._parents cimport relabel
from pathwatch.engines.exact._repair_state cimport is_tight, set_parent
from pathwatch.engines.exact._routes cimport RoutesKernel
from pathwatch.engines.containers._types cimport NONE, Row


cdef bint by_pair(const Row& first, const Row& second) noexcept nogil:
    return first.source < second.source or (first.source == second.source and first.target < second.target)


cdef class SourceRoutesKernel(RoutesKernel):
    cdef vector[char] attached  # per vertex: while a column's parents are chosen anew, whether it has one yet
    cdef vector[int] stack

    def __cinit__(self):
        self.by_source = True

    cdef int build(self) except -1:
        cdef vector[Row] rows
        RoutesKernel.build(self)
        self.dump(rows)
        return self.break_loops(rows, 0)

    cdef int update(self, vector[Row]& rows) except -1:
        cdef size_t start = rows.size()
        RoutesKernel.update(self, rows)
        return self.break_loops(rows, start)

    cdef int break_loops(self, vector[Row]& rows, size_t start) except -1:
        """Remove any loop of next hops that the changes in `rows[start:]` have closed, and update those changes."""
        cdef size_t at, column
        cdef bint looping = False
        for at in range(start, rows.size()):
            looping = looping or self.has_loop(rows[at].source, rows[at].target)
        if looping:
            with nogil:
                for column in range(self.roots.size()):
                    self.choose_loop_free_parents(column)
                    self.collect_changes(column, rows)
                merge_repeats(rows, start)
        return 0

    cdef bint has_loop(self, int source, int target) noexcept nogil:
        cdef size_t steps = 0
        while source != NONE and source != target and self.columns[source] != NONE:
            source = self.labels[self.columns[source]][target]
            steps += 1
            if steps > self.roots.size():
                return True
        return False

    cdef int choose_loop_free_parents(self, size_t column) except -1 nogil:
        """Choose a column's parents anew, so that each path leaves the sources around the root in the fewest hops.

        That number of hops then falls with every next hop, which rules out a loop.
        """
        cdef vector[int] nearby_sources
        cdef size_t at = 0
        cdef int source
        cdef Arc arc
        self.begin_attaching(column)
        nearby_sources.push_back(self.roots[column])
        while at < nearby_sources.size():
            for arc in self.arcs_from(nearby_sources[at])[:self.adjacency.leaving[nearby_sources[at]].size]:
                if self.columns[arc.head] != NONE and self.attach(nearby_sources[at], arc):
                    nearby_sources.push_back(arc.head)
            at += 1
        if nearby_sources.size() > 1:
            for source in nearby_sources:
                self.attach_subtree(source, NULL)
        return relabel(self.repair)

    cdef int adopt(self, vector[Row]& published, bint same_options) except -1:
        """The rows hold next hops but not parents, so find parents that give the published next hops."""
        cdef vector[int] wanted
        cdef vector[Row] rows
        cdef size_t start = 0, stop
        cdef int source
        cdef Arc arc
        with nogil:
            sort(published.begin(), published.end(), by_pair)
            while start < published.size():
                source, stop = published[start].source, start
                wanted.assign(self.height, NONE)
                while stop < published.size() and published[stop].source == source:
                    wanted[published[stop].target] = published[stop].via
                    stop += 1
                start = stop
                if self.columns[source] == NONE:
                    continue
                self.begin_attaching(self.columns[source])
                for arc in self.arcs_from(source)[:self.adjacency.leaving[source].size]:
                    if wanted[arc.head] == arc.head and self.attach(source, arc):
                        self.attach_subtree(arc.head, wanted.data())
                relabel(self.repair)
                self.collect_changes(self.columns[source], rows)
        return self.break_loops(rows, 0)

    cdef Arc* arcs_from(self, int vertex) noexcept nogil:
        return arcs_of(&self.adjacency.leaving[vertex])

    cdef int begin_attaching(self, size_t column) except -1 nogil:
        self.attached.assign(self.height, False)
        self.attached[self.roots[column]] = True
        return self.begin(column)

    cdef bint attach(self, int parent, Arc arc) except -1 nogil:
        """Put the arc's head below `parent`, if it is not attached yet and the arc is on a shortest path."""
        if self.attached[arc.head] or not is_tight(self.repair, parent, arc.head, arc.weight):
            return False
        self.attached[arc.head] = True
        set_parent(self.repair, arc.head, parent)
        return True

    cdef int attach_subtree(self, int top, int* wanted) except -1 nogil:
        """Attach the vertices that shortest paths reach from `top`. With `wanted`, only those with next hop `top`."""
        cdef int vertex
        cdef Arc arc
        self.stack.push_back(top)
        while not self.stack.empty():
            vertex = self.stack.back()
            self.stack.pop_back()
            for arc in self.arcs_from(vertex)[:self.adjacency.leaving[vertex].size]:
                if (wanted == NULL or wanted[arc.head] == top) and self.attach(vertex, arc):
                    self.stack.push_back(arc.head)
        return 0


cdef int merge_repeats(vector[Row]& rows, size_t start) except -1 nogil:
    """Merge the two changes of any pair that changed twice. `Row.root` carries the old next hop."""
    cdef size_t at = start, kept = start
    cdef Row row
    stable_sort(rows.begin() + start, rows.end(), by_pair)
    while at < rows.size():
        row = rows[at]
        at += 1
        if at < rows.size() and not by_pair(row, rows[at]):
            row.via = rows[at].via
            at += 1
        if row.after != row.before or row.via != row.root:
            rows[kept] = row
            kept += 1
    rows.resize(kept)
    return 0
