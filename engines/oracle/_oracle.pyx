"""The kernel of the oracle: its scales, the order of renewals, and the rows of the listed pairs.

After Bernstein, "Fully Dynamic (2 + epsilon) Approximate All-Pairs Shortest Paths with Fast Query and
Close to Linear Update Time". A batch is one bulk update of the emulator. The trees of the changed edges' ends are
renewed (Theorem 6.4), and all other trees follow the deletions. A query does a binary search over the scales
(Section 2.1).

Scales are added and dropped as the weights change. When the vertices outgrow the tables, everything is rebuilt.
"""

import math

from libc.limits cimport INT_MAX
from libc.math cimport INFINITY, frexp
from libcpp.vector cimport vector

from pathwatch.engines.oracle._emulator cimport Emulator
from pathwatch.engines.core._kernel cimport Kernel
from pathwatch.engines.oracle._small_diam cimport Answer, SmallDiam
from pathwatch.engines.containers._types cimport NONE, Delta, Row

from pathwatch.engines.core.errors import ViewTooLargeError

cdef enum:
    IDLE_BATCHES = 50  # an unneeded scale is kept for this many batches, as building it costs a tree per vertex


cdef int ceil_log2(double value) noexcept:
    """The exponent of the least power of two that is at least `value`."""
    cdef int exponent = 1024
    if value != INFINITY and frexp(value, &exponent) == 0.5:
        exponent -= 1
    return exponent


