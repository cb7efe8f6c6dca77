"""The owner of one shard, which turns batches into commits. It does no I/O.

The worker and `pathwatch run` both drive this, so they publish the same records.
"""

import itertools
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import NamedTuple

from pathwatch.engines.core.batch import Batch
from pathwatch.engines.core.changes import TableChanges
from pathwatch.engines.core.errors import ViewTooLargeError
from pathwatch.engines.core.graph import Graph
from pathwatch.engines.core.links import LinkRows
from pathwatch.engines.core.table import Table
from pathwatch.engines.encoding.edge_copy import EdgeCopy
from pathwatch.engines.encoding.fold import Fold
from pathwatch.stream.config.settings import EDGES, GraphConfig, arguments, effective
from pathwatch.stream.records.commits import (
    ARRIVALS,
    CHUNK_ROWS,
    SHARD_EDGES,
    Record,
    Stamp,
    change_records,
    link_records,
    row_records,
    stamped,
    view_notice,
)
from pathwatch.stream.records.progress import ShardProgress
from pathwatch.stream.shard.alerting.alerts import AlertOutput, RebuiltView
from pathwatch.stream.shard.alerting.timers import Key
from pathwatch.stream.shard.replica import Replica
from pathwatch.stream.shard.views import Views
from pathwatch.updates.rules import Timing


class BatchOutput(NamedTuple):
    """The records to write for one batch. `commit` and `private` are encoded lazily."""

    commit: Iterable[Record]  # for the changes topic
    alerts: list[bytes]
    private: Iterable[Record]  # what recovery needs beyond the commit
    changes: int  # how many changes the commit has
    time: float | None = None  # the commit's, if the batch made one


class ShardCopy(NamedTuple):
    """All that a restart needs. It stays as it is while the shard goes on."""

    stamp: Stamp
    notices: list[Record]
    edges: EdgeCopy
    links: LinkRows
    views: dict[str, TableChanges]


