cimport cython
from libc.stdint cimport uint32_t
from libcpp.vector cimport vector

from pathwatch.engines._adjacency cimport Adjacency

cdef struct Bucket:
    uint32_t hash
    int vertex


@cython.final
cdef class Vertices:
    cdef Adjacency adjacency
    cdef list names
    cdef vector[Bucket] buckets
    cdef dict pins  # per vertex that views name in their options, how many do
    cdef vector[int] spare

    cdef inline Py_ssize_t locate(self, object name, uint32_t code) except -1
    cdef int find(self, object name) except -2
    cdef int intern(self, object name) except -1
    cdef int rehash(self, size_t size) except -1
    cdef int pin(self, object name) except -1
    cdef int unpin(self, int vertex) except -1
    cdef int recycle(self) except -1
