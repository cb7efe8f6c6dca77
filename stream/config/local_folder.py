"""What `pathwatch up` keeps beside a configuration, as far as the other commands need it."""

from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

ADDRESS_FILE, PASSWORD_FILE = "address", "password"  # in a server's own folder
BOLT_PORT = 7687


def host_and_port(url: str) -> tuple[str, int]:
    parts = urlsplit(url)
    return "127.0.0.1" if parts.hostname == "localhost" else parts.hostname or "", parts.port or BOLT_PORT


def folder_of(config_path: Path) -> Path:
    return config_path.resolve().parent / ".pathwatch"


def local_password(config_path: Path, uri: str) -> str | None:
    """The password that `up` has made, if `uri` is that of its Neo4j. No other server may get to see it."""
    folder = folder_of(config_path) / "neo4j"
    with suppress(OSError):
        if host_and_port(f"//{(folder / ADDRESS_FILE).read_text()}") == host_and_port(uri):
            return (folder / PASSWORD_FILE).read_text().strip()
    return None
