cimport cython
from libcpp.vector cimport vector

from pathwatch.engines.index._query cimport Query

cdef struct Bridge:
    int tail
    int head
    double weight
    bint only_starts, only_ends  # a path can take it only as its first arc, or its last


@cython.final
cdef class Bridges:
    cdef Query query
    cdef vector[Bridge] arcs
    cdef vector[double] between  # from each bridge's head to each one's tail
    cdef vector[double] reached  # per bridge, the distance to its head

    cdef int add(self, int tail, int head, double weight) except -1
    cdef int connect(self) except -1
    cdef double across(self, int source, int target, double bound) except -1 nogil
    cdef double distance(self, int source, int target) except -1 nogil
    cdef double path(self, int source, int target, vector[int]& path) except -1 nogil
    cdef inline double without(self, int source, int target) except -1 nogil
