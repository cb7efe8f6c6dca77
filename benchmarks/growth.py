"""Memory beside NetworkX, and how time and memory grow with the graph and the stream."""

import functools
import itertools
import math
import random
from collections.abc import Callable, Iterator
from pathlib import Path

import networkx as nx

from benchmarks import answers, trees, workloads
from benchmarks.measuring import apart, resident_bytes, seconds, side_by_side
from benchmarks.results import Result
from benchmarks.workloads import Update, Workload, ends
from pathwatch import Graph, Tree


def our_bytes(load: Workload) -> int:
    before = resident_bytes()
    _, tree = trees.loaded(load)
    used = resident_bytes() - before
    trees.check(tree, load)
    return used


def networkx_bytes(load: Workload) -> int:
    before, model = resident_bytes(), nx.Graph()
    model.add_weighted_edges_from(load.edges)
    _parents, distances = nx.dijkstra_predecessor_and_distance(model, load.root)
    used, found = resident_bytes() - before, [distances.get(vertex, math.inf) for vertex in range(load.size)]
    if verdict := answers.verdict(found, answers.distances(load.edges, load.size, load.root)):
        raise SystemExit(f"NetworkX: {verdict}")
    return used


def memory(data: Path) -> Iterator[Result]:
    for make in (workloads.roads, workloads.window):
        load = make(data).first(0)
        ours, theirs = (apart(functools.partial(measure, load), fresh=True) for measure in (our_bytes, networkx_bytes))
        yield Result(f"Memory, a graph with a tree, {load.name}", "NetworkX", ours, theirs, "B", 4)


def grid(edges: int, updates: int, chords: int) -> Workload:
    """A square grid and chords between random vertices, with random weights, which random updates draw anew."""
    side, rng = math.isqrt(edges // 2) + 1, random.Random(0)
    links = [
        (v, w, rng.uniform(1, 10))
        for v in range(side * side)
        for w in ([v + 1] if (v + 1) % side else []) + ([v + side] if v + side < side * side else [])
    ]
    pairs = dict.fromkeys(ends(*rng.sample(range(side * side), 2)) for _ in range(chords))
    links += [(v, w, rng.uniform(1, 10)) for v, w in pairs if w - v not in (1, side)]
    drawn: list[Update] = [(*rng.choice(links)[:2], rng.uniform(1, 10)) for _ in range(updates)]
    return Workload("grid", links, drawn, size=side * side, root=side * (side // 2) + side // 2)


def costs(edges: int, updates: int, chords: int = 0) -> tuple[float, float]:
    """Seconds per changed row, and bytes per edge."""
    load = grid(edges, updates, chords)
    before = resident_bytes()
    graph, tree = trees.loaded(load)
    rows: list[int] = []
    elapsed = seconds(lambda: rows.extend(len(graph.set_edge(u, v, weight or 0)) for u, v, weight in load.updates))
    used = resident_bytes() - before
    trees.check(tree, load)
    return elapsed / sum(rows), used / len(load.edges)


def checked_trial(graph: Graph, updates: list[Update], is_right: Callable[[], bool]) -> Callable[[], float]:
    def trial() -> float:
        elapsed = seconds(lambda: trees.one_by_one(graph, updates))
        if not is_right():
            raise SystemExit("pathwatch has wrong distances")
        return elapsed / len(updates)

    return trial


def beside_hub(neighbours: int, idle: int) -> Callable[[], float]:
    """A trial: seconds per update to a thousand of a hub's links, beside more links and beside an untouched chain."""
    graph = Graph()
    tree = Tree(graph, ["root"])
    graph.apply([("root", 0), *((0, v) for v in range(1, neighbours + 1))])
    graph.apply([("root", -1), *((-v, -v - 1) for v in range(1, idle))])
    links = range(1, neighbours + 1, neighbours // 1000)
    updates: list[Update] = [(0, v, weight) for _ in range(20) for weight in (None, 1.0, 3.0) for v in links]
    return checked_trial(graph, updates, lambda: (tree.distance(1), tree.distance(-idle)) == (4, idle))


def at_hub_itself(neighbours: int) -> Callable[[], float]:
    """A trial: seconds per update that moves a hub between two equally good parents, which changes its row alone."""
    graph = Graph()
    tree = Tree(graph, ["root"])
    graph.apply([("root", -1), ("root", -2), (-1, 0), (-2, 0), *((0, v, 2) for v in range(1, neighbours + 1))])
    updates: list[Update] = [(parent, 0, weight) for _ in range(5000) for parent in (-2, -1) for weight in (5.0, 1.0)]
    return checked_trial(graph, updates, lambda: (tree.distance(1), tree.path(1)) == (4, ["root", -2, 0, 1]))


def growth(data: Path) -> Iterator[Result]:
    measured = {edges: apart(functools.partial(costs, edges, 20_000)) for edges in (10**5, 10**6, 10**7)}
    cases = [
        (f"{large:,} edges", f"{small:,}", measured[large], measured[small])
        for small, large in itertools.pairwise(measured)
    ]
    sparse, dense = (apart(functools.partial(costs, 10**5, 20_000, chords)) for chords in (10**4, 10**6))
    cases.append(("1,100,000 edges on the same vertices", "110,000", dense, sparse))
    cases.append(("200,000 updates", "20,000", apart(lambda: costs(10**5, 200_000)), measured[10**5]))
    for what, beside, large, small in cases:
        yield Result(f"Time per changed row, {what}", f"Itself, {beside}", large[0], small[0], "s", 0.5)
        yield Result(f"Memory per edge, {what}", f"Itself, {beside}", large[1], small[1], "B", 0.5)
    for what, trials in (
        ("An update at a hub of 1,000,000", (beside_hub(10**6, 1000), beside_hub(1000, 1000))),
        ("A new parent for a hub of 1,000,000", (at_hub_itself(10**6), at_hub_itself(1000))),
        ("An update beside 1,000,000 idle vertices", (beside_hub(1000, 10**6), beside_hub(1000, 1000))),
    ):
        yield Result(what, "Itself, 1,000", *side_by_side(*trials, 15), "s", 0.5)
