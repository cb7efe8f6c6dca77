"""Keeps a hierarchy equal to its graph, batch by batch.

1. A changed weight, a deletion, or an edge that has an arc already, marks the edge's lower end.
2. For the other new edges a region is contracted again, mostly in its old order.
3. That makes the hierarchy deeper. A subtree whose mean depth has grown by a quarter is *worn*, and is dissected
   afresh, as in a scapegoat tree. So queries stay fast, and the cost is spread over the edges that wore the subtree.
4. Weights are repaired upward and then labels downward, once for the whole batch.

A graph that does not suit a hierarchy has none. `try_again` says when it gets another chance.
"""

cimport cython
from libc.math cimport INFINITY

from pathwatch.engines.containers._types cimport NONE, SCRATCH_KEPT, Delta
from pathwatch.engines.core._adjacency cimport Adjacency
from pathwatch.engines.index._hierarchy cimport Node, find_arc, free, return_to_system

from pathwatch.engines.index.tuning import UnsuitedError

cdef size_t LARGE_BYTES = 2**22

COUNTERS = (
    "reused",  # new edges that had an arc
    "extended",  # new edges to an ancestor
    "lifted",  # new edges between two subtrees
    "attached",  # vertices that got a node
    "moved",  # vertices that left their node
    "joined",  # trees that were joined to a larger one
    "dissected",  # worn subtrees
    "compacted",
    "built",
    "refused",
    "swept",
)


