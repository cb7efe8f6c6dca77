cimport cython

from pathwatch.engines.core.batch cimport Batch, Name

# An update to an edge or a link as the scanner has read it.
cdef struct Scanned:
    bint deletes
    Name source
    Name target
    Name link
    bint has_weight
    double weight
    bint has_unknown_field
    double time


@cython.final
cdef class Checker:
    cdef str graph
    cdef bint directed, weighted, insert_only, takes_ticks
    cdef readonly bint has_clock
    cdef readonly object times  # a `TimeReader`
    cdef double per_second  # the unit of a time that is a number
    cdef public double sent_at  # the timestamp of the record that is being checked; infinite if it has none
    cdef dict views

    cpdef double time_of(self, value) except? -1
    cdef bint is_plausible(self, double time) noexcept
    cpdef check(self, dict fields)
    cpdef add(self, Batch batch, dict fields)
    cdef int add_scanned(self, Batch batch, Scanned* update) except -1
    cdef int check_op(self, bint is_insert_only) except -1
    cdef inline bint may_omit_weight(self, bint has_unknown_field) noexcept
    cdef double weight_of(self, dict fields, bint has_unknown_field) except -1
    cdef double number_of(self, value, str field) except -1
    cdef double way_of(self, dict fields, str field) except -1
    cdef str view_of(self, op, view)
