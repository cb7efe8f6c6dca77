"""Where the demo runs: on real servers, or else in this process."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Protocol

from pathwatch import Graph, Tree, TreeChange
from pathwatch.cli.common import note
from pathwatch.engines.core.rows import Update
from pathwatch.local import require_extra
from pathwatch.storage.database import Database
from pathwatch.stream.client.client import Client
from pathwatch.stream.client.waiting import Waiter
from pathwatch.stream.config.file import load_config
from pathwatch.stream.errors import PathwatchError
from pathwatch.stream.log.broker import Broker
from pathwatch.stream.log.topics import ensure_topics
from pathwatch.stream.sink.store_access import connect

ROOT = "Frankfurt"
CONFIG = """
kafka.bootstrap = "127.0.0.1:{kafka_port}"
neo4j.uri = "bolt://127.0.0.1:{neo4j_port}"

[graphs.backbone]
views.noc = {{ kind = "tree", roots = ["{root}"] }}
"""
ROUTE = """MATCH p = (v:Vertex {graph: 'backbone', id: $city})-[:NOC*0..]->(r) WHERE r.id = v.noc_root
RETURN v.noc_distance, [n IN nodes(p) | n.id]"""
TIMEOUT_S = 90


class Backend(Protocol):
    route_query: str  # the code or Cypher that `route` runs, to show to the user

    def apply(self, updates: list[Update]) -> list[TreeChange[str]]: ...

    def route(self, city: str) -> tuple[float, list[str]]:
        """The distance and the path from the city to the root."""


class InProcess:
    route_query = "tree.distance(city), tree.path(city)"

    def __init__(self) -> None:
        self._graph = Graph()
        self._tree = Tree(self._graph, [ROOT], direction="to")

    def apply(self, updates: list[Update]) -> list[TreeChange[str]]:
        return self._graph.apply(updates)[self._tree]

    def route(self, city: str) -> tuple[float, list[str]]:
        return self._tree.distance(city), self._tree.path(city) or []


class OnServers:
    route_query = ROUTE

    def __init__(self, client: Client, broker: Broker, database: Database) -> None:
        self._client, self._broker, self._database = client, broker, database
        self._commits = client.follow(start="beginning", idle_timeout_s=TIMEOUT_S)
        self._next_changes()  # the first commit announces the view
        self._wait_for_store()

    def _next_changes(self) -> list[TreeChange[str]]:
        if (commit := next(self._commits, None)) is None:
            raise PathwatchError(f"the worker has published nothing for {TIMEOUT_S} s")
        return commit.changes.get("noc", [])

    def apply(self, updates: list[Update]) -> list[TreeChange[str]]:
        self._client.send(updates)
        return self._next_changes()

    def _wait_for_store(self) -> None:
        waiter = Waiter(self._broker, TIMEOUT_S)
        waiter.stored(waiter.published(None), None, self._database.cursors)

    def route(self, city: str) -> tuple[float, list[str]]:
        self._wait_for_store()
        ((distance, path),) = self._database.query(ROUTE, {"city": city})[1]
        return distance, path


@contextmanager
def on_servers(more_config: str = "", files: dict[str, str] | None = None) -> Iterator[OnServers]:
    require_extra()
    from pathwatch.local.process import free_port
    from pathwatch.local.servers import LocalServers, stop_servers

    for name in list(os.environ):
        if name.startswith(("PATHWATCH_KAFKA_", "PATHWATCH_NEO4J_", "PATHWATCH_HTTP_")):
            del os.environ[name]  # they would point the demo at the user's own servers
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="pathwatch-demo-")))
        path = folder / "pathwatch.toml"
        path.write_text(CONFIG.format(kafka_port=free_port(), neo4j_port=free_port(), root=ROOT) + more_config)
        for name, text in (files or {}).items():
            (folder / name).write_text(text)
        config = load_config(path)
        assert config.neo4j is not None

        note("Starting Kafka, Neo4j and a worker...")
        stack.callback(stop_servers, folder, grace_s=0)  # their data is about to go anyway
        LocalServers(folder, config.kafka, config.neo4j).start(note)
        broker = stack.enter_context(Broker(config.kafka))
        ensure_topics(broker)
        command = [sys.executable, "-P", "-m", "pathwatch", "worker", "--config", str(path)]
        worker = stack.enter_context(subprocess.Popen(command, stdin=subprocess.DEVNULL))
        stack.callback(worker.terminate)
        yield OnServers(
            stack.enter_context(Client.from_config(path)), broker, stack.enter_context(connect(config.neo4j))
        )
        note("Stopping the worker and the servers...")
