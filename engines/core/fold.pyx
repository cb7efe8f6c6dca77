"""The rows of one table as they were last published, folded from its changes.

This is the engines' half of recovery. The graph is loaded from the fold of its edges, and each view is
built afresh and then reconciled with its own fold. So no view has to save its internal state.
"""

from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libcpp.vector cimport vector

from pathwatch.engines.core.changes cimport Changes, new_changes
from pathwatch.engines.containers._intmap cimport IntMap, pair_key
from pathwatch.engines.core._kernel cimport Kernel
from pathwatch.engines.containers._types cimport NONE, Row


cdef class Fold:
    cdef readonly object shape
    cdef dict numbers
    cdef list names
    cdef vector[Row] rows
    cdef IntMap index

    def __init__(self, shape):
        self.shape = shape
        self.numbers = {None: NONE}
        self.names = []
        self.index = IntMap()

    @property
    def _shape(self):  # `Changes` asks its tables for this
        return self.shape

    def __len__(self):
        return self.rows.size()

    cdef int number(self, object change, str field) except -2:
        if field is None:
            return NONE
        name = getattr(change, field)
        number = self.numbers.setdefault(name, len(self.names))
        if number == len(self.names):
            self.names.append(name)
        return number

    def apply(self, changes):
        cdef Row row = Row(NONE, NONE, NONE, NONE, INFINITY, INFINITY)
        cdef int at
        source, target = (*self.shape.key, None)[:2]
        via, root = (*self.shape.pointers, None, None)[:2]
        for change in changes:
            row.source, row.target = self.number(change, source), self.number(change, target)
            row.via, row.root = self.number(change, via), self.number(change, root)
            at = self.index.get(key(row))
            if (value := change.new) is not None:
                row.after = value
                if at == NONE:
                    self.index.put(key(row), self.rows.size())
                    self.rows.push_back(row)
                else:
                    self.rows[at] = row
            elif at != NONE:
                self.rows[at] = self.rows.back()
                self.index.put(key(self.rows[at]), at)
                self.index.discard(key(row))
                self.rows.pop_back()

    def snapshot(self):
        """Every row as a change from nothing."""
        cdef Changes changes = new_changes((self,), self.names, True)
        changes.rows = self.rows
        changes.ends.push_back(changes.rows.size())
        return changes._of(self)

    def reconcile(self, table, bint same_options):
        """Make a rebuilt view keep these rows wherever they are still valid.

        Returns the changes that turn these rows into the view's rows.
        """
        cdef Kernel kernel = table._kernel
        cdef vector[Row] published, known, current
        cdef Row row
        cdef Changes changes
        with kernel.adjacency.lock:
            changes = new_changes((self,), kernel.vertices.names[:], kernel.adjacency.directed)
            published = self.renumbered(kernel, changes.names)
            for row in published:
                if max(row.source, row.target, row.via) < <int>kernel.adjacency.outgoing.size():
                    known.push_back(row)
            kernel.adopt(known, same_options)
            known.clear()
            known.shrink_to_fit()
            kernel.dump(current)
        subtract(current, published, changes.rows)
        changes.ends.push_back(changes.rows.size())
        return changes._of(self)

    cdef vector[Row] renumbered(self, Kernel kernel, list names) except *:
        """The rows with the graph's vertex numbers. Vertices that the graph does not have are added to `names`."""
        cdef vector[int] numbers
        cdef vector[Row] rows = self.rows
        cdef Row* row
        cdef size_t at
        cdef bint unordered = self.shape.symmetric and not kernel.adjacency.directed
        numbers.push_back(NONE)  # indexes are shifted by one, so that NONE has an entry
        for name in self.names:
            numbers.push_back(kernel.vertices.find(name))
            if numbers.back() == NONE:
                numbers[numbers.size() - 1] = len(names)
                names.append(name)
        for at in range(rows.size()):
            row = &rows[at]
            row.source, row.target = numbers[row.source + 1], numbers[row.target + 1]
            row.via, row.root = numbers[row.via + 1], numbers[row.root + 1]
            if unordered and row.source > row.target:
                row.source, row.target = row.target, row.source
        return rows


cdef inline uint64_t key(Row row) noexcept nogil:
    return pair_key(row.source, row.target)


cdef int subtract(vector[Row]& current, vector[Row]& published, vector[Row]& changes) except -1:
    cdef IntMap unmatched = IntMap()
    cdef Row row, was
    cdef size_t at
    cdef int found
    with nogil:
        for at in range(published.size()):
            unmatched.put(key(published[at]), at)
        for row in current:
            found = unmatched.get(key(row))
            if found != NONE:
                was = published[found]
                unmatched.discard(key(row))
                if was.after == row.after and was.via == row.via and was.root == row.root:
                    continue
                row.before = was.after
            changes.push_back(row)
        for was in published:
            if unmatched.get(key(was)) != NONE:
                changes.push_back(Row(was.source, was.target, NONE, NONE, was.after, INFINITY))
    return 0
