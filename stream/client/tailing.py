"""Reads the public topics as they grow. For changes it can start from the current rows."""

from collections.abc import Iterator
from typing import Any, Literal

from pathwatch.errors import BadInputError, PathwatchError, suggest
from pathwatch.stream.log.kafka.broker import Broker
from pathwatch.stream.log.kafka.tail import tail
from pathwatch.stream.log.plans import read_plans
from pathwatch.stream.log.progress import progress_of
from pathwatch.stream.log.recovery import recover
from pathwatch.stream.records.commits import Record, decode_record
from pathwatch.stream.records.plan import retired_graphs

Start = Literal["current", "beginning", "end"]


def follow_changes(
    broker: Broker, graph: str | None, start: Start, idle_timeout_s: float | None
) -> Iterator[tuple[Record, bool]]:
    """Records in order, each with whether it belongs to the snapshot of the current rows.

    The starting point is fixed by this call, not by the first iteration.
    """
    if start not in ("current", "beginning", "end"):
        raise BadInputError(f"start must be 'current', 'beginning' or 'end', not {start!r}")
    partitions = broker.partitions("changes")
    check_graph(broker, graph)
    if start == "end":
        positions = {partition: broker.end("changes", partition, committed=True) for partition in partitions}
    else:
        positions = dict.fromkeys(partitions, 0)
    progress = {at: progress_of(broker, at) for at in partitions if start == "current"}
    retired = retired_graphs(read_plans(broker)) if start == "current" else {}

    def records() -> Iterator[tuple[Record, bool]]:
        seen: dict[tuple[str, int], int] = {}  # per epoch and shard, its last whole commit
        for partition, state in progress.items():
            recovered = recover(broker, partition, state, [name for name in state.graphs if graph in (None, name)])
            recovered.raise_if_lost()
            positions[partition] = recovered.position
            while recovered.shards:
                _, restored = recovered.shards.popitem()
                seen[restored.stamp.epoch, restored.stamp.shard] = restored.stamp.commit
                yield from ((record, True) for record in restored.records())
        for message in tail(broker, "changes", positions, idle_timeout_s):
            if graph is None or message.key == graph.encode():
                record = decode_record(message, "changes")
                if record.epoch in retired and (record.epoch, record.shard) not in seen:
                    continue
                last = seen.get((record.epoch, record.shard), record.commit - 1 if start == "end" else 0)
                if record.commit != last + 1:
                    raise PathwatchError(f"graph {record.graph} goes from commit {last} to {record.commit}")
                seen[record.epoch, record.shard] = last + record.last
                yield record, False

    return records()


def check_graph(broker: Broker, graph: str | None) -> None:
    """A retired graph counts, as the topics may still have its records."""
    known = {name: None for plan in read_plans(broker) for name in plan.graphs} if graph is not None else {}
    if graph is not None and known and graph not in known:
        raise BadInputError(f"unknown graph {graph!r}; {suggest(graph, known)}")


def follow_topic(broker: Broker, name: str, start: Start, idle_timeout_s: float | None) -> Iterator[Any]:
    """All that Kafka has of a topic, or with "end" only what follows. The start is fixed by this call."""
    positions = {
        at: broker.end(name, at, committed=True) if start == "end" else broker.start(name, at)
        for at in broker.partitions(name)
    }
    return tail(broker, name, positions, idle_timeout_s)
