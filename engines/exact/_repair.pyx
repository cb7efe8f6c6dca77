"""Repairs one shortest-path tree after a batch. Trees, routing tables and lazy trees all use it.

After Cicerone, Di Stefano, Frigioni and Nanni, "A Fully Dynamic Algorithm for Distributed Shortest
Paths", Sections 3 and 4. This file finds the tree arcs that got longer, and chooses the strategy:

- `_colouring`, the paper's method, for any batch.
- `_subtrees`, which moves whole subtrees, for a single update of a weighted graph.
- `_fresh_build`, once a batch has touched so much of the graph that a fresh search is cheaper.

`_parents` then restores the parents that are still optimal, and updates the labels.

A batch that changes nothing takes O(1) per edge. A repair takes O(a log a) for the a arcs at the vertices that it
touches, and resets nothing else. Along zero weights it also climbs to the first nearer ancestor.

Departures from the paper: a batch is repaired in one go, and each strategy's file gives its own. A distance is
always the parent's distance plus a weight, so it equals Dijkstra's to the last bit.

Call `begin`, and then one of:

- `build`.
- `set_root` for each change of roots, and `inspect_batch`. If that returns True: `repair`, read `touched`, `end`.
- `prefer_parent` for any vertices, `finish`, read `touched`, `end`.
"""

cimport cython
from libc.float cimport DBL_MAX
from libc.math cimport INFINITY

from pathwatch.engines.containers._queue cimport queue_push
from pathwatch.engines.containers._types cimport ROOT, Cell, Delta
from pathwatch.engines.containers._weights cimport weights_seem_equal
from pathwatch.engines.exact._colouring cimport colour, queue_red_boundary, settle
from pathwatch.engines.exact._fresh_build cimport build_tree, rebuild_tree
from pathwatch.engines.exact._parents cimport relabel, restore_parents
from pathwatch.engines.exact._repair_state cimport cut_from_parent, distance_via, graph_size, relax, touch
from pathwatch.engines.exact._subtrees cimport lengthen_subtree, settle_by_subtrees


@cython.final
cdef class Repair(RepairState):
    cdef int build(self, int* roots, size_t count) except -1 nogil:
        """Compute the tree in cells that are all unreachable. Nothing is recorded in `touched`."""
        return build_tree(self, roots, count)

    cdef int set_root(self, int vertex, bint is_root) except -1 nogil:
        """Think of the roots as children of one virtual vertex, by arcs of weight 0. Insert or cut such an arc."""
        self.roots_changed = True
        if is_root:
            self.new_roots.push_back(vertex)
        else:
            cut_from_parent(self, vertex)
        return 0

    cdef bint inspect_batch(self) except -1 nogil:
        """Cut the tree arcs that got longer, and return whether the tree needs a repair."""
        cdef bint needed = self.roots_changed, directed = self.adjacency.directed
        cdef Delta delta
        if self.batch_is_large():
            return True
        for delta in self.deltas[0]:
            if not directed or not self.toward_roots:
                needed |= self.inspect_arc(delta.source, delta.target, delta.after)
            if not directed or self.toward_roots:
                needed |= self.inspect_arc(delta.target, delta.source, delta.after)
        return needed

    cdef inline bint inspect_arc(self, int tail, int head, double weight) except -1 nogil:
        cdef double offered = distance_via(self, tail, weight)
        if self.cells[head].parent == tail and offered > self.cells[head].distance:
            cut_from_parent(self, head)
            return True
        return offered < self.cells[head].distance and offered <= self.radius

    cdef int repair(self, int* roots, size_t count) except -1 nogil:
        cdef bint by_subtrees = self.may_move_subtrees()
        self.roots_changed = False
        if not (by_subtrees and lengthen_subtree(self)):
            if self.batch_is_large() or not colour(self, by_subtrees):
                self.orphans.clear()
                self.new_roots.clear()
                rebuild_tree(self, roots, count)
                return self.finish()
            queue_red_boundary(self)
            self.queue_new_roots()
        self.relax_changed_arcs()
        # A vertex that was unreachable has no old subtree to move.
        if by_subtrees and self.touched.size() and self.touched[0].distance != INFINITY:
            settle_by_subtrees(self)
        settle(self)
        return self.finish()

    cdef inline bint batch_is_large(self) noexcept nogil:
        return self.deltas.size() > 1 + graph_size(self) // 4

    cdef inline bint may_move_subtrees(self) noexcept nogil:
        """Moving subtrees saves heap operations. Where all weights are equal, `settle` needs no heap anyway."""
        cdef bint weighted = not self.hops and not weights_seem_equal(&self.adjacency.weights)
        return weighted and self.deltas.size() == 1 and self.radius == DBL_MAX and not self.roots_changed

    cdef inline int queue_new_roots(self) except -1 nogil:
        cdef int root
        for root in self.new_roots:
            touch(self, root)
            self.cells[root] = Cell(0, ROOT)
            queue_push(self.queue, 0, root)
        self.new_roots.clear()
        return 0

    cdef inline int relax_changed_arcs(self) except -1 nogil:
        cdef bint directed = self.adjacency.directed
        cdef Delta delta
        for delta in self.deltas[0]:
            if not directed or not self.toward_roots:
                relax(self, delta.source, delta.target, distance_via(self, delta.source, delta.after))
            if not directed or self.toward_roots:
                relax(self, delta.target, delta.source, distance_via(self, delta.target, delta.after))
        return 0

    cdef int prefer_parent(self, int vertex, int parent) except -1 nogil:
        """Make `finish` treat `parent` as the vertex's old parent, and so restore it if it is optimal."""
        touch(self, vertex).parent = parent
        return 0

    cdef int finish(self) except -1 nogil:
        restore_parents(self)
        return relabel(self) if self.labels else 0

    cdef StrategyState strategy_state(self) noexcept:
        return StrategyState(self.touched_index.size(), self.too_many_orphans, self.batches_to_skip_colouring)

    cdef void resume(self, StrategyState strategy_state) noexcept:
        """After a trial. The choice of strategy can decide a tie, so the trial must not sway it."""
        self.touched_index.resize(strategy_state.size)
        self.too_many_orphans = strategy_state.too_many_orphans
        self.batches_to_skip_colouring = strategy_state.batches_to_skip_colouring
