"""What a worker does, and says, while a server is down or it is itself."""

import json
import random
import time

from tests.pipeline import traffic
from tests.pipeline.deployment import Deployment, until
from tests.pipeline.test_time import NEAR, alerts, edge
from tests.web import fetch


def test_a_standby_keeps_its_copy_while_kafka_is_down(own_servers, tmp_path):
    addresses, local = own_servers
    with Deployment(addresses, tmp_path) as deployment:
        deployment.configure(f"http.port = 0\n[graphs.g]{traffic.ALL_VIEWS}", store=False)
        owner = deployment.serve()
        deployment.send([(0, 5, 2)])
        standby = deployment.start("--standby").says("standing by")
        assert fetch(f"{standby.url}/graphs/g/views/near/path", vertex=5)[1]["distance"] == 2
        local.kafka.stop()
        owner.kill()
        until(lambda: "Kafka at" in str(fetch(f"{standby.url}/ready")[1]["reasons"]))
        standby.says("waiting for it")
        assert fetch(f"{standby.url}/graphs/g/views/near/path", vertex=5)[1]["distance"] == 2
        local.start(print)
        standby.says("serving graph")
        assert "anew" not in standby.log


def test_outages_are_told_once_and_outlived(own_servers, tmp_path):
    addresses, local = own_servers
    rng = random.Random(10)
    with Deployment(addresses, tmp_path) as deployment:
        deployment.configure(f"[graphs.g]{traffic.ALL_VIEWS}")
        local.kafka.stop(grace_s=0)
        worker = deployment.start().says("Kafka at")
        assert "does not answer" in deployment.refusal("status", status=1)
        local.start(print)
        worker.says("is back").says("serving graph")
        traffic.churn(deployment, rng, ["g"], rounds=3)
        deployment.settle()

        local.neo4j.process().suspend()
        try:
            traffic.churn(deployment, rng, ["g"], rounds=20)
            worker.says("the store will catch up")
            *waits, outage = deployment.status()["problems"]  # a write may have waited long by now
            assert outage == f"Neo4j at {addresses.uri} does not answer"
            assert [it for it in waits if "has waited over 20 s for Neo4j" not in it] == []
        finally:
            local.neo4j.process().resume()
        deployment.check()
        worker.says("is back", times=2).stop()
        assert [line[20:].split(" at ")[0] for line in worker.log.splitlines() if "graph g" not in line] == [
            *["Kafka"] * 2,
            *["Neo4j"] * 2,
        ]


def test_an_outage_expires_no_link_whose_renewals_are_waiting(deployment):
    source = f"{deployment.prefix}.hellos"
    deployment.admin.create_topics({source: {"num_partitions": 1, "replication_factor": 1}})
    rule = 'alerts.cut = { view = "near", unreachable = true, for = "1s" }\n'
    graph = f'window = "8s"\nclock = "wall"\nsources = [{{ topic = "{source}", format = "json" }}]\n'
    deployment.configure(f"[graphs.g]\n{NEAR}{rule}{graph}", store=False, partitions=2)

    def renew(send, done=lambda: True, seconds=0):
        end = time.monotonic() + seconds
        while time.monotonic() < end or not done():
            send()
            deployment.producer.flush()
            time.sleep(0.3)

    worker = deployment.serve()
    for count, (name, send) in enumerate(
        {
            "forwarded": lambda: deployment.produce(edge("s", "forwarded"), partition=1),
            "sourced": lambda: deployment.producer.send(source, json.dumps(edge("s", "sourced")).encode()),
        }.items()
    ):
        renew(send, lambda name=name: any(name in str(it["changes"]) for it in deployment.values("changes")))
        worker.stop()
        renew(send, seconds=9)
        worker = deployment.start()
        renew(send, lambda worker=worker: "serving graph" in worker.log)
        renew(send, seconds=3)
        stopped_at = time.time()
        until(lambda count=count: len(alerts(deployment)) > count)
        gone = [it for it in deployment.values("changes") if it["view"] == "edges" and not it["changes"][0]["new"]]
        assert len(gone) == count + 1
        assert stopped_at + 5 < gone[-1]["time"] <= deployment.values("alerts")[-1]["time"] - 1
    assert alerts(deployment) == [("cut", "firing", "forwarded"), ("cut", "firing", "sourced")]
    assert sum(b'"tick"' in record.value for record in deployment.topic("updates")) <= 6  # only when something is due
