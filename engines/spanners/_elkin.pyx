"""The labels of Elkin's streaming spanner, and its procedure Read_Edge, in O(1) expected time.

From Elkin, "A Near-Optimal Fully Dynamic Distributed Algorithm for Maintaining Sparse Spanners",
Section 3. Each weight class is a spanner of its own, in which a dropped edge has a path of at most
2t - 1 kept edges (Lemma 3.8). The weights in a class differ by a factor of at most `stretch / (2t - 1)`, so
`stretch` is the true bound (the remark after Theorem 3.11).

Departures from the paper:

- The number of vertices is not known. Each vertex draws its radius for the size that its class has when it
  arrives, which costs a factor of at most t in the expected number of clusters, and nothing in stretch.
- A label is the pair (level, base), and identifiers are random.
- An edge within one cluster is dropped, as Lemma 3.7 already gives it a path.

A dropped edge changes no label and no table. So reading the kept edges again, in order, restores the state.
Recovery relies on this, which makes the weight classes and the random draws part of the stored format.
"""

cimport cython
from libc.math cimport floor, log, pow
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from pathwatch.engines.containers._intmap cimport pair_key, scramble
from pathwatch.engines.containers._types cimport NONE


@cython.final
cdef class Elkin:
    def __cinit__(self, double stretch, uint64_t seed):
        self.t = <int>min((stretch + 1) / 2, 32)  # more levels than log n gain nothing
        # The margin is wider than the rounding error of any logarithm of a double.
        self.class_width = log(stretch / (2 * self.t - 1)) - 1e-12
        if self.class_width < 1e-9:
            self.class_width = 0
        self.random_state = seed
        self.node_index = IntMap()
        self.class_index = IntMap()
        self.crossings = IntMap()

    cdef uint64_t class_key(self, double weight) noexcept nogil:
        cdef uint64_t bits
        if self.class_width == 0:
            memcpy(&bits, &weight, sizeof(bits))
            return bits
        if weight == 0:
            return 1ULL << 63
        return <uint64_t><int64_t>floor(log(weight) / self.class_width)

    cdef int weight_class(self, double weight) except -1 nogil:
        """The number of the weight's class, which is created if need be. A class is freed with its last node."""
        cdef uint64_t key = self.class_key(weight)
        cdef int found = self.class_index.get(key)
        if found != NONE:
            return found
        if self.free_classes.empty():
            self.free_classes.push_back(self.classes.size())
            self.classes.resize(self.classes.size() + 1)
        found = self.free_classes.back()
        self.free_classes.pop_back()
        self.classes[found] = WeightClass(key, 0)
        self.class_index.put(key, found)
        return found

    cdef int acquire_node(self, int weight_class, int vertex) except -1 nogil:
        """Count one more edge at a vertex in a class, and return the vertex's node there, created if need be."""
        cdef uint64_t key = pair_key(weight_class, vertex), identifier
        if self.last_node.size() <= <size_t>vertex:
            self.last_node.resize(vertex + 1, NONE)
        cdef int node = self.last_node[vertex]
        if node == NONE or self.nodes[node].key != key or not self.nodes[node].degree:
            node = self.node_index.get(key)
        if node == NONE:
            if self.free_nodes.empty():
                self.free_nodes.push_back(self.nodes.size())
                self.nodes.resize(self.nodes.size() + 1)
            node = self.free_nodes.back()
            self.free_nodes.pop_back()
            self.classes[weight_class].nodes += 1
            identifier = self.draw()
            self.nodes[node] = Node(identifier, key, self.draw_radius(self.classes[weight_class].nodes), 0, node, 0)
            self.node_index.put(key, node)
        self.nodes[node].degree += 1
        self.last_node[vertex] = node
        return node

    cdef int release_node(self, int node) except -1 nogil:
        """Count one edge fewer at the node, and free the node with its last edge."""
        cdef int weight_class = self.nodes[node].key >> 32
        self.nodes[node].degree -= 1
        if self.nodes[node].degree == 0:
            self.node_index.discard(self.nodes[node].key)
            self.free_nodes.push_back(node)
            self.classes[weight_class].nodes -= 1
            if self.classes[weight_class].nodes == 0:
                self.class_index.discard(self.classes[weight_class].key)
                self.free_classes.push_back(weight_class)
        return 0

    cdef int read_edge(self, int first, int second, int edge, uint64_t* crossing) except -1 nogil:
        """Algorithm 1. Returns a `Role`, and for CROSS and SPARE sets `crossing` to the key in `crossings`."""
        if self.has_greater_label(second, first):
            first, second = second, first
        cdef Node* u = &self.nodes[first]
        cdef Node* v = &self.nodes[second]
        if u.base == v.base:
            return INNER
        if u.level < self.nodes[u.base].radius:  # the paper's *selected* label: the cluster may still grow
            v.level, v.base = u.level + 1, u.base
            return TREE
        crossing[0] = pair_key(second, u.base)
        cdef size_t known = self.crossings.size
        self.crossings.get_or_put(crossing[0], edge)
        return SPARE if self.crossings.size == known else CROSS

    cdef bint surely_drops(self, int source, int target, double weight) noexcept nogil:
        """True only if `read_edge` would drop the edge. A quick test, of just the nodes that the ends last used."""
        if <size_t>max(source, target) >= self.last_node.size():
            return False
        cdef int first = self.last_node[source], second = self.last_node[target]
        if first == NONE or second == NONE or not (self.nodes[first].degree and self.nodes[second].degree):
            return False
        cdef int weight_class = self.nodes[first].key >> 32
        if (
            self.nodes[first].key != pair_key(weight_class, source)
            or self.nodes[second].key != pair_key(weight_class, target)
            or self.classes[weight_class].key != self.class_key(weight)
        ):
            return False
        if self.has_greater_label(second, first):
            first, second = second, first
        cdef Node* u = &self.nodes[first]
        if u.base == self.nodes[second].base:
            return True
        return u.level >= self.nodes[u.base].radius and self.crossings.get(pair_key(second, u.base)) != NONE

    cdef bint has_greater_label(self, int first, int second) noexcept nogil:
        cdef Node* u = &self.nodes[first]
        cdef Node* v = &self.nodes[second]
        if u.level != v.level:
            return u.level > v.level
        return self.nodes[u.base].identifier > self.nodes[v.base].identifier

    cdef uint64_t draw(self) noexcept nogil:
        self.random_state += 0x9E3779B97F4A7C15ULL
        return scramble(self.random_state)

    cdef int draw_radius(self, int n) noexcept nogil:
        """From the truncated geometric distribution. The paper's p exceeds 1 for small n."""
        cdef double p = min(0.5, pow(self.t * log(n + 1.0) / n, 1.0 / self.t))
        cdef int radius = 0
        while radius < self.t - 1 and (self.draw() >> 11) < p * 2.0 ** 53:
            radius += 1
        return radius
