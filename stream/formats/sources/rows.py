"""Turns a row of a table into the updates of its links."""

import math
from dataclasses import dataclass
from typing import Any

import msgspec

from pathwatch.stream.config.settings import SourceConfig
from pathwatch.stream.errors import BadInputError, shown
from pathwatch.stream.formats.sources.columns import Column
from pathwatch.stream.formats.sources.documents import Fields, field, schema_of
from pathwatch.stream.names import MISSING, REVERSE_LINKS


@dataclass(slots=True)
class Translation:
    """What a record stands for. All but `updates` is for `SourceTopic`, which sees the records around it too."""

    updates: list[Fields]  # not yet checked
    op: str = ""  # Debezium's, or "tombstone"
    decoded: str = ""  # a column whose vertex is named otherwise than the record spells it
    doubt: str = ""  # why the updates may be wrong, and the way out
    changes_unkeyed_id: bool = False  # no key keeps two rows from having the same id meanwhile
    keyless: bool = False  # a row from Debezium that has no id
    emitted_ns: int = 0  # when the connector emitted it, if it says
    log_position: int = 0  # in the database's log, if it says
    transaction: Any = None  # the database's id for it
    before: list[Any] | None = None  # the row's ends and weights, if the record has the whole old row
    after: list[Any] | None = None


def link_id(source: SourceConfig, value: Any) -> str:
    """The value is never decoded: a tombstone may have no schema, and stored links must keep their ids."""
    return f"{source.topic}/{value if isinstance(value, str) else msgspec.json.encode(value, order='sorted').decode()}"


class Row:
    def __init__(self, source: SourceConfig, fields: Fields, schema: Any = None) -> None:
        self.source, self.fields, self.schema = source, fields, schema
        self.decoded = self.doubt = ""  # as in `Translation`

    def column(self, name: str) -> Column:
        return Column(name, field(self.fields, name, MISSING), schema_of(self.schema, name))

    def name_of(self, column: Column) -> str:
        return column.as_vertex()

    def updates(self, link: str | None, deleted: bool) -> list[Fields]:
        """The update to the row's edge, and with `reverse_weight` another to the way back."""
        source = self.source
        if source.reverse_weight and not link:  # else it would overwrite the row that has its ends the other way round
            link = link_id(source, [self._vertex(source.source), self._vertex(source.target)])
        ways = [(source.source, source.target, source.weight, link)]
        if source.reverse_weight:
            ways.append((source.target, source.source, source.reverse_weight, link and link + REVERSE_LINKS))
        updates = []
        for start, end, weight_field, way_link in ways:
            update: Fields = {"link": way_link} if way_link else {}
            weight = None if deleted else self._weight(weight_field)
            if weight is not None or not link:
                update["source"], update["target"] = self._vertex(start), self._vertex(end)
            if source.time and (time := self._time(source.time, deleted)) is not None:
                update["time"] = time
            updates.append(update | ({"op": "delete"} if weight is None else {"op": "set", "weight": weight}))
        return updates

    def _vertex(self, name: str) -> str:
        column = self.column(name)
        if column.value is None or column.value is MISSING:
            raise self._missing(column)
        vertex = self.name_of(column)
        if type(spelt := field(self.fields, name)) in (str, int) and vertex != str(spelt):
            self.decoded = name
        return vertex

    def _time(self, name: str, deleted: bool) -> Any:
        """Not yet checked. A row that a database deletes has the time of its creation, or a blank."""
        if deleted and self.source.format != "json":
            return None
        column = self.column(name)
        if column.value is None or column.value is MISSING:
            if deleted:
                return None
            raise self._missing(column)
        return column.as_time()

    def _weight(self, name: str) -> Any:
        """None if the way is closed. A field that is not there at all may be misspelt, and so closes nothing."""
        if not name:
            return 1
        column = self.column(name)
        if column.value is MISSING:
            raise self._missing(column)
        weight = column.as_weight()
        if weight != weight:
            raise column.refusal("which is no number")
        if weight is None or (type(weight) in (int, float) and (weight < 0 or weight == math.inf)):
            if self.source.closed:
                return None
            problem = "is missing or null" if weight is None else f"must be finite and at least 0, not {shown(weight)}"
            raise BadInputError(f"{name!r} {problem}; if that means a closed way, set closed = true for the source")
        return weight

    def _missing(self, column: Column) -> BadInputError:
        others = f"; the row has {list(self.fields)!r:.200}" if column.value is MISSING else ""
        return BadInputError(f"{column.name!r} is missing or null{others}")
