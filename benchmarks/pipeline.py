"""From Kafka to Kafka: throughput and latency, beside a plain Faust agent and a bare relay."""

import asyncio
import csv
import functools
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import msgspec
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition

from benchmarks import workloads
from benchmarks.results import Result
from benchmarks.rig import PATHWATCH, Deployment, Process, messages, servers, tree_of
from benchmarks.workloads import Workload
from pathwatch.local.neo4j import LocalNeo4j
from pathwatch.stream.log.kafka.tail import tail
from pathwatch.stream.records import progress
from pathwatch.stream.store.store_access import connect

Deploy = Callable[[str], Deployment]

LATENCY_S = 10
TRIALS = 3


def with_graph(deploy: Deploy, load: Workload) -> Deployment:
    deployment = deploy(tree_of(load))
    deployment.produce(messages(load.edges, 1000))
    with deployment.worker():
        deployment.settle()
    return deployment


def peer(name: str, deployment: Deployment, count: int) -> Process:
    kafka = deployment.config.kafka
    return Process([sys.executable, "-m", "benchmarks.kafka_peers", name, kafka.bootstrap, kafka.prefix, count])


def our_rate(deploy: Deploy, load: Workload, size: int) -> float:
    """Updates a second, over a backlog that is there when the worker starts."""
    deployment = with_graph(deploy, load)
    deployment.produce(messages(load.updates, size))
    end = deployment.broker.end("updates", 0)
    with deployment.worker() as worker:
        for record in tail(deployment.broker, "state", {0: 0}, 60):
            if record.key == progress.KEY and msgspec.json.decode(record.value)["next_offset"] >= end:
                break
        elapsed = time.perf_counter() - worker.says("serving")
    deployment.check(load)
    return len(load.updates) / elapsed


def peer_rate(deploy: Deploy, load: Workload, name: str) -> float:
    deployment = deploy(tree_of(load))
    deployment.produce(messages(load.updates, 1))
    with peer(name, deployment, len(load.updates)) as process:
        began = process.says("serving")
        elapsed = process.says("done") - began
    if name == "relay":
        records = tail(deployment.broker, "changes", {0: 0}, 1)
        if sum(len(msgspec.json.decode(record.value)["changes"]) for record in records) != len(load.updates):
            raise SystemExit("the relay has not passed on each update once")
    return len(load.updates) / elapsed


def throughput(data: Path) -> Iterator[Result]:
    load, what = workloads.window(data).to_and_fro(), "Kafka to Kafka, one update a message"
    with servers() as deploy:
        rounds = [
            (
                peer_rate(deploy, load.first(50_000), "faust"),
                peer_rate(deploy, load, "relay"),
                our_rate(deploy, load, 1),
                our_rate(deploy, load, 1000),
            )
            for _ in range(TRIALS)
        ]
        faust, relay, single, packed = map(max, zip(*rounds, strict=True))
        yield Result(what, "A plain Faust agent", single, faust, "/s", 12)
        yield Result(what, "A bare relay", single, relay, "/s", 0.5)
        yield Result("Kafka to Kafka, 1,000 updates a message", "One a message", packed, single, "/s", 3)


