"""A document from Debezium's MongoDB connector, which sends it as extended JSON in a string."""

from datetime import UTC, datetime, timedelta
from typing import Any

from pathwatch.errors import BadInputError
from pathwatch.stream.config.settings import SourceConfig
from pathwatch.stream.inputs.topics.formats.columns import TIMESTAMP, SourceColumn
from pathwatch.stream.inputs.topics.formats.documents import Fields, as_object, field
from pathwatch.stream.inputs.topics.formats.rows import SourceRow
from pathwatch.updates.json_values import parse_json

_NUMBER_AS_TEXT = {"parameters": {"__debezium.source.column.type": "DECIMAL"}}


class MongoDocument(SourceRow):
    def __init__(self, source: SourceConfig, text: Any, what: str) -> None:
        try:
            fields = parse_json(text.encode()) if isinstance(text, str) else text
        except BadInputError as error:
            raise BadInputError(f"{what} is text, and {error}") from None
        super().__init__(source, as_object(fields, what))

    def column(self, name: str) -> SourceColumn:
        column = super().column(name)
        if type(column.value) is float:  # the shell writes every number as a double
            return column._replace(schema={"type": "double"})
        if not isinstance(column.value, dict):
            return column
        try:
            return SourceColumn(name, *_unwrapped(column.value))
        except (ValueError, TypeError):
            raise column.refusal("which is no id, number, date or binary value in extended JSON") from None


def _unwrapped(value: Fields) -> tuple[Any, Fields]:
    """The value, and the schema that Kafka Connect would give it."""
    match value:
        case {"$oid": str(text)}:
            return text, {}
        case {"$uuid": str(text)}:
            return text.replace("-", "").lower(), {}  # the name that it has as $binary
        case {"$numberInt": str(text)} | {"$numberLong": str(text)}:
            return int(text), {}
        case {"$numberDouble": str(text)}:
            return float(text), {"type": "double"}
        case {"$numberDecimal": str(text)}:
            return text, _NUMBER_AS_TEXT
        case {"$binary": str(text)} | {"$binary": {"base64": str(text)}}:
            return text, {"type": "bytes"}
        case {"$date": str(text)}:
            since = datetime.fromisoformat(text) - datetime(1970, 1, 1, tzinfo=UTC)
            return since // timedelta(milliseconds=1), {"name": TIMESTAMP}
        case {"$date": milliseconds}:
            return int(field(milliseconds, "$numberLong", milliseconds)), {"name": TIMESTAMP}
    raise ValueError
