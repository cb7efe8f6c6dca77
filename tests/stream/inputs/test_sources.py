"""PostgreSQL's values and schemas are as a live Debezium sent them. The others are from the formats' documentation."""

import json
import random
from collections import Counter

import pytest
from msgspec.structs import replace

from pathwatch.errors import BadInputError
from pathwatch.stream.config.graphs import parse_graph
from pathwatch.stream.config.settings import GraphConfig, HostConfig, SourceConfig
from pathwatch.stream.inputs.topics.formats import as_message, translate
from pathwatch.stream.inputs.topics.formats.excerpts import excerpt
from pathwatch.updates.checks import Checker
from pathwatch.updates.messages import UpdateReader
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
    translation = translate(SourceConfig("t", kind, **FIELDS | options), HOST, *encoded)
    if (
        reason := translation.refusal or translation.decoding_warning
    ):  # as for any topic that the first release has not read
        raise BadInputError(reason)
    fields = translation.updates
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
    with pytest.raises(BadInputError, match=r"has no 'code'.*; make it the primary key"):
        updates("debezium", envelope("d", {"id": 7, "code": ""}), {"id": 7}, link="code")


@pytest.mark.parametrize("km", [None, "Infinity", -1, "-1.0"])
def test_a_closed_road_is_refused_unless_the_source_expects_it(km):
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
    assert updates("json", ROW | {"back": 9}, **ways) == [
        set_link('t/["s","1"]', "s", "1", 4),
        set_link('t/["s","1"]#reverse', "1", "s", 9),
    ]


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


def typed(kind, name=None, **parameters):
    return {"type": kind} | ({"name": name} if name else {}) | ({"parameters": parameters} if parameters else {})


def in_database(database_type):
    return typed("string", **{"__debezium.source.column.type": database_type})


def numeric(scale):
    return typed("bytes", "org.apache.kafka.connect.data.Decimal", scale=str(scale))


def with_column(name, value, schema):
    payload = envelope("c", after=ROW | {name: value})
    fields = [{"field": "after", "fields": [schema | {"field": name}]}] if schema else None
    return {"schema": {"fields": fields}, "payload": payload} if schema else payload


VERTICES = [
    ("AQ==", numeric(0), "1"),
    ("ASw=", numeric(0), "300"),
    ("AJY=", numeric(2), "1.5"),
    ("AA==", numeric(2), "0"),
    ("/w==", numeric(-2), "-100"),
    ("IAAAAAAAAQ==", numeric(0), "9007199254740993"),
    (300, numeric(0), "300"),  # with the converter's decimal.format = numeric
    ({"scale": 0, "value": "ZA=="}, None, "100"),
    ("2.00", in_database("NUMERIC"), "2"),
    ("2.00", typed("string"), "2.00"),
    (3.0, typed("double"), "3"),
    (3.0, None, "3"),
    (19782, typed("int32", "io.debezium.time.Date"), "2024-02-29"),
    (43201500000, typed("int64", "io.debezium.time.MicroTime"), "12:00:01.5"),
    (1709208001250000, typed("int64", "io.debezium.time.MicroTimestamp"), "2024-02-29T12:00:01.25"),
    (1709208000000, typed("int64", "io.debezium.time.Timestamp"), "2024-02-29T12:00:00"),
    ("x", typed("string", "io.debezium.data.Enum", allowed="x,y"), "x"),
    ("Af8=", typed("bytes"), "01ff"),
    ("x    ", in_database("BPCHAR"), "x"),
    ("x ", in_database("TEXT"), "x "),
    ("AQ==", typed("string"), "AQ=="),
    ("q83vEjRWeJCrze8SNFZ4kA==", None, "q83vEjRWeJCrze8SNFZ4kA=="),
]


@pytest.mark.parametrize(("value", "schema", "vertex"), VERTICES)
def test_an_end_is_decoded_by_its_type(value, schema, vertex):
    assert updates("debezium", with_column("b", value, schema)) == [replace(SET, target=vertex)]


