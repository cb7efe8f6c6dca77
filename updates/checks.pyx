"""The one place that checks an update, whether it comes from a message, a file, a source topic or the client."""

cimport cython

from pathwatch.engines.core.batch cimport (
    DELETE_CODE, DELETE_LINK_CODE, DELETE_VERTEX_CODE, SET_CODE, SET_LINK_CODE, code_of_tuple, is_weight
)
from pathwatch.engines.core.times cimport FIRST_TIME, LAST_TIME, NO_TIME

from libc.math cimport INFINITY

from numbers import Integral, Real

from pathwatch.engines.core.links import CLOSED
from pathwatch.engines.core.ops import OPS, TICK, CheckedUpdate, TwoWayUpdate
from pathwatch.errors import BadInputError, BadWeightError, shown, suggest
from pathwatch.updates.json_values import check_depth
from pathwatch.updates.times import MAX_LEAD_S, TimeReader
from pathwatch.updates.names import MAX_VERTEX_BYTES, MISSING, vertex_text

cdef size_t LONGEST_NAME = MAX_VERTEX_BYTES
cdef frozenset FIELDS_OF_SET = frozenset(["op", "source", "target", "weight", "reverse_weight", "graph", "link"])
cdef frozenset FIELDS_OF_TIMED_SET = FIELDS_OF_SET | {"time"}
cdef frozenset FIELDS_OF_ANY_OP = frozenset(
    ["op", "weight", "reverse_weight", "view", "time", *[it for op in OPS for it in op.fields.values()]]
)
cdef double LEAD_S = MAX_LEAD_S
cdef dict OPS_BY_NAME = {op.name: op for op in OPS if "link" not in op.fields.values()}
cdef dict OPS_WITH_LINK = OPS_BY_NAME | {op.name: op for op in OPS if "link" in op.fields.values()}


