"""A routing table with one column per *source*, for when only the sources are listed.

The next hop is then the child of the root that a target hangs from. Each source chooses alone, so
where zero weights join sources in a cycle, two of them could name each other. That is checked after
each batch, and mended by `untangle`.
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
    cdef vector[char] hung  # per vertex: whether the column that is being re-hung has reached it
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
        """Mend any loop that the changes from `start` on have closed, and add what that changes."""
        cdef size_t at, column
        cdef bint looping = False
        for at in range(start, rows.size()):
            looping = looping or self.loops(rows[at].source, rows[at].target)
        if looping:
            with nogil:
                for column in range(self.roots.size()):
                    self.untangle(column)
                    self.collect(column, rows)
                merge_repeats(rows, start)
        return 0

    cdef bint loops(self, int source, int target) noexcept nogil:
        cdef size_t steps = 0
        while source != NONE and source != target and self.columns[source] != NONE:
            source = self.labels[self.columns[source]][target]
            steps += 1
            if steps > self.roots.size():
                return True
        return False

    cdef int untangle(self, size_t column) except -1 nogil:
        """Re-hang a column so that each path leaves the sources around its root after the fewest hops.

        That number then falls with every next hop, which rules a loop out.
        """
        cdef vector[int] around
        cdef size_t at = 0
        cdef int source
        cdef Arc arc
        self.begin_rehang(column)
        around.push_back(self.roots[column])
        while at < around.size():
            for arc in self.arcs_from(around[at])[:self.adjacency.leaving[around[at]].size]:
                if self.columns[arc.head] != NONE and self.rehang(around[at], arc):
                    around.push_back(arc.head)
            at += 1
        if around.size() > 1:
            for source in around:
                self.flood(source, NULL)
        return relabel(self.repair)

    cdef int adopt(self, vector[Row]& published, bint same_options) except -1:
        """Parents were never published, so find some that give the published next hops."""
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
                self.begin_rehang(self.columns[source])
                for arc in self.arcs_from(source)[:self.adjacency.leaving[source].size]:
                    if wanted[arc.head] == arc.head and self.rehang(source, arc):
                        self.flood(arc.head, wanted.data())
                relabel(self.repair)
                self.collect(self.columns[source], rows)
        return self.break_loops(rows, 0)

    cdef Arc* arcs_from(self, int vertex) noexcept nogil:
        return arcs_of(&self.adjacency.leaving[vertex])

    cdef int begin_rehang(self, size_t column) except -1 nogil:
        self.hung.assign(self.height, False)
        self.hung[self.roots[column]] = True
        return self.begin(column)

    cdef bint rehang(self, int parent, Arc arc) except -1 nogil:
        if self.hung[arc.head] or not is_tight(self.repair, parent, arc.head, arc.weight):
            return False
        self.hung[arc.head] = True
        set_parent(self.repair, arc.head, parent)
        return True

    cdef int flood(self, int top, int* wanted) except -1 nogil:
        """Hang below `top` all that shortest paths reach from it, or only those that want its next hop."""
        cdef int vertex
        cdef Arc arc
        self.stack.push_back(top)
        while not self.stack.empty():
            vertex = self.stack.back()
            self.stack.pop_back()
            for arc in self.arcs_from(vertex)[:self.adjacency.leaving[vertex].size]:
                if (wanted == NULL or wanted[arc.head] == top) and self.rehang(vertex, arc):
                    self.stack.push_back(arc.head)
        return 0


cdef int merge_repeats(vector[Row]& rows, size_t start) except -1 nogil:
    """Net out the pairs that changed twice. See `RoutesKernel.collect` for the field `root`."""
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
