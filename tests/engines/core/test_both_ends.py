import math
import random

import networkx as nx
import pytest

from pathwatch import Graph, Spanner
from pathwatch.engines.core.table import GraphTable
from pathwatch.engines.core.view import table_of
from tests import oracle


@pytest.mark.parametrize("seed", range(12))
def test_every_route_is_a_shortest_one(seed):
    rng, directed, count = random.Random(seed), seed % 2 == 0, 25
    model, graph = nx.DiGraph() if directed else nx.Graph(), Graph(directed)
    spanner = None if directed else Spanner(graph, 4, method="greedy")
    for _ in range(8):
        weights = [0, 0, 1, 2, 0.1, 0.3, 50, None]
        batch = [(rng.randrange(count), rng.randrange(count), rng.choice(weights)) for _ in range(12)]
        oracle.apply(model, batch)
        graph.apply(batch)
        check(model, count, GraphTable(graph).answer)
        if spanner:
            check(spanner.to_networkx(), count, table_of(spanner).answer)


def check(model, count, route):
    truth = dict(nx.all_pairs_dijkstra_path_length(model))
    for source in range(count):
        for target in range(count):
            distance, path = route((source, target))
            if target not in truth.get(source, ()):
                assert (distance, path) == (math.inf, None)
                continue
            assert (path[0], path[-1], len(set(path))) == (source, target, len(path))
            assert distance == pytest.approx(truth[source][target], rel=1e-12)
            assert distance == pytest.approx(nx.path_weight(model, path, "weight"), rel=1e-12)
