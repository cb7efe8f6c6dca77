"""Repairs one shortest-path tree after a batch. Trees and routing tables are both made of this.

After Cicerone, Di Stefano, Frigioni and Nanni, "A Fully Dynamic Algorithm for Distributed Shortest
Paths", Sections 3 and 4:

1. Colour. A vertex whose arc from its parent got longer is *pink* if another parent gives it the same
   distance. Otherwise it is *red*, and its children are coloured in turn.
2. Each red vertex starts again from its best neighbour, and so does the head of each shortened arc.
3. Dijkstra's algorithm settles those, and whatever they improve.

It takes O(a log a) for the a arcs at vertices that it touches, and resets nothing else. Once a batch has
touched a good part of the graph, a fresh search is cheaper, and takes over. Long chains of zero weights are
the exception: a vertex that hangs from one may turn red for nothing, and keeping its parent walks the chain.

Departures from the paper: a batch is repaired in one go; one heap replaces the boundary sets, which
exist to save messages; a single update moves whole subtrees (`stretch`, `shift`); and weights may be
zero, which `may_hang` guards. A distance is always its parent's plus a weight, so it equals Dijkstra's to
the last bit.

Use: `begin`, then either `build`, or any `reroot`s, `inspect`, `repair`, a read of `touched`, and `end`.
"""

cimport cython
from libc.float cimport DBL_MAX
from libc.math cimport INFINITY
from libc.stdint cimport SIZE_MAX

from pathwatch.engines.containers._arcs cimport arcs_of
from pathwatch.engines.containers._queue cimport Entry, queue_is_empty, queue_pop, queue_push
from pathwatch.engines.containers._types cimport NONE, ROOT, SCRATCH_KEPT, prefetch

cdef enum:
    FEW_ARCS = 4
    MANY_ARCS = 32


