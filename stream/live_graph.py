"""One shard of a graph with its views, turning batches into commits. It does no I/O.

The worker and `pathwatch run` both drive this, so they publish the same records.
"""

import itertools
import zlib
from collections.abc import Iterable, Iterator
from typing import Any, Literal, NamedTuple

from pathwatch.engines._changes import Changes
from pathwatch.engines._single_pass import SinglePassKernel
from pathwatch.engines.errors import ViewTooLargeError
from pathwatch.engines.graph import Graph
from pathwatch.engines.view import View
from pathwatch.stream.config import EDGES, GraphConfig, arguments, effective, view_class
from pathwatch.stream.links import AnyUpdate, LinkRow, Links
from pathwatch.stream.published import Published
from pathwatch.stream.records import ARRIVALS, CHUNK_ROWS, COPY, LINKS, Record, change_records, row_records, stamped


class Output(NamedTuple):
    """What a batch leaves to be written. It is encoded only as it is taken."""

    commit: Iterable[Record]  # for the changes topic
    private: Iterable[Record] = ()  # what recovery needs beyond that


class LiveGraph:
    """`config.views` are the views that this shard has, whole or in part."""

    def __init__(self, config: GraphConfig, published: Published) -> None:
        self.config = config
        self.stamp = published.stamp
        self.graph = Graph(config.directed)
        self.links: Links = published.links
        self.views: dict[str, View[Any]] = {}
        self.failures: dict[str, str] = {}
        self._gate: SinglePassKernel | None = None
        self._advised: set[str] = set()

    def start(self, published: Published) -> Output:
        """Load the edges, build the views afresh, and commit whatever differs from what was published."""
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
        differences = []
        for name in self.config.build_order():
            differences += self._start_view(name, published, notices)
        return Output(self._commit(notices, differences))

    def _start_view(self, name: str, published: Published, notices: list[Record]) -> list[tuple[str, Any, Changes]]:
        options, was = self.config.views[name], published.notices.get(name)
        old, new = effective(was.options) if was and was.options else None, effective(options)
        try:
            view = self.views[name] = self.views.get(name) or self._build(name)
        except ViewTooLargeError as error:
            self.failures[name] = str(error)
            if was is None or not was.ends_view or old != new:
                notices.append(_notice(name, "failed", options, str(error)))
            return []
        rows = published.tables.pop(name, None)
        if was is None or old is None or was.ends_view:
            notices.append(_notice(name, "added", options))
        elif (old["kind"], old["store"]) != (new["kind"], new["store"]):  # the store needs every row anew
            notices += [_notice(name, "removed", was.options or {}), _notice(name, "added", options)]
            rows = None
        elif old != new:
            notices.append(_notice(name, "changed", options))
        if not rows:
            return [(name, view, view._snapshot())]
        return [(name, view, rows.reconcile(view, old == new))]

    def _build(self, name: str) -> View[Any]:
        view = self.config.views[name]
        if view.get("over") in self.failures:
            raise ViewTooLargeError(f"the spanner that this view runs over has ended: {self.failures[view['over']]}")
        kind, options = view_class(view["kind"]), arguments(view, self.views)
        shard, shards = self.stamp.shard, self.config.shards
        if shards > 1 and kind._divisible(options):
            return kind._share(self.graph, lambda target: zlib.crc32(target.encode()) % shards == shard, options)
        return kind(self.graph, **options)

    def apply(self, updates: list[AnyUpdate], offset: int) -> Output:
        """Apply one batch, whose last update record is at `offset`."""
        arrivals = self._gate.arrival_count if self._gate else 0
        notices = []
        plain, links = self.links.resolve(updates, self.graph)
        try:
            changes = self.graph.apply(plain)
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
        commit = self._commit(notices, tables)
        return Output(commit, stamped(self.stamp, self._private(changes, arrivals, links)))

    def _commit(self, notices: list[Record], tables: list[tuple[str, Any, Changes]]) -> Iterable[Record]:
        tables = [(name, table, changes) for name, table, changes in tables if changes._count(table)]
        if not notices and not tables:
            return ()
        self.stamp = self.stamp._replace(commit=self.stamp.commit + 1)
        rows = (change_records(name, table._shape, changes, table) for name, table, changes in tables)
        return stamped(self.stamp, itertools.chain(notices, *rows))

    def _private(self, edges: Changes, first_arrival: int, links: list[LinkRow]) -> Iterator[Record]:
        copy = change_records(EDGES, COPY, edges, self.graph) if self.stamp.shard else ()
        if (gate := self._gate) is None:
            parts = (links[at : at + CHUNK_ROWS] for at in range(0, len(links), CHUNK_ROWS))
            return itertools.chain(copy, (record for rows in parts for record in row_records(EDGES, LINKS, rows)))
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
            self._private(edges, 0, self.links.rows()),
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
