"""Reads a column as a vertex, a weight or a time, by its type in Kafka Connect's schema."""

import base64
import re
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from pathwatch.errors import BadInputError, shown
from pathwatch.stream.inputs.topics.formats.documents import Fields, field
from pathwatch.updates.names import MAX_VERTEX_BYTES, vertex_text

TIMESTAMP = "org.apache.kafka.connect.data.Timestamp"
DECIMAL = "org.apache.kafka.connect.data.Decimal"

# Per logical type, the nanoseconds in its unit, and the part of an ISO timestamp that it stands for.
_DATE, _TIME, _BOTH = slice(10), slice(11, None), slice(None)
_TIMES = {
    "org.apache.kafka.connect.data.Date": (86_400 * 10**9, _DATE),
    "org.apache.kafka.connect.data.Time": (10**6, _TIME),
    TIMESTAMP: (10**6, _BOTH),
    "io.debezium.time.Date": (86_400 * 10**9, _DATE),
    "io.debezium.time.Time": (10**6, _TIME),
    "io.debezium.time.MicroTime": (10**3, _TIME),
    "io.debezium.time.NanoTime": (1, _TIME),
    "io.debezium.time.Timestamp": (10**6, _BOTH),
    "io.debezium.time.MicroTimestamp": (10**3, _BOTH),
    "io.debezium.time.NanoTimestamp": (1, _BOTH),
}
_PLACEHOLDER = b"__debezium_unavailable_value"
_UNAVAILABLE = (_PLACEHOLDER.decode(), base64.b64encode(_PLACEHOLDER).decode(), _PLACEHOLDER.hex())
# Up to 11 bytes. Longer ones are more likely to be ids in base64, such as UUIDs.
_PADDED_BASE64 = re.compile(r"([A-Za-z0-9+/]{4}){0,3}[A-Za-z0-9+/]([AQgw]=|[A-Za-z0-9+/][AEIMQUYcgkosw048])=")


class MissingFieldError(BadInputError):
    """A record does not give a field's value, so the row may well be good."""


