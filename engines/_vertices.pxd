cimport cython
from libcpp.vector cimport vector

from pathwatch.engines._adjacency cimport Adjacency


@cython.final
cdef class Vertices:
    cdef Adjacency adjacency
    cdef dict numbers
    cdef list names
    cdef vector[int] pins  # per vertex, how many views name it in their options
    cdef vector[int] spare

    cdef int find(self, object name) except -2
    cdef int intern(self, object name) except -1
    cdef int pin(self, object name) except -1
    cdef int unpin(self, int vertex) except -1
    cdef int recycle(self) except -1
