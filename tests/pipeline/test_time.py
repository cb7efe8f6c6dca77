"""Windows, timers and history on a real Kafka and Neo4j."""

import json
import time
from types import SimpleNamespace

from kafka import TopicPartition

from pathwatch.stream.config.file import load_config
from pathwatch.stream.log.kafka import broker
from tests import web
from tests.pipeline.deployment import until

NEAR = 'views.near = { kind = "tree", roots = ["s"] }\n'
HTTP = "http.port = 0\n"


def edge(source, target, **fields):
    return {"source": source, "target": target, "weight": 1, **fields}


def rows(deployment, *arguments):
    done = deployment.run("rows", *arguments)
    return sorted(",".join(line.split(",")[:2]) for line in done.stdout.splitlines()[1:]), done.stderr


def alerts(deployment):
    return [(it["alert"], it["state"], it["vertex"]) for it in deployment.values("alerts")]


def test_a_timer_on_another_shard_survives_a_restart_and_ends_on_a_quiet_graph(deployment):
    rule = 'alerts.far = { view = "near", above = 5, for = "4s", keep_firing_for = "1s" }\n'
    deployment.configure(f"[graphs.g]\nshards = 2\n{NEAR}{rule}", partitions=2)
    worker = deployment.serve()
    deployment.send([("s", "a", 9)])
    worker.stop()
    deployment.serve()
    until(lambda: alerts(deployment))
    deployment.send([("s", "a", 1)])
    until(lambda: len(alerts(deployment)) == 2)
    fired, cleared = deployment.values("alerts")
    times = {it["commit"]: it.get("time") for it in deployment.values("changes") if it["shard"] == 1}
    assert (fired["shard"], fired["commit"], cleared["commit"], cleared["state"]) == (1, 3, 5, "cleared")
    assert (fired["time"], cleared["time"]) == (times[3], times[5])
    assert times[3] >= times[2] + 4
    assert times[5] >= times[4] + 1
    deployment.check()


def test_times_are_held_to_the_first_record_s_timestamp_and_answers_name_their_links(deployment):
    deployment.configure(f'{HTTP}[graphs.g]\nwindow = "1h"\n{NEAR}', partitions=2)
    worker, then = deployment.serve(), 1772361120
    deployment.send([("s", "old", 1)])
    assert "nothing expires" in str(deployment.status()["graphs"][0]["problems"])
    for offset, link in [(300, "tx-1"), (301, "ahead"), (-3300, "late")]:
        deployment.produce(edge("s", "a", link=link, time=then + offset), partition=1, timestamp_ms=then * 1000)
    deployment.produce(edge("a", "b", time=then * 1000), partition=1)
    deployment.settle()
    assert ["milliseconds" in it["reason"] for it in deployment.values("rejected")] == [False, True]
    _, answer = web.fetch(f"{worker.url}/graphs/g/views/near/path", vertex="a")
    assert (answer["links"], answer["time"]) == ([{"link": "tx-1", "weight": 1, "time": then + 300}], then + 300)
    (status,) = deployment.status()["graphs"]
    assert (status["clock"], status["late"], status["problems"]) == (then + 300, 1, [])

    tick = json.dumps([{"op": "tick", "time": then + 3900}, edge("s", "a", time=then)])
    assert "1 update changed nothing" in deployment.run("send", "-", "--wait", input=tick).stderr
    assert deployment.cypher("MATCH (v:Vertex) RETURN v.id") == [["s"]]
    with deployment.client() as client:
        assert [it.time for it in client.follow(start="beginning", idle_timeout_s=1)][-1] == then + 3900


