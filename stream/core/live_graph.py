"""One shard of a graph with its views, turning batches into commits. It does no I/O.

The worker and `pathwatch run` both drive this, so they publish the same records.
"""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any, Literal, NamedTuple

from pathwatch.engines.core._kernel import Kernel
from pathwatch.engines.core.changes import Changes
from pathwatch.engines.core.errors import ViewTooLargeError
from pathwatch.engines.core.graph import Graph
from pathwatch.engines.core.view import View
from pathwatch.engines.spanners._single_pass import SinglePassKernel
from pathwatch.stream.config.settings import EDGES, GraphConfig, arguments, effective, shard_of, view_class
from pathwatch.stream.core.alerts import Rebuilt
from pathwatch.stream.core.links import LinkRow
from pathwatch.stream.core.restored_shard import RestoredShard
from pathwatch.stream.core.roots import RootRow
from pathwatch.stream.formats.records import (
    ARRIVALS,
    CHUNK_ROWS,
    COPY,
    LINKS,
    ROOTS,
    Record,
    change_records,
    row_records,
    stamped,
)
from pathwatch.stream.formats.updates import AnyUpdate, RootUpdate


class Output(NamedTuple):
    """What a batch leaves to be written. It is encoded only as it is taken."""

    commit: Iterable[Record]  # for the changes topic
    alerts: list[bytes]
    private: Iterable[Record]  # what recovery needs beyond the commit
    changes: int  # how many the commit has


