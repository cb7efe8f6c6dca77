"""Brings the graphs of one changes partition into Neo4j. Blocking: `agent` calls it in a thread.

It gives each graph a `ShardStore`, and hands out the partition's messages among them.
"""

import time
from collections import defaultdict
from collections.abc import Collection
from typing import Any

from pathwatch.errors import ReopenError
from pathwatch.errors.waits import Waits
from pathwatch.storage import rechecks
from pathwatch.storage.cursor import Cursor
from pathwatch.storage.database import Database
from pathwatch.stream.config.settings import GraphConfig
from pathwatch.stream.log.interface import Connection, Log
from pathwatch.stream.log.plans import read_plans
from pathwatch.stream.log.progress import progress_of
from pathwatch.stream.records.commits import decode_record
from pathwatch.stream.records.plan import Plan, retired_graphs
from pathwatch.stream.records.problems import Problem
from pathwatch.stream.records.progress import Progress
from pathwatch.stream.store.cursors import has_other_epoch, other_epoch_message
from pathwatch.stream.store.shard_store import ShardStore

CHECK_CURSORS_EVERY_S = 3  # someone may wipe or reset the cursors while no records arrive
LOOK_FOR_RECHECKS_EVERY_S = 0.3
RETIRED_ROWS = "the store waits until the rows of the retired graph of this name have left Neo4j"


class Store:
    def __init__(self, log: Log, database: Database, partition: int) -> None:
        self._log = log
        self._database = database.watched_by(Waits(f"the store of partition {partition}"))
        self._partition = partition
        self.shards: dict[str, ShardStore] = {}  # by graph
        self.stopped: dict[str, str] = {}  # graphs that cannot be stored, with the reason
        self.plans = [Plan()]
        self._retired: set[str] = set()
        self._stopped_cursors: list[Cursor] = []  # the cursors of those graphs
        self._cursors_checked_at = self._rechecks_sought_at = time.monotonic()

    def start(self, connection: Connection, resting: Collection[str] = ()) -> int:
        """Start storing each graph that is not being stored or `resting`, and return the offset to read from."""
        cursors = self._database.cursors()
        first, end = connection.start("changes", self._partition), connection.end("changes", self._partition)
        progress = progress_of(connection, self._partition)
        plan = (plans := read_plans(connection))[-1]  # read last, so that it is no older than the progress record
        self._retired.update(retired_graphs(plans))
        # The engines may not have made a retired graph's last commit yet, and its name may be in use again.
        progress.graphs = {name: shard for name, shard in progress.graphs.items() if shard.epoch not in self._retired}
        shards, stopped, starts = {}, {}, [connection.end("changes", self._partition, committed=True)]
        for name, shard in plan.shards_at(self._partition).items():
            placement, running = plan.graphs[name], self.shards.get(name)
            if running and (running.thread.is_alive() or (name in resting and running.placement == placement)):
                shards[name] = running
                if running.placement != placement:  # a later call starts its successor, so that they do not compete
                    running.end()
                elif running.feed.stop and name not in resting:
                    starts.append(max(first, running.feed.stop))
            elif has_other_epoch(cursors, name, placement.epoch):
                is_leaving = any(it.graph == name and it.epoch in self._retired for it in cursors.values())
                stopped[name] = RETIRED_ROWS if is_leaving else other_epoch_message(name)
            else:
                cursor = cursors.get((name, shard), Cursor(name, shard))
                start = _resume_at(cursor, progress)
                can_resume = first <= start <= end and not _needs_reload(cursor, progress, placement.config)
                database = self._database.watched_by(Waits(f"the store of graph {name}"))
                shards[name] = ShardStore(self._log, database, placement, cursor, start if can_resume else None)
                shards[name].retired = self._retired
                shards[name].start()
                starts += [start] if can_resume else []
        for name, running in self.shards.items():
            if running is not shards.get(name):
                running.end()
        self.shards, self.stopped, self.plans = shards, stopped, plans
        self._stopped_cursors = [cursor for cursor in cursors.values() if cursor.graph in stopped]
        return min(starts)

    def pause(self) -> None:
        """Until the next `process`. A load goes on, so that a rebalance does not undo it."""
        for shard in self.shards.values():
            shard.paused_at = shard.paused_at or time.monotonic()

    def process(self, messages: list[Any], start: int, stop: int) -> None:
        """`messages` are all that the partition has within these offsets."""
        by_graph = defaultdict(list)
        for message in messages:
            name = (message.key or b"").decode(errors="replace")
            if name in self.shards or name in self.stopped:
                by_graph[name].append(message)
            elif (record := decode_record(message, "changes")).epoch not in self._retired:
                raise ReopenError(f"graph {record.graph} is new")
        for name, shard in self.shards.items():
            shard.feed.offer(by_graph[name], start, stop)
            shard.paused_at = None
        if time.monotonic() - self._cursors_checked_at > CHECK_CURSORS_EVERY_S:
            self._check_cursors()
        if time.monotonic() - self._rechecks_sought_at > LOOK_FOR_RECHECKS_EVERY_S:
            self._look_for_rechecks()

    def problems(self) -> list[Problem]:
        """Any thread may ask at any time, also while `start` is running."""
        return [
            *(Problem(reason, name) for name, reason in self.stopped.items()),
            *(Problem(text) for text in self._database.waits.problems()),
            *(Problem(text, name) for name, shard in self.shards.items() for text in shard.waits.problems()),
        ]

    def _check_cursors(self) -> None:
        found = self._database.cursors()
        for cursor in self._stopped_cursors:
            if found.get((cursor.graph, cursor.shard)) != cursor:
                raise ReopenError(f"the cursor of graph {cursor.graph} has changed")
        for shard in self.shards.values():
            cursor = shard.sink.writer.cursor
            if found.get((cursor.graph, cursor.shard)) != cursor:
                shard.is_cursor_in_doubt = True
                shard.feed.wake()
        self._cursors_checked_at = time.monotonic()

    def _look_for_rechecks(self) -> None:
        hosted = {
            (name, it.sink.writer.cursor.shard): it for name, it in self.shards.items() if it.placement.config.neo4j
        }
        if hosted:
            for key in hosted.keys() & rechecks.waiting(self._database):
                hosted[key].has_rechecks = True
                hosted[key].feed.wake()
        self._rechecks_sought_at = time.monotonic()


def _needs_reload(cursor: Cursor, progress: Progress, config: GraphConfig) -> bool:
    """Whether the cursor is new or invalidated, or is ahead of the log, as after Kafka was restored from a backup."""
    state = progress.graphs.get(cursor.graph)
    has_other_edges = not (cursor.shard or config.neo4j) and bool(cursor.without_edges) == config.store_edges
    return cursor.position < 0 or cursor.commit > (state.commit if state else 0) or has_other_edges


def _resume_at(cursor: Cursor, progress: Progress) -> int:
    """The offset from which to read the changes topic.

    An idle graph's cursor has an old position. If the cursor already has the graph's last commit before a snapshot,
    reading can skip to that snapshot.
    """
    passed = [at.changes for at in progress.snapshots if at.commits.get(cursor.graph, 0) <= cursor.commit]
    return max([cursor.position, *passed])
