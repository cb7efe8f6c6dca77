"""What a release stored opens whole in the checkout.

The release writes several graphs and is killed, and the checkout's worker takes over. Each test then goes on with
graphs of its own, so they run in any order. A private kind of record is used twice: for state that only a snapshot
has, and for state that only the log after that snapshot has.
"""

import json
import random
import tomllib
from collections import defaultdict

import psutil
import pytest
from kafka import TopicPartition

from pathwatch import Client
from tests import alert_oracle
from tests.pipeline import checker, traffic
from tests.pipeline.deployment import Deployment, until

GRAPHS = f"""
[graphs.sharded]
shards = 2
views.skeleton = {{ kind = "spanner", stretch = 4 }}{alert_oracle.VIEWS}{alert_oracle.RULES}

[graphs.approximate]{traffic.APPROXIMATE_VIEWS}

[graphs.linked]
shards = 2
views.near = {{ kind = "tree", roots = ["hub"] }}

[graphs.rooted]
views.near = {{ kind = "tree", roots = ["kept", "removed_early", "removed_late"] }}

[graphs.single_pass]
views.thin = {{ kind = "spanner", stretch = 4, single_pass = true }}

[graphs.fed]
directed = true
views.near = {{ kind = "tree", roots = ["hub"] }}
sources = [{{ topic = "SOURCE", format = "debezium" }}]

[graphs.hosted]
neo4j = {{ label = "Town", key = "name", type = "ROAD", weight = "km" }}
views.depot = {{ kind = "tree", roots = ["hub"] }}

[graphs.alerting]
views.near = {{ kind = "tree", roots = ["hub"] }}
alerts.far_early = {{ view = "near", above = 5 }}
"""
ADDED_LATER = """alerts.far_late = { view = "near", above = 50 }
views.table = { kind = "routes" }
"""
NAMES = list(tomllib.loads(GRAPHS)["graphs"])
PARTITIONS = 2
PRIVATE_KINDS = {"copy", "arrivals", "links", "roots", "rule", "firing"}


