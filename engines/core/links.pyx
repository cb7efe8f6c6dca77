"""Parallel links: several connections between two vertices, each with an id. Their edge weighs as the shortest.

Only edges that have a link with an id are held here, or all once the graph's clock runs. If such an edge was set without
an id, that is one more link, whose id is empty. The links of an edge form a pairing heap, by weight and then the latest
first, so an update takes O(log k) amortised time among k parallel links. A link takes 52 bytes, and about 30 in the two
hash tables. That includes an id of up to 10 bytes.

The way back of the link `ID` is the link `ID#reverse`. Both have the hash of `ID`, so they lie side by side.
"""

cimport cython
from cpython.unicode cimport PyUnicode_AsUTF8AndSize
from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libc.string cimport memcmp, memcpy
from libcpp.algorithm cimport sort

from pathwatch.engines.containers._arcs cimport Arc, Arcs, arcs_of
from pathwatch.engines.containers._buckets cimport (
    buckets_add, buckets_fetch_ahead, buckets_first, buckets_holding, buckets_next, buckets_remove, buckets_resize
)
from pathwatch.engines.containers._intmap cimport pair_key, scramble
from pathwatch.engines.containers._texts cimport texts_add, texts_free
from pathwatch.engines.containers._types cimport NONE, prefetch
from pathwatch.engines.core._vertices cimport code_of_utf8
from pathwatch.engines.core.times cimport NO_TIME

REVERSE_LINKS = "#reverse"
CLOSED = INFINITY  # the weight of a direction that cannot be travelled

cdef LinkId NO_ID
NO_ID.text = b""

cdef enum:
    SUFFIX_BYTES = 8

cdef char[SUFFIX_BYTES] SUFFIX
assert len(REVERSE_LINKS) == SUFFIX_BYTES
memcpy(SUFFIX, PyUnicode_AsUTF8AndSize(REVERSE_LINKS, NULL), SUFFIX_BYTES)


cdef inline bint has_suffix(const char* id, size_t size) noexcept nogil:
    return size > SUFFIX_BYTES and memcmp(id + size - SUFFIX_BYTES, SUFFIX, SUFFIX_BYTES) == 0


cdef LinkId link_id(const char* text, uint32_t size, uint32_t code) except *:
    """`code` is the text's `code_of`. A way back gets that of the way there instead."""
    return LinkId(text, size, code_of_utf8(text, size - SUFFIX_BYTES) if has_suffix(text, size) else code)


def is_way_back(str link not None):
    cdef Py_ssize_t size
    cdef const char* text = PyUnicode_AsUTF8AndSize(link, &size)
    return has_suffix(text, size)


def way_back_id(str link not None):
    """Raises `ValueError` if the link cannot have a way back."""
    if is_way_back(link):
        raise ValueError(f"'link' ends in {REVERSE_LINKS!r}, so it is a way back and has none of its own")
    if len(link.encode()) > (most := MAX_ID_BYTES - SUFFIX_BYTES):
        raise ValueError(f"'link' is longer than the {most} bytes that a link with two directions may have")
    return link + REVERSE_LINKS


def one_way_updates(str link not None, source, target, double weight, double reverse_weight, bint directed):
    """What an update with a `reverse_weight` stands for, as `(link, source, target, weight)`. The order matters.

    `link` is empty for an edge without an id, which `CLOSED` deletes. A closed link is set to a self-loop instead: that
    removes it too, but not if the update is late.
    """
    ways = [(link, source, target, weight if directed else min(weight, reverse_weight))]
    if directed:
        ways.append((link and way_back_id(link), target, source, reverse_weight))
    return [(id, start, start, 1.0) if id and length == CLOSED else (id, start, end, length) for id, start, end, length in ways]


@cython.final
cdef class LinkRows:
    """Links, or changes to them in order. They stay as they are whatever happens to the graph later."""

    def __len__(self):
        return self.rows.size()

    def __iter__(self):
        """Each as `(id, source, target, weight, time)`. The weight is None once the link is gone."""
        cdef size_t at
        for at in range(self.rows.size()):
            row = self.rows[at]
            source, target = self.names[row.source], self.names[row.target]
            if not self.directed and f"{source!s}" > f"{target!s}":
                source, target = target, source
            id = self.ids.data()[id_start(self, at):row.id_end].decode()
            time = None if row.time == NO_TIME or row.weight == INFINITY else row.time
            yield id, source, target, None if row.weight == INFINITY else row.weight, time

    cdef inline int add(self, StoredLink* link, const char* id, double weight) except -1 nogil:
        self.ids.append(id, link.id_size)
        self.rows.push_back(LinkRow(link.source, link.target, weight, link.time, self.ids.size()))
        self.has_times |= link.time != NO_TIME
        return 0


