"""A sparse subgraph with a bound on every detour."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, Literal

from pathwatch.engines.core import options
from pathwatch.engines.core.errors import OptionError
from pathwatch.engines.core.graph import Graph, to_networkx
from pathwatch.engines.core.rows import EDGE_ROWS, EdgeChange
from pathwatch.engines.core.table import Answer, Key, Table
from pathwatch.engines.core.view import View
from pathwatch.engines.spanners._elkin_spanner import ElkinKernel
from pathwatch.engines.spanners._greedy_spanner import GreedyKernel
from pathwatch.engines.spanners._single_pass import SinglePassKernel

if TYPE_CHECKING:
    import networkx as nx


class SpannerTable(Table):
    shape = EDGE_ROWS
    _kernel: ElkinKernel | GreedyKernel | SinglePassKernel

    def __init__(self, graph: Graph, kernel: ElkinKernel | GreedyKernel | SinglePassKernel, stretch: float) -> None:
        super().__init__(graph, kernel)
        self._stretch = stretch

    def answer(self, key: Key) -> Answer:
        return self.answer_within(key, math.inf)

    def answer_within(self, key: Key, most_work: float) -> Answer:
        source, target = key
        return self.graph._route(source, target, most_work, self._kernel)

    def answers_without_search(self, key: Key) -> bool:
        return False

    def has_edge(self, source: Hashable, target: Hashable) -> bool:
        return self.graph._is_kept(source, target, self._kernel)

    def advice(self) -> str | None:
        classes = 0 if isinstance(self._kernel, GreedyKernel) else self._kernel.weight_classes
        if self._stretch < 3 or self._stretch % 2 != 1 or classes < 10:
            return None
        return (
            f"at stretch {self._stretch:g} only edges of equal weight stand in for each other, and this graph "
            f"has many different weights; stretch {self._stretch + 1:g}, or the method greedy, may keep far fewer edges"
        )


class SinglePassTable(SpannerTable):
    _kernel: SinglePassKernel

    @property
    def arrival_count(self) -> int:
        return self._kernel.arrival_count

    def arrivals(self, start: int, stop: int) -> list[tuple[Any, Any, float]]:
        return self._kernel.arrivals(start, stop)


class Spanner(View[EdgeChange[Any]]):
    """One row per kept edge. No distance in the spanner exceeds `stretch` times the distance in the graph.

    For undirected graphs. Either method repairs only what an update breaks.

    Args:
        stretch: The bound, at least 1.
        seed: The same seed and batches give the same spanner.
        method: "elkin" takes O(1) expected time for an insertion and for most deletions. Only edges of
            similar weight stand in for each other, and how similar is set by how far `stretch` is above an
            odd number: 3 merges equal weights only, and 4 those within a factor of 4/3. So choose an even
            stretch for real weights. Below 3 it keeps every edge. "greedy" searches for a path for each
            edge, keeps far fewer, and suits any stretch and weights.
        single_pass: The graph itself drops every edge, present or future, that is not in the spanner, so
            memory grows with the spanner and not with the stream. The graph then refuses deletions, and a
            repeated edge counts at its lightest weight.
    """

    def __init__(
        self,
        graph: Graph,
        stretch: float = 3,
        *,
        seed: int = 0,
        method: Literal["elkin", "greedy"] = "elkin",
        single_pass: bool = False,
    ) -> None:
        stretch = options.number("stretch", stretch, at_least=1)
        greedy = options.choice("method", method, "elkin", "greedy") == "greedy"
        if isinstance(seed, bool) or not isinstance(seed, int):
            raise OptionError("seed", f"must be a whole number, not {seed!r}")
        options.undirected(graph, "a spanner")
        if not options.flag("single_pass", single_pass):
            kernel = GreedyKernel(stretch) if greedy else ElkinKernel(stretch, seed % 2**64)
            super().__init__(SpannerTable(graph, kernel, stretch))
            return
        if any(isinstance(kernel, SinglePassKernel) for kernel in graph._kernels):
            raise OptionError("single_pass", "a graph can have only one single-pass spanner")
        if graph._link_count:
            raise OptionError("single_pass", "cannot be had on a graph with links")
        if graph.window:
            raise OptionError("single_pass", "takes no deletions, so it cannot be had on a graph with a window")
        if graph.edge_count and graph._kernels:  # the other views would change, and no caller would get the changes
            raise OptionError("single_pass", "must be made before the graph's other views, or before its edges")
        edges = graph.edges()
        graph.apply((source, target, None) for source, target, _ in edges)
        super().__init__(SinglePassTable(graph, SinglePassKernel(stretch, seed % 2**64, greedy), stretch))
        graph.apply(edges)

    def edges(self) -> list[tuple[Any, Any, float]]:
        """The kept edges, each once, as `(source, target, weight)`."""
        return [(row.source, row.target, row.new or 0.0) for row in self.rows()]

    def to_networkx(self, weight: str = "weight") -> nx.Graph:
        """A NetworkX copy of the spanner as it is now."""
        return to_networkx(self.edges(), False, weight)
