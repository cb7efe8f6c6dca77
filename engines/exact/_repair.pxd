cimport cython
from libcpp.vector cimport vector

from pathwatch.engines.core._adjacency cimport Adjacency
from pathwatch.engines.containers._arcs cimport Arc, Arcs
from pathwatch.engines.containers._queue cimport Queue
from pathwatch.engines.containers._types cimport Cell, Delta

# A vertex that the repair has touched, as it was before.
cdef struct Touched:
    int vertex
    int parent
    int label
    int scanned  # how many of its arcs have been ruled out as a way to stay pink
    double distance

# A label is handed down the tree. It says which root, or which child of the root, a vertex hangs from.
cdef enum Labels:
    BY_ROOT
    BY_FIRST_HOP


@cython.final
cdef class Repair:
    cdef Adjacency adjacency
    cdef vector[Delta]* deltas  # what the tree has not seen yet: by default the graph's last batch
    cdef bint toward_roots, hops
    cdef double radius
    cdef Labels labelling

    cdef Arcs* down  # per vertex, the arcs that lead away from the roots
    cdef Arcs* up
    cdef Cell* cells
    cdef int* labels  # may be NULL
    cdef vector[Touched] touched
    cdef vector[int] slots  # per vertex, its place in `touched`
    cdef vector[int] pending
    cdef vector[int] red  # those that may have a neighbour to start again from
    cdef vector[int] planted  # new roots
    cdef bint rerooted
    cdef Queue queue
    cdef size_t too_many_cuts  # as many made the colouring give up lately
    cdef int doubts  # for so many more batches, that is taken as a reason not to try

    cdef int begin(self, Cell* cells, int* labels) except -1 nogil
    cdef int build(self, int* roots, size_t count) except -1 nogil
    cdef int reroot(self, int vertex, bint is_root) except -1 nogil
    cdef bint inspect(self) except -1 nogil
    cdef int repair(self, int* roots, size_t count) except -1 nogil
    cdef int prefer(self, int vertex, int parent) except -1 nogil
    cdef int finish(self) except -1 nogil
    cdef int relabel(self) except -1 nogil
    cdef int end(self) except -1 nogil
    cdef int hang(self, int vertex, int parent) except -1 nogil
    cdef bint is_tight(self, int parent, int vertex, double weight) noexcept nogil

    cdef int build_by_chains(self) except -1 nogil
    cdef inline double across(self, int vertex, double weight) noexcept nogil
    cdef inline int label_for(self, int vertex) noexcept nogil
    cdef inline Touched* touch(self, int vertex) except NULL nogil
    cdef inline size_t graph_size(self) noexcept nogil
    cdef inline bint inspect_arc(self, int tail, int head, double weight) except -1 nogil
    cdef inline bint may_shift(self) noexcept nogil
    cdef bint stretch(self) except -1 nogil
    cdef inline bint weigh_way_in(self, size_t at, Arc arc) except -1 nogil
    cdef bint colour(self, bint unbounded) except -1 nogil
    cdef inline bint has_way_in(self, int vertex) noexcept nogil
    cdef inline bint stays_pink(self, int vertex) except -1 nogil
    cdef bint may_hang(self, int vertex, int parent, size_t steps) noexcept nogil
    cdef int reseed(self) except -1 nogil
    cdef inline int relax(self, int tail, int head, double offered) except -1 nogil
    cdef int shift(self) except -1 nogil
    cdef inline double movement(self, int vertex) noexcept nogil
    cdef int requeue(self, bint by_movement) except -1 nogil
    cdef int settle(self) except -1 nogil
    cdef int start_afresh(self, int* roots, size_t count) except -1 nogil
    cdef int keep_parents(self) except -1 nogil
