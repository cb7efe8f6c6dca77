"""The result of a batch: rows in one array, made into objects only when someone looks."""

cimport cython
from libc.math cimport INFINITY

from pathwatch.engines.core.rows import EdgeChange, RouteChange, TreeChange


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

    def _count(self, table):
        start, stop = self.span(table)
        return stop - start

    def _growth(self, table):
        """How many more rows the table has than before."""
        cdef size_t start, stop, at
        cdef Py_ssize_t growth = 0
        start, stop = self.span(table)
        for at in range(start, stop):
            growth += (self.rows[at].before == INFINITY) - (self.rows[at].after == INFINITY)
        return growth

    def _chunks(self, table, size_t size):
        """One table's changes in lists of at most `size`, for those too many to hold as objects."""
        start, stop = self.span(table)
        while start < stop:
            yield self.read(table._shape, start, min(start + size, stop))
            start += size

    cdef (size_t, size_t) span(self, object table) except *:
        cdef size_t at
        for at in range(self.ends.size()):
            if self.tables[at] is table:
                return (self.ends[at - 1] if at else 0), self.ends[at]
        raise KeyError(f"{table!r} is neither the graph that changed nor one of its views")

    cdef list read(self, str shape, size_t start, size_t stop):
        cdef list changes = [], names = self.names
        cdef bint tree = shape == "tree", routes = shape == "routes"
        cdef size_t at
        cdef Row* row
        for at in range(start, stop):
            row = &self.rows[at]
            source = names[row.source]
            old = None if row.before == INFINITY else row.before
            new_ = None if row.after == INFINITY else row.after
            via = None if row.via < 0 else names[row.via]
            if tree:
                changes.append(TreeChange(source, old, new_, via, None if row.root < 0 else names[row.root]))
                continue
            target = names[row.target]
            if routes:
                changes.append(RouteChange(source, target, old, new_, via))
            elif self.directed or f"{source!s}" <= f"{target!s}":
                changes.append(EdgeChange(source, target, old, new_))
            else:
                changes.append(EdgeChange(target, source, old, new_))
        return changes


cdef Changes new_changes(tuple tables, list names, bint directed):
    cdef Changes changes = Changes.__new__(Changes)
    changes.tables = tables
    changes.names = names
    changes.directed = directed
    changes.ends.reserve(len(tables))
    return changes
