"""A router's next hops of equal cost, and its loop-free alternates (RFC 5286, Inequality 1).

A neighbour N of the source S is an alternate for the target D if it is no next hop, and d(N, D) < d(N, S) + d(S, D).
A table of all pairs has these distances. Any other table finds those that it lacks by searches.
"""

from libc.math cimport INFINITY
from libcpp.vector cimport vector

from pathwatch.engines.containers._arcs cimport Arc, Arcs, arcs_of
from pathwatch.engines.containers._types cimport NONE
from pathwatch.engines.containers._weights cimport is_same_length
from pathwatch.engines.core.search._one_to_many cimport search_matrix
from pathwatch.engines.exact._routes cimport RoutesKernel


def choices(RoutesKernel table not None, source, list targets, double most_work):
    """For each target its next hops, with the row's own first, and its alternates, with the shortest way first."""
    cdef vector[int] neighbours, ends, start
    cdef vector[double] onward, back
    cdef Arcs* arcs
    cdef Arc arc
    cdef size_t at, slot
    cdef int column, vertex
    cdef double distance, rest, cost
    cdef list found = []
    with table.adjacency.lock:
        table.check()
        start.push_back(table.vertices.find(source))
        if start[0] == NONE or <size_t>start[0] >= table.columns.size():
            return [([], []) for _ in targets]
        arcs, names = &table.adjacency.leaving[start[0]], table.vertices.names
        for arc in arcs_of(arcs)[:arcs.size]:
            neighbours.push_back(arc.head)
        for name in targets:
            vertex = table.vertices.find(name)
            ends.push_back(vertex if <size_t>vertex < table.columns.size() else NONE)
        fill(table, neighbours, ends, most_work, onward)
        fill(table, neighbours, start, most_work, back)
        for at in range(ends.size()):
            next_hops, backups = [], []
            column, vertex = table.locate(source, targets[at])
            for slot in range(0 if column == NONE or ends[at] == start[0] else neighbours.size()):
                distance, rest = table.cells[column][vertex].distance, onward[slot * ends.size() + at]
                cost, name = rest + (1 if table.hops else arcs_of(arcs)[slot].weight), names[neighbours[slot]]
                if neighbours[slot] == table.next_hop(column, vertex) or is_same_length(cost, distance):
                    next_hops.append((neighbours[slot] != table.next_hop(column, vertex), str(name), slot, name))
                elif rest < back[slot] + distance and not is_same_length(rest, back[slot] + distance):
                    backups.append((cost, str(name), slot, name))
            found.append(([it[3] for it in sorted(next_hops)], [it[3] for it in sorted(backups)]))
    return found


cdef int fill(RoutesKernel table, vector[int]& sources, vector[int]& targets, double most_work, vector[double]& cells) except -1:
    """The distances, row by row."""
    cdef size_t row, at
    cdef int target
    cells.assign(sources.size() * targets.size(), INFINITY)
    for at in range(targets.size()):
        target = targets[at]
        if target == NONE:
            continue
        if table.by_source or table.columns[target] == NONE:
            return search_matrix(table.adjacency, sources, targets, table.hops, most_work, cells.data())
        else:
            for row in range(sources.size()):
                cells[row * targets.size() + at] = table.cells[table.columns[target]][sources[row]].distance
    return 0
