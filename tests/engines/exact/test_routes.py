import itertools
import math
import random

import networkx as nx
import pytest
from hypothesis import strategies as st
from hypothesis.stateful import initialize

from pathwatch import Graph, RouteChange, Routes, Tree, ViewTooLargeError
from pathwatch.engines.exact.routes import RoutesTable
from tests import oracle
from tests.engines.machine import ViewMachine, batches, fold, vertex_lists


class RoutesMachine(ViewMachine):
    kind = Routes

    @initialize(
        directed=st.booleans(),
        first_batch=batches,
        sources=st.none() | vertex_lists,
        ends=st.none() | vertex_lists,  # "targets" means something else to Hypothesis
        hops=st.sampled_from([False, False, True]),
    )
    def create(self, directed, first_batch, ends, **options):
        self.start(directed, first_batch, targets=ends, **options)

    def check(self, before):
        oracle.check_routes(self.model, self.rows, **self.options)
        for pair in itertools.product(self.options["sources"] or range(8), self.options["targets"] or range(8)):
            distance, path = self.view.distance(*pair), self.view.path(*pair)
            if pair in self.rows:
                assert (distance, path[1]) == self.rows[pair]
                assert (path[0], path[-1]) == pair
                steps = [oracle.length(self.model, *arc, self.options["hops"]) for arc in itertools.pairwise(path)]
                assert math.isclose(sum(steps), distance)
            elif pair[0] == pair[1] and pair[0] in self.model:
                assert (distance, path) == (0, [pair[0]])
            else:
                assert (distance, path) == (math.inf, None)

    def restart_may_publish(self):
        # The next hops of unlisted sources were not published, and across zero weights they can matter.
        flat = any(weight < 1e-9 for weight in self.edges.values())
        return flat and self.options["sources"] and self.options["targets"]


TestRoutes = RoutesMachine.TestCase


@pytest.mark.parametrize(
    ("choices", "options"),
    [
        ([1], {}),
        ([1, 2, 3, 7], {}),
        ([0.5, 9], {"hops": True}),
        ([1, 2], {"targets": list(range(9)), "sources": [1, 12]}),
    ],
)
def test_single_shortcuts_keep_every_next_hop_that_is_still_best(choices, options):
    rng = random.Random(0)
    model, graph = nx.Graph(), Graph()
    routes, rows = Routes(graph, **options), {}
    for _ in range(150):
        update = (*rng.sample(range(14), 2), rng.choice(choices))
        if model.size() > 18:
            update = (*rng.choice(list(model.edges)), None)
        before = dict(rows)
        oracle.apply(model, [update])
        oracle.check_routes(model, fold(rows, graph.apply([update])[routes]), **options)
        for (source, target), (distance, via) in rows.items():
            old = before.get((source, target), (0, via))[1]
            if old != via and model.has_edge(source, old):
                onward = oracle.distances(model, [target], hops="hops" in options)[old]
                assert oracle.length(model, source, old, "hops" in options) + onward > distance


@pytest.mark.parametrize("seed", range(8))
def test_next_hops_of_sources_joined_by_zero_weights_never_loop(seed):
    rng = random.Random(seed)
    sources = [0, 1, 2, 3, 4]
    model, graph = nx.DiGraph() if seed % 2 else nx.Graph(), Graph(bool(seed % 2))
    routes, rows = Routes(graph, sources=sources), {}
    for _ in range(250):
        ends = rng.sample(range(9), 2)
        update = (*ends, rng.choice([0, 0, 1e-20, None] if max(ends) in sources else [0, 1, 1, None]))
        oracle.apply(model, [update])
        oracle.check_routes(model, fold(rows, graph.apply([update])[routes]), sources)


def test_a_removed_vertex_is_in_no_row():
    graph = Graph()
    graph.apply([("a", "b", 1), ("b", "c", 1), ("a", "c", 5)])
    routes = Routes(graph)
    assert RouteChange("a", "c", 2, 5, "c") in graph.remove_vertex("b")[routes]
    assert set(routes.rows()) == {RouteChange("a", "c", None, 5, "c"), RouteChange("c", "a", None, 5, "a")}


