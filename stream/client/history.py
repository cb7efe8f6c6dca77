"""A shard's rows as of an earlier commit or time.

Each progress record says how to recover the partition as it then was. So a binary search of the state topic finds the
last one that is early enough, and the usual recovery does the rest.
"""

import bisect
from collections.abc import Callable
from typing import NamedTuple

import msgspec

from pathwatch.engines.core.times import time_text
from pathwatch.errors import BadInputError, PathwatchError
from pathwatch.stream.log.interface import Connection
from pathwatch.stream.log.progress import read_progress
from pathwatch.stream.log.recovery import read_commits, recover
from pathwatch.stream.records.commits import Stamp
from pathwatch.stream.records.plan import Placement
from pathwatch.stream.records.progress import Progress, ShardProgress, SnapshotPosition
from pathwatch.stream.shard.replica import Replica


class Moment(NamedTuple):
    shard: Replica
    following: Stamp | None  # of the next commit


class History:
    def __init__(self, connection: Connection, graph: str, placement: Placement, shard: int) -> None:
        self._connection, self._graph, self._partition = connection, graph, placement.homes[shard]
        self._name = f"shard {shard} of graph {graph}" if placement.config.shards > 1 else f"graph {graph}"
        self._unborn = ShardProgress(shard, placement.epoch)
        latest, self._last_offset = read_progress(connection, self._partition)
        if latest is None or not self._shard_in(latest).commit:
            raise PathwatchError(f"{self._name} has no commit yet; start `pathwatch worker`")
        self._latest = latest

    def current(self) -> Moment:
        return self.at_commit(self._shard_in(self._latest).commit)

    def at_commit(self, commit: int) -> Moment:
        if commit > (last := self._shard_in(self._latest).commit):
            raise BadInputError(f"--commit: {self._name} has only got to commit {last}")
        return self._last_where(lambda number, _: number <= commit)

    def at_time(self, time: float) -> Moment:
        """The commit before the first that is later. One that has no time by today's clock is never later."""
        untimed = self._shard_in(self._latest).timed_after
        moment = self._last_where(lambda number, when: number <= untimed or when is None or when <= time)
        if moment.shard.stamp.time is not None and moment.shard.stamp.commit > untimed:
            return moment
        if moment.following is None or moment.following.time is None:
            raise PathwatchError(f"no commit of {self._name} has a time; give --commit")
        raise PathwatchError(
            f"by time, the history of {self._name} goes back only to {time_text(moment.following.time)}, "
            f"which is commit {moment.following.commit}"
        )

    def _last_where(self, is_early: Callable[[int, float | None], bool]) -> Moment:
        def is_late(progress: Progress) -> bool:
            return not is_early((shard := self._shard_in(progress)).commit, shard.latest_commit_time)

        progress = self._latest
        if is_late(progress):
            oldest = self._oldest_kept()
            if oldest.size and is_late(first := self._progress_at(oldest.state)):
                raise self._too_early(self._shard_in(first))
            progress = self._progress_at(self._first_where(is_late, oldest.state) - 1)
            if progress.starting_points()[0].start <= oldest.start:
                progress.snapshots = [oldest] if oldest.size else []
        restored, position = self._recover(progress)
        behind = {self._graph: restored.stamp}  # the next transaction may hold several commits
        for record, _ in read_commits(self._connection, self._partition, position, behind, self._latest):
            if not is_early(record.commit, record.stamp.time):
                return Moment(restored, record.stamp)
            restored.absorb_commit(record)
        return Moment(restored, None)

    def _oldest_kept(self) -> SnapshotPosition:
        """The first snapshot from which the logs are still whole, or their very start."""
        starts = {topic: self._connection.start(topic, self._partition) for topic in SnapshotPosition().first_needed()}

        def is_kept(progress: Progress) -> bool:
            return all(
                offset >= starts[topic] for topic, offset in progress.starting_points()[0].first_needed().items()
            )

        if is_kept(Progress()):
            return SnapshotPosition()
        return self._progress_at(self._first_where(is_kept, starts["state"])).starting_points()[0]

    def _first_where(self, holds: Callable[[Progress], bool], start: int) -> int:
        """The offset of the first progress record for which this holds, or the one after the last."""
        offsets = range(start, self._last_offset + 1)
        return start + bisect.bisect_left(offsets, True, key=lambda offset: holds(self._progress_at(offset)))

    def _progress_at(self, offset: int) -> Progress:
        return read_progress(self._connection, self._partition, offset + 1)[0] or Progress()

    def _shard_in(self, progress: Progress) -> ShardProgress:
        shard = progress.graphs.get(self._graph)
        return shard if shard and shard.epoch == self._unborn.epoch else self._unborn

    def _recover(self, progress: Progress) -> tuple[Replica, int]:
        """The shard, and the offset from which its later commits follow."""
        if (shard := self._shard_in(progress)) is self._unborn:  # a snapshot may have an earlier graph of its name
            points = [SnapshotPosition(changes=progress.starting_points()[0].changes)]
            progress = msgspec.structs.replace(progress, graphs={self._graph: shard}, snapshots=points)
        recovered = recover(self._connection, self._partition, progress, [self._graph])
        recovered.raise_if_lost()
        restored = recovered.shards[self._graph]
        if restored.stamp.time is not None and shard.latest_commit_time is not None:  # a snapshot may have a later one
            restored.stamp = restored.stamp._replace(time=min(restored.stamp.time, shard.latest_commit_time))
        return restored, recovered.position

    def _too_early(self, first: ShardProgress) -> PathwatchError:
        since = "" if first.latest_commit_time is None else f", at {time_text(first.latest_commit_time)}"
        return PathwatchError(
            f"the history of {self._name} goes back only to commit {first.commit}{since}; "
            "kafka.history_hours says how much is kept"
        )
