"""From a partition's logs to the rows that were last published: its last snapshot, and the commits since.

A restart, a rebalance, a consumer that joins late and a store that catches up all start here.
"""

from collections.abc import Collection
from dataclasses import dataclass, field

from pathwatch.stream.core.restored_shard import Published
from pathwatch.stream.core.snapshots import load_snapshots
from pathwatch.stream.errors import DataLostError
from pathwatch.stream.formats.progress import KEY, Mark, Progress
from pathwatch.stream.formats.records import decode_record
from pathwatch.stream.log.broker import Broker


@dataclass
class Recovered:
    shards: dict[str, Published] = field(default_factory=dict)
    lost: dict[str, DataLostError] = field(default_factory=dict)
    position: int = 0  # in the changes partition: no later commit of these shards lies before it
    replayed_bytes: int = 0
    fell_back: bool = False  # the last snapshot did not do

    def raise_if_lost(self) -> None:
        for error in self.lost.values():
            raise error


def recover(
    broker: Broker, partition: int, progress: Progress, graphs: Collection[str], private_stop: int = 0
) -> Recovered:
    """The shards of `graphs` as of `progress`. With that record's offset as `private_stop`, their private rows too."""
    result = Recovered(position=progress.starting_points()[0].changes)
    wanted = set(graphs)
    for mark in progress.starting_points():
        shards = {name: Published(name, progress.graphs[name].shard, progress.graphs[name].epoch) for name in wanted}
        lost = _load_mark(broker, partition, mark, shards)
        lost |= _replay_changes(broker, partition, mark, progress, shards, result)
        if private_stop and shards:
            lost |= _replay_state(broker, partition, mark, private_stop, shards)
        result.shards |= shards
        result.lost = {name: result.lost.get(name) or DataLostError(missing) for name, missing in lost.items()}
        if not (wanted := set(lost)):
            break
        result.fell_back = True
    return result


def _load_mark(broker: Broker, partition: int, mark: Mark, shards: dict[str, Published]) -> dict[str, str]:
    """Like the steps below, this takes the shards that it cannot serve out of `shards`, and says what they miss."""
    expected = shards.keys() & mark.commits.keys()
    if not expected:
        return {}
    start, stop = max(mark.start, broker.start("snapshots", partition)), broker.end("snapshots", partition)
    whole = load_snapshots(broker.read("snapshots", partition, start, min(mark.stop, stop)), shards)
    place = f"offsets {mark.start} to {mark.stop} of {broker.topic('snapshots')}[{partition}]"
    return {
        name: f"the snapshot of graph {shards.pop(name).stamp.graph} at {place} is gone or damaged"
        for name in expected - whole
    }


def _replay_changes(
    broker: Broker,
    partition: int,
    mark: Mark,
    progress: Progress,
    shards: dict[str, Published],
    result: Recovered,
) -> dict[str, str]:
    behind = {
        name.encode(): shard for name, shard in shards.items() if shard.stamp.commit < progress.graphs[name].commit
    }
    first = broker.start("changes", partition)
    stop = broker.end("changes", partition) if behind else 0
    gaps = []
    for message in broker.read("changes", partition, max(mark.changes, first), stop):
        result.replayed_bytes += len(message.value or b"")
        if (shard := behind.get(message.key)) is None:
            continue
        record = decode_record(message, "changes")
        # If the log starts after the mark, its first record may be from the middle of a commit.
        if (
            record.commit != shard.stamp.commit + 1
            or record.epoch != shard.stamp.epoch
            or message.offset == first > mark.changes
        ):
            gaps.append(behind.pop(message.key))
        else:
            shard.absorb(record)
            if record.last:
                shard.stamp = record.stamp
                result.position = max(result.position, message.offset + 1)
                if record.commit == progress.graphs[record.graph].commit:
                    del behind[message.key]
        if not behind:
            break
    place = f"{broker.topic('changes')}[{partition}]"
    return {
        shard.stamp.graph: f"commit {shard.stamp.commit + 1} of graph {shard.stamp.graph} is gone from {place}"
        for shard in [shards.pop(shard.stamp.graph) for shard in [*gaps, *behind.values()]]
    }


def _replay_state(
    broker: Broker, partition: int, mark: Mark, stop: int, shards: dict[str, Published]
) -> dict[str, str]:
    if (first := broker.start("state", partition)) > mark.state:
        missing = f"offsets {mark.state} to {first} of {broker.topic('state')}[{partition}] are gone"
        return {shards.pop(name).stamp.graph: missing for name in list(shards)}
    for message in broker.read("state", partition, mark.state, stop):
        if message.key != KEY and (record := decode_record(message, "state")).graph in shards:
            shards[record.graph].absorb(record)
    return {}