def test_a_next_hop_stays_while_it_is_optimal():
    graph = Graph()
    graph.apply([("a", "b", 1), ("b", "t", 1), ("a", "c", 1), ("c", "t", 2)])
    routes = Routes(graph)
    graph.set_edge("c", "t", 1)
    graph.apply([("a", "b", 3), ("a", "c", 3)])
    assert routes.path("a", "t") == ["a", "b", "t"]


def test_a_table_too_large_is_refused_with_the_figure_and_the_way_out():
    graph = Graph.from_networkx(nx.path_graph(20_000))
    with pytest.raises(ViewTooLargeError, match=r"need 4,577\.64 MB, but memory_limit_mb is 1024: raise it"):
        Routes(graph)
    assert Routes(graph, sources=[5]).distance(5, 19_999) == 19_994
    assert Routes(graph, targets=[5]).distance(19_999, 5) == 19_994


def test_a_table_that_outgrows_its_limit_fails_alone():
    graph = Graph()
    routes, tree = Routes(graph, memory_limit_mb=0.01), Tree(graph, [0])
    graph.apply([(v, v + 1) for v in range(20)])
    with pytest.raises(ViewTooLargeError, match="41 vertices") as raised:
        graph.apply([(v, v + 1) for v in range(20, 40)])
    changes = raised.value.changes
    assert (len(changes[graph]), len(changes[tree]), len(changes[routes])) == (20, 20, 0)
    assert len(graph.set_edge(40, 41)[tree]) == 1
    with pytest.raises(ViewTooLargeError):
        routes.distance(0, 1)


def test_vertices_that_have_gone_do_not_count_against_the_limit():
    graph = Graph()
    routes = Routes(graph, memory_limit_mb=0.01)
    for vertex in range(2000):
        graph.apply([(vertex, vertex + 1), (vertex - 10,)])
    assert routes.distance(1990, 2000) == 10


def test_a_refused_batch_does_not_count_against_the_limit():
    graph = Graph()
    routes = Routes(graph, memory_limit_mb=0.1)
    with pytest.raises(ValueError, match="at least 0"):
        graph.apply([*((v, v + 1) for v in range(400)), (0, 1, -1)])
    graph.set_edge("a", "b", 2)
    assert routes.distance("a", "b") == 2


def test_a_huge_weight_that_rounds_small_ones_away_leaves_no_row_behind():
    graph = Graph()
    routes = Routes(graph)
    for update in [("e", "d", 0.1), ("d", "c", 0.2), ("c", "a", 1e12), ("a", "c", None)]:
        graph.apply([update])
    assert {row.source for row in routes.rows()} == set("cde")


def test_an_interrupted_view_is_closed_and_the_others_follow():
    def owns(vertex):
        raise KeyboardInterrupt

    graph = Graph()
    routes, tree = RoutesTable.build_partial(graph, owns, {}), Tree(graph, ["a"])
    with pytest.raises(KeyboardInterrupt):
        graph.set_edge("a", "b")
    assert tree.distance("b") == 1
    with pytest.raises(ValueError, match="closed by KeyboardInterrupt"):
        routes.distance("a", "b")


def test_a_pair_that_is_not_kept_is_an_error_and_not_unreachable():
    graph = Graph()
    graph.set_edge("a", "b")
    with pytest.raises(ValueError, match="'b' is not among the sources"):
        Routes(graph, sources=["a"]).distance("b", "a")
    with pytest.raises(ValueError, match="'b' is not among the targets"):
        Routes(graph, targets=["a"]).path("a", "b")


@pytest.mark.parametrize("targets", [None, [3, 40, 41, 90], [3]])
def test_shares_add_up_to_the_table_while_vertices_come_and_go(targets):
    rng = random.Random(0)
    model, graph, rows = nx.Graph(), Graph(), {}
    shares = [RoutesTable.build_partial(graph, lambda v, k=k: v % 3 == k, {"targets": targets}) for k in range(3)]
    for low in range(120):
        batch = [(*rng.sample(range(low, low + 8), 2), rng.choice([0, 1, 2])) for _ in range(3)] + [(low - 1,)]
        oracle.apply(model, batch)
        changes = graph.apply(batch)
        for k, share in enumerate(shares):
            assert {change.target % 3 for change in changes[share]} <= {k}
            fold(rows, changes[share])
        oracle.check_routes(model, rows, targets=targets)
