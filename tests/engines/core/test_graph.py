import itertools
import math
import random
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import networkx as nx
import pytest

from pathwatch import EdgeChange, Graph, Routes, Tree, TreeChange


def test_changes_are_net_and_can_be_read_by_table():
    graph = Graph()
    tree = Tree(graph, ["a"])
    changes = graph.apply([("b", "a", 2), ("x", "y", 1), ("y", "x", None)])
    assert changes[graph] == [EdgeChange("a", "b", None, 2)]
    assert changes[tree] == [TreeChange("b", None, 2, "a", "a")]
    assert (len(changes), list(changes)) == (2, changes[graph] + changes[tree])
    with pytest.raises(KeyError):
        changes[Graph()]


def test_updates_that_change_nothing_are_no_errors():
    graph = Graph()
    graph.set_edge("a", "b", 2)
    assert not graph.apply([("a", "b", 2), ("c", "c", 1), ("a", "z", None), ("a", "a", None), ("z",)])
    assert sorted(graph.vertices()) == ["a", "b"]
    assert (graph.weight("b", "a"), graph.weight("a", "z"), graph.weight("y", "z")) == (2, None, None)


def test_undirected_ends_are_sorted_as_text():
    assert list(Graph().set_edge(9, 10)) == [EdgeChange(10, 9, None, 1)]
    assert list(Graph(directed=True).set_edge(9, 10)) == [EdgeChange(9, 10, None, 1)]


def test_changes_keep_their_names_after_the_vertices_have_gone():
    graph = Graph(directed=True)
    kept = [graph.apply([(v, v + 1), (v - 3,)]) for v in range(500)]
    assert [changes[graph][0] for changes in kept] == [EdgeChange(v, v + 1, None, 1) for v in range(500)]


@pytest.mark.parametrize(
    ("update", "error", "message"),
    [
        (("a", "b", -1), ValueError, "at least 0"),
        (("a", "b", math.nan), ValueError, "finite"),
        (("a", "b", math.inf), ValueError, "finite"),
        (("a", "b", 10**400), ValueError, "finite"),
        (("a", "b", "1"), TypeError, "must be a number"),
        (("a", "b", True), TypeError, "must be a number"),
        (("a", [], 1), TypeError, "unhashable"),
        (("a", None, 1), ValueError, "None cannot be a vertex"),
        ("ab", TypeError, "expected"),
        (("a", "b", 1, 2), TypeError, "expected"),
    ],
)
def test_a_bad_update_is_named_and_its_batch_changes_nothing(update, error, message):
    graph = Graph()
    routes = Routes(graph)
    graph.set_edge("a", "z")
    with pytest.raises(error, match=f"update 1, .*{message}"):
        graph.apply([("p", "q", 1), update])
    assert routes.distance("p", "q") == math.inf
    assert not graph.apply([])
    assert graph.edges() == [("a", "z", 1)]


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_networkx_round_trip(kind):
    model = kind()
    model.add_weighted_edges_from([("a", (1, 2), 0), ((1, 2), 7, 2.5), (7, "a", 1)], weight="dist")
    assert nx.utils.graphs_equal(Graph.from_networkx(model, weight="dist").to_networkx(weight="dist"), model)
    assert {weight for *_, weight in Graph.from_networkx(model, weight=None).edges()} == {1}
    with pytest.raises(ValueError, match=r"has no 'dsit'; it has \['dist'\]"):
        Graph.from_networkx(model, weight="dsit")


def test_the_lightest_of_parallel_edges_counts():
    model = nx.MultiGraph([("a", "b", {"weight": w}) for w in (3, 1, 2)])
    assert Graph.from_networkx(model).edges() == [("a", "b", 1)]


def test_a_closed_view_stops_following():
    graph = Graph()
    closed, tree = Tree(graph, ["a"]), Tree(graph, ["a"])
    closed.close()
    closed.close()
    assert len(graph.set_edge("a", "b")) == 2
    assert tree.distance("b") == 1
    with pytest.raises(ValueError, match="closed"):
        closed.distance("b")


def test_threads_see_whole_batches_only():
    graph = Graph()
    tree = Tree(graph, [0])
    graph.apply((v, v + 1, 1) for v in range(2000))

    def work(seed):
        rng = random.Random(seed)
        for _ in range(50):
            weight = rng.randint(1, 9)
            graph.apply([(v, v + 1, weight) for v in range(2000)])
            assert tree.distance(2000) % 2000 == 0

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(4)))


def test_the_engines_load_no_client_library():
    code = "import sys, pathwatch; print({'faust', 'neo4j', 'kafka', 'networkx'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize("nan", [math.nan, Decimal("nan")])
def test_nan_is_no_vertex(nan):
    graph = Graph()
    tree = Tree(graph, [1])
    for mistake in (
        lambda: graph.apply([(1, 2), (1, nan, 1), (nan, 3, 1)]),
        lambda: graph.set_edge(nan, 1),
        lambda: tree.add_root(nan),
        lambda: Tree(graph, [nan]),
    ):
        with pytest.raises(ValueError, match=r"(?i)nan"):
            mistake()
    graph.set_edge(1, 3)
    assert (sorted(graph.vertices()), tree.distances()) == ([1, 3], {1: 0, 3: 1})


@pytest.mark.filterwarnings("error")
def test_lengths_that_are_not_read_are_named():
    roads = nx.Graph([("a", "b", {"length": 40.5, "name": "High Street", "oneway": False})])
    with pytest.warns(UserWarning, match=r"every edge weighs 1. The edges have \['length'\]") as caught:
        assert Graph.from_networkx(roads).weight("a", "b") == 1
    assert caught[0].filename == __file__
    assert Graph.from_networkx(roads, weight="length").weight("a", "b") == 40.5
    assert Graph.from_networkx(roads, weight=None).weight("a", "b") == 1
    assert Graph.from_networkx(nx.path_graph(3)).edge_count == 2


@pytest.mark.parametrize("direction", ["from", "to"])
def test_a_reader_beside_a_writer_sees_whole_batches(direction):
    graph, size = Graph(directed=True), 3000
    tree = Tree(graph, [0], direction=direction)
    spokes = [(0, leaf) if direction == "from" else (leaf, 0) for leaf in range(1, size + 1)]
    batches = [[(*ends, weight) for ends in spokes] for weight in (2, None, 3, None)]
    done, seen = threading.Event(), set()

    def write():
        for batch in itertools.takewhile(lambda _: not done.is_set(), itertools.cycle(batches)):
            graph.apply(batch)

    writer = threading.Thread(target=write)
    writer.start()
    try:
        for look in itertools.count():
            copy = tree.to_networkx()
            weights = {weight for *_, weight in copy.edges(data="weight")}
            assert weights | {0} == {distance for _, distance in copy.nodes(data="distance")}
            assert len(weights) <= 1
            assert graph.edge_count in (0, size)
            seen |= weights
            if look >= 30 and len(seen) >= 2:
                break
    finally:
        done.set()
        writer.join()
    assert seen == {2, 3}


def test_the_counts_can_be_read_from_within_a_batch():
    graph = Graph()

    class Place:
        def __repr__(self):
            return f"a place in {graph!r}, of {graph.edge_count}"

    graph.set_edge("a", "b")
    with pytest.raises(ValueError, match=r"2 vertices, 1 edges>, of 1"):
        graph.apply([(Place(), "a", -1)])
