"""Neo4j on the roads workload: freshness beside Graph Data Science, and overload beside bare writes."""

import functools
import re
import shutil
import statistics
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks import answers, workloads
from benchmarks.measuring import seconds
from benchmarks.results import Result
from benchmarks.rig import Deployment, Process, messages, servers, tree_of
from benchmarks.workloads import Workload
from pathwatch.local.jars import cache_folder, fetch
from pathwatch.local.neo4j import LocalNeo4j
from pathwatch.storage.database import Database
from pathwatch.stream.store.store_access import connect

GDS = [
    f"org.neo4j.gds:{name}:2.13.9"
    for name in ("proc", "proc-sysinfo", "opengds-extension", "open-model-catalog", "open-write-services")
]
PROBES = 400
OVERLOAD_S = 180  # one write of all that changes takes about 10 s, and the JVM a minute to warm up
OVERLOAD_RATE = 250  # updates a second, which change more rows than Neo4j can write
OFFSET = "MATCH (c:PathwatchCursor) RETURN c.offset"


class WithGds(LocalNeo4j):
    def settings(self) -> dict[str, object]:
        return super().settings() | {"dbms.security.procedures.unrestricted": "apoc.trigger.*,gds.*"}

    def class_path(self, note: Callable[[str], None]) -> list[Path]:
        fetch(GDS, source := cache_folder() / "gds-2.13.9")
        shutil.copytree(source, self.folder / "plugins")
        return [*super().class_path(note), source]


def stored_distances(database: Database, load: Workload) -> list[float]:
    found = dict(database.query("MATCH (v:Vertex {graph: 'g'}) RETURN v.id, v.tree_distance")[1])
    return [float("inf") if (distance := found.get(str(vertex))) is None else distance for vertex in range(load.size)]


