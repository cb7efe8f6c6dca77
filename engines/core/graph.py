"""The graph that views are kept current from."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, ClassVar, Self

from pathwatch.engines.core._graph import GraphCore
from pathwatch.engines.core.rows import EDGE_ROWS, Shape

if TYPE_CHECKING:
    import networkx as nx


class Graph(GraphCore):
    """A weighted graph whose every update returns the `Changes` to it and to its views.

    A vertex is any hashable but None, and exists while it has an edge. A weight is finite and at least 0.
    Self-loops are ignored. Threads may share a graph: each call sees whole batches only.
    """

    _shape: ClassVar[Shape] = EDGE_ROWS

    @classmethod
    def from_networkx(cls, graph: nx.Graph, weight: str | None = "weight") -> Self:
        """Copy a NetworkX graph's edges. Of parallel edges the lightest counts.

        `weight` names the attribute to read, and None makes every edge weigh 1. An edge without the
        default attribute weighs 1. Any other attribute must be on every edge, to catch a misspelt name.
        """
        copy = cls(directed=graph.is_directed())
        updates = []
        for source, target, attributes in graph.edges(data=True):
            value = 1 if weight is None else attributes.get(weight, 1 if weight == "weight" else None)
            if value is None:
                raise ValueError(f"edge {(source, target)!r} has no {weight!r}; it has {list(attributes)}")
            updates.append((source, target, value))
        copy.apply(updates)
        if graph.is_multigraph():
            copy.apply(sorted(updates, key=lambda update: update[2], reverse=True))
        return copy

    def to_networkx(self, weight: str = "weight") -> nx.Graph:
        """A NetworkX copy of the graph as it is now."""
        return to_networkx(self.edges(), self.directed, weight)

    def edges(self) -> list[tuple[Any, Any, float]]:
        """Every edge as `(source, target, weight)`, an undirected one once."""
        return [(row.source, row.target, row.new or 0.0) for row in self._rows(self, None)[self]]

    def __repr__(self) -> str:
        kind = "directed" if self.directed else "undirected"
        return f"<Graph, {kind}: {self.vertex_count} vertices, {self.edge_count} edges>"


def to_networkx(edges: list[tuple[Hashable, Hashable, float]], directed: bool, weight: str) -> nx.Graph:
    import networkx as nx  # slow to import, and most programs never get here

    graph = nx.DiGraph() if directed else nx.Graph()
    graph.add_weighted_edges_from(edges, weight=weight)
    return graph
