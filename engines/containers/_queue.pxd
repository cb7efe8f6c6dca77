# The priority queue of Dijkstra's algorithm: a 4-ary heap, plus a FIFO list for the entries that arrive in order
# of key. Where all weights are equal nearly every entry does, so the search is as cheap as a breadth-first one.
# There is no decrease-key: push the vertex again, and skip the stale entry when it is popped.

from libcpp.vector cimport vector

cdef struct Entry:
    double key
    int vertex

cdef cppclass Queue:
    vector[Entry] heap
    vector[Entry] fifo
    size_t front  # the next entry of `fifo` to pop; starts as 0


cdef inline bint queue_is_empty(Queue& queue) noexcept nogil:
    return queue.heap.empty() and queue.fifo.empty()


cdef inline int queue_push(Queue& queue, double key, int vertex) except -1 nogil:
    cdef Entry entry = Entry(key, vertex)
    cdef size_t hole = queue.heap.size(), above
    if queue.fifo.empty() or queue.fifo.back().key <= key:
        queue.fifo.push_back(entry)
        return 0
    queue.heap.push_back(entry)
    cdef Entry* heap = queue.heap.data()
    while hole:
        above = (hole - 1) >> 2
        if heap[above].key <= key:
            break
        heap[hole] = heap[above]
        hole = above
    heap[hole] = entry
    return 0


cdef inline Entry queue_pop(Queue& queue) noexcept nogil:
    cdef Entry top
    if not queue.fifo.empty() and (queue.heap.empty() or queue.fifo[queue.front].key <= queue.heap[0].key):
        top = queue.fifo[queue.front]
        queue.front += 1
        if queue.front == queue.fifo.size():
            queue.fifo.clear()
            queue.front = 0
        return top

    cdef Entry* heap = queue.heap.data()
    cdef size_t size = queue.heap.size() - 1, hole = 0, first = 1, least, other
    cdef Entry last = heap[size]
    top = heap[0]
    while first < size:
        if first + 3 <= size:  # branch-free, as branches would be mispredicted; the fourth child may be `last`
            least = first + (heap[first + 1].key < heap[first].key)
            other = first + 2 + (heap[first + 3].key < heap[first + 2].key)
            least += (other - least) * (heap[other].key < heap[least].key)
        else:
            least = first + (heap[first + 1].key < heap[first].key)
        if last.key <= heap[least].key:
            break
        heap[hole] = heap[least]
        hole = least
        first = 4 * hole + 1
    heap[hole] = last
    queue.heap.pop_back()
    return top


cdef inline double queue_least(Queue& queue) noexcept nogil:
    if queue.heap.empty():
        return queue.fifo[queue.front].key
    return queue.heap[0].key if queue.fifo.empty() else min(queue.heap[0].key, queue.fifo[queue.front].key)


cdef inline Entry queue_peek(Queue& queue) noexcept nogil:
    """The entry that `queue_pop` would return."""
    if not queue.fifo.empty() and (queue.heap.empty() or queue.fifo[queue.front].key <= queue.heap[0].key):
        return queue.fifo[queue.front]
    return queue.heap[0]


cdef inline void queue_clear(Queue& queue) noexcept nogil:
    queue.heap.clear()
    queue.fifo.clear()
    queue.front = 0
