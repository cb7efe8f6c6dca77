"""One shard of a graph as it was last published: the fold of a snapshot and the commits since."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import msgspec

from pathwatch.engines.core.batch import Batch
from pathwatch.engines.core.graph import Graph
from pathwatch.engines.core.ops import DELETE, SET, CheckedUpdate
from pathwatch.engines.core.rows import EDGE_ROWS, SHAPES, Shape
from pathwatch.engines.core.table import GraphTable, Table
from pathwatch.engines.encoding.fold import Fold, fold_links, stage_edges
from pathwatch.errors import DataLostError
from pathwatch.stream.config.settings import EDGES
from pathwatch.stream.records.commits import (
    ARRIVALS,
    FIRING,
    LINKS,
    RULE,
    SHARD_EDGES,
    TIMED_LINKS,
    TIMERS,
    TRAILER,
    Record,
    Stamp,
    change_records,
    stamped,
)
from pathwatch.stream.records.progress import ShardProgress
from pathwatch.stream.records.stored_rows import read_changes, read_links
from pathwatch.stream.shard.alerting.alerts import Alerts
from pathwatch.stream.shard.list_edits import Pairs, Roots
from pathwatch.stream.shard.op_state import OpState
from pathwatch.updates.rules import Timing

# Each sees what the one before it has left of a batch.
OP_STATES: tuple[type[OpState[Any]], ...] = (Roots, Pairs)

_KINDS = [
    *SHAPES,
    "view",
    ARRIVALS,
    SHARD_EDGES,
    FIRING,
    LINKS,
    RULE,
    TIMED_LINKS,
    TIMERS,
    TRAILER,
    *(state.kind for state in OP_STATES),
]
assert len(_KINDS) == len(set(_KINDS)), "each OpState needs a kind of record of its own"


class Replica:
    def __init__(self, graph: str, shard: int, epoch: str, directed: bool) -> None:
        self.stamp = Stamp(graph, shard, epoch, commit=0, offset=-1)
        self.notices: dict[str, Record] = {}  # per view that exists or has failed, its last "view" record
        self.graph = Graph(directed)  # the edges and links
        self.edges = GraphTable(self.graph)
        self.tables: dict[str, Fold] = {}  # per view
        self.arrivals: list[tuple[str, str, float]] = []
        self.op_states = {state.kind: state() for state in OP_STATES}
        self.alerts = Alerts()
        self.peak_rows: dict[str, int] = {}  # these two are from the progress record
        self.timing = Timing()

    def take_progress(self, progress: ShardProgress) -> None:
        """What a batch may change although it makes no commit."""
        self.stamp = self.stamp._replace(offset=progress.offset, time=progress.time)
        self.peak_rows, self.timing = progress.peak_rows, progress.timing

    def absorb(self, record: Record) -> None:
        self.stage(record)
        self.edges.commit_staged()

    def absorb_commit(self, record: Record) -> None:
        """For a record of the next commit, whose last record moves the stamp."""
        self.absorb(record)
        if record.last:
            self.stamp = record.stamp

    def stage(self, record: Record) -> None:
        """As `absorb`, except that changes to the edges wait for `edges.commit_staged`."""
        if record.kind == "view":
            if record.ends_view and record.view in self.tables:
                self.tables.pop(record.view).close()
            self.notices[record.view] = record
            if record.state == "removed":
                del self.notices[record.view]
        elif record.kind == ARRIVALS:
            self.arrivals += record.rows()
        elif record.kind in (LINKS, TIMED_LINKS):
            fold_links(self.graph, read_links(bytes(record.changes)))
        elif state := self.op_states.get(record.kind):
            state.restore(state.decoder.decode(record.changes))
        elif record.kind in (RULE, FIRING, TIMERS):
            self.alerts.restore(record)
        elif record.row_shape and record.view == EDGES:
            stage_edges(self.graph, edge_updates(record))
        elif shape := record.row_shape:
            if batches := read_changes(bytes(record.changes), shape):
                self.table(record.view, shape).apply_batches(*batches)
            else:
                self.table(record.view, shape).apply(record.rows())

    def table(self, view: str, shape: Shape) -> Fold:
        if view not in self.tables:
            self.tables[view] = Fold(shape, self.graph)
        return self.tables[view]

    def records(self) -> Iterator[Record]:
        """The public rows, as a single commit that starts from empty tables."""
        return stamped(self.stamp, self._records())

    def _records(self) -> Iterator[Record]:
        for notice in self.notices.values():
            yield notice if notice.ends_view else msgspec.structs.replace(notice, state="added")
        if self.stamp.shard == 0:
            yield from change_records(EDGES, self.edges.snapshot())
        for view, table in self.tables.items():
            yield from change_records(view, table.snapshot())


def edge_updates(record: Record) -> Batch:
    """The updates that make a record's changes to edges."""
    if batches := read_changes(bytes(record.changes), EDGE_ROWS):
        return batches[0]
    return Batch(CheckedUpdate(DELETE if it.new is None else SET, it.source, it.target, it.new) for it in record.rows())


@dataclass
class Recovered:
    """The result of recovering one partition's graphs."""

    shards: dict[str, Replica] = field(default_factory=dict)
    warm_views: dict[str, dict[str, Table]] = field(default_factory=dict)  # by graph, those that a standby has kept
    lost: dict[str, DataLostError] = field(default_factory=dict)
    position: int = 0  # in the changes partition: no later commit of these shards lies before it
    log_bytes: int = 0  # at least what that of the progress record should be
    skipped_checkpoint: bool = False  # it was gone or damaged
    fell_back: bool = False  # the last snapshot was gone or damaged

    def add(self, other: "Recovered") -> None:
        """Take in the graphs of an earlier recovery to the same progress record."""
        self.shards |= other.shards
        self.warm_views |= other.warm_views
        self.position = max(self.position, other.position)

    def raise_if_lost(self) -> None:
        for error in self.lost.values():
            raise error
