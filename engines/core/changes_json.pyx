"""Changes as JSON, with no Python object per row.

The output is the same as msgspec's for the classes in `rows`. Plain text and whole numbers are written
here, and anything else is left to msgspec.
"""

cimport cython
from cpython.bytes cimport PyBytes_FromStringAndSize
from cpython.list cimport PyList_GET_ITEM
from cpython.unicode cimport PyUnicode_AsUTF8AndSize, PyUnicode_Compare
from libc.math cimport INFINITY
from libc.stdint cimport int64_t
from libc.string cimport memcpy, strlen
from libcpp.string cimport string
from libcpp.vector cimport vector

from pathwatch.engines.core.changes cimport Changes, TableChanges
from pathwatch.engines.containers._types cimport Row, prefetch

from msgspec.json import encode


def json_arrays(TableChanges changes not None, size_t most_rows, size_t most_bytes):
    """The changes as JSON arrays, encoded lazily. An array may exceed `most_bytes` by one row."""
    cdef size_t at = changes.start, stop = changes.stop
    cdef Writer writer = Writer(changes.whole, changes.shape) if at < stop else None
    while at < stop:
        at = writer.array(at, min(stop, at + most_rows), most_bytes)
        yield PyBytes_FromStringAndSize(writer.buffer.data(), writer.size)


@cython.final
cdef class Writer:
    cdef Changes changes
    cdef size_t key_count, pointer_count
    cdef bint sorts_key
    cdef vector[string] labels  # per field, the text before its value
    cdef vector[char] buffer
    cdef size_t size

    def __cinit__(self, Changes changes, shape):
        self.changes, self.key_count, self.pointer_count = changes, len(shape.key), len(shape.pointers)
        self.sorts_key = shape.symmetric and not changes.directed
        for at, field in enumerate(shape.change.__struct_fields__):
            self.labels.push_back(f'{"," if at else "{"}"{field}":'.encode())

    cdef size_t array(self, size_t at, size_t stop, size_t most_bytes) except 0:
        self.size = 0
        while at < stop and self.size < most_bytes:
            if at + 8 < stop:
                prefetch(PyList_GET_ITEM(self.changes.names, self.changes.rows[at + 8].source))
                prefetch(PyList_GET_ITEM(self.changes.names, max(0, self.changes.rows[at + 8].target)))
            self.write(b"," if self.size else b"[", 1)
            self.row(self.changes.rows[at])
            at += 1
        self.literal(b"]")
        return at

    cdef int row(self, Row row) except -1:
        cdef list names = self.changes.names
        cdef size_t at, values = self.key_count
        if self.sorts_key and PyUnicode_Compare(str(names[row.source]), str(names[row.target])) > 0:
            row.source, row.target = row.target, row.source
        for at in range(self.key_count):
            self.label(at)
            self.vertex(row.target if at else row.source)
        self.label(values)
        self.number(row.before)
        self.label(values + 1)
        self.number(row.after)
        for at in range(self.pointer_count):
            self.label(values + 2 + at)
            self.vertex(row.root if at else row.via)
        return self.literal(b"}")

    cdef inline int label(self, size_t field) except -1:
        return self.write(self.labels[field].data(), self.labels[field].size())

    cdef int vertex(self, int vertex) except -1:
        cdef Py_ssize_t length, at
        cdef bint plain = True
        if vertex < 0:
            return self.literal(b"null")
        name = self.changes.names[vertex]
        if type(name) is not str:
            return self.anything(name)
        cdef const char* text = PyUnicode_AsUTF8AndSize(name, &length)
        for at in range(length):
            plain &= (<unsigned char>text[at] >= 32) & (text[at] != c'"') & (text[at] != c"\\")
        if not plain:
            return self.anything(name)
        self.literal(b'"')
        self.write(text, length)
        return self.literal(b'"')

    cdef int number(self, double value) except -1:
        cdef char digits[16]
        cdef int start = 16
        if value == INFINITY:
            return self.literal(b"null")
        if value >= 1e15 or value != <int64_t>value:
            return self.anything(value)
        cdef int64_t rest = <int64_t>value
        while rest or start == 16:
            start -= 1
            digits[start], rest = c"0" + rest % 10, rest // 10
        self.write(digits + start, 16 - start)
        return self.literal(b".0")

    cdef int anything(self, object value) except -1:
        cdef bytes encoded = encode(value)
        return self.write(encoded, len(encoded))

    cdef inline int literal(self, const char* text) except -1:
        return self.write(text, strlen(text))

    cdef inline int write(self, const char* text, size_t length) except -1:
        if self.size + length > self.buffer.size():
            self.buffer.resize(2 * (self.size + length) + 256)
        memcpy(self.buffer.data() + self.size, text, length)
        self.size += length
        return 0
