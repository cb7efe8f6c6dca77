"""Sorts a partition's input: into batches for the graphs at home here, or on to another partition, or out.

A record goes first to the home of its graph's shard 0, which fixes the order. From there it is relayed
to the other shards.
"""

import base64
import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import msgspec

from pathwatch.stream.core.planning import Plan
from pathwatch.stream.errors import BadInputError
from pathwatch.stream.formats.updates import MAX_MESSAGE_BYTES, AnyUpdate, UpdateReader

ORIGIN_HEADER = "pathwatch-origin"


class Outgoing(NamedTuple):
    topic: str  # without the prefix
    partition: int
    key: bytes | None
    value: bytes
    headers: list[tuple[str, bytes]] | None = None


class Origin(msgspec.Struct, kw_only=True):
    """Where a forwarded record was first produced, and whom it is for."""

    version: int = 1
    topic: str
    partition: int
    offset: int
    graph: str
    shard: int
    plan: int


@dataclass
class Batch:
    """One graph's messages, as parallel lists."""

    records: list[Any] = field(default_factory=list)
    updates: list[list[AnyUpdate]] = field(default_factory=list)


class Intake:
    def __init__(self, plans: list[Plan], topic: str, partition: int, on_newer_plan: Callable[[], None]) -> None:
        """The last of `plans` is the one to go by."""
        self._plan = plan = plans[-1]
        self._topic = topic
        self._partition = partition
        self._on_newer_plan = on_newer_plan
        self._shards = plan.shards_at(partition)
        self._reader = UpdateReader(plan.served(), packing=True)
        # What shard 0 has applied the others must apply too, so they read it under the plan that it did.
        self._relay_reader = functools.cache(
            lambda number: UpdateReader(plans[: max(0, number) + 1][-1].served(), packing=True)
        )

    def sort(self, records: list[Any], fresh_from: int, batches: dict[str, Batch]) -> list[Outgoing]:
        """Records before `fresh_from` are being read again for a graph that missed them, so none goes out twice."""
        outgoing = []
        for record in records:
            origin = self._origin(record) if record.headers else None
            try:
                if origin is None:
                    graph, updates = self._reader.read(record.value)
                else:
                    reader = self._relay_reader(origin.plan) if origin.shard else self._reader
                    graph, updates = reader.read(record.value, origin.graph)
            except BadInputError as error:
                if record.offset >= fresh_from:
                    outgoing.append(self.rejection(record, str(error)))
                continue
            if self._shards.get(graph) == (origin.shard if origin else 0):
                batch = batches[graph]
                batch.records.append(record)
                batch.updates.append(updates)
            elif record.offset >= fresh_from:
                outgoing.append(self.forwarded(record, graph, 0))
        return outgoing

    def _origin(self, record: Any) -> Origin | None:
        try:
            origin = msgspec.json.decode(dict(record.headers).get(ORIGIN_HEADER) or b"", type=Origin)
        except (ValueError, RecursionError):
            return None
        if origin.plan > self._plan.number:
            self._on_newer_plan()
        return origin if self._shards.get(origin.graph) == origin.shard else None

    def _first_place(self, record: Any) -> dict[str, Any]:
        if origin := self._origin(record):
            return {"topic": origin.topic, "partition": origin.partition, "offset": origin.offset}
        return {"topic": self._topic, "partition": self._partition, "offset": record.offset}

    def forwarded(self, record: Any, graph: str, shard: int) -> Outgoing:
        return forwarded(self._first_place(record), record.value, self._plan, graph, shard)

    def rejection(self, record: Any, reason: str) -> Outgoing:
        return rejection(self._first_place(record), record.value, reason, self._partition)


def forwarded(place: dict[str, Any], value: bytes, plan: Plan, graph: str, shard: int) -> Outgoing:
    """`place` is the topic, partition and offset at which the record was first produced."""
    origin = msgspec.json.encode(Origin(**place, graph=graph, shard=shard, plan=plan.number))
    return Outgoing("updates", plan.graphs[graph].homes[shard], graph.encode(), value, [(ORIGIN_HEADER, origin)])


def rejection(place: dict[str, Any], raw: bytes | None, reason: str, partition: int) -> Outgoing:
    raw = raw or b""
    try:
        # JSON can make text six times as long, so a long message goes as base64 too.
        value, encoding = (raw.decode(), "utf-8") if len(raw) <= 2**19 else _base64(raw)
    except UnicodeDecodeError:
        value, encoding = _base64(raw)
    fields = {"version": 1, **place, "reason": reason, "size": len(raw), "encoding": encoding, "value": value}
    return Outgoing("rejected", partition, None, msgspec.json.encode(fields))


def _base64(raw: bytes) -> tuple[str, str]:
    return base64.b64encode(raw[:MAX_MESSAGE_BYTES]).decode(), "base64"
