"""Turns the records of other systems' topics into updates: Debezium's, the Neo4j connector's, and plain JSON."""

import base64
import binascii
import math
from typing import Any

import msgspec

from pathwatch.stream.config.settings import HostConfig, SourceConfig
from pathwatch.stream.errors import BadInputError, shown
from pathwatch.stream.formats.checks import Checker
from pathwatch.stream.formats.json_values import parse_json
from pathwatch.stream.formats.messages import Incoming
from pathwatch.stream.formats.updates import encode_updates
from pathwatch.stream.names import MISSING, vertex_text

Fields = dict[str, Any]

HOSTED_LINKS = "neo4j/"  # the id prefix of links that are relationships in the user's Neo4j
REVERSE_LINKS = "#reverse"  # ends the id of the link for a row's way back
_ONLY_JSON = "only JSON is read, so give the connector a JSON converter"


def as_message(
    source: SourceConfig, host: HostConfig | None, checker: Checker, graph: str, record: Incoming
) -> bytes | None:
    """A record as a message for the updates topic, or None if it stands for no update."""
    updates = [checker.check(fields) for fields in translate(source, host, record.key, record.value)]
    return encode_updates(graph, updates) if updates else None


def translate(source: SourceConfig, host: HostConfig | None, key: bytes | None, value: bytes | None) -> list[Fields]:
    """The updates that a record stands for, not yet checked."""
    document, schema = (None, None) if value is None else _unwrapped(_parsed(value))
    if document is None:
        return _tombstone(source, key)
    document = _object(document, "the record")
    if source.format == "neo4j":
        assert host is not None
        return _relationship(host, _object(document.get("event", document), "'event'"))
    if source.format == "debezium":
        return _debezium(source, key, document, schema)
    deleted = source.op is not None and _field(document, source.op) in source.delete_values
    link = _link(source, _required(document, source.link)) if source.link else None
    return _row(source, document, link, deleted, None)


def _parsed(data: bytes) -> Any:
    """Confluent's serializers put a zero byte and four bytes of schema id before the data."""
    if data.startswith(b"Obj\x01"):
        raise BadInputError(f"is Avro; {_ONLY_JSON}")
    if not data.startswith(b"\0") or len(data) <= 5:
        return parse_json(data)
    if not data.startswith(b"{", 5):
        raise BadInputError(f"has Confluent's frame around what may be Avro or Protobuf; {_ONLY_JSON}")
    return parse_json(data[5:])


def _tombstone(source: SourceConfig, key: bytes | None) -> list[Fields]:
    """Translate a null value. Debezium sends one after a delete event, but a transform may drop that event."""
    found = _key_value(key, source.link)
    if source.format == "json" and (found is None or not source.link):
        raise BadInputError("a null value deletes only where the source names a link, whose id is then the key")
    return [] if found is None or source.format == "neo4j" else _row(source, {}, _link(source, found), True, None)


def _unwrapped(document: Any) -> tuple[Any, Any]:
    """Kafka Connect's JSON converter puts a schema beside the payload."""
    wrapped = isinstance(document, dict) and document.keys() == {"schema", "payload"}
    return (document["payload"], document["schema"]) if wrapped else (document, None)


def _debezium(source: SourceConfig, key: bytes | None, document: Fields, schema: Any) -> list[Fields]:
    before: Any = None
    after: Any = document
    deleted = str(document.get("__deleted")).lower() == "true"
    if (
        "op" in document
        and document.keys() & {"before", "after", "source", "message"}
        and (source.target not in document or (source.target == "source" and isinstance(document["source"], dict)))
    ):
        op, before, after = document["op"], document.get("before"), document.get("after")
        if op == "m":
            return []
        if op == "t":
            return [{"op": "delete_links", "prefix": _link(source, "")}]
        if op not in ("c", "r", "u", "d"):
            raise BadInputError(f"unknown op {op!r:.40}; expected Debezium's c, r, u, d, t or m")
        deleted, schema = op == "d", _schema_of(schema, "after")
    row = _object((before or {}) if deleted and after is None else after, "'after'")
    link = _row_link(source, key, row, deleted)
    updates = _row(source, row, link, deleted, schema)
    if not deleted and isinstance(before, dict):  # the update may have changed the row's ends or its id
        if link and source.link and _field(before, source.link) is not None:
            old = _row(source, before, _row_link(source, key, before, False), True, None)
            updates = old * (old[0]["link"] != link) + updates
        elif not link and None not in (_field(before, source.source), _field(before, source.target)):
            updates = _row(source, before, None, True, None) + updates
    return updates


