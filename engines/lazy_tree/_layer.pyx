"""One layer of a lazy Even-Shiloach tree: Algorithms 1 and 2 of Henzinger, Krinninger and Nanongkai.

A layer serves the distances between X/2 and X. It works in phases, each of which starts from a
breadth-first tree T0 of depth X. An insertion that would shorten a distance by less than delta is ignored.
A vertex that a deletion orphans is joined, by a path of at most delta edges, to one that was nearer the
root. If an insertion gains more, an orphan finds no such path, or the errors add up to epsilon * X / 4, this
layer and all below it start a new phase.

Departures from the paper:

- The paper ends a phase after kappa updates, as each may add delta to the error. We add up the actual errors,
  against one budget that stands for kappa * delta and also caps delta. The budget is that of Lemma 3.8, and
  half that of Lemma 4.8: the other half is left for the layers below.
- A new T0 is made by repairing the last one for the phase's updates, which at worst costs the paper's fresh search.
- An artificial edge stays for as long as its path does. An orphan whose search shows that it is disconnected
  is dropped without a new phase. This also handles the removal of a vertex (Remark 4.6).
- The top layer has no depth limit, so it knows which vertices are connected.

`reserve`, `record_batch`, `start_phase`, `follow_batch`, `attach` and `prefer_parents` also act on the layers below.
"""

cimport cython
from libc.math cimport cbrt, floor, pow

from pathwatch.engines.containers._arcs cimport Arc, arcs_of
from pathwatch.engines.exact._repair_state cimport BY_ROOT, Touched
from pathwatch.engines.containers._types cimport NONE

cdef enum:
    TOO_FAR = -1
    CUT_OFF = 0