@cython.final
cdef class Upkeep:
    def __cinit__(self, Hierarchy hierarchy, double limit_mb):
        self.hierarchy, self.counters = hierarchy, dict.fromkeys(COUNTERS, 0)
        self.contraction, self.region = Contraction(hierarchy, limit_mb), Region(hierarchy, self.counters)
        self.shortcuts, self.labels = Shortcuts(hierarchy), Labels(hierarchy)
        self.sweep_share = hierarchy.tuning.sweep_share

    cdef int build(self, bint keeps_order) except -1:
        """Make the whole hierarchy anew, which also drops its garbage."""
        cdef Adjacency adjacency = self.hierarchy.adjacency
        cdef int at, vertex, count
        with nogil:
            self.shortcuts.forget()
            self.region.vertices.clear()
            self.region.lifts.clear()
            count = self.hierarchy.nodes.size() if keeps_order else adjacency.leaving.size()
            for at in range(count - 1, -1, -1):
                vertex = at
                if keeps_order:
                    vertex = self.hierarchy.subtrees[at].vertex if self.hierarchy.subtrees[at].size else NONE
                if vertex != NONE and adjacency.has_edges(vertex):
                    self.region.vertices.push_back(vertex)
            self.region.loose_count = 0 if keeps_order else self.region.vertices.size()
            self.hierarchy.clear()
        self.first_new, self.changed_edges, self.updates, self.built_edges = 0, 0, 0, adjacency.edge_count
        try:
            self.contract_region()
        except UnsuitedError as error:
            if keeps_order:
                return self.build(False)
            self.hierarchy.clear()
            self.refusal = str(error)
            return self.region.count("refused")
        self.refusal, self.built_bytes = None, self.hierarchy.size_bytes(0, 0)
        self.shortcuts.sweep(0)
        self.labels.sweep(0)
        if self.built_bytes > LARGE_BYTES:
            return_to_system()
        return self.region.count("compacted" if keeps_order else "built")

    cdef int update(self) except -1:
        cdef Adjacency adjacency = self.hierarchy.adjacency
        cdef bint sweeps = adjacency.deltas.size() > self.sweep_share * adjacency.edge_count
        self.hierarchy.node_of.resize(adjacency.leaving.size(), NONE)
        self.first_new = self.hierarchy.nodes.size()
        self.shortcuts.changed.clear()
        self.labels.changed.clear()
        if adjacency.deltas.size() > 64:
            with nogil:
                self.sort_deltas(not sweeps)
        else:
            self.sort_deltas(not sweeps)
        if self.refusal is not None:
            return self.try_again()
        self.suited_edges = adjacency.edge_count - min(adjacency.edge_count, self.new_edges.size())
        if 2 * adjacency.edge_count < self.built_edges:
            return self.build(False)
        if not self.new_edges.empty() and self.take_new_edges():
            return 0
        if sweeps:
            self.shortcuts.forget()
            self.first_new = 0
            self.region.count("swept")
        cdef bint has_new = <size_t>self.first_new < self.hierarchy.nodes.size()
        if has_new:
            self.shortcuts.sweep(self.first_new)
        with nogil:
            self.shortcuts.repair()
            self.labels.repair(self.shortcuts.changed, self.first_new)
        if has_new:
            self.labels.sweep(self.first_new)
        return 0

    cdef int try_weights(self) except -1:
        """For a trial: repair the weights alone, and leave in `new_edges` those that would need a contraction."""
        cdef size_t changed_edges = self.changed_edges
        reused = self.counters["reused"]
        self.hierarchy.node_of.resize(self.hierarchy.adjacency.leaving.size(), NONE)
        self.first_new = self.hierarchy.nodes.size()
        with nogil:
            self.sort_deltas(True)
            self.hierarchy.has_bridges = not self.new_edges.empty()
            self.shortcuts.repair()
            self.labels.repair(self.shortcuts.changed, self.first_new)
        self.hierarchy.has_bridges, self.changed_edges, self.counters["reused"] = False, changed_edges, reused
        return 0

    cdef int try_again(self) except -1:
        """Build if the graph has changed and may suit by now, but so seldom that failed builds cost little."""
        self.updates += self.hierarchy.adjacency.deltas.size()
        if self.changed_edges and self.hierarchy.adjacency.edge_count <= self.suited_edges:
            self.suited_edges = 0
        elif not self.changed_edges or 2 * self.updates <= self.built_edges:
            return 0
        return self.build(False)

    cdef int sort_deltas(self, bint marks) except -1 nogil:
        cdef Delta delta
        cdef int first, second, reused = 0
        self.new_edges.clear()
        for delta in self.hierarchy.adjacency.deltas:
            if delta.before != INFINITY and delta.after != INFINITY:
                if self.hierarchy.hops or not marks:
                    continue
            else:
                self.changed_edges += 1
            first, second = self.hierarchy.node_of[delta.source], self.hierarchy.node_of[delta.target]
            if min(first, second) == NONE:
                if self.refusal is None:
                    self.new_edges.push_back(pair[int, int](delta.source, delta.target))
            elif delta.before == INFINITY and find_arc(self.hierarchy, max(first, second), min(first, second)) == NONE:
                self.new_edges.push_back(pair[int, int](delta.source, delta.target))
            else:
                if delta.before == INFINITY:
                    reused += 1
                    self.hierarchy.subtrees[max(first, second)].has_edges = [True, True]
                if marks:
                    self.shortcuts.mark(max(first, second))
        if reused:
            with gil:
                self.counters["reused"] += reused
        return 0

    cdef int take_new_edges(self) except -1:
        """Returns True if the whole hierarchy was made anew instead."""
        cdef vector[int] worn
        cdef int start = self.hierarchy.nodes.size()
        tuning = self.hierarchy.tuning
        if self.new_edges.size() > tuning.rebuild_share * self.hierarchy.node_count:
            free(self.new_edges)
            self.build(False)
            return True
        try:
            self.region.around(self.new_edges)
            self.contract_region()
            self.find_worn(start, worn)
            if not worn.empty():
                self.counters["dissected"] += worn.size()
                with nogil:
                    self.region.below(worn, False)
                self.contract_region()
        except UnsuitedError:  # garbage or a worn order may be the cause
            self.build(False)
            return True
        if self.hierarchy.size_bytes(0, 0) > 2 * self.built_bytes + tuning.spare_bytes:
            self.build(True)
            return True
        return False

    cdef int contract_region(self) except -1:
        cdef int at, vertex
        cdef pair[int, int] lift
        self.fresh_depths.resize(self.hierarchy.node_of.size())
        for lift in self.region.lifts:  # it takes over about the subtree of that node
            vertex = self.hierarchy.subtrees[lift.second].vertex
            self.fresh_depths[lift.first] = self.fresh_depths[vertex] if vertex != NONE else self.hierarchy.height
        try:
            self.contraction.add(self.region.vertices, self.region.loose_count, self.region.above)
            for at in range(self.region.loose_count):
                vertex = self.region.vertices[at]
                self.fresh_depths[vertex] = self.mean_depth(self.hierarchy.node_of[vertex])
            for at in self.region.above:
                self.shortcuts.mark(at)
        finally:
            self.region.above.clear()
            self.region.lifts.clear()
            self.region.vertices.clear()
            if self.region.vertices.capacity() > SCRATCH_KEPT:
                free(self.region.vertices)
                free(self.region.removed)
        return 0

    cdef int find_worn(self, int start, vector[int]& worn) except -1:
        """Among the nodes from `start` on and their ancestors. A worn node below another may be listed too."""
        cdef double spare = self.hierarchy.tuning.spare_depth
        cdef int at, node, vertex, highest
        for at in range(start, <int>self.hierarchy.nodes.size()):
            node, highest = at, NONE
            while node != NONE and (node == at or node < start):
                vertex = self.hierarchy.subtrees[node].vertex
                if vertex != NONE and self.mean_depth(node) > 1.25 * self.fresh_depths[vertex] + spare:
                    highest = node
                node = self.hierarchy.nodes[node].parent
            if highest != NONE:
                worn.push_back(highest)
        return 0

    cdef inline double mean_depth(self, int node) noexcept nogil:
        cdef double depth_sum = self.hierarchy.subtrees[node].depth_sum
        return depth_sum / self.hierarchy.subtrees[node].size - self.hierarchy.nodes[node].depth
