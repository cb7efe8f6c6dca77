"""The records are written from the formats' documentation, not captured from running connectors."""

import json
import random
from collections import Counter
from types import SimpleNamespace

import pytest
from msgspec.structs import replace

from pathwatch.stream.config.graphs import parse_graph
from pathwatch.stream.config.settings import GraphConfig, HostConfig, SourceConfig
from pathwatch.stream.errors import BadInputError
from pathwatch.stream.formats.checks import Checker
from pathwatch.stream.formats.sources import as_message, translate
from pathwatch.stream.formats.updates import UpdateReader
from tests.stream.updates import delete_link, delete_links, set_link, short

HOST = HostConfig("Place", "id", "ROAD", "km")
FIELDS = {"source": "a", "target": "b", "weight": "km"}
ROW = {"id": 7, "a": "s", "b": 1, "km": 4}
SET, DELETE = set_link("t/7", "s", "1", 4), delete_link("t/7")
FRAME = b"\0\0\0\0\x2a"


def encode(part):
    return part if part is None or isinstance(part, bytes) else json.dumps(part).encode()


def updates(kind, value, key=None, **options):
    encoded = (encode(part) for part in (key, value))
    fields = translate(SourceConfig("t", kind, **FIELDS | options), HOST, *encoded)
    return [short(UpdateReader({"g": GraphConfig()}).check("g", it)) for it in fields]


def envelope(op, before=None, after=None):
    return {"before": before, "after": after, "source": {"table": "roads"}, "op": op, "ts_ms": 1}


def with_schema(payload, scale):
    km = {
        "field": "km",
        "type": "bytes",
        "name": "org.apache.kafka.connect.data.Decimal",
        "parameters": {"scale": scale},
    }
    return {"schema": {"fields": [{"field": "after", "fields": [km]} if "op" in payload else km]}, "payload": payload}


@pytest.mark.parametrize(
    ("value", "key", "expected"),
    [
        (envelope("c", after=ROW), None, [SET]),
        (envelope("r", after=ROW), {"schema": {}, "payload": {"id": 7}}, [SET]),
        (envelope("u", after=ROW), {"id": 7}, [SET]),
        (envelope("d", before={"id": 7, "a": None, "b": 0, "km": None}), {"id": 7}, [DELETE]),
        (envelope("d"), 7, [DELETE]),
        (None, {"id": 7}, [DELETE]),
        (None, None, []),
        (FRAME + encode(envelope("u", after=ROW)), FRAME + encode({"id": 7}), [SET]),
        (None, b"\0\0\0\0\0\0\x007", [delete_link("t/\0\0\0\0\0\0\x007")]),  # a binary number, and no frame
        ({"schema": None, "payload": None}, {"id": 7}, [DELETE]),
        (envelope("t"), None, [delete_links("t/")]),
        ({"op": "m", "source": {}, "message": {}}, None, []),
        (envelope("d"), {"b": 1, "a": "s"}, [delete_link('t/{"a":"s","b":1}')]),
        (envelope("u", {"a": "s", "b": 2}, {"a": "s", "b": 1, "km": 4}), None, [("s", "2", None), ("s", "1", 4)]),
        (with_schema(envelope("c", after=ROW | {"km": "BOI="}), "2"), None, [replace(SET, weight=12.5)]),
        (with_schema(ROW | {"km": "BOI="}, "2"), None, [replace(SET, weight=12.5)]),
        (envelope("c", after=ROW | {"km": {"scale": 2, "value": "BOI="}}), None, [replace(SET, weight=12.5)]),
        (envelope("c", after=ROW | {"km": "12.50"}), None, [replace(SET, weight=12.5)]),
        (ROW | {"__deleted": "false"}, None, [SET]),
        ({"id": 7, "__deleted": "true"}, None, [DELETE]),
    ],
)
def test_debezium(value, key, expected):
    assert updates("debezium", value, key) == expected


def test_debezium_with_a_link_column_that_changes():
    moved = envelope("u", ROW | {"code": "x"}, ROW | {"code": "y"})
    assert updates("debezium", moved, {"id": 7}, link="code") == [delete_link("t/x"), replace(SET, link="t/y")]
    with pytest.raises(BadInputError, match="has no 'code'; make it the primary key"):
        updates("debezium", envelope("d", {"id": 7, "code": ""}), {"id": 7}, link="code")