@cython.final
cdef class Links:
    def __cinit__(self, Adjacency adjacency):
        self.adjacency = adjacency
        self.first_free = NONE
        buckets_resize(self.by_id, 8)
        buckets_resize(self.by_edge, 8)

    cdef int find(self, LinkId id) noexcept nogil:
        """The number of the link with this id, or NONE."""
        cdef size_t at = buckets_next(self.by_id, id.code, id.code)
        cdef int link = self.by_id.slots[at].number
        while link != NONE and (self.stored[link].id_size != id.size or not self.starts_with(link, id)):
            at = buckets_next(self.by_id, id.code, at + 1)
            link = self.by_id.slots[at].number
        return link

    cdef int way_back(self, LinkId id) noexcept nogil:
        """The number of the link `ID#reverse`, or NONE. The link `ID` need not be there."""
        if not id.size or has_suffix(id.text, id.size):
            return NONE
        cdef size_t at = buckets_next(self.by_id, id.code, id.code), size = id.size + SUFFIX_BYTES
        cdef int link
        while (link := self.by_id.slots[at].number) != NONE:
            if self.stored[link].id_size == size and self.starts_with(link, id) and has_suffix(self.id_of(link), size):
                break
            at = buckets_next(self.by_id, id.code, at + 1)
        return link

    cdef int copy_id(self, int link, LinkId* id) except -1 nogil:
        """The copy outlives the link, until the next call."""
        self.copied_id.assign(self.id_of(link), self.stored[link].id_size)
        id[0] = LinkId(self.copied_id.data(), self.copied_id.size(), self.stored[link].code)
        return 0

    cdef void fetch_by_id(self, LinkId id) noexcept nogil:
        buckets_fetch_ahead(self.by_id, id.code)

    cdef (int, int) likely_ends(self, LinkId id) noexcept nogil:
        """Those of the first link with this id's hash, or NONE twice. It prefetches what an update to that link reads."""
        cdef int link = buckets_first(self.by_id, id.code)
        if link == NONE:
            return NONE, NONE
        cdef int source = self.stored[link].source, target = self.stored[link].target
        prefetch(self.id_of(link))
        self.fetch_by_edge(source, target)
        self.adjacency.fetch_ahead(source, target, False)
        return source, target

    cdef void fetch_by_edge(self, int source, int target) noexcept nogil:
        buckets_fetch_ahead(self.by_edge, edge_code(source, target, self.adjacency.directed))

    cdef void fetch_ahead(self, LinkId* coming) noexcept nogil:
        """Prefetch a step for each of four of the next 24 updates: a bucket, a link, its ends, and their arcs."""
        self.fetch_by_id(coming[24])
        cdef int link = buckets_first(self.by_id, coming[16].code)
        if link != NONE:
            prefetch(&self.stored[link])
            prefetch(self.stored[link].id + INLINE_ID_BYTES - 1)
        self.likely_ends(coming[8])
        if (link := buckets_first(self.by_id, coming[4].code)) != NONE:
            self.adjacency.fetch_ahead(self.stored[link].source, self.stored[link].target, True)

    cdef void fetch_for_removal(self, int soon, int later) noexcept nogil:
        if <size_t>max(soon, later) >= self.stored.size():
            return
        cdef StoredLink* link = &self.stored[soon]
        prefetch(&self.stored[later])
        prefetch(self.stored[later].id)
        if link.source != NONE:
            buckets_fetch_ahead(self.by_id, link.code)
            self.fetch_by_edge(link.source, link.target)
            self.adjacency.fetch_ahead(link.source, link.target, False)

    # Updates. Each also gives the edge its new weight.

    cdef int set_link(self, LinkId id, int source, int target, double weight, double time) except -2 nogil:
        """Returns its number, or NONE if it stays as it is because it has a later time. A source of NONE removes it."""
        if not self.adjacency.directed and source > target:
            source, target = target, source
        cdef int link = self.find_on_edge(id, source, target), top
        cdef double present
        if link != NONE and self.stored[link].time > time:
            return NONE
        if link != NONE and self.stored[link].source == source and self.stored[link].target == target:
            top = self.reweigh(link, weight, time)
        else:
            self.remove_link(link)
            if source == NONE:
                return 0
            top = self.shortest(source, target)
            if top == NONE and not self.has_times and (present := self.adjacency.weight(source, target)) != INFINITY:
                top = self.add(NO_ID, source, target, present, NO_TIME, NONE)
            link = self.stored.size() if self.first_free == NONE else self.first_free
            top = self.add(id, source, target, weight, time, top)
        self.adjacency.set(source, target, self.stored[top].weight)
        return link

    cdef int remove_link(self, int link) except -1 nogil:
        if link == NONE:
            return 0
        cdef int source = self.stored[link].source, target = self.stored[link].target, top = self.discard(link)
        self.adjacency.set(source, target, INFINITY if top == NONE else self.stored[top].weight)
        if top != NONE and self.stored[top].id_size == 0 and self.stored[top].child == NONE and not self.has_times:
            self.discard(top)  # the graph alone holds an edge that has no link with an id
        return 0

    cdef int remove_with_prefix(self, LinkId prefix) except -1 nogil:
        cdef size_t link
        for link in range(self.stored.size()):
            if self.stored[link].id_size >= prefix.size and self.starts_with(link, prefix):
                self.remove_link(link)
        return 0

    cdef int set_edge(self, int source, int target, double weight) except -1 nogil:
        """An update without an id. An infinite weight removes the edge with all its links."""
        if not self.adjacency.directed and source > target:
            source, target = target, source
        if weight == INFINITY:
            self.forget_edge(source, target)
        elif self.shortest(source, target) != NONE:
            self.restore(NO_ID, source, target, weight, NO_TIME)
            weight = self.stored[self.shortest(source, target)].weight
        return self.adjacency.set(source, target, weight)

    # These leave the edges alone.

    cdef int forget_vertex(self, int vertex) except -1 nogil:
        cdef Arcs* arcs = &self.adjacency.outgoing[0][vertex]
        cdef Arc arc
        cdef bint directed = self.adjacency.directed
        for arc in arcs_of(arcs)[:arcs.size]:
            if directed or vertex < arc.head:
                self.forget_edge(vertex, arc.head)
        arcs = &self.adjacency.incoming[0][vertex]
        for arc in arcs_of(arcs)[:arcs.size]:
            if directed or arc.head < vertex:
                self.forget_edge(arc.head, vertex)
        return 0

    cdef int restore(self, LinkId id, int source, int target, double weight, double time) except -1 nogil:
        """Fold in one of the `LinkRows` that were stored."""
        if not self.adjacency.directed and source > target:
            source, target = target, source
        cdef int link = self.find_on_edge(id, source, target)
        self.has_times |= time != NO_TIME
        if link == NONE and weight != INFINITY:
            self.add(id, source, target, weight, time, self.shortest(source, target))
        elif link != NONE and weight != INFINITY:
            self.reweigh(link, weight, time)
        elif link != NONE:
            self.discard(link)
        return 0

    cdef int start_times(self, double time) except -1 nogil:
        """Give this time to every link, and to every edge that has none."""
        cdef size_t link
        cdef int vertex
        cdef Arc arc
        for link in range(self.stored.size()):
            if self.stored[link].source != NONE:
                self.stored[link].time = time
                self.note(link, self.stored[link].weight)
        for vertex in range(<int>self.adjacency.leaving.size()):
            for arc in arcs_of(&self.adjacency.leaving[vertex])[:self.adjacency.leaving[vertex].size]:
                if (self.adjacency.directed or vertex < arc.head) and self.shortest(vertex, arc.head) == NONE:
                    self.add(NO_ID, vertex, arc.head, arc.weight, time, NONE)
        self.has_times = True
        return 0

    cdef int drop_times(self) except -1 nogil:
        cdef size_t at
        cdef StoredLink* link
        for at in range(self.stored.size()):
            link = &self.stored[at]
            link.time = NO_TIME
            if link.source != NONE and link.id_size == 0 and link.before == NONE and link.child == NONE:
                self.discard(at)
        return 0

    cdef dict describe(self, int source, int target):
        """The link that an edge weighs as. Of equally short ones it is the latest, and then the first by id."""
        if not self.adjacency.directed and source > target:
            source, target = target, source
        cdef int top = self.shortest(source, target), link
        if top == NONE:
            return {"link": None, "weight": self.adjacency.weight(source, target), "time": None}
        cdef string first = string(self.id_of(top), self.stored[top].id_size)
        cdef vector[int] waiting = [self.stored[top].child]
        while not waiting.empty():
            link = waiting.back()
            waiting.pop_back()
            if link != NONE:
                waiting.push_back(self.stored[link].sibling)
                if not is_before(&self.stored[top], &self.stored[link]):
                    waiting.push_back(self.stored[link].child)
                    if first.compare(string(self.id_of(link), self.stored[link].id_size)) > 0:
                        first.assign(self.id_of(link), self.stored[link].id_size)
        time = None if self.stored[top].time == NO_TIME else self.stored[top].time
        return {"link": first.decode("utf-8") or None, "weight": self.stored[top].weight, "time": time}

    cdef LinkRows all_rows(self):
        cdef LinkRows rows = LinkRows()
        cdef size_t link
        rows.directed = self.adjacency.directed
        rows.rows.reserve(self.by_id.size)
        for link in range(self.stored.size()):
            if self.stored[link].source != NONE:
                rows.add(&self.stored[link], self.id_of(link), self.stored[link].weight)
        return rows

    cdef inline const char* id_of(self, int link) noexcept nogil:
        if self.stored[link].id_size > INLINE_ID_BYTES:
            return &self.long_ids.bytes[offset_of(&self.stored[link])]
        return self.stored[link].id

    cdef inline bint starts_with(self, int link, LinkId prefix) noexcept nogil:
        return memcmp(self.id_of(link), prefix.text, prefix.size) == 0

    cdef inline int note(self, int link, double weight) except -1 nogil:
        return 0 if self.changes is None else self.changes.add(&self.stored[link], self.id_of(link), weight)

    cdef inline int remember(self, int link, bint is_appended) except -1 nogil:
        """Before the link's slot changes."""
        if self.adjacency.is_trying:
            self.journal.push_back(LinkStep(link, self.stored[link], self.journal_ids.size(), is_appended))
            self.journal_ids.append(self.id_of(link), self.stored[link].id_size)
        return 0

    cdef inline int shortest(self, int source, int target) noexcept nogil:
        """The top of the edge's heap, or NONE."""
        cdef uint32_t code = edge_code(source, target, True)
        cdef size_t at = buckets_next(self.by_edge, code, code)
        cdef int link = self.by_edge.slots[at].number
        while link != NONE and (self.stored[link].source != source or self.stored[link].target != target):
            at = buckets_next(self.by_edge, code, at + 1)
            link = self.by_edge.slots[at].number
        return link

    cdef inline int find_on_edge(self, LinkId id, int source, int target) noexcept nogil:
        """As `find`, but also for the link without an id, which `by_id` holds under the hash of its edge."""
        if id.size:
            return self.find(id)
        cdef uint32_t code = edge_code(source, target, True)
        cdef size_t at = buckets_next(self.by_id, code, code)
        cdef int link = self.by_id.slots[at].number
        while link != NONE and (
            self.stored[link].id_size or self.stored[link].source != source or self.stored[link].target != target
        ):
            at = buckets_next(self.by_id, code, at + 1)
            link = self.by_id.slots[at].number
        return link

    cdef int add(self, LinkId id, int source, int target, double weight, double time, int top) except -1 nogil:
        """Takes the top of the edge's heap, and returns the new one. So do the next two."""
        cdef StoredLink new
        cdef uint64_t offset
        if id.size > INLINE_ID_BYTES:
            offset = texts_add(self.long_ids, id.text, id.size)
            memcpy(new.id, &offset, sizeof(offset))
        elif id.size:
            memcpy(new.id, id.text, id.size)
        new.source, new.target, new.weight, new.time, new.id_size = source, target, weight, time, id.size
        new.child = new.sibling = new.before = NONE
        new.code = id.code if id.size else edge_code(source, target, True)
        cdef int link = self.first_free
        if link == NONE:
            link = self.stored.size()
            self.stored.push_back(new)
            self.stored[link].source = NONE
            self.remember(link, True)
            self.stored[link].source = source
        else:
            self.remember(link, False)
            self.first_free, self.stored[link] = self.stored[link].sibling, new
        buckets_add(self.by_id, new.code, link)
        self.count += id.size != 0
        self.way_back_count += has_suffix(id.text, id.size)
        self.note(link, weight)
        if top == NONE:
            buckets_add(self.by_edge, edge_code(source, target, True), link)
            return link
        return self.replace_top(top, meld(self.stored.data(), top, link))

    cdef int reweigh(self, int link, double weight, double time) except -1 nogil:
        cdef StoredLink* links = self.stored.data()
        cdef int top = self.top_of(link)
        if links[link].weight == weight and links[link].time == time:
            return top
        self.remember(link, False)
        cdef int rest = take_out(links, top, link)
        links[link].weight, links[link].time = weight, time
        self.note(link, weight)
        return self.replace_top(top, meld(links, rest, link))

    cdef int discard(self, int link) except -2 nogil:
        cdef StoredLink* gone = &self.stored[link]
        self.remember(link, False)
        self.note(link, INFINITY)
        cdef int top = self.top_of(link)
        top = self.replace_top(top, take_out(self.stored.data(), top, link))
        buckets_remove(self.by_id, gone.code, link)
        self.count -= gone.id_size != 0
        if self.way_back_count:
            self.way_back_count -= has_suffix(self.id_of(link), gone.id_size)
        if gone.id_size > INLINE_ID_BYTES:
            texts_free(self.long_ids, offset_of(gone), gone.id_size)
        gone.id_size = 0
        gone.source, gone.sibling, self.first_free = NONE, self.first_free, link
        return top

    cdef int forget_edge(self, int source, int target) except -1 nogil:
        """In the order of their numbers, so that nothing depends on the shape of the heap."""
        cdef size_t at = 0
        cdef int link = self.shortest(source, target)
        self.parallel.assign(<size_t>(link != NONE), link)
        while at < self.parallel.size():
            link, at = self.stored[self.parallel[at]].child, at + 1
            while link != NONE:
                self.parallel.push_back(link)
                link = self.stored[link].sibling
        sort(self.parallel.begin(), self.parallel.end())
        for link in self.parallel:
            self.discard(link)
        return 0

    cdef inline int top_of(self, int link) noexcept nogil:
        if self.stored[link].before == NONE:
            return link
        return self.shortest(self.stored[link].source, self.stored[link].target)

    cdef inline int replace_top(self, int old, int new) noexcept nogil:
        cdef uint32_t code
        if old != new:
            code = edge_code(self.stored[old].source, self.stored[old].target, True)
            if new == NONE:
                buckets_remove(self.by_edge, code, old)
            else:
                self.by_edge.slots[buckets_holding(self.by_edge, code, old)].number = new
        return new


