cimport cython
from libc.stdint cimport int64_t, uint16_t
from libcpp.queue cimport priority_queue
from libcpp.vector cimport vector

from pathwatch.engines.index._hierarchy cimport Halves, Hierarchy

cdef extern from "engines/index/_triangles.h" nogil:
    ctypedef struct Best:
        double weights[2]
        int64_t halves[2]

    void offer_triangles(Best* best, uint16_t* depths, double* up, double* down, int64_t to_tail, int count) noexcept


# An arc as it was before a trial.
cdef struct ArcStep:
    int node
    int arc
    int side
    double weight
    Halves halves


@cython.final
cdef class Shortcuts:
    cdef Hierarchy hierarchy
    cdef vector[int] changed  # the nodes whose arcs the last repair has changed
    cdef priority_queue[int64_t] waiting  # a node, and in the low half where its weights start in `saved`
    cdef vector[char] states, owners  # per node
    cdef vector[Best] best
    cdef vector[double] saved
    cdef vector[int] changed_arcs
    cdef int sweep_start
    cdef vector[ArcStep] journal

    cdef int mark(self, int node) except -1 nogil
    cdef inline int touch(self, int at) except -1 nogil
    cdef int forget(self) except -1 nogil
    cdef int undo(self) except -1
    cdef int repair(self) except -1 nogil
    cdef int follow_triangles(self, int node, int saved_at) except -1 nogil
    cdef int sweep(self, int start) except -1
    cdef int sweep_nodes(self, int owner) except -1 nogil
