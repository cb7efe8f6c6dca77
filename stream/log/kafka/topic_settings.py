"""The settings that pathwatch's topics need, whoever created them and whatever the brokers' defaults are."""

from collections.abc import Mapping
from typing import Any

MAX_RECORD_BYTES = 8 * 2**20  # a rejected message of the largest size fits, in base64
FOR_EVER_MS = 2**63 - 1
# Kafka does not know what has been read, so the worker expires the updates. It keeps the retention that the topic
# had under this name, which has no effect on a topic that is not compacted.
UPDATES_RETENTION = "delete.retention.ms"
_NEVER_COMPACT = {"min.compaction.lag.ms": str(FOR_EVER_MS)}  # it also shows that the retention has been noted

Settings = Mapping[str, Mapping[str, Any]]  # as Kafka describes them

_ALL = {"max.message.bytes": str(MAX_RECORD_BYTES), "cleanup.policy": "delete"}
_NO_RETENTION = {"retention.ms": "-1", "retention.bytes": "-1"}
_TRIMMED = ("changes", "snapshots", "checkpoints", "state")  # by the engine agent, up to a snapshot


def first_settings(name: str) -> dict[str, str]:
    """To create a topic with. That of the updates gets the brokers' retention at first, so that it can be noted."""
    if name in _TRIMMED:
        return _ALL | _NO_RETENTION | {"segment.bytes": str(128 * 2**20)}  # disk is freed a segment at a time
    return _ALL | _NO_RETENTION if name == "config" else _ALL


def corrections(name: str, present: Settings) -> dict[str, str]:
    """The settings that an existing topic lacks."""
    wanted = {key: value for key, value in first_settings(name).items() if key != "segment.bytes"}
    if name == "updates":
        wanted |= _NO_RETENTION | _NEVER_COMPACT | {UPDATES_RETENTION: str(updates_retention_ms(present))}
        wanted["max.compaction.lag.ms"] = str(FOR_EVER_MS)  # which may not be below the minimum
    elif "delete" not in present["cleanup.policy"]["value"]:  # its retention has had no effect so far
        wanted |= _NO_RETENTION
    if int(present["max.message.bytes"]["value"]) > MAX_RECORD_BYTES:
        del wanted["max.message.bytes"]
    return {
        key: value
        for key, value in wanted.items()
        if present[key]["value"] != value or (key != "max.message.bytes" and not _is_own(present[key]))
    }


def updates_retention_ms(present: Settings) -> int:
    """For how long an update that has been applied is kept."""
    policy, retention_ms = present["cleanup.policy"]["value"], int(present["retention.ms"]["value"])
    if retention_ms >= 0 and "delete" in policy:
        return retention_ms
    is_noted = all(present[key]["value"] == value for key, value in _NEVER_COMPACT.items())
    return int(present[UPDATES_RETENTION]["value"]) if is_noted else FOR_EVER_MS


def _is_own(setting: Mapping[str, Any]) -> bool:
    """False for a default of the brokers, which may change."""
    return bool(setting["config_source"] == "DYNAMIC_TOPIC_CONFIG")
