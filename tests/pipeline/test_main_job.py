"""Updates into Kafka, changes out, and the same rows in Neo4j."""

import base64
import json
import random

import pytest
from kafka import KafkaProducer

from pathwatch import EdgeChange, PathwatchError, TreeChange
from tests.pipeline import checker, traffic
from tests.pipeline.deployment import until

TREE = '[graphs.g]\ndirected = true\nviews.noc = { kind = "tree", roots = ["s"] }\n'


def test_one_worker_keeps_every_view_of_several_graphs_over_a_restart(deployment):
    deployment.configure(
        f"""[graphs.both_ways]{traffic.ALL_VIEWS}
        [graphs.one_way]
        directed = true
        views.near = {{ kind = "tree", roots = [3], direction = "to", radius = 3, hops = true }}
        views.table = {{ kind = "routes", sources = [0, 1, 2] }}
        views.unstored = {{ kind = "routes", targets = [4], store = false }}"""
    )
    rng, worker = random.Random(1), deployment.serve()
    traffic.churn(deployment, rng, ["both_ways", "one_way"], rounds=20)
    before = deployment.check(directed=["one_way"])
    worker.stop()
    assert len([line for line in worker.log.splitlines() if " is being " not in line]) <= 4  # but for slow writes

    deployment.serve().says("serving graph", times=2)
    assert [graph["commit"] for graph in deployment.status()["graphs"]] == [shard.commit for shard in before.values()]
    traffic.churn(deployment, rng, ["both_ways", "one_way"], rounds=10)
    assert all(shard.commit > 20 for shard in deployment.check(directed=["one_way"]).values())

    # The checker itself: it must notice a commit that is dropped, doubled or wrong, and a stray row.
    logs = deployment.logs()
    first_offset = {(v["graph"], v["commit"]): r.offset for r in logs.changes[::-1] for v in [json.loads(r.value)]}
    start, stop = sorted(first_offset.values())[20:22]
    ahead, commit, rest = (
        [r for r in logs.changes if low <= r.offset < high] for low, high in [(0, start), (start, stop), (stop, 1e9)]
    )
    for changes in (ahead + rest, ahead + commit + commit + rest):
        with pytest.raises(AssertionError, match=r"commit \d+ follows"):
            checker.check_logs(logs._replace(changes=changes), ["one_way"])
    with pytest.raises(AssertionError, match="wrong for their offset"):
        checker.check_logs(logs._replace(updates=logs.updates[8:]), ["one_way"])
    deployment.cypher("MATCH ()-[r:TABLE]->() WITH r LIMIT 1 SET r.distance = 99")
    with pytest.raises(AssertionError):
        checker.check_store(deployment.cypher, checker.check_logs(logs, ["one_way"]))