cdef inline uint32_t edge_code(int source, int target, bint is_ordered) noexcept nogil:
    return scramble(pair_key(source, target) if is_ordered or source < target else pair_key(target, source))


cdef inline uint64_t offset_of(StoredLink* link) noexcept nogil:
    cdef uint64_t offset
    memcpy(&offset, link.id, sizeof(offset))
    return offset


# The pairing heap (Fredman, Sedgewick, Sleator and Tarjan). A heap is known by its top, and an empty one is NONE.

cdef inline bint is_before(StoredLink* first, StoredLink* second) noexcept nogil:
    return first.weight < second.weight or (first.weight == second.weight and first.time > second.time)


cdef inline int meld(StoredLink* links, int first, int second) noexcept nogil:
    if first == NONE or second == NONE:
        return max(first, second)
    if is_before(links + second, links + first):
        first, second = second, first
    links[second].sibling, links[second].before = links[first].child, first
    if links[first].child != NONE:
        links[links[first].child].before = second
    links[first].child = second
    return first


cdef inline int take_out(StoredLink* links, int top, int link) noexcept nogil:
    """Leave `link` alone in a heap, and return the heap of the others."""
    cdef int before = links[link].before, after = links[link].sibling, below = meld_all(links, links[link].child)
    links[link].child = links[link].sibling = links[link].before = NONE
    if link == top:
        return below
    if links[before].child == link:
        links[before].child = after
    else:
        links[before].sibling = after
    if after != NONE:
        links[after].before = before
    return meld(links, top, below)


cdef inline int meld_all(StoredLink* links, int first) noexcept nogil:
    """Meld a list of siblings: in pairs from the left, and then those pairs from the right."""
    cdef int second, following, pair, pairs = NONE, top = NONE
    while first != NONE:
        second = links[first].sibling
        following = NONE if second == NONE else links[second].sibling
        links[first].before = NONE
        if second != NONE:
            links[second].before = NONE
        pair = meld(links, first, second)
        links[pair].sibling, pairs, first = pairs, pair, following
    while pairs != NONE:
        pair, pairs = pairs, links[pairs].sibling
        links[pair].sibling = NONE
        top = meld(links, top, pair)
    return top
