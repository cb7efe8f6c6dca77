# A 4-ary min-heap on a vector. It has no decrease-key: push again, and skip the stale entry.

from libcpp.vector cimport vector

cdef struct Entry:
    double key
    int vertex


cdef inline int heap_push(vector[Entry]& heap, double key, int vertex) except -1 nogil:
    cdef size_t hole = heap.size(), above
    cdef Entry entry = Entry(key, vertex)
    heap.push_back(entry)
    while hole:
        above = (hole - 1) >> 2
        if heap[above].key <= key:
            break
        heap[hole] = heap[above]
        hole = above
    heap[hole] = entry
    return 0


cdef inline Entry heap_pop(vector[Entry]& heap) noexcept nogil:
    cdef Entry top = heap[0], last = heap.back()
    cdef size_t size = heap.size() - 1, hole = 0, first = 1, least, child
    while first < size:
        least = first
        for child in range(first + 1, min(first + 4, size)):
            if heap[child].key < heap[least].key:
                least = child
        if last.key <= heap[least].key:
            break
        heap[hole] = heap[least]
        hole = least
        first = 4 * hole + 1
    heap[hole] = last
    heap.pop_back()
    return top
