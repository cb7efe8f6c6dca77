"""Keeps one shard current in Neo4j, on a thread of its own, so that no graph waits for another's load or errors.

It loads the shard unless it can resume from its cursor, and then follows its `Feed`. Any error ends it.
"""

import logging
import math
import threading
import time
from concurrent.futures import ThreadPoolExecutor

from pathwatch.engines.core.rows import SHAPES
from pathwatch.errors import DataLostError, PathwatchError, ReopenError
from pathwatch.storage import indexes, rechecks
from pathwatch.storage.comparison import Comparison
from pathwatch.storage.cursor import Cursor
from pathwatch.storage.database import Database
from pathwatch.storage.errors import CollisionError, RowsMissingError
from pathwatch.stream.config.settings import view_kind
from pathwatch.stream.log.interface import Connection, Log
from pathwatch.stream.log.progress import progress_of
from pathwatch.stream.log.recovery import recover
from pathwatch.stream.records.commits import Record, decode_record
from pathwatch.stream.records.plan import Placement
from pathwatch.stream.shard.replica import Replica
from pathwatch.stream.store.feed import Feed
from pathwatch.stream.store.shard_sink import ShardSink, stores_edges
from pathwatch.stream.store.store_access import nodes_of

logger = logging.getLogger(__name__)

MERGE_AT_MOST_S = 5  # so that readers see progress while a long backlog is merged
ENDS_AFTER_PAUSE_S = 60
LONG_WRITE_S = 1


