# cython: embedsignature=True, embedsignature.format=clinic
"""The update path of a graph: stage a batch, write it, and update each view.

The directives above make the methods built-in ones, which Python calls faster.
"""

from cpython.object cimport PyObject
from cpython.pythread cimport PyThread_get_thread_ident
from cpython.ref cimport _Py_REFCNT
from cpython.sequence cimport PySequence_Fast_ITEMS
from libc.math cimport INFINITY
from libc.stdint cimport uint32_t
from libcpp.vector cimport vector

from pathwatch.engines.core._adjacency cimport Adjacency
from pathwatch.engines.containers._arcs cimport Arc, Arcs, arcs_of
from pathwatch.engines.containers._buckets cimport buckets_fetch_ahead, buckets_first
from pathwatch.engines.core.search._both_ends cimport shortest_path
from pathwatch.engines.core.changes cimport Changes, TableChanges, new_changes, rows_at
from pathwatch.engines.core._kernel cimport EdgeFilter, Kernel
from pathwatch.engines.core.links cimport LinkId, LinkRows
from pathwatch.engines.core._staging cimport Staging, checked_link, checked_weight, id_of_str
from pathwatch.engines.core._trial cimport Trial
from pathwatch.engines.core.batch cimport Batch
from pathwatch.engines.containers._types cimport NONE, SCRATCH_KEPT, Row, prefetch
from pathwatch.engines.containers._queue cimport Entry
from pathwatch.engines.core.search._one_to_many cimport search_matrix, search_within
from pathwatch.engines.core._vertices cimport Vertices, code_of
from pathwatch.engines.core.times cimport NO_TIME, checked_time

from datetime import timedelta
from numbers import Real

from pathwatch.engines.core.errors import ViewTooLargeError

cdef enum:
    CACHED_EDGES = 20000  # a graph with no more fits the processor's cache


