cimport cython
from cpython.object cimport Py_SIZE
from libc.math cimport INFINITY
from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libcpp.string cimport string
from libcpp.vector cimport vector

from pathwatch.engines.core.times cimport NO_TIME

# The codes in `ops` of the ops that the graph itself applies.
cdef enum:
    SET_CODE = 0
    DELETE_CODE = 1
    DELETE_VERTEX_CODE = 2
    SET_LINK_CODE = 3
    DELETE_LINK_CODE = 4
    DELETE_LINKS_CODE = 5
    TICK_CODE = 6

# A vertex, a link or a view. All zeros is the empty name.
cdef struct Name:
    size_t start  # in the batch's `text`
    uint32_t size
    uint32_t code  # the hash by which `Vertices` finds it


cdef inline bint is_weight(double value) noexcept nogil:
    return 0 <= value < INFINITY


cdef inline int code_of_tuple(object update) except -1:
    """The op code of an update that is given as a tuple, as for `Graph.apply`."""
    if not isinstance(update, (tuple, list)) or not 1 <= Py_SIZE(update) <= 3:
        raise TypeError("expected (source, target, weight), (source, target) or (vertex,)")
    if Py_SIZE(update) == 1:
        return DELETE_VERTEX_CODE
    return DELETE_CODE if Py_SIZE(update) == 3 and update[2] is None else SET_CODE


@cython.final
cdef class Batch:
    cdef vector[uint8_t] ops
    cdef vector[Name] sources, targets
    cdef vector[double] weights  # infinite where the op has none
    cdef vector[Name] links, views  # these two may end early: the missing names are empty
    cdef vector[double] times  # so may this: the missing ones are NO_TIME
    cdef string text  # all names, in UTF-8
    cdef uint64_t ops_present  # a bit for each code

    cdef inline Name store(self, const char* text, size_t size, uint32_t code) except *
    cdef Name store_ascii(self, const char* text, size_t size) except *
    cdef Name store_str(self, str name) except *
    cdef int push(self, int op, Name source, Name target, double weight) except -1
    cdef int give_time(self, double time) except -1
    cdef str name(self, vector[Name]& column, size_t at)
    cpdef Batch part(self, size_t start, size_t stop)
    cpdef append(self, update)
    cdef int add_all(self, Batch other) except -1


cdef inline double time_at(Batch batch, size_t at) noexcept nogil:
    return batch.times[at] if at < batch.times.size() else NO_TIME
