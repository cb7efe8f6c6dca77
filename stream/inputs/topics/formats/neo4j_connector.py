"""The change events of the Neo4j connector's CDC source."""

from datetime import datetime
from typing import Any

from pathwatch.errors import BadInputError
from pathwatch.stream.config.settings import HostConfig
from pathwatch.stream.inputs.topics.formats.columns import MissingFieldError
from pathwatch.stream.inputs.topics.formats.documents import Fields, as_object, field, required
from pathwatch.stream.inputs.topics.formats.rows import is_weight, weight_refusal
from pathwatch.stream.inputs.topics.formats.translation import Translation
from pathwatch.updates.names import vertex_text

HOSTED_LINKS = "neo4j/"  # the id prefix of links that are relationships in the user's Neo4j


def neo4j_event(host: HostConfig, key: bytes | None, document: Fields) -> Translation:
    event = event_in(document)
    kind = str(event.get("eventType")).lower()
    if kind in ("n", "node"):
        found = _node_change(host, event)
    elif kind not in ("r", "relationship"):
        raise BadInputError("is no event of the Neo4j connector's CDC source, as it has no 'eventType'")
    elif event.get("type") == host.type:
        found = _relationship_change(host, event)
        found.is_unordered = b'"eventType"' in (key or b"")  # by default the key is the whole event
    else:  # such as the store's own relationships
        found = Translation([])
    found.origin = database_of(event.get("elementId"))
    if type(transaction := document.get("txId")) is int and 0 <= transaction < 2**63:
        found.transaction, found.committed_at = transaction, _commit_time(document.get("metadata"))
    return found


def event_in(document: Fields) -> Fields:
    """The connector's value strategy says whether the event comes with its transaction."""
    return as_object(document.get("event", document), "'event'")


def database_of(element: Any) -> str:
    """An element id is KIND:DATABASE:NUMBER. Empty if it has another form."""
    parts = element.split(":") if isinstance(element, str) else ()
    return parts[1][:64] if len(parts) == 3 else ""


def _commit_time(metadata: Any) -> float:
    try:
        return datetime.fromisoformat(plain(field(metadata, "txCommitTime")).partition("[")[0]).timestamp()
    except (AttributeError, ValueError):
        return 0


def _node_change(host: HostConfig, event: Fields) -> Translation:
    """A new key or label changes the links of all the node's relationships, and the event names none of those."""
    found = Translation([], "node")
    if str(event.get("operation")).lower() not in ("u", "update"):
        return found
    had_label, has_label = (_has_label(host, field(event, f"state.{when}")) for when in ("before", "after"))
    old_key, new_key = (plain(properties.get(host.key)) for properties in _properties(event))
    if had_label != has_label:
        found.needs_import = f"a node has {'gained' if has_label else 'lost'} the label :{host.label}"
    elif old_key != new_key and _has_label(host, event):
        found.needs_import = f"the {host.key} of a :{host.label} node has changed"
    return found


def _relationship_change(host: HostConfig, event: Fields) -> Translation:
    link = HOSTED_LINKS + vertex_text(required(event, "elementId"), "elementId")
    deletion = {"op": "delete", "link": link}
    operation = str(event.get("operation")).lower()
    if operation in ("d", "delete"):
        return Translation([deletion], "relationship", link)
    if operation not in ("c", "create", "u", "update"):
        raise BadInputError(f"unknown operation {operation!r:.40}")
    start, end = as_object(event.get("start"), "'start'"), as_object(event.get("end"), "'end'")
    if not (_has_label(host, start) and _has_label(host, end)):
        return Translation([])
    before, after = _properties(event)
    try:
        if (values := _weight_and_time(host, before, after, operation[0] == "u")) is None:
            return Translation([])
        source, target = vertex_text(node_key(host, start), host.key), vertex_text(node_key(host, end), host.key)
    except MissingFieldError as error:
        return Translation([], "relationship", link, refusal=str(error))
    except BadInputError as error:
        return Translation([deletion], "relationship", link, refusal=str(error))
    return Translation([{"link": link, "source": source, "target": target, "weight": 1} | values], "relationship", link)


def _weight_and_time(host: HostConfig, before: Fields, after: Fields, is_update: bool) -> Fields | None:
    """None if an update mentions neither. In DIFF mode, an event leaves out the properties that have not changed."""
    values, missing = {}, None
    for role, name in (("weight", host.weight), ("time", host.time)):
        if name is None:
            continue
        if (value := plain(after.get(name))) is None:  # the compact payload has a null for a property that has gone
            if before.get(name) is not None:
                raise BadInputError(f"the relationship has lost its {name!r}")
            missing = missing or name
        elif role == "weight" and not is_weight(value):
            raise BadInputError(weight_refusal(name, value))
        else:
            values[role] = value
    if missing is None:
        return values
    if is_update and not values:
        return None
    hint = "; if the database's txLogEnrichment is DIFF, make it FULL" if is_update else ""
    raise MissingFieldError(f"the relationship has no {missing!r}{hint}")


def _has_label(host: HostConfig, node: Any) -> bool:
    return isinstance(labels := field(node, "labels"), list) and host.label in labels


def _properties(event: Fields) -> tuple[Fields, Fields]:
    """Before the change, and after it."""
    state = event.get("state")
    before, after = field(field(state, "before"), "properties"), field(field(state, "after"), "properties")
    return as_object(before or {}, "'properties'"), as_object(after or {}, "'properties'")


def node_key(host: HostConfig, end: Any) -> Any:
    keys = field(end, "keys")
    if isinstance(keys, list):  # in the connector's extended payload
        keys = {it["label"]: it.get("keys") for it in keys if isinstance(it, dict) and it.get("label") == host.label}
    found = keys.get(host.label) if isinstance(keys, dict) else None
    for properties in found if isinstance(found, list) else [found]:
        if isinstance(nested := field(properties, "properties"), dict):
            properties = nested
        # With several constraints on the label, each key lists the others' properties as null.
        if isinstance(properties, dict) and (value := plain(properties.get(host.key))) is not None:
            return value
    raise MissingFieldError(f"names no {host.key!r} of its nodes; give :{host.label}({host.key}) a key constraint")


def plain(value: Any) -> Any:
    """The connector's default mode wraps each value, as in {"type": "F64", "F64": 2.5, "I64": null}."""
    if not isinstance(value, dict) or not value.keys() & {"F64", "I64", "S", "TZDT", "TLDT", "TLD"}:
        return value
    return next((inner for name, inner in value.items() if name != "type" and inner is not None), None)
