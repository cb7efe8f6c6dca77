"""The rows of the watched pairs.

Two hierarchies add up the same path in different orders, and break ties differently. Neither may publish a change. So a
row keeps its distance while that differs only by rounding, and keeps its next hop while that starts a shortest path.
Across edges that weigh nothing, a next hop could lead back to the source. So a pair keeps its path as far as the first
edge that weighs something.
"""

cimport cython
from libc.math cimport INFINITY
from libcpp.algorithm cimport reverse, sort, unique

from pathwatch.engines.containers._arcs cimport Arc, Arcs, arcs_of
from pathwatch.engines.containers._intmap cimport pair_key
from pathwatch.engines.containers._types cimport NONE
from pathwatch.engines.containers._weights cimport is_same_length

cdef double WEIGHTLESS = 2.0**-40  # as a share of a distance


@cython.final
cdef class Pairs:
    def __cinit__(self, Query query):
        self.query, self.watchers, self.index = query, Watchers(query.hierarchy), IntMap()
        self.bridges = Bridges(query)

    cdef Pair* find(self, int source, int target) noexcept nogil:
        cdef int at = self.index.get(pair_key(source, target))
        return <Pair*>NULL if at == NONE else &self.pairs[at]

    cdef int add(self, int source, int target) except -1:
        """Its row comes with the next `update`."""
        self.remember_slots()
        if self.free_slots.empty():
            self.free_slots.push_back(self.pairs.size())
            self.pairs.resize(self.pairs.size() + 1)
            self.pairs[self.pairs.size() - 1].source = NONE
        cdef int at = self.free_slots.back()
        self.free_slots.pop_back()
        self.remember(at)
        self.pairs[at].source, self.pairs[at].target, self.pairs[at].distance = source, target, INFINITY
        self.index.put(pair_key(source, target), at)
        self.watchers.found.push_back(at)
        if self.query.hierarchy.adjacency.is_trying:
            return 0
        self.watchers.add(source, at)
        return self.watchers.add(target, at)

    cdef int remove(self, int source, int target, vector[Row]& rows) except -1:
        cdef Pair* pair = self.find(source, target)
        self.remember_slots()
        self.remember(pair - self.pairs.data())
        if pair.distance != INFINITY:
            rows.push_back(Row(source, target, NONE, NONE, pair.distance, INFINITY))
        pair.source = NONE
        pair.start.clear()
        self.free_slots.push_back(pair - self.pairs.data())
        self.index.discard(pair_key(source, target))
        return 0

    cdef int update(self, Upkeep upkeep, bint has_deltas, vector[Row]& rows) except -1:
        cdef vector[int]* found = &self.watchers.found
        cdef bint checks_all = has_deltas and (self.query.searches or upkeep.first_new == 0)
        cdef bint is_trying = self.query.hierarchy.adjacency.is_trying
        cdef int at
        cdef Pair* pair
        self.has_hierarchy = upkeep.refusal is None
        with nogil:
            if checks_all:
                for at in range(<int>self.pairs.size()):
                    found.push_back(at)
            elif has_deltas:
                self.watchers.find(upkeep)
            for at in range(0 if self.bridges.arcs.empty() else <int>self.pairs.size()):
                pair = &self.pairs[at]
                if pair.source != NONE and self.bridges.across(pair.source, pair.target, pair.distance) < pair.distance:
                    found.push_back(at)
            sort(found.begin(), found.end())
            found.erase(unique(found.begin(), found.end()), found.end())
            for at in found[0]:
                if self.pairs[at].source != NONE:
                    self.check(at, rows)
            found.clear()
        if not is_trying and (checks_all or self.watchers.entries.size() > 2 * self.needed_entries):
            self.watch_all()
        return 0

    cdef int remember(self, int at) except -1 nogil:
        if self.query.hierarchy.adjacency.is_trying:
            self.former_pairs.push_back(self.pairs[at])
            self.former_places.push_back(at)
        return 0

    cdef int remember_slots(self) except -1:
        if self.query.hierarchy.adjacency.is_trying and not self.has_edits:
            self.former_free_slots, self.former_count, self.has_edits = self.free_slots, self.pairs.size(), True
        return 0

    cdef int undo(self) except -1:
        cdef Pair* pair
        while not self.former_places.empty():
            pair = &self.pairs[self.former_places.back()]
            if self.has_edits and pair.source != NONE:
                self.index.discard(pair_key(pair.source, pair.target))
            pair[0] = self.former_pairs.back()
            if self.has_edits and pair.source != NONE:
                self.index.put(pair_key(pair.source, pair.target), self.former_places.back())
            self.former_places.pop_back()
            self.former_pairs.pop_back()
        if self.has_edits:
            self.free_slots.swap(self.former_free_slots)
            self.pairs.resize(self.former_count)
        self.has_edits = False
        self.bridges.arcs.clear()
        return 0

    cdef int watch_all(self) except -1:
        cdef int at
        self.watchers.clear()
        with nogil:
            for at in range(<int>self.pairs.size()):
                if self.pairs[at].source != NONE:
                    self.watchers.add(self.pairs[at].source, at)
                    self.watchers.add(self.pairs[at].target, at)
                    self.watch(at)
        self.needed_entries = self.watchers.entries.size() + self.watchers.flags.size() // 1024
        return 0

    cdef int watch(self, int at) except -1 nogil:
        cdef size_t step
        for step in range(1, 0 if self.query.hierarchy.adjacency.is_trying else self.pairs[at].start.size()):
            self.watchers.add(self.pairs[at].start[step], at)
        return 0

    cdef int check(self, int at, vector[Row]& rows) except -1 nogil:
        cdef Pair* pair = &self.pairs[at]
        cdef Row was = self.row(pair, INFINITY)
        cdef double distance = self.bridges.distance(pair.source, pair.target)
        self.remember(at)
        if not is_same_length(distance, pair.distance):
            pair.distance = distance
        if distance == INFINITY:
            pair.start.clear()
        elif not self.is_shortest(pair.start, pair.target, distance):
            self.choose_start(pair, distance)
            self.watch(at)
        cdef Row row = self.row(pair, was.after)
        if row.after != was.after or row.via != was.via:
            rows.push_back(row)
        return 0

    cdef int choose_start(self, Pair* pair, double distance) except -1 nogil:
        """The source's first arc that starts a shortest path, so that a tie does not depend on the hierarchy's shape.

        If each would take a search, or only a weightless one will do, it is that of the path which a query gives.
        """
        cdef Arcs* arcs = &self.query.hierarchy.adjacency.leaving[pair.source]
        cdef Arc arc
        cdef size_t count = 2
        for arc in arcs_of(arcs)[:arcs.size * self.has_hierarchy]:
            pair.start.assign(1, pair.source)
            pair.start.push_back(arc.head)
            if self.is_shortest(pair.start, pair.target, distance):
                return 0
        self.path.clear()
        self.bridges.path(pair.source, pair.target, self.path)
        self.query.cut_loops(self.path)
        while count < self.path.size() and self.weight(self.path[count - 2], self.path[count - 1]) <= WEIGHTLESS * distance:
            count += 1
        pair.start.assign(self.path.begin(), self.path.begin() + count)
        return 0

    cdef double weight(self, int source, int target) noexcept nogil:
        cdef double weight = self.query.hierarchy.adjacency.weight(source, target)
        return 1 if self.query.hierarchy.hops and weight != INFINITY else weight

    cdef bint is_shortest(self, vector[int]& start, int target, double distance) except -1 nogil:
        """Whether a shortest path starts so, and the rest of that path cannot come back."""
        cdef double length = 0, last = 0
        cdef size_t at
        for at in range(1, start.size()):
            last = self.weight(start[at - 1], start[at])
            length += last
        if start.empty() or length == INFINITY or (last <= WEIGHTLESS * distance and start.back() != target):
            return False
        return is_same_length(length + self.bridges.distance(start.back(), target), distance)

    cdef int adopt(self, Row published) except -1:
        """Take the published row if it is still right. A path from its next hop is searched over weightless edges."""
        cdef Pair* pair = self.find(published.source, published.target)
        if pair == NULL or pair.distance == INFINITY:
            return 0
        cdef double distance = pair.distance
        if is_same_length(distance, published.after):
            pair.distance = published.after
        if pair.start[1] == published.via or self.weight(pair.source, published.via) == INFINITY:
            return 0
        cdef vector[int] start
        cdef Arcs* arcs
        cdef Arc arc
        cdef int vertex, step, last
        before = {pair.source: NONE, published.via: pair.source}
        edges = [(pair.source, published.via)]
        for last, vertex in edges:
            start.assign(1, vertex)
            step = last
            while step != NONE:
                start.push_back(step)
                step = before[step]
            reverse(start.begin(), start.end())
            if self.is_shortest(start, pair.target, distance):
                pair.start.swap(start)
                return self.watch(pair - self.pairs.data())
            if self.weight(last, vertex) <= WEIGHTLESS * distance and (last == pair.source or vertex not in before):
                before[vertex], arcs = last, &self.query.hierarchy.adjacency.leaving[vertex]
                for arc in arcs_of(arcs)[:arcs.size]:
                    if arc.head not in before:
                        edges.append((vertex, arc.head))
        return 0

    cdef Row row(self, Pair* pair, double before) noexcept nogil:
        return Row(pair.source, pair.target, NONE if pair.start.empty() else pair.start[1], NONE, before, pair.distance)