cdef class OracleKernel(Kernel):
    cdef list pairs
    cdef double epsilon, memory_limit_mb
    cdef readonly Emulator emulator
    cdef dict by_exponent  # the scales
    cdef dict needed_at  # per exponent, the time at which its scale was last needed
    cdef readonly list scales  # from the smallest
    cdef size_t size  # the vertices that the tables have room for
    cdef int now  # the time, in batches since the last rebuild
    cdef vector[int] renewed_at  # the paper's I(v)
    cdef vector[int] older, newer  # the order of renewals, as a circular linked list with `size` as its sentinel
    cdef vector[Row] rows  # per listed pair, as last published
    cdef readonly size_t renewals, repairs

    def __init__(self, double epsilon, list pairs, double memory_limit_mb):
        self.epsilon = min(epsilon, 1)  # as the paper needs
        self.pairs = pairs
        self.memory_limit_mb = memory_limit_mb

    cdef int build(self) except -1:
        cdef vector[Row] rows
        for source, target in self.pairs:
            self.rows.push_back(Row(self.pin(source), self.pin(target), NONE, NONE, INFINITY, INFINITY))
        self.emulator = Emulator(self.adjacency)
        self.rebuild(self.needed_exponents())
        return self.publish(rows)

    cdef int update(self, vector[Row]& rows) except -1:
        if self.adjacency.deltas.empty():
            return 0
        cdef set needed = self.needed_exponents()
        cdef set wanted = {at for at in self.by_exponent if self.now - self.needed_at.get(at, 0) < IDLE_BATCHES}
        wanted |= needed
        self.needed_at.update(dict.fromkeys(needed, self.now))
        if self.megabytes(wanted, self.size) > self.memory_limit_mb:
            wanted = needed
        if (
            self.adjacency.leaving.size() > self.size
            or self.megabytes(wanted, self.size) > self.memory_limit_mb
            or self.now == INT_MAX
        ):
            self.rebuild(needed)
        else:
            self.now += 1
            self.by_exponent = {at: scale for at, scale in self.by_exponent.items() if at in wanted}
            self.scales = list(self.by_exponent.values())
            self.update_emulator(wanted)
            self.update_trees()
            self.add_scales(wanted)
        return self.publish(rows)

    cdef set needed_exponents(self):
        """The exponents of the scales that the graph needs.

        A distance lies between the heaviest weight on its path and n times that weight, and within the diameter.
        """
        cdef vector[Row] edges
        cdef Row edge
        cdef double diameter
        with nogil:
            self.adjacency.all_edges(edges)
            diameter = self.emulator.diameter_bound()
        cdef int top = ceil_log2(diameter), doublings = ceil_log2(self.adjacency.vertex_count)
        cdef set lows = set()
        for edge in edges:
            lows.add(ceil_log2(edge.after) if edge.after else -math.inf)
        found = lows & {-math.inf}
        return found.union(*[range(low, min(low + doublings, top) + 1) for low in lows - found])

    cdef double megabytes(self, set exponents, size_t size) except -1:
        return sum([SmallDiam(self.emulator, size, self.epsilon, at).bytes for at in exponents]) / 2 ** 20

    cdef int rebuild(self, set exponents) except -1:
        cdef size_t least = max(<size_t>1, self.adjacency.leaving.size()), vertex
        cdef size_t size = max(least, self.size + self.size // 8 + 8) if self.size else least
        if (needed := self.megabytes(exponents, least)) > self.memory_limit_mb:
            raise ViewTooLargeError(
                f"an oracle of {least:,} vertices at {len(exponents)} scales of distance needs {needed:,.6g} MB, "
                f"but memory_limit_mb is {self.memory_limit_mb:g}: raise it, or use routes, which are exact and smaller"
            )
        while self.megabytes(exponents, size) > self.memory_limit_mb:
            size = (size + least) // 2
        self.size, self.now, self.by_exponent, self.needed_at, self.scales = size, 0, {}, {}, []
        self.renewed_at.assign(size, 0)
        self.older.resize(size + 1)
        self.newer.resize(size + 1)
        for vertex in range(size + 1):
            self.newer[vertex], self.older[(vertex + 1) % (size + 1)] = (vertex + 1) % (size + 1), vertex
        self.emulator = Emulator(self.adjacency)
        self.update_emulator(exponents)
        return self.add_scales(exponents)

    cdef int update_emulator(self, set exponents) except -1:
        cdef SmallDiam top = SmallDiam(self.emulator, self.size, self.epsilon, max(exponents, default=-math.inf))
        return self.emulator.update(self.size, self.epsilon, top.reach, self.now)

    cdef int add_scales(self, set exponents) except -1:
        cdef SmallDiam scale
        cdef int vertex
        for exponent in exponents - self.by_exponent.keys():
            scale = self.by_exponent[exponent] = SmallDiam(self.emulator, self.size, self.epsilon, exponent)
            with nogil:
                scale.allocate()
                vertex = self.newer[self.size]
                while vertex != <int>self.size:
                    scale.renew(vertex, self.renewed_at[vertex], NONE)
                    vertex = self.newer[vertex]
        self.scales = [self.by_exponent[exponent] for exponent in sorted(self.by_exponent)]
        return 0

    cdef int update_trees(self) except -1:
        cdef SmallDiam scale
        cdef Delta delta
        cdef size_t vertex
        for delta in self.adjacency.deltas:
            self.renew(delta.source)
            self.renew(delta.target)
        for scale in self.scales:
            with nogil:
                for vertex in range(0 if self.emulator.removed.empty() else self.size):
                    if self.renewed_at[vertex] != self.now:
                        self.repairs += scale.delete(vertex, self.renewed_at[vertex])
        return 0

    cdef int renew(self, int vertex) except -1:
        cdef SmallDiam scale
        cdef int older = self.older[vertex], newer = self.newer[vertex]
        if self.renewed_at[vertex] == self.now:
            return 0
        for scale in self.scales:
            with nogil:
                scale.renew(vertex, self.now, older)
        self.older[newer], self.newer[older] = older, newer
        older = self.older[self.size]
        self.older[vertex], self.newer[vertex] = older, self.size
        self.newer[older] = self.older[self.size] = vertex
        self.renewed_at[vertex] = self.now
        self.renewals += 1
        return 0

    cdef SmallDiam best_scale(self, int source, int target, Answer* best):
        """Return the scale with the shortest answer, and set `best` to that answer.

        A scale answers within its `max_answer` if the distance is at most its D, and cannot if the distance is over 3D.
        So binary search finds a scale that does while the one before does not, and the right scale is that one or
        one of the next two.
        """
        cdef SmallDiam scale, chosen = None
        cdef Py_ssize_t low = 0, high = len(self.scales), middle
        cdef Answer answer
        best[0] = Answer(INFINITY, NONE)
        while low < high:
            middle = (low + high) // 2
            scale = self.scales[middle]
            answer = scale.query(source, target, self.older.data())
            if answer.distance <= scale.max_answer and answer.through != NONE:
                high = middle
            else:
                low = middle + 1
        for middle in range(low, min(low + 3, len(self.scales))):
            scale = self.scales[middle]
            answer = scale.query(source, target, self.older.data())
            if answer.distance < best.distance:
                best[0], chosen = answer, scale
        return chosen

    cdef list route(self, int source, int target, Answer* answer):
        """The vertices of a path without loops, or None."""
        cdef SmallDiam scale = self.best_scale(source, target, answer)
        cdef vector[int] there, back
        cdef dict places = {}  # in the order of the path
        if scale is None:
            return None
        scale.path_to_root(answer.through, source, there)
        scale.path_to_root(answer.through, target, back)
        for vertex in <list>there + (<list>back)[::-1]:
            if vertex in places:
                while next(reversed(places)) != vertex:
                    places.popitem()
            places[vertex] = None
        return list(places)

    cdef int publish(self, vector[Row]& rows) except -1:
        cdef size_t at
        cdef Answer answer
        cdef Row* row
        cdef int via
        for at in range(self.rows.size()):
            row = &self.rows[at]
            path = self.route(row.source, row.target, &answer)
            via = NONE if path is None else path[1]
            if answer.distance != row.after or via != row.via:
                rows.push_back(Row(row.source, row.target, via, NONE, row.after, answer.distance))
                row.via, row.after = via, answer.distance
        return 0

    cdef int dump(self, vector[Row]& rows) except -1:
        cdef Row row
        for row in self.rows:
            if row.via != NONE:
                rows.push_back(row)
        return 0

    cdef int release(self) except -1:
        self.emulator = self.by_exponent = self.scales = None
        return 0

    cdef int locate(self, object name) except -2:
        self.check()
        cdef int vertex = self.vertices.find(name)
        return vertex if vertex != NONE and self.adjacency.has_edges(vertex) else NONE

    def distance(self, source, target):
        cdef Answer answer = Answer(INFINITY, NONE)
        cdef int first, second
        with self.adjacency.lock:
            first, second = self.locate(source), self.locate(target)
            if first != NONE and second != NONE:
                self.best_scale(first, second, &answer)
            return 0.0 if first == second != NONE else answer.distance

    def path(self, source, target):
        cdef Answer answer
        cdef int first, second
        with self.adjacency.lock:
            first, second = self.locate(source), self.locate(target)
            if first == NONE or second == NONE:
                return None
            path = [first] if first == second else self.route(first, second, &answer)
            return path and [self.vertices.names[vertex] for vertex in path]
