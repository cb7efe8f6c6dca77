"""Next hops and loop-free alternates, by their definitions over NetworkX's distances."""

import itertools
import math
import random

import networkx as nx
import pytest

from pathwatch import Graph, Routes
from tests import oracle


def by_definition(model, source, target, hops=False):
    def distance(start, end):
        return oracle.distances(model, [start], hops=hops).get(end, math.inf)

    if source == target or source not in model or distance(source, target) == math.inf:
        return [], {}
    ways = {it: oracle.length(model, source, it, hops) + distance(it, target) for it in model[source]}
    next_hops = [it for it in ways if ways[it] == distance(source, target)]
    is_loop_free = {it: distance(it, target) < distance(it, source) + distance(source, target) for it in ways}
    return next_hops, {it: way for it, way in ways.items() if it not in next_hops and is_loop_free[it]}


@pytest.mark.parametrize("options", [{}, {"sources": [0, 1]}, {"targets": [2, 3]}, {"hops": True}], ids=str)
@pytest.mark.parametrize("directed", [False, True])
def test_they_equal_their_definitions(directed, options):
    rng, graph, model = random.Random(2), Graph(directed), nx.DiGraph() if directed else nx.Graph()
    routes, ties, backups = Routes(graph, **options), 0, 0
    for _ in range(25):
        batch = [(rng.randrange(7), rng.randrange(7), rng.choice([None, None, 1, 1, 2, 3])) for _ in range(3)]
        graph.apply(batch)
        oracle.apply(model, batch)
        for pair in itertools.product(options.get("sources", range(7)), options.get("targets", range(7))):
            next_hops, alternates = by_definition(model, *pair, options.get("hops", False))
            assert sorted(routes.next_hops(*pair)) == sorted(next_hops)
            assert not next_hops or routes.next_hops(*pair)[0] == routes.path(*pair)[1]
            assert sorted(routes.backups(*pair)) == sorted(alternates)
            assert [alternates[it] for it in routes.backups(*pair)] == sorted(alternates.values())
            ties, backups = ties + (len(next_hops) > 1), backups + len(alternates)
    assert ties
    assert backups


def test_sums_that_differ_only_by_rounding_are_of_equal_cost():
    graph = Graph()
    graph.apply([("s", "a", 0.1), ("a", "t", 0.2), ("s", "t", 0.3)])
    assert sorted(Routes(graph).next_hops("s", "t")) == ["a", "t"]


def test_a_pair_that_the_table_does_not_keep_is_refused():
    graph = Graph()
    graph.apply([("a", "b", 1)])
    with pytest.raises(ValueError, match="'b'"):
        Routes(graph, sources=["a"]).backups("b", "a")
