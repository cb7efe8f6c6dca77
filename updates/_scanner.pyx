"""Reads the usual messages, which set and delete edges and links, straight from their JSON into a batch.

Scanning is several times as fast as decoding them into dicts first. The scanner gives up on any message that is
unusual or wrong, and the general reader in `messages` then reads it, or says what is wrong with it.
"""

cimport cython
from cpython.unicode cimport PyUnicode_DecodeASCII
from libc.math cimport INFINITY

from pathwatch.engines.core.batch cimport Batch, Name
from pathwatch.engines.core.times cimport NO_TIME, read_iso
from pathwatch.updates._tokens cimport EXTREME, WHOLE, Cursor, expect, require, take, take_key
from pathwatch.updates._tokens cimport is_valid_text, read_number, skip_number, skip_space, skip_text
from pathwatch.updates.checks cimport Checker, Scanned

from msgspec.json import Decoder

cdef enum:
    MAX_SKIPPED_DEPTH = 16  # for nested values that are skipped; well below the format's own limit

cdef object decode_any = Decoder().decode
cdef object decode_vertex = Decoder(str | int).decode


cdef inline double read_weight(Cursor* json) except? -1:
    """The general reader refuses a number that is too large even where the weight is not used."""
    cdef double weight = read_number(json)
    require(abs(weight) != INFINITY)
    return weight


@cython.final
cdef class Scanner:
    """For one thread at a time."""

    cdef dict checkers
    cdef Checker fallback  # used until the message names a graph, if there is no default graph
    # The state of the message that is being read:
    cdef Cursor json
    cdef Batch batch
    cdef str named_graph
    cdef Checker checker
    cdef double sent_at
    cdef bint has_read_time

    def __init__(self, dict checkers):
        """`checkers` has one for each graph."""
        self.checkers, self.fallback = checkers, Checker()

    def read(self, bytes message not None, str default_graph, double sent_at=INFINITY):
        """The graph that the message is for and its updates, or None to give up."""
        self.json.at = message
        self.json.end = self.json.at + len(message)
        self.batch, self.named_graph = Batch.__new__(Batch), None
        self.checker = self.checkers.get(default_graph, self.fallback)
        self.checker.sent_at = self.sent_at = sent_at
        self.has_read_time = False
        try:
            skip_space(&self.json)
            if self.json.at[0] == c"[":
                self.read_array()
            else:
                self.read_object(True)
            skip_space(&self.json)
            require(self.json.at == self.json.end and self.checker is not self.fallback)
        except ValueError:
            return None
        return self.named_graph or default_graph, self.batch

    cdef int read_array(self) except -1:
        expect(&self.json, b"[")
        if take(&self.json, b"]"):
            return 0
        self.read_object(False)
        while take(&self.json, b","):
            self.read_object(False)
        return expect(&self.json, b"]")

    cdef int read_object(self, bint is_outermost) except -1:
        """Read an update. The outermost object may instead be a message with an `updates` array."""
        cdef Cursor* json = &self.json
        cdef Scanned update = Scanned(False, Name(0, 0, 0), Name(0, 0, 0), Name(0, 0, 0), False, 0, False, NO_TIME)
        cdef Cursor time = Cursor(NULL, NULL)  # read at the end, when the graph is known
        cdef bint is_update = False, has_array = False, more = True
        expect(json, b"{")
        while more:
            if take_key(json, b'"source"'):
                update.source, is_update = self.read_name(), True
            elif take_key(json, b'"target"'):
                update.target, is_update = self.read_name(), True
            elif take_key(json, b'"weight"'):
                update.weight, update.has_weight, is_update = read_weight(json), True, True
            elif take_key(json, b'"link"'):
                update.link, is_update = self.read_name(), True
                require(update.link.size)
            elif take_key(json, b'"op"'):
                update.deletes, is_update = take(json, b'"delete"'), True
                require(update.deletes or take(json, b'"set"'))
            elif take_key(json, b'"time"'):
                time.at = json.at
                self.skip_value(0)
                time.end = json.at
            elif take_key(json, b'"graph"'):
                self.read_graph()
            elif is_outermost and take_key(json, b'"updates"'):
                require(not has_array)
                has_array = True
                self.read_array()
            else:
                require(not (take(json, b'"vertex"') or take(json, b'"reverse_weight"')))
                update.has_unknown_field = True
                self.skip_field(0)
            more = take(json, b",")
        expect(json, b"}")
        self.has_read_time |= time.at != NULL
        if time.at and self.checker.has_clock:
            update.time = self.read_time(time)
        elif time.at:
            update.has_unknown_field = True
        if not has_array:
            return self.checker.add_scanned(self.batch, &update)
        if update.time != NO_TIME:
            self.batch.fill_times(update.time)
        return require(not is_update)

    cdef double read_time(self, Cursor value) except? -1:
        cdef bint has_zone = False
        cdef double time
        if value.at[0] == c'"':
            time = read_iso(value.at + 1, value.end - value.at - 2, &has_zone)
            require(has_zone)
        else:
            time = read_number(&value) / self.checker.per_second
        require(self.checker.is_plausible(time))
        return time

    cdef int read_graph(self) except -1:
        cdef const char* start = self.json.at
        require(start[0] == c'"' and skip_text(&self.json))
        name = PyUnicode_DecodeASCII(start + 1, self.json.at - start - 2, NULL)
        cdef Checker checker = self.checkers.get(name)
        require(checker is not None and (self.named_graph is None or self.named_graph == name))
        if not self.batch.ops.empty():  # those updates were checked before the graph was known
            require(checker.weighted == self.checker.weighted and checker.insert_only == self.checker.insert_only)
            require(checker is self.checker or not self.has_read_time)
        self.named_graph, self.checker, checker.sent_at = name, checker, self.sent_at
        return 0

    cdef Name read_name(self) except *:
        cdef const char* text = self.json.at
        cdef bint quoted = text[0] == c'"'
        cdef bint plain = skip_text(&self.json) if quoted else skip_number(&self.json) == WHOLE
        cdef Py_ssize_t size = self.json.at - text
        if not plain:
            return self.batch.store_str(str(decode_vertex(text[:size])))
        return self.batch.store_ascii(text + quoted, size - 2 * quoted)

    cdef int skip_field(self, int depth) except -1:
        """A key with an escape could spell one that we know, so only keys without escapes are skipped."""
        skip_space(&self.json)
        require(self.json.at[0] == c'"' and skip_text(&self.json))
        expect(&self.json, b":")
        return self.skip_value(depth)

    cdef int skip_value(self, int depth) except -1:
        """A skipped value is still validated, because the general reader would reject invalid JSON."""
        cdef Cursor* json = &self.json
        cdef const char* start = json.at
        if start[0] == c'"':
            if not skip_text(json) and not is_valid_text(start, json.at):
                decode_any(start[:json.at - start])
        elif start[0] in b"[{":
            self.skip_nested(start[0] == c"{", depth + 1)
        elif start[0] in b"tfn":
            require(take(json, b"true") or take(json, b"false") or take(json, b"null"))
        elif skip_number(json) == EXTREME:
            decode_any(start[:json.at - start])
        return 0

    cdef int skip_nested(self, bint is_object, int depth) except -1:
        cdef const char* closing = b"}" if is_object else b"]"
        require(depth <= MAX_SKIPPED_DEPTH)
        self.json.at += 1
        if take(&self.json, closing):
            return 0
        while True:
            skip_space(&self.json)
            if is_object:
                self.skip_field(depth)
            else:
                self.skip_value(depth)
            if not take(&self.json, b","):
                return expect(&self.json, closing)
