"""Elkin's fully dynamic spanner: the local repair of Sections 8 and 9, in one process.

An insertion is one scan, in O(1) expected time. So is the deletion of a dropped edge, or of a cross edge,
which the next in its queue replaces (a soft crash). A vertex keeps every label that it has had. Deleting
the tree edge that gave one (a hard crash) takes that label and all higher ones from the vertex and its
descendants, and only the edges that were scanned under them are scanned again.

Departures from the paper, beside those in `_elkin`:

- Algorithm 9 lets the tables M fall out of step with the cross edges. Here a cross edge that is to be
  scanned again is replaced from its queue like one that crashed, so a cluster is in M exactly while it has one.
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
    int given_by  # the tree edge
    int offered  # a ring of the edges at which it was the greater label
    int owned  # a ring of the cross and dropped edges at which it was the lesser

cdef struct Scan:
    int first  # the ends as nodes; once it is scanned, the one with the greater label first
    int second
    int label  # of `first`
    int second_label  # for a tree edge, the one that it gave
    unsigned char role


cdef class ElkinKernel(SpannerKernel):
    cdef Elkin elkin
    cdef vector[Label] labels
    cdef vector[Scan] scans  # per edge
    cdef vector[Link] offered, owned, queues  # per edge; a queue starts at its cross edge
    cdef vector[int] lost, promoted
    cdef readonly size_t hard_crashes, replacements, rescans

    def __init__(self, double stretch, uint64_t seed):
        super().__init__(stretch)
        self.elkin = Elkin(stretch, seed)

    @property
    def weight_classes(self):
        return 0 if self.elkin is None else self.elkin.class_index.size

    cdef bint outlasts(self, int edge, double weight) noexcept nogil:
        return self.elkin.class_key(weight) == self.elkin.class_key(self.edges[edge].weight)

    cdef int enter(self, int edge) except -1 nogil:
        cdef int weight_class = self.elkin.weight_class(self.edges[edge].weight)
        cdef int first = self.node(weight_class, self.edges[edge].source)
        cdef int second = self.node(weight_class, self.edges[edge].target)
        if self.scans.size() < self.edges.size():
            self.scans.resize(self.edges.size())
            self.offered.resize(self.edges.size())
            self.owned.resize(self.edges.size())
            self.queues.resize(self.edges.size())
        self.scans[edge] = Scan(first, second, NONE, NONE, UNREAD)
        return 0

    cdef int node(self, int weight_class, int vertex) except -1 nogil:
        cdef int node = self.elkin.enter(weight_class, vertex)
        if self.elkin.nodes[node].degree == 1:
            self.labels.resize(self.elkin.nodes.size() * self.elkin.t, Label(NONE, NONE, NONE, NONE))
            self.labels[node * self.elkin.t].base = node
        return node

    cdef int decide(self, vector[int]& edges) except -1 nogil:
        cdef int edge
        self.scan_all(edges)
        for edge in edges:
            self.keep(edge, self.scans[edge].role == TREE or self.scans[edge].role == CROSS)
        return 0

    cdef int inherit(self, vector[int]& edges) except -1 nogil:
        return self.scan_all(edges)

    cdef int scan_all(self, vector[int]& edges) except -1 nogil:
        cdef int edge, kept
        for _ in range(min(<size_t>self.elkin.t - 1, edges.size() - 1)):
            for edge in edges:
                if self.scans[edge].role == UNREAD and self.would_join(edge):
                    self.scan(edge)
        for kept in range(1, -1, -1):
            for edge in edges:
                if self.scans[edge].role == UNREAD and self.edges[edge].kept == kept:
                    self.scan(edge)
        return 0

    cdef bint would_join(self, int edge) noexcept nogil:
        cdef Scan* scan = self.ordered(edge)
        cdef Node* greater = &self.elkin.nodes[scan.first]
        return greater.level < self.elkin.nodes[greater.base].radius and not self.belongs(scan.second, greater.base)

    cdef inline Scan* ordered(self, int edge) noexcept nogil:
        cdef Scan* scan = &self.scans[edge]
        if self.elkin.outranks(scan.second, scan.first):
            scan.first, scan.second = scan.second, scan.first
        return scan

    cdef bint belongs(self, int node, int base) noexcept nogil:
        cdef int level
        for level in range(self.elkin.nodes[node].level + 1):
            if self.labels[node * self.elkin.t + level].base == base:
                return True
        return False

    cdef inline int label_of(self, int node) noexcept nogil:
        return node * self.elkin.t + self.elkin.nodes[node].level

    cdef int scan(self, int edge) except -1 nogil:
        """Lines 9 to 23 of Algorithm 5, as Section 9.1 amends them."""
        cdef Scan* scan = self.ordered(edge)
        cdef int base = self.elkin.nodes[scan.first].base
        cdef uint64_t crossing = 0
        scan.role = INNER
        if not self.belongs(scan.second, base):
            scan.role = self.elkin.read_edge(scan.first, scan.second, edge, &crossing)
        scan.label, scan.second_label = self.label_of(scan.first), self.label_of(scan.second)
        cdef Label* greater = &self.labels[scan.label]
        cdef Label* lesser = &self.labels[scan.second_label]
        greater.offered = ring_append(self.offered.data(), greater.offered, edge)
        if scan.role == TREE:
            lesser.base, lesser.given_by = base, edge
            return 0
        lesser.owned = ring_append(self.owned.data(), lesser.owned, edge)
        if scan.role != INNER:
            ring_append(self.queues.data(), NONE if scan.role == CROSS else self.elkin.crossings.get(crossing), edge)
        return 0

    cdef int withdraw(self, int edge) except -1 nogil:
        """Algorithm 7."""
        cdef int label, successor
        self.hard_crashes += self.scans[edge].role == TREE
        self.unscan(edge)
        while not self.lost.empty():
            label = self.lost.back()
            self.lost.pop_back()
            self.crash(label)
        for successor in self.promoted:  # only now, as most are about to be scanned again
            if self.scans[successor].role == CROSS:
                self.keep(successor, True)
                self.replacements += 1
        self.promoted.clear()
        self.elkin.leave(self.scans[edge].first)
        return self.elkin.leave(self.scans[edge].second)

    cdef int unscan(self, int edge) except -1 nogil:
        cdef Scan* scan = &self.scans[edge]
        if scan.role == UNREAD:
            return 0
        cdef Label* greater = &self.labels[scan.label]
        cdef Label* lesser = &self.labels[scan.second_label]
        greater.offered = ring_remove(self.offered.data(), greater.offered, edge)
        if scan.role == TREE:
            lesser.given_by = NONE
            self.lost.push_back(scan.second_label)
        else:
            lesser.owned = ring_remove(self.owned.data(), lesser.owned, edge)
        if scan.role == SPARE:
            ring_remove(self.queues.data(), NONE, edge)
        elif scan.role == CROSS:
            self.replace(edge, pair_key(scan.second, greater.base))
        scan.role = UNREAD
        return 0

    cdef int replace(self, int edge, uint64_t crossing) except -1 nogil:
        """Algorithm 8."""
        cdef int successor = ring_remove(self.queues.data(), edge, edge)
        if successor == NONE:
            self.elkin.crossings.discard(crossing)
        else:
            self.elkin.crossings.put(crossing, successor)
            self.scans[successor].role = CROSS
            self.promoted.push_back(successor)
        return 0

    cdef int crash(self, int lost) except -1 nogil:
        """Algorithms 9 and 10."""
        if self.labels[lost].base == NONE:
            return 0
        cdef int node = lost // self.elkin.t, at = self.label_of(node)
        cdef Label* label
        while True:
            label = &self.labels[at]
            while label.owned != NONE:  # Condition III, which takes in the label that is left
                self.rescan(label.owned)
            if at < lost and label.base != NONE:
                break
            while label.offered != NONE:  # Conditions I and II
                self.rescan(label.offered)
            if label.given_by != NONE:
                self.rescan(label.given_by)
            label.base = NONE
            at -= 1
        self.elkin.nodes[node].level, self.elkin.nodes[node].base = at - node * self.elkin.t, label.base
        return 0

    cdef int rescan(self, int edge) except -1 nogil:
        self.rescans += 1
        self.unscan(edge)
        return self.wait(edge)

    cdef int release(self) except -1:
        self.elkin = None
        self.scans.clear()
        self.scans.shrink_to_fit()
        return SpannerKernel.release(self)