def _row_link(source: SourceConfig, key: bytes | None, row: Fields, deleted: bool) -> str | None:
    """The row's link id: from the configured column, else from the record's key, else from a column named id."""
    found, keyed = _field(row, source.link or "id"), _key_value(key, source.link)
    if not source.link:
        found = found if keyed is None else keyed
    elif found is None or (deleted and not found):  # a deleted row may have blanks for all but its primary key
        found = keyed
        if found is None:
            raise BadInputError(f"has no {source.link!r}; make it the primary key, or set REPLICA IDENTITY FULL")
    return None if found is None else _link(source, found)


def _key_value(key: bytes | None, field: str | None) -> Any:
    """The field in a record's key, or with no field all of the key. None if it is not there."""
    try:
        document = _unwrapped(_parsed(key))[0] if key else None
    except BadInputError:
        return (key or b"").decode(errors="backslashreplace")
    if isinstance(document, dict) and (field or len(document) == 1):
        return document.get(field) if field else next(iter(document.values()))
    return document


def _link(source: SourceConfig, value: Any) -> str:
    return f"{source.topic}/{value if isinstance(value, str) else msgspec.json.encode(value, order='sorted').decode()}"


def _row(source: SourceConfig, row: Fields, link: str | None, deleted: bool, schema: Any) -> list[Fields]:
    """The update to a row's edge, and with `reverse_weight` another to the way back."""
    ways = [(source.source, source.target, source.weight, link)]
    if source.reverse_weight:
        ways.append((source.target, source.source, source.reverse_weight, link and link + REVERSE_LINKS))
    updates = []
    for start, end, weight_field, way_link in ways:
        update: Fields = {"link": way_link} if way_link else {}
        if not (deleted and link):
            update["source"], update["target"] = (vertex_text(_required(row, name), name) for name in (start, end))
        weight = None if deleted else _weight(source, row, weight_field, schema)
        updates.append(update | ({"op": "delete"} if weight is None else {"op": "set", "weight": weight}))
    return updates


def _weight(source: SourceConfig, row: Fields, field: str, schema: Any) -> Any:
    """None if the way is closed. A field that is not there at all may be misspelt, and so closes nothing."""
    if not field:
        return 1
    value = _field(row, field, MISSING)
    if value is MISSING:
        raise BadInputError(f"{field!r} is missing or null")
    weight = _decimal(value, _schema_of(schema, field), field)
    if weight is None or (type(weight) in (int, float) and (weight < 0 or weight == math.inf)):
        if source.closed:
            return None
        problem = "is missing or null" if weight is None else f"must be finite and at least 0, not {shown(weight)}"
        raise BadInputError(f"{field!r} {problem}; if that means a closed way, set closed = true for the source")
    return weight


def _schema_of(schema: Any, field: str) -> Any:
    fields = schema.get("fields") if isinstance(schema, dict) else None
    found = (
        (it for it in fields if isinstance(it, dict) and it.get("field") == field) if isinstance(fields, list) else ()
    )
    return next(iter(found), None)


