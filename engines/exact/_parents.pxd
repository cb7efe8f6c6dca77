from pathwatch.engines.exact._repair_state cimport RepairState

cdef int restore_parents(RepairState tree) except -1 nogil
cdef int relabel(RepairState tree) except -1 nogil
