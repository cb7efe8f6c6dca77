from pathwatch.engines.exact._repair_state cimport RepairState

cdef int build_tree(RepairState tree, int* roots, size_t count) except -1 nogil
cdef int rebuild_tree(RepairState tree, int* roots, size_t count) except -1 nogil
