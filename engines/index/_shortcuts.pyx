"""The weights of a hierarchy's arcs: the customization of Dibbelt, Strasser and Wagner.

An arc weighs as the least of its edge and its *triangles*, which are the pairs of arcs from a lower node to its two
ends. A weight is always one of those sums, so it does not drift. A sweep takes one step per triangle. A repair goes up
from the changed edges. A triangle that has become the least is written at once. Only where the least has grown does a
node read all its triangles again.
"""

cimport cython
from libc.math cimport INFINITY

from pathwatch.engines.containers._arcs cimport Arc, Arcs, arcs_of
from pathwatch.engines.containers._intmap cimport pair_key
from pathwatch.engines.containers._types cimport NONE, prefetch
from pathwatch.engines.index._hierarchy cimport DOWN, UP, Halves, Lower, Node, Subtree, find_arc

from pathwatch.engines.containers._threads import CORES, run_in_parallel

cdef enum:
    EVERY_OWNER = -2
    STEPS_PER_NODE = 40
    WAITING = 1
    STALE = 2  # its arcs must be computed anew


cdef inline void offer_edges(Hierarchy hierarchy, int at, int direction, Best* best) noexcept nogil:
    cdef Subtree* subtree = &hierarchy.subtrees[at]
    cdef Arcs* edges = (hierarchy.adjacency.incoming if direction else hierarchy.adjacency.outgoing).data()
    cdef Arc edge
    cdef Best* found
    subtree.has_edges[direction] = False
    for edge in arcs_of(edges + subtree.vertex)[:edges[subtree.vertex].size]:
        if hierarchy.node_of[edge.head] < at:
            if hierarchy.has_bridges and find_arc(hierarchy, at, hierarchy.node_of[edge.head]) == NONE:
                continue
            subtree.has_edges[direction] = True
            found = best + hierarchy.nodes[hierarchy.node_of[edge.head]].depth
            found.weights[direction] = 1 if hierarchy.hops else edge.weight
            found.halves[direction] = pair_key(~subtree.vertex, edge.head)


cdef void compute(Hierarchy hierarchy, int at, Best* best) noexcept nogil:
    """The weights of a node's arcs. `best` is scratch, by depth."""
    cdef Node node = hierarchy.nodes[at]
    cdef Subtree* subtree = &hierarchy.subtrees[at]
    cdef unsigned short* depths = hierarchy.depths.data()
    cdef double* up = hierarchy.weights[UP]
    cdef double* down = hierarchy.weights[DOWN]
    cdef Lower* first_lower = hierarchy.lower.data() + subtree.first_lower
    cdef Lower* lower = first_lower + subtree.lower_count
    cdef int64_t halves
    cdef int arc, side
    for arc in range(node.first, node.first + node.count):
        best[depths[arc]].weights[UP] = best[depths[arc]].weights[DOWN] = INFINITY
    for side in range(hierarchy.sides):
        if subtree.has_edges[side] and subtree.vertex != NONE:
            offer_edges(hierarchy, at, side, best)
    while lower != first_lower:  # a tie goes to the lowest node, so that zero weights make no loops
        lower -= 1
        offer_triangles(best, depths, up, down, lower.arc, lower.position)
    for side in range(hierarchy.sides):
        for arc in range(node.first, node.first + node.count):
            hierarchy.weights[side][arc], halves = best[depths[arc]].weights[side], best[depths[arc]].halves[side]
            hierarchy.halves[side][arc] = Halves(<int>(halves >> 32), <int>halves)


