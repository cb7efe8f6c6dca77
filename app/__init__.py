"""pathwatch keeps shortest paths current while a graph changes.

The names in `__all__` are the public interface. Everything else may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pathwatch.engines.core.changes import Changes
from pathwatch.engines.core.errors import ViewTooLargeError
from pathwatch.engines.core.rows import EdgeChange, RouteChange, TreeChange
from pathwatch.engines.exact.routes import Routes
from pathwatch.engines.exact.tree import Tree
from pathwatch.engines.index.index import Index
from pathwatch.engines.lazy_tree.lazy_tree import LazyTree
from pathwatch.engines.oracle.oracle import Oracle
from pathwatch.engines.spanners.spanner import Spanner
from pathwatch.files.graph import Graph

if TYPE_CHECKING:
    from pathwatch.errors import PathwatchError
    from pathwatch.stream.client.client import Client
    from pathwatch.stream.client.commits import Commit

__all__ = [
    "Changes",
    "Client",
    "Commit",
    "EdgeChange",
    "Graph",
    "Index",
    "LazyTree",
    "Oracle",
    "PathwatchError",
    "RouteChange",
    "Routes",
    "Spanner",
    "Tree",
    "TreeChange",
    "ViewTooLargeError",
]

# Loaded on first use, so that a program that needs only the engines does not wait for a Kafka client.
_LAZY = {"Client": "stream.client.client", "Commit": "stream.client.commits", "PathwatchError": "errors"}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _LAZY:
            raise AttributeError(f"module 'pathwatch' has no attribute {name!r}")
        return getattr(import_module(f"pathwatch.{_LAZY[name]}"), name)
