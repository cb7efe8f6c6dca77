"""A `tolerance` in Python, beside NetworkX and beside views that have none."""

import math
import random

import networkx as nx
import pytest

from pathwatch import Graph, Index, Routes, Tree, TreeChange
from pathwatch.engines.kinds import KINDS
from pathwatch.stream.config.settings import effective
from tests import oracle
from tests.engines.machine import fold


def views_of(graph, **options):
    return [
        Tree(graph, [0], **options),
        Routes(graph, **options),
        Routes(graph, sources=[0, 1], **options),
        Index(graph, pairs=[(0, 3), (2, 1)], **options),
    ]


@pytest.mark.parametrize("directed", [False, True])
def test_changes_fold_onto_rows_that_stay_within_the_tolerance(directed):
    rng, graph, reported = random.Random(0), Graph(directed, window=60), [0, 0]
    graph.apply([(vertex, vertex + 1, 10) for vertex in range(6)])
    views, twins = views_of(graph, tolerance=0.2), views_of(graph)
    rows = [fold({}, view.rows()) for view in views]

    def follow(changes):
        assert list(changes) == [it for table in (graph, *views, *twins) for it in changes[table]]
        for view, twin, folded in zip(views, twins, rows, strict=True):
            fold(folded, changes[view])
            reported[:] = reported[0] + len(changes[view]), reported[1] + len(changes[twin])

    for step in range(400):
        u, v = rng.sample([0, 1, 2, 3, step // 30 + 4, step // 30 + 5], 2)  # old vertices expire, and are recycled
        graph.what_if([(u, v, None)])
        draw = rng.random()
        if draw < 0.1:
            edit = rng.choice(["add_root", "remove_root", "remove_root"])
            for tree in (views[0], twins[0]):
                follow(getattr(tree, edit)(u or 1))
        elif draw < 0.2:
            edit = rng.choice(["add_pair", "remove_pair"])
            for index in (views[3], twins[3]):
                follow(getattr(index, edit)(u, v))
        else:
            follow(graph.advance(step) if draw < 0.3 else graph.set_edge(u, v, rng.uniform(10, 12), time=step))
        model = nx.DiGraph() if directed else nx.Graph()
        model.add_weighted_edges_from(graph.edges())
        assert views[0].distances() == oracle.distances(model, views[0].roots)
        for view, twin, folded in zip(views, twins, rows, strict=True):
            assert folded == fold({}, view.rows())
            exact = oracle.exact_rows(model, folded, 0.2, getattr(view, "roots", None))
            assert {key: row[1:] for key, row in exact.items()} == {k: r[1:] for k, r in fold({}, twin.rows()).items()}
    assert 0 < reported[0] < 0.8 * reported[1]


def test_queries_and_what_ifs_are_exact():
    graph = Graph()
    graph.set_edge("a", "b", 100)
    tree = Tree(graph, ["a"], tolerance=0.01)
    assert graph.set_edge("a", "b", 101)[tree] == []
    assert (tree.distance("b"), tree.to_arrow()["distance"].to_pylist(), tree.rows()[1].new) == (101, [0, 101], 100)
    assert graph.what_if([("a", "b", 100.5)])[tree] == [TreeChange("b", 101, 100.5, "a", "a")]
    assert graph.set_edge("a", "b", 102)[tree] == [TreeChange("b", 100, 102, "a", "a")]
    tree.close()
    with pytest.raises(ValueError, match="closed"):
        tree.rows()


@pytest.mark.parametrize("tolerance", [1, -0.1, math.nan, True, "1%", None])
@pytest.mark.parametrize("view", [lambda graph, **options: Tree(graph, [0], **options), Routes, Index])
def test_a_bad_tolerance_attaches_no_view(view, tolerance):
    with pytest.raises(ValueError, match=r"tolerance.*such as 0\.01"):
        view(graph := Graph(), tolerance=tolerance)
    assert len(graph.set_edge(0, 1)) == 1


@pytest.mark.parametrize("kind", ["tree", "routes", "index"])
def test_every_option_of_the_configuration_is_a_keyword(kind):
    assert effective({"kind": kind}).keys() - KINDS[kind].option_defaults().keys() == {"kind", "store"}
