"""Servers and a worker for a demo, on free ports and in a temporary folder."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from pathwatch.cli.common import note
from pathwatch.local import require_extra
from pathwatch.storage.database import Database
from pathwatch.stream.client.client import Client
from pathwatch.stream.client.waiting import Waiter
from pathwatch.stream.config.file import load_config
from pathwatch.stream.config.local_folder import folder_of
from pathwatch.stream.log.kafka.broker import Broker
from pathwatch.stream.log.kafka.topics import ensure_topics
from pathwatch.stream.store.store_access import connect

TIMEOUT_S = 90


class Deployment(NamedTuple):
    client: Client
    broker: Broker
    database: Database | None
    url: str  # of the worker


@contextmanager
def deployment(settings: str, with_neo4j: bool, files: dict[str, str] | None = None) -> Iterator[Deployment]:
    """`settings` follow the addresses in the configuration. `files` are put beside it."""
    require_extra()
    from pathwatch.local.process import free_port
    from pathwatch.local.servers import LocalServers, stop_servers

    for name in list(os.environ):
        if name.startswith(("PATHWATCH_KAFKA_", "PATHWATCH_NEO4J_", "PATHWATCH_HTTP_")):
            del os.environ[name]  # they would point the demo at the user's own servers
    with ExitStack() as stack:
        folder, port = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="pathwatch-demo-"))), free_port()
        addresses = [f'kafka.bootstrap = "127.0.0.1:{free_port()}"', f"http.port = {port}"]
        addresses += [f'neo4j.uri = "bolt://127.0.0.1:{free_port()}"'] if with_neo4j else []
        for name, text in {"pathwatch.toml": "\n".join([*addresses, settings]), **(files or {})}.items():
            (folder / name).write_text(text, encoding="utf-8")
        config = load_config(path := folder / "pathwatch.toml")

        note(f"Starting Kafka{', Neo4j' if with_neo4j else ''} and a worker...")
        stack.callback(stop_servers, folder_of(path), grace_s=0)  # their data is about to go anyway
        (servers := LocalServers(folder_of(path), config.kafka, config.neo4j)).start(note)
        broker = stack.enter_context(Broker(config.kafka))
        ensure_topics(broker)
        command = [sys.executable, "-P", "-m", "pathwatch", "worker", "--config", str(path)]
        worker = stack.enter_context(subprocess.Popen(command, stdin=subprocess.DEVNULL))
        stack.callback(worker.terminate)
        Waiter(broker, TIMEOUT_S).in_force(config.graphs)
        database = stack.enter_context(connect(servers.neo4j_login)) if config.neo4j else None
        yield Deployment(stack.enter_context(Client.from_config(path)), broker, database, f"http://127.0.0.1:{port}/")
        note("Stopping the worker and the servers...")
