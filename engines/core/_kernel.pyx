"""What a graph asks of the algorithm behind a view.

The graph calls a kernel with its lock and the GIL held. A kernel releases the GIL once it knows that
it has real work, so the many updates that change nothing do not pay for that.
"""

import copy


cdef class Kernel:
    cdef int build(self) except -1:
        """Compute the view from the graph as it is."""
        raise NotImplementedError

    cdef int update(self, vector[Row]& rows) except -1:
        """Follow `adjacency.deltas`, which the graph already shows, and append the changes."""
        raise NotImplementedError

    cdef int dump(self, vector[Row]& rows) except -1:
        """Append every row, as a change from nothing."""
        raise NotImplementedError

    cdef int adopt(self, vector[Row]& published, bint same_options) except -1:
        """Where the view has a choice, make the one that these earlier rows made."""
        return 0

    cdef int release(self) except -1:
        """Free the memory of a closed view."""
        return 0

    cdef Adjacency subgraph(self):
        """The edges that a view over this one runs on."""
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


cdef class Gate(Kernel):
    """A kernel that decides which edges the graph keeps at all."""

    cdef int admits(self, int source, int target, double weight) except -1 nogil:
        return True
