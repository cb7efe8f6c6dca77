"""The Neo4j connector's topic stops at a change that it cannot express, and goes on after an import."""

import msgspec
import pytest

from pathwatch.stream.config.settings import GraphConfig
from pathwatch.stream.inputs.topics.bad_rows import checksum
from tests.connector_events import node, relationship
from tests.stream.inputs.source_topics import HOST, Topic


def add(topic, event):
    topic.append(0, event["event"]["elementId"], event)


def road(km, database="db", number=1):
    return relationship(f"5:{database}:{number}", "UPDATE", {"km": 0}, {"km": km})


def committed(event, transaction, minute):
    time = {"type": "TZDT", "TZDT": f"2026-03-14T10:{minute:02}:00.5Z[UTC]", "S": None}
    return event | {"txId": transaction, "metadata": {"txCommitTime": time}}


@pytest.fixture
def topic():
    topic = Topic(kind="neo4j")
    topic.reader.take_import(topic.mark())
    add(topic, node("4:db:1", {"id": "s"}, {"id": "s", "near_distance": 1}))
    add(topic, committed(road(2), 50, 10))
    topic.read_all()
    return topic


@pytest.mark.parametrize(
    ("event", "reason"),
    [
        (road(7, "restored"), "those of the database restored"),
        (node("4:restored:1", {}, {"near_distance": 1}), "those of the database restored"),
        (committed(road(7), 40, 20), "gone back to an earlier transaction"),
        (node("4:db:1", {"id": "s"}, {"id": "new"}), "the id of a :Place node has changed"),
        (node("4:db:1", {"id": {"S": "s"}}, {"id": {"S": "new"}}, ["Place"], [], []), "the id of a :Place node"),
        (node("4:db:1", {"id": "s"}, {"id": "s"}, labels_after=[]), "lost the label :Place"),
        (node("4:db:1", {}, {}, [], [], ["Place"]), "gained the label :Place"),
    ],
)
def test_the_source_stops_until_an_import(topic, event, reason):
    add(topic, event)
    add(topic, road(8))
    for _ in range(2):
        topic.read_all()
        (problem,) = topic.warnings()
        assert (reason in problem, "pathwatch import" in problem, topic.links) == (True, True, {"neo4j/5:db:1": 2})
        topic.restart()
    mark = topic.mark("imported")
    add(topic, committed(road(9, "imported"), 41, 30))
    assert topic.reader.take_import(mark)
    topic.restart()
    topic.read_all()
    assert not topic.reader.take_import(mark)
    assert (topic.warnings(), topic.links) == ([], {"neo4j/5:db:1": 2, "neo4j/5:imported:1": 9})


@pytest.mark.parametrize(
    "event",
    [
        committed(road(2), 40, 5),  # the connector sends it again
        node("4:db:2", {"id": 1}, {"id": 2}, ["Person"], ["Person"], ["Person"]),
        node("4:db:1", {}, {"name": "new"}, ["Place"], [], ["Town"]),
        {
            "event": {
                "elementId": "4:db:3",
                "eventType": "n",
                "operation": "c",
                "state": {"after": {"labels": ["Place"]}},
            }
        },
    ],
)
def test_other_changes_do_not_stop_it(topic, event):
    add(topic, event)
    topic.read_all()
    assert (topic.warnings(), topic.unread()) == ([], [])


def test_an_import_from_another_database_stops_it_at_the_next_event(topic):
    topic.reader.take_import(topic.mark("a-copy"))
    add(topic, road(3))
    topic.read_all()
    assert ["the graph's are those of a-copy" in it for it in topic.warnings()] == [True]


def test_changes_during_an_import_are_applied_again_but_rejected_once(topic):
    mark = topic.mark()
    add(topic, road(3))
    add(topic, road(-1, number=2))
    topic.read_all()
    topic.links["neo4j/5:db:1"] = 2  # as the import had read it
    topic.reader.take_import(mark)
    topic.read_all()
    assert (topic.links, len(topic.rejected), len(topic.warnings())) == ({"neo4j/5:db:1": 3}, 1, 1)


def test_a_relationship_that_the_import_left_out_is_a_problem_until_it_is_mended(topic):
    topic.reader.take_import(topic.mark(left_out=[checksum("neo4j/5:db:2")]))
    assert len(topic.warnings()) == 1
    add(topic, road(1, number=2))
    topic.read_all()
    assert topic.warnings() == []


def test_other_settings_stop_it(topic):
    topic.graph = GraphConfig(neo4j=msgspec.structs.replace(HOST, weight="minutes"))
    topic.restart()
    assert ["settings were changed. Run `pathwatch import`" in it for it in topic.warnings()] == [True]


def test_a_connector_that_is_set_up_wrongly_is_a_problem():
    topic = Topic(2, kind="neo4j")
    topic.append(0, road(1), road(1))
    topic.read_all()
    causes = ["may lack older relationships", "no event for a node", "in one partition"]
    assert [cause in problem for cause, problem in zip(causes, topic.warnings(), strict=True)] == [True] * 3
