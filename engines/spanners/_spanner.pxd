from libcpp.vector cimport vector

from pathwatch.engines.core._adjacency cimport Adjacency
from pathwatch.engines.spanners._detours cimport Detours
from pathwatch.engines.containers._intmap cimport IntMap
from pathwatch.engines.core._kernel cimport Kernel
from pathwatch.engines.containers._types cimport Delta
from pathwatch.engines.spanners._witnesses cimport Witnesses

cdef struct Edge:
    int source
    int target
    double weight
    unsigned char kept
    unsigned char waiting  # to be decided
    unsigned char needs_witness  # dropped before a restart, so only a witness can justify dropping it


cdef class SpannerKernel(Kernel):
    cdef double stretch
    cdef Adjacency kept  # the spanner itself
    cdef IntMap numbers  # maps an edge's ends to its position in `edges`
    cdef vector[int] free_numbers
    cdef vector[Edge] edges
    cdef vector[int] waiting  # may also hold edges that no longer wait
    cdef Detours detours
    cdef Witnesses witnesses
    cdef readonly size_t broken_witnesses

    # A subclass overrides these.
    cdef int decide(self, vector[int]& edges) except -1 nogil
    cdef bint can_reweigh(self, int edge, double weight) noexcept nogil
    cdef int on_added(self, int edge) except -1 nogil
    cdef int on_removing(self, int edge) except -1 nogil
    cdef int on_restored(self, vector[int]& edges) except -1 nogil

    # A subclass may call these.
    cdef int set_kept(self, int edge, bint kept) except -1 nogil
    cdef int mark_waiting(self, int edge) except -1 nogil
    cdef bint find_witness(self, int edge, double leeway) except -1 nogil

    cdef int follow_change(self, Delta delta) except -1 nogil
    cdef int add(self, int source, int target, double weight) except -1 nogil
    cdef int remove(self, int edge) except -1 nogil
    cdef int break_witnesses(self, int edge) except -1 nogil
    cdef int decide_waiting(self) except -1 nogil
    cdef int edge_number(self, int first, int second) noexcept nogil
