"""Routing tables on the first day of the internet workload, beside NetworKit and SciPy."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import networkit as nk
from scipy.sparse.csgraph import dijkstra

from benchmarks import answers, networkit_peer, workloads
from benchmarks.measuring import apart, best, resident_bytes, seconds, side_by_side
from benchmarks.results import Result
from benchmarks.trees import one_by_one
from benchmarks.workloads import Workload, ends
from pathwatch import Routes

COUNT = 1000


def all_pairs(load: Workload) -> Any:
    return dijkstra(answers.matrix(load.final_edges, load.size))


def check(routes: Routes, truth: Any) -> None:
    vertices = range(len(truth))
    answers.require_right([[routes.distance(u, v) if u != v else 0 for v in vertices] for u in vertices], truth)


def ours(load: Workload, truth: Any = None) -> float:
    """Seconds per update, of one trial. With `truth` it is checked, which takes longer than the trial."""
    graph = load.graph()
    routes = Routes(graph)
    elapsed = seconds(lambda: one_by_one(graph, load.updates))
    if truth is not None:
        check(routes, truth)
    return elapsed / len(load.updates)


def tables(data: Path) -> Iterator[Result]:
    stream = workloads.internet(data)
    day = stream.first(0)
    known = {ends(u, v) for u, v, _ in day.edges}
    links = dict.fromkeys(ends(u, v) for u, v, weight in stream.updates if weight and max(u, v) < day.size)
    growing = day.with_updates([(*pair, 1.0) for pair in links if pair not in known][:COUNT])

    truth, notes = all_pairs(growing), []

    def theirs() -> float:
        elapsed, found = apart(
            lambda: networkit_peer.drive(nk.distance.DynAPSP, growing.edges, growing.updates, day.size, 1, False)
        )
        notes.append(answers.verdict(found, truth))
        return elapsed / COUNT

    times = side_by_side(lambda: ours(growing, None if notes else truth), theirs, 7)
    yield Result("Routes, an insertion", "NetworKit `DynAPSP`", *times, "s", 1, notes[0])

    matrix, graph = answers.matrix(day.edges, day.size), day.graph()
    afresh = best(lambda: seconds(lambda: dijkstra(matrix, return_predecessors=True)))
    mixed = stream.first(COUNT)
    elapsed = min(ours(mixed, all_pairs(mixed)), ours(mixed), ours(mixed))
    yield Result("Routes, mixed updates", "SciPy all pairs afresh", elapsed, afresh, "s", 1000)

    def build() -> float:
        fresh = day.graph()
        return seconds(lambda: Routes(fresh))

    yield Result("Routes, the first build", "SciPy all pairs afresh", best(build), afresh, "s", 2)

    before = resident_bytes()
    routes = Routes(graph)
    per_pair = (resident_bytes() - before) / day.size**2
    check(routes, all_pairs(day))
    yield Result("Routes, memory per pair", "The bound", per_pair, 16, "B", 1)
