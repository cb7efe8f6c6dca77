cimport cython
from libcpp.pair cimport pair
from libcpp.vector cimport vector

from pathwatch.engines.index._contraction cimport Contraction
from pathwatch.engines.index._hierarchy cimport Hierarchy
from pathwatch.engines.index._labels cimport Labels
from pathwatch.engines.index._regions cimport Region
from pathwatch.engines.index._shortcuts cimport Shortcuts


@cython.final
cdef class Upkeep:
    cdef Hierarchy hierarchy
    cdef Contraction contraction
    cdef Region region
    cdef Shortcuts shortcuts
    cdef Labels labels
    cdef dict counters
    cdef str refusal  # why there is no hierarchy, or None
    # What the last batch did. The nodes from `first_new` on are new, or have had all their weights computed anew.
    cdef int first_new
    cdef vector[pair[int, int]] new_edges
    cdef vector[float] fresh_depths  # per vertex: the mean depth within its subtree when that was last ordered
    cdef double sweep_share
    cdef size_t built_edges, built_bytes, changed_edges, updates
    cdef size_t suited_edges  # how many the graph had before the new edges that made it unsuited; 0 once that is tried

    cdef int build(self, bint keeps_order) except -1
    cdef int update(self) except -1
    cdef int try_weights(self) except -1
    cdef int try_again(self) except -1
    cdef int sort_deltas(self, bint marks) except -1 nogil
    cdef int take_new_edges(self) except -1
    cdef int contract_region(self) except -1
    cdef int find_worn(self, int start, vector[int]& worn) except -1
    cdef inline double mean_depth(self, int node) noexcept nogil