@pytest.mark.parametrize(
    ("name", "value", "schema", "message"),
    [
        ("b", "AQ==", None, "may be a NUMERIC or binary column in base64; send the schema"),
        ("b", "ASw=", None, "may be a NUMERIC"),
        ("b", "x    ", None, "padding of a CHAR column"),
        ("b", "x    ", typed("string"), "set column.propagate.source.type"),
        ("b", 1.1, typed("float"), "only if it is whole"),
        ("b", 2.0**53, None, "only if it is whole"),
        ("b", "NaN", typed("double"), "only if it is whole"),
        ("b", "NaN", in_database("NUMERIC"), "no number"),
        ("b", "1e999999999", in_database("NUMERIC"), "too long"),
        ("b", 2146033979, typed("int32", "io.debezium.time.Date"), "no date in the years"),
        ("b", "FQ==", typed("bytes", "io.debezium.data.Bits", length="5"), "Bits cannot name a vertex"),
        ("b", True, typed("boolean"), "must be text or a whole number"),
        ("b", {"x": 1.0, "y": 2.0}, typed("struct", "io.debezium.data.geometry.Point"), "must be text or"),
        ("b", "__debezium_unavailable_value", None, "was not sent.*REPLICA IDENTITY FULL"),
        ("b", "X19kZWJleml1bV91bmF2YWlsYWJsZV92YWx1ZQ==", typed("bytes"), "was not sent"),
        ("km", 19782, typed("int32", "io.debezium.time.Date"), "a date or a timestamp"),
        ("km", "P0Y1M0DT0H1M30S", typed("string", "io.debezium.time.Interval"), "interval.handling.mode"),
        ("km", "1234", typed("bytes"), "binary data"),
    ],
)
def test_a_column_that_cannot_be_decoded_is_refused_with_the_cause(name, value, schema, message):
    with pytest.raises(BadInputError, match=f"'{name}' .*{message}"):
        updates("debezium", with_column(name, value, schema))


def test_an_interval_weighs_its_microseconds_with_or_without_a_schema():
    for schema in (typed("int64", "io.debezium.time.MicroDuration"), None):
        assert updates("debezium", with_column("km", 90_000_000, schema)) == [replace(SET, weight=90_000_000)]


def test_plain_json_is_decoded_by_its_schema_too():
    schema = {"fields": [{"field": "to", "fields": [numeric(0) | {"field": "id"}]}]}
    record = {"schema": schema, "payload": ROW | {"to": {"id": "AQ=="}}}
    assert updates("json", record, target="to.id") == [("s", "1", 4)]
    assert updates("json", record["payload"], target="to.id") == [("s", "AQ==", 4)]


def test_a_numeric_id_stays_as_stored_links_have_it():
    key = {"schema": {"fields": [numeric(0) | {"field": "id"}]}, "payload": {"id": "AQ=="}}
    assert updates("debezium", with_column("id", "AQ==", numeric(0)), key) == [replace(SET, link="t/AQ==")]
    assert updates("debezium", None, key) == updates("debezium", None, key["payload"]) == [delete_link("t/AQ==")]


@pytest.mark.parametrize(
    "change",
    [
        envelope("u", None, ROW | {"code": "y"}),
        envelope("d", {"id": 7, "code": "none", "a": None, "b": None, "km": None}),  # the column's default
        envelope("d", {"id": 7, "code": "none", "a": "", "b": 0, "km": 0}),
    ],
)
def test_a_link_column_outside_the_key_needs_the_whole_old_row(change):
    with pytest.raises(BadInputError, match=r"has no 'code' of the row as it was.*REPLICA IDENTITY FULL"):
        updates("debezium", change, {"id": 7}, link="code")
    assert updates("debezium", envelope("d", ROW | {"code": "x"}), {"id": 7}, link="code") == [delete_link("t/x")]


def test_an_id_column_that_is_no_key_may_change():
    assert updates("debezium", envelope("u", ROW | {"id": 6}, ROW)) == [delete_link("t/6"), SET]


def test_a_road_closes_whatever_its_ends():
    assert updates("debezium", envelope("u", after=ROW | {"b": None, "km": None}), closed=True) == [DELETE]


OBJECT_ID = {"$oid": "596e275826f08b2730779e1f"}
MONGO_KEY = {"id": json.dumps(OBJECT_ID)}


def mongo(op, before=None, after=None):
    documents = (it and json.dumps({"_id": OBJECT_ID} | it) for it in (before, after))
    return envelope(op, *documents) | {"source": {"connector": "mongodb"}}


