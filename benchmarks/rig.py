"""Local servers, and pathwatch deployed on them as a user would."""

import asyncio
import functools
import itertools
import queue
import secrets
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import msgspec
from aiokafka import AIOKafkaProducer

from benchmarks import answers
from benchmarks.workloads import Workload
from pathwatch import Client
from pathwatch.cli.common import note
from pathwatch.engines.core.rows import Update
from pathwatch.local.neo4j import LocalNeo4j
from pathwatch.local.process import free_port
from pathwatch.local.servers import LocalServers, stop_servers
from pathwatch.stream.client.waiting import Waiter
from pathwatch.stream.config.file import load_config
from pathwatch.stream.config.local_folder import folder_of
from pathwatch.stream.config.settings import KafkaConfig, Neo4jConfig
from pathwatch.stream.log.kafka.broker import Broker
from pathwatch.stream.log.kafka.topics import ensure_topics
from pathwatch.stream.store.store_access import connect

PATHWATCH = [sys.executable, "-m", "pathwatch"]


class Process:
    """A child whose lines are kept with the moments at which they came."""

    def __init__(self, command: Sequence[Any]) -> None:
        self.child = subprocess.Popen(
            list(map(str, command)), stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
        )
        self.lines: list[tuple[float, str]] = []
        self._unread: queue.Queue[tuple[float, str]] = queue.Queue()
        threading.Thread(target=self._read, daemon=True).start()

    def _read(self) -> None:
        for line in self.child.stdout or ():
            self.lines.append((time.perf_counter(), line))
            self._unread.put(self.lines[-1])

    def says(self, text: str) -> float:
        """Wait for the next line with the text, and return its moment."""
        try:
            return next(moment for moment, line in iter(lambda: self._unread.get(timeout=300), None) if text in line)
        except queue.Empty:
            raise SystemExit(f"waited in vain for {text!r}: {self.lines[-5:]}") from None

    def __enter__(self) -> "Process":
        return self

    def __exit__(self, *_: object) -> None:
        self.child.terminate()
        self.child.wait()


class Deployment:
    def __init__(self, folder: Path, addresses: str, settings: str) -> None:
        prefix = secrets.token_hex(4)
        self.path = folder / f"{prefix}.toml"
        self.path.write_text(f'{addresses}\nkafka.prefix = "{prefix}"\n{settings}')
        self.config = load_config(self.path)
        self.broker = Broker(self.config.kafka)
        ensure_topics(self.broker)

    def worker(self, *arguments: str) -> Process:
        return Process([*PATHWATCH, "worker", "--config", self.path, *arguments])

    def produce(self, messages: Iterable[bytes]) -> None:
        async def send() -> None:  # in whole batches, as kafka-python would need minutes over all the runs
            async with AIOKafkaProducer(
                bootstrap_servers=self.config.kafka.bootstrap, max_batch_size=2**18
            ) as producer:
                batch, sent = producer.create_batch(), []
                for message in messages:
                    while not batch.append(key=None, value=message, timestamp=None):
                        sent.append(await producer.send_batch(batch, self.broker.topic("updates"), partition=0))
                        batch = producer.create_batch()
                await asyncio.gather(*sent, await producer.send_batch(batch, self.broker.topic("updates"), partition=0))

        asyncio.run(send())

    def settle(self) -> None:
        waiter = Waiter(self.broker, timeout_s=600)
        progress = waiter.published(None)
        if self.config.neo4j:
            with connect(self.config.neo4j) as database:
                waiter.stored(progress, None, database.cursors)

    def current(self) -> dict[str, list[Any]]:
        """Every view's rows, as a consumer gets them."""
        rows: dict[str, list[Any]] = {}
        with Client.from_config(self.path) as client:
            for commit in client.follow(idle_timeout_s=0):
                for view, changes in commit.changes.items():
                    rows.setdefault(view, []).extend(changes)
        return rows

    def check(self, load: Workload) -> None:
        found = {row.vertex: row.new for row in self.current()["tree"]}
        truth = answers.distances(load.final_edges, load.size, load.root)
        answers.require_right([found.get(str(vertex), float("inf")) for vertex in range(load.size)], truth)


@contextmanager
def servers(neo4j: type[LocalNeo4j] | None = None) -> Iterator["functools.partial[Deployment]"]:
    """Gives a function that makes a deployment from the rest of its configuration."""
    with tempfile.TemporaryDirectory() as name:
        folder, kafka = Path(name), KafkaConfig(f"127.0.0.1:{free_port()}")
        store = Neo4jConfig(f"bolt://127.0.0.1:{free_port()}") if neo4j else None
        local = LocalServers(data := folder_of(folder / "pathwatch.toml"), kafka, store)
        if neo4j and local.neo4j:
            local.neo4j = neo4j(local.neo4j.folder, local.neo4j.host, local.neo4j.port)
        try:
            local.start(note)
            addresses = f'kafka.bootstrap = "{kafka.bootstrap}"\n' + (f'neo4j.uri = "{store.uri}"' if store else "")
            yield functools.partial(Deployment, folder, addresses)
        finally:
            stop_servers(data, grace_s=0)


def tree_of(load: Workload) -> str:
    return f'graphs.g.views.tree = {{ kind = "tree", roots = [{load.root}] }}'


def messages(updates: Sequence[Update], size: int) -> list[bytes]:
    def fields(update: Any) -> dict[str, object]:
        if len(update) == 1:
            return {"op": "delete_vertex", "vertex": str(update[0])}
        ends = {"source": str(update[0]), "target": str(update[1])}
        return {"op": "delete", **ends} if update[2] is None else {**ends, "weight": update[2]}

    items = map(fields, updates)
    groups = iter(lambda: list(itertools.islice(items, size)), [])
    return [msgspec.json.encode(group[0] if size == 1 else {"updates": group}) for group in groups]
