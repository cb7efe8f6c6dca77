cimport cython
from libcpp.vector cimport vector

from pathwatch.engines.containers._arcs cimport Arcs
from pathwatch.engines.containers._intmap cimport IntMap
from pathwatch.engines.containers._queue cimport Entry, Queue
from pathwatch.engines.containers._types cimport Cell


@cython.final
cdef class Search:
    cdef Arcs* arcs
    cdef bint hops
    cdef IntMap slots  # per reached vertex, its index in `cells`
    cdef vector[Cell] cells
    cdef Queue queue
    cdef size_t work  # arcs read so far

    cdef Cell cell(self, int vertex) noexcept nogil
    cdef bint reach(self, int vertex, Cell cell) except -1 nogil
    cdef int settle(self, Search other, Entry* best) except -2 nogil


cdef Search start_search(vector[Arcs]* arcs, int start, bint hops)
