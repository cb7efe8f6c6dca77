"""The rows of one table as they were last published, folded from its changes.

This is the engines' half of recovery. A graph is itself the fold of its edges and links. Each view is built afresh and
then reconciled with its own fold, so no view has to save its internal state.

A fold uses the vertex numbers of a graph. That graph must take no other updates until its own changes up to the same
commit have been folded, or it would recycle the numbers of vertices that have no edge yet. For one thread at a time.
"""

cimport cython
from libc.math cimport INFINITY, fabs

from pathwatch.engines.containers._intmap cimport pair_key
from pathwatch.engines.containers._types cimport NONE
from pathwatch.engines.core._adjacency cimport Adjacency
from pathwatch.engines.core._staging cimport Staging
from pathwatch.engines.core.batch cimport Batch, Name, time_at
from pathwatch.engines.core.changes cimport new_changes, rows_at
from pathwatch.engines.core.links cimport LinkId, link_id


def stage_edges(graph, Batch changes not None):
    """Fold changes to the edges into a graph. They take effect with `GraphTable.commit_staged`."""
    (<Staging>graph._staging).add_batch(changes)


def fold_links(graph, Batch rows not None):
    """Fold stored `LinkRows` into a graph. Its edges stay as they are, since they have changes of their own."""
    cdef Staging staging = graph._staging
    cdef size_t at
    cdef int source, target
    cdef Name link
    cdef LinkId id
    for at in range(rows.ops.size()):
        fetch_names(staging.numbering, rows, at)
        source, target = number(staging.numbering, rows, rows.sources[at]), number(staging.numbering, rows, rows.targets[at])
        if min(source, target) == NONE:
            raise ValueError("a stored link lacks an end")
        link = rows.links[at]
        id = link_id(rows.text.data() + link.start, link.size, link.code)
        staging.links.restore(id, source, target, rows.weights[at], time_at(rows, at))


