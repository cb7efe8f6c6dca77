"""The greedy spanner (Althöfer, Das, Dobkin, Joseph and Soares), kept under updates.

An edge is kept only if the kept ones give it no short enough path. A dropped edge remembers that path,
its witness, and is looked at again only when the witness breaks. Each look is one bounded search.

With equal weights no short cycle is ever closed, so stretch 2t - 1 keeps O(n^(1 + 1/t)) edges whatever
the updates. With others that needs the lightest edges to come first, which holds within a batch.
"""

from libcpp.algorithm cimport stable_sort
from libcpp.vector cimport vector

from pathwatch.engines.spanners._spanner cimport Edge, SpannerKernel

cdef struct Turn:
    double weight
    int degree
    int edge


cdef bint sooner(const Turn& first, const Turn& second) noexcept nogil:
    """Of equal weights those at hubs come first, as they give the most others a path."""
    return first.weight < second.weight or (first.weight == second.weight and first.degree > second.degree)


cdef class GreedyKernel(SpannerKernel):
    cdef bint outlasts(self, int edge, double weight) noexcept nogil:
        return not self.edges[edge].kept or weight < self.edges[edge].weight

    cdef int decide(self, vector[int]& edges) except -1 nogil:
        cdef vector[Turn] turns
        cdef Turn turn
        cdef Edge* it
        cdef int edge, degree
        for edge in edges:
            it = &self.edges[edge]
            degree = max(self.adjacency.leaving[it.source].size, self.adjacency.leaving[it.target].size)
            turns.push_back(Turn(it.weight, degree, edge))
        stable_sort(turns.begin(), turns.end(), sooner)
        for turn in turns:
            self.keep(turn.edge, not self.find_witness(turn.edge, 1))
        return 0