class Owner(Views):
    is_owner = True

    def __init__(self, config: GraphConfig, restored: Replica, whole: GraphConfig | None = None) -> None:
        # A single pass is replayed, on a graph of its own.
        super().__init__(config, restored, whole, Graph(config.directed) if config.single_pass else restored.graph)
        self.row_counts = {name: len(table) for name, table in restored.tables.items()}
        if restored.graph.edge_count and not self.stamp.shard:
            self.row_counts[EDGES] = restored.graph.edge_count
        self.peak_rows = {  # where none is stored, all that fires may be from one outage
            name: restored.peak_rows.get(name, self.row_counts.get(name, 0) + self.alerts.most_firing(name))
            for name in config.views
        }
        # A shard other than 0, or a single pass, writes private records regardless.
        self.keeps_private = bool(config.alerts)
        self._published: dict[str, Fold] = {}  # the rows of the views that have a tolerance
        self._single_pass: Table | None = None
        self._warned: set[str] = set()
        self._warnings: list[str] = []

    def start(self, restored: Replica, warm_views: Mapping[str, Table] | None = None) -> BatchOutput:
        """Build the views that a standby has not kept warm, and commit whatever differs from what was published."""
        op_records = [state.records(state.configure(self._whole)) for state in self._op_states]
        if spanner := self.config.single_pass:
            self.views[spanner] = self._single_pass = self._build(spanner)
            self.graph.apply(restored.arrivals)

        notices = [
            view_notice(name, "removed", was.options or {})
            for name, was in restored.notices.items()
            if name not in self.config.views
        ]
        tables, rebuilt = {}, {}
        for name in self.config.build_order():
            if started := self._start_view(name, restored, (warm_views or {}).get(name), notices):
                tables[name], rebuilt[name] = started
                tables[name] = self._to_publish(name, tables[name])
        while restored.tables:
            restored.tables.popitem()[1].close()
        commit, count = self._commit(notices, tables)
        now = self.graph.clock if self.clock.timing.clock == "event" else None  # the wall's has moved on
        self.alerts.start(alert_output := AlertOutput(self.stamp, self.edges), self.config.alerts, rebuilt, now)
        private = itertools.chain(*op_records, alert_output.private)
        time = self.stamp.time if count or notices else None
        return BatchOutput(commit, alert_output.alerts, stamped(self.stamp, private), count, time)

    def _start_view(
        self, name: str, restored: Replica, warm: Table | None, notices: list[Record]
    ) -> tuple[TableChanges, RebuiltView] | None:
        """The changes to publish, and the view as alerts need it. None if the view fails."""
        options, was = self.config.views[name], restored.notices.get(name)
        old, new = effective(was.options) if was and was.options else None, effective(options)
        try:
            view = self.views[name] = self.views.get(name) or warm or self._build(name)
        except ViewTooLargeError as error:
            self.failures[name] = str(error)
            if was is None or not was.ends_view or old != new:
                notices.append(view_notice(name, "failed", options, str(error)))
            return None
        rows = restored.tables.get(name)
        comparable = rows is not None and rows.shape is view.shape
        differences = rows.reconcile(view, old == new) if rows and comparable else view.snapshot()
        if new["tolerance"]:
            self._published[name] = Fold(view.shape, self.graph)
        if was is None or old is None or was.ends_view:
            notices.append(view_notice(name, "added", options))
            return differences, RebuiltView(view, differences, is_new=True)
        if (old["kind"], old["store"]) != (new["kind"], new["store"]):  # the store needs every row anew
            notices += [view_notice(name, "removed", was.options or {}), view_notice(name, "added", options)]
            return view.snapshot(), RebuiltView(view, differences, is_new=not comparable)
        if old != new:
            notices.append(view_notice(name, "changed", options))
        if rows and new["tolerance"]:
            if self.graph is restored.graph:
                self._published[name] = restored.tables.pop(name)
            else:  # a single pass has numbered the vertices anew
                self._published[name].apply(rows.snapshot())
        return differences, RebuiltView(view, differences, is_new=False)

    def _to_publish(self, view: str, exact: TableChanges) -> TableChanges:
        rows = self._published.get(view)
        return exact if rows is None else rows.changes_beyond_tolerance(exact, self.config.views[view]["tolerance"])

    def _build(self, name: str) -> Table:
        view = self.config.views[name]
        if view.get("over") in self.failures:
            raise ViewTooLargeError(f"the spanner that this view runs over has ended: {self.failures[view['over']]}")
        return self._build_on(self.graph, name, arguments(view, self.views))

    def apply(
        self, batch: Batch, offset: int, sent_at: float | None = None, timing: Timing | None = None
    ) -> BatchOutput:
        """Apply one batch. `offset` and `sent_at` are those of its last record.

        `timing` is that of the plan under which it was read, by default this one.
        """
        arrivals = self._single_pass.arrival_count if self._single_pass else 0
        notices, op_records, links = [], [], LinkRows()
        clock = self.clock.timing.clock
        self.clock.change_to(timing or self.config.timing, links)
        for state in self._op_states:
            batch, rows = state.take(batch, self.graph, self.views)
            op_records.append(state.records(rows))
            self.keeps_private |= bool(rows)
        try:
            changes = self.edges.apply(batch, links)
        except ViewTooLargeError as error:
            assert error.changes is not None
            changes = error.changes
            notices = [
                view_notice(it, "failed", self.config.views[it], self.failures[it]) for it in self._drop_failed()
            ]
        self.keeps_private |= bool(links)
        self.stamp = self.stamp._replace(offset=offset, time=self.clock.time(sent_at))
        self.alerts.set_time(self.stamp.time, is_other_clock=clock != self.clock.timing.clock)
        edges = self.edges.changes_in(changes)
        tables = {EDGES: edges} if self.stamp.shard == 0 else {}
        exact = {name: view.changes_in(changes) for name, view in self.views.items()}
        if self.observer:
            self.observer({EDGES: edges} | exact)
        tables |= {name: self._to_publish(name, rows) for name, rows in exact.items()}
        withdrawn = {name: view.take_withdrawn() for name, view in self.views.items()}
        if not notices and not any(tables.values()):
            notices = self._empty_commit(exact, withdrawn, bool(edges))
        commit, count = self._commit(notices, tables)
        alert_output = AlertOutput(self.stamp, self.edges)
        self.alerts.follow(alert_output, self.views, changes if count or notices else None, withdrawn)
        self._warn_once(self.clock.warning(sent_at, self.alerts.has_missed_timer()))
        self._warnings += self.alerts.limit_firing(alert_output, self.graph, self.peak_rows)
        copy = change_records(EDGES, edges, SHARD_EDGES) if self.stamp.shard else ()
        private = itertools.chain(
            copy, self._arrivals(arrivals), link_records(links), *op_records, alert_output.private
        )
        time = self.stamp.time if count or notices else None
        return BatchOutput(commit, alert_output.alerts, stamped(self.stamp, private), count, time)

    def _empty_commit(
        self, exact: dict[str, TableChanges], withdrawn: Mapping[str, Collection[Key]], edges_changed: bool
    ) -> list[Record]:
        """For a batch that publishes no row. An alert, and a change within a tolerance, need a commit to name."""
        view = next((name for name, rows in exact.items() if rows), None)
        view = view or self.alerts.view_with_due_alert(self.views, withdrawn, edges_changed)
        return [Record(view=view, kind=self.views[view].shape.name)] if view else []

    @property
    def may_need_ticks(self) -> bool:
        return self.config.has_timers or (self.config.window is not None and self.stamp.shard == 0)

    def due_tick(self, now: float) -> float | None:
        """The time for a tick, if one is due when the wall clock says `now`.

        An event clock needs one only after a change of the configuration, and that tick does not move it.
        """
        timing = self.config.timing
        if (time := self.graph.clock if timing.clock == "event" else now) is None:
            return None
        is_other_clock = timing.clock != self.clock.timing.clock
        is_due = (
            (timing.window and self.stamp.shard == 0 and self.clock.has_expired(timing.window, time))
            or (self.alerts.waiting_count() and is_other_clock)
            or self.alerts.has_unstarted_timers()
            or self.alerts.view_with_due_timer(time, self.views)
        )
        return time if is_due else None

    def _drop_failed(self) -> list[str]:
        failed = super()._drop_failed()
        for name in self._published.keys() & failed:
            self._published.pop(name).close()
        return failed

    def _commit(self, notices: list[Record], tables: dict[str, TableChanges]) -> tuple[Iterable[Record], int]:
        for notice in notices:
            if notice.ends_view:
                self.row_counts.pop(notice.view, None)
        for name, changes in tables.items():
            self.row_counts[name] = self.row_counts.get(name, 0) + changes.growth
            self.peak_rows[name] = max(self.peak_rows.get(name, 0), self.row_counts[name])
        count = sum(map(len, tables.values()))
        if not notices and not count:
            return (), 0
        self.stamp = self.stamp._replace(commit=self.stamp.commit + 1)
        rows = (change_records(name, changes) for name, changes in tables.items())
        return stamped(self.stamp, itertools.chain(notices, *rows)), count

    def _arrivals(self, first: int) -> Iterable[Record]:
        """A single pass is restored from these, and not from the published edges."""
        if (spanner := self._single_pass) is None:
            return ()
        stop = spanner.arrival_count
        chunks = (spanner.arrivals(at, min(at + CHUNK_ROWS, stop)) for at in range(first, stop, CHUNK_ROWS))
        return (record for rows in chunks for record in row_records(EDGES, ARRIVALS, rows))

    def copy(self) -> ShardCopy:
        notices = [
            view_notice(name, "failed" if name in self.failures else "added", options, self.failures.get(name))
            for name, options in self.config.views.items()
        ]
        views = {name: self.published_rows(name).snapshot() for name in self.views}
        return ShardCopy(self.stamp, notices, EdgeCopy(self.graph), self.edges.link_rows(), views)

    def private_records(self) -> Iterator[Record]:
        """What a restart needs beyond `copy`. The rows are copied now, and encoded lazily."""
        op_records = (state.records(state.rows()) for state in self._op_states)
        return itertools.chain(self._arrivals(0), *op_records, self.alerts.snapshot())

    def published_rows(self, view: str) -> Table | Fold:
        return self._published[view] if view in self._published else self.views.get(view, self.edges)

    def note_progress(self, progress: ShardProgress, outputs: list[BatchOutput]) -> None:
        """Say where the shard stands after these outputs."""
        if (progress.timing.clock == "event") != (self.clock.timing.clock == "event"):
            progress.timed_after, progress.latest_commit_time = progress.commit, None
        times = [progress.latest_commit_time, *(output.time for output in outputs)]
        progress.latest_commit_time = max((time for time in times if time is not None), default=None)
        progress.commit, progress.offset, progress.time = self.stamp.commit, self.stamp.offset, self.stamp.time
        progress.timing = self.clock.timing
        progress.late += self.clock.take_late_count()
        progress.vertices, progress.edges = self.graph.vertex_count, self.graph.edge_count
        progress.links = self.edges.link_count
        progress.keeps_private |= self.keeps_private
        progress.changes += sum(output.changes for output in outputs)
        progress.rows, progress.firing = dict(self.row_counts), self.alerts.counts()
        progress.peak_rows = dict(self.peak_rows)
        progress.added = {it.kind: counts for it in self._op_states if (counts := it.added_counts())}
        progress.failed_views, progress.failure = self.failures, None

    def _warn_once(self, text: str | None) -> None:
        if text and text not in self._warned:
            self._warned.add(text)
            self._warnings.append(text)

    def new_warnings(self) -> list[str]:
        """The failures, advice and other warnings that earlier calls have not returned."""
        texts = {name: view.advice() for name, view in self.views.items() if name not in self._warned}
        texts |= {name: f"failed: {reason}" for name, reason in self.failures.items() if name not in self._warned}
        self._warned.update(name for name, text in texts.items() if text)
        others, self._warnings = [f"graph {self.stamp.graph}: {text}" for text in self._warnings], []
        return others + [f"view {name} of graph {self.stamp.graph}: {text}" for name, text in texts.items() if text]
