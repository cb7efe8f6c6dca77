"""Alerts and changing roots through Kafka, with crashes."""

import json
import random
import tomllib

from tests import alert_oracle
from tests.pipeline import checker, traffic


def test_the_alerts_of_a_stream_with_crashes_equal_an_independent_evaluation(deployment):
    graph = f"[graphs.g]\nshards = 2{alert_oracle.VIEWS}{alert_oracle.RULES}"
    deployment.configure(graph, store=False, partitions=2, snapshot_after_mb=0.1)
    rng, worker = random.Random(3), deployment.serve()

    def produce(count):
        for _ in range(count):
            deployment.produce(alert_oracle.message(rng, traffic), partition=0)
        deployment.producer.flush()

    with deployment.client() as client:
        for round_ in range(36):
            produce(8)
            if round_ in (12, 24):  # while it works on those
                worker.kill()
                produce(3)
                worker = deployment.serve()
            client.wait()
        client.add_root(9, "near")
        client.remove_root(0, "near")
    shards = deployment.check()
    assert any(shard.rows["near"].get("9") == (0, None, "9") for shard in shards.values())
    assert deployment.topic("snapshots")

    commits = [records for _, records in checker.commits(deployment.topic("changes"))]
    alerts = deployment.values("alerts")
    alert_oracle.check(tomllib.loads(alert_oracle.RULES)["alerts"], commits, alerts)
    watched = deployment.run("watch", "--alerts", "--view", "near", "--json", "--idle-timeout", 2).stdout
    assert list(map(json.loads, watched.splitlines())) == [alert for alert in alerts if alert["view"] == "near"]
