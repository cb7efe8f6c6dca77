cimport cython
from libc.stdint cimport uint32_t
from libcpp.vector cimport vector

from pathwatch.engines.oracle._emulator cimport Emulator, Hop
from pathwatch.engines.containers._queue cimport Queue

cdef struct Step:
    uint32_t distance  # in units
    int way  # toward the root, as in `_emulator`

# A way from one vertex to another through a third.
cdef struct Answer:
    double distance
    int through


@cython.final
cdef class SmallDiam:
    cdef Emulator emulator
    cdef size_t size
    cdef double unit
    cdef double reach  # of its shortcuts
    cdef double depth  # of its trees, in units
    cdef double promise  # no answer is longer, for a distance that this scale covers
    cdef vector[double] radii  # of the heaps, in units
    cdef vector[Step] steps  # a tree per vertex
    cdef vector[int] tops  # per vertex and radius
    cdef Queue queue
    cdef vector[int] red

    cdef int allocate(self) except -1 nogil
    cdef int renew(self, int root, int known_until, int next_older) except -1 nogil
    cdef bint delete(self, int root, int known_until) except -1 nogil
    cdef Answer query(self, int source, int target, int* older) noexcept nogil
    cdef int climb(self, int root, int vertex, vector[int]& path) except -1 nogil

    cdef inline double units(self, Hop* hop, int known_until) noexcept nogil
    cdef inline Hop* first_hop(self, int vertex) noexcept nogil
    cdef inline bint is_hop(self, Hop* hop, int vertex) noexcept nogil
    cdef int cut(self, Step* tree, int vertex, int way) except -1 nogil
    cdef bint rehang(self, Step* tree, int vertex, int known_until) noexcept nogil
    cdef inline int relax(self, Step* tree, int vertex, int way, double offered) except -1 nogil
    cdef int settle(self, Step* tree, int known_until) except -1 nogil
    cdef inline void try_through(self, int through, int source, int target, Answer* best) noexcept nogil
