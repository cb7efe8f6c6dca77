"""Neo4j Community Edition, with its Browser and APOC."""

import secrets
import shutil
from collections.abc import Callable
from pathlib import Path

from pathwatch.local.jars import jars
from pathwatch.local.process import JavaServer, free_port
from pathwatch.stream.config.local_folder import BOLT_PORT, PASSWORD_FILE


class LocalNeo4j(JavaServer):
    name = "Neo4j"
    main_class = "org.neo4j.server.CommunityEntryPoint"

    @property
    def browser_url(self) -> str:
        return f"http://{(self.folder / 'browser').read_text()}/browser/"

    @property
    def password_file(self) -> Path:
        return self.folder / PASSWORD_FILE

    def start(self, note: Callable[[str], None]) -> bool:
        if self.process() and "auth_enabled=false" in (self.folder / "neo4j.conf").read_text():
            note("restarting Neo4j, which has been running without a password")
            self.stop()
        return super().start(note)

    def settings(self) -> dict[str, object]:
        saved = self.folder / "browser"
        usual = int(saved.read_text().rpartition(":")[2]) if saved.exists() else 7474 if self.port == BOLT_PORT else 0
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
            "dbms.security.http_access_control_allow_origin": f"http://{http}",
            "dbms.security.auth_enabled": "true",  # any web page can open a WebSocket to the Bolt port
            "dbms.security.auth_minimum_password_length": 1,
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
        self._set_first_password(classes)
        return [
            "-Xmx2g",
            *(f"--add-opens=java.base/{package}=ALL-UNNAMED" for package in ("java.nio", "java.io", "sun.nio.ch")),
            *("-Dapoc.trigger.enabled=true", "-Dapoc.trigger.refresh=1000"),
            *("-cp", classes, self.main_class),
            *(f"--home-dir={self.folder}", f"--config-dir={self.folder}", "--console-mode"),
        ]

    def _set_first_password(self, classes: str) -> None:
        """Before the start, so that Neo4j never listens with its default password. It also takes on older data."""
        self.password_file.touch(mode=0o600)
        if not self.password_file.stat().st_size:
            self.password_file.write_text(f"{secrets.token_hex(16)}\n")
        if not (self.folder / "data" / "dbms" / "auth.ini").exists():
            # With @ the tool reads the file, so the list of processes does not show the password.
            tool = ["org.neo4j.cli.AdminTool", "dbms", "set-initial-password", f"@{PASSWORD_FILE}"]
            home = str(self.folder.resolve())
            self.run_tool(["-cp", classes, *tool], "set its password", NEO4J_HOME=home, NEO4J_CONF=home)
