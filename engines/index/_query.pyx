"""The distance and a shortest path between two vertices.

The distance is the least sum of the two ends' distances over their common ancestors. Nearly all its time is spent
waiting for memory, so both ends climb in step, and each phase starts the loads of the next.
A path takes time in its length.
"""

cimport cython
from libc.math cimport INFINITY
from libcpp.algorithm cimport reverse

from pathwatch.engines.containers._types cimport NONE, prefetch
from pathwatch.engines.core.search._both_ends cimport shortest_path
from pathwatch.engines.index._blocks cimport blocks_for
from pathwatch.engines.index._climb cimport begin_climb, find_next, find_offers, relax_arcs, shared_start, take_offers
from pathwatch.engines.index._hierarchy cimport DOWN, UP, Halves, Node, ancestors_of, label_of


@cython.final
cdef class Query:
    def __cinit__(self, Hierarchy hierarchy):
        self.hierarchy, self.most_work = hierarchy, INFINITY

    cdef double distance(self, int source, int target) except -1 nogil:
        cdef Climb* forth = &self.ends[UP]
        cdef Climb* back = &self.ends[DOWN]
        cdef int* node_of = self.hierarchy.node_of.data()
        if self.searches or source == target:
            self.climbed.clear()
            return self.search(source, target, self.climbed)
        if <size_t>max(source, target) >= self.hierarchy.node_of.size():
            return INFINITY
        if node_of[source] == NONE or node_of[target] == NONE:
            return INFINITY
        prefetch(&self.hierarchy.nodes[node_of[target]])
        begin_climb(self.hierarchy, forth, node_of[source], UP)
        begin_climb(self.hierarchy, back, node_of[target], DOWN)
        while find_next(self.hierarchy, forth) | find_next(self.hierarchy, back):
            pass
        find_offers(self.hierarchy, forth)
        find_offers(self.hierarchy, back)
        relax_arcs(self.hierarchy, forth)
        relax_arcs(self.hierarchy, back)
        self.shared = self.count_shared()
        take_offers(self.hierarchy, forth, self.shared)
        take_offers(self.hierarchy, back, self.shared)
        return self.hierarchy.vectors.least_sum(forth.blocks.data(), back.blocks.data(), self.shared)

    cdef double search(self, int source, int target, vector[int]& path) except -1 nogil:
        if not (self.hierarchy.adjacency.has_edges(source) and self.hierarchy.adjacency.has_edges(target)):
            return INFINITY
        if source == target:
            path.push_back(source)
            return 0
        with gil:
            return shortest_path(self.hierarchy.adjacency, source, target, self.hierarchy.hops, self.most_work, path)

    cdef int count_shared(self) noexcept nogil:
        cdef Node* nodes = self.hierarchy.nodes.data()
        cdef int first = self.ends[UP].start, second = self.ends[DOWN].start
        if self.ends[UP].last == self.ends[DOWN].last != NONE:
            while first != second:
                first, second = nodes[max(first, second)].parent, min(first, second)
            return nodes[first].depth + 1
        first, second = self.ends[UP].anchor, self.ends[DOWN].anchor
        if first == NONE or second == NONE:
            return 0
        return shared_start(
            ancestors_of(self.hierarchy, &nodes[first]),
            ancestors_of(self.hierarchy, &nodes[second]),
            min(nodes[first].depth, nodes[second].depth) + 1,
        )

    cdef double path(self, int source, int target, vector[int]& path) except -1 nogil:
        """Append a shortest path with both its ends, if there is one, and return its length. It may have loops."""
        if self.searches or source == target:
            self.climbed.clear()
            distance = self.search(source, target, self.climbed)
            path.insert(path.end(), self.climbed.begin(), self.climbed.end())
            return distance
        distance = self.distance(source, target)
        if distance == INFINITY:
            return distance
        cdef double* forth = <double*>self.ends[UP].blocks.data()
        cdef double* back = <double*>self.ends[DOWN].blocks.data()
        cdef int depth = self.shared - 1
        while forth[depth] + back[depth] != distance:
            depth -= 1
        self.legs.clear()
        self.add_legs(&self.ends[UP], depth)
        self.add_legs(&self.ends[DOWN], depth)
        path.push_back(source)
        self.unpack(path)
        return distance

    cdef int add_legs(self, Climb* climb, int depth) except -1 nogil:
        """Append the arcs between an end and its ancestor of this depth, in the direction of travel."""
        cdef Node* nodes = self.hierarchy.nodes.data()
        cdef double* distances = <double*>climb.blocks.data()
        cdef double* weights = self.hierarchy.weights[climb.direction]
        cdef unsigned short* depths = self.hierarchy.depths.data()
        cdef int at, arc, best = NONE, entry = climb.start, reached = depth
        cdef size_t first = self.legs.size()
        cdef double least = INFINITY, offered
        if climb.anchor != NONE and depth <= nodes[climb.anchor].depth:  # the path enters the labels at `entry`
            for at in range(climb.offer_count if climb.last != NONE else 0):
                arc = nodes[climb.last].first + at
                if depths[arc] >= depth:
                    offered = climb.offers[at].distance + (<double*>climb.offers[at].label)[depth]
                    if offered < least:
                        least, best, entry = offered, at, self.hierarchy.heads[arc]
            reached = nodes[entry].depth
            if best != NONE:
                distances[reached] = climb.offers[best].distance
        else:
            entry = NONE

        self.climbed.clear()
        at = climb.start
        while at != NONE and nodes[at].depth > reached and nodes[at].label == NONE:
            self.climbed.push_back(at)
            at = nodes[at].parent
        while not self.climbed.empty():  # back down, by the arcs that gave the distances
            at = self.climbed.back()
            self.climbed.pop_back()
            for arc in range(nodes[at].first, nodes[at].first + nodes[at].count):
                if depths[arc] == reached and distances[nodes[at].depth] + weights[arc] == distances[reached]:
                    self.legs.push_back(Leg(arc, climb.direction, 0))
                    reached = nodes[at].depth
                    break
        reverse(self.legs.begin() + first, self.legs.end())

        while entry != NONE and nodes[entry].depth > depth:
            least, arc = (<double*>label_of(self.hierarchy, &nodes[entry], climb.direction))[depth], nodes[entry].first
            while depths[arc] < depth or least != weights[arc] + (
                <double*>label_of(self.hierarchy, &nodes[self.hierarchy.heads[arc]], climb.direction)
            )[depth]:
                arc += 1
            self.legs.push_back(Leg(arc, climb.direction, 0))
            entry = self.hierarchy.heads[arc]
        if climb.direction == DOWN:
            reverse(self.legs.begin() + first, self.legs.end())
        return 0

    cdef int unpack(self, vector[int]& path) except -1 nogil:
        """Split the legs until all are edges. Breadth first, so that many loads are under way at once."""
        cdef int at, count = self.legs.size(), waiting_count = count, front = 0, down, up
        cdef Leg* legs
        cdef int* waiting
        cdef Leg leg
        cdef Halves halves
        cdef bint splits
        if not count:
            return 0
        self.waiting.resize(max(self.waiting.size(), <size_t>count))
        for at in range(count):
            self.legs[at].next, self.waiting[at] = at + 1 if at + 1 < count else NONE, at
        while front < waiting_count:
            self.legs.resize(count + waiting_count - front)
            self.waiting.resize(max(self.waiting.size(), <size_t>(3 * waiting_count - 2 * front)))
            legs, waiting = self.legs.data(), self.waiting.data()
            for front in range(front, waiting_count):
                at = waiting[front]
                leg = legs[at]
                halves = self.hierarchy.halves[leg.direction][leg.arc]
                if halves.to_tail < 0:
                    legs[at].arc = ~halves.to_tail if leg.direction == DOWN else halves.to_head
                    continue
                down = halves.to_head if leg.direction == DOWN else halves.to_tail
                up = halves.to_tail if leg.direction == DOWN else halves.to_head
                prefetch(self.hierarchy.halves[DOWN] + down)
                prefetch(self.hierarchy.halves[UP] + up)
                legs[at], legs[count] = Leg(down, DOWN, count), Leg(up, UP, leg.next)
                waiting[waiting_count], waiting[waiting_count + 1] = at, count
                count, waiting_count = count + 1, waiting_count + 2
            front += 1
        at = 0
        while at != NONE:
            path.push_back(self.legs[at].arc)
            at = self.legs[at].next
        return 0

    cdef int cut_loops(self, vector[int]& path) except -1 nogil:
        """A path can come back to a vertex over edges that weigh nothing, or too little to show in its length."""
        cdef size_t at, kept = 0, seen
        cdef int vertex
        self.positions.resize(self.hierarchy.adjacency.leaving.size())
        for at in range(path.size()):
            prefetch(&self.positions[path[min(at + 16, path.size() - 1)]])
            vertex = path[at]
            seen = self.positions[vertex]
            if seen < kept and path[seen] == vertex:
                kept = seen
            path[kept], self.positions[vertex] = vertex, kept
            kept += 1
        path.resize(kept)
        return 0
