"""Decides when a partition writes a snapshot or a checkpoint, feeds their pieces into its transactions, and says what
the logs no longer need.

Snapshots are for consumers and for safety: the logs are kept back to the last but one. A checkpoint only makes a
restore quick, so the last one is enough.
"""

from collections.abc import Iterator, Mapping

from pathwatch.stream.config.settings import EDGES
from pathwatch.stream.partition.snapshots import CHECKPOINTS, SNAPSHOTS, CopyInProgress, encode_copy
from pathwatch.stream.records.checkpoint import VERSION, CheckpointBlock, encode_block
from pathwatch.stream.records.messages import Extent, Outgoing
from pathwatch.stream.records.progress import Progress, SnapshotPosition
from pathwatch.stream.shard.owner import Owner

PIECE_BYTES = 64 * 1024  # the least size of a piece that shares a batch's transaction
IDLE_PIECE_BYTES = 512 * 1024  # the size of a piece that has its own transaction
# A piece grows with the load, to this share of its batch's size, so that the copy does finish.
PIECE_SHARE = {SNAPSHOTS: 1 / 8, CHECKPOINTS: 1 / 4}
CHECKPOINT_BYTES_PER_ROW = 48  # replaying so much of the log takes about as long as loading a row from a checkpoint


class SnapshotSchedule:
    def __init__(self, progress: Progress, partition: int) -> None:
        """It notes each finished copy in `progress`."""
        self._progress, self._partition = progress, partition
        self._writing: dict[str, CopyInProgress] = {}  # by topic

    @property
    def is_writing(self) -> bool:
        return bool(self._writing)

    def due(self, least_bytes: float) -> list[str]:
        """The topics whose copy should start now.

        One is due once the log since the last is about as large as the state, and at least `least_bytes`. That keeps
        the cost of a restart proportional to the state.
        """
        progress = self._progress
        snapshot, checkpoint = progress.starting_points()[0], progress.usable_checkpoint()
        rows = sum(
            it.edges + it.links + sum(it.rows.values()) - it.rows.get(EDGES, 0) for it in progress.graphs.values()
        )
        is_owed = (
            progress.snapshots_owed > 0 and SNAPSHOTS not in self._writing
        )  # so that a retired graph can be trimmed

        def has_grown(since: SnapshotPosition, size: int) -> bool:
            return is_owed or progress.log_bytes - since.log_bytes >= max(least_bytes, size)

        is_missing = checkpoint is None and snapshot.size > 0
        is_due = {
            CHECKPOINTS: is_missing or has_grown(checkpoint or snapshot, CHECKPOINT_BYTES_PER_ROW * rows),
            SNAPSHOTS: has_grown(snapshot, snapshot.size),
        }
        return [topic for topic in is_due if is_due[topic] and topic not in self._writing]

    def start(self, topics: list[str], graphs: Mapping[str, Owner], changes: int, state: int) -> None:
        """Copy the rows as they are now. `changes` and `state` are the offsets from which a restore will replay."""
        copies = {name: live.copy() for name, live in graphs.items()}
        for topic in topics:
            encoded = {
                name.encode(): encode_copy(topic, copy, graphs[name].private_records(), changes)
                for name, copy in copies.items()
            }
            if topic == CHECKPOINTS and not encoded:  # a record tells up to where the topic can be trimmed
                encoded[b""] = iter([encode_block(CheckpointBlock(VERSION, "names", {}))])
            end = self._progress.starting_points()[0].stop  # stands as a snapshot's range if the partition has no graph
            commits = {name: copy.stamp.commit for name, copy in copies.items()}
            position = SnapshotPosition(end, end, changes, state, 0, commits, self._progress.log_bytes)
            self._writing[topic] = CopyInProgress(position, self._outgoing(topic, encoded))

    def _outgoing(self, topic: str, encoded: dict[bytes, Iterator[bytes]]) -> Iterator[Outgoing]:
        return (Outgoing(topic, self._partition, key, value) for key in encoded for value in encoded[key])

    def next_pieces(self, batch_bytes: int | None) -> Iterator[Outgoing]:
        """For a transaction with a batch of this size, or with None for one that has nothing else."""
        progress = self._progress
        for topic, copy in self._writing.items():
            yield from copy.next_piece(
                IDLE_PIECE_BYTES if batch_bytes is None else max(PIECE_BYTES, int(batch_bytes * PIECE_SHARE[topic]))
            )
            if copy.is_complete and topic == SNAPSHOTS:
                progress.snapshots = [*progress.snapshots[-1:], copy.position]
                progress.snapshots_owed = max(0, progress.snapshots_owed - 1)
            elif copy.is_complete:  # the one before stays, as someone may be reading it
                progress.checkpoints_from = min((progress.checkpoint or copy.position).start, copy.position.start)
                progress.checkpoint = copy.position

    def committed(self, extents: Mapping[str, Extent]) -> list[str]:
        """Take note of where the last transaction's pieces went, and return the topics whose copy it completed."""
        completed = [topic for topic, copy in self._writing.items() if copy.is_complete]
        for topic in completed:
            del self._writing[topic]
        for topic, copy in self._writing.items():
            copy.piece_committed(extents[topic])
        return completed

    def trimmable(self) -> dict[str, int]:
        """Per topic, the offset before which no restore will read."""
        return self._progress.starting_points()[-1].first_needed() | {CHECKPOINTS: self._progress.checkpoints_from}
