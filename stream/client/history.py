"""A shard's rows as of an earlier commit or time.

Each progress record says how to recover the partition as it then was. So a binary search of the state topic finds the
last one that is early enough, and the usual recovery does the rest.
"""

import bisect
from collections.abc import Callable

import msgspec

from pathwatch.engines.core.times import time_text
from pathwatch.stream.core.restored_shard import RestoredShard
from pathwatch.stream.errors import BadInputError, PathwatchError
from pathwatch.stream.formats.plan import Placement
from pathwatch.stream.formats.progress import Progress, ShardProgress, SnapshotPosition
from pathwatch.stream.formats.records import Record
from pathwatch.stream.log.interface import Connection
from pathwatch.stream.log.progress import read_progress
from pathwatch.stream.log.recovery import read_commits, recover


class History:
    def __init__(self, connection: Connection, graph: str, placement: Placement, shard: int) -> None:
        self._connection, self._graph, self._partition = connection, graph, placement.homes[shard]
        self._name = f"shard {shard} of graph {graph}" if placement.config.shards > 1 else f"graph {graph}"
        self._unborn = ShardProgress(shard, placement.epoch)
        latest, self._last_offset = read_progress(connection, self._partition)
        if latest is None or not self._shard_in(latest).commit:
            raise PathwatchError(f"{self._name} has no commit yet; start `pathwatch worker`")
        self._latest = latest

    def current(self) -> RestoredShard:
        return self._recover(self._latest)

    def at_commit(self, commit: int) -> RestoredShard:
        if commit > (last := self._shard_in(self._latest).commit):
            raise BadInputError(f"--commit: {self._name} has only got to commit {last}")
        return self._last_where(lambda number, _: number <= commit, needs_time=False)

    def at_time(self, time: float) -> RestoredShard:
        """A commit without a time, as from before the clock started, counts as earlier than any."""
        return self._last_where(lambda _, when: when is None or when <= time, needs_time=True)

    def _last_where(self, is_early: Callable[[int, float | None], bool], needs_time: bool) -> RestoredShard:
        def is_late(progress: Progress) -> bool:
            return not is_early((shard := self._shard_in(progress)).commit, shard.time)

        oldest = self._oldest_kept()
        first = self._progress_at(oldest.state) if oldest.size else Progress()
        if is_late(first):
            raise self._too_early(self._shard_in(first))
        offset = self._first_where(is_late, oldest.state)
        progress = self._progress_at(offset - 1)
        if progress.starting_points()[0].start <= oldest.start:
            progress.snapshots = [oldest] if oldest.size else []
        restored, following = self._recover(progress), None
        # A transaction may hold several commits.
        behind = {self._graph: restored.stamp}
        for record, _ in read_commits(self._connection, self._partition, self._position, behind, self._latest):
            if not is_early(record.commit, record.stamp.time):
                following = record
                break
            restored.absorb(record)
            restored.stamp = record.stamp
        if needs_time and restored.stamp.time is None and self._shard_in(progress).time is None:
            raise self._no_time(following)
        return restored

    def _oldest_kept(self) -> SnapshotPosition:
        """The first snapshot from which the logs are still whole, or their very start."""
        changes, snapshots, state = (
            self._connection.start(it, self._partition) for it in ("changes", "snapshots", "state")
        )

        def is_kept(progress: Progress) -> bool:
            point = progress.starting_points()[0]
            return point.changes >= changes and point.start >= snapshots and point.state >= state

        if is_kept(Progress()):
            return SnapshotPosition()
        return self._progress_at(self._first_where(is_kept, state)).starting_points()[0]

    def _first_where(self, holds: Callable[[Progress], bool], start: int) -> int:
        """The offset of the first progress record for which this holds, or the one after the last."""
        offsets = range(start, self._last_offset + 1)
        return start + bisect.bisect_left(offsets, True, key=lambda offset: holds(self._progress_at(offset)))

    def _progress_at(self, offset: int) -> Progress:
        return read_progress(self._connection, self._partition, offset + 1)[0] or Progress()

    def _shard_in(self, progress: Progress) -> ShardProgress:
        shard = progress.graphs.get(self._graph)
        return shard if shard and shard.epoch == self._unborn.epoch else self._unborn

    def _recover(self, progress: Progress) -> RestoredShard:
        if (shard := self._shard_in(progress)) is self._unborn:  # a snapshot may have an earlier graph of its name
            points = [SnapshotPosition(changes=progress.starting_points()[0].changes)]
            progress = msgspec.structs.replace(progress, graphs={self._graph: shard}, snapshots=points)
        recovered = recover(self._connection, self._partition, progress, [self._graph])
        recovered.raise_if_lost()
        self._position = recovered.position
        return recovered.shards[self._graph]

    def _too_early(self, first: ShardProgress) -> PathwatchError:
        since = "" if first.time is None else f", at {time_text(first.time)}"
        return PathwatchError(
            f"the history of {self._name} goes back only to commit {first.commit}{since}; "
            "kafka.history_hours says how much is kept"
        )

    def _no_time(self, following: Record | None) -> PathwatchError:
        if following is None or following.stamp.time is None:
            return PathwatchError(f"no commit of {self._name} has a time; give --commit")
        return PathwatchError(
            f"by time, the history of {self._name} goes back only to {time_text(following.stamp.time)}, "
            f"which is commit {following.commit}"
        )