class Upgrade:
    """A deployment that passes from a release to the checkout, and what was seen on the way."""

    def __init__(self, deployment, release, client):
        self.deployment, self.release, self.client = deployment, release, client
        self.source_topic = f"{deployment.prefix}-roads"
        self.rng = random.Random(1)
        self.single_pass_edges = []
        self.trimmed = defaultdict(list)  # per topic, for the checkers

    def write_with_the_release(self):
        deployment, old = self.deployment, {"installation": self.release.installation}
        graphs = GRAPHS.replace("SOURCE", self.source_topic)
        deployment.admin.create_topics({self.source_topic: {"num_partitions": 2}})
        deployment.cypher("CREATE (:Town {name: 'hub'})-[:ROAD {km: 7}]->(:Town {name: 'early'})")

        deployment.configure(graphs, partitions=PARTITIONS, snapshot_after_mb=0.001)
        worker = deployment.serve(**old)
        deployment.run("import", "--graph", "hosted", "--wait", **old)
        self.write("early")
        self.take_two_snapshots()
        worker.stop()

        deployment.configure(graphs + ADDED_LATER, partitions=PARTITIONS, snapshot_after_mb=1000)
        store, engine = deployment.start("--role", "store", **old), deployment.serve("--role", "engine", **old)
        self.write("late")
        deployment.settle()
        self.release_libraries = libraries(engine) | libraries(store)
        store.kill()
        for graph in NAMES:  # the checkout's store must catch up with these
            self.send(graph, {"source": "hub", "target": "unstored"})
        self.single_pass_edges.append(("hub", "unstored", 1))
        engine.kill()

        self.trim()
        self.before = {name: self.topic(name) for name in ("changes", "alerts", "config", "snapshots", "state")}
        self.marks = self.snapshot_marks()
        self.folded_before = self.fold()
        self.cursors_before = self.cursors()
        deployment.cypher("MATCH ()-[r]->() WHERE NOT r:ROAD SET r.written_by_release = true")
        self.marked_before = self.marked_relationships()

    def write(self, when):
        """Vertices and links are named after `when`, so a failure says whether the snapshot or the log was lost."""
        self.churn(15)
        self.send("linked", *(link(f"{when}_{name}", when, weight) for name, weight in [("short", 1), ("long", 4)]))
        self.send("rooted", *({"source": "kept", "target": f"{name}_{when}"} for name in ("added", "removed")))
        self.send(
            "rooted", {"op": "add_root", "vertex": f"added_{when}"}, {"op": "remove_root", "vertex": f"removed_{when}"}
        )
        self.send("alerting", {"source": "hub", "target": when, "weight": 99})
        self.extend_single_pass()
        self.feed(when, 3)
        self.await_source(when, 3)

    def take_over_with_the_checkout(self):
        self.deployment.produce({"graph": "approximate", "source": "sent", "target": "meanwhile"}).get()
        self.feed("meanwhile", 3)
        self.worker = self.deployment.start()
        for graph in NAMES:  # a self-loop changes nothing, but once it is applied the graph has been restored
            self.send(graph, {"source": "hub", "target": "hub"})
        self.await_source("meanwhile", 3)
        self.deployment.settle()
        self.after = {name: self.topic(name) for name in self.before}
        self.marked_after = self.marked_relationships()

    def send(self, graph, *updates):
        """As one message and so one commit, which makes every run the same."""
        self.deployment.produce({"graph": graph, "updates": updates}, partition=0).get()
        self.client.wait()

    def churn(self, rounds):
        for _ in range(rounds):
            messages = [alert_oracle.message(self.rng, traffic) for _ in range(6)]
            updates = [update for message in messages for update in message.get("updates", [message])]
            self.send("sharded", *(update | {"graph": "sharded"} for update in updates))
        # Random updates seldom cut a listed pair. This leaves `pair_cut` firing, for the next call to clear.
        self.send("sharded", {"source": 1, "target": 2})
        self.send("sharded", {"op": "delete_vertex", "vertex": 1})
        for _ in range(3):
            self.send("approximate", *(traffic.update(self.rng, 10) for _ in range(20)))

    def extend_single_pass(self):
        edges = [(*map(str, self.rng.sample(range(40), 2)), self.rng.choice([1, 1.1, 3])) for _ in range(300)]
        self.single_pass_edges += edges
        self.send("single_pass", *({"source": u, "target": v, "weight": weight} for u, v, weight in edges))

    def feed(self, row, weight):
        """As Debezium, to both partitions. Without a weight the row is deleted."""
        for partition in range(2):
            after = weight and {"source": "hub", "target": f"{row}_{partition}", "weight": weight}
            key, value = {"id": f"{row}_{partition}"}, {"op": "u" if after else "d", "before": None, "after": after}
            self.deployment.producer.send(
                self.source_topic, json.dumps(value).encode(), json.dumps(key).encode(), partition=partition
            ).get()

    def await_source(self, row, weight):
        until(lambda: [self.rows("fed", "edges").get(("hub", f"{row}_{at}")) for at in range(2)] == [weight] * 2)

    def take_two_snapshots(self):
        """In each partition, after all that was written. One is due once the log outweighs the last, so pad the log."""
        ends = {record.partition: record.offset for record in self.deployment.topic("changes")}

        def pad():
            """This graph has a shard in each partition. The links go again, so that the snapshots do not grow."""
            self.send("linked", *(link(f"{'padding' * 500}{n}", "padding", 1) for n in range(10)))
            self.send("linked", {"op": "delete_links", "prefix": "padding"})

        def taken():
            marks = self.snapshot_marks()
            return all(len(marks[at]) == 2 and marks[at][0]["changes"] > ends[at] for at in ends)

        until(lambda: pad() or taken())

    def snapshot_marks(self):
        """Per partition, where its last two snapshots lie, by the release's last progress record."""
        records = [record for record in self.deployment.topic("state") if record.key == b"/progress"]
        return {record.partition: json.loads(record.value)["marks"] for record in records}

    def trim(self):
        """As a worker does once the logs are old, so that only snapshots have the early state."""
        marks = self.snapshot_marks()
        for name, field in [("changes", "changes"), ("state", "state"), ("snapshots", "start")]:
            starts = {at: marks[at][0][field] for at in marks}
            self.trimmed[name] = [it for it in self.deployment.topic(name) if it.offset < starts[it.partition]]
            topic = f"{self.deployment.prefix}.{name}"
            self.deployment.admin.delete_records({TopicPartition(topic, at): starts[at] for at in starts})

    def topic(self, name):
        """With the records that were trimmed."""
        records = {(it.partition, it.offset): it for it in self.trimmed[name] + self.deployment.topic(name)}
        return [records[place] for place in sorted(records)]

    def fold(self, graphs=NAMES):
        """Each shard's rows. Commits must follow each other in one epoch, and each `old` must be the last `new`."""
        shards = {}
        for partition, records in checker.commits(of_graphs(graphs, self.topic("changes"))):
            head = records[0]
            key = head["graph"], head["shard"]
            shard = shards.setdefault(key, checker.Shard(*key, partition, False))
            assert (head["commit"], head["epoch"]) == (shard.commit + 1, shard.epoch or head["epoch"])
            shard.commit, shard.epoch = head["commit"], head["epoch"]
            shard.fold(records)
        return shards

    def rows(self, graph, view):
        return {key: row for shard in self.fold([graph]).values() for key, row in shard.rows[view].items()}

    def cursors(self):
        found = self.deployment.cypher("MATCH (c:PathwatchCursor) RETURN c.graph, c.shard, c.commit")
        return {(graph, shard): commit for graph, shard, commit in found}

    def marked_relationships(self):
        found = self.deployment.cypher(
            "MATCH (v)-[r {written_by_release: true}]->() RETURN DISTINCT coalesce(v.graph, 'hosted'), type(r)"
        )
        return set(map(tuple, found))


