"""The single pass beside `networkx.spanner`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
from scipy.sparse.csgraph import dijkstra

from benchmarks import answers, workloads
from benchmarks.measuring import best, seconds
from benchmarks.results import Result
from benchmarks.workloads import Workload
from pathwatch import Graph, Spanner

STRETCH = 3


def worst_stretch(load: Workload, kept: list[tuple[int, int]]) -> float:
    hops = dijkstra(answers.matrix([(u, v, 1) for u, v in kept], load.size), limit=STRETCH + 1)
    return float(np.max([hops[u, v] for u, v, _ in load.edges]))


def compare(load: Workload) -> Result:
    model = nx.Graph([edge[:2] for edge in load.edges])
    found: dict[str, Any] = {}

    def ours() -> None:
        graph = Graph()
        found["ours"] = Spanner(graph, STRETCH, single_pass=True)
        graph.apply(load.edges)

    def theirs() -> None:
        found["theirs"] = nx.spanner(model, STRETCH, seed=0)

    times = best(lambda: seconds(ours), 7), best(lambda: seconds(theirs))
    kept, peer = ([(edge[0], edge[1]) for edge in found[side].edges()] for side in ("ours", "theirs"))
    if worst_stretch(load, kept) > STRETCH:
        raise SystemExit("pathwatch's spanner breaks its stretch")
    note = f"keeps {len(kept) / len(load.edges):.0%} of the edges, NetworkX {len(peer) / len(load.edges):.0%}"
    note += "; its stretch is wrong" * (worst_stretch(load, peer) > STRETCH)
    return Result(f"Spanner, single pass, {load.name}", "`networkx.spanner`", *times, "s", 50, note)


def single_pass(data: Path) -> Iterator[Result]:
    for name in ("facebook_combined", "wiki-Vote"):
        yield compare(workloads.social(data, name))
