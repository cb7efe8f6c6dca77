"""Neo4j as the way in: following writes in Cypher, a tolerance, and a small graph beside a large one that loads."""

import functools
import itertools
import math
import statistics
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

import msgspec

from benchmarks import answers, workloads
from benchmarks.results import Result
from benchmarks.rig import PATHWATCH, Deployment, messages, servers, tree_of
from benchmarks.store import OFFSET, stored_distances
from benchmarks.workloads import Workload
from pathwatch.local.neo4j import LocalNeo4j
from pathwatch.storage.database import Database
from pathwatch.storage.trigger import Trigger
from pathwatch.stream.store.store_access import connect

PROBES = 300
RATES = [round(5 * 2 ** (step / 2)) for step in range(22)]  # updates a second
RATE_S = 20
TOLERANCE = 0.01

ROADS = """
[graphs.g]
neo4j = {{ label = "Place", key = "id", type = "ROAD", weight = "km", follow = true }}
views.tree = {{ kind = "tree", roots = [{0}] }}
"""
SMALL = 'graphs.small.views.near = { kind = "tree", roots = ["s"] }\n'
SET_KM = "MATCH (:Place {id: $a})-[r:ROAD]-(:Place {id: $b}) SET r.km = $km"


def _database(deployment: Deployment) -> Database:
    assert deployment.config.neo4j is not None
    return connect(deployment.config.neo4j)


def _delay(write: Callable[[], object], is_stored: Callable[[], bool]) -> float:
    began = time.perf_counter()
    write()
    while not is_stored():
        time.sleep(0.004)
    return time.perf_counter() - began


def _create_roads(database: Database, load: Workload) -> None:
    database.query("CREATE CONSTRAINT FOR (p:Place) REQUIRE p.id IS UNIQUE")
    database.query("UNWIND range(0, $size - 1) AS id CREATE (:Place {id: id})", {"size": load.size})
    for start in range(0, len(load.edges), 20_000):
        database.query(
            "UNWIND $edges AS e MATCH (a:Place {id: e[0]}), (b:Place {id: e[1]}) CREATE (a)-[:ROAD {km: e[2]}]->(b)",
            {"edges": load.edges[start : start + 20_000]},
        )


def _write_costs(database: Database, load: Workload) -> list[float]:
    """The median seconds to set one weight, and 10,000 in one transaction. The weights end as they were."""
    values = [{"a": a, "b": b, "km": km + extra} for extra in (1, 0) for a, b, km in load.edges[:250]]
    lone = [functools.partial(database.query, SET_KM, it) for it in values]
    statement = "MATCH ()-[r:ROAD]->() WITH r LIMIT 10000 SET r.km = r.km * $factor"
    many = [functools.partial(database.query, statement, {"factor": factor}) for factor in [2, 0.5] * 3]
    return [statistics.median(_delay(write, lambda: True) for write in writes) for writes in (lone, many)]


def _trigger_costs(database: Database, load: Workload, name: str) -> Iterator[Result]:
    costs: dict[str, list[list[float]]] = {"start": [], "stop": []}
    for command in [*costs] * 4:
        database.query_system(f"CALL apoc.trigger.{command}($database, $name)", {"name": name})
        time.sleep(2)  # until APOC has refreshed
        costs[command].append(_write_costs(database, load))
    for at, what in enumerate(("one weight", "10,000 weights")):
        ours, theirs = (min(it[at] for it in rounds) for rounds in costs.values())
        yield Result(f"A transaction that sets {what}, with the trigger", "Itself, without", ours, theirs, "s")


def _delays(deployment: Deployment, database: Database, load: Workload) -> tuple[list[float], list[float]]:
    """Of updates through Kafka and through Cypher, in turns. Each lengthens the road to a dead end."""
    degrees = Counter(vertex for edge in load.edges for vertex in edge[:2])
    before = answers.distances(load.edges, load.size, load.root)
    updates = [(a, b, km + 5) for a, b, km in load.edges if degrees[b] == 1 and before[b] < math.inf][: 2 * PROBES]
    producer, topic = deployment.broker.producer(), deployment.broker.topic("updates")

    def delay(through_cypher: int, a: int, b: int, km: float) -> float:
        [[link]] = database.query("MATCH (:Place {id: $b})-[r:ROAD]-() RETURN elementId(r)", {"b": b})[1]
        message = msgspec.json.encode({"link": f"neo4j/{link}", "source": a, "target": b, "weight": km})
        read = functools.partial(database.query, "MATCH (p:Place {id: $b}) RETURN p.tree_distance", {"b": b})
        time.sleep(0.03 + a % 7 / 200)  # so that the writes do not keep step with the worker's polling
        if through_cypher:
            write = functools.partial(database.query, SET_KM, {"a": a, "b": b, "km": km})
        else:
            write = functools.partial(producer.send, topic, message, partition=0)
        return _delay(write, lambda: read()[1] == [[before[a] + km]])

    delays = [delay(turn % 2, *update) for turn, update in enumerate(updates)]
    producer.close()
    found = dict(database.query("MATCH (p:Place) RETURN p.id, coalesce(p.tree_distance, Infinity)")[1])
    truth = answers.distances(load.with_updates(updates).final_edges, load.size, load.root)
    answers.require_right([found[vertex] for vertex in range(load.size)], truth)
    return delays[::2], delays[1::2]


