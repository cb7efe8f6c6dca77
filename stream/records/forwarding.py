"""The format of an input record that is passed on: to its graph's partition, or to the rejected topic."""

import base64
from typing import NamedTuple

import msgspec

from pathwatch.stream.records.commits import decode_versioned
from pathwatch.stream.records.messages import Incoming, Outgoing
from pathwatch.stream.records.plan import Plan
from pathwatch.updates.json_values import MAX_MESSAGE_BYTES

ORIGIN_HEADER = "pathwatch-origin"


class Place(NamedTuple):
    """Where a record was first produced."""

    topic: str
    partition: int
    offset: int


class Origin(msgspec.Struct, kw_only=True):
    """A forwarded record's header: where it was first produced, its target shard, and the plan that routed it."""

    version: int = 1
    topic: str
    partition: int
    offset: int
    graph: str
    shard: int
    plan: int
    # Of the first record, in seconds. As the forwarded record's own, an old one would make Kafka delete that record.
    sent_at: float | None = None


class Rejection(msgspec.Struct, kw_only=True):
    """A record of the rejected topic: a bad message, with its first place."""

    version: int = 1
    topic: str
    partition: int
    offset: int
    reason: str
    size: int
    encoding: str
    value: str


def decode_rejection(record: Incoming) -> Rejection:
    return decode_versioned(record.value, Rejection, f"offset {record.offset} of the rejected topic")


def origin_of(record: Incoming) -> Origin | None:
    try:
        return msgspec.json.decode(dict(record.headers).get(ORIGIN_HEADER) or b"", type=Origin)
    except (ValueError, RecursionError):
        return None


def forwarded(place: Place, value: bytes, plan: Plan, graph: str, shard: int, sent_at: float | None) -> Outgoing:
    topic, partition, offset = place
    origin = Origin(
        topic=topic, partition=partition, offset=offset, graph=graph, shard=shard, plan=plan.number, sent_at=sent_at
    )
    headers = [(ORIGIN_HEADER, msgspec.json.encode(origin))]
    return Outgoing("updates", plan.graphs[graph].homes[shard], graph.encode(), value, headers)


def rejection(place: Place, raw: bytes | None, reason: str, partition: int, size: int | None = None) -> Outgoing:
    """`size` is that of the whole record, if `raw` is only an excerpt."""
    raw = raw or b""
    try:
        # JSON can make text six times as long, so a long message goes as base64 too.
        value, encoding = (raw.decode(), "utf-8") if len(raw) <= 2**19 else _base64(raw)
    except UnicodeDecodeError:
        value, encoding = _base64(raw)
    size = len(raw) if size is None else size
    record = Rejection(**place._asdict(), reason=reason, size=size, encoding=encoding, value=value)
    return Outgoing("rejected", partition, None, msgspec.json.encode(record))


def _base64(raw: bytes) -> tuple[str, str]:
    return base64.b64encode(raw[:MAX_MESSAGE_BYTES]).decode(), "base64"
