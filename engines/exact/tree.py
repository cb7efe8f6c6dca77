"""Exact shortest paths from, or to, the nearest of some roots."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal

from pathwatch.engines.core import options
from pathwatch.engines.core.changes import Changes
from pathwatch.engines.core.graph import Graph, to_networkx
from pathwatch.engines.core.rows import TREE_ROWS, TreeChange
from pathwatch.engines.core.table import Answer, Key, Table
from pathwatch.engines.core.view import View
from pathwatch.engines.encoding.fold import Fold
from pathwatch.engines.exact._tree import TreeKernel, TreeRows
from pathwatch.engines.spanners.spanner import Spanner

if TYPE_CHECKING:
    import networkx as nx


class TreeRowsTable(Table):
    """The table of any view whose rows are a tree."""

    shape = TREE_ROWS
    _kernel: TreeRows

    def rows_give_paths(self) -> bool:
        return True

    def answer(self, key: Key) -> Answer:
        return self.distance(key), self.path(key)

    def distance(self, key: Key) -> float:
        return self._kernel.distance(key)

    def path(self, vertex: Hashable) -> list[Any] | None:
        chain = self._kernel.ancestors(vertex)
        return (chain if self.direction == "to" else chain[::-1]) or None

    def parent(self, vertex: Hashable) -> Any:
        return next(iter(self._kernel.ancestors(vertex, 2)[1:]), None)


class TreeTable(TreeRowsTable):
    vertex_options = ("roots",)
    is_exact = True
    _kernel: TreeKernel

    def __init__(self, graph: Graph, kernel: TreeKernel, direction: Literal["from", "to"]) -> None:
        super().__init__(graph, kernel)
        self.direction = direction

    def roots(self) -> list[Any]:
        return self._kernel.root_names()

    def edit(self, option: str, wanted: Mapping[Key, bool]) -> None:
        self._kernel.edit_in_next_batch(dict(wanted))


class TreeView(View[TreeChange[Any]]):
    """The query methods of any view whose rows are a tree."""

    _table: TreeRowsTable
    _kernel: TreeRows

    def distance(self, vertex: Hashable) -> float:
        """The distance of a vertex, or `math.inf` if it is unreachable."""
        return self._kernel.distance(vertex)

    def path(self, vertex: Hashable) -> list[Any] | None:
        """The vertex's path in the direction of travel, with both ends, or None if there is none."""
        return self._table.path(vertex)

    def distances(self) -> dict[Any, float]:
        """The distance of every reachable vertex."""
        return {row.vertex: row.new or 0.0 for row in self._table.snapshot()}

    def to_networkx(self, weight: str = "weight") -> nx.DiGraph:
        """The tree with its edges in the direction of travel. Nodes have a `distance` and a `root`."""
        toward_roots = self._table.direction == "to"
        rows, weights = self._graph._tree_rows(self, self._kernel, toward_roots)
        arcs = [
            (row.vertex, row.via, length) if toward_roots else (row.via, row.vertex, length)
            for row, length in zip(rows, weights, strict=True)
            if row.via is not None
        ]
        tree = to_networkx(arcs, True, weight)
        tree.add_nodes_from((row.vertex, {"distance": row.new, "root": row.root}) for row in rows)
        return tree


class Tree(TreeView):
    """One row per reachable vertex: its distance from the nearest root.

    Distances equal Dijkstra's to the last bit, and a vertex keeps its parent for as long as that parent is
    optimal. An update that changes no row takes O(1). The time of any other depends on the number of edges at
    the vertices whose rows it changes (Cicerone, Di Stefano, Frigioni and Nanni).

    Args:
        roots: Zero or more vertices, which need not be in the graph yet. Each always has a row, at distance 0.
        direction: "from" measures paths from the roots, and "to" paths to them.
        radius: Vertices farther than this count as unreachable.
        hops: Count edges and ignore their weights.
        over: A spanner to run on instead of the whole graph. Distances are then within its stretch.
        tolerance: Report a change of distance only once it is over this share, such as 0.01. Queries stay exact.
    """

    _kernel: TreeKernel

    def __init__(
        self,
        graph: Graph,
        roots: Iterable[Hashable],
        *,
        direction: Literal["from", "to"] = "from",
        radius: float | None = None,
        hops: bool = False,
        over: Spanner | None = None,
        tolerance: float = 0,
    ) -> None:
        toward_roots = options.choice("direction", direction, "from", "to") == "to"
        reach = math.inf if radius in (None, math.inf) else options.number("radius", radius, at_least=0)
        roots = options.vertices("roots", roots, may_be_empty=True)
        tolerance = options.tolerance(tolerance)
        kernel = TreeKernel(roots, toward_roots, options.hops(hops, over), reach)
        super().__init__(TreeTable(graph, kernel, direction), over)
        self._set_tolerance(tolerance, Fold)

    def path(self, vertex: Hashable, *, avoid: Iterable[Hashable] | None = None) -> list[Any] | None:
        """The vertex's path in the direction of travel, with both ends and no vertex in `avoid`, or None."""
        return self._table.path(vertex) if avoid is None else self._table.answer_avoiding(vertex, avoid)[1]

    @property
    def roots(self) -> list[Any]:
        """The roots as they are now."""
        return self._kernel.root_names()

    def add_root(self, vertex: Hashable) -> Changes:
        """Make the vertex a root if it is not one, and return the changes."""
        return self._graph._edit(self._kernel, {options.vertex("vertex", vertex): True})

    def remove_root(self, vertex: Hashable) -> Changes:
        """Make the root an ordinary vertex, and return the changes."""
        return self._graph._edit(self._kernel, {options.vertex("vertex", vertex): False})
