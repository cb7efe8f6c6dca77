"""A source row that is no edge loses its link, is rejected without its other columns, and is a problem until mended."""

import json
import zlib

import msgspec
import pytest

from pathwatch.stream.config.settings import GraphConfig
from pathwatch.stream.inputs.topics.source_topic import Fetch
from pathwatch.stream.records.progress import SourceProgress
from tests.connector_events import node, relationship
from tests.stream.inputs.source_topics import HOST, Topic, row

CARD = "4111-1111"
CLOSED = [None, -1, "Infinity", "-Infinity"]
NO_NUMBER = ["NaN", "far", True, [CARD], {"card": CARD}, 10**400]
WITH_IDS = ["envelope", "flattened", "json with a link", "neo4j"]
FORMS = [*WITH_IDS, "keyless", "json"]


class Table(Topic):
    """One row, in any of the `FORMS`."""

    def __init__(self, form, **keys):
        kind = form.split()[0] if form.split()[0] in ("json", "neo4j") else "debezium"
        link = "id" if form == "json with a link" else None
        super().__init__(kind=kind, **{"link": link, "op": "state", "keyless": True} | keys)
        self.form, self.fields = form, None
        if kind == "neo4j":
            self.reader.take_import(self.mark())
            self.append(0, "4:db:1", node("4:db:1", {}, {}))

    def write(self, fields):
        """None deletes the row."""
        before, after = self.fields, fields and fields | {"card": CARD}
        if self.form in ("envelope", "keyless"):
            self.emit("u" if after else "d", 1 if self.form == "envelope" else None, before, after)
        elif self.form == "flattened":
            self.append(0, {"id": 1}, after)
        elif self.form == "neo4j":
            ends = [(after or before)[end] for end in "ab"]
            self.append(0, "5:db:1", relationship("5:db:1", "UPDATE" if after else "DELETE", before, after, ends))
        else:
            self.append(0, None, (after or before | {"state": "delete"}) | {"id": 1})
        self.fields = after
        self.read_all()
        self.restart()
        return list(self.links.values())


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("km", CLOSED + NO_NUMBER, ids=lambda km: str(km)[:9])
@pytest.mark.parametrize("mended", [row(3), None])
def test_a_bad_weight_removes_the_link_and_is_a_problem_until_the_row_is_mended_or_deleted(form, km, mended):
    table = Table(form)
    assert table.write(row(2)) == [2]
    assert table.write(row(km)) == []
    assert ["were rejected" in it for it in table.warnings()] == [True]
    assert CARD not in str([table.rejected, table.warnings()])
    assert table.write(mended) == ([3] if mended else [])
    assert (table.warnings(), ["'km'" in it["reason"] for it in table.rejected]) == ([], [True])


@pytest.mark.parametrize("form", [form for form in FORMS if form != "neo4j"])
@pytest.mark.parametrize("km", [*CLOSED, "NaN"])
def test_closed_says_only_that_a_closed_way_is_no_problem(form, km):
    table = Table(form, closed=True)
    assert table.write(row(2)) + table.write(row(km)) == [2]
    assert len(table.rejected) == len(table.warnings()) == (km == "NaN")


def test_setting_closed_ends_the_problem_of_any_number_of_closed_rows():
    topic = Topic()
    for key in range(1, 200):
        topic.emit("u", key, after=row(-1))
    for key in range(1, 101):
        topic.emit("u", key, after=row(1))
    topic.read_all()
    assert ["set closed = true" in it for it in topic.warnings()] == [True]
    topic.source = msgspec.structs.replace(topic.source, closed=True)
    topic.restart()
    assert topic.warnings() == []


@pytest.mark.parametrize("form", [*WITH_IDS, "keyless"])
@pytest.mark.parametrize("end", [None, "", 1.5])
@pytest.mark.parametrize("mended", [row(3), None])
def test_a_bad_end_removes_the_link(form, end, mended):
    table = Table(form)
    table.write(row(2))
    # A key constraint keeps a node's key from being null, so an event without it means that there is no constraint.
    assert table.write(row(2, b=end)) == ([2] if (form, end) == ("neo4j", None) else [])
    assert len(table.warnings()) == 1
    table.write(mended)
    assert (table.warnings(), len(table.rejected)) == ([], 1)


def test_a_relationship_that_loses_its_weight_loses_its_link():
    table = Table("neo4j")
    assert table.write(row(2)) + table.write({"a": "s", "b": "t"}) == [2]
    table.write({"a": "s", "b": "t", "name": "new"})
    assert (len(table.warnings()), len(table.rejected)) == (1, 1)


@pytest.mark.parametrize("form", FORMS)
def test_a_graph_without_weights_reads_none(form):
    table = Table(form, graph=GraphConfig(weighted=False, neo4j=HOST))
    assert (table.write(row(-1)), table.rejected) == ([1], [])


@pytest.mark.parametrize("form", [form for form in FORMS if form != "neo4j"])
@pytest.mark.parametrize("name", ["a", "b", "km"])
def test_a_field_that_is_not_there_destroys_nothing(form, name):
    table = Table(form, closed=True)
    table.write(row(2))
    assert table.write({other: value for other, value in row(3).items() if other != name}) == [2]
    assert len(table.warnings()) == len(table.rejected) == 1
    assert CARD not in str([table.rejected, table.warnings()])


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("key", [None, b"some key"])
@pytest.mark.parametrize("value", [f'{{"card": "{CARD}"'.encode(), f'["{CARD}"]'.encode(), b"\xff" + CARD.encode()])
def test_a_record_that_cannot_be_read_destroys_nothing_and_is_not_copied(form, key, value):
    table = Table(form)
    table.write(row(2))
    table.append(0, key, value)
    table.read_all()
    (rejected,) = table.rejected
    assert (list(table.links.values()), rejected["value"], rejected["size"]) == ([2], "", len(value))
    assert len(table.warnings()) == 1
    assert CARD not in str([rejected, table.warnings()])


