"""The base of the dynamic spanner kernels: numbered edges, the kept subgraph, and witnesses.

A batch first marks edges as *waiting*: the new edges, and those whose reason to be dropped or kept is gone.
The subclass then decides whether to keep each. The kept subgraph is an `Adjacency`, so it computes its own
net changes, and other views can run on it.
"""

from libc.math cimport INFINITY

from pathwatch.engines.containers._intmap cimport pair_key
from pathwatch.engines.containers._types cimport NONE, Row


cdef class SpannerKernel(Kernel):
    def __init__(self, double stretch):
        self.stretch = stretch
        self.kept = Adjacency(False)
        self.numbers = IntMap()
        self.detours = Detours(self.kept)
        self.witnesses = Witnesses()

    cdef int decide(self, vector[int]& edges) except -1 nogil:
        """Keep or drop each of these edges. Doing so may mark other edges as waiting."""
        with gil:
            raise NotImplementedError

    cdef bint can_reweigh(self, int edge, double weight) noexcept nogil:
        """Whether an edge can take this weight in place. If not, it is removed and added."""
        return False

    cdef int on_added(self, int edge) except -1 nogil:
        return 0

    cdef int on_removing(self, int edge) except -1 nogil:
        return 0

    cdef int on_restored(self, vector[int]& edges) except -1 nogil:
        """Take over the edges that were kept before a restart. They stay kept."""
        return 0

    cdef Adjacency subgraph(self):
        return self.kept

    cdef int build(self) except -1:
        cdef vector[Row] rows
        cdef Row row
        self.kept.lock = self.adjacency.lock
        with nogil:
            self.kept.begin_batch(self.adjacency.leaving.size())
            self.adjacency.all_edges(rows)
            for row in rows:
                self.add(row.source, row.target, row.after)
            self.decide_waiting()
        rows.clear()
        return self.kept.end_batch(rows)

    cdef int update(self, vector[Row]& rows) except -1:
        cdef Delta delta
        self.kept.begin_batch(self.adjacency.leaving.size())
        with nogil:
            for delta in self.adjacency.deltas:
                self.follow_change(delta)
            self.decide_waiting()
        return self.kept.end_batch(rows)

    cdef int follow_change(self, Delta delta) except -1 nogil:
        if delta.before == INFINITY:
            return self.add(delta.source, delta.target, delta.after)
        cdef int edge = self.edge_number(delta.source, delta.target)
        if delta.after == INFINITY:
            return self.remove(edge)
        if not self.can_reweigh(edge, delta.after):
            self.remove(edge)
            return self.add(delta.source, delta.target, delta.after)
        self.edges[edge].weight = delta.after
        if self.edges[edge].kept:
            self.kept.set(delta.source, delta.target, delta.after)
        if delta.after > delta.before:
            self.break_witnesses(edge)
        elif self.witnesses.forget(edge):
            self.mark_waiting(edge)
        return 0

    cdef int edge_number(self, int first, int second) noexcept nogil:
        return self.numbers.get(pair_key(min(first, second), max(first, second)))

    cdef int add(self, int source, int target, double weight) except -1 nogil:
        if self.free_numbers.empty():
            self.free_numbers.push_back(self.edges.size())
            self.edges.resize(self.edges.size() + 1)
        cdef int edge = self.free_numbers.back()
        self.free_numbers.pop_back()
        self.edges[edge] = Edge(source, target, weight, False, False, False)
        self.numbers.put(pair_key(source, target), edge)
        self.on_added(edge)
        return self.mark_waiting(edge)

    cdef int remove(self, int edge) except -1 nogil:
        self.on_removing(edge)
        self.set_kept(edge, False)
        self.witnesses.forget(edge)
        self.edges[edge].waiting = False
        self.numbers.discard(pair_key(self.edges[edge].source, self.edges[edge].target))
        self.free_numbers.push_back(edge)
        return 0

    cdef int mark_waiting(self, int edge) except -1 nogil:
        self.edges[edge].waiting = True
        self.waiting.push_back(edge)
        return 0

    cdef int decide_waiting(self) except -1 nogil:
        """Decide edges until none is waiting."""
        cdef vector[int] edges
        cdef int edge
        while not self.waiting.empty():
            edges.clear()
            for edge in self.waiting:
                if self.edges[edge].waiting:
                    self.edges[edge].waiting = False
                    # The leeway is for rounding: before the restart, the weights may have been summed in another order.
                    if not (self.edges[edge].needs_witness and self.find_witness(edge, 1 + 1e-13)):
                        self.edges[edge].needs_witness = False
                        edges.push_back(edge)
            self.waiting.clear()
            self.decide(edges)
        return 0

    cdef int set_kept(self, int edge, bint kept) except -1 nogil:
        cdef Edge* record = &self.edges[edge]
        if kept != record.kept:
            record.kept = kept
            self.kept.set(record.source, record.target, record.weight if kept else INFINITY)
            self.break_witnesses(edge)
        return 0

    cdef bint find_witness(self, int edge, double leeway) except -1 nogil:
        """Look for a short enough path of kept edges between the edge's ends, and store it as the edge's witness."""
        cdef size_t at
        cdef Edge record = self.edges[edge]
        if not self.detours.find(record.source, record.target, self.stretch * record.weight * leeway):
            return False
        for at in range(1, self.detours.path.size()):
            self.witnesses.add(edge, self.edge_number(self.detours.path[at - 1], self.detours.path[at]))
        return True

    cdef int break_witnesses(self, int edge) except -1 nogil:
        cdef int dropped = self.witnesses.dependant(edge)
        while dropped != NONE:
            self.witnesses.forget(dropped)
            self.mark_waiting(dropped)
            self.broken_witnesses += 1
            dropped = self.witnesses.dependant(edge)
        return 0

    cdef int dump(self, vector[Row]& rows) except -1:
        return self.kept.all_edges(rows)

    cdef int adopt(self, vector[Row]& published, bint same_options) except -1:
        """Keep just the published edges. Any other edge stays dropped for as long as it has a witness."""
        cdef vector[Row] rows
        cdef vector[int] inherited
        cdef Row row
        cdef int edge
        if not same_options:
            return 0
        with nogil:
            self.adjacency.all_edges(rows)
            for row in rows:
                self.remove(self.edge_number(row.source, row.target))
            self.waiting.clear()
            for row in rows:
                self.add(row.source, row.target, row.after)
            for row in published:
                edge = self.edge_number(row.source, row.target)
                if edge != NONE:
                    self.edges[edge].waiting = False
                    self.set_kept(edge, True)
                    inherited.push_back(edge)
            self.on_restored(inherited)
            for edge in self.waiting:
                self.edges[edge].needs_witness = self.edges[edge].waiting
            self.decide_waiting()
        rows.clear()
        return self.kept.end_batch(rows)

    cdef int release(self) except -1:
        self.kept = self.numbers = self.detours = self.witnesses = None
        self.edges.clear()
        self.edges.shrink_to_fit()
        return 0
