"""Keeps one shard's copy in Neo4j: gathers its records, and decides where a transaction ends.

A transaction ends at the end of a commit, unless the commit alone is too large. Then the cursor says
`partial`. While one backlog is being written, the next is merged.
"""

import logging
import time
from collections.abc import Callable, Iterable
from concurrent.futures import Executor, Future

from pathwatch.engines.core.rows import SHAPES
from pathwatch.storage.backlog import Backlog
from pathwatch.storage.cursor import Cursor, listed_views
from pathwatch.storage.database import Database
from pathwatch.storage.errors import RowsMissingError
from pathwatch.storage.writer import Writer
from pathwatch.stream.config.settings import EDGES, GraphConfig
from pathwatch.stream.records.commits import Record
from pathwatch.stream.shard.replica import Replica
from pathwatch.stream.store.store_access import nodes_of

log = logging.getLogger(__name__)


def stores_edges(config: GraphConfig) -> bool:
    return config.store_edges and not config.neo4j


class ShardSink:
    def __init__(self, database: Database, cursor: Cursor, config: GraphConfig, thread: Executor) -> None:
        self.writer = Writer(database, cursor, nodes_of(config))
        self._has_edges = stores_edges(config)
        self.writing: Future[None] | None = None
        self._writing_since = 0.0
        self._thread = thread
        self.backlog = Backlog()
        self._max_rows = database.transaction_rows
        self._shapes = cursor.shapes
        self.commit = cursor.commit  # the last that has been gathered whole
        self.is_between_commits = not cursor.partial
        self._cursor_fields: dict[str, object] = {}  # the cursor's new fields, to be written with the backlog
        self._unmerged: list[tuple[Record, list[object]]] = []  # the records of a commit that has not ended yet
        self._unmerged_rows = 0

    def load(self, restored: Replica, position: int, views: dict[str, str], is_cancelled: Callable[[], bool]) -> None:
        """Replace the shard's rows in Neo4j. After a crash part-way, the load starts again.

        `views` are the views that may have left rows in Neo4j, with their shapes.
        """
        if is_cancelled():
            return
        self.writer.wipe(views)
        self._shapes = {}
        self._cursor_fields["without_edges"] = None if self._has_edges or self.writer.nodes.label else True
        for record in restored.records():
            if is_cancelled():
                return
            self._gather(record)
            if self._unmerged_rows >= self._max_rows:
                self._merge(partial=True)
                self.flush()
        stamp = restored.stamp
        self._merge(epoch=stamp.epoch, commit=stamp.commit, offset=stamp.offset, position=position, partial=False)
        self.commit, self.is_between_commits = stamp.commit, True
        self.flush()

    def add(self, record: Record, offset: int) -> None:
        cursor = self.writer.cursor
        if (record.epoch, record.commit) != (cursor.epoch, self.commit + 1):
            raise RowsMissingError(
                f"Neo4j has graph {record.graph} at commit {self.commit}, but {record.commit} comes next"
            )
        self._gather(record)
        self.is_between_commits = record.last
        if record.last:
            self._merge(commit=record.commit, offset=record.offset, position=offset + 1, partial=False)
            self.commit = record.commit
        elif self._unmerged_rows >= self._max_rows:
            self._merge(position=offset + 1, partial=True)
            self.flush()

    def _gather(self, record: Record) -> None:
        rows = record.rows() if record.kind in SHAPES and (self._has_edges or record.view != EDGES) else []
        self._unmerged.append((record, rows))
        self._unmerged_rows += len(rows)

    def _merge(self, **cursor_fields: object) -> None:
        # A write drops views before it writes rows, so the rows from before a drop must be flushed first.
        if len(self.backlog) + self._unmerged_rows > self._max_rows or any(
            record.ends_view for record, _ in self._unmerged
        ):
            self.flush()
        self._take(self._unmerged)
        self._unmerged, self._unmerged_rows = [], 0
        self._cursor_fields |= cursor_fields | {"views": listed_views(self._shapes)}

    def _take(self, records: Iterable[tuple[Record, list[object]]]) -> None:
        for record, rows in records:
            if record.ends_view and record.view in self._shapes:
                self.backlog.dropped[record.view] = self._shapes.pop(record.view)
            elif record.state == "added" and record.shape in SHAPES and (record.options or {}).get("store", True):
                self._shapes[record.view] = str(record.shape)
            elif rows and (record.view in self._shapes or record.view == EDGES):
                self.backlog.add(record.view, SHAPES[record.kind], rows)

    def flush(self) -> None:
        """Write all that has been merged, and wait for it."""
        self._finish_writing()
        self.keep_writing()
        self._finish_writing()

    @property
    def writing_for_s(self) -> float:
        return time.monotonic() - self._writing_since if self.writing else 0

    def keep_writing(self, when_done: Callable[[], None] = lambda: None) -> None:
        """Start writing the backlog, unless the previous write is still running."""
        if self.writing and self.writing.done():
            self._finish_writing()
        if self._cursor_fields and not self.writing:
            self._writing_since = time.monotonic()
            self.writing = self._thread.submit(self._write, self.backlog, self._cursor_fields)
            self.writing.add_done_callback(lambda _: when_done())
            self.backlog, self._cursor_fields = Backlog(), {}

    def _finish_writing(self) -> None:
        if self.writing:
            self.writing.result()
            self.writing = None

    def _write(self, backlog: Backlog, cursor_fields: dict[str, object]) -> None:
        self.writer.write(backlog, **cursor_fields)
        log.debug("graph %s: stored %d rows", self.writer.cursor.graph, len(backlog))