class SourceColumn(NamedTuple):
    name: str
    value: Any
    schema: Fields  # empty if the record has none

    @property
    def logical_type(self) -> str:
        return str(self.schema.get("name", ""))

    @property
    def database_type(self) -> str:
        """Debezium gives it only for the columns that match `column.propagate.source.type`."""
        return str(field(self.schema.get("parameters"), "__debezium.source.column.type", "")).upper()

    def refusal(self, problem: str) -> BadInputError:
        return BadInputError(f"{self.name!r} is {shown(self.value)}, {problem}")

    def as_vertex(self) -> str:
        """Equal values get the same name, also if their columns' types differ."""
        value, kind = self.value, self.schema.get("type")
        if (number := self._decimal()) is not None:
            value = self._decimal_text(number)
        elif self.logical_type in _TIMES and type(value) is int:
            value = self._time_text()
        elif kind in ("float", "double") or (self.logical_type == DECIMAL and type(value) is float):
            value = self.whole_number()
        elif kind == "bytes" and self.logical_type != DECIMAL:
            if self.logical_type:
                raise self.refusal(f"and its type {self.logical_type:.60} cannot name a vertex")
            value = self._bytes(value).hex()
        elif self.database_type in ("BPCHAR", "CHAR", "NCHAR") and isinstance(value, str):
            value = value.rstrip(" ")
        return vertex_text(value, self.name)

    def whole_number(self) -> int:
        if type(self.value) not in (int, float) or self.value % 1 or not abs(self.value) < 2**53:
            raise self.refusal(
                "but a floating-point number names a vertex only if it is whole and below 2^53; "
                "if it is a NUMERIC column from Debezium, set decimal.handling.mode to precise"
            )
        return int(self.value)

    def as_weight(self) -> Any:
        """Not yet checked. An interval stays in Debezium's microseconds, as it must where there is no schema."""
        if self.value is None:
            return None
        if (number := self._decimal()) is not None:
            return float(number)
        if self.logical_type == "io.debezium.time.Interval":
            raise self.refusal("an interval as text; set interval.handling.mode to numeric")
        # MySQL's TIME is also its type for durations.
        if self.logical_type in _TIMES and _TIMES[self.logical_type][1] != _TIME:
            raise self.refusal("a date or a timestamp, which is no weight")
        if self.schema.get("type") == "bytes" and self.logical_type != DECIMAL:
            raise self.refusal("binary data, which is no weight")
        try:
            return float(self.value) if isinstance(self.value, str) else self.value
        except ValueError:
            raise self.refusal(
                "which is no number; if it is a NUMERIC column from Debezium, "
                "set decimal.handling.mode to double, or send the schema with it"
            ) from None

    def as_time(self) -> Any:
        """Not yet checked. A timestamp without a zone becomes text, so that the source's `time_zone` applies."""
        if self.logical_type in _TIMES and type(self.value) is int:
            if _TIMES[self.logical_type][1] == _TIME:
                raise self.refusal("a time of day, which has no date")
            return self._time_text()
        return self.value if (number := self._decimal()) is None else float(number)

    def check_available(self) -> None:
        if self.value in _UNAVAILABLE:
            raise MissingFieldError(
                f"{self.name!r} was not sent, as PostgreSQL leaves out a long value that has not changed; "
                "set REPLICA IDENTITY FULL"
            )

    def decoding_warning(self) -> str:
        """Why this text from Debezium may stand for another value, if the schema does not tell."""
        if not isinstance(self.value, str):
            return ""
        if not self.schema and self.value.endswith("=") and _PADDED_BASE64.fullmatch(self.value):
            problem = "which may be a NUMERIC or binary column in base64; send the schema with it"
        elif self.value.endswith(" ") and not self.database_type:
            problem = (
                "whose last spaces may be the padding of a CHAR column; "
                "send the schema with it, and set column.propagate.source.type"
            )
        else:
            return ""
        return str(self.refusal(problem))

    def _decimal(self) -> Decimal | None:
        """A NUMERIC comes as text, or as the base64 of its digits with the scale in the schema or beside them."""
        value, scale = self.value, None
        if isinstance(value, dict) and value.keys() == {"scale", "value"}:
            value, scale = value["value"], value["scale"]
        elif self.schema.get("type") == "bytes":
            scale = field(self.schema.get("parameters"), "scale")
        if not isinstance(value, str) or (scale is None and self.database_type not in ("NUMERIC", "DECIMAL")):
            return None
        try:
            if scale is not None:
                value = f"{int.from_bytes(self._bytes(value), 'big', signed=True)}e{-int(scale)}"
            number = Decimal(value)
        except (ValueError, TypeError, ArithmeticError):
            raise self.refusal("which is no number") from None
        if number.is_nan():
            raise self.refusal("which is no number")
        return number

    def _decimal_text(self, number: Decimal) -> str:
        if not number.is_finite() or abs(number.adjusted()) > MAX_VERTEX_BYTES:
            raise self.refusal("which is too long a number to name a vertex")
        text = f"{number:f}"
        return text.rstrip("0").rstrip(".") if "." in text else text

    def _time_text(self) -> str:
        unit, part = _TIMES[self.logical_type]
        seconds, nanoseconds = divmod(self.value * unit, 10**9)
        if part == _TIME and not 0 <= seconds < 86_400:
            raise self.refusal("which is no time of day")
        try:
            moment = datetime(1970, 1, 1) + timedelta(seconds=seconds)
        except OverflowError:
            raise self.refusal("which is no date in the years 1 to 9999") from None
        return (moment.isoformat() + f".{nanoseconds:09}".rstrip("0").rstrip("."))[part]

    def _bytes(self, text: Any) -> bytes:
        try:
            return base64.b64decode(text, validate=True)
        except (ValueError, TypeError):
            raise self.refusal("which is not the base64 that its schema promises") from None