@cython.final
cdef class Fold:
    def __init__(self, shape, graph):
        self.shape, self.vertices = shape, graph if type(graph) is Vertices else (<Staging>graph._staging).numbering
        self.is_by_vertex = shape.is_by_vertex
        self.is_unordered = shape.symmetric and not self.vertices.adjacency.directed
        self.index_by_pair = IntMap()

    @property
    def _shape(self):  # `Changes` asks its tables for this
        return self.shape

    def __len__(self):
        return self.rows.size()

    def apply(self, changes):
        """Fold in changes that are objects."""
        cdef int[4] numbers
        fields = [*(*self.shape.key, None)[:2], *(*self.shape.pointers, None, None)[:2]]
        for change in changes:
            for at, field in enumerate(fields):
                name = field and getattr(change, field)
                numbers[at] = NONE if name is None else self.vertices.intern_loose(name)
            value = INFINITY if change.new is None else change.new
            self.put(Row(numbers[0], numbers[1], numbers[2], numbers[3], INFINITY, value))

    def apply_batches(self, Batch keys not None, Batch pointers not None):
        """Fold in changes that are columns. Both batches have their vertices as sources and targets."""
        cdef Row row = Row(NONE, NONE, NONE, NONE, INFINITY, INFINITY)
        cdef size_t at
        for at in range(keys.ops.size()):
            fetch_names(self.vertices, keys, at)
            row.source = number(self.vertices, keys, keys.sources[at])
            row.target = number(self.vertices, keys, keys.targets[at])
            if at < pointers.ops.size():
                fetch_names(self.vertices, pointers, at)
                row.via = number(self.vertices, pointers, pointers.sources[at])
                row.root = number(self.vertices, pointers, pointers.targets[at])
            row.after = keys.weights[at]
            self.put(row)

    cdef int put(self, Row row) except -1:
        """An infinite value removes the row."""
        if row.source == NONE or (row.target == NONE) != self.is_by_vertex:
            raise ValueError("a stored row lacks its key")
        if self.is_unordered and row.source > row.target:
            row.source, row.target = row.target, row.source
        cdef int at = self.find(row)
        if at != NONE and self.needs_pin(self.rows[at]):
            self.vertices.unpin(row.source)
        if row.after == INFINITY:
            if at != NONE:
                self.rows[at] = self.rows.back()
                self.place(self.rows[at], at)
                self.place(row, NONE)
                self.rows.pop_back()
            return 0
        if self.needs_pin(row):
            self.vertices.pin(self.vertices.names[row.source])
        if self.notes_changes:
            self.changed.push_back(row)
        if at == NONE:
            self.place(row, self.rows.size())
            self.rows.push_back(row)
        else:
            self.rows[at] = row
        return 0

    cdef inline int find(self, Row row) noexcept nogil:
        if not self.is_by_vertex:
            return self.index_by_pair.get(pair_key(row.source, row.target))
        return self.index_by_vertex[row.source] if <size_t>row.source < self.index_by_vertex.size() else NONE

    cdef inline int place(self, Row row, int at) except -1:
        if self.is_by_vertex:
            if self.index_by_vertex.size() <= <size_t>row.source:
                self.index_by_vertex.resize(row.source + 1, NONE)
            self.index_by_vertex[row.source] = at
        elif at == NONE:
            self.index_by_pair.discard(pair_key(row.source, row.target))
        else:
            self.index_by_pair.put(pair_key(row.source, row.target), at)
        return 0

    cdef inline bint needs_pin(self, Row row) noexcept:
        """Only a root has a row although it may have no edge."""
        return self.is_by_vertex and row.via == NONE

    def close(self):
        """Drop the rows, and let the graph recycle their vertices."""
        cdef Row row
        for row in self.rows:
            if self.needs_pin(row):
                self.vertices.unpin(row.source)
        self.rows.clear()
        self.rows.shrink_to_fit()
        self.index_by_vertex.clear()
        self.index_by_pair = IntMap()

    def snapshot(self):
        """Every row as a change from nothing."""
        cdef Changes changes = self.no_changes()
        changes.rows = self.rows
        changes.ends.push_back(changes.rows.size())
        return changes._of(self)

    def page(self, size_t count, tuple after, source, target):
        """As `Table.page`."""
        cdef Changes changes = self.no_changes()
        cdef int start = self.vertices.find(source), end = self.vertices.find(target)
        if (start == NONE) == (source is None) and (end == NONE) == (target is None):
            rows_at(self.rows, start, end, self.is_unordered, changes.rows)
        changes.ends.push_back(changes.rows.size())
        return changes._of(self).first(count, after)

    def naming(self, names):
        """The rows that have one of these vertices in their key or, in a tree, as their `via`."""
        cdef Changes changes = self.no_changes()
        cdef vector[char] is_named = vector[char](len(self.vertices.names))
        cdef Row row
        cdef int other
        for name in names:
            if (other := self.vertices.find(name)) != NONE:
                is_named[other] = True
        for row in self.rows:
            other = row.via if self.is_by_vertex else row.target
            if is_named[row.source] or (other >= 0 and is_named[other]):
                changes.rows.push_back(row)
        changes.ends.push_back(changes.rows.size())
        return changes._of(self)

    def changes_beyond_tolerance(self, TableChanges exact, double tolerance):
        """Fold in and return the changes that must be published, each with the published value as its old one.

        The others leave a row with the same pointers, and within the share `tolerance` of its exact value.
        """
        cdef Changes changes = self.no_changes()
        cdef Row row, was
        cdef size_t at
        cdef int found
        if exact.start < exact.stop and exact.whole.names is not self.vertices.names:
            raise ValueError("the changes and the fold number their vertices differently")
        for at in range(exact.start, exact.stop):
            row = exact.whole.rows[at]
            row.via, row.before = max(row.via, NONE), INFINITY
            row.root = row.root if self.is_by_vertex else NONE  # routes use it as scratch space
            if (found := self.find(row)) != NONE:
                was = self.rows[found]
                if was.via == row.via and was.root == row.root and row.after != INFINITY:
                    if fabs(was.after - row.after) <= tolerance * row.after:
                        continue
                row.before = was.after
            changes.rows.push_back(row)
            row.before = INFINITY
            self.put(row)
        changes.ends.push_back(changes.rows.size())
        return changes._of(self)

    cdef Changes no_changes(self):
        return new_changes((self,), self.vertices.names, self.vertices.adjacency.directed)

    def reconcile(self, table, bint same_options):
        """Make a rebuilt view keep these rows wherever they are still valid.

        Returns the changes that turn these rows into the view's rows.
        """
        cdef Kernel kernel = table._kernel
        cdef vector[Row] rows
        cdef Fold fold = self.renumbered(kernel.vertices)
        cdef Changes changes = fold.no_changes()
        with kernel.adjacency.lock:
            usable_rows(fold.rows, kernel, rows)
            kernel.adopt(rows, same_options)
            rows.clear()
            kernel.dump(rows)
        with nogil:
            fold.subtract_from(rows, changes.rows)
        if fold is not self:
            fold.close()
        changes.ends.push_back(changes.rows.size())
        return changes._of(fold)

    def guide(self, table, TableChanges own_changes):
        """Make a view that is kept current beside this fold break its ties as these rows do.

        The first call has no `own_changes`, and looks at all rows. A later one looks only at those that have changed
        since, here or in the view.
        """
        cdef Kernel kernel = table._kernel
        cdef Fold latest = self if own_changes is None else self.rows_changed(own_changes)
        cdef Fold fold = latest.renumbered(kernel.vertices)
        cdef vector[Row] rows
        with kernel.adjacency.lock:
            usable_rows(fold.rows, kernel, rows)
            kernel.break_ties(rows)
        if fold is not latest:
            fold.close()
        self.notes_changes = True
        self.changed.clear()
        self.changed.shrink_to_fit()

    cdef Fold rows_changed(self, TableChanges own_changes):
        """The result only holds rows, and cannot find them."""
        cdef Fold latest = Fold(self.shape, self.vertices)
        cdef list names = own_changes.whole.names
        cdef Row row
        cdef size_t at
        cdef int found
        for at in range(own_changes.start, own_changes.stop):
            row = own_changes.whole.rows[at]
            if names is not self.vertices.names:
                row.source = self.vertices.find(names[row.source])
                row.target = NONE if self.is_by_vertex else self.vertices.find(names[row.target])
            self.changed.push_back(row)
        for row in self.changed:
            if (found := self.find(row)) != NONE:
                latest.rows.push_back(self.rows[found])
        return latest

    def stop_guiding(self):
        self.notes_changes = False

    cdef Fold renumbered(self, Vertices vertices):
        if vertices is self.vertices:
            return self
        cdef Fold other = Fold(self.shape, vertices)
        other.apply(self.snapshot())
        return other

    cdef int subtract_from(self, vector[Row]& current, vector[Row]& changes) except -1 nogil:
        cdef vector[char] is_matched
        cdef Row row, was
        cdef size_t at
        cdef int found
        is_matched.resize(self.rows.size())
        for row in current:
            if (found := self.find(row)) != NONE:
                was, is_matched[found] = self.rows[found], True
                if was.after == row.after and was.via == row.via and was.root == row.root:
                    continue
                row.before = was.after
            changes.push_back(row)
        for at in range(self.rows.size()):
            if not is_matched[at]:
                changes.push_back(Row(self.rows[at].source, self.rows[at].target, NONE, NONE, self.rows[at].after, INFINITY))
        return 0


cdef int usable_rows(vector[Row]& rows, Kernel kernel, vector[Row]& usable) except -1:
    """Append the rows whose vertices have an edge. The kernel has room for those."""
    cdef Adjacency graph = kernel.vertices.adjacency
    cdef Row row
    usable.reserve(rows.size())
    for row in rows:
        if graph.has_edges(row.source) and (row.target < 0 or graph.has_edges(row.target)):
            if row.via < 0 or graph.has_edges(row.via):
                usable.push_back(row)
    return 0


cdef inline int number(Vertices vertices, Batch batch, Name name) except -2:
    return vertices.intern_text(batch.text.data() + name.start, name.size, name.code) if name.size else NONE


cdef inline void fetch_names(Vertices vertices, Batch batch, size_t at) noexcept:
    if at + 16 < batch.ops.size():
        vertices.fetch_ahead(batch.sources[at + 4].code, batch.sources[at + 8].code, batch.sources[at + 16].code)
        vertices.fetch_ahead(batch.targets[at + 4].code, batch.targets[at + 8].code, batch.targets[at + 16].code)
