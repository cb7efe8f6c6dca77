"""`pathwatch retire` ends a graph for good, and leaves the others alone."""

import pytest

from pathwatch.stream.config.file import load_config
from pathwatch.stream.log.kafka.broker import Broker
from tests.pipeline.deployment import until
from tests.pipeline.test_recovery import cut
from tests.web import fetch

KEPT = '[graphs.kept]\nviews.near = { kind = "tree", roots = ["s"] }\n'
OLD = """[graphs.old]
shards = {shards}
views.near = {{ kind = "tree", roots = ["s"] }}
views.table = {{ kind = "routes" }}
alerts.far = {{ view = "near", above = 2 }}
"""
EDGES = [("s", "a", 1), ("a", "b", 5), {"link": "x", "source": "a", "target": "c"}, {"op": "add_root", "vertex": "z"}]


def stored_graphs(deployment):
    return {graph for (graph,) in deployment.cypher("MATCH (n) RETURN DISTINCT n.graph")}


def current_rows(deployment):
    rows = {}
    with deployment.client() as client:
        for commit in client.follow(idle_timeout_s=1):
            for view, changes in commit.changes.items():
                rows[commit.graph, view] = rows.get((commit.graph, view), 0) + len(changes)
    return rows


@pytest.mark.parametrize(("shards", "is_running"), [(2, True), (1, False)])
def test_a_graph_is_retired_and_its_name_is_used_again(deployment, shards, is_running):
    graphs = "http.port = 0\n" + KEPT + OLD.format(shards=shards)
    deployment.configure(graphs, partitions=shards)
    worker = deployment.serve()
    deployment.send(EDGES, "old")
    deployment.send([("s", "t", 1)], "kept")
    deployment.settle()
    if not is_running:
        worker.stop()
        deployment.produce({"graph": "old", "source": "s", "target": "unread"}).get()

    assert "add --yes" in deployment.refusal("retire", "old")
    assert "did you mean 'old'" in deployment.refusal("retire", "olde", "--yes")
    assert stored_graphs(deployment) == {"old", "kept"}
    assert "take it out of" in deployment.run("retire", "old", "--yes").stderr
    assert stored_graphs(deployment) == {"kept"}
    deployment.run("retire", "old", "--yes")

    records = [record for record in deployment.values("changes") if record["graph"] == "old" and not record["shard"]]
    last = [record for record in records if record["commit"] == records[-1]["commit"]]
    assert {record["state"] for record in last} == {"removed"}
    assert {"edges", "table"} <= {record["view"] for record in last}
    assert [(it["vertex"], it["state"]) for it in deployment.values("alerts")] == [("b", "firing"), ("b", "cleared")]
    assert current_rows(deployment) == {("kept", "edges"): 1, ("kept", "near"): 2}
    if is_running:
        until(lambda: fetch(f"{worker.url}/graphs/old/path", source="s", target="a")[0] == 404)
        deployment.send([("s", "b", 1)], "old")
        assert "unknown graph 'old'" in deployment.values("rejected")[0]["reason"]
        deployment.configure(KEPT, partitions=shards)
        status = deployment.status()
        assert ([shard["problems"] for shard in status["graphs"]], status["problems"]) == ([[]], [])
        worker.stop()

    deployment.configure(graphs, partitions=shards)
    worker = deployment.serve()
    deployment.send([("s", "a", 7), {"link": "y", "source": "a", "target": "d"}], "old")
    worker.kill()
    deployment.serve()
    deployment.send([{"op": "delete", "link": "y"}, {"op": "delete", "link": "x"}], "old")
    deployment.settle()
    assert len({record["epoch"] for record in deployment.values("changes") if record["graph"] == "old"}) == 2
    assert current_rows(deployment) == {
        ("kept", "edges"): 1,
        ("kept", "near"): 2,
        ("old", "edges"): 1,
        ("old", "near"): 2,
        ("old", "table"): 2,
    }
    rows = deployment.cypher("MATCH (v:Vertex {graph: 'old'}) RETURN v.id, v.near_distance")
    assert dict(rows) == {"s": 0, "a": 7}


def test_a_graph_that_has_lost_its_data_is_retired_and_its_logs_are_freed(deployment):
    deployment.configure(KEPT + OLD.format(shards=1), store=False, history_hours=0)
    worker = deployment.serve()
    deployment.send(EDGES, "old")
    worker.stop()
    cut(deployment, "changes")
    deployment.run("retire", "kept", "--yes")
    deployment.configure(OLD.format(shards=1) + KEPT.replace("kept", "new"), store=False, history_hours=0)
    deployment.serve().says("graph old has stopped")
    assert "no record clears the 1 alert" in deployment.run("retire", "old", "--yes", status=1).stderr
    with Broker(load_config(deployment.config).kafka) as broker:
        until(lambda: broker.start("changes", 0) >= broker.end("changes", 0) - 1)
    assert deployment.values("changes") == []
    assert [(shard["graph"], shard["problems"]) for shard in deployment.status()["graphs"]] == [("new", [])]
