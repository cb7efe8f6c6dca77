"""Turns the records of other systems' topics into updates: Debezium's, the Neo4j connector's, and plain JSON."""

from typing import Any

from pathwatch.errors import BadInputError
from pathwatch.stream.config.settings import HostConfig, SourceConfig
from pathwatch.stream.inputs.topics.formats.debezium import change_event
from pathwatch.stream.inputs.topics.formats.documents import (
    Fields,
    as_object,
    field,
    key_value,
    parse_key,
    payload_and_schema,
    required,
)
from pathwatch.stream.inputs.topics.formats.neo4j_connector import HOSTED_LINKS, neo4j_event
from pathwatch.stream.inputs.topics.formats.rows import SourceRow, link_id
from pathwatch.stream.inputs.topics.formats.translation import Translation
from pathwatch.updates.checks import Checker
from pathwatch.updates.messages import encode_updates

__all__ = ["HOSTED_LINKS", "Translation", "as_message", "translate"]


def translate(source: SourceConfig, host: HostConfig | None, key: bytes | None, value: bytes | None) -> Translation:
    document, schema = (None, None) if value is None else payload_and_schema(value)
    if document is None:
        return _tombstone(source, parse_key(key))
    document = as_object(document, "the record")
    if source.format == "neo4j":
        assert host is not None
        return neo4j_event(host, key, document)
    if source.format == "debezium":
        return change_event(source, parse_key(key), document, schema)
    deleted = source.op is not None and field(document, source.op) in source.delete_values
    link = link_id(source, required(document, source.link)) if source.link else None
    found = SourceRow(source, document, schema).translate(link, deleted)
    found.has_op = source.op is not None and field(document, source.op) is not None
    if source.op is not None and not found.has_op:
        found.likely_op = _likely_op(source, document)
    return found


def _likely_op(source: SourceConfig, document: Fields) -> str:
    known = source.source, source.target, source.weight, source.reverse_weight, source.link, source.time
    return next((name[:100] for name, it in document.items() if it in source.delete_values and name not in known), "")


def as_message(translation: Translation, checker: Checker, graph: str) -> bytes | None:
    """A message for the updates topic, or None if the record stands for no update."""
    updates = [checker.check(fields) for fields in translation.updates]
    return encode_updates(graph, updates) if updates else None


def _tombstone(source: SourceConfig, key: Any) -> Translation:
    """Translate a null value. Debezium sends one after a delete event, but a transform may drop that event."""
    found = key_value(key, source.link)
    if source.format == "json" and (found is None or not source.link):
        raise BadInputError("a null value deletes only where the source names a link, whose id is then the key")
    if found is None or source.format == "neo4j":
        return Translation([], "tombstone")
    translation = SourceRow(source, {}).translate(link_id(source, found), True)
    translation.op = "tombstone"
    return translation
