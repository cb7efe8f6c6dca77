"""Hop distances from a root within 1 + epsilon, with fewer published changes than an exact tree."""

from collections.abc import Hashable
from typing import Any

from pathwatch.engines.core import options
from pathwatch.engines.core.graph import Graph
from pathwatch.engines.exact.tree import TreeRowsTable, TreeView
from pathwatch.engines.lazy_tree._lazy_tree import LazyTreeKernel


class LazyTreeTable(TreeRowsTable):
    vertex_options = ("root",)

    def __init__(self, graph: Graph, root: Hashable, epsilon: float) -> None:
        super().__init__(graph, LazyTreeKernel(root, epsilon))
        self._root = root

    def roots(self) -> list[Any]:
        return [self._root]


class LazyTree(TreeView):
    """One row per reachable vertex of an undirected graph: its hops from the root, or up to 1 + epsilon times as many.

    Rows near the root are exact. A row farther out stays unchanged while it is sure to be within the bound, so most
    small changes are not published. A row may be corrected later, in a batch that does not change its true distance.
    A path has real edges only, and no more of them than its row says. Weights are ignored.

    Prefer `Tree` with `hops=True`. It is exact and faster, and a `tolerance` saves as many rows.
    Based on Henzinger, Krinninger and Nanongkai.

    Args:
        root: A vertex, which need not be in the graph yet. It always has a row.
        epsilon: Above 0. A value above 1 acts as 1.
    """

    def __init__(self, graph: Graph, root: Hashable, epsilon: float) -> None:
        options.undirected(graph, "a lazy tree")
        epsilon = options.positive("epsilon", epsilon)
        super().__init__(LazyTreeTable(graph, options.vertex("root", root), epsilon))
