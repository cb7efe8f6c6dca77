"""Spanners beside `networkx.spanner`: the single pass, and both methods under insertions and deletions."""

import functools
import random
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Literal

import networkx as nx
import numpy as np
from scipy.sparse.csgraph import dijkstra

from benchmarks import answers, workloads
from benchmarks.measuring import seconds, side_by_side
from benchmarks.results import Result
from benchmarks.trees import one_by_one
from benchmarks.workloads import Edge, Update, Workload
from pathwatch import Graph, Spanner

GRAPHS = ("facebook_combined", "wiki-Vote")
PEER = "`networkx.spanner`"
CHURNED = 10_000

Method = Literal["elkin", "greedy"]


def stretches(edges: list[Edge], size: int, kept: Iterable[Any], bound: int) -> Any:
    """Per edge of the graph, the hops between its ends in the spanner."""
    hops = dijkstra(answers.matrix([(edge[0], edge[1], 1) for edge in kept], size), limit=bound)
    ends = np.array(edges, dtype=int)
    return hops[ends[:, 0], ends[:, 1]]


def checked(edges: list[Edge], size: int, spanner: Spanner, bound: int) -> Any:
    found = stretches(edges, size, spanner.edges(), bound)
    if found.max() > bound or not {workloads.ends(*e[:2]) for e in spanner.edges()} <= {
        workloads.ends(*e[:2]) for e in edges
    }:
        raise SystemExit("pathwatch's spanner is wrong")
    return found


def single_pass(data: Path) -> Iterator[Result]:
    for name in GRAPHS:
        yield single_pass_on(workloads.social(data, name))


def single_pass_on(load: Workload) -> Result:
    model = nx.Graph([edge[:2] for edge in load.edges])

    def ours() -> Spanner:
        graph = Graph()
        spanner = Spanner(graph, 3, single_pass=True)
        graph.apply(load.edges)
        return spanner

    theirs = functools.partial(nx.spanner, model, 3, seed=0)
    times = side_by_side(lambda: seconds(ours), lambda: seconds(theirs), 7)
    spanner, peer = ours(), theirs()
    checked(load.edges, load.size, spanner, 3)
    note = (
        f"keeps {len(spanner.edges()) / len(load.edges):.0%} of the edges, NetworkX {peer.size() / len(load.edges):.0%}"
    )
    note += "; its stretch is wrong" * bool(stretches(load.edges, load.size, peer.edges, 3).max() > 3)
    return Result(f"Spanner, single pass, {load.name}", PEER, *times, "s", 50, note)


def spanners(data: Path) -> Iterator[Result]:
    for name in GRAPHS:
        load = workloads.social(data, name)
        model = nx.Graph([edge[:2] for edge in load.edges])
        for stretch in (3, 5):
            build = functools.partial(nx.spanner, model, stretch, seed=0)
            peer, peer_s = build(), min(seconds(build) for _ in range(2))
            found = stretches(load.edges, load.size, peer.edges, stretch)
            note = f"NetworkX's {found.max():g} and {found.mean():.2f}"
            yield from maintained(load, stretch, "elkin", peer.size(), peer_s, note)
            yield from maintained(load, stretch, "greedy", peer.size(), peer_s, note)


def maintained(load: Workload, stretch: int, method: Method, peer: int, peer_s: float, note: str) -> Iterator[Result]:
    def built() -> tuple[float, Graph, Spanner]:
        graph, made = load.graph(), []
        return seconds(lambda: made.append(Spanner(graph, stretch, method=method))), graph, made[0]

    build_s, graph, spanner = min((built() for _ in range(3)), key=lambda trial: trial[0])
    what, small = f"{method.capitalize()}, stretch {stretch}, {load.name}", method == "greedy" and stretch == 3
    found, size = checked(load.edges, load.size, spanner, stretch), len(spanner.edges())

    edges = random.Random(0).sample(load.edges, len(load.edges))
    deletions: list[Update] = [(u, v, None) for u, v, _ in edges[:CHURNED]]
    insertions: list[Update] = list(edges[:CHURNED])
    deletion_s = seconds(lambda: one_by_one(graph, deletions)) / CHURNED
    checked(edges[CHURNED:], load.size, spanner, stretch)
    insertion_s = seconds(lambda: one_by_one(graph, insertions)) / CHURNED
    checked(edges, load.size, spanner, stretch)

    note = f"{size:,} before the updates; worst stretch {found.max():g} and mean {found.mean():.2f}, {note}"
    yield Result(f"{what}: size", PEER, len(spanner.edges()), peer, "edges", 4 if small else 1, note)
    yield Result(f"{what}: build", PEER, build_s, peer_s, "s", 1 if small else None)
    note = f"an insertion takes {insertion_s * 1e6:.1f} µs"
    yield Result(f"{what}: a deletion", "Itself, a build", deletion_s, build_s, "s", 100, note)
