"""Snapshots, trimming, those who join late, and data that is gone."""

import random
import re

import msgspec
import pytest
from kafka import TopicPartition
from kafka.admin import ConfigResource

from pathwatch import PathwatchError
from tests import oracle
from tests.pipeline import checker, traffic
from tests.pipeline.deployment import until

TWO_GRAPHS = f"[graphs.busy]{traffic.ALL_VIEWS}[graphs.idle]{traffic.ALL_VIEWS}"
TREE = '[graphs.g]\nviews.near = { kind = "tree", roots = [0] }\n'
OFTEN = {"snapshot_after_mb": 0.001}


def start_of(deployment, topic, partition=0):
    key = TopicPartition(f"{deployment.prefix}.{topic}", partition)
    return deployment.admin.list_partition_offsets({key: -2})[key].offset


def cut(deployment, topic, offset=-1):
    deployment.admin.delete_records({TopicPartition(f"{deployment.prefix}.{topic}", 0): offset})


def fold_into(shards, commits):
    """The client's commits, folded and checked by the independent checker's rules."""
    for commit in commits:
        shard = shards.setdefault((commit.graph, 0), checker.Shard(commit.graph, 0, 0, False))
        assert commit.snapshot == (shard.commit == 0)
        assert commit.snapshot or commit.number == shard.commit + 1
        shard.commit, shard.epoch = commit.number, commit.epoch
        for view, (notice,) in commit.views.items():
            shard.options[view] = notice["options"]
            shard.shapes[view] = notice["options"]["kind"].replace("spanner", "edges")
        for view, changes in commit.changes.items():
            oracle.fold(shard.rows[view], map(msgspec.structs.asdict, changes))
    return shards


def current_rows(deployment, commits=None):
    deployment.settle()
    with deployment.client() as client:
        shards = fold_into({}, commits or client.follow(idle_timeout_s=0))
    for record in deployment.topic("updates"):
        graph, updates = checker.parse(record.value)
        shards[graph, 0].timeline.apply(updates)
    for shard in shards.values():
        shard.check_rows(1)
    return shards


def test_everyone_starts_from_snapshots_once_the_logs_are_trimmed(deployment):
    deployment.configure(TWO_GRAPHS, history_hours=0, **OFTEN)
    rng = random.Random(4)
    engine, store = deployment.serve("--role", "engine"), deployment.start("--role", "store")
    traffic.churn(deployment, rng, ["busy", "idle"], rounds=5)
    deployment.settle()
    store.stop()
    stopped_at = deployment.topic("changes")[-1].offset
    until(
        lambda: traffic.churn(deployment, rng, ["busy"], rounds=10) or start_of(deployment, "changes") > stopped_at + 20
    )
    assert start_of(deployment, "snapshots") > 0 < start_of(deployment, "state")
    assert {record["graph"] for record in deployment.values("changes")} <= {"busy"}

    engine.stop()
    worker = deployment.serve().says("loading graph busy into Neo4j")  # a store that was stopped for long
    checker.check_store(deployment.cypher, current_rows(deployment))
    assert "loading graph idle" not in worker.log

    with deployment.client() as client, pytest.raises(PathwatchError, match="has been trimmed"):
        next(client.follow(start="beginning"))

    deployment.cypher("MATCH (n) DETACH DELETE n")  # a store that is wiped while nothing happens
    checker.check_store(deployment.cypher, current_rows(deployment))


def test_a_late_joiner_has_no_gap_and_no_overlap_and_snapshots_can_be_read_by_anyone(deployment):
    deployment.configure(TWO_GRAPHS, store=False, **OFTEN)
    deployment.serve()
    rng = random.Random(5)
    traffic.churn(deployment, rng, ["busy", "idle"], rounds=30)
    with deployment.client() as client:
        for _ in range(200):
            deployment.produce(traffic.message(rng, "busy"))
        joined = client.follow(idle_timeout_s=1)
        traffic.churn(deployment, rng, ["busy"], rounds=30)
        assert current_rows(deployment, joined)["busy", 0].commit == deployment.check()["busy", 0].commit
    assert start_of(deployment, "changes") == 0  # the history is younger than history_hours

    assert len(checker.whole_snapshots(deployment.topic("snapshots"))) >= 3
    topic = ConfigResource("TOPIC", f"{deployment.prefix}.snapshots")
    settings = deployment.admin.describe_configs([topic])["topic"].popitem()[1]
    assert (settings["retention.ms"]["value"], settings["retention.bytes"]["value"]) == ("-1", "-1")


def test_a_graph_whose_rows_are_gone_stops_alone(deployment):
    deployment.configure(TREE, store=False)
    worker = deployment.serve()
    deployment.send([(0, 1)])
    worker.stop()
    lost_until = deployment.topic("changes")[-1].offset + 1
    deployment.configure(TREE + TREE.replace("graphs.g", "graphs.h"), store=False)
    deployment.serve().stop()
    cut(deployment, "changes", lost_until)

    deployment.serve().says("graph g has stopped: commit 1 of graph g is gone from")
    deployment.send([(0, 5)], "h")
    with pytest.raises(PathwatchError, match="graph g has stopped"):
        deployment.send([(0, 2)], "g")
    g, h = deployment.status()["graphs"]
    assert (g["commit"], h["commit"], h["problems"]) == (2, 2, [])
    assert "start again under a new kafka.prefix" in g["problems"][0]


def test_deleted_topics_stop_the_worker(deployment):
    deployment.configure(TREE, store=False)
    deployment.serve().stop()
    for topic in ("changes", "config"):
        deployment.admin.delete_topics([f"{deployment.prefix}.{topic}"])
        assert f"{deployment.prefix}.{topic} was deleted" in deployment.refusal("worker", "--accept-loss", status=1)