def test_import_takes_the_times_of_relationships(deployment):
    host = 'neo4j = { label = "Account", key = "id", type = "PAID", time = "at" }\n'
    deployment.configure(f'[graphs.g]\nwindow = "30d"\n{NEAR}{host}')
    deployment.cypher(
        "CREATE (s:Account {id: 's'})-[:PAID {at: datetime('2026-01-01T00:00[Europe/Berlin]')}]->(:Account {id: 'a'}), "
        "(s)-[:PAID {at: date('2026-03-01')}]->(:Account {id: 'b'}), (s)-[:PAID {at: 1772361120}]->(:Account {id: 'c'})"
    )
    deployment.serve()
    deployment.run("import", "--wait")
    near = "MATCH (v:Account) WHERE v.near_distance > 0 RETURN v.id ORDER BY v.id"
    assert deployment.cypher(near) == [["b"], ["c"]]
    assert "sent 0 updates" in deployment.run("import", "--wait").stderr
    deployment.cypher("MATCH ()-[r:PAID]->({id: 'a'}) SET r.at = localdatetime('2026-03-31T05:00')")
    deployment.run("import", "--wait")
    assert deployment.cypher(near) == [["a"], ["c"]]


def test_the_rows_as_of_any_commit_or_time_that_is_kept(deployment):
    graph = f'[graphs.g]\nwindow = "25s"\nshards = 2\n{NEAR}views.table = {{ kind = "routes" }}\n'
    deployment.configure(graph, store=False, partitions=2, snapshot_after_mb=0.001)
    worker = deployment.serve()
    with deployment.client() as client:
        for step in range(12):
            client.send([edge("s", f"v{step}", weight=step + 1, time=1000 + 10 * step)])
            client.wait()
    worker.stop()

    def near(step):
        return sorted(["s,0.0", *(f"v{at},{at + 1.0}" for at in range(max(0, step - 2), step + 1))])

    assert rows(deployment, "near")[0] == near(11)
    assert rows(deployment, "near", "--at", "1970-01-01 00:17:29") == (
        near(4),
        "--at is taken as UTC (--time-zone names another)\nas of commit 6 of shard 1, at 1970-01-01T00:17:20Z; "
        "the next is at 1970-01-01T00:17:30Z\n",
    )
    assert rows(deployment, "near", "--commit", "2")[0] == near(0)
    assert rows(deployment, "edges", "--at", "1090")[0] == ["s,v7", "s,v8", "s,v9"]
    assert rows(deployment, "table", "--at", "1000")[0] == ["s,v0", "v0,s"]
    assert "needs --shard" in deployment.refusal("rows", "table", "--commit", "2")
    assert "only got to commit 13" in deployment.refusal("rows", "near", "--commit", "14")
    assert "back only to 1970-01-01T00:16:40Z" in deployment.refusal("rows", "near", "--at", "999", status=1)

    trailers = [it for it in deployment.values("snapshots") if it["kind"] == "snapshot" and it["shard"] == 1]
    trailer = next(it for it in trailers if it["commit"] > 2)
    (partition,) = {it.partition for it in deployment.topic("changes") if json.loads(it.value)["shard"] == 1}
    deployment.admin.delete_records({TopicPartition(f"{deployment.prefix}.changes", partition): trailer["position"]})
    first = trailer["commit"]
    assert rows(deployment, "near", "--commit", first)[0] == near(first - 2)
    assert f"goes back only to commit {first}, at" in deployment.refusal(
        "rows", "near", "--commit", first - 1, status=1
    )


def test_trimming_keeps_the_snapshot_from_before_the_history(deployment, monkeypatch):
    config = load_config(deployment.configure(f"[graphs.g]\n{NEAR}", store=False, snapshot_after_mb=0.001))
    worker = deployment.serve()
    with deployment.client() as client:
        for step in range(16):
            client.send([("s", f"v{step}", 1)])
            client.wait()
            if step == 7:
                quiet_at = time.time()
                time.sleep(0.01)  # Kafka's timestamps are whole milliseconds
    worker.stop()
    monkeypatch.setattr(broker, "time", SimpleNamespace(time=lambda: quiet_at + 86_400, monotonic=time.monotonic))
    with broker.Broker(config.kafka) as connection:
        for topic in ("changes", "snapshots", "state"):
            connection.trim(topic, 0, connection.end(topic, 0))
    assert len(rows(deployment, "edges", "--at", quiet_at)[0]) == 8
    assert "goes back only to" in deployment.refusal("rows", "edges", "--commit", 2, status=1)
