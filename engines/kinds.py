"""The kinds of view that a configuration can name."""

from typing import Any

from pathwatch.engines.core.view import View
from pathwatch.engines.exact.routes import Routes
from pathwatch.engines.exact.tree import Tree
from pathwatch.engines.lazy_tree.lazy_tree import LazyTree
from pathwatch.engines.oracle.oracle import Oracle
from pathwatch.engines.spanners.spanner import Spanner

KINDS: dict[str, type[View[Any]]] = {
    "tree": Tree,
    "routes": Routes,
    "spanner": Spanner,
    "lazy_tree": LazyTree,
    "oracle": Oracle,
}
