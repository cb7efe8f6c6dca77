"""The format of the alerts topic."""

from typing import Any, Literal

from msgspec import UNSET, Struct, UnsetType

from pathwatch.stream.records.commits import decode_versioned
from pathwatch.stream.records.messages import Incoming

VERSION = 1
MAX_PATH_BYTES = 64 * 1024
MAX_LINKS_BYTES = 256 * 1024


class Alert(Struct, kw_only=True):
    version: int = VERSION
    graph: str
    shard: int
    epoch: str
    commit: int
    time: float | UnsetType = UNSET
    alert: str
    view: str
    state: Literal["firing", "cleared"]
    vertex: str | UnsetType = UNSET
    source: str | UnsetType = UNSET
    target: str | UnsetType = UNSET
    old: float | None
    new: float | None
    path: list[str] | None
    links: list[dict[str, Any]] | UnsetType = UNSET  # for each step of the path, if the graph has links or times


def decode_alert(message: Incoming) -> Alert:
    return decode_versioned(message.value, Alert, f"offset {message.offset} of the alerts topic", VERSION)
