"""The shortest path between two vertices, by bidirectional Dijkstra.

The search stops once the distances of the two frontiers add up to the best path seen.
"""

from libc.math cimport INFINITY
from libcpp.algorithm cimport reverse

from pathwatch.engines.containers._queue cimport Entry, queue_is_empty, queue_least
from pathwatch.engines.containers._types cimport ROOT
from pathwatch.engines.core.search._search cimport Search, start_search

from pathwatch.engines.core.errors import TooMuchWorkError


cdef int climb(Search search, int vertex, vector[int]& path) except -1:
    while vertex != ROOT:
        path.push_back(vertex)
        vertex = search.cell(vertex).parent
    return 0


cdef double shortest_path(
    Adjacency adjacency, int source, int target, bint hops, double most_work, vector[int]& path
) except -1:
    """Fill `path` and return its length, or infinity if there is no path. It reads at most `most_work` arcs."""
    cdef Search forth = start_search(adjacency.outgoing, source, hops)
    cdef Search back = start_search(adjacency.incoming, target, hops)
    cdef Entry best = Entry(0 if source == target else INFINITY, source)
    cdef double length = 0
    cdef size_t at
    with nogil:
        while not queue_is_empty(forth.queue) and not queue_is_empty(back.queue):
            if queue_least(forth.queue) + queue_least(back.queue) >= best.key:
                break
            if forth.work + back.work > most_work:
                with gil:
                    raise TooMuchWorkError
            if forth.work <= back.work:
                forth.settle(back, &best)
            else:
                back.settle(forth, &best)
    if best.key == INFINITY:
        return INFINITY
    climb(forth, best.vertex, path)
    reverse(path.begin(), path.end())
    climb(back, back.cell(best.vertex).parent, path)
    for at in range(1, path.size()):  # summed from the source, so that it rounds like a tree's distance
        length += 1 if hops else adjacency.weight(path[at - 1], path[at])
    return length
