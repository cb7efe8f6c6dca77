"""Links, source topics, and the user's own Neo4j."""

import json
import random

import networkx as nx
from kafka import TopicPartition

from tests import oracle
from tests.pipeline import checker
from tests.pipeline.deployment import until
from tests.pipeline.manual import run_page

OURS = """
[graphs.g]
directed = true
neo4j = { label = "Bus stop", key = "no.", type = "Hop", weight = "min" }
views.near = { kind = "tree", roots = [1, "ghost"] }
views.table = { kind = "routes" }
"""
THEIRS = """
    UNWIND [1, 2, 3, '007', '99999999999999999999'] AS key
    CREATE (:`Bus stop` {`no.`: key, far_distance: 'mine'})
    WITH count(*) AS stops
    UNWIND [[1, 2, 5], [1, 2, 3], [2, 3, 1], [3, '007', 1], [3, '99999999999999999999', 2]] AS hop
    MATCH (a {`no.`: hop[0]}), (b {`no.`: hop[1]}) CREATE (a)-[:Hop {min: hop[2]}]->(b)
    WITH count(*) AS hops CREATE (:Vertex {graph: 'g', id: '1'})-[:EDGE]->(:Depot {`no.`: 1})<-[:OWNS]-()"""


def whole_database(deployment):
    return [
        sorted(map(str, deployment.cypher(statement)))
        for statement in (
            "MATCH (n) RETURN elementId(n), labels(n), [key IN keys(n) | [key, n[key]]] AS p",
            "MATCH (a)-[r]->(b) RETURN elementId(r), type(r), elementId(a), elementId(b), properties(r)",
            "SHOW INDEXES YIELD name",
            "SHOW CONSTRAINTS YIELD name",
        )
    ]


def test_from_your_topics(deployment):
    assert "depot: t  unreachable -> 4  via s" in run_page(deployment, "docs/your-topics.md")


def test_the_store_writes_onto_the_users_nodes_and_drop_leaves_them_as_they_were(deployment):
    deployment.configure(OURS)
    deployment.run("drop")  # the indexes of earlier tests
    deployment.cypher(THEIRS)
    deployment.cypher("MATCH (a {`no.`: 3}), (b:`Bus stop` {`no.`: 1}) CREATE (a)-[:Hop {min: -1}]->(b)")
    before = whole_database(deployment)

    clash = deployment.configure(OURS + 'views.far = { kind = "tree", roots = [1] }', file="clash.toml")
    assert "views.far: Neo4j already has :Bus stop nodes with the property far_distance" in deployment.refusal(
        "worker", "--config", clash
    )
    worker = deployment.serve()
    assert "the :Hop from 3 to 1" in deployment.refusal("import")
    assert "sent 5 updates" in deployment.run("import", "--wait", "--skip-bad").stderr

    def distances():
        return dict(deployment.cypher("MATCH (v) WHERE v.near_root = '1' RETURN v.`no.`, v.near_distance"))

    assert distances() == {1: 0, 2: 3, 3: 4, "007": 5, "99999999999999999999": 6}
    assert deployment.cypher("MATCH (:`Bus stop` {`no.`: '007'})-[:NEAR*]->(v) RETURN collect(v.`no.`)") == [
        [[3, 2, 1]]
    ]
    assert deployment.cypher("MATCH ()-[r:TABLE]->() RETURN count(r), sum(r.distance)") == [[9, 27]]
    assert deployment.cypher("MATCH (n) RETURN count(n), COUNT { ()-[:EDGE]->() }") == [[len(before[0]) + 1, 1]]
    assert "a store is running" in deployment.refusal("drop", status=1)
    worker.stop()
    deployment.run("drop")
    assert whole_database(deployment) == before

    # The links have outlived the restart, also the one that was not the shortest.
    deployment.cypher("MATCH ()-[r:Hop]->() WHERE r.min IN [3, -1] DELETE r")
    deployment.cypher("MATCH (v {`no.`: '007'}) DETACH DELETE v")
    worker = deployment.serve()
    assert "sent 2 updates" in deployment.run("import", "--wait").stderr
    assert distances() == {1: 0, 2: 5, 3: 6, "99999999999999999999": 8}

    worker.stop()
    deployment.cypher("MATCH (v {`no.`: 2}) SET v = {`no.`: 2, table_root: 'mine'}")
    deployment.cypher("MATCH (v {`no.`: 3}) REMOVE v:`Bus stop`")
    deployment.configure(OURS.replace('kind = "routes"', 'kind = "tree", roots = [1]'), file="clash.toml")
    assert "with the property table_root" in deployment.refusal("worker", "--config", clash)
    deployment.run("drop")
    assert deployment.cypher("MATCH (v) WHERE v.near_root IS NOT NULL OR (v)-[:NEAR|TABLE]-() RETURN v") == []
    assert deployment.cypher("MATCH (v {table_root: 'mine'}) RETURN count(v)") == [[1]]