@pytest.mark.parametrize(
    ("end", "vertex", "km"),
    [
        (OBJECT_ID, OBJECT_ID["$oid"], 4),
        ({"$numberLong": "9007199254740993"}, "9007199254740993", {"$numberLong": "4"}),
        ({"$numberInt": "1"}, "1", {"$numberDouble": "4.0"}),
        ({"$numberDecimal": "1.50"}, "1.5", {"$numberDecimal": "4.00"}),
        (1.0, "1", 4.0),
        ("AQ== ", "AQ== ", 4),
        ({"$date": 1709208001250}, "2024-02-29T12:00:01.25", 4),
        ({"$date": {"$numberLong": "1709208001250"}}, "2024-02-29T12:00:01.25", 4),
        ({"$date": "2024-02-29T12:00:01.250Z"}, "2024-02-29T12:00:01.25", 4),
        ({"$binary": "Af8=", "$type": "00"}, "01ff", 4),
        ({"$binary": {"base64": "Af8=", "subType": "00"}}, "01ff", 4),
    ],
)
@pytest.mark.parametrize("link", [None, "_id"])
def test_mongodb(end, vertex, km, link):
    link_id = f"t/{MONGO_KEY['id']}"
    created = mongo("c", after={"a": "s", "b": end, "km": km})
    assert updates("debezium", created, MONGO_KEY, link=link) == [set_link(link_id, "s", vertex, 4)]
    assert updates("debezium", mongo("d"), MONGO_KEY, link=link) == [delete_link(link_id)]
    assert updates("debezium", None, MONGO_KEY) == [delete_link(link_id)]


def test_mongodb_with_a_link_field():
    moved = mongo("u", ROW | {"id": 6}, ROW)
    assert updates("debezium", moved, MONGO_KEY, link="id") == [delete_link("t/6"), SET]
    assert updates("debezium", mongo("d", ROW), MONGO_KEY, link="id") == [DELETE]
    with pytest.raises(BadInputError, match="capture pre-images"):
        updates("debezium", mongo("d"), MONGO_KEY, link="id")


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


@pytest.mark.parametrize("wrap", [lambda value: value, wrapped])
def test_a_label_with_two_key_constraints(wrap):
    keys = [{"code": wrap("x"), "id": None}, {"code": None, "id": wrap("s")}]
    start = {"labels": ["Place"], "keys": {"Place": keys}}
    assert updates("neo4j", event(after={"km": 2.5}, wrap=wrap, start=start)) == [ROAD]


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
        ("debezium", envelope("c", after=ROW | {"km": None}), "'km' must be a finite number.*not null"),
        ("debezium", envelope("x"), "unknown op 'x'"),
        ("debezium", mongo("u"), "set capture.mode"),
        ("debezium", envelope("c", after="{"), "'after' is text, and not JSON"),
        ("debezium", mongo("c", after=ROW | {"b": {"$regex": "."}}), "'b' is an object, which is no id"),
        ("debezium", mongo("c", after=ROW | {"km": {"$date": 1}}), "a date or a timestamp"),
        ("neo4j", event(after={}), "has no 'km'"),
        ("neo4j", event("u", {"km": 1}, {}), "has lost its 'km'"),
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
    ("debezium", with_column("b", "AJY=", numeric(2))),
    ("debezium", with_column("b", 19782, typed("int32", "io.debezium.time.Date"))),
    ("debezium", with_column("b", "2.00", in_database("NUMERIC"))),
    (
        "debezium",
        envelope("u", ROW, ROW | {"b": {"$date": {"$numberLong": "1"}}}) | {"source": {"connector": "mongodb"}},
    ),
    ("debezium", mongo("u", ROW, ROW | {"km": {"$numberDecimal": "4.0"}})),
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
        assert isinstance(json.loads(excerpt(source, HOST, pair[1]) or "{}"), dict)
        try:
            found = translate(source, HOST, *pair)
            message = as_message(found, Checker("g", GraphConfig()), "g")
        except BadInputError:
            outcomes["refused"] += 1
        else:
            outcomes["refused"] += bool(found.refusal)
            outcomes["read"] += message is not None and len(reader.read(message)[1]) > 0
    assert min(outcomes["refused"], outcomes["read"]) > 50
