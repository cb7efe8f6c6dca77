cimport cython
from libc.stdint cimport int32_t

cdef struct Text:
    const char* start
    Py_ssize_t size


@cython.final
cdef class Column:
    cdef object cells
    cdef list values  # if the cells are Python's
    cdef const int32_t* offsets  # if they are Arrow's text
    cdef const char* text
    cdef const double* numbers  # if they are Arrow's doubles
    cdef bint is_padded

    cdef object value(self, Py_ssize_t row)
    cdef Text ascii(self, Py_ssize_t row) except *
    cdef double plain_number(self, Py_ssize_t row, char mark) except? -2
