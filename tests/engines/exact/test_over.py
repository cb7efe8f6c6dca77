"""Trees and routes that run on a spanner."""

import random

import networkx as nx
import pytest

from pathwatch import Graph, Routes, Spanner, Tree
from tests import oracle
from tests.engines.machine import fold


@pytest.mark.parametrize("method", ["elkin", "greedy"])
@pytest.mark.parametrize("choices", [[1], [0, 1, 1.1, 1.2, 3]])
def test_they_are_exact_on_the_spanner_and_within_its_stretch_on_the_graph(method, choices):
    rng, model, graph = random.Random(0), nx.Graph(), Graph()
    spanner = Spanner(graph, 4, method=method)
    tree, routes = Tree(graph, [0, "lonely"], over=spanner), Routes(graph, over=spanner)
    kept, tree_rows, route_rows, stretched = {}, fold({}, tree.rows()), {}, 0
    for step, size in enumerate([200, *rng.choices([1, 1, 1, 20], k=100)]):
        names = [0, *range(step // 4 + 1, step // 4 + 13)]  # vertices come and go, so their numbers are used again
        batch = [(*rng.sample(names, 2), rng.choice([None, *choices, *choices])) for _ in range(size)]
        batch += [(step // 4,)] * (step > 3)
        oracle.apply(model, batch)
        changes = graph.apply(batch)
        subgraph = oracle.model_of(fold(kept, changes[spanner]))
        oracle.check_tree(subgraph, fold(tree_rows, changes[tree]), [0, "lonely"])
        oracle.check_routes(subgraph, fold(route_rows, changes[routes]))
        for vertex, distance in oracle.distances(model, [0]).items():
            assert distance <= tree.distance(vertex) <= 4 * distance * (1 + 1e-12)
            stretched += tree.distance(vertex) > distance
    assert stretched


def test_a_view_that_comes_later_may_name_new_vertices():
    graph = Graph.from_networkx(nx.complete_graph(9))
    spanner = Spanner(graph, method="greedy")
    tree = Tree(graph, [f"new {number}" for number in range(50)], over=spanner)
    routes = Routes(graph, sources=["newer"], over=spanner)
    graph.apply([("new 49", 3), ("newer", 3)])
    assert (tree.distance(3), routes.distance("newer", "new 49")) == (1, 2)


def test_they_close_with_their_spanner():
    graph = Graph.from_networkx(nx.path_graph(3))
    spanner = Spanner(graph)
    over, beside = Tree(graph, [0], over=spanner), Tree(graph, [0])
    spanner.close()
    assert len(graph.set_edge(2, 3)[beside]) == 1
    with pytest.raises(ValueError, match="the spanner that this view runs over has ended"):
        over.distance(1)
    with pytest.raises(ValueError, match="closed"):
        Routes(graph, over=spanner)


def test_what_is_no_spanner_of_this_graph_is_refused():
    graph = Graph()
    for other in ("skeleton", Tree(graph, [0]), Spanner(Graph())):
        with pytest.raises(ValueError, match="over: must be a spanner of the same graph"):
            Routes(graph, over=other)
    with pytest.raises(ValueError, match="hops: cannot go with over"):
        Tree(graph, [0], hops=True, over=Spanner(graph))
