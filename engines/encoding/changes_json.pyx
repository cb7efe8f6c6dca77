"""Changes as JSON arrays, encoded lazily and with no Python object per row. An array may exceed `most_bytes` by one row."""

cimport cython
from cpython.list cimport PyList_GET_ITEM
from cpython.sequence cimport PySequence_Fast_ITEMS
from cpython.unicode cimport PyUnicode_Compare
from libc.math cimport INFINITY
from libcpp.string cimport string
from libcpp.vector cimport vector

from pathwatch.engines.containers._types cimport Row, prefetch
from pathwatch.engines.core.changes cimport TableChanges
from pathwatch.engines.core.links cimport LinkRow, LinkRows, id_start
from pathwatch.engines.core.times cimport NO_TIME
from pathwatch.engines.encoding.json_buffer cimport (
    JsonBuffer, take_written, write, write_literal, write_name, write_number, write_text
)


def json_arrays(TableChanges changes not None, size_t most_rows, size_t most_bytes):
    """Of objects, as msgspec would encode the classes in `rows`."""
    return ChangeWriter(changes).arrays(changes.start, changes.stop, most_rows, most_bytes) if changes else iter(())


def link_arrays(LinkRows links not None, size_t most_rows, size_t most_bytes):
    """Of arrays `[id, source, target, weight]`, with a time at the end where a link is there and has one."""
    return LinkWriter(links).arrays(0, len(links), most_rows, most_bytes) if links else iter(())


cdef class RowWriter(JsonBuffer):
    cdef list names
    cdef bint sorts_ends

    def arrays(self, size_t at, size_t stop, size_t most_rows, size_t most_bytes):
        cdef size_t last
        while at < stop:
            last = min(stop, at + most_rows)
            while at < last and self.size < most_bytes:
                write(self, b"," if self.size else b"[", 1)
                self.row(at, stop)
                at += 1
            write_literal(self, b"]")
            yield take_written(self)

    cdef int row(self, size_t at, size_t stop) except -1:
        raise NotImplementedError


cdef inline int write_vertex(RowWriter out, int vertex) except -1:
    return write_literal(out, b"null") if vertex < 0 else write_name(out, out.names[vertex])


cdef inline bint must_swap(RowWriter out, int source, int target) except -1:
    if not out.sorts_ends:
        return False
    first, second = out.names[source], out.names[target]
    return PyUnicode_Compare(first if type(first) is str else str(first), second if type(second) is str else str(second)) > 0


cdef inline void fetch_name(RowWriter out, int soon, int later) noexcept:
    prefetch(PySequence_Fast_ITEMS(out.names) + max(0, later))
    cdef char* name = <char*>PyList_GET_ITEM(out.names, max(0, soon))
    prefetch(name)
    prefetch(name + 63)  # its text may be in the next cache line


@cython.final
cdef class ChangeWriter(RowWriter):
    cdef TableChanges changes
    cdef size_t key_count, pointer_count
    cdef vector[string] labels  # per field, the text before its value

    def __cinit__(self, TableChanges changes):
        shape = changes.shape
        self.changes, self.key_count, self.pointer_count = changes, len(shape.key), len(shape.pointers)
        self.names, self.sorts_ends = changes.whole.names, shape.symmetric and not changes.whole.directed
        for at, field in enumerate(shape.change.__struct_fields__):
            self.labels.push_back(f'{"," if at else "{"}"{field}":'.encode())

    cdef int row(self, size_t at, size_t stop) except -1:
        cdef Row* rows = self.changes.whole.rows.data() + at
        cdef Row row = rows[0]
        cdef size_t values = self.key_count
        if at + 16 < stop:
            fetch_name(self, rows[8].source, rows[16].source)
            fetch_name(self, rows[8].target, rows[16].target)
            fetch_name(self, rows[8].via, rows[16].via)
        if must_swap(self, row.source, row.target):
            row.source, row.target = row.target, row.source
        for at in range(self.key_count):
            self.label(at)
            write_vertex(self, row.target if at else row.source)
        self.label(values)
        write_number(self, row.before)
        self.label(values + 1)
        write_number(self, row.after)
        for at in range(self.pointer_count):
            self.label(values + 2 + at)
            write_vertex(self, row.root if at else row.via)
        return write_literal(self, b"}")

    cdef inline int label(self, size_t field) except -1:
        return write(self, self.labels[field].data(), self.labels[field].size())


@cython.final
cdef class LinkWriter(RowWriter):
    cdef LinkRows links

    def __cinit__(self, LinkRows links):
        self.links, self.names, self.sorts_ends = links, links.names, not links.directed

    cdef int row(self, size_t at, size_t stop) except -1:
        cdef LinkRow* rows = self.links.rows.data() + at
        cdef LinkRow row = rows[0]
        cdef size_t start = id_start(self.links, at)
        if at + 16 < stop:
            fetch_name(self, rows[8].source, rows[16].source)
            fetch_name(self, rows[8].target, rows[16].target)
        if must_swap(self, row.source, row.target):
            row.source, row.target = row.target, row.source
        write_literal(self, b"[")
        write_text(self, self.links.ids.data() + start, row.id_end - start)
        write_literal(self, b",")
        write_vertex(self, row.source)
        write_literal(self, b",")
        write_vertex(self, row.target)
        write_literal(self, b",")
        write_number(self, row.weight)
        if row.time != NO_TIME and row.weight != INFINITY:
            write_literal(self, b",")
            write_number(self, row.time)
        return write_literal(self, b"]")
