# cython: embedsignature=True, embedsignature.format=clinic
"""The kernel of an index: a customizable contraction hierarchy (Dibbelt, Strasser and Wagner) with labels on top.

The papers' hierarchy is for a fixed set of edges. This one also takes new edges and vertices.

- `_hierarchy` has the arrays, and says what they mean.
- `_dissection` and `_separator` order the vertices, and `_contraction` makes the nodes and arcs.
- `_shortcuts` computes the arcs' weights, and `_labels` the labels.
- `_upkeep` follows the batches, and asks `_regions` where new edges go.
- `_query` and `_matrix` answer. `_pairs` keeps the rows, and `_watchers` tells it which to check.
- `_bridges` stands in for a contraction within a trial.
"""

from cpython.list cimport PyList_GET_ITEM, PyList_New, PyList_SET_ITEM
from cpython.object cimport PyObject
from cpython.ref cimport Py_INCREF
from libc.math cimport INFINITY
from libc.stdint cimport uint32_t
from libcpp.pair cimport pair as Ends
from libcpp.vector cimport vector

from pathwatch.engines.containers._buckets cimport buckets_fetch_ahead, buckets_first
from pathwatch.engines.containers._weights cimport weights_floor
from pathwatch.engines.containers._types cimport NONE, Row, prefetch
from pathwatch.engines.core._kernel cimport Kernel
from pathwatch.engines.core.search._one_to_many cimport search_matrix
from pathwatch.engines.core._vertices cimport code_of
from pathwatch.engines.index._hierarchy cimport Hierarchy
from pathwatch.engines.index._matrix cimport fill_matrix
from pathwatch.engines.index._pairs cimport Pair, Pairs
from pathwatch.engines.index._query cimport Query
from pathwatch.engines.index._upkeep cimport Upkeep

cdef enum:
    MOST_BRIDGES = 256  # with more, a trial answers by search


