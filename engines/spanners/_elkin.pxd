cimport cython
from libc.stdint cimport uint64_t
from libcpp.vector cimport vector

from pathwatch.engines.containers._intmap cimport IntMap

# What Read_Edge decided about an edge.
cdef enum Role:
    UNREAD
    TREE  # kept: one end took its label from the other
    CROSS  # kept: the first edge from a vertex to a cluster
    SPARE  # dropped: the vertex already has a cross edge to that cluster
    INNER  # dropped: its ends are in one cluster

# A vertex within one weight class.
cdef struct Node:
    uint64_t identifier  # the paper's I(v)
    uint64_t key  # in `node_index`
    int radius
    int level  # the node's label is the pair (`level`, `base`)
    int base  # the node at the centre of its cluster
    int degree

cdef struct WeightClass:
    uint64_t key  # in `class_index`
    int nodes  # how many it has


@cython.final
cdef class Elkin:
    cdef int t
    cdef double class_width  # the logarithm of the ratio that a class spans; 0 if only equal weights share a class
    cdef uint64_t random_state
    cdef vector[Node] nodes
    cdef vector[WeightClass] classes
    cdef vector[int] free_nodes, free_classes
    cdef vector[int] last_node  # per vertex, the node that it last used, which mostly saves a lookup in `node_index`
    cdef IntMap node_index, class_index
    cdef IntMap crossings  # the paper's tables M: (node, base) -> its cross edge

    cdef uint64_t class_key(self, double weight) noexcept nogil
    cdef int weight_class(self, double weight) except -1 nogil
    cdef int acquire_node(self, int weight_class, int vertex) except -1 nogil
    cdef int release_node(self, int node) except -1 nogil
    cdef int read_edge(self, int first, int second, int edge, uint64_t* crossing) except -1 nogil
    cdef bint surely_drops(self, int source, int target, double weight) noexcept nogil
    cdef bint has_greater_label(self, int first, int second) noexcept nogil
    cdef uint64_t draw(self) noexcept nogil
    cdef int draw_radius(self, int n) noexcept nogil
