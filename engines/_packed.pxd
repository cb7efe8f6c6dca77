cimport cython
from libc.stdint cimport uint32_t
from libcpp.string cimport string
from libcpp.vector cimport vector

cdef struct Name:
    uint32_t start  # in `text`
    uint32_t size
    uint32_t code  # the hash by which `Vertices` finds it


@cython.final
cdef class Packed:
    cdef string text
    cdef vector[Name] names  # each update's source, then its target
    cdef vector[double] weights  # infinite for a deletion

    cdef int add(self, object vertex) except -1
    cdef str name(self, size_t at)
