from libcpp.vector cimport vector

from pathwatch.engines.core._adjacency cimport Adjacency
from pathwatch.engines.containers._types cimport Row
from pathwatch.engines.core._vertices cimport Vertices


cdef class Kernel:
    cdef Adjacency adjacency  # the graph's, or the subgraph of `over`
    cdef Kernel over
    cdef Vertices vertices
    cdef vector[int] pinned
    cdef readonly object failure  # the error that closed the view, or None

    cdef int build(self) except -1
    cdef int update(self, vector[Row]& rows) except -1
    cdef void fetch_ahead(self, int source, int target) noexcept
    cdef int dump(self, vector[Row]& rows) except -1
    cdef int dump_at(self, int source, int target, vector[Row]& rows) except -1
    cdef int adopt(self, vector[Row]& published, bint same_options) except -1
    cdef int break_ties(self, vector[Row]& published) except -1
    cdef bint takes_trials(self) noexcept
    cdef int begin_trial(self) except -1
    cdef int end_trial(self) except -1
    cdef int release(self) except -1
    cdef Adjacency subgraph(self)

    cdef int pin(self, object name) except -1
    cdef int close(self, object failure) except -1
    cdef int check(self) except -1


cdef class EdgeFilter(Kernel):
    cdef int admits(self, int source, int target, double weight) except -1 nogil
