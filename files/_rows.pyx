"""Turns the blocks of any format into checked updates. Each row becomes one message, of one update or two.

A plain edge needs no Python object. Any other row, and any that is refused, goes to the checker as the fields of a
message, so the rules and their wording are the same as for Kafka.
"""

cimport cython

from pathwatch.engines.core.batch cimport SET_LINK_CODE, Batch, Name, is_weight
from pathwatch.engines.core.times cimport NO_TIME, read_iso
from pathwatch.files._column cimport Column, Text
from pathwatch.files._halves cimport Halves
from pathwatch.updates.checks cimport Checker, Scanned

import re
from decimal import Decimal

from pathwatch.errors import BadInputError, shown
from pathwatch.files import contents as directions
from pathwatch.updates.times import Seconds
from pathwatch.updates.names import MAX_VERTEX_BYTES, checked_way_back

cdef int FORWARD = directions.FORWARD, BACKWARD = directions.BACKWARD, BOTH_WAYS = directions.BOTH_WAYS
cdef Py_ssize_t LONGEST_NAME = MAX_VERTEX_BYTES
cdef Py_ssize_t REMEMBERED = 10_000  # vertices that are whole numbers, of each spelling
cdef frozenset NO_VALUE = frozenset(["", "null", "na", "n/a", "none", "\\n"])
# With one of these columns, a row is an update or has both directions itself.
cdef frozenset NOT_WITH_HALVES = frozenset(["op", "time", "reverse_weight", "reverse_gate"])
cdef object FLOAT = re.compile(r"-?[0-9]{1,30}(\.0+|(\.[0-9]{1,30})?e\+[01][0-9])").fullmatch  # as pandas and R write ids


