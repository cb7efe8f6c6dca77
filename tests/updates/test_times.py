"""Times in messages, in other systems' rows, and as people write them."""

import json
import math
import tomllib
from datetime import UTC, datetime, timedelta, timezone

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pathwatch.errors import BadInputError
from pathwatch.stream.config.graphs import parse_graph
from pathwatch.stream.config.settings import GraphConfig
from pathwatch.stream.inputs.topics.formats import as_message, translate
from pathwatch.updates.checks import Checker
from pathwatch.updates.messages import UpdateReader, encode_updates
from pathwatch.updates.times import TimeReader

T = datetime(2026, 3, 14, 10, 32, tzinfo=UTC).timestamp()
READER = UpdateReader({"timed": GraphConfig(window="1h"), "plain": GraphConfig()})
EDGE = {"source": "a", "target": "b"}


def times(message, sent_at=math.inf, graph="timed"):
    """The scanner and the general reader must agree."""
    found = list(READER.read(json.dumps(message).encode(), graph, sent_at)[1])
    assert found == list(READER.read_document(message, graph, sent_at)[1])
    assert found == list(READER.read(encode_updates(graph, found))[1])
    return [update.time for update in found]


@given(st.datetimes(datetime(2, 1, 1), datetime(9998, 1, 1)), st.integers(-1439, 1439), st.sampled_from("T "))
def test_iso_8601_is_read_as_python_reads_it(moment, minutes, separator):
    moment = moment.replace(tzinfo=timezone(timedelta(minutes=minutes)))
    assert times(EDGE | {"time": moment.isoformat(separator).replace("+00:00", "Z")}) == [moment.timestamp()]


def test_any_op_may_have_a_time_and_a_message_may_give_one_to_all():
    updates = [EDGE, EDGE | {"time": T - 1}, {"op": "delete", "link": "x"}]
    assert times({"updates": updates, "time": "2026-03-14T11:32:00+01:00"}) == [T, T - 1, T]
    assert times([{"op": "tick", "time": T}, {"op": "delete_vertex", "vertex": "a", "time": str(int(T))}]) == [T, T]
    assert times([EDGE | {"time": T}, {"graph": "timed", **EDGE, "time": None}]) == [T, None]


def test_a_graph_without_a_clock_ignores_the_field():
    assert (
        times([EDGE | {"weight": 2, "time": "lunch"}, EDGE | {"weight": 2, "time": T * 1000}], T, "plain") == [None] * 2
    )
    late_name = json.dumps([EDGE | {"time": T, "weight": 1}, EDGE | {"graph": "plain"}]).encode()
    assert [update.time for update in READER.read(late_name, "timed")[1]] == [None, None]
    with pytest.raises(BadInputError, match="takes no ticks"):
        times({"op": "tick", "time": T}, graph="plain")


@pytest.mark.parametrize(
    ("time", "complaint"),
    [
        (T + 301, "over 5 minutes ahead of its record's timestamp, 2026-03-14T10:32:00Z$"),
        (int(T * 1000), "if it is in milliseconds, send seconds"),
        (int(T * 10**6), "microseconds"),
        ("2062-03-14T10:32:00Z", "ahead"),
        ("2026-03-14T10:32:00", "no zone"),
        ("2026-03-14", "no zone"),
        ("03/04/2026", "ambiguous"),
        ("20260314", "ambiguous"),
        ("2026-02-30T10:32:00Z", "is no date"),
        ("14 March 2026 10:32 UTC", "must be a date such as"),
        (-1e18, "years 1 to 9999"),
        (True, "must be a date such as"),
        ([], "must be a date such as"),
    ],
)
def test_a_bad_time_is_rejected(time, complaint):
    assert times(EDGE | {"time": T + 300}, T) == [T + 300]
    for message in (EDGE | {"time": time}, {"op": "tick", "time": time}, {"updates": [EDGE], "time": time}):
        with pytest.raises(BadInputError, match=complaint):
            READER.read(json.dumps(message).encode(), "timed", T)


@pytest.mark.parametrize(
    "text",
    [
        "2026-03-14 10:32",
        "2026-03-14 10:32:00.000 UTC",
        "2026-03-14T11:32:00+0100",
        "2026-03-14 11:32:00 +01:00",
        "2026-03-14T11:32+01:00[Europe/Berlin]",
        "2026/03/14 10:32:00",
        "20260314T103200Z",
        "14.03.2026 10:32",
        "14.3.26, 10:32",
        "14/03/2026 10:32",
        "3/14/2026 10:32 AM",
        "3/14/2026 10:32:00 pm +12:00",
        "14-Mar-26 10:32",
        "March 14th, 2026 at 10:32 a.m.",
        "Sat, 14 Mar 2026 05:32:00 -0500",
        "Sat Mar 14 10:32:00 UTC 2026",
        "14/Mar/2026:10:32:00 +0000",
        "1773484320",
        "1773484320,0",
        "1.77348432e+09",
    ],
)
def test_as_people_write_them(text):
    assert TimeReader("file").read(text) == T


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("03/04/2026 10:32", "ambiguous.*--date-order"),
        ("14/03/26", "ambiguous.*--date-order"),
        ("20260314", "ambiguous.*--date-order ymd or --time-unit s"),
        ("2026-03-14 10:32 CST", "zones share such names"),
        ("10:32", "has no date"),
        ("2026-03-14 25:00", "must be a date"),
        ("14 Marzipan 2026", "must be a date"),
        ("March 2026", "must be a date"),
    ],
)
def test_what_cannot_be_told_is_refused(text, complaint):
    with pytest.raises(BadInputError, match=complaint):
        TimeReader("file").read(text)