async def delays(deployment: Deployment, values: list[bytes], rate: float) -> list[float]:
    """Per message, the time from when it was due to when a `read_committed` consumer had its commit."""
    broker, bootstrap = deployment.broker, deployment.config.kafka.bootstrap
    first, changes = broker.end("updates", 0), TopicPartition(broker.topic("changes"), 0)
    found: list[float] = []
    async with (
        AIOKafkaProducer(bootstrap_servers=bootstrap, max_batch_size=2**19) as producer,
        AIOKafkaConsumer(bootstrap_servers=bootstrap, isolation_level="read_committed") as consumer,
    ):
        consumer.assign([changes])
        consumer.seek(changes, broker.end("changes", 0))
        began = time.perf_counter()

        async def send() -> None:
            sent = 0
            while sent < len(values):
                await asyncio.sleep(0.005)
                due, batch = int((time.perf_counter() - began) * rate), producer.create_batch()
                while sent < min(due, len(values)) and batch.append(key=None, value=values[sent], timestamp=None):
                    sent += 1
                if batch.record_count():
                    await producer.send_batch(batch, broker.topic("updates"), partition=0)

        sender = asyncio.create_task(send())
        while len(found) < len(values):
            if records := (await consumer.getmany(timeout_ms=1000)).get(changes):
                now, offset = time.perf_counter() - began, re.search(rb'"offset":(\d+)', records[-1].value)
                assert offset is not None
                found += [now - number / rate for number in range(len(found), int(offset[1]) - first + 1)]
        await sender
    return found[len(found) // 5 :]  # without the warm-up


def latency(data: Path) -> Iterator[Result]:
    with servers() as deploy:
        backlog = workloads.window(data).to_and_fro()
        rate = max(our_rate(deploy, backlog, 1) for _ in range(TRIALS)) / 10
        load = backlog.first(int(rate * LATENCY_S))
        values = messages(load.updates, 1)

        def trial(relayed: bool) -> list[float]:
            deployment = deploy(tree_of(load)) if relayed else with_graph(deploy, load)
            with peer("relay", deployment, len(values)) if relayed else deployment.worker() as process:
                process.says("serving")
                found = asyncio.run(delays(deployment, values, rate))
            if not relayed:
                deployment.check(load)
            return found

        trial(True)  # the broker's code is cold for small transactions
        rounds = [(trial(False), trial(True)) for _ in range(TRIALS)]
    for name, percent in (("median", 50), ("99th percentile", 99)):
        quantile = functools.partial(lambda found, at: statistics.quantiles(found, n=100)[at - 1], at=percent)
        ours, theirs = (statistics.median(map(quantile, side)) for side in zip(*rounds, strict=True))
        yield Result(
            f"Update to change, {name}", "A bare relay", ours, theirs, "s", 1 / 1.5, f"at {rate:,.0f} a second"
        )


def real_run(data: Path) -> Iterator[Result]:
    """All 733 days of the Internet's graph by `pathwatch send --wait`, into a Neo4j that has just started."""
    views = '[graphs.g.views]\ntree = { kind = "tree", roots = [701] }\nskeleton = { kind = "spanner", stretch = 3 }'
    file, expected = data / "streams" / "as733-updates.csv.gz", [12_572, 6474, 13_726]
    with servers(LocalNeo4j) as deploy, (deployment := deploy(views)).worker():
        deployment.settle()
        began = time.perf_counter()
        subprocess.run(
            [*PATHWATCH, "send", file, "--wait", "--config", deployment.path], check=True, capture_output=True
        )
        stored = time.perf_counter() - began
        rows = deployment.current()
        assert deployment.config.neo4j is not None
        with connect(deployment.config.neo4j) as database:
            cypher = "MATCH (v:Vertex) RETURN COUNT { ()-[:EDGE]->() }, count(v.tree_distance), sum(v.tree_distance)"
            found = database.query(cypher)[1][0]
        if not found == [len(rows["edges"]), len(rows["tree"]), sum(row.new for row in rows["tree"])] == expected:
            raise SystemExit(f"pathwatch's rows are wrong: Neo4j has {found}")
        began = time.perf_counter()
        done = subprocess.run(
            [*PATHWATCH, "run", file, "--final", "--view", "tree", "--config", deployment.path],
            check=True,
            capture_output=True,
        )
        alone = time.perf_counter() - began
        distances = [float(row["distance"]) for row in csv.DictReader(done.stdout.decode().splitlines())]
        if [len(distances), sum(distances)] != expected[1:]:
            raise SystemExit("the rows of `pathwatch run` are wrong")
        yield Result("232,638 updates from a file into Neo4j", "`pathwatch run`", stored, alone, "s")
