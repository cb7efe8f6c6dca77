import itertools
import random

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.stateful import initialize

from pathwatch import Graph, Spanner, Tree
from tests import oracle
from tests.engines.machine import ViewMachine, batches, fold, vertices, weights

stretches = st.sampled_from([1, 1.5, 3, 3, 4, 5, 8.5, 1000])


class SpannerMachine(ViewMachine):
    kind = Spanner

    @initialize(first_batch=batches, dense=st.booleans(), stretch=stretches, seed=st.integers(0, 99))
    def create(self, first_batch, dense, **options):
        clique = [(*ends, 1) for ends in itertools.combinations(range(8), 2)]
        self.start(False, clique if dense else first_batch, **options)

    def check(self, before):
        oracle.check_spanner(self.model, self.rows, self.options["stretch"])


TestSpanner = SpannerMachine.TestCase


@pytest.mark.parametrize(("stretch", "choices"), [(3, [1]), (5, [1]), (4, [0, 1, 1.2, 1.3, 5]), (7.9, [2, 2.1])])
def test_a_dense_graph_under_churn(stretch, choices):
    rng = random.Random(1)
    model, graph = nx.Graph(), Graph()
    spanner, rows = Spanner(graph, stretch), {}
    for size in [1200, *rng.choices([1, 1, 10], k=60)]:
        batch = [(*rng.sample(range(36), 2), rng.choice(choices)) for _ in range(size)]
        batch += [(*ends, None) for ends in rng.sample(sorted(rows), min(len(rows), 2))]
        oracle.apply(model, batch)
        oracle.check_spanner(model, fold(rows, graph.apply(batch)[spanner]), stretch)
    assert len(rows) < 0.85 * graph.edge_count
    assert spanner._kernel.hard_crashes > 0
    assert spanner._kernel.replacements > 0


@pytest.mark.parametrize("single_pass", [False, True])
def test_the_size_follows_the_bound_and_not_the_edges(single_pass):
    n = 600
    edges = list(itertools.combinations(range(n), 2))
    random.Random(0).shuffle(edges)
    graph = Graph()
    spanner = Spanner(graph, 3, single_pass=single_pass)
    graph.apply(edges)
    assert len(spanner.edges()) < 3 * n**1.5 < len(edges) / 4
    assert graph.edge_count == (len(spanner.edges()) if single_pass else len(edges))


streams = st.lists(st.tuples(vertices, vertices, st.just(1) | weights), max_size=80)


@given(streams, stretches, st.integers(0, 99))
def test_a_single_pass_spans_every_edge_at_its_lightest(stream, stretch, seed):
    model, graph = nx.Graph(), Graph()
    spanner, tree = Spanner(graph, stretch, seed=seed, single_pass=True), Tree(graph, [0])
    rows = {}
    for source, target, weight in stream:
        lightest = min(weight, model.get_edge_data(source, target, {"weight": weight})["weight"])
        oracle.apply(model, [(source, target, lightest)])
        heavier = dict(rows)
        fold(rows, graph.set_edge(source, target, weight)[spanner])
        oracle.check_stretch(model, rows, stretch)
        assert all(rows[ends] <= was for ends, was in heavier.items())
    assert sorted(graph.edges()) == sorted(spanner.edges())
    assert tree.distances() == oracle.distances(spanner.to_networkx(), [0])


@given(streams, streams, stretches)
def test_replaying_the_arrivals_restores_a_single_pass(first, second, stretch):
    graph, restored = Graph(), Graph()
    spanner = Spanner(graph, stretch, single_pass=True)
    Spanner(restored, stretch, single_pass=True)
    graph.apply(first)
    restored.apply(spanner._kernel.arrivals(0, len(first)))
    assert set(restored.apply(second)) == set(graph.apply(second))
    assert sorted(restored.edges()) == sorted(graph.edges())


def test_a_single_pass_thins_the_graph_and_refuses_deletions():
    model = nx.complete_graph(40)
    nx.set_edge_attributes(model, 1, "weight")
    graph = Graph.from_networkx(model)
    spanner = Spanner(graph, 5, single_pass=True)
    oracle.check_spanner(model, fold({}, spanner.rows()), 5)
    assert graph.edge_count == len(spanner.edges()) < model.size() / 2
    for batch in ([(0, 99, 1), (0, 1, None)], [(0,)]):
        with pytest.raises(ValueError, match="takes no deletions"):
            graph.apply(batch)
    assert 99 not in graph
    with pytest.raises(ValueError, match="only one"):
        Spanner(graph, single_pass=True)


@pytest.mark.parametrize("seed", range(10))
def test_a_triangle_keeps_both_edges_that_remain(seed):
    graph = Graph.from_networkx(nx.complete_graph(3))
    spanner = Spanner(graph, stretch=3, seed=seed)
    graph.remove_edge(*spanner.edges()[0][:2])
    assert len(spanner.edges()) == 2


def test_real_weights_need_an_even_stretch_and_the_user_is_told():
    rng = random.Random(0)
    graph = Graph()
    graph.apply((*ends, rng.uniform(1, 1.3)) for ends in itertools.combinations(range(60), 2))
    odd, even = Spanner(graph, 3), Spanner(graph, 4)
    assert len(even.edges()) < len(odd.edges()) / 2
    assert "stretch 4" in odd._advice()
    assert even._advice() is None


@pytest.mark.parametrize(
    ("directed", "options", "message"),
    [
        (True, {}, "needs an undirected graph"),
        (False, {"stretch": 0.5}, "stretch: must be a finite number of at least 1"),
        (False, {"stretch": float("inf")}, "stretch"),
        (False, {"seed": 1.5}, "seed: must be a whole number"),
        (False, {"method": "magic"}, "method: must be 'elkin'"),
    ],
)
def test_what_cannot_be_honoured_is_refused(directed, options, message):
    with pytest.raises(ValueError, match=message):
        Spanner(Graph(directed), **options)