def test_a_file_keeps_to_one_order_and_says_what_it_assumed():
    reader = TimeReader("file", zone="Europe/Berlin")
    reader.look_ahead(["03/04/2026", "", "14/03/2026"])
    assert reader.read("03/04/2026 12:00") == datetime(2026, 4, 3, 10, tzinfo=UTC).timestamp()
    assert reader.assumptions() == ["taken as Europe/Berlin", "with the day first"]
    with pytest.raises(BadInputError, match="is no date with the day first"):
        reader.read("03/14/2026")
    assert (reader.read("2026-10-25 02:30") % 86_400, reader.repeated_hours) == (1800, 1)
    assert TimeReader("file", date_order="ymd").read("20260314103200") == T


def from_source(settings, record):
    config = parse_graph("g", tomllib.loads(f'window = "1h"\n{settings}'))
    (source,) = config.sources
    found = translate(source, config.neo4j, b'{"id": 1}', json.dumps(record).encode())
    if found.refusal:
        raise BadInputError(found.refusal)
    checker = Checker("g", config, TimeReader("source", source.time_unit, source.time_zone))
    checker.sent_at = T
    return [update.get("time") for update in json.loads(as_message(found, checker, "g"))["updates"]]


def test_a_key_names_the_field_of_a_source():
    def source(form, more=""):
        return f'sources = [{{ topic = "t", format = "{form}", time = "at"{more} }}]'

    row = EDGE | {"weight": 1}
    assert from_source(source("json", ', time_unit = "ms"'), row | {"at": T * 1000}) == [T]
    assert from_source(source("json", ', time_zone = "+01:00"'), row | {"at": "2026-03-14 11:32"}) == [T]
    with pytest.raises(BadInputError, match='set time_unit = "ms"'):
        from_source(source("json"), row | {"at": T * 1000})
    with pytest.raises(BadInputError, match="'at' is missing"):
        from_source(source("json"), row)

    column = {"field": "at", "type": "int64", "name": "io.debezium.time.MicroTimestamp"}
    schema = {"fields": [{"field": "after", "fields": [column]}]}
    change = {"op": "c", "after": row | {"at": int(T * 10**6)}}
    assert from_source(source("debezium"), {"schema": schema, "payload": change}) == [T]
    assert from_source(source("debezium"), {"op": "d", "before": row | {"at": 0}, "after": None}) == [None]

    host = (
        'neo4j = { label = "A", key = "k", type = "PAID", time = "at" }\nsources = [{ topic = "t", format = "neo4j" }]'
    )
    ends = {end: {"labels": ["A"], "keys": {"A": [{"k": end}]}} for end in ("start", "end")}
    state = {"after": {"properties": {"at": {"type": "TZDT", "TZDT": "2026-03-14T10:32:00Z", "S": None}}}}
    event = {"eventType": "r", "type": "PAID", "operation": "c", "elementId": "5:x:1", "state": state, **ends}
    assert from_source(host, event) == [T]


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ("window = 30", r"g\.window: must be a number with s, m, h or d"),
        ('window = "30 days"', r"g\.window: must be a number with s, m, h or d"),
        ('window = "0s"', "must be above 0"),
        ('clock = "events"', "did you mean 'event'"),
        ('window = "1d"\nviews.s = { kind = "spanner", single_pass = true }', "takes no deletions"),
        ('sources = [{ topic = "t", format = "json", time = "at" }]', "needs a graph with a window or a clock"),
        (
            'clock = "wall"\nsources = [{ topic = "t", format = "json", time = "at", time_zone = "Bonn" }]',
            "unknown zone",
        ),
        ('alerts.a = { view = "t", changed_by = 1, for = "5s" }', r"a\.for: changed_by is a jump"),
        ('alerts.a = { view = "t", route_changed = true, keep_firing_for = "5s" }', "is a jump"),
        ('alerts.a = { view = "t", above = 1, for = 5 }', r"a\.for: must be a number with"),
    ],
)
def test_bad_settings(settings, complaint):
    with pytest.raises(BadInputError, match=complaint):
        parse_graph("g", tomllib.loads(settings + '\nviews.t = { kind = "tree", roots = [0] }'))
