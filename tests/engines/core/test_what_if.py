"""`what_if` beside a copy that applies the batch, and beside a twin that is never asked."""

import itertools
import math
import random

import networkx as nx
import pytest

from pathwatch import Graph, Index, LazyTree, Routes, Spanner, Tree, ViewTooLargeError
from tests import oracle
from tests.engines.machine import fold

WEIGHTS = {"tied": [0, 1, 1, 1, 2], "whole": range(1, 9), "rounding": [0, 0.1, 0.2, 0.3, 1e-20, 1e12]}
VERTICES = 12


class Subject:
    def __init__(self, directed, window, history):
        self.graph = graph = Graph(directed, window=window)
        graph.apply(history[0])
        self.trees = [Tree(graph, [0]), Tree(graph, [1, 2, 13], direction="to", radius=6), Tree(graph, [3], hops=True)]
        self.routes = [Routes(graph), Routes(graph, sources=[0, 5, 13]), Routes(graph, targets=[1, 4])]
        self.index = Index(graph, pairs=[(0, 1), (2, 7), (5, 3), (0, 13), (12, 13)])
        self.views = [*self.trees, *self.routes, self.index]
        for batch in history[1:]:
            graph.apply(batch)

    def listed(self, changes):
        return [list(changes[table]) for table in (self.graph, *self.views)]

    def state(self):
        graph, pairs = self.graph, list(itertools.product(range(VERTICES + 3), repeat=2))[::5]
        figures = graph.vertex_count, graph.edge_count, graph.clock, graph.late_count
        paths = [(self.index.distance(*pair), self.index.path(*pair)) for pair in pairs]
        return figures, list(graph.edges()), list(graph.links()), [list(view.rows()) for view in self.views], paths


def random_batch(rng, weights, clock, vertices=VERTICES):
    def update():
        u, v, weight, draw = rng.randrange(vertices), rng.randrange(vertices), rng.choice(weights), rng.random()
        if draw < 0.08:
            return (u,)
        if draw < 0.35:
            return u, v, None
        if draw < 0.4:
            return {"link": rng.choice([*"abcd", "a#reverse"]), "op": "delete"}
        time = {} if clock is None else {"time": clock + rng.choice([-9, -1, 0, 1, 2, 2, 7])}
        link = {"link": rng.choice("abcd")} if draw < 0.6 else {}
        if 0.5 < draw < 0.65:
            link |= {"weight": rng.choice([weight, weight, None]), "reverse_weight": rng.choice([*weights, None])}
        return {"source": u, "target": v, "weight": weight} | link | time if link or time else (u, v, weight)

    return [update() for _ in range(rng.choice([1, 1, 2, 4, 9, 70]))]


def distances_only(changes):
    return sorted((it.source, it.target, it.old, it.new) for it in changes if it.old != it.new)


@pytest.mark.parametrize("window", [None, 8])
@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("directed", [False, True])
def test_it_equals_apply_on_a_copy_and_leaves_no_trace(directed, weights, window):
    for seed in range(12):
        rng, choices = random.Random(seed), WEIGHTS[weights]
        history = [[(rng.randrange(VERTICES), rng.randrange(VERTICES), rng.choice(choices)) for _ in range(26)]]
        asked, twin = Subject(directed, window, history), Subject(directed, window, history)
        for _ in range(8):
            clock = window and (twin.graph.clock or 0)
            for _ in range(2):
                batch, copy = random_batch(rng, choices, clock, VERTICES + 3), Subject(directed, window, history)
                answer = asked.graph.what_if(batch)
                asked.graph.what_if([("x", "y", 1)])  # an answer keeps its own names
                *found, found_in_index = asked.listed(answer)
                *applied, applied_to_index = copy.listed(copy.graph.apply(batch))
                assert found == applied, seed
                if weights != "rounding":  # a copy's index is built anew, and may sum and break ties otherwise
                    assert distances_only(found_in_index) == distances_only(applied_to_index), seed
                rows = fold(fold({}, asked.index.rows()), found_in_index)
                model = nx.DiGraph() if directed else nx.Graph()
                model.add_weighted_edges_from(copy.graph.edges())
                oracle.check_index(model, rows, asked.index.pairs)
                assert asked.state() == twin.state(), seed
            history.append(batch := random_batch(rng, choices, clock))
            assert asked.listed(asked.graph.apply(batch)) == twin.listed(twin.graph.apply(batch)), seed


