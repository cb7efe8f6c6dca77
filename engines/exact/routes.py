"""Exact distances and next hops between pairs of vertices."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

from pathwatch.engines.core import options
from pathwatch.engines.core.graph import Graph
from pathwatch.engines.core.rows import ROUTE_ROWS, RouteChange
from pathwatch.engines.core.table import Answer, Key, Table
from pathwatch.engines.core.view import View
from pathwatch.engines.encoding.fold import Fold
from pathwatch.engines.exact._alternates import choices
from pathwatch.engines.exact._routes import RoutesKernel
from pathwatch.engines.exact._source_routes import SourceRoutesKernel
from pathwatch.engines.spanners.spanner import Spanner


class RoutesTable(Table):
    shape = ROUTE_ROWS
    is_exact = True
    vertex_options = ("sources", "targets")
    _kernel: RoutesKernel

    def __init__(
        self,
        graph: Graph,
        kernel: RoutesKernel,
        sources: Iterable[Hashable],
        targets: Iterable[Hashable],
        owns: Callable[[Any], bool] | None,
    ) -> None:
        super().__init__(graph, kernel)
        self._sources, self._targets, self._owns = frozenset(sources), frozenset(targets), owns
        self.direction = "from" if self._sources and not self._targets else "to"
        self.is_partial = owns is not None

    def keeps(self, key: Key) -> bool:
        source, target = key
        listed = source in (self._sources or [source]) and target in (self._targets or [target])
        return listed and (self._owns is None or self._owns(target))

    def page(self, count: int, after: tuple[str, ...], source: str | None, target: str | None) -> list[Any]:
        """Source by source, because a copy of the whole table could take gigabytes."""
        if source is not None or target is not None:
            return super().page(count, after, source, target)
        rows: list[Any] = []
        sources: Iterable[Any] = self._sources or self.graph.vertices()
        for vertex in sorted(vertex for vertex in sources if (vertex,) >= after[:1]):
            rows += super().page(count - len(rows), after, vertex, None)
            if len(rows) == count:
                break
        return rows

    def rows_give_paths(self) -> bool:
        return not self._sources

    def answer(self, key: Key) -> Answer:
        return self.distance(key), self._kernel.path(*key)

    def distance(self, key: Key) -> float:
        self.check_listed(*key)
        return self._kernel.distance(*key)

    def _answer_after(self, updates: list[Any], key: Key, most_work: float) -> Answer:
        """One search costs less than a repair of every column."""
        source, target = key
        return self.graph._try(
            updates, (), lambda _: self.graph._route(source, target, most_work, None, self._kernel.hops)
        )

    def choices(self, source: Hashable, targets: list[Any], most_work: float) -> list[tuple[list[Any], list[Any]]]:
        for target in targets:
            self.check_listed(source, target)
        return choices(self._kernel, source, targets, most_work)

    def check_listed(self, source: Hashable, target: Hashable) -> None:
        # "Unreachable" would be a wrong answer for a pair that the table does not keep.
        if self._sources and source not in self._sources:
            raise ValueError(f"{source!r} is not among the sources of these routes")
        if self._targets and target not in self._targets:
            raise ValueError(f"{target!r} is not among the targets of these routes")

    @classmethod
    def is_divisible(cls, options: Mapping[str, Any]) -> bool:
        # A spanner depends on how updates fell into batches, so the shards could not agree on one.
        return "over" not in options and ("targets" in options or "sources" not in options)

    @classmethod
    def build_partial(cls, graph: Graph, owns: Callable[[Any], bool], options: Mapping[str, Any]) -> "Routes":
        return _PartialRoutes(graph, owns, **options)


class Routes(View[RouteChange[Any]]):
    """One row per ordered pair of different, connected vertices: its distance and next hop.

    The table is a shortest-path tree per target (Cicerone, Di Stefano, Frigioni and Nanni), at 12 bytes
    per vertex and target. If only `sources` are listed it is a tree per source, at 16 bytes per vertex
    and source. An update takes O(1) per tree, plus the repair of the trees that it changes. Next hops never
    form a loop.

    Args:
        sources: Keep only the rows from these vertices.
        targets: Keep only the rows to these vertices.
        hops: Count edges and ignore their weights.
        over: A spanner to run on instead of the whole graph. Distances are then within its stretch.
        memory_limit_mb: A table that needs more raises `ViewTooLargeError`.
        tolerance: Report a change of distance only once it is over this share, such as 0.01. Queries stay exact.
    """

    _table: RoutesTable
    _kernel: RoutesKernel
    _owns: Callable[[Any], bool] | None = None

    def __init__(
        self,
        graph: Graph,
        *,
        sources: Iterable[Hashable] | None = None,
        targets: Iterable[Hashable] | None = None,
        hops: bool = False,
        over: Spanner | None = None,
        memory_limit_mb: float = 1024,
        tolerance: float = 0,
    ) -> None:
        sources = None if sources is None else options.vertices("sources", sources)
        targets = None if targets is None else options.vertices("targets", targets)
        layout = SourceRoutesKernel if sources and not targets else RoutesKernel
        limit_mb = options.number("memory_limit_mb", memory_limit_mb, at_least=0)
        tolerance = options.tolerance(tolerance)
        kernel = layout(sources, targets, options.hops(hops, over), limit_mb, self._owns)
        super().__init__(RoutesTable(graph, kernel, sources or (), targets or (), self._owns), over)
        self._set_tolerance(tolerance, Fold)

    def distance(self, source: Hashable, target: Hashable) -> float:
        """The distance from `source` to `target`, or `math.inf` if no path leads there."""
        self._table.check_listed(source, target)
        return self._kernel.distance(source, target)

    def path(self, source: Hashable, target: Hashable, *, avoid: Iterable[Hashable] | None = None) -> list[Any] | None:
        """A shortest path with both ends that passes no vertex in `avoid`, or None if there is none."""
        if avoid is not None:
            return self._table.answer_avoiding((source, target), avoid)[1]
        self._table.check_listed(source, target)
        return self._kernel.path(source, target)

    def next_hops(self, source: Hashable, target: Hashable) -> list[Any]:
        """Every neighbour of `source` that starts a shortest path to `target`. The row's `via` is the first."""
        return self._table.choices(source, [target], math.inf)[0][0]

    def backups(self, source: Hashable, target: Hashable) -> list[Any]:
        """The loop-free alternates of RFC 5286, the shortest way first.

        They are the other neighbours whose own shortest paths to `target` never come back through `source`.
        """
        return self._table.choices(source, [target], math.inf)[0][1]


class _PartialRoutes(Routes):
    def __init__(self, graph: Graph, owns: Callable[[Any], bool], **options: Any) -> None:
        self._owns = owns
        super().__init__(graph, **options)
