cimport cython
from libcpp.vector cimport vector

from pathwatch.engines.core._adjacency cimport Adjacency
from pathwatch.engines.containers._types cimport Cell, Row

# A vertex that the edge brings nearer to its far end.
cdef struct Mover:
    int vertex
    int parent  # toward the near end
    int children  # where they start in the list; they end where the next mover's start
    double distance  # to the near end


@cython.final
cdef class Shortcut:
    cdef Adjacency adjacency
    cdef bint hops
    cdef vector[Mover] sides[2]
    cdef vector[int] pending

    cdef vector[Cell]* cells
    cdef int* columns
    cdef char* listed
    cdef double weight

    cdef bint applies(self) noexcept nogil
    cdef int update(self, vector[Cell]* cells, int* columns, char* listed, vector[Row]& rows) except -1 nogil
    cdef int find_movers(self, vector[Mover]& movers, int near, int far) except -1 nogil
    cdef int shorten(self, vector[Mover]& sources, vector[Mover]& targets, vector[Row]& rows) except -1 nogil
    cdef inline int next_hop(self, Mover* mover, int old, Cell* to_near) noexcept nogil
