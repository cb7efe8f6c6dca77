"""One scale of Bernstein's oracle: Small-Diam (Section 3) on the emulator with rounded weights (Section 4).

A scale covers the distances from D/2 to D. Every vertex has a tree that follows deletions, but knows only
the edges that were there when it was last renewed. The newest edge of a shortest path has an end within
half of it from x or from y, and that end knows the whole path. So does any vertex renewed later. A query
therefore goes through the last renewed vertex within each of a few radii of x and of y.

Radii grow by 1 + gamma, and rounding adds at most lambda * D/2. With gamma = epsilon / 2 and
lambda = gamma / (2 + gamma), an answer is at most (2 + gamma)(1 + lambda) = 2 + epsilon times the distance.

Departures from the paper:

- Scales double, and each has several heaps, where the paper has a scale per factor 1 + epsilon with one.
- A heap's keys are times, so a place in the order of renewals stands for it: no later vertex is within its
  radius. Membership goes by the member's own tree, which is all that Theorem 3.1 uses.
- The unit allows for paths of n edges, not for the emulator's fewer. Theorem 6.3 gives that number only up
  to a constant, and Section 6.4 does not show that it holds on the way to a hub, while epsilon must be a true
  bound. So the trees use the shortcuts, but no bound rests on them, and an update's amortized bound is
  O(m n / epsilon) per scale in place of the paper's nearly linear one.
"""

cimport cython
from libc.math cimport INFINITY, ceil, ldexp, log2
from libc.stdint cimport UINT32_MAX