def test_a_source_topic_is_applied_exactly_once_across_crashes(deployment):
    topic, rng, rows, bad = f"{deployment.prefix}-db.roads", random.Random(0), {}, set()
    deployment.configure(
        f"""[graphs.g]
        shards = 2
        views.near = {{ kind = "tree", roots = [0] }}
        sources = [{{ topic = "{topic}", format = "debezium" }}]""",
        store=False,
        partitions=2,
        snapshot_after_mb=0.02,
    )
    forwarded = set()

    def change(count):
        for _ in range(count):
            key, roll = rng.randrange(30), rng.random()
            after = {"source": rng.randrange(6), "target": rng.randrange(6), "weight": rng.randrange(-1, 12)}
            value = {"op": "d", "before": {"id": key}, "after": None} if roll < 0.3 else {"op": "u", "after": after}
            sent = deployment.producer.send(topic, json.dumps(value).encode(), b'{"id": %d}' % key).get()
            if roll < 0.3:
                rows.pop(key, None)
                tombstone = deployment.producer.send(topic, None, b'{"id": %d}' % key).get()
                forwarded.add((tombstone.partition, tombstone.offset))
            elif after["weight"] >= 0:
                rows[key] = tuple(map(str, (after["source"], after["target"]))), after["weight"]
            else:
                rows.pop(key, None)
                bad.add((sent.partition, sent.offset))
            forwarded.add((sent.partition, sent.offset))

    def check():
        deployment.producer.flush()
        until(lambda: deployment.status()["graphs"][0]["source_lag"] == 0)
        deployment.settle()
        shard = checker.Shard("g", 0, 0, False)
        for _, records in checker.commits(deployment.topic("changes")):
            shard.fold(records)
        model = nx.Graph()
        oracle.apply(model, [(*ends, weight) for ends, weight in sorted(rows.values(), key=lambda row: -row[1])])
        assert shard.rows["edges"] == oracle.edge_rows(model)
        oracle.check_tree(model, shard.rows["near"], ["0"])

    worker = deployment.serve().says("waits for its source topic")
    deployment.admin.create_topics({topic: {"num_partitions": 3}})
    change(150)
    check()
    change(60)
    worker.kill()
    change(60)
    worker = deployment.serve()
    change(30)
    check()
    origins = [json.loads(dict(record.headers)["pathwatch-origin"]) for record in deployment.topic("updates")]
    assert sorted((it["partition"], it["offset"]) for it in origins) == sorted([*forwarded] * 2)  # once per shard
    assert sorted((it["partition"], it["offset"]) for it in deployment.values("rejected")) == sorted(bad)
    assert any(record["kind"] == "links" for record in deployment.values("snapshots"))
    assert bad

    worker.stop()
    change(20)
    deployment.admin.delete_records({TopicPartition(topic, partition): -1 for partition in range(3)})
    deployment.serve().says("a source of graph g has stopped")
    until(lambda: "is gone, and was not read" in str(deployment.status()["graphs"][0]["problems"]))
