import gc
import weakref

import pytest

from pathwatch import Graph, Spanner, Tree
from pathwatch.engines.core.table import Table
from pathwatch.engines.core.view import table_of


@pytest.mark.parametrize("direction", ["from", "to"])
def test_the_default_parent_is_the_one_in_the_rows(direction):
    graph = Graph()
    graph.apply([("a", "b"), ("b", "c"), ("c", "d"), ("x", "y")])
    tree = Tree(graph, ["a"], direction=direction)
    parents = {vertex: Table.parent(table_of(tree), vertex) for vertex in "abcdx"}
    assert parents == {row.vertex: row.via for row in tree.rows()} | {"x": None}


def test_a_closed_view_is_freed_without_the_garbage_collector():
    gc.disable()
    try:
        view = Spanner(Graph())
        reference = weakref.ref(view)
        view.close()
        del view
        assert reference() is None
    finally:
        gc.enable()
