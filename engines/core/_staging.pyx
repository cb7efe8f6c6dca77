"""The first half of a graph's update: check a batch and number its vertices, and then write it to the edges and links.

A batch is staged whole before any of it is written, so a bad update changes nothing.
"""

cimport cython
from cpython.object cimport Py_SIZE
from cpython.unicode cimport PyUnicode_AsUTF8AndSize
from libc.math cimport INFINITY

from pathwatch.engines.containers._types cimport NONE
from pathwatch.engines.core.links cimport MAX_ID_BYTES, StoredLink, link_id
from pathwatch.engines.core._vertices cimport code_of
from pathwatch.engines.core.batch cimport (
    DELETE_CODE, DELETE_LINK_CODE, DELETE_LINKS_CODE, DELETE_VERTEX_CODE, SET_CODE, SET_LINK_CODE, TICK_CODE,
    code_of_tuple, is_weight
)
from pathwatch.engines.core.times cimport NO_TIME, checked_time

from operator import index

from pathwatch.engines.core.links import CLOSED, one_way_updates

cdef enum:
    BY_PREFIX = -2  # as the target of an update that removes links
    ONLY_TIME = -3  # as the target of a tick


cdef double checked_weight(object weight) except -1:
    return weight_named("a weight", weight)


cdef inline double weight_named(str name, object weight) except -1:
    cdef double value
    try:
        if weight is True or weight is False:
            raise TypeError
        value = weight
    except TypeError:
        raise TypeError(f"{name} must be a number, not {weight!r}") from None
    except OverflowError:
        value = INFINITY
    if not is_weight(value):
        raise ValueError(f"{name} must be finite and at least 0, not {value!r}")
    return abs(value)  # -0.0 becomes 0.0


cdef str checked_link(object link):
    """As in a message, a whole number stands for its digits."""
    if type(link) is str:
        return link
    if isinstance(link, str):
        return str.__str__(link)
    if isinstance(link, bool) or not hasattr(link, "__index__"):
        raise TypeError(f"a link's id must be text or a whole number, not {link!r:.200}")
    return str(index(link))


cdef LinkId id_of_str(str link) except *:
    cdef Py_ssize_t size
    cdef const char* text = PyUnicode_AsUTF8AndSize(link, &size)
    if not 0 < size <= MAX_ID_BYTES:
        raise ValueError(f"a link's id must have from 1 to {MAX_ID_BYTES:,} bytes, not {size:,}")
    return link_id(text, size, code_of(link))


