# Rings: circular, doubly linked lists of integers, whose links share one array indexed by item. A ring is
# identified by its first item, and the empty ring is NONE.

from pathwatch.engines.containers._types cimport NONE

cdef struct Link:
    int previous
    int next


cdef inline int ring_append(Link* links, int first, int item) noexcept nogil:
    """Append `item`, and return the ring's first item."""
    if first == NONE:
        links[item] = Link(item, item)
        return item
    cdef int last = links[first].previous
    links[item] = Link(last, first)
    links[last].next = item
    links[first].previous = item
    return first


cdef inline int ring_remove(Link* links, int first, int item) noexcept nogil:
    """Remove `item`, and return the ring's first item."""
    cdef Link link = links[item]
    if link.next == item:
        return NONE
    links[link.previous].next = link.next
    links[link.next].previous = link.previous
    return link.next if item == first else first
