cimport cython
from libcpp.vector cimport vector

from pathwatch.engines.core._adjacency cimport Adjacency
from pathwatch.engines.containers._types cimport Cell, Row

# A vertex on one side of the edge, whose path to the edge's far end gets shorter.
cdef struct Affected:
    int vertex
    int parent  # toward the near end
    int first_child  # the position in the list of its first child; its children end where the next entry's begin
    double distance  # to the near end


# A cell of a routing table as it was before a trial.
cdef struct CellStep:
    int column
    int vertex
    int label
    Cell cell


@cython.final
cdef class Shortcut:
    cdef Adjacency adjacency
    cdef bint hops
    cdef vector[Affected] sides[2]
    cdef vector[int] pending  # positions of the sources that get nearer to the current target

    cdef vector[Cell]* cells
    cdef int* columns
    cdef char* listed
    cdef double weight
    cdef vector[CellStep]* journal  # the table's

    cdef bint applies(self) noexcept nogil
    cdef int update(self, vector[Cell]* cells, int* columns, char* listed, vector[Row]& rows) except -1 nogil
    cdef int find_affected(self, vector[Affected]& affected, int near, int far) except -1 nogil
    cdef int shorten(self, vector[Affected]& sources, vector[Affected]& targets, vector[Row]& rows) except -1 nogil
    cdef inline int next_hop(self, Affected* source, int old, Cell* to_near) noexcept nogil
