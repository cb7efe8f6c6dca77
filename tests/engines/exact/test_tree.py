import itertools
import math
import random

import networkx as nx
import pytest
from hypothesis import strategies as st
from hypothesis.stateful import initialize, rule

from pathwatch import Graph, LazyTree, Routes, Spanner, Tree, TreeChange
from pathwatch.engines.core.view import table_of
from tests import oracle
from tests.engines.machine import ViewMachine, batches, fold, vertices


class TreeMachine(ViewMachine):
    kind = Tree

    @initialize(
        directed=st.booleans(),
        first_batch=batches,
        roots=st.lists(vertices, max_size=3, unique=True),
        direction=st.sampled_from(["from", "to"]),
        radius=st.sampled_from([None, None, 0, 2]),
        hops=st.sampled_from([False, False, True]),
    )
    def create(self, directed, first_batch, **options):
        self.start(directed, first_batch, **options)

    def reroot(self, wanted):
        kept = [root for root in self.options["roots"] if root not in wanted]
        self.options["roots"] = kept + [vertex for vertex in wanted if wanted[vertex]]

    @rule(vertex=vertices, wanted=st.booleans())
    def change_a_root(self, vertex, wanted):
        self.reroot({vertex: wanted})
        self.absorb([], self.view.add_root(vertex) if wanted else self.view.remove_root(vertex))

    @rule(batch=batches, size=st.sampled_from([1, 2, 25]), wanted=st.dictionaries(vertices, st.booleans()))
    def change_roots_within_a_batch(self, batch, size, wanted):
        self.reroot(wanted)
        table_of(self.view).edit("roots", wanted)
        self.absorb(batch[:size], self.graph.apply(batch[:size]))

    def check(self, before):
        assert sorted(self.view.roots) == sorted(self.options["roots"])
        oracle.check_tree(self.model, self.rows, **self.options)
        for vertex in range(8):
            path = self.view.path(vertex)
            if vertex not in self.rows:
                assert (self.view.distance(vertex), path) == (math.inf, None)
                continue
            assert self.view.distance(vertex) == self.rows[vertex][0]
            path = path if self.options["direction"] == "to" else path[::-1]
            assert [self.rows[step][1] for step in path] == [*path[1:], None]
            self.check_no_flap(vertex, before.get(vertex, (0, None))[1])

    def check_no_flap(self, vertex, old_via):
        arc = (old_via, vertex) if self.options["direction"] == "from" else (vertex, old_via)
        distance, via, _ = self.rows[vertex]
        if via not in (None, old_via) and old_via in self.rows and self.model.has_edge(*arc):
            optimal = self.rows[old_via][0] + oracle.length(self.model, *arc, self.options["hops"]) == distance
            assert not optimal or vertex in self.view.path(old_via)


TestTree = TreeMachine.TestCase


@pytest.mark.parametrize("seed", range(6))
def test_a_grid_with_many_zeros_and_ties(seed):
    rng = random.Random(seed)
    links = list(nx.grid_2d_graph(12, 12).to_directed().edges)
    roots = [(0, 0), (7, 9)][: 1 + seed % 2]
    model, graph = nx.DiGraph() if seed % 3 == 0 else nx.Graph(), Graph(seed % 3 == 0)
    tree = Tree(graph, roots)
    rows = fold({}, tree.rows())
    for size in [600, *rng.choices([1, 1, 1, 5, 60], k=120)]:
        batch = [(*rng.choice(links), rng.choice([0, 0, 1, 1, 2, 0.7, None])) for _ in range(size)]
        oracle.apply(model, batch)
        oracle.check_tree(model, fold(rows, graph.apply(batch)[tree]), roots)


@pytest.mark.parametrize("seed", range(6))
def test_roots_come_and_go_on_a_grid_and_on_its_spanner(seed):
    rng, grid = random.Random(seed), nx.grid_2d_graph(10, 10)
    model, graph, roots = nx.Graph(), Graph(), {(0, 0)}
    spanner = Spanner(graph, stretch=4, method="greedy")
    others = Routes(graph, targets=[(5, 5)], over=spanner), LazyTree(graph, (0, 0), 0.5)  # they see new vertices
    tree = Tree(graph, roots, over=spanner if seed % 2 else None)
    rows = fold({}, tree.rows())
    for size in [400, *rng.choices([0, 0, 1, 1, 4], k=100)]:
        batch = [(*rng.choice(list(grid.edges)), rng.choice([0, 1, 1, 2, 0.7, None])) for _ in range(size)]
        wanted = {(rng.randrange(12), rng.randrange(10)): True for _ in range(rng.randrange(2))}
        wanted |= {root: False for root in sorted(roots) if rng.random() < 0.2}
        roots = {root for root in roots | wanted.keys() if wanted.get(root, True)}
        oracle.apply(model, batch)
        table_of(tree).edit("roots", wanted)
        fold(rows, graph.apply(batch)[tree])
        oracle.check_tree(spanner.to_networkx() if seed % 2 else model, rows, roots)
    oracle.check_lazy_tree(model, fold({}, others[1].rows()), (0, 0), 0.5)