@pytest.mark.parametrize("km", [None, "Infinity", -1, "-1.0"])
def test_a_closed_road_goes_only_if_the_source_says_so(km):
    closing = envelope("u", after=ROW | {"km": km})
    assert updates("debezium", closing, closed=True) == [DELETE]
    assert updates("json", ROW | {"km": km}, closed=True) == [("s", "1", None)]
    with pytest.raises(BadInputError, match=r"'km' .*set closed = true"):
        updates("debezium", closing)
    with pytest.raises(BadInputError, match="'kms' is missing"):
        updates("debezium", closing, closed=True, weight="kms")


def test_the_way_back():
    ways, back = {"reverse_weight": "back", "closed": True}, set_link("t/7#reverse", "1", "s", 9)
    assert updates("debezium", envelope("c", after=ROW | {"back": 9}), **ways) == [SET, back]
    assert updates("debezium", envelope("u", after=ROW | {"back": -1}), **ways) == [SET, delete_link(back.link)]
    for deletion in (envelope("d", {"id": 7}), None):
        assert updates("debezium", deletion, {"id": 7}, **ways) == [DELETE, delete_link(back.link)]
    assert updates("json", ROW | {"back": 9}, **ways) == [("s", "1", 4), ("1", "s", 9)]


def test_a_column_named_source_is_not_the_envelope_s():
    row, swapped = {"id": 7, "source": 1, "target": "s", "km": 4}, {"source": "target", "target": "source"}
    assert updates("debezium", envelope("c", after=row), **swapped) == [SET]
    assert updates("debezium", row | {"op": "a column"}, **swapped) == [SET]


@pytest.mark.parametrize(
    ("graph", "source", "message"),
    [
        ({}, {"reverse_weight": "back"}, "needs a graph with directed = true"),
        ({"weighted": False}, {"closed": True}, "need a graph with weights"),
        ({}, {"closed": True, "format": "neo4j"}, "takes neither"),
    ],
)
def test_a_key_that_would_do_nothing_is_refused(graph, source, message):
    with pytest.raises(BadInputError, match=message):
        parse_graph("g", graph | {"sources": [{"topic": "t", "format": "json"} | source]})


def event(operation="c", before=None, after=None, wrap=lambda value: value, **others):
    ends = {
        end: {"elementId": end, "labels": ["Place"], "keys": {"Place": [{"id": wrap(key)}]}}
        for end, key in (("start", "s"), ("end", 1))
    }
    state = {
        when: None if it is None else {"properties": {name: wrap(value) for name, value in it.items()}}
        for when, it in (("before", before), ("after", after))
    }
    return {
        "elementId": "5:x:9",
        "eventType": "r",
        "operation": operation,
        "type": "ROAD",
        **ends,
        "state": state,
    } | others


def wrapped(value):
    return {"F64": None, "I64": None, "S": None} | {{str: "S", int: "I64", float: "F64"}[type(value)]: value}


ROAD = set_link("neo4j/5:x:9", "s", "1", 2.5)


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (event(after={"km": 2.5}), [ROAD]),
        ({"id": "A", "txId": 1, "event": event("CREATE", after={"km": 2.5}, eventType="RELATIONSHIP")}, [ROAD]),
        (event("UPDATE", {"km": 1}, {"km": 2.5}, wrapped), [ROAD]),
        (event(after={"km": 2.5}, wrap=lambda value: wrapped(value) | {"type": "F64"}), [ROAD]),
        (event("u", {"S": "a", "km": 1}, {"S": "a", "km": 2.5}), [ROAD]),  # not the wrapper of a value
        (event("u", {"S": "a", "km": 1}, {"S": "a", "km": 2.5}, wrapped), [ROAD]),
        (event("u", {"name": "old"}, {"name": "new"}), []),
        (event("d", {"km": 2.5}), [delete_link(ROAD.link)]),
        (event(after={"weight": 1}, type="NEAR"), []),  # the store's own relationships
        ({"eventType": "n", "operation": "u", "labels": ["Place"]}, []),  # and its properties
        (event(after={"km": 1}, end={"labels": ["Person"], "keys": {}}), []),
    ],
)
def test_the_neo4j_connector(value, expected):
    assert updates("neo4j", value) == expected


def test_plain_json():
    nested = {"a": "s", "to": {"id": 1}, "km": 4, "state": "open"}
    options = {"target": "to.id", "op": "state", "delete_values": ("closed",)}
    assert updates("json", nested, **options) == [("s", "1", 4)]
    assert updates("json", nested | {"state": "closed"}, **options) == [("s", "1", None)]
    assert updates("json", ROW, link="id") + updates("json", None, 7, link="id") == [SET, DELETE]


