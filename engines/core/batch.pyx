"""A batch of updates, in columns, with no Python object for an update or a name.

Messages, files, source topics and the client all produce a `Batch`. As tuples, a large batch would fall out of the
processor's cache before it is applied, and again before it is freed. A batch checks nothing:
`updates/checks.pyx` checks every update before it is added.
"""

cimport cython
from cpython.unicode cimport PyUnicode_AsUTF8AndSize, PyUnicode_DecodeUTF8

from pathwatch.engines.core._vertices cimport code_of, code_of_ascii

from pathwatch.engines.core.ops import OPS, CheckedUpdate

assert [op.code for op in OPS] == list(range(len(OPS))), "an op's code must be its place in OPS"


@cython.final
cdef class Batch:
    def __init__(self, updates=()):
        for update in updates:
            self.append(update)

    @staticmethod
    def join(list batches):
        cdef Batch batch, joined = Batch.__new__(Batch)
        cdef size_t count = 0, text_bytes = 0
        for item in batches:
            batch = <Batch?>item
            count, text_bytes = count + batch.ops.size(), text_bytes + batch.text.size()
        joined.text.reserve(text_bytes)
        joined.sources.reserve(count)
        joined.targets.reserve(count)
        joined.weights.reserve(count)
        for batch in batches:
            joined.add_all(batch)
        return joined

    cdef inline Name store(self, const char* text, size_t size, uint32_t code) except *:
        self.text.append(text, size)
        return Name(self.text.size() - size, size, code)

    cdef Name store_ascii(self, const char* text, size_t size) except *:
        return self.store(text, size, code_of_ascii(text, size))

    cdef Name store_str(self, str name) except *:
        cdef Py_ssize_t size
        cdef const char* text = PyUnicode_AsUTF8AndSize(name, &size)
        return self.store(text, size, code_of(name))

    cdef int push(self, int op, Name source, Name target, double weight) except -1:
        self.ops.push_back(op)
        self.sources.push_back(source)
        self.targets.push_back(target)
        self.weights.push_back(weight)
        self.ops_present |= 1ULL << op
        return 0

    cdef int give_time(self, double time) except -1:
        """To the last update."""
        if time != NO_TIME:
            self.times.resize(self.ops.size() - 1, NO_TIME)
            self.times.push_back(time)
        return 0

    def fill_times(self, double time):
        """Give this time to the updates that have none."""
        cdef size_t at
        self.times.resize(self.ops.size(), NO_TIME)
        for at in range(self.times.size()):
            if self.times[at] == NO_TIME:
                self.times[at] = time

    def time_span(self):
        """How many updates have a time, the earliest, and the latest."""
        cdef double time, earliest = INFINITY, latest = NO_TIME
        cdef size_t count = 0
        for time in self.times:
            if time != NO_TIME:
                count, earliest, latest = count + 1, min(earliest, time), max(latest, time)
        return count, earliest, latest

    cpdef append(self, update):
        cdef Name source = self.store_str(update.source), target = self.store_str(update.target)
        cdef size_t at = self.ops.size()
        if update.link:
            self.links.resize(at)
            self.links.push_back(self.store_str(update.link))
        if update.view:
            self.views.resize(at)
            self.views.push_back(self.store_str(update.view))
        self.push(update.op.code, source, target, INFINITY if update.weight is None else update.weight)
        self.give_time(NO_TIME if update.time is None else update.time)

    def extend(self, Batch other not None):
        self.add_all(other)

    cdef int add_all(self, Batch other) except -1:
        cdef size_t count = self.ops.size(), shift = self.text.size()
        extend_column(self.sources, count, other.sources, shift)
        extend_column(self.targets, count, other.targets, shift)
        extend_column(self.links, count, other.links, shift)
        extend_column(self.views, count, other.views, shift)
        if not other.times.empty():
            self.times.resize(count, NO_TIME)
            self.times.insert(self.times.end(), other.times.begin(), other.times.end())
        self.ops.insert(self.ops.end(), other.ops.begin(), other.ops.end())
        self.weights.insert(self.weights.end(), other.weights.begin(), other.weights.end())
        self.text.append(other.text)
        self.ops_present |= other.ops_present
        return 0

    cpdef Batch part(self, size_t start, size_t stop):
        """A copy of these updates, with only their own names."""
        cdef Batch part = Batch.__new__(Batch)
        cdef size_t at
        for at in range(start, min(stop, self.ops.size())):
            if at < self.links.size():
                part.links.push_back(copied(self, self.links[at], part))
            if at < self.views.size():
                part.views.push_back(copied(self, self.views[at], part))
            part.push(
                self.ops[at], copied(self, self.sources[at], part), copied(self, self.targets[at], part), self.weights[at]
            )
            part.give_time(time_at(self, at))
        return part

    def has_any(self, *ops):
        return bool(self.ops_present & bits_of(ops))

    def split(self, *ops):
        """Two batches, each in order: the updates that have one of these ops, and the others.

        Where a chosen update has a time, the others get a tick in its place.
        """
        cdef Batch part, chosen = Batch.__new__(Batch), others = Batch.__new__(Batch)
        cdef uint64_t wanted = bits_of(ops)
        cdef size_t at
        chosen.text = others.text = self.text
        for at in range(self.ops.size()):
            part = chosen if wanted >> self.ops[at] & 1 else others
            if at < self.links.size():
                part.links.resize(part.ops.size())
                part.links.push_back(self.links[at])
            if at < self.views.size():
                part.views.resize(part.ops.size())
                part.views.push_back(self.views[at])
            part.push(self.ops[at], self.sources[at], self.targets[at], self.weights[at])
            if time_at(self, at) != NO_TIME:
                if part is chosen:
                    chosen.give_time(self.times[at])
                    others.push(TICK_CODE, Name(0, 0, 0), Name(0, 0, 0), INFINITY)
                others.give_time(self.times[at])
        return chosen, others

    @property
    def text_bytes(self):
        """The size of all its names together."""
        return self.text.size()

    def __len__(self):
        return self.ops.size()

    def __iter__(self):
        cdef size_t at
        for at in range(self.ops.size()):
            yield CheckedUpdate(
                OPS[self.ops[at]],
                self.name(self.sources, at),
                self.name(self.targets, at),
                None if self.weights[at] == INFINITY else self.weights[at],
                self.name(self.links, at),
                self.name(self.views, at),
                None if time_at(self, at) == NO_TIME else self.times[at],
            )

    cdef str name(self, vector[Name]& column, size_t at):
        if at >= column.size():
            return ""
        return PyUnicode_DecodeUTF8(self.text.data() + column[at].start, column[at].size, NULL)


cdef inline Name copied(Batch batch, Name name, Batch to) except *:
    return to.store(batch.text.data() + name.start, name.size, name.code)


cdef uint64_t bits_of(tuple ops) except? 0:
    cdef uint64_t bits = 0
    for op in ops:
        bits |= 1ULL << <int>op.code
    return bits


cdef inline int extend_column(vector[Name]& column, size_t count, vector[Name]& other, size_t shift) except -1:
    """Append `other` to a column of a batch that has `count` updates. The text of `other` will start at `shift`."""
    cdef Name name
    if not other.empty():
        column.resize(count)
    for name in other:
        name.start += shift
        column.push_back(name)
    return 0
