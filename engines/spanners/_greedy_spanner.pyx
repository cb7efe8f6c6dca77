"""The greedy spanner (Althöfer, Das, Dobkin, Joseph and Soares), kept under updates.

An edge is kept only if the kept edges give it no short enough path. A dropped edge remembers that path,
its witness, and is decided again only when the witness breaks. Each decision is one bounded search.

With equal weights no short cycle is ever closed, so stretch 2t - 1 keeps O(n^(1 + 1/t)) edges whatever
the updates. With unequal weights that bound needs the lightest edges to come first, which holds within a batch.
"""

from libcpp.algorithm cimport stable_sort
from libcpp.vector cimport vector

from pathwatch.engines.spanners._spanner cimport Edge, SpannerKernel

cdef struct Candidate:
    double weight
    int degree
    int edge


cdef bint comes_first(const Candidate& first, const Candidate& second) noexcept nogil:
    """Lightest first. Among equal weights, edges at hubs come first, as they give a path to the most other edges."""
    return first.weight < second.weight or (first.weight == second.weight and first.degree > second.degree)


cdef class GreedyKernel(SpannerKernel):
    cdef bint can_reweigh(self, int edge, double weight) noexcept nogil:
        return not self.edges[edge].kept or weight < self.edges[edge].weight

    cdef int decide(self, vector[int]& edges) except -1 nogil:
        cdef vector[Candidate] candidates
        cdef Candidate candidate
        cdef Edge* record
        cdef int edge, degree
        for edge in edges:
            record = &self.edges[edge]
            degree = max(self.adjacency.leaving[record.source].size, self.adjacency.leaving[record.target].size)
            candidates.push_back(Candidate(record.weight, degree, edge))
        stable_sort(candidates.begin(), candidates.end(), comes_first)
        for candidate in candidates:
            self.set_kept(candidate.edge, not self.find_witness(candidate.edge, 1))
        return 0
