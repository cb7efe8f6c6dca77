# Circular, doubly linked lists of numbers, threaded through one array. A list is named by its first
# item, and the empty list is NONE.

from pathwatch.engines.containers._types cimport NONE

cdef struct Link:
    int previous
    int next


cdef inline int ring_append(Link* links, int first, int item) noexcept nogil:
    """Put `item` last, and return the list."""
    if first == NONE:
        links[item] = Link(item, item)
        return item
    cdef int last = links[first].previous
    links[item] = Link(last, first)
    links[last].next = item
    links[first].previous = item
    return first


cdef inline int ring_remove(Link* links, int first, int item) noexcept nogil:
    """Take `item` out, and return the list."""
    cdef Link link = links[item]
    if link.next == item:
        return NONE
    links[link.previous].next = link.next
    links[link.next].previous = link.previous
    return link.next if item == first else first
