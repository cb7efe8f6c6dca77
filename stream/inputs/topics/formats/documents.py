"""Finds the JSON in a record's key or value, and the fields in that JSON."""

from typing import Any

from pathwatch.errors import BadInputError
from pathwatch.updates.json_values import parse_json

Fields = dict[str, Any]

_ONLY_JSON = "only JSON is read, so give the connector a JSON converter"


def payload_and_schema(data: bytes) -> tuple[Any, Any]:
    """Kafka Connect's JSON converter puts a schema beside the payload."""
    document = _parsed(data)
    wrapped = isinstance(document, dict) and document.keys() == {"schema", "payload"}
    return (document["payload"], document["schema"]) if wrapped else (document, None)


def _parsed(data: bytes) -> Any:
    """Confluent's serializers put a zero byte and four bytes of schema id before the data."""
    if data.startswith(b"Obj\x01"):
        raise BadInputError(f"is Avro; {_ONLY_JSON}")
    if not data.startswith(b"\0") or len(data) <= 5:
        return parse_json(data, allows_infinity=True)
    if not data.startswith(b"{", 5):
        raise BadInputError(f"has Confluent's frame around what may be Avro or Protobuf; {_ONLY_JSON}")
    return parse_json(data[5:], allows_infinity=True)


def parse_key(key: bytes | None) -> Any:
    """A key that is not JSON is taken as text."""
    try:
        return payload_and_schema(key)[0] if key else None
    except BadInputError:
        return (key or b"").decode(errors="backslashreplace")


def key_value(key: Any, name: str | None) -> Any:
    """The field in a parsed key, or with no name all of the key. None if it is not there."""
    if isinstance(key, dict) and (name or len(key) == 1):
        return field(key, name) if name else next(iter(key.values()))
    return key


def schema_of(schema: Any, name: str) -> Fields:
    """The schema of a field, found as `field` finds its value. Empty if there is none."""
    fields = schema.get("fields") if isinstance(schema, dict) else None
    if not isinstance(fields, list):
        return {}
    for found in fields:
        if isinstance(found, dict) and found.get("field") == name:
            return found
    outer, _, inner = name.partition(".")
    return schema_of(schema_of(schema, outer), inner) if inner else {}


def field(row: Any, name: str, missing: Any = None) -> Any:
    """A dotted name is a path into nested objects, unless a field has exactly that name."""
    if isinstance(row, dict) and name not in row and "." in name:
        outer, _, inner = name.partition(".")
        return field(row.get(outer), inner, missing)
    return row.get(name, missing) if isinstance(row, dict) else missing


def required(row: Fields, name: str) -> Any:
    if (value := field(row, name)) is None:
        raise BadInputError(f"{name!r} is missing or null")
    return value


def as_object(value: Any, what: str) -> Fields:
    if not isinstance(value, dict):
        raise BadInputError(f"{what} must be an object")
    return value
