cimport cython
from libcpp.vector cimport vector

from pathwatch.engines.core._adjacency cimport Adjacency
from pathwatch.engines.containers._intmap cimport IntMap
from pathwatch.engines.containers._queue cimport Queue
from pathwatch.engines.containers._types cimport Cell

# The emulator may join two vertices twice. So a far end is a *way*: twice its number, plus 1 over a shortcut.
cdef struct Hop:
    int way
    int born  # the paper's T(u, v)
    double weight

cdef struct Span:
    int source
    Hop hop


@cython.final
cdef class Emulator:
    cdef Adjacency adjacency
    cdef vector[Hop] hops  # by vertex: its edges, then its shortcuts from the lightest
    cdef vector[size_t] starts
    cdef vector[Span] spans, gone  # all edges and shortcuts, each once; those that the last update took away
    cdef IntMap index  # into `spans`
    cdef IntMap parents  # (centre, member) -> the member's parent in the cluster
    cdef readonly size_t shortcuts, expanded

    cdef vector[Cell] cells
    cdef vector[int] reached
    cdef vector[double] bounds
    cdef Queue queue

    cdef double diameter_bound(self) except -1 nogil
    cdef int update(self, size_t size, double epsilon, double reach, int now) except -1
    cdef int expand(self, int vertex, int way, vector[int]& path) except -1 nogil

    cdef int find_shortcuts(self, size_t size, double epsilon, double reach, vector[Span]& spans) except -1 nogil
    cdef int search(self, int* roots, size_t count, double reach) except -1 nogil
    cdef int date(self, vector[Span]& spans, IntMap index, int now) except -1 nogil
    cdef int lay_out(self, size_t size) except -1 nogil
