"""The servers that a configuration names, started and stopped together."""

from collections.abc import Callable
from pathlib import Path
from urllib.parse import urlsplit

from pathwatch.local.kafka import LocalKafka
from pathwatch.local.neo4j import LocalNeo4j
from pathwatch.local.process import JavaServer
from pathwatch.storage.errors import StoreUnavailableError
from pathwatch.stream.config.file import is_loopback
from pathwatch.stream.config.settings import KafkaConfig, Neo4jConfig
from pathwatch.stream.errors import BadInputError, UnavailableError
from pathwatch.stream.log.broker import Broker
from pathwatch.stream.sink.store_access import connect


class LocalServers:
    def __init__(self, folder: Path, kafka: KafkaConfig, neo4j: Neo4jConfig | None) -> None:
        if kafka.security_protocol != "PLAINTEXT" or "," in kafka.bootstrap or (neo4j and "+" in neo4j.uri):
            raise BadInputError("the local servers are one Kafka and one Neo4j, without TLS or SASL")
        self._kafka_config, self._neo4j_config = kafka, neo4j
        self.kafka = LocalKafka(folder / "kafka", *_loopback("kafka.bootstrap", f"//{kafka.bootstrap}"))
        self.neo4j = LocalNeo4j(folder / "neo4j", *_loopback("neo4j.uri", neo4j.uri)) if neo4j else None

    def start(self, note: Callable[[str], None]) -> None:
        """Return once both servers answer. If one fails to start, stop those that this call started."""
        started: list[JavaServer] = []
        try:
            for server in filter(None, (self.neo4j, self.kafka)):
                if server.start(note):
                    started.append(server)
            self.kafka.wait_until(self.kafka_answers)
            if self.neo4j:
                self.neo4j.wait_until(self.neo4j_answers)
        except BaseException:
            for server in started:
                server.stop(grace_s=10)
            raise

    def kafka_answers(self) -> bool:
        try:
            with Broker(self._kafka_config, timeout_s=2) as broker:
                return bool(broker.admin.describe_cluster()["brokers"])
        except UnavailableError:
            return False

    def neo4j_answers(self) -> bool:
        assert self._neo4j_config is not None
        try:
            with connect(self._neo4j_config) as database:
                database.ping()
        except StoreUnavailableError:
            return False
        return True


def stop_servers(folder: Path, grace_s: float = 60) -> list[str]:
    """Stop the servers that run from the folder, even if the configuration has changed, and return their names."""
    servers = [LocalKafka(folder / "kafka", "", 0), LocalNeo4j(folder / "neo4j", "", 0)]
    return [server.name for server in servers if server.stop(grace_s)]


def _loopback(key: str, url: str) -> tuple[str, int]:
    parts = urlsplit(url)
    host = "127.0.0.1" if parts.hostname == "localhost" else parts.hostname or ""
    if is_loopback(host):
        return host, parts.port or 7687
    raise BadInputError(f"{key}: local servers listen on loopback only, such as 127.0.0.1, and {host} is not")
