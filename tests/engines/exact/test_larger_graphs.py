"""Seeded streams on graphs that are large enough for hubs, long chains and every shortcut of the repair."""

import random

import networkx as nx
import pytest

from pathwatch import Graph, Routes, Tree
from tests import oracle
from tests.engines.machine import fold

WEIGHTS = {
    "equal": [1],
    "whole": [0, 1, 2],
    "rounding": [0, 0.1, 0.2, 0.3, 1e-20],
    "closed by a huge weight": [1, 3.3, 1e18],
    "distinct": [random.Random(seed).random() for seed in range(999)],
}


@pytest.mark.parametrize("weights", WEIGHTS.values(), ids=WEIGHTS)
@pytest.mark.parametrize(("size", "directed"), [(14, False), (14, True), (150, False), (150, True)])
def test_a_ring_with_chords_and_hubs(weights, size, directed):
    rng = random.Random(size + len(weights))

    def update():
        vertex, roll = rng.randrange(size), rng.random()
        other = rng.randrange(2) if rng.random() < 0.3 else (vertex + rng.choice([1, 1, 1, -1, 2, 7])) % size
        return (vertex,) if roll < 0.01 else (other, vertex, None if roll < 0.3 else rng.choice(weights))

    model, graph, roots = nx.DiGraph() if directed else nx.Graph(), Graph(directed), [0, 5][: rng.choice([1, 2])]
    tree, routes = Tree(graph, roots), Routes(graph) if size < 20 else None
    edge_rows, tree_rows, route_rows = {}, fold({}, tree.rows()), {}
    for count in [3 * size, *rng.choices([1, 1, 1, 1, 3, size // 3, size], k=150)]:
        batch = [update() for _ in range(count)]
        oracle.apply(model, batch)
        changes = graph.apply(batch)
        assert fold(edge_rows, changes[graph]) == oracle.edge_rows(model)
        oracle.check_tree(model, fold(tree_rows, changes[tree]), roots)
        if routes:
            oracle.check_routes(model, fold(route_rows, changes[routes]))


def test_batches_that_each_cut_too_much_to_colour():
    rng, links = random.Random(0), list(nx.grid_2d_graph(40, 40).edges)
    model, graph = nx.Graph(), Graph()
    tree = Tree(graph, [(0, 0)])
    rows = fold({}, tree.rows())
    for count in [len(links), 700, 700, 700, 5, 700, 1]:
        batch = [(*ends, rng.uniform(1, 9)) for ends in rng.sample(links, count)]
        oracle.apply(model, batch)
        oracle.check_tree(model, fold(rows, graph.apply(batch)[tree]), [(0, 0)])


def test_a_table_that_is_built_on_several_threads():
    model = nx.gnm_random_graph(500, 900, seed=1)
    routes = Routes(Graph.from_networkx(model))
    truth = {(u, v): hops for u, row in nx.all_pairs_shortest_path_length(model) for v, hops in row.items() if u != v}
    assert {(row.source, row.target): row.new for row in routes.rows()} == truth