cdef class IndexKernel(Kernel):
    cdef object tuning
    cdef bint hops
    cdef double memory_limit_mb
    cdef dict edits  # for the next batch: maps a pair of names to whether it should be watched
    cdef Upkeep upkeep
    cdef Query query
    cdef Pairs watched
    cdef vector[int] found
    cdef size_t former_size  # before a trial
    cdef readonly str refusal  # why it answers by search, or None

    def __init__(self, list pairs, bint hops, double memory_limit_mb, tuning):
        self.edits = dict.fromkeys(pairs, True)
        self.hops, self.memory_limit_mb, self.tuning = hops, memory_limit_mb, tuning

    cdef int build(self) except -1:
        cdef vector[Row] rows
        cdef Hierarchy hierarchy = Hierarchy(self.adjacency, self.hops, self.tuning)
        self.upkeep, self.query = Upkeep(hierarchy, self.memory_limit_mb), Query(hierarchy)
        self.watched = Pairs(self.query)
        self.upkeep.build(False)
        return self.update_rows(False, rows)

    def edit_in_next_batch(self, dict wanted not None):
        self.edits = wanted

    cdef int update(self, vector[Row]& rows) except -1:
        cdef bint has_deltas = not self.adjacency.deltas.empty()
        if has_deltas and not self.adjacency.is_trying:
            self.upkeep.update()
        elif has_deltas and self.refusal is None:
            self.upkeep.try_weights()
            self.build_bridges()
        return self.update_rows(has_deltas, rows)

    cdef int build_bridges(self) except -1:
        cdef Ends[int, int] edge
        cdef double weight
        self.query.searches = self.upkeep.new_edges.size() * (2 - self.adjacency.directed) > MOST_BRIDGES
        if self.query.searches:
            return 0
        for edge in self.upkeep.new_edges:
            weight = self.watched.weight(edge.first, edge.second)
            self.watched.bridges.add(edge.first, edge.second, weight)
            if not self.adjacency.directed:
                self.watched.bridges.add(edge.second, edge.first, weight)
        return self.watched.bridges.connect()

    cdef bint takes_trials(self) noexcept:
        return True

    cdef int begin_trial(self) except -1:
        self.former_size = self.query.hierarchy.node_of.size()
        return 0

    cdef int end_trial(self) except -1:
        self.watched.undo()
        self.upkeep.labels.undo()
        self.upkeep.shortcuts.undo()
        self.query.hierarchy.node_of.resize(self.former_size)
        self.query.searches, self.edits = self.refusal is not None, None
        return 0

    cdef int update_rows(self, bint has_deltas, vector[Row]& rows) except -1:
        cdef int source, target
        if not self.adjacency.is_trying:
            self.refusal = self.upkeep.refusal
            self.query.searches = self.refusal is not None
        if self.edits is not None:
            edits, self.edits = self.edits, None
            for (first, second), wanted in edits.items():
                source, target = self.vertices.find(first), self.vertices.find(second)
                if wanted and self.watched.find(source, target) == NULL:
                    self.watched.add(self.vertices.pin(first), self.vertices.pin(second))
                elif not wanted and self.watched.find(source, target) != NULL:
                    self.watched.remove(source, target, rows)
                    self.vertices.unpin(source)
                    self.vertices.unpin(target)
        return self.watched.update(self.upkeep, has_deltas, rows) if self.watched.pairs.size() else 0

    cdef int dump(self, vector[Row]& rows) except -1:
        cdef size_t at
        for at in range(self.watched.pairs.size()):
            if not self.watched.pairs[at].start.empty():
                rows.push_back(self.watched.row(&self.watched.pairs[at], INFINITY))
        return 0

    cdef int break_ties(self, vector[Row]& published) except -1:
        return self.adopt(published, True)

    cdef int adopt(self, vector[Row]& published, bint same_options) except -1:
        cdef Row row
        for row in published:
            self.watched.adopt(row)
        return 0

    cdef int release(self) except -1:
        cdef size_t at
        for at in range(self.watched.pairs.size() if self.watched is not None else 0):
            if self.watched.pairs[at].source != NONE:
                self.vertices.unpin(self.watched.pairs[at].source)
                self.vertices.unpin(self.watched.pairs[at].target)
        self.upkeep = self.query = self.watched = None
        return 0

    cdef inline (int, int) find_both(self, object source, object target) except *:
        """Checking a name waits for memory three times, so both names and their nodes are loaded side by side."""
        cdef uint32_t first = code_of(source), second = code_of(target)
        buckets_fetch_ahead(self.vertices.buckets, second)
        cdef Hierarchy hierarchy = self.query.hierarchy
        cdef int guesses[2]
        cdef int vertex
        guesses[0], guesses[1] = buckets_first(self.vertices.buckets, first), buckets_first(self.vertices.buckets, second)
        if min(guesses[0], guesses[1]) != NONE and <size_t>max(guesses[0], guesses[1]) < hierarchy.node_of.size():
            for vertex in guesses:
                prefetch(PyList_GET_ITEM(self.vertices.names, vertex))
                prefetch(hierarchy.nodes.data() + max(0, hierarchy.node_of[vertex]))
        return self.vertices.find_hashed(source, first), self.vertices.find_hashed(target, second)

    def distance(self, source, target):
        cdef int start, end
        cdef Pair* pair
        self.adjacency.lock.acquire()
        try:
            self.check()
            start, end = self.find_both(source, target)
            if start == NONE or end == NONE:
                return INFINITY
            pair = self.watched.find(start, end)
            return self.watched.bridges.distance(start, end) if pair == NULL else pair.distance
        finally:
            self.adjacency.lock.release()

    def route(self, source, target, double most_work=INFINITY):
        """The distance and a path, as of one batch. A watched pair's agree with its row."""
        cdef int start, end
        cdef double distance
        cdef Pair* pair
        with self.adjacency.lock:
            self.check()
            start, end = self.find_both(source, target)
            if start == NONE or end == NONE:
                return INFINITY, None
            pair = self.watched.find(start, end)
            self.found.clear()
            if pair != NULL and not pair.start.empty():
                self.found.assign(pair.start.begin(), pair.start.end() - 1)
                start = pair.start.back()
            self.query.most_work = most_work
            try:
                distance = self.watched.bridges.path(start, end, self.found)
            finally:
                self.query.most_work = INFINITY
            distance = distance if pair == NULL else pair.distance
            if distance == INFINITY:
                return INFINITY, None
            if not self.hops and weights_floor(&self.adjacency.weights) <= 1e-9 * distance:
                self.query.cut_loops(self.found)
            return distance, names_of(self.vertices.names, self.found)

    def matrix(self, list sources, list targets, double most_work=INFINITY):
        """The distances as doubles, row by row. `most_work` bounds the arcs that searches may read."""
        cdef bytearray cells = bytearray(sizeof(double) * len(sources) * len(targets))
        cdef vector[int] rows, columns
        with self.adjacency.lock:
            self.check()
            rows = [self.vertices.find(name) for name in sources]
            columns = [self.vertices.find(name) for name in targets]
            if self.query.searches:
                search_matrix(self.adjacency, rows, columns, self.hops, most_work, <double*><char*>cells)
            else:
                fill_matrix(self.query.hierarchy, rows, columns, <double*><char*>cells)
        return cells

    def is_watched(self, source, target):
        with self.adjacency.lock:
            self.check()
            return self.watched.find(self.vertices.find(source), self.vertices.find(target)) != NULL

    def pair_names(self):
        cdef size_t at
        with self.adjacency.lock:
            self.check()
            names = self.vertices.names
            return [
                (names[self.watched.pairs[at].source], names[self.watched.pairs[at].target])
                for at in range(self.watched.pairs.size())
                if self.watched.pairs[at].source != NONE
            ]

    def statistics(self):
        """For tests and benchmarks: the hierarchy's size, and how often each way of updating it was taken."""
        cdef Hierarchy hierarchy
        cdef size_t at, depth_sum = 0
        with self.adjacency.lock:
            self.check()
            hierarchy = self.query.hierarchy
            for at in range(hierarchy.nodes.size()):
                depth_sum += hierarchy.nodes[at].depth if hierarchy.subtrees[at].size else 0
            return self.upkeep.counters | {
                "mean_depth": depth_sum / max(1.0, hierarchy.node_count),
                "triangles": hierarchy.triangle_count,
                "arcs": hierarchy.heads.size(),
                "label_bytes": 64 * hierarchy.blocks.size(),
                "bytes": hierarchy.size_bytes(0, 0),
            }


cdef list names_of(list names, vector[int]& path):
    cdef Py_ssize_t at, count = path.size()
    cdef list found = PyList_New(count)
    cdef PyObject* name
    for at in range(count):  # in two passes, so that the names are on their way from memory before they are counted
        name = PyList_GET_ITEM(names, path[at])
        prefetch(name)
        PyList_SET_ITEM(found, at, <object>name)
    for at in range(count):
        Py_INCREF(<object>PyList_GET_ITEM(found, at))
    return found
