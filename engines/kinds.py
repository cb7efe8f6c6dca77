"""The kinds of view that a configuration can name."""

from typing import Any

from pathwatch.engines.lazy_tree import LazyTree
from pathwatch.engines.oracle import Oracle
from pathwatch.engines.routes import Routes
from pathwatch.engines.spanner import Spanner
from pathwatch.engines.tree import Tree
from pathwatch.engines.view import View

KINDS: dict[str, type[View[Any]]] = {
    "tree": Tree,
    "routes": Routes,
    "spanner": Spanner,
    "lazy_tree": LazyTree,
    "oracle": Oracle,
}
