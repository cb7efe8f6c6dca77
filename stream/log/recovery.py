"""Rebuilds the rows that a partition last published, from its checkpoint or a snapshot and the commits since.

A restart, a rebalance, a standby, a consumer that joins late and a store that catches up all start here.
"""

from collections.abc import Callable, Collection, Iterator
from typing import Any, TypeAlias

from pathwatch.errors import DataLostError
from pathwatch.stream.log.interface import Connection
from pathwatch.stream.log.plans import read_plans
from pathwatch.stream.log.progress import read_progress
from pathwatch.stream.partition.snapshots import CHECKPOINTS, SNAPSHOTS, load_copies
from pathwatch.stream.records.commits import Record, Stamp, decode_record
from pathwatch.stream.records.progress import KEY, Progress, SnapshotPosition
from pathwatch.stream.shard.replica import Recovered, Replica

Report: TypeAlias = Callable[[str], None]


def recover(
    connection: Connection,
    partition: int,
    progress: Progress,
    graphs: Collection[str],
    private_stop: int = 0,
    *,
    from_checkpoint: bool = False,
    report: Report = lambda _: None,
) -> Recovered:
    """Recover the shards of `graphs` as of `progress`. `report` is told, again and again, how far that has got.

    To recover their private rows too, pass the offset of the progress record as `private_stop`. Only a worker
    starts `from_checkpoint`, as a client may have no right to read that topic.
    """
    points = [(SNAPSHOTS, snapshot) for snapshot in progress.starting_points()]
    if from_checkpoint and (checkpoint := progress.usable_checkpoint()):
        points.insert(0, (CHECKPOINTS, checkpoint))
    result, wanted = Recovered(position=max(point.changes for _, point in points)), set(graphs)
    plans = read_plans(connection) if wanted else []
    directed = {placement.epoch for plan in plans for placement in plan.graphs.values() if placement.config.directed}
    for topic, point in points:
        states = {name: progress.graphs[name] for name in wanted}
        shards = {name: Replica(name, it.shard, it.epoch, it.epoch in directed) for name, it in states.items()}
        attempt = _Attempt(connection, partition, point, shards, report)
        attempt.load(topic)
        attempt.replay_changes(progress, result)
        if private_stop and shards:
            attempt.replay_state(private_stop)
        result.shards |= shards
        wanted = set(attempt.lost)
        if topic == CHECKPOINTS:
            result.skipped_checkpoint = bool(wanted)
        else:
            result.lost = {name: result.lost.get(name) or DataLostError(attempt.lost[name]) for name in wanted}
            result.fell_back |= bool(wanted)
        if not wanted:
            break
    return result


def current_shard(connection: Connection, graph: str, partition: int) -> Replica | None:
    """With its private rows, for a client. None if no worker has served it yet."""
    progress, offset = read_progress(connection, partition)
    if progress is None or graph not in progress.graphs:
        return None
    recovered = recover(connection, partition, progress, [graph], offset)
    recovered.raise_if_lost()
    recovered.shards[graph].take_progress(progress.graphs[graph])
    return recovered.shards[graph]


def read_commits(
    connection: Connection, partition: int, start: int, behind: dict[str, Stamp], progress: Progress
) -> Iterator[tuple[Record, Any]]:
    """The records, each with its message, that take graphs from the stamps in `behind` to the commits of `progress`.

    A graph that gets there is removed from `behind`. One that remains has a gap in the log after its stamp.
    """
    for name in [name for name, stamp in behind.items() if stamp.commit >= progress.graphs[name].commit]:
        del behind[name]
    if not (reading := {name.encode(): name for name in behind}):
        return
    first = connection.start("changes", partition)
    for message in connection.read("changes", partition, max(start, first), connection.end("changes", partition)):
        if message.key not in reading:
            continue
        name, record = reading[message.key], decode_record(message, "changes")
        if record.epoch != behind[name].epoch:  # of a retired graph that had the same name
            continue
        # If the log begins after `start`, its first record may be from the middle of a commit.
        if record.commit != behind[name].commit + 1 or message.offset == first > start:
            del reading[message.key]
        else:
            yield record, message
            if record.last:
                behind[name] = record.stamp
                if record.commit == progress.graphs[name].commit:
                    del behind[name], reading[message.key]
        if not reading:
            return


class _Attempt:
    """From one starting point. Each step moves the shards that it cannot restore from `shards` to `lost`."""

    def __init__(
        self,
        connection: Connection,
        partition: int,
        point: SnapshotPosition,
        shards: dict[str, Replica],
        report: Report,
    ) -> None:
        self._connection, self._partition, self._point = connection, partition, point
        self._shards, self._report = shards, report
        self.lost: dict[str, str] = {}  # what each lacks

    def load(self, topic: str) -> None:
        connection, point = self._connection, self._point
        if not (expected := {name: shard for name, shard in self._shards.items() if name in point.commits}):
            return
        start, stop = connection.start(topic, self._partition), connection.end(topic, self._partition)
        messages = self._read(topic, max(point.start, start), min(point.stop, stop), f"reading the {topic[:-1]}")
        whole = load_copies(topic, messages, expected)
        for name, shard in expected.items():
            if name not in whole or shard.stamp.commit != point.commits[name]:
                place = f"offsets {point.start} to {point.stop} of {self._place(topic)}"
                self._lose(name, f"the {topic[:-1]} of graph {name} at {place} is gone or damaged")

    def replay_changes(self, progress: Progress, result: Recovered) -> None:
        behind, size = {name: shard.stamp for name, shard in self._shards.items()}, 0
        for record, message in read_commits(self._connection, self._partition, self._point.changes, behind, progress):
            self._shards[record.graph].absorb_commit(record)
            size += len(message.value)
            if record.last:
                result.position = max(result.position, message.offset + 1)
            last = progress.graphs[record.graph].commit
            self._report(f"replaying commit {record.commit:,} of {last:,} of graph {record.graph}")
        result.log_bytes = max(result.log_bytes, self._point.log_bytes + size)
        for name, stamp in behind.items():
            self._lose(name, f"commit {stamp.commit + 1} of graph {name} is gone from {self._place('changes')}")

    def replay_state(self, stop: int) -> None:
        if (first := self._connection.start("state", self._partition)) > self._point.state:
            for name in list(self._shards):
                self._lose(name, f"offsets {self._point.state} to {first} of {self._place('state')} are gone")
            return
        for message in self._read("state", self._point.state, stop, "replaying the private state"):
            if message.key != KEY:
                record = decode_record(message, "state")
                if (shard := self._shards.get(record.graph)) and record.epoch == shard.stamp.epoch:
                    shard.absorb(record)

    def _read(self, topic: str, start: int, stop: int, step: str) -> Iterator[Any]:
        for message in self._connection.read(topic, self._partition, start, stop):
            self._report(f"{step}, {(message.offset - start) / (stop - start):.0%}")
            yield message

    def _lose(self, name: str, missing: str) -> None:
        del self._shards[name]
        self.lost[name] = missing

    def _place(self, topic: str) -> str:
        return f"{self._connection.topic(topic)}[{self._partition}]"
