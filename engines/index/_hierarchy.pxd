cimport cython
from libc.stdint cimport int64_t, uint16_t
from libcpp.vector cimport vector

from pathwatch.engines.containers._types cimport NONE
from pathwatch.engines.core._adjacency cimport Adjacency
from pathwatch.engines.index._blocks cimport Block, Variant, blocks_for

cdef enum:
    UP = 0  # the direction of travel along an arc
    DOWN = 1
    MAX_DEPTH = 16384
    BYTES_PER_NODE_ELSEWHERE = 24  # in the other modules' arrays

cdef extern from "engines/index/_arrays.h":
    void free "arrays::free"[T](vector[T]& items) nogil
    void grow "arrays::grow"[T](vector[T]& items, size_t size) except + nogil
    void return_to_system "arrays::return_to_system"() nogil

# What a query reads of a node.
cdef struct Node:
    int first  # its arcs are the `count` from here on, sorted from the root down. The last leads to its parent
    uint16_t count
    uint16_t depth
    int parent
    int label  # where its label starts in `blocks`, or NONE

# What only updates read.
cdef struct Subtree:
    int vertex  # NONE if the vertex has left this node
    int size  # 0 once the node is removed
    int64_t depth_sum
    int first_lower  # the arcs that lead to it are `lower[first_lower:][:lower_count]`, sorted by their tails
    int lower_count
    int lower_capacity
    char has_edges[2]  # per direction: False if none of its arcs is an edge of the graph, which spares reading that

cdef struct Lower:
    int tail
    int arc
    uint16_t position  # of the arc among its tail's
    uint16_t has_label  # the tail

# What an arc stands for: the arcs from a lower node to its tail and to its head; or, for an edge of the graph,
# `~tail` and `head` as vertices.
cdef struct Halves:
    int to_tail
    int to_head


@cython.final
cdef class Hierarchy:
    cdef Adjacency adjacency
    cdef object tuning
    cdef Variant vectors
    cdef bint hops
    cdef bint has_bridges  # within a trial: the graph has new edges that have no arc
    cdef int sides  # 1 if the graph is undirected, so that both directions share their weights and labels
    cdef vector[int] node_of  # per vertex, or NONE
    cdef vector[Node] nodes
    cdef vector[Subtree] subtrees
    cdef vector[int] heads  # per arc
    cdef vector[uint16_t] depths  # per arc, of its head
    cdef vector[double] stored_weights[2]
    cdef vector[Halves] stored_halves[2]
    cdef double* weights[2]  # per direction and arc
    cdef Halves* halves[2]
    cdef vector[Lower] lower
    cdef vector[Block] blocks
    cdef int height  # more than any node's depth
    cdef size_t node_count, triangle_count  # without the removed nodes

    cdef int clear(self) except -1 nogil
    cdef int resize_arcs(self, size_t count) except -1 nogil
    cdef size_t size_bytes(self, size_t more_nodes, size_t more_arcs) noexcept nogil
    cdef int add_lower(self, int head, Lower entry) except -1 nogil
    cdef int remove_subtrees(self, vector[int]& tops, vector[int]& removed, vector[int]& above) except -1 nogil
    cdef void count_in_ancestors(self, int top, int sign) noexcept nogil
    cdef int share_out(self, int start, int shares, vector[char]& owners) except -1 nogil


cdef inline int find_arc(Hierarchy hierarchy, int tail, int head) noexcept nogil:
    cdef int arc, first = hierarchy.nodes[tail].first
    for arc in range(first, first + hierarchy.nodes[tail].count):
        if hierarchy.heads[arc] == head:
            return arc
    return NONE


cdef inline Block* label_of(Hierarchy hierarchy, Node* node, int direction) noexcept nogil:
    """By depth, the distance to each ancestor or from it, on paths that only go up. Infinities fill the last block."""
    return hierarchy.blocks.data() + node.label + (direction & (hierarchy.sides - 1)) * blocks_for(node.depth + 1)


cdef inline int* ancestors_of(Hierarchy hierarchy, Node* node) noexcept nogil:
    """By depth, itself included. Only a node with a label has them listed."""
    return <int*>(hierarchy.blocks.data() + node.label + hierarchy.sides * blocks_for(node.depth + 1))


cdef inline int label_blocks(Hierarchy hierarchy, int depth) noexcept nogil:
    return hierarchy.sides * blocks_for(depth + 1) + (blocks_for(depth + 1) + 1) // 2
