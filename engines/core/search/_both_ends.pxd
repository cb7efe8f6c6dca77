from libcpp.vector cimport vector

from pathwatch.engines.core._adjacency cimport Adjacency


cdef double shortest_path(
    Adjacency adjacency, int source, int target, bint hops, double most_work, vector[int]& path
) except -1
