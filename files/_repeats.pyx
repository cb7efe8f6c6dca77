"""Finds the edges and links that a file repeats, in memory that hardly grows with the file.

Each edge leaves a fingerprint of 88 bits in one of many partitions, which spill to a temporary file. At the end each
partition is read back alone, and fits in the processor's cache.
"""

cimport cython
from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport uint64_t
from libc.string cimport memcmp, memcpy
from libcpp.algorithm cimport sort
from libcpp.pair cimport pair
from libcpp.vector cimport vector

from pathwatch.engines.core.batch cimport SET_CODE, Batch, Name
from pathwatch.files._fingerprints cimport hash_text, mix

from pathwatch.engines.core.ops import SET_LINK

cdef enum:
    PARTITIONS = 256
    BUFFERED = 2048  # marks in each partition
    ROW_BITS = 39

cdef uint64_t ROW_MASK = (1ULL << ROW_BITS) - 1, IS_LINK = 1ULL << ROW_BITS
cdef int SET_LINK_CODE = SET_LINK.code

cdef struct Mark:
    uint64_t key
    uint64_t rest  # from the top: 24 more bits of the fingerprint, IS_LINK, and the update's number
    double value  # an edge's weight, or the fingerprint of a link's ends


cdef inline bint is_after(Batch batch, Name first, Name second) noexcept:
    cdef int order = memcmp(batch.text.data() + first.start, batch.text.data() + second.start, min(first.size, second.size))
    return order > 0 if order else first.size > second.size


