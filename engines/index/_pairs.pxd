cimport cython
from libcpp.vector cimport vector

from pathwatch.engines.containers._intmap cimport IntMap
from pathwatch.engines.containers._types cimport Row
from pathwatch.engines.index._bridges cimport Bridges
from pathwatch.engines.index._query cimport Query
from pathwatch.engines.index._upkeep cimport Upkeep
from pathwatch.engines.index._watchers cimport Watchers

cdef cppclass Pair:
    int source  # NONE if the slot is free
    int target
    double distance  # as published
    vector[int] start  # its path up to the end of the first edge that weighs anything; empty if there is no path


@cython.final
cdef class Pairs:
    cdef Query query
    cdef Bridges bridges
    cdef Watchers watchers
    cdef vector[Pair] pairs
    cdef IntMap index
    cdef vector[int] free_slots, path
    cdef size_t needed_entries  # of `watchers`, when it was last filled
    cdef bint has_hierarchy
    # As before a trial:
    cdef vector[Pair] former_pairs
    cdef vector[int] former_places, former_free_slots
    cdef size_t former_count
    cdef bint has_edits

    cdef Pair* find(self, int source, int target) noexcept nogil
    cdef int add(self, int source, int target) except -1
    cdef int remove(self, int source, int target, vector[Row]& rows) except -1
    cdef int update(self, Upkeep upkeep, bint has_deltas, vector[Row]& rows) except -1
    cdef int remember(self, int at) except -1 nogil
    cdef int remember_slots(self) except -1
    cdef int undo(self) except -1
    cdef int choose_start(self, Pair* pair, double distance) except -1 nogil
    cdef int watch_all(self) except -1
    cdef int watch(self, int at) except -1 nogil
    cdef int check(self, int at, vector[Row]& rows) except -1 nogil
    cdef double weight(self, int source, int target) noexcept nogil
    cdef bint is_shortest(self, vector[int]& start, int target, double distance) except -1 nogil
    cdef int adopt(self, Row published) except -1
    cdef Row row(self, Pair* pair, double before) noexcept nogil
