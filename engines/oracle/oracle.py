"""The distance and a path between any two vertices, within 2 + epsilon."""

from collections.abc import Hashable, Iterable
from typing import Any

from pathwatch.engines.core import options
from pathwatch.engines.core.graph import Graph
from pathwatch.engines.core.rows import ROUTE_ROWS, RouteChange
from pathwatch.engines.core.table import Answer, Key, Table
from pathwatch.engines.core.view import View
from pathwatch.engines.oracle._oracle import OracleKernel


class OracleTable(Table):
    shape = ROUTE_ROWS
    vertex_options = ("pairs",)
    _kernel: OracleKernel

    def __init__(self, graph: Graph, kernel: OracleKernel, pairs: Iterable[Key]) -> None:
        super().__init__(graph, kernel)
        self._pairs = frozenset(pairs)

    def keeps(self, key: Key) -> bool:
        return key in self._pairs

    def answer(self, key: Key) -> Answer:
        return self.distance(key), self._kernel.path(*key)

    def distance(self, key: Key) -> float:
        return self._kernel.distance(*key)

    def answers_without_search(self, key: Key) -> bool:
        return True


class Oracle(View[RouteChange[Any]]):
    """Bernstein's oracle for an undirected graph. An answer is at least the distance, and at most 2 + epsilon times it.

    The oracle answers any pair, and has a row for each listed pair that is connected. A path has real edges only,
    and is no longer than its answer. A row's `via` is the first hop of that pair's own path: unlike exact next
    hops, the `via` values of different rows cannot be chained.

    The tables take 8 bytes per pair of vertices for each doubling between the least distance and the greatest.
    An update takes amortized O(m n / epsilon) time per doubling. The paper's nearly linear time only pays off on
    paths of far more edges than graphs that fit in memory usually have. Prefer `Routes`, which is exact, and was
    faster and smaller on both graphs that we measured.

    Args:
        epsilon: At least 0.001. A value above 1 acts as 1.
        pairs: The `(source, target)` pairs to publish.
        memory_limit_mb: Tables that need more raise `ViewTooLargeError`.
    """

    _kernel: OracleKernel

    def __init__(
        self,
        graph: Graph,
        epsilon: float,
        *,
        pairs: Iterable[tuple[Hashable, Hashable]] | None = None,
        memory_limit_mb: float = 1024,
    ) -> None:
        options.undirected(graph, "an oracle")
        listed = [] if pairs is None else options.pairs("pairs", pairs)
        kernel = OracleKernel(
            options.number("epsilon", epsilon, at_least=0.001),
            listed,
            options.number("memory_limit_mb", memory_limit_mb, at_least=0),
        )
        super().__init__(OracleTable(graph, kernel, listed))

    def distance(self, source: Hashable, target: Hashable) -> float:
        """A bound on the distance, or `math.inf` if no path leads there."""
        return self._kernel.distance(source, target)

    def path(self, source: Hashable, target: Hashable) -> list[Any] | None:
        """A path with both ends that is no longer than `distance`, or None if there is none."""
        return self._kernel.path(source, target)
