"""Elkin's fully dynamic spanner: the local repair of Sections 8 and 9, in one process.

An insertion is one scan, in O(1) expected time. Deleting a dropped edge takes the same time. So does deleting
a cross edge, which the next edge in its queue replaces (a soft crash). A vertex keeps every label that it has
had. Deleting the tree edge that gave it a label (a hard crash) takes that label and all higher ones from the
vertex and its descendants. Only the edges that were scanned under those labels are scanned again.

Departures from the paper, beside those in `_elkin`:

- Algorithm 9 lets the tables M fall out of step with the cross edges. Here a cross edge that is to be
  scanned again is replaced from its queue as if it had crashed. So a cluster is in a vertex's table exactly
  while the vertex has a cross edge to it.
- The paper scans in any order. We take tree edges first and then the edges that were kept, which keeps
  fewer edges and changes fewer rows.
"""

from libc.stdint cimport uint64_t
from libcpp.vector cimport vector

from pathwatch.engines.spanners._elkin cimport CROSS, INNER, SPARE, TREE, UNREAD, Elkin, Node
from pathwatch.engines.containers._intmap cimport pair_key
from pathwatch.engines.containers._ring cimport Link, ring_append, ring_remove
from pathwatch.engines.spanners._spanner cimport SpannerKernel
from pathwatch.engines.containers._types cimport NONE

# An entry of the paper's table A. A label's number is `node * t + level`.
cdef struct Label:
    int base  # NONE if the node has no label of this level
    int given_by  # the tree edge over which the node got this label
    int as_greater  # a ring of the edges that were scanned with this label as the greater of the two
    int as_lesser  # a ring of the cross and dropped edges that were scanned with this label as the lesser

# How an edge was scanned.
cdef struct Scan:
    int first  # the ends, as nodes; once the edge is scanned, `first` has the greater label
    int second
    int label  # of `first`
    int second_label  # of `second`; for a tree edge, the label that the edge gave it
    unsigned char role


