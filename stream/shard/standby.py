"""A standby's copy of one shard. It folds the owner's commits, and keeps views current beside the published rows.

An exact view is the same wherever it is computed, so it is repaired here as on the owner, and a takeover keeps it.
A spanner depends on its history. So the copy only mirrors its published edges, and runs the views over it on those.
These and the approximate views are built anew by a takeover, as by a restart.
"""

from collections.abc import Hashable

from pathwatch.engines.core.changes import Changes
from pathwatch.engines.core.errors import ViewTooLargeError
from pathwatch.engines.core.graph import Graph
from pathwatch.engines.core.rows import EDGE_ROWS
from pathwatch.engines.core.table import GraphTable, Table
from pathwatch.engines.encoding.fold import Fold, stage_edges
from pathwatch.stream.config.settings import EDGES, GraphConfig, own_options, view_kind
from pathwatch.stream.records.commits import Record
from pathwatch.stream.shard.replica import Replica, edge_updates
from pathwatch.stream.shard.views import Views


class _Mirror(GraphTable):
    """A spanner's published edges, as a graph of their own."""

    def __init__(self, whole: GraphTable, rows: Fold) -> None:
        super().__init__(Graph())
        for chunk in rows.snapshot().chunks(100_000):
            self.graph.apply([(row.source, row.target, row.new) for row in chunk])
        self.neighbours = whole.neighbours  # type: ignore[method-assign]

    def has_edge(self, source: Hashable, target: Hashable) -> bool:
        return self.graph.weight(source, target) is not None


class StandbyViews(Views):
    def __init__(self, config: GraphConfig, restored: Replica, whole: GraphConfig | None) -> None:
        super().__init__(config, restored, whole, restored.graph)
        self._restored = restored
        self._mirrors: dict[str, _Mirror] = {}
        for state in self._op_states:
            state.configure(self._whole)
        for name in config.build_order():
            if (notice := restored.notices.get(name)) is None or notice.ends_view:
                self.failures[name] = str(notice.reason) if notice else "it has not been built yet"
                continue
            try:
                self.views[name] = self._build(name)
            except ViewTooLargeError as error:
                self.failures[name] = str(error)
        self._break_ties({})

    def _build(self, name: str) -> Table:
        options = own_options(self.config.views[name])
        if view_kind(self.config.views[name]["kind"]).shape is EDGE_ROWS:
            self._mirrors[name] = _Mirror(self.edges, self._restored.table(name, EDGE_ROWS))
            return self._mirrors[name]
        over = options.pop("over", None)
        if over and over not in self._mirrors:
            raise ViewTooLargeError(f"the spanner that this view runs over has ended: {self.failures[over]}")
        return self._build_on(self._mirrors[over].graph if over else self.graph, name, options)

    def follow(self, records: list[Record]) -> None:
        """Take the public and private records of whole transactions, as one batch. None may add or end a view."""
        restored, graphs = self._restored, [self.edges, *self._mirrors.values()]
        for edges in graphs:
            edges.recycle_vertices()
        for record in records:
            restored.stage(record)
            if record.row_shape and record.view in self._mirrors:
                stage_edges(self._mirrors[record.view].graph, edge_updates(record))
        for state in self._op_states:
            edits = [row for it in records if it.kind == state.kind for row in state.decoder.decode(it.changes)]
            state.follow(edits, self.views)
        changes: dict[Graph, Changes | None] = {}
        for edges in graphs:
            try:
                changes[edges.graph] = edges.commit_staged()
            except ViewTooLargeError as error:
                changes[edges.graph] = error.changes
        self._drop_failed()
        for view in self.views.values():
            view.take_withdrawn()
        self._break_ties(changes)

    def _break_ties(self, changes: dict[Graph, Changes | None]) -> None:
        for name, view in self.views.items():
            if view.is_exact:
                own = changes.get(view.graph)
                self._restored.table(name, view.shape).guide(view, None if own is None else view.changes_in(own))

    def published_rows(self, view: str) -> Table | Fold:
        return self.edges if view == EDGES else self._restored.table(view, self.views[view].shape)

    def end(self, keep_views: bool) -> tuple[Replica, dict[str, Table]]:
        """The rows and, with `keep_views`, the views that an `Owner` of the same configuration can go on with."""
        warm = {}
        for name, view in self.views.items():
            if keep_views and view.is_exact and view.graph is self.graph and not self.config.single_pass:
                warm[name] = view
            else:
                view.close()
        for rows in self._restored.tables.values():
            rows.stop_guiding()
        self._restored.stamp = self.stamp
        return self._restored, warm
