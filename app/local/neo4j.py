"""Neo4j Community Edition, with its Browser and APOC."""

import shutil
from collections.abc import Callable
from pathlib import Path

from pathwatch.local.jars import jars
from pathwatch.local.process import JavaServer, free_port


class LocalNeo4j(JavaServer):
    name = "Neo4j"
    main_class = "org.neo4j.server.CommunityEntryPoint"

    @property
    def browser_url(self) -> str:
        return f"http://{(self.folder / 'browser').read_text()}/browser/"

    def settings(self) -> dict[str, object]:
        saved = self.folder / "browser"
        usual = int(saved.read_text().rpartition(":")[2]) if saved.exists() else 7474 if self.port == 7687 else 0
        saved.write_text(http := self._at(free_port(usual)))
        return {
            "dbms.usage_report.enabled": "false",
            "client.allow_telemetry": "false",
            "server.bolt.telemetry.enabled": "false",
            "server.default_listen_address": self.host,
            "server.bolt.enabled": "true",
            "server.bolt.listen_address": self.address,
            "server.bolt.advertised_address": self.address,
            "server.http.enabled": "true",
            "server.http.listen_address": http,
            "server.http.advertised_address": http,
            # Neo4j has no password here, so without this setting any web page that the user opens could query it.
            "dbms.security.http_access_control_allow_origin": f"http://{http}",
            "dbms.security.auth_enabled": "false",
            "dbms.security.procedures.unrestricted": "apoc.trigger.*",
            "server.memory.pagecache.size": "1g",
            "db.tx_log.preallocate": "false",
            "db.tx_log.rotation.retention_policy": "keep_none",
        }

    def class_path(self, note: Callable[[str], None]) -> list[Path]:
        """Folders of jars. APOC's is the last, as its older libraries must not hide Neo4j's."""
        server, apoc = jars("neo4j", note), jars("apoc", note)
        (plugins := self.folder / "plugins").mkdir(exist_ok=True)
        shutil.copy(next(apoc.glob("apoc-core-*.jar")), plugins / "apoc-core.jar")
        return [server, apoc]

    def command(self, note: Callable[[str], None]) -> list[str]:
        classes = ":".join(f"{folder}/*" for folder in self.class_path(note))
        (self.folder / "neo4j.conf").write_text("".join(f"{key}={value}\n" for key, value in self.settings().items()))
        return [
            "-Xmx2g",
            *(f"--add-opens=java.base/{package}=ALL-UNNAMED" for package in ("java.nio", "java.io", "sun.nio.ch")),
            *("-Dapoc.trigger.enabled=true", "-Dapoc.trigger.refresh=1000"),
            *("-cp", classes, self.main_class),
            *(f"--home-dir={self.folder}", f"--config-dir={self.folder}", "--console-mode"),
        ]
