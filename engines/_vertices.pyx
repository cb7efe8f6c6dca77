"""The numbers that stand for vertices inside the kernels.

Numbers of vertices that lost their last edge are used again, so memory follows the graph and not its
history. Changes hold numbers and look the names up late. So `names` is only ever added to, and
recycling starts a new list; it waits until an eighth of the numbers are due, to pay for that copy.
"""

cimport cython

from pathwatch.engines._types cimport NONE


@cython.final
cdef class Vertices:
    def __cinit__(self, Adjacency adjacency):
        self.adjacency = adjacency
        self.numbers = {}
        self.names = []

    cdef int find(self, object name) except -2:
        number = self.numbers.get(name)
        return NONE if number is None else <int>number

    cdef int intern(self, object name) except -1:
        cdef int vertex = self.find(name)
        if vertex != NONE:
            return vertex
        if name is None:
            raise ValueError("None cannot be a vertex")
        if self.spare.empty():
            vertex = len(self.names)
            self.adjacency.reserve(vertex + 1)
            self.pins.push_back(0)
            self.names.append(name)
        else:
            vertex = self.spare.back()
            self.spare.pop_back()
            self.names[vertex] = name
        self.numbers[name] = vertex
        return vertex

    cdef int pin(self, object name) except -1:
        """Give `name` a number that it keeps without edges."""
        cdef int vertex = self.intern(name)
        self.pins[vertex] += 1
        return vertex

    cdef int unpin(self, int vertex) except -1:
        self.pins[vertex] -= 1
        self.adjacency.stranded.push_back(vertex)
        return 0

    cdef int recycle(self) except -1:
        """Call between batches, when no row names a stranded vertex any more."""
        cdef int vertex
        if 8 * self.adjacency.stranded.size() <= self.pins.size():
            return 0
        self.names = self.names[:]
        for vertex in self.adjacency.stranded:
            name = self.names[vertex]
            if name is not None and not self.pins[vertex] and not self.adjacency.has_edges(vertex):
                del self.numbers[name]
                self.names[vertex] = None
                self.spare.push_back(vertex)
        self.adjacency.stranded.clear()
        return 0