def _decimal(value: Any, schema: Any, field: str) -> Any:
    """A NUMERIC column comes as the base64 of its digits as an integer, with the scale in the schema or beside it."""
    parameters = schema.get("parameters") if schema and schema.get("type") == "bytes" else None
    scale = parameters.get("scale") if isinstance(parameters, dict) else None
    if isinstance(value, dict) and value.keys() == {"scale", "value"}:
        value, scale = value["value"], value["scale"]
    if not isinstance(value, str):
        return value
    try:
        if scale is None:
            return float(value)
        digits = int.from_bytes(base64.b64decode(value, validate=True), "big", signed=True)
        return float(f"{digits}e{-int(scale)}")
    except (ValueError, TypeError, binascii.Error):
        raise BadInputError(
            f"{field!r} is {value!r:.40}, which is no number; if it is a NUMERIC column from Debezium, "
            "set decimal.handling.mode to double, or send the schema with it"
        ) from None


def _relationship(host: HostConfig, event: Fields) -> list[Fields]:
    """Events for nodes and for other relationship types are ignored, which covers all the store's own writes."""
    kind = str(event.get("eventType")).lower()
    if kind not in ("r", "relationship", "n", "node"):
        raise BadInputError("is no event of the Neo4j connector's CDC source, as it has no 'eventType'")
    if kind[0] == "n" or event.get("type") != host.type:
        return []
    link = HOSTED_LINKS + vertex_text(_required(event, "elementId"), "elementId")
    operation = str(event.get("operation")).lower()
    if operation in ("d", "delete"):
        return [{"op": "delete", "link": link}]
    if operation not in ("c", "create", "u", "update"):
        raise BadInputError(f"unknown operation {operation!r:.40}")
    ends = [_object(event.get(end), repr(end)) for end in ("start", "end")]
    if not all(isinstance(end.get("labels"), list) and host.label in end["labels"] for end in ends):
        return []
    before, after = (_field(event, f"state.{when}.properties") or {} for when in ("before", "after"))
    if not isinstance(before, dict) or not isinstance(after, dict):
        raise BadInputError("'properties' must be an object")
    if host.weight and host.weight not in after:
        if operation[0] == "u" and host.weight not in before:  # in DIFF mode that means unchanged
            return []
        raise BadInputError(f"the relationship has no {host.weight!r}")
    source, target = (_node_key(host, end) for end in ends)
    return [
        {"link": link, "source": source, "target": target, "weight": _plain(after[host.weight]) if host.weight else 1}
    ]


def _node_key(host: HostConfig, end: Fields) -> str:
    keys = end.get("keys") or {}
    if isinstance(keys, list):  # in the connector's extended payload
        keys = {it["label"]: it.get("keys") for it in keys if isinstance(it, dict) and it.get("label") == host.label}
    found = _object(keys, "'keys'").get(host.label) or []
    for key in found if isinstance(found, list) else [found]:
        properties = _object(key, "a key")
        if isinstance(nested := properties.get("properties"), dict):
            properties = nested
        if host.key in properties:
            return vertex_text(_plain(properties[host.key]), host.key)
    raise BadInputError(f"names no {host.key!r} of its nodes; give :{host.label}({host.key}) a key constraint")


def _plain(value: Any) -> Any:
    """The connector's default mode wraps each value, as in {"type": "F64", "F64": 2.5, "I64": null}."""
    if not isinstance(value, dict) or not value.keys() & {"F64", "I64", "S"}:
        return value
    return next((inner for name, inner in value.items() if name != "type" and inner is not None), None)


def _field(row: Any, name: str, missing: Any = None) -> Any:
    """A dotted name is a path into nested objects, unless a field has exactly that name."""
    if isinstance(row, dict) and name not in row and "." in name:
        outer, _, inner = name.partition(".")
        return _field(row.get(outer), inner, missing)
    return row.get(name, missing) if isinstance(row, dict) else missing


def _required(row: Fields, name: str) -> Any:
    if (value := _field(row, name)) is None:
        raise BadInputError(f"{name!r} is missing or null")
    return value


def _object(value: Any, what: str) -> Fields:
    if not isinstance(value, dict):
        raise BadInputError(f"{what} must be an object")
    return value