def test_edges_still_expire_after_a_what_if_that_had_the_first_time():
    graph = Graph(window=8)
    graph.apply([(vertex, vertex + 1, 1) for vertex in range(100)])
    graph.what_if([{"source": 0, "target": 1, "time": 0}])
    graph.advance(0)
    assert len(graph.advance(8)[graph]) == 100


def test_a_bad_batch_is_refused_whole():
    graph = Graph()
    graph.apply([("a", "b", 1)])
    with pytest.raises(ValueError, match="update 1"):
        graph.what_if([("a", "c", 1), ("a", "b", -1)])
    assert list(graph.edges()) == [("a", "b", 1)]
    assert "c" not in graph


def test_other_views_are_left_out_and_say_so():
    graph = Graph()
    graph.apply([(0, 1, 1), (1, 2, 1)])
    spanner = Spanner(graph)
    others = [spanner, Tree(graph, [0], over=spanner), LazyTree(graph, 0, epsilon=0.5)]
    before = [list(view.rows()) for view in others]
    changes = graph.what_if([(0, 1, None)])
    for view in others:
        with pytest.raises(KeyError, match="that these changes cover"):
            changes[view]
    assert [list(view.rows()) for view in others] == before


def test_it_fails_no_view():
    graph = Graph()
    graph.apply([(0, 1, 1)])
    routes = Routes(graph, memory_limit_mb=1)
    with pytest.raises(ViewTooLargeError):
        graph.what_if([(vertex, vertex + 1, 1) for vertex in range(2000)])
    assert len(graph.what_if([(vertex, -vertex, 1) for vertex in range(2, 60)])[routes]) == 116
    assert len(graph.set_edge(1, 2, 1)[routes]) == 4
    assert routes.path(0, 2) == [0, 1, 2]


def hierarchy_of(index):
    return {name: value for name, value in index._kernel.statistics().items() if name != "bytes"}


@pytest.mark.parametrize("new_edges", [0, 3, 400])
def test_it_rebuilds_no_index(new_edges):
    rng, model = random.Random(new_edges), nx.convert_node_labels_to_integers(nx.grid_2d_graph(20, 20))
    graph = Graph()
    oracle.apply(model, edges := [(u, v, rng.randint(1, 9)) for u, v in model.edges])
    graph.apply(edges)
    index = Index(graph, pairs=[tuple(rng.sample(range(400), 2)) for _ in range(30)])
    batch = [(u, v, None) for u, v, _ in rng.sample(edges, 40)]
    batch += [(*rng.sample(range(420), 2), rng.randint(1, 30)) for _ in range(new_edges)]
    before = hierarchy_of(index)
    rows = fold(fold({}, index.rows()), graph.what_if(batch)[index])
    oracle.apply(model, batch)
    oracle.check_index(model, rows, index.pairs)
    assert hierarchy_of(index) == before


@pytest.mark.parametrize("directed", [False, True])
def test_a_path_that_avoids_vertices_is_the_shortest_without_them(directed):
    for seed in range(20):
        rng = random.Random(seed)
        edges = [(rng.randrange(VERTICES), rng.randrange(VERTICES), rng.randint(0, 4)) for _ in range(30)]
        subject, whole = Subject(directed, None, [edges]), nx.DiGraph() if directed else nx.Graph()
        oracle.apply(whole, edges)
        before, by_hops = subject.state(), Routes(subject.graph, hops=True)
        for target in range(1, VERTICES):
            avoid, model = rng.sample(range(VERTICES), 2), whole.copy()
            model.remove_nodes_from(avoid)
            truth = oracle.distances(model, [0]).get(target, math.inf)
            paths = [view.path(0, target, avoid=avoid) for view in (*subject.routes[:2], subject.index)]
            for path in [*paths, subject.trees[0].path(target, avoid=avoid)]:
                assert (nx.path_weight(model, path, "weight") if path else math.inf) == truth
                assert not path or (path[0], path[-1]) == (0, target)
            path = by_hops.path(0, target, avoid=avoid)
            assert (len(path) - 1 if path else None) == oracle.distances(model, [0], hops=True).get(target)
        assert subject.state() == before


@pytest.mark.parametrize("avoid", ["ab", [("ab", "c")]])
def test_neither_text_nor_an_edge_is_a_vertex_to_avoid(avoid):
    graph = Graph()
    graph.apply([("ab", "c", 1)])
    with pytest.raises(ValueError, match="avoid"):
        Routes(graph).path("ab", "c", avoid=avoid)
