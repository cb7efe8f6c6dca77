"""The labels of a hierarchy's upper nodes, as in Dual-Hierarchy Labelling (Farhan, Koehler and Wang).

A label has a node's distance to each ancestor, so a query that reaches a labelled node need not climb on. It is the
least, entry by entry, of the labels at the heads of the node's arcs, each plus its arc's weight. A repair goes down
from the changed arcs, and computes only the blocks in which such a head's label has changed.
"""

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memcmp, memcpy

from pathwatch.engines.containers._types cimport NONE, SCRATCH_KEPT, prefetch
from pathwatch.engines.index._blocks cimport blocks_for
from pathwatch.engines.index._hierarchy cimport Lower, Node, Subtree, ancestors_of, label_of

from pathwatch.engines.containers._threads import CORES, run_in_parallel

cdef enum:
    EVERY_OWNER = -2
    STEPS_PER_BLOCK = 10


cdef void compute(
    Hierarchy hierarchy, Node* node, int direction, Span span, Offer* offers, Block* label
) noexcept nogil:
    cdef int arc, at, count = 0
    cdef Node* head
    cdef double* entries = <double*>label
    for at in range(8 * span.first, 8 * span.stop):
        entries[at] = INFINITY
    entries[node.depth] = 0
    for arc in range(node.first + node.count - 1, node.first - 1, -1):
        if hierarchy.depths[arc] < 8 * span.first:
            break
        head = &hierarchy.nodes[hierarchy.heads[arc]]
        offers[count] = Offer(
            label_of(hierarchy, head, direction), hierarchy.weights[direction][arc], blocks_for(head.depth + 1)
        )
        count += 1
    hierarchy.vectors.lower(label, offers, count, span.first, span.stop)


@cython.final
cdef class Labels:
    def __cinit__(self, Hierarchy hierarchy):
        self.hierarchy = hierarchy

    cdef int repair(self, vector[int]& changed_nodes, int stop) except -1 nogil:
        """Follow the changed arcs of these nodes. The nodes from `stop` on are new, and are left for a sweep."""
        cdef int at, side, block
        cdef Node* node
        cdef Subtree* subtree
        cdef Block* label
        cdef Span span, changed
        cdef Lower entry
        self.changed.clear()
        self.stale.resize(self.hierarchy.nodes.size())
        self.fresh.resize(blocks_for(self.hierarchy.height))
        self.offers.resize(self.hierarchy.height)
        for at in changed_nodes:
            if self.hierarchy.nodes[at].label != NONE:
                self.mark(at, Span(0, blocks_for(self.hierarchy.nodes[at].depth + 1)))
        while not self.waiting.empty():
            at = -self.waiting.top()
            self.waiting.pop()
            node, span, self.stale[at] = &self.hierarchy.nodes[at], self.stale[at], Span(0, 0)
            changed = Span(span.stop, 0)
            for side in range(self.hierarchy.sides):
                label = label_of(self.hierarchy, node, side)
                for block in range(span.first, span.stop):
                    prefetch(label + block)
                compute(self.hierarchy, node, side, span, self.offers.data(), self.fresh.data())
                for block in range(span.first, span.stop):
                    if memcmp(&label[block], &self.fresh[block], sizeof(Block)):
                        if self.hierarchy.adjacency.is_trying:
                            self.former_blocks.push_back(label[block])
                            self.former_places.push_back(label + block - self.hierarchy.blocks.data())
                        label[block] = self.fresh[block]
                        changed = Span(min(changed.first, block), max(changed.stop, block + 1))
            if changed.stop:
                self.changed.push_back(at)
                subtree = &self.hierarchy.subtrees[at]
                for entry in (self.hierarchy.lower.data() + subtree.first_lower)[:subtree.lower_count]:
                    if entry.has_label and entry.tail < stop:
                        self.mark(entry.tail, changed)
        return 0

    cdef int undo(self) except -1:
        cdef size_t at
        for at in range(self.former_places.size(), 0, -1):
            self.hierarchy.blocks[self.former_places[at - 1]] = self.former_blocks[at - 1]
        self.former_places.clear()
        self.former_blocks.clear()
        if self.former_blocks.capacity() > SCRATCH_KEPT:
            self.former_blocks.shrink_to_fit()
            self.former_places.shrink_to_fit()
        return 0

    cdef int mark(self, int node, Span span) except -1 nogil:
        cdef Span old = self.stale[node]
        if not old.stop:
            self.waiting.push(-node)
            old = span
        self.stale[node] = Span(min(old.first, span.first), max(old.stop, span.stop))
        return 0

    cdef int sweep(self, int start) except -1:
        """Compute the labels of all nodes from `start` on."""
        cdef double share = (self.hierarchy.nodes.size() - start) / (self.hierarchy.node_count + 1.0)
        cdef double steps = share * STEPS_PER_BLOCK * self.hierarchy.blocks.size()
        cdef int shares = min(CORES, 100, 1 + steps // self.hierarchy.tuning.parallel_work)
        self.sweep_start = start
        with nogil:
            if shares > 1:
                self.hierarchy.share_out(start, shares, self.owners)
            self.sweep_nodes(NONE if shares > 1 else EVERY_OWNER)
        if shares > 1:
            run_in_parallel(self.sweep_share, shares)
        return 0

    def sweep_share(self, int share, _):
        with nogil:
            self.sweep_nodes(share)

    cdef int sweep_nodes(self, int owner) except -1 nogil:
        cdef vector[Offer] offers = vector[Offer](self.hierarchy.height)
        cdef int at, side, start = self.sweep_start
        cdef int* ancestors
        cdef Node* parent
        cdef Node* node
        for at in range(start, <int>self.hierarchy.nodes.size()):
            if owner != EVERY_OWNER and self.owners[at - start] != <char>owner:
                continue
            node = &self.hierarchy.nodes[at]
            if node.label == NONE:
                continue
            for side in range(self.hierarchy.sides):
                compute(
                    self.hierarchy, node, side, Span(0, blocks_for(node.depth + 1)), offers.data(),
                    label_of(self.hierarchy, node, side),
                )
            ancestors = ancestors_of(self.hierarchy, node)
            ancestors[node.depth] = at
            if node.depth:
                parent = &self.hierarchy.nodes[node.parent]
                memcpy(ancestors, ancestors_of(self.hierarchy, parent), node.depth * sizeof(int))
        return 0