@cython.final
cdef class Checker:
    """Checks updates by the rules of one graph. Errors are `BadInputError`s."""

    def __init__(self, str graph=None, config=None, times=None):
        """A sender may not know the graph's `config`. The checks that need it are then left to the worker."""
        self.graph, self.weighted = graph, config is None or config.weighted
        self.directed = config is None or config.directed
        self.insert_only = config is not None and config.single_pass is not None
        self.views = None if config is None else config.views
        self.has_clock = config is None or config.timing.clock is not None
        self.takes_ticks = config is None or config.needs_time
        self.times, self.sent_at = times or TimeReader(), INFINITY
        self.per_second = self.times.per_second

    cpdef double time_of(self, value) except? -1:
        cdef double time = self.times.read(value)
        if not self.is_plausible(time):
            raise self.times.refusal(value, time, self.sent_at)
        return time

    cdef bint is_plausible(self, double time) noexcept:
        return FIRST_TIME <= time <= min(LAST_TIME, self.sent_at + LEAD_S)

    cpdef check(self, dict fields):
        """Check one update, given as the fields of a message. One with a `reverse_weight` gives a `TwoWayUpdate`."""
        cdef frozenset known = FIELDS_OF_TIMED_SET if self.has_clock else FIELDS_OF_SET
        cdef bint has_unknown_field = not known.issuperset(fields)
        if has_unknown_field:
            check_depth(fields.values())
        name = fields.get("op", "set")
        op = (OPS_WITH_LINK if "link" in fields else OPS_BY_NAME).get(name) if type(name) is str else None
        if op is None:
            raise BadInputError(f"unknown op {shown(name)}; {suggest(str(name).replace('remove_v', 'delete_v'), OPS_BY_NAME)}")
        if "link" in fields and op.view_kind is None:
            vertex_text(fields["link"], "link")
        self.check_op(op.insert_only)
        time = fields.get("time") if self.has_clock else None
        if op is TICK and not self.takes_ticks:
            raise BadInputError(f"graph {self.graph!r} has neither a window nor a clock, and so takes no ticks")
        if op is TICK and self.has_clock and time is None:
            raise BadInputError("a tick needs a 'time'")
        cdef dict columns = {
            column: vertex_text(fields.get(field, MISSING), field) for column, field in (<dict>op.fields).items()
        }
        if op.view_kind is not None and columns["source"] == columns.get("target"):
            raise BadInputError("a pair needs a 'source' and a 'target' that differ")
        if "reverse_weight" in fields and op.edge == "sets":
            return TwoWayUpdate(
                op,
                **columns,
                weight=self.way_of(fields, "weight"),
                reverse_weight=self.way_of(fields, "reverse_weight"),
                time=None if time is None else self.time_of(time),
            )
        return CheckedUpdate(
            op,
            columns.get("source", ""),
            columns.get("target", ""),
            self.weight_of(fields, has_unknown_field) if op.edge == "sets" else None,
            columns.get("link", ""),
            "" if op.view_kind is None else self.view_of(op, fields.get("view")),
            None if time is None else self.time_of(time),
        )

    cpdef add(self, Batch batch, dict fields):
        """Check one update, and append what it stands for in this graph."""
        update = self.check(fields)
        if type(update) is not TwoWayUpdate:
            return batch.append(update)
        try:
            ways = update.one_way(self.directed)
        except ValueError as error:
            raise BadInputError(str(error)) from None
        for way in ways:
            self.check_op(way.op.insert_only)
            batch.append(way)

    def check_python(self, update):
        """Check an update from a program: a tuple as `Graph.apply` takes it, or a dict of a message's fields."""
        cdef int code
        if isinstance(update, dict):
            if "graph" in update:
                raise BadInputError("give 'graph' as an argument, as a message is for one graph")
            for field in update.keys() - FIELDS_OF_ANY_OP:  # it would not be sent
                raise BadInputError(f"unknown field {shown(field)}; {suggest(str(field), sorted(FIELDS_OF_ANY_OP))}")
            return self.check({field: as_builtin(value) for field, value in update.items()})
        try:
            code = code_of_tuple(update)
        except TypeError as error:
            raise BadInputError(str(error)) from None
        cdef dict fields = {"op": OPS[code].name}
        for field, value in zip(("vertex",) if code == DELETE_VERTEX_CODE else ("source", "target", "weight"), update):
            fields[field] = as_builtin(value)
        return self.check(fields)

    cdef int add_scanned(self, Batch batch, Scanned* update) except -1:
        """Applies the same rules as `check`, but a refusal may give no reason."""
        cdef bint has_link = update.link.size, good = update.link.size <= LONGEST_NAME
        cdef double weight
        self.check_op(not update.deletes and not has_link)
        if not (update.deletes and has_link):
            good &= 0 < update.source.size <= LONGEST_NAME and 0 < update.target.size <= LONGEST_NAME
        if not update.deletes:
            good &= is_weight(update.weight) if update.has_weight else self.may_omit_weight(update.has_unknown_field)
        if not (good and (update.time == NO_TIME or self.is_plausible(update.time))):
            raise BadInputError("a bad update")
        if has_link:
            batch.links.resize(batch.ops.size())
            batch.links.push_back(update.link)
        if update.deletes and has_link:
            batch.push(DELETE_LINK_CODE, Name(0, 0, 0), Name(0, 0, 0), INFINITY)
        elif update.deletes:
            batch.push(DELETE_CODE, update.source, update.target, INFINITY)
        else:
            weight = abs(update.weight) if update.has_weight and self.weighted else 1
            batch.push(SET_LINK_CODE if has_link else SET_CODE, update.source, update.target, weight)
        return 0 if update.time == NO_TIME else batch.give_time(update.time)

    cdef int check_op(self, bint is_insert_only) except -1:
        if self.insert_only and not is_insert_only:
            raise BadInputError(
                f"graph {self.graph!r} has a single-pass spanner, and so takes no deletions and no links"
            )
        return 0

    cdef inline bint may_omit_weight(self, bint has_unknown_field) noexcept:
        return not (self.weighted and has_unknown_field)

    cdef double weight_of(self, dict fields, bint has_unknown_field) except -1:
        value = fields.get("weight", MISSING)
        if value is MISSING and not self.may_omit_weight(has_unknown_field):
            unknown = min(fields.keys() - (FIELDS_OF_TIMED_SET if self.has_clock else FIELDS_OF_SET))
            if unknown == "time":
                raise BadWeightError(
                    "has no 'weight' but has 'time', which this graph ignores; give a weight, or give the graph a window"
                )
            raise BadWeightError(
                f"has no 'weight' but has {shown(unknown)}, which may be a misspelt "
                "weight or op; give a weight, or set weighted = false for the graph"
            )
        if value is None:
            raise BadInputError('\'weight\' is null; to remove an edge, send "op": "delete"')
        return self.number_of(value, "weight")

    cdef double way_of(self, dict fields, str field) except -1:
        """The weight of one direction of an update that has a `reverse_weight`."""
        value = fields.get(field, MISSING)
        if value is MISSING and self.weighted:  # the default of 1 would overwrite the way there
            raise BadWeightError("has 'reverse_weight' but no 'weight'; give both, with null for a closed direction")
        return CLOSED if value is None else self.number_of(value, field)

    cdef double number_of(self, value, str field) except -1:
        cdef double weight = INFINITY
        if value is MISSING or not self.weighted:
            return 1
        refusal = BadWeightError if field == "weight" else BadInputError  # a file's hints are about the weight
        if type(value) is not float and type(value) is not int:
            raise refusal(f"{field!r} must be a number, not {shown(value)}")
        try:
            weight = value
        except OverflowError:
            pass
        if not is_weight(weight):
            raise refusal(f"{field!r} must be finite and at least 0, not {shown(value)}")
        return abs(weight)  # -0.0 becomes 0.0

    cdef str view_of(self, op, view):
        """The view that an update is for. It may be left out if the graph has only one of the op's kind."""
        if self.views is None:
            return vertex_text(view, "view") if view else ""
        names = [name for name, options in self.views.items() if options["kind"] == op.view_kind]
        if not names:
            raise BadInputError(
                f"only a configured view of the kind {op.view_kind!r} takes {op.view_option}, "
                f"and graph {self.graph!r} has none"
            )
        if view is None and len(names) == 1:
            return names[0]
        if view is None:
            raise BadInputError(f"'view' is missing; {suggest('', names)}")
        if type(view) is not str or view not in names:
            kind = f"{'an' if op.view_kind[0] in 'aeiou' else 'a'} {op.view_kind}"
            raise BadInputError(f"'view' must name {kind}, not {shown(view)}; {suggest(str(view), names)}")
        return view


cdef as_builtin(value):
    """Turns scalars such as NumPy's into Python's own."""
    if value is None or type(value) in (str, int, float, bool):
        return value
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        return float(value)
    return str(value) if isinstance(value, str) else value


def fields_of(update):
    """The reverse of `Checker.check`: an update as the fields of a message, without those that have their default."""
    op = update.op
    cdef dict fields = {} if op.name == "set" else {"op": op.name}
    for column, field in (<dict>op.fields).items():
        fields[field] = getattr(update, column)
    if type(update) is TwoWayUpdate:
        for field in ("weight", "reverse_weight"):
            fields[field] = None if (weight := getattr(update, field)) == CLOSED else weight
    elif update.weight is not None and (update.weight != 1 or update.link or update.time is not None):
        fields["weight"] = update.weight
    if update.view:
        fields["view"] = update.view
    if update.time is not None:
        fields["time"] = update.time
    return fields
