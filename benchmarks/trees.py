"""Trees beside NetworKit, SciPy and Pathway."""

import functools
import json
import os
import random
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import networkit as nk
from scipy.sparse.csgraph import dijkstra

from benchmarks import answers, networkit_peer, workloads
from benchmarks.measuring import apart, best, seconds
from benchmarks.results import Result
from benchmarks.workloads import Update, Workload
from pathwatch import Graph, Tree

# How many updates are timed. NetworKit would need minutes for all.
COUNTS = {"roads": 5000, "internet": 227_000, "window": 50_000}
BATCH = 1000


def one_by_one(graph: Graph, updates: list[Update]) -> None:
    set_edge, remove_edge = graph.set_edge, graph.remove_edge
    for u, v, weight in updates:
        if weight is None:
            remove_edge(u, v)
        else:
            set_edge(u, v, weight)


def in_batches(graph: Graph, batches: list[list[Update]]) -> None:
    for batch in batches:
        graph.apply(batch)


def loaded(load: Workload) -> tuple[Graph, Tree]:
    graph = Graph()
    graph.apply(load.edges)
    return graph, Tree(graph, [load.root])


def check(tree: Tree, load: Workload) -> None:
    truth = answers.distances(load.final_edges, load.size, load.root)
    answers.require_right([tree.distance(vertex) for vertex in range(load.size)], truth)


def ours(load: Workload, batch: int) -> float:
    batches = [load.updates[start : start + batch] for start in range(0, len(load.updates), batch) if batch > 1]

    def trial() -> float:
        graph, tree = loaded(load)
        elapsed = seconds(lambda: in_batches(graph, batches) if batches else one_by_one(graph, load.updates))
        check(tree, load)
        return elapsed

    return best(trial) / len(load.updates)


def networkit(name: str, load: Workload, batch: int) -> tuple[float, str]:
    # DynDijkstra never returns from an update that reaches a zero weight.
    load = load.with_weights(lambda weight: weight or 0.001)
    algorithm = functools.partial(getattr(nk.distance, name), source=load.root)

    def trial() -> tuple[float, Any]:
        return networkit_peer.drive(algorithm, load.edges, load.updates, load.size, batch, name != "DynBFS")

    elapsed, found = min(apart(trial, timeout_s=300) for _ in range(3))
    return elapsed / len(load.updates), answers.verdict(
        found, answers.distances(load.final_edges, load.size, load.root)
    )


def afresh(load: Workload) -> float:
    matrix = answers.matrix(load.final_edges, load.size)
    return best(lambda: seconds(lambda: dijkstra(matrix, indices=load.root, return_predecessors=True)), 7)


def single(data: Path) -> Iterator[Result]:
    for make, target in ((workloads.roads, 6), (workloads.internet, 10), (workloads.window, 60)):
        load = make(data).first(COUNTS[make.__name__])
        what, elapsed = f"Tree, one update a call, {load.name}", ours(load, 1)
        for peer in ["DynDijkstra", "DynBFS"] if load.name == "internet" else ["DynDijkstra"]:
            theirs, note = networkit(peer, load, 1)
            yield Result(what, f"NetworKit `{peer}`", elapsed, theirs, "s", target, note)
        yield Result(what, "SciPy afresh", elapsed, afresh(load), "s")


def batches(data: Path) -> Iterator[Result]:
    for make, target in ((workloads.roads, 5), (workloads.window, 30)):
        load = make(data).first(20_000 if make is workloads.roads else 50_000)
        what, elapsed = f"Tree, per update in batches of {BATCH:,}, {load.name}", ours(load, BATCH)
        theirs, note = networkit("DynDijkstra", load, BATCH)
        yield Result(what, "NetworKit `updateBatch`", elapsed, theirs, "s", target, note)

    if python := os.environ.get("PATHWATCH_BENCH_PATHWAY"):
        task = {"edges": load.edges, "updates": load.updates, "size": load.size, "root": load.root, "batch": BATCH}
        script = Path(__file__).with_name("pathway_peer.py")
        done = subprocess.run(
            [python, "-P", script], input=json.dumps(task), stdout=subprocess.PIPE, text=True, check=True
        )
        theirs, found = json.loads(done.stdout.splitlines()[-1])
        note = answers.verdict(found, answers.distances(load.final_edges, load.size, load.root))
        yield Result(what, "Pathway `bellman_ford`", elapsed, theirs / len(load.updates), "s", 300, note)


def repair_s(load: Workload) -> float:
    """What the tree adds to the time that the graph alone takes for one batch."""

    def trial(with_tree: bool) -> float:
        graph, tree = loaded(load)
        if not with_tree:
            tree.close()
        elapsed = seconds(lambda: graph.apply(load.updates))
        if with_tree:
            check(tree, load)
        return elapsed

    return max(1e-6, best(lambda: trial(True), 5) - best(lambda: trial(False), 5))


def large_batches(data: Path) -> Iterator[Result]:
    for make in (workloads.roads, workloads.internet, workloads.window):
        load, rng = make(data), random.Random(0)
        sizes = [size for size in (100, 1000, 10_000) if size < len(load.edges)]
        cases = {f"{size:,} updates": load.first(size) for size in sizes}
        reweighed: list[Update] = [(u, v, weight * rng.uniform(0.5, 2)) for u, v, weight in load.edges]
        cases["every weight changed"] = load.with_updates(reweighed)
        cases[f"all {len(load.updates):,} updates"] = load
        results = [
            Result(
                f"Tree, the worst batch size, {load.name}",
                "SciPy afresh",
                repair_s(case),
                afresh(case),
                "s",
                1 / 1.5,
                name,
            )
            for name, case in cases.items()
        ]
        yield min(results, key=lambda result: result.ratio)