def link(name, target, weight):
    return {"link": name, "source": "hub", "target": target, "weight": weight}


def of_graphs(graphs, records):
    return [record for record in records if json.loads(record.value)["graph"] in graphs]


def values(records):
    return [json.loads(record.value) for record in records]


def libraries(worker):
    """The compiled modules that a worker and its store have loaded. Only Linux tells."""
    process = psutil.Process(worker.process.pid)
    processes = [process, *process.children()] if psutil.LINUX else []
    return {it.path for process in processes for it in process.memory_maps() if ".cpython-" in it.path}


@pytest.fixture(scope="module")
def upgrade(release, addresses, tmp_path_factory):
    with Deployment(addresses, tmp_path_factory.mktemp("upgrade")) as deployment:
        deployment.wipe()
        with Client(addresses.bootstrap, deployment.prefix) as client:
            upgrade = Upgrade(deployment, release, client)
            upgrade.write_with_the_release()
            upgrade.take_over_with_the_checkout()
            yield upgrade


@pytest.fixture(autouse=True)
def _show_the_log(upgrade):
    yield
    print(upgrade.worker.log_tail)  # shown if the test fails


@pytest.mark.skipif(not psutil.LINUX, reason="only Linux lists a process's libraries")
def test_each_worker_has_loaded_its_own_kernels(upgrade):
    assert upgrade.release.owners(upgrade.release_libraries) == {"release"}
    assert upgrade.release.owners(libraries(upgrade.worker)) == {"checkout"}


def test_the_release_left_every_private_kind_in_its_last_snapshots_and_in_the_log_after_them(upgrade):
    last = {partition: marks[-1] for partition, marks in upgrade.marks.items()}
    in_snapshots = [
        it
        for it in upgrade.before["snapshots"]
        if last[it.partition]["start"] <= it.offset < last[it.partition]["stop"]
    ]
    in_log = [it for it in upgrade.before["state"] if it.offset > last[it.partition]["state"]]
    for records, there, not_there in [(in_snapshots, b"early", b"late"), (in_log, b"late", b'"early"')]:
        by_kind = defaultdict(bytes)
        for record in records:
            by_kind[json.loads(record.value).get("kind")] += record.value
        assert by_kind.keys() >= PRIVATE_KINDS
        assert all(there in by_kind[kind] for kind in PRIVATE_KINDS - {"arrivals"})
        assert not_there not in by_kind["links"]
    assert {record["version"] for record in values(in_snapshots + in_log)} == {upgrade.release.format}
    assert len(upgrade.before["config"]) == 2


def test_a_plain_restart_publishes_nothing(upgrade):
    # The other two got updates while no worker ran, and approximate views may give other answers.
    quiet = set(NAMES) - {"approximate", "fed"}
    for name in ("changes", "alerts"):
        assert values(of_graphs(quiet, upgrade.after[name])) == values(of_graphs(quiet, upgrade.before[name]))
    assert "damaged" not in upgrade.worker.log
    status = upgrade.deployment.status()
    assert status["problems"] == []


def test_neo4j_goes_on_from_its_cursors(upgrade):
    behind = {
        graph
        for (graph, shard), at in upgrade.cursors_before.items()
        if at < upgrade.folded_before[graph, shard].commit
    }
    assert behind == set(NAMES)
    # Loading a graph anew would have replaced its relationships.
    assert {graph for graph, _ in upgrade.marked_before} == set(NAMES)
    assert upgrade.marked_after == upgrade.marked_before
    check_neo4j(upgrade)


def check_neo4j(upgrade):
    upgrade.deployment.settle()
    checker.check_store(upgrade.deployment.cypher, upgrade.fold(set(NAMES) - {"hosted"}))