@pytest.mark.parametrize(
    ("kind", "value", "message"),
    [
        ("debezium", envelope("c", after=ROW | {"km": "BOI="}), "decimal.handling.mode"),
        ("debezium", envelope("c", after=ROW | {"km": None}), "'km' is missing or null"),
        ("debezium", envelope("x"), "unknown op 'x'"),
        ("neo4j", event(after={}), "has no 'km'"),
        ("neo4j", event("u", {"km": 1}, {}), "has no 'km'"),
        ("neo4j", event(after={"km": 1}, end={"labels": ["Place"], "keys": {}}), r"give :Place\(id\) a key constraint"),
        ("neo4j", event(after={"km": 1}, end={"labels": ["Place"], "keys": [{"label": ["N"]}]}), "names no 'id'"),
        ("debezium", FRAME + b"\x02\x0e", "may be Avro or Protobuf; only JSON"),
        ("json", b"Obj\x01\x04", "is Avro; only JSON"),
        ("neo4j", ROW, "is no event of the Neo4j connector"),
        ("json", ROW | {"km": -1}, "at least 0"),
        ("json", [ROW], "must be an object"),
        ("json", None, "a null value deletes only where"),
    ],
)
def test_what_cannot_be_read_is_refused_with_the_reason(kind, value, message):
    with pytest.raises(BadInputError, match=message):
        updates(kind, value, 7)


JUNK = [None, True, 0, -1, 1.5, 10**400, "", "r", "d", "BOI=", "9" * 5000, "Place", "bytes", [], {}, [[]], [{}], ["N"]]
JUNK += [{"S": []}, {"scale": "9" * 5000, "value": "AQ=="}, {"scale": [], "value": 1}, [{"label": {}, "keys": 1}]]
LISTED_KEYS = {"labels": ["Place"], "keys": [{"label": "Place", "keys": [{"properties": {"id": wrapped("s")}}]}]}
GOOD = [
    ("debezium", with_schema(envelope("u", ROW, ROW | {"km": "BOI="}), "2")),
    ("debezium", envelope("d", ROW)),
    ("debezium", ROW | {"__deleted": "false"}),
    ("neo4j", event("u", {"km": 1}, {"km": 2.5}, wrapped)),
    ("neo4j", {"event": event(after={"km": 2.5}, start=LISTED_KEYS)}),
    ("json", ROW | {"state": "open"}),
]


def with_each_part_replaced(value):
    yield from JUNK
    if isinstance(value, dict):
        for field in value:
            yield {other: value[other] for other in value if other != field}
            yield from (value | {field: part} for part in with_each_part_replaced(value[field]))
    elif isinstance(value, list) and value:
        yield from ([part] for part in with_each_part_replaced(value[0]))


def with_bytes_changed(rng, data):
    for _ in range(500):
        at = rng.randrange(len(data))
        piece = rng.choice([rng.randbytes(rng.randrange(4)), b"[" * 5000, FRAME, b"e999"])
        yield data[:at] + piece + data[at + rng.choice([0, 1, len(data)]) :]
        yield rng.randbytes(rng.randrange(12))


@pytest.mark.parametrize(("kind", "value"), GOOD)
@pytest.mark.parametrize("link", [None, "id"])
def test_any_record_gives_a_message_that_the_worker_takes_or_a_refusal(kind, value, link):
    rng, reader, outcomes = random.Random(0), UpdateReader({"g": GraphConfig()}), Counter()
    source, key = SourceConfig("t", kind, **FIELDS, link=link, op="state"), {"schema": {}, "payload": {"id": 7}}
    keys, values = (
        [*map(encode, with_each_part_replaced(it)), *with_bytes_changed(rng, encode(it))] for it in (key, value)
    )
    for pair in [*((encode(key), it) for it in values), *((it, rng.choice([encode(value), None])) for it in keys)]:
        try:
            message = as_message(
                source, HOST, Checker("g", GraphConfig()), "g", SimpleNamespace(key=pair[0], value=pair[1])
            )
        except BadInputError:
            outcomes["refused"] += 1
        else:
            outcomes["read"] += message is not None and len(reader.read(message)[1]) > 0
    assert min(outcomes["refused"], outcomes["read"]) > 50
