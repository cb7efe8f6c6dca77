"""The expected outputs that LDBC Graphalytics publishes for BFS and SSSP."""

import math

import pytest

from pathwatch import Graph, Tree

UNREACHABLE_HOPS = 2**63 - 1


@pytest.mark.parametrize(
    ("edges", "expected", "directed", "root", "hops"),
    [
        ("bfs/dir-input", "bfs/dir-output", True, "1", True),
        ("bfs/undir-input", "bfs/undir-output", False, "1", True),
        ("sssp/dir-input.e", "sssp/dir-output", True, "1", False),
        ("sssp/undir-input.e", "sssp/undir-output", False, "1", False),
        ("example/example-directed.e", "example/example-directed-BFS", True, "1", True),
        ("example/example-directed.e", "example/example-directed-SSSP", True, "1", False),
        ("example/example-undirected.e", "example/example-undirected-BFS", False, "2", True),
        ("example/example-undirected.e", "example/example-undirected-SSSP", False, "2", False),
    ],
)
def test_distances(public_data, edges, expected, directed, root, hops):
    folder = public_data / "validation" / "graphalytics"
    graph = Graph(directed)
    tree = Tree(graph, [root], hops=hops)
    for source, *rest in map(str.split, (folder / edges).read_text().strip().splitlines()):
        graph.apply([(source, rest[0], float(rest[1]))] if edges.endswith(".e") else [(source, v) for v in rest])
    truth = {v: float(d) for v, d in map(str.split, (folder / expected).read_text().strip().splitlines())}
    truth = {v: math.inf if d == float(UNREACHABLE_HOPS) else d for v, d in truth.items()}
    assert {v: tree.distance(v) for v in truth} == pytest.approx(truth)
