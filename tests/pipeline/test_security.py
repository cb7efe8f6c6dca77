"""Local servers with TLS and passwords switched on."""

import pytest
import trustme
from cryptography.hazmat.primitives import serialization

from pathwatch.local.kafka import LocalKafka
from pathwatch.local.neo4j import LocalNeo4j
from pathwatch.local.process import free_port
from pathwatch.local.servers import stop_servers
from tests.pipeline.deployment import Deployment
from tests.servers import Addresses

KAFKA_PASSWORD, NEO4J_PASSWORD, WRONG = "kafka-secret-1", "neo4j-secret-2", "wrong-secret-3"
SECRETS = {"PATHWATCH_KAFKA_PASSWORD": KAFKA_PASSWORD, "PATHWATCH_NEO4J_PASSWORD": NEO4J_PASSWORD}


class SecuredKafka(LocalKafka):
    def settings(self):
        return super().settings() | {
            "listener.security.protocol.map": "CONTROLLER:PLAINTEXT,CLIENTS:SASL_SSL",
            "sasl.enabled.mechanisms": "PLAIN",
            "sasl.mechanism.inter.broker.protocol": "PLAIN",
            "listener.name.clients.plain.sasl.jaas.config": "org.apache.kafka.common.security.plain.PlainLoginModule "
            f'required username="app" password="{KAFKA_PASSWORD}" user_app="{KAFKA_PASSWORD}";',
            "listener.name.clients.ssl.client.auth": "required",
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": self.folder.parent / "both.pem",
            "ssl.truststore.type": "PEM",
            "ssl.truststore.location": self.folder.parent / "ca.pem",
        }


class SecuredNeo4j(LocalNeo4j):
    def settings(self):
        return super().settings() | {
            "dbms.security.auth_max_failed_attempts": 0,
            "server.bolt.tls_level": "REQUIRED",
            "dbms.ssl.policy.bolt.enabled": "true",
            "dbms.ssl.policy.bolt.base_directory": self.folder.parent,
            "dbms.ssl.policy.bolt.private_key": "key.pem",
            "dbms.ssl.policy.bolt.public_certificate": "cert.pem",
            "dbms.ssl.policy.bolt.client_auth": "NONE",
        }


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    folder, authority = tmp_path_factory.mktemp("secured"), trustme.CA()
    leaf = authority.issue_cert("127.0.0.1")
    key = serialization.load_pem_private_key(leaf.private_key_pem.bytes(), None).private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    cert = leaf.cert_chain_pems[0].bytes()
    files = {"ca": authority.cert_pem.bytes(), "key": key, "cert": cert, "both": key + cert}
    for name, content in (files | {"stranger": trustme.CA().cert_pem.bytes()}).items():
        (folder / f"{name}.pem").write_bytes(content)
    kafka, store = (
        SecuredKafka(folder / "kafka", "127.0.0.1", free_port()),
        SecuredNeo4j(folder / "neo4j", "127.0.0.1", free_port()),
    )
    store.folder.mkdir()
    store.password_file.write_text(NEO4J_PASSWORD)
    try:
        for server in (kafka, store):
            server.start(print)
        kafka.wait_until(lambda: True)
        store.wait_until(lambda: "Started." in store.log.read_text())
        yield folder, Addresses(kafka.address, f"bolt+s://{store.address}", None)
    finally:
        stop_servers(folder, grace_s=0)


@pytest.fixture
def deployment(secured, tmp_path):
    folder, addresses = secured
    with Deployment(addresses, tmp_path) as deployment:
        deployment.configure(
            f'neo4j.ca_file = "{folder}/ca.pem"\n[graphs.g]\nviews.near = {{ kind = "tree", roots = ["a"] }}',
            security_protocol="SASL_SSL",
            user="app",
            replication_factor=1,
            **{f"{name}_file": f"{folder}/{name}.pem" for name in ("ca", "cert", "key")},
        )
        yield deployment


def test_the_main_job_runs_and_no_secret_is_logged(deployment):
    worker = deployment.serve("--verbose", env=SECRETS)
    deployment.run("send", "-", "--wait", input="source,target,weight\na,b,2.5", env=SECRETS)
    assert (
        deployment.run("query", "MATCH (v {id: 'b'}) RETURN v.near_distance", env=SECRETS).stdout.split()[-1] == "2.5"
    )
    assert "b  unreachable -> 2.5" in deployment.run("watch", "--idle-timeout", 0, env=SECRETS).stdout
    worker.stop()
    assert "secret" not in worker.log


@pytest.mark.parametrize(
    ("arguments", "variable", "value", "message"),
    [
        (["worker"], "KAFKA_PASSWORD", WRONG, "refused the password of user 'app'"),
        (["send", "-", "--wait"], "KAFKA_PASSWORD", WRONG, "refused the password of user 'app'"),
        (["status"], "KAFKA_CA_FILE", "stranger.pem", "certificate that we do not trust"),
        (["worker", "--role", "store"], "NEO4J_PASSWORD", WRONG, "refused the password of user 'neo4j'"),
        (["query", "RETURN 1"], "NEO4J_PASSWORD", "", "needs a password; set PATHWATCH_NEO4J_PASSWORD"),
        (["query", "RETURN 1"], "NEO4J_CA_FILE", "stranger.pem", "certificate that we do not trust"),
    ],
)
def test_a_wrong_password_or_certificate_gets_one_clear_line(secured, deployment, arguments, variable, value, message):
    env = SECRETS | {f"PATHWATCH_{variable}": str(secured[0] / value) if value.endswith(".pem") else value}
    *reading, line = deployment.run(*arguments, status=1, env=env, input="", timeout=40).stderr.splitlines()
    assert len(reading) == ("send" in arguments)
    assert message in line
    assert "secret" not in line


def test_a_replication_factor_that_the_cluster_cannot_give_is_refused(deployment):
    line = deployment.refusal("worker", env=SECRETS | {"PATHWATCH_KAFKA_REPLICATION_FACTOR": "3"})
    assert "kafka.replication_factor: the cluster has fewer than 3 brokers" in line
