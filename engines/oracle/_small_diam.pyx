"""One scale of Bernstein's oracle: Small-Diam (Section 3) on the emulator with rounded weights (Section 4).

A scale covers the distances from D/2 to D. Every vertex has a shortest-path tree that follows deletions, but
knows only the edges that existed when the tree was last *renewed*, which means built afresh. On a shortest path
from x to y, the newest edge has an end within half the path's length of x or of y. That end was renewed when the
edge arrived, so its tree knows the whole path, as does the tree of any vertex renewed later. A query therefore
goes through the last renewed vertex within each of a few radii of x and of y.

Radii grow by 1 + gamma, and rounding adds at most lambda * D/2. With gamma = epsilon / 2 and
lambda = gamma / (2 + gamma), an answer is at most (2 + gamma)(1 + lambda) = 2 + epsilon times the distance.

Departures from the paper:

- Scales double, and each has several heaps, where the paper has a scale per factor 1 + epsilon with one heap.
- A heap's keys are renewal times, so we store only a position in the order of renewals: no vertex renewed later
  is within the heap's radius. The member's own tree decides whether it is within, which is all that Theorem 3.1 uses.
- The unit allows for paths of n edges, not for the emulator's smaller number. Theorem 6.3 gives that number
  only up to a constant, and Section 6.4 does not show that it holds on the way to a hub, while epsilon must be a
  true bound. So the trees use the shortcuts, but no bound rests on them, and an update's amortized bound is
  O(m n / epsilon) per scale in place of the paper's nearly linear one.
"""

cimport cython
from libc.math cimport INFINITY, ceil, ldexp, log2
from libc.stdint cimport UINT32_MAX

from pathwatch.engines.oracle._emulator cimport EmulatorEdge
from pathwatch.engines.containers._queue cimport Entry, queue_is_empty, queue_pop, queue_push
from pathwatch.engines.containers._types cimport NONE, ROOT

cdef uint32_t FAR = UINT32_MAX