def test_shards_views_and_alerts_go_on_as_the_independent_checkers_expect(upgrade):
    upgrade.churn(15)
    graphs = {"sharded", "approximate"}
    updates, changes, snapshots = (of_graphs(graphs, upgrade.topic(it)) for it in ("updates", "changes", "snapshots"))
    logs = checker.Logs(updates, changes, upgrade.topic("rejected"), snapshots)
    shards = checker.check_logs(logs)
    assert shards.keys() == {("sharded", 0), ("sharded", 1), ("approximate", 0)}
    for key, shard in shards.items():
        assert shard.epoch == upgrade.folded_before[key].epoch
        assert shard.commit > upgrade.folded_before[key].commit
    assert shards["approximate", 0].rows["edges"]["meanwhile", "sent"] == 1

    commits = [records for _, records in checker.commits(of_graphs({"sharded"}, logs.changes))]
    alerts = values(of_graphs({"sharded"}, upgrade.topic("alerts")))
    alert_oracle.check(tomllib.loads(alert_oracle.RULES)["alerts"], commits, alerts)
    check_neo4j(upgrade)


@pytest.mark.parametrize("when", ["early", "late"])
def test_deleting_the_shorter_link_brings_back_the_longer_in_each_shard(upgrade, when):
    def edge_and_distance():
        """Shard 0 publishes the edges, and shard 1 has the tree."""
        shards = upgrade.fold(["linked"])
        edges, tree = shards["linked", 0].rows["edges"], shards["linked", 1].rows["near"]
        return edges.get(tuple(sorted(["hub", when]))), tree[when][0]

    assert edge_and_distance() == (1, 1)
    upgrade.send("linked", {"op": "delete", "link": f"{when}_short"})
    assert edge_and_distance() == (4, 4)


def test_added_roots_stay_and_removed_roots_stay_away(upgrade):
    others = ["added_early", "added_late", "removed_early", "removed_late"]
    upgrade.send("rooted", *({"source": vertex, "target": f"beside_{vertex}", "weight": 2} for vertex in others))
    rows = upgrade.rows("rooted", "near")
    assert [rows[f"beside_{vertex}"] for vertex in others] == [
        (2, "added_early", "added_early"),
        (2, "added_late", "added_late"),
        (3, "removed_early", "kept"),
        (3, "removed_late", "kept"),
    ]


def test_a_firing_alert_does_not_fire_again_and_clears(upgrade):
    def alerts(records):
        return sorted(
            (it["alert"], it["vertex"], it["state"], it["new"]) for it in values(of_graphs({"alerting"}, records))
        )

    rows = [(rule, vertex) for rule in ("far_early", "far_late") for vertex in ("early", "late")]
    fired = [(*row, "firing", 99) for row in rows]
    assert alerts(upgrade.before["alerts"]) == fired
    for weight in (100, 1):
        upgrade.send("alerting", *({"source": "hub", "target": it, "weight": weight} for it in ("early", "late")))
    assert alerts(upgrade.topic("alerts")) == sorted(fired + [(*row, "cleared", 1) for row in rows])


def test_the_single_pass_admits_what_an_uninterrupted_run_of_the_release_does(upgrade):
    upgrade.extend_single_pass()
    stream = "".join(
        json.dumps({"source": u, "target": v, "weight": w}) + "\n" for u, v, w in upgrade.single_pass_edges
    )
    arguments = ["run", "-", "--graph", "single_pass", "--final"]
    printed = upgrade.deployment.run(*arguments, input=stream, installation=upgrade.release.installation).stdout
    kept = upgrade.rows("single_pass", "thin")
    assert kept == {(u, v): float(weight) for u, v, weight in (line.split(",") for line in printed.splitlines()[1:])}
    before = upgrade.folded_before["single_pass", 0].rows["thin"]
    assert len(before) < len(kept) < len({frozenset(edge[:2]) for edge in upgrade.single_pass_edges})


def test_a_source_topic_goes_on_from_its_offsets_with_the_same_links(upgrade):
    for row in ("early", "late"):
        upgrade.feed(row, None)
        upgrade.await_source(row, None)
    origins = [json.loads(dict(it.headers).get("pathwatch-origin", "{}")) for it in upgrade.topic("updates")]
    forwarded = [(it["partition"], it["offset"]) for it in origins if it.get("topic") == upgrade.source_topic]
    assert sorted(forwarded) == [(partition, offset) for partition in range(2) for offset in range(5)]


def test_an_import_knows_what_the_release_imported_and_the_rows_stay_on_the_users_nodes(upgrade):
    deployment, distance = upgrade.deployment, "MATCH (v:Town {name: 'early'}) RETURN v.depot_distance"
    assert "sent 0 updates" in deployment.run("import", "--graph", "hosted", "--wait").stderr
    assert deployment.cypher(distance) == [[7]]
    deployment.cypher("MATCH ()-[r:ROAD]->() SET r.km = 9")
    deployment.run("import", "--graph", "hosted", "--wait")
    assert deployment.cypher(distance) == [[9]]