class LiveGraph:
    """`config.views` are the views that this shard has, whole or in part."""

    def __init__(self, config: GraphConfig, published: RestoredShard) -> None:
        self.config = config
        self.stamp = published.stamp
        self.graph = Graph(config.directed)
        self._links, self._roots, self.alerts = published.links, published.roots, published.alerts
        self.row_counts = {name: len(table) for name, table in published.tables.items()}
        self.keeps_private = bool(config.alerts)  # beside what a shard or a single pass always does
        self.views: dict[str, View[Any]] = {}
        self.failures: dict[str, str] = {}
        self._gate: SinglePassKernel | None = None
        self._advised: set[str] = set()

    def start(self, published: RestoredShard) -> Output:
        """Load the edges, build the views afresh, and commit whatever differs from what was published."""
        roots = self._roots.configure(self.config)
        if gate := self.config.single_pass:
            self.views[gate] = self._build(gate)
            self._gate = self.views[gate]._kernel
            self.graph.apply(published.arrivals)
        elif (edges := published.tables.pop(EDGES, None)) is not None:
            for rows in edges.snapshot()._chunks(edges, 100_000):
                self.graph.apply([(row.source, row.target, row.new) for row in rows])

        notices = [
            _notice(name, "removed", was.options or {})
            for name, was in published.notices.items()
            if name not in self.config.views
        ]
        tables, watched = [], {}
        for name in self.config.build_order():
            if started := self._start_view(name, published, notices):
                changes, watched[name] = started
                tables.append((name, self.views[name], changes))
        commit, count = self._commit(notices, tables)
        found = self.alerts.start(self.stamp, self.config.alerts, watched)
        private = itertools.chain(row_records("", ROOTS, roots), found.private)
        return Output(commit, found.alerts, stamped(self.stamp, private), count)

    def _start_view(self, name: str, published: RestoredShard, notices: list[Record]) -> tuple[Changes, Rebuilt] | None:
        """What to publish, and what alerts go by. None if the view fails."""
        options, was = self.config.views[name], published.notices.get(name)
        old, new = effective(was.options) if was and was.options else None, effective(options)
        try:
            view = self.views[name] = self.views.get(name) or self._build(name)
        except ViewTooLargeError as error:
            self.failures[name] = str(error)
            if was is None or not was.ends_view or old != new:
                notices.append(_notice(name, "failed", options, str(error)))
            return None
        rows = published.tables.pop(name, None)
        comparable = rows is not None and rows._shape == view._shape
        differences = rows.reconcile(view, old == new) if rows and comparable else view._snapshot()
        if was is None or old is None or was.ends_view:
            notices.append(_notice(name, "added", options))
            return differences, Rebuilt(view, differences, is_new=True)
        if (old["kind"], old["store"]) != (new["kind"], new["store"]):  # the store needs every row anew
            notices += [_notice(name, "removed", was.options or {}), _notice(name, "added", options)]
            return view._snapshot(), Rebuilt(view, differences, is_new=not comparable)
        if old != new:
            notices.append(_notice(name, "changed", options))
        return differences, Rebuilt(view, differences, is_new=False)

    def _build(self, name: str) -> View[Any]:
        view = self.config.views[name]
        if view.get("over") in self.failures:
            raise ViewTooLargeError(f"the spanner that this view runs over has ended: {self.failures[view['over']]}")
        kind, options = view_class(view["kind"]), arguments(view, self.views)
        if name in self.config.trees:
            options["roots"] = self._roots.of(name)
        shard, shards = self.stamp.shard, self.config.shards
        if shards > 1 and kind._divisible(options):
            return kind._share(self.graph, lambda target: shard_of(target, shards) == shard, options)
        return kind(self.graph, **options)

    def apply(self, updates: list[AnyUpdate], offset: int) -> Output:
        """Apply one batch, whose last update record is at `offset`."""
        arrivals = self._gate.arrival_count if self._gate else 0
        notices = []
        updates, orders, roots = self._take_roots(updates)
        plain, links = self._links.resolve(updates, self.graph)
        self.keeps_private |= bool(links or roots)
        try:
            changes = self.graph._apply(plain, orders)
        except ViewTooLargeError as error:
            assert error.changes is not None
            changes = error.changes
            for name, view in list(self.views.items()):
                if view._kernel.failure is not None:
                    del self.views[name]
                    self.failures[name] = str(view._kernel.failure)
                    notices.append(_notice(name, "failed", self.config.views[name], self.failures[name]))
        self.stamp = self.stamp._replace(offset=offset)
        tables: list[tuple[str, Any, Changes]] = [(name, view, changes) for name, view in self.views.items()]
        if self.stamp.shard == 0:
            tables.insert(0, (EDGES, self.graph, changes))
        commit, count = self._commit(notices, tables)
        found = self.alerts.follow(self.stamp, self.views, changes, committed=bool(count or notices))
        private = itertools.chain(self._private(changes, arrivals, links), row_records("", ROOTS, roots), found.private)
        return Output(commit, found.alerts, stamped(self.stamp, private), count)

    def _take_roots(self, updates: list[Any]) -> tuple[list[Any], dict[Kernel, dict[str, bool]], list[RootRow]]:
        """The other updates, what each tree is to do, and the rows to store. A tree that has failed gets them later."""
        if RootUpdate not in set(map(type, updates)):
            return updates, {}, []
        taken = [update for update in updates if type(update) is RootUpdate]
        orders: dict[Kernel, dict[str, bool]] = {}
        for view, vertex, is_root in taken:
            if view in self.views and view in self.config.trees:
                orders.setdefault(self.views[view]._kernel, {})[vertex] = is_root
        return [update for update in updates if type(update) is not RootUpdate], orders, self._roots.take(taken)

    def _commit(self, notices: list[Record], tables: list[tuple[str, Any, Changes]]) -> tuple[Iterable[Record], int]:
        for notice in notices:
            if notice.ends_view:
                self.row_counts.pop(notice.view, None)
        for name, table, changes in tables:
            self.row_counts[name] = self.row_counts.get(name, 0) + changes._growth(table)
        count = sum(changes._count(table) for _, table, changes in tables)
        if not notices and not count:
            return (), 0
        self.stamp = self.stamp._replace(commit=self.stamp.commit + 1)
        rows = (change_records(name, table._shape, changes, table) for name, table, changes in tables)
        return stamped(self.stamp, itertools.chain(notices, *rows)), count

    def _private(self, edges: Changes, first_arrival: int, links: list[LinkRow]) -> Iterator[Record]:
        copy = change_records(EDGES, COPY, edges, self.graph) if self.stamp.shard else ()
        if (gate := self._gate) is None:
            return itertools.chain(copy, row_records(EDGES, LINKS, links))
        stop = gate.arrival_count
        chunks = (gate.arrivals(at, min(at + CHUNK_ROWS, stop)) for at in range(first_arrival, stop, CHUNK_ROWS))
        return (record for rows in chunks for record in row_records(EDGES, ARRIVALS, rows))

    def snapshot(self) -> Iterator[Record]:
        """All that a restart needs, as changes from nothing. The rows are copied now, and encoded when asked for."""
        notices = [
            _notice(name, "failed" if name in self.failures else "added", options, self.failures.get(name))
            for name, options in self.config.views.items()
        ]
        edges = self.graph._rows(self.graph, None)
        return itertools.chain(
            notices,
            change_records(EDGES, "edges", edges, self.graph) if self.stamp.shard == 0 else (),
            self._private(edges, 0, self._links.rows()),
            row_records("", ROOTS, self._roots.rows()),
            self.alerts.snapshot(),
            *(change_records(name, view._shape, view._snapshot(), view) for name, view in self.views.items()),
        )

    def news(self) -> list[str]:
        """Failures and advice that the user has not been told yet."""
        texts = {name: view._advice() for name, view in self.views.items() if name not in self._advised}
        texts |= {name: f"failed: {reason}" for name, reason in self.failures.items() if name not in self._advised}
        self._advised.update(name for name, text in texts.items() if text)
        return [f"view {name} of graph {self.stamp.graph}: {text}" for name, text in texts.items() if text]


def _notice(
    view: str,
    state: Literal["added", "changed", "removed", "failed"],
    options: dict[str, Any],
    reason: str | None = None,
) -> Record:
    shape = view_class(options["kind"])._shape
    return Record(view=view, kind="view", state=state, shape=shape, options=options, reason=reason)