def test_flagged_accounts():
    graph = Graph()
    near = Tree(graph, roots=[], hops=True, radius=3)
    graph.apply(zip("abcdef", "bcdefg", strict=True))
    assert {change.vertex for change in near.add_root("a")[near]} == set("abcd")
    assert not near.add_root("a")
    assert {change.vertex: change.root for change in near.add_root("g")[near]} == dict.fromkeys("efg", "g")
    near.remove_root("a")
    assert (near.roots, near.distances()) == (["g"], {"g": 0, "f": 1, "e": 2, "d": 3})
    with pytest.raises(ValueError, match="must be one vertex"):
        near.add_root(["x"])
    near.close()
    with pytest.raises(ValueError, match="closed"):
        near.add_root("a")


def directed(*edges):
    graph = Graph(directed=True)
    tree = Tree(graph, roots=["s"])
    graph.apply(edges)
    return graph, tree


def test_a_stale_parent_is_replaced():
    graph, tree = directed(("s", "a", 1), ("s", "b", 2), ("a", "t", 1), ("b", "t", 1))
    assert set(graph.remove_edge("s", "a")[tree]) == {
        TreeChange("a", 1, None, None, None),
        TreeChange("t", 2, 3, "b", "s"),
    }


def test_a_cycle_that_is_cut_off_does_not_keep_itself_alive():
    graph, tree = directed(("s", "a", 1), ("a", "b", 1), ("b", "c", 1), ("c", "b", 1))
    assert [(c.vertex, c.new) for c in graph.remove_edge("a", "b")[tree]] == [("b", None), ("c", None)]
    graph.set_edge("s", "c", 7)
    assert tree.distances() == {"s": 0, "a": 1, "c": 7, "b": 8}


def test_a_root_that_is_not_there_yet():
    graph, tree = directed()
    assert (tree.distance("a"), tree.path("a"), tree.path("s")) == (math.inf, None, ["s"])
    graph.set_edge("s", "a", 4)
    assert (tree.distance("a"), tree.path("a")) == (4, ["s", "a"])


def test_a_zero_cycle():
    graph = Graph()
    tree = Tree(graph, roots=["s"])
    graph.apply([("s", "a", 2), ("a", "b", 0), ("b", "c", 0), ("c", "a", 0)])
    assert tree.distances() == {"s": 0, "a": 2, "b": 2, "c": 2}
    graph.remove_edge("s", "a")
    assert tree.distances() == {"s": 0}
    graph.set_edge("s", "c", 9)
    assert tree.distances() == {"s": 0, "a": 9, "b": 9, "c": 9}
    assert nx.is_arborescence(tree.to_networkx())


def test_an_edge_without_a_weight_weighs_one():
    graph, tree = directed(("s", "a"))
    graph.set_edge("a", "b")
    assert tree.distance("b") == 2


def test_ties_in_every_order_keep_the_first_parent():
    for edges in itertools.permutations([("s", "a", 1), ("s", "b", 1), ("a", "t", 1), ("b", "t", 1)]):
        graph, tree = directed()
        changes = [c for edge in edges for c in graph.set_edge(*edge)[tree] if c.vertex == "t"]
        assert [(c.new, c.via in "ab") for c in changes] == [(2, True)]


def test_a_batch_is_applied_in_order_and_reported_net():
    graph, tree = directed()
    changes = graph.apply([("s", "t", 5), ("s", "t", None), ("s", "t", 9), ("s", "t", 2)])
    assert changes[tree] == [TreeChange("t", None, 2, "s", "s")]


def test_to_networkx_points_in_the_direction_of_travel():
    graph = Graph(directed=True)
    graph.apply([("a", "b", 2), ("b", "s", 3), ("s", "x", 1)])
    tree = Tree(graph, ["s"], direction="to").to_networkx()
    assert set(tree.edges(data="weight")) == {("a", "b", 2), ("b", "s", 3)}
    assert tree.nodes["a"] == {"distance": 5, "root": "s"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"roots": "ab"}, r"roots: must be a list of vertices, such as \['ab'\]"),
        ({"roots": [None]}, "None cannot be a vertex"),
        ({"roots": ["a"], "direction": "up"}, "direction: must be 'from' or 'to'"),
        ({"roots": ["a"], "radius": -1}, "radius: must be a finite number of at least 0"),
        ({"roots": ["a"], "radius": math.nan}, "radius"),
        ({"roots": ["a"], "hops": "no"}, "hops: must be true or false"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        Tree(Graph(), **options)