@cython.final
cdef class Shortcuts:
    def __cinit__(self, Hierarchy hierarchy):
        self.hierarchy = hierarchy

    cdef int mark(self, int node) except -1 nogil:
        """Have the next repair compute the node's arcs anew."""
        self.touch(node)
        self.states[node] |= STALE
        return 0

    cdef inline int touch(self, int at) except -1 nogil:
        """Queue a node whose weights are about to change, and save them."""
        cdef Node node = self.hierarchy.nodes[at]
        cdef int side, arc
        if <size_t>at >= self.states.size():
            self.states.resize(self.hierarchy.nodes.size())
        if not self.states[at]:
            self.states[at] = WAITING
            self.waiting.push((<int64_t>at << 32) | self.saved.size())
            for side in range(self.hierarchy.sides):
                for arc in range(node.first, node.first + node.count):
                    self.saved.push_back(self.hierarchy.weights[side][arc])
                    if self.hierarchy.adjacency.is_trying:
                        self.journal.push_back(ArcStep(at, arc, side, self.saved.back(), self.hierarchy.halves[side][arc]))
        return 0

    cdef int forget(self) except -1 nogil:
        self.changed.clear()
        self.saved.clear()
        while not self.waiting.empty():
            self.states[self.waiting.top() >> 32] = 0
            self.waiting.pop()
        return 0

    cdef int undo(self) except -1:
        cdef ArcStep step
        while not self.journal.empty():
            step = self.journal.back()
            self.journal.pop_back()
            self.hierarchy.weights[step.side][step.arc] = step.weight
            self.hierarchy.halves[step.side][step.arc] = step.halves
            self.hierarchy.subtrees[step.node].has_edges[step.side] = True  # which only costs a look
        self.journal.shrink_to_fit()
        return 0

    cdef int repair(self) except -1 nogil:
        cdef int at, saved_at
        self.best.resize(self.hierarchy.height)
        self.states.resize(self.hierarchy.nodes.size())
        self.changed.clear()
        while not self.waiting.empty():
            at, saved_at = self.waiting.top() >> 32, <int>self.waiting.top()
            self.waiting.pop()
            if self.states[at] & STALE and self.hierarchy.nodes[at].count:
                compute(self.hierarchy, at, self.best.data())
            self.states[at] = 0
            self.follow_triangles(at, saved_at)
        self.saved.clear()
        return 0

    cdef int follow_triangles(self, int at, int saved_at) except -1 nogil:
        """Pass on the changes to a node's arcs: each pair of them is a triangle of the arc between their heads."""
        cdef Node node = self.hierarchy.nodes[at]
        cdef int* heads = self.hierarchy.heads.data()
        cdef int low, high, first, arc, turn, tail, side, sides = self.hierarchy.sides
        cdef double before, after
        cdef bint has_changed
        cdef double** weights = self.hierarchy.weights
        cdef int old[2]  # per direction, what leads from an arc to its saved weight
        old[UP], old[DOWN] = saved_at - node.first, saved_at - node.first + (sides - 1) * node.count
        self.changed_arcs.clear()
        for low in range(node.first, node.first + node.count):
            has_changed = weights[UP][low] != self.saved[old[UP] + low]
            has_changed |= weights[DOWN][low] != self.saved[old[DOWN] + low]
            if not has_changed and self.changed_arcs.empty():
                continue
            tail = heads[low]
            arc = first = self.hierarchy.nodes[tail].first
            for turn in range(low - node.first if has_changed else <int>self.changed_arcs.size()):
                if self.states[tail] & STALE:
                    break
                high = node.first + turn if has_changed else self.changed_arcs[turn]
                arc = max(arc, first + high - node.first)  # the tail has at least as many arcs before it
                while heads[arc] != heads[high]:
                    arc += 1
                for side in range(sides):
                    before = self.saved[old[1 - side] + low] + self.saved[old[side] + high]
                    after = weights[1 - side][low] + weights[side][high]
                    if after < weights[side][arc]:
                        self.touch(tail)
                        weights[side][arc], self.hierarchy.halves[side][arc] = after, Halves(low, high)
                    elif before != after and min(before, after) == weights[side][arc]:
                        self.mark(tail)
            if has_changed:
                self.changed_arcs.push_back(low)
        if not self.changed_arcs.empty():
            self.changed.push_back(at)
        return 0

    cdef int sweep(self, int start) except -1:
        """Compute the arcs of all nodes from `start` on."""
        cdef double count = self.hierarchy.nodes.size() - start
        cdef double steps = count * (STEPS_PER_NODE + self.hierarchy.triangle_count / (self.hierarchy.node_count + 1.0))
        cdef int shares = min(CORES, 100, 1 + steps * self.hierarchy.sides // self.hierarchy.tuning.parallel_work)
        self.sweep_start = start
        if shares > 1:
            with nogil:
                self.hierarchy.share_out(start, shares, self.owners)
            run_in_parallel(self.sweep_share, shares)
        with nogil:
            self.sweep_nodes(NONE if shares > 1 else EVERY_OWNER)
        return 0

    def sweep_share(self, int share, _):
        with nogil:
            self.sweep_nodes(share)

    cdef int sweep_nodes(self, int owner) except -1 nogil:
        cdef vector[Best] best = vector[Best](self.hierarchy.height)
        cdef Subtree* subtrees = self.hierarchy.subtrees.data()
        cdef int at, side, start = self.sweep_start
        for at in range(<int>self.hierarchy.nodes.size() - 1, start - 1, -1):
            if (owner == EVERY_OWNER or self.owners[at - start] == <char>owner) and self.hierarchy.nodes[at].count:
                for side in range(self.hierarchy.sides if at >= 16 else 0):
                    fetch_edges(self.hierarchy, side, &subtrees[at - 16], &subtrees[at - 8])
                compute(self.hierarchy, at, best.data())
        return 0


cdef inline void fetch_edges(Hierarchy hierarchy, int direction, Subtree* later, Subtree* soon) noexcept nogil:
    """The graph is not in the order of the nodes, so reading it would wait for memory at every node."""
    cdef Arcs* edges = (hierarchy.adjacency.incoming if direction else hierarchy.adjacency.outgoing).data()
    cdef int vertex = max(soon.vertex, 0) * soon.has_edges[direction]
    prefetch(edges + max(later.vertex, 0) * later.has_edges[direction])
    prefetch(arcs_of(edges + vertex))
    prefetch(&hierarchy.node_of[vertex])