def following(data: Path) -> Iterator[Result]:
    load = workloads.roads(data).with_updates([])
    with servers(LocalNeo4j) as deploy, _database(deployment := deploy(ROADS.format(load.root))) as database:
        _create_roads(database, load)
        with deployment.worker():
            subprocess.run([*PATHWATCH, "status", "--wait", "--config", deployment.path], check=True, stdout=sys.stderr)
            kafka, cypher = (statistics.median(it[len(it) // 2 :]) for it in _delays(deployment, database, load))
        what = "A write in Cypher to its distance in Cypher, median"
        yield Result(what, "An update sent to Kafka", cypher, kafka, "s", 0.25)
        yield from _trigger_costs(database, load, Trigger(database, deployment.config.kafka.prefix, "g").name)


def _worst_lag(deployment: Deployment, database: Database, updates: list[workloads.Update], rate: int) -> float:
    """About ten messages a second. The lag is the age of the oldest that the cursor has not passed."""
    producer, topic = deployment.broker.producer(), deployment.broker.topic("updates")
    values, size = messages(updates, max(1, round(rate / 10))), max(1, round(rate / 10))
    first, began, worst = deployment.broker.end("updates", 0), time.perf_counter(), 0.0
    sent_at: list[float] = []
    for number, value in enumerate(values):
        time.sleep(max(0, began + number * size / rate - time.perf_counter()))
        producer.send(topic, value, partition=0)
        sent_at.append(time.perf_counter())
        if (waiting := max(0, database.query(OFFSET)[1][0][0] + 1 - first)) < number:
            worst = max(worst, time.perf_counter() - sent_at[waiting])
    producer.close()
    deployment.settle()
    return worst


def _highest_rate(deployment: Deployment, database: Database, load: Workload, tolerance: float) -> int:
    """Of `RATES`, upward until two in a row have let the lag reach a second."""
    deployment.produce(messages(load.edges, 1000))
    deployment.settle()
    done, best, misses = 5000, 0, 0
    _worst_lag(deployment, database, load.updates[:done], 250)  # warms up the JVM
    for rate in RATES:
        lag = _worst_lag(deployment, database, load.updates[done : done + rate * RATE_S], rate)
        done += rate * RATE_S
        best, misses = (rate, 0) if lag < 1 else (best, misses + 1)
        if misses == 2 and best:
            break
    truth = answers.distances(load.first(done).final_edges, load.size, load.root)
    for found, true in zip(stored_distances(database, load), truth, strict=True):
        if found != true and not abs(found - true) <= (tolerance + 1e-12) * true:
            raise SystemExit(f"Neo4j has {found}, and the distance is {true}")
    return best


def tolerance(data: Path) -> Iterator[Result]:
    load, rates = workloads.roads(data, 5000 + RATE_S * sum(RATES)), []
    with servers(LocalNeo4j) as deploy:
        for share in (0, TOLERANCE):
            deployment = deploy(tree_of(load).replace(" }", f", tolerance = {share} }}"))
            with _database(deployment) as database:
                with deployment.worker():
                    rates.append(_highest_rate(deployment, database, load, share))
                database.query("MATCH (v) CALL (v) { DETACH DELETE v } IN TRANSACTIONS")
    yield Result("Updates stored within a second, roads, tolerance 1%", "Itself, without", rates[1], rates[0], "/s", 10)


def fairness(data: Path) -> Iterator[Result]:
    load = workloads.roads(data).with_updates([])
    with (
        servers(LocalNeo4j) as deploy,
        _database(deployment := deploy(SMALL + tree_of(load))) as database,
        deployment.worker(),
    ):
        producer, topic, weights = deployment.broker.producer(), deployment.broker.topic("updates"), itertools.count(1)

        def probe() -> float:
            weight = next(weights)
            message = f'{{"graph": "small", "source": "s", "target": "a", "weight": {weight}}}'.encode()
            read = "MATCH (v:Vertex {graph: 'small', id: 'a'}) RETURN v.near_distance"
            time.sleep(0.1)
            return _delay(
                lambda: producer.send(topic, message, partition=0), lambda: database.query(read)[1] == [[weight]]
            )

        for _ in range(20):
            probe()
        file = deployment.path.with_suffix(".csv")
        file.write_text("source,target,weight\n" + "".join(f"{u},{v},{weight!r}\n" for u, v, weight in load.edges))
        for what, command in (("is sent", ["send", str(file), "--wait"]), ("is reloaded", ["rebuild-store"])):
            loading = subprocess.Popen([*PATHWATCH, *command, "--graph", "g", "--config", str(deployment.path)])
            delays = list(itertools.takewhile(lambda _: loading.poll() is None, iter(probe, None)))  # noqa: B023
            answers.require_right(stored_distances(database, load), answers.distances(load.edges, load.size, load.root))
            note = f"median {1000 * statistics.median(delays):.0f} ms over {len(delays)} updates"
            yield Result(
                f"The slowest update to a small graph while roads {what}", "The bound", max(delays), 3, "s", 1, note
            )
        producer.close()
