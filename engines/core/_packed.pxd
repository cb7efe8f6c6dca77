cimport cython
from libc.stdint cimport uint32_t
from libcpp.string cimport string
from libcpp.vector cimport vector

cdef struct Name:
    uint32_t start  # in `text`
    uint32_t size
    uint32_t code  # the hash by which `Vertices` finds it


@cython.final
cdef class Scanner:
    cdef bytes json
    cdef const char* at
    cdef const char* end

    cdef inline void skip_space(self) noexcept
    cdef inline bint take(self, const char* literal) noexcept
    cdef inline int expect(self, const char* literal) except -1
    cdef int expect_end(self) except -1
    cdef inline bint take_key(self, const char* key) except -1
    cdef bint number(self) noexcept
    cdef bint text(self) except -1
    cdef double weight(self) except? -1


@cython.final
cdef class Packed:
    cdef string text
    cdef vector[Name] names  # each update's source, then its target
    cdef vector[double] weights  # infinite for a deletion

    cdef int read_update(self, Scanner scanner, Py_ssize_t longest_name) except -1
    cdef Name read_name(self, Scanner scanner) except *
    cdef str name(self, size_t at)
