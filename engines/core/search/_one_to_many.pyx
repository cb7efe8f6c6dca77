"""The distances from a vertex to many others, by Dijkstra's algorithm, which stops once it has them."""

from libc.math cimport INFINITY, nextafter

from pathwatch.engines.containers._intmap cimport IntMap
from pathwatch.engines.containers._queue cimport queue_is_empty
from pathwatch.engines.containers._types cimport NONE
from pathwatch.engines.core.search._search cimport Search, start_search

from pathwatch.engines.core.errors import TooMuchWorkError


cdef int search_within(
    Adjacency adjacency, int source, double radius, size_t most, double most_work, vector[Entry]& found
) except -1:
    cdef Search search = start_search(adjacency.outgoing, source, False)
    cdef Entry bound = Entry(nextafter(radius, INFINITY), NONE)
    cdef int vertex
    with nogil:
        while not queue_is_empty(search.queue) and found.size() < most and search.work <= most_work:
            vertex = search.settle(None, &bound)
            if vertex != NONE:
                found.push_back(Entry(search.cell(vertex).distance, vertex))
    if search.work > most_work:
        raise TooMuchWorkError
    return 0


cdef int search_matrix(
    Adjacency adjacency, vector[int]& sources, vector[int]& targets, bint hops, double most_work, double* cells
) except -1:
    """One search from each vertex of the shorter list. `cells` has a row for each source, and a vertex may be NONE."""
    cdef bint backward = targets.size() < sources.size()
    cdef vector[int]* starts = &targets if backward else &sources
    cdef vector[int]* ends = &sources if backward else &targets
    cdef IntMap wanted = IntMap()
    cdef Entry bound = Entry(INFINITY, NONE)
    cdef Search search
    cdef size_t start, end, left, at
    cdef int vertex
    for vertex in ends[0]:
        if vertex != NONE and adjacency.has_edges(vertex):
            wanted.put(vertex, 0)
    for at in range(sources.size() * targets.size()):
        cells[at] = INFINITY
    for start in range(starts.size()):
        if starts[0][start] == NONE or not adjacency.has_edges(starts[0][start]):
            continue
        search = start_search(adjacency.incoming if backward else adjacency.outgoing, starts[0][start], hops)
        left = wanted.size
        with nogil:
            while left and not queue_is_empty(search.queue) and search.work <= most_work:
                left -= wanted.get(search.settle(None, &bound)) != NONE
            for end in range(ends.size()):
                at = end * targets.size() + start if backward else start * targets.size() + end
                cells[at] = search.cell(ends[0][end]).distance
        most_work -= search.work
        if most_work < 0:
            raise TooMuchWorkError
    return 0
