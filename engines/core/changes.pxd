cimport cython
from libcpp.vector cimport vector

from pathwatch.engines.containers._types cimport Row


@cython.final
cdef class Changes:
    cdef tuple tables  # the graph and its views
    cdef vector[Row] rows  # table after table
    cdef vector[size_t] ends  # where each table's rows end
    cdef list names
    cdef bint directed

    cdef (size_t, size_t) span(self, object table) except *
    cdef int own_names(self) except -1
    cdef list read(self, object shape, size_t start, size_t stop)


@cython.final
cdef class TableChanges:
    cdef readonly object shape
    cdef Changes whole
    cdef size_t start, stop  # in the rows of `whole`


cdef Changes new_changes(tuple tables, list names, bint directed)
cdef int rows_at(vector[Row]& rows, int source, int target, bint either_way, vector[Row]& found) except -1