@cython.final
cdef class Staging:
    def __cinit__(self, Vertices numbering):
        self.numbering, self.adjacency = numbering, numbering.adjacency
        self.links = Links(self.adjacency)
        self.clock = Clock(self.links)
        self.id_owners = []

    cdef int begin(self) except -1:
        cdef Update update
        for update in self.updates:  # left over from a refused batch, which may have numbered new vertices
            if update.source >= 0:
                self.adjacency.isolated.push_back(update.source)
            if update.target >= 0:
                self.adjacency.isolated.push_back(update.target)
        self.updates.clear()
        self.ids.clear()
        self.times.clear()
        if self.id_owners:
            self.id_owners.clear()
        return self.numbering.recycle()

    cdef int add_all(self, list updates) except -1:
        cdef Py_ssize_t position = 0
        self.updates.reserve(len(updates))
        try:
            for update in updates:
                self.add(update)
                position += 1
        except (TypeError, ValueError) as error:
            kind = TypeError if isinstance(error, TypeError) else ValueError
            raise kind(f"update {position}, {update!r:.200}: {error}") from None
        return 0

    cdef int add(self, object update) except -1:
        """An update as `Graph.apply` takes it."""
        if type(update) is dict:
            return self.add_fields(update)
        cdef int op = code_of_tuple(update)
        if op == DELETE_VERTEX_CODE:
            return self.add_removal(self.numbering.find(update[0]), NONE, True)
        if op == DELETE_CODE:
            return self.add_removal(self.numbering.find(update[0]), self.numbering.find(update[1]), False)
        return self.add_set(update[0], update[1], checked_weight(update[2]) if Py_SIZE(update) == 3 else 1)

    cdef int add_fields(self, dict fields) except -1:
        cdef size_t position = self.updates.size()
        cdef bint has_link = "link" in fields, has_time = "time" in fields
        cdef bint has_ends = "source" in fields and "target" in fields
        if not (has_link or has_time or "reverse_weight" in fields):
            raise TypeError(
                'a dict needs a "link", a "time" or a "reverse_weight"; '
                "any other update is a tuple, such as (source, target, weight)"
            )
        cdef LinkId id
        cdef double time = checked_time(fields["time"]) if has_time else NO_TIME
        cdef Py_ssize_t others = len(fields) - has_link - has_time - ("op" in fields)
        if has_link:
            self.id_owners.append(link := checked_link(fields["link"]))
            id = id_of_str(link)
        op = fields.get("op", "set")
        if op == "set" and has_ends and others == 2 + ("weight" in fields):
            if has_link:
                self.add_link(id, fields["source"], fields["target"], checked_weight(fields.get("weight", 1)))
            else:
                self.add_set(fields["source"], fields["target"], checked_weight(fields.get("weight", 1)))
        elif op == "set" and has_ends and "reverse_weight" in fields and others == 3 + ("weight" in fields):
            if "weight" not in fields:
                raise TypeError('a "reverse_weight" needs a "weight" beside it')
            return self.add_two_way(
                fields.get("link"), fields["source"], fields["target"], fields["weight"], fields["reverse_weight"], time
            )
        elif op == "delete" and has_link and not others:
            self.add_link(id, None, None, INFINITY)
        elif op == "delete" and not has_link and has_ends and others == 2:
            self.add_removal(self.numbering.find(fields["source"]), self.numbering.find(fields["target"]), False)
        elif op != "tick" or has_link or others:
            raise TypeError(
                'expected "link", "source", "target", "weight", "reverse_weight" and "time", '
                'or "op": "delete" with a link or two ends'
            )
        return self.attach_time(time, position)

    cdef int add_batch(self, Batch batch) except -1:
        """The batch must live until it has been written."""
        cdef size_t at, position, count = batch.ops.size()
        cdef Name* sources = batch.sources.data()
        cdef Name* targets = batch.targets.data()
        cdef Name link
        cdef int op, source, target
        if batch.ops_present >> (TICK_CODE + 1):
            raise ValueError("the batch has an op that the graph itself does not apply")
        if self.updates.empty():
            self.updates.reserve(count)
        for at in range(count):
            if at + 16 < count:
                self.numbering.fetch_ahead(sources[at + 4].code, sources[at + 8].code, sources[at + 16].code)
                self.numbering.fetch_ahead(targets[at + 4].code, targets[at + 8].code, targets[at + 16].code)
            op, position = batch.ops[at], self.updates.size()
            if op <= SET_LINK_CODE:
                source, target = self.find_name(batch, sources[at]), self.find_name(batch, targets[at])
                if op == SET_CODE or op == SET_LINK_CODE:
                    self.add_found(batch, at, source, target)
                else:
                    self.add_removal(source, target if op == DELETE_CODE else NONE, op == DELETE_VERTEX_CODE)
            if SET_LINK_CODE <= op < TICK_CODE:
                link = batch.links[at]
                self.attach_id(link_id(batch.text.data() + link.start, link.size, link.code), position, op)
            if at < batch.times.size():
                self.attach_time(batch.times[at], position)
        return 0

    cdef inline int add_found(self, Batch batch, size_t at, int source, int target) except -1:
        if source == NONE or target == NONE or source == target:
            return self.add_set(batch.name(batch.sources, at), batch.name(batch.targets, at), batch.weights[at])
        self.updates.push_back(Update(source, target, batch.weights[at]))
        return 0

    cdef inline int find_name(self, Batch batch, Name name) except -2:
        return self.numbering.find_text(batch.text.data() + name.start, name.size, name.code)

    cdef int add_set(self, object source, object target, double weight) except -1:
        # Staged without its target first: if the target is bad, `begin` can then free a new source's number.
        self.updates.push_back(Update(self.numbering.intern(source), NONE, weight))
        cdef int head = self.numbering.intern(target)
        if head == self.updates.back().source:  # a self-loop is on no shortest path
            self.updates.pop_back()
            self.adjacency.isolated.push_back(head)
        else:
            self.updates[self.updates.size() - 1].target = head
        return 0

    cdef int add_removal(self, int source, int target, bint whole_vertex) except -1:
        if self.edge_filter is not None:
            raise ValueError("a graph with a single-pass spanner takes no deletions")
        if source != NONE and (whole_vertex or target != NONE):
            self.updates.push_back(Update(source, target, INFINITY))
        return 0

    cdef int add_link(self, LinkId id, object source, object target, double weight) except -1:
        """An infinite weight removes the link. The id's text must live until it has been written."""
        cdef size_t position = self.updates.size()
        if weight != INFINITY:
            self.add_set(source, target, weight)
        return self.attach_id(id, position, DELETE_LINK_CODE if weight == INFINITY else SET_LINK_CODE)

    cdef int add_two_way(self, object link, object source, object target, object weight, object back, double time) except -1:
        """`link` may be None, and so may the weight of a direction that is closed."""
        cdef size_t position
        cdef double length
        if link is not None:
            id_of_str(link := checked_link(link))
        weight = CLOSED if weight is None else checked_weight(weight)
        back = CLOSED if back is None else weight_named("a reverse_weight", back)
        for id, start, end, length in one_way_updates(link or "", source, target, weight, back, self.adjacency.directed):
            position = self.updates.size()
            if id:
                self.id_owners.append(id)
                self.add_link(id_of_str(id), start, end, length)
            elif length == INFINITY:
                self.add_removal(self.numbering.find(start), self.numbering.find(end), False)
            else:
                self.add_set(start, end, length)
            self.attach_time(time, position)
        return 0

    cdef inline int attach_id(self, LinkId id, size_t position, int op) except -1:
        """Make the update at `position` one of a link. If there is none, as for a self-loop, the link is removed."""
        if self.edge_filter is not None:
            raise ValueError("a graph with a single-pass spanner takes no links")
        if self.updates.size() == position:
            self.updates.push_back(
                Update(NONE, BY_PREFIX if op == DELETE_LINKS_CODE else NONE, 0 if op == SET_LINK_CODE else INFINITY)
            )
        self.ids.resize(position)
        self.ids.push_back(id)
        return 0

    cdef int attach_time(self, double time, size_t position) except -1:
        """To the update at `position`. If there is none, as for deleting an unknown vertex, the time alone is staged."""
        if time == NO_TIME or not self.clock.window:
            return 0
        if self.updates.size() == position:
            self.updates.push_back(Update(NONE, ONLY_TIME, INFINITY))
        self.times.resize(position, NO_TIME)
        self.times.push_back(time)
        return 0

    cdef int write(self) except -1 nogil:
        cdef Update* updates = self.updates.data()
        cdef size_t at, count = self.updates.size()
        cdef bint has_clock = self.clock.window and not self.ignores_links
        cdef bint has_links = has_clock or (self.links.count and not self.ignores_links) or not self.ids.empty()
        cdef bint has_vertices = not self.adjacency.leaving.empty()
        if has_links:
            self.ids.resize(count)
        for at in range(count):
            if at + 16 < count and has_vertices:
                self.adjacency.fetch_ahead(max(0, updates[at + 16].source), max(0, updates[at + 16].target), False)
                self.adjacency.fetch_ahead(max(0, updates[at + 4].source), max(0, updates[at + 4].target), True)
            if has_links:
                self.write_with_links(at)
            elif updates[at].target == NONE:
                self.adjacency.isolate(updates[at].source)
            elif self.edge_filter is None or self.edge_filter.admits(
                updates[at].source, updates[at].target, updates[at].weight
            ):
                self.adjacency.set(updates[at].source, updates[at].target, updates[at].weight)
        self.updates.clear()
        self.ids.clear()
        self.times.clear()
        return self.clock.expire() if has_clock else 0

    cdef inline int write_with_links(self, size_t at) except -1 nogil:
        cdef Update* update = &self.updates[at]
        cdef LinkId* id = &self.ids[at]
        if at + 24 < self.updates.size():
            self.links.fetch_ahead(id)
            self.links.fetch_by_edge(update[16].source, update[16].target)
        cdef double time = self.times[at] if at < self.times.size() else NO_TIME
        if time != NO_TIME:
            self.clock.advance(time)
        if update.target == ONLY_TIME:
            return 0
        if update.target == BY_PREFIX:
            return self.links.remove_with_prefix(id[0])
        if self.links.has_times and update.weight != INFINITY:
            if not self.clock.set_link(id[0], update.source, update.target, update.weight, time):
                return 0
        elif update.source == NONE:
            self.links.remove_link(self.links.find(id[0]))
        elif id.size:
            self.links.set_link(id[0], update.source, update.target, update.weight, NO_TIME)
        elif update.target != NONE:
            return self.links.set_edge(update.source, update.target, update.weight)
        else:
            self.links.forget_vertex(update.source)
            return self.adjacency.isolate(update.source)
        return self.write_way_back(self.links.way_back(id[0]), update, time) if self.links.way_back_count else 0

    cdef int write_way_back(self, int back, Update* there, double time) except -1 nogil:
        """A link's way back goes, moves and is renewed with it. An undirected link has only the weight that was set."""
        cdef LinkId id
        if back != NONE and there.source == NONE and there.weight != INFINITY and NO_TIME != time < self.links.stored[back].time:
            return 0  # closing the way there spares a later way back
        if back == NONE or there.source == NONE or not self.adjacency.directed:
            return self.links.remove_link(back)
        cdef StoredLink was = self.links.stored[back]
        self.links.copy_id(back, &id)
        if not self.links.has_times:
            if was.source != there.target or was.target != there.source:
                self.links.set_link(id, there.target, there.source, was.weight, NO_TIME)
        elif was.time > self.clock.now - self.clock.window:  # else it has expired, and goes at the end of the batch
            time = max(was.time, self.clock.now if time == NO_TIME else time)
            self.clock.set_link(id, there.target, there.source, was.weight, time)
        return 0
