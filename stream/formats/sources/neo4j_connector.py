"""The change events of the Neo4j connector's CDC source."""

from typing import Any

from pathwatch.stream.config.settings import HostConfig
from pathwatch.stream.errors import BadInputError
from pathwatch.stream.formats.sources.documents import Fields, as_object, field, required
from pathwatch.stream.names import vertex_text

HOSTED_LINKS = "neo4j/"  # the id prefix of links that are relationships in the user's Neo4j


def relationship_updates(host: HostConfig, event: Fields) -> list[Fields]:
    """Events for nodes and for other relationship types are ignored, which covers all the store's own writes."""
    kind = str(event.get("eventType")).lower()
    if kind not in ("r", "relationship", "n", "node"):
        raise BadInputError("is no event of the Neo4j connector's CDC source, as it has no 'eventType'")
    if kind[0] == "n" or event.get("type") != host.type:
        return []
    link = HOSTED_LINKS + vertex_text(required(event, "elementId"), "elementId")
    operation = str(event.get("operation")).lower()
    if operation in ("d", "delete"):
        return [{"op": "delete", "link": link}]
    if operation not in ("c", "create", "u", "update"):
        raise BadInputError(f"unknown operation {operation!r:.40}")
    ends = [as_object(event.get(end), repr(end)) for end in ("start", "end")]
    if not all(isinstance(end.get("labels"), list) and host.label in end["labels"] for end in ends):
        return []
    before, after = (field(event, f"state.{when}.properties") or {} for when in ("before", "after"))
    if not isinstance(before, dict) or not isinstance(after, dict):
        raise BadInputError("'properties' must be an object")
    named = {role: name for role, name in (("weight", host.weight), ("time", host.time)) if name}
    if missing := [name for name in named.values() if name not in after]:
        is_unchanged = operation[0] == "u" and not before.keys() & missing  # as DIFF mode leaves those out
        if is_unchanged and len(missing) == len(named):
            return []
        hint = "; if the database's txLogEnrichment is DIFF, make it FULL" * is_unchanged
        raise BadInputError(f"the relationship has no {missing[0]!r}{hint}")
    source, target = (_node_key(host, end) for end in ends)
    values = {role: _plain(after[name]) for role, name in named.items()}
    return [{"link": link, "source": source, "target": target, "weight": 1} | values]


def _node_key(host: HostConfig, end: Fields) -> str:
    keys = end.get("keys") or {}
    if isinstance(keys, list):  # in the connector's extended payload
        keys = {it["label"]: it.get("keys") for it in keys if isinstance(it, dict) and it.get("label") == host.label}
    found = as_object(keys, "'keys'").get(host.label) or []
    for key in found if isinstance(found, list) else [found]:
        properties = as_object(key, "a key")
        if isinstance(nested := properties.get("properties"), dict):
            properties = nested
        if host.key in properties:
            return vertex_text(_plain(properties[host.key]), host.key)
    raise BadInputError(f"names no {host.key!r} of its nodes; give :{host.label}({host.key}) a key constraint")


def _plain(value: Any) -> Any:
    """The connector's default mode wraps each value, as in {"type": "F64", "F64": 2.5, "I64": null}."""
    if not isinstance(value, dict) or not value.keys() & {"F64", "I64", "S", "TZDT", "TLDT", "TLD"}:
        return value
    return next((inner for name, inner in value.items() if name != "type" and inner is not None), None)
