cimport cython
from libc.stdint cimport uint32_t, uint64_t
from libcpp.vector cimport vector

from pathwatch.engines.containers._buckets cimport Buckets
from pathwatch.engines.core._adjacency cimport Adjacency


cdef extern from "Python.h":
    ctypedef struct PyHash_FuncDef:
        Py_hash_t (*hash)(const void* text, Py_ssize_t size) noexcept
    PyHash_FuncDef* PyHash_GetFuncDef()
    const int Py_HASH_CUTOFF


cdef inline uint32_t code_of_hash(uint64_t bits) noexcept:
    return ((bits ^ bits >> 32) * 0x9E3779B97F4A7C15ULL) >> 32  # a small integer's hash is itself


cdef inline uint32_t code_of(object name) except? 0:
    return code_of_hash(<Py_hash_t>hash(name))


cdef inline uint32_t code_of_ascii(const char* text, Py_ssize_t size) except? 0:
    """The same as `code_of`, but usually without creating a Python string. PEP 456 defines the hash."""
    cdef Py_hash_t bits = PyHash_GetFuncDef().hash(text, size)
    if size == 0 or size < Py_HASH_CUTOFF or bits == -1:
        return code_of(text[:size].decode("ascii"))
    return code_of_hash(bits)


cdef inline uint32_t code_of_utf8(const char* text, Py_ssize_t size) except? 0:
    cdef Py_ssize_t at
    for at in range(size):
        if text[at] & 0x80:
            return code_of(text[:size].decode())
    return code_of_ascii(text, size)


@cython.final
cdef class Vertices:
    cdef Adjacency adjacency
    cdef list names
    cdef Buckets buckets
    cdef dict pins  # per vertex, how many views name it in their options
    cdef vector[int] spare
    cdef vector[int] journal  # the numbers that a trial has given out

    cdef int find(self, object name) except -2
    cdef int find_hashed(self, object name, uint32_t code) except -2
    cdef int find_text(self, const char* text, Py_ssize_t size, uint32_t code) except -2
    cdef void fetch_ahead(self, uint32_t soon, uint32_t later, uint32_t last) noexcept
    cdef int intern(self, object name) except -1
    cdef int intern_loose(self, object name) except -1
    cdef int intern_text(self, const char* text, Py_ssize_t size, uint32_t code) except -1
    cdef int pin(self, object name) except -1
    cdef int unpin(self, int vertex) except -1
    cdef int recycle(self) except -1
