"""The lazy tree beside a fresh search and the exact tree, also with a tolerance. The oracle beside exact routes."""

import functools
import json
import random
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, dijkstra

from benchmarks import answers, workloads
from benchmarks.measuring import apart, best, resident_bytes, seconds, side_by_side
from benchmarks.results import Result
from benchmarks.trees import one_by_one
from benchmarks.workloads import Update, Workload
from pathwatch import Graph, LazyTree, Oracle, Routes, Tree
from pathwatch.engines.core.view import table_of
from pathwatch.stream.config.graphs import parse_graph
from pathwatch.stream.shard.owner import Owner
from pathwatch.stream.shard.replica import Replica
from pathwatch.updates.messages import UpdateReader

EPSILON = 0.5
TOLERANCES = (0.05, 0.2, 0.5)
TREE_UPDATES = 5000
ORACLE_UPDATES = 100
CHECKS = 20  # times in a run at which all answers are checked


def stretch(found: Any, truth: Any, bound: float) -> float:
    """The worst."""
    found = np.array(found)
    if not ((truth * (1 - 1e-9) <= found) & (found <= truth * bound * (1 + 1e-9))).all():
        raise SystemExit("pathwatch has distances outside their bound")
    apart = (truth > 0) & np.isfinite(truth)
    return float((found[apart] / truth[apart]).max())


def loaded(load: Workload, make: Callable[[Graph], Any]) -> tuple[Graph, Any]:
    graph = load.graph()
    return graph, make(graph)


def update_s(load: Workload, make: Callable[[Graph], Any]) -> float:
    graph, _ = loaded(load, make)
    return seconds(lambda: one_by_one(graph, load.updates)) / len(load.updates)


def rows_and_stretch(load: Workload, make: Callable[[Graph], Any], bound: float) -> tuple[int, float]:
    (graph, tree), rows, worst = loaded(load, make), 0, 1.0
    for count, update in enumerate(load.updates, 1):
        rows += len(table_of(tree).changes_in(graph.apply([update])))
        if count % (len(load.updates) // CHECKS) == 0:
            truth = answers.distances(graph.edges(), load.size, load.root)
            worst = max(worst, stretch([tree.distance(vertex) for vertex in range(load.size)], truth, bound))
    return rows, worst


def published_rows(load: Workload, view: dict[str, Any]) -> int:
    """The rows of the view that a worker publishes for the updates, if each is a batch of its own."""
    config = parse_graph("g", {"views": {"tree": view}})
    restored, reader = Replica("g", 0, "benchmark", config.directed), UpdateReader({"g": config})
    restored.graph.apply([(str(u), str(v), weight) for u, v, weight in load.edges])
    live, rows = Owner(config, restored), 0
    live.start(restored)
    for offset, (u, v, weight) in enumerate(load.updates):
        message = {"source": str(u), "target": str(v)} | ({"op": "delete"} if weight is None else {})
        output = live.apply(reader.read(json.dumps(message).encode())[1], offset)
        records = (json.loads(record.encode()) for record in output.commit)
        rows += sum(len(record["changes"]) for record in records if record["kind"] == "tree")
    return rows


def tree_workloads(data: Path) -> Iterator[Workload]:
    roads = workloads.us_roads(data)
    edges = random.Random(0).sample(roads.edges, len(roads.edges))
    picked = set(edges[:TREE_UPDATES])
    rest = [edge for edge in roads.edges if edge not in picked]
    deletions: list[Update] = [(u, v, None) for u, v, _ in edges[:TREE_UPDATES]]
    yield Workload("insertions", rest, list(edges[:TREE_UPDATES]), roads.size, roads.root)
    yield Workload("deletions", roads.edges, deletions, roads.size, roads.root)


def lazy_tree(data: Path) -> Iterator[Result]:
    for load in tree_workloads(data):
        yield from lazy_tree_on(load)
        yield from beside_a_tolerance(load)


def beside_a_tolerance(load: Workload) -> Iterator[Result]:
    rows = published_rows(load, {"kind": "lazy_tree", "root": str(load.root), "epsilon": EPSILON})
    for tolerance in TOLERANCES:
        exact = {"kind": "tree", "roots": [str(load.root)], "hops": True, "tolerance": tolerance}
        beside = f"The exact tree, tolerance {tolerance}"
        yield Result(f"Lazy tree, {load.name}: published", beside, rows, published_rows(load, exact), "rows")


def lazy_tree_on(load: Workload) -> Iterator[Result]:
    what, matrix = f"Lazy tree, {load.name}", answers.matrix(load.final_edges, load.size)
    lazy = functools.partial(LazyTree, root=load.root, epsilon=EPSILON)
    exact = functools.partial(Tree, roots=[load.root], hops=True)
    lazy_s, exact_s = side_by_side(lambda: update_s(load, lazy), lambda: update_s(load, exact))
    fresh_s = best(lambda: seconds(lambda: breadth_first_order(matrix, load.root)), 9)
    (rows, worst), (exact_rows, _) = rows_and_stretch(load, lazy, 1 + EPSILON), rows_and_stretch(load, exact, 1)
    yield Result(f"{what}: an update", "SciPy's BFS afresh", lazy_s, fresh_s, "s", 10)
    yield Result(f"{what}: an update", "The exact tree", lazy_s, exact_s, "s")
    yield Result(
        f"{what}: published", "The exact tree", rows, exact_rows, "rows", 1, f"worst sampled error {worst - 1:.0%}"
    )


def table_costs(load: Workload, make: Callable[[Graph], Any], bound: float) -> tuple[list[float], float]:
    """Seconds to build, per update and per query, and bytes. Then the worst stretch."""
    rng, graph, made = random.Random(0), load.graph(), []
    before = resident_bytes()
    build_s = seconds(lambda: made.append(make(graph)))
    used, distance = resident_bytes() - before, made[0].distance
    updates_s, worst, step = 0.0, 1.0, len(load.updates) // CHECKS
    for start in range(0, len(load.updates), step):
        updates_s += seconds(functools.partial(one_by_one, graph, load.updates[start : start + step]))
        sources = [vertex for vertex in rng.sample(range(load.size), 20) if vertex in graph]
        truth = dijkstra(answers.matrix(graph.edges(), load.size), indices=sources)
        worst = max(worst, stretch([[distance(u, v) for v in range(load.size)] for u in sources], truth, bound))
    pairs = [(rng.randrange(load.size), rng.randrange(load.size)) for _ in range(100_000)]
    query_s = best(lambda: seconds(lambda: [distance(u, v) for u, v in pairs])) / len(pairs)
    return [build_s, updates_s / len(load.updates), query_s, used], worst


def oracle(data: Path) -> Iterator[Result]:
    for load in (workloads.rocketfuel(data, ORACLE_UPDATES), workloads.district(data, 2000, ORACLE_UPDATES)):
        approximate = functools.partial(Oracle, epsilon=EPSILON)
        ours, worst = apart(functools.partial(table_costs, load, approximate, 2 + EPSILON), fresh=True)
        theirs, _ = apart(functools.partial(table_costs, load, Routes, 1), fresh=True)
        for at, (name, unit) in enumerate([("build", "s"), ("an update", "s"), ("a query", "s"), ("memory", "B")]):
            note = f"worst sampled stretch {worst:.2f}" if name == "a query" else ""
            yield Result(f"Oracle, {load.name}: {name}", "Exact routes", ours[at], theirs[at], unit, note=note)
