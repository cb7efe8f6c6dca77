cimport cython
from libc.stdint cimport uint64_t
from libcpp.vector cimport vector

from pathwatch.engines.containers._intmap cimport IntMap

# What reading an edge made of it.
cdef enum Role:
    UNREAD
    TREE  # kept: one end took its label from the other
    CROSS  # kept: the first edge from a vertex to a cluster
    SPARE  # dropped: there is such an edge already
    INNER  # dropped: its ends are in one cluster

# A vertex within one weight class.
cdef struct Node:
    uint64_t identifier  # the paper's I(v)
    uint64_t key  # in `node_index`
    int radius
    int level  # with `base`, the label
    int base
    int degree

cdef struct WeightClass:
    uint64_t key  # in `class_index`
    int nodes


@cython.final
cdef class Elkin:
    cdef int t
    cdef double class_width  # as a logarithm; 0 where only equal weights share a class
    cdef uint64_t random_state
    cdef vector[Node] nodes
    cdef vector[WeightClass] classes
    cdef vector[int] spare_nodes, spare_classes
    cdef vector[int] recent  # per vertex, the node that it last entered, which mostly spares a look in the index
    cdef IntMap node_index, class_index
    cdef IntMap crossings  # the paper's tables M: (node, base) -> its cross edge

    cdef uint64_t class_key(self, double weight) noexcept nogil
    cdef int weight_class(self, double weight) except -1 nogil
    cdef int enter(self, int weight_class, int vertex) except -1 nogil
    cdef int leave(self, int node) except -1 nogil
    cdef int read_edge(self, int first, int second, int edge, uint64_t* crossing) except -1 nogil
    cdef bint spans(self, int source, int target, double weight) noexcept nogil
    cdef bint outranks(self, int first, int second) noexcept nogil
    cdef uint64_t draw(self) noexcept nogil
    cdef int draw_radius(self, int n) noexcept nogil