def test_the_store_stops_at_another_epoch_until_it_is_rebuilt(deployment):
    deployment.configure(TREE + 'shards = 2\nviews.old = { kind = "routes" }', partitions=2)  # the tree is in shard 1
    worker = deployment.serve()
    deployment.send([(0, 1), (1, 2)])
    deployment.settle()
    worker.stop()
    deployment.cypher("MATCH (v:Vertex {id: '2'}) CREATE (:Note {text: 'mine'})-[:ABOUT]->(v)")

    deployment.prefix += "-anew"
    deployment.configure(TREE)
    worker = deployment.serve().says("`pathwatch rebuild-store` replaces it")
    deployment.send([(0, 2, 5)])
    assert "from another log" in deployment.run("send", "-", "--wait", input="", status=1).stderr
    assert deployment.cypher("MATCH (v:Vertex {id: '2'}) RETURN v.near_distance") == [[2]]
    deployment.run("rebuild-store")
    deployment.check()
    assert deployment.cypher("MATCH (n:Note)-->(v) RETURN n.text, v.near_distance") == [["mine", 5]]

    deployment.cypher("MATCH ()-[r:EDGE]->() DELETE r")  # by hand: the store finds that out, and mends it
    deployment.send([(0, 2, 6), (2, 3, 1)])
    deployment.check()

    # As if a vertex had been deleted, and its element id given to a node of the user's.
    deployment.cypher("MATCH (v {id: '3'})-[r]-() DELETE r SET v = v {.graph, .id}, v:Theirs REMOVE v:Vertex")
    deployment.send([(0, 2, 7)])
    deployment.check()
    assert deployment.cypher("MATCH (v:Theirs) RETURN properties(v)") == [[{"graph": "g", "id": "3"}]]
    # Or to a vertex of another graph.
    deployment.cypher("MATCH (v:Vertex {id: '3'})-[r]-() DELETE r SET v = {graph: 'other', id: '3'}")
    deployment.send([(0, 2, 8)])
    deployment.settle()
    other = deployment.cypher("MATCH (v:Vertex {graph: 'other'}) WITH v, properties(v) AS held DELETE v RETURN held")
    assert other == [[{"graph": "other", "id": "3"}]]
    deployment.check()

    worker.stop()
    deployment.cypher("MATCH (v:Vertex) SET v.near_distance = 99")
    deployment.run("rebuild-store")  # with no worker at all
    deployment.check()


def test_a_worker_outlives_losing_kafka_just_as_it_joins_the_group(deployment):
    # Killing the broker hits this moment only by luck, so the first two connections are made to fail.
    (deployment.folder / "sitecustomize.py").write_text(
        "from aiokafka import AIOKafkaClient, errors\n"
        "connect, failures = AIOKafkaClient.bootstrap, [errors.KafkaConnectionError()] * 2\n"
        "async def bootstrap(client):\n"
        "    if failures:\n"
        "        raise failures.pop()\n"
        "    await connect(client)\n"
        "AIOKafkaClient.bootstrap = bootstrap\n"
    )
    deployment.configure(TREE, store=False)
    worker = deployment.serve("--verbose", env={"PYTHONPATH": str(deployment.folder)})
    deployment.send([(0, 1)])
    worker.says("joins its group anew", times=2).stop()


def test_a_restart_needs_no_snapshot_while_it_has_a_checkpoint_and_the_other_way_round(deployment):
    deployment.configure(TWO_GRAPHS, store=False, **OFTEN)
    rng, logs = random.Random(6), []
    for topic in ("checkpoints", "snapshots", None):
        logs.append((worker := deployment.serve()).log)
        traffic.churn(deployment, rng, ["busy", "idle"], rounds=25)
        deployment.check()
        worker.stop()
        if topic:
            cut(deployment, topic)
    assert ["the checkpoint is gone or damaged" in log for log in logs] == [False, True, False]
    assert not any("last snapshot is gone" in log or "has stopped" in log for log in logs)
    assert len(deployment.topic("checkpoints")) < start_of(deployment, "checkpoints")  # whatever history_hours says


def test_a_long_restore_and_a_long_load_show_their_progress(deployment):
    # Real ones would need millions of edges, so the worker is slowed down until a file is there.
    (deployment.folder / "sitecustomize.py").write_text(
        "import os, time\n"
        "from pathwatch.stream.shard.owner import Owner\n"
        "def slowed(method, flag):\n"
        "    def slow(*arguments):\n"
        "        for _ in range(1000 if flag == 'start' else 40):\n"
        f"            os.path.exists(os.path.join({str(deployment.folder)!r}, flag)) or time.sleep(0.1)\n"
        "        return method(*arguments)\n"
        "    return slow\n"
        "Owner.start, Owner.apply = slowed(Owner.start, 'start'), slowed(Owner.apply, 'apply')\n"
    )
    deployment.configure(TREE, store=False)
    worker = deployment.start(env={"PYTHONPATH": str(deployment.folder)})
    worker.says("partition 0 is restoring: building the views")
    until(lambda: "partition 0, of graph g, is restoring: building the views" in deployment.run("status").stdout)
    for vertex in range(60):
        deployment.produce({"source": 0, "target": vertex + 1, "weight": 1, "padding": "x" * 900_000}).get()
    (deployment.folder / "start").touch()

    def activity():
        return deployment.status()["graphs"][0]["activity"] or ""

    until(lambda: re.fullmatch(r"catching up: \d+%, with \d+ edges? so far and \d+ messages? to go", activity()))
    worker.says("partition 0 is catching up")
    (deployment.folder / "apply").touch()
    deployment.settle()
    until(lambda: not activity())