def freshness(deployment: Deployment, database: Database, load: Workload) -> float:
    """The median time from sending one update to reading the cursor past it."""
    producer, delays = deployment.broker.producer(), []
    for message in messages(load.updates, 1):
        began = time.perf_counter()
        offset = producer.send(deployment.broker.topic("updates"), message, partition=0).get().offset
        while database.query(OFFSET)[1][0][0] < offset:
            time.sleep(0.004)
        delays.append(time.perf_counter() - began)
    producer.close()
    return statistics.median(delays[len(delays) // 2 :])


def graph_data_science(database: Database, load: Workload) -> tuple[float, float, str]:
    """Seconds to project and run, and to project, run and write."""
    project = "CALL gds.graph.project('roads', 'Vertex', {EDGE: {orientation: 'UNDIRECTED', properties: 'weight'}})"
    call = (
        f"MATCH (root:Vertex {{graph: 'g', id: '{load.root}'}}) CALL gds.allShortestPaths.delta.%s('roads', "
        "{sourceNode: root, relationshipWeightProperty: 'weight', delta: 20, concurrency: 2%s}) YIELD %s"
    )
    stats = call % ("stats", "", "computeMillis RETURN computeMillis")
    write = call % ("write", ", writeRelationshipType: 'GDS'", "writeMillis RETURN writeMillis")
    stream = call % ("stream", "", "targetNode, totalCost RETURN gds.util.asNode(targetNode).id, totalCost")
    without, including = [], []
    for _ in range(4):
        database.query("CALL gds.graph.drop('roads', false)")
        projected = seconds(lambda: database.query(project))
        without.append(projected + seconds(lambda: database.query(stats)))
        including.append(projected + seconds(lambda: database.query(write)))
        database.query("MATCH ()-[r:GDS]->() CALL (r) { DELETE r } IN TRANSACTIONS OF 20000 ROWS")
    found = dict(database.query(stream)[1])
    database.query("CALL gds.graph.drop('roads')")
    truth = answers.distances(load.final_edges, load.size, load.root)
    return (
        min(without),
        min(including),
        answers.verdict([found.get(str(v), float("inf")) for v in range(load.size)], truth),
    )


def bare_rate(database: Database, with_parent: bool) -> float:
    """Rows a second that set a distance, the cheapest write there is, or that also replace the parent."""
    nodes = [node for (node,) in database.query("MATCH (v:Vertex) RETURN elementId(v)")[1]]
    statement = (
        "UNWIND range(0, size($ids) - 1) AS at MATCH (v) WHERE elementId(v) = $ids[at] SET v.bare = $distances[at]"
    )
    if with_parent:
        statement += (
            " WITH at, v MATCH (via) WHERE elementId(via) = $vias[at]"
            " OPTIONAL MATCH (v)-[old:BARE]->() DELETE old CREATE (v)-[:BARE]->(via)"
        )
    size = 60_000 if with_parent else len(nodes)

    def write(shift: int) -> None:
        for start in range(0, size, 20_000):
            part = range(start, min(start + 20_000, size))
            columns = {"ids": nodes[part.start : part.stop], "distances": [v + shift / 10 for v in part]}
            columns["vias"] = [nodes[v + shift] for v in part if with_parent]
            if database.query(f"{statement} RETURN count(*)", columns)[1][0][0] != len(part):
                raise SystemExit("the bare writes have skipped rows")

    write(1)
    return size / min(seconds(functools.partial(write, shift)) for shift in (2, 3))


def overload(deployment: Deployment, database: Database, worker: Process, load: Workload) -> tuple[float, list[float]]:
    """Rows stored a second, and the worst lag in seconds of each third of the time."""
    producer, values = deployment.broker.producer(), messages(load.updates, OVERLOAD_RATE // 10)
    first, began, lags = deployment.broker.end("updates", 0), time.perf_counter(), []
    for number, message in enumerate(values):
        time.sleep(max(0, began + number / 10 - time.perf_counter()))
        producer.send(deployment.broker.topic("updates"), message, partition=0)
        if number % 5 == 0:
            lags.append((first + number - database.query(OFFSET)[1][0][0]) / 10)
    producer.close()
    writes = [
        (at, int(match[1]))
        for at, line in worker.lines
        if at > began and (match := re.search(r"stored (\d+) rows", line))
    ]
    writes = [write for write in writes if write[0] > began + OVERLOAD_S / 3]
    third = len(lags) // 3
    rate = sum(rows for _, rows in writes[1:]) / (writes[-1][0] - writes[0][0])
    return rate, [max(lags[start : start + third]) for start in (0, third, 2 * third)]


def store(data: Path) -> Iterator[Result]:
    load = workloads.roads(data, PROBES + OVERLOAD_S * OVERLOAD_RATE)
    with servers(WithGds) as deploy, (deployment := deploy(tree_of(load))).worker("--verbose") as worker:
        assert deployment.config.neo4j is not None
        with connect(deployment.config.neo4j) as database:
            deployment.produce(messages(load.edges, 1000))
            deployment.settle()
            probed, what = load.first(PROBES), "Update to readable in Cypher, median"
            ours = freshness(deployment, database, probed)
            without, including, note = graph_data_science(database, probed)
            yield Result(what, "GDS: project, run, write", ours, including, "s", 50, note)
            yield Result(what, "GDS: project, run", ours, without, "s", note=note)

            rate, lags = overload(deployment, database, worker, load.with_updates(load.updates[PROBES:]))
            deployment.settle()
            answers.require_right(
                stored_distances(database, load), answers.distances(load.final_edges, load.size, load.root)
            )
            for beside, target in (("distance alone", 0.8), ("distance and parent", None)):
                bare = bare_rate(database, with_parent=target is None)
                yield Result("The store under overload, rows", f"Bare `UNWIND`, {beside}", rate, bare, "/s", target)
            yield Result("Its worst lag in the last minute", "Itself, the minute before", lags[2], lags[1], "s", 0.8)
