"""The interface between a graph and a kernel, which is the algorithm behind a view.

The graph holds its lock and the GIL when it calls a kernel. A kernel releases the GIL only once it knows that it has
real work, so the many updates that change nothing do not pay for releasing it.

A kernel works on numbered vertices, and has these at hand:

- `self.adjacency` has the edges. The arcs that leave `v` are `arcs_of(arcs)[:arcs.size]`, where `arcs` points to
  `adjacency.outgoing[0][v]`; each has a `head` and a `weight`. `adjacency.deltas` is what the last batch changed.
- `self.vertices` turns a name into a number with `find`, and back with `names`. Numbers are recycled, so `pin` a
  vertex that the view's options name.
- `Row`, in `containers/_types.pxd`, is one change. `Shape`, in `rows.py`, says which of its fields a shape uses.

A method that Python calls must hold `self.adjacency.lock` and call `self.check()` first.
"""

import copy


cdef class Kernel:
    cdef int build(self) except -1:
        """Compute the view from the graph as it is."""
        raise NotImplementedError

    cdef int update(self, vector[Row]& rows) except -1:
        """Update the view for `adjacency.deltas`, which the graph has already applied, and append the changes."""
        raise NotImplementedError

    cdef void fetch_ahead(self, int source, int target) noexcept:
        """Prefetch what `update` will read first if this edge changes."""

    cdef int dump(self, vector[Row]& rows) except -1:
        """Append every row, as a change from nothing."""
        raise NotImplementedError

    cdef int dump_at(self, int source, int target, vector[Row]& rows) except -1:
        """Append at least the rows with these ends, of which one may be NONE. Override this for a large table."""
        return self.dump(rows)

    cdef int adopt(self, vector[Row]& published, bint same_options) except -1:
        """Where several results are valid, such as equally good parents, choose the one in the `published` rows."""
        return 0

    cdef int break_ties(self, vector[Row]& published) except -1:
        """As `adopt`, for only some of the published rows, if that costs no more than they are many. Standbys call it."""
        return 0

    cdef bint takes_trials(self) noexcept:
        """Whether it has the next two. If not, `what_if` leaves it out."""
        return False

    cdef int begin_trial(self) except -1:
        """One call of `update` may follow, in which `adjacency.is_trying` is True."""
        return 0

    cdef int end_trial(self) except -1:
        """Become exactly as at `begin_trial`, and drop any edit that is waiting. The graph is undone afterwards."""
        return 0

    def covered_by_trials(self):
        return self.over is None and self.takes_trials()

    cdef int release(self) except -1:
        """Free the memory of a closed view."""
        return 0

    cdef Adjacency subgraph(self):
        """The edges that another view runs on if its `over` option names this view."""
        return self.adjacency

    cdef int pin(self, object name) except -1:
        self.pinned.push_back(self.vertices.pin(name))
        self.adjacency.reserve(len(self.vertices.names))
        return self.pinned.back()

    cdef int close(self, object failure) except -1:
        cdef int vertex
        self.failure = failure
        for vertex in self.pinned:
            self.vertices.unpin(vertex)
        self.pinned.clear()
        return self.release()

    cdef int check(self) except -1:
        if self.failure is not None:
            raise copy.copy(self.failure)
        return 0


cdef class EdgeFilter(Kernel):
    """A kernel that filters updates: the graph stores only the edges that it admits."""

    cdef int admits(self, int source, int target, double weight) except -1 nogil:
        return True