def test_a_users_first_hour_on_the_command_line(deployment):
    deployment.configure(TREE)
    deployment.serve()
    (deployment.folder / "links.csv").write_text("source,target,weight\ns,a,1\ns,b,2\na,t,1\nb,t,1\n")
    said = deployment.run("send", "links.csv", "--wait").stderr.splitlines()[1:]
    assert (said[0], said[-1]) == ("sent 4 updates", "published and stored")
    deployment.run("send", "-", "--wait", input='{"op": "delete", "source": "s", "target": "a"}')

    route = "MATCH p = (v:Vertex {graph: 'g', id: $v})-[:NOC*0..]->(r) WHERE r.id = v.noc_root "
    route += "RETURN v.noc_distance AS km, [n IN nodes(p) | n.id] AS path"
    assert json.loads(deployment.run("query", route, "--param", "v=t", "--json").stdout) == {
        "km": 3,
        "path": ["t", "b", "s"],
    }
    assert deployment.run("query", route, "--param", "v=t").stdout.split()[-4:] == [
        "3.0",
        '["t",',
        '"b",',
        '"s"]',
    ]
    assert deployment.cypher("MATCH (:Vertex {id: 't'})-[:NOC]-(v) RETURN v.id") == [["b"]]
    assert "Invalid input" in deployment.refusal("query", "MATCH (")

    watched = deployment.run("watch", "--start", "beginning", "--view", "noc", "--idle-timeout", 1).stdout
    history = [line.split("Z ", 1)[-1] for line in watched.splitlines()]  # without the time
    assert history[0] == "g #1 noc: view added"
    assert history[-2:] == ["g #3 noc: a  1 -> unreachable", "g #3 noc: t  2 -> 3  via b"]
    current = deployment.run("watch", "--json", "--view", "noc", "--idle-timeout", 0).stdout.splitlines()
    assert {row["vertex"]: (row["old"], row["new"]) for row in json.loads(current[1])["changes"]} == {
        "s": (None, 0),
        "b": (None, 2),
        "t": (None, 3),
    }
    assert deployment.run("status").stdout.splitlines()[2].split() == [
        "g",
        "4",
        "3",
        "3",
        "0",
        "messages",
        "0",
        "commits",
    ]

    (deployment.folder / "bad.csv").write_text("source,target,weight\ns,x,1\ns,y,-1\n")
    assert "bad.csv, line 3: 'weight' must be finite" in deployment.refusal("send", "bad.csv")
    assert len(deployment.topic("updates")) == 2


def test_the_client(deployment):
    deployment.configure(TREE, store=False)
    deployment.serve()
    with deployment.client() as client:
        commits = client.follow(start="end", idle_timeout_s=30)
        client.send([("s", 7, 5), ("s", 7, None), ("s", 7, 9), ("s", 7, 2)])
        commit = next(commits)
        assert (commit.graph, commit.number, commit.offset, commit.snapshot) == ("g", 2, 0, False)
        assert commit.changes == {
            "edges": [EdgeChange("s", "7", None, 2)],
            "noc": [TreeChange("7", None, 2, "s", "s")],
        }

        client.send([("s", 7, 2), ("x", "y", None)])  # changes nothing, and so makes no commit
        client.wait()
        client.send([(7,)])
        assert (next(commits).number, deployment.check(["g"])["g", 0].offset) == (3, 2)
        with pytest.raises(PathwatchError, match=r"update 1, .*finite"):
            client.send([("s", "a", 1), ("s", "b", float("nan"))])
        with pytest.raises(PathwatchError, match="unknown graph 'gg'; did you mean 'g'"):
            client.follow("gg")


def test_the_client_has_links_alerts_and_rejections(deployment):
    graph = 'views.near = { kind = "tree", roots = ["s"] }\nalerts.far = { view = "near", above = 3 }\nmax_links = 2\n'
    deployment.configure(f"[graphs.g]\n{graph}[graphs.h]\n{graph}", store=False)
    deployment.serve()
    with deployment.client() as client:
        client.send([("s", "t", 9)], "h")
        client.wait()
        alerts, rejections = client.alerts("g", idle_timeout_s=60), client.rejections(start="end", idle_timeout_s=60)
        client.send([{"link": name, "source": "s", "target": 7, "weight": len(name)} for name in ("up", "around")], "g")
        client.send([{"link": "third", "source": "s", "target": 7}], "g")
        client.wait()
        client.send([{"op": "delete", "link": "up"}], "g")
        alert = next(alerts)
        assert alert == deployment.values("alerts")[-1]
        assert (alert["vertex"], alert["old"], alert["new"], alert["path"]) == ("7", 2, 6, ["s", "7"])
        assert "max_links of 2" in next(rejections)["reason"]
        with pytest.raises(PathwatchError, match="unknown field 'wieght'; did you mean 'weight'"):
            client.send([{"source": "s", "target": 7, "wieght": 2}], "g")
        with pytest.raises(PathwatchError, match="unknown graph 'gg'"):
            client.alerts("gg")