@cython.final
cdef class SmallDiam:
    def __cinit__(self, Emulator emulator, size_t size, double epsilon, double exponent):
        """D is 2 to the `exponent`. Minus infinity gives the scale of distance 0, which the paper does not need."""
        self.emulator, self.size = emulator, size
        if exponent == -INFINITY:
            self.unit, self.reach = 1, -1
            self.radii.push_back(0)
            return
        cdef double gamma = epsilon / 2, rounding = gamma / (2 + gamma)
        # A power of two, so that dividing by it is exact. No float is finer than 2^-1074.
        cdef int bits = <int>min(ceil(log2(2 * size / rounding)), exponent + 1074)
        cdef double upper_end = ldexp(1, bits), longest = upper_end * (1 + rounding / 2)
        self.unit = ldexp(1, <int>exponent - bits)
        self.reach = ldexp(epsilon / 4, <int>exponent)
        self.max_answer = (2 + epsilon) * upper_end * self.unit
        self.radii.push_back(upper_end / 4)
        while self.radii.back() < longest / 2:
            self.radii.push_back(self.radii.back() * (1 + gamma))
        self.depth = self.radii.back() + longest

    @property
    def bytes(self):
        return <double>self.size * (self.size * sizeof(TreeCell) + self.radii.size() * sizeof(int))

    cdef int allocate(self) except -1 nogil:
        """Allocate the trees. The caller must then renew every vertex, least recently renewed first."""
        if self.depth >= FAR:
            raise MemoryError(f"an oracle of {self.size:,} vertices needs a greater epsilon")
        self.trees.resize(self.size * self.size)
        self.tops.assign(self.size * self.radii.size(), NONE)
        return 0

    cdef inline EmulatorArc* first_arc(self, int vertex) noexcept nogil:
        return self.emulator.arcs.data() + self.emulator.starts[vertex]

    cdef inline bint in_scale(self, EmulatorArc* arc, int vertex) noexcept nogil:
        """For a loop that starts at `first_arc`: whether `arc` is still an arc of the vertex that this scale uses."""
        return arc < self.first_arc(vertex + 1) and not (arc.tagged_head & 1 and arc.weight > self.reach)

    cdef inline double units(self, EmulatorArc* arc, int known_until) noexcept nogil:
        """The arc's weight in units, rounded up. Infinite if the arc is newer than `known_until`, or too long."""
        cdef double exact = arc.weight / self.unit
        if arc.inserted_at > known_until or exact > self.depth:
            return INFINITY
        cdef double whole = <uint32_t>exact
        return whole + (whole * self.unit < arc.weight)

    cdef int renew(self, int root, int known_until, int next_older) except -1 nogil:
        """Definition 3.3: build the root's tree afresh.

        The root becomes the last renewed vertex. `next_older` is the vertex that was renewed just before the
        root's previous renewal.
        """
        cdef TreeCell* tree = &self.trees[root * self.size]
        cdef int* top = self.tops.data()
        cdef size_t vertex, at
        for vertex in range(self.size):
            tree[vertex] = TreeCell(FAR, NONE)
        self.relax(tree, root, ROOT, 0)
        self.settle(tree, known_until)
        for vertex in range(self.size):
            for at in range(self.radii.size()):
                if tree[vertex].distance <= self.radii[at]:
                    top[at] = root
                elif top[at] == root:
                    top[at] = next_older
            top += self.radii.size()
        return 0

    cdef inline int relax(self, TreeCell* tree, int vertex, int tagged_parent, double offered) except -1 nogil:
        if offered < tree[vertex].distance and offered <= self.depth:
            tree[vertex] = TreeCell(<uint32_t>offered, tagged_parent)
            queue_push(self.queue, offered, vertex)
        return 0

    cdef int settle(self, TreeCell* tree, int known_until) except -1 nogil:
        cdef Entry entry
        cdef double offered
        cdef EmulatorArc* arc
        while not queue_is_empty(self.queue):
            entry = queue_pop(self.queue)
            arc = self.first_arc(entry.vertex)
            while entry.key == tree[entry.vertex].distance and self.in_scale(arc, entry.vertex):
                if entry.key < tree[arc.tagged_head >> 1].distance:
                    offered = entry.key + self.units(arc, known_until)
                    self.relax(tree, arc.tagged_head >> 1, 2 * entry.vertex + (arc.tagged_head & 1), offered)
                arc += 1
        return 0

    cdef bint delete(self, int root, int known_until) except -1 nogil:
        """King's decremental tree (Section 3.1), for the removed edges. Returns whether the tree used any of them."""
        cdef TreeCell* tree = &self.trees[root * self.size]
        cdef EmulatorEdge edge
        cdef EmulatorArc* arc
        cdef int vertex
        cdef double offered
        for edge in self.emulator.removed:
            if edge.arc.inserted_at <= known_until and not (edge.arc.tagged_head & 1 and edge.arc.weight > self.reach):
                self.cut(tree, edge.source, edge.arc.tagged_head)
                self.cut(tree, edge.arc.tagged_head >> 1, 2 * edge.source + (edge.arc.tagged_head & 1))
        if queue_is_empty(self.queue):
            return False
        self.red.clear()
        while not queue_is_empty(self.queue):
            vertex = queue_pop(self.queue).vertex
            if not self.find_equal_parent(tree, vertex, known_until):
                tree[vertex].distance = FAR
                self.red.push_back(vertex)
                arc = self.first_arc(vertex)
                while self.in_scale(arc, vertex):
                    self.cut(tree, arc.tagged_head >> 1, 2 * vertex + (arc.tagged_head & 1))
                    arc += 1
        for vertex in self.red:
            arc = self.first_arc(vertex)
            while self.in_scale(arc, vertex):
                offered = tree[arc.tagged_head >> 1].distance + self.units(arc, known_until)
                self.relax(tree, vertex, arc.tagged_head, offered)
                arc += 1
        self.settle(tree, known_until)
        return True

    cdef int cut(self, TreeCell* tree, int vertex, int tagged_parent) except -1 nogil:
        if tree[vertex].tagged_parent == tagged_parent:
            tree[vertex].tagged_parent = NONE
            queue_push(self.queue, tree[vertex].distance, vertex)
        return 0

    cdef bint find_equal_parent(self, TreeCell* tree, int vertex, int known_until) noexcept nogil:
        """Give the vertex another parent that keeps its distance, and return whether there was one.

        Vertices are handled in order of distance, so a strictly nearer neighbour is known to keep its own.
        """
        cdef EmulatorArc* arc = self.first_arc(vertex)
        cdef double nearer
        while self.in_scale(arc, vertex):
            nearer = tree[arc.tagged_head >> 1].distance
            if nearer < tree[vertex].distance and nearer + self.units(arc, known_until) == tree[vertex].distance:
                tree[vertex].tagged_parent = arc.tagged_head
                return True
            arc += 1
        return False

    cdef Answer query(self, int source, int target, int* older) noexcept nogil:
        """Section 3.4.

        A heap's top that has left the radius is replaced here, by the next older vertex within it. The heap's own
        vertex is always within, so that search ends.
        """
        cdef Answer best = Answer(INFINITY, NONE)
        cdef int end, vertex
        cdef int* top
        cdef size_t at
        for end in range(2):
            vertex = target if end else source
            self.try_through(vertex, source, target, &best)
            for at in range(self.radii.size()):
                top = &self.tops[vertex * self.radii.size() + at]
                while self.trees[top[0] * self.size + vertex].distance > self.radii[at]:
                    top[0] = older[top[0]]
                self.try_through(top[0], source, target, &best)
        return best

    cdef inline void try_through(self, int through, int source, int target, Answer* best) noexcept nogil:
        cdef TreeCell* tree = &self.trees[through * self.size]
        cdef double distance = (<double>tree[source].distance + tree[target].distance) * self.unit
        if tree[source].distance != FAR and tree[target].distance != FAR and distance < best.distance:
            best[0] = Answer(distance, through)

    cdef int path_to_root(self, int root, int vertex, vector[int]& path) except -1 nogil:
        """Set `path` to the real path from `vertex` to `root` in the root's tree."""
        cdef TreeCell* tree = &self.trees[root * self.size]
        path.assign(1, vertex)
        while vertex != root:
            self.emulator.expand(vertex, tree[vertex].tagged_parent, path)
            vertex = path.back()
        return 0
