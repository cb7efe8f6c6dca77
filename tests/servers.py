"""Real servers for the tests. If they cannot be had, the tests fail."""

import os
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

from pathwatch.local.process import free_port
from pathwatch.local.servers import LocalServers, stop_servers
from pathwatch.stream.config.settings import KafkaConfig, Neo4jConfig
from tests.command import OVERRIDES, pathwatch

PASSWORD = "for-the-tests"


class Addresses(NamedTuple):
    bootstrap: str
    uri: str
    password: str | None = PASSWORD

    @property
    def neo4j(self):
        return Neo4jConfig(self.uri, password=self.password)


def docker_answers():
    import docker

    try:
        return docker.from_env(timeout=5).ping()
    except Exception:
        return False


@contextmanager
def local_servers(folder):
    addresses = Addresses(f"127.0.0.1:{free_port()}", f"bolt://127.0.0.1:{free_port()}")
    config = f'kafka.bootstrap = "{addresses.bootstrap}"\nneo4j.uri = "{addresses.uri}"\n'
    (folder / "pathwatch.toml").write_text(f'{config}neo4j.password = "{PASSWORD}"\n[graphs.g]')
    data = folder / ".pathwatch"
    try:
        pathwatch("up", cwd=folder, env={name: "" for name in os.environ if name.startswith(OVERRIDES)})
        yield addresses, LocalServers(data, KafkaConfig(addresses.bootstrap), addresses.neo4j)
    finally:
        stop_servers(data, grace_s=0)


@contextmanager
def containers():
    from testcontainers.community.kafka import KafkaContainer
    from testcontainers.community.neo4j import Neo4jContainer

    kafka = KafkaContainer("confluentinc/cp-kafka:7.6.0").with_kraft()
    for setting in ("REPLICATION_FACTOR", "MIN_ISR", "NUM_PARTITIONS"):
        kafka.with_env(f"KAFKA_TRANSACTION_STATE_LOG_{setting}", "1")
    kafka.with_env("KAFKA_AUTO_CREATE_TOPICS_ENABLE", "false")
    kafka.with_env("KAFKA_CONFLUENT_SUPPORT_METRICS_ENABLE", "false")
    neo4j = Neo4jContainer("neo4j:5.26-community", password=PASSWORD)
    neo4j.with_env("NEO4J_dbms_usage__report_enabled", "false")
    neo4j.with_env("NEO4J_PLUGINS", '["apoc"]').with_env("NEO4J_apoc_trigger_enabled", "true")
    neo4j.with_env("NEO4J_apoc_trigger_refresh", "1000")
    with ExitStack() as stack:
        for container in (kafka, neo4j):
            container.with_bind_ports(container.port, ("127.0.0.1", free_port()))
            stack.enter_context(container)
        yield Addresses(kafka.get_bootstrap_server(), neo4j.get_connection_url())
