"""Records that depend on those around them, in the shapes that a live Debezium gave them."""

import random

import msgspec
import pytest

from pathwatch.stream.inputs.topics import deferred_keys, source_topic
from pathwatch.stream.inputs.topics.source_topic import Fetch
from pathwatch.stream.records.progress import SourceProgress
from tests.stream.inputs.source_topics import Topic, row

HOUR_MS = 3_600_000


@pytest.mark.parametrize("seed", range(100))
def test_truncations_lose_no_newer_row_and_leave_no_older_one(seed):
    rng, topic, table, bad = random.Random(seed), Topic(3), {}, 0
    for km in range(1, 80):
        key, roll, when = rng.randrange(1, 12), rng.random(), {"ts_ms": 1 + km // 10}
        if roll < 0.1:
            table.clear()
            topic.emit("t", partition=rng.randrange(3), **when)
        elif roll < 0.3:
            table.pop(f"t/{key}", None)
            topic.emit("d", key, {"id": key, "a": None, "b": None, "km": None}, **when)
        elif roll < 0.4:
            bad += 1
            table[f"t/{key}"] = None
            topic.emit("u", key, after=row(-1), **when)
        else:
            table[f"t/{key}"] = km
            topic.emit("u", key, after=row(km), **when)
    while topic.unread():
        topic.read({at: rng.choice([0, 1, 3, 30]) for at in rng.sample(range(3), rng.randrange(1, 4))})
        if rng.random() < 0.3:
            topic.restart()
    assert topic.links == {link: km for link, km in table.items() if km}
    assert len(topic.warnings()) == (None in table.values())
    assert len({(it["partition"], it["offset"]) for it in topic.rejected}) == len(topic.rejected) == bad
    assert topic.reader.progress.reread_until == {}


def test_rows_that_are_fetched_with_their_truncation_are_forwarded_once():
    topic = Topic(3)
    topic.emit("t", partition=2)
    topic.emit("c", 3, after=row(1))
    topic.read_all()
    assert (topic.links, topic.forwarded) == ({"t/3": 1}, 2)


def test_a_database_whose_log_starts_again_is_still_followed():
    topic = Topic(2)
    topic.lsn = 1000
    topic.emit("t", partition=0)
    topic.read_all()
    topic.lsn = 0
    topic.emit("r", 1, after=row(1), ts_ms=2)
    topic.read_all()
    assert topic.links == {"t/1": 1}


def move(topic, old, new, km, transaction=99):
    topic.emit("d", old, row(km, id=old), transaction=transaction)
    topic.emit("c", new, after=row(km, id=new), transaction=transaction)


@pytest.mark.parametrize("partitions", [1, 3])
@pytest.mark.parametrize("restarts", [False, True])
def test_rows_that_share_a_deferrable_key_for_a_while_keep_their_links(partitions, restarts):
    topic = Topic(partitions)
    for key in (1, 2, 3):
        topic.emit("r", key, after=row(10 * key, id=key))
    for key in (1, 2, 3):
        move(topic, key, key + 1, 10 * key)
    while topic.unread():
        topic.read({topic.unread()[-1]: 1})
        if restarts:
            topic.restart()
    assert topic.links == {"t/2": 10, "t/3": 20, "t/4": 30}
    assert ["deferrable primary key" in it["reason"] for it in topic.rejected] == [True] * 4
    assert ["NOT DEFERRABLE" in it for it in topic.warnings()] == [True]


@pytest.mark.parametrize(
    "before",
    [row(2, id=1), row(None, a=None, b=None), row(1, a="", b=0), row(1, a="0.00", b="AA=="), row(0, a="depot", b="")],
)
def test_a_row_may_come_and_go_within_a_transaction(before):
    topic = Topic()
    topic.emit("c", 1, after=row(1, id=1), transaction=99)
    topic.emit("u", 1, after=row(2, id=1), transaction=99)
    topic.emit("d", 1, before, transaction=99)
    topic.read_all()
    assert (topic.links, topic.rejected) == ({}, [])


@pytest.mark.parametrize("earlier_row", [row(1, b="s"), row(1, b=None)])
def test_a_row_with_no_edge_does_not_take_the_link_of_the_row_that_shares_its_key(earlier_row):
    topic = Topic()
    topic.emit("c", 1, after=row(1), transaction=99)
    topic.emit("d", 1, earlier_row, transaction=99)
    topic.read_all()
    assert topic.links == {"t/1": 1}


def test_the_rows_of_a_transaction_are_remembered_up_to_a_limit(monkeypatch):
    monkeypatch.setattr(deferred_keys, "MAX_NEW_ROWS", 5)
    topic = Topic()
    for key in range(1, 20):
        topic.emit("c", key, after=row(1), transaction=99)
    topic.read_all()
    assert len(topic.reader._new_rows[0]._rows) == 5


@pytest.mark.parametrize("keyless", [False, True])
def test_rows_without_a_key_are_a_problem_and_cannot_be_truncated(keyless):
    topic = Topic(keyless=keyless)
    topic.emit("r", after=row(1))
    topic.read_all()
    topic.restart()
    topic.emit("t")
    topic.read_all()
    assert ["rows without a key" in it for it in topic.warnings()] == [True] * (2 - keyless)
    assert "a truncation cannot find" in topic.warnings()[-1]


@pytest.mark.parametrize("is_inherited", [False, True])
def test_a_doubtful_record_is_rejected_unless_an_earlier_release_took_its_like(is_inherited):
    topic = Topic(progress=SourceProgress({0: 0} if is_inherited else {}), link="code")
    topic.emit("u", 1, after=row(5, code="x"))
    topic.read_all()
    said = topic.warnings() if is_inherited else [it["reason"] for it in topic.rejected]
    assert (topic.links, ["REPLICA IDENTITY" in it for it in said]) == ({"t/x": 5} if is_inherited else {}, [True])


def test_rows_with_a_link_column_may_share_a_key():
    topic = Topic(link="code")
    for code in "xy":
        topic.emit("c", 1, after=row(1, a=0, b=code, code=code), transaction=99)
    topic.emit("u", 1, row(1, a=0, b="x", code="x"), row(7, a=0, b="x", code="x"), transaction=99)
    topic.read_all()
    assert (topic.links, topic.rejected) == ({"t/x": 7, "t/y": 1}, [])


def test_a_row_without_an_id_does_not_close_its_opposite():
    topic = Topic(reverse_weight="back", closed=True, keyless=True)
    topic.emit("c", after=row(5, back=-1))
    topic.emit("c", after=row(3, a="t", b="s", back=-1))
    topic.read_all()
    assert sorted(topic.links.values()) == [3, 5]


@pytest.mark.parametrize("stored", ["{}", '{"offsets": {"0": 0}, "failure": null}'])
def test_names_that_an_earlier_release_gave_otherwise_are_a_problem(stored):
    topic = Topic(progress=msgspec.json.decode(stored, type=SourceProgress))
    topic.emit("c", 1, after=row(1, b=7))
    topic.read_all()
    topic.restart()
    assert topic.warnings() == []
    schema = {"fields": [{"field": "b", "type": "bytes", "parameters": {"scale": "0"}}]}
    topic.append(0, {"id": 2}, {"schema": schema, "payload": row(1, b="AQ==")})
    topic.read_all()
    assert ["undecoded 'b'" in it for it in topic.warnings()] == [True] * (stored != "{}")


@pytest.mark.parametrize(
    ("tombstones_last_ms", "has_gap", "is_idle", "is_problem"),
    [
        (HOUR_MS, True, False, True),
        (HOUR_MS, False, False, False),
        (HOUR_MS, True, True, False),
        (9 * HOUR_MS, True, False, False),
        (None, True, False, False),
    ],
)
def test_a_gap_is_a_problem_if_a_tombstone_may_have_expired_in_it(tombstones_last_ms, has_gap, is_idle, is_problem):
    topic = Topic()
    topic.append(0, {"id": 1}, row(1), timestamp=HOUR_MS)
    topic.read_all(now_ms=HOUR_MS)
    if is_idle:
        topic.reader.advance({0: Fetch([], 1, caught_up_at=5 * HOUR_MS)}, None, 5 * HOUR_MS)
    topic.restart()
    topic.reader.tombstones_last_ms = tombstones_last_ms
    topic.logs[0] += [None] * has_gap
    topic.append(0, {"id": 2}, row(1), timestamp=5 * HOUR_MS)
    topic.read_all(now_ms=5 * HOUR_MS)
    assert ["may have edges that were deleted" in it for it in topic.warnings()] == [True] * is_problem


def test_an_error_that_nobody_foresaw_rejects_its_record_alone(monkeypatch):
    translate, topic = source_topic.translate, Topic()
    monkeypatch.setattr(source_topic, "translate", lambda *what: translate(*what) if b"2" in what[2] else [][0])
    for key in (1, 2):
        topic.emit("c", key, after=row(1))
    topic.read_all()
    assert topic.links == {"t/2": 1}
    assert [it["reason"] for it in topic.rejected] == ["could not be read: IndexError"]


def test_a_rejected_row_is_a_problem_until_it_is_mended():
    topic = Topic()
    topic.emit("u", 1, after=row("NaN"))
    topic.emit("u", 2, after=row(1))
    topic.read_all()
    topic.restart()
    assert (["watch --rejected" in it for it in topic.warnings()], topic.rejected[0]["reason"][:4]) == ([True], "'km'")
    topic.emit("u", 1, after=row(3))
    topic.read_all()
    assert topic.warnings() == []
    for key in range(1, 200):
        topic.emit("u", key, after={"a": "s", "b": "t", "cost": 1})
    topic.read_all()
    assert "the row has ['a', 'b', 'cost']" in topic.rejected[-1]["reason"]
    assert (len(topic.reader.progress.rejected_rows), "over 100 rows" in topic.warnings()[-1]) == (100, True)


@pytest.mark.parametrize("change", [{"reverse_weight": "back"}, {"op": "state"}, {"delete_values": ("gone",)}])
def test_changed_settings_are_a_problem(change):
    topic = Topic(kind="json")
    topic.append(0, None, row(1))
    topic.read_all()
    topic.restart()
    assert topic.warnings() == []
    topic.source = msgspec.structs.replace(topic.source, **change)
    topic.restart()
    assert ["its settings were changed" in it for it in topic.warnings()] == [True]


@pytest.mark.parametrize("keyless", [False, True])
def test_an_id_that_is_no_key_is_a_problem_and_cannot_be_accepted_once_it_changes(keyless):
    topic = Topic(keyless=keyless)
    topic.emit("c", after=row(1, id=1))
    topic.read_all()
    assert ["whose id is no key" in it for it in topic.warnings()] == [True] * (not keyless)
    topic.emit("u", None, row(1, id=1), row(1, id=2))
    topic.read_all()
    assert "no primary key has changed" in topic.warnings()[-1]


@pytest.mark.parametrize(("partitions", "keyless"), [(1, False), (2, False), (2, True)])
def test_changes_to_one_link_that_may_be_in_several_partitions_are_a_problem(partitions, keyless):
    unkeyed, freed = Topic(partitions, kind="json", keyless=keyless), Topic(partitions, link="code", keyless=keyless)
    unkeyed.append(0, None, row(1))
    freed.emit("u", 1, row(1, code="x"), row(2, code="x"))
    freed.read_all()
    assert freed.warnings() == []
    freed.emit("u", 1, row(2, code="x"), row(2, code="y"))
    for topic in (unkeyed, freed):
        topic.read_all()
        assert ["in one partition" in it for it in topic.warnings()] == [True] * (partitions > 1 and not keyless)


def test_a_flattened_row_with_a_link_column_outside_its_key_is_a_problem():
    topic = Topic(link="code")
    topic.append(0, {"code": "x"}, row(1, code="x"))
    topic.read_all()
    assert topic.warnings() == []
    topic.append(0, {"id": 1}, row(2, code="y"))
    topic.read_all()
    assert (topic.links, ["an old link may have stayed" in it for it in topic.warnings()]) == (
        {"t/x": 1, "t/y": 2},
        [True],
    )


@pytest.mark.parametrize(
    ("snapshot", "column", "is_problem"),
    [
        ("false", {"field": "km", "optional": True, "default": 1}, True),
        (None, {"field": "km", "optional": True, "default": 1}, False),
        ("false", {"field": "km", "optional": False, "default": 1}, False),
        ("false", {"field": "km", "optional": True}, False),
        ("false", {"field": "lanes", "optional": True, "default": 1}, False),
    ],
)
def test_a_converter_that_may_have_replaced_a_null_is_a_problem(snapshot, column, is_problem):
    topic, change = Topic(), {"op": "c", "after": row(1), "source": {"snapshot": snapshot}}
    topic.append(0, {"id": 1}, {"schema": {"fields": [{"field": "after", "fields": [column]}]}, "payload": change})
    topic.read_all()
    assert ["replace.null.with.default" in it for it in topic.warnings()] == [True] * is_problem


def test_two_tables_in_one_topic_are_a_problem():
    topic = Topic()
    for table in ("roads", "roads", "rails"):
        assert topic.warnings() == []
        topic.emit("c", 1, after=row(1), schema="public", table=table)
        topic.read_all()
        topic.restart()
    assert ["public.roads and public.rails share the topic" in it for it in topic.warnings()] == [True]


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
@pytest.mark.parametrize("row_is_newer", [False, True])
def test_a_clock_that_steps_back_at_a_truncation_is_a_problem_until_the_next(order, row_is_newer):
    topic = Topic(2)
    topic.emit("t", partition=0, ts_ms=5, lsn=10)
    topic.emit("c", 1, after=row(1), **({"ts_ms": 4, "lsn": 11} if row_is_newer else {"ts_ms": 6, "lsn": 9}))
    for partition in order:
        topic.read({partition: 1})
    assert ["disagree" in it for it in topic.warnings()] == [True]
    topic.emit("t", partition=0, ts_ms=7, lsn=12)
    topic.read_all()
    assert (topic.links, topic.warnings()) == ({}, [])


def test_a_new_file_of_the_mysql_log_is_no_step_back():
    topic = Topic(2)
    topic.emit("t", partition=0, ts_ms=1, lsn=None, file="bin.000001", pos=900)
    topic.emit("c", 1, after=row(1), ts_ms=2, lsn=None, file="bin.000002", pos=4)
    topic.read_all()
    assert (topic.links, topic.warnings()) == ({"t/1": 1}, [])
