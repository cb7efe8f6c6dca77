"""What the methods of keeping a spanner share: numbered edges, the kept subgraph, and witnesses.

A batch first makes edges *wait*: the new ones, and those whose reason to be dropped or kept is gone.
The method then decides them. The subgraph nets out its own changes, and other views can run on it.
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
        """Keep or drop each. That may make others wait."""
        with gil:
            raise NotImplementedError

    cdef bint outlasts(self, int edge, double weight) noexcept nogil:
        """Whether an edge can take this weight in place. If not, it is removed and added."""
        return False

    cdef int enter(self, int edge) except -1 nogil:
        return 0

    cdef int withdraw(self, int edge) except -1 nogil:
        return 0

    cdef int inherit(self, vector[int]& edges) except -1 nogil:
        """These were kept by an earlier run, and stay kept."""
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
            self.settle()
        rows.clear()
        return self.kept.end_batch(rows)

    cdef int update(self, vector[Row]& rows) except -1:
        cdef Delta delta
        self.kept.begin_batch(self.adjacency.leaving.size())
        with nogil:
            for delta in self.adjacency.deltas:
                self.follow(delta)
            self.settle()
        return self.kept.end_batch(rows)

    cdef int follow(self, Delta delta) except -1 nogil:
        if delta.before == INFINITY:
            return self.add(delta.source, delta.target, delta.after)
        cdef int edge = self.number(delta.source, delta.target)
        if delta.after == INFINITY:
            return self.remove(edge)
        if not self.outlasts(edge, delta.after):
            self.remove(edge)
            return self.add(delta.source, delta.target, delta.after)
        self.edges[edge].weight = delta.after
        if self.edges[edge].kept:
            self.kept.set(delta.source, delta.target, delta.after)
        if delta.after > delta.before:
            self.break_witnesses(edge)
        elif self.witnesses.forget(edge):
            self.wait(edge)
        return 0

    cdef int number(self, int first, int second) noexcept nogil:
        return self.numbers.get(pair_key(min(first, second), max(first, second)))

    cdef int add(self, int source, int target, double weight) except -1 nogil:
        if self.spare_numbers.empty():
            self.spare_numbers.push_back(self.edges.size())
            self.edges.resize(self.edges.size() + 1)
        cdef int edge = self.spare_numbers.back()
        self.spare_numbers.pop_back()
        self.edges[edge] = Edge(source, target, weight, False, False, False)
        self.numbers.put(pair_key(source, target), edge)
        self.enter(edge)
        return self.wait(edge)

    cdef int remove(self, int edge) except -1 nogil:
        self.withdraw(edge)
        self.keep(edge, False)
        self.witnesses.forget(edge)
        self.edges[edge].waiting = False
        self.numbers.discard(pair_key(self.edges[edge].source, self.edges[edge].target))
        self.spare_numbers.push_back(edge)
        return 0

    cdef int wait(self, int edge) except -1 nogil:
        self.edges[edge].waiting = True
        self.waiting.push_back(edge)
        return 0

    cdef int settle(self) except -1 nogil:
        cdef vector[int] edges
        cdef int edge
        while not self.waiting.empty():
            edges.clear()
            for edge in self.waiting:
                if self.edges[edge].waiting:
                    self.edges[edge].waiting = False
                    # The earlier run may have added the same weights in another order.
                    if not (self.edges[edge].unexplained and self.find_witness(edge, 1 + 1e-13)):
                        self.edges[edge].unexplained = False
                        edges.push_back(edge)
            self.waiting.clear()
            self.decide(edges)
        return 0

    cdef int keep(self, int edge, bint kept) except -1 nogil:
        cdef Edge* it = &self.edges[edge]
        if kept != it.kept:
            it.kept = kept
            self.kept.set(it.source, it.target, it.weight if kept else INFINITY)
            self.break_witnesses(edge)
        return 0

    cdef bint find_witness(self, int edge, double leeway) except -1 nogil:
        """Look for a short enough path of kept edges, and remember it."""
        cdef size_t at
        cdef Edge it = self.edges[edge]
        if not self.detours.find(it.source, it.target, self.stretch * it.weight * leeway):
            return False
        for at in range(1, self.detours.path.size()):
            self.witnesses.add(edge, self.number(self.detours.path[at - 1], self.detours.path[at]))
        return True

    cdef int break_witnesses(self, int edge) except -1 nogil:
        cdef int dropped = self.witnesses.dependant(edge)
        while dropped != NONE:
            self.witnesses.forget(dropped)
            self.wait(dropped)
            self.broken_witnesses += 1
            dropped = self.witnesses.dependant(edge)
        return 0

    cdef int dump(self, vector[Row]& rows) except -1:
        return self.kept.all_edges(rows)

    cdef int adopt(self, vector[Row]& published, bint same_options) except -1:
        """Keep just the published edges. Each of the others stays dropped for as long as a witness can be found."""
        cdef vector[Row] rows
        cdef vector[int] inherited
        cdef Row row
        cdef int edge
        if not same_options:
            return 0
        with nogil:
            self.adjacency.all_edges(rows)
            for row in rows:
                self.remove(self.number(row.source, row.target))
            self.waiting.clear()
            for row in rows:
                self.add(row.source, row.target, row.after)
            for row in published:
                edge = self.number(row.source, row.target)
                if edge != NONE:
                    self.edges[edge].waiting = False
                    self.keep(edge, True)
                    inherited.push_back(edge)
            self.inherit(inherited)
            for edge in self.waiting:
                self.edges[edge].unexplained = self.edges[edge].waiting
            self.settle()
        rows.clear()
        return self.kept.end_batch(rows)

    cdef int release(self) except -1:
        self.kept = self.numbers = self.detours = self.witnesses = None
        self.edges.clear()
        self.edges.shrink_to_fit()
        return 0
