"""The servers that a configuration names, started and stopped together."""

from collections.abc import Callable
from pathlib import Path

import msgspec

from pathwatch.errors import BadInputError, PathwatchError
from pathwatch.local.kafka import LocalKafka
from pathwatch.local.neo4j import LocalNeo4j
from pathwatch.local.process import JavaServer
from pathwatch.storage.errors import LoginError, StoreUnavailableError
from pathwatch.stream.config.file import is_loopback
from pathwatch.stream.config.local_folder import host_and_port
from pathwatch.stream.config.settings import KafkaConfig, Neo4jConfig
from pathwatch.stream.log.kafka.broker import Broker
from pathwatch.stream.store.store_access import connect

ADMIN = "pathwatch_up"  # a user who always has the password in the file, so that `up` can set the configured one


class LocalServers:
    def __init__(self, folder: Path, kafka: KafkaConfig, neo4j: Neo4jConfig | None) -> None:
        if kafka.security_protocol != "PLAINTEXT" or "," in kafka.bootstrap or (neo4j and "+" in neo4j.uri):
            raise BadInputError("the local servers are one Kafka and one Neo4j, without TLS or SASL")
        if neo4j and neo4j.password == "neo4j":
            raise BadInputError("neo4j.password: anyone knows this one; choose another, or leave it out to get one")
        self._folder, self._kafka_config, self._neo4j_config = folder, kafka, neo4j
        self.kafka = LocalKafka(folder / "kafka", *_loopback("kafka.bootstrap", f"//{kafka.bootstrap}"))
        self.neo4j = LocalNeo4j(folder / "neo4j", *_loopback("neo4j.uri", neo4j.uri)) if neo4j else None

    def start(self, note: Callable[[str], None]) -> None:
        """Return once both servers answer. If one fails to start, stop those that this call started."""
        started: list[JavaServer] = []
        try:
            for server in filter(None, (self.neo4j, self.kafka)):
                if server.start(note):
                    started.append(server)
            (self._folder / ".gitignore").write_text("*\n")
            self.kafka.wait_until(self.kafka_answers)
            if self.neo4j:
                self.neo4j.wait_until(self.neo4j_answers)
        except BaseException:
            for server in started:
                server.stop(grace_s=10)
            raise

    def kafka_answers(self) -> bool:
        with Broker(self._kafka_config, timeout_s=2) as broker:
            return broker.answers()

    @property
    def neo4j_login(self) -> Neo4jConfig:
        """The configuration, with the password in the file if it has none of its own."""
        assert self._neo4j_config is not None
        return self._neo4j_config if self._neo4j_config.password else self._login_as(self._neo4j_config.user)

    def _login_as(self, user: str) -> Neo4jConfig:
        assert self.neo4j is not None
        assert self._neo4j_config is not None
        password = self.neo4j.password_file.read_text().strip()
        return msgspec.structs.replace(self._neo4j_config, user=user, password=password)

    def neo4j_answers(self) -> bool:
        """Also lets the configured user in, who may be new or have another password than last time."""
        assert self.neo4j is not None
        try:
            if not _can_log_in(admin := self._login_as(ADMIN)) and _can_log_in(first := self._login_as("neo4j")):
                _set_password(first, admin)
            if not _can_log_in(self.neo4j_login):
                _set_password(admin, self.neo4j_login)
        except StoreUnavailableError:
            return False
        except LoginError:
            raise PathwatchError(
                f"the local Neo4j was set up with another password than {self.neo4j.password_file} has now; "
                "put that one back, or give it as PATHWATCH_NEO4J_PASSWORD"
            ) from None
        return True


def _can_log_in(login: Neo4jConfig) -> bool:
    try:
        with connect(login) as database:
            database.ping()
    except LoginError:
        return False
    return True


def _set_password(admin: Neo4jConfig, login: Neo4jConfig) -> None:
    with connect(admin) as database:
        statement = "CREATE OR REPLACE USER $user SET PASSWORD $password CHANGE NOT REQUIRED"
        database.query_system(statement, {"user": login.user, "password": login.password})


def stop_servers(folder: Path, grace_s: float = 60) -> list[str]:
    """Stop the servers that run from the folder, even if the configuration has changed, and return their names."""
    servers = [LocalKafka(folder / "kafka", "", 0), LocalNeo4j(folder / "neo4j", "", 0)]
    return [server.name for server in servers if server.stop(grace_s)]


def _loopback(key: str, url: str) -> tuple[str, int]:
    host, port = host_and_port(url)
    if is_loopback(host):
        return host, port
    raise BadInputError(f"{key}: local servers listen on loopback only, such as 127.0.0.1, and {host} is not")
