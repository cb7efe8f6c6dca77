"""Turns a row of a table into the updates of its links.

A row with a bad value is no edge, so its link is deleted. A row that lacks a field says nothing of its link, because
the field's name may be misspelt in the configuration.
"""

import math
import sys
from typing import Any

import msgspec

from pathwatch.engines.core.links import REVERSE_LINKS
from pathwatch.errors import BadInputError, shown
from pathwatch.stream.config.settings import SourceConfig
from pathwatch.stream.inputs.topics.formats.columns import MissingFieldError, SourceColumn
from pathwatch.stream.inputs.topics.formats.documents import Fields, field, schema_of
from pathwatch.stream.inputs.topics.formats.translation import RowId, Translation
from pathwatch.updates.names import MISSING


def link_id(source: SourceConfig, value: Any) -> str:
    """The value is never decoded: a tombstone may have no schema, and stored links must keep their ids."""
    return f"{source.topic}/{value if isinstance(value, str) else msgspec.json.encode(value, order='sorted').decode()}"


def is_weight(value: Any) -> bool:
    return type(value) in (int, float) and 0 <= value <= sys.float_info.max


def weight_refusal(name: str, value: Any) -> str:
    return f"{name!r} must be a finite number of at least 0, not {shown(value)}"


class SourceRow:
    def __init__(self, source: SourceConfig, fields: Fields, schema: Any = None) -> None:
        self.source, self.fields, self.schema = source, fields, schema
        self.decoded = self.decoding_warning = ""  # as in `Translation`
        self.lacks_field = False
        self._refusal = self._closure = ""

    def column(self, name: str) -> SourceColumn:
        return SourceColumn(name, field(self.fields, name, MISSING), schema_of(self.schema, name))

    def name_of(self, column: SourceColumn) -> str:
        return column.as_vertex()

    def translate(self, link: str | None, deleted: bool) -> Translation:
        try:
            updates = self._updates(link, deleted)
        except MissingFieldError as error:
            updates, self._refusal, self.lacks_field = [], str(error), True
        except BadInputError as error:  # only the ends could have named the edge, and they are bad
            updates = []
            if not deleted or self.source.format == "json":  # a table may delete such a row, which had no edge
                self._refusal = str(error)
        found = Translation(
            updates, "", link or self._ends(), decoded=self.decoded, decoding_warning=self.decoding_warning
        )
        if self._refusal or self._closure:
            found.refusal, found.is_closed = self._refusal or self._closure, not self._refusal
        return found

    def _ends(self) -> RowId | None:
        """Only a table's later changes name a row again by an end that is no vertex."""
        start, end = field(self.fields, self.source.source), field(self.fields, self.source.target)
        if self._refusal and self.source.format == "json" and not (_may_be_vertex(start) and _may_be_vertex(end)):
            return None
        return str(start), str(end)

    def _updates(self, link: str | None, deleted: bool) -> list[Fields]:
        """With `reverse_weight` the way back comes second, because deleting the way there also deletes it."""
        source = self.source
        if not source.reverse_weight:
            return [self._way(source.source, source.target, source.weight, link, deleted)]
        # Without a link it would overwrite the row that has its ends the other way round.
        link = link or link_id(source, [self._vertex(source.source), self._vertex(source.target)])
        return [
            self._way(source.source, source.target, source.weight, link, deleted),
            self._way(source.target, source.source, source.reverse_weight, link + REVERSE_LINKS, deleted),
        ]

    def _way(self, start: str, end: str, weight_field: str, link: str | None, deleted: bool) -> Fields:
        update: Fields = {"link": link} if link else {"source": self._vertex(start), "target": self._vertex(end)}
        try:
            weight = None if deleted else self._weight(weight_field)
            if self.source.time and (time := self._time(self.source.time, deleted)) is not None:
                update["time"] = time
            if weight is not None and link:
                update["source"], update["target"] = self._vertex(start), self._vertex(end)
        except MissingFieldError:
            raise
        except BadInputError as error:
            weight, self._refusal = None, self._refusal or str(error)
        return update | ({"op": "delete"} if weight is None else {"op": "set", "weight": weight})

    def _vertex(self, name: str) -> str:
        column = self.column(name)
        if column.value is None or column.value is MISSING:
            raise self._absence(column)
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
            raise self._absence(column)
        return column.as_time()

    def _weight(self, name: str) -> Any:
        """None if the way is closed."""
        if not name:
            return 1
        column = self.column(name)
        if column.value is MISSING:
            raise self._absence(column)
        if is_weight(weight := column.as_weight()):
            return weight
        if weight is not None and not (type(weight) in (int, float) and (weight < 0 or weight == math.inf)):
            raise BadInputError(weight_refusal(name, weight))
        if not self.source.closed:
            self._closure = f"{weight_refusal(name, weight)}; if that means a closed way, set closed = true"
        return None

    def _absence(self, column: SourceColumn) -> BadInputError:
        if column.value is None:
            return BadInputError(f"{column.name!r} is null")
        return MissingFieldError(f"{column.name!r} is missing; the row has {list(self.fields)!r:.200}")


def _may_be_vertex(value: Any) -> bool:
    return type(value) in (str, int) and value != ""
