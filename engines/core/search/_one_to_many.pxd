from libcpp.vector cimport vector

from pathwatch.engines.containers._queue cimport Entry
from pathwatch.engines.core._adjacency cimport Adjacency


cdef int search_within(
    Adjacency adjacency, int source, double radius, size_t most, double most_work, vector[Entry]& found
) except -1
cdef int search_matrix(
    Adjacency adjacency, vector[int]& sources, vector[int]& targets, bint hops, double most_work, double* cells
) except -1
