from pathwatch.engines.exact._repair_state cimport RepairState

cdef bint lengthen_subtree(RepairState tree) except -1 nogil
cdef int settle_by_subtrees(RepairState tree) except -1 nogil
