"""The part of a source record that may go to the rejected topic: the fields that pathwatch reads, and no others.

A table may have columns, such as a card number, that the readers of that topic must not see.
"""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import msgspec

from pathwatch.errors import BadInputError, shown
from pathwatch.stream.config.settings import HostConfig, SourceConfig
from pathwatch.stream.inputs.topics.formats.debezium import is_envelope
from pathwatch.stream.inputs.topics.formats.documents import Fields, as_object, field, payload_and_schema
from pathwatch.stream.inputs.topics.formats.mongodb import MongoDocument
from pathwatch.stream.inputs.topics.formats.neo4j_connector import event_in, node_key, plain
from pathwatch.updates.names import MAX_VERTEX_BYTES, MISSING


def excerpt(source: SourceConfig, host: HostConfig | None, value: bytes | None) -> bytes:
    """A JSON object, or nothing if the record is none."""
    try:
        document = as_object(payload_and_schema(value or b"")[0], "the record")
        if source.format == "neo4j":
            assert host is not None
            return msgspec.json.encode(_of_event(host, event_in(document)))
        return msgspec.json.encode(_of_change(source, document))
    except BadInputError:
        return b""


def _of_change(source: SourceConfig, document: Fields) -> Fields:
    names = [source.source, source.target, source.weight, source.reverse_weight, source.time]
    if source.format == "json":
        return _picked(document, [source.link, *names, source.op])
    names.insert(0, source.link or "id")
    if not is_envelope(source, document):
        return _picked(document, [*names, "__deleted"])
    found = _picked(document, ["op"])
    for when in ("before", "after"):
        with suppress(BadInputError):  # MongoDB's row is JSON in a string, and any other is taken as it is
            found[when] = _picked(MongoDocument(source, document.get(when), when).fields, names)
    return found


def _of_event(host: HostConfig, event: Fields) -> Fields:
    found = _picked(event, ["elementId", "operation"])
    for end in ("start", "end"):
        with suppress(BadInputError):
            found[end] = {host.key: _scalar(node_key(host, event.get(end)))}
    for when in ("before", "after"):
        if isinstance(properties := field(event, f"state.{when}.properties"), dict):
            found[when] = _picked({name: plain(it) for name, it in properties.items()}, [host.weight, host.time])
    return found


def _picked(row: Fields, names: Iterable[str | None]) -> Fields:
    return {name: _scalar(value) for name in names if name and (value := field(row, name, MISSING)) is not MISSING}


def _scalar(value: Any) -> Any:
    """An object or an array may hold anything, so only its kind is given."""
    if isinstance(value, dict | list):
        return shown(value)
    return value[:MAX_VERTEX_BYTES] if isinstance(value, str) else value
