"""Nothing that was stored or sent is lost unless the user accepts that."""

import json
import time

import pytest
from kafka import TopicPartition
from kafka.admin import ConfigResource

from pathwatch.stream.config.file import load_config
from pathwatch.stream.log.kafka.broker import Broker
from pathwatch.stream.log.kafka.topics import ensure_topics
from tests.pipeline.deployment import until
from tests.pipeline.test_recovery import cut, start_of

GRAPH = '[graphs.g]\nwindow = "30d"\nviews.near = { kind = "tree", roots = ["s"] }\n'
DAY_S = 86_400


def edges(deployment):
    return deployment.status()["graphs"][0]["edges"]


def test_a_typo_is_refused_and_changes_nothing(deployment):
    deployment.configure(GRAPH, store=False)
    worker = deployment.serve()
    old, new = ({"source": "s", "target": name, "time": DAY_S * day} for name, day in (("old", 1), ("new", 9)))
    deployment.send([old, new, {"op": "add_root", "vertex": "a"}, {"op": "add_root", "vertex": "b"}])
    deployment.configure(GRAPH.replace("near", "close").replace("30d", "30m"), store=False, partitions=2)
    losses = "the 2 roots that updates added to it would be forgotten", "its window would shrink from 30d to 30m"
    for said in (deployment.refusal("worker", "--standby"), deployment.run("status").stdout):
        assert all(loss in said for loss in losses)
    worker.stop()
    deployment.produce({"source": "s", "target": "waiting"}).get()
    deployment.configure(GRAPH.replace("graphs.g", "graphs.h"), store=False)
    assert "graph g: it is not in this file, so its updates would be rejected, with 1 waiting" in deployment.refusal(
        "worker"
    )
    assert (len(deployment.topic("config")), edges(deployment)) == (1, 2)

    deployment.configure(GRAPH.replace("30d", "30m"), store=False)  # with one partition, so none has been added
    deployment.serve("--accept-loss").says("accepting a loss: graph g: its window would shrink")
    deployment.send([("s", "last")])
    rows = deployment.run("rows", "near").stdout.split()[1:]
    assert sorted(row.split(",")[0] for row in rows) == ["a", "b", "last", "new", "s", "waiting"]


@pytest.mark.parametrize(
    ("settings", "kept"),
    [
        ({"retention.ms": "3600000", "retention.bytes": "1", "cleanup.policy": "compact,delete"}, 2),
        ({}, 3),
        ({"retention.ms": "-1", "delete.retention.ms": "1"}, 4),
        ({"cleanup.policy": "compact", "delete.retention.ms": "1", "max.compaction.lag.ms": "9"}, 4),
    ],
)
def test_updates_go_only_once_they_are_applied_and_past_the_retention_that_the_topic_had(deployment, settings, kept):
    topics = {
        f"{deployment.prefix}.{name}": {"num_partitions": 1, "configs": settings} for name in ("updates", "alerts")
    }
    deployment.admin.create_topics(topics)
    with Broker(load_config(deployment.configure("[graphs.g]", store=False)).kafka) as broker:
        for _ in range(2):
            ensure_topics(broker)
        updates, alerts = (
            {key: it["value"] for key, it in found.items()}
            for topic in topics
            for found in broker.admin.describe_configs([ConfigResource("TOPIC", topic)])["topic"].values()
        )
        assert (updates["retention.ms"], updates["retention.bytes"]) == ("-1", "-1")
        assert updates["cleanup.policy"] == alerts["cleanup.policy"] == "delete"
        assert (alerts.get("retention.ms") == "-1") == (kept == 4)
        for age_s in (30 * DAY_S, DAY_S, 0, 30 * DAY_S):  # the brokers' default is a week
            deployment.produce({}, timestamp_ms=int(1000 * (time.time() - age_s))).get()
        broker.trim("updates", 0, 0)
        assert start_of(deployment, "updates") == 0
        broker.trim("updates", 0, 4)
        assert 4 - start_of(deployment, "updates") == kept


def test_a_worker_trims_old_updates_that_it_has_applied(deployment):
    with Broker(load_config(deployment.configure("[graphs.g]", store=False)).kafka) as broker:
        ensure_topics(broker)
    deployment.produce({"source": "a", "target": "b"}, timestamp_ms=1000).get()
    deployment.produce({"source": "a", "target": "c"}).get()
    deployment.serve()
    until(lambda: start_of(deployment, "updates") == 1)
    assert edges(deployment) == 2


def test_a_gap_stops_the_input_until_it_is_accepted(deployment):
    source = f"{deployment.prefix}-roads"
    deployment.admin.create_topics({source: {"num_partitions": 1}})
    deployment.configure(f'[graphs.g]\nsources = [{{ topic = "{source}", format = "json" }}]', store=False)

    def produce(*names):
        for name in names:
            deployment.produce({"source": "update", "target": name}).get()
            deployment.producer.send(source, json.dumps({"source": "row", "target": name, "weight": 1}).encode()).get()

    worker = deployment.serve()
    produce("read")
    until(lambda: edges(deployment) == 2)
    deployment.settle()
    worker.stop()
    produce("lost", "kept")
    cut(deployment, "updates", deployment.topic("updates")[-1].offset)
    deployment.admin.delete_records({TopicPartition(source, 0): 2})
    said = deployment.run("worker", status=1).stderr.splitlines()[-1]
    assert said.endswith("expired before they were read. To go on without them, start a worker with --accept-loss")
    assert any("expired before they were read" in problem for problem in deployment.status()["problems"])
    assert edges(deployment) == 2

    worker = deployment.serve("--accept-loss").says(f"accepting a loss: up to 1 record of {source}[0]")
    until(lambda: edges(deployment) == 4)
    (problem,) = deployment.status()["problems"]
    assert "may differ from its source since a gap in the updates" in problem
    worker.stop()

    deployment.admin.delete_topics([f"{deployment.prefix}.updates"])
    assert "--accept-loss" in deployment.refusal("worker", status=1)
    deployment.serve("--accept-loss")
    deployment.send([("update", "anew")])
    rows = sorted(deployment.run("rows", "edges").stdout.split()[1:])
    assert rows == [f"{row},1.0" for row in ("anew,update", "kept,row", "kept,update", "read,row", "read,update")]
