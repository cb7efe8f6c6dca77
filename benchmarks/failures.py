"""Each edge fails in turn by `what_if`, beside a fresh search by SciPy for each."""

import random
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse.csgraph import dijkstra

from benchmarks import answers, workloads
from benchmarks.measuring import seconds
from benchmarks.results import Result
from benchmarks.workloads import Edge, Workload
from pathwatch import Graph, Routes, Tree

ROUNDS = 3


def compare(what: str, load: Workload, graph: Graph, view: Routes | Tree, failing: list[Edge], target: int) -> Result:
    root = load.root if isinstance(view, Tree) else None
    matrix = answers.matrix(load.edges, load.size)
    before = dijkstra(matrix, indices=root)
    batches: list[Any] = [[(u, v, None)] for u, v, _ in failing]

    def ours() -> None:
        for batch in batches:
            graph.what_if(batch)

    def theirs(is_checked: bool) -> float:
        elapsed, found = 0.0, []
        for (u, v, weight), batch in zip(failing, batches, strict=True):
            matrix[u, v] = matrix[v, u] = np.inf
            elapsed += seconds(lambda: found.append(dijkstra(matrix, indices=root)), collect=False)
            matrix[u, v] = matrix[v, u] = weight
            truth, after = found.pop(), before.copy()
            if is_checked:
                change: Any
                for change in graph.what_if(batch)[view]:
                    place = (change.source, change.target) if root is None else change.vertex
                    after[place] = np.inf if change.new is None else change.new
                answers.require_right(after, truth)
        return elapsed

    rounds = [(seconds(ours), theirs(is_checked=not number)) for number in range(ROUNDS)]
    ratios = [other / own for own, other in rounds]
    note = f"{min(ratios):,.0f} to {max(ratios):,.0f} over {ROUNDS} rounds"
    beside = "SciPy all pairs afresh" if root is None else "SciPy afresh"
    return Result(what, beside, min(own for own, _ in rounds), min(other for _, other in rounds), "s", target, note)


def failures(data: Path) -> Iterator[Result]:
    backbone = workloads.rocketfuel(data, 0)
    graph = backbone.graph()
    what = f"All {len(backbone.edges)} failures of Rocketfuel 1239, routes"
    yield compare(what, backbone, graph, Routes(graph), backbone.edges, 100)

    city = workloads.roads(data, 0)
    graph, failing = city.graph(), random.Random(0).sample(city.edges, 1000)
    yield compare("1,000 failures of roads, a tree", city, graph, Tree(graph, [city.root]), failing, 300)
