"""One shard's graph with the views that are built on it. Requests read this, from an owner or from a standby."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any, ClassVar

from pathwatch.engines.core.batch import Batch
from pathwatch.engines.core.changes import TableChanges
from pathwatch.engines.core.graph import Graph
from pathwatch.engines.core.table import GraphTable, Table
from pathwatch.engines.encoding.fold import Fold
from pathwatch.stream.config.settings import GraphConfig, shard_of, view_kind
from pathwatch.stream.shard.clock import GraphClock
from pathwatch.stream.shard.limits import Counted, CountedLinks, has_room, within_limits
from pathwatch.stream.shard.replica import Replica


class Views(ABC):
    """`config.views` are the views that this shard has, whole or in part."""

    is_owner: ClassVar[bool] = False  # only an owner sees each batch, and knows the routes that its rules have seen

    def __init__(self, config: GraphConfig, replica: Replica, whole: GraphConfig | None, graph: Graph) -> None:
        """Shard 0 enforces the limits for all shards, so it also needs the configuration of the `whole` graph."""
        self.config, self._whole = config, whole or config
        self.stamp, self.graph, self.edges = replica.stamp, graph, GraphTable(graph)
        self.clock = GraphClock(self.edges, replica.timing, self.stamp.time)
        self._op_states, self.alerts = list(replica.op_states.values()), replica.alerts
        self.views: dict[str, Table] = {}
        self.failures: dict[str, str] = {}
        self.observer: Callable[[dict[str, TableChanges]], None] | None = None  # gets each batch's exact changes

    @abstractmethod
    def published_rows(self, view: str) -> Table | Fold: ...

    def has_room_for(self, count: int) -> bool:
        """Whether no updates of this number can exceed a limit."""
        return has_room(self.graph, self.config, count) and all(
            counted.count() + count <= getattr(self.config, counted.limit) for counted in self._counted()
        )

    def within_limits(self, messages: list[Batch]) -> Iterable[tuple[slice, str | None]]:
        """Runs of the messages, each with the reason to refuse it or None. Apply each before taking the next."""
        if self.stamp.shard:  # shard 0 has forwarded only what it took
            return [(slice(None), None)]
        return within_limits(self.graph, self.config, self._counted(), messages)

    def _counted(self) -> list[Counted]:
        return [CountedLinks(self.edges), *(state for state in self._op_states if state.limit)]

    def preview_edits(self, batch: Batch, views: dict[str, Table]) -> Batch:
        """Hand the ops on roots and pairs to these views for a trial that follows at once, and return the others."""
        for state in self._op_states:
            batch = state.preview(batch, views)
        return batch

    def _build_on(self, graph: Graph, name: str, options: dict[str, Any]) -> Table:
        kind = view_kind(self.config.views[name]["kind"])
        for state in self._op_states:
            options |= state.options(name)
        shard, shards = self.stamp.shard, self.config.shards
        return kind.build(graph, options, (lambda target: shard_of(target, shards) == shard) if shards > 1 else None)

    def _drop_failed(self) -> list[str]:
        failed = [name for name, view in self.views.items() if view.failure is not None]
        self.failures |= {name: str(self.views.pop(name).failure) for name in failed}
        return failed
