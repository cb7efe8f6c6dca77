"""The graph that views are kept current from."""

from __future__ import annotations

import warnings
from collections.abc import Hashable
from numbers import Real
from typing import TYPE_CHECKING, Any, ClassVar, Self

from pathwatch.engines.core._graph import GraphCore
from pathwatch.engines.core.arrow import to_arrow
from pathwatch.engines.core.rows import EDGE_ROWS, Shape

if TYPE_CHECKING:
    import networkx as nx
    import pyarrow as pa


class Graph(GraphCore):
    """The graph that the engines work on. Its subclass `pathwatch.Graph` describes it, and can read files."""

    _shape: ClassVar[Shape] = EDGE_ROWS

    @classmethod
    def from_networkx(cls, graph: nx.Graph, weight: str | None = "weight") -> Self:
        """Copy a NetworkX graph's edges. Of parallel edges the lightest counts.

        `weight` names the attribute to read, and None makes every edge weigh 1. An edge without the
        default attribute weighs 1, with a warning if no edge has it but some have other numbers. Any other
        attribute must be on every edge, to catch a misspelt name.
        """
        copy = cls(directed=graph.is_directed())
        updates = []
        for source, target, attributes in graph.edges(data=True):
            value = 1 if weight is None else attributes.get(weight, 1 if weight == "weight" else None)
            if value is None:
                raise ValueError(f"edge {(source, target)!r} has no {weight!r}; it has {list(attributes)}")
            updates.append((source, target, value))
        copy.apply(updates)
        if weight == "weight":
            _warn_if_weights_were_missed(graph)
        if graph.is_multigraph():
            copy.apply(sorted(updates, key=lambda update: update[2], reverse=True))
        return copy

    def to_arrow(self) -> pa.Table:
        """Every edge, in the columns `source`, `target` and `weight`."""
        return to_arrow(self._rows(self, None)._of(self))

    def to_networkx(self, weight: str = "weight") -> nx.Graph:
        """A NetworkX copy of the graph as it is now."""
        return to_networkx(self.edges(), self.directed, weight)

    def edges(self) -> list[tuple[Any, Any, float]]:
        """Every edge as `(source, target, weight)`, an undirected one once."""
        return [(row.source, row.target, row.new or 0.0) for row in self._rows(self, None)[self]]

    def links(self) -> list[tuple[str, Any, Any, float]]:
        """Every link that has an id, as `(id, source, target, weight)`."""
        return [(link, source, target, weight or 0.0) for link, source, target, weight, _ in self._link_rows() if link]

    def __repr__(self) -> str:
        kind = "directed" if self.directed else "undirected"
        vertices, edges = self._sizes()
        return f"<Graph, {kind}: {vertices} vertices, {edges} edges>"


def _warn_if_weights_were_missed(graph: nx.Graph) -> None:
    names: dict[object, None] = {}
    for _, _, attributes in graph.edges(data=True):
        if "weight" in attributes:
            return
        names |= {
            name: None for name, value in attributes.items() if type(value) is not bool and isinstance(value, Real)
        }
    if names:
        warnings.warn(
            f"no edge has a 'weight', so every edge weighs 1. The edges have {list(names)!r:.200}: "
            "name one as weight=, or give weight=None to count hops",
            stacklevel=3,
        )


def to_networkx(edges: list[tuple[Hashable, Hashable, float]], directed: bool, weight: str) -> nx.Graph:
    import networkx as nx  # slow to import, and most programs never get here

    graph = nx.DiGraph() if directed else nx.Graph()
    graph.add_weighted_edges_from(edges, weight=weight)
    return graph
