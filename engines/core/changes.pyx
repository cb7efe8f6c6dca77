"""The result of a batch: rows in one array, turned into Python objects only when they are read."""

cimport cython
from cpython.list cimport PyList_GET_ITEM
from cpython.object cimport PyObject
from cpython.sequence cimport PySequence_Fast_ITEMS
from libc.math cimport INFINITY

from pathwatch.engines.containers._intmap cimport IntMap
from pathwatch.engines.containers._types cimport NONE, prefetch
from pathwatch.engines.containers._weights cimport is_same_length


cdef extern from "Python.h":
    object PyObject_Vectorcall(object function, PyObject** arguments, size_t count, PyObject* names)


@cython.final
cdef class Changes:
    """The net changes that one batch made to a graph and its views.

    `changes[view]` lists one view's, and `changes[graph]` those to the edges. Iteration gives all of
    them, the graph's first. They stay as they are whatever happens to the graph later.
    """

    def __init__(self):
        raise TypeError("Changes come from updating a Graph")

    def __len__(self):
        return self.rows.size()

    def __getitem__(self, table):
        start, stop = self.span(table)
        return self.read(table._shape, start, stop)

    def __iter__(self):
        for table in self.tables:
            yield from self[table]

    def __repr__(self):
        return f"Changes({list(self)})" if len(self) <= 20 else f"Changes(<{len(self)} rows>)"

    def _of(self, table):
        """For `Table` and `Fold`. A table is a graph, a view or a fold, and has its `Shape` in `_shape`."""
        cdef TableChanges changes = TableChanges.__new__(TableChanges)
        changes.start, changes.stop = self.span(table)
        changes.whole, changes.shape = self, table._shape
        return changes

    cdef (size_t, size_t) span(self, object table) except *:
        cdef size_t at
        for at in range(self.ends.size()):
            if self.tables[at] is table:
                return (self.ends[at - 1] if at else 0), self.ends[at]
        raise KeyError(f"{table!r} is neither the graph that changed nor one of the views that these changes cover")

    cdef int own_names(self) except -1:
        """Number the vertices of the rows anew, so that the graph's list of names may change."""
        cdef IntMap numbers = IntMap()
        cdef list names = []
        cdef size_t at
        cdef int* vertex
        for at in range(4 * self.rows.size()):
            vertex = &self.rows[at // 4].source + at % 4
            if vertex[0] >= 0:
                if numbers.get(vertex[0]) == NONE:
                    numbers.put(vertex[0], len(names))
                    names.append(self.names[vertex[0]])
                vertex[0] = numbers.get(vertex[0])
        self.names = names
        return 0

    cdef list read(self, object shape, size_t start, size_t stop):
        cdef list changes = [], names = self.names
        if start == stop:
            return changes
        cdef size_t at, keys, pointers
        cdef bint symmetric
        cdef PyObject* fields[6]
        cdef Row* row
        change_class, keys, pointers, symmetric = shape.layout
        for at in range(start, stop):
            row = &self.rows[at]
            source, target = names[row.source], names[row.target] if keys == 2 else None
            if symmetric and not self.directed and f"{source!s}" > f"{target!s}":
                source, target = target, source
            old = None if row.before == INFINITY else row.before
            new_ = None if row.after == INFINITY else row.after
            via = None if row.via < 0 else names[row.via]
            root = None if row.root < 0 or pointers < 2 else names[row.root]
            fields[0], fields[1] = <PyObject*>source, <PyObject*>target
            fields[keys], fields[keys + 1] = <PyObject*>old, <PyObject*>new_
            fields[keys + 2], fields[keys + 3] = <PyObject*>via, <PyObject*>root
            changes.append(PyObject_Vectorcall(change_class, fields, keys + 2 + pointers, NULL))
        return changes


@cython.final
cdef class TableChanges:
    """The part of some `Changes` that belongs to one table."""

    def __init__(self):
        raise TypeError("TableChanges come from a Table or a Fold")

    def __len__(self):
        return self.stop - self.start

    def __iter__(self):
        for chunk in self.chunks(10_000):
            yield from chunk

    @property
    def growth(self):
        """How many more rows the table has than before."""
        cdef size_t at
        cdef Py_ssize_t growth = 0
        for at in range(self.start, self.stop):
            growth += (self.whole.rows[at].before == INFINITY) - (self.whole.rows[at].after == INFINITY)
        return growth

    @property
    def names(self):
        """Of the vertices, by number. The graph may go on to fill in or append those that these changes do not use."""
        return self.whole.names

    def raw(self):
        """The bytes of its `Row`s."""
        return (<char*>(self.whole.rows.data() + self.start))[:sizeof(Row) * (self.stop - self.start)]

    def harm(self, failed):
        """How many rows are lost, and how many of those are not of a `failed` vertex; how many grow, and the most."""
        cdef size_t at, lost = 0, others = 0, longer = 0
        cdef double worst = 0
        cdef list names = self.whole.names
        cdef Row row
        for at in range(self.start, self.stop):
            row = self.whole.rows[at]
            if row.after == INFINITY:
                lost += 1
                others += not (failed and (names[row.source] in failed or (row.target >= 0 and names[row.target] in failed)))
            elif row.after > row.before and not is_same_length(row.after, row.before):
                longer, worst = longer + 1, max(worst, row.after - row.before)
        return lost, others, longer, worst

    def chunks(self, size_t size):
        """The changes in lists of at most `size`, for when they are too many to hold as objects."""
        cdef size_t start = self.start
        while start < self.stop:
            yield self.whole.read(self.shape, start, min(start + size, self.stop))
            start += size

    def columns(self, size_t size):
        """The rows that the changes leave, in pieces of at most `size`. A piece has a list for each of the shape's columns."""
        cdef size_t at, start = self.start, keys = len(self.shape.key), pointers = len(self.shape.pointers)
        cdef bint sorts_key = self.shape.symmetric and not self.whole.directed
        cdef list names = self.whole.names, sources, targets, values, vias, roots
        cdef Row row
        while start < self.stop:
            sources, targets, values, vias, roots = [], [], [], [], []
            for at in range(start, min(start + size, self.stop)):
                if at + 16 < self.stop:
                    prefetch(PyList_GET_ITEM(names, max(0, self.whole.rows[at + 8].via)))
                    prefetch(PySequence_Fast_ITEMS(names) + max(0, self.whole.rows[at + 16].via))
                row = self.whole.rows[at]
                if sorts_key and f"{names[row.source]!s}" > f"{names[row.target]!s}":
                    row.source, row.target = row.target, row.source
                sources.append(names[row.source])
                targets.append(names[row.target] if keys == 2 else None)
                values.append(None if row.after == INFINITY else row.after)
                vias.append(None if row.via < 0 else names[row.via])
                roots.append(None if row.root < 0 or pointers < 2 else names[row.root])
            yield [*(sources, targets)[:keys], values, *(vias, roots)[:pointers]]
            start += size

    def first(self, size_t count, tuple after):
        """The first changes in the order of their keys, from after the key `after`. Vertices must be text."""
        cdef list names = self.whole.names, found = []
        cdef bint by_pair = not self.shape.is_by_vertex, unordered = self.shape.symmetric and not self.whole.directed
        cdef size_t at
        lowest, highest = after[0] if after else "", None
        for at in range(self.start, self.stop):
            source = names[self.whole.rows[at].source]
            target = names[self.whole.rows[at].target] if by_pair else None
            if unordered and source > target:
                source, target = target, source
            if source < lowest or (highest is not None and source > highest):  # most rows, and no object is made
                continue
            if (key := (source, target) if by_pair else (source,)) > after:
                found.append((key, at))
            if <size_t>len(found) > 2 * count:
                found = sorted(found)[:count]
                highest = found[-1][0][0]
        return [self.whole.read(self.shape, at, at + 1)[0] for _, at in sorted(found)[:count]]


cdef Changes new_changes(tuple tables, list names, bint directed):
    cdef Changes changes = Changes.__new__(Changes)
    changes.tables = tables
    changes.names = names
    changes.directed = directed
    changes.ends.reserve(len(tables))
    return changes


cdef int rows_at(vector[Row]& rows, int source, int target, bint either_way, vector[Row]& found) except -1:
    """Append the rows with these ends. NONE stands for any."""
    cdef Row row
    for row in rows:
        if (source in (NONE, row.source) and target in (NONE, row.target)) or (
            either_way and source in (NONE, row.target) and target in (NONE, row.source)
        ):
            found.push_back(row)
    return 0
