"""The kernel of a spanner under insertions and deletions: Elkin's Section 4.

An insertion is one Read_Edge. A deleted cross edge is replaced in O(1) from the queue of edges that it
stood for (a soft crash, Section 8.3.5). A deleted tree edge (a hard crash) has its weight class read
again, once per batch, in O(edges of the class). That uses the same radii and the same order, so most
edges keep their roles.
"""

from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libcpp.vector cimport vector

from pathwatch.engines._elkin cimport CROSS, SPARE, TREE, UNREAD, Elkin
from pathwatch.engines._intmap cimport IntMap, pair_key
from pathwatch.engines._kernel cimport Kernel
from pathwatch.engines._ring cimport Link, ring_append, ring_remove
from pathwatch.engines._types cimport NONE, Delta, Row

cdef struct Member:
    int source
    int target
    double weight  # INFINITY once it is deleted
    double published  # the weight in its row
    uint64_t crossing
    int weight_class  # NONE for an edge that is not in the graph
    int first
    int second
    unsigned char role
    unsigned char kept

cdef struct Roster:
    int edges  # a ring in order of arrival
    bint stale  # it has had a hard crash in this batch
    bint inherited  # it keeps an earlier run's edges, whose roles are not known


cdef class SpannerKernel(Kernel):
    cdef Elkin elkin
    cdef IntMap numbers  # of the edges, by their ends
    cdef vector[int] spare_numbers
    cdef vector[Member] members  # per edge
    cdef vector[Link] arrivals, queues  # per edge; a queue starts at its cross edge
    cdef vector[Roster] rosters  # per weight class
    cdef vector[int] stale, changed, touched
    cdef readonly size_t hard_crashes, replacements

    def __init__(self, double stretch, uint64_t seed):
        self.elkin = Elkin(stretch, seed)
        self.numbers = IntMap()

    @property
    def weight_classes(self):
        return 0 if self.elkin is None else self.elkin.class_index.size

    cdef int number(self, int source, int target) except -1 nogil:
        cdef int edge = self.numbers.get(pair_key(source, target))
        if edge != NONE:
            return edge
        if self.spare_numbers.empty():
            self.spare_numbers.push_back(self.members.size())
            self.members.resize(self.members.size() + 1)
            self.arrivals.resize(self.members.size())
            self.queues.resize(self.members.size())
        edge = self.spare_numbers.back()
        self.spare_numbers.pop_back()
        self.members[edge] = Member(source, target, INFINITY, INFINITY, 0, NONE, NONE, NONE, UNREAD, False)
        self.numbers.put(pair_key(source, target), edge)
        return edge

    cdef int build(self) except -1:
        cdef vector[Row] rows
        cdef Row row
        cdef int edge
        with nogil:
            self.adjacency.all_edges(rows)
            for row in rows:
                edge = self.number(row.source, row.target)
                self.members[edge].weight = row.after
                self.insert(edge)
            rows.clear()
            self.publish(rows)
        return 0

    cdef int update(self, vector[Row]& rows) except -1:
        cdef Delta delta
        cdef int weight_class, edge
        self.changed.clear()
        with nogil:
            for delta in self.adjacency.deltas:
                edge = self.number(delta.source, delta.target)
                self.members[edge].weight = delta.after
                self.changed.push_back(edge)
                self.touched.push_back(edge)
                if delta.before != INFINITY and (
                    delta.after == INFINITY or self.elkin.class_key(delta.before) != self.elkin.class_key(delta.after)
                ):
                    self.remove(edge)
            for weight_class in self.stale:
                self.read_again(weight_class)
            self.stale.clear()
            for edge in self.changed:
                if self.members[edge].weight == INFINITY:
                    self.numbers.discard(pair_key(self.members[edge].source, self.members[edge].target))
                    self.spare_numbers.push_back(edge)
                elif self.members[edge].weight_class == NONE:
                    self.insert(edge)
            self.publish(rows)
        return 0

    cdef int insert(self, int edge) except -1 nogil:
        cdef Member* member = &self.members[edge]
        cdef int weight_class = self.elkin.weight_class(member.weight)
        self.rosters.resize(self.elkin.classes.size(), Roster(NONE, False, False))
        cdef Roster* roster = &self.rosters[weight_class]
        roster.edges = ring_append(self.arrivals.data(), roster.edges, edge)
        member.weight_class = weight_class
        member.first = self.elkin.enter(weight_class, member.source)
        member.second = self.elkin.enter(weight_class, member.target)
        return self.read(edge)

    cdef int read(self, int edge) except -1 nogil:
        cdef Member* member = &self.members[edge]
        member.role = self.elkin.read_edge(member.first, member.second, edge, &member.crossing)
        if member.role == CROSS:
            ring_append(self.queues.data(), NONE, edge)
        elif member.role == SPARE:
            ring_append(self.queues.data(), self.elkin.crossings.get(member.crossing), edge)
        return self.keep(edge, member.role == TREE or member.role == CROSS)

    cdef int keep(self, int edge, bint kept) except -1 nogil:
        if kept != self.members[edge].kept:
            self.members[edge].kept = kept
            self.touched.push_back(edge)
        return 0

    cdef int remove(self, int edge) except -1 nogil:
        cdef Member* member = &self.members[edge]
        cdef Roster* roster = &self.rosters[member.weight_class]
        cdef int successor
        if not roster.stale and (member.role == TREE or (member.kept and roster.inherited)):
            roster.stale = True
            self.stale.push_back(member.weight_class)
            self.hard_crashes += 1
        if member.role == SPARE:
            ring_remove(self.queues.data(), NONE, edge)
        elif member.role == CROSS:
            successor = ring_remove(self.queues.data(), edge, edge)
            if successor == NONE:
                self.elkin.crossings.discard(member.crossing)
            else:
                self.elkin.crossings.put(member.crossing, successor)
                self.members[successor].role = CROSS
                self.keep(successor, True)
                self.replacements += 1
        roster.edges = ring_remove(self.arrivals.data(), roster.edges, edge)
        self.elkin.leave(member.first)
        self.elkin.leave(member.second)
        member.weight_class, member.role, member.kept = NONE, UNREAD, False
        return 0

    cdef int read_again(self, int weight_class) except -1 nogil:
        cdef int first = self.rosters[weight_class].edges, edge = first
        self.rosters[weight_class] = Roster(first, False, False)
        while edge != NONE:
            self.unread(edge)
            edge = NONE if self.arrivals[edge].next == first else self.arrivals[edge].next
        edge = first
        while edge != NONE:
            self.read(edge)
            edge = NONE if self.arrivals[edge].next == first else self.arrivals[edge].next
        return 0

    cdef void unread(self, int edge) noexcept nogil:
        """Forget what an edge did to the labels. Valid only if done to its whole class."""
        cdef Member* member = &self.members[edge]
        if member.role == CROSS:
            self.elkin.crossings.discard(member.crossing)
        member.role = UNREAD
        self.elkin.reset(member.first)
        self.elkin.reset(member.second)

    cdef int publish(self, vector[Row]& rows) except -1 nogil:
        cdef int edge
        cdef double weight
        for edge in self.touched:
            weight = self.members[edge].weight if self.members[edge].kept else INFINITY
            if weight != self.members[edge].published:
                rows.push_back(self.row(edge, self.members[edge].published, weight))
                self.members[edge].published = weight
        self.touched.clear()
        return 0

    cdef Row row(self, int edge, double before, double after) noexcept nogil:
        return Row(self.members[edge].source, self.members[edge].target, NONE, NONE, before, after)

    cdef int dump(self, vector[Row]& rows) except -1:
        cdef size_t edge
        for edge in range(self.members.size()):
            if self.members[edge].kept:
                rows.push_back(self.row(edge, INFINITY, self.members[edge].published))
        return 0

    cdef int adopt(self, vector[Row]& published, bint same_options) except -1:
        """Keep just the published edges: they span the rest, for as long as none of them is deleted."""
        cdef vector[Row] rows
        cdef Row row
        cdef size_t at
        cdef int edge
        if not same_options:
            return 0
        with nogil:
            for at in range(self.members.size()):
                if self.members[at].weight_class != NONE:
                    self.unread(at)
                    self.keep(at, False)
                    self.rosters[self.members[at].weight_class].inherited = True
            for row in published:
                edge = self.numbers.get(pair_key(row.source, row.target))
                if edge != NONE:
                    self.read(edge)
                    self.keep(edge, True)
            self.publish(rows)
        return 0

    cdef int release(self) except -1:
        self.elkin = self.numbers = None
        self.members.clear()
        self.members.shrink_to_fit()
        return 0
