cimport cython
from libc.stdint cimport uint16_t, uint32_t
from libcpp.string cimport string
from libcpp.vector cimport vector

from pathwatch.engines.containers._buckets cimport Buckets
from pathwatch.engines.containers._texts cimport Texts
from pathwatch.engines.core._adjacency cimport Adjacency

cdef enum:
    MAX_ID_BYTES = 4096
    INLINE_ID_BYTES = 10

# A link's id, in text that someone else owns. An empty one stands for the link without an id.
cdef struct LinkId:
    const char* text
    uint32_t size
    uint32_t code  # see `link_id`

cdef packed struct StoredLink:
    int source  # NONE if the slot is free
    int target
    double weight
    double time
    # Its place in the heap of its edge. `before` is the previous sibling, or the parent of a first child.
    int child, sibling, before
    uint32_t code
    uint16_t id_size
    char id[INLINE_ID_BYTES]  # the text, or the offset of a longer one

# What it takes to undo one change to a link.
cdef struct LinkStep:
    int link
    StoredLink was  # its source is NONE if the link was added
    size_t id_start  # in `journal_ids`
    bint is_appended

cdef struct LinkRow:
    int source
    int target
    double weight  # infinite once the link is gone
    double time
    size_t id_end  # in `ids`, where the next row's id starts


cdef LinkId link_id(const char* text, uint32_t size, uint32_t code) except *


@cython.final
cdef class LinkRows:
    cdef vector[LinkRow] rows
    cdef string ids
    cdef list names
    cdef bint directed
    cdef readonly bint has_times

    cdef inline int add(self, StoredLink* link, const char* id, double weight) except -1 nogil


cdef inline size_t id_start(LinkRows links, size_t row) noexcept nogil:
    return links.rows[row - 1].id_end if row else 0


@cython.final
cdef class Links:
    cdef Adjacency adjacency
    cdef vector[StoredLink] stored
    cdef Texts long_ids
    cdef size_t count  # of those with an id
    cdef size_t way_back_count  # of those whose id ends in #reverse
    cdef bint has_times  # if so, every edge is held here
    cdef int first_free  # free slots are chained by `sibling`
    cdef Buckets by_id
    cdef Buckets by_edge  # the shortest link of each edge that has links
    cdef LinkRows changes  # if not None, each change is appended
    cdef vector[LinkStep] journal
    cdef string journal_ids
    cdef vector[int] parallel
    cdef string copied_id

    cdef int find(self, LinkId id) noexcept nogil
    cdef int way_back(self, LinkId id) noexcept nogil
    cdef int copy_id(self, int link, LinkId* id) except -1 nogil
    cdef void fetch_by_id(self, LinkId id) noexcept nogil
    cdef (int, int) likely_ends(self, LinkId id) noexcept nogil
    cdef void fetch_by_edge(self, int source, int target) noexcept nogil
    cdef void fetch_ahead(self, LinkId* coming) noexcept nogil
    cdef void fetch_for_removal(self, int soon, int later) noexcept nogil
    cdef int set_link(self, LinkId id, int source, int target, double weight, double time) except -2 nogil
    cdef int remove_link(self, int link) except -1 nogil
    cdef int remove_with_prefix(self, LinkId prefix) except -1 nogil
    cdef int set_edge(self, int source, int target, double weight) except -1 nogil
    cdef int forget_vertex(self, int vertex) except -1 nogil
    cdef int restore(self, LinkId id, int source, int target, double weight, double time) except -1 nogil
    cdef int start_times(self, double time) except -1 nogil
    cdef int drop_times(self) except -1 nogil
    cdef LinkRows all_rows(self)
    cdef dict describe(self, int source, int target)

    cdef inline const char* id_of(self, int link) noexcept nogil
    cdef inline bint starts_with(self, int link, LinkId prefix) noexcept nogil
    cdef inline int note(self, int link, double weight) except -1 nogil
    cdef inline int remember(self, int link, bint is_appended) except -1 nogil
    cdef inline int shortest(self, int source, int target) noexcept nogil
    cdef inline int find_on_edge(self, LinkId id, int source, int target) noexcept nogil
    cdef int add(self, LinkId id, int source, int target, double weight, double time, int top) except -1 nogil
    cdef int reweigh(self, int link, double weight, double time) except -1 nogil
    cdef int discard(self, int link) except -2 nogil
    cdef int forget_edge(self, int source, int target) except -1 nogil
    cdef inline int top_of(self, int link) noexcept nogil
    cdef inline int replace_top(self, int old, int new) noexcept nogil
