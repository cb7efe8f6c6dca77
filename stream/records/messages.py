"""Kafka records as the pipeline sees them, whichever client or log carries them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol


class Incoming(Protocol):
    """A record that has been read."""

    offset: int
    timestamp: int  # in ms, or -1
    key: bytes | None
    value: bytes | None
    headers: Sequence[tuple[str, bytes]]


def sent_at(record: Incoming) -> float | None:
    """Its timestamp in seconds, if it has one."""
    return record.timestamp / 1000 if (record.timestamp or 0) > 0 else None


class Outgoing(NamedTuple):
    """A record to write."""

    topic: str  # without the prefix
    partition: int
    key: bytes | None
    value: bytes
    headers: list[tuple[str, bytes]] | None = None
    timestamp: int | None = None  # in ms; by default now


@dataclass
class Extent:
    """The offsets that a transaction's records took in one topic."""

    start: int
    stop: int
    size: int = 0  # in bytes
