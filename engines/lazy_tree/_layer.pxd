cimport cython
from libc.math cimport INFINITY
from libcpp.vector cimport vector

from pathwatch.engines.core._adjacency cimport Adjacency
from pathwatch.engines.exact._repair cimport Repair
from pathwatch.engines.containers._types cimport Cell, Delta

# A vertex that a search has reached.
cdef struct Visit:
    int vertex
    int origin  # the visit that it was reached from
    int hops


cdef inline int hold(Adjacency skeleton, int first, int second, int change) except -1 nogil:
    """A skeleton's weights count the reasons for which it has each edge."""
    cdef double count = skeleton.weight(first, second)
    count = change + (0 if count == INFINITY else count)
    return skeleton.set(first, second, count if count else INFINITY)


@cython.final
cdef class Layer:
    cdef Adjacency adjacency, skeleton
    cdef vector[int]* moved  # where to note the vertices whose cell or way up may have changed
    cdef readonly Layer below
    cdef int root
    cdef double epsilon
    cdef double depth  # the paper's X
    cdef double budget, spent  # the additive error that a phase may have, and has
    cdef Repair repair
    cdef vector[Cell] cells  # T0
    cdef vector[Delta] phase  # the updates since T0
    cdef vector[vector[int]] detours  # the artificial edges as paths, each from its orphan
    cdef vector[Visit] visits
    cdef vector[char] visited
    cdef readonly size_t phases, lazy_insertions, repairs

    cdef int build(self) except -1 nogil
    cdef Layer deepen(self)
    cdef int reserve(self) except -1 nogil
    cdef int record(self) except -1 nogil
    cdef int start_phase(self) except -1 nogil
    cdef int absorb(self, bint insertions, double guess) except -1 nogil
    cdef size_t connect(self) except? 0 nogil
    cdef int prefer(self, vector[Cell]& published) except -1 nogil
    cdef Cell home(self, int vertex, double* least) noexcept nogil

    cdef int end_repair(self) except -1 nogil
    cdef int extend(self, int vertex, int parent) except -1 nogil
    cdef bint insert(self, double delta) noexcept nogil
    cdef bint delete(self, double delta) except -1 nogil
    cdef bint reconnect(self, int orphan, double delta) except -1 nogil
    cdef int search(self, int orphan, double delta) except -2 nogil
    cdef bint is_whole(self, vector[int]& path) noexcept nogil
    cdef int hold_path(self, vector[int]& path, int change) except -1 nogil
