cimport cython
from libc.stdint cimport uint32_t
from libcpp.vector cimport vector

from pathwatch.engines.oracle._emulator cimport Emulator, EmulatorArc
from pathwatch.engines.containers._queue cimport Queue

# A vertex in one tree.
cdef struct TreeCell:
    uint32_t distance  # in units
    int tagged_parent  # see `EmulatorArc`

# The length of a path between two vertices, and the root of the tree that the path runs through.
cdef struct Answer:
    double distance
    int through


@cython.final
cdef class SmallDiam:
    cdef Emulator emulator
    cdef size_t size
    cdef double unit  # weights are rounded up to multiples of this
    cdef double reach  # the length of the longest shortcut that the scale uses
    cdef double depth  # of the trees, in units
    cdef double max_answer  # the longest answer that the scale gives for a distance that it covers
    cdef vector[double] radii  # of the heaps, in units
    cdef vector[TreeCell] trees  # a tree per vertex
    cdef vector[int] tops  # per vertex and radius, the top of the paper's heap: the last renewed vertex within it
    cdef Queue queue
    cdef vector[int] red  # the vertices whose distance grows in `delete`

    cdef int allocate(self) except -1 nogil
    cdef int renew(self, int root, int known_until, int next_older) except -1 nogil
    cdef bint delete(self, int root, int known_until) except -1 nogil
    cdef Answer query(self, int source, int target, int* older) noexcept nogil
    cdef int path_to_root(self, int root, int vertex, vector[int]& path) except -1 nogil

    cdef inline double units(self, EmulatorArc* arc, int known_until) noexcept nogil
    cdef inline EmulatorArc* first_arc(self, int vertex) noexcept nogil
    cdef inline bint in_scale(self, EmulatorArc* arc, int vertex) noexcept nogil
    cdef int cut(self, TreeCell* tree, int vertex, int tagged_parent) except -1 nogil
    cdef bint find_equal_parent(self, TreeCell* tree, int vertex, int known_until) noexcept nogil
    cdef inline int relax(self, TreeCell* tree, int vertex, int tagged_parent, double offered) except -1 nogil
    cdef int settle(self, TreeCell* tree, int known_until) except -1 nogil
    cdef inline void try_through(self, int through, int source, int target, Answer* best) noexcept nogil
