"""The numbers that stand for vertices inside the kernels.

The hash table from names to numbers takes a quarter of a dict's memory, because it holds neither the names nor an
object per number.

The numbers of vertices that have lost their last edge are reused, so memory depends on the current graph and not on
its history. `Changes` hold numbers and look the names up later, so a name in `names` must never be overwritten.
Recycling therefore copies the list, and waits until an eighth of the numbers can be freed to amortise the copy.
"""

cimport cython
from cpython.list cimport PyList_GET_ITEM
from cpython.object cimport Py_EQ, PyObject, PyObject_RichCompareBool
from cpython.sequence cimport PySequence_Fast_ITEMS
from cpython.unicode cimport PyUnicode_AsUTF8AndSize, PyUnicode_CheckExact, PyUnicode_DecodeUTF8
from libc.string cimport memcmp

from pathwatch.engines.containers._buckets cimport (
    buckets_add, buckets_fetch_ahead, buckets_first, buckets_next, buckets_resize
)
from pathwatch.engines.containers._types cimport NONE, prefetch


@cython.final
cdef class Vertices:
    def __cinit__(self, Adjacency adjacency):
        self.adjacency = adjacency
        self.names = []
        self.pins = {}
        buckets_resize(self.buckets, 8)

    cdef int find(self, object name) except -2:
        return self.find_hashed(name, code_of(name))

    cdef int find_hashed(self, object name, uint32_t code) except -2:
        cdef size_t at = buckets_next(self.buckets, code, code)
        cdef PyObject* other
        while self.buckets.slots[at].number != NONE:
            other = PyList_GET_ITEM(self.names, self.buckets.slots[at].number)
            if other == <PyObject*>name or PyObject_RichCompareBool(<object>other, name, Py_EQ):
                break
            at = buckets_next(self.buckets, code, at + 1)
        return self.buckets.slots[at].number

    cdef int find_text(self, const char* text, Py_ssize_t size, uint32_t code) except -2:
        """Like `find`, for a string given as its UTF-8 bytes and its `code_of`."""
        cdef size_t at = buckets_next(self.buckets, code, code)
        cdef PyObject* other
        cdef const char* other_text
        cdef Py_ssize_t other_size
        while self.buckets.slots[at].number != NONE:
            other = PyList_GET_ITEM(self.names, self.buckets.slots[at].number)
            if PyUnicode_CheckExact(<object>other):
                other_text = PyUnicode_AsUTF8AndSize(<object>other, &other_size)
                if other_size == size and memcmp(other_text, text, size) == 0:
                    break
            at = buckets_next(self.buckets, code, at + 1)
        return self.buckets.slots[at].number

    cdef void fetch_ahead(self, uint32_t soon, uint32_t later, uint32_t last) noexcept:
        """Prefetch a step of three coming look-ups, by their hashes: the name, its place in `names`, and the bucket."""
        buckets_fetch_ahead(self.buckets, last)
        prefetch(PySequence_Fast_ITEMS(self.names) + max(0, buckets_first(self.buckets, later)))
        cdef int vertex = buckets_first(self.buckets, soon)
        if vertex != NONE:
            prefetch(PyList_GET_ITEM(self.names, vertex))
            prefetch(<char*>PyList_GET_ITEM(self.names, vertex) + 63)  # its text may be in the next cache line

    cdef int intern(self, object name) except -1:
        cdef uint32_t code = code_of(name)
        cdef int vertex = self.find_hashed(name, code)
        if vertex != NONE:
            return vertex
        if name is None or name != name:  # each NaN would be a vertex of its own, which nobody can name again
            raise ValueError(f"{name!r} cannot be a vertex")
        if self.spare.empty():
            vertex = len(self.names)
            self.adjacency.reserve(vertex + 1)
            self.names.append(name)
        else:
            vertex = self.spare.back()
            self.spare.pop_back()
            self.names[vertex] = name
        buckets_add(self.buckets, code, vertex)
        if self.adjacency.is_trying:
            self.journal.push_back(vertex)
        return vertex

    cdef int intern_loose(self, object name) except -1:
        """For a vertex that may get no edge, in which case its number is recycled."""
        cdef size_t known = self.buckets.size
        cdef int vertex = self.intern(name)
        if self.buckets.size > known:
            self.adjacency.isolated.push_back(vertex)
        return vertex

    cdef int intern_text(self, const char* text, Py_ssize_t size, uint32_t code) except -1:
        """Like `intern_loose`, for a name as `find_text` takes it."""
        cdef int vertex = self.find_text(text, size, code)
        return self.intern_loose(PyUnicode_DecodeUTF8(text, size, NULL)) if vertex == NONE else vertex

    cdef int pin(self, object name) except -1:
        """Give `name` a number that is not recycled, even while the vertex has no edges."""
        cdef int vertex = self.intern(name)
        if not self.adjacency.is_trying:  # nothing is recycled within a trial
            self.pins[vertex] = self.pins.get(vertex, 0) + 1
        return vertex

    cdef int unpin(self, int vertex) except -1:
        if self.adjacency.is_trying:
            return 0
        self.pins[vertex] -= 1
        if not self.pins[vertex]:
            del self.pins[vertex]
            self.adjacency.isolated.push_back(vertex)
        return 0

    cdef int recycle(self) except -1:
        """Free the numbers of vertices without edges. Call this between batches, when no row refers to them."""
        cdef int vertex
        cdef size_t at, left = 0
        if 8 * self.adjacency.isolated.size() <= <size_t>len(self.names):
            return 0
        for vertex in self.adjacency.isolated:  # where links flap, most have an edge again
            self.adjacency.isolated[left] = vertex
            left += not self.adjacency.has_edges(vertex)
        self.adjacency.isolated.resize(left)
        if 10 * left <= <size_t>len(self.names):
            return 0
        self.names = self.names[:]
        for vertex in self.adjacency.isolated:
            if self.names[vertex] is not None and vertex not in self.pins:
                self.names[vertex] = None
                self.spare.push_back(vertex)
        self.adjacency.isolated.clear()
        for at in range(self.buckets.slots.size()):
            vertex = self.buckets.slots[at].number
            if vertex != NONE and PyList_GET_ITEM(self.names, vertex) == <PyObject*>None:
                self.buckets.slots[at].number = NONE
                self.buckets.size -= 1
        return buckets_resize(self.buckets, self.buckets.slots.size())  # closes the gaps