def test_bad_messages_are_rejected_with_their_bytes_and_the_stream_goes_on(deployment):
    deployment.configure(TREE.replace("directed", "max_vertices = 6\ndirected"), store=False)
    deployment.serve()
    bad = {
        b'{"source": "s", "target": "a", "weight": -1}': "at least 0",
        b'{"source": "s", "target": "a", "weight": NaN}': "finite",
        b'{"source": "s", "target": "a", "weight": "x"}': "must be a number",
        b'[{"source": "s", "target": "z"}, {"op": "remove"}]': "updates[1]: unknown op",
        b'{"graph": "h", "source": "s", "target": "a"}': "unknown graph",
        b'{"source": "\xff", "target": "a"}': "not UTF-8",
        b"[" * 100_000: "nested",
        b'{"source": "%s", "target": "a"}' % (b"x" * 9000): "longer than",
        b"\0" * 2**20: "not JSON",
        b" " * (5 * 2**20): "the limit is",
        json.dumps([{"source": v, "target": v + 1} for v in range(9)]).encode(): "max_vertices of 6",
        None: "empty",
    }
    deployment.produce({"source": "s", "target": "a", "weight": 2})
    for message in bad:
        deployment.produce(message, key=b"k", headers=[("pathwatch-trace", b"\xff")])
    deployment.produce({"source": "a", "target": "b", "weight": 1})
    shards = deployment.check(["g"], bad=[(0, offset + 1) for offset in range(len(bad))])
    assert shards["g", 0].rows["noc"]["b"][0] == 3

    rejections = sorted(deployment.values("rejected"), key=lambda rejection: rejection["offset"])
    for (message, reason), rejection in zip(bad.items(), rejections, strict=True):
        value = rejection["value"]
        assert reason in rejection["reason"]
        assert (base64.b64decode(value) if rejection["encoding"] == "base64" else value.encode()) == (message or b"")[
            : 2**22
        ]
    assert deployment.run("watch", "--rejected", "--idle-timeout", 1).stdout.count("\n") == len(bad)
    assert deployment.status()["rejected"] == len(bad)


def test_users_text_stays_text_and_compressed_records_are_read(deployment):
    deployment.configure(f"[graphs.g]{traffic.ALL_VIEWS}")
    deployment.serve()
    names = [
        "0",
        "007",
        "7",
        "'}) DETACH DELETE v //",
        "`$graph`",
        "\x1b[2J\n",
        "\\u0027",
        "ü" * 2048,
        "\U0001f600" * 1024,
        " ",
    ]
    producer = KafkaProducer(bootstrap_servers=deployment.addresses.bootstrap, compression_type="gzip")
    links = [{"source": source, "target": target} for source in names for target in names[:3]]
    producer.send(f"{deployment.prefix}.updates", json.dumps(links).encode()).get()
    producer.close()
    assert set(deployment.check()["g", 0].model) == set(names)
    assert "\x1b" not in deployment.run("watch", "--idle-timeout", 0).stdout
    assert "\x1b" not in deployment.run("query", "MATCH (v:Vertex) RETURN v.id").stdout


def test_a_chain_survives_kill_9(deployment):
    deployment.configure(TREE)
    worker = deployment.serve()
    for vertex in range(1000):
        sent = deployment.produce({"source": vertex or "s", "target": vertex + 1})
        if vertex % 10 == 0:
            sent.get()
        if vertex == 500:
            worker.process.kill()  # the engines alone: their store must follow them out
    until(lambda: not deployment.status()["store_workers"])
    deployment.start()
    assert deployment.check(["g"])["g", 0].rows["noc"]["1000"][0] == 1000


