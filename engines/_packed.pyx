"""A run of edge updates whose vertices are text, with no Python object for each. A batch takes it as one item.

A large batch of tuples falls out of the processor's cache before it is applied, and again before it is freed.
"""

cimport cython
from cpython.unicode cimport PyUnicode_AsUTF8AndSize, PyUnicode_DecodeUTF8
from libc.math cimport INFINITY

from pathwatch.engines._vertices cimport code_of


@cython.final
cdef class Packed:
    def __cinit__(self, list items not None):
        """Each item has a `source`, a `target`, an `op` of "set" or "delete", and a `weight` that has been checked."""
        self.names.reserve(2 * len(items))
        self.weights.reserve(len(items))
        for item in items:
            self.add(item.source)
            self.add(item.target)
            self.weights.push_back(abs(<double>item.weight) if item.op == "set" else INFINITY)

    cdef int add(self, object vertex) except -1:
        cdef Py_ssize_t size
        name = vertex if type(vertex) is str else str(vertex)
        cdef const char* text = PyUnicode_AsUTF8AndSize(name, &size)
        self.names.push_back(Name(self.text.size(), size, code_of(name)))
        self.text.append(text, size)
        return 0

    cdef str name(self, size_t at):
        return PyUnicode_DecodeUTF8(self.text.data() + self.names[at].start, self.names[at].size, NULL)

    def __len__(self):
        return self.weights.size()

    def __iter__(self):
        cdef size_t at
        for at in range(self.weights.size()):
            yield self.name(2 * at), self.name(2 * at + 1), None if self.weights[at] == INFINITY else self.weights[at]
