"""The exact distance and path between any two vertices."""

from __future__ import annotations

import warnings
from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

from pathwatch.engines.core import options
from pathwatch.engines.core.changes import Changes
from pathwatch.engines.core.errors import AdviceWarning
from pathwatch.engines.core.graph import Graph
from pathwatch.engines.core.rows import ROUTE_ROWS, RouteChange
from pathwatch.engines.core.table import Answer, Key, Table
from pathwatch.engines.core.view import View
from pathwatch.engines.encoding.fold import Fold
from pathwatch.engines.index._index import IndexKernel
from pathwatch.engines.index.tuning import Tuning

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


class IndexTable(Table):
    shape = ROUTE_ROWS
    is_exact = True
    may_answer_any_pair = True
    vertex_options = ("pairs",)
    _kernel: IndexKernel

    def __init__(self, graph: Graph, kernel: IndexKernel, hops: bool) -> None:
        super().__init__(graph, kernel)
        self._hops = hops
        self._withdrawn: set[Key] = set()

    @property
    def answers_any_pair(self) -> bool:
        return not self._hops and self._kernel.refusal is None

    def keeps(self, key: Key) -> bool:
        return self._kernel.is_watched(*key)

    def listed_vertices(self) -> list[Any]:
        return [vertex for pair in self._kernel.pair_names() for vertex in pair]

    def answer(self, key: Key) -> Answer:
        return self._kernel.route(*key)

    def answer_within(self, key: Key, most_work: float) -> Answer:
        source, target = key
        return self._kernel.route(source, target, most_work)

    def distance(self, key: Key) -> float:
        return self._kernel.distance(*key)

    def matrix(self, sources: list[Any], targets: list[Any], most_work: float) -> bytearray:
        return self._kernel.matrix(sources, targets, most_work)

    def work_per_new_edge(self) -> float:
        return 150 * len(self._kernel.pair_names())  # about four queries for each

    def answers_without_search(self, key: Key) -> bool:
        return self._kernel.refusal is None

    def edit(self, option: str, wanted: Mapping[Key, bool]) -> None:
        self._kernel.edit_in_next_batch(dict(wanted))
        self._withdrawn = {pair for pair, is_wanted in wanted.items() if not is_wanted}

    def take_withdrawn(self) -> Collection[Key]:
        withdrawn, self._withdrawn = self._withdrawn, set()
        return withdrawn

    def advice(self) -> str | None:
        if (refusal := self._kernel.refusal) is None:
            return None
        return f"the index answers by search, which is exact but slow, as the graph does not suit it: {refusal}"


class Index(View[RouteChange[Any]]):
    """The exact distance and path between any two vertices, in microseconds on a road map.

    It follows every kind of update, and has a row for each watched pair that is connected. Distances are exact for
    whole weights, and otherwise can differ from Dijkstra's in their last bits. A path has real edges and no loop.

    It needs a graph that small sets of vertices split, as they do roads, rails and grids. On any other graph, or
    beyond its memory limit, it warns once and answers by search.

    Args:
        pairs: The `(source, target)` pairs to watch. Their vertices need not be in the graph yet.
        hops: Count edges and ignore their weights.
        memory_limit_mb: Near this the index keeps fewer labels, and answers more slowly.
        tolerance: Report a change of distance only once it is over this share, such as 0.01. Queries stay exact.
    """

    _table: IndexTable
    _kernel: IndexKernel
    _tuning = Tuning()

    def __init__(
        self,
        graph: Graph,
        *,
        pairs: Iterable[tuple[Hashable, Hashable]] = (),
        hops: bool = False,
        memory_limit_mb: float = 1024,
        tolerance: float = 0,
    ) -> None:
        limit_mb = options.number("memory_limit_mb", memory_limit_mb, at_least=0)
        tolerance = options.tolerance(tolerance)
        kernel = IndexKernel(options.pairs("pairs", pairs), options.flag("hops", hops), limit_mb, self._tuning)
        super().__init__(IndexTable(graph, kernel, hops))
        self._set_tolerance(tolerance, Fold)
        self._has_warned = False
        if kernel.refusal:
            self._warn()

    def _warn(self) -> None:
        if not self._has_warned:
            self._has_warned = True
            warnings.warn(str(self._table.advice()), AdviceWarning, stacklevel=3)

    def distance(self, source: Hashable, target: Hashable) -> float:
        """The distance from `source` to `target`, or `math.inf` if no path leads there."""
        if self._kernel.refusal:
            self._warn()
        return self._kernel.distance(source, target)

    def path(self, source: Hashable, target: Hashable, *, avoid: Iterable[Hashable] | None = None) -> list[Any] | None:
        """A shortest path with both ends that passes no vertex in `avoid`, or None if there is none."""
        if self._kernel.refusal:
            self._warn()
        if avoid is not None:
            return self._table.answer_avoiding((source, target), avoid)[1]
        return self._kernel.route(source, target)[1]

    def matrix(self, sources: Iterable[Hashable], targets: Iterable[Hashable]) -> NDArray[np.float64]:
        """The distances as an array with a row for each source, and `inf` where no path leads."""
        import numpy as np  # slow to import, and most programs never get here

        rows, columns = options.sequence("sources", sources), options.sequence("targets", targets)
        if self._kernel.refusal:
            self._warn()
        return np.frombuffer(self._kernel.matrix(rows, columns)).reshape(len(rows), len(columns))

    @property
    def pairs(self) -> list[tuple[Any, Any]]:
        """The pairs that are watched now."""
        return self._kernel.pair_names()

    def add_pair(self, source: Hashable, target: Hashable) -> Changes:
        """Watch the pair if it is not watched, and return the changes."""
        return self._graph._edit(self._kernel, dict.fromkeys(options.pairs("pair", [(source, target)]), True))

    def remove_pair(self, source: Hashable, target: Hashable) -> Changes:
        """Stop watching the pair, and return the changes."""
        return self._graph._edit(self._kernel, dict.fromkeys(options.pairs("pair", [(source, target)]), False))