from pathwatch.engines.oracle._emulator cimport Span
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
        cdef double span = ldexp(1, bits), longest = span * (1 + rounding / 2)
        self.unit = ldexp(1, <int>exponent - bits)
        self.reach = ldexp(epsilon / 4, <int>exponent)
        self.promise = (2 + epsilon) * span * self.unit
        self.radii.push_back(span / 4)
        while self.radii.back() < longest / 2:
            self.radii.push_back(self.radii.back() * (1 + gamma))
        self.depth = self.radii.back() + longest

    @property
    def bytes(self):
        return <double>self.size * (self.size * sizeof(Step) + self.radii.size() * sizeof(int))

    cdef int allocate(self) except -1 nogil:
        """Every vertex must then be renewed, from the oldest on."""
        if self.depth >= FAR:
            raise MemoryError(f"an oracle of {self.size:,} vertices needs a greater epsilon")
        self.steps.resize(self.size * self.size)
        self.tops.assign(self.size * self.radii.size(), NONE)
        return 0

    cdef inline Hop* first_hop(self, int vertex) noexcept nogil:
        return self.emulator.hops.data() + self.emulator.starts[vertex]

    cdef inline bint is_hop(self, Hop* hop, int vertex) noexcept nogil:
        """Whether counting up from `first_hop` is still among the vertex's hops in this scale."""
        return hop < self.first_hop(vertex + 1) and not (hop.way & 1 and hop.weight > self.reach)

    cdef inline double units(self, Hop* hop, int known_until) noexcept nogil:
        """The weight, rounded up. Infinite if a tree cannot use the hop."""
        cdef double exact = hop.weight / self.unit
        if hop.born > known_until or exact > self.depth:
            return INFINITY
        cdef double whole = <uint32_t>exact
        return whole + (whole * self.unit < hop.weight)

    cdef int renew(self, int root, int known_until, int next_older) except -1 nogil:
        """Definition 3.3. `next_older` followed the root in the order of renewals, whose front it now takes."""
        cdef Step* tree = &self.steps[root * self.size]
        cdef int* top = self.tops.data()
        cdef size_t vertex, at
        for vertex in range(self.size):
            tree[vertex] = Step(FAR, NONE)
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

    cdef inline int relax(self, Step* tree, int vertex, int way, double offered) except -1 nogil:
        if offered < tree[vertex].distance and offered <= self.depth:
            tree[vertex] = Step(<uint32_t>offered, way)
            queue_push(self.queue, offered, vertex)
        return 0

    cdef int settle(self, Step* tree, int known_until) except -1 nogil:
        cdef Entry entry
        cdef double offered
        cdef Hop* hop
        while not queue_is_empty(self.queue):
            entry = queue_pop(self.queue)
            hop = self.first_hop(entry.vertex)
            while entry.key == tree[entry.vertex].distance and self.is_hop(hop, entry.vertex):
                if entry.key < tree[hop.way >> 1].distance:
                    offered = entry.key + self.units(hop, known_until)
                    self.relax(tree, hop.way >> 1, 2 * entry.vertex + (hop.way & 1), offered)
                hop += 1
        return 0

    cdef bint delete(self, int root, int known_until) except -1 nogil:
        """King's decremental tree (Section 3.1), for the hops that have gone. Returns whether it used any."""
        cdef Step* tree = &self.steps[root * self.size]
        cdef Span span
        cdef Hop* hop
        cdef int vertex
        for span in self.emulator.gone:
            if span.hop.born <= known_until and not (span.hop.way & 1 and span.hop.weight > self.reach):
                self.cut(tree, span.source, span.hop.way)
                self.cut(tree, span.hop.way >> 1, 2 * span.source + (span.hop.way & 1))
        if queue_is_empty(self.queue):
            return False
        self.red.clear()
        while not queue_is_empty(self.queue):
            vertex = queue_pop(self.queue).vertex
            if not self.rehang(tree, vertex, known_until):
                tree[vertex].distance = FAR
                self.red.push_back(vertex)
                hop = self.first_hop(vertex)
                while self.is_hop(hop, vertex):
                    self.cut(tree, hop.way >> 1, 2 * vertex + (hop.way & 1))
                    hop += 1
        for vertex in self.red:
            hop = self.first_hop(vertex)
            while self.is_hop(hop, vertex):
                self.relax(tree, vertex, hop.way, tree[hop.way >> 1].distance + self.units(hop, known_until))
                hop += 1
        self.settle(tree, known_until)
        return True

    cdef int cut(self, Step* tree, int vertex, int way) except -1 nogil:
        if tree[vertex].way == way:
            tree[vertex].way = NONE
            queue_push(self.queue, tree[vertex].distance, vertex)
        return 0

    cdef bint rehang(self, Step* tree, int vertex, int known_until) noexcept nogil:
        """Vertices come in order of distance, so any that is strictly nearer is known to stay so."""
        cdef Hop* hop = self.first_hop(vertex)
        cdef double nearer
        while self.is_hop(hop, vertex):
            nearer = tree[hop.way >> 1].distance
            if nearer < tree[vertex].distance and nearer + self.units(hop, known_until) == tree[vertex].distance:
                tree[vertex].way = hop.way
                return True
            hop += 1
        return False

    cdef Answer query(self, int source, int target, int* older) noexcept nogil:
        """Section 3.4. A heap's top that has left the radius moves on here, at most as far as the heap's own vertex."""
        cdef Answer best = Answer(INFINITY, NONE)
        cdef int end, vertex
        cdef int* top
        cdef size_t at
        for end in range(2):
            vertex = target if end else source
            self.try_through(vertex, source, target, &best)
            for at in range(self.radii.size()):
                top = &self.tops[vertex * self.radii.size() + at]
                while self.steps[top[0] * self.size + vertex].distance > self.radii[at]:
                    top[0] = older[top[0]]
                self.try_through(top[0], source, target, &best)
        return best

    cdef inline void try_through(self, int through, int source, int target, Answer* best) noexcept nogil:
        cdef Step* tree = &self.steps[through * self.size]
        cdef double distance = (<double>tree[source].distance + tree[target].distance) * self.unit
        if tree[source].distance != FAR and tree[target].distance != FAR and distance < best.distance:
            best[0] = Answer(distance, through)

    cdef int climb(self, int root, int vertex, vector[int]& path) except -1 nogil:
        """The real path from `vertex` to `root` in the root's tree."""
        cdef Step* tree = &self.steps[root * self.size]
        path.assign(1, vertex)
        while vertex != root:
            self.emulator.expand(vertex, tree[vertex].way, path)
            vertex = path.back()
        return 0
