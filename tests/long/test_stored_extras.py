"""What else a release stored opens whole too: checkpoints, times, pairs, two-way links, the outbox, local servers."""

import json
import random

import pytest

from pathwatch.local.process import free_port
from pathwatch.local.servers import stop_servers
from tests.command import pathwatch
from tests.long.releases import RELEASES
from tests.pipeline import cypher_writes
from tests.pipeline.deployment import until
from tests.pipeline.test_recovery import cut

later_releases = pytest.mark.parametrize("release", RELEASES[1:], indirect=True, ids=str)

GRAPH = """
[graphs.g]
directed = true
window = "1000s"
views.near = { kind = "tree", roots = ["hub"], tolerance = 0.1 }
views.any = { kind = "index" }
alerts.far = { view = "near", above = 5, for = "500s" }
sources = [{ topic = "SOURCE", format = "json", link = "id", weight = "cost", reverse_weight = "back" }]
"""


@later_releases
def test_a_checkpoint_and_the_log_after_it(release, deployment):
    old, source = {"installation": release.installation}, f"{deployment.prefix}-roads"
    deployment.admin.create_topics({source: {"num_partitions": 1}})

    def send(*updates):
        deployment.produce({"updates": updates}).get()
        deployment.settle()

    def changes():
        """By the public log, as the snapshots will be gone."""
        rows = {}
        for record in deployment.values("changes"):
            for it in record["changes"]:
                rows[record["view"], it.get("source"), it.get("target") or it["vertex"]] = it["new"]
        return {key: value for key, value in rows.items() if value is not None}

    def write(when, time):
        link = {"link": when, "source": "hub", "target": when, "weight": 9, "time": time}
        send(link, {"op": "add_pair", "source": "hub", "target": when})
        table = f"link,source,target,cost,reverse_cost\nfibre_{when},a,{when}_b,1,2\n"
        deployment.run("send", "-", "--link-column", "link", "--wait", input=table, **old)
        row = {"id": when, "source": "c", "target": f"{when}_d", "cost": 1, "back": 2}
        deployment.producer.send(source, json.dumps(row).encode()).get()
        until(lambda: ("edges", f"{when}_d", "c") in changes())

    def progress():
        return json.loads([it for it in deployment.topic("state") if it.key == b"/progress"][-1].value)

    deployment.configure(GRAPH.replace("SOURCE", source), store=False, snapshot_after_mb=0.001)
    worker = deployment.serve(**old)
    write("early", 1000)
    commit, padding = (
        progress()["graphs"]["g"]["commit"],
        ({"source": "x", "target": "y", "weight": n} for n in range(999)),
    )
    until(lambda: send(next(padding)) or (progress()["checkpoint"] or {}).get("commits", {}).get("g", 0) > commit)
    worker.stop()
    deployment.configure(GRAPH.replace("SOURCE", source), store=False, snapshot_after_mb=1000)
    worker = deployment.serve(**old)
    write("late", 1200)
    worker.kill()
    before = changes()
    cut(deployment, "snapshots")  # so only the checkpoint can give the early state
    assert progress()["marks"]

    worker = deployment.serve()
    send({"op": "tick", "time": 1499})
    assert (changes(), deployment.values("alerts"), deployment.status()["problems"]) == (before, [], [])
    for when, time in [("early", 1500), ("late", 1700)]:
        send({"op": "tick", "time": time})
        assert [(it["vertex"], it["time"]) for it in deployment.values("alerts")][-1:] == [(when, time)]
        send({"link": when, "source": "hub", "target": when, "weight": 9.5, "time": 1000 if when == "early" else 1200})
        assert (changes()["any", "hub", when], changes()["near", None, when]) == (9.5, 9)
        send({"op": "delete", "link": f"fibre_{when}"}, {"op": "delete", "link": f"{source}/{when}"})
        assert [key for key in changes() if {f"{when}_b", f"{when}_d"} & set(key)] == []
    send({"op": "tick", "time": 2000})
    assert [key[2] for key in changes() if key[:2] == ("edges", "hub")] == ["late"]
    assert "damaged" not in worker.log


@later_releases
def test_a_followed_graph_goes_on_from_the_outbox(release, deployment):
    rng = random.Random(3)
    deployment.configure(cypher_writes.FOLLOWED)
    cypher_writes.create(deployment)
    worker = deployment.serve(installation=release.installation)
    deployment.run("status", "--wait", installation=release.installation)
    worker.kill()
    for _ in range(40):
        cypher_writes.write(deployment, rng)
    cypher_writes.create(deployment)
    deployment.cypher("MATCH (a:Site {n: 2}), (b:Site {n: 3}) REMOVE a:Place SET b = {n: 3, id: 3}")
    assert deployment.status()["graphs"][0]["source_lag"] > 0

    worker = deployment.serve()
    cypher_writes.check(deployment)
    cypher_writes.create(deployment)
    assert cypher_writes.check(deployment) == cypher_writes.ALL_ROWS
    for _ in range(40):
        cypher_writes.write(deployment, rng)
    cypher_writes.check(deployment)
    worker.stop()
    deployment.run("drop")
    assert deployment.cypher("MATCH (n) WHERE any(it IN labels(n) WHERE it STARTS WITH 'Pathwatch') RETURN n") == []


def test_the_local_servers_keep_their_data_and_get_a_password(release, tmp_path):
    addresses = f'kafka.bootstrap = "127.0.0.1:{free_port()}"\nneo4j.uri = "bolt://127.0.0.1:{free_port()}"\n'
    (tmp_path / "pathwatch.toml").write_text(f"{addresses}[graphs.g]")
    file = tmp_path / ".pathwatch" / "neo4j" / "password"

    def run(*arguments, **options):
        return pathwatch(*arguments, cwd=tmp_path, **options)

    def finds_the_note(**options):
        return run("query", "--json", "MATCH (n:Note) RETURN n.text AS text", **options).stdout == '{"text":"mine"}\n'

    try:
        old = {"installation": release.installation}
        run("up", **old)
        run("query", "CREATE (:Note {text: 'mine'})", **old)
        run("send", "-", input="source,target\na,b\n", **old)

        said = run("up").stderr  # while the release's servers still run
        assert (f"as neo4j, with the password in {file}" in said, file.read_text().strip() in said) == (True, False)
        assert (file.stat().st_mode & 0o777, finds_the_note()) == (0o600, True)
        assert "1 message waiting" in run("status").stdout
        assert "needs a password" in run("query", "RETURN 1", status=1, **old).stderr

        own = {"env": {"PATHWATCH_NEO4J_PASSWORD": "my own"}}
        assert ("with your password" in run("up", **own).stderr, finds_the_note(**own)) == (True, True)
        assert "refused the password" in run("query", "RETURN 1", status=1).stderr
        run("down")
        run("up")
        assert finds_the_note()
    finally:
        stop_servers(tmp_path / ".pathwatch", grace_s=0)
