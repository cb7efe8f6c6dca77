from pathwatch.engines.exact._repair_state cimport RepairState

cdef bint colour(RepairState tree, bint unbounded) except -1 nogil
cdef int queue_red_boundary(RepairState tree) except -1 nogil
cdef int settle(RepairState tree) except -1 nogil