def test_a_table_that_outgrows_its_limit_fails_alone(deployment):
    views = '[graphs.g]\nviews.near = { kind = "tree", roots = [0] }\n'
    views += 'views.table = { kind = "routes", memory_limit_mb = %s }'
    deployment.configure(views % 0.002)
    worker = deployment.serve()
    deployment.send([(v, v + 1) for v in range(8)])
    assert len(deployment.check()["g", 0].rows["table"]) == 72
    deployment.send([(v, v + 1) for v in range(8, 20)])
    shard = deployment.check()["g", 0]
    assert ("table" in shard.options, len(shard.rows["near"])) == (False, 21)
    assert "memory_limit_mb is 0.002" in deployment.status()["graphs"][0]["problems"][0]
    worker.says("view table of graph g: failed").stop()

    deployment.serve().stop()
    assert deployment.values("changes")[-1]["commit"] == shard.commit
    deployment.configure(views % 1)
    deployment.serve()
    assert len(deployment.check()["g", 0].rows["table"]) == 21 * 20


@pytest.mark.parametrize("snapshot_after_mb", [8, 0.001])
def test_a_single_pass_goes_on_after_a_restart_as_if_there_had_been_none(deployment, snapshot_after_mb):
    graph = '[graphs.g]\nviews.thin = { kind = "spanner", stretch = 4, single_pass = true }'
    deployment.configure(graph, store=False, snapshot_after_mb=snapshot_after_mb)
    rng = random.Random(2)
    stream = [(*map(str, rng.sample(range(40), 2)), rng.choice([1, 1.1, 3])) for _ in range(900)]
    for start in range(0, 900, 300):
        worker = deployment.serve()
        for part in range(start, start + 300, 150):
            deployment.send(stream[part : part + 150])
        deployment.send([(*stream[0][:2], None)])
        worker.stop()

    (deployment.folder / "stream.csv").write_text(
        "source,target,weight\n" + "\n".join("{},{},{}".format(*u) for u in stream)
    )
    expected = deployment.run("run", "stream.csv", "--final").stdout.splitlines()[1:]
    with deployment.client() as client:
        (current,) = client.follow(idle_timeout_s=0)
    assert sorted(f"{row.source},{row.target},{row.new}" for row in current.changes["thin"]) == sorted(expected)
    assert len(expected) < len({frozenset(update[:2]) for update in stream})
    assert ["takes no deletions" in rejection["reason"] for rejection in deployment.values("rejected")] == [True] * 3


def test_a_commit_too_large_for_one_record_or_one_neo4j_transaction(deployment):
    graph = 'neo4j.transaction_rows = 1000\n[graphs.g]\nviews.near = { kind = "tree", roots = [0] }\n'
    deployment.configure(graph + 'views.table = { kind = "routes" }')
    worker = deployment.serve()
    deployment.settle()
    deployment.send([(v // 5, f"{v}{'.' * 300 * (v > 20)}") for v in range(1, 80)])
    deployment.check()
    assert max(len(record.value) for record in deployment.topic("changes")) < 300_000
    assert deployment.cypher("MATCH (c:PathwatchCursor) RETURN c.writes")[0][0] > 7

    worker.stop()
    deployment.configure(graph)
    deployment.serve()
    deployment.check()


def test_a_store_that_is_behind_merges_commits_and_holds_nothing_up(deployment):
    deployment.configure(f"[graphs.g]{traffic.ALL_VIEWS}")
    deployment.serve("--role", "engine")
    store = deployment.start("--role", "store")
    deployment.settle()
    store.stop()
    ((writes,),) = deployment.cypher("MATCH (c:PathwatchCursor) RETURN c.writes")
    traffic.churn(deployment, random.Random(3), ["g"], rounds=20)
    assert deployment.status()["graphs"][0]["store_lag"] >= 15
    assert (
        "the store is not running" in deployment.run("send", "-", "--wait", "--timeout", 1, input="", status=1).stderr
    )
    deployment.start("--role", "store")
    deployment.check()
    assert deployment.cypher("MATCH (c:PathwatchCursor) RETURN c.writes")[0][0] <= writes + 3
