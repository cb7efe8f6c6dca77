"""One Kafka broker that is its own controller."""

import base64
import uuid
from collections.abc import Callable

from pathwatch.local.jars import jars
from pathwatch.local.process import JavaServer, free_port


class LocalKafka(JavaServer):
    name = "Kafka"

    def settings(self) -> dict[str, object]:
        controller = self._at(free_port())
        return {
            "process.roles": "broker,controller",
            "node.id": 1,
            "controller.quorum.voters": f"1@{controller}",
            "controller.listener.names": "CONTROLLER",
            "listeners": f"CLIENTS://{self.address},CONTROLLER://{controller}",
            "advertised.listeners": f"CLIENTS://{self.address}",
            "inter.broker.listener.name": "CLIENTS",
            "listener.security.protocol.map": "CONTROLLER:PLAINTEXT,CLIENTS:PLAINTEXT",
            "log.dirs": "data",
            "auto.create.topics.enable": "false",
            "offsets.topic.replication.factor": 1,
            "offsets.topic.num.partitions": 1,
            "transaction.state.log.replication.factor": 1,
            "transaction.state.log.min.isr": 1,
            "transaction.state.log.num.partitions": 1,
            "share.coordinator.state.topic.replication.factor": 1,
            "share.coordinator.state.topic.min.isr": 1,
            "group.initial.rebalance.delay.ms": 0,
            # After a crash, the broker must wait for its own last registration to expire.
            "broker.heartbeat.interval.ms": 1000,
            "broker.session.timeout.ms": 6000,
        }

    def cluster_id(self) -> str:
        """For a new cluster."""
        return base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")

    def command(self, note: Callable[[str], None]) -> list[str]:
        java = ["-cp", str(jars("kafka", note) / "*")]
        (self.folder / "server.properties").write_text(
            "".join(f"{key}={value}\n" for key, value in self.settings().items())
        )
        if not (self.folder / "data" / "meta.properties").exists():
            tool = ["kafka.tools.StorageTool", "format", f"--cluster-id={self.cluster_id()}", "-c", "server.properties"]
            self.run_tool([*java, *tool], "set up its data")
        return ["-Xmx1g", "-Dlog4j2.level=WARN", *java, "kafka.Kafka", "server.properties"]