@cython.final
cdef class Repair:
    def __cinit__(self, Adjacency adjacency, bint toward_roots, bint hops, double radius, Labels labelling):
        self.adjacency = adjacency
        self.deltas = &adjacency.deltas
        self.toward_roots = toward_roots
        self.hops = hops
        self.radius = min(radius, DBL_MAX)
        self.labelling = labelling

    cdef int begin(self, Cell* cells, int* labels) except -1 nogil:
        self.cells, self.labels = cells, labels
        self.down, self.up = self.adjacency.outgoing.data(), self.adjacency.incoming.data()
        if self.toward_roots:
            self.down, self.up = self.up, self.down
        if self.slots.size() < self.adjacency.leaving.size():
            self.slots.resize(self.adjacency.leaving.size(), NONE)
        return 0

    cdef int end(self) except -1 nogil:
        cdef size_t at
        for at in range(self.touched.size()):
            self.slots[self.touched[at].vertex] = NONE
        self.touched.clear()
        self.planted.clear()
        self.rerooted = False
        if self.touched.capacity() > 8 * SCRATCH_KEPT:
            self.touched.shrink_to_fit()
        return 0

    cdef inline double across(self, int vertex, double weight) noexcept nogil:
        """The distance at the far end of an arc from `vertex`."""
        return self.cells[vertex].distance + (1.0 if self.hops and weight != INFINITY else weight)

    cdef bint is_tight(self, int parent, int vertex, double weight) noexcept nogil:
        return self.across(parent, weight) == self.cells[vertex].distance != INFINITY

    cdef inline int label_for(self, int vertex) noexcept nogil:
        cdef int parent = self.cells[vertex].parent
        if parent == NONE:
            return NONE
        if parent == ROOT or (self.labelling == BY_FIRST_HOP and self.cells[parent].parent == ROOT):
            return vertex
        return self.labels[parent]

    cdef inline Touched* touch(self, int vertex) except NULL nogil:
        cdef Cell cell = self.cells[vertex]
        if self.slots[vertex] == NONE:
            self.slots[vertex] = self.touched.size()
            self.touched.push_back(
                Touched(vertex, cell.parent, self.labels[vertex] if self.labels else NONE, 0, cell.distance)
            )
        return &self.touched[self.slots[vertex]]

    cdef int hang(self, int vertex, int parent) except -1 nogil:
        self.touch(vertex)
        self.cells[vertex].parent = parent
        return 0

    cdef inline size_t graph_size(self) noexcept nogil:
        return self.slots.size() + self.adjacency.edge_count

    cdef int build(self, int* roots, size_t count) except -1 nogil:
        """Dijkstra's algorithm, on cells that are all unreachable. It touches nothing."""
        cdef Entry entry
        cdef Arc arc
        cdef double offered
        cdef int root
        for root in roots[:count]:
            self.cells[root] = Cell(0, ROOT)
            queue_push(self.queue, 0, root)
        if self.labels == NULL and not self.adjacency.directed and self.adjacency.edge_count < 1.5 * self.slots.size():
            return self.build_by_chains()
        while not queue_is_empty(self.queue):
            entry = queue_pop(self.queue)
            if entry.key != self.cells[entry.vertex].distance:
                continue
            if self.labels:
                self.labels[entry.vertex] = self.label_for(entry.vertex)
            for arc in arcs_of(&self.down[entry.vertex])[:self.down[entry.vertex].size]:
                offered = entry.key + (1.0 if self.hops else arc.weight)
                if offered < self.cells[arc.head].distance and offered <= self.radius:
                    prefetch(&self.down[arc.head])
                    self.cells[arc.head] = Cell(offered, entry.vertex)
                    queue_push(self.queue, offered, arc.head)
        return 0

    cdef int build_by_chains(self) except -1 nogil:
        """For sparse graphs. A chain of vertices with two edges is walked, at most once from each end, not queued."""
        cdef Entry entry
        cdef Arc arc
        cdef Arc* two
        cdef double offered
        cdef int vertex
        while not queue_is_empty(self.queue):
            entry = queue_pop(self.queue)
            if entry.key != self.cells[entry.vertex].distance:
                continue
            vertex = entry.vertex if self.queue.heap.empty() else self.queue.heap[0].vertex  # likely the next
            for arc in arcs_of(&self.down[vertex])[:self.down[vertex].size]:
                prefetch(&self.down[arc.head])
                prefetch(&self.cells[arc.head])
            for arc in arcs_of(&self.down[entry.vertex])[:self.down[entry.vertex].size]:
                vertex, offered = entry.vertex, entry.key + (1.0 if self.hops else arc.weight)
                while offered < self.cells[arc.head].distance and offered <= self.radius:
                    self.cells[arc.head] = Cell(offered, vertex)
                    two = arcs_of(&self.down[arc.head])
                    if self.down[arc.head].size != 2:
                        prefetch(two)
                        queue_push(self.queue, offered, arc.head)
                        break
                    vertex, arc = arc.head, two[two[0].head == vertex]
                    offered += 1.0 if self.hops else arc.weight
        return 0

    cdef int reroot(self, int vertex, bint is_root) except -1 nogil:
        """A root is as if it had an arc of no weight from a common parent. This inserts or cuts that arc."""
        self.rerooted = True
        if is_root:
            self.planted.push_back(vertex)
        else:
            self.hang(vertex, NONE)
            self.pending.push_back(vertex)
        return 0

    cdef bint inspect(self) except -1 nogil:
        """Whether the batch needs a repair, in O(1) per edge. Cuts the tree arcs that got longer."""
        cdef bint needed = self.rerooted, directed = self.adjacency.directed
        cdef Delta delta
        if self.deltas.size() > 1 + self.graph_size() // 4:
            return True
        for delta in self.deltas[0]:
            if not directed or not self.toward_roots:
                needed |= self.inspect_arc(delta.source, delta.target, delta.after)
            if not directed or self.toward_roots:
                needed |= self.inspect_arc(delta.target, delta.source, delta.after)
        return needed

    cdef inline bint inspect_arc(self, int tail, int head, double weight) except -1 nogil:
        cdef double offered = self.across(tail, weight)
        if self.cells[head].parent == tail and offered > self.cells[head].distance:
            self.hang(head, NONE)
            self.pending.push_back(head)
            return True
        return offered < self.cells[head].distance and offered <= self.radius

    cdef int repair(self, int* roots, size_t count) except -1 nogil:
        cdef bint directed = self.adjacency.directed
        cdef Delta delta
        cdef int root
        cdef bint shifting = self.may_shift()
        if not (shifting and self.stretch()):
            if self.deltas.size() > 1 + self.graph_size() // 4 or not self.colour(shifting):
                self.start_afresh(roots, count)
                return self.finish()
            self.reseed()
            for root in self.planted:
                self.touch(root)
                self.cells[root] = Cell(0, ROOT)
                queue_push(self.queue, 0, root)
        for delta in self.deltas[0]:
            if not directed or not self.toward_roots:
                self.relax(delta.source, delta.target, self.across(delta.source, delta.after))
            if not directed or self.toward_roots:
                self.relax(delta.target, delta.source, self.across(delta.target, delta.after))
        if shifting and self.touched.size() and self.touched[0].distance != INFINITY:
            self.shift()
        self.settle()
        return self.finish()

    cdef inline bint may_shift(self) noexcept nogil:
        """Where all weights are equal, `settle` needs no heap anyway."""
        cdef bint weighted = not self.hops and self.adjacency.lightest != self.adjacency.heaviest
        return weighted and self.deltas.size() == 1 and self.radius == DBL_MAX and not self.rerooted

    cdef bint stretch(self) except -1 nogil:
        """After one tree arc got longer, move its subtree along with it, and relax the other ways in.

        That is one pass where colouring and settling are two. A tie means that a vertex may be pink, so
        at the first one this undoes its work, and returns False. So it does at a hub, where finding the
        tie only after moving all the children would cost too much.
        """
        cdef double weight = self.deltas.front().after
        if self.pending.empty() or weight == INFINITY:
            return False
        cdef int vertex = self.pending[0], parent = self.touched[0].parent
        cdef size_t at = 0
        cdef Arc arc
        cdef bint fits = True, directed = self.adjacency.directed
        self.cells[vertex] = Cell(self.across(parent, weight), parent)
        while fits and at < self.touched.size():
            vertex = self.touched[at].vertex
            if self.cells[vertex].distance == INFINITY or self.down[vertex].size + self.up[vertex].size > MANY_ARCS:
                fits = False
                break
            for arc in arcs_of(&self.down[vertex])[:self.down[vertex].size]:
                if self.cells[arc.head].parent == vertex:
                    prefetch(&self.down[arc.head])
                    self.touch(arc.head)
                    self.cells[arc.head].distance = self.cells[vertex].distance + arc.weight
                elif not directed:
                    fits &= self.weigh_way_in(at, arc)
            for arc in arcs_of(&self.up[vertex])[:self.up[vertex].size * directed]:
                fits &= self.weigh_way_in(at, arc)
            at += 1
        if fits:
            self.pending.clear()
            for vertex in self.red:
                for arc in arcs_of(&self.up[vertex])[:self.up[vertex].size]:
                    self.relax(arc.head, vertex, self.across(arc.head, arc.weight))
        else:
            for at in range(self.touched.size()):
                self.cells[self.touched[at].vertex].distance = self.touched[at].distance
            self.cells[self.pending[0]].parent = NONE
        self.red.clear()
        return fits

    cdef inline bint weigh_way_in(self, size_t at, Arc arc) except -1 nogil:
        """Note a stretched vertex that this arc may improve. False for a tie with its old distance."""
        cdef int vertex = self.touched[at].vertex
        cdef double offered = self.cells[arc.head].distance + arc.weight
        if offered < self.cells[vertex].distance:
            if self.red.empty() or self.red.back() != vertex:
                self.red.push_back(vertex)
            return offered != self.touched[at].distance
        return True

    cdef bint colour(self, bint unbounded) except -1 nogil:
        """Figure 4: a pink vertex is looked at again if its new parent turns red. False if too much does."""
        cdef size_t at = 0, work = 0, budget = SIZE_MAX if unbounded else 8 + self.graph_size() // 3
        cdef size_t cuts = self.pending.size()
        cdef int vertex
        cdef Arc arc
        self.doubts -= self.doubts > 0
        if self.doubts and cuts >= max(self.too_many_cuts, <size_t>100):
            self.pending.clear()
            return False
        while at < self.pending.size() and work <= budget:
            vertex = self.pending[at]
            at += 1
            if self.has_way_in(vertex):
                if self.stays_pink(vertex):
                    continue
                self.red.push_back(vertex)
            self.cells[vertex].distance = INFINITY
            work += 1 + self.down[vertex].size
            for arc in arcs_of(&self.down[vertex])[:self.down[vertex].size]:
                if self.cells[arc.head].parent == vertex:
                    prefetch(&self.down[arc.head])
                    self.hang(arc.head, NONE)
                    self.pending.push_back(arc.head)
        self.pending.clear()
        if work > budget:
            self.too_many_cuts, self.doubts = cuts * 4 // 5, 8
        return work <= budget

    cdef inline bint has_way_in(self, int vertex) noexcept nogil:
        """Whether it may have a neighbour that is neither red nor its child. Along a road, few have."""
        cdef Arc* arcs = arcs_of(&self.up[vertex])
        cdef Cell* cell
        cdef bint found = self.up[vertex].size > FEW_ARCS
        cdef int slot
        for slot in range(0 if found else self.up[vertex].size):
            cell = &self.cells[arcs[slot].head]
            found |= (cell.parent != vertex) & (cell.distance != INFINITY)
        return found

    cdef inline bint stays_pink(self, int vertex) except -1 nogil:
        cdef Arc* arcs = arcs_of(&self.up[vertex])
        cdef Touched* state = &self.touched[self.slots[vertex]]
        cdef int slot, left = arcs[state.scanned - 1].head if state.scanned else state.parent
        for slot in range(state.scanned, self.up[vertex].size):
            if self.across(arcs[slot].head, arcs[slot].weight) == state.distance:
                if self.may_hang(vertex, arcs[slot].head, 64):
                    self.cells[vertex].parent = arcs[slot].head
                    state.scanned = slot + 1
                    if left != ROOT and self.cells[left].distance == INFINITY and self.up[left].size <= FEW_ARCS:
                        self.red.push_back(left)  # its former child may be a way in now
                    return True
        return False

    cdef bint may_hang(self, int vertex, int parent, size_t steps) noexcept nogil:
        """Whether so many steps show that `parent` is not below `vertex`. It can be only if both are equally far."""
        while parent >= 0 and self.cells[parent].distance == self.cells[vertex].distance:
            if parent == vertex or steps == 0:
                return False
            parent, steps = self.cells[parent].parent, steps - 1
        return parent != NONE

    cdef int reseed(self) except -1 nogil:
        cdef int vertex, parent
        cdef double best, offered
        cdef Arc arc
        for vertex in self.red:
            best, parent = INFINITY, NONE
            for arc in arcs_of(&self.up[vertex])[:self.up[vertex].size]:
                offered = self.across(arc.head, arc.weight)
                if offered < best:
                    best, parent = offered, arc.head
            if best <= self.radius:
                self.cells[vertex].parent = parent
                queue_push(self.queue, best, vertex)
        self.red.clear()
        # Only now, so that above red vertices offered nothing and only the boundary entered the queue.
        for entry in self.queue.heap:
            self.cells[entry.vertex].distance = entry.key
        for entry in self.queue.line:
            self.cells[entry.vertex].distance = entry.key
        return 0

    cdef inline int relax(self, int tail, int head, double offered) except -1 nogil:
        if offered < self.cells[head].distance and offered <= self.radius:
            prefetch(&self.down[head])
            self.touch(head)
            self.cells[head] = Cell(offered, tail)
            queue_push(self.queue, offered, head)
        return 0

    cdef int shift(self) except -1 nogil:
        """Settle a single update a subtree at a time, so that few vertices pass through the heap.

        This is Dijkstra's algorithm on how far each distance has moved. That is the same for a vertex and
        its old children, so they follow at once. Rounding can upset the order, which costs repeats but no
        wrong answer. If they pile up, the rest is left to `settle`.
        """
        cdef size_t work = 0, at
        cdef Entry entry
        cdef Arc arc
        cdef Touched* was
        cdef int tail
        cdef double offered
        self.requeue(True)
        while not queue_is_empty(self.queue) and work <= 2 * self.touched.size():
            entry = queue_pop(self.queue)
            if entry.key != self.movement(entry.vertex):
                continue
            self.pending.push_back(entry.vertex)
            at = 0
            while at < self.pending.size():
                tail = self.pending[at]
                at += 1
                for arc in arcs_of(&self.down[tail])[:self.down[tail].size]:
                    offered = self.across(tail, arc.weight)
                    if offered < self.cells[arc.head].distance:
                        prefetch(&self.down[arc.head])
                        was = self.touch(arc.head)
                        self.cells[arc.head] = Cell(offered, tail)
                        if was.parent == tail:
                            self.pending.push_back(arc.head)
                        else:
                            queue_push(self.queue, offered - was.distance, arc.head)
            work += at
            self.pending.clear()
        return self.requeue(False)

    cdef inline double movement(self, int vertex) noexcept nogil:
        return self.cells[vertex].distance - self.touched[self.slots[vertex]].distance

    cdef int requeue(self, bint by_movement) except -1 nogil:
        cdef int vertex
        while not queue_is_empty(self.queue):
            self.pending.push_back(queue_pop(self.queue).vertex)
        for vertex in self.pending:
            queue_push(self.queue, self.movement(vertex) if by_movement else self.cells[vertex].distance, vertex)
        self.pending.clear()
        return 0

    cdef int settle(self) except -1 nogil:
        cdef Entry entry
        cdef Arc arc
        while not queue_is_empty(self.queue):
            entry = queue_pop(self.queue)
            if entry.key == self.cells[entry.vertex].distance:
                for arc in arcs_of(&self.down[entry.vertex])[:self.down[entry.vertex].size]:
                    self.relax(entry.vertex, arc.head, entry.key + (1.0 if self.hops else arc.weight))
        return 0

    cdef int start_afresh(self, int* roots, size_t count) except -1 nogil:
        cdef size_t vertex
        self.red.clear()
        self.pending.clear()
        self.touched.reserve(self.slots.size())
        for vertex in range(self.slots.size()):
            self.touch(vertex)
            self.cells[vertex] = Cell(INFINITY, NONE)
        return self.build(roots, count)

    cdef int prefer(self, int vertex, int parent) except -1 nogil:
        """Have `finish` treat `parent` as the one that `vertex` had before."""
        self.touch(vertex).parent = parent
        return 0

    cdef int finish(self) except -1 nogil:
        self.keep_parents()
        return self.relabel()

    cdef int keep_parents(self) except -1 nogil:
        """Give each vertex its old parent back if that is still optimal: users see a new one as a flap."""
        cdef size_t at, left
        cdef double weight
        cdef Touched* was
        for at in range(self.touched.size()):
            was = &self.touched[at]
            if was.parent < 0 or self.cells[was.vertex].parent < 0 or self.cells[was.vertex].parent == was.parent:
                continue
            if self.toward_roots:
                weight = self.adjacency.weight(was.vertex, was.parent)
            else:
                weight = self.adjacency.weight(was.parent, was.vertex)
            if self.is_tight(was.parent, was.vertex, weight):
                self.pending.push_back(at)
        # Across zero weights, one vertex's return can be what lets another's happen without a cycle.
        while not self.pending.empty():
            left = 0
            for at in range(self.pending.size()):
                was = &self.touched[self.pending[at]]
                if self.may_hang(was.vertex, was.parent, self.slots.size()):
                    self.cells[was.vertex].parent = was.parent
                else:
                    self.pending[left] = self.pending[at]
                    left += 1
            self.pending.resize(0 if left == self.pending.size() else left)
        return 0

    cdef int relabel(self) except -1 nogil:
        cdef size_t at
        cdef int vertex, label
        cdef Arc arc
        if self.labels == NULL:
            return 0
        for at in range(self.touched.size()):
            self.pending.push_back(self.touched[at].vertex)
            while not self.pending.empty():
                vertex = self.pending.back()
                self.pending.pop_back()
                label = self.label_for(vertex)
                if label != self.labels[vertex]:
                    self.touch(vertex)
                    self.labels[vertex] = label
                    for arc in arcs_of(&self.down[vertex])[:self.down[vertex].size]:
                        if self.cells[arc.head].parent == vertex:
                            self.pending.push_back(arc.head)
        return 0