@cython.final
cdef class RowReader:
    cdef Checker checker
    cdef object numbers
    cdef dict directions
    cdef bint directed, numeric_ids, has_vertex_rows, is_numbered
    cdef int usual_ways
    cdef long long lowest, highest
    cdef double closed_from
    cdef char mark
    cdef set wholes, pointed  # the first vertices that are spelt as 2, and as 2.0
    cdef bint knows_wholes  # whether `wholes` is full
    cdef Batch batch
    cdef Halves halves  # None unless two rows can be the halves of one link
    cdef Column sources, targets, weights, reverse_weights, links, ops, ways, gates, reverse_gates, times, dates
    cdef double time  # of the row that is being read
    cdef bint knows_plain_times  # whether the checker has seen a number
    cdef bint is_utc  # whether it has seen a time without a zone, and taken it as UTC
    cdef readonly Py_ssize_t closed_count  # the ways that were left out as closed

    def __init__(self, Checker checker, contents, bint directed, bint numeric_ids):
        self.checker, self.directed, self.numeric_ids = checker, directed, numeric_ids
        self.closed_from = contents.closed_from
        self.numbers, self.directions = contents.numbers, dict(contents.directions)
        self.usual_ways = BOTH_WAYS if contents.directed is False else FORWARD
        self.has_vertex_rows, self.is_numbered = contents.has_vertex_rows, contents.numbered is not None
        if self.is_numbered:
            self.lowest, self.highest = contents.numbered.start, contents.numbered.stop - 1
        self.wholes, self.pointed = set(), set()

    def read(self, block, Py_ssize_t start):
        """Read from the row `start` up to the first bad one.

        Returns the updates, where each message ends among them, each message's row, the row to go on from, and the error.
        """
        cdef Py_ssize_t row, size = 0, count = len(block)
        cdef list ends = None, rows = None
        self.sources, self.targets = column(block, "source"), column(block, "target")
        self.weights, self.reverse_weights = column(block, "weight"), column(block, "reverse_weight")
        self.gates, self.reverse_gates = column(block, "gate"), column(block, "reverse_gate")
        self.links, self.ops, self.ways = column(block, "link"), column(block, "op"), column(block, "direction")
        self.times, self.time = column(block, "time") if self.checker.has_clock else None, NO_TIME
        self.dates = column(block, "date")
        if self.halves is None and self.links is not None and NOT_WITH_HALVES.isdisjoint(block.columns):
            self.halves = Halves(self.directed)
        if self.times is not None and start == 0:
            self.checker.times.look_ahead(map(self.time_cell, range(count)))
        self.batch, error, row = Batch(), None, start
        while row < count:
            if self.halves is not None and row + 8 < count:
                self.halves.fetch_ahead(self.links.ascii(row + 8))
            try:
                self.add_row(row)
            except BadInputError as refusal:
                error = refusal
                if <Py_ssize_t>self.batch.ops.size() > size:  # the way there was taken, but not the way back
                    self.batch = self.batch.part(0, size)
                break
            if ends is None and <Py_ssize_t>self.batch.ops.size() != size + 1:
                ends, rows = list(range(1, size + 1)), list(range(start, row))
            if ends is not None and <Py_ssize_t>self.batch.ops.size() > size:
                ends.append(self.batch.ops.size())
                rows.append(row)
            row, size = row + 1, self.batch.ops.size()
        if ends is None:
            return self.batch, range(1, size + 1), range(start, row), row + (error is not None), error
        return self.batch, ends, rows, row + (error is not None), error

    def time_cell(self, Py_ssize_t row):
        return self.times.value(row) if self.dates is None else f"{self.dates.value(row)} {self.times.value(row)}".strip()

    @property
    def joined_count(self):
        """How many links had a row for each direction."""
        return 0 if self.halves is None else self.halves.count

    def twins(self):
        """Two vertices such as 2 and 2.0, which were probably meant to be one."""
        for name in sorted(self.pointed):
            if (whole := str(int(Decimal(name)))) in self.wholes:
                return whole, name
        if self.wholes and self.pointed and max(len(self.wholes), len(self.pointed)) == REMEMBERED:
            return min(self.wholes), min(self.pointed)
        return None

    cdef int add_row(self, Py_ssize_t row) except -1:
        cdef str op = "set" if self.ops is None else str(self.ops.value(row)).lower() or "set"
        cdef int ways, closed = 0
        cdef size_t first = self.batch.ops.size()
        if self.has_vertex_rows and self.sources.value(row) == "" == self.targets.value(row):
            return 0
        if self.times is not None:
            self.time = self.time_of(row)
        if op == "delete_vertex" or op == "tick":
            return self.add_checked(op, row, False, None)
        ways = self.ways_of(row)
        if self.gates is not None or self.reverse_gates is not None:
            ways = BOTH_WAYS
            if op == "set":
                closed = FORWARD * self.is_closed(self.gates, row) | BACKWARD * self.is_closed(self.reverse_gates, row)
        if not self.directed:
            ways = self.lighter_way(row, ways & ~closed) if op == "set" and closed != BOTH_WAYS else FORWARD
        if ways & FORWARD:
            self.add_way(op, row, False, closed & FORWARD)
            if self.halves is not None and first < self.batch.ops.size() and self.batch.ops[first] == SET_LINK_CODE:
                self.halves.take(self.batch, first, ways == FORWARD)
        if ways & BACKWARD:
            self.add_way(op, row, True, closed & BACKWARD)
        return 0

    cdef double time_of(self, Py_ssize_t row) except? -1:
        """The first of each usual form goes to the checker too, which notes what it has assumed."""
        cdef Text text = self.times.ascii(row)
        cdef bint has_zone = True
        cdef double time = self.times.plain_number(row, c".")
        cdef bint is_number = time >= 0
        time = time / self.checker.per_second if is_number else read_iso(text.start, text.size, &has_zone)
        if (self.knows_plain_times if is_number else has_zone or self.is_utc) and self.checker.is_plausible(time):
            return time
        cell = self.time_cell(row)
        if str(cell).lower() in NO_VALUE:
            return NO_TIME
        time = self.checker.time_of(cell)
        self.knows_plain_times = self.checker.times.has_read_number
        self.is_utc = self.checker.times.has_assumed_utc
        return time

    cdef int ways_of(self, Py_ssize_t row) except -1:
        if self.ways is None:
            return self.usual_ways
        cell = self.ways.value(row)
        ways = self.directions.get(str(cell).lower(), self.directions.get(None))
        if ways is None:
            raise BadInputError(f"the direction {shown(cell)} is none of {', '.join(it for it in self.directions if it and '.' not in it)}")
        return ways or self.usual_ways

    cdef int lighter_way(self, Py_ssize_t row, int ways) except -1:
        """In an undirected graph, a row is one edge."""
        if ways != BOTH_WAYS or self.reverse_weights is None or self.weights is None:
            return FORWARD if ways == BOTH_WAYS else ways
        there, back = self.number(self.weights, row), self.number(self.reverse_weights, row)
        if type(there) not in (int, float) or not is_weight(there):
            return FORWARD  # to be refused
        return FORWARD if type(back) in (int, float) and there <= back else BACKWARD

    cdef bint is_closed(self, Column gates, Py_ssize_t row) except -1:
        if gates is None:
            return False
        value = self.number(gates, row)
        if type(value) in (int, float):
            return not 0 <= value < self.closed_from
        if str(value).lower() not in NO_VALUE:
            raise BadInputError(f"a cost must be a number, not {shown(value)}")
        return True

    cdef object number(self, Column cells, Py_ssize_t row):
        """The cell as a number, or as it is if it is none."""
        cdef double plain = cells.plain_number(row, self.mark)
        if plain >= 0:
            return plain
        value = cells.value(row)
        if type(value) is str:
            value = self.numbers.read(value)
            self.mark = ord(self.numbers.mark or "\0")
        return value

    cdef int add_way(self, str op, Py_ssize_t row, bint is_back, bint is_closed) except -1:
        cdef Column weights = self.reverse_weights if is_back and self.reverse_weights is not None else self.weights
        cdef Scanned update
        if is_closed and (self.links is None or self.links.value(row) == ""):
            self.closed_count += 1
            return 0
        op = "delete" if is_closed else op
        update.deletes, update.has_unknown_field, update.time = op == "delete", False, self.time
        cdef Text link = Text(NULL, 0) if self.links is None else self.links.ascii(row)
        cdef bint is_plain_link = 0 < link.size <= LONGEST_NAME and op == "set" and not (is_back and self.directed)
        if not (is_plain_link or (self.links is None and (update.deletes or op == "set"))):
            return self.add_checked(op, row, is_back, weights)
        update.link = self.batch.store_ascii(link.start, link.size) if is_plain_link else Name(0, 0, 0)
        update.has_weight, update.weight = weights is not None and not update.deletes, 1
        if update.has_weight:
            update.weight = weights.plain_number(row, self.mark)
            if not update.weight >= 0:
                value = self.number(weights, row)
                update.weight = value if type(value) is float or (type(value) is int and 0 <= value < 2**53) else -1
        update.source = self.name(self.targets if is_back else self.sources, row)
        update.target = self.name(self.sources if is_back else self.targets, row)
        if not (update.source.size and update.target.size and is_weight(update.weight)):
            return self.add_checked(op, row, is_back, weights)
        return self.checker.add_scanned(self.batch, &update)

    cdef int add_checked(self, str op, Py_ssize_t row, bint is_back, Column weights) except -1:
        cdef dict fields = {"op": op, "source": self.vertex(self.sources, row), "target": self.vertex(self.targets, row)}
        if op in ("delete_vertex", "add_root", "remove_root"):
            fields["vertex"] = fields["source"]
        elif is_back:
            fields["source"], fields["target"] = fields["target"], fields["source"]
        if self.links is not None and (link := self.links.value(row)) != "":
            fields["link"] = checked_way_back(f"{link}") if is_back and self.directed else link
        if weights is not None and op == "set":
            fields["weight"] = self.number(weights, row)
        if self.time != NO_TIME:
            fields["time"] = Seconds(self.time)
        self.batch.append(self.checker.check(fields))
        return 0

    cdef Name name(self, Column cells, Py_ssize_t row) except *:
        """Store a vertex in the batch. The name is empty if the checker has to look at it."""
        cdef Text text = cells.ascii(row)
        if 0 < text.size <= LONGEST_NAME and self.needs_no_look(text):
            return self.batch.store_ascii(text.start, text.size)
        vertex = self.vertex(cells, row)
        if type(vertex) is int:
            vertex = str(vertex)
        if type(vertex) is not str or len(<str>vertex) > LONGEST_NAME // 4:
            return Name(0, 0, 0)
        return self.batch.store_str(vertex)

    cdef inline bint needs_no_look(self, Text text) noexcept:
        """False if `vertex` would change the name, refuse it or remember it."""
        cdef Py_ssize_t at = text.start[0] == c"-", first = at
        cdef long long number = 0
        while at < text.size and c"0" <= text.start[at] <= c"9":
            number = 10 * number + (text.start[at] - c"0") if at < 18 else -1
            at += 1
        if self.is_numbered:
            return at == text.size and c"1" <= text.start[0] and self.lowest <= number <= self.highest
        if at == first:
            return True
        if at == text.size:
            return self.knows_wholes
        if text.size > 4 and text.start[text.size - 3] == c"+":
            return False
        return text.start[at] != c"." or text.start[text.size - 1] != c"0"

    cdef object vertex(self, Column cells, Py_ssize_t row):
        name = cells.value(row)
        if type(name) is not str:
            return name
        if self.is_numbered:
            if not (name.isdecimal() and len(name) < 20 and self.lowest <= int(name) <= self.highest):
                most = f" to {self.highest}" if self.highest < 10**18 - 1 else ""
                raise BadInputError(f"the vertices must be numbers from {self.lowest}{most}")
            return str(int(name))
        if FLOAT(name) and (whole := int(Decimal(name))) == Decimal(name):
            if self.numeric_ids:
                return str(whole)
            if len(self.pointed) < REMEMBERED:
                self.pointed.add(name)
        elif len(self.wholes) < REMEMBERED and name.removeprefix("-").isdecimal():
            self.wholes.add(name)
            self.knows_wholes = len(self.wholes) == REMEMBERED
        return name


cdef Column column(block, str field):
    cells = block.columns.get(field)
    if cells is not None and len(cells) != len(block):
        raise ValueError(f"the column {field} is not as long as its block")
    return None if cells is None else Column(cells, block.is_padded)
