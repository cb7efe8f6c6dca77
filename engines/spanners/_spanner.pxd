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
    unsigned char unexplained  # an earlier run dropped it, so only a witness says why


cdef class SpannerKernel(Kernel):
    cdef double stretch
    cdef Adjacency kept
    cdef IntMap numbers  # of the edges, by their ends
    cdef vector[int] spare_numbers
    cdef vector[Edge] edges
    cdef vector[int] waiting  # may also hold edges that no longer wait
    cdef Detours detours
    cdef Witnesses witnesses
    cdef readonly size_t broken_witnesses

    # What a method supplies.
    cdef int decide(self, vector[int]& edges) except -1 nogil
    cdef bint outlasts(self, int edge, double weight) noexcept nogil
    cdef int enter(self, int edge) except -1 nogil
    cdef int withdraw(self, int edge) except -1 nogil
    cdef int inherit(self, vector[int]& edges) except -1 nogil

    # What it may use.
    cdef int keep(self, int edge, bint kept) except -1 nogil
    cdef int wait(self, int edge) except -1 nogil
    cdef bint find_witness(self, int edge, double leeway) except -1 nogil

    cdef int follow(self, Delta delta) except -1 nogil
    cdef int add(self, int source, int target, double weight) except -1 nogil
    cdef int remove(self, int edge) except -1 nogil
    cdef int break_witnesses(self, int edge) except -1 nogil
    cdef int settle(self) except -1 nogil
    cdef int number(self, int first, int second) noexcept nogil