@cython.final
cdef class Layer:
    def __cinit__(self, Adjacency adjacency, Adjacency skeleton, int root, double epsilon, double depth):
        self.adjacency, self.skeleton, self.root = adjacency, skeleton, root
        self.epsilon, self.depth, self.budget = epsilon, depth, floor(epsilon * depth / 4)
        self.repair = Repair(adjacency, False, True, INFINITY, BY_ROOT)
        self.repair.deltas = &self.phase_updates

    cdef int build(self) except -1 nogil:
        self.repair.begin(self.cells.data(), NULL)
        return self.repair.build(&self.root, 1)

    cdef Layer add_layer_above(self):
        """Return a new top layer, which takes over the vertices beyond this one's depth. Call as a phase starts."""
        cdef Layer top = Layer(self.adjacency, self.skeleton, self.root, self.epsilon, 2 * self.depth)
        cdef size_t vertex
        top.below, top.moved, top.cells = self, self.moved, self.cells
        self.repair.radius = self.depth
        for vertex in range(self.cells.size()):
            if self.depth < self.cells[vertex].distance < INFINITY:
                self.cells[vertex] = Cell(INFINITY, NONE)
                self.moved.push_back(vertex)
        return top

    cdef int reserve(self) except -1 nogil:
        self.cells.resize(self.adjacency.leaving.size(), Cell(INFINITY, NONE))
        return 0 if self.below is None else self.below.reserve()

    cdef int record_batch(self) except -1 nogil:
        cdef Delta delta
        for delta in self.adjacency.deltas:
            if delta.before == INFINITY or delta.after == INFINITY:
                self.phase_updates.push_back(delta)
        return 0 if self.below is None else self.below.record_batch()

    cdef int start_phase(self) except -1 nogil:
        cdef size_t at
        cdef Delta* update
        for at in range(self.detours.size()):
            self.count_path(self.detours[at], -1)
            self.moved.push_back(self.detours[at][0])
        for at in range(self.phase_updates.size()):  # the last batch may have undone an earlier update
            update = &self.phase_updates[at]
            update.after = self.adjacency.weight(update.source, update.target)
        self.repair.begin(self.cells.data(), NULL)
        if self.repair.inspect_batch():
            self.repair.repair(&self.root, 1)
            self.end_repair()
        self.detours.clear()
        self.phase_updates.clear()
        self.phase_updates.shrink_to_fit()
        self.error = 0
        self.phases += 1
        return 0 if self.below is None else self.below.start_phase()

    cdef int follow_batch(self, bint insertions, double expected_updates) except -1 nogil:
        """Follow a batch of only insertions or only deletions, with the delta of Lemma 3.8 or 4.8.

        `expected_updates` is the lemmas' q, the number of updates in the run.
        """
        cdef double ratio = self.adjacency.vertex_count / expected_updates, delta
        if insertions:
            delta = cbrt(ratio * self.depth * self.depth * self.epsilon / 4)
        else:
            delta = pow(ratio, 0.4) * pow(self.depth, 0.6)
        delta = max(1.0, min(floor(delta), self.budget + 1))
        if not (self.insert(delta) if insertions else self.delete(delta)):
            return self.start_phase()
        return 0 if self.below is None else self.below.follow_batch(insertions, expected_updates)

    cdef int attach(self, int vertex, int parent) except -1 nogil:
        if self.cells[parent].distance < self.repair.radius:
            self.cells[vertex] = Cell(self.cells[parent].distance + 1, parent)
        return 0 if self.below is None else self.below.attach(vertex, parent)

    cdef int prefer_parents(self, vector[Cell]& published) except -1 nogil:
        """Take the published parents wherever they are optimal. Call as a phase starts."""
        cdef size_t vertex
        self.repair.begin(self.cells.data(), NULL)
        for vertex in range(published.size()):
            self.repair.prefer_parent(vertex, published[vertex].parent)
        self.repair.finish()
        self.end_repair()
        return 0 if self.below is None else self.below.prefer_parents(published)

    cdef int end_repair(self) except -1 nogil:
        cdef Touched was
        for was in self.repair.touched:
            self.moved.push_back(was.vertex)
        return self.repair.end()

    cdef Cell lowest_cell(self, int vertex, double* least) noexcept nogil:
        """The vertex's cell in the lowest layer that has the vertex.

        Sets `least` to a lower bound on the true distance, which holds until that cell changes.
        """
        if self.below is not None and self.below.cells[vertex].parent != NONE:
            return self.below.lowest_cell(vertex, least)
        least[0] = self.cells[vertex].distance - self.budget
        return self.cells[vertex]

    cdef size_t attach_connected(self) except? 0 nogil:
        """Section 3.4: attach the newly connected vertices, and return their number. Call on the top layer."""
        cdef size_t first = self.moved.size(), at = first
        cdef int vertex, parent
        cdef Delta delta
        cdef Arc arc
        for delta in self.adjacency.deltas:
            vertex, parent = delta.source, delta.target
            if self.cells[parent].parent == NONE:
                vertex, parent = parent, vertex
            if self.cells[vertex].parent == NONE and self.cells[parent].parent != NONE:
                self.attach(vertex, parent)
                self.moved.push_back(vertex)
            while at < self.moved.size():
                parent = self.moved[0][at]
                at += 1
                for arc in arcs_of(&self.adjacency.leaving[parent])[:self.adjacency.leaving[parent].size]:
                    if self.cells[arc.head].parent == NONE:
                        self.attach(arc.head, parent)
                        self.moved.push_back(arc.head)
        return at - first

    cdef bint insert(self, double delta) noexcept nogil:
        """Algorithm 1, with line 4 tested in both directions of the edge. False if a new phase is due."""
        cdef Delta edge
        cdef double first, second, gap, outside = self.repair.radius + 1
        for edge in self.adjacency.deltas:
            first = min(self.cells[edge.source].distance, outside)
            second = min(self.cells[edge.target].distance, outside)
            gap = max(first, second) - min(first, second)
            if edge.before == INFINITY and gap > 1:
                self.error += gap - 1
                if gap > delta or self.error > self.budget:
                    return False
                self.lazy_insertions += 1
        return True

    cdef bint delete(self, double delta) except -1 nogil:
        """Algorithm 2. False if a new phase is due."""
        cdef vector[int] orphans
        cdef size_t at
        cdef int orphan
        cdef Delta edge
        for at in reversed(range(self.detours.size())):
            if not self.is_intact(self.detours[at]):
                orphans.push_back(self.detours[at][0])
                self.count_path(self.detours[at], -1)
                self.detours[at].swap(self.detours.back())
                self.detours.pop_back()
        for edge in self.adjacency.deltas:
            if edge.after == INFINITY and self.cells[edge.source].parent == edge.target:
                orphans.push_back(edge.source)
            elif edge.after == INFINITY and self.cells[edge.target].parent == edge.source:
                orphans.push_back(edge.target)
        for orphan in orphans:
            self.moved.push_back(orphan)
        for orphan in orphans:
            if self.cells[orphan].parent != NONE and not self.reconnect(orphan, delta):
                return False
        return True

    cdef bint reconnect(self, int orphan, double delta) except -1 nogil:
        cdef vector[int] path
        cdef Visit visit
        cdef int found = self.search(orphan, delta), hops
        if found == TOO_FAR:
            return False
        if found == CUT_OFF:
            for visit in self.visits:
                self.cells[visit.vertex] = Cell(INFINITY, NONE)
                self.moved.push_back(visit.vertex)
            return True
        hops = self.visits[found].hops
        if hops == 1:
            self.cells[orphan].parent = self.visits[found].vertex
            return True
        self.error += hops - 1
        if self.error > self.budget:
            return False
        path.resize(hops + 1)
        while found != NONE:
            path[self.visits[found].hops] = self.visits[found].vertex
            found = self.visits[found].origin
        self.count_path(path, 1)
        self.detours.push_back(path)
        self.repairs += 1
        return True

    cdef int search(self, int orphan, double delta) except -2 nogil:
        """Line 19: search from the orphan for the nearest vertex that is nearer the root in T0.

        Returns that vertex's position in `visits`, or TOO_FAR or CUT_OFF.
        """
        cdef size_t at = 0
        cdef Visit visit
        cdef Arc arc
        for visit in self.visits:
            self.visited[visit.vertex] = False
        self.visited.resize(self.cells.size())
        self.visits.assign(1, Visit(orphan, NONE, 0))
        self.visited[orphan] = True
        while at < self.visits.size():
            visit = self.visits[at]
            for arc in arcs_of(&self.adjacency.leaving[visit.vertex])[:self.adjacency.leaving[visit.vertex].size]:
                if not self.visited[arc.head]:
                    if visit.hops == delta:
                        return TOO_FAR
                    self.visited[arc.head] = True
                    self.visits.push_back(Visit(arc.head, at, visit.hops + 1))
                    if self.cells[arc.head].distance < self.cells[orphan].distance:
                        return self.visits.size() - 1
            at += 1
        return CUT_OFF

    cdef bint is_intact(self, vector[int]& path) noexcept nogil:
        cdef size_t at
        for at in range(1, path.size()):
            if self.adjacency.weight(path[at - 1], path[at]) == INFINITY:
                return False
        return True

    cdef int count_path(self, vector[int]& path, int change) except -1 nogil:
        cdef size_t at
        for at in range(1, path.size()):
            count_edge(self.skeleton, path[at - 1], path[at], change)
        return 0