cdef class ElkinKernel(SpannerKernel):
    cdef Elkin elkin
    cdef vector[Label] labels
    cdef vector[Scan] scans  # per edge
    cdef vector[Link] as_greater, as_lesser, queues  # ring links per edge; a queue is a cross edge and its spares
    cdef vector[int] lost_labels  # whose tree edge is gone, and whose crash is still to be handled
    cdef vector[int] promoted  # spare edges that have replaced a cross edge
    cdef readonly size_t hard_crashes, replacements, rescans

    def __init__(self, double stretch, uint64_t seed):
        super().__init__(stretch)
        self.elkin = Elkin(stretch, seed)

    @property
    def weight_classes(self):
        return 0 if self.elkin is None else self.elkin.class_index.size

    cdef bint can_reweigh(self, int edge, double weight) noexcept nogil:
        return self.elkin.class_key(weight) == self.elkin.class_key(self.edges[edge].weight)

    cdef int on_added(self, int edge) except -1 nogil:
        cdef int weight_class = self.elkin.weight_class(self.edges[edge].weight)
        cdef int first = self.node_with_labels(weight_class, self.edges[edge].source)
        cdef int second = self.node_with_labels(weight_class, self.edges[edge].target)
        if self.scans.size() < self.edges.size():
            self.scans.resize(self.edges.size())
            self.as_greater.resize(self.edges.size())
            self.as_lesser.resize(self.edges.size())
            self.queues.resize(self.edges.size())
        self.scans[edge] = Scan(first, second, NONE, NONE, UNREAD)
        return 0

    cdef int node_with_labels(self, int weight_class, int vertex) except -1 nogil:
        cdef int node = self.elkin.acquire_node(weight_class, vertex)
        if self.elkin.nodes[node].degree == 1:
            self.labels.resize(self.elkin.nodes.size() * self.elkin.t, Label(NONE, NONE, NONE, NONE))
            self.labels[node * self.elkin.t].base = node
        return node

    cdef int decide(self, vector[int]& edges) except -1 nogil:
        cdef int edge
        self.scan_all(edges)
        for edge in edges:
            self.set_kept(edge, self.scans[edge].role == TREE or self.scans[edge].role == CROSS)
        return 0

    cdef int on_restored(self, vector[int]& edges) except -1 nogil:
        return self.scan_all(edges)

    cdef int scan_all(self, vector[int]& edges) except -1 nogil:
        cdef int edge, kept
        for _ in range(min(<size_t>self.elkin.t - 1, edges.size() - 1)):
            for edge in edges:
                if self.scans[edge].role == UNREAD and self.would_be_tree_edge(edge):
                    self.scan(edge)
        for kept in range(1, -1, -1):
            for edge in edges:
                if self.scans[edge].role == UNREAD and self.edges[edge].kept == kept:
                    self.scan(edge)
        return 0

    cdef bint would_be_tree_edge(self, int edge) noexcept nogil:
        cdef Scan* scan = self.order_ends(edge)
        cdef Node* greater = &self.elkin.nodes[scan.first]
        cdef bint selected = greater.level < self.elkin.nodes[greater.base].radius
        return selected and not self.is_in_cluster(scan.second, greater.base)

    cdef inline Scan* order_ends(self, int edge) noexcept nogil:
        cdef Scan* scan = &self.scans[edge]
        if self.elkin.has_greater_label(scan.second, scan.first):
            scan.first, scan.second = scan.second, scan.first
        return scan

    cdef bint is_in_cluster(self, int node, int base) noexcept nogil:
        cdef int level
        for level in range(self.elkin.nodes[node].level + 1):
            if self.labels[node * self.elkin.t + level].base == base:
                return True
        return False

    cdef inline int label_of(self, int node) noexcept nogil:
        return node * self.elkin.t + self.elkin.nodes[node].level

    cdef int scan(self, int edge) except -1 nogil:
        """Lines 9 to 23 of Algorithm 5, as Section 9.1 amends them."""
        cdef Scan* scan = self.order_ends(edge)
        cdef int base = self.elkin.nodes[scan.first].base
        cdef uint64_t crossing = 0
        scan.role = INNER
        if not self.is_in_cluster(scan.second, base):
            scan.role = self.elkin.read_edge(scan.first, scan.second, edge, &crossing)
        scan.label, scan.second_label = self.label_of(scan.first), self.label_of(scan.second)
        cdef Label* greater = &self.labels[scan.label]
        cdef Label* lesser = &self.labels[scan.second_label]
        greater.as_greater = ring_append(self.as_greater.data(), greater.as_greater, edge)
        if scan.role == TREE:
            lesser.base, lesser.given_by = base, edge
            return 0
        lesser.as_lesser = ring_append(self.as_lesser.data(), lesser.as_lesser, edge)
        if scan.role != INNER:
            ring_append(self.queues.data(), NONE if scan.role == CROSS else self.elkin.crossings.get(crossing), edge)
        return 0

    cdef int on_removing(self, int edge) except -1 nogil:
        """Algorithm 7: undo the scan of a deleted edge, and of all edges that depended on it."""
        cdef int label, successor
        self.hard_crashes += self.scans[edge].role == TREE
        self.unscan(edge)
        while not self.lost_labels.empty():
            label = self.lost_labels.back()
            self.lost_labels.pop_back()
            self.crash(label)
        for successor in self.promoted:  # kept only after the crashes, which send most of them to be scanned again
            if self.scans[successor].role == CROSS:
                self.set_kept(successor, True)
                self.replacements += 1
        self.promoted.clear()
        self.elkin.release_node(self.scans[edge].first)
        return self.elkin.release_node(self.scans[edge].second)

    cdef int unscan(self, int edge) except -1 nogil:
        cdef Scan* scan = &self.scans[edge]
        if scan.role == UNREAD:
            return 0
        cdef Label* greater = &self.labels[scan.label]
        cdef Label* lesser = &self.labels[scan.second_label]
        greater.as_greater = ring_remove(self.as_greater.data(), greater.as_greater, edge)
        if scan.role == TREE:
            lesser.given_by = NONE
            self.lost_labels.push_back(scan.second_label)
        else:
            lesser.as_lesser = ring_remove(self.as_lesser.data(), lesser.as_lesser, edge)
        if scan.role == SPARE:
            ring_remove(self.queues.data(), NONE, edge)
        elif scan.role == CROSS:
            self.replace_cross_edge(edge, pair_key(scan.second, greater.base))
        scan.role = UNREAD
        return 0

    cdef int replace_cross_edge(self, int edge, uint64_t crossing) except -1 nogil:
        """Algorithm 8: the next edge in the queue, if there is one, becomes the cross edge."""
        cdef int successor = ring_remove(self.queues.data(), edge, edge)
        if successor == NONE:
            self.elkin.crossings.discard(crossing)
        else:
            self.elkin.crossings.put(crossing, successor)
            self.scans[successor].role = CROSS
            self.promoted.push_back(successor)
        return 0

    cdef int crash(self, int lost) except -1 nogil:
        """Algorithms 9 and 10: take the label `lost`, and all higher ones, from its node."""
        if self.labels[lost].base == NONE:
            return 0
        cdef int node = lost // self.elkin.t, at = self.label_of(node)
        cdef Label* label
        while True:
            label = &self.labels[at]
            while label.as_lesser != NONE:  # Condition III, which also covers the highest label that remains
                self.rescan(label.as_lesser)
            if at < lost and label.base != NONE:
                break
            while label.as_greater != NONE:  # Conditions I and II
                self.rescan(label.as_greater)
            if label.given_by != NONE:
                self.rescan(label.given_by)
            label.base = NONE
            at -= 1
        self.elkin.nodes[node].level, self.elkin.nodes[node].base = at - node * self.elkin.t, label.base
        return 0

    cdef int rescan(self, int edge) except -1 nogil:
        self.rescans += 1
        self.unscan(edge)
        return self.mark_waiting(edge)

    cdef int release(self) except -1:
        self.elkin = None
        self.scans.clear()
        self.scans.shrink_to_fit()
        return SpannerKernel.release(self)
