cimport cython
from libcpp.vector cimport vector

from pathwatch.engines.containers._queue cimport Entry, Queue
from pathwatch.engines.core.links cimport LinkId, Links


@cython.final
cdef class Clock:
    cdef Links links
    cdef double window  # 0 if the graph has no clock, and infinite if nothing expires
    cdef double now  # NO_TIME until an update has had a time
    cdef size_t late_count
    cdef Queue by_time  # an entry's `vertex` is a link's number
    cdef vector[int] expiring
    cdef bint has_all_links  # whether `by_time` has been built. A standby, or a clock without a window, needs none

    cdef int reset(self, double window, double now) except -1
    cdef int advance(self, double time) except -1 nogil
    cdef int set_link(self, LinkId id, int source, int target, double weight, double time) except -1 nogil
    cdef int expire(self) except -1 nogil
    cdef int tidy(self) except -1 nogil
    cdef double oldest(self) except? -1 nogil

    cdef inline bint is_at(self, size_t link, double time) noexcept nogil
    cdef int queue_all(self) except -1 nogil