class ShardStore:
    def __init__(
        self, log: Log, database: Database, placement: Placement, cursor: Cursor, resume_at: int | None
    ) -> None:
        """Without `resume_at`, the shard is loaded first."""
        self.placement, self._log, self._database = placement, log, database
        self._graph, self._shard, self._partition = cursor.graph, cursor.shard, placement.homes[cursor.shard]
        self.waits = database.waits
        self._writing = ThreadPoolExecutor(1)
        self.sink = ShardSink(database, cursor, placement.config, self._writing)
        self.feed = Feed(self._partition, cursor.graph)
        self.feed.position = resume_at or 0
        self.retired: set[str] = set()  # the epochs whose records to pass over
        self._must_load = resume_at is None
        self.error: Exception | None = None
        self.began_at = self._flushed_at = time.monotonic()
        self.paused_at: float | None = self.began_at  # while it is set, the partition may be another worker's
        self.is_cursor_in_doubt = self.has_rechecks = self._is_ending = False
        self._copy: Replica | None = None  # all the rows, which a recheck needs
        self._step: str | None = None
        self._rows_to_load = self._rows_when_idle = 0
        self.thread = threading.Thread(target=self._run, daemon=True)

    def start(self, only_load: bool = False) -> None:
        """After any load it waits until `paused_at` is cleared."""
        self.paused_at = -math.inf if only_load else self.paused_at
        self.thread.start()

    def end(self) -> None:
        """Within one transaction, also during a load."""
        self._is_ending = True
        self.feed.wake()

    def activity(self) -> str | None:
        sent = self.sink.writer.rows_sent
        if self._rows_to_load and sent:
            return f"being loaded into Neo4j: {min(1, sent / self._rows_to_load):.0%} of {self._rows_to_load:,} rows"
        is_behind = self.sink.writing and (self.feed.has_more or self.sink.writing_for_s > LONG_WRITE_S)
        return self._step or (
            f"being written to Neo4j: {sent - self._rows_when_idle:,} rows so far" if is_behind else None
        )

    def _run(self) -> None:
        try:
            with self._log.connect() as connection:
                try:
                    indexes.create(self._database, nodes_of(self.placement.config).indexes())
                    self._upgrade()
                    if self._must_load:
                        self._load(connection)
                    while not self._is_ending and time.monotonic() < (self.paused_at or math.inf) + ENDS_AFTER_PAUSE_S:
                        self._take_turn(connection)
                except (RowsMissingError, CollisionError) as error:
                    # Only a load gets past the commits of a refused view, once that has left the configuration.
                    if isinstance(error, CollisionError) and error.view in self.placement.config.stored_shapes():
                        raise
                    logger.warning("%s; loading it anew", error)
                    self._writing.shutdown()
                    self.sink.writer.invalidate()
                    raise ReopenError(str(error)) from None
        except Exception as error:
            self.error = error
        finally:
            self._writing.shutdown()
            self._copy, self._step, self._rows_to_load, self.sink.writing = None, None, 0, None

    def _upgrade(self) -> None:
        self._step = "being upgraded in Neo4j: marking the relationships that the store wrote"
        self.sink.writer.upgrade()
        self._step = None

    def _load(self, connection: Connection) -> None:
        self._step = "being loaded into Neo4j: reading its rows, and removing the old ones"
        restored, self.feed.position = self._recover(connection)
        if restored.stamp.commit > 1:
            logger.info("loading graph %s into Neo4j as of commit %d", self._graph, restored.stamp.commit)
        config = self.placement.config
        self._rows_to_load = sum(len(rows) for view, rows in restored.tables.items() if view in config.stored_shapes())
        if stores_edges(config) and not self._shard:
            self._rows_to_load += restored.graph.edge_count
        self.sink.load(restored, self.feed.position, self._known_views(), lambda: self._is_ending)
        self._copy = restored if config.is_followed else None
        self._step, self._rows_to_load = None, 0

    def _recover(self, connection: Connection) -> tuple[Replica, int]:
        """The shard as it was last published, and the offset of the changes that follow."""
        progress, placement = progress_of(connection, self._partition), self.placement
        # The engines may not have made the last commit of a retired graph of the same name yet.
        has_begun = self._graph in progress.graphs and progress.graphs[self._graph].epoch == placement.epoch
        recovered = recover(connection, self._partition, progress, [self._graph] if has_begun else [])
        try:
            recovered.raise_if_lost()
        except DataLostError as error:
            raise PathwatchError(f"the store cannot load it: {error}") from None
        empty = Replica(self._graph, self._shard, placement.epoch, placement.config.directed)
        return recovered.shards.get(self._graph, empty), recovered.position

    def _known_views(self) -> dict[str, str]:
        """The views whose rows this shard may ever have written, with their shapes."""
        return {
            view: view_kind(kind).shape.name
            for view, (shard, kind) in self.placement.view_shards.items()
            if shard == self._shard or view_kind(kind).may_be_divided
        }

    def _take_turn(self, connection: Connection) -> None:
        if self.paused_at:
            time.sleep(0.05)
            return
        sink = self.sink
        for message in self.feed.take(connection, timeout_s=1):
            if (record := decode_record(message, "changes")).epoch not in self.retired:
                sink.add(record, message.offset)
                self._keep_copy_current(record)
        if not self.feed.has_more or time.monotonic() - self._flushed_at > MERGE_AT_MOST_S:
            sink.keep_writing(self.feed.wake)
            self._flushed_at = time.monotonic()
        if self.has_rechecks and sink.is_between_commits:
            self._recheck(connection)
        if not sink.writing:  # a write checks the cursor itself
            self._rows_when_idle = self._rows_when_idle if self.feed.has_more else sink.writer.rows_sent
            if self.is_cursor_in_doubt:
                self.is_cursor_in_doubt = False
                if self._database.cursors().get((self._graph, self._shard)) != sink.writer.cursor:
                    raise ReopenError(f"the cursor of graph {self._graph} has changed")

    def _keep_copy_current(self, record: Record) -> None:
        if self._copy and record.commit > self._copy.stamp.commit:
            self._copy.absorb_commit(record)
            if record.last and not self._shard:  # another shard's copy has no edges, so every vertex would seem unused
                self._copy.edges.recycle_vertices()

    def _recheck(self, connection: Connection) -> None:
        """Bring the user's nodes in line with the rows, once the copy and Neo4j are at the same commit."""
        if self._copy is None or self._copy.stamp.commit < self.sink.commit:
            self._copy = self._recover(connection)[0]
            if self._copy.stamp.commit < self.sink.commit:  # the progress record shows a moment later than the commit
                self._copy = None
        if self._copy is None or self._copy.stamp.commit > self.sink.commit:
            return
        self.has_rechecks = False
        asked = rechecks.read(self._database, self._graph, self._shard)
        self.sink.flush()
        self._step = "being compared with its nodes in Neo4j"
        comparison = Comparison(self._database, self.sink.writer.cursor, asked.nodes)
        for view, shape in self.sink.writer.cursor.shapes.items():
            for backlog in comparison.repairs(view, self._copy.table(view, SHAPES[shape])):
                self.sink.writer.write(backlog)
        rechecks.delete(self._database, self._graph, asked.ids)
        self._step, self._copy = None, self._copy if self.placement.config.is_followed else None