@cython.final
cdef class Repeats:
    cdef object spill, held
    cdef vector[vector[Mark]] partitions
    cdef vector[vector[uint64_t]] spilled  # per partition, where its pieces start in `spill`
    cdef list held_batches  # the graph and the sizes of each
    cdef uint64_t update_count
    cdef vector[uint64_t] dropped  # a bit for each update
    cdef vector[pair[uint64_t, double]] lowered  # the updates that take a later one's weight
    cdef readonly Py_ssize_t loop_count, repeat_count, differing_count, moved_link_count
    cdef readonly bint has_only_edges  # False once an update does anything but set an edge without a link or a time

    def __init__(self, spill, held):
        """Both are empty files. Without `spill` only self-loops are counted, and `shortest` needs `held`."""
        self.spill, self.held, self.held_batches, self.has_only_edges = spill, held, [], True
        self.partitions.resize(PARTITIONS)
        self.spilled.resize(PARTITIONS)

    def add(self, str graph, bint directed, Batch batch not None):
        """With `held`, the batch is taken over, and the ends of its undirected edges are sorted."""
        cdef size_t at
        cdef Name source, target
        cdef uint64_t ends, salt = <Py_hash_t>hash(graph)
        cdef const char* text = batch.text.data()
        self.has_only_edges &= not batch.ops_present >> 1 and batch.times.empty()
        for at in range(batch.ops.size()):
            if batch.ops[at] != SET_CODE and batch.ops[at] != SET_LINK_CODE:
                continue
            source, target = batch.sources[at], batch.targets[at]
            if batch.ops[at] == SET_CODE and is_loop(batch, at):
                self.loop_count += 1
                continue
            if self.spill is None:
                continue
            if not directed and is_after(batch, source, target):
                source, target = target, source
                if self.held is not None:
                    batch.sources[at], batch.targets[at] = source, target
            ends = mix(hash_text(text + source.start, source.size) + salt, hash_text(text + target.start, target.size))
            if batch.ops[at] == SET_CODE:
                self.mark(ends, mix(source.code, target.code), self.update_count + at, batch.weights[at])
            else:
                source = batch.links[at]
                self.mark(mix(salt, hash_text(text + source.start, source.size)), mix(source.code, 0), IS_LINK, ends >> 12)
        self.update_count += batch.ops.size()
        if self.held is not None:
            self.hold(graph, batch)

    cdef inline int mark(self, uint64_t key, uint64_t check, uint64_t row, double value) except -1:
        cdef vector[Mark]* marks = &self.partitions[key >> 56]
        marks.push_back(Mark(key, check >> ROW_BITS + 1 << ROW_BITS + 1 | row, value))
        if marks.size() == BUFFERED:
            self.spilled[key >> 56].push_back(self.spill.tell())
            write(self.spill, marks.data(), BUFFERED * sizeof(Mark))
            marks.clear()
        return 0

    cdef int hold(self, str graph, Batch batch) except -1:
        cdef size_t count = batch.ops.size()
        self.held_batches.append((graph, count, batch.text.size()))
        write(self.held, batch.sources.data(), count * sizeof(Name))
        write(self.held, batch.targets.data(), count * sizeof(Name))
        write(self.held, batch.weights.data(), count * sizeof(double))
        return write(self.held, batch.text.data(), batch.text.size())

    def finish(self):
        """Count the repeats."""
        cdef vector[Mark] table, piece
        cdef size_t at, used
        cdef uint64_t start
        if self.held is not None:
            self.dropped.resize(self.update_count // 64 + 1)
        piece.resize(BUFFERED)
        for at in range(self.partitions.size()):
            table.assign(max(table.size(), <size_t>16), Mark(0, 0, -1))
            used = 0
            for start in self.spilled[at]:
                self.spill.seek(start)
                read(self.spill, piece.data(), BUFFERED * sizeof(Mark))
                used = self.fold(piece, table, used)
            self.fold(self.partitions[at], table, used)
        self.partitions.clear()
        sort(self.lowered.begin(), self.lowered.end())

    cdef Py_ssize_t fold(self, vector[Mark]& marks, vector[Mark]& table, size_t used) except -1:
        """The table has the first mark of each fingerprint, and a negative value where it is empty."""
        cdef Mark mark
        cdef Mark* known
        cdef vector[Mark] old
        while 2 * (used + marks.size()) > table.size():
            old.assign(2 * table.size(), Mark(0, 0, -1))
            old.swap(table)
            for mark in old:
                if mark.value >= 0:
                    slot_of(table, mark)[0] = mark
        for mark in marks:
            known = slot_of(table, mark)
            if known.value < 0:
                known[0], used = mark, used + 1
            elif mark.rest & IS_LINK:
                self.repeat_count += 1
                self.moved_link_count += mark.value != known.value
                known.value = mark.value
            else:
                self.repeat_count += 1
                self.differing_count += mark.value != known.value
                if self.held is None:
                    known.value = mark.value
                    continue
                self.dropped[(mark.rest & ROW_MASK) // 64] |= 1ULL << mark.rest % 64
                if mark.value < known.value:
                    known.value = mark.value
                    self.lowered.push_back(pair[uint64_t, double](known.rest & ROW_MASK, mark.value))
        return used

    def shortest(self):
        """After `finish`: each edge once, with its lowest weight, in the order of first appearance."""
        cdef Batch whole = Batch(), batch
        cdef size_t at, count, text_bytes, change = 0
        cdef uint64_t row = 0
        cdef double weight
        self.held.seek(0)
        for graph, count, text_bytes in self.held_batches:
            batch = Batch()
            whole.sources.resize(count)
            whole.targets.resize(count)
            whole.weights.resize(count)
            whole.text.resize(text_bytes)
            read(self.held, whole.sources.data(), count * sizeof(Name))
            read(self.held, whole.targets.data(), count * sizeof(Name))
            read(self.held, whole.weights.data(), count * sizeof(double))
            read(self.held, <char*>whole.text.data(), text_bytes)
            batch.text = whole.text
            for at in range(count):
                weight = whole.weights[at]
                while change < self.lowered.size() and self.lowered[change].first == row:
                    weight, change = min(weight, self.lowered[change].second), change + 1
                if not (self.dropped[row // 64] >> row % 64 & 1 or is_loop(whole, at)):
                    batch.push(SET_CODE, whole.sources[at], whole.targets[at], weight)
                row += 1
            if batch.ops.size():
                yield graph, batch


cdef inline bint is_loop(Batch batch, size_t at) noexcept:
    cdef Name source = batch.sources[at], target = batch.targets[at]
    return source.code == target.code and not is_after(batch, source, target) and not is_after(batch, target, source)


cdef inline Mark* slot_of(vector[Mark]& table, Mark mark) noexcept:
    cdef size_t mask = table.size() - 1, at = mark.key & mask
    while table[at].value >= 0 and (table[at].key != mark.key or (table[at].rest ^ mark.rest) >> ROW_BITS):
        at = (at + 1) & mask
    return &table[at]


cdef int write(file, const void* data, size_t size) except -1:
    if size:
        file.write(PyBytes_FromStringAndSize(<const char*>data, size))
    return 0


cdef int read(file, void* data, size_t size) except -1:
    cdef bytes found = file.read(size)
    if <size_t>len(found) != size:
        raise OSError("a temporary file has been cut short")
    if size:
        memcpy(data, <const char*>found, size)
    return 0