@pytest.mark.parametrize(
    ("form", "fields"),
    [
        ("json", row(-1)),
        ("json with a link", row(-1, id=1)),
        ("flattened", row(-1)),
        ("envelope", {"op": "u", "after": row(-1)}),
        (
            "neo4j",
            {
                "elementId": "5:db:1",
                "operation": "UPDATE",
                "start": {"id": "s"},
                "end": {"id": "t"},
                "after": {"km": -1},
            },
        ),
    ],
)
def test_a_rejection_has_the_fields_that_are_read(form, fields):
    table = Table(form)
    table.write(row(-1))
    (rejected,) = table.rejected
    assert list(rejected) == ["version", "topic", "partition", "offset", "reason", "size", "encoding", "value"]
    assert json.loads(rejected["value"]) == fields


def test_a_rejected_mongodb_document_is_not_copied():
    topic = Topic()
    topic.emit("c", 1, after=json.dumps(row(-1, card=CARD)))
    topic.read_all()
    assert [json.loads(it["value"]) for it in topic.rejected] == [{"op": "c", "after": row(-1)}]


@pytest.mark.parametrize("bad", [-1, "NaN"])
def test_a_bad_weight_removes_only_its_direction(bad):
    topic = Topic(reverse_weight="back")
    topic.emit("u", 1, after=row(bad, back=5))
    topic.emit("u", 2, after=row(4, back=bad))
    topic.emit("u", 3, after=row(bad, back=bad))
    sent = topic.reader.advance({0: Fetch(topic.logs[0], 3)}, lambda *_: iter(()), 0)
    updates = [json.loads(it.value)["updates"] for it in sent if it.topic == "updates"]
    assert [[(it["link"], it.get("weight")) for it in ways] for ways in updates] == [
        [("t/1", None), ("t/1#reverse", 5)],
        [("t/2", 4), ("t/2#reverse", None)],
        [("t/3", None), ("t/3#reverse", None)],
    ]
    assert [json.loads(it.value)["offset"] for it in sent if it.topic == "rejected"] == [0, 1, 2]


def test_a_null_time_removes_the_link_and_a_time_in_another_unit_does_not():
    table = Table("json with a link", graph=GraphConfig(window="1h"), time="at")
    assert table.write(row(2, at=0)) == table.write(row(3, at=10**15)) == [2]
    assert table.write(row(-1, at=10**15)) == []
    assert table.write(row(2, at=0)) + table.write(row(2, at=None)) == [2]


def test_an_undirected_edge_is_mended_from_either_end():
    table = Table("json")
    table.write(row(-1))
    table.write(row(1, a="t", b="s"))
    assert table.warnings() == []


def test_a_good_row_with_the_same_key_does_not_hide_a_bad_one():
    topic = Topic(kind="json", link="id")
    topic.append(0, b"roads", row(-1, id=1))
    topic.append(0, b"roads", row(1, id=2))
    topic.read_all()
    assert len(topic.warnings()) == 1


def test_a_row_that_an_earlier_release_rejected_is_a_problem_until_it_is_mended():
    stored = json.dumps({"offsets": {"0": 0}, "decodes_names": True, "rejected_keys": [zlib.crc32(b'{"id": 1}')]})
    topic = Topic(progress=msgspec.json.decode(stored, type=SourceProgress), closed=True)
    assert len(topic.warnings()) == 1
    topic.emit("u", 1, after=row(1))
    topic.read_all()
    assert topic.warnings() == []


@pytest.mark.parametrize("weight", [b"Infinity", b"-Infinity", b"1e999"])
def test_an_infinity_that_is_no_json_closes_the_way_too(weight):
    topic = Topic(kind="json", link="id", closed=True)
    topic.append(0, None, row(1, id=7))
    topic.append(0, None, b'{"id": 7, "a": "s", "b": "t", "km": %s}' % weight)
    topic.read_all()
    assert (topic.forwarded, topic.links, topic.rejected) == (2, {}, [])


def test_a_misspelt_op_is_a_problem_until_a_record_has_it():
    topic = Topic(kind="json", link="id", op="acton")
    for fields, is_problem in [({}, False), ({"action": "delete"}, True), ({"acton": "set"}, False)]:
        topic.append(0, None, row(1, id=7, **fields))
        topic.read_all()
        assert ["'action' has had a value that means a deletion" in it for it in topic.warnings()] == [
            True
        ] * is_problem


def test_a_topic_that_gave_no_row_is_read_again_once_the_field_is_mended():
    topic = Topic(weight="kmm")
    topic.emit("r", 1, after=row(4))
    topic.read_all()
    assert (topic.links, len(topic.rejected)) == ({}, 1)
    topic.source = msgspec.structs.replace(topic.source, weight="km")
    topic.restart()
    topic.reader.progress.offsets.setdefault(0, 0)  # as the reader does for a partition that is new to it
    topic.read_all()
    assert (topic.links, topic.warnings()) == ({"t/1": 4}, [])


def test_partial_accepts_only_the_past():
    topic = Topic(progress=SourceProgress({0: 0}, doubt="long ago"), partial=True)
    assert topic.warnings() == []
    topic.append(0, None, b"junk")
    topic.read_all()
    topic.restart()
    assert ["set partial = true again" in it for it in topic.warnings()] == [True]
    for partial in (False, True):
        topic.source = msgspec.structs.replace(topic.source, partial=partial)
        topic.restart()
    assert topic.warnings() == []