cdef class GraphCore:
    cdef Adjacency adjacency
    cdef Vertices numbering
    cdef readonly Staging _staging
    cdef tuple tables  # the graph itself, then its views
    cdef tuple kernels
    cdef dict published  # per kernel with a tolerance: the `Fold` of its published rows, and the tolerance
    cdef Changes last
    cdef Trial trial
    # As of the last whole batch. They need no lock, so a signal handler or a repr can read them within a batch.
    cdef size_t counted_vertices, counted_edges

    def __cinit__(self, *args, **kwargs):
        self.reset(False)

    def __init__(self, directed=False, *, window=None):
        if not isinstance(directed, bool):
            raise TypeError(f"directed must be True or False, not {directed!r}")
        seconds = window.total_seconds() if isinstance(window, timedelta) else window
        if window is not None and (isinstance(seconds, bool) or not isinstance(seconds, Real)):
            raise TypeError(f"window must be a number of seconds or a timedelta, not {window!r:.60}")
        if window is not None and not seconds > 0:
            raise ValueError(f"window must be above 0, not {window!r}")
        self.reset(directed)
        self._staging.clock.window = seconds or 0

    cdef reset(self, bint directed):
        self.adjacency = Adjacency(directed)
        self.numbering = Vertices(self.adjacency)
        self.tables = (self,)
        self.kernels = ()
        self.published = {}
        self.counted_vertices = self.counted_edges = 0
        self._staging = Staging(self.numbering)
        self.trial = Trial(self._staging)

    def set_edge(self, source, target, weight=1.0, link=None, time=None, *, reverse_weight=...):
        """Insert an edge or change its weight, and return the changes.

        With `link`, an id, it sets or moves one of several parallel links. Their edge weighs as the shortest.
        `time` is seconds since 1970 or a `datetime`, and by default the clock's. A graph without a window ignores it.

        `reverse_weight` also sets the way back, and None for either weight then closes that direction. Without it, a
        link keeps the way back that it has. An undirected graph takes the lower weight.
        """
        cdef double seconds = NO_TIME if time is None else checked_time(time)
        if reverse_weight is ...:
            return self.apply_one(source, target, checked_weight(weight), link, False, seconds)
        with self.adjacency.lock:
            self._staging.begin()
            self._staging.add_two_way(link, source, target, weight, reverse_weight, seconds)
            return self.commit()

    def advance(self, time):
        """Move the clock on to this time, so that older edges and links expire, and return the changes."""
        if not self._staging.clock.window:
            raise ValueError("this graph has no clock; make it with Graph(window=...)")
        if time is None:
            raise TypeError("a time must be seconds since 1970 or a datetime, not None")
        return self.apply([{"op": "tick", "time": checked_time(time)}])

    def remove_edge(self, source, target):
        """Remove an edge and all its links if it is there, and return the changes."""
        return self.apply_one(source, target, INFINITY, None, False, NO_TIME)

    def remove_link(self, link):
        """Remove both directions of a link, and return the changes. `"ID#reverse"` names the way back alone."""
        return self.apply_one(None, None, INFINITY, checked_link(link), False, NO_TIME)

    def remove_vertex(self, vertex):
        """Remove all edges of a vertex, and return the changes."""
        return self.apply_one(vertex, None, INFINITY, None, True, NO_TIME)

    cdef Changes apply_one(self, object source, object target, double weight, object link, bint whole_vertex, double time):
        cdef LinkId id
        self.adjacency.lock.acquire()  # a `with` would cost a fifth of the update's time
        try:
            self._staging.begin()
            if link is not None:
                link = checked_link(link)
                id = id_of_str(link)
                self._staging.links.fetch_by_id(id)
            if self.adjacency.edge_count > CACHED_EDGES and not whole_vertex:
                self.fetch_ahead(source, target, <LinkId*>NULL if link is None else &id)
            if link is not None:
                self._staging.add_link(id, source, target, weight)
            elif weight == INFINITY:
                self._staging.add_removal(self.numbering.find(source), self.numbering.find(target), whole_vertex)
            else:
                self._staging.add_set(source, target, weight)
            if time != NO_TIME:
                self._staging.attach_time(time, 0)
            return self.commit()
        finally:
            self.adjacency.lock.release()

    cdef inline int fetch_ahead(self, object source, object target, LinkId* link) except -1:
        """Prefetch for a lone update. It would else wait for a dozen reads, one after another."""
        cdef int tail, head
        cdef uint32_t code
        if source is None and link:
            tail, head = self._staging.links.likely_ends(link[0])
        else:
            buckets_fetch_ahead(self.numbering.buckets, code := code_of(target))
            tail, head = buckets_first(self.numbering.buckets, code_of(source)), buckets_first(self.numbering.buckets, code)
        if tail == NONE or head == NONE:
            return 0
        self.adjacency.fetch_ahead(tail, head, False)
        if source is not None:
            prefetch(PySequence_Fast_ITEMS(self.numbering.names) + tail)
            prefetch(PySequence_Fast_ITEMS(self.numbering.names) + head)
            if link:
                self._staging.links.fetch_by_edge(tail, head)
        for kernel in self.kernels:
            (<Kernel>kernel).fetch_ahead(tail, head)
        self.adjacency.fetch_ahead(tail, head, True)
        return 0

    def apply(self, updates):
        """Apply updates in order as one batch, and return its net changes.

        `(u, v, weight)` sets an edge, `(u, v)` sets it to 1, `(u, v, None)` removes it, and `(v,)`
        removes a vertex. `{"link": id, "source": u, "target": v, "weight": weight}` sets a link, and
        `{"link": id, "op": "delete"}` removes it. A dict may have a `"time"` or a `"reverse_weight"`, as in
        `set_edge`, and then needs no `"link"`. If one of them is bad, none is applied.
        """
        # Build the list before taking the lock, because a generator may read the graph.
        cdef list listed = updates if type(updates) is list else list(updates)
        with self.adjacency.lock:
            self._staging.begin()
            self._staging.add_all(listed)
            return self.commit()

    def what_if(self, updates):
        """The changes that `apply` would return. The graph and its views stay exactly as they are.

        It covers trees, routes and indexes. Spanners, views over them, lazy trees and oracles are left out.
        """
        return self._try(updates if type(updates) is list else list(updates), None, None)

    def _try(self, updates, tuple only, then):
        """Apply a list or a `Batch` to the graph and to its kernels, or `only` to some, and take it back.

        Meanwhile `then` may read the graph and those views. It gets the changes, and its result is returned.
        """
        cdef Kernel kernel
        cdef list kernels = [], tables = [self]
        with self.adjacency.lock:
            for kernel, table in zip(self.kernels, self.tables[1:]):
                if kernel.over is None and kernel.takes_trials() and (only is None or kernel in only):
                    kernels.append(kernel)
                    tables.append(table)
            self._staging.begin()
            self.trial.begin()
            for kernel in kernels:
                kernel.begin_trial()
            try:
                changes = self.try_batch(updates, kernels, tuple(tables))
                self.adjacency.lock.shared_with = PyThread_get_thread_ident()
                return changes if then is None else then(changes)
            finally:
                self.adjacency.lock.shared_with = 0
                for kernel in kernels:
                    kernel.end_trial()
                self.trial.end()

    cdef Changes try_batch(self, object updates, list kernels, tuple tables):
        cdef Changes changes = new_changes(tables, self.numbering.names, self.adjacency.directed)
        cdef Kernel kernel
        if self._staging.edge_filter is not None:
            raise ValueError("a graph with a single-pass spanner cannot take updates back, so it answers no what-if")
        if type(updates) is Batch:
            self._staging.add_batch(updates)
        else:
            self._staging.add_all(updates)
        self.write(changes)
        failure = None
        for kernel in kernels:
            try:
                kernel.update(changes.rows)
            except ViewTooLargeError as error:
                failure = ViewTooLargeError(str(error), changes)
            changes.ends.push_back(changes.rows.size())
        if not self.numbering.journal.empty():
            changes.own_names()
        if failure is not None:
            raise failure
        return changes

    def _apply_batch(self, Batch batch not None, LinkRows link_changes=None):
        with self.adjacency.lock:
            self._staging.begin()
            self._staging.add_batch(batch)
            self.note_links_in(link_changes)
            try:
                return self.commit()
            finally:
                self.note_links_in(None)

    def _set_clock(self, window, time, LinkRows link_changes):
        with self.adjacency.lock:
            self.note_links_in(link_changes)
            try:
                self._staging.clock.reset(window or 0, NO_TIME if time is None else time)
            finally:
                self.note_links_in(None)

    cdef int note_links_in(self, LinkRows link_changes) except -1:
        if link_changes is not None:
            link_changes.names, link_changes.directed = self.numbering.names, self.adjacency.directed
        self._staging.links.changes = link_changes
        return 0

    def _begin(self):
        self._staging.begin()

    def _commit(self):
        with self.adjacency.lock:
            self._staging.ignores_links = True
            try:
                return self.commit()
            finally:
                self._staging.ignores_links = False

    def _edit(self, kernel, dict wanted):
        """Add or remove a tree's roots or an index's pairs, as a batch with no edge updates."""
        with self.adjacency.lock:
            (<Kernel?>kernel).check()
            self._staging.begin()
            kernel.edit_in_next_batch(wanted)
            return self.commit()

    cdef Changes empty_changes(self):
        """Reuses the last batch's changes if nobody holds them. Allocating would cost as much as most updates."""
        if self.last is None or _Py_REFCNT(<PyObject*>self.last) > 1 or self.last.tables is not self.tables:
            self.last = new_changes(self.tables, self.numbering.names, self.adjacency.directed)
        self.last.names = self.numbering.names
        self.last.rows.clear()
        self.last.ends.clear()
        return self.last

    cdef inline int write(self, Changes changes) except -1:
        self.adjacency.deltas.clear()
        if self._staging.updates.size() > 64:
            self.adjacency.deltas.reserve(self._staging.updates.size())
            with nogil:
                self._staging.write()
        else:
            self._staging.write()
        self.adjacency.end_batch(changes.rows)
        changes.ends.push_back(changes.rows.size())
        return 0

    cdef Changes commit(self):
        cdef Changes changes = self.empty_changes()
        cdef Kernel kernel
        self.write(changes)
        self.counted_vertices, self.counted_edges = self.adjacency.vertex_count, self.adjacency.edge_count
        failure = None
        for kernel in self.kernels:
            try:
                if kernel.failure is None:  # else the spanner that this view runs over has just failed
                    kernel.update(changes.rows)
                    if self.published and changes.rows.size() > changes.ends.back() and kernel in self.published:
                        self.hold_back(kernel, changes)
            except BaseException as error:  # update the other views anyway, and close this one
                if isinstance(error, MemoryError):
                    too_large = ViewTooLargeError(str(error) or "the machine ran out of memory")
                    self.detach(kernel, too_large)
                    failure = failure or ViewTooLargeError(str(too_large), changes)
                else:
                    self.detach(kernel, ValueError(f"this view was closed by {error!r}"))
                    failure = error
                changes.rows.resize(changes.ends.back())
            changes.ends.push_back(changes.rows.size())
        if self._staging.updates.capacity() + self.adjacency.deltas.capacity() > SCRATCH_KEPT:
            self.adjacency.deltas.clear()
            self.adjacency.deltas.shrink_to_fit()
            self._staging.updates.shrink_to_fit()
            self._staging.ids.shrink_to_fit()
            self._staging.times.shrink_to_fit()
        if changes.rows.size() > SCRATCH_KEPT:
            self.last = None
        if failure is not None:
            raise failure
        return changes

    cdef int hold_back(self, Kernel kernel, Changes changes) except -1:
        """Of the rows that the kernel has just appended, keep those that are beyond its tolerance."""
        cdef TableChanges exact = TableChanges.__new__(TableChanges), beyond
        exact.whole, exact.start, exact.stop = changes, changes.ends.back(), changes.rows.size()
        fold, tolerance = self.published[kernel]
        beyond = fold.changes_beyond_tolerance(exact, tolerance)
        changes.rows.resize(exact.start)
        changes.rows.insert(changes.rows.end(), beyond.whole.rows.begin(), beyond.whole.rows.end())
        return 0

    def _set_tolerance(self, table, Kernel kernel not None, fold, double tolerance):
        """`fold` is empty, and holds the view's published rows from now on."""
        with self.adjacency.lock:
            fold.changes_beyond_tolerance(self.all_rows(table, kernel)._of(table), tolerance)
            self.published[kernel] = fold, tolerance

    def _published_rows(self, table, Kernel kernel not None):
        with self.adjacency.lock:
            if kernel not in self.published:
                return self.all_rows(table, kernel)._of(table)
            return self.published[kernel][0].snapshot()

    @property
    def directed(self):
        return self.adjacency.directed

    @property
    def vertex_count(self):
        """How many vertices have an edge."""
        return self.counted_vertices

    @property
    def edge_count(self):
        return self.counted_edges

    @property
    def window(self):
        """In seconds, or None."""
        return self._staging.clock.window or None

    @property
    def clock(self):
        """The greatest time so far, in seconds since 1970, or None."""
        with self.adjacency.lock:
            return None if self._staging.clock.now == NO_TIME else self._staging.clock.now

    @property
    def late_count(self):
        """How many updates have changed nothing because they were outside the window, or older than their link."""
        with self.adjacency.lock:
            return self._staging.clock.late_count

    def _oldest_time(self):
        with self.adjacency.lock:
            return self._staging.clock.oldest()

    def links_along(self, path):
        """For each step of a path, the link that it takes, as a dict with `link`, `weight` and `time`.

        That is the shortest of parallel links, and of those the latest. `link` is None for one without an id.
        """
        cdef list vertices = list(path), found = []
        cdef int tail, head
        with self.adjacency.lock:
            for source, target in zip(vertices, vertices[1:]):
                tail, head = self.numbering.find(source), self.numbering.find(target)
                if tail == NONE or head == NONE or self.adjacency.weight(tail, head) == INFINITY:
                    raise ValueError(f"there is no edge from {source!r:.200} to {target!r:.200}")
                found.append(self._staging.links.describe(tail, head))
        return found

    def _sizes(self):
        return self.counted_vertices, self.counted_edges

    def __contains__(self, vertex):
        cdef int number
        with self.adjacency.lock:
            number = self.numbering.find(vertex)
            return number != NONE and self.adjacency.has_edges(number)

    def weight(self, source, target):
        """The weight of an edge, or None if it is not there."""
        cdef int tail, head
        cdef double weight = INFINITY
        with self.adjacency.lock:
            tail, head = self.numbering.find(source), self.numbering.find(target)
            if tail != NONE and head != NONE:
                weight = self.adjacency.weight(tail, head)
        return None if weight == INFINITY else weight

    @property
    def _link_count(self):
        return self._staging.links.count

    def _has_link(self, link):
        link = checked_link(link)
        with self.adjacency.lock:
            return self._staging.links.find(id_of_str(link)) != NONE

    def _has_way_back(self, str link):
        with self.adjacency.lock:
            return self._staging.links.way_back(id_of_str(link)) != NONE

    def _link_rows(self):
        cdef LinkRows rows
        with self.adjacency.lock:
            rows = self._staging.links.all_rows()
            rows.names = self.numbering.names
        return rows

    def vertices(self):
        """The vertices that have an edge."""
        with self.adjacency.lock:
            return [name for at, name in enumerate(self.numbering.names) if self.adjacency.has_edges(at)]

    def _neighbours(self, vertex, size_t most):
        """The vertex's neighbours: up to `most` along outgoing edges, and up to `most` along incoming edges."""
        cdef list found = []
        cdef Arcs* arcs
        cdef Arc arc
        cdef int number, side
        with self.adjacency.lock:
            number = self.numbering.find(vertex)
            for side in range(0 if number == NONE else 1 + self.adjacency.directed):
                arcs = (self.adjacency.incoming if side else self.adjacency.outgoing).data() + number
                for arc in arcs_of(arcs)[:min(<size_t>arcs.size, most)]:
                    found.append(self.numbering.names[arc.head])
        return found

    def _is_kept(self, source, target, Kernel spanner not None):
        """Whether the spanner has this edge of the graph."""
        with self.adjacency.lock:
            spanner.check()
            return spanner.subgraph().weight(self.numbering.find(source), self.numbering.find(target)) != INFINITY

    def _some_vertex(self):
        with self.adjacency.lock:
            return next((name for at, name in enumerate(self.numbering.names) if self.adjacency.has_edges(at)), None)

    def _route(self, source, target, double most_work, Kernel within=None, bint hops=False):
        """The distance and a shortest path, in the graph or in a spanner's edges. `(inf, None)` if there is none."""
        cdef Adjacency edges = self.adjacency
        cdef vector[int] path
        cdef int start, end
        cdef double distance = INFINITY
        with self.adjacency.lock:
            if within is not None:
                within.check()
                edges = within.subgraph()
            start, end = self.numbering.find(source), self.numbering.find(target)
            if start != NONE and end != NONE and self.adjacency.has_edges(start) and self.adjacency.has_edges(end):
                distance = shortest_path(edges, start, end, hops, most_work, path)
            return distance, [self.numbering.names[start] for start in path] or None

    def _matrix(self, list sources, list targets, double most_work):
        """The distances as doubles, row by row, by searches that read at most `most_work` arcs."""
        cdef bytearray cells = bytearray(sizeof(double) * len(sources) * len(targets))
        cdef vector[int] rows, columns
        with self.adjacency.lock:
            rows = [self.numbering.find(name) for name in sources]
            columns = [self.numbering.find(name) for name in targets]
            search_matrix(self.adjacency, rows, columns, False, most_work, <double*><char*>cells)
        return cells

    def _reach(self, source, double radius, size_t most, double most_work):
        """The distances of up to `most` vertices within the radius, nearest first."""
        cdef vector[Entry] found
        cdef int start
        with self.adjacency.lock:
            start = self.numbering.find(source)
            if start != NONE and self.adjacency.has_edges(start):
                search_within(self.adjacency, start, radius, most, most_work, found)
            return {self.numbering.names[entry.vertex]: entry.key for entry in found}

    def _rows(self, table, Kernel kernel):
        """Every row of a view, or with no kernel every edge, as changes from nothing."""
        with self.adjacency.lock:
            return self.all_rows(table, kernel)

    def _rows_at(self, table, Kernel kernel, source, target):
        """As `_rows`, but only those with these ends, of which one may be None."""
        cdef Changes changes
        cdef vector[Row] rows
        cdef int start = NONE, end = NONE
        cdef bint either_way = table._shape.symmetric and not self.adjacency.directed
        with self.adjacency.lock:
            changes = new_changes((table,), self.numbering.names, self.adjacency.directed)
            start, end = self.numbering.find(source), self.numbering.find(target)
            if kernel is not None:
                kernel.check()
            if (start == NONE) == (source is None) and (end == NONE) == (target is None):
                if kernel is None:
                    self.adjacency.all_edges(rows)
                else:
                    kernel.dump_at(start, end, rows)
        rows_at(rows, start, end, either_way, changes.rows)
        changes.ends.push_back(changes.rows.size())
        return changes

    def _tree_rows(self, table, Kernel kernel not None, bint toward_roots):
        """A tree's rows and, as of the same batch, the weight of the edge between each and its `via`."""
        cdef Changes changes
        cdef Row row
        cdef list weights = []
        with self.adjacency.lock:
            changes = self.all_rows(table, kernel)
            for row in changes.rows:
                if row.via < 0:
                    weights.append(None)
                elif toward_roots:
                    weights.append(self.adjacency.weight(row.source, row.via))
                else:
                    weights.append(self.adjacency.weight(row.via, row.source))
        return changes[table], weights

    cdef Changes all_rows(self, object table, Kernel kernel):
        cdef Changes changes = new_changes((table,), self.numbering.names, self.adjacency.directed)
        if kernel is not None:
            kernel.check()
            kernel.dump(changes.rows)
        else:
            self.adjacency.all_edges(changes.rows)
        changes.ends.push_back(changes.rows.size())
        return changes

    def _attach(self, view, Kernel kernel not None, Kernel over):
        with self.adjacency.lock:
            if over is not None:
                over.check()
            kernel.over = over
            kernel.adjacency = self.adjacency if over is None else over.subgraph()
            kernel.vertices = self.numbering
            try:
                kernel.build()
            except BaseException as error:
                kernel.close(error)
                raise
            self.tables += (view,)
            self.kernels += (kernel,)
            if isinstance(kernel, EdgeFilter):
                self._staging.edge_filter = kernel

    def _detach(self, Kernel kernel not None):
        with self.adjacency.lock:
            if kernel in self.kernels:
                self.detach(kernel, ValueError("this view is closed"))

    @property
    def _kernels(self):
        return self.kernels

    cdef int detach(self, Kernel kernel, object failure) except -1:
        cdef Kernel other
        for other in self.kernels:
            if other.over is kernel:
                self.detach(other, type(failure)(f"the spanner that this view runs over has ended: {failure}"))
        at = self.kernels.index(kernel)
        self.kernels = self.kernels[:at] + self.kernels[at + 1:]
        self.tables = self.tables[:at + 1] + self.tables[at + 2:]
        if kernel in self.published:
            self.published.pop(kernel)[0].close()
        if kernel is self._staging.edge_filter:
            self._staging.edge_filter = None
        return kernel.close(failure)
